"""Event logs on disk."""

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from desim.files.scenarios import Location
from desim.files.staging import flush, staging
from desim.files.tables import Table, write_csv
from desim.files.tables.writing import arrow_of
from desim.files.text import file_error
from desim.results.log import AMOUNTS, COLUMNS

LOG_NAME = "events.parquet"  # in a result folder
DATES = ("timestamp", "date time", "date")
HEADERS = {name: (name,) for name in COLUMNS} | {"time": ("time", "time (h)", "time (hours)", *DATES)}
DATE_NUMBERS = ((20_000, 60_000), (19_000_000, 21_000_000))  # a spreadsheet's count of days, and 20240331
REQUIRED = ("time", "unit", "event")


def _hours(table: Table, replications: Any) -> Any:
    """Dates become hours since the first row of their replication."""
    name = table.require(*HEADERS["time"])
    if name != table.find(*DATES) and not table.holds_dates(name):
        hours = table.numbers(name)
        if name == table.find("time") and any(((hours > low) & (hours < high)).all() for low, high in DATE_NUMBERS):
            mend = "Write them as dates; or if they are hours, head the column 'time (h)'."
            table.check(np.arange(len(table)) == 0, lambda _: "the times look like dates stored as numbers", mend)
        return hours
    dates = pd.Series(table.dates(name))
    start = dates.min() if replications is None else dates.groupby(pd.factorize(replications)[0]).transform("min")
    return ((dates - start) / pd.Timedelta(hours=1)).to_numpy()


def _replications(names: pd.Categorical) -> Any:
    """Whole numbers where they all are, else labels, such as the names of assets."""
    if names.isna().any() or not names.categories.str.fullmatch(r"0|[1-9][0-9]{0,8}").all():
        return names
    return names.categories.to_numpy().astype(np.int32)[names.codes]


def log_of(table: Table) -> pd.DataFrame:
    """The log's own columns. The index holds each row's place in its file, and `attrs["place"]` the word for that."""
    found = {name: (table.require if name in REQUIRED else table.find)(*HEADERS[name]) for name in COLUMNS}
    columns: dict[str, Any] = {}
    for name, header in found.items():
        if name == "time":
            columns[name] = _hours(table, columns.get("replication"))
        elif header is not None:
            cells = table.numbers(header) if name in AMOUNTS else table.text(header)
            columns[name] = _replications(cells) if name == "replication" else cells
    log = pd.DataFrame(columns, index=table.lines, copy=False)
    log.attrs["place"] = table.origin.word
    log.attrs["unused"] = [name for name in table.columns if name and name not in found.values()]
    return log


def log_path(path: Location) -> Path:
    """The file itself, or the log in a result folder."""
    if not os.path.isdir(path := Path(path)):  # noqa: PTH112 - Path's own raises on overlong names
        return path
    if not (path / LOG_NAME).exists():
        raise file_error(path, f"this folder has no {LOG_NAME}", "Run again with --events 1 or more, or name a file.")
    return path / LOG_NAME


def write_parquet(frames: Iterable[pd.DataFrame], path: Path) -> None:
    tables = map(arrow_of, frames)
    first = next(tables)
    # Times seldom repeat, and the least and greatest of a column of names help no reader: both are slow to work out.
    repeating = [name for name in first.column_names if name not in ("time", "waited", "age", "reading")]
    how = {"compression": "zstd", "use_dictionary": repeating, "write_statistics": ["replication", "time"]}
    with path.open("wb") as file, pq.ParquetWriter(file, first.schema, **how) as writer, ThreadPoolExecutor(1) as pen:
        writing = pen.submit(writer.write_table, first)
        for table in tables:  # each is made while the one before is written
            writing.result()
            writing = pen.submit(writer.write_table, table)
        writing.result()


def check_log_destination(path: Location) -> Path:
    """Refuse, before a long run, a name that `write_log` would refuse."""
    if (path := Path(path)).suffix.lower() not in (".parquet", ".csv"):
        raise file_error(path, "a log is written as Parquet or CSV", "End its name with .parquet or .csv.")
    if os.path.lexists(path):
        raise file_error(path, "this file exists already", "Name another, or remove it.")
    return path


def write_log(frames: pd.DataFrame | Iterable[pd.DataFrame], path: Location) -> Path:
    """Write a log piece by piece to a new `.parquet` or `.csv` file, which appears only when it is whole."""
    path, pieces = check_log_destination(path), iter([frames] if isinstance(frames, pd.DataFrame) else frames)
    if (first := next(pieces, None)) is None:
        raise file_error(path, "there are no events to write", "Keep some with --events.")
    with staging(path, "the log") as stage:
        write = write_csv if path.suffix.lower() == ".csv" else write_parquet
        write(chain([first], pieces), draft := stage / "draft")
        flush(draft)
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.rename(check_log_destination(path))
    return path
