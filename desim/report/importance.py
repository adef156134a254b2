"""What a solution says of the system's weak points: the units that matter most, and the minimal cut sets."""

from collections.abc import Iterator
from functools import partial

from matplotlib.axes import Axes

from desim.model.faults import refuse
from desim.report import style
from desim.report.sections import Part, Plot, Prose, Table
from desim.results import importance
from desim.results.comparisons import question
from desim.results.result import Result

MOST_BARS, MOST_ROWS = 15, 30
AXES = {
    "cost_saved": "Cost of lost supply that a perfect unit would save, per year",
    "energy_saved": "Energy not supplied that a perfect unit would save (MWh a year)",
    "saidi_saved": "SAIDI that a perfect unit would save (h a year)",
    "criticality": "Share of the system’s down time that a perfect unit would save",
}


def plot_importance(result: Result, ax: Axes | None = None) -> Axes:
    """The units of a solved system that matter most, by what each would save if it were never down."""
    if "importance" not in result.tables:
        raise refuse("this result ranks no units", "Solve a network or a structure, in the long run or at a time.")
    table = result.tables["importance"]
    measure, top = next(name for name in AXES if name in table), table[:MOST_BARS]
    ax, values = style.axes(ax, 1.0 + 0.28 * len(top)), top[measure].fillna(0.0)
    bars = ax.barh(range(len(top)), values, height=0.62, color="#9cc2e3")
    ax.bar_label(bars, list(map(importance.number, top[measure])), padding=4, size=style.SMALL, color=style.INK)
    ax.set_yticks(range(len(top)), [style.literal(style.shortened(name, 28)) for name in top["unit"]])
    ax.set_ylim(len(top) - 0.5, -0.5)
    ax.margins(x=0.12)
    ax.tick_params(axis="y", length=0)
    shown = f" The first {len(top)} of {len(table):,} units." * (len(top) < len(table))
    style.label(ax, AXES[measure], note=f"{question(result)}.{shown}")
    return ax


def weak_points(result: Result) -> Iterator[Part]:
    if "importance" in result.tables:
        caption = "Each bar is for that unit alone. Units that back each other up share a saving, so bars do not add."
        yield Plot(partial(plot_importance, result), "The units that matter most", caption)
        title, columns, rows = importance.units(result, MOST_ROWS)
        yield Table(columns, rows, range(1, len(columns)), title)
        yield Prose(
            "Birnbaum is the chance that the unit decides whether the system is up. Criticality is the share of the "
            "system’s down time that would go if the unit were never down."
        )
    if "cut_sets" in result.tables:
        title, columns, rows = importance.cut_sets(result, MOST_ROWS)
        yield Table(columns, rows, range(2, len(columns)), title)
        yield Prose(
            "A load is lost while all the units of one of its cut sets are down. The share is of that load’s down "
            "time; cut sets overlap, so the shares may add up to more than 100 %."
        )
    yield from map(Prose, importance.notes(result))
