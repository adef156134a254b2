"""Maintenance of one ageing unit: the interval of greatest availability, and actions to a reliability threshold."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from desim.exact import upkeep
from desim.files.plans import load_plan
from desim.files.scenarios import Location
from desim.model import limits
from desim.model.faults import refuse
from desim.model.laws import Law
from desim.model.plans import DownTimes, Plan, Threshold
from desim.model.quantities import YEAR
from desim.model.scenario import Scenario
from desim.model.spec import plain
from desim.results.result import Result
from desim.results.table import Estimate, no_curves, table_of

DAY = 24.0
NEAR = 1.01  # of the least down time
CYCLES = 1000  # in the scenario of the policy, so that the cut last one does not matter


@dataclass
class _Answer:
    rows: list[Estimate] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    best: dict[str, Any] = field(default_factory=dict)

    def add(self, subject: str, metric: str, value: float, unit: str = "", note: str = "") -> None:
        self.rows.append(Estimate(subject, metric, value, unit, 0.0, value, value, note))


def plan(source: Location | Mapping[str, Any], /, **parameters: Any) -> Result:
    """The interval of greatest availability under minimal repair, and the plan of actions by benefit per cost.

    `source` is a plan file, or its keys and values. Keywords set its parameters, as `--set` does.
    The result's `scenario` is the unit under minimal repair at the best interval, ready for `run`.
    """
    asked, answer = load_plan(source, parameters), _Answer()
    life = asked.life.law
    interval = None if asked.availability is None else _interval(life, asked.availability, answer)
    if asked.threshold is not None:
        _actions(life, asked.threshold, answer)
    about = {"command": "plan", "best": answer.best, "findings": answer.findings, "plan": plain(asked)}
    curves = no_curves()
    return Result(_policy(asked, interval), table_of(answer.rows), curves, about, extra=answer.tables)


def _days(hours: float) -> str:
    return f"{hours / DAY:,.6g} days"


def _interval(life: Law, down: DownTimes, answer: _Answer) -> float | None:
    best, tried = upkeep.best_interval(life, down), upkeep.intervals_tried(life)
    if (least := float(upkeep.unavailability(life, down, best or tried[-1]))) >= 1:
        cause = "at every interval the repairs would take longer than the interval itself"
        raise refuse(cause, "Check its unit, and that of the life.", "availability", "repair_takes")
    shown = (best or life.mean) * np.linspace(0.25, 3, 111)
    curve = pd.DataFrame({"days": shown / DAY, "availability": 1 - upkeep.unavailability(life, down, shown)})
    answer.tables["intervals"] = curve[curve["availability"] > 0]
    answer.best["interval"] = best and f"{best / DAY:.9g} days"
    if best is None:
        _no_optimum(life, down, 1 - least, answer)
        return None
    apart = np.append(tried[upkeep.unavailability(life, down, tried) > NEAR * least], [0, np.inf])
    near = np.append(tried[(tried > apart[apart < best].max()) & (tried < apart[apart > best].min())], best)
    failures = -float(life.log_sf(best))
    cycle = best + down.maintenance_takes
    answer.add("interval", "best", best / DAY, "day")
    answer.add("interval", "availability", 1 - least)
    paused = best / (cycle + down.repair_takes * failures)
    answer.add("interval", "availability.paused", paused, note="if age and interval stand still in repairs, as in run")
    answer.add("interval", "failure_frequency", failures / cycle * YEAR, "1/year")
    answer.findings.append(
        f"Maintain every {_days(best)}: availability is then {1 - least:.8f}, or {least * YEAR:,.1f} h down a year. "
        f"From {near.min() / DAY:,.4g} to {near.max() / DAY:,.4g} days, down time is within 1 % of that."
    )
    if 1 - paused < least / NEAR:
        answer.findings.append(f"If the unit does not age during repairs, that availability is {paused:.8f}.")
    if upkeep.unavailability(life, down, best * (1 + 1e-6)) > NEAR * least:
        answer.findings.append("The work must start just before that age, at which the life has a sudden end.")
    return best


def _no_optimum(life: Law, down: DownTimes, availability: float, answer: _Answer) -> None:
    answer.add("interval", "best", np.nan, "day", "no finite optimum")
    answer.add("interval", "availability", availability, note=f"at an interval of {upkeep.LIVES} mean lives")
    advice = "For availability, only repair."
    if peak := upkeep.first_peak(life, down):
        answer.add("interval", "local_best", peak[0] / DAY, "day", "to within 0.2 %")
        advice = (
            f"But {peak[0] / DAY:,.4g} days beats every interval up to {peak[1] / YEAR:,.4g} years; "
            "longer ones win only because this life's hazard falls in old age."
        )
    why = f"availability still rises at {upkeep.LIVES} mean lives, where the search ends"
    answer.findings.append(f"No finite interval is best: {why}. {advice}")


def _actions(life: Law, rule: Threshold, answer: _Answer) -> None:
    looks = dict(enumerate(upkeep.looks(life, rule), 1))
    table = pd.DataFrame([_look_row(number, look, rule) for number, look in looks.items()])
    options = [
        (number, name, gain / DAY, gain / DAY / action.cost, float(look.found.after(action).reliability(rule.every)))
        for number, look in looks.items()
        for name, gain in look.gains.items()
        for action in [rule.actions[name]]
    ]
    choices = pd.DataFrame(options, columns=["look", "action", "gain_days", "gain_per_cost", "next_reliability"])
    answer.tables |= {"looks": table, "actions": choices, "reliability": _path(life, rule, looks)}
    taken = {number: look.action for number, look in looks.items() if look.action is not None}
    answer.best["actions"] = [{"look": number, "action": name} for number, name in taken.items()]
    cost, first, counts = float(table["cost"].sum()), float(life.sf(rule.every)), Counter(taken.values())
    answer.add("plan", "total_cost", cost, note=f"of the actions at {rule.looks} looks, not discounted")
    answer.add("plan", "least_reliability", min(first, float(table["next_reliability"].min())))
    for name in rule.actions:
        answer.add("plan", f"actions.{name}", counts[name])
    steps = "; ".join(f"{name} at {_looks([n for n in taken if taken[n] == name])}" for name in counts)
    answer.findings.append(
        f"For a reliability of {rule.reliability:g}, with a look every {_days(rule.every)}: "
        f"{steps or 'no action'}. Over {rule.looks} looks that costs {cost:,.12g}."
    )
    missed = table.loc[table["next_reliability"] < rule.reliability, "look"].tolist()
    answer.best |= {"threshold": rule.reliability, "holds": not missed and first >= rule.reliability}
    if taken and 0 < first < 1 and life.sf(rule.every, age=rule.every) >= first * (1 - upkeep.ROUNDING):
        answer.findings.append("The second period is no riskier than the first, so actions may prevent no failures.")
    if first < rule.reliability:
        answer.findings.append(f"The threshold is missed before the first look, at {first:.4f}. Look more often.")
    if missed:
        able = choices[(choices["look"] == missed[0]) & (choices["next_reliability"] >= rule.reliability)]["action"]
        mend = f"{' or '.join(able)} would hold it, for less gain per cost" if len(able) else "no action can hold it"
        answer.findings.append(f"The threshold is missed after {_looks(missed)}. At look {missed[0]}, {mend}.")


def _looks(numbers: list[int]) -> str:
    more = f" and {len(numbers) - 20} more" * (len(numbers) > 20)
    return f"look{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:20]))}{more}"


def _look_row(number: int, look: upkeep.Look, rule: Threshold) -> dict[str, Any]:
    return {
        "look": number,
        "days": number * rule.every / DAY,
        "reliability": float(look.found.reliability()),
        "next_without_action": float(look.found.reliability(rule.every)),
        "action": look.action or "",
        "cost": 0.0 if look.action is None else rule.actions[look.action].cost,
        "next_reliability": float(look.left.reliability(rule.every)),
    }


def _path(life: Law, rule: Threshold, looks: Mapping[int, upkeep.Look]) -> pd.DataFrame:
    ahead = np.linspace(0, rule.every, 21)
    conditions = [upkeep.Condition(life), *(look.left for look in looks.values())]
    times = np.add.outer(np.arange(len(conditions)) * rule.every, ahead).ravel()
    values = np.concatenate([condition.reliability(ahead) for condition in conditions])
    return pd.DataFrame({"days": times / DAY, "reliability": values})


def _policy(asked: Plan, interval: float | None) -> Scenario:
    """The unit as a scenario. Without down times, it is its first life alone."""
    component: dict[str, Any] = {
        "states": {"working": {}, "broken": {"status": "failed"}},
        "transitions": [{"from": "working", "to": "broken", "after": plain(asked.life)}],
    }
    if down := asked.availability:
        repair = {"when": "broken", "takes": down.written["repair_takes"], "result": {"broken": "working"}}
        component["repairs"] = {"repair": repair | {"keep_age": 1}}
        if interval:
            renew = {"every": f"{interval!r} h", "takes": down.written["maintenance_takes"], "result": "new"}
            component["maintenance"] = {"renew": renew}
    horizon = min(CYCLES * interval if interval else upkeep.LIVES * asked.life.law.mean, limits.HOURS)
    described = {"name": asked.name, "description": asked.description, "horizon": f"{horizon!r} h"}
    return Scenario.read(
        described | {"replications": 200, "components": {"unit": component}, "units": {"unit": {"component": "unit"}}}
    )
