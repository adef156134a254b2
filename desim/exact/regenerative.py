"""Semi-Markov and regenerative processes: graphs whose states have clocks."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from desim.exact import chains
from desim.exact.graph import START, Graph, Mask, Usage
from desim.exact.nodes import Node, Nodes
from desim.exact.renewal import FixedHistories, Jumps, Lattice, gathered
from desim.model.laws import Array

POINTS, COARSE_POINTS = 32, 22  # of an interpolation
STEPS = 3200  # of the finest lattice
PERIODS = 200  # of fixed times, that a lattice can tell apart
BLUR = 1 / 12  # of an interpolated time: the width of a blurred jump
SETTLED = 1e-8
FORGOTTEN = 36.0  # the discount's exponent past which nothing counts


def _mixed(*terms: tuple[float, Usage]) -> Usage:
    return Usage(*(sum(weight * getattr(usage, side) for weight, usage in terms) for side in ("time", "flow")))  # type: ignore[arg-type]


class RegenerativeSolution:
    def __init__(self, graph: Graph, cut: Mask | None = None, finer: "RegenerativeSolution | None" = None) -> None:
        self._graph, self._cut = graph, np.zeros(len(graph.source), bool) if cut is None else cut
        self._finer, self._steps = finer, STEPS // 2 if finer else STEPS
        shared = finer is not None and not finer._all.interpolated
        self._all: Nodes = (
            finer._all if finer and shared else Nodes(graph, self._cut, COARSE_POINTS if finer else POINTS)
        )
        self._lattices: dict[tuple[float, int, bool], Lattice] = finer._lattices if finer and shared else {}
        self.nodes = self._all.nodes
        self._start = np.zeros(len(self.nodes))
        for node, edge in self._all.start:
            self._start[node] += graph.weight[edge]

    @property
    def method(self) -> str:
        plain = all(
            len(node.sojourn.room.states) == 1 and (not any(node.ages.values()) or node.origin == number)
            for number, node in enumerate(self.nodes)
        )
        return "semi-Markov process" if plain else "Markov regenerative process"

    @cached_property
    def coarser(self) -> "RegenerativeSolution | None":
        return None if self._finer else RegenerativeSolution(self._graph, self._cut, self)

    @cached_property
    def _visits(self) -> list[Array]:
        """For each node, the hours in its room's states and then the flows of one visit."""
        visits = []
        for node in self.nodes:
            channels = node.sojourn.samples[1].sum(axis=0)
            flows = sum((own for _, own in node.atom_flows), channels @ node.to_edges)
            visits.append(np.concatenate([channels[: len(node.sojourn.room.states)], flows]))
        return visits

    @cached_property
    def hours(self) -> Array:
        """The mean length of a visit to each node."""
        return np.array(
            [own[: len(node.sojourn.room.states)].sum() for node, own in zip(self.nodes, self._visits, strict=True)]
        )

    @cached_property
    def embedded(self) -> sparse.csr_array:
        entries: list[tuple[int, int, float]] = []
        for number, node in enumerate(self.nodes):
            for targets, density in node.kernel(*node.sojourn.samples):
                entries += zip([number] * len(targets), targets, density.sum(axis=0).tolist(), strict=True)
            entries += ((number, target, chance) for _, target, chance in node.jumps)
        rows, columns, chances = np.array([entry for entry in entries if entry[2]]).reshape(-1, 3).T
        return sparse.csr_array((chances, (rows.astype(int), columns.astype(int))), shape=(len(self.nodes),) * 2)

    @cached_property
    def _long_run(self) -> Usage:
        visits = chains.long_run(self.embedded, self._start, self.hours)
        usage = gathered(
            self._graph, enumerate(self.nodes), lambda number, _: visits[number] * self._visits[number][None], 1
        )
        return Usage(usage.time[0], usage.flow[0])

    def long_run(self) -> Usage:
        return self._long_run

    def mean_time_to_exit(self) -> float:
        def exits(node: Node, own: Array) -> float:
            return float(own[len(node.sojourn.room.states) :] @ self._cut[node.edges])

        if not self.nodes:
            return 0.0
        leaving = np.array(list(map(exits, self.nodes, self._visits)))
        return chains.mean_time_to_exit(self.embedded, leaving, self._start, self.hours)

    @cached_property
    def _jumps(self) -> Jumps:
        return Jumps(self.nodes)

    @property
    def _span(self) -> float:
        return PERIODS * self._jumps.period or math.inf

    def _from_zero(self, times: Array, discount: float | None, apart: bool = True) -> Usage:
        """Totals up to these times, or without a `discount` the values at them.

        The lattice's error goes with the square of its step, so two lattices cancel most of it. Interpolation blurs
        a jump, and then all meshes agree on half of it; so the coarser one looks a little later, where that shows.
        """
        later = times + self._all.interpolated * BLUR * (times > 0) * bool(self._finer)
        terms = []
        if apart:
            fixed = FixedHistories(self._graph, self.nodes, self._jumps, self._start, float(times.max()))
            terms.append((1.0, fixed.rates(times) if discount is None else fixed.totals(times, discount)))
        for weight, steps in ((4 / 3, self._steps), (-1 / 3, self._steps // 2)) if later.any() and self.nodes else ():
            if (key := (float(later.max()), steps, apart)) not in self._lattices:
                self._lattices[key] = Lattice(self._graph, self.nodes, self._start, *key)
            lattice = self._lattices[key]
            if discount is None:
                terms.append((weight, lattice.rates(later)))
            else:
                terms.append((weight * np.ptp(times) / (np.ptp(later) or 1), lattice.totals(later, discount)))
        return _mixed(*terms)

    @cached_property
    def _has_settled(self) -> bool:
        """Whether the long run has been reached by the end of the span."""
        if self._finer:
            return self._finer._has_settled
        if self._cut.any():
            return False
        times = self._span * np.linspace(0.9, 1, 81)
        late, final = self._from_zero(times, None).time, self._long_run.time
        return bool((abs(late - final) <= 100 * SETTLED * final + 1e-14).all())

    def resolves(self, end: float) -> float:
        return end if end <= self._span or self._has_settled else self._span

    def slack(self, start: float, end: float) -> float:
        return 0.0 if self.resolves(end) == end else self._jumps.period / (end - start)

    def at(self, times: Array) -> Usage:
        within = np.minimum(times, self._span)
        usage, late = self._from_zero(within, None), times > self._span
        if late.any():
            usage.time[late] = self._long_run.time if self._has_settled else np.nan
            usage.flow[late] = self._long_run.flow if self._has_settled else np.nan
        return usage

    def between(self, start: float, end: float, discount: float = 0.0) -> Usage:
        end = min(end, start + FORGOTTEN / discount) if discount else end
        resolved = self.resolves(end) == end
        times = np.minimum([start, end], self._span if resolved else end)
        totals = self._from_zero(times, discount, resolved)
        usage = Usage(totals.time[1] - totals.time[0] * (start > 0), totals.flow[1] - totals.flow[0] * (start > 0))
        if start == 0:
            first = self._graph.source == START
            usage.flow[first] = self._graph.weight[first]
        if resolved and end > self._span:
            since = max(start, self._span)
            hours = (
                math.exp(-discount * since) * -math.expm1(-discount * (end - since)) / discount
                if discount
                else end - since
            )
            usage = _mixed((1.0, usage), (hours, self._long_run))
        return usage
