"""The budget: the failures and the spend of each calendar year."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from desim.model.quantities import YEAR
from desim.results import books as at
from desim.results import intervals
from desim.results.layout import Layout
from desim.results.metrics import Cause, Metric
from desim.results.table import Estimate

PERCENTILES = (5, 25, 50, 75, 95)
MOST_CELLS = 2_000_000  # kept for the percentiles
BANDS = tuple(f"p{percent}{end}" for percent in PERCENTILES for end in ("", "_low", "_high"))
COLUMNS = ("year", "partial", "covered", "metric", "value", "stderr", "low", "high", *BANDS, "note")


class Yearly:
    """Keeps the yearly sums of the first replications. `metrics` are their means, in the order of the columns."""

    def __init__(self, layout: Layout, present_cost: Metric, modelled: bool) -> None:
        scenario, fleet = layout.scenario, layout.fleet
        self._columns = slice(layout.width - 2 * layout.years, layout.width)
        self._first_year = scenario.start.year if scenario.start else 1
        edges = np.clip(np.arange(layout.years + 1) * YEAR - fleet.into_year, 0, scenario.horizon)
        self._covered = (np.diff(edges) / YEAR).round(12).tolist()
        self._kept: list[Any] = []
        self._room = MOST_CELLS // max(2 * layout.years, 1)
        self.metrics: list[Metric] = []
        can_fail = any(entry.reach.can_fail for entry in fleet.entries)
        chance = not modelled or (can_fail and any(fleet.left_to_chance))
        dearest = max((cause.once for cause in present_cost.causes), default=0.0)
        rate = max((cause.at_most for cause in present_cost.causes), default=0.0) * YEAR / scenario.horizon
        each = [(at.REPLICATIONS, 1.0)]
        for year, covered in enumerate(self._covered):
            cost, failures = (self._columns.start + 2 * year + k for k in (at.YEARLY_COST, at.YEARLY_FAILURES))
            causes = [Cause(cost, dearest, rate * covered), *[Cause(failures, dearest)] * can_fail]
            self.metrics += [
                Metric("total", "cost", "", [(cost, 1.0)], each, causes, chance=present_cost.chance),
                Metric("total", "failures", "", [(failures, 1.0)], each, [Cause(failures, 1.0)], chance=chance),
            ]

    def add(self, sheets: Any) -> None:
        if self._room:
            self._kept.append(sheets[: self._room, self._columns].copy())
            self._room -= len(self._kept[-1])

    def table(self, means: Sequence[Estimate]) -> pd.DataFrame:
        ordered, rows = np.sort(np.concatenate(self._kept), axis=0), []
        for column, (metric, mean) in enumerate(zip(self.metrics, means, strict=True)):
            found = (intervals.percentile(ordered[:, column], percent / 100) for percent in PERCENTILES)
            bands = [number for band in found for number in (band if metric.chance else band[:1] * 3)]
            covered = self._covered[column // 2]
            note = "; ".join(filter(None, [mean.note, f"only {covered:.0%} of this year" * (covered < 1)]))
            figures = (mean.value, mean.stderr, mean.low, mean.high, *bands)
            rows.append((self._first_year + column // 2, covered < 1, covered, metric.name, *figures, note))
        return pd.DataFrame(rows, columns=list(COLUMNS))
