"""The CSV writer."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

FORMULA = r"'*[=+\-@\t\r]"  # a name's own apostrophes get one more, so that the reader can take exactly one off


def arrow_of(frame: pd.DataFrame) -> Any:
    """The frame with types that do not depend on its values, so that every piece of a log has the same."""
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    types = [
        pa.dictionary(pa.int32(), pa.string())
        if pa.types.is_dictionary(kind)
        else (pa.string() if pa.types.is_null(kind) or pa.types.is_large_string(kind) else kind)
        for kind in table.schema.types
    ]
    return table.cast(pa.schema(zip(table.column_names, types, strict=True)))


def _as_text(cells: Any) -> Any:
    if pa.types.is_dictionary(cells.type):
        return _as_text(cells.dictionary).take(cells.indices)
    return pc.replace_substring_regex(cells, f"^({FORMULA})", r"'\1") if pa.types.is_string(cells.type) else cells


def _is_ascii(table: Any) -> bool:
    texts = [pa.array(table.column_names), *(cells for cells in table.columns if pa.types.is_string(cells.type))]
    return all(pc.all(pc.string_is_ascii(cells), min_count=0).as_py() for cells in texts)


def write_csv(frames: pd.DataFrame | Iterable[pd.DataFrame], path: Path) -> None:
    """Write UTF-8 with commas and every digit of each float. Text that a spreadsheet would run gets an apostrophe."""
    with path.open("wb") as file:
        for number, frame in enumerate([frames] if isinstance(frames, pd.DataFrame) else frames):
            plain = arrow_of(frame)
            names = _as_text(pa.array(plain.column_names)).to_pylist()
            table = pa.table([_as_text(cells.combine_chunks()) for cells in plain.columns], names=names)
            if number == 0 and not _is_ascii(table):
                file.write(b"\xef\xbb\xbf")  # without the mark, Excel garbles accents
            csv.write_csv(table, file, csv.WriteOptions(include_header=number == 0))
