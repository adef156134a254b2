"""desim rare"""

from typing import TYPE_CHECKING, Any

import desim
from desim.cli import options, session

if TYPE_CHECKING:
    from desim.results.result import Result


def rare(
    scenario: options.ScenarioName,
    settings: options.Settings = None,
    replications: options.Replications = None,
    precision: options.Precision = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    out: options.Out = None,
    as_json: options.Json = False,
    everything: options.Everything = False,
) -> None:
    """The outages of a redundant system that fails too seldom for 'run' to see."""
    with session.command(out):
        model = session.load(scenario, settings)
        how: dict[str, Any] = {"replications": replications, "precision": precision, "seed": seed, "workers": workers}
        with session.progress() as progress:
            result = desim.rare(model, **how, progress=progress)
        session.deliver(result, as_json, out, everything)


def show(result: "Result", everything: bool) -> None:
    from desim.cli.tables import console, estimate_table, heading, print_notes
    from desim.results.table import estimates_of

    terminal, notes = console(), dict[str, int]()
    terminal.print(result.scenario.name or "Results", style="bold")
    terminal.print(f"{heading(result)}, with failures hastened\n", estimate_table(estimates_of(result.results), notes))
    print_notes(terminal, notes)
