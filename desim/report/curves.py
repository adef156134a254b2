"""Availability, reliability and the chance of each state, over time."""

from collections.abc import Iterable, Sequence
from typing import Literal

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from desim.model.faults import refuse, shown, suggest
from desim.model.quantities import YEAR
from desim.report import style
from desim.results.result import Result

MOST_SUBJECTS, MOST_STATES = 6, 12
AXES = {"availability": "Chance of being up (%)", "reliability": "Chance of no failure yet (%)"}


def plot_curve(
    result: Result,
    curve: Literal["availability", "reliability"] = "availability",
    subjects: str | Iterable[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A curve with its 95 % band for each of `subjects`: by default the system and the first few units or groups."""
    if curve not in AXES:
        raise refuse(f"unknown curve {shown(curve)}", suggest(curve, AXES))
    table = _curves(result)
    table = table[table["curve"] == curve]
    known, part = list(table["subject"].unique()), ""
    if subjects is None:
        names = known[:MOST_SUBJECTS]
        total = len({e.group or e.name for e in result.scenario.fleet.entries if e.copies}) + ("system" in known)
        part = f"The first {len(names)} of {total:,} subjects." * (total > len(names))
    else:
        names = [subjects] if isinstance(subjects, str) else list(subjects)
    _check(names, known, f"{curve} curve")
    return _draw(result, [(name, table[table["subject"] == name]) for name in names], AXES[curve], part, ax)


def plot_states(result: Result, subject: str | None = None, ax: Axes | None = None) -> Axes:
    """The chance that one unit of `subject` (by default the first) is in each state, with 95 % bands."""
    table = _curves(result)
    known = subjects_with_states(result)
    names = known[:1] if subject is None else [subject]
    _check(names, known, "state curves")
    table = table[(table["subject"] == names[0]) & table["curve"].str.startswith("in.")]
    means = table.groupby("curve", sort=False)["value"].mean()
    kept = means.index[means.index.isin(means.nlargest(MOST_STATES).index)]
    part = f" The {len(kept)} likeliest of {len(means)} states." * (len(kept) < len(means))
    lines = [(name.removeprefix("in."), table[table["curve"] == name]) for name in kept]
    return _draw(result, lines, "Chance of being in the state (%)", f"Unit {style.shortened(names[0], 28)}.{part}", ax)


def plot_validation(
    result: Result, curve: str = "availability", subject: str | None = None, ax: Axes | None = None
) -> Axes:
    """A validation's simulated curve, with its 95 % band, beside the exact one. `curve` may also be `in.STATE`."""
    table = _curves(result)
    exact = table[table["curve"].str.startswith("exact.")]
    if exact.empty:
        raise refuse("this result has no exact curves beside simulated ones", "Plot the result of desim.validate.")
    if curve not in (names := list(exact["curve"].str.removeprefix("exact.").unique())):
        raise refuse(f"there is no exact curve {shown(curve)}", suggest(curve, names))
    known = subjects_with_both(result, curve)
    _check(chosen := known[:1] if subject is None else [subject], known, f"exact {curve} curve")
    own = table[table["subject"] == chosen[0]]
    solved = own[own["curve"] == f"exact.{curve}"]
    lines = [("Simulated", own[own["curve"] == curve]), ("Exact", solved)]
    name = AXES.get(curve, f"Chance of being in {curve.removeprefix('in.')} (%)")
    return _draw(result, lines, name, f"{style.shortened(chosen[0], 28)}.", ax)


def subjects_with_both(result: Result, curve: str) -> list[str]:
    """Those with a simulated curve of this name, and an exact one."""
    table = result.curves
    simulated, exact = (table.loc[table["curve"] == name, "subject"].unique() for name in (curve, f"exact.{curve}"))
    return [subject for subject in simulated if subject in exact]


def subjects_with_states(result: Result) -> list[str]:
    table = result.curves
    return [] if table.empty else list(table.loc[table["curve"].str.startswith("in."), "subject"].unique())


def _curves(result: Result) -> pd.DataFrame:
    if result.curves.empty:
        raise refuse("this result has no curves", "Plot the result of a run, or solve with curves=True.")
    return result.curves


def _check(names: Sequence[str], known: Sequence[str], what: str) -> None:
    if not names:
        raise refuse(f"there is no subject with {what} to plot", suggest("", known))
    for name in names:
        if name not in known:
            raise refuse(f"the result has no {what} for {shown(name)}", suggest(name, known))


def _draw(result: Result, lines: Sequence[tuple[str, pd.DataFrame]], name: str, part: str, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    end = max(rows["time"].max() for _, rows in lines) * YEAR
    size, unit = style.time_unit(end)
    entries: list[tuple[Artist, str]] = []
    for number, (subject, rows) in enumerate(lines):
        look, time = style.line(number), rows["time"] * YEAR / size
        ax.fill_between(time, rows["low"], rows["high"], color=look["color"], alpha=0.16, linewidth=0)
        entries.append((ax.plot(time, rows["value"], label=style.literal(subject), **look)[0], subject))
    if 0 < result.scenario.warmup < end:
        mark = ax.axvline(result.scenario.warmup / size, color=style.MUTED, linewidth=0.8, linestyle=(0, (2, 3)))
        entries.append((mark, "End of warm-up"))
    low, high = ax.get_ylim()
    margin = 0.02 * (min(high, 1) - max(low, 0))
    ax.set(xlim=(0, end / size), ylim=(max(low, -margin), min(high, 1 + margin)))
    ax.xaxis.set_major_formatter(style.plain_numbers())
    ax.yaxis.set_major_formatter(style.plain_numbers(100))
    ax.grid(axis="y", color=style.GRID)
    banded = any((rows["high"] > rows["low"]).any() for _, rows in lines)
    solved = result.about.get("command") == "solve"
    bands = "Bands are the numerical error." if solved else "Bands are 95 % intervals at each time."
    style.label(ax, f"Time ({unit})", name, f"{part} {bands * banded}".strip())
    style.legend(ax, entries, handlelength=3)
    return ax
