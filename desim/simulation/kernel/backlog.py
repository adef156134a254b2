"""The jobs that are due on a unit, and which of them goes next. `simpy_engine.backlog` tells the story."""

import math

from desim.model.rules import MAINTENANCE, NONE, REPAIR
from desim.native import compiled, inlined
from desim.results import rows
from desim.simulation import streams
from desim.simulation.kernel.basics import draw, emit, schedule_timer, wind, work_timer
from desim.simulation.kernel.queues import give_back, is_open, join, leave, offer, release, reorder
from desim.simulation.kernel.world import (
    ASKING,
    IDLE,
    LACKS_SPARE,
    NO_PERMIT,
    NOT_DUE,
    PERMIT_ASKED,
    PERMIT_HELD,
    READY,
    SUSPENDED,
    TRAVELLING,
    WAITING,
    Unit,
    World,
)


@compiled
def restart(w: World, unit: Unit, number: int, age: float) -> None:
    job, task = w.job[unit.jobs + number], w.task[unit.task + number]
    law = task.interval
    if job.follows_state:
        law = w.outcome[job.by_state + w.process[unit.process + job.process].state].interval
    wind(schedule_timer(w, unit, number), w.clock.now, draw(w, unit.stream + job.stream + streams.SCHEDULE, law, age))
    task.rang = task.restart = False


@inlined
def fall_due(w: World, who: int, number: int) -> None:
    unit = w.unit[who]
    job, task = w.job[unit.jobs + number], w.task[unit.task + number]
    task.early = False
    if task.status != NOT_DUE:
        return
    task.status, task.due_at = WAITING, w.clock.now
    unit.waiting += 1
    emit(w, who, rows.DUE, number, NONE, 0.0)
    if job.pool != NONE:
        task.status = LACKS_SPARE
        join(w, job.pool, job.rank, unit.task + number, w.clock.now)
        reorder(w, job.pool)


@inlined
def put_down(w: World, unit: Unit) -> None:
    """Stop asking for a crew, or send it back."""
    job = w.job[unit.jobs + unit.job]
    if unit.stage == ASKING or unit.stage == SUSPENDED:
        leave(w, job.crew, job.rank, unit.task + unit.job)
    elif job.crew != NONE:
        release(w, job.crew, job.rank, unit.task + unit.job)
    unit.stage, unit.job, unit.left, unit.rest = IDLE, NONE, 0.0, -1.0
    unit.offline = unit.off_shift = False
    work_timer(w, unit).due = math.inf


@compiled
def drop(w: World, who: int, number: int) -> None:
    unit = w.unit[who]
    job, task = w.job[unit.jobs + number], w.task[unit.task + number]
    emit(w, who, rows.DROP, number, NONE, 0.0)
    if unit.job == number:
        put_down(w, unit)
    if task.status == LACKS_SPARE:
        leave(w, job.pool, job.rank, unit.task + number)
        emit(w, who, rows.SPARE_CANCELLED, number, NONE, w.clock.now - task.waits_since)
    elif job.pool != NONE:
        give_back(w, job.pool)
        emit(w, who, rows.SPARE_RETURNED, number, NONE, 0.0)
    task.status, task.called, task.early = NOT_DUE, False, False
    task.restart |= task.rang
    unit.waiting -= 1


@compiled
def mind_opportunities(w: World, who: int) -> None:
    unit = w.unit[who]
    still = unit.stopped > 0 or unit.offline
    for number in range(unit.job_count):
        job, task = w.job[unit.jobs + number], w.task[unit.task + number]
        if job.opportunity >= 0 and still and not unit.still:
            nearly_due = schedule_timer(w, unit, number).due - w.clock.now <= job.opportunity
            if nearly_due and task.status == NOT_DUE and not task.done_early:
                fall_due(w, who, number)
                task.early = True
            task.called |= task.status != NOT_DUE
        elif task.early and not still and not (unit.job == number and unit.rest >= 0):
            drop(w, who, number)


@inlined
def _wants_permit(w: World, unit: Unit, number: int) -> bool:
    task, in_hand = w.task[unit.task + number], unit.job == number and unit.stage >= TRAVELLING
    return task.status == WAITING and w.job[unit.jobs + number].planned_outage and not (task.early or in_hand)


@compiled
def _count_outage(w: World, unit: Unit, at_work: bool) -> None:
    out = w.resource[unit.permits].counts_all and (unit.stopped > 0 or unit.offline)
    occupies = unit.permit == PERMIT_HELD or at_work or out
    w.resource[unit.permits].free += unit.occupies - occupies
    unit.occupies = occupies
    offer(w, unit.permits)


@compiled
def permit_stands(w: World, unit: Unit) -> bool:
    return w.resource[unit.permits].free >= 0 and is_open(w, unit.permits)


@compiled
def mind_permit(w: World, unit: Unit) -> None:
    wanted, at_work = False, unit.stage >= TRAVELLING and w.job[unit.jobs + unit.job].planned_outage
    for number in range(unit.job_count if unit.stopped == 0 else 0):
        wanted |= _wants_permit(w, unit, number)
    _count_outage(w, unit, at_work)
    if unit.permit == PERMIT_HELD and not at_work and not (wanted and permit_stands(w, unit)):
        unit.permit = NO_PERMIT
        _count_outage(w, unit, at_work)
    if unit.permit == PERMIT_ASKED and not wanted:
        unit.permit = NO_PERMIT
        leave(w, unit.permits, MAINTENANCE, unit.task + unit.job_count)
    elif unit.permit == NO_PERMIT and wanted:
        unit.permit = PERMIT_ASKED
        join(w, unit.permits, MAINTENANCE, unit.task + unit.job_count, w.clock.now)


@compiled
def answer_permit(w: World, who: int) -> None:
    unit = w.unit[who]
    leave(w, unit.permits, MAINTENANCE, unit.task + unit.job_count)
    unit.permit = PERMIT_HELD if w.resource[unit.permits].free > 0 and is_open(w, unit.permits) else NO_PERMIT
    for number in range(unit.job_count if unit.permit == NO_PERMIT else 0):
        if _wants_permit(w, unit, number):
            drop(w, who, number)
            if w.task[unit.task + number].restart:
                restart(w, unit, number, 0.0)


@inlined
def goes_before(w: World, unit: Unit, number: int, other: int) -> bool:
    """Rule 5, for a job that stands later in the file than the other."""
    if other == NONE:
        return True
    rank, other_rank = w.job[unit.jobs + number].rank, w.job[unit.jobs + other].rank
    older = w.task[unit.task + number].due_at < w.task[unit.task + other].due_at
    return rank < other_rank or (rank == other_rank and older)


@inlined
def line_up(w: World, unit: Unit) -> None:
    best, permitted = NONE, unit.permits == NONE or unit.permit == PERMIT_HELD
    for number in range(unit.job_count if unit.waiting else 0):
        job, task = w.job[unit.jobs + number], w.task[unit.task + number]
        may_start = task.called or job.rank == REPAIR if unit.stopped else permitted or not job.planned_outage
        if task.status == WAITING and may_start and goes_before(w, unit, number, best):
            best = number
    if best != unit.job:
        if unit.job != NONE:
            put_down(w, unit)
        if best != NONE:
            job, unit.job = w.job[unit.jobs + best], best
            if job.crew == NONE:
                unit.stage, work_timer(w, unit).due = READY, w.clock.now
            else:
                unit.stage = ASKING
                join(w, job.crew, job.rank, unit.task + best, w.clock.now)
