"""When each load of a network has no path to a source.

The graph falls into blocks that hang on each other by single vertices, so a tree costs no more than its size.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import networkx as nx

from desim.exact.logic.diagram import FALSE, TRUE, Diagram
from desim.exact.supply.frontier import Mesh
from desim.exact.supply.outages import MOVED, Outages
from desim.model.grid import TIE, Grid
from desim.model.loads import Point
from desim.model.rules import NONE

ROOT = -1  # behind all sources; the supply of vertex n is a vertex too, with the number -2 - n


class Block(NamedTuple):
    entry: int
    vertices: Sequence[int]  # without the entry
    mesh: Mesh | None


class Blocks:
    """Those that lead to a load, each after the one that it hangs on. `faults` may spread beyond a section."""

    def __init__(self, grid: Grid, faults: bool) -> None:
        self.grid, graph = grid, _graph(grid)
        self._scopes = [grid.zone(n) if faults else grid.isolated(n) for n in range(len(grid.vertices))]
        scopes = {scope for scope in set(self._scopes) if any(grid.vertices[n].unit != NONE for n in scope)}
        fallible = {n for n in graph if faults or n < ROOT or (n >= 0 and self._scopes[n] in scopes)}
        fallible.update(n for scope in {grid.isolated(n) for n in fallible if n >= 0} for n in scope)
        found = _hanging(graph)
        self.sizes = dict.fromkeys(graph, 0) | dict.fromkeys(grid.at.values(), 1)  # 0 where no load lies beyond
        for entry, vertices in reversed(found):
            if beyond := sum(self.sizes[vertex] for vertex in vertices):
                self.sizes[entry] += beyond + len(vertices)
        self.all: list[Block] = []
        for entry, own in (block for block in found if any(self.sizes[vertex] for vertex in block[1])):
            links = {vertex: sorted(own.intersection(graph[vertex])) for vertex in sorted(own)}
            mesh = Mesh(links, own.intersection(graph[entry]), fallible) if len(own) > 1 else None
            self.all.append(Block(entry, mesh.order if mesh else list(own), mesh))

    def _downwards(self) -> Iterator[int]:
        """Each vertex, and then at once what hangs on it, the smallest first."""
        hanging: dict[int, list[Block]] = {}
        for block in sorted(self.all, key=lambda own: sum(self.sizes[vertex] for vertex in own.vertices)):
            hanging.setdefault(block.entry, []).append(block)
        pending = [ROOT]
        while pending:
            yield (vertex := pending.pop())
            pending += reversed([own for block in hanging.get(vertex, ()) for own in block.vertices])

    def units_downwards(self) -> list[int]:
        """An order of variables in which the loads that are lost are cheap to count."""
        return [unit for units in self._units(self._downwards()) for unit in units]

    def units_upwards(self) -> list[int]:
        """And one in which each load shares the nodes of all that lies before it."""
        groups = list(self._units(vertex for block in self.all for vertex in reversed(block.vertices)))
        return [unit for units in reversed(groups) for unit in units]

    def _units(self, order: Iterable[int]) -> Iterator[list[int]]:
        """Those that kill the same vertices stand together."""
        vertices, done = self.grid.vertices, set[frozenset[int]]()
        for number in order:
            if number < ROOT:
                yield vertices[-2 - number].feeds
            elif number > ROOT and (scope := self._scopes[number]) not in done:
                done.add(scope)
                yield [vertices[n].unit for n in sorted(scope) if vertices[n].unit != NONE]


def _graph(grid: Grid) -> nx.Graph:
    """A tie that closes at once is as good as a connection."""
    usable = {n for n, vertex in enumerate(grid.vertices) if vertex.kind != TIE or vertex.after < math.inf}
    graph = nx.Graph((n, other) for n in sorted(usable) for other in grid.vertices[n].links if other in usable)
    for number in (number for number, vertex in enumerate(grid.vertices) if vertex.supplies):
        graph.add_edges_from([(ROOT, -2 - number), (-2 - number, number)])
    return graph


def _hanging(graph: nx.Graph) -> list[tuple[int, set[int]]]:
    """Each block's entry and its other vertices."""
    depths = nx.single_source_shortest_path_length(graph, ROOT)
    blocks = [own for own in nx.biconnected_components(graph) if min(own) in depths]
    entries = [min(own, key=depths.__getitem__) for own in blocks]
    found = [(entry, own - {entry}) for entry, own in zip(entries, blocks, strict=True)]
    return sorted(found, key=lambda block: (depths[block[0]], min(block[1])))


class Paths:
    """The functions of one diagram."""

    def __init__(self, blocks: Blocks, points: Sequence[Point], diagram: Diagram) -> None:
        self.diagram, self._blocks, self._points = diagram, blocks, points
        outages = Outages(blocks.grid, diagram)

        def causes(vertex: int) -> set[int]:
            return (
                outages.causes[vertex]
                if vertex > ROOT
                else {outages.unsupplied(-2 - vertex)}
                if vertex < ROOT
                else set()
            )

        self._reached: dict[int, int] = {}  # given that the entry of its block is
        for entry, vertices, mesh in blocks.all:
            works = {n: diagram.negated(diagram.any_of(causes(n) - causes(entry))) for n in vertices}
            self._reached |= mesh.reached(diagram, works, {n for n in vertices if blocks.sizes[n]}) if mesh else works

    def _needs_path(self, point: Point) -> int:
        moved = (self.diagram.of_unit(unit, lambda level: level == MOVED) for unit in point.moved_during)
        return self.diagram.negated(self.diagram.any_of(moved))

    def lost(self) -> list[int]:
        """For each load."""
        choose, cut = self.diagram.choose, {ROOT: FALSE}
        for entry, vertices, _ in self._blocks.all:
            cut |= {n: choose(self._reached[n], cut[entry], TRUE) for n in vertices if n in self._reached}
        return [choose(self._needs_path(point), cut[point.vertex], FALSE) for point in self._points]

    def count(self, most: int) -> int:
        """How many loads are lost, up to `most`."""
        diagram = self.diagram
        if_fed, if_cut = ({vertex: list[int]() for vertex in self._blocks.sizes} for _ in range(2))
        for point in self._points:
            if_cut[point.vertex].append(self._needs_path(point))
        for entry, vertices, _ in reversed(self._blocks.all):
            for vertex in (vertex for vertex in vertices if vertex in self._reached):
                fed, cut = diagram.total(if_fed[vertex], most), diagram.total(if_cut[vertex], most)
                if_fed[entry].append(diagram.choose(self._reached[vertex], fed, cut))
                if_cut[entry].append(cut)
        return diagram.total(if_fed[ROOT], most)
