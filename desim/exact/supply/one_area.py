"""One area: the capacity table of a structure against the cases of its load."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from desim.exact.composition import COLUMNS, Composition
from desim.exact.graph import Indices, Unsolvable
from desim.exact.supply.course import Cases
from desim.exact.supply.interface import Parts, Solve
from desim.exact.system import SystemSolver
from desim.exact.together import FAILURES, HOURS, OUTAGES
from desim.model.laws import Array
from desim.model.rules import NONE
from desim.model.system import SERVED
from desim.results import books as at
from desim.results.layout import Layout
from desim.results.supply.tables import BLOCK, LOST_VALUE, PEAK_DAYS

if TYPE_CHECKING:
    from desim.exact.logic.ranking import Logic

MOST_CASES = 100_000_000


def _below(values: Array) -> Array:
    """Row k sums the first k rows."""
    return np.vstack([np.zeros_like(values[:1]), values.cumsum(axis=0)])


def _gathered(places: Indices, weights: Array, size: int) -> Array:
    adder = sparse.csc_array((np.ones(len(places)), places, np.arange(len(places) + 1)), shape=(size, len(places)))
    return np.asarray(adder @ weights)


class _Table:
    """The chances of the levels of capacity, by columns. A load is known by how many levels fall short of it."""

    def __init__(self, levels: Array, chances: Array, repeats: int) -> None:
        self._levels, self._repeats, self._short = levels, repeats, _below(chances)
        self._highest = np.append(0.0, np.where(np.isinf(levels), 0.0, levels))  # of those that fall short
        self._lack = _below(np.diff(self._highest)[:, None] * self._short[:-1])  # below that, with no subtraction

    def _spread(self, places: Indices, weights: Array) -> Array:
        return np.tile(_gathered(places, weights, len(self._short)), self._repeats)

    def against(self, cases: Cases, scale: float) -> tuple[Array, Array]:
        """Rows for the hours, rises, MWh and peaks that are short. Then the hours by the load's place."""
        load = cases.megawatts[:, 0] * scale
        now, before = (np.searchsorted(self._levels, own * SERVED) for own in (load, cases.before[:, 0] * scale))
        hours, up = self._spread(now, cases.hours), now > before
        rises = self._spread(now[up], cases.steps[up]) - self._spread(before[up], cases.steps[up])
        beyond = self._spread(now, cases.hours * (load - self._highest[now])[:, None])
        rows = hours * self._short, rises * self._short, hours * self._lack + beyond * self._short
        return np.array([own.sum(axis=0) for own in (*rows, self._spread(now, cases.peaks) * self._short)]), hours


class OneArea:
    """A `Plant`."""

    method = "universal generating functions"
    kinds = np.array([HOURS, OUTAGES, FAILURES, HOURS, HOURS, HOURS, HOURS])

    def __init__(self, layout: Layout, parts: Parts, solve: Solve) -> None:
        assert layout.fleet.loads is not None
        self._fleet, self._parts, self._point = layout.fleet, parts, layout.fleet.loads.points[0]
        self._system = system = SystemSolver(layout, solved := parts(), solve)
        if not solved:
            raise Unsolvable("the structure has no units", ("system", "structure"))
        self.roles, self.solutions = system.roles, [solution for _, solution in solved]
        self._composition, self.first_failure = Composition(system.blocks, system.roles), system.first_failure
        own = (at.DOWN_HOURS, at.OUTAGES, at.FAILURES, at.CAPACITY_HOURS, at.UNSERVED)
        self.columns = [layout.columns["system"] + offset for offset in own]
        self.columns += [layout.columns[BLOCK] + offset for offset in (LOST_VALUE, PEAK_DAYS)]
        self.gaps: dict[int, Unsolvable] = {}

    def afford(self, cases: int) -> None:
        if cases > MOST_CASES:
            raise Unsolvable(f"the load has {cases:,} cases, and the limit is {MOST_CASES:,}", self._point.key)

    def figures(self, cases: Cases, chances: Sequence[Array], flows: Sequence[Array]) -> Array:
        step = max(1, COLUMNS // self._composition.repeats)
        batches = (slice(first, first + step) for first in range(0, len(flows[0]), step))
        return np.hstack(
            [self._batch(cases.during(b), [own[:, b] for own in chances], [own[b] for own in flows]) for b in batches]
        )

    def _batch(self, cases: Cases, chances: Sequence[Array], flows: Sequence[Array]) -> Array:
        made = self._composition.made(chances)
        capacity, load, weights = made.capacity, made.load, made.weights
        table = _Table(capacity.levels, capacity.chances, len(weights) if cases.hours.shape[1] > 1 else 1)
        found = [table.against(cases, scale) for scale in ([1.0] if self._point.unit == NONE else load.levels)]

        def mean(values: Array) -> Array:
            return np.asarray((values.reshape(weights.shape) * weights).sum(axis=0))

        down, rises, unserved, peaks = map(mean, np.einsum("lrc,lc->rc", [rows for rows, _ in found], load.chances))
        # Being down, or minus being up, change alike; the smaller of them keeps more digits in a difference.
        rare = np.tile(down < (hours := cases.hours.sum(axis=0)) / 2, len(weights))
        sides = np.array(
            [np.where(rare, own[:0:-1].cumsum(axis=0)[::-1], -own[:-1].cumsum(axis=0)) for _, own in found]
        )
        given = np.einsum("lic,lc->ic", sides, load.chances), np.einsum("lic,ic->lc", sides, capacity.chances)
        counts = self._composition.beginnings(made, chances, flows, given[0], given[1], signed=True) + rises
        offered = mean(np.where(np.isinf(capacity.levels), 0.0, capacity.levels) @ capacity.chances) * hours
        offered += np.inf if np.isinf(self._fleet.capacity_bound(True)) else 0.0
        return np.array([down, *counts, offered, unserved, unserved * self._point.price, peaks])

    @property
    def starts_failed(self) -> bool:
        return self._system.starts_failed

    def logic(self) -> "Logic":
        from desim.exact.logic.structure import logic_of

        return logic_of(self._fleet, self._parts)
