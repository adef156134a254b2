"""The chances of a diagram's functions, how often they become true, and what each unit adds to them.

A chance is a sum of products, and so keeps its digits however small it is.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from desim.exact.graph import Indices, Mask
from desim.exact.logic.diagram import FALSE, TRUE, Diagram
from desim.exact.logic.variables import Conditions
from desim.model.laws import Array

BATCH = 1_000_000  # nodes times moments
Pairs = Callable[[Conditions], Sequence[tuple[int, int]]]


class _Layer(NamedTuple):
    level: int
    part: int
    rows: slice
    children: Indices  # rows, for each node and condition
    rises: Indices  # and for each pair of conditions: the function that is true in the second alone


class Weighing:
    """The nodes under some roots, as rows of a table, from the bottom up. Weights and rates are given for each role."""

    def __init__(self, diagram: Diagram, roots: Sequence[int], pairs: Pairs = lambda _: ()) -> None:
        self.diagram, level, children = diagram, diagram.level, diagram.children
        asked, rises = [pairs(role) for role in diagram.roles], dict[int, list[int]]()
        for node in sorted(own := diagram.under(roots)):
            rises[node] = [diagram.choose(children[node][a], FALSE, children[node][b]) for a, b in asked[level[node]]]
        nodes = sorted(own | diagram.under(n for row in rises.values() for n in row), key=lambda n: (-level[n], n))
        rows = {node: row for row, node in enumerate([FALSE, TRUE, *nodes])}
        self.size, self._roots, self._layers = len(rows), np.array([rows[root] for root in roots]), list[_Layer]()
        for at, group in groupby(nodes, level.__getitem__):
            layer, idle = list(group), [FALSE] * len(asked[at])
            below = np.array([[rows[child] for child in children[node]] for node in layer])
            risen = np.array([[rows[n] for n in rises.get(node, idle)] for node in layer], np.intp)
            span = slice(rows[layer[0]], rows[layer[-1]] + 1)
            self._layers.append(_Layer(at, diagram.order[at].part, span, below, risen))

    @classmethod
    def with_frequencies(cls, diagram: Diagram, roots: Sequence[int]) -> "Weighing":
        return cls(diagram, roots, lambda role: () if role.monotone else role.pairs)

    @property
    def levels(self) -> list[int]:
        """Those of the variables that matter."""
        return [layer.level for layer in self._layers]

    def _batches(self, moments: int) -> Iterator[slice]:
        step = max(1, BATCH // self.size)
        return (slice(first, first + step) for first in range(0, moments, step))

    def _chances(self, weights: Sequence[Array], batch: slice, of: int = TRUE) -> Array:
        table = np.zeros((self.size, weights[0][:, batch].shape[1]))
        table[of] = 1.0
        for layer in self._layers:
            table[layer.rows] = np.einsum("nkt,kt->nt", table[layer.children], weights[layer.part][:, batch])
        return table

    def chances(self, weights: Sequence[Array]) -> Array:
        """Roots by moments."""
        return np.hstack([self._chances(weights, batch)[self._roots] for batch in self._batches(weights[0].shape[1])])

    def figures(self, weights: Sequence[Array], rates: Sequence[Array]) -> Array:
        """For each root and moment: its chance, the rate at which it becomes true, and that rate without plans."""
        return np.concatenate([self._figures(weights, rates, own) for own in self._batches(weights[0].shape[1])], 2)

    def _figures(self, weights: Sequence[Array], rates: Sequence[Array], batch: slice) -> Array:
        monotone, true = self.diagram.variables.monotone, self._chances(weights, batch)
        false = self._chances(weights, batch, FALSE) if monotone else true
        counts = np.zeros((self.size, 2, true.shape[1]))
        for layer in self._layers:
            found = np.einsum("nkct,kt->nct", counts[layer.children], weights[layer.part][:, batch])
            for pair, (a, b) in enumerate(self.diagram.roles[layer.level].pairs):
                if monotone:  # of the two ways to take the difference, that of the smaller chances
                    before, after = layer.children[:, a], layer.children[:, b]
                    rise = np.where(true[after] < 0.5, true[after] - true[before], false[before] - false[after])
                else:
                    rise = true[layer.rises[:, pair]]
                found += np.where(rise[:, None] > 0, rise[:, None] * rates[layer.part][pair, :, batch], 0.0)
            counts[layer.rows] = found
        return np.concatenate([true[self._roots, None], counts[self._roots]], axis=1)

    def holds(self, conditions: Callable[[int], Indices]) -> Mask:
        """The first root, given the conditions at each level, which are broadcast together."""
        rows = np.array(self._roots[0])
        for layer in reversed(self._layers):
            places, size = rows - layer.rows.start, len(layer.children)
            onward = layer.children[np.clip(places, 0, size - 1), conditions(layer.level)]
            rows = np.where((places >= 0) & (places < size), onward, rows)
        return np.asarray(rows == TRUE)

    def passages(self, weights: Sequence[Array], stakes: Array) -> Iterator[tuple[int, Array]]:
        """At one moment: what each pair of a level turns true, in sums of the roots with these stakes."""
        true, reach = self._chances(weights, slice(1))[:, 0], np.zeros((self.size, stakes.shape[1]))
        np.add.at(reach, self._roots, stakes)
        for layer in reversed(self._layers):
            own = reach[layer.rows]
            np.add.at(reach, layer.children, own[:, None] * weights[layer.part])
            yield layer.level, true[layer.rises].T @ own


def savings(diagram: Diagram, roots: Sequence[int], weights: Sequence[Array], stakes: Array) -> dict[int, Array]:
    """For each unit that matters, by how much each sum of the roots would fall if it were always sound."""

    def mendings(role: Conditions) -> list[tuple[int, int, int]]:
        places = range(len(role.conditions[0]))
        return [(n, sound, own) for n in places for own, sound in enumerate(role.mended(n)) if own != sound]

    def pairs(role: Conditions) -> list[tuple[int, int]]:
        harms = [(sound, own) for _, sound, own in mendings(role)]
        return harms + [(own, sound) for sound, own in harms if not role.monotone]

    found: dict[int, Array] = {}
    for level, turned in Weighing(diagram, roots, pairs).passages(weights, stakes):
        variable, listed = diagram.order[level], mendings(diagram.roles[level])
        net = turned if len(turned) == len(listed) else turned[: len(listed)] - turned[len(listed) :]
        for (place, _, own), row in zip(listed, net, strict=True):
            unit = variable.units[place]
            found[unit] = found.get(unit, 0.0) + weights[variable.part][own, 0] * row
    return found
