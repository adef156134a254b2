"""`optimize` for yes-or-no choices on a radial network: search the one-fault model, and simulate its winner."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from desim.exact.placement.losses import INVESTMENT, UNITS, Losses
from desim.exact.placement.program import Solution
from desim.exact.placement.search import Problem
from desim.model.choices import Limit, Target
from desim.model.faults import InputError, refuse
from desim.model.laws import Array
from desim.model.placement import INSTALL, UPGRADE, Option, carried_out, options_of
from desim.model.quantities import spell
from desim.model.scenario import Scenario
from desim.results.placement import amount
from desim.results.result import Result
from desim.results.table import Estimate, no_curves, table_of
from desim.simulation.sampling import Progress
from desim.studies.optimize.findings import figure
from desim.studies.optimize.question import limit_texts
from desim.studies.pairing import difference, sample

NOTE = "for one fault at a time, which is an approximation"
MOST_NAMED = 12
APART = 4  # standard errors, beyond which the simulation contradicts a figure


def place(
    scenario: Scenario,
    minimize: str | None,
    subject_to: str | Iterable[str] | None,
    simulation: Mapping[str, Any] | None,
    progress: Progress | None,
) -> Result:
    """`simulation` holds the keywords of the runs that check the answer, or is None for no such check."""
    try:
        problem, limits = _ask(scenario, minimize, subject_to)
        found = problem.solve()
    except InputError as error:
        raise scenario.source.error(*error.faults) from None
    losses, options = problem.losses, problem.losses.options
    present = np.array([option.present for option in options], float)
    plan = present if found.plan is None else found.plan
    figures = losses.figures(np.array([plan, present]))
    after, before = figures[problem.objective]
    planned = carried_out(scenario, options, [option for option, taken in zip(options, plan, strict=True) if taken])
    about = {
        "command": "optimize",
        "best": None if found.plan is None else _named(options, plan),
        "present": _named(options, present),
        "objective": problem.objective,
        "goal": "minimize",
        "subject_to": [str(limit) for limit in limits],
        "feasible": found.plan is not None,
        "proved": found.proved,
        "saving": asdict(_estimate(problem.objective, before - after)),
        "findings": list(_hopeless(problem, limits) if found.plan is None else _said(problem, limits, found, figures)),
        "method": "one fault at a time",
        "how": _how(problem, found),
    }
    first_order = [(name, UNITS[name], *values) for name, values in figures.items()]
    tables = {
        "first_order": pd.DataFrame(first_order, columns=["figure", "unit", "best", "present"]),
        "choices": _choices(problem, plan),
    }
    results = table_of(_estimate(name, values[0]) for name, values in figures.items())
    result = Result(planned, results, no_curves(), about, extra=tables)
    if simulation is None:
        return result
    return _simulated(result, scenario, figures, {**simulation, "progress": progress})


def _ask(scenario: Scenario, goal: str | None, subject_to: str | Iterable[str] | None) -> tuple[Problem, list[Limit]]:
    written = scenario.optimize
    assert written is not None
    texts = limit_texts(written, subject_to)
    limits, objective = list(map(Limit.parse, texts)), str(Target.parse(goal or written.minimize or "total.cost"))
    losses = Losses(scenario, options_of(scenario))
    for name in (objective, *(str(limit.target) for limit in limits)):
        if name not in losses.rows:
            raise refuse(f"these plans have no figure {name}", f"Choose from: {', '.join(losses.rows)}.")
    bounds: dict[str, float] = {}
    for limit in limits:
        if limit.at_least:
            raise refuse(f"the limit {limit} asks for a worse plan", "Write the most that is allowed, with '<='.")
        name = str(limit.target)
        bounds[name] = min(limit.bound(UNITS[name]), bounds.get(name, np.inf))
    if INVESTMENT in losses.rows and INVESTMENT not in (objective, *bounds):
        mend = f"Add a budget, such as --subject-to '{INVESTMENT} <= 100000', or minimize {INVESTMENT} under a target."
        raise refuse(f"prices are paid once and are no part of {objective}, so they would count for nothing", mend)
    if not losses.rows[objective][1:].any():
        raise refuse(f"{objective} is the same for every plan", "Give the loads a 'cost', or minimize another figure.")
    return Problem(losses, objective, bounds, written.install, written.time_limit * 3600), limits


def _estimate(name: str, value: float) -> Estimate:
    target, value = Target.parse(name), float(value)
    return Estimate(target.subject, target.metric, value, UNITS[name], 0.0, value, value, NOTE * (name != INVESTMENT))


def _named(options: Iterable[Option], plan: Array) -> dict[str, list[str]]:
    taken = [option for option, chosen in zip(options, plan, strict=True) if chosen]
    return {action: [option.name for option in taken if option.action == action] for action in (INSTALL, UPGRADE)}


def _choices(problem: Problem, plan: Array) -> pd.DataFrame:
    """For each option, how much the objective rises if it alone is decided the other way, whatever the limits."""
    options, weighed = problem.losses.options, problem.objective
    if weighed == INVESTMENT:  # that would be the price again
        weighed = next((name for name in problem.limits if name != INVESTMENT), weighed)
    scores = problem.losses.figures(np.vstack([plan, np.abs(plan - np.eye(len(plan)))]))[weighed]
    table = pd.DataFrame(map(asdict, options)).drop(columns="group")
    return table.assign(best=plan > 0, figure=weighed, rise_if_reversed=scores[1:] - scores[0])


def _figure(name: str, value: float) -> str:
    return f"{amount(value)} {UNITS[name].replace('1/', 'per ')}".strip()


def _said(problem: Problem, limits: list[Limit], found: Solution, figures: Mapping[str, Array]) -> Iterator[str]:
    assert found.plan is not None
    steps: dict[str, list[str]] = {}
    for option, taken in zip(problem.losses.options, found.plan, strict=True):
        if taken != option.present:
            steps.setdefault(option.action.capitalize() if taken else "Remove", []).append(option.name)
    listed = (
        f"{verb} {', '.join(names[:MOST_NAMED])}{f' and {len(names) - MOST_NAMED:,} more' * (len(names) > MOST_NAMED)}."
        for verb, names in steps.items()
    )
    yield " ".join(listed) or "Keep the network as it is."
    name = problem.objective
    for own in dict.fromkeys([name, *problem.limits]):
        after, before = figures[own]
        text = f"{own} is then {_figure(own, after)}"
        if own != INVESTMENT and after != before:
            share = f", or {100 * abs(1 - after / before):.3g} %" if before else ""
            change = f"The {'saving' if after < before else 'rise'} is {_figure(own, abs(before - after))}{share}."
            text += f", against {_figure(own, before)} at present. {change[:-1]}"
        within = " and ".join(str(limit) for limit in limits if str(limit.target) == own)
        yield f"{text}." + f" The limit {within} is met." * bool(within)
    if found.proved:
        yield "This plan is proved best for the model of one fault at a time, which is an approximation."
    else:
        yield (
            "This plan is not proved best: the search ran out of time, and 'time_limit' gives it more. For one fault "
            f"at a time, which is an approximation, no plan has {name} below {_figure(name, found.bound)}."
        )


def _hopeless(problem: Problem, limits: list[Limit]) -> Iterator[str]:
    yield f"Nothing is feasible: no plan meets {' and '.join(map(str, limits))}, for one fault at a time."
    for name in problem.limits:
        alone = replace(problem, objective=name, limits={}).solve()
        if alone.plan is not None and alone.proved:
            least = problem.losses.figures(alone.plan[None])[name][0]
            yield f"The least {name} of any plan is {_figure(name, least)}."
    yield "The figures are those of the present network."


def _how(problem: Problem, found: Solution) -> str:
    return (
        f"The {len(problem.losses.options):,} choices were searched together, as a mixed-integer program. Its figures "
        "are long-run means that count every fault in the scenario, also those that no choice affects, but no overlap "
        "of outages." + " Prices are not in total.cost." * (INVESTMENT in problem.losses.rows)
    )


def _simulated(result: Result, present: Scenario, figures: Mapping[str, Array], keywords: Mapping[str, Any]) -> Result:
    """Both plans on common random numbers. The search used none, so these do not flatter its winner."""
    new, old = (sample(scenario, **keywords) for scenario in (result.scenario, present))
    about = dict(result.about)
    names = [name for name in figures if name not in (INVESTMENT, "system.cost.switches")]
    changes = {name: difference(new, old, *name.split(".", 1)) for name in names}
    name = next((own for own in (about["objective"], *result.extra["choices"]["figure"]) if own in changes), names[0])
    change, (after, before) = changes[name], (run.estimate(*name.split(".", 1)) for run in (new, old))
    saving = replace(change, value=0 - change.value, low=0 - change.high, high=0 - change.low)
    said = [f"Simulated, {name} is {figure(after)}, against {figure(before)} at present."]
    said[0] += f" The saving is {figure(saving)}." * (about["feasible"] and about["best"] != about["present"])
    pairs = zip((after, before), figures[name], strict=True)
    if any(abs(row.value - value) > APART * row.stderr and not row.low <= value <= row.high for row, value in pairs):
        said.append(
            "That is beyond chance from the one-fault figures. Trust the simulation, and weigh close plans by it."
        )
    run = new.result
    about |= {key: run.about[key] for key in ("engine", "replications", "seed") if key in run.about}
    about |= {"findings": [*about["findings"], *said], "simulated_saving": asdict(saving)}
    about["how"] += (
        f" Both plans were then simulated, paired: {new.replications:,} replications of {spell(present.horizon)} "
        f"(seed {present.seed}), with 95 % intervals."
    )
    tables = {**result.extra, "present_results": old.result.results, "changes": table_of(changes.values())}
    return replace(run, about=about, log=None, extra=tables)
