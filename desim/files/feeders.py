"""Writes the sections in a feeder's table into the scenario, so that it stands alone."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from desim.files.profiles import TABLE_OPTIONS, table_beside
from desim.model.faults import Fault, InputError, Key, Source, refuse
from desim.model.feeder import Column, Feeder
from desim.model.names import keys_of
from desim.model.parameters import Expansion
from desim.model.spec import collecting, lookup, plain, raise_any

NETWORK = ("system", "network")
TOP = "0"  # the parent of a section that has none, as does a blank
# Where each template's copies go, and how their names begin.
PARTS: dict[str, tuple[Key, str]] = {
    "line": (("units",), "line"),
    "switch": ((*NETWORK, "switches"), "switch"),
    "switch_unit": (("units",), "switch"),
    "load": ((*NETWORK, "loads"), "load"),
    "upgrade": (("optimize", "upgrade"), "line"),
}


def _is_column(value: Any) -> bool:
    return isinstance(value, Mapping) and "column" in value and "file" not in value


def _columns(template: Any, key: Key) -> Iterator[tuple[Key, Any]]:
    if _is_column(template):
        yield key, template
    elif isinstance(template, Mapping):
        for name, item in template.items():
            yield from _columns(item, (*key, name))


class Sections:
    """Keys that the file gives for a section's part go before those of the template."""

    def __init__(self, data: dict[str, Any], source: Source, folder: Path) -> None:
        self._data, self._source, self._folder = data, source, folder
        self._made: dict[Key, tuple[str, int]] = {}  # the template and the row of each entry

    def expand(self, written: Any) -> None:
        faults: list[Fault] = []
        with collecting(faults, "feeder"):
            self._read(written)
        raise_any(replace(fault, key=()) if fault.file else fault for fault in faults)
        names, parents = self._tree()
        network = self._section(NETWORK)
        nodes = network.get("nodes") or []
        network["nodes"] = [*(nodes if isinstance(nodes, list) else [nodes]), *(f"end-{name}" for name in names)]
        if not isinstance(links := network.get("links") or [], list):
            raise refuse("a feeder's links cannot be added to this", "Write a list.", *NETWORK, "links")
        network["links"] = links = list(links)
        for row, (name, parent) in enumerate(zip(names, parents, strict=True)):
            made = [part for part in PARTS if self._write(part, row, name)]
            chain = [f"line-{name}"]
            if self._feeder.disconnectors:
                chain = [f"near-{name}", *chain, f"far-{name}"]
                for end in (chain[0], chain[-1]):
                    self._section((*NETWORK, "switches")).setdefault(end, "disconnector")
            start = f"end-{parent}" if parent else self._feeder.at
            links.append([start, *[f"switch-{name}"] * ("switch" in made), *chain, f"end-{name}"])
            self._made[(*NETWORK, "links", len(links) - 1)] = "at", row

    def _read(self, written: Any) -> None:
        self._feeder = feeder = Feeder.read(written)
        if feeder.switch_unit is not None and feeder.switch is None:
            raise refuse("'switch_unit' needs 'switch'", "Add it, with its 'kind'.", "switch_unit")
        expand, faults = Expansion(keys_of(self._data.get("parameters"))), list[Fault]()
        self._wanted: dict[Key, Column] = {}
        for key, column in (found for part in PARTS for found in _columns(getattr(feeder, part), (part,))):
            with collecting(faults, *key):
                self._wanted[key] = Column.read(column)
        raise_any(faults)
        given = {name: getattr(feeder, name) for name in TABLE_OPTIONS}
        self._table = table = table_beside(self._folder, str(expand(feeder.file)), ["section", "parent"], given)
        self._cells = {key: table.numbers(table.require(own.column)) for key, own in self._wanted.items()}

    def _tree(self) -> tuple[list[str], list[str]]:
        """Each section's name, and its parent's or nothing."""
        table = self._table
        cells = (table.text(table.require(header)) for header in ("section", "parent"))
        names, parents = ([cell if isinstance(cell, str) else "" for cell in own] for own in cells)
        if not names:
            raise InputError(table.fault(None, "there are no sections", "Add a row for each."))
        rows = {name: row for row, name in reversed(list(enumerate(names)))}
        parents = ["" if parent == TOP and TOP not in rows else parent for parent in parents]
        table.check([not name for name in names], lambda _: "the section has no name", "Give it one.")
        odd = ["." in name or "#" in name for name in names]
        table.check(odd, lambda row: f"the name {names[row]!r} holds '.' or '#'", "Use '-' or '_' instead.")
        twice = [rows[name] != row for row, name in enumerate(names)]
        table.check(twice, lambda row: f"the section {names[row]!r} is listed twice", "Keep one.")
        unknown = [bool(parent) and parent not in rows for parent in parents]
        table.check(unknown, lambda row: f"the parent {parents[row]!r} is no section", "Name one, or leave it blank.")
        children: dict[str, list[str]] = {}
        for name, parent in zip(names, parents, strict=True):
            children.setdefault(parent, []).append(name)
        fed = [""]
        for name in fed:
            fed += children.pop(name, ())
        cause = "the parents of {!r} go round in a loop, and never reach the supply"
        table.check([parent in children for parent in parents], lambda row: cause.format(names[row]), "Correct one.")
        return names, parents

    def _section(self, path: Key) -> dict[str, Any]:
        place = self._data
        for depth, key in enumerate(map(str, path), 1):
            if place.get(key) is None:
                place[key] = {}
            if not isinstance(place := place[key], dict):
                raise refuse("a feeder's sections cannot be added to this", "Write keys and values.", *path[:depth])
        return place

    def _write(self, part: str, row: int, name: str) -> bool:
        """A row has no such part, other than its line, if all the part's cells are blank."""
        if (template := getattr(self._feeder, part)) is None:
            return False
        blank = {key: math.isnan(cells[row]) for key, cells in self._cells.items() if key[0] == part}
        if blank and all(blank.values()) and part != "line":
            return False
        for key in (key for key in blank if blank[key]):
            raise InputError(self._table.fault(row, f"{self._wanted[key].column!r} is blank", "Fill it in."))
        path, prefix = PARTS[part]
        entry = self._filled(plain(template), (part,), row) | ({"at": f"end-{name}"} if part == "load" else {})
        section, name = self._section(path), f"{prefix}-{name}"
        own = section.get(name) or {}
        section[name] = _merged(entry, {"kind": own} if part == "switch" and isinstance(own, str) else own)
        self._made[(*path, name)] = part, row
        return True

    def _filled(self, template: Any, key: Key, row: int) -> Any:
        if column := self._wanted.get(key):
            number = float(f"{self._cells[key][row] * column.times:.15g}")
            number = int(number) if number.is_integer() else number
            return f"{number}{' ' * (column.unit[0] != '/')}{column.unit}" if column.unit else number
        if isinstance(template, dict):
            return {name: self._filled(item, (*key, name), row) for name, item in template.items()}
        return template

    def blame(self, fault: Fault) -> Fault:
        """Move a fault in what was written out to its cell, or else to its template."""
        for size in range(len(fault.key) + 1):
            if (made := self._made.get(fault.key[:size])) is None:
                continue
            key = (made[0], *fault.key[size:]) if made[0] in PARTS else made[:1]
            if size < len(fault.key) and fault.key[: size + 1] in self._source.places and made[0] in PARTS:
                return fault
            if _is_column(column := lookup(plain(self._feeder), key)):
                return self._table.fault(made[1], f"{column['column']}: {fault.cause}", fault.mend)
            return replace(fault, key=("feeder", *key))
        return fault


def _merged(usual: Any, own: Any) -> Any:
    if isinstance(usual, dict) and isinstance(own, dict) and "dist" not in own:
        return usual | {key: _merged(usual.get(key), item) for key, item in own.items()}
    return own
