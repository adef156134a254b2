"""Running moments of ratios of totals.

Sheets are folded in one at a time, in the order of their replications, so the result does not depend on
how they were batched or who computed them.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from desim.native import Big, Library, Record, Rows, Tables, compiled, inlined
from desim.results.metrics import Terms


class Term(Record):
    weight: float
    column: int


class Moment(Record):
    """Of numerator x and denominator y, over the replications in which either is not 0."""

    top: int  # its terms run from `top` to `bottom`, and from there to `end`
    bottom: int
    end: int
    count: Big
    x: float  # means
    y: float
    xx: float  # sums of products of deviations, with `shift` times y taken off x to save digits
    xy: float
    yy: float
    shift: float
    shifted: float
    greatest: float


class Fold(Tables):
    term: Rows[Term]
    moment: Rows[Moment]
    total: Rows[float]
    sheets: Rows[float]


@inlined
def _sum(fold: Fold, sheet: int, start: int, stop: int) -> float:
    total = 0.0
    for term in range(start, stop):
        total += fold.term[term].weight * fold.sheets[sheet + fold.term[term].column]
    return total


@compiled
def _fold(fold: Fold, sheets: int, width: int, metrics: int) -> None:
    for sheet in range(0, sheets * width, width):
        for column in range(width):
            fold.total[column] += fold.sheets[sheet + column]
        for metric in range(metrics):
            m = fold.moment[metric]
            x, y = _sum(fold, sheet, m.top, m.bottom), _sum(fold, sheet, m.bottom, m.end)
            if x == 0 and y == 0:
                continue
            if y > 0:
                m.greatest = max(m.greatest, x / y)
                if m.count == 0:
                    m.shift = x / y
            m.count += 1
            dx, dy, kept = x - m.shift * y - m.shifted, y - m.y, (m.count - 1) / m.count
            m.x += (x - m.x) / m.count
            m.y += dy / m.count
            m.shifted += dx / m.count
            m.xx += dx * dx * kept
            m.xy += dx * dy * kept
            m.yy += dy * dy * kept


_native = Library(_fold)


class Moments:
    def __init__(self, ratios: Sequence[tuple[Terms, Terms]], width: int) -> None:
        terms = [term for ratio in ratios for side in ratio for term in side]
        self._terms = Term.table(len(terms))
        self._terms["column"], self._terms["weight"] = np.fromiter(chain.from_iterable(terms), float).reshape(-1, 2).T
        ends = np.cumsum([0, *(len(side) for ratio in ratios for side in ratio)])
        self.table: Any = Moment.table(len(ratios))
        self.table["top"], self.table["bottom"], self.table["end"] = ends[:-1:2], ends[1::2], ends[2::2]
        self.totals = np.zeros(width)

    def add(self, sheets: Any) -> None:
        fold = Fold(term=self._terms, moment=self.table, total=self.totals, sheets=sheets)
        _native(_fold)(fold, len(sheets), len(self.totals), len(self.table))

    def ratios(self) -> tuple[Any, Any]:
        """Each ratio of totals, and its standard error by the delta method."""
        m = self.table
        with np.errstate(all="ignore"):
            ratio = np.where(m["y"] > 0, m["x"] / m["y"], np.nan)
            rest = ratio - m["shift"]
            squares = np.maximum(m["xx"] - 2 * rest * m["xy"] + rest**2 * m["yy"], 0)
            stderr = np.sqrt(squares / (m["count"] - 1.0) / m["count"]) / m["y"]
        return ratio, np.where(m["count"] > 1, np.where(stderr < 1e-13 * abs(ratio), 0.0, stderr), np.nan)
