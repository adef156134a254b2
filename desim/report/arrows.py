"""What a state diagram has to show: the ways from one state to another, and their labels."""

import itertools
import math
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from desim.model.component import Component, Process
from desim.model.distributions import Distribution, Exponential, Fixed
from desim.model.quantities import duration, spell
from desim.model.rules import REPAIR, Rules
from desim.report.style import shortened

LINE = 22  # characters


@dataclass(frozen=True)
class Arrow:
    source: int
    target: int
    by_job: bool
    text: str


def arrows_of(component: Component) -> list[Arrow]:
    """One arrow for all transitions between two states, and one for all jobs. A job that stays put gets none."""
    rules, numbers = component.rules, component.rules.state_numbers
    texts: dict[tuple[int, int, bool], list[str]] = defaultdict(list)
    for process in component.all_processes.values():
        for before, after, text in (*_conditions(component, process), *_sticking(process)):
            texts[numbers[before], numbers[after], False].append(text)
        for transition in process.transitions:
            for target, chance in transition.to.items():
                if chance > 0:
                    key = (numbers[transition.from_], numbers[target], False)
                    texts[key].append("or " * bool(texts[key]) + time_text(transition.time) + _percent(chance))
    for number, job in enumerate(rules.jobs):
        for source, goal, chance in _results(rules, number):
            if source != goal:
                texts[source, goal, True].append(shortened(job.name, LINE) + _percent(chance))
    return [Arrow(*key, _joined(lines)) for key, lines in texts.items()]


def _conditions(component: Component, process: Process) -> Iterator[tuple[str, str, str]]:
    """The steps that a level or the other processes bring about. A jump over several thresholds gets no arrow."""
    for before, after in itertools.pairwise(process.states):
        state = process.states[after]
        if process.degradation:
            yield before, after, f"level ≥ {state.above:g}"
        for number, combination in enumerate(state.when):
            groups = ("/".join(n for n in p.states if n in combination) for p in component.all_processes.values())
            text = f"{'or' if number else 'while'} {' and '.join(filter(None, groups))}"
            yield next(iter(process.states)), after, text


def _sticking(process: Process) -> Iterator[tuple[str, str, str]]:
    """The steps that a fault elsewhere in a network brings about."""
    for name, state in process.states.items():
        if state.otherwise and state.clears < 1:
            yield name, state.otherwise, "at a fault" + _percent(1 - state.clears)
        if state.then:
            yield name, state.then, "fault isolated"


def time_text(time: Distribution) -> str:
    """A rate as it was written, a fixed time, or a family and its mean."""
    if isinstance(time, Fixed) or (isinstance(time, Exponential) and time.mean is None):
        return str(time)
    family = str(time.written["dist"]).removeprefix("scipy.").replace("weibull", "Weibull")
    mean = time.law.mean
    if "mean" in time.written and math.isclose(mean, duration(time.written["mean"]), rel_tol=1e-3):
        return f"{family}\nmean {time.written['mean']}"
    number, _, unit = spell(mean).partition(" ")
    return f"{family}\nmean {f'{float(number):.4g} {unit}' if unit else 'infinite'}"


def _percent(chance: float) -> str:
    return f" ({100 * chance:.6g} %)" if chance < 1 else ""


def _joined(texts: list[str]) -> str:
    kept = texts if len(texts) <= 3 else [*texts[:2], f"and {len(texts) - 2} more"]
    return "\n".join(part for line in "\n".join(kept).split("\n") for part in textwrap.wrap(line, LINE + 8))


def _results(rules: Rules, number: int) -> Iterator[tuple[int, int, float]]:
    job = rules.jobs[number]
    works = dict(zip(job.works.options, job.works.weights, strict=True))
    for share, table in ((works.get(1), job.result), (works.get(0), job.otherwise)):
        for source, choice in table.items() if share else ():
            for goal, weight in zip(choice.options, choice.weights, strict=True):
                yield source, goal, (share or 0.0) * weight
    for source in sorted(_due_in(rules, number)) if job.renews and 1 in works else ():
        yield source, rules.new[rules.states[source].process], works[1]


def _due_in(rules: Rules, number: int) -> set[int]:
    """The states in which a job can be called for."""
    job = rules.jobs[number]
    states = set(job.when)
    if job.scheduled:
        states |= {n for n, state in enumerate(rules.states) if job.rank == REPAIR or not state.stops}
    for inspection in rules.jobs:
        calling = {finding for finding, choice in inspection.then.items() if number in choice.options}
        for state, findings in inspection.finds.items():
            if calling & set(findings.options) and (state in inspection.when or not rules.states[state].stops):
                states.add(state)
    return states
