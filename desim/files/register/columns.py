"""Which column of a register holds what."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass

from desim.files.register.kinds import Kind
from desim.files.tables import Table
from desim.files.tables.table import header_key
from desim.model.faults import Fault, InputError, suggest
from desim.model.quantities import hours_in
from desim.model.register import Register
from desim.model.spec import raise_any

Roles = dict[str, tuple[str, ...]]  # each with its other headers, the best first
ROLES: Roles = {
    "name": ("asset", "asset name", "asset id", "id"),
    "component": ("type", "asset type"),
    "group": (),
    "age": (),
    "commissioned": (
        *("commissioning date", "commission date", "date commissioned", "commissioning year", "commissioning"),
        *("installed", "installation date", "install date", "year installed", "in service date"),
    ),
    "state": ("present state", "current state"),
    "state_age": ("time in state",),
    "level": (),
    "H2": ("hydrogen",),
    "CH4": ("methane",),
    "C2H2": ("acetylene",),
    "C2H4": ("ethylene",),
    "C2H6": ("ethane",),
    "CO": ("carbon monoxide",),
    "CO2": ("carbon dioxide",),
    "total": ("TDCG", "total combustible", "total combustible gas"),
    "rise": ("TDCG rise", "TDCG rate", "gas rise"),
    "sampled": ("sample date",),
}
_BRACKETS = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_LAST_WORD = re.compile(r"(.+?)[\s_,]+(?:in[\s_]+)?((?:per[\s_]+)?[^\W\d_]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    header: str
    unit: str = ""


def roles_of(kinds: Iterable[Kind]) -> Roles:
    """The fixed roles, and those that these components add."""
    roles = dict(ROLES)
    for kind in kinds:
        roles |= {f"with.{name}": (name,) for name in kind.parameters}
        roles |= {f"due.{job}": (f"{job} due", f"next {job}", f"next {job} due") for job in kind.jobs}
        for process in kind.processes.values():
            roles |= {f"{role}.{process}": (f"{process} {role}",) for role in ("state", "level")}
    return roles


def is_time_unit(word: str) -> bool:
    with suppress(InputError):
        return hours_in(word) > 0
    return False


def _split(header: str) -> tuple[str, str]:
    """`Age (years)` and `age_years` as the name and the unit."""
    header = unicodedata.normalize("NFKC", header)
    if match := _BRACKETS.fullmatch(header):
        return match[1], match[2].strip()
    if (match := _LAST_WORD.fullmatch(header)) and len(match[2]) > 1:
        unit = match[2].replace("_", " ")
        if is_time_unit(unit.split()[-1]) or unit.lower() == "ppm":
            return match[1], unit
    return header, ""


def _headed(table: Table, name: str, among: Collection[str]) -> list[Column]:
    """The columns with this header, with or without a unit after it."""
    key, headers = header_key(name), [header for header in table.columns if header in among]
    exact = [Column(header, _split(header)[1]) for header in headers if header_key(header) == key]
    return exact + [
        Column(header, _split(header)[1])
        for header in headers
        if header_key(header) != key and header_key(_split(header)[0]) == key
    ]


def assign(table: Table, register: Register, roles: Roles, whole: bool = True) -> tuple[dict[str, Column], list[str]]:
    """The column of each role, and the headers left over. Unless `whole`, more roles are yet to be known."""
    found, faults = dict[str, Column](), list[Fault]()
    ignored = {column.header for name in register.ignore for column in _headed(table, name, table.columns)}
    free = set(table.columns) - ignored

    def take(role: str, columns: list[Column]) -> None:
        if len(columns) > 1:
            cause = f"the columns {' and '.join(repr(column.header) for column in columns)} both give the {role}"
            faults.append(table.fault(None, cause, "Rename one, or list it under the register's 'ignore'."))
        found[role] = columns[0]
        free.difference_update(column.header for column in columns)

    for written, header in register.columns.items():
        role = written if written in roles else f"with.{written}"
        if not (columns := _headed(table, header, table.columns)):
            cause = f"the register has no column {header!r}"
            faults.append(Fault(cause, suggest(header, table.columns), ("columns", written)))
        elif whole and role not in roles:
            mend = suggest(written, (name.removeprefix("with.") for name in roles))
            faults.append(Fault(f"{written!r} is no role or parameter", mend, ("columns", written)))
        else:
            take(role, [column for column in columns if column.header == header] or columns)
    for role, others in roles.items():
        for name in (role, *others):
            if role not in found and (columns := _headed(table, name, free)):
                take(role, columns)
    raise_any(faults)
    return found, [header for header in table.columns if header in free]
