"""The kernel's small tools: draws, timers, the agenda and the rows that it emits."""

import math
from typing import Any

import numpy as np

from desim.native import Big, compiled, inlined, least
from desim.results.rows import Row
from desim.simulation.kernel.world import PHASE, Timer, Unit, World
from desim.simulation.law_table import FIXED
from desim.simulation.samplers import AHEAD, sample, sample_ahead
from desim.simulation.streams import uniform

NEVER = 0x7FF0000000000000  # the bits of infinity
_Float: Any = np.float64
_Int: Any = np.int64


@inlined
def as_bits(time: float) -> Big:
    bits: int = _Float(time).view(_Int)
    return bits


@inlined
def as_time(bits: Big) -> float:
    time: float = _Int(bits).view(_Float)
    return time


@inlined
def emit(w: World, who: int, kind: int, item: int, detail: int, value: float) -> Row:
    row = w.books.inbox[w.clock.emitted]
    row.time, row.value, row.age = w.clock.now, value, 0.0
    row.who, row.kind, row.item, row.detail = who, kind, item, detail
    w.clock.emitted += 1
    return row


@compiled
def _draw_afresh(w: World, stream: int, law: int, age: float) -> float:
    """A stream that has been busy so far works out its next draws too."""
    source, at = w.stream[stream], stream * AHEAD
    busy = source.drawn & (AHEAD - 1) == 0
    if busy and age == 0 and sample_ahead(w.laws, law, source.key, source.drawn, w.ahead, at):
        source.law, source.ready = law, AHEAD - 1
        return w.ahead[at]
    return sample(w.laws, law, source.key, source.drawn, age)


@inlined
def draw(w: World, stream: int, law: int, age: float) -> float:
    source = w.stream[stream]
    source.drawn += 1
    if source.ready > 0:
        source.ready -= 1
        if age == 0 and source.law == law:
            return w.ahead[(stream + 1) * AHEAD - 1 - source.ready]
    if w.laws.law[law].family == FIXED:
        return max(w.laws.law[law].centre - age, 0.0)
    return _draw_afresh(w, stream, law, age)


@inlined
def choose(w: World, stream: int, option: int) -> int:
    if not w.option[option].last:
        source = w.stream[stream]
        source.drawn += 1
        u = uniform(source.key, source.drawn)
        while not w.option[option].last and u >= w.option[option].below:
            option += 1
    return w.option[option].value


@inlined
def work_timer(w: World, unit: Unit) -> Timer:
    return w.timer[unit.timer + unit.processes]


@inlined
def schedule_timer(w: World, unit: Unit, job: int) -> Timer:
    return w.timer[unit.timer + unit.processes + 1 + job]


@inlined
def age_of(timer: Timer, now: float) -> float:
    return timer.age if timer.paused else timer.age + (now - timer.since)


@inlined
def wind(timer: Timer, now: float, hours: float) -> None:
    timer.due, timer.since, timer.paused = now + hours, now, False


@inlined
def pause(timer: Timer, now: float) -> None:
    if not timer.paused:
        timer.age += now - timer.since
        timer.held, timer.due, timer.since, timer.paused = timer.due, math.inf, now, True


@inlined
def resume(timer: Timer, now: float) -> None:
    if timer.paused:
        timer.due = timer.held if now == timer.since else now + (timer.held - timer.since)
        timer.since, timer.paused = now, False


@inlined
def is_alone(w: World, slot: int) -> bool:
    """Whether no other slot of the agenda is due at this instant."""
    node, now = w.clock.leaves + slot, as_bits(w.clock.now)
    while node > 1 and w.agenda[node ^ 1].time > now:
        node >>= 1
    return node == 1


@inlined
def book(w: World, slot: int, due: float, phase: int) -> None:
    """Put a unit, a resource or a cause on the agenda. The root holds the least by (time, phase, slot)."""
    node, time, rank = w.clock.leaves + slot, as_bits(due), phase * PHASE + slot
    while node > 1:
        w.agenda[node].time, w.agenda[node].rank = time, rank
        other = w.agenda[node ^ 1]
        time, rank = least(time, rank, other.time, other.rank)
        node >>= 1
    w.agenda[1].time, w.agenda[1].rank = time, rank
