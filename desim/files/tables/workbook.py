"""Excel workbooks."""

import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from desim.files.tables import grid
from desim.files.tables.options import SHEET_ROWS, WORKBOOK_BYTES, TableOptions
from desim.files.tables.table import Origin, Table
from desim.files.text import file_error
from desim.model.faults import InputError, shown, suggest


def _check_packing(path: Path) -> None:
    """zipfile never unpacks more than an entry's stated size, so the sum of those is a true bound."""
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > WORKBOOK_BYTES:
            cause = f"unpacked, the workbook is over the limit of {WORKBOOK_BYTES / 1e6:,.0f} MB"
            raise file_error(path, cause, "Save the sheet as CSV.")


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state them wrongly
    return islice(sheet.iter_rows(), SHEET_ROWS)


def _header(sheet: Any, expected: Collection[str]) -> grid.Header:
    head = enumerate(islice(_cells(sheet), grid.HEAD_ROWS), 1)
    return grid.find_header([(line, [cell.value for cell in cells]) for line, cells in head], expected)


def _chosen(book: Any, path: Path, expected: Collection[str], options: TableOptions) -> Any:
    """The sheet that was named, or else the only one that fits best."""
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if options.sheet is not None:
        known = {str(number): sheet for number, sheet in enumerate(sheets.values(), 1)}
        known |= {title.strip().casefold(): sheet for title, sheet in sheets.items()}
        if (name := str(options.sheet).strip().casefold()) not in known:
            raise file_error(path, f"there is no sheet {shown(options.sheet)}", suggest(options.sheet, sheets))
        return known[name]
    scores = {title: _header(sheet, expected).score for title, sheet in sheets.items()}
    fits = {title: (known, words > 0) for title, (known, words) in scores.items()}
    best = [title for title, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1 and fits[best[0]][1]:
        raise file_error(path, "several sheets may hold the table", options.ask("sheet", *best[:10]))
    return sheets[best[0]]


def _rows(sheet: Any, formulas: Any, header: grid.Header, origin: Origin) -> Iterator[grid.Row]:
    for line, (cells, written) in enumerate(zip(_cells(sheet), _cells(formulas), strict=True), 1):
        for cell, source in zip(cells, written, strict=True) if line >= header.line else ():
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                cause = f"the formula in {source.coordinate} has no stored value"
                raise InputError(origin.fault(line, cause, "Open the workbook in a spreadsheet and save it again."))
        yield line, [cell.value for cell in cells]


def _read(path: Path, expected: Collection[str], options: TableOptions) -> Table:
    _check_packing(path)
    with (
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book,
        closing(openpyxl.load_workbook(file, read_only=True, keep_links=False)) as formulas,
    ):
        sheet = _chosen(book, path, expected, options)
        header, origin = _header(sheet, expected), Origin(str(path), f"sheet {sheet.title!r}, row")
        return grid.table_of(_rows(sheet, formulas[sheet.title], header, origin), header, origin, options)


def read_workbook(path: Path, expected: Collection[str], options: TableOptions) -> Table:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it leaves out
            return _read(path, expected, options)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises a dozen kinds on a damaged file
        raise file_error(path, "this is not a whole xlsx workbook", "Save it again as xlsx or CSV.") from error
