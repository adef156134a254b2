"""A large chain over time, as jumps that come at a constant pace and may lead nowhere."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse, special

from desim.exact.graph import Indices, Unsolvable
from desim.exact.links import Links
from desim.model.laws import Array

MOST_WORK = 1e10  # jumps times links
TRIAL_WORK = 4e9  # spent to see whether a chain settles, if following it to the end would be too much
SETTLED = 1e-11  # the relative change of any chance over a fifth of the jumps so far
FADED = 1e-40  # a chance below this does not count
BATCH = 32


def _most_jumps(mean: float) -> int:
    return math.ceil(mean + 10 * math.sqrt(mean) + 40)


class Uniformised:
    """Once the chances keep their proportions, they only decay by the exits, and no more jumps are followed."""

    def __init__(self, links: Links, exits: Array, pace: float) -> None:
        self._pace, self._exits = pace, exits
        staying = sparse.diags_array(1 - (links.outflow() + exits) / pace)
        self._jump = (links.matrix().T / pace + staying).tocsr()
        self._work = self._jump.nnz + 10_000  # of one jump, with its overhead

    def at(self, start: Array, times: Array) -> Array:
        settled, decay = self._settling(start, float(times.max()))
        followed, places = np.unique(np.minimum(times, settled), return_inverse=True)
        means = self._pace * followed[:, None]

        def poisson(jumps: Indices) -> Array:
            return np.asarray(np.exp(special.xlogy(jumps, means) - means - special.gammaln(jumps + 1)))

        chances, weights = self._sum(start, followed[-1], poisson)
        chances = (chances / weights)[places]
        chances *= np.exp(-decay * (times - followed[places]))[:, None]
        return chances

    def total(self, start: Array, length: float, discount: float) -> Array:
        followed, decay = self._settling(start, length)
        pace = self._pace + discount

        def hours_and_end(jumps: Indices) -> Array:
            """The discounted hours after so many jumps, and the discounted chance to end with so many."""
            mean, kept = pace * followed, np.exp(-jumps * math.log1p(discount / self._pace))
            last = np.exp(special.xlogy(jumps, mean) - mean - special.gammaln(jumps + 1))
            return np.asarray(kept * np.array([special.gammainc(jumps + 1, mean) / pace, last]))

        (hours, end), _ = self._sum(start, followed * max(1, pace / self._pace), hours_and_end)
        rest = length - followed
        return np.asarray(hours + end * rest * special.exprel(-(decay + discount) * rest))

    def _sum(self, chances: Array, end: float, weigh: Callable[[Indices], Array]) -> tuple[Array, Array]:
        """Weighted sums of the chances after 0, 1, 2, ... jumps, and the sums of the weights."""
        rows = len(weigh(np.arange(1)))
        sums, totals, batch = np.zeros((rows, len(chances))), np.zeros((rows, 1)), np.empty((BATCH, len(chances)))
        for first in range(0, _most_jumps(self._pace * end), BATCH):
            for row in batch:
                row[:], chances = chances, self._jump @ chances
            weights = weigh(np.arange(first, first + BATCH))
            counted = (weights.max(axis=1) > FADED).nonzero()[0]
            sums[counted] += weights[counted] @ batch
            totals += weights.sum(axis=1, keepdims=True)
        return sums, totals

    def _settling(self, chances: Array, end: float) -> tuple[float, float]:
        """The time up to which jumps must be followed, and the rate of decay after it."""
        needed = _most_jumps(self._pace * end)
        affordable = needed * self._work <= MOST_WORK
        done, most = 0, needed / 4 if affordable else TRIAL_WORK / self._work
        while (done := done + (jumps := max(BATCH, done // 4))) <= most:
            before = chances
            for _ in range(jumps):
                chances = self._jump @ chances
            if (left := chances.sum()) <= 1e-280:  # all has gone
                return min(end, _most_jumps(done) * 1.5 / self._pace), 0.0
            now, then = chances / left, before / before.sum()
            if np.allclose(then, now, SETTLED, FADED):
                return min(end, _most_jumps(_most_jumps(done)) / self._pace), float(now @ self._exits)
        if affordable:
            return end, 0.0
        raise Unsolvable(
            f"following {len(chances):,} states over this time takes {needed:,} steps, "
            f"and the limit for this chain is {MOST_WORK / self._work:,.0f}"
        )
