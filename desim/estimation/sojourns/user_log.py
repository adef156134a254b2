"""A user's log as spells: one row for each change of state, or one for each sojourn."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from desim.estimation.records import Records, Wishes
from desim.estimation.sojourns.spells import OPEN, Log, Spells, by_state, counted, firsts, lasts
from desim.files.tables import Table
from desim.model.faults import InputError, refuse, shown, suggest
from desim.model.quantities import hours_in

MOST_STATES = 50
RISING = 20  # so many times in rising order are moments, since durations would not be
CHANGES = ("begin", "transition", "result")
NO_STATE = ("censored", "cens", "open", "na", "n/a")  # as the next state


def has_events(records: Records) -> bool:
    """Whether the rows are in the format of desim's own log."""
    if not all(role in records for role in ("event", "unit", "time")):
        return False
    return "begin" in records.table.text(records.columns["event"]).categories


def looks_inspected(records: Records) -> bool:
    """Whether a unit's state repeats in consecutive rows, other than in its last."""
    try:
        unit, time = _units(records), _moments(records, None)[0]
    except InputError:
        return False
    order = _order(unit, time)
    return bool(_repeats(unit[order], records.table.text(records.columns["state"]).codes[order]).any())


def _order(unit: Any, time: Any) -> Any:
    """By unit and time. Most logs need only the first, which is far quicker."""
    order = np.argsort(unit, kind="stable")
    backwards = (np.diff(time[order]) < 0) & ~firsts(unit[order])[1:]
    return np.lexsort((time, unit)) if backwards.any() else order


def _repeats(unit: Any, state: Any) -> Any:
    return ~firsts(state) & ~firsts(unit) & ~lasts(unit)


def _filled(records: Records, role: str, needed: Any = True) -> pd.Categorical:
    names = records.table.text(header := records.columns[role])
    records.table.check(names.isna() & needed, lambda _: f"the {header} is blank", "Fill it in, or remove the row.")
    return names


def _units(records: Records) -> Any:
    """A number for each row's history."""
    number = np.zeros(len(records.table), np.int64)
    for names in (_filled(records, role) for role in ("replication", "unit") if role in records):
        number = number * len(names.categories) + names.codes
    return pd.factorize(number)[0].astype(np.int32)


def _moments(records: Records, period: tuple[str, str] | None) -> tuple[Any, Any, str | None]:
    """The times of the rows and of the period as numbers, and their unit."""
    table, header = records.table, records.columns["time"]
    given = Table.from_frame(pd.DataFrame({"period": list(period or ())}, dtype=object), table.options)
    if not table.holds_dates(header):
        time, unit = table.numbers(header), records.time_unit or ("hours" if has_events(records) else None)
        span = given.numbers("period") if period else None
    else:
        unit = records.time_unit or "days"
        step, origin = np.timedelta64(round(hours_in(unit) * 3600), "s"), np.datetime64("2000-01-01")
        time, span = (table.dates(header) - origin) / step, (given.dates("period") - origin) / step if period else None
    table.check(np.isnan(time), lambda _: f"the {header} is blank", "Fill it in, or remove the row.")
    if span is not None and not span[0] < span[1]:
        raise refuse("the period does not end after it starts", "Give its start, and then its end.")
    return time, span, unit


def _natural(name: str) -> list[Any]:
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]{1,18})", name))]


def _states(records: Records, needed: Any = True) -> tuple[list[str], Any, Any]:
    """The names, and each row's state and next state among them."""
    here = _filled(records, "state", needed)
    onward = records.table.text(records.columns["next"]) if "next" in records else here
    found = {*here.categories, *(name for name in onward.categories if name.casefold() not in NO_STATE)}
    if len(found) > MOST_STATES:
        cause = f"the column {shown(records.columns['state'])} holds {len(found):,} states"
        raise InputError(records.table.fault(None, cause, f"Merge them into {MOST_STATES}, or check --columns."))
    names = sorted(found, key=_natural)
    state, to = (each.set_categories(names).codes.astype(np.int16) for each in (here, onward))
    return names, state, to


def _spells(unit: Any, state: Any, to: Any, length: Any) -> Spells:
    """From stays in the order of their units and times."""
    previous = np.where(~firsts(unit) & (np.roll(to, 1) == state), np.roll(state, 1), OPEN)
    return Spells(unit, state, to, previous, np.zeros(len(unit)), length, np.zeros(len(unit), bool), length, length)


def _from_sojourns(records: Records, findings: list[str]) -> tuple[list[str], Spells]:
    table, header = records.table, records.columns.get("duration") or records.columns["time"]
    (names, state, to), length = _states(records), table.numbers(header)
    unit = _units(records) if "unit" in records else np.arange(len(table), dtype=np.int32)
    order = np.argsort(unit, kind="stable")
    if "next" in records:
        findings.append("Each row was taken as one sojourn, censored if its next state is blank or its own.")
    else:
        to[order] = np.where(lasts(unit[order]), OPEN, np.roll(state[order], -1))
        table.check(to == state, lambda _: "the unit's next row has the same state", "Join the two, or add 'next'.")
        findings.append("Each row was taken as one sojourn, in the order of time, and each unit's last as censored.")
    to = np.where(to == state, OPEN, to)
    table.check(~(length >= 0), lambda _: f"the {header} is blank or negative", "Give the length of the sojourn.")
    table.check((length == 0) & (to != OPEN), lambda _: "the sojourn takes no time", "Give its length, or remove it.")
    spells = _spells(unit[order], state[order], to[order], length[order])
    if "unit" not in records:
        findings.append("No column names the unit, so each row counts as a history of its own.")
    elif gaps := int((~firsts(spells.history) & (spells.previous == OPEN)).sum()):
        findings.append(f"In {counted(gaps, 'row')}, the state is not the one that the unit's row before led to.")
    return names, spells


def _ends(unit: Any, time: Any, closing: Any, never_left: Any, span: Any, findings: list[str]) -> Any:
    """When each row's stay ends. `closing` marks the rows that end a unit's observation."""
    last = lasts(unit)
    unclosed = last & ~closing
    end = np.where(last, time.max() if span is None else span[1], np.roll(time, -1))
    if span is None and (doubtful := unclosed & ~never_left).any():
        share = (end - time)[doubtful].sum() / max((end - time)[~closing & ~never_left].sum(), 1e-300)
        findings.append(
            f"No end of observation is known for {counted(int(doubtful.sum()), 'unit')}. Each was taken to stay in "
            f"its last state until the latest time in the log, which makes {share:.0%} of the time at risk. If that "
            "is wrong, give --period, or repeat each unit's last state in a row at the end of its observation."
        )
    return end


def _check_changes(table: Table, order: Any, unit: Any, time: Any, state: Any, closing: Any, span: Any) -> None:
    def check(wrong: Any, cause: str, mend: str) -> None:
        marked = np.zeros(len(table), bool)
        marked[order[wrong]] = True
        table.check(marked, lambda _: cause, mend)

    at_once = ~firsts(unit) & ~firsts(time) & firsts(state) & ~closing
    check(at_once, "the unit has another state at this same time", "Give the time of day, or remove one of the rows.")
    check(closing & ~lasts(unit), "the unit has rows after this end", "Give each history one 'end', as its last row.")
    if span is not None:
        check(time > span[1], "this is after the end of the period", "Lengthen --period, or remove the row.")


def _from_changes(records: Records, wishes: Wishes, findings: list[str]) -> tuple[list[str], Spells, str | None]:
    unit, (time, span, time_unit) = _units(records), _moments(records, wishes.period)
    order, ended = _order(unit, time), np.zeros(len(unit), bool)
    if has_events(records):
        event = records.table.text(records.columns["event"])
        changed, ended = event.isin(CHANGES), event.isin(["end"])
        order = order[(changed | ended)[order] & np.isin(unit, unit[changed])[order]]
        again = event.isin(["begin"]) & pd.Series(np.where(event.isin(["begin"]), unit, -1)).duplicated().to_numpy()
        records.table.check(again, lambda _: "the unit begins twice", "Without its scenario, keep one process only.")
        findings.append(
            "The log carries no scenario, so a job's result counts as a transition, time standing still counts as "
            f"age, and {counted(len(unit) - len(order), 'row')} of other events were not used."
        )
    names, state, _ = _states(records, changed if has_events(records) else True)
    unit, time, state, ended = unit[order], time[order], state[order], ended[order]
    closing = ended | (lasts(unit) & ~firsts(unit) & ~firsts(state))
    _check_changes(records.table, order, unit, time, state, closing, span)
    findings.append(
        "The times were taken as the exact moments of change, and a unit's first row as its entry into that state. "
        "If they are the dates of inspections, the rates are far too low: use --kind panel."
    )
    if (repeats := _repeats(unit, state)).any():
        findings.append(
            f"A state is repeated in {counted(int(repeats.sum()), 'row')}, which only continue a stay. That is what "
            "inspection records look like, and dating a change at the visit roughly halves the rates."
        )
        unit, time, state, closing = (each[~repeats] for each in (unit, time, state, closing))
    to = np.where(lasts(unit) | np.roll(closing, -1), OPEN, np.roll(state, -1))
    end = _ends(unit, time, closing, ~np.isin(state, np.unique(state[to != OPEN])), span, findings)
    spells = _spells(*(each[~closing] for each in (unit, state, to, end - time)))
    if span is not None and (time < span[0]).any():
        entry = np.maximum(span[0] - time[~closing], 0)
        spells = replace(spells, entry=entry, previous=np.where(entry > 0, OPEN, spells.previous))
        before = (spells.entry > 0) & (spells.exit <= spells.entry)
        spells = spells[~before]
        findings.append(f"Only time within the period counts: {counted(int(before.sum()), 'stay')} ended before it.")
    return names, spells, time_unit


def _refuse_moments(records: Records) -> None:
    """Beside a next state, the time has to be a length."""
    table, header = records.table, records.columns["time"]
    if not (moments := table.holds_dates(header)) and "unit" in records:
        order = np.argsort(unit := _units(records), kind="stable")
        steps = np.diff(table.numbers(header)[order])[~firsts(unit[order])[1:]]
        moments = (steps > 0).sum() >= RISING and bool((steps >= 0).all())
    if moments:
        mend = f"If they are the moments of change, give --columns {shown('state=' + records.columns['next'])}"
        cause = f"the times in {shown(header)} do not look like the lengths of sojourns"
        raise InputError(table.fault(None, cause, f"{mend}; if they are lengths, {shown('duration=' + header)}."))


def _chosen(records: Records, wishes: Wishes) -> Any:
    """Marks the histories of the unit that is asked for."""
    if "unit" not in records:
        raise refuse("no column names the unit", "Leave out --unit, or give --columns unit=HEADER.")
    names = records.table.text(records.columns["unit"])
    wanted = [name for name in names.categories if wishes.unit in (name, name.partition("#")[0])]
    if not wanted:
        raise refuse(f"unknown unit {shown(wishes.unit)}", suggest(wishes.unit, names.categories))
    return np.bincount(_units(records), names.isin(wanted)) > 0


def failed_among(names: list[str], wishes: Wishes) -> frozenset[int]:
    for name in (name for name in wishes.failed if name not in names):
        raise refuse(f"unknown state {shown(name)} in --failed", suggest(name, names))
    return frozenset(map(names.index, wishes.failed))


def read(records: Records, wishes: Wishes) -> Log:
    findings, time_unit = list[str](), records.time_unit
    if not has_events(records) and ("next" in records or "duration" in records):
        if wishes.period:
            raise refuse("--period does not apply to sojourns that are given by their lengths", "Leave it out.")
        if "duration" not in records:
            _refuse_moments(records)
        names, spells = _from_sojourns(records, findings)
    else:
        names, spells, time_unit = _from_changes(records, wishes, findings)
    if wishes.unit is not None:
        spells = spells[_chosen(records, wishes)[spells.history]]
    if not len(spells):
        raise InputError(records.table.fault(None, "no stay is left to fit", "Check the rows and --period."))
    failed = failed_among(names, wishes)
    starts = np.bincount(spells.state[firsts(spells.history)], minlength=len(names))
    new = max(range(len(names)), key=lambda state: (state not in failed, starts[state]))
    findings.append(f"The state {names[new]!r} was taken as new: of those that are up, most histories start in it.")
    history, distinct = pd.factorize(spells.history)
    up = np.where(np.isin(spells.state, list(failed)), 0.0, spells.exit - spells.entry)
    spells = replace(spells, history=history.astype(np.int32), elapsed=spells.exit - spells.entry, up=up)
    process = [new, *(state for state in range(len(names)) if state != new)]
    stays, subject = by_state(spells, len(names)), wishes.unit or "unit"
    return Log(names, stays, [process], failed, len(distinct), subject, time_unit, findings)
