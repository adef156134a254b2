"""One piece of equipment as a SimPy process. The numbers in comments are the rules of time."""

import math
from bisect import bisect_right
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import simpy

from desim.model import limits
from desim.model.coupling import Effect
from desim.model.fleet import Entry
from desim.model.rules import FAILED, NONE, REPAIR, StateRule, is_abandoned
from desim.results import rows
from desim.results.rows import pack
from desim.simulation.simpy_engine.backlog import Backlog, Job
from desim.simulation.simpy_engine.chance import Stream
from desim.simulation.simpy_engine.processes import Combination, Degradation, Process, processes_of
from desim.simulation.simpy_engine.timing import TRANSITIONS, Alarm
from desim.simulation.simpy_engine.visit import Visit

if TYPE_CHECKING:
    from desim.simulation.simpy_engine.plant import Plant

Move = tuple[Process, StateRule]  # and the state that it left


class Unit:
    """A unit in a `Plant`. Other processes may read `name`, `states` and `is_up`, and wait for `failure()`."""

    def __init__(self, plant: "Plant", who: int, name: str, entry: Entry) -> None:
        self.name, self.plant, self.who, self.now = name, plant, who, 0.0
        self._env, self._record, fleet = plant.env, plant.record, plant.scenario.fleet
        stream = plant.dice.streams_of(plant.replication, name)
        self.processes, self.visit = processes_of(entry.rules, stream), Visit(self)
        jobs = [Job(number, rule, stream) for number, rule in enumerate(entry.rules.jobs)]
        group = fleet.outage_group_of.get(who)
        self._backlog = Backlog(self, jobs, None if group is None else plant.permits[group])
        self._restarting = [job for job in jobs if job.rule.scheduled and not job.rule.calendar]
        self._combinations = [process for process in self.processes if isinstance(process, Combination)]
        self._timers: list[Any] = [*self.processes, self.visit, *(job for job in jobs if job.rule.scheduled)]
        self._exposures = fleet.exposures.get(who, [])
        for exposure in self._exposures:
            cause = plant.causes[exposure.cause]
            cause.targets.append((self, exposure, stream(cause.name, "strikes")))
        self._struck: tuple[Effect, Stream] | None = None
        self._failure: simpy.Event | None = None
        self._stopped, self._faults, self._still = 0, 0, False
        self._alarm = Alarm(self._env, math.inf, 0, [])
        with self.woken():
            self._commission(entry)
        self.process = self._env.process(self._live())

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(process.state.name for process in self.processes)

    @property
    def is_up(self) -> bool:
        return not (self.visit.offline or self._stopped or self._faults)

    def failure(self) -> simpy.Event:
        """The next failure, hidden ones included. Its value is this unit."""
        self._failure = self._failure or self._env.event()
        return self._failure

    def _live(self) -> Generator[simpy.Event, Any, None]:
        env, visit, at_once = self._env, self.visit, 0
        while True:
            yield self._alarm
            if env._now > self.now:
                self.now, at_once = env._now, 0
            while True:
                timer = self._next
                if self._struck is not None:
                    self._suffer(*self._struck)
                elif timer is visit:
                    if visit.ring():
                        self._finish()
                elif timer.phase == TRANSITIONS:
                    self._transition(timer)
                else:
                    self._backlog.ring(timer)
                self._settle()
                if (at_once := at_once + 1) > 2 * limits.EVENTS_AT_ONE_INSTANT:
                    raise self.plant.loop_error()
                if self._next.due > self.now or env.peek() == self.now:
                    break  # otherwise its own next step is the only one pending
            self._alarm = Alarm(env, self._next.due, self._next.phase + self.who, [])

    def emit(self, kind: int, item: int, value: float = 0.0, detail: int = NONE, age: float = 0.0) -> None:
        self._record(pack(self.now, value, age, self.who, kind, item, detail))

    # Changes of state

    def _commission(self, entry: Entry) -> None:
        start, backlog = entry.start, self._backlog
        for process in self.processes:
            process.begin(start)
            self.emit(rows.BEGIN, process.number, age=start.ages[process.index])
            self._stopped += process.state.stops
            self._faults += process.state.faulty
        for job, first in zip(backlog.jobs, start.due, strict=True):
            if first is not None:
                job.wind(0.0, first)
            elif job.rule.scheduled:
                backlog.restart(job, start.age if job.rule.renews and not job.rule.calendar else 0.0)
        for number in sorted({number for process in self.processes for number in process.state.calls}):
            backlog.fall_due(backlog.jobs[number]).called = True

    def _transition(self, process: Process) -> None:
        source, left = process.number, process.state
        age, cost = process.fire(self.now)
        self.emit(rows.TRANSITION, process.number, cost, source, age)
        self._react([(process, left)])

    def _force(self, process: Process, target: int, keep_age: float, kind: int, new_life: bool = False) -> Move:
        source, left = process.number, process.state
        self.emit(kind, target, 0.0, source, process.move(self.now, target, keep_age, new_life))
        return process, left

    def _suffer(self, effect: Effect, stream: Stream) -> None:
        self._struck = None
        exposed = () if effect.in_service and self._still else self.processes
        struck = [(p, stream.choose(effect.result[p.number])) for p in exposed if p.number in effect.result]
        self._react([self._force(p, target, 0.0, rows.TRANSITION) for p, target in struck if target != NONE])

    def _react(self, moves: Sequence[Move], called: tuple[int, ...] = ()) -> None:
        """New states drop jobs, interrupt the one in hand (6), call for others, and restart schedules."""
        backlog, visit, faults, failed = self._backlog, self.visit, self._faults, False
        left: tuple[int, ...] = ()
        for process, source in moves:
            state = process.state
            left, called, failed = left + source.calls, called + state.calls, failed or state.status == FAILED
            self._stopped += state.stops - source.stops
            self._faults += state.faulty - source.faulty
        for number in sorted(left) if left and backlog.waiting else ():
            job = backlog.jobs[number]
            if job.order and is_abandoned(job.rule, [process.number for process in self.processes]):
                backlog.drop(job)
        if failed and visit.in_hand and visit.job and visit.job.rule.rank != REPAIR:
            self.emit(rows.INTERRUPT, visit.job.number)
            visit.put_down()
        for number in sorted(called) if called else ():
            backlog.fall_due(backlog.jobs[number]).called = True
        for job in self._restarting:
            watched = job.rule.by_state and self.processes[job.rule.process]
            if job.restart or (watched and any(p is watched and p.state is not source for p, source in moves)):
                backlog.restart(job)
        if self._combinations or self._exposures:
            self._spread(moves)
        if self._failure is not None and self._faults and not faults:
            self._failure.succeed(self)
            self._failure = None

    def _spread(self, moves: Sequence[Move]) -> None:
        for combination in self._combinations:
            combination.follow(self.now, [process.number for process in self.processes])
        for exposure in self._exposures:
            for process, source in moves:
                if process.state is not source and process.number in exposure.effect.triggers:
                    self.plant.causes[exposure.cause].trigger()

    # The end of a job

    def _look(self, job: Job) -> tuple[int, float]:
        """The finding, and the level that was read."""
        rule, process = job.rule, self.processes[job.rule.process]
        if rule.thresholds and isinstance(process, Degradation):
            reading = process.read(self.now, job.finds, rule.noise)
            return max(bisect_right(rule.thresholds, reading) - 1, 0), reading
        return job.finds.choose(rule.finds[process.number]), 0.0

    def _finish(self) -> None:
        """The finding is read, the job ends, and only then does its result make anything due (5)."""
        job, backlog = self.visit.job, self._backlog
        assert job is not None
        rule, finding, reading, worked = job.rule, NONE, 0.0, True
        if rule.process != NONE:
            finding, reading = self._look(job)
            job.interval = rule.by_finding.get(finding, job.interval)
        elif rule.findings:
            worked = bool(finding := job.finds.choose(rule.works))
        job.done_early, job.restart = job.done_early or (job.early and rule.calendar), True
        backlog.strike_off(job)
        renews, result, moves = rule.renews and worked, rule.result if worked else rule.otherwise, []
        if (rider := backlog.rider(rule, renews) if backlog.opportunists and self._still else None) is not None:
            self.emit(rows.KEPT_DOWN, rider.number)
        for process in self.processes:
            if renews:
                moves.append(self._force(process, process.new, 0.0, rows.RESULT, new_life=True))
            elif process.number in result:
                moves.append(
                    self._force(process, job.result.choose(result[process.number]), rule.keep_age, rows.RESULT)
                )
        self.emit(rows.FINISH, job.number, rule.cost, finding, reading)
        if renews:
            backlog.renew()
        if rider is not None:
            self.visit.carry_on_with(rider)
        if not (worked or moves):
            self._try_again(job)
            return
        self._react(moves)
        if finding in rule.then and (follow_up := job.then.choose(rule.then[finding])) != NONE:
            backlog.fall_due(backlog.jobs[follow_up])

    def _try_again(self, job: Job) -> None:
        """A job that did not work, and changed nothing, is due again if it is a repair or its state still calls it."""
        self._react((), () if is_abandoned(job.rule, [process.number for process in self.processes]) else (job.number,))
        if job.rule.rank == REPAIR:
            self._backlog.fall_due(job)

    # Time

    def _settle(self) -> None:
        """After any step: line up the next job, pause or resume the clocks, and see what rings first (9)."""
        backlog, visit, stopped = self._backlog, self.visit, self._stopped > 0
        if backlog.opportunists:
            backlog.mind_opportunities(stopped or visit.offline, self._still)
        if backlog.permits is not None:
            backlog.mind_permit(backlog.permits, stopped)
        if not visit.in_hand and (backlog.waiting or visit.job):
            backlog.line_up(stopped)
        if (still := stopped or visit.offline) or self._still:
            self._keep_time(still)
        first = self._timers[0]
        for timer in self._timers:
            if timer.due < first.due:
                first = timer
        self._next = first

    def _keep_time(self, still: bool) -> None:
        """3: while the unit stands still, so do its schedules and the clocks out of up and hidden states."""
        self._still, now = still, self.now
        for process in self.processes:
            if process.paused != (still and process.state.pauses):
                process.resume(now) if process.paused else process.pause(now)
        for job in self._restarting:
            if job.paused != still:
                job.pause(now) if still else job.resume(now)

    # What reaches the unit while its process sleeps

    def _reset_alarm(self, due: float, phase: int) -> None:
        waiters, self._alarm.callbacks = self._alarm.callbacks or [], []
        self._alarm = Alarm(self._env, due, phase + self.who, waiters)

    @contextmanager
    def woken(self) -> Iterator[None]:
        self.now = self._env._now
        yield
        self._settle()
        self._reset_alarm(self._next.due, self._next.phase)

    def may_take_crew(self) -> bool:
        """Not if the permit for the work has lapsed while it waited."""
        job = self.visit.job
        if (
            self._backlog.permit_stands
            or self._stopped
            or self.visit.in_hand
            or not (job and job.rule.is_planned_outage)
        ):
            return True
        with self.woken():
            return False

    def receive_crew(self, waited: float) -> None:
        with self.woken():
            self.visit.set_out(waited)

    def lose_crew(self) -> None:
        with self.woken():
            self.visit.suspend()

    def strike(self, effect: Effect, stream: Stream) -> None:
        self._struck = effect, stream
        self._reset_alarm(self._env.now, TRANSITIONS)

    def retire(self) -> None:
        """Let nothing more happen to this unit."""
        self._alarm.callbacks = []
