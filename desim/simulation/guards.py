"""Runs that could never end, refused with the reason."""

from typing import Any

import numpy as np

from desim.model import limits
from desim.model.faults import Fault, InputError, Key
from desim.model.quantities import spell
from desim.model.scenario import Scenario
from desim.results import rows

FAIR_SAMPLE = 200_000  # events of one history, from which the size of the whole run is judged


def _busiest(scenario: Scenario, recent: Any) -> tuple[str, str, Key]:
    """The unit with most of these events, what it keeps doing, and where that stands in the file."""
    fleet = scenario.fleet
    recent = recent[np.isin(recent["kind"], (rows.TRANSITION, rows.RESULT, rows.FINISH, rows.ALREADY_DUE))]
    if not len(recent):
        return "the fleet", "its events", ("horizon",)
    who = int(np.bincount(recent["who"]).argmax())
    entry, steps = fleet.entry_of[who], {}
    for row in recent[recent["who"] == who]:
        if row["kind"] in rows.STATE_KINDS:
            source, target = entry.rules.states[row["detail"]], entry.rules.states[row["item"]]
            exits = [exit.key for exit in source.exits if row["item"] in exit.to.options]
            steps[f"{source.name} -> {target.name}"] = exits[0] if row["kind"] == rows.TRANSITION and exits else ()
        else:
            steps[f"job {entry.rules.jobs[row['item']].name}"] = entry.rules.jobs[row["item"]].key
    key = next((key for key in steps.values() if key), ())
    return fleet.unit_names[who], ", ".join(list(steps)[:12]), ("components", entry.component, *key)


def loop_error(scenario: Scenario, recent: Any) -> InputError:
    unit, steps, key = _busiest(scenario, recent)
    cause = f"the model loops in zero time: at {spell(recent['time'][-1])}, {unit} keeps repeating {steps}"
    return scenario.source.error(Fault(cause, "Give one of these steps a time above 0.", key))


def size_error(scenario: Scenario, recent: Any, expected: float) -> InputError:
    unit, steps, key = _busiest(scenario, recent)
    cause = f"the run would take about {expected:.1g} events, and the limit is {limits.EVENTS:.0g}"
    mend = f"Shorten the horizon, lower the replications, or check the units of time: {unit} is busiest with {steps}."
    return scenario.source.error(Fault(cause, mend, key))
