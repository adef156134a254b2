"""The verb `rare`."""

from dataclasses import replace

from desim.files.scenarios import Location, as_scenario
from desim.model import limits
from desim.model.faults import Fault, warn
from desim.model.scenario import Scenario
from desim.results.result import Result
from desim.results.table import Estimate, no_curves, table_of
from desim.simulation.rare.scope import refusals, seldom_seen
from desim.simulation.rare.tally import Tally
from desim.simulation.rare.trees import Forest
from desim.simulation.sampling import Progress
from desim.simulation.workers import cores
from desim.studies.precision import next_target, relative_error
from desim.studies.run import checked_options

FIRST_LOOK = 200  # replications
MOST_STEPS = 200_000_000  # in search of a precision, unless `replications` allows more: a few minutes
MOST_NAMED = 5


def _extend(forest: Forest, tally: Tally, target: int, workers: int, progress: Progress | None) -> None:
    for tree in forest.batches(tally.replications, target, workers):
        tally.add(tree)
        if progress:
            progress(tally.replications, target)


def _needed(tally: Tally, precision: float) -> int:
    """Replications for the unavailability to reach the precision, with an interval that can be trusted."""
    row, done = next(row for row in tally.estimates() if row.metric == "unavailability"), tally.replications
    if row.note:
        return 4 * done
    return next_target(done, relative_error(row), precision)


def _cautions(forest: Forest, tally: Tally, rows: list[Estimate]) -> list[Fault]:
    faults = []
    if doubtful := [row.metric for row in rows if row.note and row.value > 0 and row.metric != "availability"]:
        cause = f"too few replications carry {', '.join(doubtful)} for the interval to be trusted"
        faults.append(Fault(cause, "Raise --replications, or ask for a --precision."))
    if missed := list(seldom_seen(forest.nursery, tally.seen)):
        named = "; ".join(missed[:MOST_NAMED]) + f"; and {len(missed) - MOST_NAMED:,} more" * (len(missed) > MOST_NAMED)
        cause = f"the figures may miss outages that need what was seldom or never met: {named}"
        faults.append(Fault(cause, "Raise --replications, or check with desim solve."))
        note = f"may miss outages that need {missed[0]}{', among others' * (len(missed) > 1)}"
        rows[:] = [replace(row, note="; ".join(filter(None, [row.note, note]))) for row in rows]
    return faults


def rare(
    scenario: Scenario | Location,
    *,
    replications: int | None = None,
    precision: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Estimate the outages of a system that fails too seldom for `run` to see, by importance sampling.

    With `precision` (0.1 or "10%"), run until the unavailability reaches it, and at most `replications` times.
    """
    precision, workers, _ = checked_options(precision, workers, None)
    scenario = as_scenario(scenario).with_settings(replications=replications, seed=seed)
    if faults := list(refusals(scenario)):
        raise scenario.source.error(*faults)
    forest, tally, workers = Forest(scenario), Tally(scenario), workers or cores()
    most = scenario.replications
    if precision and replications is None:
        most = max(min(int(MOST_STEPS / forest.steps_each), limits.REPLICATIONS), FIRST_LOOK)
    target = FIRST_LOOK if precision else most
    while tally.replications < min(target, most):
        _extend(forest, tally, min(target, most), workers, progress)
        target = _needed(tally, precision) if precision else most
    rows, done = list(tally.estimates()), tally.replications
    faults = _cautions(forest, tally, rows)
    if precision and target > done:
        cause = f"the unavailability has not reached a precision of {100 * precision:g}% in {done:,} replications"
        faults.append(Fault(cause, "Allow more with --replications."))
    warn(faults)
    about = {"command": "rare", "replications": done, "seed": scenario.seed, "cautions": list(map(str, faults))}
    curves = no_curves()
    return Result(scenario.with_settings(replications=done), table_of(rows), curves, about)
