"""The job in hand, from the crew's departure to the result. `simpy_engine.visit` and `.unit` tell the story."""

import math

from desim.model.rules import NONE, REPAIR
from desim.native import compiled, inlined
from desim.results import rows
from desim.simulation import streams
from desim.simulation.calendars import SLACK, opening
from desim.simulation.kernel.backlog import drop, goes_before, put_down
from desim.simulation.kernel.basics import choose, draw, emit, work_timer
from desim.simulation.kernel.queues import engage, join, release
from desim.simulation.kernel.states import force, read_level
from desim.simulation.kernel.world import (
    NOT_DUE,
    QUEUES,
    SUSPENDED,
    TRAVELLING,
    WAITING,
    WORKING,
    JobRow,
    Unit,
    World,
)


@compiled
def _proceed_in_shifts(w: World, who: int, windows: int, hours: float) -> None:
    unit, now = w.unit[who], w.clock.now
    start, end = opening(w.laws, windows, now, 0.0)
    unit.off_shift = start > now
    if unit.off_shift:
        emit(w, who, rows.PAUSE, unit.job, NONE, 0.0)
        work_timer(w, unit).due, unit.left = start, hours
    else:
        work_timer(w, unit).due = min(now + hours, end)
        unit.left = hours - (end - now) if now + hours > end + SLACK else 0.0


@inlined
def _proceed(w: World, who: int, job: JobRow, hours: float) -> None:
    if job.crew == NONE or w.resource[job.crew].windows == NONE:
        work_timer(w, w.unit[who]).due = w.clock.now + hours
    else:
        _proceed_in_shifts(w, who, w.resource[job.crew].windows, hours)


@inlined
def take_crew(w: World, who: int, waited: float, travels: bool) -> None:
    unit = w.unit[who]
    job = w.job[unit.jobs + unit.job]
    engage(w, job.crew, job.rank, unit.task + unit.job)
    emit(w, who, rows.CREW_ASSIGNED, unit.job, NONE, waited)
    unit.stage = TRAVELLING
    stream = unit.stream + job.stream + streams.TRAVEL
    _proceed(w, who, job, draw(w, stream, w.resource[job.crew].law, 0.0) if travels else 0.0)


@compiled
def preempt(w: World, who: int) -> None:
    unit = w.unit[who]
    job, task, timer = w.job[unit.jobs + unit.job], unit.task + unit.job, work_timer(w, unit)
    emit(w, who, rows.PREEMPT, unit.job, NONE, 0.0)
    if unit.stage == WORKING:
        unit.rest = unit.left + (timer.due - w.clock.now)
    release(w, job.crew, job.rank, task)
    join(w, job.crew, job.rank, task, w.task[task].asked_at)
    unit.stage, unit.left, timer.due = SUSPENDED, 0.0, math.inf


@compiled
def _rider(w: World, unit: Unit, host: JobRow, renews: bool) -> int:
    best = NONE
    for number in range(unit.job_count):
        job, task = w.job[unit.jobs + number], w.task[unit.task + number]
        if task.status != NOT_DUE and job.rank == REPAIR:
            return NONE
        crew_free = job.crew == NONE or (job.crew == host.crew and w.queue[job.crew * QUEUES + REPAIR].first == NONE)
        rides = job.opportunity >= 0 and task.status == WAITING and crew_free and (job.calendar or not renews)
        if rides and goes_before(w, unit, number, best):
            best = number
    return best


@compiled
def _renew(w: World, who: int) -> None:
    unit = w.unit[who]
    for state in range(unit.state_count):
        w.memory[unit.memory + state] = 0.0
    for number in range(unit.job_count):
        job, task = w.job[unit.jobs + number], w.task[unit.task + number]
        if not job.calendar:
            if task.status != NOT_DUE:
                drop(w, who, number)
            task.interval, task.restart = job.interval, True


@inlined
def _look(w: World, unit: Unit, job: JobRow) -> tuple[int, float]:
    """The finding, and the level that was read."""
    stream = unit.stream + job.stream + streams.FINDS
    if not job.measures:
        return choose(w, stream, w.outcome[job.by_state + w.process[unit.process + job.process].state].finds), 0.0
    finding, reading = job.findings - 1, read_level(w, unit, job.process, stream, job.noise)
    while finding > 0 and reading < w.follow[job.by_finding + finding].threshold:
        finding -= 1
    return finding, reading


@inlined
def _finish(w: World, who: int) -> int:
    """Returns the job that is to follow."""
    unit = w.unit[who]
    number, finding, follow_up, reading, worked, moved = unit.job, NONE, NONE, 0.0, True, False
    job, task = w.job[unit.jobs + number], w.task[unit.task + number]
    stream = unit.stream + job.stream
    if job.process != NONE:
        finding, reading = _look(w, unit, job)
        follow = w.follow[job.by_finding + finding]
        if follow.interval != NONE:
            task.interval = follow.interval
        if follow.then != NONE:
            follow_up = choose(w, stream + streams.THEN, follow.then)
    elif job.fallible:
        finding = choose(w, stream + streams.FINDS, job.works)
        worked = finding == 1
    put_down(w, unit)
    task.done_early |= task.early and job.calendar
    task.status, task.called, task.early, task.restart, unit.moved = NOT_DUE, False, False, True, True
    unit.waiting -= 1
    renews = job.renews and worked
    rider = _rider(w, unit, job, renews) if unit.opportunist and unit.still else NONE
    if rider != NONE:
        emit(w, who, rows.KEPT_DOWN, rider, NONE, 0.0)
    for index in range(unit.processes):
        process = w.process[unit.process + index]
        outcome = w.outcome[job.by_state + process.state]
        result = outcome.result if worked else outcome.otherwise
        if renews or result != NONE:
            target, moved = process.new if renews else choose(w, stream + streams.RESULT, result), True
            force(w, who, index, target, 0.0 if renews else job.keep_age, rows.RESULT, renews)
    emit(w, who, rows.FINISH, number, finding, job.cost).age = reading
    if renews:
        _renew(w, who)
    if rider != NONE:
        unit.job, unit.stage, unit.offline, work_timer(w, unit).due = rider, TRAVELLING, True, w.clock.now
        if w.job[unit.jobs + rider].crew != NONE:
            take_crew(w, who, 0.0, False)
    if not (worked or moved):
        task.entered = task.holds > 0
        follow_up = number if job.rank == REPAIR else NONE
    return follow_up


@compiled
def work(w: World, who: int) -> int:
    """The work timer rings. Whatever follows in no time is done at once. Returns the job that is to follow."""
    unit, now = w.unit[who], w.clock.now
    job, timer = w.job[unit.jobs + unit.job], work_timer(w, unit)
    windows = NONE if job.crew == NONE else w.resource[job.crew].windows
    while timer.due == now:
        hours = unit.left
        if unit.off_shift:
            emit(w, who, rows.RESUME, unit.job, NONE, 0.0)
        elif hours == 0 and unit.stage == WORKING:
            return _finish(w, who)
        elif hours == 0 and (windows == NONE or opening(w.laws, windows, now, 0.0)[0] == now):
            emit(w, who, rows.START, unit.job, NONE, 0.0)
            hours = unit.rest if unit.rest >= 0 else draw(w, unit.stream + job.stream + streams.TAKES, job.takes, 0.0)
            unit.stage, unit.offline, unit.rest = WORKING, job.offline, hours
        _proceed(w, who, job, hours)
    return NONE
