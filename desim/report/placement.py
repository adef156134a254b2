"""The page of a plan of switches and upgrades: the recommendation, the evidence, and the assumptions."""

from collections.abc import Iterator
from dataclasses import replace

from desim.report.page import assumptions, equipment
from desim.report.sections import Card, Figures, Part, Prose, Section, Table, document
from desim.report.wording import UNITS, metric_name
from desim.results.placement import amount, choice_rows, figure_rows
from desim.results.result import Result


def page(result: Result) -> str:
    about, scenario = result.about, result.scenario
    settings = replace(result, about={key: value for key, value in about.items() if key != "method"})
    asked = [("Minimize", about["objective"]), *(("Subject to", text) for text in about["subject_to"])]
    sections = [
        Section("Recommendation", list(_recommendation(result))),
        Section("Evidence", list(_evidence(result))),
        Section("Assumptions", [Table(("Question", ""), asked), *assumptions(settings), *equipment(scenario)]),
    ]
    return document(scenario.name or "The best plan", scenario.description, sections)


def _recommendation(result: Result) -> Iterator[Part]:
    first, second, *others = result.about["findings"]
    yield Prose(f"{first} {second}")
    if result.about["feasible"]:
        yield Figures(list(_cards(result)))
    yield from map(Prose, others)


def _cards(result: Result) -> Iterator[Card]:
    weighed = result.extra["choices"]["figure"].iloc[0]
    for name, unit, best, present in result.extra["first_order"].itertuples(index=False):
        if name == "total.investment":
            yield Card("Investment", amount(best), "paid once")
        elif name == weighed:
            unit = UNITS.get(unit, unit)
            yield Card("Saving on the present", amount(present - best), unit, "One fault at a time")
            yield Card(metric_name(name.partition(".")[2]), amount(best), unit, f"At present: {amount(present)}")


def _evidence(result: Result) -> Iterator[Part]:
    for title, table in (("Beside the present plan", figure_rows(result)), ("The plan", choice_rows(result, True))):
        if table:
            columns = [column[:1].upper() + column[1:] for column in table[0]]
            yield Table(columns, table[1:], range(3 if len(columns) > 3 else 1, len(columns)), title)
    yield Prose(f"{result.about['how']} Costs are in the scenario’s currency.")
