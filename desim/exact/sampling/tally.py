"""From the shortfalls of independent batches to figures with intervals."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from desim.exact.sampling.judges import Losses
from desim.model.fleet import Fleet
from desim.model.laws import Array
from desim.model.loads import DAY
from desim.model.quantities import YEAR
from desim.results import intervals
from desim.results.table import Estimate

FEW = 30  # states, below which the spread of the batches says little
RUNGS, DECADES = (1, 1.5, 2, 3, 4, 5, 7), 5  # of the shortfall's distribution
ABOVE = 1 + 1e-9  # a shortfall equal to a rung is not above it, whatever the rounding
FEW_NOTE = f"fewer than {FEW} states add to this, so its interval may be too narrow"
SAME_NOTE = "all batches gave the same, so the error is that of plain sampling, which is a bound"


class Column(NamedTuple):
    """Something that each state has, from 0 to `most`."""

    subject: str
    name: str
    most: float


class Sums:
    """Of some columns, over all states. A state with no shortfall has 0 in each."""

    def __init__(self, columns: list[Column], size: int, possible: bool) -> None:
        self.columns, self._size, self._possible = columns, size, possible
        self._batches: list[Array] = []
        self._open, self._squares, self._hits = np.zeros((3, len(columns)))

    def add(self, values: Array) -> None:
        self._open = self._open + values.sum(axis=0)
        self._squares += np.einsum("ij,ij->j", values, values)
        self._hits += np.count_nonzero(values, axis=0)

    def end_batch(self) -> None:
        self._batches.append(self._open / self._size)
        self._open = np.zeros(len(self.columns))

    def means(self) -> Iterator[Estimate]:
        for place, (column, batches) in enumerate(zip(self.columns, np.array(self._batches).T, strict=True)):
            yield self._mean(column, batches, float(self._squares[place]), int(self._hits[place]))

    def _mean(self, column: Column, batches: Array, squares: float, hits: int) -> Estimate:
        (subject, name, most), states, value = column, len(batches) * self._size, float(batches.mean())
        if most == 0 or not (hits or self._possible):
            return Estimate(subject, name, 0.0, low=0.0, high=0.0)
        spread = squares / states - value**2  # of one state
        if spread <= 1e-9 * value**2 / states or (hits == states and spread <= 1e-12 * value**2):
            missed, note = intervals.unseen_share(states), "the same in all" if hits else "not seen in"
            low, high = value * (1 - missed), value + missed * max(most - value, 0.0)
            return Estimate(subject, name, value, "", math.nan, low, high, f"{note} {states:,} states: a 95 % bound")
        stderr, count, note = float(batches.std(ddof=1)) / math.sqrt(len(batches)), len(batches), ""
        if stderr <= 1e-12 * value:  # strata never add more to the variance than a factor of n / (n - 1)
            stderr, count, note = math.sqrt(spread / (states - len(batches))), states, SAME_NOTE
        low, high = map(float, intervals.positive_interval(value, stderr, count, max(most, value * ABOVE)))
        return Estimate(subject, name, value, "", stderr, low, high, FEW_NOTE if hits < FEW else note)


def _scaled(mean: Estimate, metric: str, unit: str, factor: float) -> Estimate:
    value, stderr, low, high = (factor * own for own in (mean.value, mean.stderr, mean.low, mean.high))
    return Estimate(mean.subject, metric, value, unit, stderr, low, high, mean.note)


def _complement(mean: Estimate, metric: str) -> Estimate:
    return replace(mean, metric=metric, value=1 - mean.value, low=1 - mean.high, high=1 - mean.low)


def _ladder(most: float) -> Array:
    top = math.ceil(math.log10(most))
    rungs = np.array([float(f"{rung}e{power}") for power in range(top - DECADES, top) for rung in RUNGS])
    return np.append(0.0, rungs[rungs < most])


class Tally:
    def __init__(self, fleet: Fleet, size: int) -> None:
        loads, grid, self.batches = fleet.loads, fleet.grid, 0
        points = loads.points if loads else ()
        most = [loads.most(point, 0.0) for point in points] if loads else [fleet.peak_demand or 0.0]
        self._sized, self._is_grid = fleet.peak_demand is not None, grid is not None
        self._listed = [point.name for point in loads.listed] if loads and grid else []
        self._prices = np.array([point.price for point in points] or [0.0])
        self._price_of = {point.name: point.price for point in points if grid}
        customers = np.array([point.weight for point in points] or [0], float)
        self._customers = customers / max(customers.sum(), 1) * self._is_grid
        self._rungs = _ladder(sum(most)) if sum(most) else np.zeros(0)
        names = [point.name for point in points if grid]
        extras = [(name, extra) for name in names for extra in (grid.network.extra_capacity if grid else ())]
        shares = [Column(name, "lolp", 1.0) for name in ("system", *names)]
        columns = [
            *shares,
            *(Column(name, "energy", own) for name, own in zip(("system", *names), (sum(most), *most), strict=False)),
            Column("system", "value", float(self._prices @ most)),
            Column("system", "customers", float(self._customers.any())),
            *(Column(name, f"lolp_gain.{extra:g}MW", 1.0) for name, extra in extras),
            *(Column(name, f"energy_gain.{extra:g}MW", extra) for name, extra in extras),
        ]
        self._hourly = Sums(columns, size, possible := fleet.system_can_go_down)
        self._above = Sums([Column("system", "above", 1.0)] * len(self._rungs), size, possible)
        days = loads is not None and loads.daily_peaks is not None
        self._daily = Sums([column._replace(name="days") for column in shares] * days, size, possible)

    def _shares(self, losses: Losses) -> Array:
        return np.column_stack([np.ones(len(losses.cut)), *[losses.cut] * self._is_grid])

    def add(self, batch: Iterable[list[Losses]]) -> None:
        for losses, *at_peaks in batch:
            total = losses.missing.sum(axis=1)
            amounts = [total, *[losses.missing] * self._is_grid, losses.missing @ self._prices]
            further = losses.cut @ self._customers, losses.cured, losses.saved * (losses.saved > 1e-12 * total[:, None])
            self._hourly.add(np.column_stack([self._shares(losses), *amounts, *further]))
            self._above.add((total[:, None] > self._rungs * ABOVE).astype(float))
            for own in at_peaks:
                self._daily.add(self._shares(own))
        for sums in (self._hourly, self._above, self._daily):
            sums.end_batch()
        self.batches += 1

    def _rows(self, mean: Estimate) -> Iterator[Estimate]:
        name = mean.metric
        if name == "lolp":
            yield _complement(mean, "availability")
            yield from (mean, _scaled(mean, "lole", "h/year", YEAR)) if self._sized or self._is_grid else ()
        elif name == "days":
            yield _scaled(mean, "lole_days", "days/year", YEAR / DAY)
        elif name == "energy" and self._sized:
            yield _scaled(mean, "energy_not_supplied", "MWh/year", YEAR)
            if price := self._price_of.get(mean.subject):
                yield _scaled(mean, "cost", "per year", price * YEAR)
        elif name == "value" and self._prices.any():
            yield _scaled(mean, "cost.unsupplied", "per year", YEAR)
        elif name == "customers" and self._customers.any():
            yield from (_scaled(mean, "saidi", "h/year", YEAR), _complement(mean, "asai"))
        elif "_gain." in name:
            yield _scaled(mean, name, "MWh/year", YEAR) if name.startswith("energy") else mean

    def estimates(self) -> list[Estimate]:
        """The system's, and then each load point's."""
        order = {name: place for place, name in enumerate(["system", *self._listed])}
        means = sorted([*self._hourly.means(), *self._daily.means()], key=lambda m: m.metric not in ("lolp", "days"))
        return sorted((row for mean in means for row in self._rows(mean)), key=lambda row: order[row.subject])

    def distribution(self) -> pd.DataFrame:
        """The chance of a shortfall above each rung, up to the first that no state passed."""
        means = list(self._above.means())
        means = means[: sum(mean.value > 0 for mean in means) + 1]
        rows = [(rung, m.value, m.stderr, m.low, m.high, m.note) for rung, m in zip(self._rungs, means, strict=False)]
        return pd.DataFrame(rows, columns=["above", "probability", "stderr", "low", "high", "note"])
