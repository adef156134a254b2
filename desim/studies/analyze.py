"""The verb `analyze`."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from desim.estimation import outages
from desim.estimation.records import Wishes
from desim.files.logs import HEADERS, REQUIRED, log_of, log_path
from desim.files.scenarios import Location, as_scenario
from desim.files.tables import Table, TableOptions, read_table
from desim.files.tables.table import header_key
from desim.model.faults import Fault, InputError, refuse, shown, warn
from desim.model.scenario import Scenario
from desim.results.log import FRAME_ROWS, scenario_of
from desim.results.replay import replay
from desim.results.result import EventSource, Result
from desim.results.table import table_of
from desim.studies.fit import TIME_UNITS, Columns, Names, listed, read_records, result_of

SETTINGS = ("name", "description", "replications", "seed", "mttff_replications")  # they change no history's meaning
Thresholds = str | float | Iterable[float | str] | None


def _meaning(scenario: Scenario) -> dict[str, Any]:
    return {key: value for key, value in scenario.resolved().items() if key not in SETTINGS}


def _scenario_for(events: pd.DataFrame, given: Scenario | None) -> tuple[Scenario, bool]:
    """The scenario to read the log by, and whether the log was simulated from it."""
    try:
        own = scenario_of(events)
    except InputError:
        if given is None:
            raise
        own = None
    if own is not None and (given is None or _meaning(given) == _meaning(own)):
        return own, True
    if given is None:
        raise refuse("the log does not say what its states and jobs mean", "Name a scenario with --scenario.")
    if own is not None:
        cause = "the log was simulated from another scenario, so it is read as field records, with its own costs"
        warn([Fault(cause, "For the run's own results, leave out --scenario.")])
    return given, False


def _source(events: pd.DataFrame, replications: int) -> EventSource:
    def frames(count: int) -> Iterator[pd.DataFrame]:
        number = pd.factorize(events["replication"])[0] if "replication" in events else np.zeros(len(events))
        places = np.flatnonzero(number < count)
        for start in range(0, len(places), FRAME_ROWS):
            frame = events.iloc[places[start : start + FRAME_ROWS]]
            frame.attrs = {}
            yield frame

    return EventSource(frames, replications)


def _warn_of_unused(events: pd.DataFrame, file: str | None) -> None:
    """A misspelt `cost` would otherwise give way to the scenario's costs unseen."""
    if unused := [name for name in events.attrs["unused"] if not re.match(r"Unnamed: |__index|index$", name)]:
        cause = f"these columns are not used: {', '.join(map(shown, unused[:20]))}"
        warn([Fault(cause, "Rename any that should be.", file=file)])


def _thresholds(given: Thresholds, option: str) -> list[float]:
    texts = listed(str(given) if isinstance(given, int | float) else given)  # type: ignore[arg-type]
    try:
        numbers = sorted({float(text) for text in texts})
    except ValueError:
        numbers = [math.nan]
    if not all(0 <= number < math.inf for number in numbers):
        raise refuse(f"--{option} {shown(given)} is not a list of numbers from 0 up", "Write, for example, 0.1,0.5,5.")
    return numbers


def _is_outage_list(table: Table) -> bool:
    """A table with all the columns of an event log is one."""
    if all(table.find(*HEADERS[name]) for name in REQUIRED):
        return False
    keys = {header_key(name) for name in table.columns}
    has = {
        role: any(header_key(f"{alias} {unit}") in keys for alias in aliases for unit in ("", "h", *TIME_UNITS))
        for role, aliases in outages.ROLES.items()
    }
    return has["start"] and (has["end"] or has["duration"])


def _of_outages(table: Table, asked: dict[str, Any]) -> Result:
    from desim.estimation.outages.figures import analyze_outages

    if len(span := listed(asked["period"])) not in (0, 2):
        cause = f"the period {shown(asked['period'])} is not two dates"
        raise refuse(cause, "Write, for example, 2023-01-01,2024-01-01.")
    kind, records = read_records(table, outages.NAME, asked["columns"], asked["time-unit"])
    wishes = Wishes(total=asked["total"], period=(span[0], span[1]) if span else None)
    durations, frequencies = (_thresholds(asked[name], name) for name in ("durations", "frequencies"))
    return result_of(analyze_outages(records, wishes, durations, frequencies), records, kind, "analyze")


def analyze(
    log: pd.DataFrame | Location,
    scenario: Scenario | Location | None = None,
    *,
    columns: Columns = None,
    time_unit: str | None = None,
    period: Names = None,
    total: int | None = None,
    durations: Thresholds = None,
    frequencies: Thresholds = None,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Result:
    """The metrics of an event log or an outage list: a frame, a Parquet, CSV or xlsx file, or a result folder.

    desim's own logs carry their scenario. Field records need one, to say what their states and jobs mean.
    An outage list needs none. It takes `columns`, `time_unit`, `period` and `total` as `fit` does, and thresholds:
    `durations` in hours, and `frequencies` for each unit and year.
    The other keywords settle what a file leaves open: `decimal` is "point" or "comma", and `dates` is "dmy" or "mdy".
    """
    options, file = TableOptions(decimal, dates, encoding, sheet), None
    given = None if scenario is None else as_scenario(scenario)
    asked: dict[str, Any] = {"columns": columns, "time-unit": time_unit, "period": period, "total": total}
    asked |= {"durations": durations, "frequencies": frequencies}
    if isinstance(log, pd.DataFrame):
        table = Table.from_frame(log, options)
    else:
        expected = [*chain(*HEADERS.values()), *(chain(*outages.ROLES.values()) if given is None else ())]
        table = read_table(file := str(log_path(log)), expected, options)
    if given is None and (columns or _is_outage_list(table)):
        return _of_outages(table, asked)
    if given is not None and _is_outage_list(table):
        raise InputError(table.fault(None, "this is an outage list, which needs no scenario", "Leave --scenario out."))
    events = log_of(table)
    del table  # a long log's cells are as large as the log
    pa.default_memory_pool().release_unused()
    for name in (name for name, value in asked.items() if value is not None):
        raise refuse(f"--{name} is for outage lists, and this is read as an event log", "Leave it out.")
    if not isinstance(log, pd.DataFrame) and given is None and "scenario" not in events and Path(log).is_dir():
        given = as_scenario(log)  # a result folder of field records
    _warn_of_unused(events, file)
    try:
        model, simulated = _scenario_for(events, given)
        found = replay(events, model, simulated)
    except InputError as error:
        raise InputError(*(replace(fault, file=fault.file or file) for fault in error.faults)) from None
    about: dict[str, Any] = {"command": "analyze", "replications": found.replications}
    if simulated and found.replications < model.replications:
        about["replications_run"] = model.replications
        cause = f"the log holds {found.replications:,} of the run's {model.replications:,} replications"
        warn([Fault(cause, f"For the run's own figures, run with --events {model.replications}.", file=file)])
    return Result(
        model, table_of(found.estimates), found.curves, about, _source(events, found.replications), found.yearly
    )
