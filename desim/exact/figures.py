"""From expected sheets to the rows and curves that a run gives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from desim.exact.graph import Unsolvable
from desim.exact.sheet import Sheet
from desim.exact.solver import Solver
from desim.exact.stations import without_stations
from desim.model.laws import Array
from desim.model.quantities import YEAR
from desim.results.books import POINTS
from desim.results.groups import GroupColumns
from desim.results.metrics import Metric, metrics_of
from desim.results.table import CURVE_COLUMNS, Estimate, no_curves

EXACT = 1e-7  # the relative error up to which a value counts as exact
NOISE = 1e-13
Sheets = Callable[[bool], Sheet]  # on the fine mesh, or the coarse


class Figures:
    def __init__(self, solver: Solver) -> None:
        self._solver, self._groups = solver, GroupColumns(solver.layout)
        self._metrics = metrics_of(solver.layout, self._groups)
        self.obstacles: list[Unsolvable] = []

    def _pair(self, sheets: Sheets) -> tuple[Sheet, Array, Array]:
        sheet = without_stations(sheets(False), self._solver.layout)
        meshed = any(not graph.is_markov for graph, _ in self._solver.solved)
        fine = self._groups.widened(sheet.sums)
        return sheet, fine, self._groups.widened(sheets(True).sums) if meshed else fine

    def _obstacle(self, metric: Metric, sheet: Sheet) -> Unsolvable | None:
        columns = [column for column, _ in (*metric.top, *metric.bottom)]
        if columns and columns[0] >= self._solver.layout.width:
            columns = [column for column in sheet.gaps if self._groups.target[column] in columns]
        return next((sheet.gaps[column] for column in columns if column in sheet.gaps), None)

    def estimates(self, sheets: Sheets, missing: str) -> Iterator[Estimate]:
        """`missing` says why a value is NaN where no obstacle does."""
        sheet, fine, coarse = self._pair(sheets)
        rows = fine[0].tolist(), coarse[0].tolist()
        for metric in self._metrics:
            value, rough = (_ratio(metric, row) for row in rows)
            note, blank = metric.label, Estimate(metric.subject, metric.name, math.nan, metric.unit, math.nan)
            if math.isfinite(value):
                slack = max((sheet.slack.get(column, 0.0) for column, _ in metric.top), default=0.0)
                error = (abs(value - rough) if math.isfinite(rough) else 0.0) + slack * abs(value)
                if error > EXACT * abs(value) + NOISE * (metric.ceiling == 1):
                    note = "; ".join(filter(None, [f"numerical, to about {error:.1g}", note]))
                else:
                    error = 0.0
                value = min(max(value, metric.floor), metric.ceiling)
                value = 1.0 if metric.complement and value > 1 - NOISE else value  # only rounding would be left
                value, ceiling = 1 - value if metric.complement else value, metric.ceiling
                yield replace(
                    blank,
                    value=value,
                    stderr=error,
                    low=max(value - error, metric.floor),
                    high=min(value + error, ceiling),
                    note=note,
                )
            elif why := self._obstacle(metric, sheet):
                self.obstacles.append(why)
                yield replace(blank, note=f"no exact value: {why.note}")
            elif metric.name == "mttff" and value == math.inf:
                yield replace(blank, note="infinite: it may never fail")
            else:
                nothing = not metric.bottom or sum(rows[0][column] for column, _ in metric.bottom) == 0
                yield replace(blank, note=_EMPTY.get(metric.empty, metric.empty) if nothing else missing)

    def curves(self) -> pd.DataFrame:
        solver, layout = self._solver, self._solver.layout
        end = min([solver.scenario.horizon, *(own.resolves(solver.scenario.horizon) for _, own in solver.solved)])
        times = np.arange(POINTS) * end / (POINTS - 1)

        def sheets(coarse: bool) -> Sheet:
            solver.add_failure_chances(sheet := solver.at(times, coarse), times, coarse)
            return sheet

        _, fine, coarse = self._pair(sheets)
        metrics, frames = {(metric.subject, metric.name): metric for metric in self._metrics}, []
        for curve in layout.curves:
            name = {"reliability": "failure_probability"}.get(curve.name, curve.name.replace("in.", "time_in.", 1))
            value, rough = (_ratios(metrics[curve.subject, name], sums) for sums in (fine, coarse))
            error = np.nan_to_num(abs(value - rough)) * (abs(value - rough) > EXACT * abs(value) + NOISE)
            value = np.clip(1 - value if curve.complement else value, 0, 1)
            columns = (
                curve.subject,
                curve.name,
                times / YEAR,
                value,
                error,
                np.maximum(value - error, 0),
                np.minimum(value + error, 1),
            )
            frames += [pd.DataFrame(dict(zip(CURVE_COLUMNS, columns, strict=True)))] * bool(np.isfinite(value).all())
        return pd.concat(frames, ignore_index=True) if frames else no_curves()


_EMPTY = {
    "no outage was seen": "no outage begins",
    "no request was served": "no request is served",
    "no spare was asked for": "no spare is asked for",
}


def _ratio(metric: Metric, row: list[float]) -> float:
    top, bottom = (sum(row[column] * weight for column, weight in side) for side in (metric.top, metric.bottom))
    return top / bottom if bottom > 0 else math.nan


def _ratios(metric: Metric, sums: Array) -> Array:
    return np.array([_ratio(metric, row) for row in sums])
