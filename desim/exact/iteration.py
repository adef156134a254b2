"""The stationary vector of a chain that is too wide to eliminate."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, gmres, splu

from desim.exact.elimination import eliminate_densely
from desim.exact.graph import Indices
from desim.exact.links import Links, links_of
from desim.model.laws import Array

RESIDUAL = 2e-14  # of each state's balance, relative to its own flow
AGREEMENT = 1e-9  # of each state's share, from two starts
NEGLIGIBLE = 1e-280
MOST_ROUNDS = 25
MOST_SWEPT = 1.5e9  # links, over all sweeps from one start
COARSEST = 200  # basins that are weighed by elimination
SWEEPS = 30  # in a round


def iterate(links: Links) -> Array | None:
    """None unless two starts far apart agree: a small residual alone does not show that slow parts have settled."""
    sweeps, ramp = _Sweeps(links), np.linspace(0, 1, links.size)
    shaken = (0.1 + ramp) * np.random.default_rng(0).lognormal(size=links.size)
    for settle in (sweeps.by_gmres, sweeps.by_aggregation):
        if (first := settle(1e-6**ramp)) is not None and (second := settle(first * shaken)) is not None:
            if np.allclose(first, second, AGREEMENT, NEGLIGIBLE):
                return first
    return None


class _Sweeps:
    """Symmetric Gauss-Seidel, which only adds, and two ways to speed it up."""

    def __init__(self, links: Links) -> None:
        self._rates, self._outflow = links.matrix(), links.outflow()
        inflows = self._rates.T
        self._below, self._above = sparse.tril(inflows, format="csr"), sparse.triu(inflows, format="csr")
        self._forward, self._backward = (
            splu((sparse.diags_array(self._outflow) - part).tocsc(), "NATURAL", 0.0, relax=1, panel_size=1).solve
            for part in (self._below, self._above)
        )
        self._rounds = int(min(MOST_ROUNDS, 1 + MOST_SWEPT / (SWEEPS * len(links.rate))))

    def _sweep(self, shares: Array) -> Array:
        return np.asarray(self._backward(self._below @ self._forward(self._above @ shares)))

    def _smoothed(self, shares: Array) -> Array:
        for _ in range(3):
            shares = self._sweep(shares)
        return np.maximum(shares / float(shares.sum()), NEGLIGIBLE * 1e-10)

    def _is_balanced(self, shares: Array) -> bool:
        return np.allclose((self._below @ shares + self._above @ shares) / self._outflow, shares, RESIDUAL, NEGLIGIBLE)

    def by_gmres(self, shares: Array) -> Array | None:
        for _ in range(self._rounds):
            if self._is_balanced(shares := self._smoothed(shares)):
                return shares
            shares = self._corrected(shares)
        return None

    def _corrected(self, shares: Array) -> Array:
        size = len(shares)
        change = LinearOperator((size, size), lambda part: part - self._sweep(part * shares) / shares, dtype=float)
        residual = self._sweep(shares) / shares - 1
        noise = 2e-16 * np.sqrt(size)
        correction, _ = gmres(change, residual, rtol=1e-8, atol=noise, restart=SWEEPS, maxiter=1)
        return np.asarray(shares * np.maximum(np.abs(1 + correction), 1e-8))

    def by_aggregation(self, shares: Array) -> Array | None:
        """For stiff chains, in which a sweep hardly moves weight between the basins of the fast moves."""
        for _ in range(self._rounds * 3):
            before, shares = shares, self._cycle(shares)
            if np.allclose(before, shares, AGREEMENT / 1000, NEGLIGIBLE) and self._is_balanced(shares):
                return shares
        return None

    def _cycle(self, shares: Array) -> Array:
        """Weigh the basins by the chain between them, and keep the proportions within each."""
        shares, (basins, crossing) = self._smoothed(shares), self._basins
        weights = np.bincount(basins, shares).astype(float)
        within = shares / weights[basins]
        rates = crossing.rate * within[crossing.source]
        coarse = Links(len(weights), basins[crossing.source], basins[crossing.target], rates)
        weights = eliminate_densely(coarse.dense()) if coarse.size <= COARSEST else _Sweeps(coarse)._cycle(weights)
        return self._smoothed(within * weights[basins])

    @cached_property
    def _basins(self) -> tuple[Indices, Links]:
        """A state is in the basin of the one that it most likely goes to. Also the links between basins."""
        size, source, target, rate = links_of(self._rates)
        greatest = rate == np.maximum.reduceat(rate, self._rates.indptr[:-1])[source]
        likeliest = np.zeros(size, np.intp)
        likeliest[source[greatest]] = target[greatest]
        pointers = Links(size, np.arange(size), likeliest, np.ones(size)).matrix()
        basins = csgraph.connected_components(pointers, directed=False)[1].astype(np.intp)
        crossing = basins[source] != basins[target]
        return basins, Links(size, source[crossing], target[crossing], rate[crossing])
