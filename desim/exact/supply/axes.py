"""The joint states of a network with capacities. Each area's sources are one axis, and so is every other part."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from desim.exact import ugf
from desim.exact.blocks import Rule
from desim.exact.changes import Change, Changes, Seen
from desim.exact.graph import Graph, Indices, Solution, Standing, Unsolvable
from desim.exact.supply.connection import MOST_COUPLED
from desim.exact.supply.interface import Parts
from desim.exact.ugf import Ugf
from desim.model.fleet import Fleet
from desim.model.laws import Array
from desim.model.rules import NONE

MOVED = -1.0  # the level of a unit that is out for planned work, during which a load is fed another way
ADDED = Rule(False, 0, ())


class Place(NamedTuple):
    """What a unit is to the network."""

    feeds: int = NONE  # vertices
    carries: int = NONE
    sizes: tuple[int, ...] = ()  # loads
    moves: tuple[int, ...] = ()

    @property
    def seen(self) -> Seen:
        def level(standing: Standing) -> float:
            return standing.state if self.sizes else MOVED if self.moves and standing.planned else standing.capacity

        return level


def _places(fleet: Fleet) -> dict[int, Place]:
    assert fleet.grid is not None
    assert fleet.loads is not None
    found = dict.fromkeys(fleet.system_units, Place())
    for number, vertex in enumerate(fleet.grid.vertices):
        found |= {unit: Place(feeds=number) for unit in vertex.feeds}
        found |= {vertex.unit: Place(carries=number)} if vertex.unit != NONE else {}
    for number, point in enumerate(fleet.loads.points):
        for unit in point.moved_during:
            found[unit] = found[unit]._replace(moves=(*found[unit].moves, number))
    for number, point in ((number, point) for number, point in enumerate(fleet.loads.points) if point.unit != NONE):
        if found[point.unit]._replace(sizes=()) != Place():
            raise Unsolvable("the load is also a unit of the network", point.key)
        found[point.unit] = Place(sizes=(*found[point.unit].sizes, number))
    return found


class Site(Changes):
    """A part in the network. If it only feeds one `area`, less of it helps nobody; any other change may harm some."""

    def __init__(self, graph: Graph, places: dict[int, Place], fleet: Fleet) -> None:
        assert fleet.grid is not None
        self.places = {n: places[m.units[0]] for n, m in enumerate(graph.members) if m.units[0] in places}
        first, *others = set(self.places.values())
        feeding = not others and first == Place(first.feeds) and first.feeds != NONE
        self.monotone = feeding and fleet.grid.vertices[first.feeds].unit == NONE
        self.area = first.feeds if self.monotone else NONE
        super().__init__(graph, {member: place.seen for member, place in self.places.items()})
        self.levels = {member: np.zeros(self.size) for member in self.places}  # summed over its units
        for number, signature in enumerate(self.signatures):
            for member, level, count in signature:
                self.levels[member][number] += level * count

    def is_harmful(self, step: Change) -> bool:
        return not self.monotone or step.after < step.before

    def rates(self, flow: Array) -> Iterator[tuple[tuple[int, int], Array]]:
        """For each change of signature, the rates of all its moves and of the unplanned ones, by moments."""
        moves = self.moves
        for before, after in self.pairs:
            own = (moves.before == before) & (moves.after == after)
            rates = [flow[:, moves.edge[chosen]].sum(axis=1) for chosen in (own, own & ~moves.planned)]
            yield (before, after), np.array(rates) * self.graph.copies

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return sorted(set(zip(self.moves.before.tolist(), self.moves.after.tolist(), strict=True)))


@dataclass
class State:
    """For each vertex, and each load. The arrays are broadcast together."""

    capacity: list[Array | float]
    supply: list[Array | float]
    scale: list[Array | float]  # the MW of a unit that it follows, or 1
    moved: list[Array | bool] = field(default_factory=list)


class Axes:
    """The axes are the `areas`, and then the `single` sites."""

    def __init__(self, fleet: Fleet, parts: Parts) -> None:
        self._fleet, self.places = fleet, _places(fleet)
        solved = parts()
        if not all(self._are_alike(m.units) for graph, _ in solved for m in graph.members if m.size > 1):
            solved = parts(MOST_COUPLED)
        split = [(own, solution) for graph, solution in solved for own in self._by_place(graph)]
        self.sites = [Site(graph, self.places, fleet) for graph, _ in split]
        self.solutions: list[Solution] = [solution for _, solution in split]
        self.areas = sorted({site.area for site in self.sites} - {NONE})
        self.single = [number for number, site in enumerate(self.sites) if site.area == NONE]

    def _kind(self, unit: int) -> Place | int:
        """The same for units that can be added up."""
        assert self._fleet.grid is not None
        place = self.places[unit]
        added = place.feeds != NONE and not place.moves and self._fleet.grid.vertices[place.feeds].unit == NONE
        return place if added else unit

    def _are_alike(self, units: Sequence[int]) -> bool:
        return len({self._kind(unit) if unit in self.places else None for unit in units}) == 1

    def _by_place(self, graph: Graph) -> list[Graph]:
        if graph.copies == 1:
            return [graph]
        member, alike = graph.members[0], dict[Place | int, list[int]]()
        for unit in (unit for unit in member.units if unit in self.places):
            alike.setdefault(self._kind(unit), []).append(unit)
        return [replace(graph, members=(member._replace(units=tuple(units)),)) for units in alike.values()]

    def tables(self, chances: Sequence[Array]) -> tuple[list[Ugf], dict[int, Ugf]]:
        """The capacity table of each area, and what each of its sites put in."""
        members, sources = {area: list[Ugf]() for area in self.areas}, {}
        for number, site in ((number, site) for number, site in enumerate(self.sites) if site.area != NONE):
            live, levels = np.zeros(site.size, np.intp), np.sum(list(site.levels.values()), axis=0)
            sources[number] = Ugf(live, levels, chances[number])
            members[site.area].append(
                ugf.power(ugf.relabelled(sources[number], live, levels), site.graph.copies, ADDED)
            )
        return [reduce(lambda one, other: ugf.combined(one, other, ADDED), own) for own in members.values()], sources

    def state(self, chosen: Sequence[tuple[Site, Indices]], supplies: Sequence[tuple[int, Array]] = ()) -> State:
        """With these sites at these signatures, and so much more supply at these vertices."""
        grid, loads = self._fleet.grid, self._fleet.loads
        assert grid is not None
        assert loads is not None
        supply: list[Array | float] = [math.inf if vertex.source else 0.0 for vertex in grid.vertices]
        state = State([math.inf] * len(supply), supply, [1.0] * len(loads.points), [False] * len(loads.points))
        for vertex, megawatts in supplies:
            supply[vertex] = supply[vertex] + megawatts
        for site, signatures in chosen:
            for member, place in site.places.items():
                self.enter(state, place, site.levels[member][signatures])
        return state

    def enter(self, state: State, place: Place, level: Array) -> None:
        assert self._fleet.loads is not None
        if place.feeds != NONE:
            state.supply[place.feeds] = state.supply[place.feeds] + np.maximum(level, 0)
        if place.carries != NONE:
            state.capacity[place.carries] = np.maximum(level, 0)
        for load in place.sizes:
            state.scale[load] = self._fleet.loads.points[load].megawatts[level.astype(np.intp)]
        for load in place.moves:
            state.moved[load] = np.logical_or(state.moved[load], level == MOVED)
