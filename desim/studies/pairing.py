"""Scenarios simulated on common random numbers, and the paired error of their differences."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse, special

from desim.model.scenario import Scenario
from desim.model.spec import without_collection
from desim.results import intervals
from desim.results.groups import GroupColumns
from desim.results.layout import Layout
from desim.results.metrics import metrics_of
from desim.results.result import Result
from desim.results.table import Estimate, estimates_of
from desim.simulation.cluster import slots
from desim.simulation.sampling import Progress, Sampler
from desim.simulation.workers import cores, working
from desim.studies.run import checked_options, engine_for, result_of

LEAST_BINS, MOST_BINS, CELLS = 64, 4096, 1_000_000
ROUNDING = 1e-11  # of a figure: a smaller spread is no spread
FEW = 5  # replications
NAN = math.nan
SAME = "the two are the same scenario"
UNSEEN = "it was the same in every replication; the interval allows for a rare exception"
NOT_THE_MODEL = {"name", "description", "parameters", "jobs", "policies", "optimize", "seed", "replications"}
Key = tuple[str, str]


class _Bins:
    """Each metric's numerator and denominator, with replication r added into bin r modulo their number.

    Bins are independent, and bin k of two scenarios holds the same random numbers, however far each has run.
    The assets within groups are left out, for there may be very many.
    """

    def __init__(self, layout: Layout) -> None:
        self._groups, self._done = GroupColumns(layout), 0
        assets = {entry.name for entry in layout.fleet.entries if entry.group}
        metrics = [metric for metric in metrics_of(layout, self._groups) if metric.subject not in assets]
        self.metrics = {(metric.subject, metric.name): (place, metric) for place, metric in enumerate(metrics)}
        sides = [side for metric in metrics for side in (metric.top, metric.bottom)]
        columns, weights = zip(*(term for side in sides for term in side), strict=True)
        starts = np.cumsum([0, *map(len, sides)])
        self._weights = sparse.csr_array((weights, columns, starts), shape=(len(sides), self._groups.width))
        count = min(max(2 ** int(math.log2(CELLS / len(sides))), LEAST_BINS), MOST_BINS)
        self.sums = np.zeros((count, len(sides)))

    def add(self, sheets: Any) -> None:
        rows = (self._weights @ self._groups.widened(sheets).T).T
        while len(rows):
            first = self._done % len(self.sums)
            size = min(len(rows), len(self.sums) - first)
            self.sums[first : first + size] += rows[:size]
            rows, self._done = rows[size:], self._done + size

    def narrow(self, key: Key) -> None:
        place, metric = self.metrics.get(key) or next(iter(self.metrics.values()))
        self.sums = self.sums[:, 2 * place : 2 * place + 2].copy()
        self.metrics = {(metric.subject, metric.name): (0, metric)}

    def pulls(self, key: Key, bins: int) -> tuple[Any, int]:
        """How far each bin pulls the figure, to first order, and how many hold data. Squares add to its variance."""
        place, metric = self.metrics[key]
        x, y = self.sums[:, 2 * place : 2 * place + 2].reshape(-1, bins, 2).sum(axis=0).T
        if (used := int(np.count_nonzero((x != 0) | (y != 0)))) < 2:
            return np.zeros(bins), used
        pulls = (x - x.sum() / y.sum() * y) / y.sum() * math.sqrt(used / (used - 1))
        return -pulls if metric.complement else pulls, used


class Sample:
    """A run that can be extended, and paired with another."""

    def __init__(self, scenario: Scenario, engine: str, workers: int | None, mttff: bool) -> None:
        runner = engine_for(scenario, engine)
        workers = checked_options(None, workers, None)[1] or slots() or (cores() if runner.name == "fast" else 1)
        self.scenario, self.bins = scenario, _Bins(runner.layout)
        self._sampler = Sampler(runner, workers, scenario.mttff_replications)
        self._sampler.listener = self.bins.add
        if not mttff:
            self._sampler.search.end_at(0)

    @property
    def replications(self) -> int:
        return self._sampler.summary.replications

    @property
    def events_each(self) -> float:
        """What one more replication costs."""
        return self._sampler.events_each + self._sampler.search.events_each

    def extend(self, replications: int, progress: Progress | None = None) -> "Sample":
        """Run on to this many replications in all."""
        scenario, sampler = self.scenario.with_settings(replications=replications), self._sampler
        if scenario.replications > self.replications:
            self.scenario = sampler.engine.scenario = scenario
            for stale in ("result", "_rows"):
                vars(self).pop(stale, None)
            with without_collection(), working(sampler.engine, sampler.workers) as submit:
                sampler.extend(scenario.replications, submit, progress)
        return self

    def narrow(self, key: Key) -> None:
        """Keep what pairs one figure only, or a large grid would take gigabytes. It cannot be extended afterwards."""
        self.bins.narrow(key)

    @cached_property
    def result(self) -> Result:
        """What `run` gives."""
        return result_of(self.scenario, self._sampler)

    @cached_property
    def _rows(self) -> dict[Key, Estimate]:
        return {(row.subject, row.metric): row for row in estimates_of(self.result.results)}

    def estimate(self, subject: str, metric: str) -> Estimate:
        return self._rows.get((subject, metric)) or self.result.estimate(subject, metric)


def sample(
    scenario: Scenario,
    replications: int | None = None,
    *,
    seed: int | None = None,
    engine: str = "auto",
    workers: int | None = None,
    mttff: bool = True,
    progress: Progress | None = None,
) -> Sample:
    """Simulate a scenario. Without `mttff`, no history searches past the horizon for a first failure."""
    scenario = scenario.with_settings(replications=replications, seed=seed)
    return Sample(scenario, engine, workers, mttff).extend(scenario.replications, progress)


def same_model(a: Scenario, b: Scenario) -> bool:
    keys = ("equipment", *(key for key in Scenario.model_fields if key not in NOT_THE_MODEL))
    return all(getattr(a, key) == getattr(b, key) for key in keys)


def difference(a: Sample, b: Sample, subject: str, metric: str, *, miss: float = intervals.MISS) -> Estimate:
    """`a` less `b`, with an interval that misses the truth with chance `miss`. What cannot be known is NaN."""
    key, first, second = (subject, metric), a.estimate(subject, metric), b.estimate(subject, metric)
    if math.isnan(value := first.value - second.value):
        unknown = first if math.isnan(first.value) else second
        figures = NAN, NAN, NAN, NAN, f"one of the two has no value: {unknown.note}"
    elif same_model(a.scenario, b.scenario):
        figures = 0.0, 0.0, 0.0, 0.0, SAME
    elif first.is_lower_bound or second.is_lower_bound:
        figures = _bounded(first, second, miss)
    elif math.isnan(first.high + second.high):
        figures = value, NAN, NAN, NAN, "too few replications to give an error"
    elif key in a.bins.metrics and key in b.bins.metrics:
        figures = _paired(a, b, key, miss)
    else:
        figures = value, first.stderr + second.stderr, *_apart(first, second, miss), "not paired: the errors are added"
    return Estimate(subject, metric, figures[0], first.unit, *figures[1:])


def _bounded(first: Estimate, second: Estimate, miss: float) -> tuple[float, float, float, float, str]:
    if not second.is_lower_bound:
        least = _apart(first, second, miss)[0]
        return least, NAN, least, NAN, "one of the two is only a lower bound, and so is this"
    if not first.is_lower_bound:
        most = _apart(first, second, miss)[1]
        return NAN, NAN, NAN, most, "one of the two is only a lower bound, so this has only an upper bound"
    return NAN, NAN, NAN, NAN, "both are only lower bounds, so the difference cannot be known; raise mttff_budget"


def _apart(first: Estimate, second: Estimate, miss: float) -> tuple[float, float]:
    """An interval that holds however the two are tied."""
    value, stretch = first.value - second.value, math.log(miss) / math.log(intervals.MISS)
    below, above = value - (first.low - second.high), first.high - second.low - value
    return value - stretch * below, value + stretch * above


def _paired(a: Sample, b: Sample, key: Key, miss: float) -> tuple[float, float, float, float, str]:
    first, second, bins = a.estimate(*key), b.estimate(*key), min(len(a.bins.sums), len(b.bins.sums))
    (own, used), (other, also_used) = a.bins.pulls(key, bins), b.bins.pulls(key, bins)
    value, squares = first.value - second.value, (own - other) ** 2
    if first.low == first.high and second.low == second.high:
        return value, 0.0, value, value, ""
    stderr, size = math.sqrt(squares.sum()), abs(first.value - a.bins.metrics[key][1].complement)
    flat = stderr <= ROUNDING * size
    share = 1.0 if flat else ((squares / squares.sum()) ** 2).sum()  # 1 over the bins that make the difference
    # Where few replications differ, others may do so unseen, each by as much as the most telling one of either run.
    half = -math.log(miss) * float(max(abs(own).max(), abs(other).max())) if share > 1 / FEW else 0.0
    if not flat:
        fewest = min(count for count, pulls in ((used, own), (also_used, other)) if pulls.any())
        freedom = min(fewest - 1, 2 / max(share - 1 / max(used, also_used), 1e-12))  # Satterthwaite's
        half = max(half, stderr * float(special.stdtrit(freedom, 1 - miss / 2)))
    (down, up), (other_down, other_up) = _unseen(a, key), _unseen(b, key)
    stretch = math.log(miss) / math.log(intervals.MISS)  # as the bound on a count of 0 grows
    below, above = (math.hypot(half, stretch * slack) for slack in (down + other_up, up + other_down))
    if flat:
        return value, NAN, value - below, value + above, UNSEEN
    note = "the interval allows for events that were not seen" * (max(below, above) > 1.1 * half)
    return value, stderr, value - below, value + above, note


def _unseen(side: Sample, key: Key) -> tuple[float, float]:
    """How far the run's own interval reaches, below and above, for events that it never saw."""
    row, metric = side.estimate(*key), side.bins.metrics[key][1]
    if not row.stderr > 0:
        return row.value - row.low, row.high - row.value
    if metric.name == "failure_probability" or not metric.causes:
        return 0.0, 0.0
    value, high = (1 - row.value, 1 - row.low) if metric.complement else (row.value, row.high)
    seen = intervals.positive_interval(np.float64(value), row.stderr, side.replications, metric.ceiling)[1]
    slack = max(high - float(seen), 0.0)
    return (slack, 0.0) if metric.complement else (0.0, slack)
