"""95 % intervals."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

MISS = 0.05
Z = float(special.ndtri(1 - MISS / 2))
UNSEEN_EVENTS = -math.log(MISS)  # the greatest Poisson mean that is consistent with seeing none


def unseen_share(trials: int) -> float:
    """The greatest probability that is consistent with no success in so many trials."""
    return -math.expm1(math.log(MISS) / max(trials, 1))


def positive_interval(value: Any, stderr: Any, count: Any, ceiling: Any) -> tuple[Any, Any]:
    """Student's interval on the log scale, or the logit scale under a ceiling.

    It stays inside what is possible, and leans the way that sums of rare events do.
    """
    with np.errstate(all="ignore"):
        share = np.minimum(value / ceiling, 1.0)
        spread = np.exp(np.minimum(special.stdtrit(count - 1.0, 1 - MISS / 2) * stderr / (value * (1 - share)), 50))
        low, high = value / (share + (1 - share) * spread), value / (share + (1 - share) / spread)
    return np.where(stderr == 0, value, low), np.where(stderr == 0, value, high)


@lru_cache(4096)
def binomial_interval(share: float, stderr: float, count: int) -> tuple[float, float]:
    """Clopper and Pearson's interval for a share seen in `count` replications; one-sided if it is 0 or 1.

    With a `stderr` above 0, they count for as many trials as would give it; otherwise each is one.
    """
    if share in (0, 1):
        return (0.0, unseen_share(count)) if share == 0 else (1 - unseen_share(count), 1.0)
    trials = float(count)
    if stderr > 0:
        trials = max(trials, share * (1 - share) * (Z / special.stdtrit(count - 1, 1 - MISS / 2) / stderr) ** 2)
    hits, misses = share * trials, (1 - share) * trials
    return float(special.betaincinv(hits, misses + 1, MISS / 2)), float(
        special.betaincinv(hits + 1, misses, 1 - MISS / 2)
    )


def least_mean(mean: float, stderr: float, count: int, greatest: float) -> float:
    """A lower confidence bound on the mean of anything that is not negative, however few the samples.

    It is a low quantile of the mean under random weights, with a 0 added to the sample. The beta that
    stands in for that distribution is exact, and Clopper and Pearson's bound, when the values are 0 or `greatest`.
    """
    if mean <= 0:
        return 0.0
    spread = 0.0 if math.isnan(stderr) else stderr**2 * count * (count - 1)
    centre = count * mean / (count + 1) / greatest
    variance = ((spread + count * mean**2) / (count + 1) / greatest**2 - centre**2) / (count + 2)
    size = centre * (1 - centre) / variance - 1
    return greatest * float(special.betaincinv(centre * size, (1 - centre) * size, MISS))


def share_interval(share: Any, stderr: Any, trials: int) -> tuple[Any, Any]:
    """Wilson's interval for curves (one a column), for as many independent trials as would give this standard error.

    Where a curve shows no spread, it is taken to be worth as many trials as elsewhere.
    """
    with np.errstate(all="ignore"):
        size = np.where(stderr > 0, share * (1 - share) / stderr**2, np.nan)
    size = np.where(np.isnan(size), np.nanmedian(np.vstack([size, np.full(size.shape[1], trials)]), axis=0), size)
    centre = (share + Z**2 / (2 * size)) / (1 + Z**2 / size)
    half = Z * np.sqrt(share * (1 - share) / size + Z**2 / (4 * size**2)) / (1 + Z**2 / size)
    return np.clip(centre - half, 0, share), np.clip(centre + half, share, 1)


def percentile(ordered: Any, share: float) -> tuple[float, float, float]:
    """A percentile of sorted values, between two order statistics. A bound is NaN where the sample is too small."""
    count = len(ordered)
    ranks = np.arange(max(int(count * share - 5 * count**0.5), 0), min(int(count * share + 5 * count**0.5), count) + 1)
    below = special.bdtr(ranks, count, share)
    low, high = ranks[np.searchsorted(below, MISS / 2)] - 1, ranks[np.searchsorted(below, 1 - MISS / 2)]
    value = float(ordered[min(math.ceil(share * count) - 1, count - 1)])
    return value, float(ordered[low]) if low >= 0 else math.nan, float(ordered[high]) if high < count else math.nan
