"""From a fleet's network and loads to the supply's tables."""

import math
from collections.abc import Mapping
from itertools import accumulate, chain
from typing import Any

import numpy as np

from desim.model.demand import FORECAST_CHANCES, LEVELS, PROFILE
from desim.model.fleet import Fleet
from desim.model.grid import Grid, Vertex
from desim.model.loads import Loads
from desim.model.rules import HELD, NONE, QUIET
from desim.results import books as at
from desim.results.layout import Layout
from desim.results.supply import tables
from desim.results.supply.tables import LADDERS, LOAD_HEAD, MOST_LOST, SUPPLY_HEAD

COUNTED = {"h": at.DOWN_HOURS, "MWh": at.UNSERVED, "outages": at.OUTAGES}
CLEARLY = 1 + 1e-6  # three outages of 20 minutes are not more than an hour, however their times round


class Shape:
    """Which of the optional sums a system has, and their places in its blocks."""

    def __init__(self, fleet: Fleet, whole_years: bool) -> None:
        assert fleet.loads is not None
        self.loads: Loads = fleet.loads
        self.in_time = self.loads.kind != LEVELS
        self.extras = fleet.grid.network.extra_capacity if fleet.grid else ()
        self.most_lost = min(len(self.loads.points), MOST_LOST) if self.in_time else 1
        units = [unit for unit in LADDERS if self.in_time and whole_years and (self.loads.sized or unit != "MWh")]
        first = SUPPLY_HEAD + 2 * (self.most_lost - 1)
        rungs = [(unit, above) for unit in units for above in LADDERS[unit]]
        self.rungs = {rung: first + place for place, rung in enumerate(rungs)}
        self.width, self.load_width = first + len(rungs), LOAD_HEAD + 2 * len(self.extras)


def _starts(sizes: list[int]) -> list[int]:
    return [0, *accumulate(sizes)][: len(sizes)]


def _arcs(grid: Grid) -> tuple[Any, Any, list[int]]:
    """The arcs by the node that they leave, the nodes, and each vertex's own arc."""
    ends = [(2 * number, 2 * number + 1) for number in range(len(grid.vertices))]
    ends += [(2 * number + 1, 2 * other) for number, vertex in enumerate(grid.vertices) for other in vertex.links]
    tails, heads = np.array([*ends, *(pair[::-1] for pair in ends)]).T
    order = np.argsort(tails, kind="stable")
    places = np.argsort(order)
    arcs, nodes = tables.Arc.table(len(order)), tables.FlowNode.table(2 * len(grid.vertices))
    arcs["to"], arcs["back"] = heads[order], places[(order + len(ends)) % len(order)]
    arcs["full"] = np.where(order < len(ends), math.inf, 0.0)
    nodes["arcs"] = np.bincount(tails)
    nodes["arc"] = np.cumsum(nodes["arcs"]) - nodes["arcs"]
    return arcs, nodes, places[: len(grid.vertices)].tolist()


def _forest(vertices: list[Vertex], depths: Mapping[int, int]) -> tuple[list[int], dict[str, Any]]:
    """Each vertex's place in a walk of the shortest paths from the sources, and the tables that go with that."""
    parents = {n: min(vertices[n].links, key=lambda m: depths.get(m, math.inf)) for n, depth in depths.items() if depth}
    sizes = dict.fromkeys(range(len(vertices)), 1)
    for number in reversed(parents):
        sizes[parents[number]] += sizes[number]
    places, free = [0] * len(vertices), {NONE: 0}  # the next place in each vertex's run
    for number in {**depths, **sizes}:
        places[number] = free[parent := parents.get(number, NONE)]
        free[parent], free[number] = free[parent] + sizes[number], places[number] + 1
    ends = np.zeros(len(vertices), "i4")
    ends[places] = np.add(places, list(sizes.values()))
    joints = [n for n, v in enumerate(vertices) if any(parents.get(n) != m and parents.get(m) != n for m in v.links)]
    return places, {"end": ends, "joint": np.array(joints, "i4"), "live": np.zeros(len(vertices), bool)}


def _graph(fleet: Fleet) -> dict[str, Any]:
    grid, vertex_of = fleet.grid, np.full(fleet.size, NONE, "i4")
    vertices = grid.vertices if grid else []
    arcs, nodes, through = _arcs(grid) if grid else (tables.Arc.table(0), tables.FlowNode.table(0), [])
    links, feeds = _starts([len(v.links) for v in vertices]), _starts([len(v.feeds) for v in vertices])
    places, forest = _forest(vertices, grid.depths if grid else {})
    states: list[dict[str, Any]] = []
    rows: list[dict[str, Any]] = []
    for number, vertex in enumerate(vertices):
        vertex_of[[unit for unit in (vertex.unit, *vertex.feeds) if unit != NONE]] = number
        row = {name: getattr(vertex, name) for name in ("unit", "kind", "source", "after")}
        row |= {"link": links[number], "links": len(vertex.links), "feed": feeds[number], "feeds": len(vertex.feeds)}
        rows.append(
            row | {"arc": through[number], "place": places[number], "states": len(states), "capacity": math.inf}
        )
        if grid and vertex.unit != NONE:
            trips, own = grid.trips(vertex), fleet.entry_of[vertex.unit].rules.states
            states += [{"trips": trips.get(n, QUIET), "stops": state.stops} for n, state in enumerate(own)]
    return {
        **forest,
        "vertex": tables.Vertex.table(rows),
        "link": np.array([other for vertex in vertices for other in vertex.links], "i4"),
        "feed": np.array([unit for vertex in vertices for unit in vertex.feeds], "i4"),
        "vertex_of": vertex_of,
        "state": tables.StateRow.table(states),
        "source": np.array([number for number, vertex in enumerate(vertices) if vertex.supplies], "i4"),
        "tie": np.array(grid.ties if grid else [], "i4"),
        "out": np.zeros(len(vertices), "i4"),
        "queue": np.zeros(2 * len(vertices) + 1, "i4"),
        "arc": arcs,
        "node": nodes,
    }


def _highest(loads: Loads) -> Any:
    leaves = 1 << (loads.cases - 1).bit_length()
    tree = np.full(2 * leaves, -1.0)
    for sizes in (point.megawatts for point in loads.points if point.kind == PROFILE and point.megawatts.any()):
        tree[leaves : leaves + loads.cases] = np.maximum(tree[leaves : leaves + loads.cases], sizes / sizes.max())
    while (leaves := leaves // 2) > 0:
        tree[leaves : 2 * leaves] = tree[2 * leaves : 4 * leaves].reshape(-1, 2).max(axis=1)
    return tree


def _loads(layout: Layout, shape: Shape) -> dict[str, Any]:
    loads, points = shape.loads, shape.loads.points
    sizes, movers = _starts([len(p.megawatts) for p in points]), _starts([len(p.moved_during) for p in points])
    rows = [
        {
            "column": layout.columns[point.name],
            "vertex": point.vertex,
            "unit": point.unit,
            "size": sizes[number],
            "varies": point.kind in (PROFILE, LEVELS),
            "mover": movers[number],
            "movers": len(point.moved_during),
            "peak": point.megawatts.max(),
            "price": point.price,
            "growth": point.demand.growth if point.demand else 0.0,
            "uncertainty": point.demand.uncertainty if point.demand else 0.0,
        }
        for number, point in enumerate(points)
    ]
    gains = [
        {"column": layout.columns[point.name] + LOAD_HEAD + 2 * place, "load": number, "extra": extra}
        for number, point in enumerate(points)
        for place, extra in enumerate(shape.extras)
    ]
    days = np.zeros(loads.cases) if loads.daily_peaks is None else loads.daily_peaks / loads.step
    return {
        "load": tables.Load.table(rows),
        "mover": np.array(list(chain.from_iterable(point.moved_during for point in points)), "i4"),
        "megawatts": np.concatenate([point.megawatts for point in points]),
        "weight": days if loads.kind == PROFILE else np.array(loads.chances),
        "highest": _highest(loads),
        "error_below": np.array([*accumulate(FORECAST_CHANCES[:-1]), math.inf]),
        "gain": tables.Gain.table(gains),
    }


def _has_quick_ties(grid: Grid) -> bool:
    held = any(HELD in grid.trips(vertex).values() for vertex in grid.vertices)
    return any(held or grid.vertices[tie].after < (grid.network.switching or 0.0) for tie in grid.ties)


def tables_of(layout: Layout, shape: Shape) -> dict[str, Any]:
    fleet, loads, block = layout.fleet, shape.loads, layout.columns[tables.BLOCK]
    found, grid = _graph(fleet) | _loads(layout, shape), fleet.grid
    found["rung"] = tables.Rung.table(
        {"column": block + place, "counts": layout.columns["system"] + COUNTED[unit], "above": above * CLEARLY}
        for (unit, above), place in shape.rungs.items()
    )
    sizes = {
        "vertices": "vertex",
        "loads": "load",
        "ties": "tie",
        "sources": "source",
        "arcs": "arc",
        "joints": "joint",
    }
    standing: dict[str, Any] = {name: len(found[table]) for name, table in sizes.items()}
    standing |= {"extras": len(found["gain"]), "rungs": len(shape.rungs), "most_lost": shape.most_lost}
    standing |= {"mode": {PROFILE: tables.BY_STEP, LEVELS: tables.BY_LEVEL}.get(loads.kind, tables.ONE_CASE)}
    standing |= {"cases": loads.cases, "leaves": len(found["highest"]) // 2, "step": loads.step}
    standing |= {"column": block, "seed": layout.scenario.seed, "grows": loads.grows, "uncertain": loads.uncertain}
    if grid:
        standing |= {"upkeep": grid.cost, "switching": grid.network.switching or 0.0, "protected": grid.protected}
        standing |= {"limited": grid.limited or bool(shape.extras), "has_feeds": len(found["feed"]) > 0}
        standing |= {"tells": len(layout.listeners) > 1, "rooted": len(grid.depths)}
        standing["quick_ties"] = _has_quick_ties(grid)
    return found | {"standing": tables.Standing.table([standing])}
