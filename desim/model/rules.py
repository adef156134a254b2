"""A component with its states and jobs numbered, and the rules of time that need no clock."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

from desim.model import laws
from desim.model.distributions import Distribution
from desim.model.faults import Key
from desim.model.jobs import Inspection, Job
from desim.model.laws import Law

if TYPE_CHECKING:
    from desim.model.component import Component

NONE = -1
UP, HIDDEN, FAILED, PLANNED = range(4)
STATUSES = ("up", "hidden", "failed", "planned")
REPAIR, MAINTENANCE, INSPECTION = range(3)  # rule 5: the lowest goes first
CATEGORIES = ("repair", "maintenance", "inspection")
_RANKS = {"repairs": REPAIR, "maintenance": MAINTENANCE, "inspections": INSPECTION}


@dataclass(frozen=True, slots=True)
class Choice:
    options: tuple[int, ...]
    weights: tuple[float, ...]  # all above 0

    @classmethod
    def of(cls, weights: Mapping[str, float], numbers: Mapping[str, int]) -> Self:
        possible = {numbers[name]: weight for name, weight in weights.items() if weight > 0}
        return cls(tuple(possible), tuple(possible.values()))


@dataclass(frozen=True, slots=True)
class Exit:
    """A transition. `purpose` names its random stream, so that adding another leaves its luck alone."""

    purpose: str
    law: Law
    to: Choice
    cost: float
    keep_age: float
    key: Key


@dataclass(frozen=True, slots=True)
class StateRule:
    name: str
    process: int
    status: int
    capacity: float  # 0 unless the state is up
    cost: float
    exits: tuple[Exit, ...]
    calls: tuple[int, ...]  # jobs due on entering
    stops: bool  # rule 3: the unit stands still in this state, but the state's own clocks run
    faulty: bool
    key: Key


@dataclass(frozen=True, eq=False)
class JobRule:
    name: str
    rank: int
    interval: Law  # at the start and after renewal; NEVER without a schedule
    by_finding: Mapping[int, Law]
    by_state: Mapping[int, Law] | None
    calendar: bool
    first: float | None
    when: frozenset[int]
    takes: Law
    offline: bool
    crew: str | None
    spare: str | None
    cost: float
    process: int  # the one that it looks at, or NONE
    findings: tuple[str, ...]
    finds: Mapping[int, Choice]
    then: Mapping[int, Choice]
    renews: bool
    result: Mapping[int, Choice]
    keep_age: float
    key: Key

    @property
    def intervals(self) -> tuple[Law, ...]:
        return (self.interval, *self.by_finding.values(), *(self.by_state or {}).values())

    @cached_property
    def scheduled(self) -> bool:
        return self.first is not None or any(law != laws.NEVER for law in self.intervals)


@dataclass(frozen=True, eq=False)
class Rules:
    processes: tuple[str, ...]
    new: tuple[int, ...]  # each process's first state
    states: tuple[StateRule, ...]
    jobs: tuple[JobRule, ...]

    @classmethod
    def of(cls, component: "Component") -> Self:
        processes = component.all_processes
        numbers = numbered(name for process in processes.values() for name in process.states)
        jobs = tuple(_job(component, name, numbers) for name in component.jobs)
        states = []
        for index, (process_name, process) in enumerate(processes.items()):
            exits = _exits(component, process_name, numbers)
            for name, state in process.states.items():
                limit = next((mw for mw in (state.capacity, component.capacity) if mw is not None), math.inf)
                rule = StateRule(
                    name=name,
                    process=index,
                    status=STATUSES.index(state.status),
                    capacity=limit if state.status == "up" else 0.0,
                    cost=state.cost,
                    exits=tuple(exits[name]),
                    calls=tuple(number for number, job in enumerate(jobs) if numbers[name] in job.when),
                    stops=state.status in ("failed", "planned"),
                    faulty=state.status in ("failed", "hidden"),
                    key=component.key_of(process_name, "states", name),
                )
                states.append(rule)
        new = tuple(numbers[next(iter(process.states))] for process in processes.values())
        return cls(tuple(processes), new, tuple(states), jobs)

    @cached_property
    def state_numbers(self) -> Mapping[str, int]:
        return numbered(state.name for state in self.states)

    @cached_property
    def has_chance(self) -> bool:
        exits = [exit for state in self.states for exit in state.exits]
        times = [exit.law for exit in exits] + [law for job in self.jobs for law in (job.takes, *job.intervals)]
        choices = [exit.to for exit in exits]
        choices += [item for job in self.jobs for table in (job.finds, job.then, job.result) for item in table.values()]
        return not all(law.certain for law in times) or any(len(choice.options) > 1 for choice in choices)

    def outcomes(self, job: JobRule, state: int) -> tuple[int, ...]:
        """The states that a job's result may enter from this one."""
        if job.renews:
            return (self.new[self.states[state].process],)
        return job.result[state].options if state in job.result else ()


def may_start(job: JobRule, called: bool, stopped: bool) -> bool:
    """Rule 5: while the unit is failed or planned, only repairs and jobs due by `when` start."""
    return not stopped or called or job.rank == REPAIR


def is_abandoned(job: JobRule, states: Sequence[int]) -> bool:
    """A job due by `when` is dropped once no process is in any of its states."""
    return job.when.isdisjoint(states)


def numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(names)}


def _exits(component: "Component", process: str, numbers: Mapping[str, int]) -> dict[str, list[Exit]]:
    exits: dict[str, list[Exit]] = {name: [] for name in component.all_processes[process].states}
    seen: Counter[str] = Counter()
    for index, transition in enumerate(component.all_processes[process].transitions):
        route = f"{transition.from_}->{'|'.join(transition.to)}"
        seen[route] += 1
        if transition.time.law != laws.NEVER:
            exit = Exit(
                purpose=f"{route}#{seen[route]}",
                law=transition.time.law,
                to=Choice.of(transition.to, numbers),
                cost=transition.cost,
                keep_age=transition.keep_age,
                key=component.key_of(process, "transitions", index),
            )
            exits[transition.from_].append(exit)
    return exits


def looked_at(component: "Component", job: Job) -> str | None:
    """The process that a job inspects."""
    if not isinstance(job, Inspection):
        return None
    return job.process or (next(iter(component.all_processes)) if len(component.all_processes) == 1 else None)


def findings_by_state(component: "Component", job: Job) -> dict[str, Mapping[str, float]]:
    """What an inspection may find in each true state. An unlisted state is found as itself."""
    if (process := looked_at(component, job)) is None or not isinstance(job, Inspection):
        return {}
    return {state: job.finds.get(state, {state: 1.0}) for state in component.all_processes[process].states}


def _job(component: "Component", name: str, states: Mapping[str, int]) -> JobRule:
    section, job = component.jobs[name]
    finds = findings_by_state(component, job)
    findings = numbered(dict.fromkeys(finding for choice in finds.values() for finding in choice))
    process = looked_at(component, job)
    schedule = {"": job.schedule} if isinstance(job.schedule, Distribution) else job.schedule or {}
    intervals = {key: time.law for key, time in schedule.items()}
    by_state = None
    if isinstance(job, Inspection) and job.schedule_by == "state":
        by_state = {states[state]: intervals.get(state, intervals.get("", laws.NEVER)) for state in finds}
    jobs = {**numbered(component.jobs), "none": NONE}
    then = job.then if isinstance(job, Inspection) else {}
    result = job.result if isinstance(job.result, Mapping) else {}
    return JobRule(
        name=name,
        rank=_RANKS[section],
        interval=next(iter(intervals.values()), laws.NEVER),
        by_finding={} if by_state else {findings[key]: law for key, law in intervals.items() if key in findings},
        by_state=by_state,
        calendar=job.calendar,
        first=job.first,
        when=frozenset(states[state] for state in job.when),
        takes=job.takes.law,
        offline=job.offline and job.takes.law != laws.AT_ONCE,
        crew=job.crew,
        spare=job.spare,
        cost=job.cost,
        process=NONE if process is None else list(component.all_processes).index(process),
        findings=tuple(findings),
        finds={states[state]: Choice.of(choice, findings) for state, choice in finds.items()},
        then={findings[finding]: Choice.of(choice, jobs) for finding, choice in then.items()},
        renews=job.result == "new",
        result={states[state]: Choice.of(choice, states) for state, choice in result.items()},
        keep_age=job.keep_age,
        key=(section, name),
    )
