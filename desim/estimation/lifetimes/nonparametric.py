"""Survival without a family: Kaplan-Meier, or Turnbull's estimate where failures are not dated."""

from typing import Any

import numpy as np
import pandas as pd

from desim.estimation.survival import Sample, Z

ROUNDS, TOLERANCE = 5000, 1e-8


def survival_curve(sample: Sample) -> pd.DataFrame:
    """The share surviving just after each `time`, among units that reach the earliest age at entry."""
    sample = sample.rows(sample.count > 0)
    failures, dated = sample.rows(sample.failed), bool((sample.exact == sample.failed).all())
    ages = np.unique(np.concatenate([failures.upper, [] if dated else sample.entry[sample.entry > 0]]))

    def beyond(values: Any, counts: Any) -> Any:
        """The units whose value is at or after each age."""
        totals = np.bincount(np.searchsorted(ages, values, "right"), counts, len(ages) + 1)
        return totals[::-1].cumsum()[::-1][1:]

    others = beyond(sample.lower, sample.count * ~sample.failed) - beyond(sample.entry, sample.count)
    stop = np.searchsorted(ages, failures.upper, "right")
    first = np.where(failures.exact, stop - 1, np.searchsorted(ages, failures.lower, "right"))
    died = np.bincount(stop - 1, failures.count, len(ages)) if dated else _shared(first, stop, failures.count, others)
    at_risk = np.maximum(died[::-1].cumsum()[::-1] + others, died)
    with np.errstate(all="ignore"):
        survival = np.cumprod(1 - np.nan_to_num(died / at_risk))
        # Greenwood's variance, on the log-log scale. It does not hold for failures that are shared out.
        error = np.sqrt(np.cumsum(died / at_risk / (at_risk - died))) / -np.log(survival) if dated else np.nan
        low, high = survival ** np.exp(Z * error), survival ** np.exp(-Z * error)
    method = "Kaplan-Meier" if dated else "Turnbull"
    columns = {"time": ages, "survival": survival, "low": low, "high": high, "at_risk": at_risk, "method": method}
    return pd.DataFrame(columns)


def _shared(first: Any, stop: Any, counts: Any, others: Any) -> Any:
    """The failures at each age, when each is shared over its interval as the curve itself says (the EM algorithm)."""
    size = len(others)
    mass, died = np.full(size, 1 / max(size, 1)), np.zeros(size)
    for _ in range(min(ROUNDS, max(200, 20_000_000 // max(len(counts), 1)))):
        left = np.append(mass[::-1].cumsum()[::-1], 0.0)
        weights = counts / np.maximum(left[first] - left[stop], 1e-300)
        cover = (np.bincount(first, weights, size + 1) - np.bincount(stop, weights, size + 1)).cumsum()[:size]
        before, died = died, mass * np.maximum(cover, 0)
        if np.abs(died - before).sum() < TOLERANCE * counts.sum():
            break
        hazard = np.minimum(died / np.maximum(died[::-1].cumsum()[::-1] + others, 1e-300), 1 - 1e-6)
        mass = hazard * np.append(1.0, np.cumprod(1 - hazard)[:-1])
    return died
