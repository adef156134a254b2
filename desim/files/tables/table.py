"""A table that has been read, whose columns are then asked for as text, numbers or dates."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from desim.files.tables import numbers
from desim.files.tables.cells import SPACES, Cells, cells_of, flags, matches, mixed_cells
from desim.files.tables.dates import Dates
from desim.files.tables.options import TableOptions
from desim.model.faults import Fault, InputError, shown, suggest, warn

MOST_NAMED = 5  # rows, for each kind of fault


def header_key(name: str) -> str:
    """What is left of a header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


class Quantity(NamedTuple):
    """A cell such as `12`, `2,5 years` or `<1`."""

    bound: str
    number: float
    unit: str


@dataclass(frozen=True)
class Origin:
    """Where a table came from. Text files have lines; the others have rows."""

    file: str | None = None
    word: str = "row"
    usual_decimal: str | None = None

    def fault(self, line: int | None, cause: str, mend: str) -> Fault:
        if line is None or self.word == "line":
            return Fault(cause, mend, file=self.file, line=line)
        return Fault(f"{self.word} {line}: {cause}", mend, file=self.file)


class Table:
    """Rows are counted from 0 without the blank ones; `lines` gives the line or row of each in its file."""

    def __init__(
        self, names: Sequence[str], cells: Sequence[Cells], lines: Any, origin: Origin, options: TableOptions
    ) -> None:
        filled = np.zeros(len(lines), bool)
        for column in cells:
            filled |= column.filled
        if not filled.all():
            cells, lines = [replace(column, codes=column.codes[filled]) for column in cells], lines[filled]
        self.columns = [unicodedata.normalize("NFC", name.strip(SPACES)) for name in names]
        self.lines, self.origin, self.options, self._cells = lines, origin, options, list(cells)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, options: TableOptions | None = None) -> Self:
        """Messages name a row by its label if the labels are whole numbers, else by its place from 0."""
        cells = []
        for _, column in frame.items():
            try:
                array = pa.array(column, from_pandas=True)
                cells.append(cells_of(array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array))
            except (pa.ArrowException, OverflowError):
                cells.append(mixed_cells(column.tolist()))
        lines = frame.index.to_numpy() if frame.index.dtype.kind in "iu" else np.arange(len(frame))
        return cls([str(name) for name in frame], cells, lines, Origin(usual_decimal="."), options or TableOptions())

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def has_unheaded_cells(self) -> bool:
        return any(cells.filled.any() for name, cells in zip(self.columns, self._cells, strict=True) if not name)

    def find(self, *aliases: str) -> str | None:
        """The column under the first of these headers that the table has, in any case or spacing."""
        for alias in aliases:
            found = [name for name in self.columns if header_key(name) == header_key(alias)]
            if len(found) > 1:
                raise InputError(self.fault(None, f"{len(found)} columns are headed {alias!r}", "Rename all but one."))
            if found:
                return found[0]
        return None

    def require(self, *aliases: str) -> str:
        if (name := self.find(*aliases)) is None:
            mend = f"Add it, or rename one of: {', '.join(map(shown, self.columns[:20]))}."
            raise InputError(self.fault(None, f"there is no column {aliases[0]!r}", mend))
        return name

    def fault(self, row: int | None, cause: str, mend: str = "") -> Fault:
        return self.origin.fault(None if row is None else int(self.lines[row]), cause, mend)

    def check(self, wrong: Any, cause: Callable[[int], str], mend: str) -> None:
        """Refuse the rows that `wrong` marks, naming the first few."""
        places = np.flatnonzero(wrong).tolist()
        faults = [self.fault(row, cause(row), mend) for row in places[:MOST_NAMED]]
        if len(places) > MOST_NAMED:
            faults.append(self.fault(None, f"{len(places) - MOST_NAMED:,} more rows have this fault"))
        if faults:
            raise InputError(*faults)

    def _column(self, name: str) -> Cells:
        if self.columns.count(name) == 1:
            return self._cells[self.columns.index(name)]
        if (found := self.find(name)) is None:
            raise InputError(self.fault(None, f"there is no column {name!r}", suggest(name, self.columns)))
        return self._cells[self.columns.index(found)]

    def _faults(self, name: str, wrong: Any, cause: str, mend: str) -> None:
        """As `check`, where `wrong` marks the column's values."""
        cells = self._column(name)
        if wrong.any():
            self.check(
                wrong[cells.codes],
                lambda row: f"the {name} {shown(cells.texts[cells.codes[row]].as_py())} {cause}",
                mend,
            )

    def text(self, name: str) -> pd.Categorical:
        """The cells as they were typed, trimmed. Only a blank one is missing."""
        cells = self._column(name)
        coded = cells.texts.combine_chunks().dictionary_encode()
        codes = coded.indices.fill_null(-1).to_numpy().astype(np.min_scalar_type(-len(coded.dictionary) - 1))
        return pd.Categorical.from_codes(codes[cells.codes], pd.Index(coded.dictionary.to_pylist(), object))

    def _written(self) -> Iterator[Any]:
        """Each column's texts, without the cells that the file held as numbers or dates."""
        return (_written(cells) for cells in self._cells if cells.is_text)

    @cached_property
    def _decimal(self) -> str | None:
        numeric = (texts for texts in self._written() if numbers.is_number(texts[: numbers.SAMPLE].drop_null()).all())
        marks = {numbers.mark_shown(texts) for texts in numeric} - {None}
        return marks.pop() if len(marks) == 1 else None

    def numbers(self, name: str) -> Any:
        """Finite floats, and NaN for a blank cell or one such as `NA`."""
        cells = self._column(name)
        if pa.types.is_integer(cells.values.type) or pa.types.is_floating(cells.values.type):
            values = np.array(cells.values.cast(pa.float64(), safe=False))
            self._faults(name, np.isinf(values), "is not finite", "Write a number.")
            return values[cells.codes]
        texts = _written(cells)
        mark = self.options.decimal or numbers.mark_shown(texts) or self._mark_for(name, texts)
        values = numbers.parse(texts, mark)
        if cells.typed.any():
            values = np.where(cells.typed, numbers.parse(cells.texts, "."), values)
        wrong = ~np.isfinite(values) & flags(cells.values.is_valid())
        wrong[wrong] = ~matches(cells.texts.filter(pa.array(wrong)), numbers.MISSING)
        mend = f"Write it like 1234{mark}5, without a unit, and with one decimal mark throughout."
        self._faults(name, wrong, "is not a number", mend)
        return values[cells.codes]

    def quantities(self, name: str) -> list[Quantity | None]:
        """Numbers that may have `<` or `>` before them and a unit after. None for any other cell."""
        cells = self._column(name)
        parts = pc.extract_regex(cells.texts, numbers.QUANTITY)
        bounds, digits, units = (pc.struct_field(parts, part) for part in ("bound", "number", "unit"))
        typed = cells.typed | (not cells.is_text)
        texts = pc.if_else(pa.array(typed), None, digits)
        mark = self.options.decimal or numbers.mark_shown(texts) or self._mark_for(name, texts)
        values = np.where(typed, numbers.parse(digits, "."), numbers.parse(texts, mark))
        wrong = ~np.isfinite(values) & numbers.is_number(digits)
        self._faults(name, wrong, "is not a number", f"Write it like 1234{mark}5, with one decimal mark throughout.")
        found = zip(bounds.to_pylist(), values.tolist(), units.to_pylist(), strict=True)
        distinct = [None if math.isnan(value) else Quantity(bound, value, unit) for bound, value, unit in found]
        return [distinct[code] for code in cells.codes.tolist()]

    def _mark_for(self, name: str, texts: Any) -> str:
        """The decimal mark of a column that does not show its own."""
        if not (ambiguous := numbers.is_ambiguous(texts)).any():
            return "."
        commas = pc.any(pc.match_substring(texts, ",")).as_py()
        if (mark := self._decimal or (None if commas else self.origin.usual_decimal)) is None:
            mend = self.options.ask("decimal", "point", "comma")
            self._faults(name, ambiguous, "may have a decimal mark or a thousands separator", mend)
        return mark or "."

    def holds_dates(self, name: str) -> bool:
        """Whether most of the column's first cells are dates, and not plain numbers."""
        texts = self._column(name).texts[: numbers.SAMPLE].drop_null()
        return bool(2 * (Dates(texts).found & ~numbers.is_number(texts)).sum() > len(texts))

    @cached_property
    def _order(self) -> str | None:
        dated = (Dates(texts) for texts in self._written() if Dates(texts[:100].drop_null()).found.all())
        orders = {dates.order_shown() for dates in dated} - {None}
        return orders.pop() if len(orders) == 1 else None

    def dates(self, name: str, years: bool = False) -> Any:
        """`datetime64[us]`, and NaT for a blank cell or one such as `NA`. Times with a zone become UTC.

        With `years`, a year alone is its 1 January.
        """
        cells = self._column(name)
        if pa.types.is_timestamp(cells.values.type):
            return np.array(cells.values.cast(pa.timestamp("us"), safe=False))[cells.codes]
        dates = Dates(pc.replace_substring_regex(cells.texts, r"^(\d{4})$", r"\1-01-01") if years else cells.texts)
        order = self.options.dates or dates.order_shown() or (self._order if dates.ambiguous.any() else "dmy")
        if order is None:
            mend = self.options.ask("dates", "dmy", "mdy")
            self._faults(name, dates.ambiguous, "may have the day or the month first", mend)
        values = dates.parse(order or "dmy")
        wrong = np.isnat(values) & flags(cells.values.is_valid()) & ~matches(cells.texts, numbers.MISSING)
        self._faults(name, wrong, "is not a date", "Write it like 2024-03-31 14:30, and all dates in one order.")
        if dates.zoned.any():
            self._faults(
                name, dates.found & ~dates.zoned, "has no time zone, as others do", "Give all a zone, or none."
            )
        if len(short := np.flatnonzero(dates.short_year[cells.codes])):
            cause = f"a year of two digits was read as {values[cells.codes[short[0]]].astype('M8[Y]')}"
            warn([self.fault(short[0], cause, "If that is wrong, write years in full.")])
        return values[cells.codes]


def _written(cells: Cells) -> Any:
    return pc.if_else(pa.array(cells.typed), None, cells.texts) if cells.typed.any() else cells.texts
