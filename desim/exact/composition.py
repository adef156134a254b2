"""The system's figures at some moments, from the chances of each part's signatures at those moments."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from desim.exact import ugf
from desim.exact.blocks import LOAD, Blocks, Role
from desim.exact.graph import Unsolvable, Usage
from desim.exact.together import FAILURES, HOURS, OUTAGES
from desim.exact.ugf import Ugf
from desim.model.laws import Array

MOST_CASES = 4096  # joint signatures of the parts that stand in several blocks
COLUMNS = 512  # cases and moments that are combined together


def _counted(role: Role, flow: Array, changes: Array) -> Array:
    """Outages and failures, from the chance that each move brings the system down. An idle move hides a NaN flow."""
    outages = np.where(changes != 0, flow[:, role.moves.edge] * changes, 0.0) * role.graph.copies
    return np.array([outages.sum(axis=1), outages[:, ~role.moves.planned].sum(axis=1)])


class Alone:
    """One part, whose signatures say all."""

    def __init__(self, blocks: Blocks, role: Role) -> None:
        self._role = role
        self._capacity, load = blocks.capacity_and_load([(role, np.arange(role.size))])
        self._down, self._lack = blocks.judge(self._capacity, load)

    def figures(self, usages: Sequence[Usage]) -> Array:
        """Rows for down, outages, failures, capacity and unserved; a column for each row of the usages."""
        role, time = self._role, self._role.gathered(usages[0].time)
        changes = (self._down[role.moves.after] & ~self._down[role.moves.before]).astype(float)
        counts = _counted(role, np.atleast_2d(usages[0].flow), changes)
        return np.array([time @ self._down, *counts, time @ _finite(self._capacity), time @ self._lack])

    def distribution(self, usages: Sequence[Usage]) -> Ugf:
        none = np.zeros(self._role.size, np.intp)
        return ugf.relabelled(Ugf(none, self._capacity, self._role.gathered(usages[0].time).T), none, self._capacity)


class Made(NamedTuple):
    """Chances are levels by columns, and the columns are cases by moments."""

    capacity: Ugf
    load: Ugf
    sources: dict[int, Ugf]  # of the parts that are not held
    weights: Array  # cases by moments


class Composition:
    """Independent parts. Each copy of one that stands in several blocks is held at each of its signatures in turn."""

    kinds, spells = np.array([HOURS, OUTAGES, FAILURES, HOURS, HOURS]), np.zeros(5, np.intp)

    def __init__(self, blocks: Blocks, roles: Sequence[Role]) -> None:
        self._blocks, self._roles = blocks, roles
        self._held = [n for n, role in enumerate(roles) if len(role.shares) > 1 for _ in range(role.graph.copies)]
        sizes, key = [roles[part].size for part in self._held], ("system", "structure")
        if any(role.load_supplies for role in roles):
            raise Unsolvable("the load is also a unit of the structure", key)
        if math.prod(sizes) > MOST_CASES:
            cause = (
                f"the units that tie several blocks together have over {MOST_CASES:,} joint states, which is the limit"
            )
            raise Unsolvable(cause, key)
        self._cases = np.indices(sizes).reshape(len(sizes), math.prod(sizes))
        self.repeats = math.prod(sizes)  # columns for each moment

    def of_chances(self, chances: Sequence[Array], flows: Sequence[Array]) -> Array:
        """The rows of `Alone.figures`, as `Rows` gives them."""
        known = np.all([own.any(axis=0) for own in chances], axis=0).nonzero()[0]
        figures, step = np.full((5, len(flows[0])), np.nan), max(1, COLUMNS // self._cases.shape[1])
        for batch in (known[first : first + step] for first in range(0, len(known), step)):
            figures[:, batch] = self._batch([own[:, batch] for own in chances], [flow[batch] for flow in flows])
        return figures

    def distribution(self, usages: Sequence[Usage]) -> Ugf:
        if not all(np.isfinite(usage.time).all() for usage in usages):
            return Ugf(np.zeros(1, np.intp), np.full(1, np.nan), np.full((1, 1), np.nan))
        made = self.made([role.chances(usage.time) for role, usage in zip(self._roles, usages, strict=True)])
        return Ugf(made.capacity.live, made.capacity.levels, made.capacity.chances @ made.weights)

    def _batch(self, chances: Sequence[Array], flows: Sequence[Array]) -> Array:
        made = self.made(chances)
        capacity, load, weights = made.capacity, made.load, made.weights
        down, lack = self._blocks.judge(capacity.levels[:, None], load.levels)

        def by_case(table: Array) -> Array:
            return np.asarray(((table.T @ capacity.chances) * load.chances).sum(axis=0).reshape(weights.shape))

        tables = down.astype(float), np.broadcast_to(_finite(capacity.levels)[:, None], down.shape), lack
        chance_down, mean, unserved = ((by_case(table) * weights).sum(axis=0) for table in tables)
        # Being down, or minus being up, change alike; the smaller of them keeps more digits in a difference.
        sides, rare = (down.astype(float), down - 1.0), np.tile(chance_down < 0.5, len(weights))
        by_capacity = np.where(rare, *(side @ load.chances for side in sides))
        by_load = np.where(rare, *(side.T @ capacity.chances for side in sides))
        return np.array([chance_down, *self.beginnings(made, chances, flows, by_capacity, by_load), mean, unserved])

    def beginnings(
        self,
        made: Made,
        chances: Sequence[Array],
        flows: Sequence[Array],
        by_capacity: Array,
        by_load: Array,
        signed: bool = False,
    ) -> Array:
        """Outages and failures, from the chance of being down given each level of the capacity, and of the load.

        They are `signed` if they carry weights that may be negative. Otherwise a fall is only rounding.
        """
        given = ugf.carried_back(made.capacity, by_capacity) | ugf.carried_back(made.load, by_load)
        weights, moments = made.weights, made.weights.shape[1]
        held, counts = (by_load * made.load.chances).sum(axis=0).reshape(weights.shape), np.zeros((2, moments))
        for part, role in enumerate(self._roles):
            if part in made.sources:
                pinned = (given[made.sources[part]].reshape(role.size, *weights.shape) * weights).sum(axis=1)
            else:
                copy, pinned = self._held.index(part), np.zeros((role.size, moments))
                np.add.at(pinned, self._cases[copy], held * self._weights(chances, copy))
            changes = (pinned[role.moves.after] - pinned[role.moves.before]).T
            counts += _counted(role, flows[part], changes if signed else np.maximum(changes, 0))
        return counts

    def _weights(self, chances: Sequence[Array], without: int | None = None) -> Array:
        weights = np.ones((self._cases.shape[1], chances[0].shape[1]))
        for copy, part in enumerate(self._held):
            weights *= 1.0 if copy == without else chances[part][self._cases[copy]]
        return weights

    def made(self, chances: Sequence[Array]) -> Made:
        rules, weights = self._blocks.rules, self._weights(chances)
        members: list[list[Ugf]] = [[] for _ in rules]
        sources: dict[int, Ugf] = {}
        for part, role in enumerate(self._roles):
            for block, share in role.shares.items():
                live = np.minimum(share.live, rules[block].need)
                if len(role.shares) == 1:
                    sources[part] = Ugf(live, share.capacity, np.tile(chances[part], len(weights)))
                    one = ugf.relabelled(sources[part], live, share.capacity)
                    members[block].append(ugf.power(one, role.graph.copies, rules[block]))
                for cases in self._cases[np.equal(self._held, part)]:
                    certain = np.equal.outer(np.arange(role.size), cases.repeat(weights.shape[1])).astype(float)
                    members[block].append(ugf.relabelled(Ugf(live, share.capacity, certain), live, share.capacity))
        found: list[Ugf] = []
        nothing = Ugf(np.zeros(1, np.intp), np.zeros(1), np.ones((1, weights.size)))
        for rule, own in zip(rules, members, strict=True):
            for inner in (found[block] for block in rule.inner):
                own.append(ugf.relabelled(inner, np.minimum(inner.levels > 0, rule.need), inner.levels))
            whole = reduce(lambda first, second: ugf.combined(first, second, rule), own or [nothing])
            levels = np.where(whole.live < rule.need, 0.0, whole.levels)
            found.append(ugf.relabelled(whole, np.zeros_like(whole.live), levels))
        return Made(found[-1], found[LOAD], sources, weights)


def _finite(levels: Array) -> Array:
    """The mean of a capacity with no limit is not asked for."""
    return np.where(np.isinf(levels), 0.0, levels)
