"""desim plan"""

from typing import TYPE_CHECKING, Annotated

from typer import Argument

import desim
from desim.cli import options, session

if TYPE_CHECKING:
    from desim.results.result import Result


def plan(
    file: Annotated[str, Argument(metavar="PLAN", help="A YAML file: a life, with down times or actions.")],
    settings: options.Settings = None,
    out: options.Out = None,
    as_json: options.Json = False,
    everything: options.Everything = False,
) -> None:
    """The interval of greatest availability, and the actions that keep to a reliability threshold."""
    with session.command(out):
        session.deliver(desim.plan(file, **session.parameters(settings)), as_json, out, everything)


def show(result: "Result", everything: bool) -> None:
    from desim.cli.tables import console, plain_table
    from desim.report.plan import tables

    terminal = console()
    for text in result.about["findings"]:
        terminal.print(text.replace(". ", ".\n"), end="\n\n", soft_wrap=True)
    for part in list(tables(result))[: None if everything else 1]:
        table = plain_table(*part.columns, right=[part.columns[number] for number in part.numeric])
        for row in part.rows:
            table.add_row(*row)
        terminal.print(table, "")
