"""What the method refuses, and what it has met too seldom to vouch for."""

from collections.abc import Iterator
from typing import Any

from desim.model.faults import Fault
from desim.model.fleet import Entry, Fleet
from desim.model.rules import PLANNED, UP, Choice
from desim.model.scenario import Scenario
from desim.model.system import System, UnitDemand
from desim.simulation.rare.building import Nursery, has_hazard

ENOUGH = 25  # sightings
USE_RUN = "Use desim run or desim solve."


def refusals(scenario: Scenario) -> Iterator[Fault]:
    system, fleet = scenario.system, scenario.fleet
    if scenario.stations:
        yield Fault("rare does not follow the temperatures of stations", "Use desim run.", ("stations",))
    if system is None:
        yield Fault("there is no system whose failures could be rare", "Add a 'system' with a 'structure'.")
        return
    if others := [key for key in System.model_fields if key not in ("structure", "demand") and getattr(system, key)]:
        yield Fault(f"rare handles a 'structure', but not {others[0]!r}", USE_RUN, ("system", others[0]))
    elif not isinstance(system.demand, float | int | UnitDemand | None):
        yield Fault("rare handles a constant demand or a unit's, but not a profile", USE_RUN, ("system", "demand"))
    elif fleet.structure is not None:
        for entry in dict.fromkeys(fleet.entry_of[unit] for unit in fleet.structure.units()):
            yield from (fault.under("components", entry.component) for fault in _unhastened(entry))


def _unhastened(entry: Entry) -> Iterator[Fault]:
    """Such failures would be as rare as ever, and go missing beside the others, behind a narrow interval."""
    rules = entry.rules
    for state in (rules.states[number] for number in sorted(entry.reach.states)):
        if state.status != UP:
            continue
        for exit in state.exits:
            if not has_hazard(exit.law) and any(rules.states[target].faulty for target in exit.to.options):
                cause = "rare cannot hasten a failure after a fixed or empirical time, which has no hazard rate"
                yield Fault(cause, "Give it a continuous distribution, or use desim run.", exit.key)
        for target in (rules.states[number] for number in state.onward if rules.states[number].faulty):
            how = "a degradation level" if rules.wear[state.process] else "a combination of states"
            yield Fault(f"rare cannot hasten a failure by {how}, which has no hazard rate", USE_RUN, target.key)


def _least(*choices: Choice) -> float:
    return min((min(choice.weights) for choice in choices), default=1.0)


def _of_entry(entry: Entry, seen: Any) -> Iterator[str]:
    rules = entry.rules
    entered, done = seen[: len(rules.states)], seen[len(rules.states) :]
    for number in sorted(entry.reach.states):
        state = rules.states[number]
        if entered["replications"][number] < ENOUGH:
            yield f"the state {state.name!r} of {entry.name}"
        elif entered["times"][number] * _least(*(exit.to for exit in state.exits)) < ENOUGH:
            yield f"an unlikely way out of the state {state.name!r} of {entry.name}"
    for number in sorted(entry.reach.jobs):
        job = rules.jobs[number]
        tables = (job.result, job.otherwise, job.then, {} if job.thresholds else job.finds)
        least = _least(job.works, *(choice for table in tables for choice in table.values()))
        if least < 1 and done["times"][number] * least < ENOUGH:
            yield f"an unlikely outcome of the job {job.name!r} of {entry.name}"


def _has_drifting_outages(entry: Entry) -> bool:
    """Planned outages that keep to no calendar."""
    rules = entry.rules
    jobs = (rules.jobs[number] for number in entry.reach.jobs)
    return any(rules.states[number].status == PLANNED for number in entry.reach.states) or any(
        job.is_planned_outage and not (job.calendar and job.interval.certain) for job in jobs
    )


def _may_overlap(fleet: Fleet) -> bool:
    sizes = [group.size for group in fleet.outage_groups.values()]
    units = [unit for unit in fleet.system_units if _has_drifting_outages(fleet.entry_of[unit])]
    groups = {fleet.outage_group_of.get(unit) for unit in units}
    return len(units) > 1 and (len(groups) > 1 or any(group is None or sizes[group] > 1 for group in groups))


def seldom_seen(nursery: Nursery, seen: Any) -> Iterator[str]:
    """What can bear on the system, but was met too seldom for the intervals to allow for it."""
    fleet, (setup,) = nursery.scenario.fleet, nursery.tuned["setup"]
    islands = {fleet.islands[unit] for unit in fleet.system_units}
    for entry, start in zip(fleet.entries, nursery.witnesses, strict=True):
        if any(fleet.islands[unit] in islands for unit in entry.copies):
            yield from _of_entry(entry, seen[start:])
    for number, (name, pool) in enumerate(fleet.spares.items()):
        matters = fleet.islands[fleet.size + len(fleet.crews) + number] in islands and pool.lead_time.law.support[1]
        if matters and seen["replications"][setup["pools"] + number] < ENOUGH:
            yield f"a wait for a spare from {name!r}"
    for number, name in enumerate(fleet.causes):
        strikes = [item.struck for items in fleet.exposures.values() for item in items if item.cause == number]
        matters = fleet.islands[number - len(fleet.causes)] in islands
        if matters and seen["times"][setup["causes"] + number] * _least(*strikes) < ENOUGH:
            yield f"a strike of the common cause {name!r}"
    if _may_overlap(fleet) and seen["replications"][setup["overlap"]] < ENOUGH:
        yield "two planned outages at once"
