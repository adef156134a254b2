"""Faults between the parts of a component that are each valid alone."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from desim.model.degradation import MOST_SHOCKS
from desim.model.faults import Fault, suggest
from desim.model.jobs import Inspection
from desim.model.rules import findings_by_state, looked_at

if TYPE_CHECKING:
    from desim.model.component import Component, Process


def component_faults(component: "Component") -> Iterator[Fault]:
    owner: dict[str, str] = {}
    for name, process in component.all_processes.items():
        for state in process.states:
            if owner.setdefault(state, name) != name:
                key = component.key_of(name, "states", state)
                yield Fault(f"the process {owner[state]!r} has a state {state!r} too", "Rename one.", key)
    combined = {name for name, process in component.all_processes.items() if _is_combined(process)}
    for name, process in component.all_processes.items():
        followed = {state for state in owner if owner[state] not in combined}
        faults = (
            *_degradation_faults(process),
            *_combination_faults(process, followed),
            *_device_faults(component, process),
        )
        yield from (fault.under(*component.key_of(name)) for fault in faults)
    for section in ("inspections", "maintenance", "repairs"):
        for name, job in getattr(component, section).items():
            if (other := component.jobs[name][0]) != section:
                yield Fault(f"there is a job {name!r} under {other!r} too", "Rename one.", (section, name))
            for word in ("result", "otherwise"):
                yield from (f.under(section, name, word) for f in _result_faults(getattr(job, word), owner, combined))
            if section == "repairs" and job.opportunity is not None:
                yield Fault("a repair is not done early", "Move it to 'maintenance'.", (section, name, "opportunity"))
            if isinstance(job, Inspection):
                yield from (fault.under(section, name) for fault in _inspection_faults(component, job))


def _result_faults(result: object, owner: Mapping[str, str], combined: set[str]) -> Iterator[Fault]:
    for state, targets in result.items() if isinstance(result, Mapping) else ():
        if owner[state] in combined:
            yield Fault(f"{state!r} only follows other states", "Have the job change those.", (state,))
        for target in (target for target in targets if owner[target] != owner[state]):
            cause = f"{state!r} and {target!r} belong to different processes"
            yield Fault(cause, "Map each state within its own process.", (state,))


def _degradation_faults(process: "Process") -> Iterator[Fault]:
    below = 0.0
    for index, (name, state) in enumerate(process.states.items()):
        if state.above is not None and not (process.degradation and index):
            cause = "the first state starts at level 0" if process.degradation else "the process has no degradation"
            yield Fault(f"{cause}, so 'above' does not apply", "Remove it.", ("states", name, "above"))
        elif process.degradation and index and (state.above or 0) <= below:
            yield Fault(f"{name!r} needs a threshold over {below:g}", "Give it 'above'.", ("states", name))
        below = state.above or below
    if process.degradation and process.transitions:
        yield Fault("a degradation has no transitions", "Put them in another process.", ("transitions",))
    damage = process.degradation.damage if process.degradation else None
    if damage and below > MOST_SHOCKS * damage.law.mean:
        cause = f"it takes over {MOST_SHOCKS:,} shocks to reach the last threshold"
        yield Fault(cause, "Use the gamma model for so many small ones.", ("degradation", "damage"))


def _device_faults(component: "Component", process: "Process") -> Iterator[Fault]:
    timed = not any(state.trips for own in component.all_processes.values() for state in own.states.values())
    for name, state in process.states.items():
        if (state.otherwise or state.then) and _is_combined(process):
            yield Fault(f"{name!r} only follows other states", "Let one of those stick.", ("states", name))
        elif stuck := process.states.get(state.otherwise or ""):
            if stuck.status != "failed" or not (stuck.trips or (timed and stuck.trips is None)):
                cause = f"in {state.otherwise!r} a stuck device would not trip its backup"
                yield Fault(cause, "Give that state 'status: failed' and 'trips: true'.", ("states", name, "otherwise"))


def _is_combined(process: "Process") -> bool:
    return any(state.when for state in process.states.values())


def _combination_faults(process: "Process", followed: set[str]) -> Iterator[Fault]:
    if not _is_combined(process):
        return
    if process.transitions or process.degradation:
        yield Fault("a process that follows others has no transitions or degradation", "Give it states alone.")
    for index, (name, state) in enumerate(process.states.items()):
        if bool(index) != bool(state.when and all(state.when)):
            cause = f"{name!r} needs 'when'" if index else "the first state holds whenever no other does"
            yield Fault(cause, "Give 'when' to every state but the first.", ("states", name))
        for other in {other for combination in state.when for other in combination} - followed:
            cause = f"{other!r} itself only follows other states"
            yield Fault(cause, "Name states of processes that change by themselves.", ("states", name, "when"))


def _inspection_faults(component: "Component", job: Inspection) -> Iterator[Fault]:
    if (process := looked_at(component, job)) is None:
        if job.finds or job.then or job.measures or isinstance(job.schedule, Mapping) or job.schedule_by == "state":
            choices = ", ".join(component.all_processes)
            yield Fault("the inspection does not say which process it looks at", f"Add 'process', one of: {choices}.")
        return
    states = component.all_processes[process].states
    if job.measures and component.all_processes[process].degradation is None:
        yield Fault(f"the process {process!r} has no level to read", "Use 'finds', or give it a 'degradation'.")
        return
    for state in job.finds.keys() - states.keys():
        yield Fault(f"{state!r} is no state of the process {process!r}", suggest(state, states), ("finds", state))
    finds = findings_by_state(component, job)
    findings = list(dict.fromkeys(finding for choice in finds.values() for finding in choice))
    for finding in job.then:
        if finding not in findings:
            yield Fault(f"unknown finding {finding!r}", suggest(finding, findings), ("then", finding))
    if not isinstance(job.schedule, Mapping):
        return
    running = [name for name, state in states.items() if state.status in ("up", "hidden")]
    if job.schedule_by == "state":
        known, needed = list(states), running
    else:
        seen = [finds[state] for state in states if state in running or state in job.finds]
        known, needed = findings, [finding for choice in seen for finding, weight in choice.items() if weight > 0]
    # The first key of a map by finding may be there only to set the interval of a new unit.
    spare = list(job.schedule)[: job.schedule_by == "finding" and all(key in job.schedule for key in needed)]
    unknown = [key for key in job.schedule if key not in known and key not in spare]
    for key in unknown:
        yield Fault(f"unknown {job.schedule_by} {key!r}", suggest(key, known), (job.schedule_key, key))
    if not unknown:
        for key in dict.fromkeys(key for key in needed if key not in job.schedule):
            yield Fault(
                f"the {job.schedule_by} {key!r} has no interval", "Add it; 'never' is allowed.", (job.schedule_key,)
            )
