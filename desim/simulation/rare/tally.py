"""The system's figures from the sheets of independent trees, and whether their intervals can be trusted."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from desim.model.quantities import YEAR
from desim.model.scenario import Scenario
from desim.results import intervals
from desim.results.moments import Moments
from desim.results.table import Estimate
from desim.simulation.rare.scope import ENOUGH
from desim.simulation.rare.tables import DOWN_HOURS, FAILURES, OUTAGES, UNSERVED, WIDTH, Tree

HOURS = WIDTH  # one more column
# Each metric's unit, and the ratio that it is: a column, a factor on it, and the column below.
METRICS = {
    "unavailability": ("", DOWN_HOURS, 1.0, HOURS),
    "failure_frequency": ("1/year", FAILURES, YEAR, HOURS),
    "outage_frequency": ("1/year", OUTAGES, YEAR, HOURS),
    "mean_down_time": ("h", DOWN_HOURS, 1.0, OUTAGES),
    "lole": ("h/year", DOWN_HOURS, YEAR, HOURS),
    "energy_not_supplied": ("MWh/year", UNSERVED, YEAR, HOURS),
}


class Tally:
    def __init__(self, scenario: Scenario) -> None:
        self._fleet, self._hours = scenario.fleet, scenario.horizon - scenario.warmup
        ratios = [([(top, factor)], [(bottom, 1.0)]) for _, top, factor, bottom in METRICS.values()]
        self._moments = Moments(ratios, WIDTH + 1)
        self._powers = np.zeros((3, WIDTH), np.longdouble)  # sums of each column, its square and its cube
        self._hits = np.zeros(WIDTH, int)
        self.replications = 0
        self.seen: Any = None

    def add(self, tree: Tree) -> None:
        sheets = tree["sheets"]
        self._moments.add(np.column_stack([sheets, np.full(len(sheets), self._hours)]))
        wide = sheets.astype(np.longdouble)
        self._powers += [wide.sum(axis=0), (wide * wide).sum(axis=0), (wide * wide * wide).sum(axis=0)]
        self._hits += np.count_nonzero(sheets, axis=0)
        self.replications += len(sheets)
        if self.seen is None:
            self.seen = np.zeros_like(tree["witness"])
        for name in ("times", "replications"):
            self.seen[name] += tree["witness"][name]

    def worth(self, column: int) -> float:
        """The replications that saw an outage, or fewer if a few of them carry the sum.

        That is their number over their squared skewness, which Cochran's rule wants above 25.
        """
        first, second, third = self._powers[:, column]
        mean = first / self.replications
        squares, cubes = second - first * mean, third - 3 * mean * second + 2 * first * mean**2
        lopsided = squares > 1e-12 * second and cubes != 0
        return min(float(self._hits[column]), float(squares**3 / cubes**2) if lopsided else math.inf)

    def _unseen(self, name: str, unit: str, top: int, factor: float) -> Estimate:
        """The trunks are plain histories, so they give the bound of a plain run."""
        fleet = self._fleet
        if name == "mean_down_time":
            return Estimate("system", name, math.nan, unit, math.nan, note="no lasting outage was seen")
        if not (fleet.system_can_fail if top == FAILURES else fleet.system_can_go_down):
            return Estimate("system", name, 0.0, unit, 0.0, 0.0, 0.0)
        if top in (FAILURES, OUTAGES):
            bound = intervals.UNSEEN_EVENTS / (self.replications * self._hours)
        else:
            bound = intervals.unseen_share(self.replications) * ((fleet.peak_demand or 0) if top == UNSERVED else 1)
        note = "no event was seen; the interval is a one-sided bound"
        return Estimate("system", name, 0.0, unit, math.nan, 0.0, factor * bound, note)

    def _doubt(self, top: int, bottom: int, stderr: float) -> str:
        if not any(self._fleet.left_to_chance[unit] for unit in self._fleet.system_units):
            return ""
        columns = [column for column in (top, bottom) if column != HOURS]
        if (hits := min(self._hits[columns])) < ENOUGH:
            return f"only {hits} of the replications saw the event, too few for the interval to be trusted"
        if min(map(self.worth, columns)) < ENOUGH:
            return "a few replications carry this figure, too few for the interval to be trusted"
        return "" if stderr > 0 else "the same in every replication, so the interval cannot be trusted"

    def estimates(self) -> Iterator[Estimate]:
        """A row has a note if, and only if, its interval is in doubt."""
        values, errors = self._moments.ratios()
        rows = zip(METRICS.items(), values.tolist(), errors.tolist(), self._moments.table["count"], strict=True)
        for (name, (unit, top, factor, bottom)), value, stderr, count in rows:
            if name in ("lole", "energy_not_supplied") and self._fleet.peak_demand is None:
                continue
            if value > 0:
                ceiling = 1.0 if name == "unavailability" else math.inf
                low, high = map(float, intervals.positive_interval(np.float64(value), stderr, count, ceiling))
                row = Estimate("system", name, value, unit, stderr, low, high, self._doubt(top, bottom, stderr))
            else:
                row = self._unseen(name, unit, top, factor)
            if name == "unavailability":
                yield _complement(row)
            yield row


def _complement(row: Estimate) -> Estimate:
    low, high = 1 - row.high, 1 - row.low
    if low == high and row.low < row.high:  # rounding must not pass it off as exact
        low = math.nextafter(low, 0)
    return replace(row, metric="availability", value=1 - row.value, low=low, high=high)
