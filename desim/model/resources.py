"""What jobs compete for: crews and spares."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated

from pydantic import BeforeValidator, StrictBool

from desim.model import limits
from desim.model.distributions import ZERO, Time
from desim.model.faults import Fault
from desim.model.quantities import Duration, Rate, whole_number
from desim.model.spec import Spec, listed
from desim.model.windows import WEEK, Shift, Windows


def _shifts(value: object) -> object:
    return () if value is None else listed(value)


class Crew(Spec):
    """`count` crews, each doing one job at a time. `cost` accrues during travel and work.

    They work only in their `shift`, and take no job with less than `least_time` of it left.
    """

    count: Annotated[int, whole_number(0, limits.UNITS)] = 1
    travel: Time = ZERO
    cost: Rate = 0.0
    shift: Annotated[tuple[Shift, ...], BeforeValidator(_shifts, json_schema_input_type=Shift | list[Shift])] = ()
    least_time: Duration = 0.0
    preemptive: StrictBool = False

    @cached_property
    def windows(self) -> Windows | None:
        return Windows.of(WEEK, (span for shift in self.shift for span in shift.spans())) if self.shift else None

    def working_hours(self, start: float, end: float) -> float:
        """Of one such crew."""
        return self.windows.hours_until(end) - self.windows.hours_until(start) if self.windows else end - start

    def _faults(self) -> Iterator[Fault]:
        if self.least_time and "shift" not in self.written:
            yield Fault("'least_time' is the time left in a shift", "Add 'shift', or remove it.", ("least_time",))
        if self.windows and self.least_time > max(end - start for start, end in self.windows.spans) + 1e-9:
            yield Fault("no shift is this long, so no job would start", "Shorten it.", ("least_time",))

    def warnings(self) -> Iterator[Fault]:
        yield from (fault.under("travel") for fault in self.travel.warnings())
        if self.count == 0:
            yield Fault("there are no such crews, so their jobs wait for ever", "Raise the count.", ("count",))


class Spare(Spec):
    """A pool that is refilled one for one. `holding_cost` accrues for each spare on the shelf."""

    stock: Annotated[int, whole_number(0, limits.STOCK)]
    lead_time: Time = ZERO
    holding_cost: Rate = 0.0

    def warnings(self) -> Iterator[Fault]:
        yield from (fault.under("lead_time") for fault in self.lead_time.warnings())
        if "lead_time" not in self.written:
            yield Fault("without a lead_time, spares arrive at once", "Add one; 'never' means no refills.")
