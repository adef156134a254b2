"""The loads as one variable: a step or level that all take together, and an error of the forecast."""

from collections.abc import Mapping

import numpy as np

from desim.exact.graph import Indices
from desim.model.demand import FORECAST_CHANCES, FORECAST_STEPS, LEVELS, PROFILE
from desim.model.laws import Array
from desim.model.loads import Loads


class Demands:
    """Its outcomes rise in the sum of the loads. With `peaks`, it has only each day's greatest step.

    `followed` has, by its place in `loads.points`, the slot of each load that follows a unit.
    """

    def __init__(self, loads: Loads, followed: Mapping[int, int], peaks: bool = False) -> None:
        weights = np.ones(loads.cases) if loads.kind == PROFILE else np.array(loads.chances)
        weights = loads.daily_peaks if peaks and loads.daily_peaks is not None else weights
        errors, likely = (FORECAST_STEPS, FORECAST_CHANCES) if loads.uncertain else ((0,), (1.0,))
        sizes = [p.megawatts if p.kind in (PROFILE, LEVELS) else p.megawatts[:1] for p in loads.points]
        self._sizes = np.column_stack([np.broadcast_to(own, loads.cases) for own in sizes])
        self._factors = np.array([[point.factor(0, error) for point in loads.points] for error in errors])
        self._followed = followed
        chances, totals = np.outer(weights, likely).ravel(), (self._sizes @ self._factors.T).ravel()
        order = np.argsort(totals, kind="stable")
        order = order[chances[order] > 0]
        self._case, self._error = np.divmod(order, len(errors))
        self.chances: Array = chances[order] / chances.sum()

    def megawatts(self, outcomes: Indices, capacity: Array) -> Array:
        """States by loads."""
        wanted: Array = self._sizes.take(self._case[outcomes], axis=0)
        for place, slot in self._followed.items():
            wanted[:, place] = capacity[slot]
        return wanted * self._factors.take(self._error[outcomes], axis=0) if len(self._factors) > 1 else wanted
