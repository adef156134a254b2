"""A model's generator, kernel and embedded chain, as labelled frames. Time is in years."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from desim.exact import chains
from desim.exact.explore import explore
from desim.exact.graph import Graph, Member
from desim.exact.markov import MarkovSolution
from desim.exact.nodes import Node, Nodes
from desim.exact.parts import check_features, parts_of
from desim.exact.sojourns import SAME_TIME
from desim.files.scenarios import Location, as_scenario
from desim.model.faults import refuse, shown, suggest
from desim.model.fleet import Fleet
from desim.model.laws import Array
from desim.model.quantities import YEAR, duration, spell
from desim.model.scenario import Scenario
from desim.results.layout import Layout

MOST_IN_FRAME = 5000  # states


def matrices(scenario: Scenario | Location, unit: str | None = None) -> "Matrices":
    """The matrices of one unit's process, together with any units that it shares spares or a scarce crew with."""
    scenario = as_scenario(scenario)
    members = _part_of(scenario.fleet, unit)
    check_features(members, scenario.fleet)
    graph = explore(members, Layout(scenario))
    return _Markov(graph) if graph.is_markov else _SemiMarkov(graph)


def _part_of(fleet: Fleet, unit: str | None) -> tuple[Member, ...]:
    parts, names = parts_of(fleet), [entry.name for entry in fleet.entries]
    if unit is None:
        if len(parts) != 1:
            raise refuse("the units are independent, and each has its own matrices", f"Name one: unit={names[0]!r}.")
        return parts[0]
    if unit not in names and unit not in fleet.unit_names:
        raise refuse(f"unknown unit {shown(unit)}", suggest(unit, names))
    copies = fleet.units_named(unit)
    for part in parts:
        if copies and any(copies[0] in member.units for member in part):
            return part
    raise refuse(f"there are no copies of {unit!r}", "Give it a count above 0.")


class Matrices(ABC):
    """Rows are the state left, and columns the state entered. A state that is never left leads to itself."""

    method: str
    _names: Sequence[str]
    _start: Array
    _hours: Array
    _embedded: sparse.csr_array

    @cached_property
    def states(self) -> pd.Index:
        """States that differ only in a hidden way, such as the part drawn from a mixture, are numbered."""
        counts, seen, labels = Counter(self._names), Counter[str](), []
        for name in self._names:
            seen[name] += 1
            labels.append(name if counts[name] == 1 else f"{name} [{seen[name]}]")
        return pd.Index(labels, name="state")

    @property
    @abstractmethod
    def sparse_generator(self) -> sparse.csr_array:
        """The generator of a chain of any size, in the order of `states`."""

    @property
    def generator(self) -> pd.DataFrame:
        """Rates per year. Each row sums to 0."""
        return self._frame(self.sparse_generator)

    @property
    def embedded(self) -> pd.DataFrame:
        """The chance of each next state."""
        return self._frame(self._embedded)

    def kernel(self, time: Any) -> pd.DataFrame:
        """The chance that a stay ends within a time, such as '3 days', and with a move to each state."""
        return self._frame(self._kernel(duration(time)))

    @property
    def start(self) -> pd.Series:
        """The chance of each state at time 0."""
        return self._series(self._start, "start")

    @property
    def mean_sojourns(self) -> pd.Series:
        """Years for each visit."""
        return self._series(self._hours / YEAR, "years")

    @property
    def stationary(self) -> pd.Series:
        """The long-run share of time in each state."""
        hours = np.where(np.isinf(self._hours), 1.0, self._hours)  # a final state is a class alone: any time will do
        return self._series(chains.long_run(self._embedded, self._start, hours) * hours, "share of time")

    @property
    def embedded_stationary(self) -> pd.Series:
        """The long-run share of visits to each state."""
        return self._series(chains.long_run(self._embedded, self._start), "share of visits")

    @abstractmethod
    def _kernel(self, hours: float) -> sparse.csr_array: ...

    def _series(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self.states, name=name, copy=True)

    def _frame(self, matrix: sparse.csr_array) -> pd.DataFrame:
        if len(self.states) > MOST_IN_FRAME:
            cause = f"{len(self.states):,} states are too many for a frame, which takes {MOST_IN_FRAME:,}"
            raise refuse(cause, "Use 'sparse_generator', whose rows and columns are 'states'.")
        return pd.DataFrame(matrix.toarray(), self.states.rename("from"), self.states.rename("to"))

    def __repr__(self) -> str:
        return f"<Matrices of a {self.method} with {len(self.states):,} states>"


class _Markov(Matrices):
    """An event that leaves the state as it was is no move."""

    method = MarkovSolution.method

    def __init__(self, graph: Graph) -> None:
        solution = MarkovSolution(graph)
        self._names, self._start = [graph.names(state) for state in range(graph.size)], solution.start
        self._links, self._outflow = solution.links, solution.links.outflow()
        self._hours = np.divide(1, self._outflow, out=np.full(graph.size, np.inf), where=self._outflow > 0)
        self._embedded = self._kernel(np.inf) + sparse.diags_array(np.isinf(self._hours).astype(float))

    @property
    def sparse_generator(self) -> sparse.csr_array:
        return (self._links.matrix() - sparse.diags_array(self._outflow)) * YEAR

    def _kernel(self, hours: float) -> sparse.csr_array:
        outflow = self._outflow[self._links.source]
        return self._links._replace(rate=self._links.rate / outflow * -np.expm1(-outflow * hours)).matrix()


class _SemiMarkov(Matrices):
    method = "semi-Markov process"

    def __init__(self, graph: Graph) -> None:
        found = Nodes(graph, np.zeros(len(graph.source), bool), points=1)
        self._nodes = nodes = found.nodes
        self._key = next(iter(graph.clocks.values()))[0].key
        for node in nodes:
            if len(node.sojourn.room.states) > 1 or any(basis for _, _, basis in node.leads):
                cause = "this time runs on while the state changes, so the process is not semi-Markov and has no kernel"
                mend = "'desim solve' or 'desim run' can still give its results."
                raise refuse(cause, mend, *node.sojourn.clocks[0][0].key)
        self._names = [graph.names(node.state) + _ages(node) for node in nodes]
        first, edges = np.array(found.start).T
        self._start = np.bincount(first, graph.weight[edges], len(nodes)).astype(float)
        self._hours = np.array([node.sojourn.samples[1][:, 0].sum() if node.edges else np.inf for node in nodes])
        self._embedded = self._kernel(np.inf) + sparse.diags_array(np.isinf(self._hours).astype(float))

    @property
    def sparse_generator(self) -> sparse.csr_array:
        cause = "this time is not exponential, so the process is semi-Markov and has no generator"
        raise refuse(cause, "Use 'kernel', 'embedded' and 'mean_sojourns'.", *self._key)

    def _kernel(self, hours: float) -> sparse.csr_array:
        kernel, ends = sparse.dok_array((len(self._nodes),) * 2), np.array([hours])
        for row, node in enumerate(self._nodes):
            for (target,), chance in node.kernel(ends, node.sojourn.integrals(ends, 0.0)) if node.edges else ():
                kernel[row, target] += chance.item()
            for time, target, mass in node.jumps:
                kernel[row, target] += mass * (time <= hours * (1 + SAME_TIME))
        return kernel.tocsr()


def _ages(node: Node) -> str:
    ages = [spell(age) for age in node.ages.values() if age]
    return f" (aged {', '.join(ages)})" if ages else ""
