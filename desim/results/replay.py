"""Entering a finished log in the books."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from desim.model.faults import Fault, warn
from desim.model.scenario import Scenario
from desim.native import Library, compiled
from desim.results import log, rows
from desim.results.books import Books
from desim.results.closing import close_books, file_sheet, open_books
from desim.results.layout import Layout
from desim.results.numbering import NumberedLog
from desim.results.posting import UNKNOWN, post, resolve
from desim.results.summary import Summary
from desim.results.table import Estimate

MOST_CELLS = 1_000_000
NOT_WHOLE = "the log does not hold every unit from time 0 to the horizon"
DIGITS_LOST = 1e-14  # a spreadsheet keeps 15 digits


@compiled
def _enter(b: Books, count: int, end: float) -> None:
    """Post the inbox; or with an `end` that is not negative, close the books and take the inbox as outcomes."""
    if end < 0:
        post(b, count)
        return
    if not b.ledger.searching:
        close_books(b, end)
    for index in range(count):
        row = b.inbox[index]
        b.ledger.now = row.time
        if row.kind == rows.NOT_SEARCHED:
            b.unit[row.who].counted = False
        else:
            resolve(b, row.who, row.kind)


_native = Library(open_books, _enter, file_sheet)


def _feed(books: Books, table: Any, end: float = -1.0) -> Iterator[None]:
    for start in range(0, max(len(table), 1), rows.CHUNK):
        piece = table[start : start + rows.CHUNK]
        books["inbox"][: len(piece)] = piece
        _native(_enter)(books, len(piece), end)
        yield


def log_of_rows(scenario: Scenario, replication: int, table: Any, end: float) -> pd.DataFrame:
    """The full log of an engine's rows, for a history that stops at `end`."""
    books = Layout(scenario).books(1, recording=True, span=end)
    books["unit"]["searched_until"], logged, pieces = 0, books["ledger"]["logged"], []
    _native(open_books)(books, replication, 0)
    for part, closing in ((table, -1.0), (table[:0], end)):
        for _ in _feed(books, part, closing):
            piece, logged[0] = books["log"][: logged[0]].copy(), 0
            pieces.append((replication, piece[piece["kind"] != rows.NOT_SEARCHED]))
    return pd.concat(log.frames(scenario, pieces), ignore_index=True)


@dataclass(frozen=True)
class Replay:
    """The figures of a log, and the number of replications behind them."""

    estimates: list[Estimate]
    curves: pd.DataFrame
    replications: int
    yearly: pd.DataFrame


class _Coverage:
    """Which periods the log observes, and so what it can tell."""

    def __init__(self, numbered: NumberedLog, scenario: Scenario) -> None:
        table, size = numbered.table, scenario.fleet.size
        ends = np.flatnonzero((table["kind"] == rows.END) & (table["who"] < size))
        times = pd.Series(table["time"][ends]).groupby(numbered.history_of(ends))
        self.ends, self.starts = times.max().to_numpy(), table["time"][table["kind"] == rows.BEGIN]
        # In each replication, every unit is observed from time 0 to one and the same end:
        self.together = len(ends) == size * len(self.ends) and not self.starts.any() and times.min().equals(times.max())
        self.whole = self.together and np.allclose(self.ends, scenario.horizon, rtol=DIGITS_LOST, atol=0)


def _check_periods(numbered: NumberedLog, scenario: Scenario, coverage: _Coverage, simulated: bool) -> None:
    warmup = f"the scenario's warmup of {scenario.warmup:,g} h"
    last_rows = numbered.bounds[1:] - 1
    numbered.blame(
        last_rows[coverage.ends <= scenario.warmup],
        lambda _: f"this replication ends within {warmup}" if scenario.warmup else "this replication takes no time",
        "Remove the warmup from the scenario." if scenario.warmup else "Put 'end' where observation stopped.",
    )
    numbered.raise_faults()
    if scenario.warmup and not simulated:
        warn([Fault(f"the averages leave out {warmup}", "To use all the records, remove it from the scenario.")])
    if coverage.starts.min() > scenario.horizon:
        cause = f"the log begins at hour {coverage.starts.min():,.0f}, after the scenario's horizon"
        warn([Fault(cause, "Check that its times are hours, or write them as dates.")])


def _searches_are_logged(numbered: NumberedLog, scenario: Scenario, coverage: _Coverage) -> bool:
    """Whether the log says how each search for a first failure ended. If it says so for only some, it was cut."""
    table, subjects = numbered.table, scenario.fleet.size + bool(scenario.fleet.system)
    places = np.flatnonzero(table["kind"] >= rows.FIRST_FAILURE)
    history, who = numbered.history_of(places), table["who"][places]
    lives = np.unique((history * subjects + who)[who < subjects])
    lacking = np.bincount(lives // subjects, minlength=len(coverage.ends)) < subjects
    if (table["time"][places] >= coverage.ends[history]).any():
        numbered.blame(
            numbered.bounds[1:][lacking] - 1,
            lambda _: "this replication does not say how every search for a first failure ended",
            "The log is cut short or filtered: write it again, or remove this replication.",
        )
        numbered.raise_faults()
    return not lacking.any()


def _gaps(numbered: NumberedLog, scenario: Scenario, coverage: _Coverage, simulated: bool) -> dict[str, str]:
    """Why the log cannot tell of a subject, or of one of the total's metrics."""
    rates = {name: crew.cost for name, crew in scenario.crews.items()}
    rates |= {name: pool.holding_cost for name, pool in scenario.spares.items()}
    if not coverage.together:
        heard = (subject for listener in Layout(scenario).listeners for subject in listener.blocks)
        shared = ["system"] * bool(scenario.fleet.system) + [*heard, *rates, "total"]
        return dict.fromkeys(shared, "the log does not hold every unit from time 0 to one common end")
    gaps = {name: "the log does not record its use" for name in rates if not (simulated or name in numbered.recorded)}
    if not coverage.whole:
        shifts = (name for name, crew in scenario.crews.items() if crew.windows)
        gaps |= dict.fromkeys(shifts, "its working hours are counted to the horizon, and the log does not end there")
    if any(rates[name] for name in gaps):
        gaps["total"] = "the log does not record the use of a crew or a pool that costs money"
    elif not coverage.whole:
        gaps["present_cost"] = "the log does not end at the scenario's horizon"
    return gaps


def _enter_all(numbered: NumberedLog, summary: Summary, ends: Any) -> None:
    layout, table, bounds = summary.layout, numbered.table, numbered.bounds.tolist()
    reported = (table["kind"] <= rows.END) & (table["who"] != layout.fleet.size)
    # Before the end, the books draw their own conclusions; what came after it, only the log can tell.
    concluded = (table["kind"] >= rows.FIRST_FAILURE) & summary.modelled
    size = max(MOST_CELLS // layout.width, 1)
    for first in range(0, len(ends), size):
        books = layout.books(min(size, len(ends) - first))
        books["ledger"]["modelled"] = False
        for sheet, end in enumerate(ends[first : first + size].tolist()):
            span = slice(bounds[first + sheet], bounds[first + sheet + 1])
            own, times = table[span], table["time"][span]
            _native(open_books)(books, numbered.replications[first + sheet], sheet)
            for chosen, closing in ((reported[span] & (times <= end), -1.0), (concluded[span] & (times >= end), end)):
                for _ in _feed(books, own[chosen], closing):
                    pass
            _native(file_sheet)(books, UNKNOWN)
        summary.add(books["sheets"], books["curve"])


def replay(events: pd.DataFrame, scenario: Scenario, simulated: bool) -> Replay:
    """The figures of a log. Unless it was `simulated` from this very scenario, it is taken as field records."""
    numbered = NumberedLog(events, scenario, simulated)
    coverage = _Coverage(numbered, scenario)
    _check_periods(numbered, scenario, coverage, simulated)
    modelled = simulated and coverage.whole and _searches_are_logged(numbered, scenario, coverage)
    gaps = _gaps(numbered, scenario, coverage, simulated)
    warn(
        Fault(f"there are no figures for {', '.join(repr(name) for name in gaps if gaps[name] == why)}: {why}")
        for why in dict.fromkeys(why for name, why in gaps.items() if name != "present_cost")
    )
    summary = Summary(Layout(scenario), modelled)
    _enter_all(numbered, summary, coverage.ends)
    estimates = []
    for estimate in summary.estimates():
        present = estimate.metric.startswith("present_cost") and gaps.get("present_cost")
        cut = estimate.metric == "failure_probability" and not coverage.whole and NOT_WHOLE
        if why := gaps.get(estimate.subject) or present or cut:
            estimate = Estimate(estimate.subject, estimate.metric, np.nan, estimate.unit, np.nan, note=why)
        estimates.append(estimate)
    curves, yearly = summary.curves(), summary.yearly()
    if "total" in gaps:
        yearly = yearly[yearly["metric"] != "cost"]
    if not coverage.whole:
        curves, yearly = curves[:0], yearly[:0]
    return Replay(estimates, curves, summary.replications, yearly)
