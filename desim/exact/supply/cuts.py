"""What the loads of a network lack in many states at once, from its cuts. It mirrors `results/supply/flows.py`.

The least that a network leaves unserved is the most by which the loads behind any cut exceed its capacity. Each
vertex's capacity and supply, and each load, is a number or an array, and all are broadcast together.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

import numpy as np

from desim.exact.graph import Mask, Unsolvable
from desim.model.grid import KEY, Grid
from desim.model.laws import Array
from desim.model.reach import closure
from desim.model.rules import NONE
from desim.results.supply.flows import ROUNDING

MOST_CUTS = 4096
SAMPLE = ", or sample its states with desim sample"
Values = Sequence[Array | float]
Limits = Mapping[tuple[int, ...], Array | float]  # for the loads behind a cut, the most that can reach them


class Cuts:
    """`at` has the vertex of each load, in the order in which they are served. Switches count as closed."""

    def __init__(self, grid: Grid, at: Sequence[int]) -> None:
        self._vertices, self._at = grid.vertices, at
        found, pending = {frozenset[int]()}, [frozenset[int]()]
        while pending:
            side = pending.pop()
            for more in (*([vertex] for vertex in at), *(self._vertices[number].links for number in side)):
                if not side.issuperset(more) and (wider := self._widened(side, more)) not in found:
                    found.add(wider)
                    pending += [wider] * bool(wider)
            if len(found) > MOST_CUTS:
                raise Unsolvable(f"the network has over {MOST_CUTS:,} cuts, which is the limit", KEY, SAMPLE)
        self._sides = sorted(sorted(side) for side in found if side)

    def __len__(self) -> int:
        return len(self._sides)

    def _widened(self, side: frozenset[int], more: Iterable[int]) -> frozenset[int]:
        """The loads' side of a cut, which can only pass through units. Empty if it takes in a boundless source."""
        vertices = self._vertices
        added = closure(more, lambda number: vertices[number].links if vertices[number].unit == NONE else ())
        return frozenset() if any(vertices[n].source and vertices[n].unit == NONE for n in added) else side | added

    def limits(self, capacity: Values, supply: Values) -> Limits:
        """By vertex: the capacity of its unit, or infinity; and the sum of its feeds, or infinity for a source."""
        found: dict[tuple[int, ...], Array | float] = {}
        for side in self._sides:
            inside, limit = set(side), np.zeros(())
            for number in side:
                enclosed = inside.issuperset(self._vertices[number].links)
                limit = limit + (np.minimum(capacity[number], supply[number]) if enclosed else capacity[number])
            behind = tuple(load for load, vertex in enumerate(self._at) if vertex in inside)
            found[behind] = np.minimum(found.get(behind, math.inf), limit)
        return found

    def own(self, capacity: Values, supply: Values, wanted: Values) -> list[Array]:
        """What each load takes from the supply at its own vertex, before any other is served."""
        spare, taken = {vertex: np.minimum(capacity[vertex], supply[vertex]) for vertex in self._at}, []
        for vertex, megawatts in zip(self._at, wanted, strict=True):
            taken.append(np.minimum(megawatts, spare[vertex]))
            spare[vertex] = spare[vertex] - taken[-1]
        return taken


def shortfall(limits: Limits, wanted: Values) -> Array:
    """Of all loads together. Up to ROUNDING of their sum, it is rounding."""
    gaps = (sum(wanted[load] for load in behind) - limit for behind, limit in limits.items())
    return np.asarray(reduce(np.maximum, gaps, np.zeros(())))


def shared(limits: Limits, wanted: Values, own: Values) -> list[Array]:
    """What each load lacks: all take their `own` first, and then each in turn what it can still get."""
    least, before, found = ROUNDING * sum(wanted), np.zeros(()), []
    for turn in range(1, len(wanted) + 1):
        so_far = shortfall(limits, [*wanted[:turn], *own[turn:]])
        missing, before = so_far - before, so_far
        found.append(missing * (missing > least))
    return found


def is_dead(limits: Limits, load: int) -> Mask:
    """Whether no supply at all can reach it."""
    return np.asarray(reduce(np.logical_or, (limit == 0 for behind, limit in limits.items() if load in behind), False))
