"""A network with its vertices numbered, and the zones that follow from its graph."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, product
from typing import TYPE_CHECKING

from desim.model import limits
from desim.model.faults import Fault, Key, nearest, refuse
from desim.model.network import Network, Switch
from desim.model.reach import closure
from desim.model.rules import HELD, NONE, TIMED
from desim.model.spec import raise_any

if TYPE_CHECKING:
    from desim.model.fleet import Fleet

PLAIN, DISCONNECTOR, TIE, FUSE, BREAKER = range(5)  # from FUSE on, they open by themselves
KINDS = {"disconnector": DISCONNECTOR, "tie": TIE, "fuse": FUSE, "recloser": FUSE, "breaker": BREAKER}
KEY: Key = ("system", "network")


@dataclass(eq=False, slots=True)
class Vertex:
    name: str
    unit: int = NONE  # without one it never fails, and has no limit
    kind: int = PLAIN
    source: bool = False
    after: float = 0.0  # until a tie closes
    links: list[int] = field(default_factory=list)
    feeds: list[int] = field(default_factory=list)  # units that are sources and only hang on this vertex

    @property
    def supplies(self) -> bool:
        return self.source or bool(self.feeds)


class Grid:
    """Building it checks the network. `at` gives the vertex of each load."""

    def __init__(self, network: Network, fleet: "Fleet") -> None:
        self.network, self._fleet = network, fleet
        self._groups = {entry.group for entry in fleet.entries}  # those with no units too
        self.vertices: list[Vertex] = []
        self._named: dict[str, list[int]] = {}
        self._of_unit: dict[int, int] = {}
        self._faults: list[Fault] = []
        self._declare()
        self._link()
        self._equip()
        raise_any(self._faults)
        self.at = {name: self._place(name, load.at) for name, load in network.loads.items()}
        self._fold_sources()
        raise_any(self._unsound())

    # Building

    def _is_unit(self, name: str) -> bool:
        return name.partition("#")[0] in self._fleet.by_name or name in self._groups

    def _declare(self) -> None:
        network = self.network
        own = {name: load for name, load in network.loads.items() if load.at is None}
        sections = {"sources": network.sources, "nodes": network.nodes, "switches": network.switches, "loads": own}
        for section, listed in sections.items():
            for name in listed:
                switch = network.switches.get(name) if section == "switches" else None
                if self._is_unit(name) and section in ("sources", "switches") and not (switch and self._absent(name)):
                    continue
                if name in self._named or (self._is_unit(name) and not switch):
                    self._faults.append(Fault(f"{name!r} names two things", "Rename one.", (*KEY, section)))
                self._named[name] = [len(self.vertices)]
                self.vertices.append(Vertex(name))

    def _absent(self, name: str) -> bool:
        return "#" not in name and not self._fleet.units_named(name)

    def _find(self, name: str, key: Key, make: bool = False) -> list[int]:
        """A unit's name stands for all its copies, side by side."""
        if name in self._named:
            return self._named[name]
        fleet, number = self._fleet, name.partition("#")[2]
        numbered = "#" not in name or (number.isascii() and number.isdigit() and int(number[:12]) > 0)
        if not (self._is_unit(name) and numbered and (fleet.units_named(name) or "#" not in name)):
            mend = nearest(name, [*self._named, *fleet.by_name], "Name a unit, or declare it under 'nodes'.")
            self._faults.append(Fault(f"unknown node {name!r}", mend, key))
            return []
        for unit in (unit for unit in fleet.units_named(name) if unit not in self._of_unit):
            if not make:
                self._faults.append(Fault(f"{fleet.unit_names[unit]!r} is in no link", "Add it to 'links'.", key))
                return []
            self._of_unit[unit] = len(self.vertices)
            self.vertices.append(Vertex(fleet.unit_names[unit], unit))
        return [self._of_unit[unit] for unit in fleet.units_named(name)]

    def _link(self) -> None:
        pairs: dict[tuple[int, int], None] = {}
        for index, chain in enumerate(self.network.links):
            found = [self._find(name, (*KEY, "links", index, place), True) for place, name in enumerate(chain)]
            for first, second in pairwise(found):
                if len(pairs) + len(first) * len(second) > limits.UNITS:
                    raise refuse(f"there are over {limits.UNITS:,} links", "Join the copies at a node.", *KEY, "links")
                pairs |= {(min(pair), max(pair)): None for pair in product(first, second) if pair[0] != pair[1]}
        for one, other in pairs:
            self.vertices[one].links.append(other)
            self.vertices[other].links.append(one)

    def _equip(self) -> None:
        used = {name for chain in self.network.links for name in chain}
        used |= {load.at for load in self.network.loads.values() if load.at}
        for name in self.network.sources:
            if name not in used and not self._is_unit(name):  # most likely a unit's name, misspelt
                mend = "Add it to 'links', or correct its name."
                self._faults.append(Fault(f"the source {name!r} is in no link", mend, (*KEY, "sources")))
            for number in self._find(name, (*KEY, "sources")):
                self.vertices[number].source = True
        self.cost = 0.0  # of the switches, per hour
        for name, switch in self.network.switches.items():
            for number in self._find(name, (*KEY, "switches", name)):
                self._install(name, switch, number)

    def _install(self, name: str, switch: Switch, number: int) -> None:
        vertex, key = self.vertices[number], (*KEY, "switches", name)
        installed = switch.installed and not (self._is_unit(name) and self._absent(name))
        if len(vertex.links) < 2:
            if not any("links" in fault.key for fault in self._faults):  # a misspelt neighbour explains it
                self._faults.append(Fault(f"{name!r} does not stand between two things", "Add it to 'links'.", key))
        elif vertex.source:
            self._faults.append(Fault(f"{name!r} is a source too", "Give the source a name of its own.", key))
        elif not installed and vertex.unit != NONE:
            mend = "Give the unit a count of 0 instead, which leaves the switch out."
            self._faults.append(Fault(f"{name!r} is not installed, but its unit would still age and fail", mend, key))
        elif installed:
            vertex.kind, self.cost = KINDS[switch.kind], self.cost + switch.cost
            vertex.after = (self.network.switching or 0.0) if switch.after is None else switch.after
        elif switch.kind == "tie":
            vertex.kind, vertex.after = TIE, math.inf

    def _place(self, name: str, at: str | None) -> int:
        key = (*KEY, "loads", name, "at")
        found = self._find(at or name, key)
        raise_any(self._faults)
        if len(found) != 1:
            raise refuse(f"{at!r} stands for {len(found)} units", "Join them at a node, and put the load there.", *key)
        return found[0]

    def _fold_sources(self) -> None:
        """A power station's generators become one vertex's supply, so that its size costs a flow nothing."""
        loaded, kept = set(self.at.values()), []
        for number, vertex in enumerate(self.vertices):
            leaf = vertex.source and vertex.unit != NONE and len(vertex.links) == 1 and number not in loaded
            host = self.vertices[vertex.links[0]] if leaf else None
            if host and not host.source and host.kind == PLAIN and not self.trips(vertex):
                host.feeds.append(vertex.unit)
            else:
                kept.append(number)
        numbers = {old: new for new, old in enumerate(kept)}
        self.vertices = [self.vertices[old] for old in kept]
        for vertex in self.vertices:
            vertex.links = [numbers[old] for old in vertex.links if old in numbers]
        self.at = {name: numbers[old] for name, old in self.at.items()}

    def _unsound(self) -> Iterator[Fault]:
        reached = self.reached()
        for name in (name for name, number in self.at.items() if number not in reached):
            mend = "Link it to one; a tie is normally open, and does not count."
            yield Fault(f"the load {name!r} has no path to a source", mend, (*KEY, "loads", name))
        faulting = [number for number, vertex in enumerate(self.vertices) if self.trips(vertex)]
        exposed: set[int] = set()  # zones that have been named
        for number in (n for n in faulting if self.vertices[n].kind < FUSE and self.vertices[n].kind != TIE):
            fed = [n for n in self._sources_in[id(self._zones[number])] if n != number]
            if fed and id(self._zones[number]) not in exposed:
                exposed.add(id(self._zones[number]))
                source = self.vertices[fed[0]]
                name = source.name if source.source else self._fleet.unit_names[source.feeds[0]]
                cause = f"no device can clear a fault on {self.vertices[number].name!r}: {name!r} feeds it directly"
                mend = "Put a breaker or a fuse between them, or give its failed states 'trips: false'."
                yield Fault(cause, mend, (*KEY, "links"))
        timed = [n for n in faulting if TIMED in self.trips(self.vertices[n]).values()]
        if timed and self.network.switching is None:
            cause = f"nothing says how long a fault on {self.vertices[timed[0]].name!r} takes to isolate"
            yield Fault(cause, "Add 'switching', such as '1 h', or 'never'.", KEY)

    # What it holds

    @cached_property
    def units(self) -> list[int]:
        return sorted(unit for v in self.vertices for unit in (v.unit, *v.feeds) if unit != NONE)

    @cached_property
    def protected(self) -> bool:
        """Without a switch, a unit that is down just drops out. To leave out the last one must not end all faults."""
        return any(switch.kind != "tie" for switch in self.network.switches.values())

    @cached_property
    def ties(self) -> list[int]:
        """Those that can close, the quickest first."""
        found = [n for n, vertex in enumerate(self.vertices) if vertex.kind == TIE and vertex.after < math.inf]
        return sorted(found, key=lambda number: self.vertices[number].after)

    @cached_property
    def _least_capacity(self) -> float:
        """Of a unit that is up."""
        reaches = {self._fleet.entry_of[unit].reach for unit in self.units}
        states = (reach.rules.states[state] for reach in reaches for state in reach.states)
        return min((state.capacity for state in states if not state.status), default=math.inf)

    @cached_property
    def limited(self) -> bool:
        """Whether capacities can matter, and not only connections."""
        return any(load.demand for load in self.network.loads.values()) and self._least_capacity < math.inf

    @property
    def fails_unaided(self) -> bool:
        """Whether a load may go short with every unit up."""
        return self.limited or self._least_capacity == 0

    def trips(self, vertex: Vertex) -> dict[int, int]:
        """The states in which its unit trips the protection: TIMED until it is isolated, or HELD while it lasts."""
        if vertex.unit == NONE:
            return {}
        reach = self._fleet.entry_of[vertex.unit].reach
        wanted = (TIMED, HELD) if self.protected and not vertex.source else (HELD,)
        return {n: reach.rules.states[n].trips for n in sorted(reach.states) if reach.rules.states[n].trips in wanted}

    # Zones, with every tie open

    def reached(self, dead: Collection[int] = (), closed: Collection[int] = ()) -> set[int]:
        """What a source reaches without the `dead` vertices, with these ties `closed`."""

        def passable(numbers: Iterable[int]) -> Iterator[int]:
            return (n for n in numbers if n not in dead and (self.vertices[n].kind != TIE or n in closed))

        sources = (number for number, vertex in enumerate(self.vertices) if vertex.supplies)
        return closure(passable(sources), lambda number: passable(self.vertices[number].links))

    def _regions(self, kinds: Collection[int]) -> dict[int, frozenset[int]]:
        """For each vertex of these kinds, all that it reaches through them."""
        found: dict[int, frozenset[int]] = {}
        for number, vertex in enumerate(self.vertices):
            if vertex.kind in kinds and number not in found:
                own = closure([number], lambda n: (m for m in self.vertices[n].links if self.vertices[m].kind in kinds))
                found |= dict.fromkeys(own, frozenset(own))
        return found

    @cached_property
    def _zones(self) -> dict[int, frozenset[int]]:
        return self._regions((PLAIN, DISCONNECTOR))

    @cached_property
    def _sections(self) -> dict[int, frozenset[int]]:
        return self._regions((PLAIN,))

    @cached_property
    def _sources_in(self) -> dict[int, list[int]]:
        zones = {id(zone): zone for zone in self._zones.values()}
        return {key: sorted(n for n in zone if self.vertices[n].supplies) for key, zone in zones.items()}

    def isolated(self, number: int) -> frozenset[int]:
        """What stays dead while this vertex is out: all up to the nearest switches."""
        vertex = self.vertices[number]
        alone = not self.protected or vertex.kind != PLAIN or vertex.source
        return frozenset([number]) if alone else self._sections[number]

    def zone(self, number: int) -> frozenset[int]:
        """What a fault here reaches before a breaker or a fuse."""
        if number in self._zones:
            return self._zones[number]
        return frozenset([number]).union(*(self._zones.get(other, ()) for other in self.vertices[number].links))

    @cached_property
    def _clearing(self) -> dict[frozenset[int], list[int]]:
        return {}

    def clearing(self, number: int) -> list[int]:
        """The devices that a fault here calls on: each breaker around its zone, and each fuse that feeds it."""
        if (zone := self.zone(number)) not in self._clearing:
            around = sorted({n for inner in zone for n in self.vertices[inner].links if n not in zone})
            kinds = ((n, self.vertices[n].kind) for n in around)
            self._clearing[zone] = [n for n, k in kinds if k == BREAKER or (k == FUSE and self._feeds(n, zone))]
        return self._clearing[zone]

    @cached_property
    def depths(self) -> dict[int, int]:
        """The fewest links from a source."""
        found = {number: 0 for number, vertex in enumerate(self.vertices) if vertex.supplies}
        queue = list(found)
        for number in queue:
            for other in self.vertices[number].links:
                if other not in found and self.vertices[other].kind != TIE:
                    found[other] = found[number] + 1
                    queue.append(other)
        return found

    def _feeds(self, device: int, zone: frozenset[int]) -> bool:
        """Whether a source lies beyond it."""
        outside = [n for n in self.vertices[device].links if n not in zone]
        depth = self.depths.get(device, math.inf)
        if all(depth < self.depths.get(number, math.inf) for number in zone):
            return True  # its shortest path cannot lead through the zone

        def onward(number: int) -> Iterator[int]:
            return (n for n in self.vertices[number].links if n not in zone and self.vertices[n].kind != TIE)

        beyond = closure((n for n in outside if self.vertices[n].kind != TIE), onward)
        return any(self.vertices[n].supplies for n in beyond)
