"""What independent parts have in common through time: the calendar, and the panels on which they are integrated."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from desim.exact.changes import Changes
from desim.exact.graph import Clock, Graph, Indices, Usage
from desim.model import laws
from desim.model.laws import Array

Names = frozenset[tuple[int, int]]
EVEN_PANELS = 64  # where there are clocks
MOST_BREAKS = 400  # from one fixed time


def _fixed(graph: Graph, state: int) -> list[Clock]:
    return [clock for clock in graph.clocks.get(state, ()) if clock.running and isinstance(clock.law, laws.Discrete)]


def calendar_clock(role: Changes, long_run: Usage) -> Clock | None:
    """A fixed time that may keep this part in step with the calendar for ever, if that shows in its capacity."""
    graph, used = role.graph, (long_run.flow > 0).nonzero()[0]
    if graph.is_markov or not (long_run.flow[role.moves.edge] > 0).any():
        return None
    links = sparse.csr_array((np.ones(len(used)), (graph.source[used], graph.target[used])), (graph.size,) * 2)
    classes = csgraph.connected_components(links, directed=False)[1]
    free = {classes[state] for state in _losing_step(graph, used)}
    return next((c for state in graph.source[used] if classes[state] not in free for c in _fixed(graph, state)), None)


def _losing_step(graph: Graph, used: Indices) -> Iterator[int]:
    """States in which the calendar can be forgotten.

    After an edge at a random moment, only the fixed times that were running remember it. Each forgets if it is
    dropped before it rings, or is paused for a random time.
    """
    rung = {edge: names for (_, names), edges in graph.rings.items() for edge in edges}
    leaving: dict[int, list[tuple[int, Names, Names]]] = {}
    pending: list[tuple[int, Names]] = []
    for edge in used.tolist():
        source, target, kept = int(graph.source[edge]), int(graph.target[edge]), graph.labels[graph.label[edge]].kept
        fixed = frozenset(clock.name for clock in _fixed(graph, source))
        ringing = fixed & rung.get(edge, frozenset())
        leaving.setdefault(source, []).append((target, ringing, kept if ringing else kept & fixed))
        pending += [] if ringing else [(target, kept & fixed)]
    seen = set(pending)
    while pending:
        state, remembering = pending.pop()
        if not remembering:
            yield state
        onward = {(to, remembering & kept) for to, ringing, kept in leaving.get(state, ()) if not ringing & remembering}
        pending += onward - seen
        seen |= onward


def panels(graphs: Sequence[Graph], start: float, end: float) -> Array:
    """Their bounds double from the time scale of the quickest change, and meet the multiples of fixed times."""
    pace = sum(g.copies * np.bincount(g.source[g.exponential], g.weight[g.exponential], 1).max() for g in graphs)
    clocks = {clock.law for graph in graphs for own in graph.clocks.values() for clock in own}
    doublings = max(math.ceil(math.log2(max(pace * end, 1))), 12 * bool(clocks))
    bounds = [end / 2.0 ** np.arange(doublings + 1), np.linspace(start, end, EVEN_PANELS + 1 if clocks else 2)]
    fixed = {value for law in clocks if isinstance(law, laws.Discrete) for value in law.values if 0 < value < end}
    for period in (value for value in fixed if end / value <= MOST_BREAKS):
        bounds += [
            np.arange(0, end, period) + delay for delay in (0, *(v for v in fixed if v < period and len(fixed) < 6))
        ]
    return np.unique(np.clip(np.concatenate(bounds), start, end))


def halved(bounds: Array) -> Array:
    return np.sort(np.append(bounds, (bounds[1:] + bounds[:-1]) / 2))


def gauss(bounds: Array, points: int) -> tuple[Array, Array]:
    """Times and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    halves = np.diff(bounds)[:, None] / 2
    return (bounds[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()
