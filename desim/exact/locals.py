"""The states of single units, numbered, with what they show and where their steps lead."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from desim.exact.graph import Clock, Member, Standing, Step
from desim.exact.life import ASKING, TRAVELLING, Life, Local
from desim.exact.stages import RIPE, Stages
from desim.model.rules import HELD, TIMED
from desim.results import books as at
from desim.results.layout import Layout

Marks = tuple[tuple[int, float], ...]


class Request(NamedTuple):
    """In the order in which they are served."""

    is_crew: bool
    resource: str
    rank: int
    job: int


class Outcome(NamedTuple):
    chance: float
    local: int
    marks: Marks
    steps: tuple[Step, ...]
    failed: bool
    queued: bool
    returned: tuple[str, ...]
    asked: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class View:
    member: int
    local: Local
    ripe: tuple[int, int, int] | None  # the phase, member and timer of its first step at this instant
    stages: tuple[tuple[int, float, bool], ...]  # running timers, their rates, and whether this stage is the last
    clocks: tuple[Clock, ...]
    requests: tuple[Request, ...]
    place: tuple[Any, ...]  # in the line: those who wait keep their order within a queue
    crew: str | None  # that it holds
    down: bool
    faulty: bool
    capacity: float
    standing: Standing
    is_fresh: bool  # it remembers something of this instant


class Locals:
    def __init__(self, members: Sequence[Member], layout: Layout) -> None:
        self.lives = [Life(member.entry, layout) for member in members]
        self.views: list[View] = []
        self._layout, followed = (
            layout,
            {point.unit for point in layout.fleet.loads.points} if layout.fleet.loads else (),
        )
        self._followed = [member.units[0] in followed for member in members]
        self._numbers: dict[tuple[int, Local], int] = {}
        self._outcomes: dict[tuple[Any, ...], list[Outcome]] = {}
        self._rested: dict[int, int] = {}

    def number(self, member: int, local: Local) -> int:
        if (number := self._numbers.setdefault((member, local), len(self.views))) == len(self.views):
            self.views.append(self._view(number, member, local))
        return number

    def _view(self, number: int, member: int, local: Local) -> View:
        life = self.lives[member]
        jobs, states = life.rules.jobs, [life.rules.states[state] for state in local.states]
        running = [(timer, value) for timer, value in local.timers if life.is_running(local, timer)]
        requests = [
            Request(False, jobs[job].spare or "", jobs[job].rank, job) for job in local.due if job in local.lacking
        ]
        if local.stage == ASKING:
            requests.append(Request(True, jobs[local.job].crew or "", jobs[local.job].rank, local.job))
        down = life.is_offline(local) or any(state.status for state in states)
        faulty = any(state.faulty for state in states)
        standing = Standing(0.0 if down else min((state.capacity for state in states), default=math.inf))
        if down and self._layout.fleet.grid:
            seen, trips = life.is_offline(local) or any(s.stops for s in states), {s.trips for s in states}
            standing = Standing(0.0, not faulty, not seen, TIMED in trips, HELD in trips)
        if self._followed[member]:
            standing = standing._replace(state=local.states[0])
        return View(
            member=member,
            local=local,
            ripe=next(((life.phase(timer), member, timer) for timer, value in running if value == RIPE), None),
            stages=tuple(
                (timer, 1 / value.mean, value.left == 1)
                for timer, value in running
                if isinstance(value, Stages) and value.left
            ),
            clocks=tuple(
                Clock((member, timer), value, life.is_running(local, timer), life.key(local, timer))
                for timer, value in local.timers
                if not isinstance(value, Stages)
            ),
            requests=tuple(requests),
            place=(1, *requests[0][:3]) if requests else (0, member, number),
            crew=jobs[local.job].crew if local.stage >= TRAVELLING else None,
            down=down,
            faulty=faulty,
            capacity=standing.capacity,
            standing=standing,
            is_fresh=bool(local.just_due or local.just_wound or local.just_asked),
        )

    def step(self, number: int, step: Callable[..., None], *arguments: int) -> list[Outcome]:
        if (key := (number, step, arguments)) not in self._outcomes:
            before = self.views[number]
            life, merged = self.lives[before.member], dict[Outcome, float]()
            for chance, local in life.outcomes(before.local, step, *arguments):
                outcome = self._outcome(life, before, self.number(before.member, local))
                merged[outcome] = merged.get(outcome, 0.0) + chance
            self._outcomes[key] = [outcome._replace(chance=chance) for outcome, chance in merged.items()]
        return self._outcomes[key]

    def _outcome(self, life: Life, before: View, number: int) -> Outcome:
        after, marks = self.views[number], list(life.marks.items())
        failed, planned = after.faulty and not before.faulty, after.down and not after.faulty
        planned &= not self._followed[before.member]  # a rise of the load is a failure
        marks += [(life.column + at.OUTAGES, 1.0)] * (after.down and not before.down)
        marks += [(life.column + at.FAILURES, 1.0)] * failed
        steps = (Step(before.member, before.standing, after.standing, planned),) * (after.standing != before.standing)
        return Outcome(1.0, number, tuple(marks), steps, failed, life.queued, tuple(life.returned), tuple(life.asked))

    def rested(self, number: int) -> int:
        """The same state once the instant has passed."""
        if number not in self._rested:
            view = self.views[number]
            local = view.local._replace(just_due=frozenset(), just_wound=frozenset(), just_asked=False)
            self._rested[number] = self.number(view.member, local)
        return self._rested[number]

    def rewards(self, number: int) -> list[tuple[int, float]]:
        """What an hour in this state adds to the sheet."""
        view, columns = self.views[number], self._layout.columns
        life = self.lives[view.member]
        cost = sum(life.rules.states[state].cost for state in view.local.states)
        rewards = [(life.column + at.HOURS, 1.0), (life.column + at.DOWN_HOURS, float(view.down))]
        rewards += [(life.column + at.HEAD + state, 1.0) for state in view.local.states]
        rewards += [(life.column + at.OTHER, cost), (at.SPENT, cost)]
        rewards += [(columns[request.resource] + at.WAIT_HOURS, 1.0) for request in view.requests]
        if view.crew:
            rewards += [(columns[view.crew] + at.HELD_HOURS, 1.0), (at.SPENT, self._layout.fleet.crews[view.crew].cost)]
        return rewards
