"""Draws of the time left at an age. Both engines call this same compiled code.

A draw solves S(age + t) = u * S(age), in logarithms wherever S could underflow.
"""

import math

from desim.native import Bits, Rows, compiled, inlined
from desim.native.special import gammaincc, gammainccinv, log_ndtr, ndtri, ndtri_exp
from desim.simulation.law_table import (
    DISCRETE,
    EXPONENTIAL,
    FIXED,
    GAMMA,
    GOMPERTZ,
    LOGNORMAL,
    MIXTURE,
    NORMAL,
    TRIANGULAR,
    UNIFORM,
    WEIBULL,
    LawRow,
    Laws,
)
from desim.simulation.streams import nth, uniform

AHEAD = 8  # draws that are worked out together: a power of two
SAME_AGE = 1 + 1e-9  # an age is a difference of clock readings, so it misses a listed time by rounding


@compiled
def _count_up_to(laws: Laws, start: int, size: int, limit: float) -> int:
    low, high = 0, size
    while low < high:
        middle = (low + high) >> 1
        if laws.value[start + middle] <= limit:
            low = middle + 1
        else:
            high = middle
    return low


@compiled
def _interpolate(laws: Laws, known: int, wanted: int, size: int, x: float) -> float:
    left = min(max(_count_up_to(laws, known, size, x) - 1, 0), size - 2)
    share = (x - laws.value[known + left]) / (laws.value[known + left + 1] - laws.value[known + left])
    return laws.value[wanted + left] + share * (laws.value[wanted + left + 1] - laws.value[wanted + left])


@compiled
def _gamma_log_sf(shape: float, x: float) -> float:
    upper = gammaincc(shape, x)
    if upper > 1e-280:
        return math.log(upper)
    fraction = x
    for k in range(30, 0, -1):
        fraction = x + (2 * k - 1) - shape - k * (k - shape) / fraction
    return shape * math.log(x) - x - math.lgamma(shape) - math.log(fraction)


@compiled
def _gamma_inverse(shape: float, x: float, log_sf: float) -> float:
    if log_sf > -600:
        return gammainccinv(shape, math.exp(log_sf))
    for _ in range(20):  # Newton's method: the hazard is nearly constant out here
        current = _gamma_log_sf(shape, x)
        x += (current - log_sf) / math.exp((shape - 1) * math.log(x) - x - math.lgamma(shape) - current)
    return x


@compiled
def log_gamma_variate(shape: float, key: Bits) -> float:
    """The logarithm of a Gamma(shape, 1) draw, by the method of Marsaglia and Tsang (2000)."""
    d = shape + (2 / 3 if shape < 1 else -1 / 3)
    n = 1
    while True:
        z = -ndtri(uniform(key, n))
        root = 1 + z / math.sqrt(9 * d)
        if root > 0:
            log_cube = 3 * math.log(root)
            if math.log(uniform(key, n + 1)) < z * z / 2 + d * (1 - root**3 + log_cube):
                return math.log(d) + log_cube + (math.log(uniform(key, 0)) / shape if shape < 1 else 0.0)
        n += 2


@compiled
def log_survival(laws: Laws, law: LawRow, age: float) -> float:
    family = law.family
    if family == FIXED:
        return 0.0 if law.centre > age * SAME_AGE else -math.inf
    if family == EXPONENTIAL:
        return -age / law.centre
    if family == WEIBULL:
        return -math.pow(max(age - law.low, 0.0) / law.centre, law.shape)
    if family == NORMAL:
        return log_ndtr((law.centre - age) / law.shape) - math.log(law.high)
    if family == LOGNORMAL:
        return log_ndtr(-math.log(age / law.centre) / law.shape)
    if family == GAMMA:
        return _gamma_log_sf(law.shape, age / law.centre)
    if family == GOMPERTZ:
        return -law.shape * math.expm1(age / law.centre)
    if family == DISCRETE:
        return math.log(1 - _count_up_to(laws, law.start, law.size, age * SAME_AGE) / law.size)
    if age <= law.low or age >= law.high:
        return 0.0 if age <= law.low else -math.inf
    width = law.high - law.low
    if family == UNIFORM:
        return math.log((law.high - age) / width)
    if family == TRIANGULAR:
        if age < law.centre:
            return math.log1p(-((age - law.low) ** 2) / (width * (law.centre - law.low)))
        return math.log((law.high - age) ** 2 / (width * (law.high - law.centre)))
    return -math.exp(_interpolate(laws, law.start, law.start + law.size, law.size, math.log(age - law.low)))


@compiled
def _time_of(laws: Laws, law: LawRow, age: float, log_sf: float) -> float:
    """The time at which the survival has fallen to exp(log_sf)."""
    family, width = law.family, law.high - law.low
    if family == NORMAL:
        return law.centre - law.shape * ndtri_exp(log_sf + math.log(law.high))
    if family == LOGNORMAL:
        return law.centre * math.exp(-law.shape * ndtri_exp(log_sf))
    if family == GAMMA:
        return law.centre * _gamma_inverse(law.shape, age / law.centre, log_sf)
    if family == UNIFORM:
        return law.high - width * math.exp(log_sf)
    if family == TRIANGULAR:
        if math.exp(log_sf) * width > law.high - law.centre:
            return law.low + math.sqrt(-math.expm1(log_sf) * width * (law.centre - law.low))
        return law.high - math.sqrt(math.exp(log_sf) * width * (law.high - law.centre))
    above_low = _interpolate(laws, law.start + law.size, law.start, law.size, math.log(-log_sf))
    return min(law.low + math.exp(above_low), law.high)


@compiled
def _part_of(laws: Laws, mixture: LawRow, u: float, age: float) -> int:
    """A part of a mixture, weighted by its chance of lasting to this age; -1 if none can."""
    top, total, chosen = -math.inf, 0.0, -1
    for part in range(mixture.start, mixture.start + mixture.size):
        top = max(top, log_survival(laws, laws.law[part], age) if age > 0 else 0.0)
    for sweep in range(2 if top > -math.inf else 0):
        target, total = u * total, 0.0
        for part in range(mixture.start, mixture.start + mixture.size):
            weight = laws.law[part].weight * (
                math.exp(log_survival(laws, laws.law[part], age) - top) if age > 0 else 1.0
            )
            if sweep == 1 and weight > 0 and total <= target:
                chosen = part
            total += weight
    return chosen


@compiled
def _sample_any(laws: Laws, number: int, key: Bits, n: int, age: float) -> float:
    if laws.law[number].family == MIXTURE:
        number = _part_of(laws, laws.law[number], uniform(nth(key, n), -1), age)
        if number < 0:
            return 0.0
    law, u = laws.law[number], uniform(key, n)
    family = law.family
    if family == FIXED:
        return max(law.centre - age, 0.0)
    if family == EXPONENTIAL:
        return -law.centre * math.log(u)
    if family == WEIBULL:
        spent = math.pow(max(age - law.low, 0.0) / law.centre, law.shape)
        if spent < 1:
            return max(law.low + law.centre * math.pow(spent - math.log(u), 1 / law.shape) - age, 0.0)
        return (age - law.low) * math.expm1(math.log1p(-math.log(u) / spent) / law.shape)
    if family == GOMPERTZ:
        return law.centre * math.log1p(-math.log(u) / law.shape * math.exp(-age / law.centre))
    if family == DISCRETE:
        past = _count_up_to(laws, law.start, law.size, age * SAME_AGE) if age > 0 else 0
        return laws.value[law.start + law.size - 1 - int(u * (law.size - past))] - age if past < law.size else 0.0
    if age == 0 and family == NORMAL:
        return max(law.centre - law.shape * ndtri(u * law.high), 0.0)
    if age == 0 and family == GAMMA:
        return law.centre * math.exp(log_gamma_variate(law.shape, nth(key, n)))
    lasted = log_survival(laws, law, age) if age > 0 else 0.0
    if lasted == -math.inf:
        return 0.0
    return max(_time_of(laws, law, age, lasted + math.log(u)) - age, 0.0)


@inlined
def sample(laws: Laws, number: int, key: Bits, n: int, age: float) -> float:
    """The n-th draw of a stream from a law: the hours left, given `age`."""
    law = laws.law[number]
    if law.family == FIXED:
        return max(law.centre - age, 0.0)
    if law.family == EXPONENTIAL:
        return -law.centre * math.log(uniform(key, n))
    if age == 0 and law.family == WEIBULL:
        return law.low + law.centre * math.exp(math.log(-math.log(uniform(key, n))) / law.shape)
    if age == 0 and law.family == LOGNORMAL:
        return law.centre * math.exp(-law.shape * ndtri(uniform(key, n)))
    return _sample_any(laws, number, key, n, age)


@inlined
def sample_ahead(laws: Laws, number: int, key: Bits, n: int, out: Rows[float], at: int) -> bool:
    """What `sample` gives at age 0 for AHEAD draws from the n-th, to the last bit. Returns whether the law allows it.

    One draw is a chain of slow functions, each waiting for the last. Stage by stage, the processor overlaps them.
    """
    law = laws.law[number]
    if law.family != EXPONENTIAL and law.family != WEIBULL and law.family != LOGNORMAL:
        return False
    for i in range(at, at + AHEAD):
        out[i] = uniform(key, n + i - at)
    for i in range(at, at + AHEAD):
        out[i] = -law.shape * ndtri(out[i]) if law.family == LOGNORMAL else -math.log(out[i])
    for i in range(at, at + (AHEAD if law.family == WEIBULL else 0)):
        out[i] = math.log(out[i]) / law.shape
    low = law.low if law.family == WEIBULL else 0.0
    for i in range(at, at + AHEAD):
        out[i] = low + law.centre * (out[i] if law.family == EXPONENTIAL else math.exp(out[i]))
    return True
