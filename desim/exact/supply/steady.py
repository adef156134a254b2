"""Supply through time, where what is lost follows from the present states of the parts alone."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Protocol

import numpy as np

from desim.exact.changes import Changes
from desim.exact.graph import Solution, Unsolvable
from desim.exact.logic.ranking import Logic
from desim.exact.supply.interface import Sums
from desim.exact.together import Rows, Together
from desim.model.laws import Array


class Judge(Rows, Protocol):
    """Its rows are `columns` of the sheet, the system's down time first. The rest is as in `SupplySolver`."""

    method: str

    @property
    def roles(self) -> Sequence[Changes]: ...

    @property
    def solutions(self) -> Sequence[Solution]: ...

    @property
    def columns(self) -> Sequence[int]: ...

    @property
    def gaps(self) -> Mapping[int, Unsolvable]: ...

    @property
    def value(self) -> Rows:
        """One row: the price of what is not supplied."""

    @property
    def starts_failed(self) -> bool: ...

    def first_failure(self) -> Solution: ...

    def logic(self) -> Logic: ...


class Steady:
    """A `SupplySolver`."""

    def __init__(self, judge: Judge) -> None:
        self._judge, self.method = judge, judge.method
        self.first_failure, self.logic = judge.first_failure, judge.logic
        self._parts = cache(self._together)

    def _together(self, coarse: bool) -> Together:
        return Together(self._judge.roles, [(coarse and own.coarser) or own for own in self._judge.solutions])

    def _sums(self, values: Array, errors: Array | None = None) -> Sums:
        return Sums(self._judge.columns, values, errors, self._judge.gaps)

    @property
    def starts_failed(self) -> bool:
        return self._judge.starts_failed

    def long_run(self, coarse: bool) -> Sums:
        parts = self._parts(coarse)
        return self._sums(parts.rates(self._judge, parts.long_runs()))

    def at(self, times: Array, coarse: bool) -> Sums:
        parts = self._parts(coarse)
        return self._sums(parts.rates(self._judge, parts.at(times)))

    def between(self, start: float, end: float, coarse: bool) -> Sums:
        totals, errors = self._parts(coarse).totals(self._judge, start, end)
        return self._sums(totals[:, np.newaxis], errors)

    def lost_value(self, end: float, discount: float, coarse: bool) -> tuple[float, float]:
        totals, errors = self._parts(coarse).totals(self._judge.value, 0.0, end, discount)
        return float(totals[0]), float(errors[0])
