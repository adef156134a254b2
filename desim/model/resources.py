"""What jobs compete for: crews and spares."""

from collections.abc import Iterator
from typing import Annotated

from desim.model import limits
from desim.model.distributions import ZERO, Time
from desim.model.faults import Fault
from desim.model.quantities import Rate, whole_number
from desim.model.spec import Spec


class Crew(Spec):
    """`count` crews, each doing one job at a time. `cost` accrues during travel and work."""

    count: Annotated[int, whole_number(0, limits.UNITS)] = 1
    travel: Time = ZERO
    cost: Rate = 0.0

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
