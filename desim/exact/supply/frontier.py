"""Which vertices of a mesh are reached from its entry, by a sweep that remembers only how its frontier is joined."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from desim.exact.graph import Unsolvable
from desim.exact.logic.diagram import FALSE, TRUE, Diagram

MOST_STATES = 60_000
FED, DEAD = 0, -1  # labels on the frontier; the groups that are neither count from 1
Links = Mapping[int, Collection[int]]
State = tuple[int, ...]


class _Way(NamedTuple):
    """Past one vertex."""

    state: int
    labels: tuple[int, ...]  # what becomes of each group, and last of the vertex; DEAD if it is left behind


def _distances(links: Links, start: int) -> dict[int, int]:
    found, queue = {start: 0}, [start]
    for vertex in queue:
        for other in (other for other in links[vertex] if other not in found):
            found[other] = found[vertex] + 1
            queue.append(other)
    return found


def _swept(links: Links, start: int) -> tuple[float, list[int]]:
    """An order that keeps the frontier narrow, and a measure of the work that it leaves."""
    distance, waiting = _distances(links, start), {vertex: len(own) for vertex, own in links.items()}
    order, near, width, work = dict[int, None](), {start}, 0, 0.0

    def growth(vertex: int) -> int:
        return (waiting[vertex] > 0) - sum(other in order and waiting[other] == 1 for other in links[vertex])

    while near:
        vertex = min(near, key=lambda own: (growth(own), distance[own], own))
        width, order[vertex] = width + growth(vertex), None
        work += 3.0 ** min(width, 100)
        for other in links[vertex]:
            waiting[other] -= 1
        near = {other for other in (*near, *links[vertex]) if other not in order}
    return work, list(order)


class Mesh:
    """`links` join its vertices, without the entry. Those in `fed` touch the entry, and only `fallible` ones fail."""

    def __init__(self, links: Links, fed: Collection[int], fallible: Collection[int]) -> None:
        starts = [min(fed)]
        for _ in range(2):
            starts.append(next(reversed(_distances(links, starts[-1]))))
        self.order = min(_swept(links, start) for start in dict.fromkeys(starts))[1]
        self._layers: list[list[tuple[_Way, _Way]]] = []
        place, frontier, states = {vertex: n for n, vertex in enumerate(self.order)}, list[int](), list[State]([()])
        last, left = {vertex: max(map(place.__getitem__, own), default=0) for vertex, own in links.items()}, MOST_STATES
        for number, vertex in enumerate(self.order):
            if (left := left - len(states)) < 0:
                cause = (
                    f"the network is too meshed: a sweep over it has over {MOST_STATES:,} states, which is the limit"
                )
                raise Unsolvable(cause, ("system", "network", "links"))
            touched = [n for n, other in enumerate(frontier) if other in links[vertex]]
            kept = [n for n, other in enumerate([*frontier, vertex]) if last[other] > number]
            following, layer = dict[State, int](), []
            for state in states:
                joined = {state[n] for n in touched} - {DEAD} | ({FED} if vertex in fed else set())
                up = _passed(state, joined, kept, following)
                layer.append((up, _passed(state, None, kept, following) if vertex in fallible else up))
            self._layers.append(layer)
            frontier, states = [[*frontier, vertex][n] for n in kept], list(following)

    def reached(self, diagram: Diagram, works: Mapping[int, int], targets: Collection[int]) -> dict[int, int]:
        """For each target, as a function; `works` has that of each vertex on its own."""
        found, groups = {}, [[TRUE, FALSE]]  # for each state and label: whether that group comes to be fed
        for number in reversed(range(len(self.order))):
            vertex, layer = self.order[number], self._layers[number]
            test = works[vertex]
            diagram.spend(len(layer))
            if vertex in targets:
                own = [diagram.choose(test, groups[up.state][up.labels[-1]], FALSE) for up, _ in layer]
                found[vertex] = self._from_start(diagram, works, number, own)
            groups = [
                [
                    *(
                        diagram.choose(test, groups[up.state][one], groups[down.state][other])
                        for one, other in zip(up.labels[:-1], down.labels, strict=False)
                    ),
                    FALSE,  # found by DEAD, as an index
                ]
                for up, down in layer
            ]
        return found

    def _from_start(self, diagram: Diagram, works: Mapping[int, int], number: int, functions: Sequence[int]) -> int:
        for earlier in reversed(range(number)):
            test, layer = works[self.order[earlier]], self._layers[earlier]
            functions = [diagram.choose(test, functions[up.state], functions[down.state]) for up, down in layer]
        return functions[0]


def _passed(state: State, joined: set[int] | None, kept: Sequence[int], following: dict[State, int]) -> _Way:
    """The vertex joins these groups, or is dead."""
    fresh = max([FED, *state]) + 1
    own = DEAD if joined is None else min(joined, default=fresh)
    merged = [own if joined and label in joined else label for label in range(fresh)]
    labels, names = [*(DEAD if label == DEAD else merged[label] for label in state), own], {DEAD: DEAD, FED: FED}
    after = tuple([names.setdefault(labels[n], len(names) - 1) for n in kept])
    return _Way(following.setdefault(after, len(following)), tuple([names.get(n, DEAD) for n in (*merged, own)]))
