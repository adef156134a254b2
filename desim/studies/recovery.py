"""A check of the estimator: simulate, fit the log, and set what comes back beside the true model."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import pandas as pd

from desim.model import laws
from desim.model.component import Component
from desim.model.faults import refuse
from desim.model.quantities import YEAR
from desim.model.scenario import Scenario
from desim.results.intervals import Z
from desim.results.result import Result
from desim.results.table import Estimate, estimates_of, table_of
from desim.studies.fit import fit
from desim.studies.run import run

MOST_COMPONENTS = 6
LOG_TIMES_USUAL = 10  # about a million events
ROUGH = 0.2  # a relative error beyond which the far tail of a Wald test cannot be trusted


def _parameters(law: laws.Law) -> dict[str, float]:
    """In years, as the fit names them. It takes an exponential for a Weibull, so that the shape is checked too."""
    match law:
        case laws.Exponential(scale):
            return {"shape": 1.0, "scale": scale / YEAR}
        case laws.Weibull(shape, scale, 0) | laws.Gamma(shape, scale):
            return {"shape": shape, "scale": scale / YEAR}
        case laws.Lognormal(median, sigma):
            return {"median": median / YEAR, "sigma": sigma}
        case laws.Normal(centre, sd) if centre > 0:
            return {"mean": centre / YEAR, "sd": sd / YEAR}
        case laws.Gompertz(shape, rate):
            return {"shape": shape, "rate": rate * YEAR}
    return {}


def _truths(component: Component) -> Iterator[tuple[str, str, float]]:
    for process in component.all_processes.values():
        for transition in process.transitions:
            route = f"{transition.from_}->{'|'.join(transition.to)}"
            yield from ((route, name, value) for name, value in _parameters(transition.time.law).items())
            if len(transition.to) > 1:
                yield from ((f"{transition.from_}->{to}", "probability", p) for to, p in transition.to.items() if p)


def _gap(row: Estimate, true: float) -> tuple[float, float]:
    """The gap in standard errors, and the relative error."""
    if row.metric == "probability" and row.stderr > 0:
        return (row.value - true) / row.stderr, row.stderr / max(min(row.value, 1 - row.value), 1e-300)
    if not 0 < row.low < row.high:
        return math.nan, math.nan
    error = math.log(row.high / row.low) / (2 * Z)
    return math.log(row.value / true) / error, error


def _verdict(z: float, error: float, limit: float) -> str:
    if math.isnan(z):
        return "not checked"
    return "agrees" if abs(z) < limit else "inconclusive" if error > ROUGH else "differs"


def recover(scenario: Scenario, level: float, **options: Any) -> Result:
    result = run(scenario, **options)
    assert result.log is not None
    kept = options.get("events") or min(LOG_TIMES_USUAL * max(result.log.kept, 1), result.about["replications"])
    events = pd.concat(result.log.frames(min(kept, result.about["replications"])), ignore_index=True)
    units = list({id(scenario.equipment[e.name]): e.name for e in scenario.fleet.entries if e.copies}.values())
    findings = [f"The first {min(kept, result.about['replications']):,} replications were fitted; times are in years."]
    if len(units) > MOST_COMPONENTS:
        findings.append(f"Only the first {MOST_COMPONENTS} of {len(units):,} kinds of equipment were fitted.")
    pairs: list[tuple[Estimate, float]] = []
    for unit in units[:MOST_COMPONENTS]:
        component = scenario.equipment[unit]
        truths = list(_truths(component))
        if left := [
            f"{t.from_}->{'|'.join(t.to)}"
            for process in component.all_processes.values()
            for t in process.transitions
            if not _parameters(t.time.law)
        ]:
            findings.append(f"For {unit}, no family that can be fitted describes {', '.join(left)}.")
        if truths:
            found = {(r.subject, r.metric): r for r in estimates_of(fit(events, unit=unit, time_unit="years").results)}
            for route, metric, true in truths:
                row = found.get((route, metric), Estimate(route, metric, math.nan, note="it was not fitted"))
                pairs.append((replace(row, subject=f"{unit}: {route}"), true))
    gaps = [_gap(*pair) for pair in pairs]
    if not (checked := sum(not math.isnan(z) for z, _ in gaps)):
        mend = "It needs random transitions between states, and enough replications to see them."
        raise refuse("no parameter could be recovered from the log, so nothing was checked", mend)
    verdicts = [_verdict(*gap, -NormalDist().inv_cdf(level / checked / 2)) for gap in gaps]
    table = table_of(row for row, _ in pairs)
    table = table.assign(true=[true for _, true in pairs], z=[z for z, _ in gaps], verdict=verdicts)
    if differ := verdicts.count("differs"):
        words = f"The fit and the true model DISAGREE on {differ} of {checked} parameters."
    else:
        words = f"The fit agrees with the true model on {verdicts.count('agrees')} of {checked} parameters checked."
    about = {**result.about, "command": "validate", "agrees": not differ, "verdict": words, "findings": findings}
    return replace(result, about=about | {"checked": checked, "level": level}, extra={"recovered": table})
