"""The jobs that are due on a unit, and which of them goes next. The numbers in comments are the rules of time."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from desim.model.rules import REPAIR, JobRule, may_start
from desim.results import rows
from desim.simulation.simpy_engine.chance import Stream
from desim.simulation.simpy_engine.resources import PermitRequest, Permits, SpareRequest
from desim.simulation.simpy_engine.timing import SCHEDULES, Timer
from desim.simulation.streams import JOB_PURPOSES

if TYPE_CHECKING:
    from desim.simulation.simpy_engine.unit import Unit


class Job(Timer):
    """One job of one unit. It rings when its schedule says so."""

    phase = SCHEDULES

    def __init__(self, number: int, rule: JobRule, stream: Callable[..., Stream]) -> None:
        super().__init__()
        self.number, self.rule, self.interval = number, rule, rule.interval
        self.schedule, self.travel, self.takes, self.finds, self.then, self.result = (
            stream(rule.name, purpose) for purpose in JOB_PURPOSES
        )
        self.order: tuple[int, float, int] | None = None  # while it is due; 5: by kind, then the oldest first
        self.spare_request: SpareRequest | None = None  # while it lacks its spare
        self.called = self.rang = self.restart = False
        self.early = self.done_early = False  # it is due only because the unit is down anyway


class Backlog:
    def __init__(self, unit: "Unit", jobs: list[Job], permits: Permits | None) -> None:
        self._unit, self._emit, self._visit, self.jobs, self.permits = unit, unit.emit, unit.visit, jobs, permits
        self.opportunists = [job for job in jobs if job.rule.opportunity is not None]
        self.waiting: list[Job] = []
        self._permit_request: PermitRequest | None = None
        self._has_permit = self._occupies = False

    def restart(self, job: Job, age: float = 0.0) -> None:
        rule = job.rule
        law = rule.by_state[self._unit.processes[rule.process].number] if rule.by_state else job.interval
        job.wind(self._unit.now, job.schedule.draw(law, age))
        job.rang = job.restart = False

    def ring(self, job: Job) -> None:
        """4: a calendar goes on whatever happens; any other schedule waits for the job to end."""
        done_early, job.done_early = job.done_early, False
        if job.order or done_early:
            self._emit(rows.ALREADY_DUE, job.number)
        if job.rule.calendar:
            self.restart(job)
        else:
            job.due, job.rang = math.inf, True
        if not done_early:
            self.fall_due(job)

    def fall_due(self, job: Job) -> Job:
        """8: a job asks for its spare at once, and holds nothing up while it waits."""
        job.early, unit = False, self._unit
        if job.order is None:
            job.order = job.rule.rank, unit.now, job.number
            self.waiting.append(job)
            self._emit(rows.DUE, job.number)
            if job.rule.spare:
                pool, place = unit.plant.spares[job.rule.spare], (unit.who, job.number)
                job.spare_request = SpareRequest(pool, job.rule.rank, place, partial(self._receive_spare, job))
        return job

    def _receive_spare(self, job: Job, waited: float) -> None:
        with self._unit.woken():
            job.spare_request = None
            self._emit(rows.SPARE_ISSUED, job.number, waited)

    def strike_off(self, job: Job) -> None:
        if job is self._visit.job:
            self._visit.put_down()
        self.waiting.remove(job)
        job.order, job.spare_request, job.called, job.early = None, None, False, False

    def drop(self, job: Job) -> None:
        self._emit(rows.DROP, job.number)
        if job.spare_request is not None:
            job.spare_request.cancel()
            self._emit(rows.SPARE_CANCELLED, job.number, self._unit.now - job.spare_request.since)
        elif job.rule.spare:
            self._unit.plant.spares[job.rule.spare].shelve()
            self._emit(rows.SPARE_RETURNED, job.number)
        self.strike_off(job)
        job.restart |= job.rang

    def renew(self) -> None:
        """7: nothing of the old unit is left, except what stands in the calendar."""
        for job in self.jobs:
            if not job.rule.calendar:
                if job.order:
                    self.drop(job)
                job.interval, job.restart = job.rule.interval, True

    def line_up(self, stopped: bool) -> None:
        """5: repairs, then maintenance, then inspections. 8: the first gives way until its crew is assigned."""
        best, permitted = None, stopped or self._has_permit or self.permits is None
        for job in self.waiting:
            if job.spare_request is None and may_start(job.rule, job.called, stopped):
                if (permitted or not job.rule.is_planned_outage) and (best is None or job.order < best.order):  # type: ignore[operator]
                    best = job
        if best is not self._visit.job:
            if self._visit.job is not None:
                self._visit.put_down()
            if best is not None:
                self._visit.line_up(best)

    # Opportunities

    def mind_opportunities(self, still: bool, was_still: bool) -> None:
        """What is nearly due falls due when the unit goes down, and lapses if it has not started when it is back."""
        for job in self.opportunists:
            if still and not was_still:
                if job.due - self._unit.now <= (job.rule.opportunity or 0) and not (job.order or job.done_early):
                    self.fall_due(job).early = True
                job.called |= job.order is not None
            elif job.early and not still and not (job is self._visit.job and self._visit.rest is not None):
                self.drop(job)

    def rider(self, host: JobRule, renews: bool) -> Job | None:
        """The job to do next in the same outage, if it needs nothing that is not there and no repair is waiting."""
        if any(job.rule.rank == REPAIR for job in self.waiting):
            return None
        crews = (None,) if host.crew and self._unit.plant.crews[host.crew].repair_waits else (None, host.crew)
        ready = (job for job in self.opportunists if job.order and not job.spare_request and job.rule.crew in crews)
        return min(
            (job for job in ready if job.rule.calendar or not renews), key=lambda job: job.order or (), default=None
        )

    # Coordinated outages

    def _wanting_permit(self) -> list[Job]:
        in_hand = self._visit.job if self._visit.in_hand else None
        ready = (job for job in self.jobs if job.order and not job.spare_request and job is not in_hand)
        return [job for job in ready if job.rule.is_planned_outage and not job.early]

    @property
    def permit_stands(self) -> bool:
        return self.permits is None or (self.permits.free >= 0 and self.permits.in_season)

    def mind_permit(self, permits: Permits, stopped: bool) -> None:
        """Planned work needs its group's permit, unless the unit is down anyway."""
        visit, wanted = self._visit, not stopped and bool(self._wanting_permit())
        at_work = visit.in_hand and visit.job is not None and visit.job.rule.is_planned_outage
        out = at_work or (permits.counts_all and (stopped or visit.offline))
        self._occupy(permits, self._has_permit or out)
        if self._has_permit and not at_work and not (wanted and self.permit_stands):
            self._has_permit = False
            self._occupy(permits, out)
        if self._permit_request is not None and not wanted:
            self._permit_request.cancel()
            self._permit_request = None
        elif wanted and not self._has_permit and self._permit_request is None:
            self._permit_request = PermitRequest(permits, (self._unit.who, 0), self._receive_permit)

    def _occupy(self, permits: Permits, occupies: bool) -> None:
        change, self._occupies = occupies - self._occupies, occupies
        permits.occupy(change)

    def _receive_permit(self, granted: bool) -> None:
        with self._unit.woken():
            self._has_permit, self._permit_request = granted, None
            for job in () if granted else self._wanting_permit():
                self.drop(job)
                if job.rang:
                    self.restart(job)
