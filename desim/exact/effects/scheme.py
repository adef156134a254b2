"""Which loads a network loses when some of its units are out, and others are short-circuited."""

from collections.abc import Collection, Iterable
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from desim.exact.effects.flows import Flows
from desim.exact.effects.modes import Mode
from desim.exact.graph import Indices, Unsolvable
from desim.model.fleet import Fleet
from desim.model.grid import FUSE, KEY, TIE, Grid
from desim.model.laws import Array
from desim.model.loads import Loads
from desim.model.reach import closure
from desim.model.rules import NONE

Vertices = frozenset[int]
NOTHING: Vertices = frozenset()


class Scheme:
    def __init__(self, fleet: Fleet, grid: Grid, loads: Loads) -> None:
        self.grid, self.points, self._flows = grid, loads.listed, Flows(fleet, grid, loads)
        vertices = grid.vertices
        self._starts = np.cumsum([0, *(len(vertex.links) for vertex in vertices)])
        self._ends = np.array([other for vertex in vertices for other in vertex.links], np.int32)
        self._owners = np.repeat(np.arange(len(vertices)), np.diff(self._starts))
        self._open = frozenset(number for number, vertex in enumerate(vertices) if vertex.kind == TIE)
        self._at = np.array([point.vertex for point in self.points])
        self._supplying = [number for number, vertex in enumerate(vertices) if vertex.supplies]
        self._islands = lru_cache(256)(self._find_islands)
        self._normal = self._islands(self._open)
        if (short := self.lost([])).any():
            cause = f"the load {self.points[int(short.argmax())].name!r} is not served in full even with all units up"
            raise Unsolvable(cause, (*KEY, "loads"))

    def _find_islands(self, dead: Vertices) -> Indices:
        """A number for each vertex, the same for those that are connected."""
        alive = np.ones(size := len(self.grid.vertices), bool)
        alive[np.fromiter(dead, int, len(dead))] = False
        kept = alive[self._ends] & alive[self._owners]
        starts = np.append(0, kept.cumsum())[self._starts].astype(np.int32)
        graph = sparse.csr_array((np.ones(starts[-1]), self._ends[kept], starts), shape=(size, size))
        islands: Indices = csgraph.connected_components(graph, connection="strong")[1]
        return islands

    def _isolated(self, out: Iterable[Mode]) -> Vertices:
        return NOTHING.union(*(self.grid.isolated(mode.vertex) for mode in out if mode.vertex != NONE))

    def _sources(self, dead: Vertices, out: Iterable[Mode]) -> list[int]:
        units, vertices = {mode.unit for mode in out}, self.grid.vertices
        standing = (number for number in self._supplying if number not in dead)
        return [n for n in standing if vertices[n].source or not units.issuperset(vertices[n].feeds)]

    def ties(self, out: Collection[Mode], stranded: bool = False) -> Vertices:
        """Those that feed something once these are isolated, chosen as in a run.

        With `stranded`, also those that bring back a source which the outage has parted from all its loads.
        """
        if not self.grid.ties:
            return NOTHING
        islands = self._islands((dead := self._isolated(out)) | self._open)
        sources, idle = self._sources(dead, out), set[int]()
        if stranded:
            usual, now = set(self._normal[self._at].tolist()), set(islands[self._at].tolist())
            idle = {islands[n] for n in sources if self._normal[n] in usual and islands[n] not in now}
        live, closed = {islands[number] for number in sources}, set[int]()

        def sides(tie: int) -> set[int]:
            return {islands[other] for other in self.grid.vertices[tie].links if other not in dead}

        def helps(tie: int) -> bool:
            return bool(sides(tie) & live and sides(tie) - live) or bool(sides(tie) & idle and sides(tie) & live - idle)

        while (
            tie := next((t for t in self.grid.ties if t not in dead and t not in closed and helps(t)), NONE)
        ) != NONE:
            closed.add(tie)
            idle -= sides(tie)
            live |= {islands[tie], *(sides(tie) - {islands[other] for other in self._open})}
        return frozenset(closed)

    def _tripped(self, faults: Iterable[Mode], isolated: Vertices, closed: Vertices) -> tuple[Vertices, Vertices]:
        """What these faults reach, and the switches around that."""
        vertices, starts = self.grid.vertices, {mode.vertex for mode in faults} - isolated

        def onward(number: int) -> Iterable[int]:
            links = (n for n in vertices[number].links if n not in isolated and vertices[n].kind < FUSE)
            return (n for n in links if n not in self._open or n in closed)

        usual = not (isolated or closed)
        burning = NOTHING.union(*map(self.grid.zone, starts)) if usual else frozenset(closure(starts, onward))
        inside = np.zeros(len(vertices), bool)
        inside[list(burning)] = True
        return burning, frozenset(self._ends[inside[self._owners] & ~inside[self._ends]].tolist())

    def clearing(self, number: int) -> set[int]:
        """The devices that open for a fault here. A fuse's are those of its two sides, which other faults share."""
        vertices = self.grid.vertices
        if vertices[number].kind != FUSE or any(vertices[other].kind >= TIE for other in vertices[number].links):
            return set(self.grid.clearing(number))
        return {device for other in vertices[number].links for device in self.grid.clearing(other)}

    def lost(
        self,
        out: Collection[Mode],
        faults: Collection[Mode] = (),
        closed: Vertices = NOTHING,
        later: Vertices = NOTHING,
    ) -> Array:
        """The share of each load that is not served, with `out` isolated and `faults` not yet.

        The ties in `closed` were so before the faults. Those in `later` close afterwards, but never onto a fault.
        """
        dead = self._isolated(out)
        burning, opened = self._tripped(faults, dead, closed) if faults else (NOTHING, NOTHING)
        closed |= {tie for tie in later if burning.isdisjoint(self.grid.vertices[tie].links)}
        dead = dead.union(burning, opened, self._open - closed)
        islands, fed = self._islands(dead), np.zeros(len(self.grid.vertices), bool)
        fed[islands[self._sources(dead, out)]] = True
        shares: Array = 1.0 - fed[islands[self._at]]
        if self._flows.matter:
            lacking = self._flows.lacking(set(fed[islands].nonzero()[0].tolist()), {mode.unit for mode in out})
            shares += [lacking.get(point.name, 0.0) for point in self.points]
        return shares

    def awaiting_repair(self, *out: Mode) -> Array:
        return self.lost(out, closed=self.ties(out))
