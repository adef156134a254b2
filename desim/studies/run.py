"""The verb `run`."""

from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import desim
from desim.files.scenarios import Location, as_scenario
from desim.model import limits, quantities
from desim.model.faults import Fault, refuse, shown, suggest
from desim.model.scenario import Scenario
from desim.model.spec import collecting, raise_any, without_collection
from desim.results.result import EventSource, Result
from desim.results.table import table_of
from desim.simulation.cluster import Scheduler, using
from desim.simulation.engines import ENGINES, Engine
from desim.simulation.sampling import Progress, Sampler
from desim.simulation.workers import cores, working
from desim.studies.precision import Aim, run_to
from desim.studies.resuming import Checkpoint, Work
from desim.studies.shortcuts import with_shortcuts
from desim.studies.uncertainty import variants, with_uncertainty

EngineName = Literal["auto", "simpy", "fast"]
USUAL_LOG = 100_000  # events that are kept unless the caller says otherwise
MOST_WORKERS = 1024


def check_engine(name: str) -> None:
    if name not in ("auto", *ENGINES):
        raise refuse(f"unknown engine {shown(name)}", suggest(name, ["auto", *ENGINES]))


def engine_for(scenario: Scenario, name: str) -> Engine:
    check_engine(name)
    return ENGINES["fast" if name == "auto" else name](scenario)


def _share(value: Any) -> float:
    with suppress(ValueError, TypeError):
        if 0 < (share := quantities.share(value) if str(value).strip().endswith("%") else float(value)) < 1:
            return share
    raise refuse(f"{shown(value)} is not between 0 and 100 %", "Write a percentage such as 1%.")


def checked_options(precision: Any, workers: Any, events: Any) -> tuple[float | None, int | None, int | None]:
    faults: list[Fault] = []
    with collecting(faults, "precision"):
        precision = None if precision is None else _share(precision)
    with collecting(faults, "workers"):
        workers = None if workers is None else quantities.whole(workers, 1, MOST_WORKERS)
    with collecting(faults, "events"):
        events = None if events is None else quantities.whole(events)
    raise_any(faults)
    return precision, workers, events


def result_of(scenario: Scenario, sampler: Sampler, events: int | None = None) -> Result:
    summary = sampler.summary
    usual = max(int(USUAL_LOG / (sampler.events_each + 3 * scenario.fleet.size)), 1)
    about = {
        "command": "run",
        "engine": sampler.engine.name,
        "replications": summary.replications,
        "seed": scenario.seed,
    }
    log = EventSource(sampler.frames, min(usual if events is None else events, summary.replications))
    return Result(scenario, table_of(summary.estimates()), summary.curves(), about, log, summary.yearly())


def _simulated(
    sampler: Sampler, aim: Aim, precision: float | None, most: int | None, progress: Progress | None
) -> Scenario:
    """The scenario with the settings that rerun to the same numbers."""
    runner = sampler.engine
    with working(runner, sampler.workers) as submit:
        if precision:
            searched = run_to(sampler, aim, precision, most, submit, progress)
            done = sampler.summary.replications
            runner.scenario = runner.scenario.with_settings(replications=done, mttff_replications=searched)
        else:
            sampler.extend(runner.scenario.replications, submit, progress)
    return runner.scenario


@without_collection()
def run(
    scenario: Scenario | Location,
    *,
    engine: EngineName = "auto",
    replications: int | None = None,
    precision: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    events: int | None = None,
    shortcuts: bool = False,
    uncertainty: bool = False,
    out: Location | Checkpoint | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Simulate a scenario.

    With `precision` (0.01 or "1%"), run until the headline metrics reach it, and at most `replications` times.
    `scheduler` is a Dask address or client, or any executor, to simulate on.
    `events` is the number of replications in the result's log. `progress(done, planned)` hears of each batch.
    `shortcuts` adds a table of what exponential times and inspection by true state would change.
    `uncertainty` adds a table of how far the doubt in fitted parameters moves each figure.
    `out` is a folder to save the result in. Finished batches are kept until then, and `resume` goes on from them.
    """
    if resume and out is None:
        raise refuse("--resume needs the folder of the run", "Add --out DIR, as when it was started.")
    precision, workers, events = checked_options(precision, workers, events)
    scenario = as_scenario(scenario).with_settings(replications=replications, seed=seed)
    drawn = variants(scenario) if uncertainty else None  # first, because it refuses quickly
    runner = engine_for(scenario, engine)
    with ExitStack() as stack:
        # The command brings its own checkpoint, which it holds until it has printed and written everything.
        kept = out if out is None or isinstance(out, Checkpoint) else stack.enter_context(Checkpoint(out, resume))
        slots = stack.enter_context(using(scheduler))
        workers = workers or slots or (cores() if runner.name == "fast" else 1)
        sampler = Sampler(runner, workers, limits.REPLICATIONS if precision else scenario.mttff_replications)
        work, stamp = Work(sampler.summary, sampler.search), {}
        if kept:
            options = {"--precision": precision, "the most replications": precision and replications}
            stamp["fingerprint"] = kept.begin(work, scenario, options, (events, shortcuts, uncertainty))
            sampler.step = kept.step
        scenario = _simulated(sampler, work.aim, precision, replications, progress)
        if kept:
            kept.catch_up()
        result = result_of(scenario, sampler, events)
        result = replace(result, about={**result.about, **stamp})
        if drawn is not None:
            again = partial(run, engine=engine, workers=workers, events=0)
            result = with_uncertainty(result, drawn, again, progress, work.draws, sampler.step)
        if shortcuts:
            result = with_shortcuts(result, engine=engine, workers=workers, progress=progress)
        if kept and kept is not out:
            desim.save(result, kept.folder)
    return result
