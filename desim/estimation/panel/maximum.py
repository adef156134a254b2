"""The most likely rates, and how well the records determine each."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize

from desim.estimation.panel.likelihood import Likelihood

Z = 1.959963984540054
DROP = Z**2 / 2  # of the log-likelihood, at the ends of a 95 % interval
FASTEST = 1e4  # moves in a median interval: no record tells this from infinity
STARTS = 5
LEVEL = 1e-6  # log-likelihoods that differ by less are equal


@dataclass(frozen=True)
class Maximum:
    """Per the likelihood's `scale`. `covariance` is of the logarithms; `profiled` rates have profile intervals."""

    rates: Any
    height: float
    covariance: Any
    low: Any
    high: Any
    profiled: Any
    unknown: Any
    rivals: int  # starts that ended lower

    def draws(self, count: int, seed: int) -> Any:
        """Lognormal; but a profiled rate is normal in its square root on each side, so as to span its interval."""
        errors = np.sqrt(self.covariance.diagonal())
        values, vectors = np.linalg.eigh(self.covariance / np.outer(errors, errors))
        root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
        normal = np.random.default_rng(seed).standard_normal((count, len(errors))) @ root
        centre, ends = np.sqrt(self.rates), np.sqrt(np.where(normal < 0, self.low, self.high.clip(max=FASTEST)))
        spanning = (centre + abs(normal) / Z * (ends - centre)).clip(0) ** 2
        return np.where(self.profiled, spanning, self.rates * np.exp(normal * np.where(self.profiled, 0, errors)))


def _climb(likelihood: Likelihood, start: Any, held: int | None = None) -> tuple[float, Any]:
    """Rates are sinh(x)², so that 0 is an ordinary point and large rates move by factors."""

    def cost(point: Any) -> tuple[float, Any]:
        height, gradient = likelihood(np.sinh(point) ** 2)
        return -height, -gradient * np.sinh(2 * point)

    point, most = np.arcsinh(np.sqrt(start)), np.arcsinh(np.sqrt(FASTEST))
    bounds = [(x, x) if n == held else (-most, most) for n, x in enumerate(point)]
    if held is not None and len(point) == 1:
        return likelihood(start)[0], start
    options = {"ftol": 1e-14 if held is None else 1e-9, "gtol": 1e-7, "maxiter": 500, "maxcor": 25}
    found = minimize(cost, point, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return -float(found.fun), np.sinh(found.x) ** 2


def _covariance(likelihood: Likelihood, rates: Any) -> tuple[Any, Any]:
    """Of the logarithms, from the observed information; and which rates lie along a ridge."""
    free, step = np.flatnonzero(rates), 1e-4
    information = np.eye(len(rates))
    for n in free:
        change = step * rates * (np.arange(len(rates)) == n)
        bend = (likelihood(rates - change)[1] - likelihood(rates + change)[1]) * rates / (2 * step)
        information[n, free] = bend[free]
    sizes = np.sqrt(abs(information.diagonal()).clip(1e-12))
    values, vectors = np.linalg.eigh((information + information.T) / 2 / np.outer(sizes, sizes))
    ridge = (abs(vectors[:, values < LEVEL]) > 0.01).any(1)
    return (vectors / values.clip(LEVEL)) @ vectors.T / np.outer(sizes, sizes), ridge


def _profile(likelihood: Likelihood, rates: Any, height: float, n: int) -> tuple[float, float, bool]:
    """The 95 % interval of one rate, and whether an endless rate fits as well as any."""

    @cache
    def excess(logarithm: float) -> float:
        start = rates.clip(1e-4)
        start[n] = np.exp(logarithm)
        starts = [start]
        if start[n] > 3 * rates[n] > 0:  # a quick move may hide behind a quick return
            diagram = likelihood.diagram
            back = (diagram.source == diagram.target[n]) & (diagram.target == diagram.source[n])
            starts += [np.where(back, start * start[n] / rates[n], start).clip(max=FASTEST)] * int(back.any())
        return max(_climb(likelihood, point, n)[0] for point in starts) - height + DROP

    def end(limit: float, beyond: float) -> float:
        inner = np.log(max(rates[n], 1e-12))
        for outer in np.linspace(inner, np.log(limit), 7)[1:]:
            if excess(outer) < 0:
                return float(np.exp(brentq(excess, inner, outer, xtol=1e-3) if excess(inner) > 0 else inner))
            inner = outer
        return beyond

    low, high = end(1e-12, 0.0) if rates[n] else 0.0, end(FASTEST, np.inf)
    return low, high, high == np.inf and excess(np.log(FASTEST)) > DROP - 1e-3


def maximise(likelihood: Likelihood, crude: Any) -> Maximum:
    """The starts are the same for every seed, and so are the estimates."""
    factors = np.exp(np.random.default_rng(0).normal(0.5, 1, (STARTS - 1, len(crude))))
    ends = [_climb(likelihood, (crude * factor).clip(max=FASTEST)) for factor in (1.0, *factors)]
    height, rates = max(ends, key=lambda end: end[0])
    equal = np.array([found for level, found in ends if level > height - LEVEL])
    for n in range(len(rates)):
        if likelihood(without := rates * (np.arange(len(rates)) != n))[0] > height - LEVEL:
            rates = without
    covariance, unknown = _covariance(likelihood, rates)
    unknown |= np.ptp(equal, axis=0) > 0.05 * equal.max(0) + 0.01 * crude
    errors = np.sqrt(covariance.diagonal())
    # Where a state is often left twice over between visits, the likelihood may level off towards quicker rates.
    quick = rates * np.exp(Z * errors.clip(max=1)) > 2
    profiled = unknown | (rates == 0) | (errors > 1) | (quick & (errors > 0.2))
    low, high = (rates * np.exp(sign * Z * errors.clip(max=1)) for sign in (-1, 1))
    for n in np.flatnonzero(profiled).tolist():
        low[n], high[n], endless = _profile(likelihood, rates, height, n)
        unknown[n] |= endless
    rivals = sum(level < height - 0.01 for level, _ in ends)
    return Maximum(rates, height, covariance, low, high, profiled, unknown, rivals)
