"""Where each thing stands in a network's one-line diagram. Places are in inches, with y downwards."""

from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

import networkx as nx

from desim.model.fleet import Fleet
from desim.model.grid import TIE, Grid, Vertex
from desim.model.rules import NONE

Place = tuple[float, float]
SWITCHES = ("breaker", "recloser", "fuse", "disconnector", "tie")
STEP, LETTER = 0.42, 0.062  # between things on a wire, and the width of a letter
LONGEST, MOST_FEEDS, ROW = 20, 4, 8.4  # letters of a name, generators drawn singly, inches before a feeder wraps


@dataclass(frozen=True)
class Symbol:
    kind: str
    name: str
    place: Place
    side: str  # of its name: above, left, right, or the corner above and to the right


@dataclass
class Drawing:
    symbols: list[Symbol] = field(default_factory=list)
    wires: list[list[Place]] = field(default_factory=list)
    bars: list[list[Place]] = field(default_factory=list)
    dots: list[Place] = field(default_factory=list)


def width_of(name: str) -> float:
    return LETTER * min(len(name), LONGEST)


def kind_of(vertex: Vertex, grid: Grid) -> str:
    if vertex.kind:
        switches = grid.network.switches
        named = switches.get(vertex.name) or switches.get(vertex.name.partition("#")[0])
        return named.kind if named else ("disconnector", "tie", "fuse", "breaker")[vertex.kind - 1]
    if vertex.source or vertex.unit != NONE:
        return "source" if vertex.source else "unit"
    return "wire" if vertex.name.partition("#")[0] in grid.network.switches else "node"


def _graph(fleet: Fleet, grid: Grid) -> Any:
    """With a leaf for each load and generator, and without the ties that are not installed."""
    graph = nx.Graph(next=len(grid.vertices))
    for number, vertex in enumerate(grid.vertices):
        graph.add_node(number, kind=kind_of(vertex, grid), name=vertex.name)
    graph.add_edges_from((number, other) for number, vertex in enumerate(grid.vertices) for other in vertex.links)
    for number, vertex in enumerate(grid.vertices):
        names = [fleet.unit_names[unit] for unit in vertex.feeds]
        size = sum(fleet.entry_of[unit].reach.capacities[1] for unit in vertex.feeds)
        together = f"{len(names):,} units" if size == float("inf") else f"{size:,.6g} MW"
        for name in names if len(names) <= MOST_FEEDS else [together]:
            _hang(graph, number, "source", name)
    for name, number in grid.at.items():
        if grid.network.loads[name].at is None and graph.degree[number] == 1:
            graph.nodes[number]["kind"] = "load"
        else:
            graph.nodes[number]["name"] *= grid.network.loads[name].at is not None
            _hang(graph, number, "load", name)
    graph.remove_nodes_from([n for n, vertex in enumerate(grid.vertices) if vertex.kind == TIE and n not in grid.ties])
    graph.remove_nodes_from(list(nx.isolates(graph)))
    return graph


def _hang(graph: Any, host: int, kind: str, name: str) -> int:
    graph.add_node(new := graph.graph["next"], kind=kind, name=name)
    graph.graph["next"] = new + 1
    graph.add_edge(host, new)
    return int(new)


def _of_kind(graph: Any, *kinds: str) -> list[int]:
    return [node for node, kind in graph.nodes(data="kind") if kind in kinds]


class _Layout:
    def __init__(self, graph: Any) -> None:
        self.graph, self.drawing = graph, Drawing()

    def width(self, *nodes: int) -> float:
        return max((width_of(self.graph.nodes[node]["name"]) for node in nodes), default=0.0)

    def put(self, node: int, place: Place, side: str) -> None:
        own = self.graph.nodes[node]
        self.drawing.symbols += [Symbol(own["kind"], own["name"], place, side)] * (own["kind"] != "wire")


class _Feeder(_Layout):
    """A tree: the trunk runs to the right, laterals hang from it, and those that branch get rows of their own."""

    def draw(self) -> Drawing:
        self._open_loops()
        top, seen = 0.0, set[int]()
        for root in (*_of_kind(self.graph, "source"), *self.graph):
            if root not in seen:
                self._tree = nx.bfs_tree(self.graph, root)
                self._weigh(root)
                seen.update(self._tree)
                top = self._branch(root, 0.0, top)[1] + 2 * STEP
        return self.drawing

    def _open_loops(self) -> None:
        """A tie that would close a loop is drawn at each of its ends."""
        graph = self.graph
        for tie in _of_kind(graph, "tie"):
            ends = list(graph[tie])
            rest = nx.restricted_view(graph, [tie], [])
            if any(nx.has_path(rest, one, other) for one, other in pairwise(ends)):
                for end in ends[1:]:
                    graph.remove_edge(tie, end)
                    _hang(graph, end, "tie", graph.nodes[tie]["name"])

    def _weigh(self, root: int) -> None:
        self._length: dict[int, float] = {}
        self._plain: dict[int, bool] = {}
        for node in nx.dfs_postorder_nodes(self._tree, root):
            children = list(self._tree[node])
            step = {"tie": 4.0, "fuse": 0.0, "load": 0.0}.get(self.graph.nodes[node]["kind"], 1.0)
            self._length[node] = step + max(map(self._length.__getitem__, children), default=0.0)
            self._plain[node] = len(children) < 2 and all(map(self._plain.__getitem__, children))

    def _path(self, node: int) -> list[int]:
        path = [node]
        while children := list(self._tree[path[-1]]):
            path.append(max(children, key=lambda child: (not self._plain[child], self._length[child])))
        return path

    def _branch(self, start: int, left: float, top: float) -> Place:
        """Draws all from here on, and returns its far corner."""
        path, right = self._path(start), left
        corner, path = self._row(path, left, top)
        while path:
            end = self.drawing.wires[-1][-1]
            right, turn = max(right, corner[0]), corner[1] + 1.3 * STEP
            top = turn + 1.3 * STEP
            way = [(corner[0], end[1]), (corner[0], turn), (left - STEP / 2, turn), (left - STEP / 2, top)]
            self.drawing.wires.append([end, *way, (left, top)])
            corner, path = self._row(path, left, top)
        return max(right, corner[0]), corner[1]

    def _row(self, path: list[int], left: float, y: float) -> tuple[Place, list[int]]:
        """As much of the path as fits. Its own wire is added last."""
        x, free, bottom, count, branches = left, left, y, 0, []
        for count, node in enumerate(path, 1):
            x += max(STEP, self.width(node) / 2 + self.width(path[count - 2]) / 2 + 0.1) * (count > 1)
            children = [child for child in self._tree[node] if child not in path[count : count + 1]]
            x = max(x, free) if children else x
            self.put(node, (x, y), "above")
            own = [child for child in children if not self._plain[child]]
            branches += [(x, own)] * bool(own)
            column = x + STEP * bool(own)
            for lateral in (self._path(child) for child in children if self._plain[child]):
                self._lateral(lateral, x, column, y)
                bottom = max(bottom, y + STEP * (len(lateral) + 0.3))
                free = column = column + self.width(*lateral) + 0.35
            if max(x, free) - left > ROW - 1 and len(path) - count > 3:
                break
        right = max(x + STEP, free)
        for column, own in reversed(branches):
            for child in own:
                top = bottom + 1.6 * STEP
                self.drawing.wires.append([(column, y), (column, top), (column + 1.3 * STEP, top)])
                self.drawing.dots += [(column, top)] * (child != own[-1])
                far, bottom = self._branch(child, column + 1.3 * STEP, top)
                right = max(right, far)
        self.drawing.wires.append([(left, y), (x, y)])
        return (right, bottom), path[count:]

    def _lateral(self, nodes: list[int], x: float, column: float, y: float) -> None:
        fork = y + 0.55 * STEP
        self.drawing.wires.append([(x, y), (x, fork), (column, fork), (column, y + STEP * (len(nodes) + 0.1))])
        for depth, node in enumerate(nodes, 1):
            self.put(node, (column, y + STEP * (depth + 0.1)), "right")


@dataclass
class _Run:
    """Things in a row on one upright wire, from a hub to another hub, or to nothing."""

    hub: int
    nodes: list[int]
    end: int | None
    up: bool = False
    x: float = 0.0


class _Station(_Layout):
    """Any graph: each hub is a level bar, and all else stands on upright wires, as a substation's bays do."""

    def draw(self) -> Drawing:
        self._find_hubs()
        self._runs = list(self._find_runs())
        self._set_columns()
        self._set_rows()
        for run in self._runs:
            self._draw_run(run)
        for hub in self._hubs:
            self._draw_hub(hub)
        return self.drawing

    def _find_hubs(self) -> None:
        graph, self._beside = self.graph, dict[int, str]()
        for load in _of_kind(graph, "load"):  # one on a wire that goes on is drawn at its side
            if graph.degree[host := next(iter(graph[load]))] == 3 and host not in self._beside:
                if sum(graph.nodes[other]["kind"] == "load" for other in graph[host]) == 1:
                    self._beside[host] = graph.nodes[load]["name"]
                    graph.remove_node(load)
        hubs = {node for node in graph if graph.degree[node] > 2}
        for part in list(nx.connected_components(graph)):
            if hubs.isdisjoint(part):
                hubs.add(self._corner(min(part), min(graph[min(part)])))
        for hub in sorted(hubs):
            for first in list(graph[hub]):
                if graph.has_edge(hub, first) and (walk := self._walk(hub, first, hubs))[-1] == hub:
                    hubs.add(self._corner(*walk[len(walk) // 2 - 1 : len(walk) // 2 + 1]))
        depths = nx.multi_source_dijkstra_path_length(graph, _of_kind(graph, "source") or [min(graph)])
        self._hubs = sorted(hubs, key=lambda hub: (depths.get(hub, len(graph)), hub))

    def _corner(self, one: int, other: int) -> int:
        self.graph.remove_edge(one, other)
        self.graph.add_edge(corner := _hang(self.graph, one, "wire", ""), other)
        return corner

    def _walk(self, hub: int, first: int, hubs: Any) -> list[int]:
        walk = [hub, first]
        while walk[-1] not in hubs and self.graph.degree[walk[-1]] == 2:
            walk.append(next(node for node in self.graph[walk[-1]] if node != walk[-2]))
        return walk[1:]

    def _find_runs(self) -> Any:
        order = {hub: place for place, hub in enumerate(self._hubs)}
        for hub in self._hubs:
            for walk in (self._walk(hub, first, order) for first in sorted(self.graph[hub])):
                if (end := walk[-1]) not in order:
                    yield _Run(hub, walk, None, self.graph.nodes[end]["kind"] == "source")
                elif order[end] > order[hub]:
                    turned = self._is_fork(end) and not self._is_fork(hub)  # its things stand near the fork
                    yield _Run(end, walk[-2::-1], hub, True) if turned else _Run(hub, walk[:-1], end)

    def _is_fork(self, hub: int) -> bool:
        return self.graph.nodes[hub]["kind"] in (*SWITCHES, "source")

    def _set_columns(self) -> None:
        """A fork's wires stand together. One that goes up from a hub shares its column with one that goes down."""
        x = 0.0
        for hub in sorted(self._hubs, key=lambda hub: not self._is_fork(hub)):
            own = sorted(
                (run for run in self._runs if run.hub == hub), key=lambda run: len(run.nodes) * self._is_fork(hub)
            )
            ups, downs = ([run for run in own if run.up == up] for up in (True, False))
            for place in range(max(len(ups), len(downs))):
                shared = [*ups[place : place + 1], *downs[place : place + 1]]
                nodes = [node for run in shared for node in run.nodes]
                x += max((width_of(self._beside[n]) + 0.55 for n in nodes if n in self._beside), default=0.0)
                for run in shared:
                    run.x = x
                x += self.width(*nodes, *[hub] * (self._is_fork(hub) and not place)) + 0.35
        self._columns = {hub: sorted(run.x for run in self._runs if hub in (run.hub, run.end)) for hub in self._hubs}

    def _set_rows(self) -> None:
        rows: dict[int, int] = {}
        for hub in self._hubs:
            linked = [end for run in self._runs if hub in (run.hub, run.end) for end in (run.hub, run.end)]
            row, own = max((rows[end] + 1 for end in linked if end in rows), default=0), self._columns[hub]
            clashes = {
                rows[other]
                for other in rows
                if (self._columns[other][0] <= own[-1] and own[0] <= self._columns[other][-1])
                or not (self._is_fork(hub) and self._is_fork(other))  # a bar's name needs the room beside it
            }
            rows[hub] = next(free for free in range(row, len(self._hubs) + 1) if free not in clashes)
        gaps = [0] * (max(rows.values()) + 2)  # the one above each row
        for run in self._runs:
            gap = rows[run.hub] + (not run.up)
            gaps[gap] = max(gaps[gap], len(run.nodes))
        heights = list(accumulate(STEP * (gap + 1) for gap in gaps))
        self._y = {hub: heights[row] for hub, row in rows.items()}

    def _draw_run(self, run: _Run) -> None:
        y, step = self._y[run.hub], -STEP if run.up else STEP
        self.drawing.wires.append(
            [(run.x, y), (run.x, y + step * len(run.nodes) if run.end is None else self._y[run.end])]
        )
        for depth, node in enumerate(run.nodes, 1):
            self.put(node, (run.x, level := y + step * depth), "right")
            if node in self._beside:
                self.drawing.wires.append([(run.x, level), (run.x - 0.35, level), (run.x - 0.35, level + 0.2)])
                self.drawing.symbols.append(Symbol("load", self._beside[node], (run.x - 0.35, level + 0.2), "left"))

    def _draw_hub(self, hub: int) -> None:
        y, columns, own = self._y[hub], self._columns[hub], self.graph.nodes[hub]
        if self._is_fork(hub) or own["kind"] == "wire":
            self.drawing.wires.append([(columns[0], y), (columns[-1], y)])
            self.put(hub, (columns[0], y), "corner")
        else:
            self.drawing.bars.append([(columns[0] - 0.25, y), (columns[-1] + 0.25, y)])
            self.drawing.dots += [(x, y) for x in columns]
            self.drawing.symbols.append(Symbol("bar", own["name"], (columns[0] - 0.2, y), "left"))


def _is_feeder(graph: Any) -> bool:
    closed = nx.restricted_view(graph, _of_kind(graph, "tie"), [])
    hubs = [node for node in graph if graph.degree[node] > 2]
    one_bus = len(hubs) == 1 and graph.degree[hubs[0]] > 3
    return nx.is_forest(closed) and not one_bus and set(hubs).isdisjoint(_of_kind(graph, *SWITCHES))


def drawing_of(fleet: Fleet, grid: Grid) -> Drawing:
    graph = _graph(fleet, grid)
    return (_Feeder if _is_feeder(graph) else _Station)(graph).draw()
