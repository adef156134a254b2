"""What happens to a unit by itself. `simpy_engine.processes` tells the story."""

import math

from desim.model.rules import NONE
from desim.native import compiled, inlined
from desim.results import rows
from desim.simulation import streams
from desim.simulation.kernel.basics import age_of, book, choose, draw, emit, wind
from desim.simulation.kernel.world import TRANSITIONS, Process, Unit, World
from desim.simulation.wear import noise, set_out, walk


@compiled
def _set_out(w: World, unit: Unit, process: Process, number: int, level: float, age: float, new_life: bool) -> None:
    source = w.stream[unit.stream + process.stream]
    source.drawn += 1
    below = w.state[unit.states + number].below
    process.key, speed = set_out(w.laws, process.wear, source.key, source.drawn, level, below, age)
    process.base = level
    if new_life:
        process.speed = speed


@compiled
def _next_crossing(w: World, unit: Unit, process: Process, age: float) -> float:
    below = w.state[unit.states + process.state].below
    process.crossing, level = walk(w.laws, process.wear, process.key, process.base, process.speed, below, math.inf)
    process.target = process.state
    while level >= w.state[unit.states + process.target].below < math.inf:
        process.target += 1
    return max(process.crossing - age, 0.0)


@compiled
def read_level(w: World, unit: Unit, index: int, stream: int, sd: float) -> float:
    process, source = w.process[unit.process + index], w.stream[stream]
    age = age_of(w.timer[unit.timer + index], w.clock.now)
    source.drawn += 1
    level = walk(w.laws, process.wear, process.key, process.base, process.speed, math.inf, age)[1]
    return level + sd * noise(source.key, source.drawn)


@inlined
def _enter(w: World, unit: Unit, index: int, number: int, age: float) -> None:
    process, state, timer = w.process[unit.process + index], w.state[unit.states + number], w.timer[unit.timer + index]
    process.state, process.exit = number, NONE
    earliest = math.inf if process.wear == NONE else _next_crossing(w, unit, process, age)
    for exit in range(state.exit, state.exit + state.exits):
        hours = draw(w, unit.stream + w.exit[exit].stream + streams.AFTER, w.exit[exit].law, age)
        if hours < earliest:
            process.exit, earliest = exit, hours
    wind(timer, w.clock.now, earliest)
    timer.age = age
    unit.stopped += state.stops
    unit.failed |= state.failed
    unit.moved = True
    for call in range(state.call, state.call + state.calls):
        task = w.task[unit.task + w.call[call]]
        task.holds += 1
        task.entered = True


@compiled
def begin(w: World, who: int, index: int) -> None:
    unit = w.unit[who]
    process = w.process[unit.process + index]
    w.memory[unit.memory + process.new] = process.start_memory
    emit(w, who, rows.BEGIN, process.start, NONE, 0.0).age = process.start_age
    if process.wear != NONE:
        process.speed = process.start_speed
        _set_out(w, unit, process, process.start, process.start_level, process.start_age, process.speed < 0)
    _enter(w, unit, index, process.start, process.start_age)


@inlined
def move(w: World, who: int, index: int, target: int, keep_age: float, kind: int, cost: float) -> None:
    """A level keeps its course: `force` gives it a new one."""
    unit = w.unit[who]
    process = w.process[unit.process + index]
    state = w.state[unit.states + process.state]
    w.memory[unit.memory + process.state] = age_of(w.timer[unit.timer + index], w.clock.now)
    unit.stopped -= state.stops
    for call in range(state.call, state.call + state.calls):
        task = w.task[unit.task + w.call[call]]
        task.holds -= 1
        task.left = True
    process.changed = target != process.state
    age = keep_age * w.memory[unit.memory + target] if process.wear == NONE else 0.0
    emit(w, who, kind, target, process.state, cost).age = age
    _enter(w, unit, index, target, age if process.wear == NONE else process.crossing)


@inlined
def force(w: World, who: int, index: int, target: int, keep_age: float, kind: int, new_life: bool) -> None:
    """A move by a job or a common cause."""
    unit = w.unit[who]
    process = w.process[unit.process + index]
    if process.wear != NONE:
        _set_out(w, unit, process, target, w.state[unit.states + target].above, 0.0, new_life)
        process.crossing = 0.0
    move(w, who, index, target, keep_age, kind, 0.0)


@inlined
def transition(w: World, who: int, index: int) -> None:
    unit = w.unit[who]
    process = w.process[unit.process + index]
    target, keep_age, cost = process.target, 0.0, 0.0
    if process.exit != NONE:
        exit = w.exit[process.exit]
        target, keep_age, cost = choose(w, unit.stream + exit.stream + streams.TO, exit.to), exit.keep_age, exit.cost
    move(w, who, index, target, keep_age, rows.TRANSITION, cost)


@compiled
def _holds(w: World, unit: Unit, number: int) -> bool:
    state = w.state[unit.states + number]
    for mask in range(state.masks):
        allowed = True
        for index in range(unit.process, unit.process + unit.processes):
            allowed &= w.allowed[state.mask + mask * unit.state_count + w.process[index].state]
        if allowed:
            return True
    return False


@compiled
def follow_others(w: World, unit: Unit) -> None:
    for index in range(unit.processes):
        process = w.process[unit.process + index]
        if process.combined:
            process.target = w.state[unit.states + process.new].last
            while process.target > process.new and not _holds(w, unit, process.target):
                process.target -= 1
            w.timer[unit.timer + index].due = math.inf if process.target == process.state else w.clock.now


@inlined
def cause_slot(w: World, number: int) -> int:
    return w.clock.units + w.clock.resources + number


@compiled
def trigger_causes(w: World, unit: Unit) -> None:
    for exposure in range(unit.exposure, unit.exposure + unit.exposures):
        for index in range(unit.process, unit.process + unit.processes):
            if w.process[index].changed and w.outcome[w.exposure[exposure].outcome + w.process[index].state].triggers:
                w.cause[w.exposure[exposure].cause].pending += 1
                book(w, cause_slot(w, w.exposure[exposure].cause), w.clock.now, TRANSITIONS)


@compiled
def suffer(w: World, who: int) -> None:
    unit = w.unit[who]
    exposure, unit.struck = w.exposure[unit.struck], NONE
    for index in range(0 if exposure.in_service and unit.still else unit.processes):
        result = w.outcome[exposure.outcome + w.process[unit.process + index].state].result
        target = NONE if result == NONE else choose(w, exposure.stream, result)
        if target != NONE:
            force(w, who, index, target, 0.0, rows.TRANSITION, False)
