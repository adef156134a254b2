"""The sections of a fitted event log."""

import re
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from desim.report import style
from desim.report.sections import Plot, Prose, Section, Table
from desim.results.result import Result

MOST_PLOTS = 12
NO_KERNEL = pd.DataFrame(columns=["from"])  # a result leaves out its empty tables
VERDICT = r"(Whether )?([Ss]emi-)?Markov is "
TESTS = {"exponential": "The rate does not vary with age", "previous_state": "The previous state does not matter"}


def _draw(kernel: pd.DataFrame, time_unit: str | None, ax: Axes | None = None) -> Axes:
    ax = style.axes(ax)
    if kernel.empty:
        return style.say_empty(ax, "No state is ever left.")
    entries: list[Any] = []
    for number, ((source, target), part) in enumerate(kernel.groupby(["from", "to"], sort=False)):
        look, time = style.line(number), part["time"]
        ax.fill_between(time, part["low"], part["high"], step="post", color=look["color"], alpha=0.15, linewidth=0)
        (line,) = ax.step([0, *time], [0, *part["value"]], where="post", **look)
        ax.plot(time, part["fitted"], color=look["color"], linewidth=0.7)
        entries.append((line, f"{source} → {target}"))
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    ax.grid(axis="y", color=style.GRID)
    note = "Steps: Aalen-Johansen" + ", with 95 % intervals" * bool(kernel["low"].notna().any())
    note += ". Thin lines: the fitted model" * bool(kernel["fitted"].notna().any())
    style.label(ax, "Time in the state" + f" ({time_unit})" * bool(time_unit), "Chance of having left", f"{note}.")
    style.legend(ax, entries)
    return ax


def plot(result: Result, ax: Axes | None = None) -> Axes:
    """The chance of having left each state for each other, by the time spent in it."""
    return _draw(result.tables.get("kernel", NO_KERNEL), result.about["time_unit"], ax)


def _counts(counts: pd.DataFrame) -> Table:
    rows = [
        [source, "still open (censored)" if pd.isna(target) else target, f"{count:,}", f"{forced:,}"]
        for source, target, count, forced in counts.itertuples(index=False)
    ]
    width = 4 if counts["forced"].any() else 3
    columns = ["From", "To", "Stays", "Ended by a job or a common cause"]
    return Table(columns[:width], [row[:width] for row in rows], (2, 3), "How the stays ended")


def _tests(tests: pd.DataFrame) -> Table:
    rows = [
        [route, TESTS[test], f"{statistic:,.1f}", str(freedom), *(f"{p:.2g}" if p >= 0.001 else "< 0.001" for p in ps)]
        for route, test, statistic, freedom, *ps in tests.itertuples(index=False)
    ]
    return Table(["Transition", "Hypothesis", "χ²", "df", "p", "p, allowing for the others"], rows, (2, 3, 4, 5))


def sections(result: Result) -> list[Section]:
    tables, unit = result.tables, result.about["time_unit"]
    tests = [_tests(tables["tests"])] if "tests" in tables else []
    plots = [
        Plot(partial(_draw, part, unit), f"Leaving {state}")
        for state, part in tables.get("kernel", NO_KERNEL).groupby("from", sort=False)
    ]
    more = [Prose(f"Only the first {MOST_PLOTS} states are plotted.")] * (len(plots) > MOST_PLOTS)
    verdicts = [Prose(text) for text in result.about["findings"] if re.match(VERDICT, text)]
    return [
        Section("Sojourns", [_counts(tables["counts"]), *plots[:MOST_PLOTS], *more]),
        Section("Is Markov enough?", [*verdicts, *tests]),
    ]
