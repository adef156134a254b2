"""The event log: rows of numbers given their names, and back."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from desim.model.faults import refuse
from desim.model.rules import CATEGORIES, NONE, STATUSES
from desim.model.scenario import Scenario
from desim.results import rows
from desim.results.rows import KINDS

LOG_FORMAT = 1
NAMES = ("unit", "event", "process", "from_state", "state", "status", "job", "category", "resource", "finding")
AMOUNTS = ("cost", "waited", "age", "reading")
COLUMNS = ("replication", "time", *NAMES, *AMOUNTS, "scenario")
HEADER = "scenario"  # the event of the first rows, which hold the scenario as JSON
CELL = 30_000  # characters; a spreadsheet's cell takes 32,767
FRAME_ROWS = 200_000


class _Names:
    """Names in a flat table with a missing one at the end, so that NONE finds nothing."""

    def __init__(self, names: Sequence[str | None]) -> None:
        codes, categories = pd.factorize(np.array([*names, None], dtype=object))
        self._all = pd.Categorical.from_codes(codes, categories)

    def at(self, index: Any) -> pd.Categorical:
        return pd.Categorical.from_codes(self._all.codes.take(index), dtype=self._all.dtype, validate=False)


def _among(kind: Any, kinds: Sequence[int]) -> Any:
    """`np.isin`, by one look-up a row."""
    return np.isin(np.arange(len(KINDS) + 1), kinds).take(kind)


class Naming:
    """The names behind a scenario's numbers. States, jobs and findings are numbered across all its components."""

    def __init__(self, scenario: Scenario) -> None:
        fleet, self.scenario = scenario.fleet, scenario
        states = [(rules, state) for rules in fleet.kinds for state in rules.states]
        self.jobs = [job for rules in fleet.kinds for job in rules.jobs]
        others = [*fleet.spares, *fleet.causes]
        kind = {rules: number for number, rules in enumerate(fleet.kinds)}
        self.kind_of = np.array([*(kind[entry.rules] for entry in fleet.entry_of), *[0] * (1 + len(others))])
        self.first_state = np.cumsum([0, *(len(rules.states) for rules in fleet.kinds)])
        self.first_job = np.cumsum([0, *(len(rules.jobs) for rules in fleet.kinds)])
        self.first_finding = np.cumsum([0, *(len(job.findings) for job in self.jobs)])
        self.who = [*fleet.unit_names, "system", *others]
        self.states = [state for _, state in states]
        self._measures = np.array([*(bool(job.thresholds) for job in self.jobs), False])
        self._names = {
            "unit": _Names(self.who),
            "event": _Names([*KINDS, HEADER]),
            "process": _Names([rules.processes[state.process] for rules, state in states]),
            "state": _Names([state.name for state in self.states]),
            "status": _Names([STATUSES[state.status] for state in self.states]),
            "job": _Names([job.name for job in self.jobs]),
            "category": _Names([CATEGORIES[job.rank] for job in self.jobs]),
            "resource": _Names([name for job in self.jobs for name in (job.crew, job.spare)]),
            "finding": _Names([finding for job in self.jobs for finding in job.findings]),
        }

    def frame(self, replication: Any, table: Any, text: Sequence[str] = ()) -> pd.DataFrame:
        """The log of these rows. `text` goes in the `scenario` cells of the first."""
        who, kind, item, detail = (table[name].astype(np.intp) for name in ("who", "kind", "item", "detail"))
        component, value, age, names = self.kind_of[who], table["value"].copy(), table["age"].copy(), self._names
        of_state, of_job = _among(kind, rows.STATE_KINDS), _among(kind, rows.JOB_KINDS)
        first_state = self.first_state[component]
        state = np.where(of_state, first_state + item, NONE)
        job = np.where(of_job, self.first_job[component] + item, NONE)
        of_spare = _among(kind, (rows.SPARE_ISSUED, rows.SPARE_RETURNED, rows.SPARE_CANCELLED))
        cells = np.empty(len(table), object)
        cells[: len(text)] = text
        return pd.DataFrame(
            {
                "replication": replication,
                "time": table["time"].copy(),
                "unit": names["unit"].at(who),
                "event": names["event"].at(kind),
                "process": names["process"].at(state),
                "from_state": names["state"].at(np.where(of_state & (detail != NONE), first_state + detail, NONE)),
                "state": names["state"].at(state),
                "status": names["status"].at(state),
                "job": names["job"].at(job),
                "category": names["category"].at(job),
                "resource": names["resource"].at(
                    np.where(of_spare | (kind == rows.CREW_ASSIGNED), 2 * job + of_spare, NONE)
                ),
                "finding": names["finding"].at(
                    np.where(of_job & (detail != NONE), self.first_finding[job] + detail, NONE)
                ),
                "cost": np.where(_among(kind, rows.COST_KINDS), value, np.nan),
                "waited": np.where(_among(kind, rows.WAIT_KINDS), value, np.nan),
                "age": np.where(of_state, age, np.nan),
                "reading": np.where((kind == rows.FINISH) & self._measures[job], age, np.nan),
                "scenario": cells,
            },
            copy=False,
        )


def frames(scenario: Scenario, pieces: Iterable[tuple[int, Any]]) -> Iterator[pd.DataFrame]:
    """The log in frames of bounded size, headed by the scenario so that it can be analysed alone."""
    naming = Naming(scenario)
    whole = json.dumps({"log_format": LOG_FORMAT, "scenario": scenario.resolved()}, separators=(",", ":"))
    text = [f"|{whole[start : start + CELL]}|" for start in range(0, len(whole), CELL)]  # bars outlast trimming
    header = rows.Row.table([{"who": NONE, "kind": len(KINDS)}] * len(text))
    held: list[tuple[int, Any]] = []
    size = 0

    def joined() -> pd.DataFrame:
        numbers = np.repeat([number for number, _ in held], [len(table) for _, table in held])
        whole_rows = np.concatenate([table.view(np.uint8) for _, table in held]).view(rows.Row.dtype)
        return naming.frame(numbers, whole_rows, text)

    for replication, table in pieces:
        held += [(replication, header)] * bool(text and not held) + [(replication, table)]
        if (size := size + len(table)) >= FRAME_ROWS:
            yield joined()
            held, size, text = [], 0, []
    if held:
        yield joined()


def scenario_of(log: pd.DataFrame) -> Scenario | None:
    """The scenario at the head of a log that desim wrote."""
    if not {"scenario", "event"} <= set(log) or not len(cells := log.loc[log["event"] == HEADER, "scenario"]):
        return None
    try:
        head = json.loads("".join(str(cell)[1:-1] for cell in cells))
        version, data = int(head["log_format"]), head["scenario"]
    except (ValueError, KeyError, TypeError, RecursionError):
        mend = "Analyse one run's log at a time, unedited, or name the scenario with --scenario."
        raise refuse("the scenario at the head of the log is damaged or repeated", mend) from None
    if version > LOG_FORMAT:
        raise refuse(f"this desim reads logs of format {LOG_FORMAT}, not {version}", "Upgrade desim.")
    return Scenario.read(data)
