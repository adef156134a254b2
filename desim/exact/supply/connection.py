"""A network in which a load is served while it has a path to a source: its sums, and its first failure."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from desim.exact import product
from desim.exact.graph import START, Graph, Indices, Mask, Solution, Unsolvable
from desim.exact.logic.diagram import FALSE, TRUE, Diagram
from desim.exact.logic.ranking import Logic
from desim.exact.logic.variables import Variables
from desim.exact.logic.weighing import Weighing
from desim.exact.series import SeriesSolution
from desim.exact.supply.interface import Parts, Solve
from desim.exact.supply.outages import NAMES, OUT, TRIPPING, check_faults_end, views_of
from desim.exact.supply.paths import Blocks, Paths
from desim.exact.system import FEW_STATES
from desim.exact.together import FAILURES, HOURS, OUTAGES
from desim.model.grid import KEY
from desim.model.laws import Array
from desim.model.quantities import YEAR
from desim.results import books as at
from desim.results.layout import Layout
from desim.results.supply.building import Shape
from desim.results.supply.tables import BLOCK, LOAD_UNSERVED, LOST_VALUE, SUPPLY_HEAD

MOST_STEPS, MOST_COUNTING_STEPS = 500_000, 250_000
MOST_COUPLED = 6  # units of the network that share a crew or spares; their orders in a queue grow as a factorial
MOST_JOINT_STATES = 5000
SPELL = (at.DOWN_HOURS, at.OUTAGES, at.FAILURES)  # in the order of the kinds of row


@dataclass(frozen=True)
class _Value:
    """`Rows` with one row."""

    of_chances: Callable[[Sequence[Array], Sequence[Array]], Array]
    kinds, spells = np.array([HOURS]), np.zeros(1, np.intp)


class Connection:
    """A `Judge`."""

    method = "decision diagrams"

    def __init__(self, layout: Layout, parts: Parts, solve: Solve) -> None:
        self._layout, self._solve, fleet = layout, solve, layout.fleet
        assert fleet.grid is not None
        assert fleet.loads is not None
        if not (views := views_of(fleet, fleet.grid)):
            raise Unsolvable("the network has no units", (*KEY, "links"))
        faults, self._points = any(view.held or view.timed for view in views.values()), fleet.loads.listed
        blocks = Blocks(fleet.grid, faults)
        variables = Variables(parts(MOST_COUPLED), views, not faults and not any(v.mover for v in views.values()))
        check_faults_end(variables, views)
        self.roles, self.solutions = variables.roles, variables.solutions
        self._megawatts = np.array([point.megawatts[0] for point in self._points])
        self._prices = self._megawatts * [point.price for point in self._points]

        def paths(units: list[int]) -> Paths:
            (diagram := Diagram(variables, variables.in_order(units))).allow(MOST_STEPS, "finding the network's paths")
            return Paths(blocks, self._points, diagram)

        upwards = paths(blocks.units_upwards())
        self._lost = upwards.lost()
        same = len(self._points) == 1 or variables.in_order(blocks.units_downwards()) == upwards.diagram.order
        downwards = upwards if same else paths(blocks.units_downwards())
        self._down = self._lost[0] if len(self._points) == 1 else downwards.count(1)
        self._loads = Weighing.with_frequencies(upwards.diagram, self._lost)
        self._system = Weighing.with_frequencies(downwards.diagram, [self._down])
        self.gaps: dict[int, Unsolvable] = {}
        self._several = self._count(downwards)
        self._place_rows()

    def _count(self, paths: Paths) -> Weighing | None:
        """At least 2, 3, ... loads lost."""
        most, diagram = Shape(self._layout.fleet, False).most_lost, paths.diagram
        first = self._layout.columns[BLOCK] + SUPPLY_HEAD
        self._counted = range(first, first + 2 * (most - 1))
        diagram.allow(MOST_COUNTING_STEPS, "counting the loads that are lost together")
        try:
            if most > 1:
                count = paths.count(most)
                return Weighing.with_frequencies(diagram, [diagram.reaches(count, k) for k in range(2, most + 1)])
        except Unsolvable as why:
            self.gaps = dict.fromkeys(self._counted, why)
        return None

    def _place_rows(self) -> None:
        """In the order of `of_chances`."""
        places = self._layout.columns
        blocks, counted = [places[point.name] for point in self._points], list(self._counted) * bool(self._several)
        spells = [block + offset for block in (places["system"], *blocks) for offset in SPELL]
        amounts = [
            *(block + LOAD_UNSERVED for block in blocks),
            places["system"] + at.UNSERVED,
            places[BLOCK] + LOST_VALUE,
        ]
        self.columns = [*spells, *counted, *amounts]
        kinds = [HOURS, OUTAGES, FAILURES] * (len(blocks) + 1) + [HOURS, OUTAGES] * (len(counted) // 2)
        self.kinds: Indices = np.array(kinds + [HOURS] * len(amounts))
        self.spells: Indices = np.arange(len(self.kinds)) - self.kinds

    def _weights(self, chances: Sequence[Array]) -> list[Array]:
        return [role.weights(own) for role, own in zip(self.roles, chances, strict=True)]

    def of_chances(self, chances: Sequence[Array], flows: Sequence[Array]) -> Array:
        weights, rates = self._weights(chances), [role.rates(own) for role, own in zip(self.roles, flows, strict=True)]
        loads = self._loads.figures(weights, rates)
        several = [self._several.figures(weights, rates)[:, :2]] if self._several else []
        lost, spells = loads[:, 0], (self._system.figures(weights, rates), loads, *several)
        amounts = lost * self._megawatts[:, None], self._megawatts @ lost, self._prices @ lost
        return np.vstack([*(own.reshape(-1, lost.shape[1]) for own in spells), *amounts])

    @property
    def value(self) -> _Value:
        return _Value(lambda chances, _: self._prices[None] @ self._loads.chances(self._weights(chances)))

    def logic(self) -> Logic:
        customers = np.array([point.weight for point in self._points], float)
        stakes = {"saidi_saved": customers / max(customers.sum(), 1), "energy_saved": self._megawatts}
        stakes = {name: own * YEAR for name, own in {**stakes, "cost_saved": self._prices}.items() if own.any()}
        lost = {point.name: own for point, own in zip(self._points, self._lost, strict=True)}
        return Logic(self._system.diagram, self._down, self._loads.diagram, lost, self._describe, MOST_STEPS, stakes)

    def _describe(self, unit: int, level: float) -> str:
        """Nothing, for a unit whose every outage is a fault that is never isolated."""
        variable = self._system.diagram.variables.of_unit[unit]
        levels = {own[variable.units.index(unit)] for own in self.roles[variable.part].conditions}
        return "" if level == TRIPPING and OUT not in levels else NAMES[level]

    # The first failure

    @cached_property
    def starts_failed(self) -> bool:
        fleet, diagram = self._layout.fleet, self._system.diagram

        def first(level: int, pretends: bool) -> Indices:
            role = diagram.roles[level]
            condition = role.of_signature[role.of_state[START]]
            for place, unit in enumerate(diagram.order[level].units if pretends else ()):
                states = [fleet.entry_of[unit].rules.states[state] for state in fleet.entry_of[unit].start.states]
                if any(state.status for state in states) and not any(state.faulty for state in states):
                    condition = role.mended(place)[condition]
            return np.array(condition)

        return bool(self._system.holds(lambda n: first(n, False)) and self._system.holds(lambda n: first(n, True)))

    def first_failure(self) -> Solution:
        diagram, levels = self._system.diagram, self._system.levels or [0]
        roles = [diagram.roles[level] for level in levels]
        states = math.prod(role.graph.size for role in roles)
        small = states <= FEW_STATES and all(role.graph.is_markov for role in roles)

        def down(signatures: Sequence[Indices]) -> Mask:
            chosen = {level: role.of_signature[own] for level, role, own in zip(levels, roles, signatures, strict=True)}
            shape = np.broadcast_shapes(*(own.shape for own in signatures))
            return np.broadcast_to(self._system.holds(chosen.__getitem__), shape)

        if len(roles) == 1:
            return self._solve(roles[0].graph, roles[0].failing(down([np.arange(roles[0].size)])))
        if not small and (series := self._series()):
            return SeriesSolution(series)
        product.check_joint(roles, states, MOST_JOINT_STATES)
        return self._solve(*product.joint_chain(roles, down))

    def _series(self) -> list[tuple[Graph, Solution]]:
        """Each part up to its first outage, if any one fails the system, as in a tree. Planned work would hide some."""
        diagram, node, alike = self._system.diagram, self._down, dict[tuple[int, tuple[bool, ...]], list[int]]()
        while node > TRUE:
            variable, children = diagram.order[diagram.level[node]], diagram.children[node]
            if not {*children} <= {TRUE, node := children[0]}:
                return []
            alike.setdefault((variable.part, tuple(own == TRUE for own in children)), []).append(variable.units[0])
        found = []
        for (part, downs), units in alike.items():
            role, graph = self.roles[part], self.roles[part].graph
            down = np.array(downs)[role.of_signature]
            if node != FALSE or role.moves.planned.any() or down[role.of_state[START]]:
                return []
            own = (
                replace(graph, members=(graph.members[0]._replace(units=tuple(units)),)) if graph.copies > 1 else graph
            )
            found.append((own, self._solve(graph, role.failing(down))))
        return found
