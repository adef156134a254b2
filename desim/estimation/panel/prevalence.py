"""What the visits found, beside what the fitted model expects of the same units."""

from typing import Any

import numpy as np
import pandas as pd

from desim.estimation.panel.diagram import Diagram
from desim.estimation.panel.likelihood import TINY, Exponentials
from desim.estimation.panel.visits import Visits

BANDS = 8
COLUMNS = ["time", "state", "among", "count", "observed", "expected"]


def prevalence(visits: Visits, diagram: Diagram, rates: Any) -> pd.DataFrame:
    """By time since a unit's first record, up to its first failure.

    Stages are shares of the visits in a band of time, so no finding is carried forward. Failure is by Kaplan-Meier.
    """
    frame = pd.DataFrame({"time": visits.time, "state": visits.state, "failed": diagram.failed[visits.state]})
    units = frame.groupby(visits.unit)
    frame = frame.assign(unit=visits.unit, time=frame.time - units.time.transform("first"))
    frame = frame.assign(first=units.state.transform("first"))
    frame = frame[(units.failed.cumsum() == frame.failed) & (frame.time > 0)]
    seen, last = frame[~frame.failed], frame.drop_duplicates("unit", keep="last")
    if seen.empty:
        return pd.DataFrame(columns=COLUMNS)
    unseen, ends = diagram.generator(rates)[0], np.sort(last.time)
    failures, counts = np.unique(last.time[last.failed], return_counts=True)
    hazards = counts / (len(ends) - np.searchsorted(ends, failures))
    rows = []
    for _, band in seen.groupby(np.ceil(seen.time / seen.time.max() * BANDS - 1e-9)):
        times, which = np.unique(np.r_[band.time, time := band.time.mean()], return_inverse=True)
        chances = Exponentials(unseen, times).values
        working = chances[which[:-1], band["first"]]
        shares = (working / (working.sum(1, keepdims=True) + TINY)).mean(0)
        for state in np.flatnonzero(~diagram.failed):
            rows.append((time, visits.names[state], "visits", len(band), (band.state == state).mean(), shares[state]))
        if diagram.failed.any():
            observed, expected = np.prod(1 - hazards[failures <= time]), chances[which[-1], last["first"]].sum(1).mean()
            rows.append((time, "failed", "units", int((ends >= time).sum()), 1 - observed, 1 - expected))
    return pd.DataFrame(rows, columns=COLUMNS)
