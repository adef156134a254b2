"""The rates, and the mean times that follow from them, as rows of the results table."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from desim.estimation.panel.diagram import Diagram, reachable
from desim.estimation.panel.maximum import Maximum, Z
from desim.results.table import Estimate

SAMPLES = 2000


def _unknown(subject: str, metric: str, unit: str, why: str) -> Estimate:
    return Estimate(subject, metric, math.nan, unit, math.nan, note=why)


def _mean_stay(diagram: Diagram, start: int, within: Any, rates: Any) -> float:
    """The mean time from `start` until the states marked `within` are left."""
    unseen, entries = diagram.generator(rates)
    generator = unseen + entries
    paths = reachable(generator * within[:, None])
    met = paths[start] & within
    if not paths[np.ix_(met, ~within)].any(1).all():
        return math.inf
    return float(np.linalg.solve(-generator[np.ix_(met, met)], np.ones(met.sum()))[met[:start].sum()])


@dataclass(frozen=True)
class Figures:
    diagram: Diagram
    best: Maximum
    scale: float  # the time that the maximum's rates are per
    unit: str
    seed: int

    def rates(self) -> Iterator[Estimate]:
        best, per = self.best, f"per {self.unit.removesuffix('s') or 'unit of time'}"
        for n, label in enumerate(self.diagram.labels):
            rate, low, high = (float(values[n] / self.scale) for values in (best.rates, best.low, best.high))
            if best.unknown[n]:
                bounds = [f"above {low:.3g}"] * (low > 0) + [f"below {high:.3g}"] * (high < math.inf)
                known = f"; it is {' and '.join(bounds)} {per} (95 % profile likelihood)" if bounds else ""
                yield _unknown(label, "rate", per, f"the records cannot determine this rate{known}")
            elif best.profiled[n]:
                note = "poorly determined" if rate else "on the boundary: the records need no such transition"
                note += "; profile-likelihood interval"
                if high == math.inf:
                    high, note = math.nan, f"{note}, from {low:.3g} with no upper bound"
                yield Estimate(label, "rate", rate, per, math.nan, low, high, note)
            else:
                yield Estimate(label, "rate", rate, per, rate * math.sqrt(best.covariance[n, n]), low, high)

    def mean_times(self, left: Any) -> Iterator[Estimate]:
        diagram = self.diagram
        for state, name in enumerate(diagram.names):
            if left[state]:
                yield self._stay(name, "mean_sojourn", state, np.arange(len(left)) == state)
            else:
                yield _unknown(name, "mean_sojourn", self.unit, "this state is never left in the records")
        if diagram.failed.any():
            yield self._stay("markov", "mttff", diagram.new, ~diagram.failed)

    def _stay(self, subject: str, metric: str, start: int, within: Any) -> Estimate:
        best, used = self.best, within[self.diagram.source]
        stay = partial(_mean_stay, self.diagram, start, within)
        if best.unknown[used].any():
            return _unknown(subject, metric, self.unit, "it depends on a rate that the records cannot determine")
        if (value := stay(best.rates) * self.scale) == math.inf:
            return _unknown(subject, metric, self.unit, "a unit may reach a state that is never left without failing")
        if not best.profiled[used].any():
            error = self._log_error(stay)
            return Estimate(subject, metric, value, self.unit, value * error, *value * np.exp([-Z * error, Z * error]))
        stays = [stay(rates) * self.scale for rates in best.draws(SAMPLES, self.seed)]
        low, high = np.quantile(stays, [0.025, 0.975], method="nearest").tolist()
        note = "rough interval, as a rate is poorly determined or on the boundary"
        if high == math.inf:
            high, note = math.nan, f"{note}: from {low:.3g}, with no upper bound"
        return Estimate(subject, metric, value, self.unit, math.nan, min(low, value), max(high, value), note)

    def _log_error(self, figure: Callable[[Any], float], step: float = 1e-5) -> float:
        rates = self.best.rates
        changes = step * np.diag(rates)
        slopes = np.log([figure(rates + change) / figure(rates - change) for change in changes]) / (2 * step)
        return math.sqrt(slopes @ self.best.covariance @ slopes)
