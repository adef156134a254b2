"""The page of a table of failure modes and effects."""

import math
from dataclasses import replace
from functools import partial

import pandas as pd

from desim.exact.effects.classes import CLASSES
from desim.report.network import MOST_LISTED, load_table, plot_hours, scheme
from desim.report.page import assumptions, equipment
from desim.report.sections import Figures, Part, Plot, Prose, Section, Table, document
from desim.report.wording import card
from desim.results.result import Result
from desim.results.table import Estimate, estimates_of
from desim.studies.effects import FIRST, SIMULATED

MOST_ROWS, MOST_NAMED = 300, 6
ABOUT_CLASSES = (
    "A second-order approximation: it adds stuck devices and pairs of outages. One event counts again at each stage, "
    "so the totals can overstate how often 'desim run' loses load. Planned work alone is left out."
)


def figure(row: Estimate) -> str:
    """With all its digits, unless the sum has a random error."""
    return (row if SIMULATED in row.note else replace(row, low=row.value, high=row.value)).value_text


def remark(row: Estimate) -> str:
    return row.note.removeprefix(FIRST).removeprefix("; ")


def _few(names: str) -> str:
    listed = names.split(", ")
    return names if len(listed) <= MOST_NAMED else f"{', '.join(listed[:3])} and {len(listed) - 3:,} more"


def _title(title: str, shown: int, table: pd.DataFrame) -> str:
    return title if shown == len(table) else f"{title}: the first {shown:,} of {len(table):,} rows"


def effect_table(result: Result, most: int | None) -> Table:
    table, rows, last = result.extra["effects"], [], None
    for row in table[:most].itertuples(index=False):
        mode = f"{row.mode.partition(',')[0]}, {_few(row.stuck)} stuck" if row.stuck else row.mode
        head = (row.unit, mode + f" ({row.cause})" * (not row.stuck), f"{row.rate:.4g}", _few(row.trips))
        effect = (row.effect, f"{row.hours:.4g}" if row.loads else "", _few(row.loads))
        rows.append((*(head if row[:6] != last else [""] * len(head)), *effect))
        last = row[:6]
    columns = ("Unit", "Mode", "Per year", "Trips", "Effect", "Hours", "Loads")
    return Table(columns, rows, (2, 5), _title("Failure modes and effects", len(rows), table))


def class_table(result: Result, most: int | None, totals_only: bool = False) -> Table:
    table = result.extra["classes"]
    table = table[table["class"] == "total"] if totals_only else table
    rows = [
        (f"{lost:,}", name, f"{chance:.3e}", f"{rate:.4g}", f"{hours:.4g}", CLASSES.get(name, "all classes"))
        for lost, name, chance, rate, hours, _ in table[:most].itertuples(index=False)
    ]
    columns = ("Loads lost", "Class", "Probability", "Per year", "Hours", "Meaning")
    return Table(columns, rows, (0, 2, 3, 4), _title("Exactly so many loads lost", len(rows), table))


def page(result: Result) -> str:
    scenario, rows = result.scenario, estimates_of(result.results[result.results["subject"] == "system"])
    cards = [
        replace(card(row), value=figure(row), interval=FIRST.capitalize(), note=remark(row))
        for row in rows
        if not math.isnan(row.value)
    ]
    loads: list[Part] = [
        scheme(scenario),
        load_table(result, MOST_LISTED, figure),
        Prose("Each figure is a first-order approximation. Planned outages count. results.csv has every load point."),
        Plot(partial(plot_hours, result), "Hours without supply"),
    ]
    about_effects = "Rates are per year in service, and hours are means. Loads that are not named keep their supply."
    effects: list[Part] = [
        Prose(f"{about_effects} effects.csv has every row and name."),
        effect_table(result, MOST_ROWS),
    ]
    classes: list[Part] = [Prose(f"{ABOUT_CLASSES} classes.csv has every row."), class_table(result, MOST_ROWS)]
    sections = [
        Section("Headline figures", [Prose(result.about["approximation"]), Figures(cards, "System")]),
        Section("Cautions", [Prose(text) for text in result.about["cautions"]]),
        Section("Network", loads),
        Section("One failure at a time", effects),
        Section("Contingencies by class", classes if len(result.extra["classes"]) else []),
        Section("Equipment", list(equipment(scenario))),
        Section("Assumptions", list(assumptions(result))),
    ]
    return document(scenario.name or "Failure modes and effects", scenario.description, sections)
