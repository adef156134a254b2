"""Entering a finished log in the books."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from desim.model.faults import Fault, warn
from desim.model.scenario import Scenario
from desim.native import compiled, entry
from desim.results import log, rows
from desim.results.books import Books, Layout
from desim.results.closing import close_books, file_sheet, open_books
from desim.results.numbering import OUTCOMES, NumberedLog
from desim.results.posting import UNKNOWN, post, resolve
from desim.results.summary import Summary

MOST_CELLS = 1_000_000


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


def _feed(books: Books, table: Any, end: float = -1.0) -> Iterator[None]:
    for start in range(0, max(len(table), 1), rows.CHUNK):
        piece = table[start : start + rows.CHUNK]
        books["inbox"][: len(piece)] = piece
        entry(_enter)(books, len(piece), end)
        yield


def log_of_rows(scenario: Scenario, replication: int, table: Any, end: float) -> pd.DataFrame:
    """The full log of an engine's rows, for a history that stops at `end`."""
    books = Layout(scenario).books(1, recording=True)
    books["unit"]["searched_until"], logged, pieces = 0, books["ledger"]["logged"], []
    entry(open_books)(books, replication, 0)
    for part, closing in ((table, -1.0), (table[:0], end)):
        for _ in _feed(books, part, closing):
            piece, logged[0] = books["log"][: logged[0]].copy(), 0
            pieces.append((replication, piece[piece["kind"] != rows.NOT_SEARCHED]))
    return pd.concat(log.frames(scenario, pieces), ignore_index=True)


def _spans_agree(numbered: NumberedLog, units: Any, end: float | None) -> bool:
    """Whether these units are all observed in every replication, from time 0 to one and the same end."""
    table, history = numbered.table, numbered.history
    chosen = np.isin(table["who"], units)
    ends = chosen & (table["kind"] == rows.END)
    times = pd.Series(table["time"][ends]).groupby(history[ends])
    together = (times.min() == times.max()).all() and (end is None or (times.min() == end).all())
    return bool(
        ends.sum() == len(units) * (history[-1] + 1)
        and together
        and not table["time"][chosen & (table["kind"] == rows.BEGIN)].any()
    )


def summarise(events: pd.DataFrame, scenario: Scenario) -> tuple[Summary, bool]:
    """The sums of a log, and whether all its histories span the horizon, as the curves need."""
    numbered, fleet = NumberedLog(events, scenario), scenario.fleet
    table, history = numbered.table, numbered.history
    modelled = bool(np.isin(table["kind"], OUTCOMES).any()) and log.HEADER in events
    whole = _spans_agree(numbered, np.arange(fleet.size), scenario.horizon)
    unknown = {
        name
        for name in (*scenario.crews, *scenario.spares)
        if not modelled and not _is_recorded(numbered, scenario, name)
    }
    if fleet.system and not _spans_agree(numbered, fleet.system_units, None):
        unknown.add("system")
    if unknown:
        cause = f"the log does not hold enough to judge {', '.join(map(repr, sorted(unknown)))}"
        warn([Fault(cause, "The system needs all its units over one period; crews and pools need their own events.")])
    layout = Layout(scenario)
    summary = Summary(layout, modelled, unknown | ({"total"} if _costs_by_the_hour(scenario, unknown) else set()))
    histories = int(history[-1]) + 1
    bounds = np.searchsorted(history, np.arange(histories + 1))
    reported = (table["kind"] <= rows.END) & (table["who"] != fleet.size)
    concluded, is_end = np.isin(table["kind"], OUTCOMES), table["kind"] == rows.END
    size = max(MOST_CELLS // layout.width, 1)
    for first in range(0, histories, size):
        books = layout.books(min(size, histories - first))
        books["ledger"]["modelled"] = False  # the log itself says how each search ended
        for sheet in range(len(books["sheets"])):
            span = slice(bounds[first + sheet], bounds[first + sheet + 1])
            own = table[span]
            end = float(own["time"][is_end[span]].max(initial=0.0))
            entry(open_books)(books, 0, sheet)
            for part, closing in ((own[reported[span] & (own["time"] <= end)], -1.0), (own[concluded[span]], end)):
                for _ in _feed(books, part, closing):
                    pass
            entry(file_sheet)(books, UNKNOWN)
        summary.add(books["sheets"], books["curve"])
    return summary, whole


def _is_recorded(numbered: NumberedLog, scenario: Scenario, resource: str) -> bool:
    kind = rows.CREW_ASSIGNED if resource in scenario.crews else rows.SPARE_ISSUED
    return bool((numbered.table["kind"] == kind).any())


def _costs_by_the_hour(scenario: Scenario, resources: set[str]) -> bool:
    crews = any(crew.cost for name, crew in scenario.crews.items() if name in resources)
    return crews or any(pool.holding_cost for name, pool in scenario.spares.items() if name in resources)
