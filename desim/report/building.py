"""The page of a plan of new units: the recommendation, the evidence, and the assumptions."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes

from desim.report import style
from desim.report.page import assumptions, equipment
from desim.report.sections import Card, Figures, Part, Plot, Prose, Section, Table, document
from desim.report.wording import UNITS, card, metric_name
from desim.results.building import INVESTMENT, asked_figures, choice_rows, figure_rows, plan_rows
from desim.results.optimum import unit_of
from desim.results.placement import amount
from desim.results.result import Result


def page(result: Result) -> str:
    about, scenario = result.about, result.scenario
    settings = replace(result, about={key: value for key, value in about.items() if key != "method"})
    asked = [(about["goal"].capitalize(), about["objective"]), *(("Subject to", text) for text in about["subject_to"])]
    sections = [
        Section("Recommendation", list(_recommendation(result))),
        Section("Evidence", list(_evidence(result))),
        Section("Assumptions", [Table(("Question", ""), asked), *assumptions(settings), *equipment(scenario)]),
    ]
    return document(scenario.name or "What to build", scenario.description, sections)


def _recommendation(result: Result) -> Iterator[Part]:
    first, second, *others = result.about["findings"]
    yield Prose(f"{first} {second}")
    if result.about["feasible"]:
        rows = (result.estimate(*name.split(".", 1)) for name in asked_figures(result))
        spent = Card("Investment", amount(result.estimate("total", "investment").value), "paid once")
        yield Figures([spent, *(card(row, result.about["method"] == "exact") for row in rows)])
    yield from map(Prose, others)


def _evidence(result: Result) -> Iterator[Part]:
    tables = (
        ("The plan", choice_rows(result), 1),
        ("Beside the present system", figure_rows(result), 2),
        ("The best plans tried", plan_rows(result), 1),
    )
    for title, table, first in tables:
        if table:
            columns = [column if "." in column else column.capitalize() for column in table[0]]
            yield Table(columns, table[1:], range(first, len(columns)), title)
    if len(result.extra["trials"]) > 1:
        noisy = result.about["method"] != "exact"
        bars = " Bars are 95 % intervals from the search, which flatters the winner a little." * noisy
        yield Plot(partial(plot_plans, result), "What the money buys", f"Each mark is a plan that was tried.{bars}")
    yield Prose(f"{result.about['how']} Costs are in the scenario’s currency.")


def plot_plans(result: Result, ax: Axes | None = None) -> Axes:
    ax, trials, y = style.axes(ax), result.extra["trials"], asked_figures(result)[0]
    ax.vlines(trials[INVESTMENT], trials[f"{y}.low"], trials[f"{y}.high"], color=style.BLUE, linewidth=0.8)
    marks = (
        (trials[trials["feasible"]], "o", style.BLUE, 4, "Plan tried"),
        (trials[~trials["feasible"]], "x", style.RED, 4, "Not within the limits"),
        (trials[:1], "*", style.INK, 13, "Best" if result.about["feasible"] else "Closest"),
    )
    entries = [
        (ax.plot(own[INVESTMENT], own[y], marker, color=colour, markersize=size)[0], name)
        for own, marker, colour, size, name in marks
        if len(own)
    ]
    if trials[y].min() > 0 and trials[y].max() / trials[y].min() > 30:
        ax.set_yscale("log")
    subject, _, metric = y.partition(".")
    unit = UNITS.get(unit_of(result, y), unit_of(result, y)) or "share"
    style.label(ax, "Investment, currency", f"{metric_name(metric)} ({subject}), {unit}")
    ax.grid(axis="y", color=style.GRID)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(style.plain_numbers())
    style.legend(ax, entries)
    return ax
