"""The verb `fit`: which kind of record a table holds, what its columns mean, and the result of fitting it."""

import importlib
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any

import pandas as pd

from desim.estimation.records import Fitted, Kind, Records, Wishes
from desim.files.logs import log_path
from desim.files.scenarios import Location, alone
from desim.files.tables import Table, TableOptions, read_table
from desim.files.tables.table import header_key
from desim.model import quantities
from desim.model.component import Component
from desim.model.faults import Fault, InputError, refuse, shown, suggest
from desim.model.scenario import Scenario
from desim.results.result import Result
from desim.results.table import no_curves, table_of

PACKAGES = ("lifetimes", "sojourns", "panel", "outages")
TIME_UNITS = ("seconds", "minutes", "hours", "days", "weeks", "months", "years")
SHORT_UNITS = {"hr": "hours", "hrs": "hours", "yr": "years", "yrs": "years", "y": "years"}
Names = str | Iterable[str] | None
Columns = Mapping[str, str] | Names


def kinds() -> dict[str, Kind]:
    modules: list[Any] = [importlib.import_module(f"desim.estimation.{name}") for name in PACKAGES]
    return {module.NAME: module for module in modules}


def listed(names: Names, whole: Iterable[str] = ()) -> tuple[str, ...]:
    """Names given as a list, or with commas between them. One of `whole` may hold a comma itself."""
    texts = [names] if isinstance(names, str) else map(str, names or ())
    parts = (part.strip() for text in texts for part in ([text] if text in whole else text.split(",")))
    return tuple(filter(None, parts))


def _named_columns(columns: Columns) -> dict[str, str]:
    if isinstance(columns, Mapping):
        return {str(role): str(header) for role, header in columns.items()}
    named: dict[str, str] = {}
    for text in [columns] if isinstance(columns, str) else columns or ():
        for pair in re.split(r",(?=\s*\w+\s*=)", text):
            role, equals, header = (part.strip() for part in pair.partition("="))
            if not (role and equals and header):
                raise refuse(
                    f"--columns {shown(pair)} is not ROLE=HEADER", "Write, for example, time=Age,event=Failed."
                )
            if named.setdefault(role, header) != header:
                raise refuse(f"--columns gives {role!r} twice", "Keep one.")
    return named


def _unit_word(word: str) -> str:
    hours = quantities.hours_in(SHORT_UNITS.get(word.lower(), word.lower()))
    return min(TIME_UNITS, key=lambda name: abs(quantities.hours_in(name) / hours - 1))


def _split_unit(header: str) -> tuple[str, str | None]:
    """`Age (years)`, `age_years` and `years` all give their unit."""
    if found := re.fullmatch(r"(?:(.*?)(?:[\W_]+in)?[\W_]+)?([A-Za-z]+)[\])]?", header):
        if len(found[2]) > 1 or found[1]:  # a lone letter is a name
            with suppress(InputError):
                return found[1] or header, _unit_word(found[2])
    return header, None


def _roles(table: Table, kind: Kind, named: Mapping[str, str]) -> dict[str, str]:
    """A column serves one role, and goes to that which lists it earliest."""
    taken = {role: table.require(header) for role, header in named.items()}
    wanted = sorted(
        (rank, n, role, alias) for n, role in enumerate(kind.ROLES) for rank, alias in enumerate(kind.ROLES[role])
    )
    for _, _, role, alias in wanted:
        if role not in taken:
            alike = [name for name in table.columns if header_key(_split_unit(name)[0]) == header_key(alias)]
            header = table.find(alias) or (alike[0] if len(alike) == 1 and role in kind.TIMES else None)
            if header is not None and header not in taken.values():
                taken[role] = header
    return {role: taken[role] for role in kind.ROLES if role in taken}


def _time_unit(records: Records, kind: Kind, given: str | None) -> str | None:
    headers = [records.columns[role] for role in kind.TIMES if role in records]
    said = {unit: header for header in headers if (unit := _split_unit(header)[1])}
    if len(said) > 1:
        cause = f"the columns {' and '.join(map(shown, said.values()))} are in different units"
        raise InputError(records.table.fault(None, cause, "Give all times in one unit."))
    if given is not None and said and given not in said:
        cause = f"--time-unit says {given}, but a column is headed {shown(*said.values())}"
        raise InputError(records.table.fault(None, cause, "Leave the option out, or rename the column."))
    return given or next(iter(said), None)


def read_records(
    source: pd.DataFrame | Table | Location,
    kind: str | None = None,
    columns: Columns = None,
    time_unit: str | None = None,
    options: TableOptions | None = None,
) -> tuple[Kind, Records]:
    known, named = kinds(), _named_columns(columns)
    if kind is not None and kind not in known:
        raise refuse(f"unknown kind of records {shown(kind)}", suggest(kind, known))
    time_unit = None if time_unit is None else _unit_word(str(time_unit))
    asked = list(known.values()) if kind is None else [known[kind]]
    roles = {role: None for each in asked for role in each.ROLES}
    for role in named.keys() - roles.keys():
        raise refuse(f"unknown role {shown(role)} in --columns", suggest(role, roles))
    if isinstance(source, pd.DataFrame):
        source = Table.from_frame(source, options)
    elif not isinstance(source, Table):
        aliases = {alias for each in asked for aliases in each.ROLES.values() for alias in aliases}
        source = read_table(log_path(source), {*aliases, *named.values()}, options)
    if not len(source):
        raise InputError(source.fault(None, "there are no rows under the headers", "Add the records."))
    readings = [
        (each, Records(source, _roles(source, each, named), time_unit))
        for each in asked
        if named.keys() <= each.ROLES.keys()
    ]
    scores = [each.recognise(records) for each, records in readings]
    if not any(scores):
        needs = "; ".join(f"{each.NAME}: {', '.join(each.ROLES)}" for each in asked)
        cause = f"the columns {', '.join(map(shown, source.columns[:20]))} do not make records that can be fitted"
        raise InputError(
            source.fault(None, cause, f"Say which is which with --columns ROLE=HEADER. The roles are, for {needs}.")
        )
    chosen, records = readings[scores.index(max(scores))]
    return chosen, Records(source, records.columns, _time_unit(records, chosen, time_unit))


def result_of(fitted: Fitted, records: Records, kind: Kind, command: str = "fit") -> Result:
    component = None
    findings = list(fitted.findings)
    scenario = Scenario.read(alone({"states": {"unknown": {}}}, {}))
    if fitted.component is not None:
        try:
            scenario = Scenario.read(alone(fitted.component, {}))
            component = Component.read(fitted.component)
        except InputError as error:
            findings.append(
                f"No component is given, because the estimates do not make a valid one: {error.faults[0].cause}."
            )
    about = {
        "command": command,
        "kind": kind.NAME,
        "file": records.table.origin.file,
        "rows": len(records.table),
        "columns": dict(records.columns),
        "time_unit": fitted.time_unit or records.time_unit,
        "findings": findings,
    }
    curves = no_curves()
    return Result(scenario, table_of(fitted.estimates), curves, about, extra=fitted.tables, fitted=component)


def fit(
    records: pd.DataFrame | Location,
    *,
    kind: str | None = None,
    columns: Columns = None,
    time_unit: str | None = None,
    dist: str | None = None,
    group: str | None = None,
    covariates: Names = None,
    failed: Names = None,
    form: str | None = None,
    transitions: Names = None,
    unit: str | None = None,
    total: int | None = None,
    period: Names = None,
    seed: int = 0,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Result:
    """Fit lifetimes, an event log, inspection records or an outage list. `result.component` is ready to run.

    `columns` maps roles to headers, as {"time": "Age"}. `about["columns"]` says what each was taken for, and
    `about["findings"]` what was counted, chosen or found doubtful. The other keywords are the command's options.
    """
    if len(span := listed(period)) not in (0, 2):
        raise refuse(f"the period {shown(period)} is not two dates", "Write, for example, 2023-01-01,2024-01-01.")
    chosen, found = read_records(records, kind, columns, time_unit, TableOptions(decimal, dates, encoding, sheet))
    wishes = Wishes(
        dist=dist,
        group=group,
        covariates=listed(covariates, found.table.columns),
        failed=listed(failed),
        form=form,
        transitions=listed(transitions),
        unit=None if unit is None else str(unit),
        total=total,
        period=(span[0], span[1]) if span else None,
        seed=quantities.whole(seed),
    )
    given = [field.name for field in fields(wishes) if getattr(wishes, field.name) != field.default]
    if unheeded := [name for name in given if name not in (*chosen.WISHES, "seed")]:
        mend = f"Leave it out, or name another kind of records with --kind: {', '.join(kinds())}."
        raise InputError(
            *(Fault(f"--{name} does not apply to records of the kind {chosen.NAME!r}", mend) for name in unheeded)
        )
    return result_of(chosen.fit(found, wishes), found, chosen)
