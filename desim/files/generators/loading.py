"""From the key `generators` to entries of `units`, and to `notes` on what the list leaves unmodelled."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from desim.files.generators.columns import ROLES, assign, usual_headers
from desim.files.generators.rows import Rows
from desim.files.register.kinds import Kind
from desim.files.register.listing import Listing
from desim.files.register.sheet import Sheet
from desim.model import limits, names
from desim.model.faults import Fault, InputError, Key, Source, notice, refuse, shown, suggest, warn
from desim.model.generators import GeneratorList
from desim.model.names import keys_of
from desim.model.quantities import YEAR, spell
from desim.model.spec import raise_any

GROUP, MOST_NAMED = "generators", 8
USUAL, FIRM, MAINTAINED = "generator", "firm-generator", "maintained-generator"
_PLANNED = re.compile(r"maint|planned|sched|\b[PS]OR\b", re.IGNORECASE)
_TELLING = re.compile(r"outage|derat|mt[tb][fr]|\be?ford?\b|avail|status|retir|units|^n(o\.?|umber)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Generator:
    name: str
    group: str
    count: int | None
    capacity: float
    times: tuple[float, float] | None  # MTTF and MTTR
    planned: float  # hours a year

    @property
    def copies(self) -> int:
        return 1 if self.count is None else self.count

    def values(self) -> dict[str, Any]:
        """Every parameter that a component may ask for. Planned outages come once a year, on average."""
        up, down = self.times or (0.0, 0.0)
        running = (YEAR - self.planned) * (up / (up + down) if self.times else 1)
        values = {"mttf": up, "mttr": down} if self.times else {}
        values |= {"planned": self.planned, "between": running}
        capacity = float(f"{self.capacity:.12g}")
        return {
            "capacity": int(capacity) if capacity.is_integer() else capacity,
            **{name: f"{hours:.12g} h" for name, hours in values.items()},
            "failure_rate": f"{YEAR / up if up else 0:.12g}/year",
        }


class Generators(Listing):
    KEY, TITLE, ROW, LIVE = "generators", "generator list", "generator", ("with",)

    def __init__(self, data: dict[str, Any], source: Source, folder: Path = Path()) -> None:
        super().__init__(data, source, folder)
        self._in_system = set(_words(data.get("system")))
        network = keys_of(keys_of(data.get("system")).get("network"))
        self._places = {*keys_of(network.get("loads")), *_words(network.get("nodes"))}
        self._shared: dict[str, tuple[Key, Mapping[str, Any]]] = {}

    def blame(self, fault: Fault) -> Fault:
        match fault.key:
            case ("units", str(name), "with", parameter, *_) if parameter in self._shared.get(name, ((), ()))[1]:
                return replace(fault, key=(*self._shared[name][0], *fault.key[2:]))
        return fault

    def _add(self, entry: Any, key: Key, frame: pd.DataFrame | None) -> None:
        try:
            keys = self._keys(entry, GeneratorList)
            sheet, unread = self._sheet(keys, frame)
            kind = self._own_kind(keys)
        except InputError as error:
            raise InputError(*(fault if fault.file else fault.under(*key) for fault in error.faults)) from None
        rows, found = Rows(sheet, keys), list[Generator]()
        for row in range(len(sheet.table)):
            with sheet.checking(row):
                found.append(self._generator(rows, row))
        raise_any(sheet.faults)
        kept = [each for each in found if each.times or keys.without_outages == "firm"]
        for each in kept:
            bundled = MAINTAINED if each.planned else USUAL if each.times else FIRM
            own = kind if kind and each.times else self.kinds[bundled]
            shared = keys.with_ if own is kind else {}
            values = {name: value for name, value in each.values().items() if name in own.parameters}
            count = {} if each.count is None else {"count": each.count}
            self.units[each.name] = {"component": own.name, **count, "with": {**values, **shared}, "group": each.group}
            self._shared[each.name] = key, shared
        notice(str(sheet.table.fault(None, _reading(rows, kept, unread))))
        warn([*sheet.warnings(), *self._doubts(sheet, kept, unread)])
        for note in (f"{Path(keys.file).name}: {note}" for note in _notes(rows, found, unread)):
            own_notes = self.data.get("notes") or []
            self.data["notes"] = [*(own_notes if isinstance(own_notes, list) else [own_notes]), note]
            notice(note)

    def _sheet(self, keys: GeneratorList, frame: pd.DataFrame | None) -> tuple[Sheet, list[str]]:
        table = self._table(keys, frame, list(usual_headers()))
        columns, unread = assign(table, keys)
        if "group" in columns and "group" not in keys.columns and (keys.group or GROUP in self._in_system):
            unread.append(columns.pop("group").header)
        kinds = [{"outage_rate"}, {"mttf", "failure_rate"}, {"mttr", "repair_rate"}]
        absent = [min(roles, key=len) for roles in kinds if not roles & columns.keys()]
        wanted = ("capacity", "planned") if keys.planned_outages else ("capacity",)
        needs = {role: f"the {ROLES[role][0]}" for role in wanted if role not in columns}
        if len(absent) > 1 and not (keys.mttr and "outage_rate" in columns):
            needs[absent[0]] = "two of the forced outage rate, the MTTF and the MTTR"
        faults, headers = [], ", ".join(map(shown, table.columns[:20]))
        for role, words in needs.items():
            mend = f"Put 'columns: {{{role}: HEADER}}' beside 'file', with one of: {headers}."
            mend += " Or give all rows 'mttr: 50 h', say." * (role == "mttf" and "outage_rate" in columns)
            faults.append(table.fault(None, f"no header is known for {words}", mend))
        if not 0 < len(table) <= limits.UNITS:
            faults.append(table.fault(None, f"there are {len(table):,} rows", f"Give from 1 to {limits.UNITS:,}."))
        raise_any(faults)
        return Sheet(table, columns, keys.time_unit), unread

    def _own_kind(self, keys: GeneratorList) -> Kind | None:
        """The component that the list names. It must take every figure, or one would be lost."""
        if keys.component is None and keys.with_:
            raise refuse("'with' needs a 'component'", "Name one that has these parameters.", "with")
        try:
            kind = self.kinds[keys.component or USUAL]
        except InputError as error:
            raise InputError(*(fault.under("component") for fault in error.faults)) from None
        needs = ["capacity", "mttr", *["mttf"] * ("failure_rate" not in kind.parameters)]
        needs += ["planned"] * bool(keys.component and keys.planned_outages)
        if missing := [name for name in needs if name not in kind.parameters]:
            cause = f"the component {kind.name!r} has no parameter {' or '.join(map(repr, missing))}"
            raise refuse(cause, "Add it, so that each row can give its value.", "component")
        for name in keys.with_:
            if name in needs:
                raise refuse(f"each row gives its own {name!r}", "Remove this.", "with", name)
            if name not in kind.parameters:
                raise refuse(f"unknown parameter {name!r}", suggest(name, kind.parameters), "with", name)
        return kind if keys.component else None

    def _generator(self, rows: Rows, row: int) -> Generator:
        sheet, keys = rows.sheet, rows.keys
        unnamed = f"{names.text(Path(keys.file).stem).replace('.', '-').replace('#', '-')}-{row + 1}"
        name = self._claim(sheet.text("name", row) if "name" in sheet.columns else unnamed, sheet, row)
        if (group := sheet.text("group", row) or keys.group) is None and "group" in sheet.columns:
            raise refuse(f"the {sheet.columns['group'].header} is blank", "Fill it in.")
        group = names.name(f"{group}-{GROUP}" if group in self._places else group or GROUP)
        planned = rows.planned(row) if keys.planned_outages else 0.0
        return Generator(name, group, rows.count(row), rows.capacity(row), rows.mean_times(row), planned)

    def _doubts(self, sheet: Sheet, kept: list[Generator], unread: list[str]) -> Iterator[Fault]:
        if telling := [header for header in unread if _TELLING.search(header) and not _PLANNED.search(header)]:
            mend = "Give each a role under 'columns', or list it under 'ignore'."
            yield sheet.table.fault(None, f"not read, although it may matter: {_some(telling)}", mend)
        if sheet.table.has_unheaded_cells:
            yield sheet.table.fault(None, "a column without a header is not read", "Give it one, or delete it.")
        idle = [each for each in kept if not {each.name, each.group} & self._in_system]
        if idle and self._in_system:
            groups = _some(list(dict.fromkeys(each.group for each in idle)))
            yield sheet.table.fault(None, f"the system leaves out {_size(idle)}", f"Name {groups} in it.")


def _words(node: object) -> Iterator[str]:
    """Every name that stands as a value, however deep."""
    if isinstance(node, Mapping | list):
        for item in node.values() if isinstance(node, Mapping) else node:
            yield from _words(item)
    elif isinstance(node, str | int):
        yield str(node).partition("#")[0]


def _some(texts: list[str]) -> str:
    more = f" and {len(texts) - MOST_NAMED:,} more" * (len(texts) > MOST_NAMED)
    return ", ".join(map(shown, texts[:MOST_NAMED])) + more


def _size(generators: list[Generator]) -> str:
    count, megawatts = sum(g.copies for g in generators), sum(g.copies * g.capacity for g in generators)
    return f"{count:,} unit{'s' * (count != 1)} of {megawatts:,.10g} MW{' in all' * (count > 1)}"


def _reading(rows: Rows, kept: list[Generator], unread: list[str]) -> str:
    """Which column was taken for what."""
    taken = []
    for role, column in rows.sheet.columns.items():
        words, measure, _ = ROLES[role]
        units = " or ".join(rows.units.get(role, ()))
        how = "as a fraction" if units == "fraction" else f"{'per' if measure == 'rate' else 'in'} {units}"
        if role != "planned" or rows.keys.planned_outages:
            taken.append(f"{column.header!r} is the {words}" + f" {how}" * bool(units))
    groups = list(dict.fromkeys(each.group for each in kept))
    where = f", in the group{'s' * (len(groups) > 1)} {_some(groups)}" * bool(groups)
    return f"{_size(kept)}{where}. {'; '.join(taken)}" + f". Not read: {_some(unread)}" * bool(unread)


def _notes(rows: Rows, found: list[Generator], unread: list[str]) -> Iterator[str]:
    """What a reader of the results has to know."""
    keys, column = rows.keys, rows.sheet.columns.get("planned")
    if firm := [each for each in found if each.times is None]:
        if keys.without_outages == "omit":
            yield f"{_size(firm)}, with an outage rate of 0, are left out."
        else:
            yield (
                f"no forced outages are modelled for {_size(firm)}, with an outage rate of 0. They count in full, "
                "which overstates wind, sun and storage; 'without_outages: omit' leaves them out."
            )
    if rows.assumed and keys.mttr:
        yield (
            f"an MTTR of {spell(keys.mttr)} is assumed in {rows.assumed:,} of {len(found):,} rows. "
            "The frequency and duration of shortfalls rest on it."
        )
    if keys.planned_outages and keys.component is None:
        yield "planned outages come at random times, also at the peak, which overstates the risk of a good schedule."
    ignored = [column.header] if column and not keys.planned_outages else []
    if ignored := ignored + [header for header in unread if _PLANNED.search(header)]:
        mend = "" if keys.planned_outages else "; 'planned_outages: true' models planned maintenance"
        yield f"planned maintenance under {_some(ignored)} is ignored{mend}."
