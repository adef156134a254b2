"""Areas joined by ties: a network whose capacities limit its loads, solved by going through its joint states."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from desim.exact import product, ugf
from desim.exact.graph import Indices, Mask, Solution, Unsolvable
from desim.exact.supply.axes import Axes, Site, State
from desim.exact.supply.connection import SPELL
from desim.exact.supply.course import Cases, Course
from desim.exact.supply.cuts import SAMPLE, Cuts
from desim.exact.supply.interface import Parts, Solve
from desim.exact.supply.tallies import Serving, Tally
from desim.exact.together import FAILURES, HOURS, OUTAGES
from desim.exact.ugf import Ugf
from desim.model.demand import LEVELS
from desim.model.grid import KEY, PLAIN
from desim.model.laws import Array
from desim.results import books as at
from desim.results.layout import Layout
from desim.results.supply.building import Shape
from desim.results.supply.tables import BLOCK, LOAD_HEAD, LOAD_UNSERVED, LOST_VALUE, PEAK_DAYS, SUPPLY_HEAD

if TYPE_CHECKING:
    from desim.exact.logic.ranking import Logic

MOST_STATES = 1_000_000
MOST_VALUES = 100_000_000  # that are held at once
MOST_WORK = 1e10  # joint states times cases times cuts times the flows for each
MOST_JOINT_STATES = 1000  # for the first failure
BATCH = 5_000_000


def _mean(values: Array, chances: Sequence[Array], keep: int | None = None) -> Array:
    """From rows by moments by states to rows by moments, and then the levels of an axis to `keep`."""
    for axis in (axis for axis in reversed(range(len(chances))) if axis != keep):
        values = np.einsum("rm...l,lm->rm...", np.moveaxis(values, axis + 2, -1), chances[axis])
    return values


class Areas:
    """A `Plant`."""

    method = "capacity tables and minimum cuts"

    def __init__(self, layout: Layout, parts: Parts, solve: Solve) -> None:
        self._layout, self._solve, fleet, shape = layout, solve, layout.fleet, Shape(layout.fleet, False)
        assert fleet.grid is not None
        for vertex in (own for own in fleet.grid.vertices if own.kind != PLAIN or fleet.grid.trips(own)):
            cause = f"{vertex.name!r} is a switch or trips one, which has no exact method where the loads' MW matter"
            raise Unsolvable(cause, KEY)
        self._loads, self._most_lost, self._axes = shape.loads, shape.most_lost, Axes(fleet, parts)
        self.roles, self.solutions, points = self._axes.sites, self._axes.solutions, shape.loads.points
        if not self.roles:
            raise Unsolvable("the network has no units", (*KEY, "links"))
        self._gains = [(point.vertex, extra) for point in points for extra in shape.extras]
        even = self._axes.tables([np.full((site.size, 1), 1 / site.size) for site in self.roles])[0]
        self._states = math.prod(self._sizes(even))
        if self._states > MOST_STATES:
            cause = f"the areas and ties have {self._states:,} joint states, and the limit is {MOST_STATES:,}"
            raise Unsolvable(cause, KEY, SAMPLE)
        self._cuts, self._prices = Cuts(fleet.grid, [p.vertex for p in points]), np.array([p.price for p in points])
        sites = enumerate((self.roles[number] for number in self._axes.single), len(even))
        self._changes = [(axis, *pair) for axis, site in sites for pair in site.pairs if shape.in_time]
        spells, shares = self._most_lost + len(points), sum(1 / self._sizes(even)[own[0]] for own in self._changes)
        self._values = self._states * int(spells * (3 + shares) + 2 * len(self._gains))
        self._kept: tuple[Cases, list[Array], Tally] | None = None
        self.gaps: dict[int, Unsolvable] = {}
        self._place_rows(len(shape.extras))

    def _sizes(self, tables: Sequence[Ugf]) -> tuple[int, ...]:
        return *(len(table.levels) for table in tables), *(self.roles[number].size for number in self._axes.single)

    def _place_rows(self, extras: int) -> None:
        """In the order of `_batch`."""
        places = self._layout.columns
        blocks, system, supply = [places[p.name] for p in self._loads.points], places["system"], places[BLOCK]
        counted = range(supply + SUPPLY_HEAD, supply + SUPPLY_HEAD + 2 * (self._most_lost - 1))
        amounts = [*(own + LOAD_UNSERVED for own in blocks), system + at.UNSERVED, supply + LOST_VALUE]
        amounts += [supply + PEAK_DAYS, *(own + LOAD_HEAD + offset for own in blocks for offset in range(2 * extras))]
        self.columns = [*(block + offset for block in (system, *blocks) for offset in SPELL), *counted, *amounts]
        kinds = [HOURS, OUTAGES, FAILURES] * (len(blocks) + 1) + [HOURS, OUTAGES] * (self._most_lost - 1)
        self.kinds = np.array(kinds + [HOURS] * len(amounts))

    def afford(self, cases: int) -> None:
        each = self._states * len(self._cuts)
        held = self._values + each * (1 + len(self._gains))
        if held > MOST_VALUES or each * cases * (len(self._prices) + len(self._gains)) > MOST_WORK:
            sizes = f"{self._states:,} joint states, {len(self._cuts):,} cuts and {cases:,} cases of the loads"
            raise Unsolvable(f"the network's {sizes} are over the limit", KEY, SAMPLE)

    def _tally(self, cases: Cases, tables: Sequence[Ugf]) -> Tally:
        """The last is kept, for constant loads bring the same cases at every moment."""
        levels, kept, shape = [table.levels for table in tables], self._kept, self._sizes(tables)
        if kept and kept[0] is cases and all(map(np.array_equal, kept[1], levels)):
            return kept[2]
        grids = np.indices(shape, sparse=True)
        supplies = [(area, own[grid]) for area, own, grid in zip(self._axes.areas, levels, grids, strict=False)]
        chosen = [
            (self.roles[number], grid) for number, grid in zip(self._axes.single, grids[len(tables) :], strict=True)
        ]
        serving = Serving(self._cuts, self._axes.state(chosen, supplies), shape)
        self._kept = cases, levels, Tally(serving, cases, self._most_lost, self._gains, self._changes)
        return self._kept[2]

    def figures(self, cases: Cases, chances: Sequence[Array], flows: Sequence[Array]) -> Array:
        step = max(1, BATCH // self._values, 25 * (25 * self._values <= MOST_VALUES))
        batches = (slice(first, first + step) for first in range(0, len(flows[0]), step))
        return np.hstack(
            [self._batch(cases.during(b), [own[:, b] for own in chances], [own[b] for own in flows]) for b in batches]
        )

    def _batch(self, cases: Cases, chances: Sequence[Array], flows: Sequence[Array]) -> Array:
        tables, sources = self._axes.tables(chances)
        axes = [*(table.chances for table in tables), *(chances[number] for number in self._axes.single)]
        tally, moments = self._tally(cases, tables), len(flows[0])
        hours, rises, lacks = (_mean(own, axes) for own in (tally.spells, tally.rises, tally.lacks))
        counts = np.repeat(rises[:, None], 2, axis=1)
        for chance, rates in self._entries(tally, tables, sources, axes, flows) if self._loads.kind != LEVELS else ():
            counts += np.where(chance[:, None] != 0, chance[:, None] * rates, 0.0)  # an idle move hides a NaN flow
        spells, several = np.concatenate([hours[:, None], counts], axis=1), self._most_lost
        rows = spells[0], spells[several:], spells[1:several, :2], lacks, lacks.sum(axis=0), self._prices @ lacks
        return np.vstack(
            [own.reshape(-1, moments) for own in (*rows, _mean(tally.peaks, axes), _mean(tally.gains, axes))]
        )

    def _entries(
        self, tally: Tally, tables: list[Ugf], sources: dict[int, Ugf], axes: list[Array], flows: Sequence[Array]
    ) -> Iterator[tuple[Array, Array]]:
        """For each change of a site, the chance that it begins each spell, and its rates."""
        for axis, table in enumerate(tables):
            given = [ugf.carried_back(table, own.T) for own in _mean(tally.spells, axes, axis)]
            for number in (number for number in sources if self.roles[number].area == self._axes.areas[axis]):
                pinned = np.array([own[sources[number]] for own in given])
                for (before, after), rates in self.roles[number].rates(flows[number]):
                    yield pinned[:, after] - pinned[:, before], rates
        for axis, number in enumerate(self._axes.single, len(tables)):
            for pair, rates in self.roles[number].rates(flows[number]):
                yield _mean(tally.entries[axis, *pair], axes[:axis] + axes[axis + 1 :]), rates

    def _is_down(self, state: State, shape: tuple[int, ...]) -> Mask:
        return np.asarray(Serving(self._cuts, state, shape).together(Course(self._loads).long_run().megawatts)[0][0])

    @cached_property
    def starts_failed(self) -> bool:
        fleet, state = self._layout.fleet, self._axes.state([])
        for unit, place in self._axes.places.items():
            level = fleet.entry_of[unit].start.states[0] if place.sizes else product.first_capacity(fleet, unit)
            self._axes.enter(state, place, np.array(level))
        return bool(self._is_down(state, ()))

    def first_failure(self) -> Solution:
        product.check_joint(self.roles, product.joint_states([site.graph for site in self.roles]), MOST_JOINT_STATES)
        layout, places = self._layout, self._axes.places
        sites = [
            s if s.graph.copies == 1 else Site(product.lumped(s.graph, layout), places, layout.fleet)
            for s in self.roles
        ]

        def down(chosen: Sequence[Indices]) -> Mask:
            state = self._axes.state(list(zip(sites, chosen, strict=True)))
            return self._is_down(state, np.broadcast_shapes(*(own.shape for own in chosen)))

        return self._solve(*product.joint_chain(sites, down))

    def logic(self) -> "Logic":
        raise Unsolvable("capacities limit the network's loads", KEY)
