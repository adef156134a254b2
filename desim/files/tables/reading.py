"""The one way in for a table. Its first bytes, not its name, say what kind it is."""

import os
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from desim.files.tables import grid
from desim.files.tables.cells import Cells, cells_of, joined
from desim.files.tables.delimited import read_delimited
from desim.files.tables.options import FILE_BYTES, PARQUET_BYTES, TableOptions
from desim.files.tables.table import Origin, Table
from desim.files.text import file_error

BATCH_ROWS = 250_000


def _read_parquet(path: Path, options: TableOptions) -> Table:
    origin, about = Origin(str(path), usual_decimal="."), pq.read_metadata(path)
    grid.check_size(origin, about.num_rows, about.num_columns)
    if sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)) > PARQUET_BYTES:
        raise file_error(path, f"unpacked, the file is over the limit of {PARQUET_BYTES / 1e9:.0f} GB", "Split it.")
    names = [field.name for field in about.schema.to_arrow_schema() if not pa.types.is_nested(field.type)]
    columns = [list[Cells]() for _ in names]
    with pq.ParquetFile(path, read_dictionary=names, pre_buffer=False) as file:
        for batch in file.iter_batches(BATCH_ROWS, columns=names):
            for pieces, array in zip(columns, batch.columns, strict=True):
                pieces.append(cells_of(array))
    lines = np.arange(1, about.num_rows + 1, dtype=np.uint32)
    return Table(names, [joined(columns.pop(0)) for _ in names], lines, origin, options)


def _read(path: Path, expected: Collection[str], options: TableOptions) -> Table:
    if path.stat().st_size > FILE_BYTES:
        raise file_error(path, f"the file is over the limit of {FILE_BYTES / 1e9:.0f} GB", "Split it.")
    if not path.is_file():
        raise file_error(path, "this is not a file", "Name a CSV, xlsx or Parquet file.")
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"PAR1" or path.suffix.lower() == ".parquet":
        try:
            return _read_parquet(path, options)
        except (pa.ArrowException, OSError):
            raise file_error(path, "this is not a whole Parquet file", "Write or copy it again.") from None
    if start == b"PK\x03\x04":
        from desim.files.tables.workbook import read_workbook

        return read_workbook(path, expected, options)
    if start == b"\xd0\xcf\x11\xe0":
        raise file_error(path, "this is an old or a password-protected workbook", "Save it as plain xlsx or CSV.")
    return read_delimited(path, expected, options)


def read_table(
    path: str | os.PathLike[str], expected: Collection[str] = (), options: TableOptions | None = None
) -> Table:
    """Read CSV, xlsx or Parquet. `expected` are headers that help to find the header row and the sheet."""
    try:
        return _read(Path(path), expected, options or TableOptions())
    except OSError as error:
        raise file_error(
            Path(path), f"cannot be read: {error.strerror}", "Check the path and its permissions."
        ) from None
    finally:
        pa.default_memory_pool().release_unused()
