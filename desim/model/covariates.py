"""What a unit's own values, such as its load or its maker, do to a time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from desim.model import laws, quantities
from desim.model.faults import Fault, shown, suggest
from desim.model.spec import EMPTY, Map, Spec, collecting

Number = Annotated[float, PlainValidator(quantities.number), WithJsonSchema({"type": "number"})]
LARGEST_EFFECT = 20.0
_TIMES = ("scale", "location", "centre", "sd", "median", "low", "mode", "high", "unit")  # among the fields of laws


class Covariate(Spec):
    """Multiplies a time by exp(coefficient * (value - reference)), or by exp(levels[value])."""

    value: Annotated[Any, WithJsonSchema({"type": ["number", "string"]})]
    coefficient: Number | None = None
    reference: Number = 0.0
    levels: Map[str, Number] = EMPTY

    def _faults(self) -> Iterator[Fault]:
        faults: list[Fault] = []
        if (self.coefficient is None) != bool(self.levels) or (self.levels and self.reference):
            faults.append(
                Fault("these keys do not fix an effect", "Give 'coefficient' (and 'reference'), or 'levels'.")
            )
        elif not self.levels:
            with collecting(faults, "value"):
                quantities.number(self.value)
        elif str(self.value) not in self.levels:
            faults.append(Fault(f"unknown level {shown(self.value)}", suggest(self.value, self.levels), ("value",)))
        if not faults and abs(self.effect) > LARGEST_EFFECT:
            faults.append(Fault(f"this multiplies the time by exp({self.effect:.3g})", "Check its unit.", ("value",)))
        return iter(faults)

    @property
    def effect(self) -> float:
        if self.coefficient is None:
            return self.levels[str(self.value)]
        return self.coefficient * (float(self.value) - self.reference)


def scaled(law: Any, effect: float) -> laws.Law:
    """The law of exp(effect) times the time. It is of the same family, so whatever takes the one takes the other."""
    factor = math.exp(effect)
    if isinstance(law, laws.Mixture):
        return replace(law, parts=tuple(scaled(part, effect) for part in law.parts))
    if isinstance(law, laws.Discrete):
        return replace(law, values=tuple(value * factor for value in law.values))
    if isinstance(law, laws.Gompertz):
        return replace(law, rate=law.rate / factor)
    changed: laws.Law = replace(law, **{name: getattr(law, name) * factor for name in _TIMES if name in vars(law)})
    return changed
