"""The first failure of independent parts of which any one fails the system."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from desim.exact import timing
from desim.exact.graph import Graph, Solution, Unsolvable, Usage
from desim.exact.markov import MarkovSolution
from desim.model.laws import Array

GONE = 1e-13  # the reliability past which the rest of its integral is left out
SETTLED = 1e-9
MOST_DOUBLINGS, MOST_HALVINGS = 60, 6


def _constant_rate(solution: Solution) -> float | None:
    return solution.constant_exit_rate if isinstance(solution, MarkovSolution) else None


class SeriesSolution:
    """A `Solution` with one state, in which no part has left yet. It gives the reliability and its integral only."""

    method = "product of reliabilities"

    def __init__(self, parts: Sequence[tuple[Graph, Solution]], points: int = 12) -> None:
        self._parts, self._points = parts, points
        rates = [_constant_rate(own) for _, own in parts]  # a feeder has thousands of these
        self._rate = sum(graph.copies * (rate or 0.0) for (graph, _), rate in zip(parts, rates, strict=True))
        self._others = [part for part, rate in zip(parts, rates, strict=True) if rate is None]

    @cached_property
    def coarser(self) -> "SeriesSolution | None":
        if all(graph.is_markov for graph, _ in self._parts):
            return None
        return SeriesSolution([(graph, own.coarser or own) for graph, own in self._parts], self._points // 2 + 1)

    def _reliability(self, times: Array) -> Array:
        each = (np.clip(own.at(times).time.sum(axis=-1), 0, 1) ** graph.copies for graph, own in self._others)
        return np.asarray(math.prod(each) * np.exp(-self._rate * times))

    def at(self, times: Array) -> Usage:
        return Usage(self._reliability(times)[:, None], np.zeros((len(times), 0)))

    def mean_time_to_exit(self) -> float:
        if not self._others:
            return 1 / self._rate if self._rate else math.inf
        rate = self._rate + sum(graph.copies / max(own.mean_time_to_exit(), 1e-200) for graph, own in self._others)
        if not self._reliability(np.zeros(1))[0]:
            return 0.0
        bounds = timing.panels([graph for graph, _ in self._parts], 0.0, self._end(rate))
        total = self._integral(bounds)
        if self.coarser:
            return total
        for _ in range(MOST_HALVINGS):
            rough, total = total, self._integral(bounds := timing.halved(bounds))
            if abs(total - rough) <= SETTLED * total:
                return total
        raise Unsolvable("the integral of the system's reliability does not settle", ("system",))

    def _end(self, rate: float) -> float:
        end = 1 / rate if rate else 1.0
        for _ in range(MOST_DOUBLINGS):
            if self.resolves(end) < end:
                break
            if self._reliability(np.array([end]))[0] < GONE:
                return end
            end *= 2
        raise Unsolvable("the system's reliability cannot be followed until it has faded", ("system",))

    def _integral(self, bounds: Array) -> float:
        times, weights = timing.gauss(bounds, self._points)
        return float(weights @ self._reliability(times))

    def resolves(self, end: float) -> float:
        return min(own.resolves(end) for _, own in self._parts)

    def slack(self, start: float, end: float) -> float:
        return 0.0

    def long_run(self) -> Usage:
        raise Unsolvable("a product of reliabilities has no long run")

    def between(self, start: float, end: float, discount: float = 0.0) -> Usage:
        raise Unsolvable("a product of reliabilities has no totals over a window")
