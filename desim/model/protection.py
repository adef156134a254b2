"""Devices that may stick, as common causes: a fault calls on them, and its isolation releases them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from desim.model.coupling import Effect
from desim.model.faults import Fault, refuse
from desim.model.grid import FUSE, KEY, Grid
from desim.model.rules import HELD, NONE, TIMED, Choice, Rules

if TYPE_CHECKING:
    from desim.model.fleet import Fleet

STRUCK, SPARED = Choice.toss(1), Choice.toss(0)


@dataclass(frozen=True)
class Call:
    """A cause with no clock, which comes when one unit enters certain states."""

    name: str
    exposed: dict[int, tuple[Choice, Effect]]
    time: None = None


def _sticking(rules: Rules) -> Effect:
    result = {
        number: Choice.of(
            {"opens": state.clears, "sticks": 1 - state.clears}, {"opens": NONE, "sticks": state.otherwise}
        )
        for number, state in enumerate(rules.states)
        if state.clears < 1
    }
    return Effect(result, frozenset(), in_service=True)


def _release(rules: Rules) -> Effect:
    held = {number: Choice((state.then,), (1.0,)) for number, state in enumerate(rules.states) if state.then != NONE}
    return Effect(held, frozenset())


def routes_of(rules: Rules) -> set[tuple[int, int]]:
    """The moves that a network can force on a device."""
    return _sticking(rules).routes | _release(rules).routes


def links_of(rules: Rules) -> set[tuple[int, int]]:
    """The same, whatever their chances."""
    return {(n, to) for n, state in enumerate(rules.states) for to in (state.otherwise, state.then) if to != NONE}


def idle_devices(fleet: "Fleet") -> Iterator[Fault]:
    plain = (vertex.unit for vertex in (fleet.grid.vertices if fleet.grid else ()) if vertex.kind < FUSE)
    for entry in dict.fromkeys(fleet.entry_of[unit] for unit in plain if unit != NONE):
        if any(state.clears < 1 for state in entry.rules.states):
            cause = f"{entry.name!r} may stick, but no fault calls on it"
            yield Fault(cause, "List it under 'switches' as a breaker, a fuse or a recloser.", (*KEY, "switches"))


def _after(rules: Rules, faults: set[int]) -> frozenset[int]:
    """The states in which these can end."""
    ends = {target for state in faults for exit in rules.states[state].exits for target in exit.to.options}
    ends |= {target for state in faults for job in rules.jobs for target in rules.outcomes(job, state)}
    ends |= {target for state in faults for target in rules.states[state].onward}
    return frozenset(state for state in ends if rules.states[state].trips != HELD)


def calls_of(grid: Grid, fleet: "Fleet") -> Iterator[Call]:
    sticking, release = cache(_sticking), cache(_release)
    trigger = cache(lambda states, _: Effect({}, states))  # one for each component, whose states it counts in
    for number, vertex in enumerate(grid.vertices):
        if not (trips := grid.trips(vertex)):
            continue
        rules = fleet.entry_of[vertex.unit].rules
        faults = trips.keys() - {state.otherwise for state in rules.states}  # a backup never sticks
        units = (grid.vertices[device].unit for device in grid.clearing(number)) if faults else ()
        devices = {unit: fleet.entry_of[unit].rules for unit in units if unit != NONE}
        if not (devices := {unit: own for unit, own in devices.items() if sticking(own).result}):
            continue
        struck = {unit: (STRUCK, sticking(own)) for unit, own in devices.items()}
        yield Call(f"fault on {vertex.name}", {vertex.unit: (SPARED, trigger(frozenset(faults), rules)), **struck})
        if held := {unit: (STRUCK, release(own)) for unit, own in devices.items() if release(own).result}:
            if any(trips[state] == TIMED for state in faults):
                device = fleet.unit_names[next(iter(held))]
                cause = f"{device!r} stays stuck until a fault ends, but no state of {vertex.name!r} times its fault"
                mend = "Give that component a state with 'trips: true', or time the stuck state by a transition."
                raise refuse(cause, mend, *KEY, "switches")
            ends = trigger(_after(rules, faults), rules)
            yield Call(f"isolation of {vertex.name}", {vertex.unit: (SPARED, ends), **held})
