"""Stays in states, which is what every form of log comes down to."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from desim.model.component import Component

OPEN = -1  # in place of a next or a previous state


@dataclass(frozen=True)
class Spells:
    """One stay in each place of the arrays. `entry` and `exit` are ages, which do not count time standing still."""

    history: Any  # stays of different histories are independent
    state: Any
    to: Any
    previous: Any  # OPEN where the stay was under way when observation began
    entry: Any
    exit: Any
    forced: Any  # ended by a job or a common cause, which censors the state's own clocks
    elapsed: Any  # on the wall clock
    up: Any  # the part of that for which the unit was up

    def __len__(self) -> int:
        return len(self.state)

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(*(getattr(self, each.name)[chosen] for each in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    @property
    def own_to(self) -> Any:
        """The next state, where one of the state's own clocks led to it."""
        return np.where(self.forced, OPEN, self.to)

    @property
    def targets(self) -> list[int]:
        """The states that own clocks led to."""
        return np.flatnonzero(np.bincount(self.own_to + 1)[1:]).tolist()

    @property
    def timed(self) -> Self:
        """Those that took time, and so say something of a clock."""
        lasted = self.exit > self.entry
        return self if lasted.all() else self[lasted]


@dataclass(frozen=True)
class Log:
    """`stays` holds the spells of each of `states`. Each process lists its states, the new one first."""

    states: Sequence[str]
    stays: Sequence[Spells]
    processes: Sequence[Sequence[int]]
    failed: frozenset[int]
    histories: int
    subject: str
    time_unit: str | None
    findings: list[str] = field(default_factory=list)
    original: Component | None = None  # of desim's own log
    written: dict[str, Any] | None = None  # and that as plain data, which needs no scenario

    def route(self, source: int, *targets: int) -> str:
        return f"{self.states[source]}->{'|'.join(self.states[target] for target in targets)}"


def by_state(spells: Spells, states: int) -> list[Spells]:
    return [spells[np.flatnonzero(spells.state == state)] for state in range(states)]


def firsts(group: Any) -> Any:
    """Marks the first of each run of equal values."""
    return np.concatenate([np.ones(min(len(group), 1), bool), group[1:] != group[:-1]])


def lasts(group: Any) -> Any:
    return np.roll(firsts(group), -1)


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"
