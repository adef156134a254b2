"""Unavailability by a threshold of duration (method I) or of frequency (method II)."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from desim.estimation.outages import FORCED, PLANNED, intervals
from desim.estimation.outages.rows import DAY, FLEET, Outages
from desim.estimation.outages.spells import full, merged
from desim.model.quantities import YEAR
from desim.results.table import Estimate

DURATIONS = (0.1, 0.5, 5.0, 24.0)  # hours
FREQUENCIES = (0.01, 0.1, 0.5, 1.0)  # for each unit and year


def _types(outages: Outages) -> list[str]:
    return [FORCED, PLANNED] if len(full(outages, PLANNED)) else [FORCED]


def by_duration(outages: Outages, thresholds: Sequence[float]) -> pd.DataFrame:
    """The share of unit-days on which an outage of at least that many hours begins."""
    rows: list[dict[str, Any]] = []
    for kind in _types(outages):
        spells = merged(full(outages, kind))
        spells = spells[~spells["running"]].assign(day=spells["start"] // DAY)
        for least in thresholds:
            days = spells[spells["hours"] >= least].drop_duplicates(["unit", "day"])
            dispersion = intervals.bunching((days["start"] - outages.start) / (outages.end - outages.start))
            figure = intervals.rate(len(days), outages.total * outages.hours / 24, dispersion)
            unsure = (spells["open"] & (spells["hours"] < least)).sum()
            note = f"open outages that may yet last this long: {unsure}" if unsure else ""
            figure = figure._replace(high=max(figure.value, min(figure.high, 1.0)), note=note)
            rows.append({"type": kind, "threshold": least, "unit_days": len(days), **figure._asdict()})
    return pd.DataFrame(rows)


def causes(outages: Outages) -> pd.DataFrame:
    spells = merged(full(outages, FORCED, PLANNED), "type", "cause")
    table = spells.groupby(["type", "cause"], as_index=False).agg(outages=("hours", "size"), hours=("hours", "sum"))
    return table.assign(per_unit_year=table["outages"] * YEAR / (outages.total * outages.hours))


def by_frequency(outages: Outages, thresholds: Sequence[float]) -> pd.DataFrame:
    """The share of time lost to the causes that occur at least that often. An hour with two causes counts once."""
    rows: list[dict[str, Any]] = []
    known = causes(outages)
    for kind in _types(outages):
        own = full(outages, kind)
        for least in thresholds:
            kept = known["cause"][(known["type"] == kind) & (known["per_unit_year"] >= least * (1 - 1e-12))]
            hours = merged(own[own["cause"].isin(kept)])["hours"].to_numpy()
            figure = intervals.share(hours, outages.total * outages.hours)._asdict()
            rows.append({"type": kind, "threshold": least, "causes": len(kept), "hours": np.sum(hours), **figure})
    return pd.DataFrame(rows)


def estimates(table: pd.DataFrame, metric: str, unit: str) -> Iterator[Estimate]:
    for row in table.to_dict("records"):
        name = f"{row['type']}_{metric}.{row['threshold']:g}{unit}"
        yield Estimate(FLEET, name, row["value"], "", row["stderr"], row["low"], row["high"], row["note"])
