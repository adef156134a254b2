"""Upkeep of one ageing unit, after Medjoudj, Bediaf and Aissani (2017), §3.1. Times are in hours."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from desim.model.laws import Array, Law
from desim.model.plans import Action, DownTimes, Threshold

LIVES = 100  # the longest interval tried, in mean lives
STEPS = 20_000
NEGLIGIBLE = 40.0  # a cumulative hazard that nothing outlives
ROUNDING = 1e-9


def unavailability(life: Law, down: DownTimes, interval: ArrayLike) -> Array:
    """Under minimal repair, with the repairs counted inside the interval."""
    lost = down.maintenance_takes - down.repair_takes * life.log_sf(interval)
    return np.asarray(lost / (np.asarray(interval, dtype=float) + down.maintenance_takes))


def intervals_tried(life: Law) -> Array:
    return life.mean * np.geomspace(1e-9, LIVES, STEPS)


def best_interval(life: Law, down: DownTimes) -> float | None:
    """None if the longest is as good as any. A grid copes with hazards that jump or have several peaks."""
    grid = intervals_tried(life)
    losses = unavailability(life, down, grid)
    if losses[-1] <= losses.min() * (1 + ROUNDING):
        return None
    for _ in range(3):
        best = int(losses.argmin())
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 201)
        losses = unavailability(life, down, grid)
    return float(grid[losses.argmin()])


def first_peak(life: Law, down: DownTimes) -> tuple[float, float] | None:
    """Where the longest interval is best: an earlier peak of availability, and the first interval that beats it."""
    grid = intervals_tried(life)
    losses = unavailability(life, down, grid)
    rises = np.flatnonzero((losses[1:] > losses[:-1] * (1 + ROUNDING)) & (losses[:-1] < 1))
    if not len(rises):
        return None
    return float(grid[rises[0]]), float(grid[(losses < losses[rises[0]]).argmax()])


@dataclass(frozen=True)
class Condition:
    """Reliability is start · S(age / factor), with the age counted from the last action."""

    life: Law
    start: float = 1.0
    factor: float = 1.0
    age: float = 0.0

    def reliability(self, ahead: ArrayLike = 0.0) -> Array:
        return self.start * self.life.sf((self.age + np.asarray(ahead, dtype=float)) / self.factor)

    @property
    def life_left(self) -> float:
        """The integral of the reliability from now on."""
        if not self.age:
            return self.start * self.factor * self.life.mean
        span = min(self.age / self.factor, float(self.life.time_of_hazard(NEGLIGIBLE)))
        used = span * float(self.life.sf((np.arange(STEPS) + 0.5) * span / STEPS).mean())
        return self.start * self.factor * max(self.life.mean - used, 0.0)

    def older(self, by: float) -> "Condition":
        return Condition(self.life, self.start, self.factor, self.age + by)

    def after(self, action: Action) -> "Condition":
        now = float(self.reliability())
        return Condition(self.life, now + action.restores * (1 - now), action.life_factor)


@dataclass(frozen=True)
class Look:
    """`gains` holds the hours that each action would add, where one is called for."""

    found: Condition
    left: Condition
    gains: dict[str, float]
    action: str | None


def looks(life: Law, rule: Threshold) -> Iterator[Look]:
    """Of equally good actions the first is taken, and one that gains nothing never is."""
    left = Condition(life)
    for _ in range(rule.looks):
        found = left = left.older(rule.every)
        gains: dict[str, float] = {}
        if found.reliability(rule.every) < rule.reliability:
            without = found.life_left
            gains = {name: found.after(action).life_left - without for name, action in rule.actions.items()}
        worth = {name: gain / rule.actions[name].cost for name, gain in gains.items() if gain > 1e-6 * life.mean}
        if (chosen := max(worth, key=worth.__getitem__, default=None)) is not None:
            left = found.after(rule.actions[chosen])
        yield Look(found, left, gains, chosen)
