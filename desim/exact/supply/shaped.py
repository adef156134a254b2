"""Supply through time, where the loads have a course of their own."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Protocol

import numpy as np

from desim.exact import timing
from desim.exact.changes import Changes
from desim.exact.graph import Indices, Solution, Unsolvable, Usage
from desim.exact.supply.course import Cases, Course
from desim.exact.supply.interface import Sums
from desim.exact.together import HOURS, Rows, Together, gap
from desim.model.demand import LEVELS, PROFILE
from desim.model.laws import Array
from desim.model.loads import Loads
from desim.model.rules import NONE
from desim.results.layout import Layout
from desim.results.supply.tables import BLOCK, LOST_VALUE, PEAK_DAYS

if TYPE_CHECKING:
    from desim.exact.logic.ranking import Logic

SMOOTH_ORDERS, ROUGH_ORDERS = (14, 11), (9, 6)  # points in a panel, and those that check them
STILL = 1e-12  # the relative change up to which a chance has settled
MOST_STEPS, MOST_YEARS = 10_000_000, 1000


class Plant(Protocol):
    """What serves the loads. Its rows are `columns` of the sheet, the system's down time first."""

    method: str
    columns: list[int]
    kinds: Indices
    gaps: dict[int, Unsolvable]

    @property
    def roles(self) -> Sequence[Changes]: ...

    @property
    def solutions(self) -> Sequence[Solution]: ...

    def afford(self, cases: int) -> None:
        """Refuse so many cases, if they would take too long."""

    def figures(self, cases: Cases, chances: Sequence[Array], flows: Sequence[Array]) -> Array:
        """As `Rows.of_chances`. A count follows the row of its hours, and outages come before failures."""

    @property
    def starts_failed(self) -> bool: ...

    def first_failure(self) -> Solution: ...

    def logic(self) -> "Logic": ...


@dataclass(frozen=True)
class _Rows:
    plant: Plant
    cases: Cases

    @property
    def kinds(self) -> Indices:
        return self.plant.kinds

    @property
    def spells(self) -> Indices:
        return np.arange(len(self.kinds)) - self.kinds

    def of_chances(self, chances: Sequence[Array], flows: Sequence[Array]) -> Array:
        """Chances that are not known come as 0, and any others may stand in for them."""
        return self.plant.figures(self.cases, [own + ~own.any(axis=0) / len(own) for own in chances], flows)


class _AlongLoads(Together):
    """Totals under loads that change with time. The rows that it is given are those of time 0."""

    def __init__(self, plant: Plant, solutions: Sequence[Solution], course: Course) -> None:
        super().__init__(plant.roles, solutions)
        self._plant, self._course, self.alone = plant, course, False
        self._smooth = all(graph.is_markov for graph in self.graphs)

    def _moving(self, bounds: Array) -> tuple[Array, list[Usage]]:
        """The bounds up to that from which the chances stay as they are, and the usages from then on."""
        if not self._smooth:
            return bounds, []
        usages = self.at(bounds)
        moved = np.any([(abs(own.time - own.time[-1]) > STILL * own.time[-1] + 1e-60).any(axis=1) for own in usages], 0)
        last = moved.nonzero()[0].max(initial=-1) + 1
        return bounds[: last + 1], [Usage(own.time[-1:], own.flow[-1:]) for own in usages]

    def integrals(self, rows: Rows, bounds: Array, discount: float) -> tuple[Array, Array, list[Usage]]:
        course, plant, (moving, still) = self._course, self._plant, self._moving(bounds)
        if len(years := course.year_ends(bounds[0], bounds[-1])) > MOST_YEARS:
            raise Unsolvable(f"the load grows for over {MOST_YEARS:,} years, which is the limit", ("horizon",))
        if len(course.steps(moving[0], moving[-1])) > MOST_STEPS:
            cause = f"the profile takes over {MOST_STEPS:,} steps before the units settle, which is the limit"
            raise Unsolvable(cause, ("horizon",))
        bounds = np.unique([*moving, *years, bounds[-1]])
        plant.afford(sum(course.count(*panel) for panel in pairwise(bounds)))
        totals, summed = self._interpolated(bounds[bounds <= moving[-1]], discount)
        for panel in pairwise(bounds[bounds >= moving[-1]]):
            totals += self.rates(_Rows(plant, course.settled(*panel, discount)), still)
        drift = STILL * sum(graph.copies for graph in self.graphs)
        return totals[:, 0], gap(totals[:, 0], totals[:, 1]) + drift, summed

    def _interpolated(self, bounds: Array, discount: float) -> tuple[Array, list[Usage]]:
        """The rows by each of the two orders, and each part's usage by the first."""
        orders, totals = SMOOTH_ORDERS if self._smooth else ROUGH_ORDERS, np.zeros((len(self._plant.kinds), 2))
        if len(bounds) < 2:
            return totals, []
        rules = [np.reshape(timing.gauss(bounds, order), (2, -1, order)) for order in orders]
        (times, weights), fine = np.concatenate(rules, axis=2), np.arange(sum(orders)) < orders[0]
        usages, worth = self.at(times.ravel()), np.exp(-discount * times)
        for number, panel in enumerate(pairwise(bounds)):
            own, rows = slice(number * len(fine), (number + 1) * len(fine)), self._course.moving(*panel, orders)
            found = self.rates(_Rows(self._plant, rows), [Usage(usage.time[own], usage.flow[own]) for usage in usages])
            totals += np.add.reduceat(found * worth[number], [0, orders[0]], axis=1)
        weights, kept = (weights * worth)[:, fine].ravel(), np.tile(fine, len(times))
        return totals, [Usage(weights @ usage.time[kept], weights @ usage.flow[kept]) for usage in usages]


def unsteady(loads: Loads) -> str:
    """What keeps the loads from being a matter of the units' states alone."""
    named = {"a profile": loads.kind == PROFILE, "levels": loads.kind == LEVELS, "growth": loads.grows}
    return next((name for name, has in {**named, "forecast error": loads.uncertain}.items() if has), "")


class Shaped:
    """A `SupplySolver`."""

    def __init__(self, layout: Layout, plant: Plant) -> None:
        assert layout.fleet.loads is not None
        self._plant, self.method, self._loads = plant, plant.method, layout.fleet.loads
        self._course, self._block = Course(self._loads), layout.columns[BLOCK]
        self._counts = [column for column, kind in zip(plant.columns, plant.kinds, strict=True) if kind != HOURS]
        demands = ((point.key, point.demand) for point in self._loads.listed if point.demand)
        shaped = (key for key, own in demands if len(own.megawatts) > 1 or own.growth or own.uncertainty)
        self._key = next(shaped, self._loads.listed[0].key)
        self._parts, self._first = cache(self._together), _Rows(plant, self._course.at(np.zeros(1)))

    def _together(self, coarse: bool) -> Together:
        solutions = [(coarse and own.coarser) or own for own in self._plant.solutions]
        if self._course.varies:
            return _AlongLoads(self._plant, solutions, self._course)
        return Together(self._plant.roles, solutions)

    def _sums(self, values: Array, errors: Array | None = None, gaps: Mapping[int, Unsolvable] | None = None) -> Sums:
        kept = (self._plant.kinds == HOURS) | (self._loads.kind != LEVELS)  # with levels, nothing begins
        columns, errors = np.array(self._plant.columns)[kept].tolist(), None if errors is None else errors[kept]
        return Sums(columns, values[kept], errors, {**self._plant.gaps, **(gaps or {})})

    def _rates(self, cases: Cases, parts: Together, usages: Sequence[Usage]) -> Array:
        self._plant.afford(len(cases))
        return parts.rates(_Rows(self._plant, cases), usages)

    def _in_step(self, usages: Sequence[Usage]) -> Unsolvable | None:
        clock = next(filter(None, map(timing.calendar_clock, self._plant.roles, usages)), None)
        return clock and Unsolvable("this fixed time keeps a unit in step with the load", clock.key)

    def long_run(self, coarse: bool) -> Sums:
        if self._loads.grows:
            raise Unsolvable(
                "a load that grows has no long run", self._key, ", or solve it --over-horizon or --at a time"
            )
        parts = self._parts(coarse)
        if why := self._course.varies and self._in_step([solution.long_run() for solution in parts.solutions]):
            raise why
        return self._sums(self._rates(self._course.long_run(), parts, parts.long_runs()))

    def at(self, times: Array, coarse: bool) -> Sums:
        parts, why = self._parts(coarse), Unsolvable("a profile's steps and peaks have no rate at one time", self._key)
        values = self._rates(
            self._course.at(times) if self._course.varies else self._first.cases, parts, parts.at(times)
        )
        lost = [*self._counts, self._block + PEAK_DAYS] * (self._loads.kind == PROFILE)
        return self._sums(values, gaps=dict.fromkeys(lost, why))

    def _totals(self, start: float, end: float, discount: float, coarse: bool) -> tuple[Array, Array]:
        self._plant.afford(len(self._first.cases))
        return self._parts(coarse).totals(self._first, start, end, discount)

    def between(self, start: float, end: float, coarse: bool) -> Sums:
        totals, errors = self._totals(start, end, 0.0, coarse)
        why = None
        with suppress(Unsolvable):  # a unit and the load may step at the same instant, and then their order counts
            why = self._in_step([own.long_run() for own in self._plant.solutions]) if self._course.varies else None
        return self._sums(totals[:, np.newaxis], errors, dict.fromkeys(self._counts, why) if why else None)

    def lost_value(self, end: float, discount: float, coarse: bool) -> tuple[float, float]:
        totals, errors = self._totals(0.0, end, discount, coarse)
        row = list(self._plant.columns).index(self._block + LOST_VALUE)
        return float(totals[row]), float(errors[row])

    def _check_steady(self) -> None:
        if what := unsteady(self._loads):
            raise Unsolvable(f"the first failure under a load with {what} has no exact method", self._key)

    @property
    def starts_failed(self) -> bool:
        self._check_steady()
        return self._plant.starts_failed

    def first_failure(self) -> Solution:
        self._check_steady()
        return self._plant.first_failure()

    def logic(self) -> "Logic":
        if what := unsteady(self._loads):
            raise Unsolvable(f"they need a constant load, and this has {what}", self._key)
        if any(point.unit != NONE for point in self._loads.points):
            raise Unsolvable("they need a constant load, and this follows a unit", self._key)
        return self._plant.logic()
