"""The verb `sample`."""

import math
from typing import Any, Literal

from desim.exact.graph import Unsolvable
from desim.exact.sampling.sampler import METHODS, Sampler
from desim.exact.sampling.tally import FEW_NOTE, Tally
from desim.files.scenarios import Location, as_scenario
from desim.model import quantities
from desim.model.faults import Fault, refuse, shown, suggest, warn
from desim.model.scenario import Scenario
from desim.model.spec import collecting, raise_any
from desim.results.result import Result
from desim.results.table import Estimate, no_curves, table_of
from desim.simulation.sampling import Progress
from desim.studies.precision import next_target, relative_error
from desim.studies.run import checked_options

SAMPLES, BATCHES = 50_000, 20
MOST_SAMPLES, MOST_BATCHES = 100_000_000, 100_000
MOST_STATES = 100_000_000  # in search of a precision, unless `batches` allows more
LIMITS = "States have no order in time, so there is no frequency or duration of shortfalls; desim run gives those."


def _check(method: str, samples: int, batches: int | None) -> tuple[int, int | None]:
    if not isinstance(method, str) or method not in METHODS:
        raise refuse(f"unknown method {shown(method)}", suggest(method, METHODS))
    faults: list[Fault] = []
    with collecting(faults, "samples"):
        samples = quantities.whole(samples, 2, MOST_SAMPLES)
    with collecting(faults, "batches"):
        batches = None if batches is None else quantities.whole(batches, 2, MOST_BATCHES)
    raise_any(faults)
    return samples, batches


def _sampler(scenario: Scenario, method: str) -> Sampler:
    if scenario.system is None:
        raise scenario.source.error(Fault("there is no system whose states could be sampled", "Add 'system'."))
    try:
        return Sampler(scenario, method)
    except Unsolvable as why:
        cause = f"the states cannot be sampled: {why.cause}"
        raise scenario.source.error(Fault(cause, why.faults[0].mend, why.key)) from None


def _headlines(tally: Tally) -> list[Estimate]:
    wanted = ("availability", "energy_not_supplied")
    return [row for row in tally.estimates() if row.subject == "system" and row.metric in wanted]


def _is_scarce(row: Estimate) -> bool:
    return row.note == FEW_NOTE or (math.isnan(row.stderr) and row.value == (row.metric == "availability"))


def _needed(tally: Tally, precision: float) -> int:
    """The batches for the chance and the size of a shortfall to reach the precision."""
    rows, done = _headlines(tally), tally.batches
    if any(map(_is_scarce, rows)):
        return 4 * done
    return next_target(done, max(map(relative_error, rows)), precision)


def sample(
    scenario: Scenario | Location,
    *,
    method: Literal["plain", "lhs", "discrete-lhs"] = "lhs",
    samples: int = SAMPLES,
    batches: int | None = None,
    precision: float | str | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Estimate a system's long-run shortfalls from `batches` (20) independent batches of `samples` states each.

    With `precision` (0.01 or "1%"), add batches until LOLP and the energy not supplied reach it, and at most `batches`.
    The table `shortfall` has the chance of lacking more than so many MW. There is no frequency or duration.
    """
    precision, (samples, batches) = checked_options(precision, None, None)[0], _check(method, samples, batches)
    scenario = as_scenario(scenario).with_settings(seed=seed)
    sampler, tally = _sampler(scenario, method), Tally(scenario.fleet, samples)
    most = batches or (min(max(MOST_STATES // samples, BATCHES), MOST_BATCHES) if precision else BATCHES)
    target = BATCHES if precision else most
    while tally.batches < (planned := min(target, most)):
        for number in range(tally.batches, planned):
            tally.add(sampler.batch(number, samples))
            if progress:
                progress(number + 1, planned)
        target = _needed(tally, precision) if precision else most
    faults, done = [], tally.batches
    if any(map(_is_scarce, _headlines(tally))):
        cause = f"few or none of the {done * samples:,} states had a shortfall"
        faults.append(Fault(cause, "Raise --samples, or try desim solve or desim rare."))
    if precision and target > done:
        cause = f"the shortfall has not reached a precision of {100 * precision:g}% in {done:,} batches"
        faults.append(Fault(cause, "Allow more with --batches or --samples."))
    warn(faults)
    about: dict[str, Any] = {"command": "sample", "sampling": method, "samples": samples, "batches": done}
    about |= {"seed": scenario.seed, "limits": LIMITS, "cautions": list(map(str, faults))}
    curves = no_curves()
    return Result(scenario, table_of(tally.estimates()), curves, about, extra={"shortfall": tally.distribution()})
