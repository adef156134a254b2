"""The keyed random streams, as Python objects."""

from collections.abc import Callable
from weakref import WeakKeyDictionary

from desim.model.fleet import Fleet
from desim.model.laws import Law
from desim.model.rules import Choice
from desim.model.scenario import Scenario
from desim.native import entry
from desim.simulation import samplers, streams
from desim.simulation.law_table import LawTable


class Dice:
    """A scenario's laws, ready for the compiled samplers."""

    def __init__(self, scenario: Scenario) -> None:
        fleet, table = scenario.fleet, LawTable()
        laws = [crew.travel.law for crew in fleet.crews.values()] + [
            pool.lead_time.law for pool in fleet.spares.values()
        ]
        for rules in fleet.kinds:
            laws += [exit.law for state in rules.states for exit in state.exits]
            laws += [law for job in rules.jobs for law in (job.takes, *job.intervals)]
        self.numbers = {id(law): table.number(law) for law in laws}  # hashing a law at each draw would be slow
        self.laws, self.seed = table.tables(), scenario.seed
        self.sample = entry(samplers.sample, release_gil=False)
        self.uniform = entry(streams.uniform, release_gil=False)
        self.key = entry(streams.stream_key, release_gil=False)

    @classmethod
    def of(cls, scenario: Scenario) -> "Dice":
        if scenario.fleet not in _made:
            _made[scenario.fleet] = cls(scenario)
        return _made[scenario.fleet]

    def streams_of(self, replication: int, name: str) -> Callable[..., "Stream"]:
        owner = streams.hashed(name)
        return lambda *purpose: Stream(self, self.key(self.seed, replication, owner, streams.hashed(*purpose)))


_made: WeakKeyDictionary[Fleet, Dice] = WeakKeyDictionary()


class Stream:
    __slots__ = ("_dice", "_drawn", "_key")

    def __init__(self, dice: Dice, key: int) -> None:
        self._dice, self._key, self._drawn = dice, key, 0

    def draw(self, law: Law, age: float = 0.0) -> float:
        dice = self._dice
        self._drawn += 1
        return dice.sample(dice.laws, dice.numbers[id(law)], self._key, self._drawn, age)

    def choose(self, choice: Choice) -> int:
        if len(choice.options) == 1:
            return choice.options[0]
        self._drawn += 1
        u, below = self._dice.uniform(self._key, self._drawn), 0.0
        for option, weight in zip(choice.options, choice.weights, strict=True):
            below += weight
            if u < below:
                return option
        return choice.options[-1]
