"""The stationary vector of a chain that is too wide to eliminate."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from desim.exact.links import Links
from desim.model.laws import Array

RESIDUAL = 2e-14  # of each state's balance, relative to its own flow
AGREEMENT = 1e-9  # of each state's share, from two starts
NEGLIGIBLE = 1e-280
MOST_ROUNDS = 25
MOST_SWEPT = 2e9  # links, over all sweeps from one start
SWEEPS = 30  # in a round


def iterate(links: Links) -> Array | None:
    """None unless two starts far apart agree: a small residual alone does not show that slow parts have settled."""
    sweeps = _Sweeps(links)
    ramp = np.linspace(0, 1, links.size)
    first = sweeps.settle(1e-6**ramp)
    if first is None:
        return None
    second = sweeps.settle(first * (0.1 + ramp) * np.random.default_rng(0).lognormal(size=links.size))
    return first if second is not None and np.allclose(first, second, AGREEMENT, NEGLIGIBLE) else None


class _Sweeps:
    """Symmetric Gauss-Seidel, which only adds, sped up by GMRES on the relative corrections."""

    def __init__(self, links: Links) -> None:
        inflows, self._outflow = links.matrix().T, links.outflow()
        self._below, self._above = sparse.tril(inflows, format="csr"), sparse.triu(inflows, format="csr")
        self._forward, self._backward = (
            splu((sparse.diags_array(self._outflow) - part).tocsc(), "NATURAL", 0.0, relax=1, panel_size=1).solve
            for part in (self._below, self._above)
        )
        self._rounds = int(min(MOST_ROUNDS, 1 + MOST_SWEPT / (SWEEPS * len(links.rate))))

    def _sweep(self, shares: Array) -> Array:
        return np.asarray(self._backward(self._below @ self._forward(self._above @ shares)))

    def settle(self, shares: Array) -> Array | None:
        for _ in range(self._rounds):
            for _ in range(4):
                shares = self._sweep(shares)
                shares /= shares.sum()
            inflow = self._below @ shares + self._above @ shares
            if np.allclose(inflow / self._outflow, shares, RESIDUAL, NEGLIGIBLE):
                return shares
            shares = self._corrected(np.maximum(shares, NEGLIGIBLE * 1e-10))
        return None

    def _corrected(self, shares: Array) -> Array:
        size = len(shares)
        change = LinearOperator((size, size), lambda part: part - self._sweep(part * shares) / shares, dtype=float)
        residual = self._sweep(shares) / shares - 1
        noise = 2e-16 * np.sqrt(size)
        correction, _ = gmres(change, residual, rtol=1e-8, atol=noise, restart=SWEEPS, maxiter=1)
        return np.asarray(shares * np.maximum(np.abs(1 + correction), 1e-8))
