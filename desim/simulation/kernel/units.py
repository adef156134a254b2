"""The life of a unit. Each function has a namesake in `simpy_engine.unit`, which tells the story."""

import math

from desim.model.rules import NONE, REPAIR
from desim.native import compiled, inlined
from desim.results import rows
from desim.simulation import streams
from desim.simulation.kernel.basics import book, choose, draw, emit, pause, resume, wind
from desim.simulation.kernel.queues import give_back, join, leave, reorder
from desim.simulation.kernel.world import (
    ASKING,
    IDLE,
    LACKS_SPARE,
    NOT_DUE,
    READY,
    TRAVELLING,
    WAITING,
    WORKING,
    Timer,
    Unit,
    World,
)


@inlined
def _work_timer(w: World, unit: Unit) -> Timer:
    return w.timer[unit.timer + unit.processes]


@inlined
def _schedule_timer(w: World, unit: Unit, job: int) -> Timer:
    return w.timer[unit.timer + unit.processes + 1 + job]


@inlined
def _enter(w: World, unit: Unit, index: int, number: int, age: float) -> None:
    process, state, timer = w.process[unit.process + index], w.state[unit.states + number], w.timer[unit.timer + index]
    process.state, earliest = number, math.inf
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
    w.books.inbox[w.clock.emitted - 1].age = age


@compiled
def _move(w: World, who: int, index: int, target: int, keep_age: float, kind: int, cost: float) -> None:
    unit = w.unit[who]
    process, timer = w.process[unit.process + index], w.timer[unit.timer + index]
    state = w.state[unit.states + process.state]
    w.memory[unit.memory + process.state] = timer.age + (0.0 if timer.paused else w.clock.now - timer.since)
    unit.stopped -= state.stops
    for call in range(state.call, state.call + state.calls):
        task = w.task[unit.task + w.call[call]]
        task.holds -= 1
        task.left = True
    process.changed = target != process.state
    emit(w, who, kind, target, process.state, cost)
    _enter(w, unit, index, target, keep_age * w.memory[unit.memory + target])


@compiled
def _restart(w: World, unit: Unit, number: int, age: float) -> None:
    job, task = w.job[unit.jobs + number], w.task[unit.task + number]
    law = task.interval
    if job.follows_state:
        law = w.outcome[job.by_state + w.process[unit.process + job.process].state].interval
    wind(_schedule_timer(w, unit, number), w.clock.now, draw(w, unit.stream + job.stream + streams.SCHEDULE, law, age))
    task.rang = False


@inlined
def _fall_due(w: World, who: int, number: int) -> None:
    unit = w.unit[who]
    job, task = w.job[unit.jobs + number], w.task[unit.task + number]
    if task.status != NOT_DUE:
        return
    task.status, task.due_at = WAITING, w.clock.now
    unit.waiting += 1
    emit(w, who, rows.DUE, number, NONE, 0.0)
    if job.pool != NONE:
        task.status = LACKS_SPARE
        join(w, job.pool, job.rank, unit.task + number)
        reorder(w, job.pool)


@inlined
def _put_down(w: World, unit: Unit) -> None:
    """Stop asking for a crew, or send it back."""
    job = w.job[unit.jobs + unit.job]
    if unit.stage == ASKING:
        leave(w, job.crew, job.rank, unit.task + unit.job)
    elif job.crew != NONE:
        give_back(w, job.crew)
    unit.stage, unit.job, unit.offline = IDLE, NONE, False
    _work_timer(w, unit).due = math.inf


@compiled
def _drop(w: World, who: int, number: int) -> None:
    unit = w.unit[who]
    job, task = w.job[unit.jobs + number], w.task[unit.task + number]
    emit(w, who, rows.DROP, number, NONE, 0.0)
    if unit.job == number:
        _put_down(w, unit)
    if task.status == LACKS_SPARE:
        leave(w, job.pool, job.rank, unit.task + number)
        emit(w, who, rows.SPARE_CANCELLED, number, NONE, w.clock.now - task.asked_at)
    elif job.pool != NONE:
        give_back(w, job.pool)
        emit(w, who, rows.SPARE_RETURNED, number, NONE, 0.0)
    task.status, task.called = NOT_DUE, False
    task.restart |= task.rang
    unit.waiting -= 1


@inlined
def _react(w: World, who: int) -> None:
    unit = w.unit[who]
    for number in range(unit.job_count):
        task = w.task[unit.task + number]
        if task.left and task.holds == 0 and task.status != NOT_DUE:
            _drop(w, who, number)
    if unit.failed and unit.stage >= TRAVELLING and w.job[unit.jobs + unit.job].rank != REPAIR:
        emit(w, who, rows.INTERRUPT, unit.job, NONE, 0.0)
        _put_down(w, unit)
    for number in range(unit.job_count):
        job, task = w.job[unit.jobs + number], w.task[unit.task + number]
        if task.entered:
            _fall_due(w, who, number)
            task.called = True
        if job.scheduled and not job.calendar:
            if task.restart or (job.follows_state and w.process[unit.process + job.process].changed):
                _restart(w, unit, number, 0.0)
        task.entered = task.left = task.restart = False
    for index in range(unit.processes):
        w.process[unit.process + index].changed = False
    unit.failed = unit.moved = False


@inlined
def _foremost(w: World, unit: Unit) -> int:
    best, best_rank, best_time = NONE, 0, 0.0
    for number in range(unit.job_count if unit.waiting else 0):
        task, rank = w.task[unit.task + number], w.job[unit.jobs + number].rank
        if task.status == WAITING and (unit.stopped == 0 or task.called or rank == REPAIR):
            if best == NONE or rank < best_rank or (rank == best_rank and task.due_at < best_time):
                best, best_rank, best_time = number, rank, task.due_at
    return best


@inlined
def _line_up(w: World, unit: Unit) -> None:
    best = _foremost(w, unit) if unit.stage < TRAVELLING else unit.job
    if best != unit.job:
        if unit.job != NONE:
            _put_down(w, unit)
        if best != NONE:
            job, unit.job = w.job[unit.jobs + best], best
            if job.crew == NONE:
                unit.stage, _work_timer(w, unit).due = READY, w.clock.now
            else:
                unit.stage = ASKING
                join(w, job.crew, job.rank, unit.task + best)


@inlined
def _keep_time(w: World, unit: Unit) -> None:
    now, was_still = w.clock.now, unit.still
    unit.still = unit.stopped > 0 or unit.offline
    if unit.still:
        for index in range(unit.processes):
            if not w.state[unit.states + w.process[unit.process + index].state].stops:
                pause(w.timer[unit.timer + index], now)
        for number in range(unit.job_count):
            if w.job[unit.jobs + number].scheduled and not w.job[unit.jobs + number].calendar:
                pause(_schedule_timer(w, unit, number), now)
    elif was_still:
        for timer in range(unit.timer, unit.timer + unit.processes + 1 + unit.job_count):
            resume(w.timer[timer], now)


@compiled
def settle(w: World, who: int, follow_up: int) -> None:
    """After any step: react to new states, line up the next job, pause or resume the clocks, and set the alarm."""
    unit = w.unit[who]
    if unit.moved:
        _react(w, who)
    if follow_up != NONE:
        _fall_due(w, who, follow_up)
    _line_up(w, unit)
    _keep_time(w, unit)
    first, due = 0, w.timer[unit.timer].due
    for index in range(1, unit.processes + 1 + unit.job_count):
        if w.timer[unit.timer + index].due < due:
            first, due = index, w.timer[unit.timer + index].due
    unit.next = first
    book(w, who, due, (first >= unit.processes) + (first > unit.processes))


@compiled
def commission(w: World, who: int) -> None:
    unit = w.unit[who]
    unit.stopped = unit.waiting = 0
    unit.stage, unit.job, unit.offline, unit.still = IDLE, NONE, False, False
    for state in range(unit.state_count):
        w.memory[unit.memory + state] = 0.0
    for timer in range(unit.timer, unit.timer + unit.processes + 1 + unit.job_count):
        wind(w.timer[timer], 0.0, math.inf)
    for number in range(unit.job_count):
        task = w.task[unit.task + number]
        task.status, task.holds, task.interval = NOT_DUE, 0, w.job[unit.jobs + number].interval
        task.called = task.rang = False
    for index in range(unit.processes):
        process = w.process[unit.process + index]
        w.memory[unit.memory + process.new] = process.start_memory
        emit(w, who, rows.BEGIN, process.start, NONE, 0.0)
        _enter(w, unit, index, process.start, process.start_age)
    for number in range(unit.job_count):
        job, first = w.job[unit.jobs + number], w.task[unit.task + number].first
        if first >= 0:
            wind(_schedule_timer(w, unit, number), 0.0, first)
        elif job.scheduled:
            _restart(w, unit, number, unit.age if job.renews and not job.calendar else 0.0)
    settle(w, who, NONE)


@compiled
def _renew(w: World, who: int) -> None:
    unit = w.unit[who]
    for state in range(unit.state_count):
        w.memory[unit.memory + state] = 0.0
    for number in range(unit.job_count):
        job, task = w.job[unit.jobs + number], w.task[unit.task + number]
        if not job.calendar:
            if task.status != NOT_DUE:
                _drop(w, who, number)
            task.interval, task.restart = job.interval, True


@inlined
def _finish(w: World, who: int) -> int:
    """Returns the job that its finding calls for."""
    unit = w.unit[who]
    number, finding, follow_up = unit.job, NONE, NONE
    job, task = w.job[unit.jobs + number], w.task[unit.task + number]
    stream = unit.stream + job.stream
    if job.process != NONE:
        seen = w.outcome[job.by_state + w.process[unit.process + job.process].state]
        finding = choose(w, stream + streams.FINDS, seen.finds)
        follow = w.follow[job.by_finding + finding]
        if follow.interval != NONE:
            task.interval = follow.interval
        if follow.then != NONE:
            follow_up = choose(w, stream + streams.THEN, follow.then)
    _put_down(w, unit)
    task.status, task.called, task.restart, unit.moved = NOT_DUE, False, True, True
    unit.waiting -= 1
    for index in range(unit.processes):
        process = w.process[unit.process + index]
        result = w.outcome[job.by_state + process.state].result
        if job.renews:
            _move(w, who, index, process.new, 0.0, rows.RESULT, 0.0)
        elif result != NONE:
            _move(w, who, index, choose(w, stream + streams.RESULT, result), job.keep_age, rows.RESULT, 0.0)
    emit(w, who, rows.FINISH, number, finding, job.cost)
    if job.renews:
        _renew(w, who)
    return follow_up


@compiled
def work(w: World, who: int) -> None:
    """The work timer rings: the job starts, or ends. One that takes no time does both."""
    unit = w.unit[who]
    if unit.stage != WORKING:
        job, timer = w.job[unit.jobs + unit.job], _work_timer(w, unit)
        unit.stage, unit.offline = WORKING, job.offline
        emit(w, who, rows.START, unit.job, NONE, 0.0)
        timer.due = w.clock.now + draw(w, unit.stream + job.stream + streams.TAKES, job.takes, 0.0)
        if timer.due > w.clock.now:
            settle(w, who, NONE)
            return
    settle(w, who, _finish(w, who))


@compiled
def receive(w: World, number: int) -> None:
    """A task is handed its spare or its crew."""
    task = w.task[number]
    who, unit = task.unit, w.unit[task.unit]
    job, is_spare = w.job[unit.jobs + task.job], task.status == LACKS_SPARE
    resource = job.pool if is_spare else job.crew
    leave(w, resource, job.rank, number)
    w.resource[resource].free -= 1
    emit(w, who, rows.SPARE_ISSUED if is_spare else rows.CREW_ASSIGNED, task.job, NONE, w.clock.now - task.asked_at)
    if is_spare:
        task.status = WAITING
    else:
        unit.stage, timer = TRAVELLING, _work_timer(w, unit)
        timer.due = w.clock.now + draw(w, unit.stream + job.stream + streams.TRAVEL, w.resource[resource].law, 0.0)
        if timer.due == w.clock.now:
            work(w, who)
            return
    settle(w, who, NONE)


@compiled
def _ring(w: World, who: int, number: int) -> None:
    unit = w.unit[who]
    task = w.task[unit.task + number]
    if task.status != NOT_DUE:
        emit(w, who, rows.ALREADY_DUE, number, NONE, 0.0)
    if w.job[unit.jobs + number].calendar:
        _restart(w, unit, number, 0.0)
    else:
        _schedule_timer(w, unit, number).due, task.rang = math.inf, True
    settle(w, who, number)


@inlined
def step(w: World, who: int) -> None:
    unit = w.unit[who]
    if unit.next < unit.processes:
        exit = w.exit[w.process[unit.process + unit.next].exit]
        target = choose(w, unit.stream + exit.stream + streams.TO, exit.to)
        _move(w, who, unit.next, target, exit.keep_age, rows.TRANSITION, exit.cost)
        settle(w, who, NONE)
    elif unit.next == unit.processes:
        work(w, who)
    else:
        _ring(w, who, unit.next - unit.processes - 1)
