"""A scenario as it would be written with the usual modelling shortcuts."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from desim.model import laws
from desim.model.component import Component
from desim.model.degradation import Degradation
from desim.model.distributions import Distribution
from desim.model.jobs import Inspection
from desim.model.rules import findings_by_state, looked_at
from desim.model.scenario import Scenario
from desim.model.spec import Spec, plain

Change = Callable[[Spec, Component | None], dict[str, Any] | None]  # a part's new data, or None to look inside it


def exponential(scenario: Scenario) -> Scenario:
    """Every time becomes exponential with the same mean. Returns `scenario` itself if none changes.

    Left alone: degradation, times of 0, times without a finite mean, shifts, seasons, `first`, `due` and switching.
    """

    def change(part: Spec, _: Component | None) -> dict[str, Any] | None:
        if isinstance(part, Distribution) and not isinstance(part.law, laws.Exponential):
            mean = float(part.law.mean)
            return {"dist": "exponential", "mean": f"{mean!r} h"} if 0 < mean < math.inf else None
        return None

    return _changed(scenario, change)


def by_true_state(scenario: Scenario) -> Scenario:
    """Intervals that follow the latest finding follow the true state. Returns `scenario` itself if there are none."""

    def change(job: Spec, component: Component | None) -> dict[str, Any] | None:
        if not (component and isinstance(job, Inspection) and isinstance(job.schedule, Mapping)):
            return None
        if job.schedule_by == "state":
            return None
        every = {state: plain(job.schedule[finding]) for state, finding in _usual_findings(component, job).items()}
        return {**plain(job), "rate": None, "every": every, "schedule_by": "state"}

    return _changed(scenario, change)


def _usual_findings(component: Component, job: Inspection) -> dict[str, str]:
    """For each running state: the finding of its own name, else its likeliest, or that of its threshold level."""
    finds = findings_by_state(component, job)
    findings = {finding for choice in finds.values() for finding, chance in choice.items() if chance}
    usual = {}
    for name, state in component.all_processes[str(looked_at(component, job))].states.items():
        if state.status in ("failed", "planned"):
            continue
        if name in findings and isinstance(job.schedule, Mapping) and name in job.schedule:
            usual[name] = name
        elif job.thresholds:
            usual[name] = [finding for finding, level in job.thresholds.items() if level <= (state.above or 0)][-1]
        else:
            usual[name] = max(finds[name], key=finds[name].__getitem__)
    return usual


def _changed(scenario: Scenario, change: Change) -> Scenario:
    sections = {key: _rewritten(getattr(scenario, key), change) for key in ("crews", "spares", "common_causes")}
    changes = {key: data for key, data in sections.items() if data is not None}
    components: dict[str, Any] = plain(scenario.components)
    units: dict[str, Any] = plain(scenario.units)
    names: dict[int, str | None] = {}
    for name, component in scenario.equipment.items():
        if id(component) not in names:
            names[id(component)] = None
            if (data := _rewritten(component, change, component)) is not None:
                # A unit with its own parameter values has its own means, and so gets its own component.
                unit = scenario.units[name]
                key = names[id(component)] = unit.component + f" (as in {name})" * bool(unit.with_)
                if not unit.with_ and any(u.with_ and u.component == key for u in scenario.units.values()):
                    key = names[id(component)] = f"{key} (as in {name})"
                components[key] = data
        if (own := names[id(component)]) is not None:
            units[name] = {**units[name], "component": own, "with": {}}
            changes |= {"components": components, "units": units}
    return scenario.replace(**changes) if changes else scenario


def _rewritten(value: Any, change: Change, component: Component | None = None) -> Any:
    """The data of a part of the model after the change, or None if it stays as it is."""
    if isinstance(value, Spec):
        if (data := change(value, component)) is not None or isinstance(value, Distribution | Degradation):
            return data
        parts = {field.alias or key: getattr(value, key) for key, field in type(value).model_fields.items()}
        parts.pop("parameters", None)
    elif isinstance(value, Mapping | tuple):
        parts = dict(value if isinstance(value, Mapping) else enumerate(value))  # type: ignore[arg-type]
    else:
        return None
    new = {key: data for key, part in parts.items() if (data := _rewritten(part, change, component)) is not None}
    if not new:
        return None
    if isinstance(value, tuple):
        return [new.get(key, plain(part)) for key, part in parts.items()]
    return {**plain(value), **new}
