"""The likelihood of censored lifetimes with delayed entry, and the search for its maximum."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from desim.estimation.families import Family

STEP = 1e-4  # of the differences that give derivatives
FARTHEST = 60.0  # of a logarithm from its start; a search that gets there has no end
SHAPES = (0.02, 1e5)  # the Weibull shapes that are searched


class NoEstimate(Exception):
    """The records determine no estimate. The message is a clause that says why."""


@dataclass(frozen=True)
class Sample:
    """`count` units, watched from the age `entry`, failed between the ages `lower` and `upper`.

    Equal bounds are a dated failure, an infinite `upper` is a survivor, and a `lower` of 0 is left-censored.
    """

    lower: Any
    upper: Any
    entry: Any
    count: Any
    covariates: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        for name in ("lower", "upper", "entry", "count"):
            values = np.asarray(getattr(self, name), float)
            object.__setattr__(self, name, np.broadcast_to(values, np.shape(self.lower)))
        object.__setattr__(self, "lower", np.maximum(self.lower, self.entry))

    @property
    def failed(self) -> Any:
        return np.isfinite(self.upper)

    @property
    def exact(self) -> Any:
        return self.lower == self.upper

    @property
    def failures(self) -> float:
        return float(self.count[self.failed].sum())

    @property
    def last_seen(self) -> Any:
        return np.where(self.failed, self.upper, self.lower)

    def rows(self, kept: Any) -> "Sample":
        covariates = {name: values[kept] for name, values in (self.covariates or {}).items()}
        return Sample(self.lower[kept], self.upper[kept], self.entry[kept], self.count[kept], covariates)


class Likelihood:
    """A point is the log of the size, the covariates' coefficients, and last the log of the form, if there is one.

    Times are divided by `unit` and covariates standardised, so that the search is the same in any units.
    """

    def __init__(self, family: Family, sample: Sample) -> None:
        self.family, self.sample = family, sample
        self.unit = float(np.average(sample.last_seen, weights=sample.count))
        columns = np.column_stack([np.ones(len(sample.lower)), *(sample.covariates or {}).values()])
        centre, spread = columns.mean(axis=0), columns.std(axis=0)
        centre[0], spread[0] = 0.0, 1.0
        if not spread.all() or np.linalg.matrix_rank(design := (columns - centre) / spread) < len(spread):
            raise NoEstimate("a covariate is constant, or follows from the others")
        self.design = design
        self.to_given = np.eye(len(spread) + family.has_form)  # from standardised covariates to the sample's
        self.to_given[: len(spread), : len(spread)] = np.diag(1 / spread)
        self.to_given[0, : len(spread)] -= centre / spread
        self._exact, self._open = np.flatnonzero(sample.exact), np.flatnonzero(~sample.exact)
        self._between, self._late = np.flatnonzero(sample.failed & ~sample.exact), np.flatnonzero(sample.entry)

    def _terms(self, log_size: Any, log_form: float) -> Any:
        """Each row's part of the log-likelihood."""
        sample, law = self.sample, self.family.law(math.exp(log_form))
        size = self.unit * np.exp(log_size)

        def log_sf(ages: Any, rows: Any) -> Any:
            return law.log_sf(ages[rows] / size[rows])

        terms = np.empty(len(size))
        terms[self._exact] = law._log_pdf(sample.lower[self._exact] / size[self._exact]) - log_size[self._exact]
        terms[self._open] = log_sf(sample.lower, self._open)
        terms[self._between] += np.log(-np.expm1(log_sf(sample.upper, self._between) - terms[self._between]))
        terms[self._late] -= log_sf(sample.entry, self._late)
        return terms * sample.count

    def _split(self, point: Any) -> tuple[Any, float]:
        return self.design @ point[: self.design.shape[1]], point[-1] if self.family.has_form else 0.0

    def __call__(self, point: Any) -> float:
        with suppress(OverflowError, ZeroDivisionError, ValueError):
            if math.isfinite(value := float(self._terms(*self._split(point)).sum())):
                return value
        return -math.inf

    def slopes(self, point: Any) -> tuple[Any, Any]:
        """The gradient and the observed information. A row depends on two numbers, however many covariates it has."""
        (size, form), design = self._split(point), self.design
        step = STEP * min(1.0, self.family.width(math.exp(form)))
        here, up, down = (self._terms(size + side * step, form) for side in (0, 1, -1))
        gradient = design.T @ (up - down) / (2 * step)
        curvature = design.T * ((up - 2 * here + down) / step**2) @ design
        if not self.family.has_form:
            return gradient, -curvature
        more, less = (self._terms(size, form + side * STEP) for side in (1, -1))
        both = sum(self._terms(size + side * step, form + side * STEP) for side in (1, -1))
        cross = design.T @ (both - up - down - more - less + 2 * here) / (2 * step * STEP)
        corner = (more - 2 * here + less).sum() / STEP**2
        whole = np.block([[curvature, cross[:, None]], [cross, corner]])
        return np.append(gradient, (more - less).sum() / (2 * STEP)), -whole

    def _start(self) -> Any:
        """The best of a few forms and sizes."""
        others = [0.0] * (self.design.shape[1] - 1)
        sizes = (0.0, math.log(self.sample.count.sum() / self.sample.failures))
        forms = [[-1.0], [0.0], [1.0]] if self.family.has_form else [[]]
        return max((np.array([size, *others, *form]) for size in sizes for form in forms), key=self)

    def _weibull_start(self) -> Any:
        """The maximum itself, from the profile likelihood of the shape. Every failure must be dated."""
        from scipy.optimize import brentq

        sample, oldest = self.sample, self.sample.lower.max()
        logs = np.log(np.concatenate([sample.lower, sample.entry[self._late]]) / oldest)
        weights = np.concatenate([sample.count, -sample.count[self._late]])
        centre = np.average(logs[self._exact], weights=sample.count[self._exact])

        def score(log_shape: float) -> float:
            exposure = weights * np.exp(math.exp(log_shape) * logs)
            return float(math.exp(-log_shape) + centre - (exposure * logs).sum() / exposure.sum())

        low, high = np.log(SHAPES)
        if not score(low) > 0 > score(high):
            raise NoEstimate(f"the likelihood has no maximum at a shape from {SHAPES[0]:g} to {SHAPES[1]:,.0f}")
        shape = math.exp(brentq(score, low, high))
        log_size = math.log((weights * np.exp(shape * logs)).sum() / sample.failures) / shape
        return np.array([log_size + math.log(oldest / self.unit), math.log(shape)])

    def maximum(self) -> tuple[Any, Any]:
        """The point and its covariance, by Newton's method with every step kept short and uphill."""
        profile = self.family.title == "Weibull" and self.design.shape[1] == 1 and not len(self._between)
        point = start = self._weibull_start() if profile else self._start()
        value = self(point)
        for _ in range(200):
            gradient, information = self.slopes(point)
            if not np.isfinite(information).all() or np.abs(point - start).max() > FARTHEST:
                break
            curvatures, axes = np.linalg.eigh(information)
            step = axes @ (axes.T @ gradient / np.maximum(np.abs(curvatures), 1e-12))
            flat = curvatures[0] < 1e-4 + 1e-7 * abs(value)  # within the noise of the differences
            if gradient @ step < 1e-10 + 1e-14 * abs(value):
                if flat:
                    break
                return point + step, np.linalg.inv(information)
            step /= max(1.0, np.abs(step).max() / 2)
            trials = ((self(trial), trial) for trial in (point + step / 2**n for n in range(30)))
            if (better := next((pair for pair in trials if pair[0] > value), None)) is None:
                if not flat and gradient @ step < 1e-6:
                    return point, np.linalg.inv(information)
                break
            value, point = better
        covariates = ", as when all failures lie at one end of a covariate" if self.design.shape[1] > 1 else ""
        raise NoEstimate(self.family.limit + covariates)
