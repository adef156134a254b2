"""Variants of a scenario, each simulated or solved, and judged by one figure."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from desim.model.choices import Target
from desim.model.faults import Fault, InputError, refuse, suggest
from desim.model.scenario import Scenario
from desim.results.intervals import MISS
from desim.results.layout import Layout
from desim.results.result import Result
from desim.results.summary import PERCENTILES, Summary
from desim.results.sweeps import setting_text
from desim.results.table import Estimate, no_curves
from desim.simulation.sampling import Progress
from desim.studies import pairing
from desim.studies.solve import figures_of

MOST_POINTS, MOST_HISTORIES, MOST_ROWS = 2500, 1_000_000_000, 5_000_000
ROUNDING = 1e-12  # of an exact figure


@dataclass(frozen=True)
class Point:
    """`figure` is the row of `table` that the study is judged by. A solved point has no `sample`."""

    table: pd.DataFrame
    figure: Estimate
    about: Mapping[str, Any]
    sample: pairing.Sample | None = None

    def minus(self, other: "Point", miss: float = MISS) -> Estimate:
        a, b = self.figure, other.figure
        if self.sample and other.sample:
            return pairing.difference(self.sample, other.sample, a.subject, a.metric, miss=miss)
        if math.isnan(value := a.value - b.value):
            return a if math.isnan(a.value) else b
        if abs(value) <= ROUNDING * abs(a.value):
            value = 0.0
        error = 0.0 if self is other else (a.high - a.low + b.high - b.low) / 2
        return replace(a, value=value, low=value - error, high=value + error, note="")


@dataclass(frozen=True)
class Method:
    """How every point is evaluated."""

    target: Target
    exact: bool = False
    long_run: bool = False
    engine: str = "auto"
    workers: int | None = None

    def point(self, scenario: Scenario, progress: Progress | None = None) -> Point:
        key = self.target.subject, self.target.metric
        if self.exact or self.long_run:
            result = figures_of(scenario, over_horizon=not self.long_run)
            if progress:
                progress(1, 1)
            return Point(result.results, result.estimate(*key), result.about)
        sample = pairing.sample(scenario, engine=self.engine, workers=self.workers, progress=progress)
        point = Point(sample.result.results, sample.estimate(*key), sample.result.about, sample)
        sample.narrow(key)
        return point

    def points(self, scenarios: Sequence[Scenario], progress: Progress | None, earlier: int = 0) -> Iterator[Point]:
        """`earlier` is the number of points that `progress` has already heard of."""
        each = 1 if self.exact or self.long_run else scenarios[0].replications

        def tell(before: int, done: int, planned: int) -> None:
            if progress:
                progress(before * each + done * each // max(planned, 1), (earlier + len(scenarios)) * each)

        for number, scenario in enumerate(scenarios, earlier):
            yield self.point(scenario, partial(tell, number))

    def check_size(self, scenario: Scenario, count: int) -> None:
        fewer = "Use fewer points, as in 'age=1 year..20 years, 9 points', or let optimize search."
        if count > MOST_POINTS:
            raise refuse(f"a grid of {count:,} points is too large; the limit is {MOST_POINTS:,}", fewer)
        if (rows := count * sum(map(len, _figures(scenario).values()))) > MOST_ROWS:
            raise refuse(f"{count:,} points would give {rows:,} rows of results; the limit is {MOST_ROWS:,}", fewer)
        histories = count * scenario.replications * scenario.fleet.size
        if histories > MOST_HISTORIES and not (self.exact or self.long_run):
            cause = f"{count:,} points need {histories:,} histories of a unit; the limit is {MOST_HISTORIES:,}"
            raise refuse(cause, "Use fewer points or replications, or --method exact.")


def _figures(scenario: Scenario) -> dict[str, dict[str, bool]]:
    """The metrics of each subject, and whether anything can add to each."""
    figures: dict[str, dict[str, bool]] = {}
    for metric in Summary(Layout(scenario)).metrics:
        figures.setdefault(metric.subject, {})[metric.name] = bool(metric.causes)
    figures["total"] |= {f"present_cost.p{percent}": True for percent in PERCENTILES}
    return figures


def target_of(scenario: Scenario, text: str | None, variants: Sequence[Scenario] = ()) -> Target:
    """The figure that is named; or the total cost, or availability where nothing has a cost."""
    figures = _figures(scenario)
    if text is None:
        costs = (_figures(other)["total"]["cost"] or _has_shared_costs(other) for other in (scenario, *variants))
        if any(costs):
            return Target("total", "cost")
        subjects = [subject for subject, metrics in figures.items() if "availability" in metrics]
        return Target("system" if "system" in subjects else subjects[0], "availability")
    target = Target.parse(text)
    if target.subject not in figures:
        raise refuse(f"unknown subject {target.subject!r}", suggest(target.subject, figures))
    if target.metric not in (own := figures[target.subject]):
        raise refuse(f"{target.subject!r} has no metric {target.metric!r}", suggest(target.metric, own))
    return target


def _has_shared_costs(scenario: Scenario) -> bool:
    return any(c.cost for c in scenario.crews.values()) or any(s.holding_cost for s in scenario.spares.values())


def unknown_like(row: Estimate, why: str) -> Estimate:
    return Estimate(row.subject, row.metric, math.nan, row.unit, math.nan, note=why)


def variant(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    try:
        return scenario.with_parameters(**values)
    except InputError as error:
        at = setting_text(values)
        raise InputError(*(Fault(f"with {at}: {f.cause}", f.mend) for f in error.faults)) from None


def labelled(table: pd.DataFrame, labels: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    """The table with these columns before its own."""
    columns = {name: _column(values) for name, values in labels.items()}
    return pd.concat([pd.DataFrame(columns), table.reset_index(drop=True)], axis=1)


def gathered(
    scenario: Scenario,
    points: Sequence[Point],
    labels: Mapping[str, Sequence[Any]],
    about: Mapping[str, Any],
    extra: Mapping[str, pd.DataFrame],
) -> Result:
    """One result of all the points. `labels` holds, for each new column, its value at each point."""
    rows = [len(point.table) for point in points]
    repeated = {
        name: [value for value, count in zip(values, rows, strict=True) for _ in range(count)]
        for name, values in labels.items()
    }
    table = labelled(pd.concat([point.table for point in points]), repeated)
    first = points[0]
    how = {key: first.about[key] for key in ("engine", "replications", "seed", "question") if key in first.about}
    if first.sample is None:
        how["method"] = ", ".join(dict.fromkeys(m for point in points for m in point.about["method"].split(", ")))
    aim = {"subject": first.figure.subject, "metric": first.figure.metric}
    told = {"command": "sweep", **how, **aim, **about, "rows": rows}
    return Result(scenario, table, no_curves(), told, extra=extra)


def _column(values: Sequence[Any]) -> "pd.Series[Any]":
    """Numbers as they were written, or else all text: a file's column has one type."""
    if (kinds := set(map(type, values))) <= {int, float}:
        return pd.Series(values, dtype=object if len(kinds) > 1 else None)
    return pd.Series([str(value) for value in values])
