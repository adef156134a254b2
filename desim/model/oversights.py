"""Systems that are valid, but probably not what was meant."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from desim.model.faults import Fault
from desim.model.laws import NEVER
from desim.model.rules import NONE

if TYPE_CHECKING:
    from desim.model.scenario import Scenario

FAR_ABOVE = 100  # times the capacity; a load in kW is some hundreds


def _unlinked(scenario: "Scenario") -> Iterator[Fault]:
    fleet = scenario.fleet
    if fleet.grid is None:
        return
    named = [name for cause in scenario.common_causes.values() for name in cause.units]
    named += (name for station in scenario.stations.values() for name in station.transformers)
    used = {*fleet.system_units, *(unit for name in named for unit in fleet.units_named(name))}
    for entry in fleet.entries:
        # One that takes a crew or a spare may be there to compete for it, and a table speaks of its own groups.
        competes = any(job.crew or job.spare for job in entry.rules.jobs)
        if not (competes or entry.group) and (left := [unit for unit in entry.copies if unit not in used]):
            name = entry.name if len(left) == len(entry.copies) else fleet.unit_names[left[0]]
            cause = f"{name!r} is in no link, so its outages cut off no load"
            yield Fault(cause, "Add it to 'links', unless only its costs matter.", ("units", entry.name))


def _oversized(scenario: "Scenario") -> Iterator[Fault]:
    fleet, peak = scenario.fleet, scenario.fleet.peak_demand
    capacity = fleet.capacity_bound(True)
    if grid := fleet.grid:
        sizes = {unit: fleet.entry_of[unit].reach.capacities[1] for unit in grid.units}
        free = grid.reached(
            {n for n, vertex in enumerate(grid.vertices) if sizes.get(vertex.unit, math.inf) < math.inf}
        )
        unlimited = any(place in free for place in grid.at.values()) and not _only_units_supply(scenario, sizes)
        capacity = math.inf if unlimited else sum(size for size in sizes.values() if size < math.inf)
    if peak and peak > FAR_ABOVE * capacity > 0:
        cause = f"the load reaches {peak:,.0f} MW, but the capacity is at most {capacity:,.6g} MW"
        yield Fault(cause, "Give both in MW.", ("system",))


def _only_units_supply(scenario: "Scenario", sizes: dict[int, float]) -> bool:
    """Whether every source has a limit."""
    fleet = scenario.fleet
    assert fleet.grid is not None
    sources = [fleet.units_named(name) for name in fleet.grid.network.sources]
    return all(units and all(sizes.get(unit, 0.0) < math.inf for unit in units) for units in sources)


def _stuck_for_good(scenario: "Scenario") -> Iterator[Fault]:
    for entry in scenario.fleet.entries if scenario.fleet.grid else ():
        states = entry.rules.states
        for stuck in (states[state.otherwise] for state in states if state.clears < 1 and entry.copies):
            leaves = any(exit.law != NEVER for exit in stuck.exits)
            if not (leaves or entry.rules.jobs or stuck.onward or stuck.then != NONE):
                cause = f"once {entry.name!r} sticks, it stays out for good"
                yield Fault(cause, f"Give the state {stuck.name!r} an end, or a repair.", ("units", entry.name))


def oversights(scenario: "Scenario") -> Iterator[Fault]:
    yield from _unlinked(scenario)
    yield from _oversized(scenario)
    yield from _stuck_for_good(scenario)
