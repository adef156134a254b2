"""One history: each unit's states, jobs and failures, and the system's outages."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from desim.model import quantities
from desim.model.rules import CATEGORIES, UP, Rules
from desim.report import style
from desim.report.excerpt import STATE_EVENTS, excerpt_of
from desim.results.result import Result

MOST_NAMED_STATES = 12
MARKS: dict[str, dict[str, Any]] = {
    "Inspection": {"marker": "|", "color": style.MUTED, "markersize": 5},
    "Maintenance": {"marker": "o", "color": "#14694b", "markerfacecolor": "white", "markersize": 4.5},
    "Repair": {"marker": "v", "color": style.INK, "markersize": 4},
    "Failure": {"marker": "X", "color": style.RED, "markeredgecolor": "white", "markersize": 8, "mew": 0.6},
}
DOWN: dict[str, Any] = {"facecolor": style.INK, "edgecolor": style.INK}
Span = tuple[float, float]


def plot_timeline(
    result: Result, replication: int = 0, units: str | Iterable[str] | None = None, ax: Axes | None = None
) -> Axes:
    """One history, counted from 0. `units` are names such as `T` or `T#2`; by default a few of each kind.

    A long or busy history is cut where it would stop being legible, and the plot says so.
    """
    fleet = result.scenario.fleet
    excerpt = excerpt_of(result, replication := quantities.whole(replication), units)
    chosen, events, end = excerpt.units, excerpt.events, excerpt.end
    lanes = [*["system"] * (fleet.system is not None and excerpt.has_outages), *chosen]
    size, unit = style.time_unit(end)
    picture = _Picture(end / size, list(chosen.values()))
    events = events.assign(time=events["time"] / size)
    for row, name in enumerate(lanes):
        picture.add(row, events[events["unit"] == name], chosen.get(name))
    depth = max(len(rules.processes) for rules in chosen.values())
    height = max(len(lanes) * (0.3 + 0.08 * min(depth, 5)), 0.18 * (len(picture.bands) + len(picture.marks)))
    ax = style.axes(ax, 0.9 + height)
    style.legend(ax, picture.draw(ax))
    ax.set_yticks(range(len(lanes)), [style.literal(style.shortened(name, 22)) for name in lanes])
    ax.set(xlim=(0, end / size or 1), ylim=(len(lanes) - 0.5, -0.65))
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.xaxis.set_major_formatter(style.plain_numbers())
    notes = [f"Replication {replication}."]
    notes += [f"{len(chosen)} of {fleet.size:,} units."] * (len(chosen) < fleet.size)
    notes += [f"Only the first {end / size:,.6g} {unit}."] * excerpt.is_cut
    notes += ["One strip for each process."] * (depth > 1)
    notes += ["Brief outages are widened." if excerpt.has_outages else "The records list no outages as such."]
    style.label(ax, f"Time ({unit})", note=" ".join(notes))
    return ax


class _Picture:
    """The shapes of all lanes, gathered under their names in the legend."""

    def __init__(self, end: float, kinds: Sequence[Rules]) -> None:
        self.end = end
        self.bands: dict[str, tuple[dict[str, Any], list[Any]]] = {}
        self.marks: dict[str, list[Span]] = defaultdict(list)
        self._looks = {rules: style.state_looks(rules) for rules in dict.fromkeys(kinds)}
        named = {
            (state.name, str(look))
            for rules, looks in self._looks.items()
            for state, look in zip(rules.states, looks, strict=True)
        }
        states = (state for rules in self._looks for state in rules.states)
        self._order = {f"In {state.name}": place for place, state in enumerate(states)}
        # States go by status alone when they are many, or when one name would need two looks.
        self._by_name = len(named) == len(dict(named)) <= MOST_NAMED_STATES

    def add(self, row: int, events: pd.DataFrame, rules: Rules | None) -> None:
        """A unit's lane, or without `rules` the system's."""
        end = min([self.end, *events.loc[events["event"] == "end", "time"]])
        if rules is None:
            self._band("", style.STATUS_LOOKS[UP], (0, end), (row - 0.2, row + 0.24))
        else:
            self._states(row, events[events["event"].isin(STATE_EVENTS)], rules, end)
            categories = {job.name: CATEGORIES[job.rank].title() for job in rules.jobs}
            for time, job in events.loc[events["event"] == "finish", ["time", "job"]].itertuples(index=False):
                self.marks[categories[job]].append((time, row - 0.36))
        changes = events[events["event"].isin(("down", "up"))]
        for event, span in _spans(changes["event"], changes["time"], end):
            if event == "down":
                self._band("Down", DOWN, span, (row + 0.24, row + 0.36) if rules else (row - 0.2, row + 0.24))
        for time in events.loc[events["event"] == "failure", "time"]:
            self.marks["Failure"].append((time, row + 0.02 if rules else row - 0.36))

    def _states(self, row: int, events: pd.DataFrame, rules: Rules, end: float) -> None:
        numbers = [rules.state_numbers[state] for state in events["state"]]
        depth = 0.44 / len(rules.processes)
        for process in range(len(rules.processes)):
            own = [rules.states[number].process == process for number in numbers]
            top = row - 0.2 + process * depth
            for number, span in _spans(itertools.compress(numbers, own), itertools.compress(events["time"], own), end):
                state = rules.states[number]
                name = state.name if self._by_name else style.STATUS_NAMES[state.status]
                look = self._looks[rules][number] if self._by_name else style.STATUS_LOOKS[state.status]
                self._band(f"In {name}" if self._by_name else name, look, span, (top, top + 0.92 * depth))

    def _band(self, name: str, look: dict[str, Any], x: Span, y: Span) -> None:
        corners = [(x[0], y[0]), (x[1], y[0]), (x[1], y[1]), (x[0], y[1])]
        self.bands.setdefault(name, (look, []))[1].append(corners)

    def draw(self, ax: Axes) -> list[tuple[Artist, str]]:
        entries: list[tuple[Artist, str]] = []
        for name, (look, corners) in sorted(self.bands.items(), key=lambda band: self._order.get(band[0], math.inf)):
            # An outline keeps an outage in sight however brief it is.
            width = 0.7 if look is DOWN or look.get("edgecolor") == style.RED else 0
            ax.add_collection(PolyCollection(corners, linewidth=width, zorder=1 + width, label=f"_{name}", **look))
            entries += [(Patch(linewidth=0, **look), name)] * bool(name)
        for name, look in MARKS.items():
            if name in self.marks:
                (mark,) = ax.plot(
                    *zip(*self.marks[name], strict=True), linestyle="", label=f"_{name}", clip_on=False, **look
                )
                entries.append((mark, name))
        return entries


def _spans(values: Iterable[Any], starts: Iterable[float], end: float) -> Iterator[tuple[Any, Span]]:
    return zip(values, itertools.pairwise([*starts, end]), strict=True)
