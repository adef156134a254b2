"""From a log's names back to rows of numbers, refusing whatever does not fit the scenario.

The books trust their rows, so every log from outside passes through here and through the audit.
"""

import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from desim.model import limits
from desim.model.faults import Fault, InputError, refuse, shown, suggest, warn
from desim.model.rules import NONE
from desim.model.scenario import Scenario
from desim.results import rows
from desim.results.audit import Auditor
from desim.results.log import HEADER, Naming
from desim.results.rows import KINDS

MOST_NAMED = 5  # rows, for each kind of fault
PIECE = 250_000  # rows numbered at a time
BLANKED = ("", "na", "n/a", "nan", "null", "none")  # what pandas and R read or write as a missing value


def _loose(name: str) -> str:
    """What is left of a name after a spreadsheet or pandas: '007' may come back as '7.0'."""
    name = unicodedata.normalize("NFC", name).strip().lstrip("'").casefold().replace(" ", "_")
    with suppress(ValueError):
        name = repr(float(name))
    return "" if name in BLANKED else name


class _Index:
    """The place of a name among the known ones: exactly, or else loosely if only one fits."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names, self._exact = names, {name: place for place, name in enumerate(names)}
        counts = Counter(keys := [_loose(name) for name in names])
        self._loose = {key: place for place, key in enumerate(keys) if counts[key] == 1}

    def place(self, name: str) -> int:
        return self._exact[name] if name in self._exact else self._loose.get(_loose(name), NONE)


def _whole(name: object, otherwise: int) -> int:
    with suppress(ValueError, OverflowError):
        return int(float(str(name))) % limits.REPLICATIONS
    return otherwise


def _among(kind: Any, kinds: Sequence[int]) -> Any:
    return np.isin(np.arange(len(KINDS) + 1), kinds)[kind]  # the last stands for NONE


class NumberedLog:
    """`table` holds the rows by replication and time, and `bounds` says where each replication starts.

    The frame is as `files.logs` gives it. `recorded` are the crews and pools whose use it shows.
    """

    def __init__(self, log: pd.DataFrame, scenario: Scenario, simulated: bool) -> None:
        self._naming, self._faults, self._simulated = Naming(scenario), list[Fault](), simulated
        self._word, self._all_labels = log.attrs.get("place", "row"), log.index.to_numpy()
        self._places = np.flatnonzero(log["event"] != HEADER).astype(np.uint32)  # of the table's rows in the log
        if not len(self._places):
            raise refuse("the log has no events", "Give each unit at least a 'begin' and an 'end'.")
        kinds = scenario.fleet.kinds
        states = [_Index(list(rules.state_numbers)) for rules in kinds]
        self._known = {"event": [_Index(KINDS)], "unit": [_Index(self._naming.who)], "state": states}
        self._known |= {"from_state": states, "job": [_Index([job.name for job in rules.jobs]) for rules in kinds]}
        self.recorded = {*scenario.crews, *scenario.spares} if simulated else set[str]()
        self._offset = 0  # of the piece whose rows are being blamed
        self._sort(log)
        self.table: Any = rows.Row.table(len(self._places))
        for start in range(0, len(self.table), PIECE):
            self._offset, piece = start, slice(start, start + PIECE)
            self._number(log.iloc[self._places[piece]], self.table[piece])
            self.raise_faults()
        self._offset = 0
        self._audit()
        self._price_transitions()

    def history_of(self, places: Any) -> Any:
        return np.searchsorted(self.bounds, places, side="right") - 1

    def _fault(self, row: int, cause: str, mend: str) -> Fault:
        label = int(self._all_labels[self._places[self._offset + row]])
        return Fault(cause, mend, line=label) if self._word == "line" else Fault(f"{self._word} {label}: {cause}", mend)

    def blame(self, wrong: Any, cause: Callable[[int], str], mend: str | Callable[[int], str]) -> None:
        """Note a fault in the rows that `wrong` marks or lists."""
        places = np.flatnonzero(wrong) if wrong.dtype == bool else wrong
        for row in places[:MOST_NAMED]:
            more = " (more rows have this fault)" * bool(len(places) > MOST_NAMED and row == places[MOST_NAMED - 1])
            self._faults.append(self._fault(row, cause(row) + more, mend(row) if callable(mend) else mend))

    def raise_faults(self) -> None:
        if self._faults:
            raise InputError(*self._faults)

    def _sort(self, log: pd.DataFrame) -> None:
        """Rows at one time keep their order."""
        history = np.zeros(len(self._places), np.int32)
        self.replications = [0]  # their numbers, from which a run drew its forecast errors
        if "replication" in log:
            history[:], names = pd.factorize(log["replication"].values[self._places])
            self.replications = [_whole(name, place) for place, name in enumerate(names)]
        self.blame(history < 0, lambda _: "the replication is blank", "Fill it in.")
        self.raise_faults()
        time, steps = log["time"].to_numpy()[self._places], np.diff(history)
        if ((steps < 0) | ((steps == 0) & (time[1:] < time[:-1]))).any():
            self._places = self._places[np.lexsort((time, history))]
        self.bounds = np.concatenate([[0], np.cumsum(np.bincount(history))])

    def _look_up(self, log: pd.DataFrame, column: str, wanted: Any, groups: Any, optional: bool = False) -> Any:
        """The place of each wanted row's name among those known to its group."""
        codes, names = (log[column].array.codes, log[column].array.categories) if column in log else (NONE, [])
        known, size = self._known[column], len(names) + 1
        pairs, distinct = pd.factorize(np.where(wanted, np.int64(size) * groups + codes + 1, 0))
        texts = [names[pair % size - 1] if pair % size else "" for pair in distinct]
        # Only in a run's own log can a blank be trusted to be a name such as 'NA' that pandas took for one.
        trusted = self._simulated and not optional
        places = [
            known[pair // size].place(text) if text or trusted else NONE
            for pair, text in zip(distinct, texts, strict=True)
        ]
        found, excused = np.array(places)[pairs], np.array([optional and not _loose(text) for text in texts])[pairs]
        self.blame(
            wanted & (found == NONE) & ~excused,
            lambda row: (
                f"unknown {column} {shown(texts[pairs[row]])}" if texts[pairs[row]] else f"no {column} is given"
            ),
            lambda row: suggest(texts[pairs[row]], known[groups[row]].names),
        )
        return np.where(wanted, found, NONE)

    def _number(self, log: pd.DataFrame, table: Any) -> None:
        naming, size = self._naming, self._naming.scenario.fleet.size
        every, together = np.ones(len(table), bool), np.zeros(len(table), int)
        kind = table["kind"] = self._look_up(log, "event", every, together)
        who = table["who"] = self._look_up(log, "unit", every, together)
        is_cause = who > size + len(naming.scenario.spares)
        fits = (is_cause == (kind == rows.COMMON_CAUSE)) & (((who > size) & ~is_cause) == (kind == rows.DELIVERY))
        fits &= (who != size) | (kind >= rows.END)
        self.blame(
            ~fits & (who != NONE) & (kind != NONE),
            lambda row: f"{naming.who[who[row]]!r} cannot have a {KINDS[kind[row]]!r}",
            "A delivery is a pool's event, a common_cause is that cause's, and the others are a unit's.",
        )
        of_unit, groups = (who != NONE) & (who < size), naming.kind_of[who]
        states = self._look_up(log, "state", of_unit & _among(kind, rows.STATE_KINDS), groups)
        jobs = self._look_up(log, "job", of_unit & _among(kind, rows.JOB_KINDS), groups)
        moves = of_unit & _among(kind, (rows.TRANSITION, rows.RESULT))
        table["detail"] = self._look_up(log, "from_state", moves, groups, optional=True)
        table["item"] = np.maximum(states, jobs)
        job = np.where(jobs == NONE, NONE, naming.first_job[groups] + jobs)
        of_crew = _among(kind, (rows.CREW_ASSIGNED, rows.PAUSE, rows.RESUME, rows.PREEMPT))
        self._note_use("crew", np.where(of_crew, job, NONE))
        self._note_use("spare", np.where((kind >= rows.SPARE_ISSUED) & (kind < rows.CREW_ASSIGNED), job, NONE))
        self._read_amounts(log, table, job)

    def _note_use(self, need: str, job: Any) -> None:
        names = [getattr(rule, need) for rule in self._naming.jobs]
        lacks = np.array([*(name is None for name in names), False])[job]
        self.blame(lacks, lambda _: f"the scenario gives this job no {need}", "Add it there.")
        self.recorded |= {names[number] for number in pd.unique(job) if number != NONE}

    def _amount(self, log: pd.DataFrame, name: str, needed: Any, most: float) -> Any:
        numbers = log[name].to_numpy(float) if name in log else np.full(len(log), np.nan)
        self.blame(
            (numbers < 0) | (numbers > most) | (needed & np.isnan(numbers)),
            lambda row: f"no {name!r} is given" if np.isnan(numbers[row]) else f"the {name} is {numbers[row]:g}",
            f"Write a number from 0 to {most:g}{'' if name == 'cost' else ', in hours'}.",
        )
        return numbers

    def _read_amounts(self, log: pd.DataFrame, table: Any, job: Any) -> None:
        kind = table["kind"]
        waits, priced = _among(kind, rows.WAIT_KINDS), _among(kind, rows.COST_KINDS)
        table["time"] = self._amount(log, "time", True, np.finfo(float).max)
        far = (table["time"] > limits.HOURS) & (kind < rows.FIRST_FAILURE)
        self.blame(far, lambda _: f"the time is over the limit of {limits.HOURS:g} h", "Write times in hours.")
        cost = self._amount(log, "cost", False, limits.AMOUNT)
        unpriced = ~priced & (cost > 0) & (kind != NONE)
        self.blame(unpriced, lambda _: "this event cannot have a cost", "Put it on a 'finish' or a 'transition'.")
        # A blank cost is the scenario's. That of a transition waits until the audit has found the state it left.
        listed = np.array([*(rule.cost for rule in self._naming.jobs), 0.0])[np.where(kind == rows.FINISH, job, NONE)]
        cost = np.where(np.isnan(cost) & (kind != rows.TRANSITION), listed, cost)
        table["value"] = np.where(waits, self._amount(log, "waited", waits, limits.HOURS), cost)

    def _audit(self) -> None:
        auditor = Auditor(self._naming, self.table, self.recorded)
        for start, stop in pairwise(self.bounds.tolist()):
            if len(self._faults) < MOST_NAMED and (found := auditor.first_fault(start, stop)):
                row, cause, mend = found
                unit = repr(self._naming.who[self.table["who"][row]])
                self._faults.append(self._fault(row, cause.format(unit=unit), mend))
        self.raise_faults()

    def _price_transitions(self) -> None:
        """Fill in blank costs from the scenario, and warn of transitions that it does not have."""
        naming, table = self._naming, self.table
        places, size = np.flatnonzero(table["kind"] == rows.TRANSITION), len(naming.states)
        sources = naming.first_state[naming.kind_of[table["who"][places]]] + table["detail"][places]
        routes, distinct = pd.factorize(sources * size + table["item"][places])
        first = dict(zip(naming.scenario.fleet.kinds, naming.first_state.tolist(), strict=False))
        reaches = {entry.reach for entry in naming.scenario.fleet.entries}
        forced = {(first[reach.rules] + source, target) for reach in reaches for source, target in reach.struck}
        listed, strange = np.zeros(len(distinct)), []
        for route, (source, target) in enumerate(divmod(int(pair), size) for pair in distinct):
            costs = {exit.cost for exit in naming.states[source].exits if target in exit.to.options}
            costs |= {0.0} if (source, target) in forced or target in naming.states[source].onward else set()
            listed[route] = max(costs, default=0.0) if len(costs) < 2 else np.nan
            strange += [route] * (not costs)
        given = table["value"][places]
        table["value"][places] = cost = np.where(np.isnan(given), listed[routes], given)
        self.blame(places[np.isnan(cost)], lambda _: "the scenario has several costs for this transition", "Give one.")
        self.raise_faults()
        warn(self._strange(places[routes == route]) for route in strange[:MOST_NAMED])

    def _strange(self, places: Any) -> Fault:
        row = self.table[places[0]]
        states = self._naming.scenario.fleet.entry_of[row["who"]].rules.states
        cause = f"the scenario has no transition from {states[row['detail']].name!r} to {states[row['item']].name!r}"
        return self._fault(places[0], cause, f"It is counted as recorded, in {len(places):,} of the rows.")
