"""The results table, and figures printed to the digits that their errors support."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

COLUMNS = ("subject", "metric", "value", "unit", "stderr", "low", "high", "note")
CURVE_COLUMNS = ("subject", "curve", "time", "value", "stderr", "low", "high")
NUMBERS = ("value", "stderr", "low", "high")
EXACT_DIGITS = 7


@dataclass(frozen=True)
class Estimate:
    """One row of the results table. `low` and `high` bound a 95 % interval; what is not known is NaN."""

    subject: str
    metric: str
    value: float
    unit: str = ""
    stderr: float = 0.0
    low: float = math.nan
    high: float = math.nan
    note: str = ""

    @property
    def is_lower_bound(self) -> bool:
        return self.value == self.low and math.isnan(self.high)

    @property
    def _place(self) -> int:
        """The power of ten of the last digit worth printing: the second of the interval's half-width."""
        size = min(self.value, 1 - self.value) if 0 < self.value < 1 else abs(self.value)
        magnitude = math.floor(math.log10(size)) if size > 0 else 0
        spread = (self.high - self.low) / 2
        if math.isnan(spread):
            return magnitude - 2
        if spread == 0:
            return magnitude - EXACT_DIGITS + 1
        place = math.floor(math.log10(spread)) - 1
        return min(place, magnitude) if size > 0 else place

    def _digits(self, number: float) -> str:
        place = max(self._place, -15) if abs(number) > 1e-4 else self._place
        if 0 < abs(number) < 1e-4 or abs(number) >= 1e12:
            return f"{number:.{min(max(math.floor(math.log10(abs(number))) - place, 0), 15)}e}"
        text = f"{round(number, -place) + 0.0:,.{max(-place, 0)}f}" if number else "0"
        return text.rstrip("0").rstrip(".") if "." in text and (self.low == self.high or number == 1) else text

    @property
    def value_text(self) -> str:
        if math.isnan(self.value):
            return "–"
        if self.is_lower_bound:
            step = 10.0**self._place
            return f"≥ {self._digits(math.floor(self.value / step) * step)}"
        return self._digits(self.value)

    @property
    def interval_text(self) -> str:
        if math.isnan(self.value):
            return ""
        if math.isnan(self.low) or math.isnan(self.high):
            return "lower bound" if self.is_lower_bound else "unknown"
        return "exact" if self.low == self.high else f"{self._digits(self.low)} to {self._digits(self.high)}"

    def __str__(self) -> str:
        figure = " ".join(filter(None, [self.value_text, self.unit, self.interval_text and f"({self.interval_text})"]))
        return f"{self.subject} {self.metric}: {figure}{f'; {self.note}' if self.note else ''}"


def table_of(estimates: Iterable[Estimate]) -> pd.DataFrame:
    columns = list(zip(*(vars(estimate).values() for estimate in estimates), strict=True)) or [()] * len(COLUMNS)
    arrays = (
        np.array(values, float if name in NUMBERS else object) for name, values in zip(COLUMNS, columns, strict=True)
    )
    return pd.DataFrame(dict(zip(COLUMNS, arrays, strict=True)), copy=False)


def no_curves() -> pd.DataFrame:
    return pd.DataFrame(columns=list(CURVE_COLUMNS))


def estimates_of(table: pd.DataFrame) -> list[Estimate]:
    return [Estimate(*row) for row in table[list(COLUMNS)].itertuples(index=False)]


def records_of(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows for JSON, which has no NaN or infinity."""
    columns = [
        [None if isinstance(value, float) and not math.isfinite(value) else value for value in cells.tolist()]
        for _, cells in table.items()
    ]
    names = list(table.columns)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
