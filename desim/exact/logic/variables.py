"""The variables of a diagram: each independent part, with the conditions in which its units can be."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from desim.exact.changes import Change, Changes, Seen
from desim.exact.graph import Graph, Solution, Unsolvable
from desim.model.laws import Array

Condition = tuple[float, ...]  # a level for each unit; 0 is sound, and the others are negative
MOST_CONDITIONS = 256
MOST_VARIABLES = 5000


def milder(condition: Condition) -> Iterator[Condition]:
    """With any of its units made sound, from all of them to none."""
    return product(*((0.0, level) if level else (0.0,) for level in condition))


class Conditions(Changes):
    """A part in which no units of the system are lumped. In its first condition all are sound."""

    def __init__(self, graph: Graph, seen: Mapping[int, Seen], monotone: bool) -> None:
        self.monotone = monotone
        super().__init__(graph, seen)
        own = [tuple(level for _, level, _ in signature) for signature in self.signatures]
        self.conditions = list(dict.fromkeys(mild for condition in own for mild in milder(condition)))
        if len(self.conditions) > MOST_CONDITIONS:
            cause = (
                f"units that share a crew or spares have over {MOST_CONDITIONS} joint conditions, which is the limit"
            )
            raise Unsolvable(cause, ("units", graph.members[0].entry.name))
        self.numbers = {condition: number for number, condition in enumerate(self.conditions)}
        self.of_signature = np.array([self.numbers[condition] for condition in own])
        ends = list(zip(*(self.of_signature[own].tolist() for own in self.moves[1:3]), strict=True))
        self.pairs: list[tuple[int, int]] = sorted(set(ends))  # the conditions before and after a move
        self._pair_of = np.array([self.pairs.index(pair) for pair in ends], np.intp)

    def is_harmful(self, step: Change) -> bool:
        return not self.monotone or step.after < step.before

    @cached_property
    def below(self) -> list[list[int]]:
        """For each condition, the milder ones and last itself."""
        return [[self.numbers[mild] for mild in milder(condition)] for condition in self.conditions]

    def mended(self, place: int) -> list[int]:
        """Each condition, with this one of its units made sound."""
        return [self.numbers[(*own[:place], 0.0, *own[place + 1 :])] for own in self.conditions]

    def weights(self, chances: Array) -> Array:
        """From signatures by moments to conditions by moments."""
        weights = np.zeros((len(self.conditions), chances.shape[1]))
        weights[self.of_signature] = chances
        return weights

    def rates(self, flow: Array) -> Array:
        """From moments by edges to the rate of all moves and of the unplanned ones, for each pair and moment."""
        along, rates = flow[:, self.moves.edge].T, np.zeros((len(self.pairs), 2, len(flow)))
        np.add.at(rates, self._pair_of, np.stack([along, np.where(self.moves.planned[:, None], 0.0, along)], axis=1))
        return rates


class Variable(NamedTuple):
    part: int  # among the roles
    units: tuple[int, ...]


class Variables:
    """`view` says how the system sees each of its units. Copies that it sees alike share a role."""

    def __init__(self, parts: Sequence[tuple[Graph, Solution]], view: Mapping[int, Seen], monotone: bool) -> None:
        self.roles: list[Conditions] = []
        self.solutions: list[Solution] = []
        self.all: list[Variable] = []
        self.monotone = monotone
        if len(view) > MOST_VARIABLES:
            raise Unsolvable(f"the system has over {MOST_VARIABLES:,} units, which is the limit", ("system",))
        for whole, solution in parts:
            for graph in _by_view(whole, view):
                units = {n: member.units for n, member in enumerate(graph.members) if member.units[0] in view}
                self.all += [Variable(len(self.roles), own) for own in zip(*units.values(), strict=True)]
                self.roles.append(Conditions(graph, {n: view[own[0]] for n, own in units.items()}, monotone))
                self.solutions.append(solution)
        self.of_unit = {unit: variable for variable in self.all for unit in variable.units}

    def in_order(self, units: Sequence[int]) -> list[Variable]:
        """All of them, as these units first name them."""
        return list(dict.fromkeys([*map(self.of_unit.__getitem__, units), *self.all]))


def _by_view(graph: Graph, view: Mapping[int, Seen]) -> list[Graph]:
    if graph.copies == 1:
        return [graph]
    member, alike = graph.members[0], dict[Seen, list[int]]()
    for unit in (unit for unit in member.units if unit in view):
        alike.setdefault(view[unit], []).append(unit)
    return [replace(graph, members=(member._replace(units=tuple(units)),)) for units in alike.values()]
