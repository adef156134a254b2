"""Laws, degradations and calendars as rows of numbers, for the samplers."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from desim.model import laws
from desim.model.degradation import Wear
from desim.model.laws import Array, Law
from desim.model.rules import NONE
from desim.model.windows import Windows
from desim.native import Record, Rows, Tables

FIXED, EXPONENTIAL, WEIBULL, NORMAL, LOGNORMAL, GAMMA, UNIFORM, TRIANGULAR, DISCRETE, TABULATED, MIXTURE = range(11)
GOMPERTZ = 11
TABLE_ERROR = 1e-7  # relative, in time


class LawRow(Record):
    family: int
    low: float  # the location, or the least time
    centre: float  # the scale, median, mode, or a normal's mean
    high: float
    shape: float  # or the sd or sigma
    weight: float  # within a mixture
    start: int  # of its values, or of a mixture's parts
    size: int


class WearRow(Record):
    model: int
    law: int
    rate: float
    per: float
    scale: float
    power: float
    top: float


class Laws(Tables):
    law: Rows[LawRow]
    wear: Rows[WearRow]
    value: Rows[float]


@lru_cache(maxsize=256)
def tabulate(law: Law) -> tuple[Array, Array]:
    """log(t - low) against log cumulative hazard, with nodes added until straight lines join them closely."""
    low = law.support[0]

    def usable(x: Array) -> tuple[Array, Array]:
        y = np.log(-law.log_sf(low + np.exp(x := np.unique(x[np.isfinite(x)]))))
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        rising = y > np.maximum.accumulate(np.append(-np.inf, y[:-1]))
        return x[rising], y[rising]

    with np.errstate(all="ignore"):
        x, y = usable(np.log(law.time_of_hazard(np.geomspace(1e-16, 700, 120)) - low))
        for _ in range(16):
            middle = (x[1:] + x[:-1]) / 2
            guess = np.interp(np.log(-law.log_sf(low + np.exp(middle))), y, x)
            if not (rough := abs(guess - middle) > TABLE_ERROR).any() or len(x) > 40_000:
                break
            x, y = usable(np.append(x, middle[rough]))
    return x, y


class LawTable:
    """Numbers each distinct law, degradation and calendar."""

    def __init__(self) -> None:
        self._numbers: dict[Law, int] = {}
        self._rows: list[dict[str, Any]] = []
        self._values: list[float] = []
        self._wear: list[dict[str, Any]] = []

    def number(self, law: Law) -> int:
        if law not in self._numbers:
            row = self._row(law)
            self._numbers[law] = len(self._rows)
            self._rows.append(row)
        return self._numbers[law]

    def wear(self, wear: Wear | None) -> int:
        if wear is not None:
            copied = {name: getattr(wear, name) for name in ("model", "rate", "per", "scale", "power", "top")}
            self._wear.append({**copied, "law": self.number(wear.law)})
        return NONE if wear is None else len(self._wear) - 1

    def windows(self, windows: Windows | None) -> int:
        if windows is None:
            return NONE
        start = len(self._values)
        self._values += [windows.period, len(windows.spans), *(time for span in windows.spans for time in span)]
        return start

    def tables(self) -> Laws:
        return Laws(law=LawRow.table(self._rows), wear=WearRow.table(self._wear), value=self._values)

    def _row(self, law: Law) -> dict[str, Any]:
        match law:
            case _ if law.certain:
                return {"family": FIXED, "centre": law.support[0]}
            case laws.Exponential(scale) | laws.Gamma(1, scale) | laws.Weibull(1, scale, 0):
                return {"family": EXPONENTIAL, "centre": scale}
            case laws.Weibull(shape, scale, location):
                return {"family": WEIBULL, "shape": shape, "centre": scale, "low": location}
            case laws.Normal(centre, sd):
                kept = 1 - 0.5 * math.erfc(centre / sd / math.sqrt(2))
                return {"family": NORMAL, "shape": sd, "centre": centre, "high": kept}
            case laws.Lognormal(median, sigma):
                return {"family": LOGNORMAL, "shape": sigma, "centre": median}
            case laws.Gamma(shape, scale):
                return {"family": GAMMA, "shape": shape, "centre": scale}
            case laws.Gompertz(shape, rate):
                return {"family": GOMPERTZ, "shape": shape, "centre": 1 / rate}
            case laws.Uniform(low, high):
                return {"family": UNIFORM, "low": low, "high": high}
            case laws.Triangular(low, mode, high):
                return {"family": TRIANGULAR, "low": low, "centre": mode, "high": high}
            case laws.Discrete(values):
                self._values += values
                return {"family": DISCRETE, "start": len(self._values) - len(values), "size": len(values)}
            case laws.Mixture(parts, weights):
                self._rows += [{**self._row(part), "weight": w} for part, w in zip(parts, weights, strict=True)]
                return {"family": MIXTURE, "start": len(self._rows) - len(parts), "size": len(parts)}
        times, hazards = tabulate(law)
        start, (low, high) = len(self._values), law.support
        self._values += [*times, *hazards]
        return {"family": TABULATED, "start": start, "size": len(times), "low": low, "high": high}
