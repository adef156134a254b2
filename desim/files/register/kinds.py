"""What a register needs to know of the components, before they are validated."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from desim.files import yaml
from desim.files.catalogue import bundled
from desim.files.tables.table import header_key
from desim.model.component import MAIN, SECTIONS
from desim.model.faults import InputError, refuse, suggest
from desim.model.names import keys_of
from desim.model.parameters import Expansion
from desim.model.quantities import duration, rate


@dataclass(frozen=True)
class Kind:
    name: str
    parameters: dict[str, str]  # each one's measure
    processes: dict[str, str]  # the process of each state
    wearing: list[str]  # the processes with a level
    jobs: list[str]
    inspections: list[str]

    def state(self, written: str) -> str:
        return matching(written, self.processes) or written


def matching(written: str, known: Mapping[str, Any]) -> str | None:
    """The known name that this is, or the only one that differs just in case and spacing."""
    if written in known:
        return written
    found = [name for name in known if _loose(name) == _loose(written)]
    return found[0] if len(found) == 1 else None


def _loose(name: str) -> str:
    return header_key(name) if name[-1:].isalnum() else name  # 'D2+' is not 'D2'


def measure(default: Any) -> str:
    """Whether a parameter with this default is a `duration`, a `rate`, a `number`, or `any`."""
    if isinstance(default, Mapping | list):
        parts = default.values() if isinstance(default, Mapping) else default
        return "duration" if {"duration", "rate"} & set(map(measure, parts)) else "any"
    if not isinstance(default, str):
        return "any" if default is None else "number"
    for name, read in (("duration", duration), ("rate", rate)):
        with suppress(InputError):
            read(default)
            return name
    return "duration" if default == "never" else "any"


class Kinds:
    """The scenario's components, and behind them the catalogue's."""

    def __init__(self, components: Mapping[str, Any], parameters: Mapping[str, Any]) -> None:
        self._known, self._parameters = {**bundled("component"), **components}, parameters
        self._own, self._found = components, dict[str, Kind]()

    def __getitem__(self, written: str) -> Kind:
        if written not in self._found:
            if (name := matching(written, self._known)) is None:
                raise refuse(f"unknown component {written!r}", suggest(written, self._known))
            self._found[written] = self._describe(name)
        return self._found[written]

    def _describe(self, name: str) -> Kind:
        data = keys_of(self._own[name] if name in self._own else yaml.read(self._known[name]).data)
        defaults = Expansion(self._parameters)(keys_of(data.get("parameters")))
        processes = keys_of(data.get("processes")) or {MAIN: data}
        return Kind(
            name,
            {parameter: measure(default) for parameter, default in defaults.items()},
            {state: process for process, keys in processes.items() for state in keys_of(keys_of(keys).get("states"))},
            [process for process, keys in processes.items() if keys_of(keys).get("degradation")],
            [job for section in SECTIONS for job in keys_of(data.get(section))],
            list(keys_of(data.get("inspections"))),
        )
