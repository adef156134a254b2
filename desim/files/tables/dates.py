"""Dates and times in their usual spellings."""

import datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: number for number, name in enumerate(_NAMES.split(), 1) for size in (3, 4, 9)}
_PATTERN = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
    r"(?P<a>\d{1,4}|[a-z]+)(?:st|nd|rd|th)?(?P<gap>[-/., ]+)"
    r"(?P<b>\d{1,2}|[a-z]+)(?:st|nd|rd|th)?[-/., ]+(?P<c>\d{1,4})\.?"
    r"(?:(?:t|,? +)(?P<hour>\d{1,2})[:.](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d)(?:[.,](?P<part>\d+))?)?"
    r" *(?:(?P<half>[ap])\.?m\.?)? *(?P<zone>z|utc|gmt|(?:utc|gmt)?(?P<sign>[+-])(?P<zh>[01]\d):?(?P<zm>[0-5]\d)?)?)?$"
)
_COMPACT = {r"^(\d{4})(\d\d)(\d\d)($|[t ])": r"\1-\2-\3\4", r"t(\d\d)(\d\d)(\d\d)": r"t\1:\2:\3", "[\xa0\u202f]": " "}


class Dates:
    """Texts taken apart. `open` marks those that start with a day and a month in digits, in either order."""

    def __init__(self, texts: Any) -> None:
        texts = pc.utf8_lower(texts)
        for pattern, replacement in _COMPACT.items():
            texts = pc.replace_substring_regex(texts, pattern, replacement)
        self._parts = pc.extract_regex(texts, _PATTERN)
        self._a, self._b, self._c = map(self._number, "abc")
        self._named = [self._month(name) for name in "ab"]
        self._year_first = self._length("a") == 4
        self._year_first &= ~np.isnan(self._a)
        self.found = self._length("c") > 0
        self.open = ~np.isnan(self._a + self._b) & ~self._year_first
        self.ambiguous = self.open & (self._a <= 12) & (self._b <= 12) & (self._a != self._b)
        self.short_year = ~self._year_first & (self._length("c") == 2)
        self.zoned = self._length("zone") > 0

    def _part(self, name: str) -> Any:
        return pc.struct_field(self._parts, name).fill_null("")

    def _length(self, name: str) -> Any:
        return np.array(pc.utf8_length(self._part(name)))

    def _is(self, name: str, text: str) -> Any:
        return np.array(pc.equal(self._part(name), text))

    def _number(self, name: str) -> Any:
        part = self._part(name)
        return np.array(pc.if_else(pc.ascii_is_decimal(part), part, None).cast(pa.float64()))

    def _month(self, name: str) -> Any:
        return np.array(pa.array(_MONTHS.values(), pa.float64()).take(pc.index_in(self._part(name), pa.array(_MONTHS))))

    def order_shown(self) -> str | None:
        day_first, month_first = (self.open & (self._a > 12)).sum(), (self.open & (self._b > 12)).sum()
        if day_first or month_first:
            return "dmy" if day_first >= month_first else "mdy"
        return "dmy" if self.open.any() and self._is("gap", ".")[self.open].all() else None  # as 03.04.2024 always is

    def _days(self, order: str) -> Any:
        a, b, c, (named_a, named_b) = self._a, self._b, self._c, self._named
        month_first = ~np.isnan(named_a) | (self.open & (order == "mdy"))
        year = np.where(self._year_first, a, np.where(self.short_year | (self._length("c") == 4), c, np.nan))
        latest = datetime.date.today().year + 1
        year = np.where(self.short_year, latest - (latest - year) % 100, year)
        month = np.where(month_first, np.fmax(a, named_a), np.fmax(b, named_b))
        day = np.where(self._year_first, c, np.where(month_first, b, a))
        stamp = np.where((month <= 12) & (day <= 31) & (year > 1700), year * 10_000 + month * 100 + day, 0)
        return pd.to_datetime(stamp.astype(int).astype(str), format="%Y%m%d", errors="coerce").to_numpy("M8[us]")

    def parse(self, order: str) -> Any:
        """NaT where a text is no date. Times with a zone become UTC."""
        hour, minute, second, part, zh, zm = (
            np.nan_to_num(self._number(name)) for name in ("hour", "minute", "second", "part", "zh", "zm")
        )
        halved = self._length("half") > 0
        valid = np.where(halved, (hour >= 1) & (hour <= 12), hour * 3600 + minute * 60 + second <= 86_400)
        hour = np.where(halved, hour % 12 + 12 * self._is("half", "p"), hour)
        minute -= np.where(self._is("sign", "-"), -1, 1) * (60 * zh + zm)
        seconds = hour * 3600 + minute * 60 + second + part * 0.1 ** self._length("part")
        return np.where(valid, self._days(order) + np.round(seconds * 1e6).astype("m8[us]"), np.datetime64("NaT"))
