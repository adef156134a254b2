"""A type of equipment: what happens to it by itself, and what people do about it."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, StrictBool, WithJsonSchema

from desim.model import checks, names
from desim.model.degradation import Degradation
from desim.model.distributions import Distribution, Time, poisson
from desim.model.faults import Fault, suggest
from desim.model.jobs import Inspection, Job
from desim.model.names import Label, Name, Prose, StateChoice, StateName, Text, declared, keys_of, reference
from desim.model.parameters import Expansion
from desim.model.quantities import Amount, Positive, Rate, Share, whole_number
from desim.model.rules import Rules
from desim.model.spec import EMPTY, Handler, Items, Map, Spec, listed, plain, raise_any

Status = Literal["up", "failed", "hidden", "planned"]
SECTIONS = ("inspections", "maintenance", "repairs")
MAIN = "main"  # the name of a component's only process
FORMAT = 1


def _combinations(value: Any) -> object:
    """A plain list is one combination."""
    nested = isinstance(value, list | tuple) and any(isinstance(item, list | tuple) for item in value)
    return [listed(item) for item in value] if nested else [listed(value)]


class State(Spec):
    """`capacity` is in MW, and `cost` accrues per time.

    It may hold `above` a degradation level, or `when` the other processes are in one of these combinations of states.
    In a network, it `trips` the protection while it lasts. A device `clears` a fault with this chance, `otherwise` it
    enters a stuck state, and `then` another once the fault has been isolated.
    """

    status: Status = "up"
    capacity: Amount | None = None
    cost: Rate = 0.0
    above: Positive | None = None
    when: Annotated[
        tuple[tuple[Annotated[str, reference("state of the component")], ...], ...],
        BeforeValidator(_combinations, json_schema_input_type=str | list[Text | list[Text]]),
    ] = ()
    trips: StrictBool | None = None
    clears: Share = 1.0
    otherwise: StateName | None = None
    then: StateName | None = None

    def _faults(self) -> Iterator[Fault]:
        if self.trips and self.status != "failed":
            yield Fault("only a failed state can trip the protection", "Add 'status: failed'.", ("trips",))
        if ("clears" in self.written) != (self.otherwise is not None):
            yield Fault("'clears' and 'otherwise' go together", "Write {clears: 0.95, otherwise: stuck}.")
        if self.otherwise and self.status in ("failed", "planned"):
            yield Fault("a device that is out is not called on", "Remove 'clears' and 'otherwise'.", ("clears",))
        if self.then and not self.trips:
            yield Fault("'then' ends a stuck state", "Add 'trips: true', or remove it.", ("then",))


class Transition(Spec):
    """A clock that races the others out of a state."""

    from_: StateName = Field(alias="from")
    to: StateChoice
    rate: Annotated[Distribution, PlainValidator(poisson), WithJsonSchema({"type": ["string", "number"]})] | None = None
    after: Time | None = None
    cost: Amount = 0.0
    keep_age: Share = 0.0

    @property
    def time(self) -> Distribution:
        time = self.after or self.rate
        assert time is not None
        return time

    def _faults(self) -> Iterator[Fault]:
        return self._one_of("rate", "after")


class Process(Spec):
    """States, the first of them new, and the transitions or the degradation that lead between them."""

    states: Map[Label, State]
    transitions: Items[Transition] = ()
    degradation: Degradation | None = None

    @classmethod
    def _build(cls, data: Mapping[str, Any], handler: Handler) -> Self:
        with names.scope(state=declared(data, "states")):
            return super()._build(data, handler)

    def _faults(self) -> Iterator[Fault]:
        if not self.states:
            yield Fault(
                "there are no states", "Add them, such as {working: {}, broken: {status: failed}}.", ("states",)
            )


class Component(Spec):
    """One or more processes and any number of jobs. `$name` refers to `parameters`, which a unit may override."""

    format: Annotated[int, whole_number(1, FORMAT)] = FORMAT
    name: Prose = ""
    description: Prose = ""
    parameters: Map[Text, Any] = EMPTY
    uncertainty: Map[Text, tuple[Any, ...]] = EMPTY
    capacity: Amount | None = None
    states: Map[Label, State] = EMPTY
    transitions: Items[Transition] = ()
    degradation: Degradation | None = None
    processes: Map[Name, Process] = EMPTY
    inspections: Map[Name, Inspection] = EMPTY
    maintenance: Map[Name, Job] = EMPTY
    repairs: Map[Name, Job] = EMPTY

    @classmethod
    def _build(cls, data: Mapping[str, Any], handler: Handler) -> Self:
        written = plain(data)
        outer = names.in_scope("parameters", {})
        inherit = Expansion(outer)
        own = inherit(keys_of(written.get("parameters")), ("parameters",))
        expand = Expansion({**outer, **own})
        expand.faults += inherit.faults
        data = expand({key: value for key, value in written.items() if key != "parameters"})
        data["parameters"] = own or written.get("parameters")
        processes = keys_of(data.get("processes")) or {MAIN: data}
        groups = [declared(process, "states") for process in processes.values()]
        states = [state for group in groups for state in group or ()] if all(groups) else None
        jobs = [job for section in SECTIONS for job in keys_of(data.get(section))]
        known = {"state": states, "state of the component": states, "process": list(processes), "job": [*jobs, "none"]}
        with names.scope(**known):
            built: Self = expand.validate(written, lambda: handler(data))
        return built

    @cached_property
    def all_processes(self) -> Mapping[str, Process]:
        """The processes by name, also when the only one is written directly."""
        only = Process.model_construct(states=self.states, transitions=self.transitions, degradation=self.degradation)
        return self.processes or {MAIN: only}

    @cached_property
    def jobs(self) -> Mapping[str, tuple[str, Job]]:
        """Each job with its section, in the order of the file, which settles ties."""
        sections = [key for key in self.written if key in SECTIONS]
        return {name: (section, job) for section in sections for name, job in getattr(self, section).items()}

    def with_parameters(self, **values: Any) -> Self:
        """A copy with some of its own parameters changed. Those are then taken as certain."""
        raise_any(
            Fault(f"unknown parameter {name!r}", suggest(name, self.parameters), (name,))
            for name in values
            if name not in self.parameters
        )
        parameters = {**keys_of(self.written.get("parameters")), **values}
        if doubtful := {name: draws for name, draws in self.uncertainty.items() if name not in values}:
            return self.replace(parameters=parameters, uncertainty=doubtful)
        return self.certain(parameters)

    def certain(self, values: Mapping[str, Any]) -> Self:
        """A copy with these values of its parameters, and no `uncertainty`."""
        kept = {key: value for key, value in self.written.items() if key != "uncertainty"}
        return self.read({**kept, "parameters": {**keys_of(kept.get("parameters")), **values}})

    def key_of(self, process: str, *rest: str | int) -> tuple[str | int, ...]:
        return ("processes", process, *rest) if self.processes else rest

    def _faults(self) -> Iterator[Fault]:
        for name in self.uncertainty:
            if name not in self.parameters:
                yield Fault(f"unknown parameter {name!r}", suggest(name, self.parameters), ("uncertainty", name))
        if len(sizes := {len(draws) for draws in self.uncertainty.values()}) > 1 or min(sizes, default=2) < 2:
            cause = f"the lists hold {' and '.join(map(str, sorted(sizes)))} values"
            yield Fault(cause, "Give every parameter the same number of draws, and at least 2.", ("uncertainty",))
        if self.processes and (self.states or self.transitions or self.degradation):
            yield Fault("'states' and 'processes' exclude each other", "Move the states into a process.", ("states",))
        elif not self.processes and not self.states:
            yield Fault("the component has no states", "Add 'states', or 'processes', or write {use: NAME}.")
        else:
            yield from checks.component_faults(self)

    @cached_property
    def rules(self) -> Rules:
        """The component in numbered form."""
        return Rules.of(self)

    def warnings(self) -> Iterator[Fault]:
        for name, process in self.all_processes.items():
            for fault in process.degradation.warnings() if process.degradation else ():
                yield fault.under(*self.key_of(name, "degradation"))
            for index, transition in enumerate(process.transitions):
                key = self.key_of(name, "transitions", index, "after")
                yield from (fault.under(*key) for fault in transition.time.warnings())
        for name, (section, job) in self.jobs.items():
            yield from (fault.under(section, name) for fault in job.warnings())
