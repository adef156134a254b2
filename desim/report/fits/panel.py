"""The report's sections on a fit to inspection records."""

import math
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from desim.report import style
from desim.report.sections import Plot, Prose, Section, Table
from desim.results.result import Result

CAPTION = (
    "Points are observed and lines expected. Stages are shares of the working units visited at about that time; "
    "failure is the share of all units, by Kaplan-Meier. Hollow points rest on fewer than 30 records. "
    "A steady gap suggests that the rates change with age."
)
FEW = 30


def _time_label(result: Result) -> str:
    unit = result.about.get("time_unit")
    return "Time since the first record" + (f" ({unit})" if unit else "")


def plot(result: Result, ax: Axes | None = None) -> Axes:
    """Observed against expected prevalence."""
    ax = style.axes(ax)
    if "prevalence" not in result.tables:
        return style.say_empty(ax, "No working unit was visited twice.")
    entries = []
    for number, ((state, among), rows) in enumerate(
        result.tables["prevalence"].groupby(["state", "among"], sort=False)
    ):
        look: dict[str, Any] = style.line(number) | ({"color": style.RED} if among == "units" else {})
        (line,) = ax.plot(rows["time"], 100 * rows["expected"], marker="_" if len(rows) == 1 else "", **look)
        faces = [look["color"] if count >= FEW else "white" for count in rows["count"]]
        ax.scatter(rows["time"], 100 * rows["observed"], s=22, facecolors=faces, edgecolors=look["color"], zorder=3)
        entries.append((line, f"{state} (of {among})"))
    ax.set(xlim=(0, None), ylim=(-3, 103))
    ax.grid(axis="y", color=style.GRID)
    style.label(ax, _time_label(result), "Share (%)", "Points: observed. Lines: expected.")
    style.legend(ax, entries)
    return ax


def _rate(value: float) -> str:
    return "unknown" if math.isnan(value) else f"{value:.3g}"


def sections(result: Result) -> list[Section]:
    rates = [
        (label, f"{seen:,}", _rate(rate), _rate(dated))
        for label, seen, rate, dated in result.tables["rates"].itertuples(index=False)
    ]
    why = Prose("A change happens before the visit that finds it, and some are never seen. The fit allows for both.")
    heads = ("Transition", "Seen between records", "Fitted rate", "If dated at the visit (biased)")
    found = [Section("Why changes are not dated at the visit", [why, Table(heads, rates, (1, 2, 3))])]
    if "prevalence" in result.tables:
        rows = [
            (f"{time:,.4g}", state, f"{count:,} {among}", f"{100 * observed:.1f}", f"{100 * expected:.1f}")
            for time, state, among, count, observed, expected in result.tables["prevalence"].itertuples(index=False)
        ]
        table = Table((_time_label(result), "State", "Based on", "Observed (%)", "Expected (%)"), rows, (0, 2, 3, 4))
        found.append(Section("Observed and expected", [Plot(partial(plot, result), "Prevalence", CAPTION), table]))
    return found
