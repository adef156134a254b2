"""The pieces of equipment in a scenario, and how they stand at time 0."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from desim.model import limits
from desim.model.faults import Fault, refuse, suggest
from desim.model.fleet import Start
from desim.model.names import Name, Text, reference
from desim.model.quantities import Duration, whole_number
from desim.model.rules import Rules, numbered
from desim.model.spec import EMPTY, Map, Spec, listed


class Initial(Spec):
    """A used unit: its operating `age` since renewal, its `state` at time 0, and when its jobs are next `due`."""

    age: Duration = 0.0
    state: Annotated[tuple[Text, ...], BeforeValidator(listed, json_schema_input_type=str | int | list[Text])] = ()
    state_age: Duration | None = None
    due: Map[Text, Duration] = EMPTY

    def _faults(self) -> Iterator[Fault]:
        if self.state_age and not self.state:
            yield Fault("'state_age' needs a state", "Add 'state', or write 'age'.", ("state_age",))

    def start(self, rules: Rules) -> Start:
        states, ages = list(rules.new), [self.age] * len(rules.new)
        remembered, named = [0.0] * len(states), set()
        for name in self.state:
            if (number := rules.state_numbers.get(name)) is None:
                raise refuse(f"unknown state {name!r}", suggest(name, rules.state_numbers), "state")
            if (process := rules.states[number].process) in named:
                raise refuse(f"{name!r} is a second state for one process", "Give one state for each.", "state")
            named.add(process)
            states[process] = number
            if number != rules.new[process]:
                ages[process] = self.state_age or 0.0
                remembered[process] = max(self.age - (0 if rules.states[number].stops else ages[process]), 0.0)
            elif self.state_age is not None and not (self.age and len(self.state) > 1):
                ages[process] = self.state_age
        return Start(tuple(states), tuple(ages), tuple(remembered), self.age, self._first_runs(rules))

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
