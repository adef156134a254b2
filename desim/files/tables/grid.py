"""From rows of cells, as a text file or a sheet gives them, to a table."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from desim.files.tables import options as limits
from desim.files.tables.cells import SPACES, Cells, joined, mixed_cells, text_of
from desim.files.tables.options import TableOptions
from desim.files.tables.table import MOST_NAMED, Origin, Table, header_key
from desim.model.faults import Fault, InputError

Row = tuple[int, Sequence[Any]]  # with its line
HEAD_ROWS = 100  # in which the header is looked for
BATCH_CELLS = 500_000


@dataclass(frozen=True)
class Header:
    """`score` counts the expected names in it, then the cells that are words."""

    line: int
    names: list[str]
    score: tuple[int, int]


def is_blank(cells: Sequence[Any]) -> bool:
    return not any(cell is not None and (not isinstance(cell, str) or cell.strip(SPACES)) for cell in cells)


def find_header(head: Sequence[Row], expected: Collection[str]) -> Header:
    """The first row that looks most like a header, so that a title above it is passed over."""
    keys, best = set(map(header_key, expected)), Header(0, [], (0, 0))
    for line, cells in head:
        words = [cell for cell in cells if isinstance(cell, str) and re.match(r"[\W_]*[^\W\d]", cell)]
        known = len(keys.intersection(map(header_key, words)))
        # Below a header of known names, a wordier row is data.
        if (known, len(words)) > best.score and (known > best.score[0] or best.score[0] < 2):
            best = Header(line, [text_of(cell) for cell in cells], (known, len(words)))
    return best


def check_size(origin: Origin, rows: int, columns: int) -> None:
    sizes = {"rows": (rows, limits.ROWS), "columns": (columns, limits.COLUMNS), "cells": (rows * columns, limits.CELLS)}
    for name, (size, most) in sizes.items():
        if size > most:
            raise InputError(origin.fault(None, f"the table is over the limit of {most:,} {name}", "Split it."))


def check_header(header: Header, origin: Origin) -> None:
    if not header.names:
        cause = f"there is no header in the first {HEAD_ROWS} rows"
        raise InputError(origin.fault(None, cause, "Put a row of column names above the data."))
    check_size(origin, 0, len(header.names))


def _regular(rows: Iterator[Row], header: Header, origin: Origin) -> Iterator[Row]:
    """The rows below the header, each as wide as it. A sheet leaves out empty cells at the end; a text file may not."""
    width, faults = len(header.names), list[Fault]()
    named = max(place for place, name in enumerate(header.names, 1) if name.strip(SPACES))
    least = named if origin.word == "line" else 0
    for line, cells in rows:
        if line <= header.line or is_blank(cells):
            continue
        if len(cells) == width:
            yield line, cells
        elif len(cells) >= least and is_blank(cells[width:]):
            yield line, [*cells[:width], *[None] * (width - len(cells))]
        else:
            mend = "Give each row one cell for each column, and put quotes round a cell that holds the separator."
            faults.append(origin.fault(line, f"the header has {width} cells, and this row has {len(cells)}", mend))
            if len(faults) == MOST_NAMED:
                break
    if faults:
        raise InputError(*faults)


def table_of(rows: Iterator[Row], header: Header, origin: Origin, options: TableOptions) -> Table:
    check_header(header, origin)
    body, width, count = _regular(rows, header, origin), len(header.names), 0
    columns, lines = [list[Cells]() for _ in header.names], [np.zeros(0, np.uint32)]
    while batch := list(islice(body, BATCH_CELLS // width)):
        check_size(origin, count := count + len(batch), width)
        lines.append(np.array([line for line, _ in batch], np.uint32))
        for pieces, cells in zip(columns, zip(*(cells for _, cells in batch), strict=True), strict=True):
            pieces.append(mixed_cells(cells, escaped=True))
    return Table(header.names, [joined(pieces) for pieces in columns], np.concatenate(lines), origin, options)
