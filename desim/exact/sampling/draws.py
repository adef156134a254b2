"""The three methods. They differ in how often each outcome of a variable occurs in a batch; its order is random."""

import numpy as np

from desim.exact.graph import Indices
from desim.model.laws import Array


def plain(chances: Array, size: int, chance: np.random.Generator) -> Indices:
    return chance.multinomial(size, chances)


def _bounds(chances: Array, size: int) -> Array:
    """Where each outcome but the last ends, in strata."""
    return np.minimum(np.cumsum(chances[:-1]), 1.0) * size


def stratified(chances: Array, size: int, chance: np.random.Generator) -> Indices:
    """The distribution inverted at (k + U_k) / n. Only a stratum that holds a bound needs its U_k."""
    fractions, whole = np.modf(_bounds(chances, size))
    stratum = np.cumsum(np.diff(whole, prepend=-1) > 0) - 1
    below: Indices = whole.astype(np.intp) + (chance.random(stratum.max(initial=0) + 1)[stratum] < fractions)
    return np.diff(below, prepend=0, append=size)


def rounded(chances: Array, size: int, chance: np.random.Generator) -> Indices:
    """Each outcome n p times, rounded up with a chance equal to the fraction, so that the mean stays n p."""
    fractions, whole = np.modf(_bounds(chances, size))
    return np.diff(whole.astype(np.intp) + (chance.random() < fractions), prepend=0, append=size)


class Deck:
    """A variable's outcomes in one batch. Dealing them in several hands is the same as one shuffle."""

    def __init__(self, counts: Indices, chance: np.random.Generator) -> None:
        self._outcomes, self._chance = counts.nonzero()[0], chance
        self._left = counts[self._outcomes]

    def deal(self, size: int) -> Indices:
        chance, left = self._chance, self._left
        counts = left.copy() if size == left.sum() else chance.multivariate_hypergeometric(left, size)
        self._left = left - counts
        dealt = np.full(size, self._outcomes[commonest := counts.argmax()])
        counts[commonest] = 0  # most units are mostly up, so only the rest need places
        dealt[chance.choice(size, counts.sum(), replace=False)] = np.repeat(self._outcomes, counts)
        return dealt
