"""From a scenario to the tables of a tree of histories."""

import ctypes
import math
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import numpy as np

from desim.model import laws
from desim.model.fleet import Fleet
from desim.model.rules import NONE, UP
from desim.model.scenario import Scenario
from desim.model.system import Node
from desim.native import copied
from desim.results.layout import Layout
from desim.simulation.kernel import loop
from desim.simulation.kernel.building import Blueprint
from desim.simulation.kernel.world import Signal, World
from desim.simulation.native import native
from desim.simulation.rare import tables
from desim.simulation.streams import hashed

Row = dict[str, Any]
MOST_LEVELS = 200
FIRST_HASTE, FIRST_BRANCHES = 100, 1000  # allowed to a clock that the pilot has not seen ring; the latter a history


def has_hazard(law: laws.Law) -> bool:
    """Whether no single time has a chance of its own."""
    parts = law.parts if isinstance(law, laws.Mixture) else (law,)
    return not any(part.certain or isinstance(part, laws.Discrete) for part in parts)


def _grid(fleet: Fleet) -> tuple[float, int]:
    """The MW of one level, and the level that serves the greatest demand. Capacities fall on levels if they can."""
    if not (demand := fleet.peak_demand):
        return 0.0, 1
    kinds = {fleet.entry_of[unit].rules for unit in fleet.system_units}
    sizes = {state.capacity for rules in kinds for state in rules.states if state.capacity < demand}
    step = max(math.gcd(*(round(1000 * size) for size in sizes)) / 1000 or demand, demand / MOST_LEVELS)
    return step, math.ceil(demand / step - 1e-9)


def _members_first(item: Node | int) -> Iterator[Node | int]:
    for member in () if isinstance(item, int) else item.members:
        yield from _members_first(member)
    yield item


class Nursery:
    """Built once for a scenario. `tuned` holds the tables that a pilot run adjusts."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self._fleet = scenario, scenario.fleet
        self._layout, self._blueprint = Layout(scenario), Blueprint(scenario)
        fleet = self._fleet
        assert fleet.structure is not None
        self._step, self._top = _grid(fleet)
        items = list(_members_first(fleet.structure))
        self._kinds = self._twins(items)
        places = {unit: number for number, unit in enumerate(self._kinds)}
        blocks = [
            {"member": places[item]}
            if isinstance(item, int)
            else {"member": NONE, "children": len(item.members), "need": item.need, "series": item.series}
            for item in items
        ]
        self._victims: list[Row] = []
        world = self._world()
        triggers = [row for unit in self._kinds for row in self._exits(world, unit)] + list(self._causes(world))
        sizes = (len(entry.rules.states) + len(entry.rules.jobs) for entry in fleet.entries)
        *self.witnesses, pools = accumulate(sizes, initial=0)  # where each entry's start
        self._fixed = {
            "victim": tables.Victim.table(self._victims),
            "block": tables.Block.table([*blocks, {"children": NONE}]),
            "witnesses": np.repeat(self.witnesses, [len(entry.copies) for entry in fleet.entries]),
        }
        setup: Row = {"horizon": scenario.horizon, "step": self._step, "top": self._top, "aim": 1.0}
        setup |= {"members": len(places), "triggers": len(triggers), "pools": pools, "allowance": 2**62}
        setup |= {"causes": pools + len(fleet.spares), "overlap": pools + len(fleet.spares) + len(fleet.causes)}
        members = [
            {"unit": unit, "kind": kind, "full": self._level(fleet.entry_of[unit].reach.capacities[1])}
            for unit, kind in self._kinds.items()
        ]
        self.tuned: dict[str, Any] = {
            "setup": tables.Setup.table([setup]),
            "member": tables.Member.table(members),
            "trigger": tables.Trigger.table(triggers),
            "shortfall": (np.arange(self._top + 1) < self._top).astype(float),
        }

    def _level(self, capacity: float) -> float:
        return min(capacity / self._step, self._top) if self._step else float(capacity > 0)

    def _twins(self, items: list[Node | int]) -> dict[int, int]:
        """For each unit of the structure, a hash that it shares with those that could take its place."""
        fleet = self._fleet
        traits: dict[int, list[str]] = {}
        for number, block in enumerate(items):
            for unit in () if isinstance(block, int) else block.members:
                if isinstance(unit, int):
                    exposures = [(item.cause, item.struck) for item in fleet.exposures.get(unit, ())]
                    traits.setdefault(unit, [fleet.entry_of[unit].name, repr(exposures)]).append(str(number))
        return {unit: hashed(*traits[unit]) for unit in sorted(traits)}

    def _trigger(self, victims: list[Row], time: laws.Law, age: float, **row: Any) -> Row:
        self._victims += victims
        most = FIRST_HASTE + FIRST_BRANCHES / max(-float(time.log_sf(age + self.scenario.horizon)), 1e-100)
        return row | {"victim": len(self._victims) - len(victims), "victims": len(victims), "most": most}

    def _exits(self, world: World, unit: int) -> Iterator[Row]:
        entry = self._fleet.entry_of[unit]
        states, full = entry.rules.states, self._level(entry.reach.capacities[1])
        for number in (number for number in sorted(entry.reach.states) if states[number].status == UP):
            first = int(world["state"]["exit"][world["unit"]["states"][unit] + number])
            for place, exit in enumerate(states[number].exits, first):
                victims = [
                    {"unit": unit, "chance": chance, "level": level}
                    for target, chance in zip(exit.to.options, exit.to.weights, strict=True)
                    if (level := self._level(states[target].capacity)) < full
                ]
                if victims and has_hazard(exit.law):
                    clock = {"who": unit, "process": states[number].process, "state": number, "exit": place}
                    clock |= {"law": world["exit"]["law"][place], "kind": hashed(str(self._kinds[unit]), str(place))}
                    yield self._trigger(victims, exit.law, max(entry.start.ages), **clock)

    def _causes(self, world: World) -> Iterator[Row]:
        fleet = self._fleet
        victims: list[list[Row]] = [[] for _ in fleet.causes]
        for unit in self._kinds:
            for item in fleet.exposures.get(unit, ()):
                states = fleet.entry_of[unit].rules.states
                least = min((states[target].capacity for _, target in item.effect.routes), default=math.inf)
                chance = dict(zip(item.struck.options, item.struck.weights, strict=True)).get(1, 0.0)
                victims[item.cause].append({"unit": unit, "chance": chance, "level": self._level(least)})
        for number, (name, cause) in enumerate(fleet.causes.items()):
            if victims[number] and cause.time and has_hazard(cause.time.law):
                clock = {"who": number, "process": NONE, "law": world["cause"]["law"][number], "kind": hashed(name)}
                yield self._trigger(victims[number], cause.time.law, 0.0, **clock)

    def _world(self) -> World:
        books = self._layout.books(1, recording=True)  # which makes the kernel return after each call
        books["ledger"]["horizon"] = math.nextafter(self.scenario.horizon, math.inf)  # so the books never close
        return self._blueprint.world(books, Signal.table(1))

    def tree(self, sheets: int, signal: Any) -> tables.Tree:
        world, tuned, levels = self._world(), copied(self.tuned), self._top + 1
        own = {"path": tables.Path.table(1), "failure": tables.Failure.table(tables.MOST_OPEN)}
        own = copied(own | {"level": np.zeros(self._fleet.size), "struck": np.zeros(len(self._fleet.causes))})
        # All that changes along a history lies in three blocks, each made by `copied`.
        blocks: list[Any] = [table.base for table in (world["clock"], world["books"]["ledger"], own["path"])]
        copies = np.empty(tables.MOST_OPEN * sum(block.nbytes for block in blocks), np.uint8)
        starts = accumulate((tables.MOST_OPEN * block.nbytes for block in blocks), initial=copies.ctypes.data)
        regions = [
            {"live": block.ctypes.data, "copies": start, "size": block.nbytes}
            for block, start in zip(blocks, starts, strict=False)
        ]
        setup = tuned["setup"]
        setup["simulate"], setup["memmove"] = (
            native.address(loop.simulate),
            ctypes.cast(ctypes.memmove, ctypes.c_void_p).value,
        )
        setup["world"], setup["regions"] = world.address, len(regions)
        return tables.Tree(
            **tuned,
            **own,
            **self._fixed,
            signal=signal,
            world=world,
            region=tables.Region.table(regions),
            copies=copies.view(bool),
            load_hours=np.zeros(levels),
            chances=np.zeros((len(self._fixed["block"]) + 1) * (levels + 1)),
            memo=tables.Memo.table(tables.REMEMBERED),
            witness=tables.Witness.table(int(setup["overlap"][0]) + 1),
            sheets=np.zeros((sheets, tables.WIDTH)),
        )
