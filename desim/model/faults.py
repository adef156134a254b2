"""What is wrong with an input: where, why, and how to mend it."""

import difflib
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

Key = tuple[str | int, ...]
MOST_SHOWN = 50


@dataclass(frozen=True)
class Fault:
    """One thing wrong. `key` is the path to it in the scenario."""

    cause: str
    mend: str = ""
    key: Key = ()
    file: str | None = None
    line: int | None = None

    def under(self, *parents: str | int) -> "Fault":
        return replace(self, key=(*parents, *self.key))

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else ""]))
        path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in self.key)
        text = " ".join(filter(None, [self.cause.rstrip(".") + ".", self.mend]))
        return ": ".join(filter(None, [place, path.removeprefix("."), text]))


class InputError(ValueError):
    """Input that cannot be used. `faults` lists everything found wrong with it."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = tuple(dict.fromkeys(faults))

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:MOST_SHOWN]]
        if len(self.faults) > MOST_SHOWN:
            lines.append(f"... and {len(self.faults) - MOST_SHOWN} more.")
        return "\n".join(lines)


class InputWarning(UserWarning):
    """Input that can be used, but may not mean what its author intends."""


class Notice(UserWarning):
    """Something to know about how sound input was read."""


def notice(text: str) -> None:
    warnings.warn(text, Notice, stacklevel=3)


def refuse(cause: str, mend: str = "", *key: str | int) -> InputError:
    return InputError(Fault(cause, mend, key))


def warn(faults: Iterable[Fault]) -> None:
    for fault in faults:
        warnings.warn(str(fault), InputWarning, stacklevel=3)


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = "an empty value" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggest(name: object, known: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest known one, or else the list."""
    names = list(known)
    if re.fullmatch(r"0\d\d", str(name)):
        return "If this is the end of a number, write that without commas."
    if ":" in str(name) and str(name).partition(":")[0] in names:
        return "Put a space after the colon."
    folded = {other.casefold(): other for other in names[:5000]}
    if close := difflib.get_close_matches(str(name).casefold()[:200], folded, n=1):
        return f"Did you mean {folded[close[0]]!r}?"
    if not names:
        return "None is defined: add it, or remove this."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def nearest(name: object, known: Iterable[str], otherwise: str) -> str:
    """As `suggest`, where a list of the known names would not help."""
    return mend if (mend := suggest(name, known)).startswith("Did you mean") else otherwise


@dataclass(frozen=True)
class Source:
    """The file and line of each key of a scenario."""

    places: dict[Key, tuple[str, int | None]] = field(default_factory=dict)

    def locate(self, fault: Fault) -> Fault:
        if fault.file is None:
            for size in range(len(fault.key), -1, -1):
                if place := self.places.get(fault.key[:size]):
                    return replace(fault, file=place[0], line=place[1])
        return fault

    def error(self, *faults: Fault) -> InputError:
        return InputError(*sorted(map(self.locate, faults), key=lambda fault: (fault.file or "", fault.line or 0)))
