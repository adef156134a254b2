"""A network as trees that hang from their sources, with every candidate switch in place."""

import math
from collections.abc import Collection
from functools import cache

import numpy as np

from desim.exact.placement.outages import Outages, outages_of, uncovered
from desim.model.demand import CONSTANT, PROFILE
from desim.model.grid import BREAKER, FUSE, PLAIN, TIE
from desim.model.rules import NONE
from desim.model.scenario import Scenario

COST, ENERGY, HOURS, COUNT = range(4)  # what a load weighs: per hour off, and the last per interruption


def outages_by_name(scenario: Scenario) -> dict[str, Outages]:
    """For each entry of `units` that has copies."""
    assert scenario.fleet.grid is not None
    switching = scenario.fleet.grid.network.switching or 0.0
    first = {entry.rules: entry.name for entry in reversed(scenario.fleet.entries) if entry.copies}
    read = cache(lambda rules: outages_of(first[rules], rules, switching))
    return {entry.name: read(entry.rules) for entry in scenario.fleet.entries if entry.copies}


class Tree:
    """Building it refuses what the one-fault model does not cover. `optional` switches may be left out."""

    def __init__(self, scenario: Scenario, optional: Collection[str]) -> None:
        self.fleet = fleet = scenario.fleet
        assert fleet.grid is not None
        self.grid, self.vertices = fleet.grid, fleet.grid.vertices
        self.names = [v.name if v.unit == NONE else fleet.entry_of[v.unit].name for v in self.vertices]
        self.optional = {number for number, name in enumerate(self.names) if name in optional}
        self._check_scenario(scenario)
        self._hang()
        by_name = outages_by_name(scenario)
        self.outages = [Outages() if v.unit == NONE else by_name[self.names[n]] for n, v in enumerate(self.vertices)]
        self._check_vertices()
        self._weigh()
        self._attach_ties()

    def _check_scenario(self, scenario: Scenario) -> None:
        fleet = self.fleet
        for section in ("common_causes", "crews", "spares"):
            if getattr(scenario, section):
                raise uncovered(f"the scenario has {section!r}")
        for unit in sorted(set(range(fleet.size)) - set(self.grid.units)):
            raise uncovered(f"{fleet.unit_names[unit]!r} is not in the network", "Link it, or remove it.")
        if self.grid.limited:
            raise uncovered("units have a 'capacity', and only connections are weighed", "Remove the capacities.")
        for vertex in self.vertices:
            if vertex.feeds or (vertex.source and vertex.unit != NONE):
                name = fleet.unit_names[vertex.feeds[0]] if vertex.feeds else vertex.name
                raise uncovered(f"the source {name!r} is a unit", "Put a source that never fails before it.")

    def _hang(self) -> None:
        self.order = [number for number, vertex in enumerate(self.vertices) if vertex.source]  # parents first
        self.parent = dict.fromkeys(self.order, NONE)
        self.children: list[list[int]] = [[] for _ in self.vertices]
        for number in self.order:
            for other in self.vertices[number].links:
                if other == self.parent[number] or self.vertices[other].kind == TIE:
                    continue
                if other in self.parent:
                    cause = f"the network is not radial, for {self.vertices[other].name!r} is fed in two ways"
                    raise uncovered(cause, "Make a switch in that loop a 'tie'.")
                self.parent[other] = number
                self.children[number].append(other)
                self.order.append(other)

    def _check_vertices(self) -> None:
        loaded = set(self.grid.at.values())
        for number, (vertex, outages) in enumerate(zip(self.vertices, self.outages, strict=True)):
            if vertex.kind != PLAIN and (len(vertex.links) != 2 or number in loaded):
                raise uncovered(f"the switch {vertex.name!r} has a load or over two links", "Join them at a node.")
            if outages.sticks and vertex.kind < FUSE:
                raise uncovered(f"{vertex.name!r} may stick, but no fault calls on it", "Make it a 'recloser'.")
            if outages.modes and number not in self.parent:
                raise uncovered(f"{vertex.name!r} can fail, and is a tie or lies between ties")

    def _weigh(self) -> None:
        """`own` holds the weights of each vertex's loads, and `below` those of all that it feeds."""
        assert self.fleet.loads is not None
        points = self.fleet.loads.listed
        counts = [point.weight for point in points]
        self.own, self.customers = np.zeros((len(self.vertices), 4)), sum(counts)
        for point, count in zip(points, counts, strict=True):
            if point.kind not in (CONSTANT, PROFILE) or (point.demand and point.demand.growth):
                raise uncovered(f"the load {point.name!r} grows, has levels or follows a unit", "Give its mean MW.")
            mean, share = float(point.megawatts.mean()), count / (self.customers or 1)
            self.own[point.vertex] += (mean * point.price, mean, share, share)
        self.below = self.own.copy()
        for number in reversed(self.order):
            if self.parent[number] != NONE:
                self.below[self.parent[number]] += self.below[number]

    def _feeders(self) -> dict[int, int]:
        """For each vertex, the top of all that one fault can darken with it; NONE if it is never dark."""
        root, head, guarded = {NONE: NONE}, {NONE: NONE}, {NONE: False}
        exposed = set()  # sources that a fault can reach
        for number in self.order:
            parent, outages = self.parent[number], self.outages[number]
            guards = self.vertices[number].kind >= FUSE and number not in self.optional
            sound = guards and not (outages.modes or outages.sticks)
            root[number], guarded[number] = number if parent == NONE else root[parent], guarded[parent] or guards
            head[number] = number if sound and head[parent] == NONE else head[parent]
            if not guarded[number] and (outages.modes or self.vertices[number].unit != NONE):
                cause = f"no breaker or fuse that is there in every plan stands before {self.names[number]!r}"
                raise uncovered(cause, "Add the feeder's breaker, and do not offer it under 'install'.")
            if self.vertices[number].unit != NONE and head[number] == NONE:
                exposed.add(root[number])
        return {number: root[number] if root[number] in exposed else head[number] for number in self.order}

    def _attach_ties(self) -> None:
        """`ties` holds those that hang on each vertex."""
        feeders = self._feeders()
        self.ties: list[list[int]] = [[] for _ in self.vertices]
        for tie in self.grid.ties:
            one, other = (feeders.get(end) for end in self.vertices[tie].links)
            if one is None or other is None or one == other != NONE:
                cause = f"one fault can darken both ends of the tie {self.names[tie]!r}"
                raise uncovered(cause, "Only a tie to another source, or to a feeder with its own breaker, is covered.")
            for end in self.vertices[tie].links:
                self.ties[end].append(tie)

    def check_sticking(self, units: Collection[Outages]) -> None:
        """A stuck device must pass a fault on for just as long as that fault trips."""
        modes = {mode for outages in units for mode in outages.modes if mode.tripped(math.inf)}
        soonest = min((self.vertices[tie].after for tie in self.grid.ties), default=math.inf)
        for number, outages in enumerate(self.outages):
            for mode in modes if outages.sticks else ():
                name, trip = self.names[number], mode.timed if mode.timed < math.inf else mode.tripped(math.inf)
                if not (math.isnan(outages.stuck) or math.isclose(outages.stuck, trip)):
                    cause = f"{name!r} stays stuck for {outages.stuck:g} h, but a fault is isolated after {trip:g} h"
                    raise uncovered(cause, "Make the two equal.")
                if self.vertices[number].kind == BREAKER and mode.tripped(soonest) < mode.tripped(math.inf):
                    raise uncovered(f"the breaker {name!r} may stick while a tie is closed", "Make it a 'recloser'.")
