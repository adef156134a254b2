"""Rows merged into spells, and into each unit's history."""

from typing import Any

import numpy as np
import pandas as pd

from desim.estimation.outages import FORCED, PLANNED
from desim.estimation.outages.rows import HOUR, Outages

UP = "up"
MINUTE = HOUR // 60


def merged(rows: pd.DataFrame, *by: str) -> pd.DataFrame:
    """Join the rows of a unit, and of the same `by`, that overlap or touch."""
    keys = ["unit", *by]
    rows = rows.sort_values([*keys, "start"])
    group = rows.groupby(keys, sort=False).ngroup().to_numpy()
    reach = rows["end"].groupby(group).cummax().to_numpy()
    new = np.ones(len(rows), bool)
    new[1:] = (group[1:] != group[:-1]) | (rows["start"].to_numpy()[1:] > reach[:-1])
    how = dict.fromkeys(keys, "first") | {"start": "min", "end": "max", "running": "max", "open": "max"}
    spells = rows.groupby(np.cumsum(new)).agg(how).reset_index(drop=True)
    return spells.assign(hours=(spells["end"] - spells["start"]) / HOUR)


def full(outages: Outages, *types: str) -> pd.DataFrame:
    rows = outages.rows
    return rows.loc[(rows["share"] == 1) & rows["type"].isin(types)]


def _pieces(rows: pd.DataFrame, first: int, last: int) -> dict[str, Any]:
    """Deratings add up, except that those of one ticket are revisions, of which the largest counts."""
    edges = np.unique(np.concatenate([rows["start"], rows["end"], [first, last]]))
    begins, ends = np.searchsorted(edges, rows["start"]), np.searchsorted(edges, rows["end"])
    out = {name: np.zeros(len(edges) - 1, bool) for name in (FORCED, PLANNED)}
    tickets: dict[object, list[tuple[int, int, float]]] = {}
    for n, (a, b, kind, share, ticket) in enumerate(
        zip(begins, ends, rows["type"], rows["share"], rows["ticket"], strict=True)
    ):
        if share == 1:
            out[kind][a:b] = True
        else:
            tickets.setdefault(ticket or n, []).append((a, b, share))
    lost = np.zeros(len(edges) - 1)
    for parts in tickets.values():
        low, high = min(part[0] for part in parts), max(part[1] for part in parts)
        own = np.zeros(high - low)
        for a, b, share in parts:
            own[a - low : b - low] = np.maximum(own[a - low : b - low], share)
        lost[low:high] += own
    status = np.select([out[FORCED], out[PLANNED]], [FORCED, PLANNED], UP)
    lost = np.where((status == UP) & (lost < 1 - 1e-9), lost, 1.0)
    both = out[FORCED] & out[PLANNED]
    return {"start": edges[:-1], "hours": np.diff(edges) / HOUR, "status": status, "lost": lost, "both": both}


def histories(outages: Outages) -> pd.DataFrame:
    """Each named unit's period in pieces, with a `status` and the share of its rating that is `lost`."""
    own = dict(iter(outages.rows.groupby("unit")))
    pieces = (
        pd.DataFrame({"unit": name, **_pieces(own.get(name, outages.rows[:0]), outages.start, outages.end)})
        for name in outages.ratings
    )
    return pd.concat(pieces, ignore_index=True)


def spells_of(outages: Outages) -> pd.DataFrame:
    """The spells of four types: forced and planned, outages and deratings."""
    rows = outages.rows
    return merged(rows.assign(type=rows["type"].where(rows["share"] == 1, rows["type"] + " derating")), "type")


def count_merging(outages: Outages, spells: pd.DataFrame, history: pd.DataFrame) -> None:
    rows, count = outages.rows, outages.tally.count
    text = "Rows merged into another of the same unit and type, which they overlap or touch: {}."
    count("merged_rows", len(rows) - len(spells), text)
    count("forced_outage_rows", len(full(outages, FORCED)))
    count("planned_outage_rows", len(full(outages, PLANNED)), "Rows of planned full outages, kept apart: {}.")
    text = (
        "Rows of deratings, kept apart: {}. They lower capacity and equivalent availability, but not availability. "
        "Where they overlap they add up, to the rating at most; within one ticket only the largest counts."
    )
    count("derating_rows", (rows["share"] < 1).sum(), text)
    text = "Spells still open at the end, censored there (their hours count, but not as a repair): {}."
    count("open_spells", spells["open"].sum(), text)
    text = "Spells already running at the start (their hours in the period count, but not as a new outage): {}."
    count("spells_running_at_start", spells["running"].sum(), text)
    text = "For {} h a unit had both a forced and a planned outage. That time counts once, as forced."
    count("forced_and_planned_hours", history["hours"][history["both"]].sum(), text, "h")
    text = "For {} h deratings add up to a unit's whole rating. It then has no capacity, but no outage is counted."
    count(
        "derated_to_zero_hours", history["hours"][(history["status"] == UP) & (history["lost"] == 1)].sum(), text, "h"
    )
    forced = spells[spells["type"] == FORCED]
    gaps = forced["start"] - forced.groupby("unit")["end"].shift()
    text = (
        "Forced outages that start within a minute of the end of the last, as from 23:59 to 00:00: {}. They count as "
        "new ones. If they only continue it, the failure frequency is too high: make the rows touch."
    )
    count("forced_outages_nearly_touching", (gaps <= MINUTE).sum() if outages.timed else 0, text)
