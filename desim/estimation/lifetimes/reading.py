"""A table of ages, bounds, inspections or dates, read as one sample. Every row that cannot be used is named."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from desim.estimation.lifetimes.events import FAILED, FAILED_BEFORE, SURVIVED, read_outcomes
from desim.estimation.records import Records, Wishes
from desim.estimation.survival import Sample
from desim.files.tables.table import header_key
from desim.model import quantities
from desim.model.faults import Fault, InputError, refuse, shown
from desim.model.spec import collecting

COUNTING = ("fail", "failed", "failure")  # headers under which a number above 1 counts failures
ENDLESS = ("inf", "+inf", "infinity", "∞")


def _by_row(cause: str | Callable[[int], str]) -> Callable[[int], str]:
    return (lambda _: cause) if isinstance(cause, str) else cause


class Reading:
    """`sample` has the table's rows in order, and then one for the survivors that `--total` adds."""

    def __init__(self, records: Records, wishes: Wishes) -> None:
        self.records, self.table, self.wishes = records, records.table, wishes
        self.findings: list[str] = []
        self.time_unit = records.time_unit
        self._settle_roles()
        dated = "commissioned" in self.records and not {"time", "lower"} & self.records.columns.keys()
        if wishes.period and not dated:
            raise refuse("--period applies to dates, but these lifetimes are ages", "Give ages at entry in a column.")
        if wishes.total is not None and (dated or wishes.group or wishes.covariates or "entry" in records):
            cause = "--total does not tell the survivors' dates, entry ages, groups or covariates"
            raise refuse(cause, "Give the survivors rows of their own.")
        sample = self._dated() if dated else self._inspected() if "found" in self.records else self._aged()
        self._check_ids(sample)
        self.sample = sample if wishes.total is None else self._with_survivors(sample, wishes.total)

    def _settle_roles(self) -> None:
        """A column such as `failed` may hold dates or counts."""
        columns = dict(self.records.columns)
        if (header := columns.get("event")) is None:
            return
        texts = self.table.text(header).categories
        whole = len(texts) > 0 and all(text.isdecimal() for text in texts)
        years = whole and all(len(text) == 4 for text in texts)
        if "commissioned" in columns and "time" not in columns and (years or self.table.holds_dates(header)):
            columns.setdefault("failure_date", columns.pop("event"))
        elif whole and header_key(header) in COUNTING and max(map(int, texts)) > 1 and "time" in columns:
            columns.setdefault("found", columns.pop("event"))
        self.records = replace(self.records, columns=columns)

    def _numbers(self, role: str) -> Any:
        if role not in self.records:
            return np.full(len(self.table), np.nan)
        header = self.records.columns[role]
        if role == "upper" and (cells := self.table.text(header)).categories.str.lower().isin(ENDLESS).any():
            found = self.table.quantities(header)
            values = np.array([cell.number if cell and not (cell.bound or cell.unit) else np.nan for cell in found])
            open_ended = np.append(cells.categories.str.lower().isin([*ENDLESS, "na"]), True)[cells.codes]
            self.table.check(
                np.isnan(values) & ~open_ended,
                lambda row: f"the {header} {shown(cells[row])} is not a number",
                "Write an age, or nothing for a unit that has not failed.",
            )
        else:
            values = self.table.numbers(header)
        return values

    def _counts(self, role: str) -> Any:
        if role not in self.records:
            return np.ones(len(self.table))
        counts = self.table.numbers(header := self.records.columns[role])
        self.table.check(
            ~(counts >= 0) | (counts % 1 != 0),
            lambda row: f"the {header} is {'blank' if np.isnan(counts[row]) else format(counts[row], 'g')}",
            "Write a whole number of units, 0 or more.",
        )
        return counts

    def _refuse(self, *checks: tuple[Any, Any, str]) -> None:
        """All at once, with one fault for a row: the first that it has. A cause is text, or made from the row."""
        faults: list[Fault] = []
        named = np.zeros(len(self.table), bool)
        for wrong, cause, mend in checks:
            with collecting(faults):
                self.table.check(wrong & ~named, _by_row(cause), mend)
            named |= wrong
        if faults:
            raise InputError(*sorted(faults, key=lambda fault: fault.line or np.inf))

    def _aged(self) -> Sample:
        time, lower, upper, entry = map(self._numbers, ("time", "lower", "upper", "entry"))
        timed, entry = np.isnan(lower) & np.isnan(upper), np.nan_to_num(entry)
        if "event" in self.records or "censored" in self.records:
            ended = read_outcomes(self.records, timed & ~np.isnan(time), self.findings)
        else:
            ended = np.where(timed | ~np.isnan(upper), FAILED, SURVIVED)
            if timed.any():
                self.findings.append(
                    "No column says which units failed, so every time was taken as a failure. If some were still "
                    "working, the lives are too short: name that column with --columns event=HEADER."
                )
        conflict = ~timed & np.where(np.isnan(upper), ended >= FAILED, (ended == SURVIVED) & (lower == upper))
        lower = np.where(timed, np.where(ended == FAILED_BEFORE, 0.0, time), np.nan_to_num(lower))
        upper = np.where(timed, np.where(ended == SURVIVED, np.inf, time), np.where(np.isnan(upper), np.inf, upper))
        last = np.where(np.isfinite(upper), upper, lower)
        least = np.fmin.reduce([time, lower, upper, entry])
        self._refuse(
            (timed & np.isnan(time), "the time is blank", "Write the age at failure or when last seen working."),
            (least < 0, lambda row: f"the age {least[row]:g} is negative", "Correct it, or remove the row."),
            (
                last == 0,
                "the time is 0",
                "Remove a unit that never ran. For an early failure, write its age, or lower 0 and an upper bound.",
            ),
            (upper < lower, lambda row: f"upper {upper[row]:g} is below lower {lower[row]:g}", "Swap them."),
            (conflict, "the event and the bounds disagree on whether the unit failed", "Only a survivor has no upper."),
            (
                entry == last,
                lambda row: f"the entry equals the time, {last[row]:g}, so the unit was never watched",
                "Remove the row, or give the ages more digits.",
            ),
            (
                entry > np.where(lower > 0, lower, last),
                lambda row: f"the entry {entry[row]:g} is after the time {lower[row] or last[row]:g}",
                "Both are ages: if the time counts from the entry, add the entry to it.",
            ),
        )
        return Sample(lower, upper, entry, self._counts("count"))

    def _inspected(self) -> Sample:
        """Each row counts the failures that one inspection of the whole batch newly found."""
        header, time = self.records.columns["found"], self._numbers("time")
        if self.wishes.total is None:
            cause = f"{shown(header)} counts the failures found at each inspection, but the survivors have no row"
            mend = "Give the number of units, failed or not, with --total. Without them the lives come out too short."
            raise InputError(self.table.fault(None, cause, mend))
        before = np.append(0.0, time[:-1])
        cause = "this inspection's age is not above that of the one before, or above 0"
        self._refuse((~(time > np.nan_to_num(before)), cause, "List each inspection once, in order of age."))
        self.findings.append(
            f"{shown(header)} was read as the failures newly found at each inspection, at unknown ages since the last."
        )
        return Sample(before, time, 0.0, self._counts("found"))

    def _with_survivors(self, sample: Sample, total: int) -> Sample:
        listed, oldest = sample.count.sum(), sample.last_seen.max()
        if total < listed:
            raise refuse(f"--total is {total}, but the rows hold {listed:,.0f} units", "Count the failed ones too.")
        self.findings.append(f"{total - listed:,.0f} units without a row were taken as working at age {oldest:g}.")
        columns = zip((sample.lower, sample.upper, sample.count), (oldest, np.inf, total - listed), strict=True)
        lower, upper, count = (np.append(values, last) for values, last in columns)
        return Sample(lower, upper, 0.0, count)

    def _dates(self, role: str) -> Any:
        if role not in self.records:
            return np.full(len(self.table), np.datetime64("NaT", "us"))
        return self.table.dates(self.records.columns[role], years=True)

    def _dated(self) -> Sample:
        born, failure, end, start = map(self._dates, ("commissioned", "failure_date", "end", "entry"))
        conflict = np.zeros(len(born), bool)
        if "event" in self.records or "censored" in self.records:
            ended = read_outcomes(self.records, np.isnat(failure), self.findings)
            conflict = ~np.isnat(failure) & (ended == SURVIVED)
            failure = np.where(np.isnat(failure) & (ended == FAILED), end, failure)
            conflict |= np.isnat(failure) & (ended >= FAILED)
        closing: Any = np.datetime64("NaT", "us")
        if self.wishes.period:
            texts = (f"{text}-01-01" if text.isdecimal() else text for text in self.wishes.period)
            opening, closing = (np.datetime64(quantities.day(text), "us") for text in texts)
            if closing <= opening:
                raise refuse("the period does not end after it starts", "Write the earlier date first.")
            start, end = np.fmax(start, opening), np.fmin(end, closing)
        elif "entry" not in self.records:
            self.findings.append(
                "Every unit was taken as watched since it was commissioned. If failures were recorded only from some "
                "later date, the lives come out too long: give that date with --period."
            )
        failed = ~np.isnat(failure)
        last = np.where(failed, failure, end)
        self._refuse(
            (np.isnat(born), "the date of commissioning is blank", "Write it, or remove the row."),
            (conflict, "the event and the date of failure disagree", "Give a date to each failure, and no other."),
            (
                np.isnat(last),
                "this unit has not failed, and nothing says until when it was watched",
                "Give the start and end of the records with --period, or add a column 'last seen'.",
            ),
            (last <= born, "the life ends on or before its commissioning", "Correct the dates, or remove the row."),
            (last <= start, "the life ends before the observation starts", "Remove the row, or start earlier."),
            (failure > np.fmin(end, closing), "the failure is after the end of observation", "Correct one of them."),
        )
        self.time_unit = self.time_unit or "years"
        self.findings.append(f"Ages were counted from the dates, in {self.time_unit}; a year is 365 days.")
        unit = np.timedelta64(round(3600 * quantities.hours_in(self.time_unit)), "s")
        age, entry = (last - born) / unit, (np.fmax(start, born) - born) / unit
        return Sample(age, np.where(failed, age, np.inf), entry, self._counts("count"))

    def _check_ids(self, sample: Sample) -> None:
        """A unit may have several rows only for stretches of one life, or for lives with their own commissioning."""
        if "id" not in self.records or "commissioned" in self.records:
            return
        ids = self.table.text(self.records.columns["id"])
        order = np.lexsort((sample.lower, ids.codes))
        before, after = order[:-1], order[1:]
        again = np.zeros(len(ids), bool)
        same = (ids.codes[after] == ids.codes[before]) & (ids.codes[after] >= 0)
        again[after] = same & (sample.failed[before] | (sample.entry[after] < sample.lower[before]))
        self.table.check(
            again,
            lambda row: f"the unit {shown(ids[row])} has another row, so these may be recurrent events, not lifetimes",
            "If each repair renews the unit, write the times between events. Then, or if each row is a life of its "
            f"own, remove the column {shown(self.records.columns['id'])}.",
        )
