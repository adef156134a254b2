"""One piece of equipment as a SimPy process. The numbers in comments are the rules of time."""

import math
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import simpy

from desim.model import limits
from desim.model.fleet import Entry
from desim.model.rules import FAILED, NONE, REPAIR, Exit, JobRule, StateRule, is_abandoned, may_start
from desim.results import rows
from desim.results.rows import pack
from desim.simulation.simpy_engine.chance import Stream
from desim.simulation.simpy_engine.resources import CrewRequest, SpareRequest
from desim.simulation.simpy_engine.timing import JOBS, SCHEDULES, TRANSITIONS, Alarm, Timer
from desim.simulation.streams import EXIT_PURPOSES, JOB_PURPOSES

if TYPE_CHECKING:
    from desim.simulation.simpy_engine.plant import Plant

Move = tuple["Process", int, int]  # the state left and the state entered


class Process(Timer):
    """Something that happens to a unit by itself. It rings when the race out of its state is won."""

    __slots__ = ("number", "state", "winner")
    phase = TRANSITIONS
    number: int
    state: StateRule
    winner: tuple[Exit, Stream, Stream]


class Work(Timer):
    """Rings when the job in hand starts or ends."""

    __slots__ = ()
    phase = JOBS


class Job(Timer):
    """One job of one unit. It rings when its schedule says so."""

    phase = SCHEDULES

    def __init__(self, number: int, rule: JobRule, stream: Callable[..., Stream]) -> None:
        super().__init__()
        self.number, self.rule, self.interval = number, rule, rule.interval
        self.restarts = rule.scheduled and not rule.calendar
        self.schedule, self.travel, self.takes, self.finds, self.then, self.result = (
            stream(rule.name, purpose) for purpose in JOB_PURPOSES
        )
        self.due_since: float | None = None
        self.spare_request: SpareRequest | None = None  # while it lacks its spare
        self.called = self.rang = self.restart = False


class Unit:
    """A unit in a `Plant`. Other processes may read `name`, `states` and `is_up`, and wait for `failure()`."""

    def __init__(self, plant: "Plant", who: int, name: str, entry: Entry) -> None:
        self.name, self._plant, self._env, self._who, self._rules = name, plant, plant.env, who, entry.rules
        self._record, self._now = plant.record, 0.0
        stream = plant.dice.streams_of(plant.replication, name)
        after, to = EXIT_PURPOSES
        self._exits = [
            [(exit, stream(exit.purpose, after), stream(exit.purpose, to)) for exit in state.exits]
            for state in entry.rules.states
        ]
        self._processes = [Process() for _ in entry.rules.processes]
        self._jobs = [Job(number, rule, stream) for number, rule in enumerate(entry.rules.jobs)]
        self._restarting = [job for job in self._jobs if job.restarts]
        self._work = Work()
        self._timers: list[Any] = [*self._processes, self._work, *(job for job in self._jobs if job.rule.scheduled)]
        self._memory: dict[int, float] = {}  # the age at which each state was last left
        self._waiting: list[Job] = []
        self._job: Job | None = None  # the foremost
        self._crew_request: CrewRequest | None = None
        self._in_hand = self._working = self._offline = self._still = False
        self._stopped = self._faults = 0
        self._failure: simpy.Event | None = None
        self._alarm = Alarm(self._env, math.inf, 0, [])
        self._commission(entry)
        self.process = self._env.process(self._live())

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(process.state.name for process in self._processes)

    @property
    def is_up(self) -> bool:
        return not (self._offline or self._stopped or self._faults)

    def failure(self) -> simpy.Event:
        """The next failure, hidden ones included. Its value is this unit."""
        self._failure = self._failure or self._env.event()
        return self._failure

    def retire(self) -> None:
        """Let nothing more happen to this unit."""
        self._alarm.callbacks = []

    def _live(self) -> Generator[simpy.Event, Any, None]:
        env, at_once = self._env, 0
        while True:
            yield self._alarm
            if env._now > self._now:
                self._now, at_once = env._now, 0
            while True:
                timer = self._next
                if timer is self._work:
                    self._start_or_finish()
                elif timer.phase == TRANSITIONS:
                    self._transition(timer)
                else:
                    self._ring(timer)
                self._settle()
                if (at_once := at_once + 1) > 2 * limits.EVENTS_AT_ONE_INSTANT:
                    raise self._plant.loop_error()
                if self._next.due > self._now or env.peek() == self._now:
                    break  # otherwise its own next step is the only one pending
            self._alarm = Alarm(env, self._next.due, self._next.phase + self._who, [])

    def _emit(self, kind: int, item: int, value: float = 0.0, detail: int = NONE, age: float = 0.0) -> None:
        self._record(pack(self._now, value, age, self._who, kind, item, detail))

    # What happens by itself

    def _commission(self, entry: Entry) -> None:
        start = entry.start
        self._memory = dict(zip(self._rules.new, start.remembered, strict=True))
        for process, state, age in zip(self._processes, start.states, start.ages, strict=True):
            self._emit(rows.BEGIN, state, age=age)
            self._enter(process, state, age)
        for job, first in zip(self._jobs, start.due, strict=True):
            if first is not None:
                job.wind(0.0, first)
            elif job.rule.scheduled:
                self._restart(job, start.age if job.rule.renews and not job.rule.calendar else 0.0)
        for number in sorted({number for process in self._processes for number in process.state.calls}):
            self._fall_due(self._jobs[number]).called = True
        self._settle_from_outside()

    def _enter(self, process: Process, number: int, age: float) -> None:
        """1: each transition out of the state draws a time, and the earliest will fire."""
        process.number, process.state = number, self._rules.states[number]
        earliest = math.inf
        for exit in self._exits[number]:
            if (hours := exit[1].draw(exit[0].law, age)) < earliest:
                process.winner, earliest = exit, hours
        process.wind(self._now, earliest, age)
        self._stopped += process.state.stops
        self._faults += process.state.faulty

    def _move(self, process: Process, target: int, keep_age: float, kind: int, cost: float = 0.0) -> Move:
        """2: a state remembers the age at which it was left, and is entered with a share of that."""
        source = process.number
        self._memory[source] = process.age(self._now)
        self._stopped -= process.state.stops
        self._faults -= process.state.faulty
        age = keep_age and keep_age * self._memory.get(target, 0.0)
        self._emit(kind, target, cost, source, age)
        self._enter(process, target, age)
        return process, source, target

    def _transition(self, process: Process) -> None:
        (exit, _, destination), faults = process.winner, self._faults
        self._react(
            [self._move(process, destination.choose(exit.to), exit.keep_age, rows.TRANSITION, exit.cost)], faults
        )

    def _react(self, moves: Sequence[Move], faults_before: int) -> None:
        """New states drop jobs, interrupt the one in hand (6), call for others, and restart schedules."""
        left: tuple[int, ...] = ()
        called: tuple[int, ...] = ()
        failed = False
        for process, source, _ in moves:
            left += self._rules.states[source].calls
            called += process.state.calls
            failed |= process.state.status == FAILED
        for number in sorted(left) if left and self._waiting else ():
            job = self._jobs[number]
            if job.due_since is not None and is_abandoned(job.rule, [process.number for process in self._processes]):
                self._drop(job)
        if failed and self._in_hand and self._job and self._job.rule.rank != REPAIR:
            self._emit(rows.INTERRUPT, self._job.number)
            self._put_down()
        for number in sorted(called) if called else ():
            self._fall_due(self._jobs[number]).called = True
        for job in self._restarting:
            watched = job.rule.by_state and self._processes[job.rule.process]
            if job.restart or (watched and any(p is watched and source != target for p, source, target in moves)):
                self._restart(job)
        if self._failure is not None and self._faults and not faults_before:
            self._failure.succeed(self)
            self._failure = None

    # Jobs fall due

    def _restart(self, job: Job, age: float = 0.0) -> None:
        rule = job.rule
        law = rule.by_state[self._processes[rule.process].number] if rule.by_state else job.interval
        job.wind(self._now, job.schedule.draw(law, age))
        job.rang = job.restart = False

    def _ring(self, job: Job) -> None:
        """4: a calendar goes on whatever happens; any other schedule waits for the job to end."""
        if job.due_since is not None:
            self._emit(rows.ALREADY_DUE, job.number)
        if job.rule.calendar:
            self._restart(job)
        else:
            job.due, job.rang = math.inf, True
        self._fall_due(job)

    def _fall_due(self, job: Job) -> Job:
        """8: a job asks for its spare at once, and holds nothing up while it waits."""
        if job.due_since is None:
            job.due_since = self._now
            self._waiting.append(job)
            self._emit(rows.DUE, job.number)
            if job.rule.spare:
                pool, place = self._plant.spares[job.rule.spare], (self._who, job.number)
                job.spare_request = SpareRequest(pool, job.rule.rank, place, partial(self._receive_spare, job))
        return job

    def _drop(self, job: Job) -> None:
        self._emit(rows.DROP, job.number)
        if job is self._job:
            self._put_down()
        if job.spare_request is not None:
            job.spare_request.cancel()
            self._emit(rows.SPARE_CANCELLED, job.number, self._now - job.spare_request.asked_at)
        elif job.rule.spare:
            self._plant.spares[job.rule.spare].shelve()
            self._emit(rows.SPARE_RETURNED, job.number)
        self._waiting.remove(job)
        job.due_since, job.spare_request, job.called = None, None, False
        job.restart |= job.rang

    # Jobs are done

    def _line_up(self) -> None:
        """5: repairs, then maintenance, then inspections, the oldest first. 8: the first asks for its crew."""
        best, stopped = None, self._stopped > 0
        for job in self._waiting:
            if job.spare_request is None and may_start(job.rule, job.called, stopped):
                if best is None or (job.rule.rank, job.due_since, job.number) < (
                    best.rule.rank,
                    best.due_since,
                    best.number,
                ):
                    best = job
        if best is self._job:
            return
        if self._job is not None:
            self._put_down()
        self._job = best
        if best is not None and best.rule.crew:
            crews, place = self._plant.crews[best.rule.crew], (self._who, best.number)
            self._crew_request = CrewRequest(crews, best.rule.rank, place, partial(self._receive_crew, best))
        elif best is not None:
            self._work.due = self._now

    def _receive_spare(self, job: Job, waited: float) -> None:
        self._now, job.spare_request = self._env._now, None
        self._emit(rows.SPARE_ISSUED, job.number, waited)
        self._settle_from_outside()

    def _receive_crew(self, job: Job, waited: float) -> None:
        assert job.rule.crew
        self._now, self._in_hand = self._env._now, True
        self._emit(rows.CREW_ASSIGNED, job.number, waited)
        self._work.due = self._now + job.travel.draw(self._plant.crews[job.rule.crew].travel)
        self._settle_from_outside()

    def _start_or_finish(self) -> None:
        job = self._job
        assert job is not None
        if not self._working:
            self._in_hand, self._working, self._offline = True, True, job.rule.offline
            self._emit(rows.START, job.number)
            self._work.due = self._now + job.takes.draw(job.rule.takes)
        if self._work.due == self._now:
            self._finish(job)

    def _put_down(self) -> None:
        """Stop asking for a crew, or send it back."""
        if self._crew_request is not None:
            self._crew_request.resource.withdraw(self._crew_request)  # type: ignore[attr-defined]
        self._job = self._crew_request = None
        self._in_hand = self._working = self._offline = False
        self._work.due = math.inf

    def _finish(self, job: Job) -> None:
        """The finding is read, the job ends, and only then does its result make anything due (5)."""
        rule, finding, faults = job.rule, NONE, self._faults
        if rule.process != NONE:
            finding = job.finds.choose(rule.finds[self._processes[rule.process].number])
            job.interval = rule.by_finding.get(finding, job.interval)
        self._put_down()
        self._waiting.remove(job)
        job.due_since, job.called, job.restart = None, False, True
        moves = []
        for process, new in zip(self._processes, self._rules.new, strict=False):
            if rule.renews:
                moves.append(self._move(process, new, 0.0, rows.RESULT))
            elif process.number in rule.result:
                moves.append(
                    self._move(process, job.result.choose(rule.result[process.number]), rule.keep_age, rows.RESULT)
                )
        self._emit(rows.FINISH, job.number, rule.cost, finding)
        if rule.renews:
            self._renew()
        self._react(moves, faults)
        if finding in rule.then and (follow_up := job.then.choose(rule.then[finding])) != NONE:
            self._fall_due(self._jobs[follow_up])

    def _renew(self) -> None:
        """7: nothing of the old unit is left, except what stands in the calendar."""
        self._memory.clear()
        for job in self._jobs:
            if not job.rule.calendar:
                if job.due_since is not None:
                    self._drop(job)
                job.interval, job.restart = job.rule.interval, True

    # Time

    def _keep_time(self, still: bool) -> None:
        """3: while the unit stands still, so do its schedules and the clocks out of up and hidden states."""
        self._still, now = still, self._now
        for process in self._processes:
            if process.paused != (still and not process.state.stops):
                process.resume(now) if process.paused else process.pause(now)
        for job in self._restarting:
            if job.paused != still:
                job.pause(now) if still else job.resume(now)

    def _settle(self) -> None:
        """After any step: line up the next job, pause or resume the clocks, and see what rings first (9)."""
        if not self._in_hand and (self._waiting or self._job):
            self._line_up()
        if (still := self._offline or self._stopped > 0) or self._still:
            self._keep_time(still)
        first = self._timers[0]
        for timer in self._timers:
            if timer.due < first.due:
                first = timer
        self._next = first

    def _settle_from_outside(self) -> None:
        """The unit's process is asleep, so it is moved over to a new alarm."""
        self._settle()
        waiters, self._alarm.callbacks = self._alarm.callbacks, []
        self._alarm = Alarm(self._env, self._next.due, self._next.phase + self._who, waiters)
