"""Times that recur: the shifts of a week, and the seasons of a year."""

import calendar
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema

from desim.model.faults import Fault, refuse, shown, suggest
from desim.model.quantities import YEAR, day_of_year
from desim.model.spec import Spec, listed

WEEK = 168.0
DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_TEXT = WithJsonSchema({"type": "string"})


@dataclass(frozen=True, slots=True)
class Windows:
    """Spans that start within a period, in order, and neither touch nor overlap. The last may run into the next."""

    period: float
    spans: tuple[tuple[float, float], ...]

    @classmethod
    def of(cls, period: float, spans: Iterable[tuple[float, float]]) -> "Windows | None":
        """None if they leave no gap."""
        merged: list[tuple[float, float]] = []
        for start, end in sorted((start % period, end - period * (start // period)) for start, end in spans):
            if merged and start <= merged[-1][1] + 1e-9:
                start, end = merged[-1][0], max(end, merged.pop()[1])
            merged.append((start, end))
        while len(merged) > 1 and merged[0][0] + period <= merged[-1][1] + 1e-9:
            merged[-1] = merged[-1][0], max(merged[-1][1], merged[0][1] + period)
            del merged[0]
        return None if merged[0][1] - merged[0][0] >= period - 1e-9 else cls(period, tuple(merged))

    def hours_until(self, time: float) -> float:
        """The open hours from time 0."""
        periods, rest = divmod(time, self.period)
        shifted = [(start - back, end - back) for start, end in self.spans for back in (0, self.period)]
        part = sum(max(min(end, rest) - max(start, 0), 0) for start, end in shifted)
        return periods * sum(end - start for start, end in self.spans) + part


def _place(value: object, names: tuple[str, ...], kind: str) -> int:
    word = str(value).strip().lower()
    for number, name in enumerate(names):
        if len(word) >= 3 and name.startswith(word):
            return number
    raise refuse(f"{shown(value)} is not a {kind}", suggest(value, [name[:3] for name in names]))


def _time_of_day(value: object) -> float:
    match = re.fullmatch(r"([0-9]{1,2}):([0-5][0-9])", str(value).strip())
    if not match or (hours := int(match[1]) + int(match[2]) / 60) > 24:
        raise refuse(f"{shown(value)} is not a time of day", 'Write it as "08:00", up to "24:00".')
    return hours


def _days_of(value: object) -> tuple[float, float]:
    """The start and the end of a month, or of a day."""
    if match := re.fullmatch(r"([0-9]{1,2}) +(\w+)|(\w+) +([0-9]{1,2})", str(value).strip()):
        month, day = _place(match[2] or match[3], MONTHS, "month") + 1, int(match[1] or match[4])
        if 1 <= day <= calendar.monthrange(2001, month)[1]:
            return day_of_year(month, day), day_of_year(month, day) + 24
        raise refuse(f"{shown(value)} is no day of a year of 365 days", "Write one such as '15 apr'.")
    month = _place(value, MONTHS, "month, or a day such as '15 apr'") + 1
    return day_of_year(month, 1), day_of_year(month + 1, 1) if month < 12 else YEAR


Day = Annotated[int, PlainValidator(lambda value: _place(value, DAYS, "day of the week")), _TEXT]
TimeOfDay = Annotated[float, PlainValidator(_time_of_day), _TEXT]
PartOfYear = Annotated[tuple[float, float], PlainValidator(_days_of), _TEXT]


class Shift(Spec):
    """Working hours. Time 0 is a Monday at 00:00. A shift that passes midnight belongs to the day it starts."""

    days: Annotated[tuple[Day, ...], BeforeValidator(listed, json_schema_input_type=str | list[str])] = tuple(range(7))
    from_: TimeOfDay = Field(0.0, alias="from")
    to: TimeOfDay = 24.0

    def spans(self) -> Iterator[tuple[float, float]]:
        for day in self.days:
            yield 24 * day + self.from_, 24 * (day + (self.to <= self.from_)) + self.to

    def _faults(self) -> Iterator[Fault]:
        if not self.days:
            yield Fault("the shift has no days", "List at least one.", ("days",))
        if self.from_ == 24:
            yield Fault("a shift cannot start at 24:00", 'Write "00:00" and the next day.', ("from",))


class Season(Spec):
    """From one month or day to another, both included. It may pass the new year."""

    from_: PartOfYear = Field(alias="from")
    to: PartOfYear

    def span(self, into_year: float) -> tuple[float, float]:
        """In the hours of a scenario that starts so far into its year."""
        start, end = self.from_[0], self.to[1]
        return start - into_year, end + YEAR * (end <= start) - into_year
