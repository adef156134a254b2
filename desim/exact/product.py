"""The joint chain of independent Markov parts, up to the system's first failure."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from desim.exact.changes import Changes, order_matters
from desim.exact.explore import explore
from desim.exact.graph import START, Graph, Indices, Label, Mask, Member, Unsolvable
from desim.model.fleet import Fleet
from desim.model.laws import Array
from desim.results.layout import Layout

Edges = tuple[Indices, Indices, Array, Mask]  # sources, targets, weights, and whether the system fails
Down = Callable[[Sequence[Indices]], Mask]  # the system, with each part at these signatures, broadcast together


def joint_states(graphs: Sequence[Graph]) -> int:
    """With the copies of each part lumped."""
    return math.prod(math.comb(graph.size + graph.copies - 1, graph.copies) for graph in graphs)


def check_joint(roles: Sequence[Changes], states: int, most: int) -> None:
    for clocks in (clocks for role in roles for clocks in role.graph.clocks.values()):
        raise Unsolvable("the first failure of a system of independent units needs exponential times", clocks[0].key)
    if states > most:
        cause = f"the system's first failure needs a chain of over {most:,} states, which is the limit"
        raise Unsolvable(cause, ("system",))
    if order_matters(roles) and any(r.is_harmful(s) and not s.planned for r in roles for s in r.first_steps):
        raise Unsolvable("several independent units change at time 0, and their order matters", ("system",))


def joint_chain(roles: Sequence[Changes], down: Down) -> tuple[Graph, Mask]:
    """Of one copy for each role: the states that come before the first failure, and the edges on which it comes."""
    product = _Product(down, roles)
    edges = [product.first_edges(), *(edges for part in range(len(roles)) for edges in product.edges(part))]
    source, target, weight, cut = map(np.concatenate, zip(*edges, strict=True))
    return _reached(roles, product.size, (source, target, weight, cut))


def first_capacity(fleet: Fleet, unit: int, pretend: bool = True) -> float:
    """At time 0. We may `pretend` that a planned outage is over."""
    entry = fleet.entry_of[unit]
    states = [entry.rules.states[state] for state in entry.start.states]
    if not any(state.status for state in states):
        return min((state.capacity for state in states), default=math.inf)
    return entry.reach.capacities[1] if pretend and not any(state.faulty for state in states) else 0.0


def lumped(graph: Graph, layout: Layout) -> Graph:
    return explore([Member(member.entry, member.units, len(member.units)) for member in graph.members], layout)


class _Product:
    """A state's number has a digit for each part, the first part's being the lowest."""

    def __init__(self, down: Down, roles: Sequence[Changes]) -> None:
        self._down, self._roles = down, roles
        self._strides = np.cumprod([1, *(role.graph.size for role in roles)])
        self.size = int(self._strides[-1])

    def _signatures(self, states: Indices) -> list[Indices]:
        return [
            r.of_state[states // stride % r.graph.size] for r, stride in zip(self._roles, self._strides, strict=False)
        ]

    def _fails(self, part: int, edges: Indices, others: Sequence[Indices]) -> Mask:
        """For some edges of a part (rows), and some signatures of the other parts (columns)."""
        role, fails = self._roles[part], np.zeros((len(edges), len(others[part])), bool)
        moves = np.isin(role.moves.edge, edges) & ~role.moves.planned
        own, places = np.unique([role.moves.before[moves], role.moves.after[moves]], return_inverse=True)
        chosen = [*others[:part], own[:, None], *others[part + 1 :]]
        down = self._down(chosen)
        before, after = places.reshape(2, -1)
        np.logical_or.at(fails, np.searchsorted(edges, role.moves.edge[moves]), down[after] & ~down[before])
        return fails

    def edges(self, part: int) -> Iterator[Edges]:
        graph, stride, states = self._roles[part].graph, self._strides[part], np.arange(self.size)
        rest, own = states[states // stride % graph.size == 0], (graph.source != START).nonzero()[0]
        source, target = (np.add.outer(ends[own] * stride, rest).ravel() for ends in (graph.source, graph.target))
        yield (
            source,
            target,
            graph.weight[own].repeat(len(rest)),
            self._fails(part, own, self._signatures(rest)).ravel(),
        )

    def first_edges(self) -> Edges:
        """The parts take their steps at time 0 one after the other."""
        target, weight, cut = np.zeros(1, np.intp), np.ones(1), np.zeros(1, bool)
        for part, role in enumerate(self._roles):
            own = (role.graph.source == START).nonzero()[0]
            waiting = [np.full(len(target), other.of_state[START]) for other in self._roles[part:]]
            cut = (cut | self._fails(part, own, [*self._signatures(target)[:part], *waiting])).ravel()
            target = np.add.outer(role.graph.target[own] * self._strides[part], target).ravel()
            weight = np.outer(role.graph.weight[own], weight).ravel()
        return np.full(len(target), START), target, weight, cut


def _reached(roles: Sequence[Changes], size: int, edges: Edges) -> tuple[Graph, Mask]:
    source, target, weight, cut = edges
    links = sparse.csr_array((np.ones((~cut).sum()), (source[~cut] + 1, target[~cut] + 1)), shape=(size + 1,) * 2)
    reached = np.zeros(size + 1, bool)  # START comes first
    reached[csgraph.breadth_first_order(links, 0, return_predecessors=False)] = True
    numbers, kept = reached.cumsum() - 2, reached[source + 1]
    source, target, weight, cut = numbers[source[kept] + 1], numbers[target[kept] + 1], weight[kept], cut[kept]
    members, size = tuple(member for role in roles for member in role.graph.members), max(int(reached.sum()) - 1, 1)
    graph = Graph(
        *(members, size, source, np.where(cut, 0, target), weight, np.zeros_like(source), [Label((), (), frozenset())]),
        *(np.zeros(size + 1, np.intp), [()], {}, {}, {}, source != START),
    )
    return graph, cut
