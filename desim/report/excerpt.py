"""As much of one history as a timeline can show."""

import itertools
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from desim.model.faults import refuse, shown, suggest
from desim.model.fleet import Fleet
from desim.model.rules import Rules
from desim.report import style
from desim.results.result import Result

USUAL_UNITS, MOST_UNITS = 16, 64
MOST_EACH, MOST_DRAWN, MOST_READ = 250, 3000, 400_000  # events: of one unit, of all shown, and of the log
STATE_EVENTS = ("begin", "transition", "result")
OUTAGE_EVENTS = ("down", "up", "failure")
DRAWN = (*STATE_EVENTS, *OUTAGE_EVENTS, "finish", "end")


@dataclass(frozen=True)
class Excerpt:
    units: dict[str, Rules]
    events: pd.DataFrame
    end: float  # hours
    is_cut: bool
    has_outages: bool  # field records need not list them


def excerpt_of(result: Result, replication: int, units: str | Iterable[str] | None) -> Excerpt:
    fleet, frames = result.scenario.fleet, _frames(result, replication)
    if (first := next(frames, None)) is None:
        raise refuse(f"the log has no replication {replication}", "Choose an earlier one.")
    present = set(first["unit"].dropna().drop_duplicates().map(_text))
    numbers = _usual(fleet, present) if units is None else _named(fleet, units)
    if not numbers:
        raise refuse("there are no units to plot", "Name at least one.")
    chosen = {fleet.unit_names[number]: fleet.entry_of[number].rules for number in numbers}
    events, reached, finished = _read(itertools.chain([first], frames), [*chosen, "system"])
    later = events[events["time"] > 0]
    crowded = [*later.groupby("unit")["time"].nth(MOST_EACH), *later["time"].iloc[MOST_DRAWN : MOST_DRAWN + 1]]
    end = min([reached, *crowded])
    if is_cut := end < reached or not finished:
        end = _rounded_down(end)
    has_outages = result.about.get("command") == "run" or "system" in present or first["event"].eq("down").any()
    return Excerpt(chosen, events[events["time"] <= end], end, bool(is_cut), bool(has_outages))


def _usual(fleet: Fleet, present: Collection[str]) -> list[int]:
    """The first copy of each entry or group, then the second, and so on."""
    copies: dict[str, list[int]] = {}
    for entry in fleet.entries:
        copies.setdefault(entry.group or entry.name, []).extend(
            u for u in entry.copies if fleet.unit_names[u] in present
        )
    turns = (unit for turn in itertools.zip_longest(*copies.values()) for unit in turn if unit is not None)
    return sorted(itertools.islice(turns, USUAL_UNITS))


def _named(fleet: Fleet, units: str | Iterable[str]) -> list[int]:
    numbers: list[int] = []
    for name in [units] if isinstance(units, str) else units:
        if name not in fleet.by_name and name not in fleet.groups and name not in fleet.unit_names:
            raise refuse(f"unknown unit {shown(name)}", suggest(name, [*fleet.by_name, *fleet.unit_names]))
        numbers += fleet.units_named(name)
    return numbers[:MOST_UNITS]


def _frames(result: Result, replication: int) -> Iterator[pd.DataFrame]:
    """The pieces of one replication's log. Field records may name their histories, so these go by position."""
    if result.log is None:
        raise refuse("this result has no event log", "Plot the result of a run.")
    if replication >= (count := result.about.get("replications", result.log.kept)):
        raise refuse(f"there is no replication {replication}", f"Choose from 0 to {count - 1}.")
    seen: dict[Any, None] = {}
    for frame in result.log.frames(replication + 1):
        names = frame["replication"] if "replication" in frame else pd.Series(0, frame.index)
        seen |= dict.fromkeys(names.unique())
        if len(seen) > replication:
            yield frame[names == list(seen)[replication]]


def _read(frames: Iterable[pd.DataFrame], names: list[str]) -> tuple[pd.DataFrame, float, bool]:
    """The events of these units until there are enough, the time reached, and whether the history ends there."""
    pieces, read, reached, finished = [], 0, 0.0, False
    for frame in frames:
        drawn = frame[frame["event"].isin(DRAWN)].reindex(columns=["time", "unit", "event", "state", "job"])
        drawn = drawn.assign(time=pd.to_numeric(drawn["time"]), unit=drawn["unit"].map(_text))
        pieces.append(drawn[drawn["unit"].isin(names)].astype(object))
        read, reached = read + len(frame), max(reached, drawn["time"].max())
        finished = finished or bool(drawn["event"].eq("end").any())
        if reached > 0 and (read >= MOST_READ or sum(map(len, pieces)) > MOST_DRAWN):
            break
    events = pd.concat(pieces, ignore_index=True).astype({"time": float}).sort_values("time", kind="stable")
    return events.assign(state=events["state"].map(_text), job=events["job"].map(_text)), reached, finished


def _text(name: object) -> str:
    """pandas reads the name '1' back as a number."""
    return f"{name:.0f}" if isinstance(name, float) and name.is_integer() else str(name)


def _rounded_down(hours: float) -> float:
    """To two digits, in the unit of its axis."""
    size, _ = style.time_unit(hours)
    step = size * 10.0 ** (int(f"{hours / size:e}".partition("e")[2]) - 1)
    return hours // step * step
