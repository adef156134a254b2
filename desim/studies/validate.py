"""The verb `validate`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from desim.files.scenarios import Location, as_scenario
from desim.model.faults import refuse
from desim.model.scenario import Scenario
from desim.results.agreement import Gap, events_behind, gap
from desim.results.groups import GroupColumns
from desim.results.layout import Layout
from desim.results.metrics import metrics_of
from desim.results.result import Result
from desim.results.table import Estimate, estimates_of
from desim.studies.run import run
from desim.studies.solve import solve

LEVEL = 0.001  # the chance of a false alarm, over all figures together
MOST_NAMED = 3
Pair = tuple[Estimate, Estimate]


def validate(scenario: Scenario | Location, *, fit: bool = False, **options: Any) -> Result:
    """Simulate beside the exact solution, for the same horizon, warm-up and start. `options` are those of `run`.

    The table gains `exact`, `z`, `verdict` and `exact_error`, which is 0 unless the solution is numerical.
    `about["agrees"]` is the verdict, and `about["verdict"]` its words.
    The exact curves join the simulated ones as `exact.NAME`.

    With `fit`, the simulated log is fitted instead, and the table `recovered` sets that beside the true model.
    """
    if options.keys() & {"out", "resume"}:  # `run` would write its own results there, without the verdict
        raise refuse("validate keeps no checkpoint, so it takes no 'out' or 'resume'", "Pass the result to desim.save.")
    scenario = as_scenario(scenario)
    if fit:
        from desim.studies.recovery import recover

        return recover(scenario, LEVEL, **options)
    solved = solve(scenario, over_horizon=True)  # first, because it refuses quickly
    result = run(scenario, **options)
    exact = {(row.subject, row.metric): row for row in estimates_of(solved.results)}
    absent = Estimate("", "", math.nan, note="there is no exact value")
    pairs = [(row, exact.get((row.subject, row.metric), absent)) for row in estimates_of(result.results)]
    gaps = _gaps(pairs, result)
    # Figures that the scenario makes 0 are no evidence, and should not dilute the rest.
    idle = [row.value == row.high == known.value == 0 for row, known in pairs]
    counted = [not (zero or math.isnan(found.p)) for zero, found in zip(idle, gaps, strict=True)]
    verdicts = [_verdict(found, LEVEL / max(sum(counted), 1)) for found in gaps]
    checked = sum(counts and not word.startswith("not") for counts, word in zip(counted, verdicts, strict=True))
    if not checked:
        mend = "Raise --replications or the horizon, and see what 'desim solve --over-horizon' can give."
        raise refuse(
            "no figure has both an exact value and a simulated one with an error, so nothing was checked", mend
        )
    table = result.results.assign(exact=[known.value for _, known in pairs], z=[g.z for g in gaps], verdict=verdicts)
    table["exact_error"] = [(known.high - known.low) / 2 for _, known in pairs]
    about = {
        **result.about,
        **{key: solved.about[key] for key in ("method", "states", "question")},
        "command": "validate",
        "agrees": "differs" not in verdicts,
        "verdict": _words(table, checked),
        "checked": checked,
        "level": LEVEL,
    }
    curves = [result.curves]
    if len(solved.curves):
        curves.append(solved.curves.assign(curve="exact." + solved.curves["curve"]))
    return replace(result, results=table, about=about, curves=pd.concat(curves, ignore_index=True))


def _gaps(pairs: Sequence[Pair], result: Result) -> list[Gap]:
    layout = Layout(result.scenario)
    metrics = {(metric.subject, metric.name): metric for metric in metrics_of(layout, GroupColumns(layout))}
    seen: dict[str, dict[str, float]] = {}
    for row, exact in pairs:
        if row.metric.startswith(("time_in.", "count.", "failure_frequency")):
            seen.setdefault(row.subject, {})[row.metric] = events_behind(row, exact)
    pooled: dict[str, float] = {}  # what is shared hangs on the events of all units
    for name in result.scenario.units:
        for metric, events in seen.get(name, {}).items():
            if events < math.inf:
                pooled[metric] = pooled.get(metric, 0.0) + events
    fleet = list(pooled.items())
    gaps = []
    for row, exact in pairs:
        if (known := metrics.get((row.subject, row.metric))) is None:
            gaps.append(Gap(unchecked=exact.note))
            continue
        if row.subject in result.scenario.stations and not known.chance:
            gaps.append(Gap(unchecked="one formula gives both"))
            continue
        behind = [*seen.get(row.subject, {}).items(), *(fleet if row.subject not in result.scenario.units else ())]
        gaps.append(gap(row, exact, known, result.about["replications"], _rarest(row.metric, behind)))
    return gaps


def _rarest(metric: str, seen: Sequence[tuple[str, float]]) -> float:
    """A cost or a down time may hang on any rare event. A count may hang on a rare state, where it comes in bursts."""
    if metric in ("mttff", "failure_probability"):
        return math.inf
    counts = metric.startswith(("count.", "failure_frequency"))
    return min((events for name, events in seen if not counts or name.startswith("time_in.")), default=math.inf)


def _verdict(found: Gap, level: float) -> str:
    if found.wary < level:
        return "differs"
    if found.p < level:
        return "inconclusive"
    return f"not checked: {found.unchecked}" if found.unchecked or math.isnan(found.p) else "agrees"


def _words(table: pd.DataFrame, checked: int) -> str:
    def named(verdict: str) -> str:
        rows = table[table["verdict"] == verdict].sort_values("z", key=abs, ascending=False, kind="stable")
        names = list(rows["subject"] + " " + rows["metric"])
        return ", ".join(names[:MOST_NAMED]) + f" and {len(names) - MOST_NAMED:,} more" * (len(names) > MOST_NAMED)

    count = table["verdict"].value_counts()
    if differ := count.get("differs", 0):
        words = (
            f"The simulation and the exact solution DISAGREE on {differ:,} of {checked:,} figures: {named('differs')}."
        )
        words += f" Chance alone does that in under {100 * LEVEL:g} % of validations."
    else:
        agree = checked - count.get("inconclusive", 0)
        words = f"The simulation agrees with the exact solution on {agree:,} of {checked:,} figures checked."
    if "inconclusive" in count:
        words += f" Too few events were seen to judge the gap in {named('inconclusive')}: run more replications."
    if left := (table["verdict"].str.startswith("not") & (table["value"].notna() | table["exact"].notna())).sum():
        words += f" {left:,} more could not be checked."
    return words
