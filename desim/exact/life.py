"""The rules of time for one unit, without a clock: each step as all its outcomes, with their chances."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from desim.exact.graph import Unsolvable
from desim.exact.stages import RIPE, Stages, Timer, is_memoryless, timers_of
from desim.model import laws
from desim.model.faults import Key
from desim.model.fleet import Entry
from desim.model.laws import Law
from desim.model.rules import FAILED, NONE, REPAIR, Choice, StateRule, is_abandoned, may_start
from desim.results import books as at
from desim.results.layout import Layout

T = TypeVar("T")
IDLE, ASKING, READY, TRAVELLING, WORKING = range(5)
TRANSITIONS, JOBS, SCHEDULES = range(3)


class Local(NamedTuple):
    """All that a unit's future depends on, but for the ages of its clocks."""

    states: tuple[int, ...]
    timers: tuple[tuple[int, Timer], ...]  # by their place in the order of ties
    intervals: tuple[Law | None, ...]  # of jobs whose schedule follows their findings
    due: tuple[int, ...] = ()  # in the order of rule 5
    lacking: frozenset[int] = frozenset()  # their spare
    called: frozenset[int] = frozenset()
    job: int = NONE
    stage: int = IDLE
    # Of this instant only:
    just_due: frozenset[int] = frozenset()
    just_wound: frozenset[int] = frozenset()
    just_asked: bool = False


class Life:
    """Carries out one step on a copy of a `Local`. `outcomes` repeats it for each way that chance can fall."""

    def __init__(self, entry: Entry, layout: Layout) -> None:
        self.entry, self.rules, self._layout = entry, entry.rules, layout
        self._width = max(1, *(len(state.exits) for state in entry.rules.states))
        self.work = self._width * len(entry.rules.processes)  # the exits' timers come before it, and the jobs' after
        self.column = layout.columns[entry.name]
        self.blank = Local(
            entry.start.states, (), tuple(job.interval if job.by_finding else None for job in entry.rules.jobs)
        )

    def outcomes(self, local: Local, step: Callable[..., None], *arguments: Any) -> Iterator[tuple[float, Local]]:
        """After each outcome, `marks`, `returned`, `asked` and `queued` tell what else it did."""
        pending: list[tuple[int, ...]] = [()]
        while pending:
            self._trail, self._taken, self._pending, self._chance = pending.pop(), list[int](), pending, 1.0
            self._load(local)
            step(self, *arguments)
            self._line_up()
            yield self._chance, self._frozen()

    def _pick(self, options: Sequence[T], weights: Sequence[float]) -> T:
        if len(options) == 1:
            return options[0]
        if len(self._taken) < len(self._trail):
            index = self._trail[len(self._taken)]
        else:
            index = 0
            self._pending += [(*self._taken, other) for other in range(1, len(options))]
        self._taken.append(index)
        self._chance *= weights[index]
        return options[index]

    def _choose(self, choice: Choice) -> int:
        return self._pick(choice.options, choice.weights)

    def _load(self, local: Local) -> None:
        self.states, self.timers, self.intervals = list(local.states), dict(local.timers), list(local.intervals)
        self.due, self.lacking, self.called = list(local.due), set(local.lacking), set(local.called)
        self.job, self.stage, self.just_asked = local.job, local.stage, local.just_asked
        self.just_due, self.just_wound = set(local.just_due), set(local.just_wound)
        self.marks: dict[int, float] = {}
        self.returned: list[str] = []  # spares, by pool
        self.asked: list[str] = []
        self.queued = False  # it went to the back of a queue
        self._restarts: set[int] = set()

    def _frozen(self) -> Local:
        jobs = tuple(self.due), frozenset(self.lacking), frozenset(self.called), self.job, self.stage
        timers, wound = tuple(sorted(self.timers.items())), frozenset(self.just_wound & self.timers.keys())
        instant = frozenset(self.just_due), wound, self.just_asked
        return Local(tuple(self.states), timers, tuple(self.intervals), *jobs, *instant)

    def _mark(self, column: int, amount: float = 1.0) -> None:
        self.marks[column] = self.marks.get(column, 0.0) + amount

    def _spend(self, offset: int, cost: float) -> None:
        if cost:
            self._mark(self.column + offset, cost)
            self._mark(at.SPENT, cost)

    def _give_up(self, resource: str) -> None:
        """A wait that ends unserved is in the queue's length, but not in a run's mean wait."""
        self._mark(self._layout.width + [*self._layout.fleet.crews, *self._layout.fleet.spares].index(resource))

    def _wind(self, timer: int, law: Law, age: float | None = None) -> None:
        """With an `age`, the clock was running before time 0."""
        self.timers.pop(timer, None)
        if law is not laws.NEVER and (value := self._pick(*timers_of(law, age or 0.0))) is not None:
            self.timers[timer] = value
            if age is None and not isinstance(value, Stages):
                self.just_wound.add(timer)

    # What a `Local` shows

    def is_offline(self, local: Local) -> bool:
        return local.stage == WORKING and self.rules.jobs[local.job].offline

    def is_running(self, local: Local, timer: int) -> bool:
        """Rule 3."""
        if timer == self.work or not (self.is_offline(local) or any(self.rules.states[s].stops for s in local.states)):
            return True
        if timer > self.work:
            return self.rules.jobs[timer - self.work - 1].calendar
        return not self.rules.states[local.states[timer // self._width]].pauses

    def phase(self, timer: int) -> int:
        return (timer >= self.work) + (timer > self.work)

    def key(self, local: Local, timer: int) -> Key:
        if timer >= self.work:
            key = self.rules.jobs[local.job if timer == self.work else timer - self.work - 1].key
        else:
            key = self.rules.states[local.states[timer // self._width]].exits[timer % self._width].key
        return "components", self.entry.component, *key

    def first_ages(self) -> Iterator[tuple[int, float]]:
        start = self.entry.start
        yield from ((timer, start.ages[timer // self._width]) for timer in range(self.work))
        for number, (job, first) in enumerate(zip(self.rules.jobs, start.due, strict=True)):
            yield self.work + 1 + number, start.age if job.renews and not job.calendar and first is None else 0.0

    def name(self, local: Local) -> str:
        doing = ("", "waits for a crew for", "starts", "travels to", "does")[local.stage]
        parts = [f"{doing} {self.rules.jobs[local.job].name}"] if doing else []
        parts += [f"{self.rules.jobs[job].name} due" for job in local.due if job != local.job]
        for job, interval in zip(self.rules.jobs, local.intervals, strict=True):
            findings = [job.findings[finding] for finding, law in job.by_finding.items() if law == interval]
            parts += [f"{job.name} found {'|'.join(findings)}"] * (0 < len(findings) < len(job.by_finding))
        for timer, value in local.timers:
            if isinstance(value, Stages) and len(stages := self._stages_of(local, timer)) > 1:
                parts.append(f"{'.'.join(map(str, self.key(local, timer)[2:]))} stage {stages.index(value) + 1}")
        return "+".join(self.rules.states[state].name for state in local.states) + f" ({', '.join(parts)})" * bool(
            parts
        )

    def _stages_of(self, local: Local, timer: int) -> list[Stages]:
        if timer < self.work:
            own = [self.rules.states[local.states[timer // self._width]].exits[timer % self._width].law]
        elif timer > self.work:
            job = self.rules.jobs[timer - self.work - 1]
            own = [
                job.by_state[local.states[job.process]]
                if job.by_state
                else local.intervals[timer - self.work - 1] or job.interval
            ]
        else:
            job = self.rules.jobs[local.job]
            own = [job.takes if local.stage == WORKING else self._layout.fleet.crews[job.crew or ""].travel.law]
        firsts = (value for law in own for value in timers_of(law)[0] if isinstance(value, Stages))
        return [first._replace(left=left) for first in firsts for left in range(first.left, 0, -1)]

    # Steps

    def commission(self) -> None:
        start = self.entry.start
        for process, (state, age) in enumerate(zip(start.states, start.ages, strict=True)):
            self._enter(process, state, age)
        for number, (job, first) in enumerate(zip(self.rules.jobs, start.due, strict=True)):
            if first is not None:
                self._wind(self.work + 1 + number, laws.Discrete((first,)), 0.0)
            elif job.scheduled:
                self._restart(number, start.age if job.renews and not job.calendar else 0.0)
        self._call([number for state in self.states for number in self.rules.states[state].calls])

    def advance(self, timer: int) -> None:
        """A stage ends, or a clock rings."""
        value = self.timers[timer]
        self.timers[timer] = (
            value._replace(left=value.left - 1) if isinstance(value, Stages) and value.left > 1 else RIPE
        )

    def act(self, timer: int) -> None:
        del self.timers[timer]
        if timer < self.work:
            self._transition(*divmod(timer, self._width))
        elif timer > self.work:
            if self.rules.jobs[number := timer - self.work - 1].calendar:
                self._restart(number)
            self._fall_due(number)
        elif self.stage == WORKING or self.rules.jobs[self.job].takes == laws.AT_ONCE:
            self._finish()
        else:
            self.stage = WORKING
            self._wind(self.work, self.rules.jobs[self.job].takes)

    def receive_spare(self, number: int) -> None:
        self.lacking.remove(number)
        block = self._layout.columns[self.rules.jobs[number].spare or ""]
        self._mark(block + at.SERVED)
        self._mark(block + at.MET, number in self.just_due)

    def receive_crew(self, number: int) -> None:
        crew = self.rules.jobs[number].crew or ""
        self.stage, self.just_asked = TRAVELLING, False
        self._mark(self._layout.columns[crew] + at.SERVED)
        self._wind(self.work, self._layout.fleet.crews[crew].travel.law)

    def _enter(self, process: int, number: int, age: float | None = None) -> None:
        self.states[process], exits = number, self.rules.states[number].exits
        for place in range(self._width):
            self._wind(process * self._width + place, exits[place].law if place < len(exits) else laws.NEVER, age)

    def _move(self, process: int, target: int, keep_age: float, key: Key) -> tuple[int, StateRule]:
        if keep_age and not all(is_memoryless(exit.law) for exit in self.rules.states[target].exits):
            cause = f"keep_age makes the time in {self.rules.states[target].name!r} depend on the whole history"
            raise Unsolvable(cause, ("components", self.entry.component, *key, "keep_age"))
        left = self.rules.states[self.states[process]]
        self._enter(process, target)
        return process, left

    def _transition(self, process: int, place: int) -> None:
        if process in self.rules.combined:
            self._react([self._move(process, self.rules.combination(process, self.states), 0.0, ())])
            return
        exit = self.rules.states[self.states[process]].exits[place]
        self._spend(at.OTHER, exit.cost)
        self._react([self._move(process, self._choose(exit.to), exit.keep_age, exit.key)])

    def _react(self, moves: Sequence[tuple[int, StateRule]], called: Sequence[int] = ()) -> None:
        jobs, entered = self.rules.jobs, [self.rules.states[self.states[process]] for process, _ in moves]
        for number in sorted({number for _, left in moves for number in left.calls}):
            if number in self.due and is_abandoned(jobs[number], self.states):
                self._drop(number)
        if self.stage >= TRAVELLING and jobs[self.job].rank != REPAIR and any(s.status == FAILED for s in entered):
            self._put_down()
        self._call([*called, *(number for state in entered for number in state.calls)])
        changed = {process for (process, left), state in zip(moves, entered, strict=True) if left is not state}
        for number, job in enumerate(jobs):
            if job.scheduled and not job.calendar:
                if number in self._restarts or (job.by_state and job.process in changed):
                    self._restart(number)
        for process in self.rules.combined:
            follows = self.rules.combination(process, self.states) != self.states[process]
            self._wind(process * self._width, laws.AT_ONCE if follows else laws.NEVER)

    def _call(self, numbers: Sequence[int]) -> None:
        for number in sorted(set(numbers)):
            self._fall_due(number)
            if self.rules.jobs[number].rank != REPAIR:
                self.called.add(number)

    def _restart(self, number: int, age: float | None = None) -> None:
        job = self.rules.jobs[number]
        law = job.by_state[self.states[job.process]] if job.by_state else self.intervals[number] or job.interval
        self._wind(self.work + 1 + number, law, age)

    def _fall_due(self, number: int) -> None:
        jobs = self.rules.jobs
        if number not in self.due:
            self.just_due.add(number)
            self.due = sorted([*self.due, number], key=lambda n: (jobs[n].rank, n if n in self.just_due else NONE))
            if pool := jobs[number].spare:
                self.lacking.add(number)
                self.asked.append(pool)
                self.queued = True
                self._mark(self._layout.columns[pool] + at.REQUESTS)

    def _put_down(self) -> None:
        if self.stage == ASKING and not self.just_asked:
            self._give_up(self.rules.jobs[self.job].crew or "")
        self.job, self.stage, self.just_asked = NONE, IDLE, False
        self.timers.pop(self.work, None)

    def _strike_off(self, number: int) -> None:
        if number == self.job:
            self._put_down()
        self.due.remove(number)
        for flags in (self.lacking, self.called, self.just_due):
            flags.discard(number)

    def _drop(self, number: int) -> None:
        if pool := self.rules.jobs[number].spare:
            if number not in self.lacking:
                self.returned.append(pool)
            elif number in self.just_due:
                self._mark(self._layout.columns[pool] + at.REQUESTS, -1)
            else:
                self._give_up(pool)
        self._strike_off(number)
        if self.work + 1 + number not in self.timers:  # its schedule has rung
            self._restarts.add(number)

    def _finish(self) -> None:
        number, job, finding = self.job, self.rules.jobs[self.job], NONE
        if job.process != NONE:
            finding = self._choose(job.finds[self.states[job.process]])
            self.intervals[number] = job.by_finding.get(finding, self.intervals[number])
        worked = self._choose(job.works)
        self._strike_off(number)
        self._restarts.add(number)
        self._mark(self.column + at.HEAD + len(self.rules.states) + number)
        self._spend(at.COST + job.rank, job.cost)
        if worked and job.renews:
            moves = [self._move(process, new, 0.0, ()) for process, new in enumerate(self.rules.new)]
            self._renew()
        else:
            result = job.result if worked else job.otherwise
            moving = [(process, state) for process, state in enumerate(self.states) if state in result]
            moves = [
                self._move(process, self._choose(result[state]), job.keep_age, job.key) for process, state in moving
            ]
        again = not (worked or moves)
        self._react(moves, [number] * (again and not is_abandoned(job, self.states)))
        follow_up = self._choose(job.then[finding]) if finding in job.then else NONE
        if (follow_up := number if again and job.rank == REPAIR else follow_up) != NONE:
            self._fall_due(follow_up)

    def _renew(self) -> None:
        for number, job in enumerate(self.rules.jobs):
            if not job.calendar:
                if number in self.due:
                    self._drop(number)
                self.intervals[number] = job.interval if job.by_finding else None
                self._restarts.add(number)

    def _line_up(self) -> None:
        if self.stage >= TRAVELLING or not (self.due or self.stage):
            return
        jobs, stopped = self.rules.jobs, any(self.rules.states[state].stops for state in self.states)
        ready = (n for n in self.due if n not in self.lacking and may_start(jobs[n], n in self.called, stopped))
        if (best := next(ready, NONE)) != self.job:
            self._put_down()
            self.job = best
            if best != NONE and jobs[best].crew:
                self.stage, self.just_asked, self.queued = ASKING, True, True
            elif best != NONE:
                self.stage, self.timers[self.work] = READY, RIPE
