"""What a study may vary, what it aims at, and the limits that it must keep."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, StrictBool

from desim.model import quantities
from desim.model.expansion import Build, BuildLimit
from desim.model.faults import Fault, InputError, refuse, shown, suggest
from desim.model.names import Text
from desim.model.network import Listed
from desim.model.placement import Install, Upgrade
from desim.model.spec import EMPTY, Map, Spec, collecting, listed, plain, raise_any

if TYPE_CHECKING:
    from desim.model.scenario import Scenario

USUAL_POINTS, MOST_POINTS, DIGITS = 9, 10_000, 6
MOST_EFFORT = 1_000_000
METHODS = ("auto", "exact", "simulate")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:[eE][-+]?\d{1,2})?)\s*(.*?)\s*")
_OPTION = re.compile(r"(.*?)(?:[\s,:]+(log|linear)|[\s,:]+(?:in\s+)?(\d{1,12})\s*points?|\s*:\s*(\d{1,12}))\s*")
_EXAMPLE = "Write a range or a list, such as 'age=1 year..20 years' or 'crews=1,2,3'."


def _scalar(text: str) -> Any:
    """A list's item as a file would hold it."""
    if (match := _QUANTITY.fullmatch(text)) and not match[2]:
        return int(match[1]) if match[1].lstrip("+-").isdigit() else float(match[1])
    return {"true": True, "false": False}.get(text := text.strip(), text)


def _split(value: object) -> tuple[float, str] | None:
    """The number and unit of a quantity. A rate's unit is as `/year`."""
    if isinstance(value, bool) or not (match := _QUANTITY.fullmatch(str(value))):
        return None
    return float(match[1]), re.sub(r"^(?:/|per\b)\s*", "/", match[2])


def _size(unit: str) -> tuple[str, float]:
    """The kind of a unit, and what one of it is in hours, per hour, or as a plain number."""
    if unit in ("", "%"):
        return "plain number", 0.01 if unit else 1.0
    return ("rate", quantities.rate(f"1{unit}")) if unit[0] == "/" else ("duration", quantities.hours_in(unit))


def _in(unit: str, value: object) -> float:
    """A quantity in `unit`, or NaN if it is of another kind."""
    if (parts := _split(value)) is not None:
        with suppress(InputError):
            (kind, size), (wanted, other) = _size(parts[1]), _size(unit)
            if kind == wanted or parts == (0, ""):
                return parts[0] if size == other else parts[0] * size / other
    return math.nan


@dataclass(frozen=True)
class Vary:
    """A parameter with a list of `options`, or a range from `low` to `high` in `unit` (as 'years' or '/year')."""

    name: str
    options: tuple[Any, ...] = ()
    low: float = math.nan
    high: float = math.nan
    unit: str = ""
    whole: bool = False
    log: bool = False
    points: int | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        """From `name=a,b,c` or `name=low..high`, which may end with `log` and with a count such as `9 points`."""
        name, equals, values = (part.strip() for part in str(text).partition("="))
        if not (name and equals and values):
            raise refuse(f"{shown(text)} is not NAME=RANGE", _EXAMPLE)
        return cls.of(name, values)

    @classmethod
    def of(cls, name: str, values: Any) -> Self:
        if isinstance(values, str) and ".." in values:
            return cls._range(name, values)
        values = plain(list(values) if isinstance(values, range) else values)
        options = [_scalar(item) for item in values.split(",")] if isinstance(values, str) else values
        if not isinstance(options, list) or len(options) < 2 or "" in options:
            raise refuse(f"{shown(values)} is neither a range nor a list of values for {name!r}", _EXAMPLE)
        if len({repr(option) for option in options}) < len(options):
            raise refuse(f"the list for {name!r} holds a value twice", "Keep one.")
        units = (parts[1] for parts in map(_split, reversed(options)) if parts and parts[1])
        return cls(name, tuple(options), unit=next((unit for unit in units if _in(unit, f"1{unit}") == 1), ""))

    @classmethod
    def _range(cls, name: str, text: str) -> Self:
        rest, log, points = text, False, None
        while match := _OPTION.fullmatch(rest):
            rest, log, points = match[1], log or match[2] == "log", int(n) if (n := match[3] or match[4]) else points
        first, _, last = rest.partition("..")
        if not ((start := _split(first)) and (end := _split(last))) or ".." in last:
            raise refuse(f"{shown(text)} is not a range for {name!r}", f"Both ends must be numbers. {_EXAMPLE}")
        if start[1] and not end[1]:
            raise refuse(f"the end of the range {shown(text)} has no unit", "Write the unit at both ends.")
        kinds = _size(start[1] or end[1])[0], _size(end[1])[0]
        if kinds[0] != kinds[1]:
            raise refuse(f"{shown(text)} runs from a {kinds[0]} to a {kinds[1]}", "Write both ends alike.")
        low, (high, unit) = _in(end[1], first) if start[1] else start[0], end
        if not low < high:
            raise refuse(f"the range {shown(text)} does not rise", "Write the smaller value first.")
        if log and low <= 0:
            raise refuse(f"the logarithmic range {shown(text)} does not start above 0", "Raise it, or remove 'log'.")
        if points is not None and not 2 <= points <= MOST_POINTS:
            raise refuse(f"{points:,} points cannot be worked through", f"Give from 2 to {MOST_POINTS:,}.")
        whole = all(type(_scalar(part)) is int for part in (first, last))
        return cls(name, (), low, high, unit, whole, log, points)

    @property
    def continuous(self) -> bool:
        return not (self.options or self.whole)

    def written(self, number: float) -> Any:
        """A number in `unit` as a file writes it."""
        if self.whole:
            return round(number)
        narrow = max(abs(self.low), abs(self.high)) / (self.high - self.low)  # NaN for a list
        digits = DIGITS + (int(math.log10(narrow)) if narrow > 1 else 0)
        text = f"{number:.{digits}g}"
        if not self.unit[:1].isalpha():
            return f"{text}{self.unit}" if self.unit else _scalar(text)
        word = self.unit.removesuffix("s")
        return f"{text} {word + 's' * (text != '1') if word in ('hour', 'day', 'week', 'month', 'year') else self.unit}"

    def at(self, fraction: float) -> Any:
        """The value this far along, from 0 to 1."""
        if self.options:
            return self.options[round(fraction * (len(self.options) - 1))]
        low, high = self.low, self.high
        return self.written(low * (high / low) ** fraction if self.log else low * (1 - fraction) + high * fraction)

    def count(self, points: int | None = None) -> int:
        """How many values there are at most. The range's own count goes before `points`."""
        if self.options:
            return len(self.options)
        if self.whole:
            every = int(self.high - self.low) + 1
            return min(every, self.points or points or (USUAL_POINTS if self.log else every))
        return self.points or points or USUAL_POINTS

    def values(self, points: int | None = None) -> list[Any]:
        if self.options:
            return list(self.options)
        if not 2 <= (count := self.count(points)) <= MOST_POINTS:
            mend = f"Give from 2 to {MOST_POINTS:,}, as in '{self.name}={self.at(0)}..{self.at(1)}, 9 points'."
            raise refuse(f"{count:,} points of {self.name!r} cannot be worked through", mend)
        return list(dict.fromkeys(self.at(step / (count - 1)) for step in range(count)))

    def number(self, value: object) -> float:
        """A value in `unit`; NaN for a name, such as `never`."""
        return _in(self.unit, value)

    def __str__(self) -> str:
        values = ", ".join(map(str, self.options)) or f"{self.at(0)}..{self.at(1)}{' log' * self.log}"
        return f"{self.name}={values}"


Choices = str | Vary | Iterable[str | Vary] | Mapping[str, Any]


def _parsed(choices: Choices) -> list[Vary]:
    if isinstance(choices, Mapping):
        return [Vary.of(str(name), values) for name, values in choices.items()]
    items = [choices] if isinstance(choices, str | Vary) else choices
    return [item if isinstance(item, Vary) else Vary.parse(item) for item in items]


def _fitted(scenario: "Scenario", vary: Vary) -> Vary:
    """Try the ends on the scenario. A range such as 1..5 is of whole numbers only if fractions are refused."""
    if vary.name not in scenario.parameters:
        mend = "Add it under 'parameters', and write $name where it applies."
        known = scenario.parameters
        raise refuse(f"there is no parameter {vary.name!r} to vary", suggest(vary.name, known) if known else mend)
    for value in vary.options or (vary.at(1), vary.at(0)):
        try:
            scenario.with_parameters(**{vary.name: value})
        except InputError as error:
            fault = error.faults[0]
            raise refuse(f"{vary.name!r} cannot be {shown(value)}: {fault.cause}", fault.mend) from None
    if vary.whole:
        with suppress(InputError):
            scenario.with_parameters(**{vary.name: vary.low + 0.5})
            return replace(vary, whole=False)
    return vary


def varied(scenario: "Scenario", choices: Choices) -> list[Vary]:
    """Read what is to be varied, and check its names and units against the scenario."""
    faults: list[Fault] = []
    found: dict[str, Vary] = {}
    for vary in _parsed(choices):
        with collecting(faults):
            if vary.name in found:
                raise refuse(f"{vary.name!r} is varied twice", "Keep one.")
            found[vary.name] = _fitted(scenario, vary)
    raise_any(faults)
    return list(found.values())


@dataclass(frozen=True)
class Target:
    """A row of the results, written `subject.metric`."""

    subject: str
    metric: str

    @classmethod
    def parse(cls, text: str) -> Self:
        subject, _, metric = str(text).strip().partition(".")
        if not (subject and metric):
            raise refuse(f"{shown(text)} is not SUBJECT.METRIC", "Write, for example, total.cost or T.mttff.")
        return cls(subject, metric)

    def __str__(self) -> str:
        return f"{self.subject}.{self.metric}"


@dataclass(frozen=True)
class Limit:
    """A bound on a figure, such as `T.mttff >= 500 years`."""

    target: Target
    at_least: bool
    amount: str

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"([^<>≤≥]+)(>=?|<=?|≥|≤)(.+)", str(text))
        if not (match and _split(match[3])):
            raise refuse(f"{shown(text)} is not a limit", "Write 'T.mttff >= 500 years' or 'total.cost <= 20000'.")
        return cls(Target.parse(match[1]), match[2][0] in ">≥", match[3].strip())

    def bound(self, unit: str) -> float:
        """The amount in the unit of the figure's row. Only a time must be written with its unit."""
        number, own = _split(self.amount) or (math.nan, "")
        if unit in ("year", "h"):
            return quantities.duration(self.amount) / quantities.hours_in(unit)
        if own in ("", unit) or (own == "%" and not unit):
            return number / 100 if own == "%" else number
        if unit in ("1/year", "per year") and own[0] == "/":
            return quantities.rate(self.amount) * quantities.YEAR
        wanted = f"in {unit}" if unit else "as a plain number"
        raise refuse(f"{shown(self.amount)} does not measure {self.target}", f"Write it {wanted}.")

    def __str__(self) -> str:
        return f"{self.target} {'>=' if self.at_least else '<='} {self.amount}"


class Search(Spec):
    """What `optimize` does unless it is told otherwise.

    `install` and `upgrade` are yes-or-no choices on a radial network, whose search stops after `time_limit`.
    `build` offers new units, within `build_limits` and without those to `retire`. `effort` is how many plans or
    policies are tried before a genetic search is needed, and by that search.
    """

    vary: Map[Text, Any] = EMPTY
    minimize: Text | None = None
    maximize: Text | None = None
    subject_to: Annotated[tuple[Text, ...], BeforeValidator(listed, json_schema_input_type=str | list[str])] = ()
    long_run: StrictBool = False
    method: Literal["auto", "exact", "simulate"] = "auto"
    pareto: StrictBool = False
    against: Text | None = None
    install: Annotated[
        tuple[Install, ...], BeforeValidator(listed, json_schema_input_type=Install | list[Install])
    ] = ()
    upgrade: Map[Text, Upgrade] = EMPTY
    build: Map[Text, Build] = EMPTY
    build_limits: Annotated[
        tuple[BuildLimit, ...], BeforeValidator(listed, json_schema_input_type=BuildLimit | list[BuildLimit])
    ] = ()
    retire: Annotated[tuple[Text, ...], Listed] = ()
    effort: Annotated[int, quantities.whole_number(1, MOST_EFFORT)] | None = None
    time_limit: quantities.Duration = 2 / 60

    @property
    def places(self) -> bool:
        return bool(self.install or self.upgrade)

    def _faults(self) -> Iterator[Fault]:
        faults: list[Fault] = []
        for name, values in self.vary.items():
            with collecting(faults, "vary", name):
                Vary.of(name, values)
        for key, text in (("minimize", self.minimize), ("maximize", self.maximize), ("against", self.against)):
            with collecting(faults, key):
                Target.parse("total.cost" if text is None else text)
        for number, text in enumerate(self.subject_to):
            with collecting(faults, "subject_to", number):
                Limit.parse(text)
        if self.minimize and self.maximize:
            faults.append(Fault("'minimize' and 'maximize' exclude each other", "Keep one.", ("maximize",)))
        if self.build and self.places:
            faults.append(Fault("'build' cannot be combined with 'install' or 'upgrade'", "Keep one.", ("build",)))
        for key in ("build_limits", "retire"):
            if getattr(self, key) and not self.build:
                faults.append(Fault(f"{key!r} needs 'build'", "Say there what may be built.", (key,)))
        return iter(faults)
