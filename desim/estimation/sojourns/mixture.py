"""The likelihood of one state in which a branch is picked first, and then a sojourn; and its maxima."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from desim.estimation.sojourns.spells import OPEN, Spells
from desim.estimation.survival import FAMILIES, NoEstimate

STARTS = 24
SEARCHED = 3000  # stays; the starts of a larger log climb on a sample, and only their maxima on all
POLISHED = 3
STEP = 1e-5
LIMITS = (25.0, 25.0, 5.0)  # of a log weight, size and form; a search that ends there has found no maximum
SAME = 0.01  # log-likelihoods closer than this are one maximum


@dataclass(frozen=True)
class Maximum:
    """`point` has a row for each branch: the logarithms of its weight, size and form."""

    point: Any
    covariance: Any  # of the flattened point
    log_likelihood: float
    others: list[float]


class Mixture:
    def __init__(self, spells: Spells, targets: list[int], families: list[str], unit: float) -> None:
        self.families, to = [FAMILIES[name] for name in families], spells.own_to
        self.ended = [spells.exit[to == target] / unit for target in targets]
        self.open, self.late = spells.exit[to == OPEN] / unit, spells.entry[spells.entry > 0] / unit
        self.free = np.array([[place > 0, True, each.has_form] for place, each in enumerate(self.families)])
        self.limits = np.broadcast_to(LIMITS, self.free.shape)[self.free]
        self.ages = np.concatenate([self.open, self.late])
        self.signs = np.concatenate([np.ones(len(self.open)), -np.ones(len(self.late))])
        self.counts = np.array([len(each) for each in self.ended])

    def point(self, values: Any) -> Any:
        point = np.zeros(self.free.shape)
        point[self.free] = values
        return point

    def _branch(self, branch: int, log_size: float, log_form: float) -> tuple[float, Any]:
        law, size, ended = self.families[branch].law(math.exp(log_form)), math.exp(log_size), self.ended[branch]
        density = max(float(law._log_pdf(ended / size).sum()), -1e100) - len(ended) * log_size
        return density, np.maximum(law._log_sf(self.ages / size), -1e100)

    def loss(self, values: Any) -> tuple[float, Any]:
        """Minus the log-likelihood, and its gradient."""
        point = self.point(values)
        chances = point[:, 0] - np.logaddexp.reduce(point[:, 0])
        densities, lasting = zip(*(self._branch(branch, *row[1:]) for branch, row in enumerate(point)), strict=True)
        joint = np.array(lasting) + chances[:, None]
        whole = np.logaddexp.reduce(joint, axis=0)
        belonging, gradient = np.exp(joint - whole) * self.signs, np.zeros(point.shape)
        members = self.counts + belonging.sum(axis=1)
        gradient[:, 0] = members - members.sum() * np.exp(chances)
        for branch, place in np.argwhere(self.free[:, 1:]):
            step = STEP * (np.arange(2) == place)
            more, less = (self._branch(branch, *(point[branch, 1:] + side * step)) for side in (1, -1))
            gradient[branch, place + 1] = (more[0] - less[0] + belonging[branch] @ (more[1] - less[1])) / (2 * STEP)
        return -float(sum(densities) + self.counts @ chances + self.signs @ whole), -gradient[self.free]

    def start(self, number: int, random: np.random.Generator) -> Any:
        """The maxima differ in which branch takes the open stays, so each has its turn at being the long one."""
        sizes = np.log([np.mean(each) for each in self.ended])
        long = np.arange(len(sizes)) == number % (len(sizes) + 1)
        sizes = np.where(long, np.maximum(sizes, math.log(self.open.mean()) if len(self.open) else 0) + 0.5, sizes)
        weights = np.log(self.counts + long * len(self.open))
        point = np.column_stack([weights - weights[0], sizes, np.zeros(len(sizes))])
        return (point + random.normal(0, (0.7, 0.7, 0.3), point.shape) * (number > len(sizes)))[self.free]

    def climb(self, starts: list[Any]) -> list[tuple[float, Any]]:
        """The distinct maxima, the best first."""
        bounds, found = optimize.Bounds(-self.limits, self.limits), list[tuple[float, Any]]()
        for start in starts:
            end = optimize.minimize(self.loss, start, jac=True, bounds=bounds, options={"ftol": 1e-13, "gtol": 1e-6})
            flat = np.abs(end.jac).max() < 1e-4 * (self.counts.sum() + 10)
            if flat and (np.abs(end.x) < self.limits).all() and all(abs(end.fun + old) > SAME for old, _ in found):
                found.append((-float(end.fun), end.x))
        return sorted(found, key=lambda pair: -pair[0])

    def covariance(self, values: Any) -> Any:
        steps = 1e-4 * np.eye(len(values))
        information = np.array([self.loss(values + step)[1] - self.loss(values - step)[1] for step in steps]) / 2e-4
        information = (information + information.T) / 2
        if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] < 1e-3:
            raise NoEstimate("the likelihood is flat at its best, so the log does not determine the branches")
        whole, free = np.zeros((self.free.size,) * 2), self.free.ravel()
        whole[np.ix_(free, free)] = np.linalg.inv(information)
        return whole


def chances_of(points: Any) -> Any:
    return special.softmax(points[..., 0], axis=-1)


def maximum(spells: Spells, families: list[str], random: np.random.Generator) -> Maximum:
    targets, unit = spells.targets, float(spells.exit.mean())
    whole = Mixture(spells, targets, families, unit)
    kept = random.random(len(spells)) * len(spells) < SEARCHED
    for target in targets:  # a rare branch is kept in the sample
        kept[np.flatnonzero(spells.own_to == target)[:10]] = True
    sample = Mixture(spells[kept], targets, families, unit)
    with np.errstate(all="ignore"):
        found = sample.climb([sample.start(number, random) for number in range(STARTS if len(targets) > 1 else 2)])
        if not kept.all():
            found = whole.climb([values for _, values in found[:POLISHED]])
        if not found:
            raise NoEstimate("no start led to a maximum of the likelihood")
        covariance = whole.covariance(found[0][1])
    point = whole.point(found[0][1]) + np.array([0, math.log(unit), 0])
    best, *others = (value - int(whole.counts.sum()) * math.log(unit) for value, _ in found)
    return Maximum(point, covariance, best, others)
