"""The system's exact figures, from the solutions of the independent parts that hold its units."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from desim.exact import product, timing
from desim.exact.blocks import Blocks, Role, order_matters
from desim.exact.composition import Alone, Composition
from desim.exact.graph import START, Graph, Mask, Solution, Unsolvable, Usage
from desim.exact.series import SeriesSolution
from desim.model.laws import Array
from desim.model.system import is_served
from desim.results.books import Layout

POINTS, COARSE_POINTS = 9, 6  # in a panel
SETTLED = 1e-8
MOST_HALVINGS = 3
MOST_ERROR = 0.01
FEW_STATES = 500  # up to which a joint chain is preferred to a product of reliabilities
COUNTS = slice(1, 3)  # the rows of outages and failures


@dataclass(frozen=True)
class Supply:
    """Totals, rates, or an array with a value for each time. NaN where there is none."""

    down: Array | float
    outages: Array | float
    failures: Array | float
    capacity: Array | float
    unserved: Array | float
    error: float = 0.0  # relative, from integrating over time


class SystemSolver:
    """Every method may raise `Unsolvable`."""

    def __init__(
        self, layout: Layout, parts: Sequence[tuple[Graph, Solution]], solve: Callable[[Graph, Mask | None], Solution]
    ) -> None:
        self._layout, self._fleet, self._solve = layout, layout.fleet, solve
        self._graphs, self._solutions = [graph for graph, _ in parts], [solution for _, solution in parts]
        self._blocks = Blocks(self._fleet)
        self._roles = [Role(graph, self._blocks) for graph in self._graphs]
        self._alone = sum(graph.copies for graph in self._graphs) == 1

    @property
    def method(self) -> str:
        return self._solutions[0].method if self._alone else "universal generating functions"

    @cached_property
    def _whole(self) -> Alone | Composition:
        if not self._roles:
            raise Unsolvable("the structure has no units", ("system", "structure"))
        return Alone(self._blocks, self._roles[0]) if self._alone else Composition(self._blocks, self._roles)

    def _supply(self, figures: Array, error: float = 0.0) -> Supply:
        down, outages, failures, capacity, unserved = figures
        unlimited = math.isinf(self._fleet.capacity_bound(True))
        return Supply(down, outages, failures, capacity + (math.inf if unlimited else 0.0), unserved, error)

    def _long_runs(self) -> list[Usage]:
        """Parts that keep to one calendar are independent at each time, but not on average over time."""
        usages = [solution.long_run() for solution in self._solutions]
        if not self._alone:
            clocks = map(timing.calendar_clock, self._roles, usages)
            locked = [c for c, graph in zip(clocks, self._graphs, strict=True) if c for _ in range(graph.copies)]
            if len(locked) > 1:
                raise Unsolvable("this fixed time keeps several units of the system in step", locked[0].key)
        return usages

    def _at(self, times: Array) -> list[Usage]:
        return [solution.at(times) for solution in self._solutions]

    def long_run(self) -> Supply:
        return self._supply(self._whole.figures(self._long_runs())[:, 0])

    def at(self, times: Array) -> Supply:
        return self._supply(self._whole.figures(self._at(times)))

    def distribution(self, time: float | None) -> tuple[Array, Array]:
        """The levels of capacity that can occur, rising, and their chances; in the long run for None."""
        found = self._whole.distribution(self._long_runs() if time is None else self._at(np.array([time], float)))
        if not np.isfinite(chances := found.chances[:, 0]).all():
            raise Unsolvable("the chances of the states cannot be followed up to this time", ("system",))
        return found.levels[chances > 0], chances[chances > 0]

    def between(self, start: float, end: float) -> Supply:
        if isinstance(whole := self._whole, Alone):
            return self._supply(whole.figures([self._solutions[0].between(start, end)])[:, 0])
        if any(solution.resolves(end) < end for solution in self._solutions):
            raise Unsolvable("fixed times recur too often in the horizon to combine the system's units", ("horizon",))
        bounds, smooth = timing.panels(self._graphs, start, end), all(graph.is_markov for graph in self._graphs)
        for _ in range(MOST_HALVINGS + 1 if smooth else 1):
            totals, errors, usages = self._integrals(bounds)
            if errors.max() <= SETTLED:
                break
            bounds = timing.halved(bounds)
        if not smooth:
            errors = np.maximum(errors, self._missed(usages, start, end))
        totals[COUNTS] += self._at_time_zero(whole) if start == 0 else 0.0
        if not errors[0] <= MOST_ERROR:
            raise Unsolvable("the system's chances jump too often to be summed over the horizon", ("horizon",))
        known = errors <= MOST_ERROR
        return self._supply(np.where(known, totals, np.nan), float(errors[known].max()))

    def _integrals(self, bounds: Array) -> tuple[Array, Array, list[Usage]]:
        """The figures' totals, their relative errors, and each part's usage by the same rule."""
        (times, weights), (others, rough) = timing.gauss(bounds, POINTS), timing.gauss(bounds, COARSE_POINTS)
        usages, fine = self._at(np.append(times, others)), len(times)
        figures = self._whole.figures(usages)
        totals = figures[:, :fine] @ weights
        summed = [Usage(weights @ usage.time[:fine], weights @ usage.flow[:fine]) for usage in usages]
        return totals, _gap(totals, figures[:, fine:] @ rough), summed

    def _missed(self, summed: Sequence[Usage], start: float, end: float) -> Array:
        """Each part knows its own totals. They show the jumps that the panels miss, and the steps at fixed moments."""
        hours, steps, failures = 0.0, 0.0, 0.0
        for role, solution, found in zip(self._roles, self._solutions, summed, strict=True):
            known, edges = solution.between(start, end), role.moves.edge
            hours += _gap(role.gathered(known.time), role.gathered(found.time)).max()
            later = role.graph.source[edges] != START
            kinds = (role.moves.before * role.size + role.moves.after) * 2 + role.moves.planned
            kinds, places = np.unique(kinds[later], return_inverse=True)
            gaps = _gap(*(np.bincount(places, usage.flow[edges[later]]).astype(float) for usage in (known, found)))
            steps, failures = steps + gaps.max(initial=0.0), failures + gaps[kinds % 2 == 0].max(initial=0.0)
        return np.array([hours, hours + steps, hours + failures, hours, hours])

    def _at_time_zero(self, whole: Composition) -> Array:
        """The outages and failures then."""
        if not (harmful := [step for role in self._roles for step in role.first_steps if role.is_harmful(step)]):
            return np.zeros(2)
        if order_matters(self._roles):
            return np.array([np.nan, 0.0 if all(step.planned for step in harmful) else np.nan])
        flows = [np.where(graph.source == START, graph.weight, 0.0) for graph in self._graphs]
        chances = [
            np.column_stack(
                [np.arange(r.size) == r.of_state[START], np.bincount(r.of_state[r.graph.target], flow, r.size)]
            )
            for r, flow in zip(self._roles, flows, strict=True)
        ]
        figures = whole.of_chances(chances, [np.tile(flow, (2, 1)) for flow in flows])
        if sum(role.graph.copies for role in self._roles if role.first_steps) == 1:
            return figures[COUNTS, 0]
        return np.asarray((figures[0, 1] - figures[0, 0]) * np.array([1.0, not harmful[0].planned]))

    @cached_property
    def starts_failed(self) -> bool:
        """Down at time 0, even with its planned outages over."""
        fleet = self._fleet

        def capacity(unit: int, pretend: bool = True) -> float:
            entry = fleet.entry_of[unit]
            states = [entry.rules.states[state] for state in entry.start.states]
            if not any(state.status for state in states):
                return min((state.capacity for state in states), default=math.inf)
            return entry.reach.capacities[1] if pretend and not any(state.faulty for state in states) else 0.0

        assert fleet.structure is not None
        load = fleet.peak_demand if fleet.demand_unit is None else capacity(fleet.demand_unit, False)
        return not is_served(fleet.structure.capacity(capacity), load)

    def first_failure(self) -> Solution:
        """Its exit is the system's first failure."""
        if self._alone:
            return self._until_down(self._roles[0])
        small = all(graph.is_markov for graph in self._graphs) and product.joint_states(self._graphs) <= FEW_STATES
        if not small and self._any_part_fails_it:
            return SeriesSolution([(role.graph, self._until_down(role)) for role in self._roles])
        return self._solve(*product.joint_chain(self._layout, self._blocks, self._roles))

    def _down_alone(self, role: Role) -> Mask:
        """For each signature, with no other part to limit the system."""
        return self._blocks.judge(*self._blocks.capacity_and_load([(role, np.arange(role.size))]))[0]

    def _until_down(self, role: Role) -> Solution:
        down, moves, cut = self._down_alone(role), role.moves, np.zeros(len(role.graph.source), bool)
        cut[moves.edge[down[moves.after] & ~down[moves.before] & ~moves.planned]] = True
        return self._solve(role.graph, cut)

    @property
    def _any_part_fails_it(self) -> bool:
        """A series with no planned outage, during which another part could fail unnoticed."""
        if self._blocks.has_load or not all(rule.series for rule in self._blocks.rules[1:]):
            return False
        return not any(role.moves.planned.any() or self._down_alone(role)[role.of_state[START]] for role in self._roles)


def _gap(first: Array, second: Array) -> Array:
    """Relative to the greater."""
    return np.asarray(abs(first - second) / np.maximum(np.maximum(abs(first), abs(second)), 1e-300))
