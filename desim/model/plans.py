"""What `plan` is asked: a life, and how the unit can be kept up."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from desim.model.distributions import Time
from desim.model.faults import Fault
from desim.model.names import keys_of
from desim.model.parameters import Expansion, references
from desim.model.quantities import Duration, Positive, Share, whole_number
from desim.model.spec import EMPTY, Handler, Map, Spec

MOST_LOOKS = 1000


class DownTimes(Spec):
    """How long preventive work, which renews the unit, and a minimal repair keep it down."""

    maintenance_takes: Duration
    repair_takes: Duration

    def _faults(self) -> Iterator[Fault]:
        for key in ("maintenance_takes", "repair_takes"):
            if not getattr(self, key):
                yield Fault("with no down time there is nothing to weigh", "Write more than 0.", (key,))


class Action(Spec):
    """Restarts the age, wins back the share `restores` of the reliability lost, and scales the life that follows."""

    cost: Positive
    restores: Share
    life_factor: Positive = 1.0


class Threshold(Spec):
    """A look `every` so long, and an action whenever the next look would find less than `reliability`."""

    reliability: Share
    every: Duration
    looks: Annotated[int, whole_number(1, MOST_LOOKS)]
    actions: Map[str, Action]

    def _faults(self) -> Iterator[Fault]:
        if not self.every:
            yield Fault("the time between looks is 0", "Write more than 0.", ("every",))
        if not self.actions:
            yield Fault("there are no actions", "Add one, such as replace: {cost: 8600, restores: 1}.", ("actions",))


class Plan(Spec):
    name: str = ""
    description: str = ""
    parameters: Map[str, Any] = EMPTY
    life: Time
    availability: DownTimes | None = None
    threshold: Threshold | None = None

    @classmethod
    def _build(cls, data: Mapping[str, Any], handler: Handler) -> Self:
        expand = Expansion(keys_of(data.get("parameters")))
        expanded = expand(data)
        built: Self = expand.validate(data, lambda: handler(expanded))
        return built

    def _faults(self) -> Iterator[Fault]:
        if self.availability is None and self.threshold is None:
            yield Fault("the plan asks nothing", "Add 'availability', 'threshold', or both.")
        if not 0 < self.life.law.mean < math.inf:
            yield Fault("the mean life is 0 or has no limit", "Give a life with a finite mean above 0.", ("life",))
        elif self.availability and self.availability.repair_takes >= self.life.law.mean:
            yield Fault("a repair takes as long as a life, or longer", "Check both units.", ("availability",))

    def warnings(self) -> Iterator[Fault]:
        yield from (fault.under("life") for fault in self.life.warnings())
        used = set(references(self.written))
        for name in (name for name in self.parameters if name not in used):
            yield Fault(
                f"nothing uses the parameter {name!r}", f"Write ${name} where it applies.", ("parameters", name)
            )
