"""The command `optimize`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import desim
from desim.cli import options, session

if TYPE_CHECKING:
    from desim.results.result import Result


def optimize(
    scenario: options.ScenarioName,
    vary: Annotated[
        list[str] | None, Option(metavar="NAME=RANGE", help="As 'age=1 year..20 years' or 'kind=a,b'. Repeatable.")
    ] = None,
    minimize: Annotated[str | None, Option(metavar="SUBJECT.METRIC", help="Default: total.cost.")] = None,
    maximize: Annotated[str | None, Option(metavar="SUBJECT.METRIC", help="Such as T.availability.")] = None,
    subject_to: Annotated[
        list[str] | None, Option(metavar="LIMIT", help="As 'T.mttff >= 500 years'. Repeatable.")
    ] = None,
    long_run: Annotated[
        bool | None, Option("--long-run/--over-horizon", help="Which values count; default: over the horizon.")
    ] = None,
    method: Annotated[str | None, Option(metavar="auto|exact|simulate", help="Default: exact if possible.")] = None,
    pareto: Annotated[bool, Option("--pareto", help="Also find the front of cost against reliability.")] = False,
    against: Annotated[str | None, Option(metavar="SUBJECT.METRIC", help="The front's other figure.")] = None,
    effort: Annotated[
        int | None, Option(metavar="N", help="With more plans than this, a genetic search tries this many.")
    ] = None,
    settings: options.Settings = None,
    engine: options.Engine = "auto",
    replications: Annotated[
        int | None, Option("--replications", "-n", help="Of each policy simulated.", rich_help_panel="Simulation")
    ] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
    everything: options.Everything = False,
) -> None:
    """Find the best intervals, counts and choices, within limits."""
    with session.command(out):
        model = session.load(scenario, settings)
        asked: dict[str, Any] = {"minimize": minimize, "maximize": maximize, "subject_to": subject_to or None}
        asked |= {
            "long_run": long_run,
            "method": method,
            "pareto": pareto or None,
            "against": against,
            "effort": effort,
        }
        asked |= {"engine": engine, "replications": replications, "seed": seed, "workers": workers}
        counted = "replications" if model.optimize and model.optimize.places else "policies"
        with session.progress("plans" if model.optimize and model.optimize.build else counted) as progress:
            result = desim.optimize(model, vary, **asked, scheduler=scheduler, progress=progress)
        session.deliver(result, as_json, out, everything)


def show(result: "Result", everything: bool) -> None:
    from desim.cli.tables import console, estimate_table, plain_table, print_notes
    from desim.results import building
    from desim.results.optimum import beside_present, front_rows
    from desim.results.placement import choice_rows, figure_rows, is_placement
    from desim.results.table import estimates_of

    terminal, (first, *others) = console(), result.about["findings"]
    terminal.print(first, style="bold")
    terminal.print(*others, "", sep="\n")
    if is_placement(result):
        tables = {"": figure_rows(result)} | ({"The plan\n": plan} if (plan := choice_rows(result, everything)) else {})
    elif building.is_building(result):
        plans = building.plan_rows(result, everything)
        tables = {"": building.figure_rows(result)} | ({"The plans tried, the best first\n": plans} if plans else {})
    else:
        tables = {"": beside_present(result)}
    if "pareto" in result.tables:
        tables["The Pareto front: no policy tried is better on both figures\n"] = front_rows(result, everything)
    for title, (columns, *rows) in tables.items():
        table = plain_table(*columns)
        for row in rows:
            table.add_row(*row)
        terminal.print(*filter(None, [title]), table, "")
    if everything:
        notes: dict[str, int] = {}
        error = "95 % interval" if "replications" in result.about else "error"
        terminal.print(estimate_table(estimates_of(result.results), notes, error))
        print_notes(terminal, notes)
    terminal.print(result.about["how"])
