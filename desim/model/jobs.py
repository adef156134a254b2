"""What people do to a unit: inspections, maintenance and repairs."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PlainValidator, StrictBool, WithJsonSchema

from desim.model import names
from desim.model.distributions import ZERO, Distribution, Time, poisson, time
from desim.model.faults import Fault, refuse, shown
from desim.model.names import CHOICE_SCHEMA, StateChoice, StateName, Text, choice_of, optional_reference, reference
from desim.model.quantities import Amount, Duration, Share
from desim.model.spec import EMPTY, FrozenDict, Handler, Map, Spec, collecting, listed, raise_any

Schedule = Distribution | Mapping[str, Distribution]
Result = Literal["new"] | Mapping[str, Mapping[str, float]]

_FAMILY_KEYS = {"shape", "scale", "mean", "sd", "median", "sigma", "values"}


def each(value: Mapping[Any, Any], read_key: Handler, read_value: Handler) -> Mapping[str, Any]:
    faults: list[Fault] = []
    result = {}
    for key, item in value.items():
        with collecting(faults, key):
            read_key(key)
        with collecting(faults, key):
            result[str(key)] = read_value(item)
    raise_any(faults)
    return FrozenDict(result)


def _schedule(read: Handler) -> PlainValidator:
    def schedule(value: object) -> Any:
        if isinstance(value, Mapping) and value and "dist" not in value and not _FAMILY_KEYS.issuperset(value):
            return each(value, names.text, read)
        return read(value)

    return PlainValidator(schedule)


def _result(value: object) -> Any:
    if value == "new":
        return value
    if not isinstance(value, Mapping):
        raise refuse(f"{shown(value)} is not a result", "Write 'new', or map each present state to its next: {D2: D1}.")
    return each(value, lambda key: names.refer("state", key), lambda item: names.choice("state", item))


_EVERY_SCHEMA = {"anyOf": [{"see": "Time"}, {"type": "object", "additionalProperties": {"see": "Time"}}]}
_RATE_SCHEMA = {"type": ["string", "number", "object"], "additionalProperties": {"type": ["string", "number"]}}
_RESULT_SCHEMA = {"anyOf": [{"const": "new"}, {"type": "object", "additionalProperties": CHOICE_SCHEMA.json_schema}]}


class Job(Spec):
    """Maintenance or a repair. It falls due by a schedule, by `when`, or from an inspection's `then`."""

    every: Annotated[Schedule, _schedule(time), WithJsonSchema(_EVERY_SCHEMA)] | None = None
    rate: (
        Annotated[Schedule, _schedule(lambda x: time(x) if x == "never" else poisson(x)), WithJsonSchema(_RATE_SCHEMA)]
        | None
    ) = None
    calendar: StrictBool = False
    first: Duration | None = None
    when: Annotated[tuple[StateName, ...], BeforeValidator(listed, json_schema_input_type=str | int | list[Text])] = ()
    takes: Time = ZERO
    offline: StrictBool = True
    crew: Annotated[str | None, optional_reference("crew")] = None
    spare: Annotated[str | None, optional_reference("spare pool")] = None
    cost: Amount = 0.0
    result: Annotated[Result, PlainValidator(_result), WithJsonSchema(_RESULT_SCHEMA)] = EMPTY
    keep_age: Share = 0.0
    works: Share = 1.0
    otherwise: Map[StateName, StateChoice] = EMPTY
    opportunity: Duration | None = None

    @property
    def schedule(self) -> Schedule | None:
        return self.every or self.rate

    @property
    def schedule_key(self) -> str:
        return "rate" if self.every is None else "every"

    def _faults(self) -> Iterator[Fault]:
        key = (self.schedule_key,)
        if self.every is not None and self.rate is not None:
            yield Fault("'every' and 'rate' exclude each other", "Keep one.", ("rate",))
        if self.calendar and self.schedule is None:
            yield Fault("a calendar job has no schedule", "Add 'every'.", ("calendar",))
        if self.first is not None and not self.calendar:
            yield Fault("'first' applies only to a calendar job", "Add 'calendar: true', or remove it.", ("first",))
        if self.otherwise and "works" not in self.written:
            yield Fault("'otherwise' applies only to a job that may not work", "Add 'works: 0.99'.", ("otherwise",))
        if self.opportunity is not None and (self.every is None or self.when):
            cause = "only a job that is planned by 'every', and not by 'when', can be nearly due"
            yield Fault(cause, "Change the job, or remove this.", ("opportunity",))
        if isinstance(self.schedule, Mapping):
            if not isinstance(self, Inspection):
                yield Fault("only an inspection has a schedule by finding", "Give one time, or add 'dist'.", key)
            elif self.calendar:
                yield Fault("a calendar does not follow findings", "Give one time, or remove 'calendar'.", key)
        elif self.schedule is not None and self.schedule.law.support[1] == 0 and self._can_spin():
            yield Fault("this job falls due in a loop in zero time", "Give an interval above 0, or 'never'.", key)

    def _can_spin(self) -> bool:
        return self.calendar or self.takes.law.support[1] == 0

    def warnings(self) -> Iterator[Fault]:
        times = {("takes",): self.takes}
        if isinstance(self.schedule, Distribution):
            times[self.schedule_key,] = self.schedule
        yield from (fault.under(*key) for key, item in times.items() for fault in item.warnings())
        for finding, item in self.schedule.items() if isinstance(self.schedule, Mapping) else ():
            yield from (fault.under(self.schedule_key, finding) for fault in item.warnings())
        if self.keep_age and not (isinstance(self.result, Mapping) and self.result):
            mend = "To keep age, name the states: result: {broken: working}."
            yield Fault("keep_age has no effect with 'result: new' or with no result", mend, ("keep_age",))


class Inspection(Job):
    """A job that `finds` something about the true state, and may `then` call for other jobs."""

    offline: StrictBool = False
    schedule_by: Literal["finding", "state"] = "finding"
    process: Annotated[str, reference("process")] | None = None
    finds: Map[StateName, Annotated[Mapping[str, float], choice_of("finding"), CHOICE_SCHEMA]] = EMPTY
    then: Map[Text, Annotated[Mapping[str, float], choice_of("job"), CHOICE_SCHEMA]] = EMPTY
    thresholds: Map[Text, Amount] = EMPTY
    noise: Amount | None = None

    @property
    def measures(self) -> bool:
        """Whether it reads a degradation level, with normal `noise`, against the `thresholds` of its findings."""
        return self.noise is not None or bool(self.thresholds)

    def _faults(self) -> Iterator[Fault]:
        yield from super()._faults()
        if "works" in self.written:
            yield Fault("an inspection errs through 'finds' or 'noise'", "Remove 'works'.", ("works",))
        if self.measures and self.finds:
            yield Fault("an inspection that reads a level has no 'finds'", "Remove one of the two.", ("finds",))
        levels = list(self.thresholds.values())
        if levels and (levels[0] != 0 or levels != sorted(set(levels))):
            mend = "Give each finding the level from which it holds: {good: 0, poor: 3}."
            yield Fault("the thresholds do not rise from 0", mend, ("thresholds",))
        if self.calendar and self.schedule_by == "state":
            yield Fault("a calendar does not follow the state", "Remove one of the two.", ("schedule_by",))
        for state, findings in self.finds.items():
            if "dist" in findings:
                yield Fault("'dist' is a reserved word", "Choose another name for the finding.", ("finds", state))
