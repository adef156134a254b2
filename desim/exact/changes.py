"""What the states and edges of one part mean to a system, which sees only a level of each of its units."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from desim.exact.graph import START, Graph, Indices, Mask, Standing, Step
from desim.model.laws import Array

Levels = tuple[tuple[int, float, int], ...]  # a member, a level, and how many of its units have that
Seen = Callable[[Standing], float]


class Change(NamedTuple):
    """A `Step`, in levels."""

    member: int
    before: float
    after: float
    planned: bool


class Moves(NamedTuple):
    """The changes that can bring the system down."""

    edge: Indices
    before: Indices
    after: Indices
    planned: Mask


class Changes(ABC):
    """`seen` gives the level of each member that the system has. `signatures` include those that last no time.

    If it is `monotone`, a harmful change helps nobody; otherwise any change may harm.
    """

    monotone = True

    def __init__(self, graph: Graph, seen: Mapping[int, Seen]) -> None:
        self.graph, self._seen = graph, seen
        self._numbers: dict[Levels, int] = {}
        own = []
        for whole in graph.signatures:
            counts = Counter[tuple[int, float]]()
            for member, standing, count in (row for row in whole if row[0] in seen):
                counts[member, seen[member](standing)] += count
            own.append(self._number(counts))
        self.of_state: Indices = np.array(own)[graph.signature]
        self._steps = [list(self._changes(label.steps)) for label in graph.labels]
        self.moves = self._moves()
        self.signatures = list(self._numbers)
        self.size = len(self._numbers)

    def _number(self, counts: Counter[tuple[int, float]]) -> int:
        levels = tuple(sorted((*key, count) for key, count in counts.items() if count))
        return self._numbers.setdefault(levels, len(self._numbers))

    def _changes(self, steps: Sequence[Step]) -> Iterator[Change]:
        for member, before, after, planned in steps:
            if (level := self._seen.get(member)) and level(before) != level(after):
                yield Change(member, level(before), level(after), planned)

    @abstractmethod
    def is_harmful(self, step: Change) -> bool: ...

    @property
    def first_steps(self) -> list[Change]:
        """Those that it may take at time 0."""
        return [step for label in self.graph.label[self.graph.source == START] for step in self._steps[label]]

    def _moves(self) -> Moves:
        graph, signatures = self.graph, list(self._numbers)
        counts = np.array([len(steps) for steps in self._steps])[graph.label]
        single = np.array([len(steps) == 1 and self.is_harmful(steps[0]) for steps in self._steps])
        planned = np.array([bool(steps) and steps[0].planned for steps in self._steps])
        edges, before = single[graph.label].nonzero()[0], self.of_state[graph.source]
        rows = [
            np.column_stack([edges, before[edges], self.of_state[graph.target[edges]], planned[graph.label[edges]]])
        ]
        walks: dict[tuple[int, int], list[tuple[int, int, bool]]] = {}
        longer: list[tuple[int, int, int, bool]] = []
        for edge in (counts > 1).nonzero()[0].tolist():
            if (key := (int(before[edge]), int(graph.label[edge]))) not in walks:
                walks[key] = list(self._walk(signatures[key[0]], self._steps[key[1]]))
            longer += ((edge, *move) for move in walks[key])
        edge, first, second, flags = np.vstack([*rows, np.array(longer, np.intp).reshape(-1, 4)]).T
        return Moves(edge, first, second, flags.astype(bool))

    def _walk(self, levels: Levels, steps: Sequence[Change]) -> Iterator[tuple[int, int, bool]]:
        counts = Counter({(member, level): count for member, level, count in levels})
        for step in steps:
            before = self._number(counts)
            counts[step.member, step.before] -= 1
            counts[step.member, step.after] += 1
            after = self._number(counts)
            if self.is_harmful(step):
                yield before, after, step.planned

    def gathered(self, time: Array) -> Array:
        """From states to signatures, for each row."""
        rows = np.atleast_2d(time)
        if self.graph.size * self.size < 1000 and np.isfinite(rows).all():
            return np.asarray(rows @ np.equal.outer(self.of_state[:-1], np.arange(self.size)))
        return np.array([np.bincount(self.of_state[:-1], row, self.size) for row in rows])

    def chances(self, time: Array) -> Array:
        """Signatures by moments."""
        own = np.maximum(self.gathered(time).T, 0)
        return np.asarray(own / own.sum(axis=0))

    def failing(self, down: Mask) -> Mask:
        """The edges that fail a system which is `down` at these signatures."""
        moves, cut = self.moves, np.zeros(len(self.graph.source), bool)
        cut[moves.edge[down[moves.after] & ~down[moves.before] & ~moves.planned]] = True
        return cut


def order_matters(roles: Sequence[Changes]) -> bool:
    """Whether the outages at time 0 depend on which of several independent parts moves first."""
    moving = [role for role in roles if role.first_steps]
    kinds = {(r.is_harmful(step), r.is_harmful(step) and step.planned) for r in moving for step in r.first_steps}
    mixed = len(kinds) > 1 or not all(role.monotone for role in moving)
    return mixed and sum(role.graph.copies for role in moving) > 1
