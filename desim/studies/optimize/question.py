"""What is to be optimised, checked before any work."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from desim.model.choices import Choices, Limit, Search, Target, Vary, varied
from desim.model.faults import Fault, InputError, refuse, suggest
from desim.model.scenario import Scenario
from desim.model.spec import collecting, plain, raise_any
from desim.results.groups import GroupColumns
from desim.results.layout import Layout
from desim.results.metrics import metrics_of
from desim.results.optimum import as_written
from desim.results.table import Estimate
from desim.results.verdicts import NEAR_ONE

Policy = Mapping[str, Any]
NEVER = "never"
COST = Target("total", "cost")
INVESTMENT = Target("total", "investment")
OF_A_HORIZON = ("present_cost", "failure_probability")


def spelled(policy: Policy) -> str:
    return ", ".join(f"{name} = {as_written(value)}" for name, value in policy.items())


@dataclass(frozen=True)
class Question:
    """`sign` is 1 to minimise the target and -1 to maximise it. `against` is the other axis of a Pareto front."""

    scenario: Scenario
    vary: list[Vary]
    target: Target
    sign: int
    limits: dict[Limit, float]
    long_run: bool
    against: Target | None

    @property
    def targets(self) -> list[Target]:
        """Every figure that the search reads."""
        others = [limit.target for limit in self.limits] + [self.against] * bool(self.against)
        return list(dict.fromkeys([self.target, *filter(None, others)]))

    @property
    def measured(self) -> list[Target]:
        """The figures that take a run or a solution."""
        return [target for target in self.targets if target != INVESTMENT]

    def known(self, policy: Policy) -> dict[Target, Estimate]:
        """The other figures."""
        return {}

    @property
    def present(self) -> Policy:
        return {vary.name: plain(self.scenario.parameters[vary.name]) for vary in self.vary}

    def named(self, policy: Policy) -> str:
        return spelled(policy)

    def under(self, policy: Policy) -> Scenario:
        try:
            return self.scenario.with_parameters(**policy)
        except InputError as error:
            fault = error.faults[0]
            raise refuse(f"with {spelled(policy)}, {fault.cause}", "Narrow what is varied.") from None

    @cached_property
    def schedules(self) -> dict[str, set[tuple[str, str]]]:
        """The units and jobs that each parameter is the interval or the rate of, if it may be `never`."""
        found = {}
        for vary in self.vary:
            try:
                without = _schedules(self.scenario.with_parameters(**{vary.name: NEVER}))
            except InputError:
                continue
            usual = _schedules(self.under({vary.name: next(v for v in (vary.at(1), vary.at(0)) if v != NEVER)}))
            if jobs := {key for key, schedule in usual.items() if without.get(key) != schedule}:
                found[vary.name] = jobs
        return found


def _schedules(scenario: Scenario) -> dict[tuple[str, str], Any]:
    return {
        (unit, name): job.written.get(job.schedule_key)
        for unit, component in scenario.equipment.items()
        for name, (_, job) in component.jobs.items()
    }


def units_of(scenario: Scenario) -> dict[str, dict[str, str]]:
    """The unit of each subject's metrics."""
    layout = Layout(scenario)
    units: dict[str, dict[str, str]] = {}
    for metric in metrics_of(layout, GroupColumns(layout)):
        units.setdefault(metric.subject, {})[metric.name] = metric.unit
    return units


def _unit_of(target: Target, units: Mapping[str, Mapping[str, str]], long_run: bool) -> str:
    if target.subject not in units:
        raise refuse(f"unknown subject {target.subject!r} in {target}", suggest(target.subject, units))
    if target.metric not in (own := units[target.subject]):
        raise refuse(f"{target.subject!r} has no metric {target.metric!r} to optimise", suggest(target.metric, own))
    if long_run and target.metric in OF_A_HORIZON:
        raise refuse(f"{target} has no long-run value", "Leave out --long-run; the horizon then applies.")
    return own[target.metric]


def _other_axis(scenario: Scenario, target: Target) -> Target:
    if "cost" not in target.metric:
        return COST
    fleet = scenario.fleet
    subjects = ["system"] if fleet.system else list(dict.fromkeys(e.group or e.name for e in fleet.entries if e.copies))
    if len(subjects) > 1:
        raise refuse("there is no one reliability to set against cost", f"Name it: --against {subjects[0]}.mttff")
    return Target(subjects[0], "mttff")


def aim(written: Search, goal: tuple[str | None, str | None]) -> tuple[Target, int]:
    """The objective and its sign, from what is to be minimised and what maximised."""
    least, most = goal if any(goal) else (written.minimize, written.maximize)
    if least and most:
        raise refuse("--minimize and --maximize exclude each other", "Keep one, and make the other a --subject-to.")
    return Target.parse(least or most or str(COST)), -1 if most else 1


def limit_texts(written: Search, subject_to: str | Iterable[str] | None) -> list[str]:
    return list(
        written.subject_to if subject_to is None else [subject_to] if isinstance(subject_to, str) else subject_to
    )


def checked_limits(
    target: Target, texts: Iterable[str], units: Mapping[str, Mapping[str, str]], long_run: bool, faults: list[Fault]
) -> dict[Limit, float]:
    """Each limit and its bound. What is wrong with them or with the objective is added to `faults`."""
    limits = {}
    with collecting(faults):
        _unit_of(target, units, long_run)
    for text in texts:
        with collecting(faults):
            limit = Limit.parse(text)
            limits[limit] = bound = limit.bound(_unit_of(limit.target, units, long_run))
            if limit.target.metric in (*NEAR_ONE, "failure_probability", "lolp") and not 0 <= bound <= 1:
                raise refuse(f"the limit {limit} is not between 0 and 1", "Write a fraction, or add the % sign.")
    return limits


def ask(
    scenario: Scenario,
    vary: Choices | None,
    goal: tuple[str | None, str | None],
    subject_to: str | Iterable[str] | None,
    long_run: bool | None,
    front: tuple[bool | None, str | None],
) -> Question:
    """What the caller gives replaces the same key of the scenario's `optimize`."""
    written = scenario.optimize or Search.read({})
    target, sign = aim(written, goal)
    if not (choices := varied(scenario, vary or written.vary)):
        known = f" The parameters are: {', '.join(scenario.parameters)}." * bool(scenario.parameters)
        raise refuse("nothing is varied", f"Add, for example, --vary 'age=1 year..20 years'.{known}")
    long_run = written.long_run if long_run is None else long_run
    faults: list[Fault] = []
    units, against = units_of(scenario), None
    limits = checked_limits(target, limit_texts(written, subject_to), units, long_run, faults)
    pareto, other = front
    if other or (pareto if pareto is not None else written.pareto or written.against):
        with collecting(faults):
            against = Target.parse(name) if (name := other or written.against) else _other_axis(scenario, target)
            _unit_of(against, units, long_run)
    raise_any(faults)
    return Question(scenario, choices, target, sign, limits, long_run, against)


def size_of(target: Target, value: float) -> float:
    """What a percentage of a figure is taken of: for an availability, that is the time lost."""
    size = 1 - value if target.metric in NEAR_ONE else abs(value)
    return size if math.isfinite(size) else 0.0
