"""Branch and bound over blocks in series: one option from each, for least cost or least loss."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from desim.model.expansion import Plan
from desim.model.laws import Array

MOST_STEPS, MOST_CELLS = 2000, 4_000_000  # of an envelope, and of the pairs that make one
MOST_COMPARED = 2e8  # values, in the search for options that others beat
ROUNDING = 1e-13


@dataclass(frozen=True)
class Options:
    """A row for each way to build a block. `logs` are of its chances to cover each step of the demand."""

    plans: Any
    costs: Array
    logs: Array


@dataclass(frozen=True)
class Envelope:
    """No choice that costs less than the next row's cost beats a row's `logs` in any column."""

    costs: Array
    logs: Array


def undominated(options: Options) -> Options:
    """Without those that another beats at every step, for no more money."""
    left, kept, work = np.lexsort((-options.logs.sum(axis=1), options.costs)), [], 0
    while len(left) and work < MOST_COMPARED:
        kept.append(left[0])
        work += len(left) * options.logs.shape[1]
        left = left[(options.logs[left] > options.logs[left[0]]).any(axis=1)]
    rows = [*kept, *left]
    return Options(options.plans[rows], options.costs[rows], options.logs[rows])


def _envelope(costs: Array, logs: Array) -> Envelope:
    order = np.argsort(costs, kind="stable")
    costs, logs = costs[order], np.maximum.accumulate(logs[order])
    rises = np.flatnonzero(np.append(True, (logs[1:] > logs[:-1]).any(axis=1)))
    most = min(MOST_STEPS, math.isqrt(MOST_CELLS // max(logs.shape[1], 1)) + 1)
    firsts = rises[:: math.ceil(len(rises) / most)]  # a run of rows gets the cost of its first and the logs of its last
    return Envelope(costs[firsts], logs[np.append(firsts[1:], len(costs)) - 1])


def _joined(block: Options, rest: Envelope) -> Envelope:
    own = _envelope(block.costs, block.logs)
    costs = np.add.outer(own.costs, rest.costs).ravel()
    return _envelope(costs, (own.logs[:, None] + rest.logs).reshape(len(costs), -1))


def _loss(logs: Array, weights: Array) -> Array:
    return np.asarray(-np.expm1(logs) @ weights)


@dataclass(frozen=True)
class Problem:
    """A loss is given by its weight for each step. With no `objective` loss, the cost is minimised."""

    blocks: Sequence[Options]
    objective: Array | None
    limits: Sequence[tuple[Array, float]]
    budget: float

    def loosened(self) -> "Problem":
        """As near to the first limit as the budget allows."""
        return replace(self, objective=self.limits[0][0], limits=())

    def _allowed(self, logs: Array) -> Any:
        return np.all([np.ones(len(logs), bool), *(_loss(logs, own) <= most for own, most in self.limits)], axis=0)

    def _bounds(self, costs: Array, logs: Array, rest: Envelope) -> Array:
        """The least that each start can lead to; infinite if it cannot keep the limits."""
        high = np.searchsorted(rest.costs, self.budget - costs + ROUNDING * self.budget, side="right") - 1
        possible = (high >= 0) & self._allowed(logs + rest.logs[high])
        if self.objective is not None:
            return np.where(possible, _loss(logs + rest.logs[high], self.objective), np.inf)
        low, high = np.zeros_like(high), np.where(possible, high, 0)
        while (low < high).any():
            enough = self._allowed(logs + rest.logs[middle := (low + high) // 2])
            low, high = np.where(enough, low, np.minimum(middle + 1, high)), np.where(enough, middle, high)
        return np.where(possible, costs + rest.costs[high], np.inf)

    def solve(self, seconds: float) -> tuple[Plan | None, bool]:
        """The best plan, if any keeps the limits; and whether the search finished in time."""
        blocks = sorted(self.blocks, key=lambda block: len(block.costs))
        rests = [Envelope(np.zeros(1), np.zeros((1, blocks[0].logs.shape[1])))]
        for block in blocks[:0:-1]:
            rests.insert(0, _joined(block, rests[0]))
        best, least, end = None, math.inf, time.monotonic() + seconds
        pending = [(0.0, 0, 0.0, rests[-1].logs[0], np.zeros_like(blocks[0].plans[0]))]
        while pending and (time.monotonic() < end or (best is None and not self.limits)):
            bound, depth, cost, logs, plan = pending.pop()
            if bound >= least * (1 - ROUNDING):
                continue
            if depth == len(blocks):
                best, least = tuple(plan.tolist()), bound
                continue
            block = blocks[depth]
            bounds = self._bounds(costs := cost + block.costs, more := logs + block.logs, rests[depth])
            rows = np.flatnonzero(bounds < least * (1 - ROUNDING))
            for row in rows[np.argsort(bounds[rows], kind="stable")][::-1]:
                pending.append((bounds[row], depth + 1, costs[row], more[row], plan + block.plans[row]))
        return best, not pending
