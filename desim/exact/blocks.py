"""The system's structure as numbered blocks, and what the states and edges of one part mean to them."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from desim.exact.changes import Change, Changes, Seen
from desim.exact.graph import Graph, Indices, Mask
from desim.model.fleet import Fleet
from desim.model.laws import Array
from desim.model.rules import NONE
from desim.model.system import SERVED, Node

LOAD = 0  # the load unit stands in a block of its own


class Rule(NamedTuple):
    series: bool
    need: int  # members with some capacity; 0 where the capacities alone decide
    inner: tuple[int, ...]


class Share(NamedTuple):
    """What a part gives to a block, for each of its signatures."""

    live: Indices
    capacity: Array


class Blocks:
    """Inner blocks come before outer ones, so the last is the whole structure."""

    def __init__(self, fleet: Fleet) -> None:
        assert fleet.structure is not None
        self.rules = [Rule(False, 0, ())]
        self.places: dict[int, Counter[int]] = {}  # how often each unit is named in each block
        point = fleet.loads.points[0] if fleet.loads else None
        self.load_unit = point.unit if point and point.unit != NONE else fleet.demand_unit
        self.sizes = point.megawatts if point else None  # of a shaped load, by its unit's state
        self.demand, self.has_load = fleet.peak_demand, self.load_unit is not None
        if self.load_unit is not None:
            self.places[self.load_unit] = Counter([LOAD])
        self._number(fleet.structure)

    def seen(self, unit: int) -> Seen:
        if unit == self.load_unit and (sizes := self.sizes) is not None:
            return lambda standing: float(sizes[standing.state])
        return lambda standing: standing.capacity

    def _number(self, node: Node) -> int:
        inner = tuple(self._number(member) for member in node.members if isinstance(member, Node))
        for unit in (member for member in node.members if isinstance(member, int)):
            self.places.setdefault(unit, Counter())[len(self.rules)] += 1
        series = node.series or len(node.members) == 1
        self.rules.append(Rule(series, 0 if series or node.need == 1 else node.need, inner))
        return len(self.rules) - 1

    def judge(self, capacity: Array, load: Array) -> tuple[Mask, Array]:
        """Whether the system is down, and the MW that it lacks. `load` counts only if there is a load unit."""
        demand = load if self.has_load else np.full(np.shape(load), self.demand or 0.0)
        down = capacity <= demand if self.demand is None else capacity < demand * SERVED
        return down, np.where(down, demand - capacity, 0.0)

    def capacity_and_load(self, parts: Sequence[tuple["Role", Indices]]) -> tuple[Array, Array]:
        """With each part at these signatures, which are broadcast together."""
        found: list[Array] = []
        for block, rule in enumerate(self.rules):
            shares = [Share((found[inner] > 0).astype(np.intp), found[inner]) for inner in rule.inner]
            for role, chosen in parts:
                if own := role.shares.get(block):
                    shares.append(Share(own.live[chosen], own.capacity[chosen]))
            capacity = np.array(math.inf if rule.series else 0.0)
            for share in shares:
                capacity = np.minimum(capacity, share.capacity) if rule.series else capacity + share.capacity
            found.append(np.where(sum(share.live for share in shares) < rule.need, 0.0, capacity))
        capacity, load, *_ = np.broadcast_arrays(found[-1], found[LOAD], *(chosen for _, chosen in parts))
        return capacity, load


class Role(Changes):
    """Its levels are capacities. A change is harmful if a capacity falls, or the load rises."""

    def __init__(self, graph: Graph, blocks: Blocks) -> None:
        self._places = {
            n: blocks.places[m.units[0]] for n, m in enumerate(graph.members) if m.units[0] in blocks.places
        }
        super().__init__(graph, {n: blocks.seen(graph.members[n].units[0]) for n in self._places})
        self.shares = dict(self._shares(blocks))
        self.load_supplies = any(LOAD in places and len(places) > 1 for places in self._places.values())

    def is_harmful(self, step: Change) -> bool:
        return any((block == LOAD) == (step.after > step.before) for block in self._places[step.member])

    def _shares(self, blocks: Blocks) -> Iterator[tuple[int, Share]]:
        rows = np.array([(number, *row) for number, signature in enumerate(self.signatures) for row in signature])
        number, member, count = rows[:, [0, 1, 3]].astype(np.intp).T
        for block in sorted({block for places in self._places.values() for block in places}):
            named = np.array([self._places.get(n, Counter())[block] for n in range(len(self.graph.members))])[member]
            own, units, each = number[named > 0], (named * count)[named > 0], rows[named > 0, 2]
            if blocks.rules[block].series:
                np.minimum.at(capacity := np.full(self.size, math.inf), own, each)
            else:
                capacity = np.bincount(own, units * each, self.size).astype(float)
            yield block, Share(np.bincount(own, units * (each > 0), self.size).astype(np.intp), capacity)
