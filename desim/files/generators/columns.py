"""Which column of a generator list holds what, and in which unit."""

import re
import unicodedata
from collections.abc import Iterator

from desim.files.register.columns import Column, is_time_unit
from desim.files.tables import Table
from desim.files.tables.table import header_key
from desim.model.faults import Fault, suggest
from desim.model.generators import GeneratorList
from desim.model.spec import raise_any

MEGAWATTS = {"MW": 1.0, "kW": 1e-3, "GW": 1e3}
# Each role's words in messages, what it measures, and its headers, the best first.
ROLES = {
    "name": (
        "name",
        "text",
        "name, unit name, generator name, gen name, gen uid, uid, unit, generator, gen, unit id, generator id, id",
    ),
    "group": ("group", "text", "area, zone, region, group"),
    "count": ("count", "text", "count, number of units, no of units, num units, unit count, units, quantity, qty"),
    "capacity": (
        "capacity",
        "power",
        "capacity, pmax, max capacity, net capacity, installed capacity, rated capacity, unit capacity, unit size, "
        "size, rating, cap, p nom, power, mw",
    ),
    "outage_rate": ("forced outage rate", "share", "forced outage rate, for, outage rate, eford, efor, unavailability"),
    "mttf": ("MTTF", "time", "mttf, mean time to failure"),
    "mttr": ("MTTR", "time", "mttr, mean time to repair, mean repair time, repair time"),
    "failure_rate": ("failure rate", "rate", "failure rate, failures, lambda, λ"),
    "repair_rate": ("repair rate", "rate", "repair rate, repairs, mu, μ"),
    "planned": (
        "planned maintenance of a year",
        "yearly",
        "planned maintenance, scheduled maintenance, scheduled maint, maintenance, maint, planned outage, planned",
    ),
}
_SHARES = dict.fromkeys(("percent", "pct", "percentage"), "percent") | dict.fromkeys(("pu", "fraction"), "fraction")
_RATE = re.compile(r"(?:1|f|r|occ|failures|repairs)?per(.+)")


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text).casefold().replace("%", " percent ").replace("/", " per ")
    return re.findall(r"[^\W_]+", text)


def unit_in(text: str, measure: str) -> str | None:
    """The unit that this text names, if it suits the measure: `Hr` is `hr`, and so is the `1/hr` of a rate."""
    key = "".join(_words(text)).removeprefix("in")
    if measure == "power":
        return next((unit for unit in MEGAWATTS if key in (unit.lower(), unit.lower() + "e")), None)
    if measure == "share":
        return _SHARES.get(key)
    if measure == "rate":
        key = match[1] if (match := _RATE.fullmatch(key)) else ""
    elif measure == "yearly":
        key = re.sub(r"per(year|yr|y|annum|a)$", "", key)
    return key if measure != "text" and is_time_unit(key) else None


def _under(header: str, alias: str, measure: str) -> Column | None:
    """The column, if its header is this one with or without a unit after it."""
    words = _words(header)
    for size in range(len(words), 0, -1):
        if "".join(words[:size]) == header_key(alias):
            unit = unit_in(" ".join(words[size:]), measure)
            return Column(header, unit or "") if unit or size == len(words) else None
    rest = "".join(words).removeprefix(header_key(alias))  # as in PmaxMW, but MTTRs is not in seconds
    unit = unit_in(rest, measure) if 1 < len(rest) < len("".join(words)) else None
    return Column(header, unit) if unit else None


def _chosen(header: str, measure: str) -> Column:
    words = _words(header)
    units = (unit_in(" ".join(words[start:]), measure) for start in range(len(words)))
    return Column(header, next(filter(None, units), ""))


def usual_headers() -> Iterator[str]:
    """Those by which the reader finds the header row."""
    units = {"power": ["MW"], "time": ["h", "hr", "hours", "days"], "rate": ["per year"]}
    for _, measure, aliases in ROLES.values():
        yield from (f"{alias} {unit}" for alias in aliases.split(", ") for unit in ("", *units.get(measure, ())))


def assign(table: Table, keys: GeneratorList) -> tuple[dict[str, Column], list[str]]:
    """The column of each role, and the headers left over."""
    found, faults = dict[str, Column](), list[Fault]()

    def named(header: str, *key: str) -> str | None:
        if (own := header if header in table.columns else table.find(header)) is None:
            faults.append(Fault(f"the list has no column {header!r}", suggest(header, table.columns), key))
        return own

    taken = {named(header, "ignore") for header in keys.ignore}
    for role, header in keys.columns.items():
        if role not in ROLES:
            faults.append(Fault(f"{role!r} is no role", suggest(role, ROLES), ("columns", role)))
        elif own := named(header, "columns", role):
            found[role] = _chosen(own, ROLES[role][1])
            taken.add(own)
    for role, (words, measure, aliases) in ROLES.items():
        for alias in () if role in found else aliases.split(", "):
            free = (header for header in table.columns if header not in taken)
            if columns := [column for header in free if (column := _under(header, alias, measure))]:
                if len(columns) > 1:
                    cause = f"the columns {' and '.join(repr(column.header) for column in columns)} give the {words}"
                    faults.append(table.fault(None, cause, "Rename one, or list it under 'ignore'."))
                found[role] = columns[0]
                taken.add(columns[0].header)
                break
    raise_any(faults)
    return found, [header for header in table.columns if header and header not in taken]
