"""What can ever happen to a unit, read from its rules alone.

The answers err one way only: what is called impossible is impossible.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

from desim.model import laws
from desim.model.faults import Fault, Key
from desim.model.rules import FAILED, HIDDEN, INSPECTION, NONE, REPAIR, JobRule, Rules


def closure(start: Iterable[int], following: Callable[[int], Iterable[int]]) -> set[int]:
    found = set(start)
    pending = list(found)
    while pending:
        new = set(following(pending.pop())) - found
        found |= new
        pending += new
    return found


@dataclass(frozen=True, eq=False)
class Reach:
    """The states and jobs that are possible from the states in `start`."""

    rules: Rules
    start: tuple[int, ...]
    struck: frozenset[tuple[int, int]] = frozenset()  # the moves that common causes can force

    @cached_property
    def _possible(self) -> tuple[set[int], set[int]]:
        states, jobs, size = set(self.start), set[int](), -1
        while size < len(states) + len(jobs):
            size = len(states) + len(jobs)
            for number, job in enumerate(self.rules.jobs):
                if job.scheduled or job.when & states:
                    jobs.add(number)
                if number in jobs:
                    found = {option for state in states & job.finds.keys() for option in job.finds[state].options}
                    jobs |= {other for finding in found & job.then.keys() for other in job.then[finding].options}
                    jobs.discard(NONE)
            states = closure(states, partial(self._next, jobs=jobs))
        return states, jobs

    @property
    def states(self) -> set[int]:
        return self._possible[0]

    @property
    def jobs(self) -> set[int]:
        return self._possible[1]

    def _next(self, state: int, jobs: set[int]) -> Iterator[int]:
        for exit in self.rules.states[state].exits:
            yield from exit.to.options
        yield from self.rules.states[state].onward
        yield from (target for source, target in self.struck if source == state)
        for job in jobs:
            yield from self.rules.outcomes(self.rules.jobs[job], state)

    @cached_property
    def at_risk(self) -> set[int]:
        """The states from which a failure can follow."""
        sources: dict[int, list[int]] = {state: [] for state in self.states}
        for state in self.states:
            for target in self._next(state, self.jobs):
                sources[target].append(state)
        return closure((state for state in self.states if self.rules.states[state].faulty), sources.__getitem__)

    @property
    def can_fail(self) -> bool:
        return bool(self.at_risk)

    @cached_property
    def capacities(self) -> tuple[float, float]:
        """The least and the greatest capacity."""
        by_process: dict[int, list[float]] = {}
        for state in map(self.rules.states.__getitem__, self.states):
            by_process.setdefault(state.process, []).append(state.capacity)
        least = 0.0 if any(self.rules.jobs[job].offline for job in self.jobs) else min(map(min, by_process.values()))
        return least, min(map(max, by_process.values()))

    @property
    def can_go_down(self) -> bool:
        return any(self.rules.states[state].status for state in self.states) or any(
            self.rules.jobs[job].offline for job in self.jobs
        )

    def warnings(self) -> Iterator[Fault]:
        rules = self.rules
        for number, state in enumerate(rules.states):
            mending = [
                job for index, job in enumerate(rules.jobs) if index in self.jobs and rules.outcomes(job, number)
            ]
            if number not in self.states:
                yield Fault(
                    f"the state {state.name!r} cannot be reached", "Add a way into it, or remove it.", state.key
                )
            elif state.status == FAILED and not state.exits and not state.calls and self._only_inspected(mending):
                cause = (
                    f"only an inspection could lead to the repair of {state.name!r}, and none starts on a failed unit"
                )
                yield Fault(cause, f"Give it 'status: hidden', or give a repair 'when: {state.name}'.", state.key)
            elif state.status == HIDDEN and state.calls:
                cause = f"nobody sees the hidden state {state.name!r}, yet a job falls due on entering it"
                yield Fault(cause, "Give it 'status: failed', or call the job from an inspection's 'then'.", state.key)
        for number, job in enumerate(rules.jobs):
            called = any(number in choice.options for other in rules.jobs for choice in other.then.values())
            if not (job.has_schedule or job.when or called):
                yield Fault(f"the job {job.name!r} never falls due", "Add 'every', 'when' or a 'then'.", job.key)

    def _only_inspected(self, mending: list[JobRule]) -> bool:
        called = {job for other in self.rules.jobs for choice in other.then.values() for job in choice.options}
        through_inspection = any(job.rank == INSPECTION or self.rules.jobs.index(job) in called for job in mending)
        return through_inspection and not any(job.rank == REPAIR and job.calendar for job in mending)

    def loops(self) -> Iterator[Fault]:
        """A cycle of instant steps with no way out. Loops that depend on more are caught when they happen."""
        steps = {state: step for state in sorted(self.states) if (step := self._instant_step(state))}
        while leaving := [state for state, (_, targets) in steps.items() if not steps.keys() >= set(targets)]:
            for state in leaving:
                del steps[state]
        if steps:
            trail = [next(iter(steps))]
            while (following := steps[trail[-1]][1][0]) not in trail:
                trail.append(following)
            cycle = trail[trail.index(following) :]
            route = " -> ".join(self.rules.states[state].name for state in (*cycle, following))
            cause = f"the model loops in zero time: {route}"
            yield Fault(cause, "Give one of these steps a time above 0.", steps[following][0])

    def _instant_step(self, number: int) -> tuple[Key, tuple[int, ...]] | None:
        state = self.rules.states[number]
        for exit in state.exits:
            if exit.law == laws.AT_ONCE:
                return exit.key, exit.to.options
            if isinstance(exit.law, laws.Discrete | laws.Mixture) and exit.law.cdf(0) > 0:
                return None
        if len(state.calls) == 1:
            job = self.rules.jobs[state.calls[0]]
            if job.takes == laws.AT_ONCE and not (job.crew or job.spare) and self.rules.outcomes(job, number):
                return job.key, self.rules.outcomes(job, number)
        return None
