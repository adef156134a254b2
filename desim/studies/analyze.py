"""The verb `analyze`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from desim.files.logs import log_of, log_path, read_log
from desim.files.scenarios import Location, as_scenario
from desim.files.tables import Table, TableOptions
from desim.model.faults import Fault, InputError, refuse, shown, warn
from desim.model.scenario import Scenario
from desim.results.log import FRAME_ROWS, scenario_of
from desim.results.replay import replay
from desim.results.result import EventSource, Result
from desim.results.table import table_of

SETTINGS = ("name", "description", "replications", "seed", "mttff_replications")  # they change no history's meaning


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


def analyze(
    log: pd.DataFrame | Location,
    scenario: Scenario | Location | None = None,
    *,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Result:
    """The metrics of an event log: a frame, a Parquet, CSV or xlsx file, or a result folder.

    desim's own logs carry their scenario. Field records need one, to say what their states and jobs mean.
    The keywords settle what a file leaves open: `decimal` is "point" or "comma", and `dates` is "dmy" or "mdy".
    """
    options, file = TableOptions(decimal, dates, encoding, sheet), None
    given = None if scenario is None else as_scenario(scenario)
    if isinstance(log, pd.DataFrame):
        events = log_of(Table.from_frame(log, options))
    else:
        events = read_log(file := str(log_path(log)), options)
        if given is None and "scenario" not in events and Path(file) != Path(log):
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
