"""The states of some units and the moves between them, and what it means to solve such a graph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from desim.model.faults import Fault, InputError, Key, Source
from desim.model.fleet import Entry
from desim.model.laws import Array, Law

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
START = -1  # the source of the edges that lead to the states at time 0
MOST_STATES = 250_000


class Unsolvable(InputError):
    """No exact method applies. The cause names what stands in the way."""

    def __init__(self, cause: str, key: Key = (), otherwise: str = "") -> None:
        """`otherwise` names what else there is, beside a simulation."""
        super().__init__(Fault(cause, f"Simulate it with 'desim run'{otherwise}.", key))
        self.cause, self.key, self.otherwise = cause, key, otherwise

    @property
    def note(self) -> str:
        return str(Fault(self.cause, f"Use desim run{self.otherwise}", self.key))

    def located(self, source: Source) -> "Unsolvable":
        self.faults = tuple(map(source.locate, self.faults))
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Unsolvable, (self.cause, self.key, self.otherwise)


class Member(NamedTuple):
    """Units that are alike. The graph holds `size` of them; if there are more, they are in independent copies of it."""

    entry: Entry
    units: tuple[int, ...]
    size: int


class Standing(NamedTuple):
    """What a system can see of a unit. Only a network sees more than its capacity."""

    capacity: float
    planned: bool = False  # it is down with no failed or hidden process
    unseen: bool = False  # it is down by a hidden failure alone
    timed: bool = False  # it is in a state that trips the protection until it is isolated
    held: bool = False  # or for as long as that state lasts
    state: int = 0  # of a unit that a load follows


class Step(NamedTuple):
    """One unit's standing changes. `planned`: it went down with no failed or hidden process."""

    member: int
    before: Standing
    after: Standing
    planned: bool


class Clock(NamedTuple):
    """A running or paused time that is not made of exponential stages."""

    name: tuple[int, int]  # the member, and the timer's place in the order of ties
    law: Law  # never a mixture: the part is drawn when the clock starts
    running: bool
    key: Key


class Label(NamedTuple):
    """What happens on an edge, with all that follows in zero time."""

    marks: tuple[tuple[int, float], ...]  # columns of the sheet, and what they gain
    steps: tuple[Step, ...]  # in their order, so that an outage of no length shows
    kept: frozenset[tuple[int, int]]  # the clocks that go on; any other of the target's starts anew
    failed: frozenset[int] = frozenset()  # members of which a unit fails


Signature = tuple[tuple[int, Standing, int], ...]  # a member, a standing, and how many of its units have that


@dataclass(frozen=True, eq=False)
class Graph:
    """Every state lasts a while. An edge is exponential, or follows the ringing of clocks, or leaves START."""

    members: tuple[Member, ...]
    size: int
    source: Indices
    target: Indices
    weight: Array  # per hour on an exponential edge, and otherwise a probability
    label: Indices
    labels: Sequence[Label]
    signature: Indices  # of each state, and last of the units as they are placed at time 0, so that START finds it
    signatures: Sequence[Signature]
    clocks: Mapping[int, tuple[Clock, ...]]  # of the states that have any
    rings: Mapping[tuple[int, frozenset[tuple[int, int]]], range]  # the edges when these clocks ring in a state
    first_ages: Mapping[tuple[int, int], float]  # of clocks at time 0, if a start edge keeps them
    exponential: Mask
    rewards: Any = None  # sparse, states by columns of the sheet: what an hour in the state adds
    names: Any = None  # gives a state's name from its number

    @property
    def copies(self) -> int:
        return len(self.members[0].units) // self.members[0].size

    @property
    def is_markov(self) -> bool:
        return not self.clocks


@dataclass(frozen=True, eq=False)
class Usage:
    """Hours in each state and passages along each edge, or their rates. The last axis is the state or the edge."""

    time: Array
    flow: Array


class Solution(Protocol):
    """A graph's process. If some edges are `cut`, it stops when it takes one of them, and that is its exit.

    Every method may raise `Unsolvable`.
    """

    @property
    def method(self) -> str: ...

    @property
    def coarser(self) -> "Solution | None":
        """The same on a coarser mesh, if there is one: the difference measures the error."""

    def long_run(self) -> Usage:
        """Per hour."""

    def between(self, start: float, end: float, discount: float = 0.0) -> Usage:
        """Totals over (start, end], and time 0 too if `start` is 0. The `discount` is per hour."""

    def at(self, times: Array) -> Usage:
        """For each time, the chance of each state and the rate along each edge; NaN where there is none."""

    def mean_time_to_exit(self) -> float:
        """Hours; infinite if the exit may never come."""

    def resolves(self, end: float) -> float:
        """How far towards `end` the values at a time can be had."""

    def slack(self, start: float, end: float) -> float:
        """A relative error of `between` that the coarser mesh would not show."""
