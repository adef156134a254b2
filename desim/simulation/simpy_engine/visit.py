"""The job that a unit has lined up or in hand: its crew, the travel and the work, shift by shift."""

import math
from typing import TYPE_CHECKING

from desim.results import rows
from desim.simulation.calendars import SLACK
from desim.simulation.simpy_engine.resources import CrewRequest, Crews
from desim.simulation.simpy_engine.timing import JOBS, Timer

if TYPE_CHECKING:
    from desim.simulation.simpy_engine.backlog import Job
    from desim.simulation.simpy_engine.unit import Unit


class Visit(Timer):
    """Rings when the job starts or ends, and when its crew's shift does."""

    phase = JOBS

    def __init__(self, unit: "Unit") -> None:
        super().__init__()
        self._unit, self._emit = unit, unit.emit
        self._request: CrewRequest | None = None
        self.crews: Crews | None = None
        self.put_down()

    def put_down(self) -> None:
        """Stop asking for a crew, or send it back."""
        if self.crews is not None and self._request is not None:
            self.crews.withdraw(self._request)
        self.job: Job | None = None
        self.crews = self._request = None
        self.in_hand = self.offline = self._working = self._off_shift = False
        self.rest: float | None = None  # the hours of work to do, once it has started
        self.due, self._left = math.inf, 0.0  # and those that do not fit into this shift

    def line_up(self, job: "Job") -> None:
        """8: the job asks for its crew. Without one, it starts at this instant."""
        self.job, unit = job, self._unit
        if job.rule.crew:
            self.crews = unit.plant.crews[job.rule.crew]
            self._request = CrewRequest(self.crews, (job.rule.rank, unit.now, (unit.who, job.number)), unit)
        else:
            self.due = unit.now

    def set_out(self, waited: float, travels: bool = True) -> None:
        assert self.job and self.crews
        self.in_hand = True
        self._emit(rows.CREW_ASSIGNED, self.job.number, waited)
        self._proceed(self.job.travel.draw(self.crews.travel) if travels else 0.0)

    def carry_on_with(self, job: "Job") -> None:
        """The unit stays down, and the crew that is there stays with it."""
        self.line_up(job)
        self.in_hand = self.offline = True
        if self.crews is not None and self._request is not None:
            self.crews.engage(self._request)
            self.set_out(0.0, travels=False)

    def suspend(self) -> None:
        """A repair takes the crew. The job keeps its place in the queue and the work that is done."""
        assert self.job and self.crews and self._request
        self._emit(rows.PREEMPT, self.job.number)
        if self._working:
            self.rest = self._left + (self.due - self._unit.now)
        self.crews.withdraw(self._request)
        self._request = CrewRequest(self.crews, self._request.order, self._unit)
        self.due, self._left, self._working = math.inf, 0.0, False

    def _proceed(self, hours: float) -> None:
        """Travel and work go on only inside the shift."""
        now = self._unit.now
        if self.crews is None or self.crews.gate is None:
            self.due = now + hours
            return
        assert self.job
        start, end = self.crews.gate(now, 0.0)
        self._off_shift = start > now
        if self._off_shift:
            self._emit(rows.PAUSE, self.job.number)
            self.due, self._left = start, hours
        else:
            self.due, self._left = min(now + hours, end), hours - (end - now) if now + hours > end + SLACK else 0.0

    def ring(self) -> bool:
        """Do whatever is next and takes no time. Returns whether the work is done."""
        job, now, shift = self.job, self._unit.now, self.crews and self.crews.gate
        assert job is not None
        while self.due == now:
            hours = self._left
            if self._off_shift:
                self._emit(rows.RESUME, job.number)
            elif not hours and self._working:
                return True
            elif not hours and (not shift or shift(now, 0.0)[0] == now):
                self._emit(rows.START, job.number)
                hours = self.rest = job.takes.draw(job.rule.takes) if self.rest is None else self.rest
                self.in_hand, self._working, self.offline = True, True, job.rule.offline
            self._proceed(hours)
        return False
