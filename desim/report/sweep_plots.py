"""Curves, heat maps, stacked costs and tornadoes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from desim.model.faults import refuse
from desim.report import style
from desim.report.wording import UNITS, metric_name
from desim.results import sweeps
from desim.results.result import Result
from desim.results.table import Estimate, estimates_of

MOST_TICKS, MOST_LABELLED, MOST_BARS = 12, 12, 25
FILLS = (  # in the order of COST_PARTS
    ("#e3eef8", ""),
    ("#9cc2e3", "//"),
    ("#d9776b", ""),
    ("#fde3c4", ".."),
    ("#b5d9c8", "xx"),
    ("#c9c9c9", "\\\\"),
    ("#f2c879", "--"),
    ("#c9b8dd", "++"),
    ("#e8a9a0", "||"),
)
STAR: dict[str, Any] = {"marker": "*", "ms": 14, "color": style.INK, "mec": "white", "ls": "", "zorder": 4}
RING: dict[str, Any] = {"marker": "o", "ms": 8, "mfc": "white", "mec": style.INK, "ls": "", "zorder": 3}


def plot_sweep(result: Result, metric: str | None = None, ax: Axes | None = None, *, split: bool = False) -> Axes:
    """A sweep's curve with its band, its heat map if two parameters vary, or its tornado.

    `metric`, as "T.mttff", draws another figure of a grid. `split` draws the cost by category instead; with two
    parameters, along the first, at the best value of the second.
    """
    if result.about.get("command") != "sweep":
        raise refuse("this result is not a sweep", "Give the result of desim.sweep.")
    if "tornado" in result.extra:
        if metric or split:
            raise refuse("a tornado holds the changes of one metric", "Give the metric to desim.sweep.")
        return _tornado(result, ax)
    if split:
        return _split(result, style.axes(ax))
    subject, _, name = (metric or "").partition(".")
    rows = sweeps.series(result, subject, name) if metric else sweeps.target(result)
    if all(math.isnan(row.value) for row in rows):
        return style.say_empty(style.axes(ax), style.literal(f"Not known at any point: {rows[0].note}"))
    return _curve(result, rows, style.axes(ax)) if len(result.about["vary"]) == 1 else _heat(result, rows, ax)


def figure_name(row: Estimate) -> str:
    unit = UNITS.get(row.unit, row.unit) or ("currency" if "cost" in row.metric else "share, 0 to 1")
    unit = "currency per year" if row.unit == "per year" and "cost" in row.metric else unit
    return f"{metric_name(row.metric)}, {row.subject} ({unit})"


def _axis_name(axis: Mapping[str, Any]) -> str:
    return str(axis["name"]) + f" ({UNITS.get(axis['unit'], axis['unit'])})" * bool(axis["unit"])


def _ticks(axis: Mapping[str, Any]) -> tuple[range, list[str]]:
    texts = [f"{float(f'{x:.4g}'):,.12g}" for x in axis["numbers"]] or [str(value) for value in axis["values"]]
    places = range(0, len(texts), math.ceil(len(texts) / MOST_TICKS))
    return places, [style.literal(style.shortened(texts[place], 20)) for place in places]


def _marks(result: Result, row: Estimate, ax: Axes, x: Any, y: Any, **legend: Any) -> None:
    """Single out the best point and its equals, on the plot of the figure that they were judged by."""
    if (row.subject, row.metric) == (result.about["subject"], result.about["metric"]):
        verdicts, entries = result.extra["differences"]["verdict"].to_numpy(), []
        for verdict, look in ((sweeps.BEST, STAR), (sweeps.TIED, RING)):
            if (chosen := verdicts == verdict).any():
                entries.append((ax.plot(x[chosen], y[chosen], **look)[0], verdict.capitalize()))
        if entries:
            style.legend(ax, entries, **legend)


def _along(ax: Axes, axis: Mapping[str, Any]) -> Any:
    """Set the x axis up for a parameter, and give the places of its values."""
    if not axis["numbers"]:
        ax.set_xticks(*_ticks(axis))
        return np.arange(len(axis["values"]))
    if axis["log"]:
        ax.set_xscale("log")
        wide = max(axis["numbers"]) > 1000 * min(axis["numbers"])
        ax.xaxis.set(major_locator=LogLocator(subs=(1,) if wide else (1, 2, 5)), minor_formatter=NullFormatter())
    elif all(float(x).is_integer() for x in axis["numbers"]):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.xaxis.set_major_formatter(style.plain_numbers())
    return np.array(axis["numbers"])


def _curve(result: Result, rows: Sequence[Estimate], ax: Axes) -> Axes:
    axis = result.about["vary"][0]
    x = _along(ax, axis)
    value, low, high = np.array([(row.value, row.low, row.high) for row in rows]).T
    if axis["numbers"]:
        order = np.argsort(x)
        ax.fill_between(x[order], low[order], high[order], color=style.BLUE, alpha=0.2, linewidth=0)
        ax.plot(x[order], value[order], marker=".", **style.line(0))
    else:
        ax.vlines(x, low, high, color=style.BLUE)
        ax.plot(x, value, "o", color=style.BLUE)
    note = "" if sweeps.is_solved(result) else "With 95 % intervals. Differences between points are often known better."
    if (bounds := np.array([row.is_lower_bound for row in rows])).any():
        ax.plot(x[bounds], value[bounds], "^", color=style.INK)
        note += " Triangles are lower bounds."
    _marks(result, rows[0], ax, x, value)
    ax.grid(color=style.GRID)
    ax.yaxis.set_major_formatter(style.plain_numbers())
    style.label(ax, _axis_name(axis), figure_name(rows[0]).replace(" (", "\n("), note)
    return ax


def _heat(result: Result, rows: Sequence[Estimate], ax: Axes | None) -> Axes:
    across, up = result.about["vary"]
    shape = len(across["values"]), len(up["values"])
    ax = style.axes(ax, 1.8 + 0.36 * min(max(shape[1], 4), 12))
    values = np.array([row.value for row in rows]).reshape(shape)
    mesh = ax.pcolormesh(np.arange(shape[0]), np.arange(shape[1]), values.T, cmap="Blues", shading="nearest")
    bar = ax.figure.colorbar(mesh, ax=ax, format=style.plain_numbers())
    bar.set_label(style.literal(figure_name(rows[0]).replace(" (", "\n(")), size=style.TEXT)
    bar.ax.tick_params(labelsize=style.TEXT)
    x, y = np.indices(shape).reshape(2, -1)
    if labelled := max(shape) <= MOST_LABELLED:
        for column, line, row in zip(x, y, rows, strict=True):
            colour = "white" if np.asarray(mesh.norm(np.array(row.value))) > 0.6 else style.INK
            ax.text(column, line - 0.15, row.value_text, ha="center", va="center", size=7, color=colour)
    _marks(result, rows[0], ax, x, y + 0.22 * labelled, loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    ax.set_xticks(*_ticks(across))
    ax.set_yticks(*_ticks(up))
    style.label(ax, _axis_name(across), _axis_name(up))
    return ax


def _split(result: Result, ax: Axes) -> Axes:
    if not (parts := sweeps.cost_parts(result)):
        return style.say_empty(ax, "Nothing in this scenario has a cost.")
    axis, *others = result.about["vary"]
    line, note = slice(None), ""
    for other in others:
        held = (result.about["best"] or {}).get(other["name"], other["values"][0])
        line, note = slice(other["values"].index(held), None, len(other["values"])), f"At {other['name']} = {held}. "
    x, base, entries = np.arange(len(axis["values"])), np.zeros(len(axis["values"])), []
    for name, rows in parts.items():
        colour, hatch = FILLS[list(sweeps.COST_PARTS.values()).index(name) % len(FILLS)]
        look: dict[str, Any] = {"facecolor": colour, "hatch": hatch, "edgecolor": style.MUTED, "linewidth": 0.5}
        heights = np.array([row.value for row in rows[line]])
        ax.bar(x, heights, 0.7, base, **look)
        base = base + heights
        entries.append((Patch(**look), name))
    totals = sweeps.series(result, "total", "cost")[line]
    ax.vlines(x, [row.low for row in totals], [row.high for row in totals], color=style.INK, linewidth=1.4)
    ax.set_xticks(*_ticks(axis))
    ax.yaxis.set_major_formatter(style.plain_numbers())
    style.legend(ax, entries[::-1])
    note += "" if sweeps.is_solved(result) else "Whiskers are 95 % intervals of the total."
    style.label(ax, _axis_name(axis), "Cost, whole fleet\n(currency per year)", note)
    return ax


def _tornado(result: Result, ax: Axes | None) -> Axes:
    table = result.extra["tornado"]
    every = list(dict.fromkeys(table["parameter"]))
    names, table = every[:MOST_BARS], table[table["parameter"].isin(every[:MOST_BARS])]
    ax = style.axes(ax, 1.2 + 0.45 * len(names))
    looks: dict[str, dict[str, Any]] = {
        "low": {"facecolor": "#e3eef8", "edgecolor": style.BLUE, "hatch": "///"},
        "high": {"facecolor": "#6f9fca", "edgecolor": style.BLUE},
    }
    for (name, side, setting), row in zip(
        table[["parameter", "side", "setting"]].to_numpy(), estimates_of(table), strict=True
    ):
        y, known = names.index(name) + (0.2 if side == "high" else -0.2), not math.isnan(row.value)
        ax.barh(y, row.value if known else 0, 0.38, linewidth=0.6, **looks[side])
        if bounded := row.high > row.low:
            ax.plot([row.low, row.high], [y, y], color=style.INK, linewidth=1.1, marker="|", markersize=5)
        left = row.value < 0
        end = (row.low if left else row.high) if bounded else row.value if known else 0
        text = style.literal(style.shortened(str(setting), 24)) + ": not known" * (not known)
        place: dict[str, Any] = {"textcoords": "offset points", "ha": "right" if left else "left", "va": "center"}
        ax.annotate(text, (end, y), (-4 if left else 4, 0), size=style.SMALL, color=style.INK, **place)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.22)
    ax.set_yticks(range(len(names)), [style.literal(style.shortened(name, 30)) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.locator_params(axis="x", nbins=6)
    ax.xaxis.set_major_formatter(style.plain_numbers())
    style.legend(ax, [(Patch(**look), f"{side.capitalize()} value") for side, look in looks.items()])
    note = "" if sweeps.is_solved(result) else "Whiskers are paired 95 % intervals. "
    note += f"The largest {MOST_BARS} of {len(every)}." * (len(every) > MOST_BARS)
    style.label(ax, f"Change in: {figure_name(sweeps.target(result)[0])}", note=note)
    return ax
