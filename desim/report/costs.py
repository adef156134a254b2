"""What the whole fleet costs in a year, by category."""

import math
from dataclasses import replace

from matplotlib.axes import Axes

from desim.report import style
from desim.results.result import Result
from desim.results.sweeps import COST_PARTS
from desim.results.table import Estimate, estimates_of

CATEGORIES = COST_PARTS | {"cost": "Total"}


def fleet_costs(result: Result) -> list[Estimate]:
    """Each category that can cost anything, then the total. The category's name stands in `metric`."""
    rows = {row.metric: row for row in estimates_of(result.results[result.results["subject"] == "total"])}
    costs = [replace(rows[metric], metric=name) for metric, name in CATEGORIES.items() if metric in rows]
    return [cost for cost in costs if not cost.value == cost.high == 0]


def plot_costs(result: Result, ax: Axes | None = None) -> Axes:
    """The yearly cost of the whole fleet by category, with 95 % intervals where they are known."""
    costs = fleet_costs(result)
    ax = style.axes(ax, 0.9 + 0.32 * len(costs))
    if not costs:
        return style.say_empty(ax, "Nothing in this scenario has a cost.")
    for row, cost in enumerate(costs):
        value = 0.0 if math.isnan(cost.value) else cost.value
        ax.barh(row, value, height=0.62, color="#6f8296" if cost.metric == "Total" else "#9cc2e3")
        if bounded := cost.high > cost.low:
            ax.plot([cost.low, cost.high], [row, row], color=style.INK, linewidth=1.1, marker="|", markersize=7)
        interval = "interval not known" if cost.interval_text == "unknown" else cost.interval_text
        text = f"{cost.value_text} ({interval})" if interval else "not known"
        end = (cost.high if bounded else value, row)
        ax.annotate(text, end, (6, 0), textcoords="offset points", va="center", size=style.SMALL, color=style.INK)
    ax.set_yticks(range(len(costs)), [cost.metric for cost in costs])
    ax.set(xlim=(0, 1.4 * ax.get_xlim()[1]), ylim=(len(costs) - 0.5, -0.5))
    ax.tick_params(axis="y", length=0)
    ax.locator_params(axis="x", nbins=6)
    ax.xaxis.set_major_formatter(style.plain_numbers())
    note = "" if result.about.get("command") == "solve" else "Whiskers are 95 % intervals."
    style.label(ax, "Cost per year, whole fleet (the scenario’s currency)", note=note)
    return ax
