"""desim sample"""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import desim
from desim.cli import options, session

if TYPE_CHECKING:
    from desim.results.result import Result

MOST_RUNGS = 8  # without --all


def sample(
    scenario: options.ScenarioName,
    settings: options.Settings = None,
    method: Annotated[str, Option(metavar="plain|lhs|discrete-lhs", help="lhs is the Latin hypercube.")] = "lhs",
    samples: Annotated[int, Option(metavar="N", help="States in each batch.")] = 50_000,
    batches: Annotated[int | None, Option(metavar="N", help="Default: 20; with --precision, the most.")] = None,
    precision: Annotated[str | None, Option(metavar="1%", help="Go on until LOLP and the energy reach this.")] = None,
    seed: Annotated[int | None, Option(help="Replaces the scenario's.")] = None,
    out: options.Out = None,
    as_json: options.Json = False,
    everything: options.Everything = False,
) -> None:
    """Long-run shortfalls from sampled states, for a system too large to solve."""
    with session.command(out):
        model = session.load(scenario, settings)
        how: dict[str, Any] = {"method": method, "samples": samples, "batches": batches, "precision": precision}
        with session.progress("batches") as progress:
            result = desim.sample(model, **how, seed=seed, progress=progress)
        session.deliver(result, as_json, out, everything)


def show(result: "Result", everything: bool) -> None:
    from desim.cli.tables import console, estimate_table, plain_table, print_loads, print_notes
    from desim.results import sampled
    from desim.results.table import estimates_of

    terminal, notes, system = console(), dict[str, int](), result.scenario.system
    if rungs := sampled.shortfalls(result):
        table = plain_table("shortfall above, MW", "probability", "95 % interval", right=["shortfall above, MW"])
        for above, row in rungs if everything else [rungs[0], *rungs[1:][1 - MOST_RUNGS :]]:
            mark = f" [{notes.setdefault(row.note, len(notes) + 1)}]" if row.note else ""
            table.add_row(above, row.value_text, row.interval_text + mark)
        terminal.print(table, "")
    if system and system.network and not everything:
        print_loads(terminal, result, list(system.network.loads))
    rows = [row for row in estimates_of(result.results) if everything or row.subject == "system"]
    customers = (loads := result.scenario.fleet.loads) and loads.has_customers
    rows = [row for row in rows if everything or row.metric not in ("saidi", "asai") or customers]
    terminal.print(result.scenario.name or "Results", style="bold")
    terminal.print(sampled.heading(result) + "\n", estimate_table(rows, notes), "")
    if len(rows) < len(result.results):
        terminal.print(f"These are {len(rows)} of {len(result.results):,} rows; --all or --out gives the rest.")
    terminal.print(result.about["limits"])
    print_notes(terminal, notes)
