"""The command `sweep`, and its printout."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import desim
from desim.cli import options, session

if TYPE_CHECKING:
    from desim.results.result import Result

MOST_ROWS = 40


def sweep(
    scenario: options.ScenarioName,
    vary: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUES", help="A range, 'age=1 year..20 years', or a list, 'crews=1,2,3'. Once or twice."),
    ] = None,
    metric: Annotated[
        str | None, Option(metavar="SUBJECT.METRIC", help="What to judge by; default: total.cost, else availability.")
    ] = None,
    points: Annotated[int | None, Option(metavar="N", help="In a range that does not say; default: 9.")] = None,
    tornado: Annotated[bool, Option("--tornado", help="Move each parameter down and up, one at a time.")] = False,
    step: Annotated[str | None, Option(metavar="20%", help="How far a tornado moves each parameter.")] = None,
    method: Annotated[
        str, Option(metavar="auto|exact|simulate", help="auto simulates the horizon, and solves the long run.")
    ] = "auto",
    long_run: Annotated[bool, Option("--long-run", help="Solve for the long run.")] = False,
    settings: options.Settings = None,
    engine: options.Engine = "auto",
    replications: options.Replications = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
    everything: options.Everything = False,
) -> None:
    """Show how the answer moves with one or two parameters, or with each in turn."""
    with session.command(out):
        model = session.load(scenario, settings)
        how: dict[str, Any] = {"metric": metric, "points": points, "tornado": tornado, "step": step, "method": method}
        how |= {"long_run": long_run, "engine": engine, "replications": replications, "seed": seed, "workers": workers}
        with session.progress("points" if method == "exact" or long_run else "replications") as progress:
            result = desim.sweep(model, vary, **how, scheduler=scheduler, progress=progress)
        session.deliver(result, as_json, out, everything)


def show(result: "Result", everything: bool) -> None:
    from desim.cli.tables import console
    from desim.results import sweeps

    console().print("\n".join([*result.about["findings"], sweeps.how(result)]))
    row = sweeps.target(result)[0]
    title = f"{row.subject} {row.metric}" + f", {row.unit}" * bool(row.unit)
    if "tornado" in result.extra:
        _print(title, sweeps.tornado_rows(result), everything)
    else:
        _print(title, sweeps.grid_rows(result), everything)
        _print("Cost per year, by category", sweeps.cost_rows(result), everything)


def _print(title: str, lines: Iterable[list[str]], everything: bool) -> None:
    from desim.cli.tables import console, plain_table

    if not (rows := list(lines)):
        return
    table = plain_table(*rows[0], right=[name for name in rows[0] if name not in ("Parameter", "Verdict", "Note")])
    for row in rows[1 : None if everything else MOST_ROWS + 1]:
        table.add_row(*row)
    console().print(f"\n{title}", table)
    if table.row_count < len(rows) - 1:
        console().print(f"These are the first {MOST_ROWS} of {len(rows) - 1:,} rows; --all prints the rest.")
