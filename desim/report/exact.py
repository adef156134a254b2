"""What exact solutions add to a page: the capacity distribution, the verdict and the cost of shortcuts."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from desim.model.faults import refuse
from desim.report import style
from desim.report.curves import plot_validation, subjects_with_both
from desim.report.sections import Part, Plot, Prose, Table
from desim.report.wording import UNITS, metric_name
from desim.results.comparisons import changes, checks, error_name, method, question
from desim.results.result import Result
from desim.results.table import Estimate

MOST_ROWS, MOST_LEVELS, MOST_PLOTTED = 200, 30, 2


def plot_capacity(result: Result, ax: Axes | None = None) -> Axes:
    """The chance that a solved system's capacity is at or below each level, on a log scale."""
    if "capacity" not in result.tables:
        raise refuse("this result has no capacity distribution", "Solve a system whose units have capacities.")
    ax, levels = style.axes(ax), result.tables["capacity"].sort_values("capacity")
    levels = levels[levels["probability"] > 0]
    below = np.cumsum(levels["probability"].to_numpy())
    marker = "o" if len(levels) <= MOST_LEVELS else ""
    ax.step(levels["capacity"], below, where="post", marker=marker, markersize=4, **style.line(0))
    ax.set(yscale="log", ylim=(max(below[0], 1e-12) / 2, 1.5))
    ax.xaxis.set_major_formatter(style.plain_numbers())
    ax.grid(axis="y", color=style.GRID)
    style.label(ax, "Capacity (MW)", "Chance of this much or less", f"{question(result)}.")
    return ax


def capacity(result: Result) -> Iterator[Part]:
    if "capacity" in result.tables:
        yield Plot(partial(plot_capacity, result), "Capacity of the system", "capacity.csv has every level.")
        if len(levels := result.tables["capacity"]) <= MOST_LEVELS:
            rows = [
                (f"{mw:,.12g}", f"{p:.6g}") for mw, p in zip(levels["capacity"], levels["probability"], strict=True)
            ]
            yield Table(("Capacity (MW)", "Probability"), rows)


def validation(result: Result) -> Iterator[Part]:
    if "verdict" not in result.results:
        return
    yield Prose(result.about["verdict"])
    yield Prose(
        f"{question(result)}. Exact method: {method(result)}. z is the gap in standard errors. The verdict allows for "
        "the number of figures, so one in twenty may lie outside its interval. Agreement shows that the two methods "
        "read the model alike, not that the model fits the equipment."
    )
    for curve in ("availability", "reliability"):
        if not (subjects := subjects_with_both(result, curve)):
            yield Prose(f"There is no exact {curve} curve for this model over this horizon.")
        for subject in subjects[:MOST_PLOTTED]:
            yield Plot(partial(plot_validation, result, curve, subject), f"{curve.capitalize()} of {subject}")
    rows = [
        (row.subject, _figure(row), row.value_text, row.interval_text, exact, z, word)
        for row, exact, z, word in checks(result.results)
        if not (row.value == row.high == 0 and word != "differs")
    ]
    rows.sort(key=lambda row: row[-1] not in ("differs", "inconclusive"))
    columns = ("Subject", "Figure", "Simulated", "95 % interval", "Exact", "z", "Verdict")
    yield Table(columns, rows[:MOST_ROWS], (2, 3, 4, 5), "Every figure")
    if len(rows) > MOST_ROWS:
        yield Prose(f"These are {MOST_ROWS} of {len(rows):,} rows, with any gaps first. results.csv has them all.")


def shortcuts(result: Result) -> Iterator[Part]:
    for name, meaning in result.about.get("shortcut_notes", {}).items():
        table = result.extra["shortcuts"]
        table = table[table["shortcut"] == name]
        columns = ("Subject", "Figure", "As written", "With shortcut", "Change", "Relative", error_name(table), "Note")
        rows = [
            (row.subject, _figure(row), before, after, row.value_text, percent, row.interval_text, row.note)
            for row, before, after, percent in changes(table, result.about.get("question", "over the horizon"))
        ]
        yield Prose(f"{name.capitalize()}. {meaning}")
        if rows:
            yield Table(columns, rows[-MOST_ROWS:], (2, 3, 4, 5, 6))
        if len(rows) > MOST_ROWS:
            yield Prose(f"These are the last {MOST_ROWS} of {len(rows):,} rows. shortcuts.csv has them all.")


def _figure(row: Estimate) -> str:
    return ", ".join(filter(None, (metric_name(row.metric), UNITS.get(row.unit, row.unit))))
