"""The Aalen-Johansen kernel of one state, and the same for histories drawn again with replacement."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from desim.estimation.sojourns.spells import OPEN, Spells

RESAMPLES = 400
BUNDLES = 200  # more histories than this are drawn in random bundles, which are as independent as they are
STEPS = 150  # of time in a resample, by rank; and as many again by length
FEWEST = 5  # histories that give an interval


class Resampling:
    """`weights` says how often each resample holds each bundle of histories. The first holds each once."""

    def __init__(self, histories: int, random: np.random.Generator) -> None:
        self.size = min(histories, BUNDLES)
        self.bundle = random.permutation(histories) % self.size
        drawn = random.multinomial(self.size, np.full(self.size, 1 / self.size), RESAMPLES * (histories >= FEWEST))
        self.weights = np.vstack([np.ones(self.size), drawn])

    def totals(self, bundle: Any, place: Any, places: int, amount: Any = None) -> Any:
        sums = np.bincount(bundle * places + place, amount, self.size * places)
        return self.weights @ sums.reshape(self.size, places)

    def interval(self, values: Any, share: bool) -> tuple[Any, Any, Any]:
        """The standard error and the bounds of `values[0]`, from the resamples that follow it.

        They are NaN where more than one resample in twenty has no value, or one at the edge of its range.
        """
        there, back = (special.logit, special.expit) if share else (np.log, np.exp)
        with np.errstate(all="ignore"):
            known = np.isfinite(values[1:])
            enough = known.sum(axis=0) >= 0.95 * RESAMPLES
            squares = np.where(known, (values[1:] - values[0]) ** 2, 0).sum(axis=0) / known.sum(axis=0)
            error = np.sqrt(np.where(enough, squares, math.nan) * self.size / max(self.size - 1, 1))
            reach = special.stdtrit(self.size - 1, 0.975) * error / (values[0] * (1 - values[0] * share))
            return error, back(there(values[0]) - reach), back(there(values[0]) + reach)


@dataclass(frozen=True)
class Kernel:
    """The first axis holds the estimate, and then the resamples."""

    times: Any
    targets: list[int]
    reached: list[Any]  # for each target, the chance of having left for it by each time
    mean: Any  # restricted to the longest stay
    left_over: Any  # the chance of staying longer than that
    elapsed: Any  # on the wall clock, for each stay
    up: Any  # share of that time


def _product_limit(times: Any, entering: Any, leaving: Any, events: list[Any]) -> tuple[list[Any], Any, Any]:
    at_risk = np.maximum(np.cumsum(entering - leaving, axis=-1) + leaving, 1)
    staying = np.cumprod(1 - sum(events, np.zeros_like(at_risk)) / at_risk, axis=-1)
    before = np.concatenate([np.ones_like(staying[..., :1]), staying[..., :-1]], axis=-1)
    reached = [np.cumsum(before * each / at_risk, axis=-1) for each in events]
    return reached, before @ np.diff(times, prepend=0), staying[..., -1]


def kernel_of(spells: Spells, resampling: Resampling) -> Kernel:
    """Times count from entering the state; a stay that was under way at the start enters late.

    The estimate is exact. The resamples, on a coarser grid, give the departures from it.
    """
    entry = np.where(spells.previous == OPEN, spells.entry, 0.0)
    times, leaves = np.unique(spells.exit - spells.entry + entry, return_inverse=True)
    enters, late = np.zeros(len(spells), np.intp), entry > 0
    enters[late] = np.minimum(np.searchsorted(times, entry[late], "right"), leaves[late])
    targets = np.flatnonzero(np.bincount(spells.to + 1)[1:]).tolist()
    ways = [spells.to == target for target in targets]
    counts = [np.bincount(at, minlength=len(times)) for at in (enters, leaves, *(leaves[way] for way in ways))]
    reached, mean, left_over = _product_limit(times, counts[0], counts[1], counts[2:])

    ranks = np.linspace(0, len(times) - 1, STEPS).round().astype(int)
    ends = np.union1d(ranks, np.searchsorted(times, np.linspace(0, times[-1], STEPS)))
    step, bundle = np.searchsorted(ends, np.arange(len(times))), resampling.bundle[spells.history]
    places = [(bundle, enters), (bundle, leaves), *((bundle[way], leaves[way]) for way in ways)]
    totals = [resampling.totals(own, step[at], len(ends)) for own, at in places]
    middles = np.bincount(step, times * counts[1]) / np.bincount(step, counts[1])
    again, means, left = _product_limit(middles, totals[0], totals[1], totals[2:])
    aged, elapsed, up = (
        resampling.totals(bundle, 0, 1, amount)[:, 0]
        for amount in (spells.exit - spells.entry, spells.elapsed, spells.up)
    )
    means = np.where(totals[0].any(axis=1), _about(mean, means), math.nan)
    curves = [_about(exact[ends], coarse) for exact, coarse in zip(reached, again, strict=True)]
    stretch, share = _ratio(elapsed, aged), _ratio(up, elapsed)
    return Kernel(times[ends], targets, curves, means, _about(left_over, left), means * stretch, share)


def _ratio(above: Any, below: Any) -> Any:
    return np.divide(above, below, out=np.ones(np.shape(above)), where=below > 0)


def _about(exact: Any, coarse: Any) -> Any:
    moved = exact * _ratio(coarse, np.broadcast_to(coarse[0], coarse.shape))
    moved[0] = exact
    return moved
