"""The page of an estimate of rare failures."""

from desim.report.page import assumptions, equipment
from desim.report.sections import Figures, Part, Prose, Section, document
from desim.report.wording import card, estimate_table
from desim.results.result import Result
from desim.results.table import estimates_of

HEADLINES = ("unavailability", "failure_frequency", "mean_down_time")
METHOD = (
    "Failures were made to happen more often than they do, and each outage was weighted down to match, so the "
    "figures are those of the model as written. Under each stands its 95 % interval. It shows the error of a "
    "limited number of histories, not any doubt about the assumptions. At these odds, a common cause that the "
    "model leaves out can outweigh all that it includes."
)


def page(result: Result) -> str:
    scenario, rows = result.scenario, estimates_of(result.results)
    headlines: list[Part] = [Prose(METHOD), Figures([card(row) for row in rows if row.metric in HEADLINES], "System")]
    sections = [
        Section("Headline figures", headlines),
        Section("Cautions", [Prose(text[0].upper() + text[1:]) for text in result.about["cautions"]]),
        Section("All results", [estimate_table(rows, "System")]),
        Section("Equipment", list(equipment(scenario))),
        Section("Assumptions", list(assumptions(result))),
    ]
    return document(scenario.name or "Rare failures", scenario.description, sections)
