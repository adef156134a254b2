"""Minimal cut sets, as a zero-suppressed diagram (Rauzy), from which the likeliest are drawn without listing all."""

import heapq
from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import count
from typing import Generic, NamedTuple, TypeVar

from desim.exact.logic.diagram import FALSE, TRUE, Diagram, Nodes
from desim.model.laws import Array

K = TypeVar("K")
V = TypeVar("V")
NO_SETS, EMPTY_SET = FALSE, TRUE


class Cut(NamedTuple):
    chance: float  # that all its units are so at once
    units: tuple[tuple[int, float], ...]  # with their levels


class _Recursion(Generic[K, V]):
    """A function that remembers its results, and yields where it would call itself, so that depth does not matter."""

    def __init__(self, step: Callable[[K], Generator[K, V, V]], spend: Callable[[], None]) -> None:
        self._step, self._spend, self._known = step, spend, dict[K, V]()

    def __call__(self, first: K) -> V:
        known = self._known
        calls: list[tuple[K, Generator[K, V, V], K | None]] = (
            [] if first in known else [(first, self._step(first), None)]
        )
        while calls:
            key, call, asked = calls.pop()
            try:
                asked = next(call) if asked is None else call.send(known[asked])
                while asked in known:
                    asked = call.send(known[asked])
                calls += (key, call, asked), (asked, self._step(asked), None)
            except StopIteration as stop:
                self._spend()
                known[key] = stop.value
        return known[first]


class CutSets:
    """A family of sets is a node. Its first child holds the sets with none of that level's units."""

    def __init__(self, diagram: Diagram, weights: Sequence[Array]) -> None:
        self._diagram, self._weights = diagram, weights
        self._level, self._children = [diagram.bottom] * 2, list[Nodes]([(), ()])
        self._nodes: dict[tuple[int, Nodes], int] = {}
        self._sizes = [0, 1]
        self._branches: dict[int, list[Cut]] = {}
        self._waiting: dict[int, list[tuple[float, int, int, Cut]]] = {}
        self._minimal = _Recursion(self._find_minimal, diagram.spend)
        self._without = _Recursion(self._find_without, diagram.spend)
        self._ranked = _Recursion(self._find_ranked, diagram.spend)

    def how_many(self, function: int) -> int:
        return self._sizes[self._minimal(function)]

    def likeliest(self, function: int) -> Iterator[Cut]:
        family = self._minimal(function)
        for rank in count():
            if rank == self._sizes[family]:
                return
            yield self._ranked((family, rank))[0]

    def _node(self, level: int, children: Nodes) -> int:
        if not any(children[1:]):
            return children[0]
        if (node := self._nodes.setdefault((level, children), len(self._level))) == len(self._level):
            self._level.append(level)
            self._children.append(children)
            self._sizes.append(sum(self._sizes[child] for child in children))
        return node

    def _find_minimal(self, function: int) -> Generator[int, int, int]:
        if function <= TRUE:
            return function
        level, families, kept = self._diagram.level[function], [], []
        for child in self._diagram.children[function]:
            families.append((yield child))
        for family, milder in zip(families, self._diagram.roles[level].below, strict=True):
            for other in milder[:-1]:
                family = self._without((family, families[other]))
            kept.append(family)
        return self._node(level, tuple(kept))

    def _find_without(self, pair: tuple[int, int]) -> Generator[tuple[int, int], int, int]:
        """The sets of one family that hold no set of another, in which no set holds another."""
        family, others = pair
        if family in (NO_SETS, others) or others == EMPTY_SET:
            return NO_SETS
        if others == NO_SETS or family == EMPTY_SET:
            return family
        if (level := self._level[family]) > self._level[others]:
            return (yield family, self._children[others][0])
        kept = []
        for child, milder in zip(self._children[family], self._diagram.roles[level].below, strict=True):
            for other in [self._children[others][n] for n in milder] if level == self._level[others] else [others]:
                child = yield child, other
            kept.append(child)
        return self._node(level, tuple(kept))

    def _branch(self, level: int, condition: int) -> Cut:
        """What a condition adds to a set. Its other units may be as they like."""
        if level not in self._branches:
            role, variable = self._diagram.roles[level], self._diagram.order[level]
            chances = [0.0] * len(role.conditions)
            for weight, milder in zip(self._weights[variable.part][:, 0].tolist(), role.below, strict=True):
                for other in milder:
                    chances[other] += weight
            units = (
                tuple(pair for pair in zip(variable.units, own, strict=True) if pair[1]) for own in role.conditions
            )
            self._branches[level] = list(map(Cut, [1.0, *chances[1:]], units))
        return self._branches[level][condition]

    def _find_ranked(
        self, key: tuple[int, int]
    ) -> Generator[tuple[int, int], tuple[Cut, int, int], tuple[Cut, int, int]]:
        """The set of this rank, and the child and the rank there that it came from. Ranks are asked for in turn."""
        family, rank = key
        if family == EMPTY_SET:
            return Cut(1.0, ()), 0, 0
        children, waiting = self._children[family], self._waiting.setdefault(family, [])
        if rank:
            _, taken, place = yield family, rank - 1
        for condition, own in [(taken, place + 1)] if rank else [(n, 0) for n in range(len(children))]:
            if own < self._sizes[children[condition]]:
                rest, first = (yield children[condition], own)[0], self._branch(self._level[family], condition)
                cut = Cut(first.chance * rest.chance, first.units + rest.units)
                heapq.heappush(waiting, (-cut.chance, condition, own, cut))
        _, condition, own, cut = heapq.heappop(waiting)
        return cut, condition, own
