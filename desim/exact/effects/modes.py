"""The ways in which each unit of a network goes out, or fails to clear a fault."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from desim.exact.effects.episodes import PLANNED_WORK, Episode, LongRun, NoRates, long_run
from desim.exact.graph import Unsolvable
from desim.model.fleet import Entry
from desim.model.grid import FUSE, PLAIN, Grid
from desim.model.quantities import YEAR
from desim.model.rules import HIDDEN, NONE, TIMED
from desim.model.scenario import Scenario
from desim.results.layout import Layout

FAULT, FALSE_TRIP, QUIET, PLANNED = "fault", "false trip", "quiet failure", "planned work"
NEGLIGIBLE = 1e-6  # of a rate, after another has been taken from it
Estimator = Callable[[Entry, dict[int, int], str], LongRun]  # from the unit, its trips, and why it cannot be solved


@dataclass(frozen=True)
class Mode:
    """Times are means, in hours."""

    unit: int
    vertex: int  # NONE for a source that only hangs on another vertex
    kind: str
    cause: str  # the state that begins it, or the jobs
    rate: float  # per hour in service; for a device that sticks, the chance at each call
    trip: float  # until it is isolated
    down: float  # until it is up
    repair: float  # the repair alone, where the component times its switching apart
    follows: bool = False  # it sticks for as long as the fault lasts

    def during(self, fault: "Mode") -> "Mode":
        return replace(self, trip=fault.trip, down=fault.trip + self.repair) if self.follows else self


class Modes:
    """`outages` in the order of the fleet, and the ways of `sticking` of each device, by its vertex."""

    def __init__(self, scenario: Scenario, grid: Grid, estimate: Estimator) -> None:
        self._estimate = estimate
        self._fleet, self._grid, self._layout = scenario.fleet, grid, Layout(scenario)
        self._solved: dict[object, LongRun] = {}
        self._place = dict.fromkeys(grid.units, NONE) | {
            vertex.unit: number for number, vertex in enumerate(grid.vertices) if vertex.unit != NONE
        }
        calls = Counter[int]()
        for mode in (mode for unit in grid.units for mode in self._outages(unit, 0.0) if mode.kind == FAULT):
            calls.update(dict.fromkeys(grid.clearing(mode.vertex), mode.rate))
        self.outages = [mode for unit, place in self._place.items() for mode in self._outages(unit, calls[place])]
        devices = (place for place in calls if grid.vertices[place].unit != NONE)
        self.sticking = {place: list(self._sticking(grid.vertices[place].unit, calls[place])) for place in devices}

    def _trips(self, unit: int) -> dict[int, int]:
        return {} if self._place[unit] == NONE else self._grid.trips(self._grid.vertices[self._place[unit]])

    def _kind(self, unit: int) -> int:
        return PLAIN if self._place[unit] == NONE else self._grid.vertices[self._place[unit]].kind

    def _calls(self, unit: int, calls: float) -> float:
        """Sticking changes how a device wears. With one working state it cannot, and like devices share a solution."""
        states = self._fleet.entry_of[unit].rules.states
        if not calls or all(state.clears == 1 for state in states):
            return 0.0
        working = [state for state in states if not state.stops]
        return 1 / YEAR if len(working) == 1 and not working[0].exits else calls

    def _solve(self, entry: Entry, trips: dict[int, int], switch: bool, calls: float) -> LongRun:
        try:
            return long_run(entry, self._layout, trips, switch, calls)
        except Unsolvable as why:
            # Alone, no fault would call on a device, and no other unit would give an opportunity.
            called = switch and any(state.clears < 1 or state.status == HIDDEN for state in entry.rules.states)
            tied = any(entry.rules.jobs[job].opportunity is not None for job in entry.reach.jobs)
            if isinstance(why, NoRates) or called or tied:
                raise
            return self._estimate(entry, trips, why.cause)

    def _long_run(self, unit: int, calls: float) -> LongRun:
        entry, trips = self._fleet.entry_of[unit], self._trips(unit)
        switch, calls = self._kind(unit) != PLAIN, self._calls(unit, calls)
        if (key := (entry.rules, entry.start.states, *trips.items(), switch, calls)) not in self._solved:
            try:
                self._solved[key] = self._solve(entry, trips, switch, calls)
            except Unsolvable as why:
                cause = f"{entry.name!r} has no rates for a table of effects: {why.cause}"
                raise Unsolvable(cause, why.key or ("units", entry.name)) from None
        return self._solved[key]

    def _chances(self, unit: int, calls: float) -> dict[int, float]:
        """That a call leaves it in each stuck state."""
        states, found = self._fleet.entry_of[unit].rules.states, dict[int, float]()
        for state, share in zip(states, self._long_run(unit, calls).shares.tolist(), strict=True):
            if state.clears < 1 and share:
                found[state.otherwise] = found.get(state.otherwise, 0.0) + share * (1 - state.clears)
        return found

    def _mode(self, unit: int, number: int, episode: Episode) -> Mode:
        entry, how = self._fleet.entry_of[unit], self._trips(unit).get(number)
        trip = min(self._grid.network.switching or 0.0, episode.hours) if how == TIMED else episode.held
        if number == PLANNED_WORK:
            names = [
                job.name for n, job in enumerate(entry.rules.jobs) if job.is_planned_outage and n in entry.reach.jobs
            ]
            names += [state.name for state in entry.rules.states if state.stops and not state.faulty]
            kind, cause = PLANNED, ", ".join(names)
        else:
            state = entry.rules.states[number]
            recloses = self._kind(unit) >= FUSE and state.exits and not state.calls
            kind, cause = FAULT if how else FALSE_TRIP if recloses else QUIET, state.name
        repair = max(episode.hours - episode.held, 0.0)
        return Mode(unit, self._place[unit], kind, cause, episode.rate, trip, episode.hours, repair)

    def _outages(self, unit: int, calls: float) -> Iterator[Mode]:
        stuck = self._chances(unit, calls)
        for number, episode in self._long_run(unit, calls).episodes.items():
            own = episode.rate - self._calls(unit, calls) * stuck.get(number, 0.0)
            if own > NEGLIGIBLE * episode.rate:
                yield self._mode(unit, number, episode._replace(rate=own))

    def _sticking(self, unit: int, calls: float) -> Iterator[Mode]:
        states, solved = self._fleet.entry_of[unit].rules.states, self._long_run(unit, calls)
        for number, chance in self._chances(unit, calls).items():
            mode = self._mode(unit, number, solved.episodes[number]._replace(rate=chance))
            yield replace(mode, follows=states[number].then != NONE)
        for state, share in zip(states, solved.shares.tolist(), strict=True):
            if state.status == HIDDEN and share:  # it lets the fault through, and stays in service
                yield Mode(unit, self._place[unit], FAULT, state.name, share, 0.0, 0.0, 0.0, True)

    def called(self, fault: Mode) -> list[list[Mode]]:
        """The ways of sticking of each device that this calls on, and that has any."""
        devices = self._grid.clearing(fault.vertex) if fault.kind == FAULT else ()
        return [[mode.during(fault) for mode in own] for device in devices if (own := self.sticking.get(device))]

    def one_stuck(self, fault: Mode) -> Iterator[tuple[Mode, float]]:
        """Each way in which exactly one device sticks, with its rate."""
        called = self.called(fault)
        for own in called:
            rate = fault.rate * clearing_chance([other for other in called if other is not own])
            yield from ((mode, rate * mode.rate) for mode in own)


def clearing_chance(devices: list[list[Mode]]) -> float:
    chance = 1.0
    for own in devices:
        chance *= max(1 - sum(mode.rate for mode in own), 0.0)
    return chance
