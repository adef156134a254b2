"""The outcome of a search, in words."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from desim.model.choices import Target
from desim.model.quantities import duration, spell
from desim.results.result import Result
from desim.results.table import Estimate
from desim.studies.optimize.around import is_off, is_rate
from desim.studies.optimize.judges import slack_of, value_of
from desim.studies.optimize.question import NEVER, Policy, Question, spelled

MOST_NAMED = 5


def figure(row: Estimate) -> str:
    if math.isnan(row.value):
        return "infinite" if math.isinf(value_of(row)) else "not known"
    unit = {"year": "years", "1/year": "per year"}.get(row.unit, row.unit)
    return " ".join(filter(None, [row.value_text, unit, f"({row.interval_text})" * (row.low != row.high)]))


def gain(question: Question, change: Estimate) -> Estimate:
    """How much better the best is than the present policy."""
    if question.sign < 0:
        return change
    return replace(change, value=0 - change.value, low=0 - change.high, high=0 - change.low)


def runs_to_failure(question: Question, best: Policy) -> bool:
    intervals = [vary for vary in question.vary if vary.name in question.schedules]
    return bool(intervals) and all(is_off(vary, best[vary.name]) for vary in intervals)


def bounds(question: Question, best: Policy) -> dict[str, str]:
    """The parameters that lie at an end of their range."""
    ends = ((vary, end, side) for vary in question.vary if not vary.options for end, side in enumerate(("low", "high")))
    return {vary.name: side for vary, end, side in ends if vary.number(best[vary.name]) == vary.number(vary.at(end))}


def recommendation(question: Question, best: Policy, feasible: bool) -> str:
    if not feasible:
        limits = " and ".join(map(str, question.limits))
        return f"Nothing is feasible: no policy that was tried is shown to meet {limits}. The closest: {spelled(best)}."
    if runs_to_failure(question, best):
        return f"Run to failure: {spelled(best)}. None of the intervals tried is shown to do better."
    return f"Keep the present policy: {spelled(best)}." if best == question.present else f"Set {spelled(best)}."


def saving(question: Question, new: Result, old: Result, gained: Estimate) -> str:
    target = question.target
    after, before = (result.estimate(target.subject, target.metric) for result in (new, old))
    text = f"{target} is then {figure(after)}, against {figure(before)} at present ({spelled(question.present)})."
    if gained.low == gained.high == 0:
        return f"{target} is {figure(after)}, as at present."
    share = f", or {100 * abs(gained.value / before.value):.3g} %" if before.value and "cost" in target.metric else ""
    if gained.low > 0:
        return f"{text} The {'saving' if 'cost' in target.metric else 'gain'} is {figure(gained)}{share}."
    if gained.high < 0:
        loss = replace(gained, value=-gained.value, low=-gained.high, high=-gained.low)
        return f"{text} That is worse than the present policy by {figure(loss)}{share}."
    return text if math.isnan(gained.value) else f"{text} The two cannot be told apart: the gain is {figure(gained)}."


def _row(result: Result, target: Target) -> Estimate:
    return result.estimate(target.subject, target.metric)


def on_limits(question: Question, new: Result, old: Result, what: str = "policy") -> Iterator[str]:
    for limit, bound in question.limits.items():
        row, before = _row(new, limit.target), _row(old, limit.target)
        if slack_of(row, limit, bound) >= 0:
            verdict = "is met"
        else:
            verdict = "is not met" if (row.high < bound if limit.at_least else row.low > bound) else "is in doubt"
        broken = before.high < bound if limit.at_least else before.low > bound
        yield (
            f"The limit {limit} {verdict}: {figure(row)}."
            + f" The present {what} breaks it: {figure(before)}." * broken
        )


def on_bounds(question: Question, best: Policy, beyond: Policy | None) -> Iterator[str]:
    varied = {vary.name: vary for vary in question.vary}
    for name, side in bounds(question, best).items():
        advice = "" if varied[name].number(best[name]) == 0 else " A wider range may hold a better policy."
        yield f"{name} lies on the {'lower' if side == 'low' else 'upper'} bound of its range.{advice}"
    if beyond:
        yield f"Widen the range: leaving the job out does as well as this, and {spelled(beyond)} does better still."
    if not runs_to_failure(question, best):
        yield from (f"The job that {name} times is best left out." for name in best if best[name] == NEVER)


def on_nearness(question: Question, near: Mapping[str, Mapping[str, Any]], rough: bool) -> Iterator[str]:
    texts = [
        f"{name} {' or '.join(map(str, own['values']))}" if "values" in own else f"{name} {own['low']} to {own['high']}"
        for name, own in near.items()
    ]
    what = "time lost" if question.target.metric in ("availability", "asai") else question.target
    if texts:
        held = ", one at a time" * (len(texts) > 1)
        yield f"Within 1 % of the best {what}{held}{', roughly' * rough}: {'; '.join(texts)}."


def on_old_units(question: Question, best: Policy, result: Result) -> Iterator[str]:
    """Units that have already passed the best age for a job that counts from their renewal."""
    scenario = result.scenario
    for vary in question.vary:
        if is_rate(vary) or not vary.unit or math.isnan(vary.number(best[vary.name])):
            continue
        old: dict[str, list[str]] = {}
        for name, job_name in sorted(question.schedules.get(vary.name, ())):
            initial, (section, job) = scenario.units[name].initial, scenario.equipment[name].jobs[job_name]
            by_age = section == "maintenance" and job.result == "new" and not job.calendar
            if by_age and job_name not in initial.due and initial.age >= duration(best[vary.name]):
                old.setdefault(job_name, []).append(f"{name} ({spell(initial.age)})")
        for job_name, units in old.items():
            names = ", ".join(units[:MOST_NAMED]) + f" and {len(units) - MOST_NAMED:,} more" * (len(units) > MOST_NAMED)
            yield f"Already past the best {vary.name}, so {job_name} is due at once: {names}."


def unproved(what: str, tried: int, seed: int) -> str:
    return (
        f"This {what} is not proved best: it is the best of {tried:,} that a genetic search tried (seed {seed}). "
        "A greater --effort, or another --seed, may find a better one."
    )


def on_objective(question: Question, new: Result, flat: bool) -> Iterator[str]:
    if flat:
        yield f"{question.target} is the same for every policy tried. Check that the costs and times are set."
    if _row(new, question.target).is_lower_bound:
        yield f"{question.target} is only a lower bound, so the ranking is in doubt. Raise mttff_budget."
    if question.scenario.discount_rate and question.target.metric == "cost":
        yield "This cost is not discounted. To discount it, minimize total.present_cost over the horizon."
