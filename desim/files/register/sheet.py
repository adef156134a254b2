"""A register's cells as the values that a scenario file would hold."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any

from desim.files import yaml
from desim.files.register.columns import Column, is_time_unit
from desim.files.tables import Table
from desim.files.tables.numbers import MISSING
from desim.files.tables.table import MOST_NAMED, Quantity
from desim.model.faults import Fault, InputError, refuse, shown
from desim.model.quantities import day_of_year

_BLANK = re.compile(f"{MISSING}|-|–|—", re.IGNORECASE)
_PER = re.compile(r"(?:1?\s*/|per\b)\s*(\w+)", re.IGNORECASE)
_PLAIN_UNIT = re.compile(r"MW|(?![KMG][VW])[A-Z]{3}|[$€£¥]|")  # those that leave a number as it is
_MONEY = re.compile(r"[$€£¥]\s*\d[\d\W]*|\d[\d\W]*[$€£¥]")
_PPM = re.compile(r"(ppmv?|ppm v/v|[uµμ]l/l)?", re.IGNORECASE)
_PPM_A_DAY = re.compile(rf"({_PPM.pattern}\s*(/|per|a)\s*(d|day))?", re.IGNORECASE)
_NOT_DETECTED = re.compile(r"n\.?d\.?|bdl|<\s*(dl|lod|loq)|not detected", re.IGNORECASE)


class Unreadable(Exception):
    """The column has a fault that is already on record."""


def days_between(first: date, last: date) -> int:
    """In the model's years of 365 days, so that whole years stay whole."""

    def count(day: date) -> float:
        return 365 * day.year + day_of_year(day.month, min(day.day, 28) if day.month == 2 else day.day) / 24

    return round(count(last) - count(first))


class Sheet:
    """Each column is parsed once, when it is first asked for. A blank cell, or a column that is absent, is None."""

    def __init__(self, table: Table, columns: Mapping[str, Column], time_unit: str | None) -> None:
        self.table, self.columns, self.time_unit = table, columns, time_unit
        self.faults: list[Fault] = []
        self._parsed: dict[tuple[str, str], list[Any] | None] = {}
        self._remarks: dict[tuple[str, str], list[int]] = {}

    @contextmanager
    def checking(self, row: int) -> Iterator[None]:
        """Record what goes wrong in the block against this row, and carry on."""
        try:
            yield
        except Unreadable:
            pass
        except InputError as error:
            self.faults += (self.table.fault(row, str(Fault(f.cause, key=f.key)), f.mend) for f in error.faults)

    def remark(self, row: int, cause: str, mend: str = "") -> None:
        self._remarks.setdefault((cause, mend), []).append(row)

    def warnings(self) -> Iterator[Fault]:
        """One for each kind of remark, with its rows."""
        for (cause, mend), (first, *rest) in self._remarks.items():
            lines = ", ".join(str(self.table.lines[row]) for row in rest[:MOST_NAMED])
            more = f" and {len(rest) - MOST_NAMED:,} more" if len(rest) > MOST_NAMED else ""
            also = f" (also {self.table.origin.word}{'s' * (len(rest) > 1)} {lines}{more})" if rest else ""
            yield self.table.fault(first, cause + also, mend)

    def _cell(self, role: str, row: int, form: str, parse: Callable[[str], list[Any]]) -> Any:
        if role not in self.columns:
            return None
        if (role, form) not in self._parsed:
            try:
                self._parsed[role, form] = parse(self.columns[role].header)
            except InputError as error:
                self._parsed[role, form] = None
                self.faults += error.faults
        if (cells := self._parsed[role, form]) is None:
            raise Unreadable
        return cells[row]

    def _texts(self, header: str) -> list[str | None]:
        return [
            cell.replace("\xa0", " ") if isinstance(cell, str) else None for cell in self.table.text(header).tolist()
        ]

    def text(self, role: str, row: int) -> str | None:
        text: str | None = self._cell(role, row, "text", self._texts)
        return text

    def filled(self, role: str, row: int) -> str | None:
        """The text, unless it only says that there is no value."""
        return None if (text := self.text(role, row)) is None or _BLANK.fullmatch(text) else text

    def day(self, role: str, row: int) -> date | None:
        """A year alone is its 1 January."""
        day: date | None = self._cell(role, row, "day", lambda h: self.table.dates(h, True).astype("M8[D]").tolist())
        return day

    def holds_dates(self, role: str) -> bool:
        def parse(header: str) -> list[bool]:
            years = all(re.fullmatch(r"(19|20|21)\d\d", text) for text in self._texts(header) if text)
            return [self.table.holds_dates(header) or (years and not is_time_unit(self.columns[role].unit))]

        return bool(self._cell(role, 0, "dated", parse))

    def quantity(self, role: str, row: int) -> Quantity | None:
        quantity: Quantity | None = self._cell(role, row, "quantity", self.table.quantities)
        return quantity

    def value(self, role: str, row: int, measure: str, usual_unit: str | None = None) -> Any:
        """A number, a duration, a rate, a name or a distribution."""
        if (text := self.filled(role, row)) is None:
            return "none" if measure == "any" and (self.text(role, row) or "").lower() == "none" else None
        if text[0] in "{[":
            return yaml.parse(text, self.columns[role].header).data
        if _MONEY.fullmatch(text):
            cause = f"the {self.columns[role].header} {shown(text)} has a currency sign"
            raise refuse(cause, "Write the number alone, and all costs in one currency.")
        quantity = self.quantity(role, row)
        if quantity is None and measure == "number" and text[0] != "$" and text.lower() not in ("true", "false"):
            raise refuse(
                f"the {self.columns[role].header} {shown(text)} is not a number", "Write one, or leave it blank."
            )
        if quantity is None or quantity.bound or (measure == "any" and re.match(r"0\d", text)):
            return {"true": True, "false": False, "never": "never"}.get(text.lower(), text)
        number = int(quantity.number) if quantity.number.is_integer() else quantity.number
        if quantity.unit:
            known = measure != "any" or is_time_unit(quantity.unit) or _PER.fullmatch(quantity.unit)
            return f"{number} {quantity.unit}" if known else text
        return self._with_unit(number, role, row, measure, usual_unit)

    def _with_unit(self, number: float, role: str, row: int, measure: str, usual_unit: str | None) -> Any:
        header, unit = self.columns[role].header, self.columns[role].unit
        if per := _PER.fullmatch(unit):
            return f"{number}/{per[1]}"
        if is_time_unit(unit) or unit == "%" or (unit and measure in ("duration", "rate")):
            return f"{number} {unit}"
        if measure not in ("duration", "rate") or number == 0:
            if not _PLAIN_UNIT.fullmatch(unit) and role.startswith("with."):
                cause = f"the numbers under {header!r} are taken as they stand, not converted from {unit}"
                self.remark(row, cause, "Capacities are in MW, and all costs in one currency.")
            return number
        if (word := self.time_unit or usual_unit) is None:
            example = f"{header} ({'years' if measure == 'duration' else 'per year'})"
            mend = f"Head the column {example!r}, write the unit in each cell, or give the register a 'time_unit'."
            raise refuse(f"the {header} {number} has no unit", mend)
        return f"{number}{' ' if measure == 'duration' else '/'}{word}"

    def ppm(self, role: str, row: int) -> float | None:
        """`<1` counts as 1, and `>5000` as just above 5000."""
        if (text := self.filled(role, row)) is None:
            return None
        if _NOT_DETECTED.fullmatch(text):
            return 0.0
        column, quantity = self.columns[role], self.quantity(role, row)
        pattern, unit = (_PPM_A_DAY, "ppm a day") if role == "rise" else (_PPM, "ppm")
        if quantity is None or not (pattern.fullmatch(quantity.unit) and pattern.fullmatch(column.unit)):
            mend = "Write it like 12 or <1. If this column is no gas reading, list it under the register's 'ignore'."
            raise refuse(f"the {column.header} {shown(text)} is not a number of {unit}", mend)
        if quantity.bound == ">":
            self.remark(row, "a gas reading is only a lower bound, so the condition may be worse")
        toward = {">": math.inf, "<": 0.0}.get(quantity.bound, quantity.number)
        return math.nextafter(quantity.number, toward)
