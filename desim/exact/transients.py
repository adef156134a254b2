"""A Markov chain over time: the chance of each state at given times, and the hours spent in it.

`rates` is a dense or sparse matrix whose diagonal is ignored, and `exits` is each state's rate of leaving for good.
Both methods add and multiply only what is not negative, so small chances keep their digits.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from desim.exact.graph import Unsolvable
from desim.exact.links import Links, links_of
from desim.exact.uniformisation import Uniformised
from desim.model.laws import Array

TERMS = 20  # of the series over one step
JUMPS = 0.25  # the most that are expected in one step
MOST_SQUARED = 2000  # states
MOST_VALUES = 1e8
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def check_values(times: int, each: int) -> None:
    if times * each > MOST_VALUES:
        raise Unsolvable(f"{times:,} times with {each:,} values each are over the limit of {MOST_VALUES:,.0f} values")


def propagate(rates: Any, exits: Array, start: Array, times: Array) -> Array:
    """The chance of each state (columns) at each time (rows). The times may come in any order."""
    links, times, start = links_of(rates), np.asarray(times, float), np.asarray(start, float)
    check_values(len(times), links.size)
    if not times.any():
        return np.tile(start, (len(times), 1))
    return _method(links, exits, times.max()).at(start, times)


def occupancy(rates: Any, exits: Array, start: Array, t0: float, t1: float, discount: float = 0.0) -> Array:
    """The integral from t0 to t1 of each state's chance times exp(-discount t)."""
    links, start = links_of(rates), np.asarray(start, float)
    if t1 <= t0:
        return np.zeros(links.size)
    method = _method(links, exits, t1, discount)
    first = method.at(start, np.array([t0], float))[0] if t0 else start
    return method.total(first, t1 - t0, discount) * math.exp(-discount * t0)


def _method(links: Links, exits: Array, end: float, discount: float = 0.0) -> "_Squared | Uniformised":
    """The cheaper one. A dense multiplication is some thirty times as quick as a sparse one."""
    exits = np.asarray(exits, float)
    pace = max(1.05 * float((links.outflow() + exits).max()), 2 * abs(discount), 1 / end)
    squaring = links.size**3 * (TERMS + math.log2(pace * end / JUMPS)) / 30
    stepping = (pace * end + 100) * (len(links.rate) + links.size + 10_000)
    if links.size <= MOST_SQUARED and squaring < stepping:
        return _Squared(links, exits, pace)
    return Uniformised(links, exits, pace)


class _Squared:
    """Scaling and squaring. The exit is a state, so each row sums to 1, and is made to after every squaring."""

    def __init__(self, links: Links, exits: Array, pace: float) -> None:
        self._pace = pace
        self._jump = links.with_state(exits, np.zeros(links.size)).dense() / pace
        np.fill_diagonal(self._jump, 1 - self._jump.sum(axis=1))

    def at(self, start: Array, times: Array) -> Array:
        """A time is a short rest and a number of steps, whose binary digits say which squares to apply."""
        step = 2.0 ** math.floor(math.log2(JUMPS / self._pace))
        steps = np.floor(times / step)
        chances = self._shortly(start, times - steps * step)
        for square in self._squares(step, math.frexp(steps.max())[1]):
            halves = np.floor(steps / 2)
            odd, steps = (steps != 2 * halves).nonzero()[0], halves
            chances[odd] = chances.take(odd, axis=0) @ square
        return chances[:, :-1]

    def total(self, start: Array, length: float, discount: float) -> Array:
        doublings = max(0, math.ceil(math.log2(self._pace * length / JUMPS)))
        step = length / 2.0**doublings
        times = (_NODES + 1) * step / 2
        hours = (_WEIGHTS * step / 2 * np.exp(-discount * times)) @ self._shortly(start, times)
        for square in self._squares(step, doublings):
            hours += math.exp(-discount * step) * (hours @ square)
            step *= 2
        return np.asarray(hours[:-1])

    def _shortly(self, start: Array, times: Array) -> Array:
        """The chances at times within one step."""
        jumps = self._pace * times
        terms, weights = np.zeros((TERMS, len(self._jump))), np.empty((TERMS, len(times)))
        terms[0, :-1], weights[0] = start, np.exp(-jumps)
        for count in range(1, TERMS):
            terms[count], weights[count] = terms[count - 1] @ self._jump / count, weights[count - 1] * jumps
        return weights.T @ terms

    def _squares(self, step: float, count: int) -> Iterator[Array]:
        """The transition matrices over 1, 2, 4, ... steps."""
        square = identity = np.eye(len(self._jump))
        for term in range(TERMS if count else 0, 0, -1):
            square = identity + self._jump @ square * (self._pace * step / term)
        for number in range(count):
            square = square @ square if number else square
            square /= square.sum(axis=1, keepdims=True)
            yield square
