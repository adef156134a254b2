"""The solution of a graph whose edges are all exponential."""

from functools import cached_property

import numpy as np

from desim.exact import chains, transients
from desim.exact.graph import START, Graph, Mask, Usage
from desim.exact.links import linked
from desim.model.laws import Array


class MarkovSolution:
    """A `Solution`. An edge that is `cut` has its flow, but leads nowhere."""

    method = "Markov chain"
    coarser = None

    def __init__(self, graph: Graph, cut: Mask | None = None) -> None:
        source, target, weight = graph.source, graph.target, graph.weight
        first, cut = source == START, np.zeros(len(source), bool) if cut is None else cut
        moving, leaving, entering = ~first & ~cut, ~first & cut, first & ~cut
        self.links = linked(graph.size, source[moving], target[moving], weight[moving])
        self._moving = source[moving]
        self.exits = np.bincount(source[leaving], weight[leaving], graph.size).astype(float)
        self.start = np.bincount(target[entering], weight[entering], graph.size).astype(float)
        self._source, self._rates, self._at_start = source, np.where(first, 0.0, weight), np.where(first, weight, 0.0)

    @property
    def constant_exit_rate(self) -> float | None:
        """If it starts in one state, and leaves that only by its exit."""
        first = int(self.start.argmax())
        return float(self.exits[first]) if self.start[first] == 1 and first not in self._moving else None

    def long_run(self) -> Usage:
        return self._usage(self._shares)

    @cached_property
    def _shares(self) -> Array:
        if not self.exits.any():
            return chains.long_run(self.links, self.start)
        with_exit = self.links.with_state(self.exits, np.zeros(self.links.size))
        return chains.long_run(with_exit, np.append(self.start, 0.0))[:-1]

    def between(self, start: float, end: float, discount: float = 0.0) -> Usage:
        usage = self._usage(transients.occupancy(self.links, self.exits, self.start, start, end, discount))
        return usage if start else Usage(usage.time, usage.flow + self._at_start)

    def at(self, times: Array) -> Usage:
        transients.check_values(len(times), len(self._source))
        return self._usage(transients.propagate(self.links, self.exits, self.start, times))

    def mean_time_to_exit(self) -> float:
        return chains.mean_time_to_exit(self.links, self.exits, self.start)

    def resolves(self, end: float) -> float:
        return end

    def slack(self, start: float, end: float) -> float:
        return 0.0

    def _usage(self, time: Array) -> Usage:
        flow = time[..., self._source]
        flow *= self._rates
        return Usage(time, flow)
