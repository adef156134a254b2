"""Text files with commas, semicolons, tabs or bars between the cells."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from desim.files.tables import grid
from desim.files.tables.cells import Cells, cells_of, joined
from desim.files.tables.options import LINE_CHARACTERS, TableOptions
from desim.files.tables.table import Origin, Table
from desim.files.text import encoding_of, file_error

SEPARATORS = ",;\t|"
LARGE = 2_000_000  # bytes, from which Arrow's parser is tried first
BLOCK = 4_000_000


def _lines(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding) as file:
        for number, line in enumerate(iter(lambda: file.readline(LINE_CHARACTERS), ""), 1):
            if len(line) == LINE_CHARACTERS:
                cause = f"the line is over the limit of {LINE_CHARACTERS:,} characters"
                raise file_error(path, cause, "Write one row on each line.", number)
            if "\0" in line:
                raise file_error(path, "this is not text", "Save the table as CSV, xlsx or Parquet.", number)
            yield line.removeprefix("\ufeff")


def _rows(lines: Iterable[str], separator: str, path: Path) -> Iterator[grid.Row]:
    """Each row with the line on which it starts."""
    ended = False

    def feed() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader, line = csv.reader(feed(), delimiter=separator, skipinitialspace=True), 1
    with suppress(csv.Error):  # a cell of over 128 KiB
        for cells in reader:
            if ended:
                break
            yield line, cells
            line = reader.line_num + 1
        else:
            return
    raise file_error(path, "a quote is not closed, or a cell is far too long", 'Close it with ".', line)


def _layout(head: list[str], expected: Collection[str], path: Path) -> tuple[str, grid.Header]:
    """The separator that gives the best header, and then the most rows of its width."""
    stated = re.fullmatch(r'"?sep=([^"\n])"?[,;\t]*\s*', head[0], re.IGNORECASE)
    choices = []
    for separator in stated[1] if stated else SEPARATORS:
        rows: list[grid.Row] = []
        with suppress(ValueError):  # the head may stop inside a quoted cell
            rows.extend(islice(_rows(head, separator, path), bool(stated), None))
        header = grid.find_header(rows, expected)
        regular = sum(len(cells) == len(header.names) for line, cells in rows if line > header.line)
        choices.append(((header.score, regular), separator, header))
    return max(choices, key=lambda choice: choice[0])[1:]


def _needs_care(cells: Cells) -> bool:
    """A line break in a cell shifts the line numbers, and a quote may have been missed after a space."""
    odd = pc.or_(pc.match_substring(cells.values, "\n"), pc.starts_with(cells.values, '"'))
    return bool(pc.any(odd).as_py())


def _read_regular(path: Path, encoding: str, separator: str, header: grid.Header, origin: Origin) -> Any:
    """The columns of a file with one whole row on each line; None for any other."""
    names = [str(place) for place in range(len(header.names))]
    reading = pyarrow.csv.ReadOptions(
        column_names=names, skip_rows=header.line, block_size=BLOCK, encoding=encoding, use_threads=False
    )
    parsing = pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, newlines_in_values=True)
    converting = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string())))
    columns, count = [list[Cells]() for _ in names], 0
    try:
        with pa.OSFile(str(path)) as file, pyarrow.csv.open_csv(file, reading, parsing, converting) as batches:
            for batch in batches:
                grid.check_size(origin, count := count + len(batch), len(names))
                for pieces, array in zip(columns, batch.columns, strict=True):
                    pieces.append(cells_of(array, escaped=True))
                    if _needs_care(pieces[-1]):
                        return None
    except pa.ArrowInvalid:
        return None
    return [joined(columns.pop(0)) for _ in names]


def read_delimited(path: Path, expected: Collection[str], options: TableOptions) -> Table:
    encoding = encoding_of(path, options.encoding, f"Or name its own, as in {options.spelt('encoding', 'cp1250')}.")
    if not "".join(head := list(islice(_lines(path, encoding), grid.HEAD_ROWS))).strip():
        raise file_error(path, "the file is empty", "It needs a header and rows below it.")
    separator, header = _layout(head, expected, path)
    origin = Origin(str(path), "line", "." if separator == "," and len(header.names) > 1 else None)
    grid.check_header(header, origin)
    fast = path.stat().st_size > LARGE and not any("\n" in name for name in header.names)
    if fast and (columns := _read_regular(path, encoding, separator, header, origin)):
        lines = np.arange(len(columns[0].codes), dtype=np.uint32) + header.line + 1
        return Table(header.names, columns, lines, origin, options)
    return grid.table_of(_rows(_lines(path, encoding), separator, path), header, origin, options)
