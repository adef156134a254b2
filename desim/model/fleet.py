"""A scenario written out unit by unit: the form that the engines and solvers read."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from desim.model import limits
from desim.model.coupling import CommonCause, Effect, Exposure
from desim.model.demand import LEVELS
from desim.model.faults import Fault, Key, refuse
from desim.model.grid import Grid
from desim.model.loads import Loads
from desim.model.protection import Call, calls_of
from desim.model.quantities import day_of_year, spell
from desim.model.reach import Reach
from desim.model.rules import PLANNED, Choice, Rules, numbered
from desim.model.system import Block, Node, UnitDemand, is_served

if TYPE_CHECKING:
    from desim.model.scenario import Scenario

UNLIKELY = 1e-3


@dataclass(frozen=True, slots=True)
class Start:
    """How a unit stands at time 0."""

    states: tuple[int, ...]  # for each process
    ages: tuple[float, ...]  # in those states
    remembered: tuple[float, ...]  # the age at which each process left its first state
    levels: tuple[float, ...]  # of degradation, from which `ages` count
    speeds: tuple[float, ...]  # of paths; negative where they are drawn
    age: float  # operating time since renewal
    due: tuple[float | None, ...]  # each job's first run, where its schedule does not say


@dataclass(frozen=True, slots=True, eq=False)
class Entry:
    """One entry of `units`: a subject of the results."""

    name: str
    component: str
    rules: Rules
    reach: Reach
    start: Start
    copies: range  # their numbers in the fleet
    counted: bool
    group: str | None

    def copy_names(self) -> list[str]:
        return [f"{self.name}#{index + 1}" for index in range(len(self.copies))] if self.counted else [self.name]

    def unlikely_starts(self) -> Iterator[Fault]:
        start = self.start
        for wear, number, level, age in zip(self.rules.wear, start.states, start.levels, start.ages, strict=True):
            state = self.rules.states[number]
            if wear and age and state.onward and (chance := wear.chance_below(level, state.below, age)) < UNLIKELY:
                cause = f"the chance of staying in {state.name!r} for {spell(age)} is only {chance:.1g}"
                mend = "Such a unit may start at the next threshold; give its 'level' instead."
                yield Fault(cause, mend, ("units", self.name, "initial"))


class Fleet:
    def __init__(self, scenario: "Scenario", entries: Sequence[Entry], effects: Mapping[tuple[str, Rules], Effect]):
        self.entries, self._effects = tuple(entries), effects
        self.outage_groups, self._common_causes = scenario.outage_groups, scenario.common_causes
        self.horizon = scenario.horizon
        self.crews, self.spares, self.system = scenario.crews, scenario.spares, scenario.system
        self.by_name: Mapping[str, Entry] = {entry.name: entry for entry in entries}
        # The hours of its calendar year that have passed at time 0. There are no leap days.
        self.into_year = day_of_year(scenario.start.month, scenario.start.day) if scenario.start else 0.0
        self.size = sum(len(entry.copies) for entry in entries)

    @cached_property
    def entry_of(self) -> list[Entry]:
        return [entry for entry in self.entries for _ in entry.copies]

    @cached_property
    def unit_names(self) -> list[str]:
        return [name for entry in self.entries for name in entry.copy_names()]

    @cached_property
    def crew_numbers(self) -> Mapping[str, int]:
        return numbered(self.crews)

    @cached_property
    def pool_numbers(self) -> Mapping[str, int]:
        return numbered(self.spares)

    @cached_property
    def kinds(self) -> tuple[Rules, ...]:
        return tuple(dict.fromkeys(entry.rules for entry in self.entries))

    @cached_property
    def groups(self) -> Mapping[str, list[Entry]]:
        groups: dict[str, list[Entry]] = {}
        for entry in self.entries:
            if entry.group is not None and entry.copies:
                groups.setdefault(entry.group, []).append(entry)
        return groups

    def units_named(self, name: str) -> Sequence[int]:
        """`T` is all its copies, `T#2` one, and a group all its units."""
        if name.partition("#")[0] not in self.by_name:
            return [unit for entry in self.groups.get(name, ()) for unit in entry.copies]
        entry, _, number = name.partition("#")
        copies = self.by_name[entry].copies
        return copies[int(number) - 1 : int(number)] if number else copies

    @cached_property
    def outage_group_of(self) -> Mapping[int, int]:
        """For each unit that is in one."""
        found: dict[int, int] = {}
        for number, (name, group) in enumerate(self.outage_groups.items()):
            for unit in (unit for member in group.units for unit in self.units_named(member)):
                key, reach = ("outage_groups", name, "units"), self.entry_of[unit].reach
                if found.setdefault(unit, number) != number:
                    raise refuse(f"{self.unit_names[unit]!r} is in two outage groups", "Keep it in one.", *key)
                for state in (reach.rules.states[state] for state in reach.states):
                    if state.status == PLANNED:
                        cause = f"a group cannot hold back the state {state.name!r} of {self.unit_names[unit]!r}"
                        raise refuse(cause, "Write that planned outage as a maintenance job.", *key)
        return found

    @cached_property
    def grid(self) -> Grid | None:
        return Grid(self.system.network, self) if self.system and self.system.network else None

    @cached_property
    def loads(self) -> Loads | None:
        return Loads.of(self)

    @cached_property
    def causes(self) -> Mapping[str, CommonCause | Call]:
        """The scenario's common causes, and then the calls of faults on devices that may stick."""
        calls = {call.name: call for call in calls_of(self.grid, self)} if self.grid else {}
        for name in sorted(calls.keys() & {*self._common_causes, *self.by_name, *self.spares}):
            raise refuse(f"the log needs the name {name!r} for the network", "Rename what has it.", "system")
        return {**self._common_causes, **calls}

    @cached_property
    def exposures(self) -> Mapping[int, list[Exposure]]:
        """For each unit that common causes can strike, in the order of the fleet."""
        found: dict[int, list[Exposure]] = {}
        for number, (name, cause) in enumerate(self.causes.items()):
            if isinstance(cause, Call):
                for unit, (struck, effect) in cause.exposed.items():
                    found.setdefault(unit, []).append(Exposure(number, struck, effect))
                continue
            chances = {unit: chance for member, chance in cause.units.items() for unit in self.units_named(member)}
            for unit, chance in chances.items():
                struck = Choice.toss(cause.probability if chance is None else chance)
                effect = self._effects[name, self.entry_of[unit].rules]
                found.setdefault(unit, []).append(Exposure(number, struck, effect))
        return dict(sorted(found.items()))

    @cached_property
    def structure(self) -> Node | None:
        if self.system is None or self.system.structure is None:
            return None
        key: Key = ("system", "structure")
        if isinstance(self.system.structure, Block):
            return self._node(self.system.structure, key, [0])
        if len(units := self.units_named(self.system.structure)) != 1:
            name = self.system.structure
            mend = f"Say how they combine: {{series: [{name}]}} or {{parallel: [{name}]}}."
            raise refuse(f"{name!r} stands for {len(units)} units", mend, *key)
        return Node(True, 1, tuple(units))

    def _node(self, block: Block, key: Key, size: list[int]) -> Node:
        members: list[Node | int] = []
        for index, member in enumerate(block.members):
            if isinstance(member, Block):
                members.append(self._node(member, (*key, block.members_key, index), size))
            else:
                members += self.units_named(member)
                size[0] += len(self.units_named(member))
            if size[0] > 2 * limits.UNITS:
                raise refuse(f"the structure names over {2 * limits.UNITS:,} units", "Name each less often.", *key)
        need = len(members) if block.series else block.at_least or 1
        if block.series and not members:
            raise refuse("this series has no units", "Raise a count, or remove the block.", *key)
        if block.at_least and need > len(members):
            raise refuse(
                f"at least {need} of only {len(members)} members", "Lower it, or add members.", *key, "at_least"
            )
        return Node(bool(block.series), need, tuple(members))

    @cached_property
    def demand_unit(self) -> int | None:
        if self.system is None or self.loads or not isinstance(self.system.demand, UnitDemand):
            return None
        if len(units := self.units_named(self.system.demand.unit)) != 1:
            raise refuse(f"the load stands for {len(units)} units", "Name a single one.", "system", "demand", "unit")
        return units[0]

    @cached_property
    def system_units(self) -> list[int]:
        load = self.loads.units if self.loads else [] if self.demand_unit is None else [self.demand_unit]
        return sorted({*load, *(self.structure.units() if self.structure else self.grid.units if self.grid else ())})

    def capacity_bound(self, greatest: bool) -> float:
        if self.structure is None:
            return math.inf if greatest else 0.0
        return self.structure.capacity(lambda unit: self.entry_of[unit].reach.capacities[greatest])

    @cached_property
    def peak_demand(self) -> float | None:
        """The most that the loads can ask for together, up to the horizon."""
        if loads := self.loads:
            return sum(loads.most(point, self.horizon) for point in loads.points) if loads.sized else None
        if self.demand_unit is not None:
            return self.entry_of[self.demand_unit].reach.capacities[1]
        return self.system.demand if self.system and isinstance(self.system.demand, float) else None

    @cached_property
    def system_can_go_down(self) -> bool:
        if self.grid:
            return self.grid.fails_unaided or any(self.entry_of[unit].reach.can_go_down for unit in self.grid.units)
        if self.loads and self.loads.grows:
            return True
        return self.structure is not None and not is_served(self.capacity_bound(False), self.peak_demand)

    @cached_property
    def system_can_fail(self) -> bool:
        """False when every outage that it can have is planned."""
        if self.loads and self.loads.kind == LEVELS:
            return False  # levels have no order in time, so no outage begins
        unit_can_fail = any(self.entry_of[unit].reach.can_fail for unit in self.system_units)
        return self.system_can_go_down and (unit_can_fail or self.system_fails_unaided)

    @cached_property
    def system_fails_unaided(self) -> bool:
        """Whether a derating or the load could fail the system with no unit failing."""
        if self.structure is None:
            return self.grid is not None and self.grid.fails_unaided
        if self.loads or self.demand_unit is not None or not is_served(self.capacity_bound(True), self.peak_demand):
            return True
        for reach in {self.entry_of[unit].reach for unit in self.system_units}:
            states = [reach.rules.states[state] for state in reach.states]
            if len({(state.process, state.capacity) for state in states if not state.status}) > len(reach.rules.new):
                return True
        return False

    @cached_property
    def islands(self) -> list[int]:
        """For each unit, then each crew, pool, outage group and cause, the first of all that can affect it."""
        groups = self.size + len(self.crews) + len(self.spares)
        causes = groups + len(self.outage_groups)
        first = list(range(causes + len(self.causes)))
        links = [(unit, groups + group) for unit, group in self.outage_group_of.items()]
        links += [(unit, causes + item.cause) for unit, items in self.exposures.items() for item in items]

        def root(item: int) -> int:
            while first[item] != item:
                first[item] = first[first[item]]
                item = first[item]
            return item

        for entry in self.entries:
            jobs = entry.rules.jobs
            shared = {self.size + self.crew_numbers[job.crew] for job in jobs if job.crew}
            shared |= {self.size + len(self.crews) + self.pool_numbers[job.spare] for job in jobs if job.spare}
            links += ((unit, resource) for resource in shared for unit in entry.copies)
        for unit, other in links:
            low, high = sorted((root(unit), root(other)))
            first[high] = low
        return [root(item) for item in range(len(first))]

    @cached_property
    def left_to_chance(self) -> list[bool]:
        """For each item of `islands`, whether its history can differ between replications."""
        own = [entry.rules.has_chance for entry in self.entry_of]
        own += [not crew.travel.law.certain for crew in self.crews.values()]
        own += [not pool.lead_time.law.certain for pool in self.spares.values()]
        own += [False] * len(self.outage_groups)
        own += [cause.time is not None and not cause.time.law.certain for cause in self.causes.values()]
        for unit, items in self.exposures.items():
            own[unit] |= any(len(c.options) > 1 for item in items for c in (item.struck, *item.effect.result.values()))
        random = {island for island, chance in zip(self.islands, own, strict=True) if chance}
        return [island in random for island in self.islands]

    def system_faults(self) -> Iterator[Fault]:
        self.causes, self.loads  # noqa: B018 - working them out checks them
        if self.structure is None or self.peak_demand is None:
            return
        if math.isinf(self.peak_demand):
            yield Fault("the load has no limit", "Give each of its states a 'capacity'.", ("system", "demand"))
        if math.isinf(self.capacity_bound(True)):
            cause = "there is a demand, but the structure's capacity has no limit"
            yield Fault(cause, "Give its components a 'capacity' in MW, or remove the demand.", ("system", "demand"))
