"""The page of a maintenance plan."""

import json
from collections.abc import Iterator
from functools import partial

from matplotlib.axes import Axes

from desim.report import style
from desim.report.sections import Part, Plot, Prose, Section, Table, document
from desim.results.result import Result

INTERVAL = (
    "Preventive work makes the unit as good as new. A repair leaves it as old as it was. "
    "Repairs count inside the interval, and the unit ages through them. Costs play no part in the interval."
)
ACTIONS = (
    "An action is taken when the next look would find too little reliability. It is the one that adds most expected "
    "life for its cost, look by look, so the plan need not be the cheapest that holds the threshold. "
    "Failures are not costed, and costs are not discounted."
)


def page(result: Result) -> str:
    asked = result.about["plan"]
    given = [
        (key, json.dumps(value, ensure_ascii=False).replace('"', ""))
        for key, value in asked.items()
        if key not in ("name", "description")
    ]
    rules = [Prose(text) for key, text in (("intervals", INTERVAL), ("looks", ACTIONS)) if key in result.extra]
    sections = [
        Section("Recommendation", [Prose(text) for text in result.about["findings"]]),
        Section("Evidence", list(_evidence(result))),
        Section("Assumptions", [*rules, Table(("Setting", "Value"), given)]),
    ]
    return document(result.scenario.name or "Maintenance plan", result.scenario.description, sections)


def _evidence(result: Result) -> Iterator[Part]:
    if "intervals" in result.extra:
        yield Plot(partial(_plot_intervals, result), "Availability against the interval")
    if "looks" in result.extra:
        yield Plot(partial(_plot_reliability, result), "Reliability under the plan", "Each step up is an action.")
    yield from tables(result)


def tables(result: Result) -> Iterator[Table]:
    """The looks, and then the actions that were weighed."""
    if "looks" not in result.extra:
        return
    rows = [
        (str(look), f"{days:,.6g}", f"{now:.4f}", f"{without:.4f}", action or "–", f"{cost:,.12g}", f"{after:.4f}")
        for look, days, now, without, action, cost, after in result.extra["looks"].itertuples(index=False)
    ]
    columns = ("Look", "Day", "Reliability", "Next, if left", "Action", "Cost", "Next, as planned")
    yield Table(columns, rows, (0, 1, 2, 3, 5, 6), "The plan")
    weighed = [
        (str(look), action, f"{gain:,.1f}", f"{worth:.5g}", f"{after:.4f}")
        for look, action, gain, worth, after in result.extra["actions"].itertuples(index=False)
    ]
    if weighed:
        headings = ("Look", "Action", "Gain (days)", "Days per unit of cost", "Reliability at the next look")
        yield Table(headings, weighed, (0, 2, 3, 4), "The actions weighed")


def _plot_intervals(result: Result, ax: Axes) -> None:
    ax, curve = style.axes(ax), result.extra["intervals"]
    ax.plot(curve["days"], curve["availability"], **style.line(0))
    if result.about["best"]["interval"]:
        best = (result.estimate("interval", "best").value, result.estimate("interval", "availability").value)
        ax.plot(*best, "o", color=style.INK)
        ax.annotate(f"{best[0]:,.6g} days", best, (0, -16), textcoords="offset points", ha="center", size=style.TEXT)
    ax.yaxis.set_major_formatter(style.plain_numbers(100))
    style.label(ax, "Interval between preventive works (days)", "Availability (%)")


def _plot_reliability(result: Result, ax: Axes) -> None:
    ax, curve = style.axes(ax), result.extra["reliability"]
    (planned,) = ax.plot(curve["days"], curve["reliability"], **style.line(0))
    limit = ax.axhline(result.about["best"]["threshold"], **style.line(1))
    style.legend(ax, [(planned, "As planned"), (limit, "Threshold")])
    style.label(ax, "Time (days)", "Reliability (0 to 1)")
