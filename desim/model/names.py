"""Names, and references to them.

The names in scope are gathered before validation, so a wrong reference is reported beside every other fault.
"""

import difflib
import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from desim.model.faults import Fault, refuse, shown, suggest
from desim.model.quantities import is_number, share
from desim.model.spec import EMPTY, FrozenDict, collecting, raise_any

RESERVED = ("system", "total", "new", "none", "never", "dist")
TOLERANCE = 1e-6
MISSPELT = 0.8  # the likeness from which a key is taken for a slip

_scope: ContextVar[Mapping[str, Any]] = ContextVar("scope", default=EMPTY)


@contextmanager
def scope(**entries: Any) -> Iterator[None]:
    token = _scope.set({**_scope.get(), **entries})
    try:
        yield
    finally:
        _scope.reset(token)


def in_scope(entry: str, default: Any = None) -> Any:
    return _scope.get().get(entry, default)


def keys_of(data: object) -> dict[str, Any]:
    """A section of the file that has not been validated yet, or nothing if it is no mapping."""
    return {str(key): value for key, value in data.items()} if isinstance(data, Mapping) else {}


def declared(data: object, section: str) -> dict[str, Any] | None:
    """The names in a section. None if it is malformed or misspelt, which is one fault and not one at each use."""
    keys = keys_of(data)
    if section not in keys and difflib.get_close_matches(section, list(keys)[:100], cutoff=MISSPELT):
        return None
    return keys_of(keys.get(section)) if isinstance(keys.get(section), Mapping | None) else None


def text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise refuse(f"{shown(value)} is not a name", "Write a word, in quotes if YAML would read it otherwise.")
    if not str(value).isprintable():
        raise refuse(f"{shown(value)} holds an unprintable character", "Remove it.")
    return str(value)


def label(value: object) -> str:
    if (result := text(value)) in RESERVED:
        raise refuse(f"{result!r} is a reserved word", "Choose another name.")
    return result


def name(value: object) -> str:
    if "." in (result := label(value)) or "#" in result:
        raise refuse(f"the name {result!r} holds '.' or '#'", "Use '-' or '_' instead.")
    return result


def refer(kind: str, value: object) -> str:
    known: Collection[str] | None = in_scope(kind)
    if (result := text(value)) not in (known if known is not None else [result]):
        raise refuse(f"unknown {kind} {result!r}", suggest(result, known or ()))
    return result


def copy_or_unit(value: object) -> str:
    name = text(value)
    unit, mark, number = name.partition("#")
    counts = in_scope("unit")
    if counts is not None and unit not in counts:
        raise refuse(f"unknown unit {unit!r}", suggest(unit, counts))
    if mark and counts is not None:
        count = counts[unit] if is_number(counts[unit]) else 0
        if not (number.isascii() and number.isdigit() and number[0] != "0" and int(number[:12]) <= count):
            raise refuse(f"{unit!r} has no copy {name!r}", f"It has {count or 'no'} numbered copies.")
    return name


def normalised(weights: list[float]) -> list[float]:
    if round(abs((total := math.fsum(weights)) - 1), 12) > TOLERANCE:
        raise refuse(f"the probabilities sum to {total:.7g}, not 1", "Change them so that they sum to 1.")
    return [weight / total for weight in weights]


def choice(kind: str, value: object) -> Mapping[str, float]:
    """`NAME`, or `{NAME: probability, ...}`."""
    if not isinstance(value, Mapping):
        return FrozenDict({refer(kind, value): 1.0})
    faults: list[Fault] = []
    weights = []
    for option, weight in value.items():
        with collecting(faults, option):
            refer(kind, option)
        with collecting(faults, option):
            weights.append(share(weight))
    if len(weights) == len(value):
        with collecting(faults):
            weights = normalised(weights)
    raise_any(faults)
    return FrozenDict(zip(map(str, value), weights, strict=True))


NAME_SCHEMA = WithJsonSchema({"type": ["string", "integer"]})
CHOICE_SCHEMA = WithJsonSchema(
    {"type": ["string", "integer", "object"], "additionalProperties": {"type": ["number", "string"]}}
)


def reference(kind: str) -> PlainValidator:
    return PlainValidator(lambda value: refer(kind, value), json_schema_input_type=str | int)


def optional_reference(kind: str) -> PlainValidator:
    return PlainValidator(
        lambda value: None if value in (None, "none") else refer(kind, value), json_schema_input_type=str | int | None
    )


def choice_of(kind: str) -> PlainValidator:
    return PlainValidator(lambda value: choice(kind, value))


Text = Annotated[str, PlainValidator(text), NAME_SCHEMA]
Label = Annotated[str, PlainValidator(label), NAME_SCHEMA]
Name = Annotated[str, PlainValidator(name), NAME_SCHEMA]
Prose = Annotated[str, PlainValidator(lambda value: "" if value is None else str(value)), NAME_SCHEMA]
UnitName = Annotated[str, PlainValidator(copy_or_unit), NAME_SCHEMA]
StateName = Annotated[str, reference("state")]
StateChoice = Annotated[Mapping[str, float], choice_of("state"), CHOICE_SCHEMA]
