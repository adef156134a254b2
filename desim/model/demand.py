"""A load in MW: constant, a repeating profile, levels with probabilities, or one that follows a unit's states."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, WithJsonSchema

from desim.model import limits, names, quantities
from desim.model.faults import Fault, refuse, shown
from desim.model.laws import Array
from desim.model.names import Text, UnitName
from desim.model.quantities import Amount, Duration, Share
from desim.model.spec import EMPTY, Map, Spec, collecting, raise_any

CONSTANT, PROFILE, LEVELS, FOLLOWS = "constant", "profile", "levels", "follows"
# The usual seven steps of a normal forecast error, from -3 to 3 standard deviations.
FORECAST_STEPS = (-3, -2, -1, 0, 1, 2, 3)
FORECAST_CHANCES = (0.006, 0.061, 0.242, 0.382, 0.242, 0.061, 0.006)
LEAST_STEP = 1 / 60
WORKING_DAYS = 5


@lru_cache(maxsize=64)
def _spelt_out(text: str) -> tuple[float, ...]:
    found = []
    for place, word in enumerate(text.split(), 1):
        try:
            found.append(float(word))
        except ValueError:
            raise refuse(f"value {place}, {shown(word)}, is not a number", "Put spaces between numbers.") from None
    return tuple(found)


def numbers(value: object) -> tuple[float, ...]:
    """A list, or text with spaces between the numbers, which keeps a long one quick to read."""
    if isinstance(value, str):
        found = _spelt_out(value)
    elif isinstance(value, list | tuple):
        found = tuple(map(quantities.number, value))
    else:
        raise refuse(f"{shown(value)} is not a list of numbers", "Write them as [80, 95, 100].")
    if not found:
        raise refuse("this is empty", "Give at least one number.")
    if not (np.abs(found) <= limits.AMOUNT).all():
        raise refuse("a value is not a finite number", "Correct it.")
    return found


def amounts(value: object) -> tuple[float, ...]:
    if (least := min(found := numbers(value))) < 0:
        raise refuse(f"value {found.index(least) + 1} is negative: {least:g}", "Write 0 or more.")
    return found


def _weeks(value: object) -> tuple[int, ...]:
    found: list[int] = []
    for part in value if isinstance(value, list | tuple) else str(value).split(","):
        if not (match := re.fullmatch(r"\s*([0-9]{1,2})\s*(?:-\s*([0-9]{1,2})\s*)?", str(part))):
            raise refuse(f"{shown(part)} is no week or range of weeks", "Write them as '1-8, 44-52'.")
        if not (span := range(int(match[1]), int(match[2] or match[1]) + 1)):
            raise refuse(f"the range {shown(part)} does not rise", "Split it at the end of the year: '44-52, 1-8'.")
        found += span
    return tuple(found)


def _growth(value: object) -> float:
    falls = str(value).strip().startswith("-")
    size = quantities.share(value if not falls else value.strip()[1:] if isinstance(value, str) else -value)  # type: ignore[operator]
    return -size if falls else size


_LIST = WithJsonSchema({"type": ["array", "string"]})
Numbers = Annotated[tuple[float, ...], PlainValidator(numbers), _LIST]
Amounts = Annotated[tuple[float, ...], PlainValidator(amounts), _LIST]


class DayShape(Spec):
    """Percent of the day's peak by hour from midnight, in some `weeks`."""

    weeks: Annotated[tuple[int, ...], PlainValidator(_weeks), WithJsonSchema({"type": ["string", "array", "integer"]})]
    weekday: Amounts
    weekend: Amounts | None = None


def _hourly(value: object) -> tuple[Any, ...]:
    if not (isinstance(value, list | tuple) and value and isinstance(value[0], Mapping | DayShape)):
        return amounts(value)
    faults: list[Fault] = []
    shapes = []
    for index, item in enumerate(value):
        with collecting(faults, index):
            shapes.append(DayShape.read(item))
    raise_any(faults)
    return tuple(shapes)


class Demand(Spec):
    """One of `values` with a `step`; `weekly`, `daily` and `hourly` percentages; `levels`; a `unit`; or `peak` alone.

    `growth` applies at the end of each year. `uncertainty` is the standard deviation of the forecast, as a share.
    """

    peak: Amount | None = None
    file: Text | None = None
    column: Text | None = None
    values: Amounts | None = None
    step: Duration | None = None
    weekly: Amounts | None = None
    daily: Amounts | None = None
    hourly: Annotated[tuple[Any, ...], PlainValidator(_hourly), _LIST] | None = None
    levels: Amounts | None = None
    probabilities: Amounts | None = None
    unit: UnitName | None = None
    states: Map[Text, Amount] = EMPTY
    growth: Annotated[float, PlainValidator(_growth), WithJsonSchema({"type": ["number", "string"]})] = 0.0
    uncertainty: Share = 0.0

    def __eq__(self, other: object) -> bool:
        """By its keys alone: pydantic would compare the cached arrays too, and fail."""
        return isinstance(other, Demand) and all(getattr(self, k) == getattr(other, k) for k in Demand.model_fields)

    @property
    def _in_percent(self) -> bool:
        return bool(self.weekly or self.daily or self.hourly)

    @property
    def kind(self) -> str:
        if self.values or self._in_percent:
            return PROFILE
        return LEVELS if self.levels else FOLLOWS if self.unit else CONSTANT

    @property
    def hours(self) -> float:
        """Of each step of a profile."""
        return self.step or 1.0

    @cached_property
    def chances(self) -> tuple[float, ...]:
        return tuple(names.normalised(list(self.probabilities or [1.0])))

    @cached_property
    def megawatts(self) -> Array:
        """At each step or level, before growth and forecast error."""
        if self._in_percent:
            return np.asarray((self.peak or 0.0) * self._percentages())
        given = np.array(self.values or self.levels or [self.peak or 0.0])
        return given if self.peak is None or self.peak == given.max() else given / given.max() * self.peak

    def _percentages(self) -> Array:
        weekly, daily = np.array(self.weekly or [100.0]), np.array(self.daily or [100.0] * 7)
        hourly = np.full((len(weekly), 7, 24), 100.0)
        if self.hourly and not isinstance(self.hourly[0], DayShape):
            hourly[:] = self.hourly
        for shape in self._shapes:
            weeks = np.array(shape.weeks) - 1
            hourly[weeks, :WORKING_DAYS], hourly[weeks, WORKING_DAYS:] = shape.weekday, shape.weekend or shape.weekday
        return np.asarray(weekly[:, None, None] * daily[:, None] * hourly / 1e6).ravel()

    @property
    def _shapes(self) -> list[DayShape]:
        return [shape for shape in self.hourly or () if isinstance(shape, DayShape)]

    def _faults(self) -> Iterator[Fault]:
        given = {"values": self.values, "hourly": self._in_percent, "levels": self.levels, "unit": self.unit}
        forms = [key for key, value in given.items() if value]
        if self.file and not self.values:
            yield Fault("only a scenario file can name a table", "Use desim.load, or give 'values'.", ("file",))
        elif len(forms) > 1:
            yield Fault(f"{forms[0]!r} and {forms[1]!r} exclude each other", "Keep one.", (forms[1],))
        elif self.peak is None and forms in ([], ["hourly"]):
            yield Fault("this load has no size", "Add 'peak', in MW.")
        else:
            yield from self._form_faults()
        if self.uncertainty > 1 / 3:
            yield Fault("three standard deviations would make the load negative", "Give 33% at most.", ("uncertainty",))

    def _form_faults(self) -> Iterator[Fault]:
        for key, needs in (("step", "values"), ("values", "step"), ("probabilities", "levels"), ("states", "unit")):
            if getattr(self, key) not in (None, EMPTY) and getattr(self, needs) is None:
                yield Fault(f"{'a profile' if key == 'values' else repr(key)} needs {needs!r}", "Add it.", (key,))
        if self.step is not None and self.step < LEAST_STEP:
            yield Fault("the step is under a minute", "Check its unit.", ("step",))
        if self.unit and self.peak is not None:
            yield Fault("a load that follows a unit is not scaled", "Remove 'peak'.", ("peak",))
        if self.peak and max(self.values or self.levels or [1]) == 0:
            yield Fault("a load that is always 0 cannot be scaled to a peak", "Check the values.", ("peak",))
        if self.levels and len(self.levels) != len(self.probabilities or ()):
            yield Fault(f"there are {len(self.levels)} levels", "Give as many 'probabilities'.", ("levels",))
        elif self.levels:
            faults: list[Fault] = []
            with collecting(faults, "probabilities"):
                self.chances  # noqa: B018 - working it out checks it
            yield from faults
        yield from self._percentage_faults()

    def _percentage_faults(self) -> Iterator[Fault]:
        days = [day for shape in self._shapes for day in (shape.weekday, shape.weekend) if day]
        lists: list[tuple[str, Any, int]] = [("weekly", self.weekly, 0), ("daily", self.daily, 7)]
        for key, values, size in lists + [("hourly", day, 24) for day in days or [self.hourly or ()]]:
            if values and size and len(values) != size:
                yield Fault(f"there are {len(values)} percentages", f"Give {size}.", (key,))
            elif values and max(values) <= 1:
                yield Fault("none of these percentages is above 1", "Write 86.2 for 86.2 %.", (key,))
        named, weeks = [week for shape in self._shapes for week in shape.weeks], range(1, len(self.weekly or [0]) + 1)
        for week in [week for week in sorted({*named, *weeks}) if named and named.count(week) != (week in weeks)][:1]:
            mend = f"Name each of the weeks 1 to {len(weeks)} once."
            yield Fault(f"week {week} is named {named.count(week)} times", mend, ("hourly",))


def demand_of(value: object) -> Demand:
    return Demand.read(value if isinstance(value, Mapping | Demand) else {"peak": quantities.amount(value)})
