"""The keyed random streams and the shared compiled functions, as Python objects."""

from collections.abc import Callable
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

from desim.model.fleet import Fleet
from desim.model.laws import Law
from desim.model.rules import Choice
from desim.model.scenario import Scenario
from desim.model.windows import Windows
from desim.simulation import calendars, samplers, streams, wear
from desim.simulation.law_table import LawTable
from desim.simulation.native import native

Calendar = Callable[[float, float], tuple[float, float]]  # `calendars.opening`, from now and the least time


class Dice:
    """A scenario's laws, degradations and calendars, ready for the compiled functions."""

    def __init__(self, scenario: Scenario) -> None:
        fleet, table = scenario.fleet, LawTable()
        laws = [crew.travel.law for crew in fleet.crews.values()] + [
            pool.lead_time.law for pool in fleet.spares.values()
        ]
        laws += [cause.time.law for cause in fleet.causes.values() if cause.time]
        for rules in fleet.kinds:
            laws += [exit.law for state in rules.states for exit in state.exits]
            laws += [law for job in rules.jobs for law in (job.takes, *job.intervals)]
        self.numbers = {id(law): table.number(law) for law in laws}  # hashing a law at each draw would be slow
        self.numbers |= {id(item): table.wear(item) for rules in fleet.kinds for item in rules.wear if item}
        windows = [crew.windows for crew in fleet.crews.values()]
        windows += [group.windows(fleet.into_year) for group in fleet.outage_groups.values()]
        self._windows = {item: table.windows(item) for item in windows if item}
        self.laws, self._seed = table.tables(), scenario.seed
        self.sample = native(samplers.sample, release_gil=False)
        self.uniform = native(streams.uniform, release_gil=False)
        self._key = native(streams.stream_key, release_gil=False)

    @classmethod
    def of(cls, scenario: Scenario) -> "Dice":
        made = _made.setdefault(scenario.fleet, {})
        if scenario.seed not in made:
            made[scenario.seed] = cls(scenario)
        return made[scenario.seed]

    @cached_property
    def wear(self) -> tuple[Any, ...]:
        return tuple(native(function, release_gil=False) for function in (wear.set_out, wear.walk, wear.noise))

    def calendar(self, windows: Windows | None) -> Calendar | None:
        if windows is None:
            return None
        opening, at = native(calendars.opening, release_gil=False), self._windows[windows]
        return lambda now, least: opening(self.laws, at, now, least)

    def streams_of(self, replication: int, name: str) -> Callable[..., "Stream"]:
        owner = streams.hashed(name)
        return lambda *purpose: Stream(self, self._key(self._seed, replication, owner, streams.hashed(*purpose)))


_made: WeakKeyDictionary[Fleet, dict[int, Dice]] = WeakKeyDictionary()


class Stream:
    __slots__ = ("_drawn", "_key", "dice")

    def __init__(self, dice: Dice, key: int) -> None:
        self.dice, self._key, self._drawn = dice, key, 0

    def next(self) -> tuple[int, int]:
        """The key, and the number of a draw."""
        self._drawn += 1
        return self._key, self._drawn

    def draw(self, law: Law, age: float = 0.0) -> float:
        dice = self.dice
        self._drawn += 1
        return dice.sample(dice.laws, dice.numbers[id(law)], self._key, self._drawn, age)

    def choose(self, choice: Choice) -> int:
        if len(choice.options) == 1:
            return choice.options[0]
        u, below = self.dice.uniform(*self.next()), 0.0
        for option, weight in zip(choice.options, choice.weights, strict=True):
            below += weight
            if u < below:
                return option
        return choice.options[-1]
