"""95 % intervals for counts and sums of outages, which are few, bunched and of very unequal length."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaincinv, stdtrit

BLOCKS = 12  # of the period, among which bunching is measured


class Figure(NamedTuple):
    """An `Estimate` that has no name yet."""

    value: float
    stderr: float = math.nan
    low: float = math.nan
    high: float = math.nan
    note: str = ""

    def complement(self) -> "Figure":
        return Figure(1 - self.value, self.stderr, 1 - self.high, 1 - self.low, self.note)

    def times(self, factor: float) -> "Figure":
        return Figure(self.value * factor, self.stderr * factor, self.low * factor, self.high * factor, self.note)


def exact(value: float) -> Figure:
    return Figure(value, 0.0, value, value)


def bunching(places: Any) -> float:
    """Variance over mean of the counts in equal parts of the period, and at least 1. `places` run from 0 to 1."""
    counts = np.histogram(places, BLOCKS, (0, 1))[0]
    return max(1.0, float(counts.var(ddof=1) / counts.mean())) if counts.any() else 1.0


def rate(count: float, exposure: float, dispersion: float = 1.0) -> Figure:
    """Garwood's Poisson interval, for the count divided by its dispersion."""
    size, scale = count / dispersion, dispersion / exposure
    low = gammaincinv(size, 0.025) if count else 0.0
    stderr = math.sqrt(size) * scale if count else math.nan
    return Figure(count / exposure, stderr, low * scale, gammaincinv(size + 1, 0.975) * scale)


def share(lengths: Any, whole: float) -> Figure:
    """The share of `whole` that independent spells fill: Fay and Feuer's gamma interval, applied to the odds."""
    total, squares = float(np.sum(lengths)), float(np.sum(np.square(lengths)))
    if total == 0:
        return Figure(0.0, note="no such outage time is recorded, so the records cannot bound it")
    if (rest := whole - total) <= 1e-12 * whole:
        return Figure(1.0, note="out for the whole period, so the records cannot bound it")
    longest = float(np.max(lengths))
    low, high = (
        gammaincinv(mean**2 / variance, level) * variance / mean
        for mean, variance, level in ((total, squares, 0.025), (total + longest, squares + longest**2, 0.975))
    )
    return Figure(total / whole, math.sqrt(squares) * rest / whole**2, low / (low + rest), high / (high + rest))


def mean_length(lengths: Any, ended: Any) -> Figure:
    """Time per spell that ended. The spread is taken as at least an exponential law's, since few spells hide it."""
    if not (count := int(np.sum(ended))) or not np.sum(lengths):
        return Figure(math.nan, note="no outage ended in the period")
    mean = float(np.sum(lengths)) / count
    note = "" if count == len(lengths) else "open outages add their hours, but do not count as ended"
    if count == 1:
        return Figure(mean, note="only one outage ended, which gives no interval")
    spread = math.sqrt(max(1.0, np.sum((lengths - mean * ended) ** 2) / (count - 1) / mean**2) / count)
    width = stdtrit(count - 1, 0.975) * spread
    # A skewed sample more often lacks its long spells than has too many.
    return Figure(mean, mean * spread, mean * math.exp(-width), mean * math.exp(width + spread**2), note)
