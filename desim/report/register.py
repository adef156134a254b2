"""The plots of an asset register: the riskiest assets, and the budget by calendar year."""

from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from desim.model import quantities
from desim.model.faults import refuse, shown, suggest
from desim.model.quantities import spell
from desim.report import style
from desim.results.result import Result

AXES = {"cost": "Spend in the year (not discounted)", "failures": "Failures in the year"}
BANDS = (("p5", "p95", "#d3e3f2", "9 histories in 10"), ("p25", "p75", "#93b9dd", "Half of the histories"))
MARKERS, MOST_ASSETS = "osD^vP*", 200


def plot_risk(result: Result, top: int = 20, ax: Axes | None = None) -> Axes:
    """The `top` assets by their chance of failing by the horizon, with 95 % intervals."""
    table = result.risk[: quantities.whole(top, 1, MOST_ASSETS)]
    if table.empty:
        raise refuse("this result has no chances of failure", "Plot a run, or a log that reaches the horizon.")
    ax = style.axes(ax, 1.0 + 0.21 * len(table))
    ax.hlines(table.index, table["failure_probability_low"], table["failure_probability_high"], style.MUTED, lw=1.1)
    entries: list[tuple[Artist, str]] = []
    for number, (group, rows) in enumerate(table.groupby("group", sort=False)):
        look: dict[str, Any] = {
            "marker": MARKERS[number % len(MARKERS)],
            "color": style.line(number)["color"],
            "markersize": 5,
        }
        (marks,) = ax.plot(rows["failure_probability"], rows.index, linestyle="", clip_on=False, **look)
        entries.append((marks, str(group) or "No group"))
    if table["group"].any():
        style.legend(ax, entries[: len(MARKERS)])
    ax.set_yticks(table.index, [style.literal(style.shortened(name, 28)) for name in table["asset"]])
    ax.set(xlim=(0, min(ax.get_xlim()[1], 1.0)), ylim=(len(table) - 0.5, -0.5))
    ax.tick_params(axis="y", length=0)
    ax.xaxis.set_major_formatter(style.plain_numbers(100))
    ax.grid(axis="x", color=style.GRID)
    part = f"The riskiest {len(table)} of {len(result.risk):,}. " * (len(table) < len(result.risk))
    style.label(
        ax, f"Chance of failing within {spell(result.scenario.horizon)} (%)", note=f"{part}Lines are 95 % intervals."
    )
    return ax


def plot_budget(result: Result, metric: Literal["cost", "failures"] = "cost", ax: Axes | None = None) -> Axes:
    """The fleet's spend or failures in each calendar year: the mean, and the bands in which histories fall."""
    if metric not in AXES:
        raise refuse(f"unknown metric {shown(metric)}", suggest(metric, AXES))
    if result.yearly.empty or (table := result.yearly[result.yearly["metric"] == metric]).empty:
        raise refuse(f"this result has no {metric} by year", "Run a scenario with a 'start' date, of up to 200 years.")
    ax, years = style.axes(ax), table["year"].to_numpy()
    edges = np.append(years, years[-1] + 1) - 0.5
    entries: list[tuple[Artist, str]] = [
        (ax.stairs(table[high], edges, baseline=table[low].to_numpy(), fill=True, color=colour), name)
        for low, high, colour, name in BANDS
    ]
    entries.append((ax.stairs(table["p50"], edges, baseline=None, color=style.BLUE, linewidth=1), "Median"))
    ax.vlines(years, table["low"], table["high"], style.INK, linewidth=0.9)
    for partial, rows in table.groupby("partial"):
        look: dict[str, Any] = {
            "color": style.INK,
            "markerfacecolor": "white" if partial else style.INK,
            "markersize": 4,
        }
        (marks,) = ax.plot(rows["year"], rows["value"], "o", **look)
        entries.append((marks, "Mean, part of a year" if partial else "Mean"))
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.06 * ax.get_ylim()[1]))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter("{x:.0f}")
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=metric == "failures"))
    ax.yaxis.set_major_formatter(style.plain_numbers())
    ax.grid(axis="y", color=style.GRID)
    note = "Bands show how one year may turn out. Whiskers are 95 % intervals of the mean."
    style.label(ax, "Calendar year" if result.scenario.start else "Year of the study", AXES[metric], note)
    style.legend(ax, entries)
    return ax
