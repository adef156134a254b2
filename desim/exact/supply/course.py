"""The course of the loads through time, as weights on the cases that they pass through."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from desim.exact.graph import Indices
from desim.model.demand import FORECAST_CHANCES, FORECAST_STEPS, LEVELS, PROFILE
from desim.model.laws import Array
from desim.model.loads import Loads
from desim.model.quantities import YEAR
from desim.model.rules import NONE

MOST_FACTOR = 1e100
STEPS_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class Cases:
    """Each row is a case. Weights have a column for each moment, or one for all.

    A load that follows a unit has a factor on that unit's MW in place of its own.
    """

    megawatts: Array  # a column for each load, in the order in which they are served
    before: Array  # the same, before the step that leads to this case
    hours: Array
    peaks: Array  # the days whose peak this is
    steps: Array  # how often that step is taken

    def __len__(self) -> int:
        return len(self.megawatts)

    def rows(self, chosen: Indices | slice) -> "Cases":
        return Cases(*(own[chosen] for own in (self.megawatts, self.before, self.hours, self.peaks, self.steps)))

    def during(self, moments: slice) -> "Cases":
        if self.hours.shape[1] == 1:
            return self
        own = Cases(self.megawatts, self.before, *(own[:, moments] for own in (self.hours, self.peaks, self.steps)))
        return own.rows(np.flatnonzero(own.hours.any(axis=1) | own.steps.any(axis=1)))


def _passed(times: Array | float, step: float, just_before: bool = False) -> Indices:
    """Whole steps, rounded as in a run."""
    if math.isinf(step):
        return np.zeros(np.shape(times), np.intp)
    count = np.floor(np.divide(times, step)).astype(np.intp)
    count = count + ((count + 1) * step <= times) - (count * step > times)
    return np.asarray(count - (just_before & (count * step == times)))


class Course:
    def __init__(self, loads: Loads) -> None:
        self._loads, self._step, self._year = loads, loads.step, YEAR if loads.grows else math.inf
        self.varies = loads.kind == PROFILE or loads.grows
        sizes = [point.megawatts if point.unit == NONE else 1.0 for point in loads.points]
        self._sizes = np.column_stack([np.broadcast_to(own, loads.cases) for own in sizes])
        self._peaks = np.zeros(loads.cases) if loads.daily_peaks is None else loads.daily_peaks / loads.step
        self._growth = np.array([point.demand.growth if point.demand else 0.0 for point in loads.points])
        errors, chances = (FORECAST_STEPS, FORECAST_CHANCES) if loads.uncertain else ((0,), (1.0,))
        self._errors = np.array([[point.factor(0, error) for point in loads.points] for error in errors])
        self._chances = np.array(chances)

    def _megawatts(self, steps: Indices, years: Indices) -> Array:
        with np.errstate(over="ignore"):
            factors = np.minimum((1 + self._growth) ** years[:, None], MOST_FACTOR) * self._errors[:, None]
        return np.asarray(factors * self._sizes[steps % self._loads.cases]).reshape(-1, len(self._growth))

    def _cases(
        self, now: tuple[Indices, Indices], before: tuple[Indices, Indices], hours: Array, steps: Array
    ) -> Cases:
        """From a step and a year for each, with every forecast error."""
        if self._loads.kind == LEVELS:
            levels, rows = np.arange(self._loads.cases), len(hours)
            now = before = np.tile(levels, rows), now[1].repeat(len(levels))
            hours = np.kron(hours, np.array(self._loads.chances)[:, None])
            steps = np.zeros_like(hours)
        peaks = hours * self._peaks[now[0] % self._loads.cases, None]
        weights = (np.multiply.outer(self._chances, own).reshape(-1, own.shape[1]) for own in (hours, peaks, steps))
        return Cases(self._megawatts(*now), self._megawatts(*before), *weights)

    def long_run(self) -> Cases:
        """Per hour, before any growth."""
        steps = np.arange(self._loads.cases if self._loads.kind == PROFILE else 1)
        hours, years = np.full((len(steps), 1), 1 / len(steps)), np.zeros_like(steps)
        return self._cases((steps, years), (steps - 1, years), hours, hours / self._step)

    def at(self, times: Array) -> Cases:
        now = np.array([_passed(times, self._step) % self._loads.cases, _passed(times, self._year)])
        (steps, years), places = np.unique(now, axis=1, return_inverse=True)
        hours = np.equal.outer(np.arange(len(steps)), places.ravel()).astype(float)
        return self._cases((steps, years), (steps, years), hours, np.zeros_like(hours))

    def year_ends(self, start: float, end: float) -> Array:
        """Those at which the loads grow."""
        return np.arange(int(_passed(start, self._year)) + 1.0, int(_passed(end, self._year)) + 1) * YEAR

    def steps(self, start: float, end: float) -> range:
        return range(_passed(start, self._step), _passed(end, self._step, True) + 1)

    def count(self, start: float, end: float) -> int:
        """Of the cases between these times of one year."""
        own = self._loads.cases if self._loads.kind == LEVELS else min(len(self.steps(start, end)), self._loads.cases)
        return (own + 1) * len(self._chances)

    def _window(self, start: float, end: float, hours: Array, steps: Array, at_end: Array) -> Cases:
        """The weights are for each step from the first on, until they repeat. A last case is the step at the `end`."""
        own = self.steps(start, end)
        counts, years = own[0] + np.arange(len(hours)), np.full(len(hours) + 1, _passed(start, self._year))
        now = np.append(counts, _passed(end, self._step)), np.append(years[1:], _passed(end, self._year))
        before = np.append(counts - 1, own[-1]), years
        return self._cases(now, before, np.vstack([hours, 0 * at_end]), np.vstack([steps, at_end]))

    def settled(self, start: float, end: float, discount: float) -> Cases:
        """Totals over (start, end] within one year, for units whose chances no longer change."""

        def worth(first: Array | float, last: Array | float) -> Array:
            length = np.subtract(last, first)
            return np.asarray(
                np.exp(-discount * first) * -np.expm1(-discount * length) / discount if discount else length
            )

        own, cycle, step = self.steps(start, end), self._loads.cases, self._step
        if math.isinf(step):
            return self._window(start, end, worth(start, end).reshape(1, 1), np.zeros((1, 1)), np.ones(1))
        firsts = np.array(own[:cycle])
        counts = (own[-1] - firsts) // cycle + 1
        hours = worth(firsts * step, (firsts + 1) * step) * worth(0, counts * cycle * step) / worth(0, cycle * step)
        hours[0] -= worth(own[0] * step, start)
        hours[(len(own) - 1) % cycle] -= worth(end, (own[-1] + 1) * step)
        return self._window(start, end, hours[:, None], (counts - (firsts == own[0]))[:, None] * 1.0, np.ones(1))

    def moving(self, start: float, end: float, orders: tuple[int, ...]) -> Cases:
        """Totals over (start, end] within one year, with the units' chances interpolated between Gauss points.

        The moments are the points of each order in turn. Each polynomial is integrated exactly over each step.
        """
        own, most, half = self.steps(start, end), max(orders), (end - start) / 2
        inverses = (np.linalg.inv(legendre.legvander(legendre.leggauss(order)[0], order - 1)) for order in orders)
        values = np.hstack([np.pad(inverse, ((0, most - len(inverse)), (0, 0))) for inverse in inverses])
        integrals = legendre.legint(values) * half
        hours, steps = np.zeros((2, min(len(own), self._loads.cases), values.shape[1]))
        for first in range(0, len(own), STEPS_AT_ONCE):
            places = np.arange(first, min(first + STEPS_AT_ONCE, len(own)))
            edges = (own[0] + np.append(places, places[-1] + 1)) * self._step if len(own) > 1 else [start, end]
            powers = legendre.legvander((np.clip(edges, start, end) - start) / half - 1, most)
            np.add.at(hours, places % len(hours), np.diff(powers, axis=0) @ integrals)
            np.add.at(steps, places % len(hours), powers[:-1, :-1] @ values * (places > 0)[:, None])
        return self._window(start, end, hours, steps, values.sum(axis=0))
