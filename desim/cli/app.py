"""The commands."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import desim
from desim.cli import options, session, sweep
from desim.cli.compare import compare
from desim.cli.effects import effects
from desim.cli.optimize import optimize
from desim.cli.plan import plan
from desim.cli.rare import rare
from desim.cli.sample import sample
from desim.model.faults import Fault, refuse, warn

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _version(asked: bool) -> None:
    if asked:
        print(f"desim {desim.__version__}")
        raise typer.Exit


@app.callback()
def _root(version: Annotated[bool, Option("--version", callback=_version, help="Print the version.")] = False) -> None:
    """Decide how to inspect, maintain and replace power equipment. Try: desim run transformer-fleet"""


def run(
    scenario: options.ScenarioName,
    settings: options.Settings = None,
    engine: options.Engine = "auto",
    replications: options.Replications = None,
    precision: options.Precision = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    events: Annotated[int | None, Option(metavar="N", help="Keep the log of N replications.")] = None,
    log: Annotated[Path | None, Option(metavar="FILE", help="Write the event log to a .csv or .parquet file.")] = None,
    shortcuts: options.Shortcuts = False,
    uncertainty: Annotated[
        bool, Option("--uncertainty", help="Also show how far the doubt in fitted values moves the figures.")
    ] = False,
    out: options.Out = None,
    resume: Annotated[bool, Option("--resume", help="Go on with the run that was broken off in --out.")] = False,
    as_json: options.Json = False,
    everything: options.Everything = False,
) -> None:
    """Simulate a scenario: availability, MTTFF and costs, each with its interval."""
    with session.command(), session.keeping(out, resume, as_json, log) as checkpoint:
        model = session.load(scenario, settings)
        if log is not None:
            from desim.files.logs import check_log_destination

            if not (checkpoint and checkpoint.finished):
                check_log_destination(log)
        elif events and out is None:
            warn([Fault("the log that --events keeps is not written anywhere", "Add --out DIR or --log FILE.")])
        how: dict[str, Any] = {"engine": engine, "replications": replications, "precision": precision, "seed": seed}
        with session.progress() as progress:
            how |= {"workers": workers, "events": events, "shortcuts": shortcuts, "uncertainty": uncertainty}
            result = desim.run(model, **how, scheduler=scheduler, out=checkpoint, resume=resume, progress=progress)
        session.deliver(result, as_json, out, everything)
        if not uncertainty and any(component.uncertainty for component in model.components.values()):
            session.say("These intervals take the fitted values as true; --uncertainty shows the error of the fit.")
        if log is not None:
            session.say(f"Wrote {desim.save_events(result, log)}.")
        if (out or log) and events is None and result.log and result.log.kept < result.about["replications"]:
            session.say(f"The log holds the first {result.log.kept:,} replications; --events N keeps more.")


def solve(
    scenario: options.ScenarioName,
    settings: options.Settings = None,
    at: Annotated[str | None, Option(metavar="TIME", help="Values at this time, such as '744 h'.")] = None,
    over_horizon: Annotated[bool, Option("--over-horizon", help="The averages that 'run' estimates.")] = False,
    shortcuts: options.Shortcuts = False,
    out: options.Out = None,
    as_json: options.Json = False,
    everything: options.Everything = False,
) -> None:
    """Solve a scenario exactly: the long run and MTTFF, unless asked otherwise."""
    with session.command(out):
        model = session.load(scenario, settings)
        result = desim.solve(model, at=at, over_horizon=over_horizon, curves=out is not None, shortcuts=shortcuts)
        session.deliver(result, as_json, out, everything)


def validate(
    scenario: options.ScenarioName,
    settings: options.Settings = None,
    engine: options.Engine = "auto",
    replications: options.Replications = None,
    precision: options.Precision = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    refit: Annotated[bool, Option("--fit", help="Fit the simulated log, and set it beside the true model.")] = False,
    out: options.Out = None,
    as_json: options.Json = False,
    everything: options.Everything = False,
) -> None:
    """Simulate beside the exact solution. Exits with 1 if they disagree."""
    with session.command(out):
        model = session.load(scenario, settings)
        how: dict[str, Any] = {"engine": engine, "replications": replications, "precision": precision, "seed": seed}
        with session.progress() as progress:
            result = desim.validate(model, fit=refit, **how, workers=workers, scheduler=scheduler, progress=progress)
        session.deliver(result, as_json, out, everything)
    if not result.about["agrees"]:
        raise typer.Exit(session.DISAGREEMENT)


def analyze(
    log: Annotated[str, Argument(metavar="LOG", help="A Parquet, CSV or Excel file, or a result folder.")],
    scenario: Annotated[
        str | None, Option("--scenario", metavar="SCENARIO", help="What the states and jobs of field records mean.")
    ] = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    period: Annotated[str | None, Option(metavar="FROM,TO", help="Of an outage list; default: its span.")] = None,
    total: Annotated[int | None, Option(metavar="N", help="Units in all, with those that had no outage.")] = None,
    durations: Annotated[str | None, Option(metavar="HOURS,...", help="Thresholds of an outage's length.")] = None,
    frequencies: Annotated[str | None, Option(metavar="N,...", help="Thresholds for causes, a unit-year.")] = None,
    decimal: options.Decimal = None,
    dates: options.Dates = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    out: options.Out = None,
    as_json: options.Json = False,
    everything: options.Everything = False,
) -> None:
    """The same metrics from an event log, simulated or real, or from an outage list."""
    with session.command(out):
        if settings and scenario is None:
            raise refuse("--set cannot change what a log has recorded", "Use it with --scenario, or with run.")
        model = None if scenario is None else session.load(scenario, settings)
        reading: dict[str, Any] = {"decimal": decimal, "dates": dates, "encoding": encoding, "sheet": sheet}
        reading |= {"columns": columns, "time_unit": time_unit, "period": period, "total": total}
        result = desim.analyze(log, model, durations=durations, frequencies=frequencies, **reading)
        short_list = result.is_of_records and len(result.results) <= 200  # a dozen units are shown whole
        session.deliver(result, as_json, out, everything or short_list)


def fit(
    records: Annotated[str, Argument(metavar="RECORDS", help="A CSV, Excel or Parquet file, or a result folder.")],
    dist: Annotated[str | None, Option(metavar="FAMILY", help="Fit this family; default: rank all by AIC.")] = None,
    kind: Annotated[str | None, Option(metavar="NAME", help="Of the records; default: told by the columns.")] = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    group: Annotated[str | None, Option(metavar="HEADER", help="Fit each value of this column apart.")] = None,
    covariates: Annotated[list[str] | None, Option(metavar="HEADER,...", help="Columns that move the scale.")] = None,
    failed: Annotated[list[str] | None, Option(metavar="STATE,...", help="The states that are failures.")] = None,
    form: Annotated[str | None, Option(metavar="clocks|branches", help="Of a semi-Markov model.")] = None,
    transitions: Annotated[list[str] | None, Option(metavar="A->B,...", help="Those that can happen.")] = None,
    unit: Annotated[str | None, Option(metavar="NAME", help="The one to fit, in records of several.")] = None,
    total: Annotated[int | None, Option(metavar="N", help="Units in all, where survivors have no row.")] = None,
    period: Annotated[str | None, Option(metavar="FROM,TO", help="The dates of observation.")] = None,
    seed: Annotated[int, Option(help="Of the resampling.")] = 0,
    decimal: options.Decimal = None,
    dates: options.Dates = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    out: options.Out = None,
    as_json: options.Json = False,
    everything: options.Everything = False,
) -> None:
    """Turn lifetimes, event logs, inspection records or outage lists into a component."""
    with session.command(out):
        given: dict[str, Any] = {"kind": kind, "columns": columns, "time_unit": time_unit, "dist": dist, "group": group}
        given |= {"covariates": covariates, "failed": failed, "form": form, "transitions": transitions, "unit": unit}
        given |= {"total": total, "period": period, "seed": seed}
        given |= {"decimal": decimal, "dates": dates, "encoding": encoding, "sheet": sheet}
        result = desim.fit(records, **given)
        session.deliver(result, as_json, out, everything)
        if result.fitted is not None:
            session.say(f"Run it with: desim run {out / 'component.yaml'}" if out else "--out DIR saves the component.")


def check(scenario: options.ScenarioName, settings: options.Settings = None, as_json: options.Json = False) -> None:
    """Find every fault in a scenario, without running it."""
    with session.command() as warnings:
        model = desim.check(session.load(scenario, settings))
        counts = {"units": model.fleet.size, "crews": len(model.crews), "spares": len(model.spares)}
        if as_json:
            session.print_json({"ok": True, "name": model.name, **counts, "warnings": warnings})
        else:
            contents = ", ".join(f"{name}: {count:,}" for name, count in {**counts, "warnings": len(warnings)}.items())
            print(f"{scenario} is sound ({contents}).")


def examples(as_json: options.Json = False) -> None:
    """List the bundled scenarios and components."""
    with session.command():
        found = [{"kind": item.kind, "name": item.name, "title": item.title} for item in desim.examples()]
        if as_json:
            session.print_json({"examples": found})
            return
        from desim.cli.tables import console, plain_table

        table = plain_table("kind", "name", "title")
        for item in found:
            table.add_row(*item.values())
        console().print(table, "\nRun a scenario with 'desim run NAME', or copy either kind with 'desim init NAME'.")


def init(
    name: Annotated[str, Argument(metavar="NAME", help="A bundled scenario or component.")] = "transformer-fleet",
    destination: Annotated[Path | None, Argument(metavar="FILE", help="Default: NAME.yaml, here.")] = None,
    out: Annotated[Path | None, Option("--out", metavar="DIR", help="The folder to copy it into.")] = None,
    as_json: options.Json = False,
) -> None:
    """Copy a bundled scenario or component out to edit."""
    with session.command():
        path = desim.init(name, (out or Path()) / (destination or ""))
        if as_json:
            session.print_json({"path": str(path)})
        else:
            print(f"Wrote {path}.")


def schema(as_json: Annotated[bool, Option("--json", hidden=True)] = True) -> None:
    """Print the JSON Schema of a scenario or component file, for editors."""
    session.print_json(desim.schema())


_PANELS: dict[str, list[Callable[..., None]]] = {
    "Figures": [run, solve, validate, rare, sample, effects],
    "Decisions": [compare, sweep.sweep, optimize, plan],
    "Records": [fit, analyze],
    "Files": [examples, init, check, schema],
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)
