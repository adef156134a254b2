"""One family of lifetimes, fitted by maximum likelihood to any mix of censoring and delayed entry."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from desim.estimation.families import FAMILIES, unit_of, written
from desim.estimation.likelihood import Likelihood, NoEstimate, Sample
from desim.results.table import Estimate

__all__ = ["FAMILIES", "FamilyFit", "NoEstimate", "Sample", "Z", "fit_family", "written"]

Z = 1.959963984540054


@dataclass(frozen=True)
class FamilyFit:
    """`point` is as in `Likelihood`, in the sample's own units. Parameters are those where every covariate is 0."""

    name: str
    point: Any
    covariance: Any
    log_likelihood: float
    covariates: tuple[str, ...] = ()

    def _parameters(self, point: Any) -> dict[str, float]:
        return FAMILIES[self.name].parameters(math.exp(point[0]), math.exp(point[-1]))

    @property
    def parameters(self) -> dict[str, float]:
        return self._parameters(self.point)

    @property
    def coefficients(self) -> dict[str, float]:
        """A life is multiplied by exp(coefficient * covariate)."""
        return dict(zip(self.covariates, self.point[1:].tolist(), strict=False))

    @property
    def aic(self) -> float:
        return 2 * len(self.point) - 2 * self.log_likelihood

    def log_sf(self, ages: Any) -> Any:
        return FAMILIES[self.name].law(math.exp(self.point[-1])).log_sf(np.asarray(ages) / math.exp(self.point[0]))

    def _positive(self, subject: str, metric: str, unit: str, log: Callable[[Any], float]) -> Estimate:
        """A figure whose interval is symmetric in its logarithm, by the delta method."""
        steps = 1e-5 * np.eye(len(self.point))
        try:
            slope = np.array([log(self.point + step) - log(self.point - step) for step in steps]) / 2e-5
            value, error = math.exp(log(self.point)), math.sqrt(slope @ self.covariance @ slope)
            low, high = value / math.exp(Z * error), value * math.exp(Z * error)
        except (OverflowError, ValueError):
            return Estimate(subject, metric, math.nan, unit, math.nan, note="the records do not determine it")
        return Estimate(subject, metric, value, unit, value * error, low, high)

    def life(self, subject: str, metric: str, time_unit: str | None, share: float | None = None) -> Estimate:
        """The age by which this share has failed, or without a share the mean life."""

        def log(point: Any) -> float:
            law = FAMILIES[self.name].law(math.exp(point[-1]))
            return float(point[0]) + math.log(law.mean if share is None else law.quantile(share))

        return self._positive(subject, metric, time_unit or "", log)

    def estimates(self, subject: str, time_unit: str | None) -> list[Estimate]:
        """The parameters, the coefficients and the log-likelihood."""

        def row(name: str, source: str, power: int = 1) -> Estimate:
            unit = unit_of(name, time_unit)
            return self._positive(subject, name, unit, lambda point: power * math.log(self._parameters(point)[source]))

        rows = [row(name, name) for name in self.parameters]
        if self.name == "exponential":
            rows.append(row("rate", "mean", -1))
        for place, (name, value) in enumerate(self.coefficients.items(), 1):
            error = math.sqrt(self.covariance[place, place])
            rows.append(
                Estimate(subject, f"coefficient.{name}", value, "", error, value - Z * error, value + Z * error)
            )
        value = self.log_likelihood
        return [*rows, Estimate(subject, "log_likelihood", value, "", 0.0, value, value)]

    def draws(self, rng: np.random.Generator, n: int) -> dict[str, Any]:
        """Values of the parameters, and of each `coefficient.NAME`, from the fit's normal approximation."""
        points = self.point + rng.standard_normal((n, len(self.point))) @ np.linalg.cholesky(self.covariance).T
        if self.name == "gompertz":
            points[:, -1] = np.minimum(points[:, -1], 6.5)  # beyond it the shape is too small for a float
        drawn = [self._parameters(point) for point in points]
        coefficients = {f"coefficient.{name}": points[:, place] for place, name in enumerate(self.covariates, 1)}
        return {name: np.array([values[name] for values in drawn]) for name in self.parameters} | coefficients

    def spec(self, prefix: str, time_unit: str) -> tuple[dict[str, Any], dict[str, Any]]:
        """The time as a file writes it, and the values of its parameters, each of which is named `prefix + key`."""
        values = {prefix + name: written(name, value, time_unit) for name, value in self.parameters.items()}
        return {"dist": self.name, **{name: f"${prefix}{name}" for name in self.parameters}}, values


def _check(sample: Sample, has_form: bool) -> None:
    if not sample.failures:
        raise NoEstimate("there is no failure")
    if (sample.upper <= 0).any():
        raise NoEstimate("a failure is at age 0")
    if has_form and sample.lower.max() <= sample.upper.min():
        raise NoEstimate(
            f"every failure fits the one age {sample.upper.min():g} and no unit is known to have outlived it, "
            "so nothing bounds how narrow the distribution is"
        )


def fit_family(name: str, sample: Sample) -> FamilyFit:
    """Raises NoEstimate where the likelihood has no single maximum."""
    family = FAMILIES[name]
    sample = sample.rows((sample.count > 0) & (sample.failed | (sample.lower > sample.entry)))  # others tell nothing
    _check(sample, family.has_form)
    likelihood = Likelihood(family, sample)
    try:
        with np.errstate(all="ignore"):
            point, covariance = likelihood.maximum()
            value = likelihood(point) - sample.count[sample.exact].sum() * math.log(likelihood.unit)
    except (OverflowError, ZeroDivisionError):
        raise NoEstimate(family.limit) from None
    change = likelihood.to_given
    point = change @ point
    point[0] += math.log(likelihood.unit)
    return FamilyFit(name, point, change @ covariance @ change.T, float(value), tuple(sample.covariates or ()))
