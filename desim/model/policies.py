"""Named policies, and the switching of jobs on and off."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, StrictBool

from desim.model.component import Component
from desim.model.faults import Fault, suggest
from desim.model.jobs import Inspection
from desim.model.names import Prose, Text
from desim.model.spec import EMPTY, Map, Spec, plain
from desim.model.units import Initial, Unit

WORDS = {"on": True, "off": False}
TRIGGERS = ("every", "rate", "calendar", "first", "when", "opportunity", "schedule_by")


def _switch(value: object) -> object:
    return WORDS.get(value, value) if isinstance(value, str) else value


Switches = Map[Text, Annotated[StrictBool, BeforeValidator(_switch, json_schema_input_type=bool | str)]]


class Policy(Spec):
    """What differs from the scenario as written: values of its `parameters`, and `jobs` that are on or off."""

    description: Prose = ""
    parameters: Map[Text, Any] = EMPTY
    jobs: Switches = EMPTY

    @property
    def changes(self) -> str:
        values = [f"{name} = {value}" for name, value in plain(self.parameters).items()]
        return "; ".join([*values, *(f"{job} {'on' if on else 'off'}" for job, on in self.jobs.items())])


def job_names(components: Mapping[str, Component]) -> list[str]:
    """`job` means that job in every component, and `component.job` in one."""
    pairs = [(name, job) for name, component in components.items() for job in component.jobs]
    return [*dict.fromkeys(job for _, job in pairs), *(f"{name}.{job}" for name, job in pairs)]


def unknown_jobs(switches: Mapping[str, bool], components: Mapping[str, Component]) -> Iterator[Fault]:
    known = job_names(components) if switches else []
    return (Fault(f"unknown job {job!r}", suggest(job, known), ("jobs", job)) for job in switches if job not in known)


def _off(component: Component, name: str, switches: Mapping[str, bool]) -> set[str]:
    return {job for job in component.jobs if not switches.get(f"{name}.{job}", switches.get(job, True))}


def initial_of(unit: Unit, component: Component, switches: Mapping[str, bool]) -> Initial:
    """A job that is off loses its first due date too."""
    if not (switches and (off := _off(component, unit.component, switches) & unit.initial.due.keys())):
        return unit.initial
    return unit.initial.replace(due={job: due for job, due in unit.initial.written["due"].items() if job not in off})


def switched(component: Component, name: str, switches: Mapping[str, bool]) -> Component:
    """A job that is off never falls due. It stays in the component, so that its count is reported as 0."""
    if not (off := _off(component, name, switches)):
        return component
    sections: dict[str, dict[str, Any]] = {}
    for job_name, (section, job) in component.jobs.items():
        keys = dict(job.written)
        if isinstance(job, Inspection) and any(off & calls.keys() for calls in job.then.values()):
            keys["then"] = {finding: _without(calls, off) for finding, calls in job.then.items()}
        if job_name in off:
            keys = {key: value for key, value in keys.items() if key not in TRIGGERS} | {"every": "never"}
        sections.setdefault(section, {})[job_name] = keys
    return component.replace(**sections)


def _without(calls: Mapping[str, float], off: set[str]) -> dict[str, float]:
    left: dict[str, float] = {}
    for job, chance in calls.items():
        called = "none" if job in off else job
        left[called] = min(left.get(called, 0.0) + chance, 1.0)
    return left
