"""What happens to a unit by itself. Each process is a timer that rings when it is to leave its state."""

import math
from collections.abc import Callable, Sequence

from desim.model.fleet import Start
from desim.model.rules import Rules, StateRule
from desim.simulation.simpy_engine.chance import Stream
from desim.simulation.simpy_engine.timing import TRANSITIONS, Timer
from desim.simulation.streams import EXIT_PURPOSES


class Process(Timer):
    """States with racing transitions."""

    phase = TRANSITIONS
    number: int
    state: StateRule

    def __init__(self, rules: Rules, index: int, stream: Callable[..., Stream]) -> None:
        super().__init__()
        self.rules, self.index, self.new = rules, index, rules.new[index]
        self.memory: dict[int, float] = {}  # the age at which each state was last left
        after, to = EXIT_PURPOSES
        self._exits = [
            [(exit, stream(exit.purpose, after), stream(exit.purpose, to)) for exit in state.exits]
            for state in rules.states
            if state.process == index
        ]

    def begin(self, start: Start) -> None:
        self.memory[self.new] = start.remembered[self.index]
        self.enter(0.0, start.states[self.index], start.ages[self.index])

    def enter(self, now: float, number: int, age: float) -> None:
        """1: each transition out of the state draws a time, and the earliest will fire."""
        self.number, self.state = number, self.rules.states[number]
        earliest = math.inf
        for exit in self._exits[number - self.new]:
            if (hours := exit[1].draw(exit[0].law, age)) < earliest:
                self._winner, earliest = exit, hours
        self.wind(now, earliest, age)

    def move(self, now: float, target: int, keep_age: float, new_life: bool = False) -> float:
        """2: a state remembers the age at which it was left, and is entered with a share of that, which is returned."""
        self.memory[self.number] = self.age(now)
        age = keep_age and keep_age * self.memory.get(target, 0.0)
        if new_life:
            self.memory.clear()
        self.enter(now, target, age)
        return age

    def fire(self, now: float) -> tuple[float, float]:
        """Leave the state. Returns the age in the new one, and the cost."""
        exit, _, destination = self._winner
        return self.move(now, destination.choose(exit.to), exit.keep_age), exit.cost


class Degradation(Process):
    """A level that rises along a course of its own. The timer's age counts from where that course set out."""

    def __init__(self, rules: Rules, index: int, stream: Callable[..., Stream]) -> None:
        super().__init__(rules, index, stream)
        self._stream = stream(rules.processes[index], "level")
        dice = self._stream.dice
        self._wear, (self._set_out, self._walk, self._noise) = (
            (dice.laws, dice.numbers[id(rules.wear[index])]),
            dice.wear,
        )

    def begin(self, start: Start) -> None:
        number, level, age = start.states[self.index], start.levels[self.index], start.ages[self.index]
        self._speed = start.speeds[self.index]
        self._start_course(number, level, age, self._speed < 0)
        self.enter(0.0, number, age)

    def _start_course(self, number: int, level: float, age: float, new_life: bool) -> None:
        below, self._base = self.rules.states[number].below, level
        self._key, speed = self._set_out(*self._wear, *self._stream.next(), level, below, age)
        self._speed = speed if new_life else self._speed

    def _walk_to(self, level: float, age: float) -> tuple[float, float]:
        end: tuple[float, float] = self._walk(*self._wear, self._key, self._base, self._speed, level, age)
        return end

    def enter(self, now: float, number: int, age: float) -> None:
        """A jump over several thresholds will enter only the last state."""
        self.number, self.state = number, self.rules.states[number]
        self._crossing, level = self._walk_to(self.state.below, math.inf)
        self._target = self.rules.state_at(self.index, level)
        self.wind(now, max(self._crossing - age, 0.0), age)

    def move(self, now: float, target: int, keep_age: float, new_life: bool = False) -> float:
        """A job sets the level to the state's threshold, and a path goes on at its old speed."""
        self._start_course(target, self.rules.states[target].above, 0.0, new_life)
        self.enter(now, target, 0.0)
        return 0.0

    def fire(self, now: float) -> tuple[float, float]:
        self.enter(now, self._target, self._crossing)
        return 0.0, 0.0

    def read(self, now: float, stream: Stream, sd: float) -> float:
        error: float = self._noise(*stream.next())
        return self._walk_to(math.inf, self.age(now))[1] + sd * error


class Combination(Process):
    """An overall condition that follows the states of the other processes, at once."""

    def follow(self, now: float, states: Sequence[int]) -> None:
        self._target = self.rules.combination(self.index, states)
        self.due = math.inf if self._target == self.number else now

    def fire(self, now: float) -> tuple[float, float]:
        return self.move(now, self._target, 0.0), 0.0


def processes_of(rules: Rules, stream: Callable[..., Stream]) -> list[Process]:
    kinds = (
        Degradation if wear else Combination if n in rules.combined else Process for n, wear in enumerate(rules.wear)
    )
    return [kind(rules, index, stream) for index, kind in enumerate(kinds)]
