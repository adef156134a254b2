"""A system's loads side by side, as one table of MW. Its columns are a profile's steps, or the levels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from desim.model.demand import CONSTANT, FORECAST_STEPS, LEVELS, PROFILE, Demand
from desim.model.faults import Fault, Key, refuse, suggest
from desim.model.laws import Array
from desim.model.quantities import YEAR
from desim.model.rules import NONE
from desim.model.spec import raise_any

if TYPE_CHECKING:
    from desim.model.fleet import Fleet

DAY = 24.0


@dataclass(frozen=True, eq=False)
class Point:
    """A load point, or the one load of a structure, which is called `system`."""

    name: str
    key: Key  # of its demand
    demand: Demand | None
    megawatts: Array  # one value; or one for each step, each level, or each state of its `unit`
    unit: int = NONE
    vertex: int = 0
    customers: int | None = None
    price: float = 0.0  # per MWh not supplied
    moved_during: tuple[int, ...] = ()

    @property
    def kind(self) -> str:
        return self.demand.kind if self.demand else CONSTANT

    @property
    def weight(self) -> int:
        """In the customer indices. Without numbers of customers, the load points count alike."""
        return 1 if self.customers is None else self.customers

    def factor(self, year: int, error: int = 0) -> float:
        """From growth until this year, counted from 0, and so many standard deviations of forecast error."""
        return (1 + self.demand.growth) ** year * (1 + error * self.demand.uncertainty) if self.demand else 1.0


def _followed(demand: Demand, key: Key, fleet: "Fleet") -> tuple[Array, int]:
    if len(units := fleet.units_named(str(demand.unit))) != 1:
        raise refuse(f"the load stands for {len(units)} units", "Name a single one.", *key, "unit")
    rules = fleet.entry_of[units[0]].rules
    if len(rules.processes) > 1 or any(job.offline for job in rules.jobs):
        raise refuse("a load follows one process, with no offline job", "Give it a component of its own.", *key, "unit")
    for name in demand.states.keys() - rules.state_numbers.keys():
        raise refuse(f"unknown state {name!r}", suggest(name, rules.state_numbers), *key, "states", name)
    sizes = [demand.states.get(state.name, math.inf if demand.states else state.capacity) for state in rules.states]
    if math.inf in sizes:
        state = rules.states[sizes.index(math.inf)].name
        raise refuse(f"the load has no size in the state {state!r}", "Give each state's MW under 'states'.", *key)
    return np.array(sizes), units[0]


def _sized(demand: Demand | None, key: Key, fleet: "Fleet") -> tuple[Array, int]:
    if demand and demand.unit:
        return _followed(demand, key, fleet)
    return (demand.megawatts if demand else np.zeros(1)), NONE


class Loads:
    """`points` stand in the order in which they are served: the dearest first, and then as in the file."""

    def __init__(self, points: Sequence[Point]) -> None:
        self.listed, self.points = tuple(points), tuple(sorted(points, key=lambda point: -point.price))
        shaped = [point for point in points if point.kind in (PROFILE, LEVELS)]
        first = shaped[0].demand if shaped else None
        self.kind = first.kind if first else CONSTANT  # those that follow a unit do not count
        self.step = first.hours if first and self.kind == PROFILE else math.inf
        self.chances = first.chances if first and self.kind == LEVELS else (1.0,)
        self.cases = len(shaped[0].megawatts) if shaped else 1
        raise_any(self._mismatches(shaped))

    @classmethod
    def of(cls, fleet: "Fleet") -> "Loads | None":
        """None where a structure's constant demand, or its load unit, is all that there is."""
        system, points = fleet.system, []
        if system and system.network and fleet.grid:
            for name, load in system.network.loads.items():
                key: Key = ("system", "network", "loads", name, "demand")
                moved = tuple(unit for member in load.moved_during for unit in fleet.units_named(member))
                own = (fleet.grid.at[name], load.customers, load.cost, moved)
                megawatts, unit = _sized(load.demand, key, fleet)
                points.append(Point(name, key, load.demand, megawatts, unit, *own))
        elif system and (demand := system.shaped_demand):
            key = ("system", "demand")
            points.append(Point("system", key, demand, *_sized(demand, key, fleet), price=system.cost))
        return cls(points) if points else None

    def _mismatches(self, shaped: Sequence[Point]) -> Iterator[Fault]:
        for point in shaped[1:]:
            demand, first = point.demand, shaped[0].name
            assert demand is not None
            if point.kind != self.kind:
                yield Fault(f"{first!r} has {self.kind}, and this has {point.kind}", "Give both alike.", point.key)
            elif self.kind == LEVELS and demand.chances != self.chances:
                mend = "The loads take their n-th levels together: give all the same probabilities."
                yield Fault(f"the probabilities differ from those of {first!r}", mend, point.key)
            elif self.kind == PROFILE and (demand.hours, len(point.megawatts)) != (self.step, self.cases):
                mend = f"Give all {self.cases:,} steps of {self.step:g} h."
                yield Fault(f"the profile is not as long as that of {first!r}, or has another step", mend, point.key)

    @property
    def sized(self) -> bool:
        return self.points[0].demand is not None

    @cached_property
    def has_customers(self) -> bool:
        return any(point.customers for point in self.points)

    @cached_property
    def grows(self) -> bool:
        return any(point.demand and point.demand.growth for point in self.points)

    @cached_property
    def uncertain(self) -> bool:
        return any(point.demand and point.demand.uncertainty for point in self.points)

    @cached_property
    def units(self) -> list[int]:
        return sorted({unit for point in self.points for unit in (point.unit, *point.moved_during) if unit != NONE})

    def most(self, point: Point, horizon: float) -> float:
        """The greatest MW that it can ask for up to the horizon."""
        growth = max(point.factor(year, FORECAST_STEPS[-1]) for year in (0, min(int(horizon / YEAR), 500)))
        return float(point.megawatts.max()) * growth

    @cached_property
    def daily_peaks(self) -> Array | None:
        """Marks the first step of each day in which the loads' sum is greatest, if a profile has whole days."""
        each = DAY / self.step
        if self.kind != PROFILE or abs(each - round(each)) > 1e-9 or not round(each) or self.cases % round(each):
            return None
        days = sum(point.megawatts for point in self.points if point.kind == PROFILE).reshape(-1, round(each))  # type: ignore[union-attr]
        return np.asarray(np.arange(round(each)) == days.argmax(axis=1)[:, None], float).ravel()
