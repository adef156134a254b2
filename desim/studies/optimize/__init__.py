"""The verb `optimize`."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from desim.files.scenarios import Location, as_scenario
from desim.model.choices import METHODS, Choices, Search
from desim.model.faults import refuse, shown, suggest
from desim.model.quantities import spell
from desim.model.scenario import Scenario
from desim.results.result import Result
from desim.results.table import NUMBERS, table_of
from desim.simulation.cluster import Scheduler, using
from desim.simulation.sampling import Progress
from desim.studies.optimize import around, findings
from desim.studies.optimize.judges import Exact, InexactError, Judge, Simulated, Trial, lengthened, value_of
from desim.studies.optimize.placement import place
from desim.studies.optimize.question import Question, ask
from desim.studies.optimize.search import Space, rounded, search
from desim.studies.run import EngineName, checked_options


def optimize(
    scenario: Scenario | Location,
    vary: Choices | None = None,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    subject_to: str | Iterable[str] | None = None,
    long_run: bool | None = None,
    method: str | None = None,
    pareto: bool | None = None,
    against: str | None = None,
    engine: EngineName = "auto",
    replications: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: Progress | None = None,
) -> Result:
    """Find the best values of some parameters. What is not given comes from the scenario's `optimize`.

    The result holds the figures at `about["best"]`, which is None if nothing is feasible. `method` is "auto",
    "exact" or "simulate". `pareto` adds the front of the objective `against` another figure, by default the MTTFF.
    `progress(done, planned)` hears of each policy tried.

    If `optimize` has `install` or `upgrade`, those choices are made instead, and "exact" skips their simulation.
    """
    scenario = as_scenario(scenario).with_settings(replications=replications, seed=seed)
    checked_options(None, workers, None)
    method = method or (scenario.optimize.method if scenario.optimize else "auto")
    if method not in METHODS:
        raise refuse(f"unknown method {shown(method)}", suggest(method, METHODS))
    if scenario.optimize and scenario.optimize.places:
        others = {"vary": vary, "maximize": maximize, "pareto": pareto, "against": against}
        _refuse_beside_choices(scenario.optimize, others, minimize, method)
        with using(scheduler):
            simulation = None if method == "exact" else {"engine": engine, "workers": workers}
            return place(scenario, minimize, subject_to, simulation, progress)
    question = ask(scenario, vary, (minimize, maximize), subject_to, long_run, (pareto, against))
    space, why = Space(question), "as asked"
    with using(scheduler):
        if method != "simulate":
            try:
                return _study(space, Exact(question, space.planned, progress), "")
            except InexactError as obstacle:
                if method == "exact":
                    raise refuse(f"there is no exact answer: {obstacle}", "Use --method simulate.") from None
                why = f"because the exact solver has no answer: {obstacle}"
        if question.long_run:
            question = replace(question, scenario=lengthened(scenario))
        typical = space.policy(space.combinations[len(space.combinations) // 2], [0.5] * len(space.axes))
        judge = Simulated(question, space.planned, progress).start(typical, replications, engine, workers)
        return _study(space, judge, why)


def _refuse_beside_choices(written: Search, given: dict[str, Any], minimize: str | None, method: str) -> None:
    for key, value in given.items():
        if value or (getattr(written, key) and not (key == "maximize" and minimize)):
            mend = "Leave it out. A plan minimises one figure within limits, for parameters that --set can change."
            raise refuse(f"{key!r} cannot be combined with 'install' or 'upgrade'", mend)
    if method == "simulate":
        raise refuse("plans of switches and upgrades are too many to simulate", "Use --method auto or exact.")


def _study(space: Space, judge: Judge, why: str) -> Result:
    question = judge.question
    if not judge.noisy:
        judge(question.present)  # first, so that an obstacle shows before the search
    best = search(space, judge)
    if math.isnan(value_of(row := best.rows[question.target])):
        raise refuse(f"{question.target} has no value: {row.note}", "Choose another objective.")
    feasible, flat = best.feasible or judge.proven(best), len({trial.score for trial in judge.trials.values()}) == 1
    best, beyond = (best, None) if flat else around.without_jobs(judge, best)
    best = rounded(space, judge, best) if judge.noisy else best
    feasible = feasible or best.feasible
    near = around.nearly_best(space, judge, best) if feasible else {}
    front = around.pareto(space, judge, best) if question.against else []
    new, old, changes = judge.final(policy := best.policy)
    gained = findings.gain(question, changes[question.target])
    said = [
        findings.recommendation(question, policy, feasible),
        findings.saving(question, new, old, gained),
        *findings.on_objective(question, new, flat),
        *findings.on_limits(question, new, old),
        *findings.on_old_units(question, policy, new),
        *findings.on_bounds(question, policy, beyond),
        *findings.on_nearness(question, near, judge.noisy),
    ]
    about = {
        "command": "optimize",
        **({"best": dict(policy)} if feasible else {"best": None, "closest": dict(policy)}),
        "present": dict(question.present),
        **_asked(question),
        "feasible": feasible,
        "run_to_failure": feasible and findings.runs_to_failure(question, policy),
        "on_bound": findings.bounds(question, policy),
        "within_1_percent": near,
        "saving": asdict(gained),
        "findings": said,
        "method": "simulation" if judge.noisy else "exact",
        "how": " ".join(_how(judge, new, why)),
        **{key: new.about[key] for key in ("engine", "replications", "seed") if key in new.about},
    }
    tables = {"present_results": old.results, "changes": table_of(changes.values())}
    tables |= {"trials": _table(question, judge.trials.values()), "pareto": _table(question, front)}
    return replace(new, about=about, log=None, extra=tables)


def _asked(question: Question) -> dict[str, Any]:
    return {
        "vary": [str(vary) for vary in question.vary],
        "objective": str(question.target),
        "goal": "minimize" if question.sign > 0 else "maximize",
        "subject_to": [str(limit) for limit in question.limits],
        "long_run": question.long_run,
        "against": question.against and str(question.against),
    }


def _how(judge: Judge, final: Result, why: str) -> Iterator[str]:
    question, scenario = judge.question, judge.question.scenario
    period = "in the long run" if question.long_run else f"over the horizon of {spell(scenario.horizon)}"
    if not isinstance(judge, Simulated):
        yield f"{len(judge.trials):,} policies were solved exactly, {period}, so no figure depends on random numbers."
        return
    yield f"{len(judge.trials):,} policies were simulated {period}, {why.rstrip('.')}."
    if question.long_run:
        yield (
            f"To stand for the long run, the horizon is {spell(scenario.horizon)}, "
            f"with a warm-up of {spell(scenario.warmup)}; both are lengthened where the scenario's are too short."
        )
    more = f", and close contenders up to {judge.raced:,}" * (judge.raced > judge.replications)
    yield f"Each had {judge.replications:,} replications on common random numbers (seed {scenario.seed}){more}."
    yield (
        f"The figures reported are from {final.about['replications']:,} fresh replications (seed "
        f"{final.about['seed']}) of the winner and of the present policy, paired, with 95 % intervals."
    )


def _table(question: Question, trials: Iterable[Trial]) -> pd.DataFrame:
    """A row for each policy: its values as a file writes them, and each figure of the search with its error."""
    records = []
    for trial in trials:
        record = {
            f"set.{name}": value if isinstance(value, int | float) else str(value)
            for name, value in trial.policy.items()
        }
        for target in question.targets:
            for part in NUMBERS:
                record[f"{target}{f'.{part}' * (part != 'value')}"] = getattr(trial.rows[target], part)
        records.append(record | {"feasible": trial.feasible})
    return pd.DataFrame(records)
