"""A graph with clocks as a semi-Markov process, whose nodes are a state and the ages of its clocks.

Most nodes have only new clocks. A fixed time leads to exactly known ages, so it leads to a node of its own. When a
random event leaves older clocks running, one of them must be a fixed time: what is left of that takes any value,
and is spread over a few nodes by polynomial interpolation, with weights that may be negative.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from desim.exact.graph import START, Clock, Graph, Mask, Unsolvable
from desim.exact.sojourns import Room, Sojourn
from desim.model.laws import Array
from desim.model.quantities import YEAR

MOST_NODES, MOST_IN_ROOM = 5000, 300
NEGLIGIBLE = 1e-17  # the chance at which a run of ever older clocks is cut off
GRADING = 3  # the nodes crowd towards no time left, where a young Weibull clock makes the outcome singular
Name = tuple[int, int]
Ages = dict[Name, float]


@dataclass(eq=False)
class Node:
    state: int
    ages: Ages
    chance: float  # of the way here from `origin`, the last node with new clocks
    origin: int
    sojourn: Sojourn = field(init=False)
    edges: list[int] = field(default_factory=list)
    to_edges: Array = field(init=False)  # from the sojourn's channels to the flow along each edge
    atom_flows: list[tuple[float, Array]] = field(default_factory=list)
    # Where it leads: smoothly, by channel weights and perhaps an interpolation; and at fixed times.
    leads: list[tuple[list[int], Array, Callable[[Array], Array] | None]] = field(default_factory=list)
    jumps: list[tuple[float, int, float]] = field(default_factory=list)

    def kernel(self, times: Array, channels: Array) -> Iterator[tuple[list[int], Array]]:
        """Target nodes, and the density of going to each."""
        for targets, weights, basis in self.leads:
            density = (channels @ weights)[:, None]
            yield targets, density if basis is None else density * basis(times)


@cache
def _grid(size: int) -> tuple[Array, Any]:
    """Gauss points in 0 to 1, and the Legendre coefficients of their Lagrange polynomials."""
    points, _ = np.polynomial.legendre.leggauss(size)
    return (points + 1) / 2, np.linalg.inv(np.polynomial.legendre.legvander(points, size - 1))


def _basis(size: int, left: float, span: float) -> Callable[[Array], Array]:
    def basis(times: Array) -> Array:
        where = (np.maximum(left - times, 0) / span) ** (1 / GRADING)
        values: Array = np.polynomial.legendre.legvander(2 * where - 1, size - 1) @ _grid(size)[1]
        return values

    return basis


class Nodes:
    """`interpolated` is the longest time that is spread over `points` nodes, or 0."""

    def __init__(self, graph: Graph, cut: Mask, points: int) -> None:
        self._graph, self._cut, self._points = graph, cut, points
        self._out: list[list[int]] = [[] for _ in range(graph.size + 1)]
        for edge, source in enumerate(graph.source.tolist()):
            self._out[source].append(edge)
        self._live = self._live_clocks()
        self._rooms: dict[int, tuple[Room, set[int]]] = {}
        self._numbers: dict[tuple[object, ...], int] = {}
        self.nodes: list[Node] = []
        self.interpolated = 0.0
        self.start = [
            (self._node(edge, {name: graph.first_ages.get(name, 0.0) for name in self._kept(edge)}, None, 1.0), edge)
            for edge in self._out[START]
            if not cut[edge]
        ]
        for node in self.nodes:  # the list grows
            self._expand(node)

    def _kept(self, edge: int) -> frozenset[Name]:
        return self._graph.labels[int(self._graph.label[edge])].kept

    def _live_clocks(self) -> list[tuple[Clock, ...]]:
        """A paused clock that will never run again is of no account."""
        graph = self._graph
        live = [{clock.name for clock in graph.clocks.get(state, ()) if clock.running} for state in range(graph.size)]
        edges = [
            edge for state in graph.clocks for edge in self._out[state] if not self._cut[edge] and self._kept(edge)
        ]
        size = -1
        while size < (size := sum(map(len, live))):
            for edge in edges:
                live[graph.source[edge]] |= live[graph.target[edge]] & self._kept(edge)
        return [
            tuple(clock for clock in graph.clocks.get(state, ()) if clock.name in own) for state, own in enumerate(live)
        ]

    def _room(self, first: int) -> tuple[Room, set[int]]:
        """And the edges within it."""
        if first not in self._rooms:
            graph, clocks = self._graph, self._live[first]
            states, inner, names = {first: 0}, set(), {clock.name for clock in clocks}
            pending = [first] * any(clock.running for clock in clocks)
            while pending:
                for edge in self._out[pending.pop()]:
                    target = int(graph.target[edge])
                    if graph.exponential[edge] and not self._cut[edge]:
                        if self._live[target] == clocks and names <= self._kept(edge):
                            inner.add(edge)
                            pending += [target] * (target not in states)
                            states.setdefault(target, len(states))
            if len(states) > MOST_IN_ROOM:
                raise Unsolvable(
                    f"over {MOST_IN_ROOM} states pass while this time runs, which is the limit", clocks[0].key
                )
            rates, exits = np.zeros((len(states), len(states))), np.zeros(len(states))
            for state, row in states.items():
                for edge in (edge for edge in self._out[state] if graph.exponential[edge]):
                    if edge not in inner:
                        exits[row] += graph.weight[edge]
                    elif graph.target[edge] != state:
                        rates[row, states[int(graph.target[edge])]] += graph.weight[edge]
            self._rooms[first] = Room(tuple(states), rates, exits), inner
        return self._rooms[first]

    def _node(self, edge: int, ages: Ages, parent: Node | None, chance: float) -> int:
        state = int(self._graph.target[edge])
        ages = {clock.name: ages.get(clock.name, 0.0) for clock in self._live[state]}
        key = (state, *(f"{age:.12g}" for age in ages.values()))
        if key not in self._numbers:
            chance, origin = (
                (parent.chance * chance, parent.origin) if parent and any(ages.values()) else (1.0, len(self.nodes))
            )
            if chance < NEGLIGIBLE:
                return origin
            if len(self.nodes) == MOST_NODES:
                cause = f"the clocks' ages take over {MOST_NODES:,} combinations, which is the limit"
                raise Unsolvable(cause, self._live[state][0].key if self._live[state] else ())
            self._numbers[key] = len(self.nodes)
            self.nodes.append(Node(state, ages, chance, origin))
        return self._numbers[key]

    def _expand(self, node: Node) -> None:
        graph, (room, inner) = self._graph, self._room(node.state)
        running = [(clock, node.ages[clock.name]) for clock in self._live[node.state] if clock.running]
        if final := not running and not room.exits.any():  # it stays for ever: let it return to itself now and then
            room = Room(room.states, room.rates, np.array([1 / YEAR]))
        node.sojourn = sojourn = Sojourn(room, running)
        size, entries = len(room.states), list[tuple[int, int]]()
        for row, state in enumerate(room.states):
            entries += [(row, edge) for edge in self._out[state] if graph.exponential[edge]]
            for place, (clock, _) in enumerate(sojourn.smooth, 1):
                entries += [(place * size + row, edge) for edge in graph.rings[state, frozenset([clock.name])]]
        rung = [
            [(row, edge) for row, state in enumerate(room.states) for edge in graph.rings[state, atom.names]]
            for atom in sojourn.atoms
        ]
        node.edges = list(dict.fromkeys(edge for pairs in (entries, *rung) for _, edge in pairs))
        columns = {edge: column for column, edge in enumerate(node.edges)}
        node.to_edges = np.zeros((size * (1 + len(sojourn.smooth)), len(columns)))
        for channel, edge in entries:
            node.to_edges[channel, columns[edge]] = graph.weight[edge]
            if edge not in inner and not self._cut[edge]:
                self._lead(node, edge, node.to_edges[:, columns[edge]])
        if final:
            node.leads.append(([self.nodes.index(node)], room.exits, None))
        for atom, pairs in zip(sojourn.atoms, rung, strict=True):
            node.atom_flows.append((atom.time, flows := np.zeros(len(columns))))
            ages = node.ages | {clock.name: age + atom.time for clock, age in running}
            for row, edge in pairs:
                flows[columns[edge]] = chance = atom.chances[row] * graph.weight[edge]
                if chance > 0 and not self._cut[edge]:
                    kept = {name: age for name, age in ages.items() if name in self._kept(edge)}
                    node.jumps.append((atom.time, self._node(edge, kept, node, chance), chance))

    def _lead(self, node: Node, edge: int, weights: Array) -> None:
        names = self._kept(edge) & {clock.name for clock in self._live[self._graph.target[edge]]}
        ages = {name: age for name, age in node.ages.items() if name in names}
        if not (going := [clock for clock, _ in node.sojourn.clocks if clock.name in names]):
            node.leads.append(([self._node(edge, ages, node, 1.0)], weights, None))
            return
        if not (fixed := [clock for clock in going if clock.law.certain]):
            cause = "this time is neither exponential nor fixed, and runs on while another starts, stops or pauses"
            raise Unsolvable(cause, going[0].key)
        left = min(clock.law.support[0] - ages[clock.name] for clock in fixed)
        span, points = min(ages[clock.name] + left for clock in going), _grid(self._points)[0]
        shifts = left - span * points**GRADING
        aged = (ages | {clock.name: ages[clock.name] + shift for clock in going} for shift in shifts)
        node.leads.append(
            ([self._node(edge, own, node, 1.0) for own in aged], weights, _basis(self._points, left, span))
        )
        node.sojourn.add_edges(
            left - span * np.concatenate([np.linspace(0, 1, 10), 0.1 * 0.5 ** np.arange(12)]) ** GRADING
        )
        self.interpolated = max(self.interpolated, span)
