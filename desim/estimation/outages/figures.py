"""What an outage list says of each unit and of the fleet."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from desim.estimation.outages import FORCED, PLANNED, intervals, thresholds
from desim.estimation.outages.intervals import Figure, exact
from desim.estimation.outages.rows import FLEET, HOUR, Outages, read_outages
from desim.estimation.outages.spells import UP, count_merging, full, histories, merged, spells_of
from desim.estimation.records import Fitted, Records, Wishes
from desim.model.quantities import YEAR
from desim.results.table import Estimate


def estimate(subject: str, metric: str, figure: Figure, unit: str = "") -> Estimate:
    value, stderr, low, high = map(float, figure[:4])
    return Estimate(subject, metric, value, unit, stderr, low, high, figure.note)


def _frequency(spells: pd.DataFrame, outages: Outages, hours: float) -> Figure:
    starts = spells["start"].to_numpy()[~spells["running"].to_numpy(bool)]
    dispersion = intervals.bunching((starts - outages.start) / (outages.end - outages.start))
    return intervals.rate(len(starts), hours / YEAR, dispersion)


def _figures(
    outages: Outages, history: pd.DataFrame, spells: pd.DataFrame, size: int
) -> Iterator[tuple[str, Figure, str]]:
    whole, hours, lost = size * outages.hours, history["hours"].to_numpy(), history["lost"].to_numpy()
    status, names = history["status"].to_numpy(), history["unit"].to_numpy()
    forced, planned, down = (spells[spells["type"] == kind] for kind in (FORCED, PLANNED, "down"))
    episodes = np.cumsum((lost == 0) | (names != np.roll(names, 1)))
    lengths = down["hours"].to_numpy()
    yield "availability", intervals.share(lengths, whole).complement(), ""
    yield "equivalent_availability", intervals.share(np.bincount(episodes, hours * lost), whole).complement(), ""
    yield "forced_unavailability", intervals.share(forced["hours"].to_numpy(), whole), ""
    yield "failure_frequency", _frequency(forced, outages, whole), "1/year"
    yield "outage_frequency", _frequency(down, outages, whole), "1/year"
    yield "mean_down_time", intervals.mean_length(lengths, ~down["open"].to_numpy(bool)), "h"
    yield (
        "mean_forced_down_time",
        intervals.mean_length(forced["hours"].to_numpy(), ~forced["open"].to_numpy(bool)),
        "h",
    )
    yield "forced_outages", exact(len(forced)), ""
    yield "forced_outage_hours", exact(hours[status == FORCED].sum()), "h"
    yield "planned_outages", exact(len(planned)), ""
    yield "planned_outage_hours", exact(hours[status == PLANNED].sum()), "h"
    yield "derated_hours", exact(hours[(status == UP) & (lost > 0)].sum()), "h"


def _estimates(outages: Outages, history: pd.DataFrame, spells: pd.DataFrame) -> Iterator[Estimate]:
    spells = pd.concat([spells, merged(full(outages, FORCED, PLANNED)).assign(type="down")])
    yield from (estimate(FLEET, *row) for row in _figures(outages, history, spells, outages.total))
    own = dict(iter(spells.groupby("unit")))
    for name, pieces in history.groupby("unit"):
        for metric, figure, unit in _figures(outages, pieces, own.get(name, spells[:0]), 1):
            yield estimate(str(name), metric, figure, unit)
            if metric == "equivalent_availability" and not math.isnan(rating := outages.ratings[str(name)]):
                yield estimate(str(name), "mean_capacity", figure.times(rating), "MW")


def describe(outages: Outages) -> tuple[list[Estimate], pd.DataFrame, pd.DataFrame]:
    """The figures, the histories, and the spells with their times in hours since the start of the period."""
    history, spells = histories(outages), spells_of(outages)
    count_merging(outages, spells, history)
    found = list(_estimates(outages, history, spells))
    return found, history, spells.assign(**{key: (spells[key] - outages.start) / HOUR for key in ("start", "end")})


def analyze_outages(
    records: Records, wishes: Wishes, durations: Sequence[float] = (), frequencies: Sequence[float] = ()
) -> Fitted:
    outages = read_outages(records, wishes)
    found, _, spells = describe(outages)
    tables = {"spells": spells, "by_duration": thresholds.by_duration(outages, durations or thresholds.DURATIONS)}
    shares = list(thresholds.estimates(tables["by_duration"], "day_share", "h"))
    findings = [
        *outages.tally.findings,
        "The fleet's counts and hours are totals; its shares and frequencies are for one unit, all weighing the same. "
        "Intervals are for the long run behind the records, and cannot allow for outages far longer than any seen.",
        "A day_share (method I) is the share of unit-days on which an outage of at least that length begins.",
    ]
    if "cause" in records:
        tables["by_frequency"] = thresholds.by_frequency(outages, frequencies or thresholds.FREQUENCIES)
        tables["causes"] = thresholds.causes(outages)
        shares += thresholds.estimates(tables["by_frequency"], "time_share", "/year")
        findings.append(
            "A time_share (method II) is the share of time lost to causes at least that frequent in a unit."
        )
    else:
        findings.append("No column gives the cause, so there are no rates by frequency threshold (method II).")
    fleet = sum(row.subject == FLEET for row in found)
    return Fitted([*found[:fleet], *shares, *outages.tally.estimates, *found[fleet:]], None, findings, tables, "hours")
