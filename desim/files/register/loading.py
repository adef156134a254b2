"""From the key `register` to entries of `units`, each of which remembers its row."""

import os
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from desim.files.register.columns import ROLES, assign, roles_of
from desim.files.register.kinds import Kind
from desim.files.register.listing import Listing
from desim.files.register.rows import Rows
from desim.files.register.sheet import Sheet
from desim.files.tables import Table
from desim.model import limits
from desim.model.faults import Fault, InputError, Key, Notice, Source, refuse, shown, suggest, warn
from desim.model.names import RESERVED, keys_of
from desim.model.parameters import Expansion, references
from desim.model.quantities import day
from desim.model.register import Register
from desim.model.spec import collecting, plain, raise_any


class Registers(Listing):
    KEY, TITLE, ROW, LIVE = "register", "register", "asset", ("with", "group")

    def __init__(self, data: dict[str, Any], source: Source, folder: Path = Path()) -> None:
        super().__init__(data, source, folder)
        self._shared: dict[str, tuple[Key, Collection[str]]] = {}  # each asset's `with` in the file, and its own
        self._ungrouped: list[dict[str, Any]] = []

    def expand(self, written: Any, frame: pd.DataFrame | None = None) -> None:
        super().expand(written, frame)
        self._name_groups()

    def blame(self, fault: Fault) -> Fault:
        """A fault in a value that the register gives to all rows is one fault, and stands in the scenario file."""
        match fault.key:
            case ("units", str(name), "with", *rest) if name in self._shared:
                key, own = self._shared[name]
                if not own or (rest and rest[0] not in own):
                    return replace(fault, key=(*key, *rest))
        return fault

    def _add(self, entry: Any, key: Key, frame: pd.DataFrame | None) -> None:
        try:
            register = self._keys(entry, Register)
            sheet, kinds = self._sheet(register, frame)
            shared = self._shared_values(register)
        except InputError as error:
            raise InputError(*(f if f.file or frame is not None else f.under(*key) for f in error.faults)) from None
        rows = Rows(sheet, register, self._start())
        for row, kind in enumerate(kinds):
            with sheet.checking(row):
                name = self._claim(sheet.text("name", row), sheet, row)
                if kind is not None:
                    own = rows.parameters(row, kind)
                    unit = {"with": shared.get(kind.name, {}) | own, "initial": rows.initial(row, kind)}
                    self.units[name] = {"component": kind.name, **{k: v for k, v in unit.items() if v}}
                    self._shared[name] = (*key, "with", kind.name), tuple(own)
                    self._group(self.units[name], sheet.text("group", row) or register.group)
        self.faults += sheet.faults
        if rows.dated:
            self._settled.update(references(self.data.get("start")))
        warn(sheet.warnings())
        for notice in () if sheet.faults else rows.notices():
            warnings.warn(str(notice), Notice, stacklevel=2)

    def _start(self) -> date | None:
        if (start := Expansion(self.parameters)(self.data.get("start"))) is None:
            return None
        try:
            return day(start)
        except InputError as error:
            raise InputError(*(fault.under("start") for fault in error.faults)) from None

    def _sheet(self, register: Register, frame: pd.DataFrame | None) -> tuple[Sheet, list[Kind | None]]:
        """The components come first, because they say which other columns there may be."""
        expected = [name for role, more in ROLES.items() for name in (role, *more)]
        table = self._table(register, frame, expected, register.dates)
        first = Sheet(table, assign(table, register, ROLES, whole=False)[0], None)
        _check_shape(first, register)
        kinds: list[Kind | None] = [None] * len(table)
        for row in range(len(table)):
            with first.checking(row):
                if (written := first.text("component", row) or register.component) is None:
                    raise refuse("there is no component", "Fill it in, or give the register a 'component'.")
                kinds[row] = self.kinds[written]
        self.faults += first.faults
        roles = roles_of({kind.name: kind for kind in kinds if kind}.values())
        columns, unknown = assign(table, register, roles, whole=not first.faults)
        if not first.faults:
            _warn_unread(table, unknown, [role.removeprefix("with.") for role in roles if role not in columns])
        return Sheet(table, columns, register.time_unit), kinds

    def _shared_values(self, register: Register) -> dict[str, dict[str, Any]]:
        faults, shared = list[Fault](), {}
        for name, values in register.with_.items():
            with collecting(faults, "with", name):
                known = self.kinds[name].parameters
                shared[self.kinds[name].name] = dict(values)
                raise_any(Fault(f"unknown parameter {p!r}", suggest(p, known), (p,)) for p in values if p not in known)
        raise_any(faults)
        return shared

    def _group(self, unit: dict[str, Any], group: str | None) -> None:
        if group is None:
            self._ungrouped.append(unit)
        unit["group"] = group

    def _name_groups(self) -> None:
        """Each component is a group, under a name that nothing else has."""
        taken = {*self.units, *keys_of(self.data.get("crews")), *keys_of(self.data.get("spares")), *RESERVED}
        for unit in self._ungrouped:
            group = unit["component"].replace(".", "-").replace("#", "-")
            while group in taken:
                group += "-assets"
            unit["group"] = group


def _check_shape(sheet: Sheet, register: Register) -> None:
    table, faults = sheet.table, []
    headers = ", ".join(map(shown, table.columns[:20]))
    for role, other in (("name", ""), ("component", " If all are alike, give it 'component: NAME'.")):
        if role not in sheet.columns and not (role == "component" and register.component):
            mend = f"Give the register 'columns: {{{role}: HEADER}}' with one of: {headers}.{other}"
            faults.append(table.fault(None, f"there is no column {role!r}", mend))
    if not 0 < len(table) <= limits.UNITS:
        faults.append(table.fault(None, f"there are {len(table):,} assets", f"Give from 1 to {limits.UNITS:,} rows."))
    raise_any(faults)


def _warn_unread(table: Table, headers: list[str], roles: list[str]) -> None:
    named = []
    for header in filter(None, headers):
        guess = suggest(header, roles)
        named.append(f"{header!r} ({guess.replace('Did', 'did', 1)})" if guess.startswith("Did") else repr(header))
    named += ["one without a header"] * table.has_unheaded_cells
    if named:
        cause = f"{'these columns are' if len(named) > 1 else 'this column is'} not read: {', '.join(named)}"
        warn([table.fault(None, cause, "Give each a role under the register's 'columns', or list it under 'ignore'.")])


def load_register(
    source: pd.DataFrame | str | os.PathLike[str],
    /,
    *,
    start: date | str | int | None = None,
    components: Mapping[str, Any] | None = None,
    **keys: Any,
) -> dict[str, dict[str, Any]]:
    """The `units` of a scenario, from a table of assets. Keywords are the keys of `register`; `with` is `with_`."""
    frame, file = (source, "-") if isinstance(source, pd.DataFrame) else (None, os.fspath(source))
    registers = Registers(plain({"start": start, "components": components}), Source())
    registers.expand({**plain({key.removesuffix("_"): value for key, value in keys.items()}), "file": file}, frame)
    raise_any(registers.faults)
    return registers.units
