"""What ties units together besides crews and spares: coordinated outages and common causes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PlainValidator, WithJsonSchema

from desim.model import limits, names
from desim.model.distributions import Distribution, Time, poisson
from desim.model.faults import Fault, refuse
from desim.model.jobs import each
from desim.model.names import Text, UnitName, copy_or_unit
from desim.model.quantities import YEAR, Share, share, whole_number
from desim.model.rules import FAILED, NONE, Choice, Rules
from desim.model.spec import FrozenDict, Spec, listed
from desim.model.windows import Season, Windows

Names = BeforeValidator(listed, json_schema_input_type=str | int | list[Text])


class OutageGroup(Spec):
    """Of these `units`, `at_most` so many may be out for planned work, which starts only in `season`."""

    units: Annotated[tuple[UnitName, ...], Names]
    at_most: Annotated[int, whole_number(0, limits.UNITS)] | None = None
    counts: Literal["planned", "all"] = "planned"
    blocked: Literal["wait", "drop"] = "wait"
    season: Annotated[tuple[Season, ...], BeforeValidator(listed, json_schema_input_type=Season | list[Season])] = ()

    @property
    def size(self) -> int:
        return limits.UNITS if self.at_most is None else self.at_most

    def windows(self, into_year: float) -> Windows | None:
        return Windows.of(YEAR, (season.span(into_year) for season in self.season)) if self.season else None

    def _faults(self) -> Iterator[Fault]:
        if self.at_most is None and not self.season:
            yield Fault("this group limits nothing", "Add 'at_most', or a 'season'.")
        if not self.units:
            yield Fault("the group has no units", "List at least one.", ("units",))


def _targets(value: object) -> Mapping[str, float | None]:
    if isinstance(value, Mapping):
        return each(value, copy_or_unit, share)
    items: Any = listed(value)
    return FrozenDict(dict.fromkeys(map(copy_or_unit, items)))


def _effect(value: object) -> Any:
    with names.scope(state=None):  # the states are those of several components, and are checked against each
        if isinstance(value, Mapping):
            return each(value, names.text, lambda item: names.choice("state", item))
        return names.text(value)


class CommonCause(Spec):
    """An event that strikes each of `units` with a `probability`. It comes by a clock, or `when` one enters a state."""

    rate: Annotated[Distribution, PlainValidator(poisson), WithJsonSchema({"type": ["string", "number"]})] | None = None
    every: Time | None = None
    when: Annotated[tuple[Text, ...], Names] | None = None
    units: Annotated[
        Mapping[str, float | None], PlainValidator(_targets), WithJsonSchema({"type": ["string", "array", "object"]})
    ]
    probability: Share = 1.0
    result: Annotated[
        str | Mapping[str, Mapping[str, float]], PlainValidator(_effect), WithJsonSchema({"type": ["string", "object"]})
    ]

    @property
    def time(self) -> Distribution | None:
        return self.rate or self.every

    @property
    def states(self) -> set[str]:
        """Every state that it names."""
        moves = {self.result: ()} if isinstance(self.result, str) else self.result
        return {*(self.when or ()), *moves, *(target for targets in moves.values() for target in targets)}

    def _faults(self) -> Iterator[Fault]:
        yield from self._one_of("rate", "every", "when")
        if self.time is not None and self.time.law.support[1] == 0:
            yield Fault("this event comes in a loop in zero time", "Give an interval above 0.", ("every",))
        if "probability" in self.written and None not in self.units.values():
            yield Fault("each unit has its own probability", "Remove this one.", ("probability",))

    def effect_on(self, rules: Rules) -> "Effect":
        numbers, states = rules.state_numbers, rules.states
        if isinstance(self.result, str):
            process = states[numbers[self.result]].process if self.result in numbers else None
            struck = [s for s in states if s.process == process and s.status != FAILED and s.name != self.result]
            moves: Mapping[str, Mapping[str, float]] = {state.name: {self.result: 1.0} for state in struck}
        else:
            moves = {state: targets for state, targets in self.result.items() if state in numbers}
        for state, targets in moves.items():
            if (process := states[numbers[state]].process) in rules.combined:
                raise refuse(f"{state!r} only follows other states", "Strike those instead.", "result")
            for target in (name for name in targets if name not in numbers or states[numbers[name]].process != process):
                raise refuse(f"{target!r} is not in the process of {state!r}", "Map it within its own.", "result")
        result = {numbers[state]: Choice.of(targets, numbers) for state, targets in moves.items()}
        return Effect(result, frozenset(numbers[state] for state in self.when or () if state in numbers))


@dataclass(frozen=True, eq=False)
class Effect:
    """What a common cause means to one component. A result of NONE leaves the process alone."""

    result: Mapping[int, Choice]
    triggers: frozenset[int]
    in_service: bool = False  # it spares a unit that stands still

    @property
    def routes(self) -> set[tuple[int, int]]:
        return {(state, to) for state, choice in self.result.items() for to in choice.options if to != NONE}


@dataclass(frozen=True, slots=True)
class Exposure:
    """One unit's exposure to one common cause."""

    cause: int
    struck: Choice  # 1 or 0
    effect: Effect
