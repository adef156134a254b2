"""Contingencies by class, and by the number of loads that they lose (Elmakias (ed.), 2008, section 4.2)."""

from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from desim.exact.effects.modes import FALSE_TRIP, FAULT, PLANNED, QUIET, Mode, Modes
from desim.exact.effects.scheme import Scheme
from desim.exact.graph import Mask

CLASSES = {
    "R": "a failure, until repaired",
    "S": "a failure, until switched",
    "RR": "two failures, until one is repaired",
    "RS": "a fault during a repair, until switched",
    "MR": "a failure during planned work, until either ends",
    "MS": "a fault during planned work, until switched",
    "stuck_S": "a device sticks, until switched",
    "stuck_RR": "a device sticks, until it or the fault is repaired",
    "stuck_R": "a device sticks, and its repair outlasts the fault's",
    "false": "a false trip",
    "false_R": "a false trip beside a failure, until either ends",
    "false_S": "a false trip beside a fault, until switched",
}
PAIRED = ("RR", "RS", "MR", "MS")


class Contingency(NamedTuple):
    name: str
    lost: Mask
    rate: float  # per hour
    hours: float


def _first_of(one: float, other: float) -> float:
    """The mean of the shorter of two exponential times."""
    return one * other / (one + other) if one and other else 0.0


class Contingencies:
    def __init__(self, modes: Modes, scheme: Scheme) -> None:
        self._modes, self._scheme = modes, scheme
        self._failures = [mode for mode in modes.outages if mode.kind in (FAULT, QUIET)]
        self._repairs: dict[frozenset[int], Mask] = {}
        self._switching = {mode: self._until_switched(mode) for mode in self._failures}

    def _until_switched(self, mode: Mode) -> float:
        ties = (self._scheme.grid.vertices[tie].after for tie in self._scheme.ties([mode]))
        return min(max([mode.trip, *ties]), mode.down)

    def _repair(self, *out: Mode) -> Mask:
        """The loads that no switching brings back."""
        if (key := frozenset(mode.unit for mode in out)) not in self._repairs:
            self._repairs[key] = self._scheme.awaiting_repair(*out) > 0
        return self._repairs[key]

    def _at_first(self, new: list[Mode], *out: Mode) -> Mask:
        """The loads that `new` failures lose, when the network had been switched around those already `out`."""
        faults, quiet = ([mode for mode in new if (mode.kind == FAULT) == side] for side in (True, False))
        return self._scheme.lost([*out, *quiet], faults, self._scheme.ties(out, stranded=True)) > 0

    def singles(self) -> Iterator[Contingency]:
        for mode in self._failures:
            yield Contingency("R", self._repair(mode), mode.rate, mode.repair)
            if not np.array_equal(first := self._at_first([mode]), self._repair(mode)) or not mode.repair:
                yield Contingency("S", first, mode.rate, self._switching[mode])
            yield from self._stuck(mode)
        for mode in (mode for mode in self._modes.outages if mode.kind == FALSE_TRIP):
            yield Contingency("false", self._repair(mode), mode.rate, mode.down)

    def _stuck(self, fault: Mode) -> Iterator[Contingency]:
        for stuck, rate in self._modes.one_stuck(fault):
            yield Contingency("stuck_S", self._at_first([fault, stuck]), rate, stuck.trip)
            if stuck.down > stuck.trip * (1 + 1e-6):
                yield Contingency("stuck_RR", self._repair(fault, stuck), rate, _first_of(fault.repair, stuck.repair))
                outlasts = stuck.repair / (stuck.repair + fault.repair)
                yield Contingency("stuck_R", self._repair(stuck), rate * outlasts, stuck.repair)

    def false_trips(self) -> Iterator[Contingency]:
        """Of a device that guards a failed unit."""
        trips: dict[int, list[Mode]] = {}
        for mode in (mode for mode in self._modes.outages if mode.kind == FALSE_TRIP):
            trips.setdefault(mode.vertex, []).append(mode)
        for fault in (mode for mode in self._failures if mode.kind == FAULT):
            for trip in (mode for device in self._scheme.grid.clearing(fault.vertex) for mode in trips.get(device, ())):
                rate, hours = fault.rate * trip.rate * (trip.down + fault.repair), _first_of(trip.down, fault.repair)
                yield Contingency("false_R", both := self._repair(fault, trip), rate, hours)
                yield Contingency("false_S", self._at_first([fault], trip) & ~both, rate, hours)

    def pairs(self) -> Iterator[Contingency]:
        for one, other in (pair for pair in combinations(self._failures, 2) if pair[0].unit != pair[1].unit):
            rate = one.rate * other.rate * (one.repair + other.repair)
            yield Contingency("RR", self._repair(one, other), rate, _first_of(one.repair, other.repair))
        earlier = [mode for mode in self._modes.outages if mode.kind != FALSE_TRIP]
        for out, new in (pair for pair in product(earlier, self._failures) if pair[0].unit != pair[1].unit):
            both, switching = self._repair(out, new), self._switching[new]
            switched = self._at_first([new], out) & ~both
            if out.kind == PLANNED:
                yield Contingency("MR", both, rate := out.rate * out.down * new.rate, _first_of(out.down, new.repair))
                yield Contingency("MS", switched, rate, switching)
            else:
                rate = out.rate * new.rate * (out.repair + switching)
                yield Contingency("RS", switched, rate, _first_of(out.repair, switching))


def totals(modes: Modes, scheme: Scheme, paired: bool) -> dict[tuple[int, str], tuple[float, float]]:
    """The probability and the rate per hour, by the number of loads lost and the class."""
    found, sums = Contingencies(modes, scheme), dict[tuple[int, str], tuple[float, float]]()
    for own in (found.singles(), found.false_trips(), *[found.pairs()] * paired):
        for name, lost, rate, hours in own:
            if lost.any() and rate > 0 and hours > 0:
                chance, total = sums.get(key := (int(lost.sum()), name), (0.0, 0.0))
                sums[key] = chance + rate * hours, total + rate
    return dict(sorted(sums.items(), key=lambda item: (item[0][0], list(CLASSES).index(item[0][1]))))
