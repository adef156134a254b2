"""desim effects"""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import desim
from desim.cli import options, session

if TYPE_CHECKING:
    from desim.results.result import Result

MOST_ROWS, MOST_LOADS = 30, 12  # without --all


def effects(
    scenario: options.ScenarioName,
    settings: options.Settings = None,
    pairs: Annotated[int, Option(metavar="N", help="Take in pairs of outages if at most N units can be out.")] = 100,
    out: options.Out = None,
    as_json: options.Json = False,
    everything: options.Everything = False,
) -> None:
    """Each failure mode of a network, with the devices that trip and the loads that are lost."""
    with session.command(out):
        session.deliver(desim.effects(session.load(scenario, settings), pairs=pairs), as_json, out, everything)


def show(result: "Result", everything: bool) -> None:
    from desim.cli.tables import console, plain_table, print_notes
    from desim.report import effects as report
    from desim.report.network import load_table
    from desim.report.sections import Table
    from desim.results.table import estimates_of
    from desim.studies.effects import FIRST

    terminal, notes, most = console(), dict[str, int](), None if everything else MOST_ROWS

    def print_table(part: Table, about: str) -> None:
        names = [name.lower().replace("mwh", "MWh") for name in part.columns]
        table = plain_table(*names, right=[names[number] for number in part.numeric])
        for cells in part.rows:
            table.add_row(*cells)
        terminal.print(part.title, style="bold")
        terminal.print(about + "\n", table, "")

    first = f"A {FIRST}."
    print_table(report.effect_table(result, most), f"{first} Loads that are not named keep their supply.")
    if len(result.extra["classes"]):
        print_table(report.class_table(result, most, totals_only=not everything), report.ABOUT_CLASSES)
    print_table(load_table(result, len(result.results) if everything else MOST_LOADS, report.figure), first)
    rows = []
    for row in estimates_of(result.results[result.results["subject"] == "system"]):
        mark = f" [{notes.setdefault(text, len(notes) + 1)}]" if (text := report.remark(row)) else ""
        rows.append((row.metric, report.figure(row), row.unit, FIRST + mark))
    title = result.scenario.name or "Results"
    print_table(Table(("system", "value", "unit", "method"), rows, (1,), title), result.about["approximation"])
    for text in (*result.about["cautions"], *["--all or --out gives every row and class."] * (not everything)):
        terminal.print(text)
    print_notes(terminal, notes)
