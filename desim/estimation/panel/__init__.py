"""Inspection records: the stage is seen only at visits, and failures are dated exactly."""

import numpy as np

from desim.estimation.records import Fitted, Records, Wishes
from desim.model.faults import InputError
from desim.results.rows import KINDS

NAME = "panel"
ROLES = {
    "unit": ("unit", "id", "asset", "asset id", "unit id", "equipment", "serial", "subject"),
    "time": ("time", "date", "inspection date", "inspected", "visit date", "age", "years", "months", "days", "hours"),
    "state": ("state", "stage", "condition", "grade", "status"),
}
TIMES = ("time",)
WISHES = ("failed", "transitions", "seed")


def recognise(records: Records) -> float:
    """A log of changes repeats a state only in a unit's last row. Visits often find what they found before."""
    from desim.estimation.panel.visits import clock

    if not all(role in records for role in ROLES):
        return 0.0
    units, states = (records.table.text(records.columns[role]).codes for role in ("unit", "state"))
    try:
        order = np.lexsort((clock(records)[0], units))
    except InputError:  # the fit names the rows
        order = np.argsort(units, kind="stable")
    units, states = units[order], states[order]
    repeats = (units[:-2] == units[2:]) & (states[:-2] == states[1:-1])
    event = records.table.find("event")
    own_log = event is not None and not set(KINDS).isdisjoint(records.table.text(event).categories)
    return 0.8 if repeats.any() and not own_log else 0.3


def fit(records: Records, wishes: Wishes) -> Fitted:
    from desim.estimation.panel.fitting import fit_visits

    return fit_visits(records, wishes)
