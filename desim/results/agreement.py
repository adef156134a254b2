"""Whether a simulated figure agrees with the exact one."""

import math
from dataclasses import dataclass

from scipy import special

from desim.results.intervals import MISS
from desim.results.metrics import Metric
from desim.results.table import Estimate

TOLERANCE, ROUNDING = 1e-7, 1e-12  # an exact value is good to this share of itself, or to this much


@dataclass(frozen=True)
class Gap:
    """`p` is the chance of so large a gap if both are right. `wary` is that chance, given how few events were seen.

    With `unchecked`, a small gap shows nothing, for that reason; a large one still counts.
    """

    z: float = math.nan
    p: float = math.nan
    wary: float = math.nan
    unchecked: str = ""


def events_behind(row: Estimate, exact: Estimate) -> float:
    """About how many independent events a count or a share of time rests on."""
    if row.value == 0:
        return 0.0 if exact.value > ROUNDING else math.inf
    return (row.value / row.stderr) ** 2 if row.stderr > 0 else math.inf


def gap(row: Estimate, exact: Estimate, metric: Metric, replications: int, rarest: float) -> Gap:
    """`rarest` is the number of times that the rarest thing which adds to this figure was seen."""
    if math.isnan(row.value) or math.isnan(exact.value):
        return _without_value(row, exact)
    error = max(exact.high - exact.value, exact.value - exact.low, 0.0) + TOLERANCE * abs(exact.value) + ROUNDING
    target = min(max(row.value, exact.value - error), exact.value + error)
    side = math.copysign(1.0, row.value - target)
    if row.is_lower_bound:
        p = float(special.ndtr((target - row.value) / row.stderr)) if side > 0 and row.stderr > 0 else 1.0
        return Gap(math.nan, p, p, "the simulation gives only a lower bound")
    if math.isnan(row.high):
        return Gap(unchecked="the simulated value has no error estimate")
    unseen = ""
    if row.low < row.high and not row.stderr > 0 and row.value in (0, 1):
        unseen = (
            "every history failed" if (row.metric, row.value) == ("failure_probability", 1) else "no event was seen"
        )
    if target == row.value:
        return Gap(0.0, 1.0, 1.0, unseen)
    if exact.value == exact.high == 0:
        return Gap(math.inf, 0.0, 0.0)  # what cannot happen has happened
    if row.metric == "failure_probability" and row.low < row.high:
        p = wary = _binomial(row, target, replications)
    elif row.stderr > 0:
        return _student(row, target, metric, replications, rarest)
    else:
        # The interval reaches to where seeing no exception has a chance of 5 %, and that chance falls geometrically.
        reach = row.value - row.low if side > 0 else row.high - row.value
        p = MISS ** (abs(row.value - target) / reach) if reach > 0 else 0.0
        wary = p if rarest >= 1 or (unseen and metric.ceiling < math.inf) else 1.0
    return Gap(-side * float(special.ndtri(p / 2)) + 0.0, p, wary, unseen)


def _without_value(row: Estimate, exact: Estimate) -> Gap:
    never = ("it cannot fail", "infinite")
    if math.isnan(exact.value):
        if exact.note.startswith(never[0]) and not (math.isnan(row.value) or row.is_lower_bound):
            return Gap(-math.inf, 0.0, 0.0)
        return Gap(unchecked=exact.note.split("; ")[0] or "there is no exact value")
    return Gap(math.inf, 0.0, 0.0) if row.note.startswith(never) else Gap(unchecked=row.note.split("; ")[0])


def _binomial(row: Estimate, chance: float, replications: int) -> float:
    """Clopper and Pearson's test, for as many trials as the copies of a unit are worth."""
    trials = float(replications)
    if row.stderr > 0:
        trials = max(trials, row.value * (1 - row.value) / row.stderr**2)
    hits, misses, chance = row.value * trials, (1 - row.value) * trials, min(max(chance, 0.0), 1.0)
    tail = (
        special.betainc(hits, misses + 1, chance) if row.value > chance else special.betaincc(hits + 1, misses, chance)
    )
    return min(2 * float(tail), 1.0)


def _student(row: Estimate, target: float, metric: Metric, replications: int, rarest: float) -> Gap:
    """Student's t on the scale of the interval: the log, or the logit under a ceiling."""

    def scaled(number: float) -> float:
        number = max(1 - number if metric.complement else number, 1e-300)
        return math.log(number) - math.log(max(1 - number / metric.ceiling, 1e-300))

    value = 1 - row.value if metric.complement else row.value
    if not (size := value * (1 - value / metric.ceiling)) > 0:
        return Gap(unchecked="the simulated value is at its limit, to rounding")
    stderr = row.stderr / size
    z = (scaled(row.value) - scaled(target)) / stderr * (-1 if metric.complement else 1)
    # Not every replication has data for every figure; the width of the interval tells how many had.
    width = (scaled(row.value) - scaled(row.high if metric.complement else row.low)) / stderr
    freedom = float(special.stdtridf(1 - MISS / 2, width)) if width > 1.961 else math.inf
    freedom = min(freedom, replications - 1)
    # A standard error that rests on k events is itself known about as well as one from k samples.
    wary = max(min(freedom, stderr**-2, rarest), 1.0)
    p, wary_p = (2 * float(special.stdtr(max(df, 1.0), -abs(z))) for df in (freedom, wary))
    return Gap(z, p, wary_p if rarest > 0 else 1.0)
