"""The verb `analyze`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from desim.files.logs import read_log
from desim.files.scenarios import Location, as_scenario
from desim.model.faults import InputError, refuse
from desim.model.scenario import Scenario
from desim.results.log import scenario_of
from desim.results.replay import summarise
from desim.results.result import EventSource, Result
from desim.results.table import table_of


def analyze(log: pd.DataFrame | Location, scenario: Scenario | Location | None = None) -> Result:
    """The metrics of an event log: a frame, a Parquet or CSV file, or a result folder.

    desim's own logs carry their scenario. Field records need one, to say what their states and jobs mean.
    """
    given = None if scenario is None else as_scenario(scenario)
    events = log if isinstance(log, pd.DataFrame) else read_log(log)
    try:
        if (model := given or scenario_of(events)) is None:
            raise refuse("the log does not say what its states and jobs mean", "Name a scenario with --scenario.")
        summary, has_curves = summarise(events, model)
    except InputError as error:
        name = None if isinstance(log, pd.DataFrame) else str(log)
        raise InputError(*(replace(fault, file=fault.file or name) for fault in error.faults)) from None

    def frames(replications: int) -> Iterator[pd.DataFrame]:
        number = pd.factorize(events["replication"])[0] if "replication" in events else np.zeros(len(events))
        yield events[number < replications]

    about = {"command": "analyze", "replications": summary.replications}
    curves = summary.curves() if has_curves else summary.curves()[:0]
    return Result(model, table_of(summary.estimates()), curves, about, EventSource(frames, summary.replications))
