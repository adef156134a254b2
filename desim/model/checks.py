"""Faults between the parts of a component that are each valid alone."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from desim.model.faults import Fault, suggest
from desim.model.jobs import Inspection
from desim.model.rules import findings_by_state, looked_at

if TYPE_CHECKING:
    from desim.model.component import Component


def component_faults(component: "Component") -> Iterator[Fault]:
    owner: dict[str, str] = {}
    for name, process in component.all_processes.items():
        for state in process.states:
            if owner.setdefault(state, name) != name:
                key = component.key_of(name, "states", state)
                yield Fault(f"the process {owner[state]!r} has a state {state!r} too", "Rename one.", key)
    for section in ("inspections", "maintenance", "repairs"):
        for name, job in getattr(component, section).items():
            if (other := component.jobs[name][0]) != section:
                yield Fault(f"there is a job {name!r} under {other!r} too", "Rename one.", (section, name))
            for state, targets in job.result.items() if isinstance(job.result, Mapping) else ():
                for target in (target for target in targets if owner[target] != owner[state]):
                    cause = f"{state!r} and {target!r} belong to different processes"
                    yield Fault(cause, "Map each state within its own process.", (section, name, "result", state))
            if isinstance(job, Inspection):
                yield from (fault.under(section, name) for fault in _inspection_faults(component, job))


def _inspection_faults(component: "Component", job: Inspection) -> Iterator[Fault]:
    if (process := looked_at(component, job)) is None:
        if job.finds or job.then or isinstance(job.schedule, Mapping) or job.schedule_by == "state":
            choices = ", ".join(component.all_processes)
            yield Fault("the inspection does not say which process it looks at", f"Add 'process', one of: {choices}.")
        return
    states = component.all_processes[process].states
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
