"""The steps of a unit, and what follows each. `simpy_engine.unit` tells the story."""

import math

from desim.model.rules import NONE, REPAIR
from desim.native import compiled, inlined
from desim.results import rows
from desim.simulation.kernel.backlog import (
    answer_permit,
    drop,
    fall_due,
    line_up,
    mind_opportunities,
    mind_permit,
    permit_stands,
    put_down,
    restart,
)
from desim.simulation.kernel.basics import book, emit, pause, resume, schedule_timer, wind
from desim.simulation.kernel.queues import first_waiting, leave, victim_of
from desim.simulation.kernel.states import begin, follow_others, suffer, transition, trigger_causes
from desim.simulation.kernel.visits import preempt, take_crew, work
from desim.simulation.kernel.world import (
    ASKING,
    IDLE,
    NO_PERMIT,
    NOT_DUE,
    PERMITS,
    POOL,
    TRAVELLING,
    WAITING,
    Unit,
    World,
)


@inlined
def _react(w: World, who: int) -> None:
    unit = w.unit[who]
    for number in range(unit.job_count):
        task = w.task[unit.task + number]
        if task.left and task.holds == 0 and task.status != NOT_DUE:
            drop(w, who, number)
    if unit.failed and unit.stage >= TRAVELLING and w.job[unit.jobs + unit.job].rank != REPAIR:
        emit(w, who, rows.INTERRUPT, unit.job, NONE, 0.0)
        put_down(w, unit)
    for number in range(unit.job_count):
        job, task = w.job[unit.jobs + number], w.task[unit.task + number]
        if task.entered:
            fall_due(w, who, number)
            task.called = True
        if job.scheduled and not job.calendar:
            if task.restart or (job.follows_state and w.process[unit.process + job.process].changed):
                restart(w, unit, number, 0.0)
        task.entered = task.left = task.restart = False
    if unit.combines:
        follow_others(w, unit)
    if unit.exposures > 0:
        trigger_causes(w, unit)
    for index in range(unit.processes):
        w.process[unit.process + index].changed = False
    unit.failed = unit.moved = False


@inlined
def _keep_time(w: World, unit: Unit, wound: bool) -> None:
    """`wound` is false if no timer that pauses can have been wound since the last call."""
    now, was_still = w.clock.now, unit.still
    unit.still = unit.stopped > 0 or unit.offline
    if unit.still and (wound or not was_still):
        for index in range(unit.processes):
            if w.state[unit.states + w.process[unit.process + index].state].pauses:
                pause(w.timer[unit.timer + index], now)
        for number in range(unit.job_count):
            if w.job[unit.jobs + number].scheduled and not w.job[unit.jobs + number].calendar:
                pause(schedule_timer(w, unit, number), now)
    elif was_still and not unit.still:
        for timer in range(unit.timer, unit.timer + unit.processes + 1 + unit.job_count):
            resume(w.timer[timer], now)


@inlined
def settle(w: World, who: int, follow_up: int) -> float:
    """After any step: react to new states, line up the next job, and pause or resume the clocks.

    Returns the time of the next step, for `set_alarm`.
    """
    unit = w.unit[who]
    wound = unit.moved or unit.permits != NONE
    if unit.moved:
        _react(w, who)
    if follow_up != NONE:
        fall_due(w, who, follow_up)
    if unit.opportunist:
        mind_opportunities(w, who)
    if unit.permits != NONE:
        mind_permit(w, unit)
    if unit.stage < TRAVELLING:
        line_up(w, unit)
    _keep_time(w, unit, wound)
    first, due = 0, math.inf
    for index in range(unit.processes + 1 + unit.job_count):
        if w.timer[unit.timer + index].due < due:
            first, due = index, w.timer[unit.timer + index].due
    unit.next = first
    return due


@inlined
def set_alarm(w: World, who: int, due: float) -> None:
    unit = w.unit[who]
    book(w, who, due, (unit.next >= unit.processes) + (unit.next > unit.processes))


@compiled
def commission(w: World, who: int) -> None:
    unit = w.unit[who]
    unit.stopped = unit.waiting = 0
    unit.stage, unit.job, unit.struck, unit.permit, unit.left, unit.rest = IDLE, NONE, NONE, NO_PERMIT, 0.0, -1.0
    unit.offline = unit.still = unit.off_shift = unit.occupies = False
    for state in range(unit.state_count):
        w.memory[unit.memory + state] = 0.0
    for timer in range(unit.timer, unit.timer + unit.processes + 1 + unit.job_count):
        wind(w.timer[timer], 0.0, math.inf)
    for number in range(unit.job_count):
        task = w.task[unit.task + number]
        task.status, task.holds, task.interval = NOT_DUE, 0, w.job[unit.jobs + number].interval
        task.called = task.rang = task.early = task.done_early = task.restart = False
    for index in range(unit.processes):
        begin(w, who, index)
    for number in range(unit.job_count):
        job, first = w.job[unit.jobs + number], w.task[unit.task + number].first
        if first >= 0:
            wind(schedule_timer(w, unit, number), 0.0, first)
        elif job.scheduled:
            restart(w, unit, number, unit.age if job.renews and not job.calendar else 0.0)


@compiled
def hand_out(w: World, number: int) -> None:
    """A resource serves the first in its queue, which is yet to settle."""
    resource, place = w.resource[number], first_waiting(w, number)
    task = w.task[place]
    who, unit = task.unit, w.unit[task.unit]
    if resource.kind == PERMITS:
        answer_permit(w, who)
        return
    job, waited = w.job[unit.jobs + task.job], w.clock.now - task.waits_since
    if resource.kind == POOL:
        leave(w, number, job.rank, place)
        resource.free -= 1
        task.status = WAITING
        emit(w, who, rows.SPARE_ISSUED, task.job, NONE, waited)
        return
    needs_permit = unit.permits != NONE and job.planned_outage and unit.stopped == 0 and unit.stage == ASKING
    if needs_permit and not permit_stands(w, unit):
        return
    if resource.free == 0:
        victim = w.task[victim_of(w, number)].unit
        preempt(w, victim)
        set_alarm(w, victim, settle(w, victim, NONE))
    leave(w, number, job.rank, place)
    take_crew(w, who, waited, True)


@compiled
def _ring(w: World, who: int, number: int) -> int:
    unit = w.unit[who]
    task = w.task[unit.task + number]
    done_early, task.done_early = task.done_early, False
    if task.status != NOT_DUE or done_early:
        emit(w, who, rows.ALREADY_DUE, number, NONE, 0.0)
    if w.job[unit.jobs + number].calendar:
        restart(w, unit, number, 0.0)
    else:
        schedule_timer(w, unit, number).due, task.rang = math.inf, True
    return NONE if done_early else number


@inlined
def step(w: World, who: int) -> int:
    """Returns the job that falls due."""
    unit = w.unit[who]
    if unit.next > unit.processes:
        return _ring(w, who, unit.next - unit.processes - 1)
    if unit.next == unit.processes:
        return work(w, who)
    if unit.next == NONE:
        suffer(w, who)
    else:
        transition(w, who, unit.next)
    return NONE
