"""`optimize` for new units: the best plan, in figures and in words."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace

import pandas as pd

from desim.model.expansion import Plan, count_parameters
from desim.model.faults import refuse
from desim.results.placement import amount
from desim.results.result import Result
from desim.results.table import Estimate, estimates_of, table_of
from desim.studies.optimize import findings, record
from desim.studies.optimize.findings import figure
from desim.studies.optimize.judges import Judge, value_of
from desim.studies.optimize.plans import BOUNDED, EXHAUSTIVE, GENETIC, Building, Plans
from desim.studies.optimize.question import INVESTMENT, Policy


def build(plans: Plans, judge: Judge, why: str) -> Result:
    question, offer = plans.question, plans.offer
    best = plans.best(judge)
    if math.isnan(value_of(row := best.rows[question.target])):
        raise refuse(f"{question.target} has no value: {row.note}", "Choose another objective.")
    plan = offer.plan_of(best.policy)
    feasible = plans.kept or best.feasible or judge.proven(best)
    new, old, changes = judge.final(best.policy)
    new, old = _priced(question, new, best.policy), _priced(question, old, question.present)
    changes |= question.known(best.policy)
    gained = findings.gain(question, changes[question.target])
    said = [
        _recommendation(plans, plan, feasible),
        *_outcome(question, new, old, gained),
        *findings.on_limits(question, new, old, "system"),
        *findings.on_objective(question, new, len(judge.trials) > 1 and _flat(judge)),
        *_certainty(plans, judge, plan, feasible),
    ]
    counts = _settings(question, best.policy)
    about = {
        "command": "optimize",
        **({"best": counts} if feasible else {"best": None, "closest": counts}),
        "present": _settings(question, question.present),
        "build": {own.name: count for own, count in zip(offer.candidates, plan, strict=True) if count},
        "retire": list(offer.retired),
        **{key: value for key, value in record.asked(question).items() if key not in ("vary", "against")},
        "feasible": feasible,
        "proved": plans.finished and (plans.search == BOUNDED or not judge.noisy),
        "saving": asdict(gained),
        "findings": said,
        "method": "simulation" if judge.noisy else "exact",
        "search": plans.search,
        "how": " ".join(_how(plans, judge, new, why)),
        **{key: new.about[key] for key in ("engine", "replications", "seed") if key in new.about},
    }
    trials = sorted(judge.trials.values(), key=lambda trial: (trial is not best, trial.rank))
    tried = record.table(question, trials)
    tried.insert(0, "plan", [question.additions(offer.plan_of(trial.policy)) for trial in trials])
    choices = [
        (own.name, own.present, n, own.most, own.costs[n]) for own, n in zip(offer.candidates, plan, strict=True)
    ]
    tables = {
        "choices": pd.DataFrame(choices, columns=["name", "present", "build", "at_most", "investment"]),
        "trials": tried,
        "present_results": old.results,
        "changes": table_of(changes.values()),
    }
    return replace(new, about=about, log=None, extra=tables)


def _flat(judge: Judge) -> bool:
    return len({trial.score for trial in judge.trials.values()}) == 1


def _priced(question: Building, result: Result, policy: Policy) -> Result:
    return replace(result, results=table_of([*estimates_of(result.results), *question.known(policy).values()]))


def _settings(question: Building, policy: Policy) -> dict[str, int]:
    """Each count under the name of its parameter, if it has one of its own, so that --set takes it."""
    parameters = count_parameters(question.scenario)
    parameters = {name: own for name, own in parameters.items() if own not in policy}
    return {parameters.get(name, name): count for name, count in policy.items()}


def _recommendation(plans: Plans, plan: Plan, feasible: bool) -> str:
    question, offer = plans.question, plans.offer
    what = f"{question.additions(plan)}, for {amount(offer.cost(plan))}" if any(plan) else "nothing"
    if feasible:
        return f"Build {what}." + f" Retire {', '.join(offer.retired)}." * bool(offer.retired)
    limits = " and ".join(map(str, question.limits))
    verdict = "Nothing is feasible" if plans.finished else "Nothing feasible was found"
    return f"{verdict}: no plan is shown to meet {limits}. The closest is to build {what}."


def _outcome(question: Building, new: Result, old: Result, gained: Estimate) -> Iterator[str]:
    target = question.measured[0]
    after, before = (result.estimate(target.subject, target.metric) for result in (new, old))
    text = f"{target} is then {figure(after)}, against {figure(before)} at present."
    yield text + f" The gain is {figure(gained)}." * (question.target != INVESTMENT and gained.low > 0)


def _certainty(plans: Plans, judge: Judge, plan: Plan, feasible: bool) -> Iterator[str]:
    offer = plans.offer
    if plans.search == GENETIC:
        yield findings.unproved("plan", len(judge.trials), plans.question.scenario.seed)
    elif not plans.finished:
        yield "This plan is not proved best: the search ran out of time, and 'time_limit' gives it more."
    elif judge.noisy and plans.search == EXHAUSTIVE:
        yield "No plan was passed over, but they were simulated: one that is about as good may in truth be better."
    elif feasible:
        yield "This plan is proved best of those on offer."
    for place, own in enumerate(offer.candidates):
        more = [count + (number == place) for number, count in enumerate(plan)]
        capped = plan[place] == own.most or not all(cap.allows(more) for cap in offer.caps)
        if not feasible and plan[place] and capped and math.isinf(offer.budget):
            yield "Raising an 'at_most' may make it feasible."
            break
    if plans.unsound:
        cause = next(iter(plans.unsound.values()))
        yield f"Left out, as they make no valid scenario: {len(plans.unsound):,} of the plans ({cause})."


def _how(plans: Plans, judge: Judge, final: Result, why: str) -> Iterator[str]:
    if plans.search == BOUNDED:
        yield (
            "The system is a series of parallel blocks of independent units, so its plans were searched by branch and "
            "bound on their exact distributions of capacity, in the long run."
        )
        yield f"The figures reported are simulated, {why.rstrip('.')}." if judge.noisy else "No figure is simulated."
    else:
        count = f"{plans.count:,}" if plans.search == EXHAUSTIVE else f"more than {plans.effort:,}"
        yield f"There are {count} plans within the caps" + " and the budget" * (plans.offer.budget < math.inf) + "."
        if plans.search == EXHAUSTIVE and len(judge.trials) + len(plans.unsound) < plans.count:
            yield "They were taken from the cheapest up, until one kept the limits."
        yield from record.how(judge, final, why, "plans", "system")
    yield "Prices are not in total.cost."
