"""Running until the headline metrics are known well enough."""

import math
from dataclasses import dataclass

from desim.model import limits
from desim.model.faults import Fault, warn
from desim.results.table import Estimate
from desim.simulation.sampling import Progress, Sampler
from desim.simulation.workers import Submit

FIRST_LOOK = 100  # replications; fewer give too rough an idea of the spread
MOST_EVENTS = 5_000_000_000
MOST_BLIND_EVENTS, MOST_BLIND_REPLICATIONS = 200_000_000, 1_000_000  # while nothing has been seen


@dataclass
class Aim:
    """What has been decided so far. A resumed run must look at its errors where an unbroken one does."""

    target: int = FIRST_LOOK
    searching: int | None = None  # the replications that search for first failures, once that is settled


def relative_error(estimate: Estimate) -> float:
    """The half-width of the interval over the value; for an availability, over the unavailability."""
    size = 1 - estimate.value if estimate.metric == "availability" else estimate.value
    half = (estimate.high - estimate.low) / 2
    return 0.0 if half == 0 else half / size if size > 0 and not math.isnan(half) else math.inf


def next_target(done: int, error: float, precision: float) -> int:
    """Of independent samples, for this relative error to reach the precision, in steps of at most eightfold."""
    return done if error <= precision else math.ceil(done * min(1.1 * (error / precision) ** 2, 8))


def _is_headline(estimate: Estimate) -> bool:
    wanted = estimate.metric in ("availability", "mttff") or (estimate.subject, estimate.metric) == ("total", "cost")
    return wanted and not math.isnan(estimate.value)


def run_to(
    sampler: Sampler, aim: Aim, precision: float, most: int | None, submit: Submit, progress: Progress | None
) -> int:
    """Returns how many replications searched for first failures. Warns of each metric that falls short."""
    while True:
        sampler.extend(min(aim.target, most or aim.target), submit, progress)
        done = sampler.summary.replications
        short = [
            e for e in sampler.summary.estimates(assets=False) if _is_headline(e) and relative_error(e) > precision
        ]
        needs = {estimate: _needed(sampler, estimate, precision, most) for estimate in short}
        if aim.searching is None and not any(need for estimate, need in needs.items() if estimate.metric == "mttff"):
            with sampler.step():
                aim.searching = done
                sampler.search.end_at(done)
        need = max((n for e, n in needs.items() if e.metric != "mttff" or aim.searching is None), default=0)
        if need <= done:
            warn(_shortfall(estimate, precision, done) for estimate in short[:10])
            return aim.searching or done
        aim.target = min(need, 8 * done)


def _needed(sampler: Sampler, estimate: Estimate, precision: float, most: int | None) -> int:
    """The replications worth running for this metric: 0 if it is out of reach."""
    done, error = sampler.summary.replications, relative_error(estimate)
    each = max(sampler.events_each + sampler.search.events_each * (estimate.metric == "mttff"), 100)
    if estimate.is_lower_bound:
        return 0
    if error > 0.5:
        return min(4 * done, most or int(min(MOST_BLIND_EVENTS / each, MOST_BLIND_REPLICATIONS)))
    need = math.ceil(done * max(1.1 * (error / precision) ** 2, 1.1))
    if most is not None:
        return min(need, most)
    return need if need * each <= MOST_EVENTS and need <= limits.REPLICATIONS else 0


def _shortfall(estimate: Estimate, precision: float, done: int) -> Fault:
    name, error = f"{estimate.subject} {estimate.metric}", relative_error(estimate)
    cause = f"{name} has not reached a precision of {100 * precision:g}% in {done:,} replications"
    if math.isinf(error):
        return Fault(f"{cause}: {estimate.note}")
    return Fault(
        f"{cause}, but {100 * error:.2g}%", f"Allow about {done * (error / precision) ** 2:,.0f} with --replications."
    )
