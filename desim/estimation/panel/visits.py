"""The rows of a table as each unit's visits in order of time."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from desim.estimation.records import Records
from desim.model.faults import InputError, shown
from desim.model.quantities import hours_in

MOST_STATES = 20


@dataclass(frozen=True)
class Visits:
    """One entry of each array for a visit. `state` indexes `names`, and `row` the table."""

    names: list[str]
    unit: Any
    time: Any
    state: Any
    row: Any
    time_unit: str | None

    @cached_property
    def later(self) -> Any:
        """The visits that end an interval."""
        return np.flatnonzero(self.unit[1:] == self.unit[:-1]) + 1

    @cached_property
    def intervals(self) -> tuple[Any, Any, Any]:
        """The state before, the state after and the length of each."""
        return self.state[self.later - 1], self.state[self.later], self.time[self.later] - self.time[self.later - 1]

    @cached_property
    def moves(self) -> Any:
        """The number of intervals from each state to each."""
        counts = np.zeros((len(self.names),) * 2, int)
        np.add.at(counts, self.intervals[:2], 1)
        return counts

    @cached_property
    def left(self) -> Any:
        return self.moves.sum(1) > self.moves.diagonal()


def clock(records: Records) -> tuple[Any, str | None]:
    """The time of each row, and its unit."""
    table, header = records.table, records.columns["time"]
    if not table.holds_dates(header):
        return table.numbers(header), records.time_unit
    unit = records.time_unit or "years"
    return (table.dates(header) - np.datetime64("2000")) / np.timedelta64(1, "h") / hours_in(unit), unit


def natural_order(names: list[str]) -> tuple[list[str], str]:
    """Names such as 2 or D2 go by their number, and the others follow as they came."""
    found = {name: match for name in names if (match := re.fullmatch(r"(\D*?)(-?\d+(?:\.\d+)?)", name))}
    if len(found) < 2 or len({match[1] for match in found.values()}) > 1:
        return names, "by first appearance"
    sign = abs if next(iter(found.values()))[1] else float  # the dash of 'D-2' is no minus
    numbered = iter(sorted(found, key=lambda name: sign(float(found[name][2]))))
    return [next(numbered) if name in found else name for name in names], "by their numbers"


def read_visits(records: Records) -> tuple[Visits, str, list[str]]:
    """The visits, how their states were ordered, and the findings."""
    table = records.table
    units, states = (table.text(records.columns[role]) for role in ("unit", "state"))
    times, time_unit = clock(records)
    for role, blank in (("unit", units.codes < 0), ("time", np.isnan(times)), ("state", states.codes < 0)):
        cause = f"the {role} is missing"
        table.check(blank, lambda _, cause=cause: cause, "Fill it in, or remove the row.")  # type: ignore[misc]
    rows = np.lexsort((times, units.codes))
    again = np.r_[False, (np.diff(units.codes[rows]) == 0) & (np.diff(times[rows]) == 0)]
    clash = np.zeros(len(rows), bool)
    clash[rows] = again & np.r_[False, np.diff(states.codes[rows]) != 0]
    mend = "Keep one row; or, if one state followed the other, give the later row a later time."
    table.check(clash, lambda row: f"the unit {shown(units[row])} is in two states at the same time", mend)
    rows = rows[~again]
    names, how = natural_order([states.categories[code] for code in pd.unique(states.codes[rows])])
    if len(names) > MOST_STATES:
        cause = f"there are {len(names):,} different states, and inspection records may have {MOST_STATES}"
        raise InputError(table.fault(None, cause, "Group them into a few stages, or check --columns."))
    state = states.reorder_categories(names).codes[rows].astype(int)
    visits = Visits(names, units.codes[rows], times[rows], state, rows, time_unit)
    if not visits.left.any():
        cause = "no unit is seen to change its state, so every state is never left and no rate can be estimated"
        raise InputError(table.fault(None, cause, "Give each unit a row for each visit, over a longer period."))
    sizes = np.bincount(visits.unit)
    findings = [f"{len(rows):,} records of {len(sizes):,} units give {len(visits.later):,} intervals."]
    if again.any():
        findings.append(f"Rows that repeat another's unit, time and state were counted once: {again.sum():,}.")
    if single := int((sizes == 1).sum()):
        findings.append(f"Units with only one record say nothing about rates: there are {single:,}.")
    return visits, how, findings
