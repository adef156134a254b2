"""The expected sheet of a scenario: the same sums that a run adds up, found exactly where a method applies."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from desim.exact.explore import explore
from desim.exact.graph import START, Graph, Indices, Mask, Member, Solution, Unsolvable, Usage
from desim.exact.markov import MarkovSolution
from desim.exact.parts import check_features, parts_of
from desim.exact.regenerative import RegenerativeSolution
from desim.model.laws import Array
from desim.model.quantities import YEAR
from desim.model.resources import Spare
from desim.model.scenario import Scenario
from desim.results import books as at
from desim.results.books import Layout

if TYPE_CHECKING:
    from desim.exact.system import Supply, SystemSolver

MOST_PARTS = 2000
FIRST_FAILURE_COLUMNS = (at.HISTORIES, at.FAILED, at.SEARCHED, at.FIRST_HOURS)


def solution_of(graph: Graph, cut: Mask | None = None) -> Solution:
    return MarkovSolution(graph, cut) if graph.is_markov else RegenerativeSolution(graph, cut)


def _failures(graph: Graph, member: int) -> Mask:
    failing: Mask = np.array([member in label.failed for label in graph.labels])[graph.label]
    return failing


@dataclass
class Sheet:
    """A row of sums for each time. A column that is not known is NaN, and `gaps` says why."""

    sums: Array
    gaps: dict[int, Unsolvable] = field(default_factory=dict)
    slack: dict[int, float] = field(default_factory=dict)  # relative errors that no coarser mesh shows

    def lose(self, columns: Sequence[int], why: Unsolvable) -> None:
        self.sums[:, list(columns)] = np.nan
        self.gaps = dict.fromkeys(columns, why) | self.gaps

    @contextmanager
    def trying(self, columns: Sequence[int]) -> Iterator[None]:
        try:
            yield
        except Unsolvable as why:
            self.lose(columns, why)


class _Attempt:
    """Something that is worked out once, even if that fails."""

    def __init__(self, make: Callable[[], tuple[Graph, Solution]]) -> None:
        self._make = make
        self.found: tuple[Graph, Solution] | Unsolvable | None = None

    def __call__(self, coarse: bool = False) -> tuple[Graph, Solution]:
        if self.found is None:
            try:
                self.found = self._make()
            except Unsolvable as why:
                self.found = why
        if isinstance(self.found, Unsolvable):
            raise self.found
        graph, solution = self.found
        return graph, (coarse and solution.coarser) or solution


class Part:
    """Units that are independent of all others."""

    def __init__(self, members: tuple[Member, ...], layout: Layout) -> None:
        self.members, self._layout = members, layout
        self.solved = _Attempt(lambda: (self._graph, solution_of(self._graph)))
        self.until_failure = [_Attempt(partial(self._cut, index)) for index in range(len(members))]

    @cached_property
    def _graph(self) -> Graph:
        check_features(self.members, self._layout.fleet)
        return explore(self.members, self._layout)

    @property
    def solved_so_far(self) -> list[tuple[Graph, Solution]]:
        return [attempt.found for attempt in (self.solved, *self.until_failure) if isinstance(attempt.found, tuple)]

    def _cut(self, index: int) -> tuple[Graph, Solution]:
        """The process that ends when one unit of this member fails."""
        member, members = self.members[index], list(self.members)
        check_features(members, self._layout.fleet)
        if len(members) > 1 or member.size > 1:
            with suppress(Unsolvable):
                graph = explore([Member(member.entry, member.units[:1], 1)], self._layout, until_failure_of=0)
                if not self._needs_others(graph):
                    return graph, solution_of(graph, _failures(graph, 0))
        if member.size > 1:
            graph = self.solved()[0]
            waits = [self._layout.columns[name] + at.WAIT_HOURS for name in self.resources]
            if graph.rewards[graph.target[graph.source == START]][:, waits].sum():
                raise Unsolvable("like units wait for each other from time 0", ("units", member.entry.name))
            members[index : index + 1] = (
                Member(member.entry, units, len(units)) for units in (member.units[:1], member.units[1:])
            )
        if member.size == 1 and "_graph" in vars(self):
            graph = self._graph
        else:
            graph = explore(members, self._layout, until_failure_of=index)
        return graph, solution_of(graph, _failures(graph, index))

    def _needs_others(self, graph: Graph) -> bool:
        """Whether a unit on its own gets a crew or a spare, or waits for one, before it first fails."""
        served = {self._layout.columns[name] + at.SERVED for name in self.resources}
        waits = graph.rewards[:, [self._layout.columns[name] + at.WAIT_HOURS for name in self.resources]].sum()
        return bool(waits) or any(column in served for label in graph.labels for column, _ in label.marks)

    @cached_property
    def resources(self) -> list[str]:
        jobs = (member.entry.rules.jobs[job] for member in self.members for job in member.entry.reach.jobs)
        return list(dict.fromkeys(name for job in jobs for name in (job.crew, job.spare) if name))

    @cached_property
    def columns(self) -> list[int]:
        """Those that it adds to."""
        blocks = self._layout.columns
        columns = [
            at.SPENT,
            *(blocks[name] + offset for name in self.resources for offset in range(1, at.RESOURCE_HEAD)),
        ]
        for entry in (member.entry for member in self.members):
            size = at.HEAD + len(entry.rules.states) + len(entry.rules.jobs)
            columns += (blocks[entry.name] + offset for offset in range(size) if offset not in FIRST_FAILURE_COLUMNS)
        return columns

    @cached_property
    def _marks(self) -> tuple[Indices, sparse.csr_array | Array]:
        """The columns that the graph can touch, and what each state and then each edge adds to them."""
        graph = self._graph
        used = sorted(
            {*graph.rewards.indices.tolist(), *(column for label in graph.labels for column, _ in label.marks)}
        )
        places, marks = {column: place for place, column in enumerate(used)}, np.zeros((len(graph.labels), len(used)))
        for row, label in enumerate(graph.labels):
            for column, amount in label.marks:
                marks[row, places[column]] += amount
        if graph.size * len(used) < 100_000:
            return np.array(used), np.vstack([graph.rewards.toarray()[:, used], marks[graph.label]])
        return np.array(used), sparse.vstack([graph.rewards[:, used], sparse.csr_array(marks)[graph.label]], "csr")

    def sums(self, usage: Usage) -> tuple[Indices, Array]:
        """Columns, and their sums for all its copies. A flow that is NaN spoils only the columns that it adds to."""
        (columns, marks), amounts = self._marks, np.atleast_2d(np.concatenate([usage.time, usage.flow], axis=-1))
        known = np.isfinite(amounts)
        sums = np.where(known, amounts, 0.0) @ marks * self._graph.copies
        return columns, sums if known.all() else np.where(~known @ abs(marks) > 0, np.nan, sums)


class Solver:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.fleet, self.layout = scenario, scenario.fleet, Layout(scenario)
        members = parts_of(self.fleet)
        if len(members) > MOST_PARTS:
            raise Unsolvable(
                f"there are over {MOST_PARTS:,} different independent units, which is the limit", ("units",)
            )
        self.parts = [Part(own, self.layout) for own in members]
        self._systems: dict[bool, SystemSolver] = {}
        self._system_until_failure = _Attempt(lambda: (self._system_parts(False)[0][0], self.system().first_failure()))

    @property
    def solved(self) -> list[tuple[Graph, Solution]]:
        """What has been solved so far."""
        return [found for part in self.parts for found in part.solved_so_far]

    def system(self, coarse: bool = False) -> "SystemSolver":
        from desim.exact.system import SystemSolver

        if self.fleet.loads:
            raise Unsolvable("a network or a shaped load has no exact method", ("system",))
        if coarse not in self._systems:
            self._systems[coarse] = SystemSolver(self.layout, self._system_parts(coarse), solution_of)
        return self._systems[coarse]

    def _system_parts(self, coarse: bool) -> list[tuple[Graph, Solution]]:
        units = set(self.fleet.system_units)
        return [part.solved(coarse) for part in self.parts if any(member.units[0] in units for member in part.members)]

    def _sheet(
        self, hours: Array, use: Callable[[Solution], Usage], supply: Callable[["SystemSolver"], "Supply"], coarse: bool
    ) -> Sheet:
        layout, resources = self.layout, [*self.fleet.crews, *self.fleet.spares]
        sheet = Sheet(np.zeros((len(hours), layout.width + len(resources))))
        sheet.sums[:, [at.HOURS, *(layout.columns[name] for name in ("system", *resources))]] = hours[:, None]
        sheet.sums[:, at.REPLICATIONS] = 1
        for part in self.parts:
            with sheet.trying(part.columns):
                used, sums = part.sums(use(part.solved(coarse)[1]))
                sheet.sums[:, used] += sums
        for name, pool in self._idle_pools():
            sheet.sums[:, layout.columns[name] + at.HELD_HOURS] = pool.stock * hours
            sheet.sums[:, at.SPENT] += pool.stock * pool.holding_cost * hours
        for name, given_up in zip(resources, sheet.sums[:, layout.width :].T, strict=True):
            if given_up.any():
                sheet.lose(
                    [layout.columns[name] + at.WAIT_HOURS], Unsolvable("some requests are withdrawn while they wait")
                )
        sheet.sums = sheet.sums[:, : layout.width]
        columns = [
            layout.columns["system"] + c
            for c in (at.DOWN_HOURS, at.OUTAGES, at.FAILURES, at.CAPACITY_HOURS, at.UNSERVED)
        ]
        with sheet.trying(columns):
            if self.fleet.system:
                found = supply(self.system(coarse))
                for column, values in zip(
                    columns, (found.down, found.outages, found.failures, found.capacity, found.unserved), strict=True
                ):
                    sheet.sums[:, column], sheet.slack[column] = values, float(np.max(found.error))
        for key, size in (block for listener in layout.listeners for block in listener.blocks.items()):
            if key in self.scenario.stations:
                continue
            why = Unsolvable("a network or a shaped load has no exact method", ("system",))
            sheet.lose([at.SPENT, *range(layout.columns[key], layout.columns[key] + size)], why)
        return sheet

    def _idle_pools(self) -> Iterator[tuple[str, Spare]]:
        named = {name for part in self.parts for name in part.resources}
        return ((name, pool) for name, pool in self.fleet.spares.items() if name not in named)

    def long_run(self, coarse: bool) -> Sheet:
        return self._sheet(np.ones(1), lambda solution: solution.long_run(), lambda system: system.long_run(), coarse)

    def at(self, times: Array, coarse: bool) -> Sheet:
        return self._sheet(
            np.ones(len(times)), lambda solution: solution.at(times), lambda system: system.at(times), coarse
        )

    def over_horizon(self, coarse: bool) -> Sheet:
        start, end = self.scenario.warmup, self.scenario.horizon
        sheet = self._sheet(
            np.array([end - start]), lambda own: own.between(start, end), lambda own: own.between(start, end), coarse
        )
        why = Unsolvable("a run counts each wait when it ends, which only the long run can match")
        for name in (*self.fleet.crews, *self.fleet.spares):
            if sheet.sums[0, column := self.layout.columns[name] + at.WAIT_HOURS]:
                sheet.lose([column], why)
        for part in self.parts:
            with sheet.trying([]):
                slack, block = part.solved()[1].slack(start, end), self.layout.columns["system"]
                for column in (*part.columns, *range(block + at.DOWN_HOURS, block + at.UNSERVED + 1)):
                    sheet.slack[column] = max(sheet.slack.get(column, 0.0), slack)
        return sheet

    def add_present_cost(self, sheet: Sheet, end: float, coarse: bool) -> None:
        discount = math.log1p(self.scenario.discount_rate) / YEAR
        hours = -math.expm1(-discount * end) / discount if discount else end
        with sheet.trying([at.PRESENT]):
            sheet.sums[:, at.PRESENT] = hours * sum(pool.stock * pool.holding_cost for _, pool in self._idle_pools())
            for part in self.parts:
                solution = part.solved(coarse)[1]
                columns, sums = part.sums(solution.between(0.0, end, discount))
                sheet.sums[:, at.PRESENT] += sums[:, columns == at.SPENT].sum(axis=1)
                sheet.slack[at.PRESENT] = max(sheet.slack.get(at.PRESENT, 0.0), solution.slack(0.0, end))

    def _first_failures(self) -> Iterator[tuple[int, int, bool | None, Callable[[bool], tuple[Graph, Solution]]]]:
        """For each subject: its block, its weight, whether it is failed from the start or never, and its process."""
        for part in self.parts:
            for member, attempt in zip(part.members, part.until_failure, strict=True):
                entry = member.entry
                failed = any(entry.rules.states[state].faulty for state in entry.start.states)
                yield (
                    self.layout.columns[entry.name],
                    len(member.units),
                    failed or (None if entry.reach.can_fail else False),
                    attempt,
                )
        if self.fleet.system:
            yield (
                self.layout.columns["system"],
                1,
                None if self.fleet.system_can_fail else False,
                self._system_until_failure,
            )

    def _add_first_failures(
        self,
        sheet: Sheet,
        columns: tuple[int, int],
        known: tuple[float, float],
        find: Callable[[Solution], Array | float],
        coarse: bool,
    ) -> None:
        """`known` holds the values for what never fails, and for what starts failed."""
        for block, weight, certain, attempt in self._first_failures():
            sheet.sums[:, block + columns[1]] += weight
            with sheet.trying([block + columns[0]]):
                if certain is None and block == self.layout.columns["system"] and self.system().starts_failed:
                    certain = True
                sheet.sums[:, block + columns[0]] += weight * (
                    find(attempt(coarse)[1]) if certain is None else known[certain]
                )

    def add_mttff(self, sheet: Sheet, coarse: bool) -> None:
        self._add_first_failures(
            sheet, (at.FIRST_HOURS, at.SEARCHED), (math.inf, 0.0), lambda own: own.mean_time_to_exit(), coarse
        )

    def add_failure_chances(self, sheet: Sheet, times: Array, coarse: bool) -> None:
        def failed(solution: Solution) -> Array:
            return np.asarray(np.clip(1 - solution.at(times).time.sum(axis=-1), 0, 1))

        self._add_first_failures(sheet, (at.FAILED, at.HISTORIES), (0.0, 1.0), failed, coarse)
