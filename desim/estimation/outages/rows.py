"""From an operator's rows to clean ones, with a count of all that was done to them."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from desim.estimation.outages import FORCED, RESERVE, type_of
from desim.estimation.records import Records, Wishes
from desim.files.logs import DATE_NUMBERS
from desim.files.tables import Table
from desim.model.faults import InputError, refuse, shown
from desim.model.quantities import hours_in
from desim.results.table import Estimate

HOUR = 3_600_000_000  # times are whole microseconds, so that rows touch exactly
DAY = 24 * HOUR
LATEST = 2e18  # leaves room for sums in 64 bits
FLEET, RECORDS = "fleet", "records"  # subjects of the results


@dataclass
class Tally:
    """What was counted: rows for the results, and sentences for the user."""

    estimates: list[Estimate] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)

    def count(self, metric: str, number: float, sentence: str = "", unit: str = "") -> None:
        self.estimates.append(Estimate(RECORDS, metric, float(number), unit, 0.0, float(number), float(number)))
        if number and sentence:
            self.findings.append(sentence.replace("{}", f"{number:,.2f}".rstrip("0").rstrip(".")))


@dataclass(frozen=True)
class Outages:
    """`rows` are cut to the period. Their `share` is of the rating, and `running` and `open` mark cut ends."""

    rows: pd.DataFrame
    ratings: dict[str, float]  # of every unit that has a row; NaN if unknown
    total: int
    start: int
    end: int
    timed: bool  # whether starts have a time of day
    tally: Tally

    @property
    def hours(self) -> float:
        return (self.end - self.start) / HOUR


def _texts(records: Records, role: str, default: str) -> Any:
    if role not in records:
        return np.full(len(records.table), default, object)
    return pd.Series(records.table.text(records.columns[role])).astype(object).fillna("").to_numpy()


def _numbers(records: Records, role: str) -> Any:
    if role not in records:
        return np.full(len(records.table), math.nan)
    values = records.table.numbers(header := records.columns[role])
    records.table.check(values < 0, lambda row: f"the {header} {values[row]:g} is negative", "Correct it.")
    return values


def _scale(records: Records, header: str) -> float:
    """The microseconds in a column's unit: that which ends its header, or else the file's."""
    word = (re.findall(r"[a-z]+", header.casefold()) or [""])[-1]
    with suppress(InputError):
        return HOUR * hours_in({"hr": "h", "hrs": "h"}.get(word, word))
    if records.time_unit is None:
        cause = f"the column {shown(header)} holds numbers with no unit of time"
        raise InputError(records.table.fault(None, cause, "Say which with --time-unit, or write dates."))
    return HOUR * hours_in(records.time_unit)


def _clock(table: Table, header: str, scale: float | None) -> Any:
    """Microseconds, and NaN for a blank. `scale` is None for dates."""
    if scale is not None:
        return np.rint(table.numbers(header) * scale)
    dates = table.dates(header)
    return np.where(np.isnat(dates), math.nan, dates.astype(np.int64))


def _times(records: Records, tally: Tally) -> tuple[Any, Any, float | None]:
    table, header = records.table, records.columns["start"]
    scale = None if table.holds_dates(header) else _scale(records, header)
    start = _clock(table, header, scale)
    if scale and scale != HOUR and any(((start > a * scale) & (start < b * scale)).all() for a, b in DATE_NUMBERS):
        tally.findings.append("The starts look like dates stored as numbers. If they are, write them as dates.")
    end = _clock(table, records.columns["end"], scale) if "end" in records else np.full(len(table), math.nan)
    if scale is None and "end" in records and not (np.nan_to_num([start, end]) % DAY).any():
        tally.findings.append("No date has a time of day, so each is its first moment: an end's own day is not out.")
    if "duration" in records and np.isnan(end).any():
        step = _scale(records, records.columns["duration"])
        end = np.where(np.isnan(end), start + np.rint(_numbers(records, "duration") * step), end)
        tally.findings.append(
            f"An end that is not given is the start plus the duration, in steps of {step / HOUR:g} h."
        )
    table.check(np.isnan(start), lambda _: "the outage has no start", "Give one; it may lie before the period.")
    table.check(end < start, lambda _: "the outage ends before it starts", "Correct it; leave an open end blank.")
    table.check(np.fmax(abs(start), end) > LATEST, lambda _: "the time is too large", "Check it and its unit.")
    return start, end, scale


def _types(records: Records, tally: Tally) -> Any:
    if "type" not in records:
        tally.findings.append("No column gives the type of outage, so all are taken as forced.")
    texts = _texts(records, "type", FORCED)
    known = {text: type_of(text) for text in set(texts)}
    types = pd.Series(texts).map(known)
    mend = "Write forced, planned or reserve shutdown."
    records.table.check(types.isna(), lambda row: f"the type {shown(texts[row] or None)} is not known", mend)
    if others := sorted(f"{shown(text)} as {name}" for text, name in known.items() if text.casefold() != name):
        tally.findings.append(f"Types were read so: {', '.join(others[:20])}.")
    return types.to_numpy()


def _shares(records: Records, units: Any, tally: Tally) -> tuple[Any, dict[str, float]]:
    """The share of its rating that each row takes away, and each unit's rating."""
    table, lost, rating = records.table, _numbers(records, "mw"), pd.Series(_numbers(records, "rating"))
    table.check(rating == 0, lambda _: "the rating is 0", "Give the unit's capacity in MW.")
    partial = pd.Series(_texts(records, "type", "")).str.contains(r"derat|partial|^(?:d[1-4pm]|pd)$", case=False)
    table.check(partial & np.isnan(lost), lambda _: "the derating has no MW", "Give the MW that were lost.")
    if changed := int((rating.groupby(units).nunique() > 1).sum()):
        tally.findings.append(f"Units with several ratings: {changed:,}. Each row is a share of its own rating.")
    rating = rating.fillna(rating.groupby(units).transform("max"))
    largest = pd.Series(np.where(lost > 0, lost, math.nan)).groupby(units).transform("max")
    if (guessed := rating.isna() & largest.notna()).any():
        tally.findings.append(
            f"Units with no rating: {len(set(units[guessed])):,}. The largest MW of each is taken as its rating. If a "
            "unit was never fully out, that turns a derating into an outage: add a column 'rating'."
        )
    rating = rating.fillna(largest)
    if "mw" not in records:
        tally.findings.append("No column gives the MW lost, so every row is taken as a full outage.")
    elif blank := int(np.isnan(lost).sum()):
        tally.count("rows_without_mw", blank, "Rows with no MW, taken as full outages: {}.")
    if over := int((lost > rating).sum()):
        tally.count("rows_over_rating", over, "Rows with more MW than the rating, taken as full outages: {}.")
    shares = np.where(lost == 0, 0.0, np.fmin(lost / rating.to_numpy(), 1.0))
    return shares, {str(name): float(value) for name, value in rating.groupby(units).max().items()}


def _period(records: Records, wishes: Wishes, rows: pd.DataFrame, scale: float | None, tally: Tally) -> tuple[int, int]:
    first, last = rows["start"].min(), rows[["start", "end"]].max().max()
    if wishes.period is not None:
        try:
            given = Table.from_frame(pd.DataFrame({"period": list(wishes.period)}), records.table.options)
            first, last = _clock(given, "period", scale)
        except InputError as error:
            raise refuse(error.faults[0].cause.partition(": ")[2], error.faults[0].mend) from None
    if not -LATEST < first < last < LATEST:
        raise refuse("the period of observation has no usable length", "Give --period FROM,TO, the earlier first.")
    ends = (f"{t / scale:,.10g}" if scale else str(np.datetime64(int(t), "us"))[:16] for t in (first, last))
    text = f"The period is {' to '.join(end.replace('T', ' ') for end in ends)} ({{}} h), for every unit"
    guess = (
        ": the span of the records, since none was given. That leaves out quiet time at both ends, and counts time "
        "before the list was kept as up if an old outage reaches into it. Give the true one with --period FROM,TO."
    )
    tally.count("period", (last - first) / HOUR, text + ("." if wishes.period else guess), "h")
    return int(first), int(last)


def _spread(rows: pd.DataFrame, tally: Tally) -> pd.DataFrame:
    """Short outages dated only by their day need not overlap: one is put just after the other."""
    length = rows["end"] - rows["start"] + 1
    days = length.groupby([rows["unit"], rows["start"]])
    shift = (days.cumsum() - length).where(days.transform("sum") <= DAY, 0).fillna(0)
    if moved := int((shift > 0).sum()):
        text = "Starts have no time of day. Rows that share a day with another and are taken as separate outages: {}."
        tally.count("same_day_rows", moved, text)
    return rows.assign(start=rows["start"] + shift, end=rows["end"] + shift)


def _without(rows: pd.DataFrame, wrong: Any, metric: str, what: str, tally: Tally) -> pd.DataFrame:
    lines = ", ".join(map(str, rows["line"][wrong][:3]))
    tally.count(metric, wrong.sum(), f"{what}: {{}} (the first at {lines}).")
    return rows.loc[~wrong]


def _total(named: int, wishes: Wishes, tally: Tally) -> int:
    total = named if wishes.total is None else wishes.total
    if not isinstance(total, int | np.integer) or total < named:
        raise refuse(f"--total is {shown(total)}, but the list names {named:,} units", "Give a whole number, no less.")
    tally.count("units", total)
    tally.count("units_without_rows", total - named, "Units with no row, taken as up throughout: {}.")
    if wishes.total is None:
        tally.findings.append(
            f"The fleet is the units that have a row: {named:,}. If others had no outage, give the number of all with "
            "--total, or the fleet looks worse than it is."
        )
    return int(total)


def read_outages(records: Records, wishes: Wishes) -> Outages:
    table, tally = records.table, Tally()
    tally.count("rows", len(table))
    units = _texts(records, "unit", "unit")
    if "unit" not in records:
        tally.findings.append(
            "No column names the unit, so all rows are taken as one unit's. See --columns unit=HEADER."
        )
    table.check(units == "", lambda _: "the row names no unit", "Fill it in.")
    kept = np.isin(units, [FLEET, RECORDS])
    table.check(kept, lambda row: f"the name {units[row]!r} is kept for the results", "Rename the unit.")
    start, end, scale = _times(records, tally)
    shares, ratings = _shares(records, units, tally)
    rows = pd.DataFrame({"unit": units, "start": start, "end": end, "type": _types(records, tally), "share": shares})
    rows = rows.assign(cause=_texts(records, "cause", ""), ticket=_texts(records, "ticket", ""))
    repeated = rows.duplicated()
    rows["line"] = [f"{table.origin.word} {line}" for line in table.lines]
    rows = _without(rows, repeated, "duplicate_rows", "Duplicate rows removed", tally)
    timed = "end" in records or bool((start % DAY).any())
    rows = rows if timed else _spread(rows, tally)
    first, last = _period(records, wishes, rows, scale, tally)
    empty = (rows["start"] == rows["end"]) | (rows["share"] == 0) | (rows["type"] == RESERVE)
    rows = _without(rows, empty, "empty_rows", "Rows of no length, 0 MW or reserve shutdown, left out", tally)
    # An open row at the very end of the records' own span belongs to it.
    late = (rows["start"] >= last) & (wishes.period is not None)
    rows = _without(rows, (rows["end"] <= first) | late, "rows_outside_period", "Rows outside the period", tally)
    rows = rows.assign(running=rows["start"] < first, open=~(rows["end"] <= last))
    rows = rows.assign(
        start=rows["start"].clip(lower=first).astype(np.int64),
        end=rows["end"].fillna(last).clip(upper=last).astype(np.int64),
    )
    return Outages(rows, ratings, _total(len(ratings), wishes, tally), first, last, timed, tally)
