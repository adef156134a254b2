"""Independent parts through time: their usages at common moments, and totals of what a system makes of them."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from desim.exact import timing
from desim.exact.changes import Changes, order_matters
from desim.exact.graph import START, Graph, Indices, Solution, Unsolvable, Usage
from desim.model.laws import Array

POINTS, COARSE_POINTS = 9, 6  # in a panel
SETTLED = 1e-8
MOST_HALVINGS = 3
MOST_ERROR = 0.01
HOURS, OUTAGES, FAILURES = range(3)  # a row accrues with time, or counts all beginnings, or the unplanned ones


class Rows(Protocol):
    """Figures that follow from how the parts stand at a moment. The first is of the kind HOURS."""

    @property
    def kinds(self) -> Indices: ...

    @property
    def spells(self) -> Indices:
        """For a row that counts, the row with the chance of that whose beginnings it counts."""

    def of_chances(self, chances: Sequence[Array], flows: Sequence[Array]) -> Array:
        """Rows by moments. For each part, the chances are signatures by moments, and the flows moments by edges."""


class Together:
    """Every method may raise `Unsolvable`."""

    def __init__(self, roles: Sequence[Changes], solutions: Sequence[Solution]) -> None:
        self.roles, self.solutions = roles, solutions
        self.graphs: list[Graph] = [role.graph for role in roles]
        self.alone = sum(graph.copies for graph in self.graphs) == 1
        self._at: dict[bytes, list[Usage]] = {}

    def long_runs(self) -> list[Usage]:
        """Parts that keep to one calendar are independent at each time, but not on average over time."""
        usages = [solution.long_run() for solution in self.solutions]
        if not self.alone:
            clocks = map(timing.calendar_clock, self.roles, usages)
            locked = [c for c, graph in zip(clocks, self.graphs, strict=True) if c for _ in range(graph.copies)]
            if len(locked) > 1:
                raise Unsolvable("this fixed time keeps several units of the system in step", locked[0].key)
        return usages

    def at(self, times: Array) -> list[Usage]:
        if (key := times.tobytes()) not in self._at:  # a present cost asks for the same moments as the averages
            self._at = {key: [solution.at(times) for solution in self.solutions]}
        return self._at[key]

    def rates(self, rows: Rows, usages: Sequence[Usage]) -> Array:
        """Rows by moments; NaN at those at which a part's chances are not known."""
        chances = [role.chances(usage.time) for role, usage in zip(self.roles, usages, strict=True)]
        flows = [np.atleast_2d(usage.flow) for usage in usages]
        found = rows.of_chances([np.nan_to_num(own) for own in chances], flows)
        return np.where(np.all([np.isfinite(own).all(axis=0) for own in chances], axis=0), found, np.nan)

    def totals(self, rows: Rows, start: float, end: float, discount: float = 0.0) -> tuple[Array, Array]:
        """For each row, its total or NaN, and the relative error from integrating over time."""
        if self.alone:  # all is linear in its usage
            usage = self.solutions[0].between(start, end, discount)
            hours = usage.time.sum()
            totals = self.rates(rows, [Usage(usage.time, usage.flow / hours)])[:, 0] * hours
            return totals, np.zeros(len(totals))
        if any(solution.resolves(end) < end for solution in self.solutions):
            raise Unsolvable("fixed times recur too often in the horizon to combine the system's units", ("horizon",))
        bounds, smooth = timing.panels(self.graphs, start, end), all(graph.is_markov for graph in self.graphs)
        for _ in range(MOST_HALVINGS + 1 if smooth else 1):
            totals, errors, usages = self.integrals(rows, bounds, discount)
            if errors.max() <= SETTLED:
                break
            bounds = timing.halved(bounds)
        if not smooth:
            errors = np.maximum(errors, self._missed(usages, start, end, discount)[rows.kinds])
        totals += self._at_time_zero(rows) if start == 0 else 0.0
        if not errors[0] <= MOST_ERROR:
            raise Unsolvable("the system's chances jump too often to be summed over the horizon", ("horizon",))
        known = errors <= MOST_ERROR
        return np.where(known, totals, np.nan), np.where(known, errors, 0.0)

    def integrals(self, rows: Rows, bounds: Array, discount: float) -> tuple[Array, Array, list[Usage]]:
        """The rows' totals, their relative errors, and each part's usage by the same rule."""
        (times, weights), (others, rough) = timing.gauss(bounds, POINTS), timing.gauss(bounds, COARSE_POINTS)
        weights, rough = weights * np.exp(-discount * times), rough * np.exp(-discount * others)
        usages, fine = self.at(np.append(times, others)), len(times)
        figures = self.rates(rows, usages)
        totals = figures[:, :fine] @ weights
        summed = [Usage(weights @ usage.time[:fine], weights @ usage.flow[:fine]) for usage in usages]
        return totals, gap(totals, figures[:, fine:] @ rough), summed

    def _missed(self, summed: Sequence[Usage], start: float, end: float, discount: float) -> Array:
        """Each part knows its own totals. They show the jumps that the panels miss, and the steps at fixed moments."""
        hours, steps, failures = 0.0, 0.0, 0.0
        for role, solution, found in zip(self.roles, self.solutions, summed, strict=True):
            known, edges = solution.between(start, end, discount), role.moves.edge
            hours += gap(role.gathered(known.time), role.gathered(found.time)).max()
            later = role.graph.source[edges] != START
            kinds = (role.moves.before * role.size + role.moves.after) * 2 + role.moves.planned
            kinds, places = np.unique(kinds[later], return_inverse=True)
            gaps = gap(*(np.bincount(places, usage.flow[edges[later]]).astype(float) for usage in (known, found)))
            steps, failures = steps + gaps.max(initial=0.0), failures + gaps[kinds % 2 == 0].max(initial=0.0)
        return np.array([hours, hours + steps, hours + failures])

    def _at_time_zero(self, rows: Rows) -> Array | float:
        """The outages and failures then."""
        roles = self.roles
        if not (harmful := [step for role in roles for step in role.first_steps if role.is_harmful(step)]):
            return 0.0
        if order_matters(roles):
            return np.array([0.0, np.nan, 0.0 if all(step.planned for step in harmful) else np.nan])[rows.kinds]
        flows = [np.where(graph.source == START, graph.weight, 0.0) for graph in self.graphs]
        chances = [
            np.column_stack(
                [np.arange(r.size) == r.of_state[START], np.bincount(r.of_state[r.graph.target], flow, r.size)]
            )
            for r, flow in zip(roles, flows, strict=True)
        ]
        figures = rows.of_chances(chances, [np.tile(flow, (2, 1)) for flow in flows])
        if sum(role.graph.copies for role in roles if role.first_steps) == 1:
            return np.where(rows.kinds == HOURS, 0.0, figures[:, 0])
        rises = figures[rows.spells, 1] - figures[rows.spells, 0]
        return np.asarray(rises * np.array([0.0, 1.0, not harmful[0].planned])[rows.kinds])


def gap(first: Array, second: Array) -> Array:
    """Relative to the greater."""
    return np.asarray(abs(first - second) / np.maximum(np.maximum(abs(first), abs(second)), 1e-300))
