"""What the present states of a network's units make dead. It mirrors `results/supply/switching.py`, without clocks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from desim.exact.graph import START, Standing, Unsolvable
from desim.exact.logic.diagram import FALSE, TRUE, Diagram
from desim.exact.logic.variables import Variables
from desim.exact.parts import EFFECTS
from desim.model.fleet import Fleet
from desim.model.grid import FUSE, KEY, PLAIN, TIE, Grid
from desim.model.reach import closure
from desim.model.rules import HELD, NONE, TIMED

# A unit's levels. It is MOVED if it is out for planned work during which a load is fed another way.
SOUND, OUT, MOVED, TRIPPING, SEIZED = 0.0, -1.0, -2.0, -3.0, -4.0
NAMES = {OUT: "", MOVED: " (planned)", TRIPPING: " (not isolated)", SEIZED: " (hidden failure)"}


@dataclass(frozen=True)
class View:
    """Which of a unit's standings the network tells apart."""

    switch: bool = False
    seizes: bool = False  # there are faults for which it should open
    held: bool = False
    timed: bool = False  # and never isolated
    mover: bool = False

    def __call__(self, standing: Standing) -> float:
        if standing.capacity > 0:
            return SOUND
        if standing.unseen and self.switch:
            return SEIZED if self.seizes else SOUND
        if (standing.held and self.held) or (standing.timed and self.timed):
            return TRIPPING
        return MOVED if standing.planned and self.mover else OUT


def views_of(fleet: Fleet, grid: Grid) -> dict[int, View]:
    """Refuses switching whose effect depends on the past."""
    assert fleet.loads is not None
    never, views = grid.network.switching == math.inf, dict.fromkeys(fleet.system_units, View())
    trips = {vertex: set(grid.trips(vertex).values()) for vertex in grid.vertices if vertex.unit != NONE}
    if grid.network.switching and not never and any(TIMED in own for own in trips.values()):
        raise Unsolvable("a fixed time to isolate a fault has no exact method", (*KEY, "switching"), EFFECTS)
    faults = any(HELD in own or (never and TIMED in own) for own in trips.values())
    for tie in (grid.vertices[number] for number in grid.ties):
        if tie.after or faults:
            cause = "a tie that closes after a time" if tie.after else "a tie beside faults that are not yet isolated"
            raise Unsolvable(f"{cause} has no exact method", (*KEY, "switches", tie.name.partition("#")[0]), EFFECTS)
    for vertex, own in trips.items():
        views[vertex.unit] = View(
            vertex.kind != PLAIN, faults and vertex.kind >= FUSE, HELD in own, never and TIMED in own
        )
    for unit in (unit for point in fleet.loads.points for unit in point.moved_during):
        views[unit] = replace(views[unit], mover=True)
    return views


def check_faults_end(variables: Variables, views: dict[int, View]) -> None:
    """With `switching: never`, a fault trips from its beginning until the unit is up. Its states must show that."""
    for graph in (role.graph for role in variables.roles):
        timed = {n for n, member in enumerate(graph.members) if views.get(member.units[0], View()).timed}
        late = [member for member, standing, _ in graph.signatures[graph.signature[START]] if standing.timed]
        for member, before, after, _ in (step for label in graph.labels for step in label.steps):
            if member in timed and before.timed and not after.timed:
                late += [member] * (views[graph.members[member].units[0]](after) in (OUT, MOVED))
        for name in (graph.members[member].entry.name for member in late if member in timed):
            cause = f"whether {name!r} trips the protection depends on its past, which has no exact method"
            raise Unsolvable(cause, (*KEY, "switching"), EFFECTS)


class Outages:
    """`causes` has, for each vertex, the functions of which any one makes it dead."""

    def __init__(self, grid: Grid, diagram: Diagram) -> None:
        self._grid, self._diagram, self._vertices = grid, diagram, grid.vertices
        numbers = range(len(grid.vertices))
        sections: dict[frozenset[int], list[int]] = {}
        for number in numbers:
            sections.setdefault(grid.isolated(number), []).append(self._is(number, OUT, MOVED))
        isolating: list[set[int]] = [set() for _ in numbers]
        for section, outs in sections.items():
            out = diagram.any_of(outs)
            for number in section:
                isolating[number].add(out)
        self.causes = [own - {FALSE} for own in isolating]
        if any(trips := [self._is(number, TRIPPING) for number in numbers]):
            burning = self._burning(trips, [diagram.any_of(own) for own in isolating])
            for number, vertex in enumerate(grid.vertices):
                self.causes[number] |= {burning[n] for n in (number, *vertex.links)} - {FALSE}

    def _is(self, number: int, *levels: float) -> int:
        unit = self._vertices[number].unit
        return FALSE if unit == NONE else self._diagram.of_unit(unit, levels.__contains__)

    def unsupplied(self, number: int) -> int:
        """Whether this vertex has no supply of its own."""
        vertex, diagram = self._vertices[number], self._diagram
        feeding = [diagram.of_unit(unit, lambda level: level == SOUND) for unit in vertex.feeds]
        return FALSE if vertex.source else diagram.negated(diagram.any_of(feeding))

    def _groups(self, isolated: list[int]) -> Iterator[set[int]]:
        """Vertices that always burn together."""
        passing, done = [vertex.kind < FUSE and vertex.kind != TIE for vertex in self._vertices], set[int]()

        def alike(number: int) -> Iterator[int]:
            links = self._vertices[number].links if passing[number] else ()
            return (other for other in links if passing[other] and isolated[other] == isolated[number])

        for number in (number for number in range(len(passing)) if number not in done):
            done |= (group := closure([number], alike))
            yield group

    def _burning(self, trips: list[int], isolated: list[int]) -> list[int]:
        """A fault spreads through all that is not isolated, up to the breakers and fuses that are able to open."""
        diagram, groups = self._diagram, list(self._groups(isolated))
        group_of = {number: place for place, group in enumerate(groups) for number in group}
        near = [{group_of[other] for number in group for other in self._vertices[number].links} for group in groups]
        burning, passes = [], []
        for group in groups:
            kind, cut_out = self._vertices[first := min(group)].kind, isolated[first]
            burning.append(diagram.choose(cut_out, FALSE, diagram.any_of(trips[number] for number in group)))
            able = FALSE if kind == TIE else TRUE if kind < FUSE else self._is(first, SEIZED)
            passes.append(diagram.choose(cut_out, FALSE, able))
        order, before = list(range(len(groups))), None
        while burning != before:
            before = list(burning)
            for place in (place for place in order if passes[place]):
                caught = diagram.choose(passes[place], diagram.any_of(burning[other] for other in near[place]), FALSE)
                burning[place] = diagram.any_of([burning[place], caught])
            order.reverse()
        return [burning[group_of[number]] for number in range(len(trips))]
