"""The Markov renewal equations of a set of nodes, from time 0.

Histories in which only fixed times have ended are followed exactly, since they make the jumps. The others are
solved on a lattice, with each mass shared between its two neighbours so that means stay exact.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from desim.exact.graph import Graph, Unsolvable, Usage
from desim.exact.nodes import Node
from desim.exact.sojourns import SAME_TIME, gauss
from desim.model.laws import Array

MOST_ARRIVALS, MOST_WORK = 2_000_000, 6e9
NEGLIGIBLE = 1e-16
NEAR = 16  # cells from the start of a stay that need the full Gauss rule


class Jumps:
    """The moves at fixed times, as arrays."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        rows = np.array([(number, *jump) for number, node in enumerate(nodes) for jump in node.jumps]).reshape(-1, 4)
        self.source, self.target = rows[:, 0].astype(int), rows[:, 2].astype(int)
        self.time, self.chance = rows[:, 1], rows[:, 3]
        self._first = np.searchsorted(self.source, np.arange(len(nodes) + 1))
        self._size = len(nodes)

    @cached_property
    def period(self) -> float:
        """About the length of a cycle of fixed times; 0 if they never follow each other for long."""
        lasting: Any = np.ones(self._size)
        elapsed: Any = np.zeros(self._size)
        steps = 12
        for _ in range(steps):
            elapsed = np.bincount(
                self.source, self.chance * (elapsed[self.target] + self.time * lasting[self.target]), self._size
            )
            lasting = np.bincount(self.source, self.chance * lasting[self.target], self._size)
        return float(2 * (elapsed[lasting > 1e-4] / lasting[lasting > 1e-4]).max(initial=0) / steps)

    def arrivals(self, start: Array, end: float) -> tuple[Any, Array, Array]:
        """Node, time and chance, by node."""
        node = np.flatnonzero(start)
        found: list[tuple[Any, Any, Any]] = [(node, np.zeros(len(node)), start[node])]
        size = 0
        while len(node := found[-1][0]):
            counts = self._first[node + 1] - self._first[node]
            parent = np.repeat(np.arange(len(node)), counts)
            jump = self._first[node][parent] + np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]
            time, chance = found[-1][1][parent] + self.time[jump], found[-1][2][parent] * self.chance[jump]
            kept = (time <= end * (1 + SAME_TIME)) & (chance > NEGLIGIBLE)
            keys = self.target[jump][kept] + 1j * np.round(time[kept] / end, 12)
            _, first, same = np.unique(keys, return_index=True, return_inverse=True)
            found.append(
                (self.target[jump][kept][first], time[kept][first], np.bincount(same, chance[kept], len(first)))
            )
            if (size := size + len(first) + 20) > MOST_ARRIVALS:
                raise Unsolvable("the fixed times end at too many different moments for values at a time")
        nodes, times, chances = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(nodes, kind="stable")
        return nodes[order], times[order], chances[order]


def _shares(times: Array, step: float, lags: int) -> sparse.csr_array:
    """Lattice points by times."""
    below, rest = np.divmod(times / step, 1)
    rows, columns = np.concatenate([below, below + 1]).astype(int), np.tile(np.arange(len(times)), 2)
    kept = rows < lags
    return sparse.csr_array((np.concatenate([1 - rest, rest])[kept], (rows[kept], columns[kept])), (lags, len(times)))


def _recur(kernel: Sequence[tuple[Any, Any, Any, Any]], start: Array, steps: int) -> Array:
    """The arrivals at each lattice point. The kernel's pieces are lags, sources, targets and masses."""
    size = len(start)
    lag, source, target, mass = map(np.concatenate, zip(*kernel, strict=True))
    if len(mass) * steps > MOST_WORK:
        raise Unsolvable("there are too many combinations of ages for values at a time")
    now, depth = lag == 0, max(int(lag.max(initial=0)), 1)
    instant = sparse.eye_array(size) - sparse.csr_array((mass[now], (target[now], source[now])), (size, size))
    solve = np.linalg.inv(instant.toarray()).dot if size <= 150 else splu(sparse.csc_array(instant)).solve
    past = sparse.csr_array((mass[~now], (target[~now], ((lag - 1) * size + source)[~now])), (size, depth * size))
    history = np.zeros((steps + 1 + depth, size))  # the latest first
    history[steps] = solve(start)
    for row in range(steps - 1, -1, -1):
        history[row] = solve(past @ history[row + 1 : row + 1 + depth].ravel())
    return history[steps::-1]


class Lattice:
    """With `apart`, the histories of fixed times alone are left out."""

    def __init__(self, graph: Graph, nodes: Sequence[Node], start: Array, end: float, steps: int, apart: bool) -> None:
        self._graph, self._nodes, self._step, self._steps = graph, nodes, end / steps, steps
        smooth, fixed = [], [(np.zeros(0, int),) * 4]
        self._masses = []  # of each node, by lag: its hours in states, and its flows
        for number, node in enumerate(nodes):
            lags = min(int(node.sojourn.end / self._step) + 2, steps + 2)
            times, values = self._samples(node, lags)
            shares = _shares(times, self._step, lags)
            for targets, density in node.kernel(times, values):
                lag, column = np.nonzero(masses := shares @ density)
                smooth.append((lag, np.full(len(lag), number), np.array(targets)[column], masses[lag, column]))
            channels = shares @ values
            flows = channels @ node.to_edges
            for time, own in node.atom_flows:
                flows += _shares(np.array([time]), self._step, lags) @ own[None]
            self._masses.append(np.hstack([channels[:, : len(node.sojourn.room.states)], flows]))
            for time, target, chance in node.jumps:
                below, rest = divmod(time / self._step, 1)
                lag = np.array([below, below + 1], int)[: 2 * (below <= steps)]
                fixed.append((lag, lag * 0 + number, lag * 0 + target, chance * np.array([1 - rest, rest])[: len(lag)]))
        self._arrivals = _recur([*smooth, *fixed], start, steps + 1)
        if apart:
            alone = _recur(fixed, start, steps + 1) if len(fixed) > 1 else start[None]
            self._arrivals[: len(alone)] -= alone

    def _samples(self, node: Node, lags: int) -> tuple[Array, Array]:
        end = min(node.sojourn.end, lags * self._step)
        mesh = np.union1d(np.minimum(node.sojourn.mesh, end), np.minimum(np.arange(lags) * self._step, end))
        plain = (mesh[:-1] > NEAR * self._step) & (np.diff(mesh) > 0.999 * self._step)
        rules = [gauss(mesh[:-1][plain], mesh[1:][plain], 4), gauss(mesh[:-1][~plain], mesh[1:][~plain])]
        times, weights = (np.concatenate([rule[side].ravel() for rule in rules]) for side in (0, 1))
        return times, node.sojourn.channels(times) * weights[:, None]

    def _convolved(self, arrivals: Array, times: Array, discount: float) -> Usage:
        below = np.minimum(times / self._step * (1 + 1e-13), self._steps).astype(int)
        rest = times / self._step - below

        def own(number: int, _: Node) -> Array:
            masses = self._masses[number]
            lags = np.arange(len(masses))
            series = np.concatenate([np.zeros(len(lags)), arrivals[:, number]])
            places = below[:, None] + len(lags) - lags
            window = series[places] * (1 - rest[:, None]) + series[places + 1] * rest[:, None]
            values: Array = (window * np.exp(-discount * self._step * lags)) @ masses
            return values

        return gathered(self._graph, enumerate(self._nodes), own, len(times))

    def totals(self, times: Array, discount: float) -> Usage:
        arrivals = self._arrivals * np.exp(-discount * self._step * np.arange(len(self._arrivals)))[:, None]
        usage = self._convolved(np.cumsum(arrivals, axis=0) - arrivals / 2, times, discount)
        return Usage(usage.time * (times > 0)[:, None], usage.flow * (times > 0)[:, None])

    def rates(self, times: Array) -> Usage:
        usage = self._convolved(self._arrivals / self._step, times, 0.0)
        return Usage(usage.time * (times > 0)[:, None], usage.flow * (times > 0)[:, None])


def gathered(graph: Graph, nodes: Iterator[tuple[int, Node]], own: Callable[[int, Node], Array], count: int) -> Usage:
    """`own` gives a node's hours in its room's states and then its flows, a row for each of `count` times."""
    usage = Usage(np.zeros((count, graph.size)), np.zeros((count, len(graph.source))))
    for number, node in nodes:
        values, states = own(number, node), list(node.sojourn.room.states)
        usage.time[:, states] += values[:, : len(states)]
        usage.flow[:, node.edges] += values[:, len(states) :]
    return usage


class FixedHistories:
    """The histories in which only fixed times have ended, up to `end`."""

    def __init__(self, graph: Graph, nodes: Sequence[Node], jumps: Jumps, start: Array, end: float) -> None:
        self._graph, self._nodes, self._slack = graph, nodes, SAME_TIME * end
        node, time, chance = jumps.arrivals(start, max(end, 1e-300))
        numbers, first = np.unique(node, return_index=True)
        self._arrivals = dict(
            zip(
                numbers.tolist(), zip(np.split(time, first[1:]), np.split(chance, first[1:]), strict=True), strict=False
            )
        )

    def _gathered(self, own: Callable[[int, Node], Array], count: int) -> Usage:
        return gathered(self._graph, ((number, self._nodes[number]) for number in self._arrivals), own, count)

    def totals(self, times: Array, discount: float) -> Usage:
        def own(number: int, node: Node) -> Array:
            arrived, chance = self._arrivals[number]
            since, weights = times[:, None] - arrived, chance * np.exp(-discount * arrived)
            ends, same = np.unique(np.clip(since, 0, node.sojourn.end), return_inverse=True)
            channels = weights @ node.sojourn.integrals(ends, discount)[same.reshape(since.shape)]
            flows = channels @ node.to_edges
            for time, rung in node.atom_flows:
                flows += np.outer((since + self._slack >= time) @ weights * np.exp(-discount * time), rung)
            return np.hstack([channels[:, : len(node.sojourn.room.states)], flows])

        return self._gathered(own, len(times))

    def rates(self, times: Array) -> Usage:
        """A flow that comes in jumps has no rate."""

        def own(number: int, node: Node) -> Array:
            arrived, chance = self._arrivals[number]
            since = times[:, None] - arrived
            row, column = np.nonzero((since >= -self._slack) & (since + self._slack < node.sojourn.end))
            channels = np.zeros((len(times), len(node.to_edges)))
            np.add.at(channels, row, node.sojourn.channels(np.maximum(since[row, column], 0)) * chance[column, None])
            with np.errstate(invalid="ignore"):
                flows = channels @ node.to_edges
            for _, rung in node.atom_flows:
                flows[:, rung > 0] = np.nan
            return np.hstack([channels[:, : len(node.sojourn.room.states)], flows])

        return self._gathered(own, len(times))
