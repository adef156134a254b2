"""The mathematics of times, in hours.

Survival is kept as a logarithm, so that conditioning on a great age neither underflows nor loses digits.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def _special() -> Any:
    from scipy import special  # slow to import, and reading a file seldom needs it

    return special


class Law(ABC):
    """A distribution of times. `age` conditions on having lasted that long; `t` then counts from there."""

    @abstractmethod
    def _log_sf(self, t: Array) -> Any: ...

    @abstractmethod
    def _log_pdf(self, t: Array) -> Any: ...

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @property
    def certain(self) -> bool:
        return self.support[0] == self.support[1]

    def log_sf(self, t: ArrayLike, age: float = 0.0) -> Array:
        """log P(T > age + t | T > age). Past all possible times, the time left is 0."""
        t = np.asarray(t, dtype=float)
        with np.errstate(all="ignore"):
            lasted = self._log_sf(np.asarray(age, dtype=float)) if age > 0 else 0.0
            result = self._log_sf(np.maximum(t, 0) + age) - lasted if lasted > -np.inf else -np.inf
        return np.where(t < 0, 0.0, result)

    def sf(self, t: ArrayLike, age: float = 0.0) -> Array:
        return np.exp(self.log_sf(t, age))

    def cdf(self, t: ArrayLike, age: float = 0.0) -> Array:
        return -np.expm1(self.log_sf(t, age))

    def pdf(self, t: ArrayLike, age: float = 0.0) -> Array:
        """The density of the continuous part."""
        t = np.asarray(t, dtype=float)
        low, high = self.support
        with np.errstate(all="ignore"):
            density = np.exp(self._log_pdf(t + age) - (self.log_sf(age) if age > 0 else 0.0))
        return np.where((t < 0) | (t + age < low) | (t + age > high) | np.isnan(density), 0.0, density)

    def quantile(self, p: ArrayLike, age: float = 0.0) -> Array:
        with np.errstate(divide="ignore"):
            return self.time_of_hazard(-np.log1p(-np.asarray(p, dtype=float)), age)

    def time_of_hazard(self, hazard: ArrayLike, age: float = 0.0) -> Array:
        """The least time by which the cumulative hazard has grown by `hazard`."""
        target = -np.asarray(hazard, dtype=float)
        # Positive floats are ordered like their bits, so 63 halvings find the very float.
        low = np.full(target.shape, -1, dtype=np.int64)
        high = np.full(target.shape, np.float64(np.inf).view(np.int64))
        for _ in range(63):
            middle = np.asarray(high - (high - low) // 2)
            reached = self.log_sf(middle.view(np.float64), age) <= target
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high.view(np.float64)


@dataclass(frozen=True)
class Discrete(Law):
    values: tuple[float, ...]  # sorted, and equally likely

    def _log_sf(self, t: Array) -> Any:
        return np.log1p(-np.searchsorted(self.values, t, side="right") / len(self.values))

    def _log_pdf(self, t: Array) -> Any:
        return np.full(np.shape(t), -np.inf)

    @property
    def mean(self) -> float:
        return math.fsum(self.values) / len(self.values)

    @property
    def support(self) -> tuple[float, float]:
        return self.values[0], self.values[-1]


NEVER = Discrete((math.inf,))
AT_ONCE = Discrete((0.0,))


@dataclass(frozen=True)
class Exponential(Law):
    scale: float

    def _log_sf(self, t: Array) -> Any:
        return -t / self.scale

    def _log_pdf(self, t: Array) -> Any:
        return -t / self.scale - math.log(self.scale)

    @property
    def mean(self) -> float:
        return self.scale


@dataclass(frozen=True)
class Weibull(Law):
    shape: float
    scale: float
    location: float = 0.0

    def _log_sf(self, t: Array) -> Any:
        return -((np.maximum(t - self.location, 0) / self.scale) ** self.shape)

    def _log_pdf(self, t: Array) -> Any:
        z = (t - self.location) / self.scale
        return math.log(self.shape / self.scale) + _special().xlogy(self.shape - 1, z) - z**self.shape

    @property
    def mean(self) -> float:
        return self.location + self.scale * math.gamma(1 + 1 / self.shape)

    @property
    def support(self) -> tuple[float, float]:
        return self.location, math.inf


@dataclass(frozen=True)
class Normal(Law):
    """Truncated at 0; `centre` and `sd` are the parent's."""

    centre: float
    sd: float

    @property
    def _log_kept(self) -> float:
        return math.log1p(-0.5 * math.erfc(self.centre / self.sd / math.sqrt(2)))

    def _log_sf(self, t: Array) -> Any:
        log_ndtr = _special().log_ndtr
        return log_ndtr((self.centre - t) / self.sd) - log_ndtr(self.centre / self.sd)

    def _log_pdf(self, t: Array) -> Any:
        return -0.5 * ((t - self.centre) / self.sd) ** 2 - _LOG_ROOT_TWO_PI - math.log(self.sd) - self._log_kept

    @property
    def mean(self) -> float:
        return self.centre + self.sd**2 * math.exp(self._log_pdf(np.zeros(())))


@dataclass(frozen=True)
class Lognormal(Law):
    median: float
    sigma: float

    def _log_sf(self, t: Array) -> Any:
        return _special().log_ndtr(-np.log(t / self.median) / self.sigma)

    def _log_pdf(self, t: Array) -> Any:
        return -0.5 * (np.log(t / self.median) / self.sigma) ** 2 - _LOG_ROOT_TWO_PI - np.log(self.sigma * t)

    @property
    def mean(self) -> float:
        return self.median * math.exp(self.sigma**2 / 2)


@dataclass(frozen=True)
class Gamma(Law):
    shape: float
    scale: float

    def _log_sf(self, t: Array) -> Any:
        special, a, x = _special(), self.shape, t / self.scale
        upper = special.gammaincc(a, x)
        result = np.where(upper > 0.5, np.log1p(-special.gammainc(a, x)), np.log(upper))
        if np.any(far := (upper < 1e-280) & np.isfinite(x)):
            fraction = x  # Legendre's continued fraction, which converges fast this far out
            for k in range(30, 0, -1):
                fraction = x + (2 * k - 1) - a - k * (k - a) / fraction
            result = np.where(far, a * np.log(x) - x - math.lgamma(a) - np.log(fraction), result)
        return result

    def _log_pdf(self, t: Array) -> Any:
        x = t / self.scale
        return _special().xlogy(self.shape - 1, x) - x - math.lgamma(self.shape) - math.log(self.scale)

    @property
    def mean(self) -> float:
        return self.shape * self.scale


@dataclass(frozen=True)
class Gompertz(Law):
    shape: float
    rate: float

    def _log_sf(self, t: Array) -> Any:
        return -self.shape * np.expm1(self.rate * t)

    def _log_pdf(self, t: Array) -> Any:
        return math.log(self.shape) + math.log(self.rate) + self.rate * t + self._log_sf(t)

    @property
    def mean(self) -> float:
        a = self.shape
        return float(math.exp(a) * _special().exp1(a) if a < 500 else _special().hyperu(1, 1, a)) / self.rate


@dataclass(frozen=True)
class Uniform(Law):
    low: float
    high: float

    def _log_sf(self, t: Array) -> Any:
        t, width = np.clip(t, self.low, self.high), self.high - self.low
        return np.where(t - self.low < width / 2, np.log1p((self.low - t) / width), np.log((self.high - t) / width))

    def _log_pdf(self, t: Array) -> Any:
        return np.full(np.shape(t), -math.log(self.high - self.low))

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high


@dataclass(frozen=True)
class Triangular(Law):
    low: float
    mode: float
    high: float

    def _log_sf(self, t: Array) -> Any:
        t, width = np.clip(t, self.low, self.high), self.high - self.low
        rising = np.log1p(-((t - self.low) ** 2) / (width * (self.mode - self.low)))
        falling = np.log((self.high - t) ** 2 / (width * (self.high - self.mode)))
        return np.where(t >= self.high, -np.inf, np.where(t < self.mode, rising, falling))

    def _log_pdf(self, t: Array) -> Any:
        rising, falling = (t - self.low) / (self.mode - self.low), (self.high - t) / (self.high - self.mode)
        return np.log(2 * np.fmin(rising, falling) / (self.high - self.low))

    @property
    def mean(self) -> float:
        return (self.low + self.mode + self.high) / 3

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high


@dataclass(frozen=True)
class Mixture(Law):
    parts: tuple[Law, ...]  # none of them a mixture
    weights: tuple[float, ...]

    def _mixed(self, logs: list[Array]) -> Any:
        return np.logaddexp.reduce([math.log(weight) + log for weight, log in zip(self.weights, logs, strict=True)])

    def _log_sf(self, t: Array) -> Any:
        early = sum(weight * part.cdf(t) for weight, part in zip(self.weights, self.parts, strict=True))
        return np.where(early < 0.5, np.log1p(-early), self._mixed([part.log_sf(t) for part in self.parts]))

    def _log_pdf(self, t: Array) -> Any:
        inside = [(t >= part.support[0]) & (t <= part.support[1]) for part in self.parts]
        logs = [np.where(ok, part._log_pdf(t), -np.inf) for ok, part in zip(inside, self.parts, strict=True)]
        return self._mixed([np.where(np.isnan(log), -np.inf, log) for log in logs])

    @property
    def mean(self) -> float:
        return math.fsum(weight * part.mean for weight, part in zip(self.weights, self.parts, strict=True))

    @property
    def support(self) -> tuple[float, float]:
        return min(part.support[0] for part in self.parts), max(part.support[1] for part in self.parts)


def mixture(parts: Sequence[Law], weights: Sequence[float]) -> Law:
    flat: dict[Law, float] = {}
    for part, weight in zip(parts, weights, strict=True):
        inner = zip(part.parts, part.weights, strict=True) if isinstance(part, Mixture) else [(part, 1.0)]
        for law, share in inner:
            if weight > 0:
                flat[law] = flat.get(law, 0.0) + weight * share
    return Mixture(tuple(flat), tuple(flat.values())) if len(flat) > 1 else next(iter(flat))


@dataclass(frozen=True)
class Scipy(Law):
    """Truncated at 0. `unit` is the hours in one unit of the parent."""

    family: str
    keywords: tuple[tuple[str, float], ...]
    unit: float

    @cached_property
    def parent(self) -> Any:
        from scipy import stats

        return getattr(stats, self.family)(**dict(self.keywords))

    def _log_sf(self, t: Array) -> Any:
        early = self.parent.cdf(t / self.unit)
        logs = np.where(early < 0.5, np.log1p(-early), self.parent.logsf(t / self.unit))
        return np.where(np.isnan(logs), -np.inf, logs) - np.log1p(-self.parent.cdf(0))

    def _log_pdf(self, t: Array) -> Any:
        return self.parent.logpdf(t / self.unit) - np.log(self.parent.sf(0) * self.unit)

    @cached_property
    def mean(self) -> float:
        mean = self.parent.expect(lb=0, conditional=True) if self.parent.cdf(0) > 0 else self.parent.mean()
        return float(mean) * self.unit

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.parent.support()
        return max(float(low), 0.0) * self.unit, float(high) * self.unit
