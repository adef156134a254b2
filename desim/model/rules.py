"""A component with its states and jobs numbered, and the rules of time that need no clock."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

from desim.model import laws
from desim.model.degradation import PATH, Wear
from desim.model.distributions import Distribution
from desim.model.faults import Key
from desim.model.jobs import Inspection, Job
from desim.model.laws import Law

if TYPE_CHECKING:
    from desim.model.component import Component, Process

NONE = -1
UP, HIDDEN, FAILED, PLANNED = range(4)
STATUSES = ("up", "hidden", "failed", "planned")
REPAIR, MAINTENANCE, INSPECTION = range(3)  # rule 5: the lowest goes first
CATEGORIES = ("repair", "maintenance", "inspection")
QUIET, TIMED, HELD = range(3)  # a state trips the protection never, until it is isolated, or while it lasts
_RANKS = {"repairs": REPAIR, "maintenance": MAINTENANCE, "inspections": INSPECTION}


@dataclass(frozen=True, slots=True)
class Choice:
    options: tuple[int, ...]
    weights: tuple[float, ...]  # all above 0

    @classmethod
    def of(cls, weights: Mapping[str, float], numbers: Mapping[str, int]) -> Self:
        possible = {numbers[name]: weight for name, weight in weights.items() if weight > 0}
        return cls(tuple(possible), tuple(possible.values()))

    @classmethod
    def toss(cls, chance: float) -> Self:
        """1 with this chance, and otherwise 0."""
        return cls.of({"yes": chance, "no": 1 - chance}, {"yes": 1, "no": 0})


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
    pauses: bool  # its clock waits while the unit stands still
    above: float  # its threshold in a degradation
    below: float  # and the next state's
    onward: tuple[int, ...]  # where degradation, or a change of other processes, can lead
    when: tuple[frozenset[int], ...]  # it holds while the unit's states all lie in one of these
    trips: int
    clears: float
    otherwise: int
    then: int
    key: Key


@dataclass(frozen=True, eq=False)
class JobRule:
    name: str
    rank: int
    interval: Law  # at the start and after renewal; NEVER without a schedule
    by_finding: Mapping[int, Law]
    by_state: Mapping[int, Law] | None
    has_schedule: bool  # even if that is 'never'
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
    works: Choice  # 1 or 0
    otherwise: Mapping[int, Choice]
    opportunity: float | None
    thresholds: tuple[float, ...]  # of its findings, if it reads a level
    noise: float
    key: Key

    @property
    def is_planned_outage(self) -> bool:
        return self.offline and self.rank != REPAIR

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
    wear: tuple[Wear | None, ...]  # each process's degradation
    combined: tuple[int, ...]  # the processes that only follow the others

    @classmethod
    def of(cls, component: "Component") -> Self:
        processes = component.all_processes
        numbers = numbered(name for process in processes.values() for name in process.states)
        jobs = tuple(_job(component, name, numbers) for name in component.jobs)
        states, wear = [], []
        combined = tuple(n for n, item in enumerate(processes.values()) if any(s.when for s in item.states.values()))
        for index, (process_name, process) in enumerate(processes.items()):
            exits = _exits(component, process_name, numbers)
            levels = [state.above for state in process.states.values() if state.above]
            wear.append(process.degradation.wear(max(levels, default=0.0)) if process.degradation else None)
            trips = _trips(component, process)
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
                    pauses=index not in combined and bool(process.degradation or state.status in ("up", "hidden")),
                    above=state.above or 0.0,
                    below=min((level for level in levels if level > (state.above or 0)), default=math.inf),
                    onward=_onward(process, name, numbers) if process.degradation or index in combined else (),
                    when=tuple(_allowed(component, combination, numbers) for combination in state.when),
                    trips=trips.get(name, QUIET),
                    clears=state.clears,
                    otherwise=numbers.get(state.otherwise or "", NONE),
                    then=numbers.get(state.then or "", NONE),
                    key=component.key_of(process_name, "states", name),
                )
                states.append(rule)
        new = tuple(numbers[next(iter(process.states))] for process in processes.values())
        return cls(tuple(processes), new, tuple(states), jobs, tuple(wear), combined)

    @cached_property
    def state_numbers(self) -> Mapping[str, int]:
        return numbered(state.name for state in self.states)

    @cached_property
    def has_chance(self) -> bool:
        exits = [exit for state in self.states for exit in state.exits]
        times = [exit.law for exit in exits] + [law for job in self.jobs for law in (job.takes, *job.intervals)]
        if any(wear and wear.model != PATH for wear in self.wear) or any(job.noise for job in self.jobs):
            return True
        times += [wear.law for wear in self.wear if wear]
        choices = [exit.to for exit in exits] + [job.works for job in self.jobs]
        choices += [choice for job in self.jobs if not job.thresholds for choice in job.finds.values()]
        choices += [
            item for job in self.jobs for table in (job.then, job.result, job.otherwise) for item in table.values()
        ]
        return not all(law.certain for law in times) or any(len(choice.options) > 1 for choice in choices)

    def outcomes(self, job: JobRule, state: int) -> tuple[int, ...]:
        """The states that a job's result may enter from this one."""
        usual = job.result[state].options if state in job.result else ()
        if job.renews:
            usual = (self.new[self.states[state].process],)
        if job.works.options == (1,):
            return usual
        otherwise = job.otherwise[state].options if state in job.otherwise else ()
        return (*(usual or [state]), *(otherwise or [state])) if usual or otherwise else ()

    def combination(self, process: int, states: Sequence[int]) -> int:
        """The state of a process that follows the others: the last whose combination holds, or else the first."""
        first = self.new[process]
        for number in reversed(self.states[first].onward):
            if any(allowed.issuperset(states) for allowed in self.states[number].when):
                return number
        return first

    def state_at(self, process: int, level: float) -> int:
        state = self.new[process]
        while level >= self.states[state].below < math.inf:
            state += 1
        return state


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


def _trips(component: "Component", process: "Process") -> dict[str, int]:
    """Unless the component times its faults itself, a failed state is one, but not a later stage of its repair."""
    if any(state.trips for own in component.all_processes.values() for state in own.states.values()):
        return {name: HELD for name, state in process.states.items() if state.trips}
    failed = {name for name, state in process.states.items() if state.status == "failed"}
    moves = [(item.from_, item.to) for item in process.transitions]
    moves += [(name, {state.otherwise: 1.0}) for name, state in process.states.items() if state.otherwise]
    for _, job in component.jobs.values():
        moves += [*job.otherwise.items(), *(job.result.items() if isinstance(job.result, Mapping) else ())]
    first, later = ({to for source, own in moves if (source in failed) == side for to in own} for side in (False, True))
    staged = set() if process.degradation else later - first
    return {name: TIMED for name in failed - staged if process.states[name].trips is None}


def _onward(process: "Process", state: str, numbers: Mapping[str, int]) -> tuple[int, ...]:
    own = [numbers[name] for name in process.states if name != state]
    if process.degradation is None:
        return tuple(own)
    later = [number for number in own if number > numbers[state]]
    still = process.degradation.shape == 0 or process.degradation.rate == 0
    return () if still else tuple(later[:1] if process.degradation.model == "path" else later)


def _allowed(component: "Component", combination: Sequence[str], numbers: Mapping[str, int]) -> frozenset[int]:
    """States of one process are alternatives, and a process that is not named may be in any."""
    groups = ([name for name in p.states if name in combination] or p.states for p in component.all_processes.values())
    return frozenset(numbers[name] for group in groups for name in group)


def _thresholds(component: "Component", job: Job) -> Mapping[str, float]:
    """The level from which each finding holds. Without its own, an inspection finds the states."""
    if not (isinstance(job, Inspection) and job.measures and (process := looked_at(component, job))):
        return {}
    return job.thresholds or {name: s.above or 0.0 for name, s in component.all_processes[process].states.items()}


def looked_at(component: "Component", job: Job) -> str | None:
    """The process that a job inspects."""
    if not isinstance(job, Inspection):
        return None
    return job.process or (next(iter(component.all_processes)) if len(component.all_processes) == 1 else None)


def findings_by_state(component: "Component", job: Job) -> dict[str, Mapping[str, float]]:
    """What an inspection may find in each true state. An unlisted state is found as itself."""
    if (process := looked_at(component, job)) is None or not isinstance(job, Inspection):
        return {}
    if thresholds := _thresholds(component, job):  # any finding may follow; the level decides
        return dict.fromkeys(component.all_processes[process].states, dict.fromkeys(thresholds, 1 / len(thresholds)))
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
        has_schedule=job.schedule is not None,
        calendar=job.calendar,
        first=job.first,
        when=frozenset(states[state] for state in job.when),
        takes=job.takes.law,
        offline=job.offline and job.takes.law != laws.AT_ONCE,
        crew=job.crew,
        spare=job.spare,
        cost=job.cost,
        process=NONE if process is None else list(component.all_processes).index(process),
        findings=tuple(findings) if job.works == 1 else ("failed", "worked"),
        finds={states[state]: Choice.of(choice, findings) for state, choice in finds.items()},
        then={findings[finding]: Choice.of(choice, jobs) for finding, choice in then.items()},
        renews=job.result == "new",
        result={states[state]: Choice.of(choice, states) for state, choice in result.items()},
        keep_age=job.keep_age,
        works=Choice.toss(job.works),
        otherwise={states[state]: Choice.of(choice, states) for state, choice in job.otherwise.items()},
        opportunity=job.opportunity,
        thresholds=tuple(_thresholds(component, job).values()),
        noise=job.noise or 0.0 if isinstance(job, Inspection) else 0.0,
        key=(section, name),
    )
