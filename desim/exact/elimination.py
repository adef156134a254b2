"""The stationary vector by the elimination of Grassmann, Taksar and Heyman.

A pivot is the sum of the rates out of its state, so nothing is subtracted and no digits cancel. States go a block at
a time, and only the front is held densely: the states that are linked to one that has gone.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from operator import mul
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas
from scipy.sparse import csgraph

from desim.exact.graph import Indices, Unsolvable
from desim.exact.links import Links
from desim.model.laws import Array

TINY = 1e-300
HANDFUL = 14  # states
RANGE = 1e4  # of the weights in hand; beyond it they are rescaled


class Block(NamedTuple):
    """Eliminated states, which come first in `front`: the rates into each from those after it, and out of each."""

    front: Indices
    inflows: Array
    pivots: list[float]


def eliminate_densely(rates: Array) -> Array:
    size = len(rates)
    if size <= HANDFUL and (weights := _in_lists(rates.tolist())):
        return np.asarray(np.divide(weights, sum(weights)))
    return _substitute([Block(np.arange(size), rates.T, _pivots(rates, size - 1))], size)


def _in_lists(rates: list[list[float]]) -> list[float] | None:
    """The same without numpy's cost for each call. None if the weights span too much for plain floats."""
    columns = []
    while len(rates) > 1:
        *row, _ = rates.pop()
        pivot = sum(row) or TINY
        columns.append(column := [other.pop() / pivot for other in rates])
        for state, share in enumerate(column):
            if share:
                rates[state] = [own + share * onward for own, onward in zip(rates[state], row, strict=True)]
    weights = [1.0]
    for column in reversed(columns):
        weights.append(sum(map(mul, weights, column)))
    return weights if all(1e-100 < abs(weight) < 1e100 for weight in weights) else None


def _pivots(rates: Array, count: int) -> list[float]:
    """Eliminate the first states in place. Above the diagonal that leaves probabilities, and below it rates."""
    pivots = []
    for state in range(count):
        after = state + 1
        row = rates[state, after:]
        pivots.append(pivot := sum(row.tolist()) or TINY)
        row /= pivot
        rates[after:, after:] += rates[after:, state, None] * row
    return pivots


def _substitute(blocks: list[Block], size: int) -> Array:
    """Each weight has a binary exponent of its own, since weights can span more than floats do."""
    weights, exponents = np.zeros(size), np.zeros(size, np.int64)
    weights[-1] = 1.0
    for front, inflows, pivots in reversed(blocks):
        known = front[len(pivots) :]
        level = int(exponents[known].max())
        held, powers = np.zeros(len(front)), np.zeros(len(front), np.int64)
        held[len(pivots) :], powers[len(pivots) :] = weights[known], exponents[known]
        scaled = np.ldexp(held, powers - level)
        for state in reversed(range(len(pivots))):
            inflow = float(inflows[state] @ scaled)  # the weights still to come are 0
            if abs(pivots[state]) <= TINY and abs(inflow) < TINY * 1e20:
                raise Unsolvable("parts of the chain are too weakly linked for its long run to be computed")
            scaled[state] = weight = inflow / pivots[state]
            held[state], power = math.frexp(weight)
            powers[state] = level + power if weight else level - 2000
            if abs(weight) > RANGE or (abs(weight) < 1 / RANGE and weight):
                needed = inflows[:state].any(axis=0) & (held != 0)
                needed[state] = True
                level = int(powers[needed].max())
                scaled = np.ldexp(held * needed, powers - level)
        weights[front], exponents[front] = held, powers
    weights = np.ldexp(weights, exponents - exponents.max())
    return np.asarray(weights / weights.sum())


class Plan:
    """An order of the states that keeps the front narrow, and what elimination costs in that order."""

    def __init__(self, links: Links) -> None:
        self._links = links
        self._place, self._first = min(map(self._fronts, self._orders()), key=lambda plan: _work(plan[1]))
        widths = _widths(self._first)
        self.work, self.stored = _work(self._first), float(widths.sum())
        self._step = 32 if widths.mean() < 200 else 64 if widths.mean() < 1000 else 128

    def _orders(self) -> Iterator[Indices]:
        """As given, and by reverse Cuthill-McKee. Hubs go last, since they would make neighbours of all states."""
        links = self._links
        degrees = np.bincount(links.source, minlength=links.size) + np.bincount(links.target, minlength=links.size)
        plain = degrees <= 8 * degrees.mean()
        rest = links.within(plain)
        pattern = rest._replace(rate=np.ones(len(rest.rate))).matrix()
        states, hubs = plain.nonzero()[0], (~plain).nonzero()[0]
        yield np.concatenate((states[::-1], hubs))
        yield np.concatenate((states[csgraph.reverse_cuthill_mckee(pattern)], hubs))

    def _fronts(self, order: Indices) -> tuple[Indices, Indices]:
        """Each state's place in the order, and for each place the step at which it joins the front."""
        place, first = np.argsort(order), np.arange(len(order))
        source, target = place[self._links.source], place[self._links.target]
        np.minimum.at(first, source, target)
        np.minimum.at(first, target, source)
        return place, first

    def eliminate(self) -> Array:
        size, step = self._links.size, self._step
        source, target = self._place[self._links.source], self._place[self._links.target]
        count = math.ceil((size - 1) / step)
        due = _grouped(np.minimum(source, target) // step, count)
        joining = _grouped(self._first // step, count)
        front, rates, blocks = np.empty(0, np.intp), np.empty((0, 0)), []
        for number, (links, new) in enumerate(zip(due, joining, strict=True)):
            wider = np.sort(np.concatenate((front, new)))
            rates = _spread(rates, wider.searchsorted(front), len(wider))
            np.add.at(
                rates, (wider.searchsorted(source[links]), wider.searchsorted(target[links])), self._links.rate[links]
            )
            going = min(step, size - 1 - number * step)
            blocks.append(Block(wider, *_eliminate_block(rates, going)))
            front, rates = wider[going:], rates[going:, going:]
        return _substitute(blocks, size)[self._place]


def _widths(first: Indices) -> Array:
    return np.cumsum(np.bincount(first, minlength=len(first)) - 1.0)


def _work(first: Indices) -> float:
    return float(np.square(_widths(first)).sum())


def _grouped(keys: Indices, count: int) -> list[Indices]:
    order = np.argsort(keys, kind="stable")
    return np.split(order, keys[order].searchsorted(np.arange(1, count)))


def _spread(rates: Array, places: Indices, size: int) -> Array:
    """The matrix within a larger one. Runs of adjacent places are copied whole, if there are few."""
    wider = np.zeros((size, size))
    ends = [0, *((np.diff(places) > 1).nonzero()[0] + 1), len(places)]
    if not len(places) or len(ends) > size / 20:
        wider[places[:, None], places] = rates
        return wider
    runs = [(slice(a, b), slice(places[a], places[a] + b - a)) for a, b in pairwise(ends)]
    for rows, new_rows in runs:
        for columns, new_columns in runs:
            wider[new_rows, new_columns] = rates[rows, columns]
    return wider


def _eliminate_block(rates: Array, count: int) -> tuple[Array, list[float]]:
    """All the rest is one state to the block. The triangular solves only add, since they subtract negatives."""
    corner = np.column_stack((rates[:count, :count], rates[:count, count:].sum(axis=1)))
    pivots = _pivots(corner, count)
    corner = corner[:, :count]
    factors = -corner
    np.fill_diagonal(factors, pivots)
    onward = blas.dtrsm(1.0, factors, rates[:count, count:], lower=1)
    inward = blas.dtrsm(1.0, factors, rates[count:, :count], side=1, diag=1)
    rates[count:, count:] += inward @ onward
    return np.hstack((np.tril(corner, -1).T, inward.T)), pivots
