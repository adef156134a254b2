"""Event logs: records in which every change of state is dated."""

from desim.estimation.records import Fitted, Records, Wishes
from desim.estimation.sojourns import user_log

NAME = "log"
ROLES = {
    "unit": ("unit", "id", "asset", "asset id", "unit id", "equipment", "serial", "subject", "machine", "name"),
    "time": ("time", "timestamp", "date time", "date", "t", "hours", "days", "months", "years", "age"),
    "state": ("state", "state.h", "from", "from state", "stage", "status", "condition"),
    "next": ("state.j", "to", "to state", "next", "next state"),
    "duration": ("duration", "sojourn", "sojourn time", "holding time", "stay"),
    "event": ("event",),
    "replication": ("replication",),
}
TIMES = ("time", "duration")
WISHES = ("dist", "failed", "form", "unit", "period")


def recognise(records: Records) -> float:
    if "state" not in records or not ("time" in records or "duration" in records):
        return 0.0
    if user_log.has_events(records):
        return 1.0
    if "next" in records or "duration" in records:
        return 0.9 if "next" in records or "unit" in records else 0.0
    if "unit" not in records:
        return 0.2
    return 0.3 if user_log.looks_inspected(records) else 0.8


def fit(records: Records, wishes: Wishes) -> Fitted:
    from desim.estimation.sojourns import fitting

    return fitting.fit(records, wishes)
