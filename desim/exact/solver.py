"""The expected sheet of a scenario: the same sums that a run adds up, found exactly where a method applies."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from operator import methodcaller
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from desim.exact.explore import explore
from desim.exact.graph import START, Graph, Indices, Mask, Member, Solution, Unsolvable, Usage
from desim.exact.markov import MarkovSolution
from desim.exact.parts import check_features, parts_of
from desim.exact.regenerative import RegenerativeSolution
from desim.exact.sheet import Sheet
from desim.model.laws import Array
from desim.model.quantities import YEAR
from desim.model.resources import Spare
from desim.model.scenario import Scenario
from desim.results import books as at
from desim.results.layout import Layout

if TYPE_CHECKING:
    from desim.exact.supply.entering import LostSupply
    from desim.exact.supply.interface import Sums, SupplySolver
    from desim.exact.system import Supply, SystemSolver

MOST_PARTS = 2000
FIRST_FAILURE_COLUMNS = (at.HISTORIES, at.FAILED, at.SEARCHED, at.FIRST_HOURS)


def solution_of(graph: Graph, cut: Mask | None = None) -> Solution:
    return MarkovSolution(graph, cut) if graph.is_markov else RegenerativeSolution(graph, cut)


def _failures(graph: Graph, member: int) -> Mask:
    failing: Mask = np.array([member in label.failed for label in graph.labels])[graph.label]
    return failing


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
        self._apart: dict[tuple[Member, ...], Part] = {}
        self._system_until_failure = _Attempt(lambda: (self.system_parts()[0][0], self.whole().first_failure()))

    @property
    def solved(self) -> list[tuple[Graph, Solution]]:
        """What has been solved so far."""
        return [found for part in (*self.parts, *self._apart.values()) for found in part.solved_so_far]

    def system(self, coarse: bool = False) -> "SystemSolver":
        from desim.exact.system import SystemSolver

        if coarse not in self._systems:
            self._systems[coarse] = SystemSolver(self.layout, self.system_parts(coarse=coarse), solution_of)
        return self._systems[coarse]

    @cached_property
    def supply(self) -> "LostSupply | None":
        """In place of `system`, for a network or a shaped load."""
        if not self.fleet.loads:
            return None
        from desim.exact.supply.entering import LostSupply

        return LostSupply(self.layout, self.system_parts, solution_of)

    def whole(self) -> "SystemSolver | SupplySolver":
        return self.supply.solver if self.supply else self.system()

    def system_parts(self, apart: int = 0, coarse: bool = False) -> list[tuple[Graph, Solution]]:
        """As `supply.interface.Parts`."""
        units, known, parts = set(self.fleet.system_units), {part.members: part for part in self.parts}, []
        for members in parts_of(self.fleet, units) if apart else known:
            if (count := sum(member.size for member in members if not units.isdisjoint(member.units))) > apart > 0:
                cause = f"{count:,} units of the system share a crew or spares, and the limit is {apart}"
                raise Unsolvable(cause, ("units", members[0].entry.name))
            if count:
                parts.append(known.get(members) or self._apart.setdefault(members, Part(members, self.layout)))
        return [part.solved(coarse) for part in parts]

    def _sheet(
        self,
        hours: Array,
        use: Callable[[Solution], Usage],
        supply: Callable[["SystemSolver"], "Supply"],
        lost: Callable[["SupplySolver"], "Sums"],
        coarse: bool,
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
        if self.supply:
            self.supply.enter(sheet, hours, lost)
        elif self.fleet.system:
            self._enter_system(sheet, supply, coarse)
        return sheet

    def _enter_system(self, sheet: Sheet, supply: Callable[["SystemSolver"], "Supply"], coarse: bool) -> None:
        columns = [
            self.layout.columns["system"] + c
            for c in (at.DOWN_HOURS, at.OUTAGES, at.FAILURES, at.CAPACITY_HOURS, at.UNSERVED)
        ]
        with sheet.trying(columns):
            found = supply(self.system(coarse))
            figures = found.down, found.outages, found.failures, found.capacity, found.unserved
            for column, values in zip(columns, figures, strict=True):
                sheet.sums[:, column], sheet.slack[column] = values, float(np.max(found.error))

    def _idle_pools(self) -> Iterator[tuple[str, Spare]]:
        named = {name for part in self.parts for name in part.resources}
        return ((name, pool) for name, pool in self.fleet.spares.items() if name not in named)

    def long_run(self, coarse: bool) -> Sheet:
        ask = methodcaller("long_run")
        return self._sheet(np.ones(1), ask, ask, lambda own: own.long_run(coarse), coarse)

    def at(self, times: Array, coarse: bool) -> Sheet:
        ask = methodcaller("at", times)
        return self._sheet(np.ones(len(times)), ask, ask, lambda own: own.at(times, coarse), coarse)

    def over_horizon(self, coarse: bool) -> Sheet:
        start, end = self.scenario.warmup, self.scenario.horizon
        ask = methodcaller("between", start, end)
        sheet = self._sheet(np.array([end - start]), ask, ask, lambda own: own.between(start, end, coarse), coarse)
        why = Unsolvable("a run counts each wait when it ends, which only the long run can match")
        for name in (*self.fleet.crews, *self.fleet.spares):
            if sheet.sums[0, column := self.layout.columns[name] + at.WAIT_HOURS]:
                sheet.lose([column], why)
        for part in self.parts:
            with sheet.trying([]):
                slack, block = part.solved()[1].slack(start, end), self.layout.columns["system"]
                shared = self.supply.columns if self.supply else range(block + at.DOWN_HOURS, block + at.UNSERVED + 1)
                sheet.doubt([*part.columns, *shared] if slack else [], slack)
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
                sheet.doubt([at.PRESENT], solution.slack(0.0, end))
            if self.supply:
                self.supply.add_present_cost(sheet, end, discount, hours, coarse)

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
                if certain is None and block == self.layout.columns["system"] and self.whole().starts_failed:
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
