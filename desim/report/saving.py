"""A result written out, with its report."""

from pathlib import Path

from desim.files.folders import check_destination, write_folder
from desim.files.logs import write_log
from desim.files.scenarios import Location
from desim.model.faults import refuse
from desim.report.page import render
from desim.results.result import Result


def save(result: Result, folder: Location) -> Path:
    """Write what `--out` does: the results, the event log, the resolved scenario and report.html."""
    check_destination(folder)
    return write_folder(result, folder, {"report.html": render(result)})


def save_events(result: Result, path: Location) -> Path:
    """Write the event log to a .parquet or .csv file, without holding it in memory."""
    if result.log is None or not result.log.kept:
        raise refuse("this result has no event log", "Run with --events 1 or more.")
    write_log(result.log.frames(result.log.kept), path)
    return Path(path)
