"""A genetic search over whole numbers: scipy's differential evolution, with its winner improved step by step."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import optimize

Genes = tuple[int, ...]
Rank = tuple[float, float]  # how far outside the limits, and then the score; less is better
EFFORT = 1000
GENERATIONS, FEWEST, MOST = 25, 8, 60  # that the effort should last for; members of a population
BRED = 0.35  # the share of the effort that goes before the steps
IDLE = 5  # fresh starts that find nothing new, after which all is taken to be known
HUGE = 1e300


class _SpentError(Exception):
    pass


class _Pool:
    """Ranks each candidate once, until `allowed` of them are known."""

    def __init__(self, rank: Callable[[Genes], Rank], mend: Callable[[Genes], Genes]) -> None:
        self._rank, self.mend, self.allowed = rank, mend, 0
        self.ranks: dict[Genes, Rank] = {}

    def __call__(self, numbers: Any) -> Rank:
        if (genes := self.mend(tuple(map(round, numbers)))) not in self.ranks:
            if len(self.ranks) >= self.allowed:
                raise _SpentError
            self.ranks[genes] = self._rank(genes)
        return self.ranks[genes]

    @property
    def best(self) -> Genes:
        return min(self.ranks, key=self.ranks.__getitem__)


def _breed(pool: _Pool, sizes: Sequence[int], members: int, random: np.random.Generator) -> None:
    """Of two outside the limits, scipy keeps the nearer; and one inside before either."""
    first = [pool.mend(tuple(row)) for row in random.integers(sizes, size=(members, len(sizes))).tolist()]
    search: Any = optimize.differential_evolution
    search(
        lambda x: min(max(pool(x)[1], -HUGE), HUGE) if not pool(x)[0] else HUGE,
        [(0, size - 1) for size in sizes],
        constraints=optimize.NonlinearConstraint(lambda x: pool(x)[0], -np.inf, 0),
        integrality=[True] * len(sizes),
        init=np.array(first, float),
        strategy="randtobest1bin",
        maxiter=4 * GENERATIONS,
        tol=0,
        polish=False,
        seed=random,
    )


def _neighbours(genes: Genes, sizes: Sequence[int], random: np.random.Generator) -> Iterator[Genes]:
    """One gene a step away; then two, in opposite ways; then the whole of one moved to another, give or take one."""
    places = random.permutation(len(genes)).tolist()
    steps = ({a: genes[a] + step} for a in places for step in (-1, 1))
    trades = ({a: genes[a] - 1, b: genes[b] + 1} for a, b in itertools.permutations(places, 2))
    pairs = itertools.product(itertools.permutations(places, 2), (0, -1, 1))
    moves = ({a: 0, b: genes[b] + genes[a] + step} for (a, b), step in pairs if genes[a])
    for move in itertools.chain(steps, trades, moves):
        if all(0 <= gene < sizes[place] for place, gene in move.items()):
            yield tuple(move.get(place, gene) for place, gene in enumerate(genes))


def _climb(pool: _Pool, sizes: Sequence[int], random: np.random.Generator) -> None:
    while True:
        rank = pool.ranks[best := pool.best]
        if not any(pool(genes) < rank for genes in _neighbours(best, sizes, random)):
            return


def evolve(
    sizes: Sequence[int],
    rank: Callable[[Genes], Rank],
    effort: int,
    seed: int,
    mend: Callable[[Genes], Genes] = lambda genes: genes,
) -> Genes:
    """The best of at most `effort` candidates. Gene n is below `sizes[n]`, and `mend` makes a candidate allowed."""
    pool, random, idle = _Pool(rank, mend), np.random.default_rng(seed), 0
    members = min(max(effort // GENERATIONS, FEWEST), MOST)
    while (known := len(pool.ranks)) < effort and idle < IDLE:
        pool.allowed = known + max(int(BRED * (effort - known)), 1)
        with suppress(_SpentError), np.errstate(over="ignore", invalid="ignore"):
            _breed(pool, sizes, members, random)
        pool.allowed = effort
        with suppress(_SpentError):
            _climb(pool, sizes, random)
        idle += len(pool.ranks) == known
    return pool.best
