"""The system's exact figures, from the solutions of the independent parts that hold its units."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from desim.exact import product
from desim.exact.blocks import Blocks, Role
from desim.exact.composition import Alone, Composition
from desim.exact.graph import MOST_STATES, START, Graph, Indices, Mask, Solution, Unsolvable, Usage
from desim.exact.series import SeriesSolution
from desim.exact.together import Together
from desim.model.laws import Array
from desim.model.system import is_served
from desim.results.layout import Layout

FEW_STATES = 500  # up to which a joint chain is preferred to a product of reliabilities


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
        self.blocks = Blocks(self._fleet)
        self.roles = [Role(graph, self.blocks) for graph in self._graphs]
        self._together = Together(self.roles, self._solutions)
        self._alone = self._together.alone

    @property
    def method(self) -> str:
        return self._solutions[0].method if self._alone else "universal generating functions"

    @cached_property
    def _whole(self) -> Alone | Composition:
        if not self.roles:
            raise Unsolvable("the structure has no units", ("system", "structure"))
        return Alone(self.blocks, self.roles[0]) if self._alone else Composition(self.blocks, self.roles)

    def _supply(self, figures: Array, error: float = 0.0) -> Supply:
        down, outages, failures, capacity, unserved = figures
        unlimited = math.isinf(self._fleet.capacity_bound(True))
        return Supply(down, outages, failures, capacity + (math.inf if unlimited else 0.0), unserved, error)

    def _figures(self, usages: Sequence[Usage]) -> Array:
        whole = self._whole
        return whole.figures(usages) if isinstance(whole, Alone) else self._together.rates(whole, usages)

    def long_run(self) -> Supply:
        return self._supply(self._figures(self._together.long_runs())[:, 0])

    def at(self, times: Array) -> Supply:
        return self._supply(self._figures(self._together.at(times)))

    def distribution(self, time: float | None) -> tuple[Array, Array]:
        """The levels of capacity that can occur, rising, and their chances; in the long run for None."""
        together = self._together
        found = self._whole.distribution(together.long_runs() if time is None else together.at(np.array([time], float)))
        if not np.isfinite(chances := found.chances[:, 0]).all():
            raise Unsolvable("the chances of the states cannot be followed up to this time", ("system",))
        return found.levels[chances > 0], chances[chances > 0]

    def between(self, start: float, end: float) -> Supply:
        if isinstance(whole := self._whole, Alone):
            return self._supply(whole.figures([self._solutions[0].between(start, end)])[:, 0])
        totals, errors = self._together.totals(whole, start, end)
        return self._supply(totals, float(errors.max()))

    @cached_property
    def starts_failed(self) -> bool:
        """Down at time 0, even with its planned outages over."""
        fleet, unit, sizes, load = self._fleet, self.blocks.load_unit, self.blocks.sizes, self._fleet.peak_demand
        assert fleet.structure is not None
        if unit is not None:
            first = fleet.entry_of[unit].start.states
            load = product.first_capacity(fleet, unit, False) if sizes is None else sizes[first[0]]
        return not is_served(fleet.structure.capacity(partial(product.first_capacity, fleet)), load)

    def first_failure(self) -> Solution:
        """Its exit is the system's first failure."""
        if self._alone:
            return self._until_down(self.roles[0])
        small = all(graph.is_markov for graph in self._graphs) and product.joint_states(self._graphs) <= FEW_STATES
        if not small and self._any_part_fails_it:
            return SeriesSolution([(role.graph, self._until_down(role)) for role in self.roles])
        product.check_joint(self.roles, product.joint_states(self._graphs), MOST_STATES)
        blocks = self.blocks
        roles = [r if r.graph.copies == 1 else Role(product.lumped(r.graph, self._layout), blocks) for r in self.roles]

        def down(chosen: Sequence[Indices]) -> Mask:
            return blocks.judge(*blocks.capacity_and_load(list(zip(roles, chosen, strict=True))))[0]

        return self._solve(*product.joint_chain(roles, down))

    def _down_alone(self, role: Role) -> Mask:
        """For each signature, with no other part to limit the system."""
        return self.blocks.judge(*self.blocks.capacity_and_load([(role, np.arange(role.size))]))[0]

    def _until_down(self, role: Role) -> Solution:
        return self._solve(role.graph, role.failing(self._down_alone(role)))

    @property
    def _any_part_fails_it(self) -> bool:
        """A series with no planned outage, during which another part could fail unnoticed."""
        if self.blocks.has_load or not all(rule.series for rule in self.blocks.rules[1:]):
            return False
        return not any(role.moves.planned.any() or self._down_alone(role)[role.of_state[START]] for role in self.roles)
