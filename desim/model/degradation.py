"""A level that rises with operating age, and that thresholds cut into states."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import PlainValidator, WithJsonSchema

from desim.model import laws, names
from desim.model.distributions import Distribution, time
from desim.model.faults import Fault
from desim.model.laws import Law
from desim.model.quantities import YEAR, Duration, Positive, Rate
from desim.model.spec import Spec

GAMMA, PATH, SHOCKS = range(3)
MOST_SHOCKS = 100_000  # up to the last threshold, on average
_KEYS = {"gamma": ("shape", "scale"), "path": ("speed", "per", "power"), "shocks": ("rate", "damage")}


def _amounts(value: object) -> Distribution:
    with names.scope(plain_numbers=True):
        return time(value)


Amounts = Annotated[Distribution, PlainValidator(_amounts), WithJsonSchema({"type": ["number", "object"]})]


@dataclass(frozen=True, slots=True)
class Wear:
    """In numbers. `rate` is per hour: of the gamma's shape, of shocks, or 1 / `per` for a path."""

    model: int
    rate: float
    per: float
    scale: float
    power: float
    law: Law  # of the speed or the damage
    top: float  # the last threshold

    def chance_below(self, base: float, threshold: float, age: float) -> float:
        """That a level starting from `base` is still below the threshold at this age. Rough for shocks."""
        from scipy import special

        if self.model == GAMMA:
            return float(special.gammainc(self.rate * age, (threshold - base) / self.scale)) if self.rate else 1.0
        if self.model == PATH:
            root = (threshold ** (1 / self.power) - base ** (1 / self.power)) / (self.rate * age)
            return float(self.law.cdf(math.exp(min(self.power * math.log(root), 700))))
        return float(special.pdtr((threshold - base) / self.law.mean, self.rate * age))


class Degradation(Spec):
    """`gamma`: Gamma(shape * t, scale). `path`: speed * (t / per) ** power. `shocks`: the sum of Poisson damage."""

    model: Literal["gamma", "path", "shocks"]
    shape: Rate | None = None
    scale: Positive | None = None
    speed: Amounts | None = None
    per: Duration = YEAR
    power: Positive = 1.0
    rate: Rate | None = None
    damage: Amounts | None = None

    def wear(self, top: float) -> Wear:
        amounts = self.speed or self.damage
        rate = 1 / self.per if self.model == "path" else self.shape or self.rate or 0.0
        law = amounts.law if amounts else laws.AT_ONCE
        return Wear(list(_KEYS).index(self.model), rate, self.per, self.scale or 0.0, self.power, law, top)

    def _faults(self) -> Iterator[Fault]:
        own = _KEYS[self.model]
        for key in self.written.keys() - {"model", *own}:
            yield Fault(f"the {self.model} model has no {key!r}", f"Its keys are {', '.join(own)}.", (key,))
        for key in own:
            if getattr(self, key) is None or (key == "per" and key not in self.written):
                yield Fault(f"the key {key!r} is missing", "Add it.", (key,))
        if self.per == 0:
            yield Fault("'per' is 0", "Write the time in which the level rises by its speed.", ("per",))
        if not 0.01 <= self.power <= 100:
            yield Fault("so extreme a power overflows", "Write one from 0.01 to 100.", ("power",))
        if self.damage and self.damage.law == laws.AT_ONCE:
            yield Fault("the damage is always 0", "For no shocks, write 'rate: 0/year'.", ("damage",))

    def warnings(self) -> Iterator[Fault]:
        for key in ("speed", "damage"):
            if amounts := getattr(self, key):
                yield from (fault.under(key) for fault in amounts.warnings())
