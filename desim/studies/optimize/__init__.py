"""The verb `optimize`."""

import math
from collections.abc import Iterable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from desim.files.scenarios import Location, as_scenario
from desim.model.choices import METHODS, MOST_EFFORT, Choices, Search
from desim.model.faults import Fault, refuse, shown, suggest
from desim.model.quantities import whole
from desim.model.scenario import Scenario
from desim.model.spec import collecting, raise_any
from desim.results.result import Result
from desim.results.table import table_of
from desim.simulation.cluster import Scheduler, using
from desim.simulation.sampling import Progress
from desim.studies.optimize import around, findings, record
from desim.studies.optimize.building import build
from desim.studies.optimize.judges import Exact, InexactError, Judge, Simulated, lengthened, value_of
from desim.studies.optimize.placement import place
from desim.studies.optimize.plans import Building, Plans
from desim.studies.optimize.question import Question, ask
from desim.studies.optimize.search import Space, rounded, search
from desim.studies.run import EngineName, check_engine, checked_options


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
    effort: int | None = None,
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
    If it has `build`, the result is the best plan of new units. Where there are more than `effort` plans, or
    combinations of listed values, a genetic search tries about that many.
    """
    scenario = as_scenario(scenario).with_settings(replications=replications, seed=seed)
    check_engine(engine)
    checked_options(None, workers, None)
    method = method or (scenario.optimize.method if scenario.optimize else "auto")
    if method not in METHODS:
        raise refuse(f"unknown method {shown(method)}", suggest(method, METHODS))
    written = scenario.optimize or Search.read({})
    effort = _effort(effort) or written.effort
    others = {"vary": vary, "pareto": pareto, "against": against}
    if written.places:
        unused = others | {"effort": effort} | ({} if minimize and not maximize else {"maximize": maximize})
        _refuse_beside(written, unused, "'install' or 'upgrade'")
        if method == "simulate":
            raise refuse("plans of switches and upgrades are too many to simulate", "Use --method auto or exact.")
        with using(scheduler):
            simulation = None if method == "exact" else {"engine": engine, "workers": workers}
            return place(scenario, minimize, subject_to, simulation, progress)
    question: Question
    if written.build:
        _refuse_beside(written, others, "'build'")
        question = Building.asked(scenario, (minimize, maximize), subject_to, long_run)
        plans = Plans(question, effort, method != "simulate")
        study, planned, typical = partial(build, plans), plans.planned, plans.typical
    else:
        question = ask(scenario, vary, (minimize, maximize), subject_to, long_run, (pareto, against))
        space = Space(question, effort)
        study, planned = partial(_study, space), space.planned
        typical = space.policy(space.combinations[len(space.combinations) // 2], [0.5] * len(space.axes))
    with using(scheduler):
        why = "as asked"
        if method != "simulate":
            try:
                return study(Exact(question, planned, progress), "")
            except InexactError as obstacle:
                if method == "exact":
                    raise refuse(f"there is no exact answer: {obstacle}", "Use --method simulate.") from None
                why = f"because the exact solver has no answer: {obstacle}"
        if question.long_run:
            question = replace(question, scenario=lengthened(scenario))
        return study(Simulated(question, planned, progress).start(typical, replications, engine, workers), why)


def _effort(given: int | None) -> int | None:
    faults: list[Fault] = []
    with collecting(faults, "effort"):
        given = None if given is None else whole(given, 1, MOST_EFFORT)
    raise_any(faults)
    return given


def _refuse_beside(written: Search, given: dict[str, Any], choices: str) -> None:
    for key, value in given.items():
        if value or getattr(written, key):
            mend = "Leave it out. A plan has one objective within limits, for parameters that --set can change."
            raise refuse(f"{key!r} cannot be combined with {choices}", mend)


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
        *[findings.unproved("policy", len(judge.trials), question.scenario.seed)] * space.genetic,
    ]
    about = {
        "command": "optimize",
        **({"best": dict(policy)} if feasible else {"best": None, "closest": dict(policy)}),
        "present": dict(question.present),
        **record.asked(question),
        "feasible": feasible,
        "run_to_failure": feasible and findings.runs_to_failure(question, policy),
        "on_bound": findings.bounds(question, policy),
        "within_1_percent": near,
        "saving": asdict(gained),
        "findings": said,
        "method": "simulation" if judge.noisy else "exact",
        "how": " ".join(record.how(judge, new, why)),
        **{key: new.about[key] for key in ("engine", "replications", "seed") if key in new.about},
    }
    tables = {"present_results": old.results, "changes": table_of(changes.values())}
    tables |= {"trials": record.table(question, judge.trials.values()), "pareto": record.table(question, front)}
    return replace(new, about=about, log=None, extra=tables)
