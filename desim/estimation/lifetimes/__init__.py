"""Lifetimes: one row for each unit, or batch of units, with the age at which it failed or was last seen working."""

import pandas as pd

from desim.estimation.lifetimes.events import outcomes
from desim.estimation.lifetimes.fitting import fit
from desim.estimation.records import Records

__all__ = ["NAME", "ROLES", "TIMES", "WISHES", "fit", "recognise"]

NAME = "lifetimes"
ROLES = {
    "time": (
        *("time", "age", "lifetime", "life", "duration", "time to failure", "ttf", "age at failure", "failure time"),
        *("exit", "exit age", "service life", "operating hours", "running hours", "hours", "days", "weeks", "months"),
        "years",
    ),
    "event": ("event", "failed", "status", "failure", "fail", "observed", "outcome", "dead", "event observed"),
    "censored": ("censored", "is censored", "right censored", "suspended", "survived"),
    "entry": ("entry", "entry age", "age at entry", "entry time", "truncation", "observed from", "entry date"),
    "lower": ("lower", "left", "lower bound", "last good"),
    "upper": ("upper", "right", "upper bound", "first bad"),
    "count": ("count", "quantity", "qty", "n", "frequency", "freq", "number of units"),
    "found": ("found", "newly found", "newly failed", "found failed"),
    "commissioned": (
        *("commissioned", "commissioning date", "commissioning", "commission date", "date commissioned", "installed"),
        *("installation date", "install date", "date installed", "year installed", "in service date"),
    ),
    "failure_date": ("failure date", "failed on", "date failed", "date of failure", "failed date", "failure year"),
    "end": (
        *("end of observation", "observed until", "observed to", "last seen", "end date", "end", "as of", "retired"),
        *("decommissioned", "removed", "removal date"),
    ),
    "id": ("id", "unit", "asset", "asset id", "unit id", "serial", "serial number"),
}
TIMES = ("time", "entry", "lower", "upper")
WISHES = ("dist", "group", "covariates", "unit", "total", "period", "seed")


def _is_recurrent(records: Records) -> bool:
    """Whether each unit has rows of 1, and one last row of 0."""
    table, columns = records.table, records.columns
    rows = pd.DataFrame({role: table.text(columns[role]) for role in ("id", "event")})
    if set(rows.event.cat.categories) != {"0", "1"}:
        return False
    return bool(((rows.event == "0") == ~rows.id.duplicated(keep="last")).all())


def recognise(records: Records) -> float:
    if "commissioned" in records and any(role in records for role in ("failure_date", "event", "censored")):
        return 0.9
    if "lower" in records and "upper" in records:
        return 0.9
    if "time" not in records:
        return 0.0
    if "id" in records and records.table.text(records.columns["id"]).duplicated().any():
        return 0.95 if "event" in records and _is_recurrent(records) else 0.05  # to be refused with the reason
    if "event" in records:
        return 0.8 if (outcomes(records.table.text(records.columns["event"])) >= 0).all() else 0.3
    return 0.8 if "censored" in records or "found" in records else 0.1
