"""Constant loads on a network with capacities: what each lacks, when the dearest are served first."""

import math
from collections.abc import Collection

from desim.exact.graph import Unsolvable
from desim.model.demand import CONSTANT
from desim.model.fleet import Fleet
from desim.model.grid import Grid
from desim.model.loads import Loads
from desim.model.rules import NONE

Arc = tuple[int, int]
SUPPLY, TINY = -1, 1e-9


class Flows:
    """A vertex n with a limit is an arc from 2n to 2n + 1. Any other is the one point 2n."""

    def __init__(self, fleet: Fleet, grid: Grid, loads: Loads) -> None:
        self._grid, self._loads = grid, loads
        self._most = sum(loads.most(point, fleet.horizon) for point in loads.points)
        self._ratings = {unit: self._rating(fleet, unit) for unit in grid.units} | {NONE: math.inf}
        self.matter = grid.limited and min(self._ratings.values()) < self._most
        for point in loads.points if self.matter else ():
            if point.kind != CONSTANT or point.unit != NONE or loads.most(point, fleet.horizon) != point.megawatts[0]:
                raise Unsolvable("a table of effects cannot set a load that varies against capacities", point.key)

    def _rating(self, fleet: Fleet, unit: int) -> float:
        entry, levels = fleet.entry_of[unit], dict[int, set[float]]()
        for state in (entry.rules.states[number] for number in entry.reach.states):
            if not state.status:
                levels.setdefault(state.process, set()).add(state.capacity)
        rating = entry.reach.capacities[1]
        if self._grid.limited and any(min(own) < min(rating, self._most) for own in levels.values()):
            raise Unsolvable(
                f"a table of effects has no mode for the derating of {entry.name!r}", ("units", entry.name)
            )
        return rating

    def _exit(self, number: int) -> int:
        return 2 * number + (self._ratings[self._grid.vertices[number].unit] < self._most)

    def _arcs(self, live: Collection[int], out: Collection[int]) -> dict[int, dict[int, float]]:
        room: dict[int, dict[int, float]] = {SUPPLY: {}}
        for number in live:
            vertex, end = self._grid.vertices[number], self._exit(number)
            room[2 * number] = {end: self._ratings[vertex.unit]}
            room[end] = {2 * other: math.inf for other in vertex.links if other in live}
            feeds = sum(self._ratings[unit] for unit in vertex.feeds if unit not in out)
            room[SUPPLY][2 * number] = math.inf if vertex.source else feeds
        return room

    @staticmethod
    def _trails(room: dict[int, dict[int, float]]) -> dict[int, tuple[Arc, ...]]:
        """For each point that can get more, the arcs on the way whose flow matters."""
        trails: dict[int, tuple[Arc, ...]] = {SUPPLY: ()}
        for point in (queue := [SUPPLY]):
            for other, left in room[point].items():
                if left > TINY and other not in trails:
                    free = left == room[other].get(point) == math.inf
                    trails[other] = trails[point] if free else (*trails[point], (point, other))
                    queue.append(other)
        return trails

    def lacking(self, live: Collection[int], out: Collection[int]) -> dict[str, float]:
        """The share of its demand that each load lacks, with these vertices `live` and these units `out`."""
        room, points = self._arcs(live, out), [point for point in self._loads.points if point.vertex in live]
        needs = {point.name: float(point.megawatts[0]) for point in points}

        def send(name: str, arcs: tuple[Arc, ...]) -> bool:
            """Whether an arc is full now."""
            amount = min([needs[name], *(room[one][other] for one, other in arcs)])
            needs[name] -= amount
            for one, other in arcs:
                room[one][other] -= amount
                room[other][one] = room[other].get(one, 0.0) + amount
            return any(room[one][other] <= TINY for one, other in arcs)

        for point in points:  # each takes the supply at its own vertex first
            start, end = 2 * point.vertex, self._exit(point.vertex)
            send(point.name, ((SUPPLY, start), *[(start, end)] * (start != end)))
        trails = self._trails(room)
        for point in points:
            while needs[point.name] > TINY and (end := self._exit(point.vertex)) in trails:
                trails = self._trails(room) if send(point.name, trails[end]) else trails
        return {p.name: needs[p.name] / float(p.megawatts[0]) for p in points if needs[p.name] > TINY}
