"""From a log's names back to rows of numbers, refusing whatever does not fit the scenario.

The books trust their rows, so every check on a log from outside stands here.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from desim.model.faults import Fault, InputError, refuse, shown, suggest
from desim.model.rules import NONE
from desim.model.scenario import Scenario
from desim.results import rows
from desim.results.log import HEADER, Naming
from desim.results.rows import KINDS

REQUIRED = ("time", "unit", "event")
OUTCOMES = (rows.FIRST_FAILURE, rows.SEARCH_STOPPED, rows.NEVER_FAILS, rows.NOT_SEARCHED)
MOST_NAMED = 5  # rows, for each kind of fault


class NumberedLog:
    """`table` holds the rows in order of history and time, and `history` numbers their replications from 0.

    The frame's index gives each row's number in messages.
    """

    def __init__(self, log: pd.DataFrame, scenario: Scenario) -> None:
        if missing := [name for name in REQUIRED if name not in log]:
            raise refuse(f"the log has no column {missing[0]!r}", f"It needs {', '.join(REQUIRED)}, state and job.")
        self._log, self._naming, self._faults = log[log["event"] != HEADER], Naming(scenario), list[Fault]()
        if self._log.empty:
            raise refuse("the log has no events", "Keep some with --events.")
        self._labels = self._log.index.to_numpy()
        self.table: Any = rows.Row.table(len(self._log))
        self.history = self._histories()
        self._read_names()
        self._read_numbers()
        self._raise()
        self._sort()
        self._check_spans()
        self._raise()
        self._check_course()
        self._raise()

    def _blame(self, wrong: Any, cause: Callable[[int], str], mend: str | Callable[[int], str]) -> None:
        places = np.flatnonzero(wrong)
        for place in places[:MOST_NAMED]:
            more = f" ({len(places) - MOST_NAMED:,} more rows have this fault)" if len(places) > MOST_NAMED else ""
            text = f"row {self._labels[place]}: {cause(place)}{more if place == places[:MOST_NAMED][-1] else ''}"
            self._faults.append(Fault(text, mend(place) if callable(mend) else mend))

    def _raise(self) -> None:
        if self._faults:
            raise InputError(*self._faults)

    def _column(self, name: str) -> pd.Series:
        return self._log[name] if name in self._log else pd.Series(np.nan, self._log.index)

    def _histories(self) -> Any:
        if "replication" not in self._log:
            return np.zeros(len(self._log), int)
        numbers, _ = pd.factorize(self._log["replication"])
        self._blame(numbers < 0, lambda _: "the replication is blank", "Fill it in.")
        return numbers

    def _look_up(self, column: str, wanted: Any, groups: Any, known: Callable[[int], Sequence[str]]) -> Any:
        """The place of each wanted row's name among those known to its group."""
        codes, names = pd.factorize(self._column(column))
        # A spreadsheet, or pandas, reads the state '1' back as a number.
        texts = [f"{name:.0f}" if isinstance(name, float) and name.is_integer() else str(name) for name in names]
        pairs, distinct = pd.factorize(np.where(wanted, groups * (len(texts) + 1) + codes + 1, 0))
        places: dict[int, dict[str, int]] = {}
        found = []
        for group, code in (divmod(int(pair), len(texts) + 1) for pair in distinct):
            if group not in places:
                places[group] = {name: place for place, name in enumerate(known(group))}
            found.append(places[group].get(texts[code - 1], NONE) if code else NONE)
        result = np.array(found)[pairs]
        self._blame(
            wanted & (result == NONE),
            lambda row: f"unknown {column} {texts[codes[row]]!r}" if codes[row] >= 0 else f"the {column} is blank",
            lambda row: suggest(texts[codes[row]] if codes[row] >= 0 else "", known(groups[row])),
        )
        return result

    def _read_names(self) -> None:
        table, naming, fleet = self.table, self._naming, self._naming.scenario.fleet
        every, together = np.ones(len(table), bool), np.zeros(len(table), int)
        kind = table["kind"] = self._look_up("event", every, together, lambda _: KINDS)
        who = table["who"] = self._look_up("unit", every, together, lambda _: naming.who)
        fits = np.where(
            who > fleet.size, kind == rows.DELIVERY, (kind != rows.DELIVERY) & ((who < fleet.size) | (kind >= rows.END))
        )
        wrong = ~fits & (who != NONE) & (kind != NONE)
        self._blame(
            wrong, lambda row: f"{naming.who[who[row]]!r} cannot have a {KINDS[kind[row]]!r}", "Check the name."
        )
        of_unit, groups = (who != NONE) & (who < fleet.size), naming.kind_of[who]
        of_state, of_job = of_unit & np.isin(kind, rows.STATE_KINDS), of_unit & np.isin(kind, rows.JOB_KINDS)
        states = self._look_up("state", of_state, groups, lambda group: list(fleet.kinds[group].state_numbers))
        jobs = self._look_up("job", of_job, groups, lambda group: [job.name for job in fleet.kinds[group].jobs])
        table["item"] = np.where(of_state, states, jobs)
        job = np.where(jobs == NONE, NONE, naming.first_job[groups] + jobs)
        for need, kinds in (("crew", [rows.CREW_ASSIGNED]), ("spare", range(rows.SPARE_ISSUED, rows.CREW_ASSIGNED))):
            lacks = np.array([*(getattr(rule, need) is None for rule in naming.jobs), False])[job] & np.isin(
                kind, kinds
            )
            self._blame(lacks, lambda _, need=need: f"the scenario gives this job no {need}", "Add it there.")  # type: ignore[misc]

    def _number(self, name: str, needed: Any) -> Any:
        cells = self._column(name)
        numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float)
        wrong = ~(np.isfinite(numbers) & (numbers >= 0)) & (needed | cells.notna().to_numpy())
        mend = "Write a number, 0 or more; times are in hours."
        self._blame(
            wrong,
            lambda row: (
                f"the {name} is {'blank' if pd.isna(cells.iloc[row]) else shown(cells.iloc[row : row + 1].tolist()[0])}"
            ),
            mend,
        )
        return numbers

    def _read_numbers(self) -> None:
        table, naming = self.table, self._naming
        waits, priced = np.isin(table["kind"], rows.WAIT_KINDS), np.isin(table["kind"], rows.COST_KINDS)
        table["time"], cost = self._number("time", True), self._number("cost", False)
        self._blame(~priced & (cost > 0), lambda _: "this event has no cost", "Put it on a finish or a transition.")
        # A job without a cost in the log costs what the scenario says.
        job = np.where(
            table["kind"] == rows.FINISH, naming.first_job[naming.kind_of[table["who"]]] + table["item"], NONE
        )
        listed = np.array([*(rule.cost for rule in naming.jobs), 0.0])[job]
        table["value"] = np.where(waits, self._number("waited", waits), np.where(np.isnan(cost), listed, cost))

    def _sort(self) -> None:
        steps, later = np.diff(self.history), np.diff(self.table["time"])
        if ((steps < 0) | ((steps == 0) & (later < 0))).any():
            order = np.lexsort((self.table["time"], self.history))
            self.table, self.history, self._labels = self.table[order], self.history[order], self._labels[order]

    def _check_spans(self) -> None:
        """Each unit's history has one `begin` for each process, then its events, then one `end`."""
        fleet, kind, who = self._naming.scenario.fleet, self.table["kind"], self.table["who"]
        own = (who < fleet.size) & (kind <= rows.END)
        life, _ = pd.factorize(self.history * (len(self._naming.who)) + who)
        place = pd.Series(own).groupby(life).cumsum().to_numpy() - 1
        size = np.bincount(life, own)[life]
        processes = np.array([len(rules.processes) for rules in fleet.kinds])[self._naming.kind_of[who]]

        def unit(row: int) -> str:
            return repr(self._naming.who[who[row]])

        mend = "Start each history with one 'begin' for each process."
        self._blame(
            own & ((place < processes) != (kind == rows.BEGIN)),
            lambda row: f"{unit(row)} lacks or repeats a 'begin'",
            mend,
        )
        mend = "Close each history with one 'end', at the time when observation stopped."
        self._blame(
            own & ((place == size - 1) != (kind == rows.END)),
            lambda row: f"the history of {unit(row)} does not close with its 'end'",
            mend,
        )
        self._life = life

    def _check_course(self) -> None:
        """Every process begins, and a unit does one job at a time."""
        naming, kind, item = self._naming, self.table["kind"], self.table["item"]
        begins = np.flatnonzero(kind == rows.BEGIN)
        state = naming.first_state[naming.kind_of[self.table["who"][begins]]] + item[begins]
        process = np.array([state.process for state in naming.states])[state]
        wrong = np.zeros(len(kind), bool)
        wrong[begins] = pd.DataFrame({"life": self._life[begins], "process": process}).duplicated()
        self._blame(wrong, lambda _: "this process has begun already", "Give one 'begin' for each process.")
        starts = np.isin(kind, (rows.CREW_ASSIGNED, rows.START))
        steps = np.flatnonzero(starts | np.isin(kind, (rows.FINISH, rows.INTERRUPT)) | (kind == rows.DROP))
        steps = steps[np.argsort(self._life[steps], kind="stable")]
        before, after = steps[:-1], steps[1:]
        clash = starts[before] & (self._life[before] == self._life[after])
        other = item[before] != item[after]
        clash &= np.where(other, kind[after] != rows.DROP, starts[after] & (kind[after] <= kind[before]))
        wrong[:] = False
        wrong[after[clash]] = True
        self._blame(wrong, lambda _: "the unit's job before this one has not finished", "Add its 'finish'.")
