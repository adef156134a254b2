"""Timers that can stand still, and SimPy events that keep the order of rule 9."""

import math
from heapq import heappush
from typing import Any

import simpy

# The phases of rule 9. The user's own events, at SimPy's usual priorities, come before all of them.
TRANSITIONS, JOBS, SCHEDULES, HANDOUTS = ((phase + 1) << 32 for phase in range(4))


class Alarm(simpy.Event):
    """An event at an exact time. `Timeout` adds a delay to the present, and that rounding would break ties."""

    def __init__(self, env: simpy.Environment, due: float, priority: int, callbacks: list[Any]) -> None:
        self.env, self.callbacks, self._ok, self._value = env, callbacks, True, None
        if due < math.inf:
            heappush(env._queue, (due, priority, next(env._eid), self))  # type: ignore[misc]


class Timer:
    """Rings at `due`, and measures the `age` of what it times."""

    def __init__(self) -> None:
        self._held = math.inf
        self.wind(0.0, math.inf)

    def wind(self, now: float, hours: float, age: float = 0.0) -> None:
        self.due, self._since, self._age, self.paused = now + hours, now, age, False

    def age(self, now: float) -> float:
        return self._age if self.paused else self._age + (now - self._since)

    def pause(self, now: float) -> None:
        self._age += now - self._since
        self._held, self.due, self._since, self.paused = self.due, math.inf, now, True

    def resume(self, now: float) -> None:
        self.due = self._held if now == self._since else now + (self._held - self._since)
        self._since, self.paused = now, False
