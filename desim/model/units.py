"""The pieces of equipment in a scenario, and how they stand at time 0."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema

from desim.model import limits
from desim.model.degradation import PATH
from desim.model.faults import Fault, refuse, suggest
from desim.model.fleet import Start
from desim.model.jobs import each
from desim.model.names import Name, Text, reference, text
from desim.model.quantities import Duration, amount, whole_number
from desim.model.rules import Rules, numbered
from desim.model.spec import EMPTY, Map, Spec, listed


def _level(value: object) -> object:
    return each(value, text, amount) if isinstance(value, Mapping) else amount(value)


class Initial(Spec):
    """A used unit: its operating `age` since renewal, its `state` or `level`, and when its jobs are next `due`."""

    age: Duration = 0.0
    state: Annotated[tuple[Text, ...], BeforeValidator(listed, json_schema_input_type=str | int | list[Text])] = ()
    state_age: Duration | None = None
    level: Annotated[
        float | Mapping[str, float], PlainValidator(_level), WithJsonSchema({"type": ["number", "object"]})
    ] = EMPTY
    due: Map[Text, Duration] = EMPTY

    def _faults(self) -> Iterator[Fault]:
        if self.state_age and not self.state:
            yield Fault("'state_age' needs a state", "Add 'state', or write 'age'.", ("state_age",))

    def start(self, rules: Rules) -> Start:
        states, ages, remembered = list(rules.new), [self.age] * len(rules.new), [0.0] * len(rules.new)
        named, measured = self._named_states(rules), self._levels(rules)
        for process, number in named.items():
            states[process] = number
            if number != rules.new[process]:
                ages[process] = self.state_age or 0.0
                remembered[process] = max(self.age - (0 if rules.states[number].stops else ages[process]), 0.0)
            elif self.state_age is not None and not (self.age and len(self.state) > 1):
                ages[process] = self.state_age
        for process, level in measured.items():
            states[process], ages[process] = rules.state_at(process, level), 0.0
        for process in rules.combined:
            states[process] = rules.combination(process, states)
        for process, number in named.items():
            if number != states[process]:
                given, actual = rules.states[number].name, rules.states[states[process]].name
                cause = f"the level and the other states put this process in {actual!r}, not {given!r}"
                raise refuse(cause, "Leave this state out, or correct it.", "state")
        levels = tuple(measured.get(process, rules.states[state].above) for process, state in enumerate(states))
        speeds = tuple(self._speed(rules, process, measured.get(process, 0)) for process in range(len(states)))
        return Start(tuple(states), tuple(ages), tuple(remembered), levels, speeds, self.age, self._first_runs(rules))

    def _named_states(self, rules: Rules) -> dict[int, int]:
        named: dict[int, int] = {}
        for name in self.state:
            if (number := rules.state_numbers.get(name)) is None:
                raise refuse(f"unknown state {name!r}", suggest(name, rules.state_numbers), "state")
            if named.setdefault(rules.states[number].process, number) != number:
                raise refuse(f"{name!r} is a second state for one process", "Give one state for each.", "state")
        return named

    def _levels(self, rules: Rules) -> dict[int, float]:
        wearing = {name: number for number, name in enumerate(rules.processes) if rules.wear[number]}
        if isinstance(self.level, Mapping):
            for name in self.level.keys() - wearing.keys():
                raise refuse(f"{name!r} is no process with a degradation", suggest(name, wearing), "level", name)
            return {wearing[name]: level for name, level in self.level.items()}
        if len(wearing) != 1:
            mend = f"Say which it is of: {{{next(iter(wearing))}: {self.level:g}}}." if wearing else "Remove it."
            raise refuse(f"the component has {len(wearing)} processes with a level", mend, "level")
        return dict.fromkeys(wearing.values(), self.level)

    def _speed(self, rules: Rules, process: int, level: float) -> float:
        """A path's age and level give its speed away, unless a job may have set the level back. Else negative."""
        wear = rules.wear[process]
        if not (wear and wear.model == PATH and level and self.age) or wear.law.certain:
            return -1.0
        moved = (state for job in rules.jobs for state in (*job.result, *job.otherwise))
        if any(rules.states[state].process == process for state in moved):
            return -1.0
        return math.exp(min(math.log(level) - wear.power * math.log(self.age * wear.rate), 700))

    def _first_runs(self, rules: Rules) -> tuple[float | None, ...]:
        scheduled = numbered(job.name for job in rules.jobs if job.scheduled)
        for name in self.due.keys() - scheduled.keys():
            raise refuse(f"{name!r} is no job with a schedule", suggest(name, scheduled), "due", name)
        return tuple(self.due.get(job.name, job.first) for job in rules.jobs)


class Unit(Spec):
    """One piece of equipment, or `count` like ones. `with` overrides its component's parameters."""

    component: Annotated[str, reference("component")]
    count: Annotated[int, whole_number(0, limits.UNITS)] | None = None
    with_: Map[Text, Any] = Field(EMPTY, alias="with")
    initial: Initial = Initial.read({})
    group: Name | None = None
