"""From sheets to the results table and the curves."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from desim.model.fleet import Entry
from desim.model.quantities import YEAR
from desim.results import books as at
from desim.results import intervals
from desim.results.books import POINTS
from desim.results.groups import GroupColumns
from desim.results.layout import Layout
from desim.results.metrics import Metric, metrics_of
from desim.results.moments import Moments
from desim.results.table import CURVE_COLUMNS, Estimate
from desim.results.yearly import Yearly

PERCENTILES = (5, 50, 95)
MOST_KEPT = 1_000_000  # replications, for percentiles
NAN = math.nan


class Summary:
    """Takes the sheets of replications 0, 1, 2, ... in that order. Subjects in `unknown` get no figures."""

    def __init__(self, layout: Layout, modelled: bool = True, unknown: Collection[str] = ()) -> None:
        self.layout, self.modelled, self._unknown = layout, modelled, unknown
        self._groups = GroupColumns(layout)
        self.columns = self._groups.columns  # of `totals`
        self.metrics = metrics_of(layout, self._groups, modelled)
        self._yearly = Yearly(layout, self.metrics[-1], modelled)
        self.replications = 0
        self._moments = Moments([(m.top, m.bottom) for m in (*self.metrics, *self._yearly.metrics)], self._groups.width)
        for metric in self.metrics:
            metric.top = metric.bottom = ()  # the moments hold them now, in a tenth of the room
        self._curve = np.zeros((POINTS, len(layout.curves), 2))
        self._present: list[Any] = []

    @property
    def totals(self) -> Any:
        return self._moments.totals

    def add(self, sheets: Any, curve: Any) -> None:
        self._moments.add(self._groups.widened(sheets))
        self._yearly.add(sheets)
        self._curve += curve
        self._present.append(sheets[: max(MOST_KEPT - self.replications, 0), at.PRESENT].copy())
        self.replications += len(sheets)

    def estimates(self, assets: bool = True) -> Iterator[Estimate]:
        """Without `assets`, groups stand in for their units."""
        left_out = set() if assets else {entry.name for entry in self.layout.fleet.entries if entry.group}
        places = [place for place, metric in enumerate(self.metrics) if metric.subject not in left_out]
        yield from self._estimates([self.metrics[place] for place in places], places)
        yield from self._percentiles()

    def yearly(self) -> pd.DataFrame:
        """Failures and spend by calendar year."""
        metrics, first = self._yearly.metrics, len(self.metrics)
        return self._yearly.table(list(self._estimates(metrics, list(range(first, first + len(metrics))))))

    def _estimates(self, metrics: Sequence[Metric], places: list[int]) -> Iterator[Estimate]:
        ratios, errors = (column[places] for column in self._moments.ratios())
        moments = self._moments.table[places]
        counts = moments["count"]
        ceilings = np.array([metric.ceiling for metric in metrics])
        lows, highs = intervals.positive_interval(ratios, errors, counts, ceilings)
        columns = (ratios, errors, lows, highs, counts, moments["y"] * counts, moments["greatest"])
        totals = self.totals.tolist()
        for metric, *figures in zip(metrics, *(column.tolist() for column in columns), strict=True):
            value, stderr, low, high, note = self._figures(metric, totals, *figures)
            if metric.complement:
                value, low, high = 1 - value, 1 - high, 1 - low
            note = f"{note}; {metric.label}" if note and metric.label else note or metric.label
            yield Estimate(metric.subject, metric.name, value, metric.unit, stderr, low, high, note)

    def _figures(self, metric: Metric, totals: list[float], *figures: Any) -> tuple[float, float, float, float, str]:
        value, stderr, low, high, count, bottom, greatest = figures
        note = ""
        if metric.subject in self._unknown:
            return NAN, NAN, NAN, NAN, "the log does not hold enough to judge this"
        if metric.name == "mttff" and bottom:
            block = self.columns[metric.subject]
            stopped, never = totals[block + at.STOPPED], totals[block + at.NEVER]
            if never:
                some = f"infinite: {never:,.0f} of {bottom:,.0f} histories reach a point from which they can never fail"
                return NAN, NAN, NAN, NAN, "it cannot fail" if never == bottom else some
            if stopped:
                bound = intervals.least_mean(value, stderr, count, greatest) if metric.chance else value
                return bound, stderr, bound, NAN, self._stopped_note(stopped, bottom)
            if value == 0:
                note = "it is failed at time 0"
            elif count < self.replications and self.modelled:
                note = f"from the first {count:,} replications; set mttff_replications for more"
        if math.isnan(value):
            return NAN, NAN, NAN, NAN, metric.empty
        if not metric.chance or (
            value == 0 and not metric.causes and metric.name.startswith(("cost", "count", "time", "total_cost"))
        ):
            return value, 0.0, value, value, note
        if metric.name == "failure_probability":
            return self._probability(metric, value, stderr, count, round(bottom))
        if count < 2 and value > 0:
            return value, NAN, NAN, NAN, "a single replication with data gives no error estimate"
        flat = not stderr > 0
        if flat:
            stderr, low, high = 0.0, value, value
        unseen = [cause for cause in metric.causes if flat or totals[cause.witness] == 0]
        slack = 0.0
        if flat and metric.name in ("mean_down_time", "caidi") and bottom:  # outages can overlap, or be cut short
            slack = intervals.UNSEEN_EVENTS * value / bottom
        for cause in unseen:
            slack = max(
                slack, intervals.UNSEEN_EVENTS * cause.once / bottom + intervals.unseen_share(count) * cause.at_most
            )
        if slack > 0 and value == 0:
            if metric.witness is None or totals[metric.witness] == 0:
                stderr = NAN
            note = "no event was seen; the interval is a one-sided bound"
        elif slack > 0 and flat:
            low, note = (
                max(value - slack, 0.0),
                "the same in every replication; the interval allows for a rare exception",
            )
        elif slack > 0.1 * (high - value):
            note = "the interval allows for a costly event that was not seen"
        elif metric.complement and metric.name == "availability" and self._missed_failures(metric, totals):
            note = "no failure was seen, so the interval covers planned outages only"
        return value, stderr, low, max(min(high + slack, metric.ceiling), value), note

    def _probability(
        self, metric: Metric, value: float, stderr: float, count: int, histories: int
    ) -> tuple[float, float, float, float, str]:
        value = round(value * histories) / histories  # running means drift in the last digits
        if self.modelled and value == 0 and not metric.causes:
            return 0.0, 0.0, 0.0, 0.0, ""
        if self.modelled and value == 1 and metric.subject != "system":
            starts = ([e.rules.states[state].faulty for state in e.start.states] for e in self._members(metric.subject))
            if all(map(any, starts)):
                return 1.0, 0.0, 1.0, 1.0, "it is failed at time 0"
        low, high = intervals.binomial_interval(value, stderr if histories > count else 0.0, count)
        if value in (0, 1):
            seen = "every history failed" if value else "no event was seen"
            return value, NAN, low, high, f"{seen}; the interval is a one-sided bound"
        return value, stderr if stderr > 0 else NAN, low, high, ""

    def _members(self, subject: str) -> Sequence[Entry]:
        fleet = self.layout.fleet
        return fleet.groups.get(subject) or [fleet.by_name[subject]]

    def _missed_failures(self, metric: Metric, totals: list[float]) -> bool:
        if totals[self.columns[metric.subject] + at.FAILURES]:
            return False
        fleet = self.layout.fleet
        if metric.subject not in fleet.by_name and metric.subject not in fleet.groups:
            return fleet.system_can_fail
        return any(entry.reach.can_fail for entry in self._members(metric.subject))

    def _stopped_note(self, stopped: float, searched: float) -> str:
        unfailed = f"lower bound: {stopped:,.0f} of {searched:,.0f} histories had not failed"
        if not self.modelled:
            return f"{unfailed} when their records end"
        return f"{unfailed} within the mttff_budget of {self.layout.scenario.mttff_budget:,} events; raise mttff_budget"

    def _percentiles(self) -> Iterator[Estimate]:
        ordered, chance = np.sort(np.concatenate(self._present)), self.metrics[-1].chance
        for percent in () if "total" in self._unknown else PERCENTILES:
            value, low, high = intervals.percentile(ordered, percent / 100)
            estimate = Estimate(
                "total", f"present_cost.p{percent}", value, "", (high - low) / (2 * intervals.Z), low, high
            )
            if not chance:
                yield replace(estimate, stderr=0.0, low=value, high=value)
            elif math.isnan(estimate.stderr):
                yield replace(estimate, low=NAN, high=NAN, note="too few replications to bound this percentile")
            else:
                yield estimate

    def curves(self) -> pd.DataFrame:
        """Availability, reliability and the chance of each state, against time in years."""
        count, curves = self.replications, self.layout.curves
        chance = {metric.subject: metric.chance for metric in self.metrics}
        copies = np.array([curve.copies for curve in curves])
        sums, squares = self._curve[..., 0], self._curve[..., 1]
        value = sums / count / copies
        with np.errstate(all="ignore"):
            stderr = np.sqrt(np.maximum(squares - sums**2 / count, 0) / (count - 1) / count) / copies
        value = np.where([curve.complement for curve in curves], 1 - value, value)
        random = np.array([chance[curve.subject] for curve in curves])
        low, high = (np.where(random, bound, value) for bound in intervals.share_interval(value, stderr, count))
        names = (np.repeat([getattr(curve, key) for curve in curves], POINTS) for key in ("subject", "name"))
        figures = (column.T.ravel() for column in (value, np.where(random, stderr, 0.0), low, high))
        times = np.tile(self.layout.times / YEAR, len(curves))
        return pd.DataFrame(dict(zip(CURVE_COLUMNS, (*names, times, *figures), strict=True)))
