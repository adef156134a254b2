"""Durations, rates and plain numbers as people write them. Inside desim, time is in hours."""

import math
import numbers
import re
from contextlib import suppress
from datetime import date, timedelta
from fractions import Fraction
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from desim.model import limits
from desim.model.faults import refuse, shown, suggest

YEAR = 8760.0

_SPELLINGS = {
    Fraction(1, 3600): "s sec secs second seconds",
    Fraction(1, 60): "min mins minute minutes",
    Fraction(1): "h hr hrs hour hours",
    Fraction(24): "d day days",
    Fraction(168): "w wk wks week weeks",
    Fraction(730): "mo mos mon month months",
    Fraction(8760): "y yr yrs year years a annum",
}
_HOURS_IN = {word: hours for hours, words in _SPELLINGS.items() for word in words.split()}
_MW_IN = {"kw": 1e-3, "mw": 1.0, "gw": 1e3}
_NUMBER = r"[-+]?(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:[eE][-+]?\d{1,3})?"
_DURATION = re.compile(rf"({_NUMBER})\s*([^\W\d]+)")
_RATE = re.compile(rf"({_NUMBER})\s*(?:/|per\b)\s*({_NUMBER})?\s*([^\W\d]+)", re.IGNORECASE)
_PERCENT = re.compile(rf"({_NUMBER})\s*%")


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _bare(value: object) -> bool:
    return is_number(value) or (isinstance(value, str) and re.fullmatch(_NUMBER, value.strip()) is not None)


def _zero(value: Any) -> bool:
    return _bare(value) and (float(value) if isinstance(value, str) else value) == 0


def _unit(word: object) -> Fraction:
    if (hours := _HOURS_IN.get(str(word).lower())) is None:
        known = ["seconds", "min", "h", "hours", "days", "weeks", "months", "years"]
        raise refuse(f"{shown(word)} is not a unit of time", suggest(word, known))
    return hours


def hours_in(word: object) -> float:
    """The hours in one `day`, `year`, and so on."""
    return float(_unit(word))


def _in_range(amount: Fraction, value: object, kind: str, most: float) -> float:
    if amount < 0:
        raise refuse(f"{shown(value)} is a negative {kind}", "Write 0 or more.")
    if amount > most or 0 < amount < 1 / limits.AMOUNT:
        raise refuse(f"{shown(value)} is out of range for a {kind}", "Check the exponent and the unit.")
    return float(amount)


def duration(value: object) -> float:
    """Hours, from text such as `3 days`. Exact fractions keep `0.1 years` equal to `876 h`."""
    if isinstance(value, timedelta):
        return _in_range(Fraction(value.total_seconds()) / 3600, value, "time", limits.HOURS)
    if _zero(value):
        return 0.0
    if _bare(value):
        raise refuse(f"the time {value} has no unit", f"Write the unit too, such as '{value} h' or '{value} years'.")
    text = value.strip() if isinstance(value, str) else ""
    if _RATE.fullmatch(text):
        raise refuse(f"{shown(value)} is a rate, but a duration belongs here", "Write a duration such as '2 years'.")
    if not (match := _DURATION.fullmatch(text)):
        raise refuse(f"{shown(value)} is not a duration", "Write one number and its unit, such as '1.5 days'.")
    return _in_range(Fraction(match[1]) * _unit(match[2]), value, "time", limits.HOURS)


def rate(value: object) -> float:
    """An amount per hour, from text such as `0.5/year`."""
    if _zero(value):
        return 0.0
    if _bare(value):
        raise refuse(f"the rate {value} has no unit", f"Write the unit too, such as '{value}/year' or '{value}/h'.")
    text = value.strip() if isinstance(value, str) else ""
    if _DURATION.fullmatch(text):
        raise refuse(f"{shown(value)} is a duration, but a rate belongs here", "Write a rate such as '0.5/year'.")
    if not (match := _RATE.fullmatch(text)) or Fraction(match[2] or 1) <= 0:
        raise refuse(f"{shown(value)} is not a rate", "Write a number per unit of time, such as '0.5/year'.")
    return _in_range(Fraction(match[1]) / Fraction(match[2] or 1) / _unit(match[3]), value, "rate", limits.AMOUNT)


def number(value: Any) -> float:
    if not is_number(value):
        match = _DURATION.fullmatch(value.strip()) if isinstance(value, str) else None
        if match and (factor := _MW_IN.get(match[2].lower())):
            mend = f"Power is written in MW, with no unit: {float(match[1]) * factor:.12g}."
            raise refuse(f"{shown(value)} is not a number", mend)
        raise refuse(f"{shown(value)} is not a number", "Write digits with a decimal point and no unit or quotes.")
    if not abs(value) <= limits.AMOUNT:
        raise refuse(f"{shown(value)} is out of range", f"Write a finite number below {limits.AMOUNT:g}.")
    return float(value)


def amount(value: object) -> float:
    if (result := number(value)) < 0:
        raise refuse(f"{value} is negative", "Write 0 or more.")
    return result


def positive(value: object) -> float:
    if (result := number(value)) <= 0:
        raise refuse(f"{value} is not above 0", "Write a positive number.")
    return result


def share(value: object) -> float:
    """A number from 0 to 1, also written as a percentage."""
    match = _PERCENT.fullmatch(value.strip()) if isinstance(value, str) else None
    result = number(Fraction(match[1]) / 100 if match else value)
    if not 0 <= result <= 1:
        raise refuse(f"{shown(value)} is not between 0 and 1", "Write a fraction such as 0.04, or a percentage: '4%'.")
    return result


def whole(value: Any, least: int = 0, most: int = 2**63 - 1) -> int:
    if not is_number(value) or not (isinstance(value, numbers.Integral) or float(value).is_integer()):
        raise refuse(f"{shown(value)} is not a whole number", "Write digits alone, without quotes or separators.")
    if not least <= value <= most:
        raise refuse(f"{shown(value)} is out of range", f"Write a whole number from {least} to {most:,}.")
    return int(value)


def whole_number(least: int = 0, most: int = 2**63 - 1) -> PlainValidator:
    return PlainValidator(lambda value: whole(value, least, most), json_schema_input_type=int)


def day(value: object) -> date:
    with suppress(ValueError):
        return date.fromisoformat(f"{value}-01-01" if isinstance(value, int) else str(value))
    raise refuse(f"{shown(value)} is not a date", "Write it as 2027-01-01.")


def day_of_year(month: int, day: int) -> float:
    """The hours from 1 January to the start of this day, in a year of 365 days."""
    return 24.0 * ((date(2001, month, 1) - date(2001, 1, 1)).days + day - 1)


def spell(hours: float) -> str:
    """A duration for people to read, in a unit that suits its size."""
    if math.isinf(hours):
        return "never"
    for size, least, unit in ((YEAR, 1, "year"), (730, 2, "month"), (24, 2, "day")):
        if hours >= size * least and (size != 730 or hours % size == 0):
            return f"{hours / size:.6g} {unit}{'' if hours == size else 's'}"
    return f"{hours * 60:.4g} min" if 0 < hours < 1 else f"{hours:.4g} h"


def text_schema(example: str) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [{"type": "string"}, {"const": 0}], "examples": [example]})


Date = Annotated[date, PlainValidator(day), WithJsonSchema({"type": ["string", "integer"]})]
Duration = Annotated[float, PlainValidator(duration), text_schema("3 days")]
Rate = Annotated[float, PlainValidator(rate), text_schema("0.5/year")]
Amount = Annotated[float, PlainValidator(amount), WithJsonSchema({"type": "number", "minimum": 0})]
Positive = Annotated[float, PlainValidator(positive), WithJsonSchema({"type": "number", "exclusiveMinimum": 0})]
Share = Annotated[
    float,
    PlainValidator(share),
    WithJsonSchema({"anyOf": [{"type": "number", "minimum": 0, "maximum": 1}, {"type": "string", "pattern": "%$"}]}),
]
