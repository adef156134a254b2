"""The likelihood of visits under a Markov model, and its gradient."""

from typing import Any

import numpy as np

from desim.estimation.panel.diagram import Diagram
from desim.estimation.panel.visits import Visits

JUMPS, TERMS = 4.0, 32  # a Poisson count with this mean exceeds this with a chance under 1e-18
TINY = 1e-200


class Exponentials:
    """exp(Qt) for many t, by uniformisation and squaring.

    It needs no eigenvectors, which equal rates destroy, and adds no negative terms, so small chances keep their digits.
    """

    def __init__(self, generator: Any, times: Any) -> None:
        size = len(generator)
        self.pace = max(-generator.diagonal().min(), 1 / times.max())
        halvings = max(int(np.ceil(np.log2(self.pace * times.max() / JUMPS))), 0)
        means = self.pace * times / 2.0**halvings
        self.weights = np.cumprod(np.vstack([np.exp(-means), means / np.arange(1, TERMS + size)[:, None]]), axis=0)
        self.step = np.eye(size) + generator / self.pace
        self.powers = [np.eye(size)]
        for _ in self.weights[1:]:
            self.powers.append(self.powers[-1] @ self.step)
        self.values = (self.weights.T @ np.reshape(self.powers, (-1, size * size))).reshape(-1, size, size)
        self.halves = []
        for _ in range(halvings):
            self.halves.append(self.values)
            self.values = self.values @ self.values

    def pull_back(self, slopes: Any) -> Any:
        """A function's gradient in the generator, from its gradient in `values`."""
        for half in reversed(self.halves):
            turned = half.transpose(0, 2, 1).copy()
            slopes = slopes @ turned + turned @ slopes
        by_power = (self.weights @ slopes.reshape(len(slopes), -1)).reshape(-1, *self.step.shape)
        carried = total = np.zeros_like(self.step)
        for power in range(len(by_power) - 1, 0, -1):
            carried = by_power[power] + carried @ self.step.T
            total = total + self.powers[power - 1].T @ carried
        return total / self.pace


class Likelihood:
    """Rates are per `scale`, the median interval, so that the search is the same in any unit of time."""

    def __init__(self, visits: Visits, diagram: Diagram) -> None:
        before, after, lengths = visits.intervals
        self.diagram, self.scale = diagram, float(np.median(lengths))
        mantissa, exponent = np.frexp(lengths / self.scale)  # rounded: subtraction makes equal intervals differ
        self.times, which = np.unique(np.ldexp(mantissa.round(11), exponent), return_inverse=True)
        counts = np.zeros((len(self.times), *visits.moves.shape))
        np.add.at(counts, (which, before, after), 1)
        self.cells = np.flatnonzero(counts)
        self.counts = counts.flat[self.cells]
        self.exact = diagram.failed & ~np.eye(len(diagram.names), dtype=bool)
        self.constant = -float(visits.moves[self.exact].sum() * np.log(self.scale))  # failures have densities

    def __call__(self, rates: Any) -> tuple[float, Any]:
        """The log-likelihood without `constant`, and its gradient."""
        unseen, entries = self.diagram.generator(rates)
        exponentials = Exponentials(unseen, self.times)
        stays = exponentials.values
        chances = np.where(self.exact, stays @ entries, stays).ravel()[self.cells] + TINY
        slopes = np.zeros_like(stays)
        slopes.flat[self.cells] = self.counts / chances
        failing = slopes * self.exact
        by_unseen = exponentials.pull_back(slopes * ~self.exact + failing @ entries.T)
        by_entries = stays.reshape(-1, len(unseen)).T @ failing.reshape(-1, len(unseen))
        gradient = np.where(self.exact, by_entries, by_unseen) - by_unseen.diagonal()[:, None]
        return float(self.counts @ np.log(chances)), gradient[self.diagram.source, self.diagram.target]
