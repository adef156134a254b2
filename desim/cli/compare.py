"""The command `compare`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import desim
from desim.cli import options, session
from desim.model.faults import refuse, suggest

if TYPE_CHECKING:
    from desim.model.scenario import Scenario
    from desim.results.result import Result

_POLICY = "One of the scenario's, or a new one, as 'lean: crews=1; oil-test=off'. Repeatable; default: all."


def compare(
    scenario: options.ScenarioName,
    policy: Annotated[list[str] | None, Option(metavar="NAME[: A=1; B=2]", help=_POLICY)] = None,
    baseline: Annotated[str | None, Option(metavar="NAME", help="Default: the scenario as written.")] = None,
    metric: Annotated[str, Option(metavar="SUBJECT.METRIC", help="The figure that decides.")] = "total.cost",
    settings: options.Settings = None,
    engine: options.Engine = "auto",
    replications: options.Replications = None,
    precision: Annotated[
        str | None, Option(metavar="1%", help="Run until the differences are known to this share of the baseline.")
    ] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
    everything: options.Everything = False,
) -> None:
    """Simulate policies on the same random numbers, and say which is best."""
    with session.command(out):
        model = session.load(scenario, settings)
        how: dict[str, Any] = {"engine": engine, "replications": replications, "precision": precision, "seed": seed}
        how |= {"workers": workers, "baseline": baseline, "metric": metric}
        with session.progress() as progress:
            result = desim.compare(
                model, _policies(model, policy) if policy else None, **how, scheduler=scheduler, progress=progress
            )
        session.deliver(result, as_json, out, everything)


def _policies(scenario: "Scenario", texts: list[str]) -> dict[str, Any]:
    known: dict[str, Any] = {"present": {}, **scenario.policies}
    found = {}
    for text in texts:
        if text in known:
            name, policy = text, known[text]
        elif "=" not in text:
            raise refuse(f"unknown policy {text!r}", f"{suggest(text, known)} A new one is written 'NAME: a=1; b=2'.")
        else:
            name, _, changes = text.partition(":") if ":" in text.partition("=")[0] else (text, "", text)
            policy = _policy(scenario, changes)
        if (name := name.strip()) in found:
            raise refuse(f"--policy gives {name!r} twice", "Rename one.")
        found[name] = policy
    return found


def _policy(scenario: "Scenario", changes: str) -> dict[str, Any]:
    values = session.parameters([part for part in changes.split(";") if part.strip()])
    switches = {name: value for name, value in values.items() if isinstance(value, bool) or value in ("on", "off")}
    jobs = {name: value for name, value in switches.items() if name not in scenario.parameters}
    parts = {"parameters": {name: value for name, value in values.items() if name not in jobs}, "jobs": jobs}
    return {key: part for key, part in parts.items() if part}


def show(result: "Result", everything: bool) -> None:
    from desim.cli.tables import console, plain_table
    from desim.model.quantities import spell
    from desim.results import verdicts

    about, table, terminal = result.about, verdicts.beside_differences(result), console()
    figures: dict[Any, Any] = verdicts.headline_rows(result, table)
    if everything:
        figures |= dict(iter(table.groupby(["subject", "metric"], sort=False)))
    for (subject, metric), rows in figures.items():
        unit, each = rows["unit"].iloc[0], ", for one unit" * rows["note"].str.contains("for one unit").any().item()
        columns = (f"{subject} {metric}{f' ({unit})' * bool(unit)}{each}", "value", "95 % interval", "difference")
        shown = plain_table(*columns, "95 % interval", "verdict", right=["value", "difference"])
        for row in rows.itertuples():
            shown.add_row(*verdicts.cells(row, about["baseline"]))
        terminal.print(shown, *verdicts.notes(rows), "", sep="\n")
    terminal.print(
        f"{about['replications']:,} replications of {spell(result.scenario.horizon)} for each policy, on the same "
        f"random numbers (seed {about['seed']}). Verdicts allow for the number of policies.\n\n{about['findings'][0]}"
    )
