"""Outage lists as operators export them: a row for each outage or derating, or for a piece of one."""

import re

from desim.estimation.records import Fitted, Records, Wishes

NAME = "outages"
_LENGTHS = ("duration", "outage duration", "downtime", "outage")
_UNITS = ("h", "hr", "hrs", "hours", "min", "minutes", "days")
ROLES = {
    "unit": (
        *("resource id", "unit", "unit id", "unit name", "generator", "asset", "asset id", "equipment", "plant"),
        *("resource", "resource name", "duid", "line", "name"),
    ),
    "start": (
        *("curtailment start date time", "start", "start time", "start date", "start date time", "outage start"),
        *("event start", "started", "begin", "from", "date", "day"),
    ),
    "end": (
        *("curtailment end date time", "end", "end time", "end date", "end date time", "outage end", "event end"),
        *("ended", "restored", "finish", "stop", "to"),
    ),
    "duration": (*(f"{name} {unit}" for name in _LENGTHS for unit in _UNITS), *_LENGTHS[:3], "hours", "minutes"),
    "type": ("outage type", "type", "event type", "kind", "category"),
    "mw": (
        *("curtailment mw", "mw", "mw lost", "lost mw", "mw out", "outage mw", "unavailable mw", "derate mw"),
        *("reduction mw", "unavailable capacity", "capacity lost", "curtailment", "derating"),
    ),
    "rating": (
        *("resource pmax mw", "rating", "rating mw", "rated mw", "pmax", "pmax mw", "installed capacity"),
        *("nameplate", "nameplate mw", "capacity", "capacity mw"),
    ),
    "cause": ("nature of work", "cause", "cause code", "reason"),
    "ticket": ("outage mrid", "ticket", "outage id", "event id", "mrid"),
}
TIMES = ("start", "end")  # a duration may have a unit of its own
WISHES = ("unit", "total", "period", "seed")

FORCED, PLANNED, RESERVE = "forced", "planned", "reserve"
TYPES = {  # with the event codes of NERC's GADS; the first that fits counts
    FORCED: r"\b(forced|un ?planned|un ?scheduled|fault|failure|trip|emergency)\b|^(fo|f|u[123]|d[123]|sf)$",
    PLANNED: r"\b(planned|scheduled|maintenance|overhaul)\b|^(po|p|mo|pe|me|pd|d4|dp|dm)$",
    RESERVE: r"^(reserve shutdown|rs)$",
}


def type_of(text: str) -> str | None:
    words = re.sub(r"[\W_]+", " ", text.casefold()).strip()
    if re.search(r"\b(not|non)\b", words):
        return None
    return next((name for name, pattern in TYPES.items() if re.search(pattern, words)), None)


def recognise(records: Records) -> float:
    """Sojourns and lifetimes have starts and ends too, so a type of outage or megawatts must settle it."""
    if "start" not in records or not ("end" in records or "duration" in records):
        return 0.0
    types = records.table.text(records.columns["type"]).categories[:100] if "type" in records else ()
    if "mw" in records or any(map(type_of, types)):
        return 0.95
    return 0.55 if "cause" in records and "unit" in records else 0.15


def fit(records: Records, wishes: Wishes) -> Fitted:
    from desim.estimation.outages.generator import fit_generator

    return fit_generator(records, wishes)
