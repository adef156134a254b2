"""Whether a log's rows, in their order, tell a story that can have happened. The books take that on trust."""

from typing import Any

import numpy as np

from desim.model.rules import NONE, Rules
from desim.native import Big, Library, Record, Rows, Tables, compiled
from desim.results import rows
from desim.results.log import Naming
from desim.results.rows import Row

FAULTS = (
    ("", ""),
    ("{unit} has not begun", "Start each history with one 'begin' for each process, all at one time."),
    ("{unit} has begun already", "Give one 'begin' for each process, and each period its own replication."),
    ("{unit} has an event after its 'end'", "Put 'end' last, at the time when observation stopped."),
    ("the history of {unit} stops here without an 'end'", "If the log is not cut short, add one where it stops."),
    ("the from_state is not the state that {unit} was in", "A row before this one is missing or out of order."),
    ("this 'result' of {unit} has no 'finish'", "Put the job's 'finish' just after it, or make it a 'transition'."),
    ("this job changes the state of {unit}, but has no 'result'", "Put a 'result' row just before the 'finish'."),
    ("the job of {unit} before this one has not finished", "Add its 'finish' or 'interrupt'."),
    ("this job of {unit} has not started", "Add its 'start'."),
    ("this job of {unit} has no crew", "Add its 'crew_assigned', or leave out all such rows of that crew."),
    ("more crews are at work than the scenario has", "Raise the crew's count, or add a missing 'finish'."),
    ("this job of {unit} has no spare", "Add its 'due' and 'spare_issued', or leave out all such rows of that pool."),
    ("this job of {unit} is not waiting for a spare", "Add its 'due' row before this one."),
    ("this job of {unit} is due already", "Remove the row, or make it an 'already_due'."),
    ("the pool is empty", "Raise its stock in the scenario, or add a missing 'delivery'."),
    ("this replication has no unit", "Add its 'begin' and 'end' rows, or remove it."),
    ("this row repeats the one before it", "Remove one of them."),
)
(
    FINE,
    NOT_BEGUN,
    BEGUN,
    AFTER_END,
    NO_END,
    OTHER_STATE,
    NO_FINISH,
    NO_RESULT,
    BUSY,
    NOT_STARTED,
    NO_CREW,
    OVERBOOKED,
    NO_SPARE,
    NOT_ASKED,
    ASKED_TWICE,
    EMPTY_POOL,
    NO_UNIT,
    REPEATED,
) = range(len(FAULTS))
IDLE, ASKED, ISSUED = range(3)  # a job's need of a spare


class Life(Record):
    states: int  # where its component's rows of `process_of` and `task` start
    jobs: int
    course: int  # where its own rows of `course` and `need` start
    need: int
    processes: int
    tasks: int
    # The history in hand:
    begun: int
    ended: bool
    working: bool
    crewed: bool
    job: int
    next_job: int  # for which it is kept down
    last: Big  # its latest row


class Course(Record):
    state: int
    moved: bool  # by the result of the job that is ending


class Task(Record):
    crew: int  # NONE also where the log does not record it
    pool: int
    instant: bool
    moves: Big  # where its rows of `must_move` start


class Stock(Record):
    size: int
    free: int


class Trail(Record):
    units: int
    crews: int
    resources: int
    row: Big  # the one at fault


class Audit(Tables):
    trail: Trail
    row: Rows[Row]
    life: Rows[Life]
    course: Rows[Course]
    need: Rows[int]
    process_of: Rows[int]
    task: Rows[Task]
    must_move: Rows[bool]
    stock: Rows[Stock]


@compiled
def _change_state(a: Audit, life: Life, row: Row) -> int:
    course = a.course[life.course + a.process_of[life.states + row.item]]
    if row.kind == rows.BEGIN:
        if course.state != NONE:
            return BEGUN
        life.begun += 1
    elif row.detail != NONE and row.detail != course.state:
        return OTHER_STATE
    row.detail, course.state, course.moved = course.state, row.item, row.kind == rows.RESULT
    return FINE


@compiled
def _put_down(a: Audit, life: Life) -> None:
    if life.crewed:
        a.stock[a.task[life.jobs + life.job].crew].free += 1
    life.job, life.next_job, life.working, life.crewed = life.next_job, NONE, False, False


@compiled
def _break(a: Audit, life: Life, row: Row) -> int:
    if row.kind == rows.KEPT_DOWN:
        life.next_job = row.item
        return FINE if life.job != NONE else NOT_STARTED
    if life.job != row.item or not life.crewed:
        return NO_CREW
    if row.kind == rows.PREEMPT:
        a.stock[a.task[life.jobs + life.job].crew].free += 1
        life.crewed = life.working = False
    return FINE


@compiled
def _handle_spare(a: Audit, life: Life, row: Row) -> int:
    pool, need = a.task[life.jobs + row.item].pool, a.need[life.need + row.item]
    if pool == NONE:
        return FINE
    if row.kind == rows.DUE:
        a.need[life.need + row.item] = ASKED
        return FINE if need == IDLE else ASKED_TWICE
    a.need[life.need + row.item] = ISSUED if row.kind == rows.SPARE_ISSUED else IDLE
    if row.kind == rows.SPARE_RETURNED:
        a.stock[pool].free += 1
        return FINE if need == ISSUED else NO_SPARE
    a.stock[pool].free -= row.kind == rows.SPARE_ISSUED
    return NOT_ASKED if need != ASKED else EMPTY_POOL if a.stock[pool].free < 0 else FINE


@compiled
def _finish(a: Audit, life: Life, job: int) -> int:
    task = a.task[life.jobs + job]
    if not (life.working or task.instant):
        return NOT_STARTED
    if task.pool != NONE and a.need[life.need + job] != ISSUED:
        return NO_SPARE
    for process in range(life.course, life.course + life.processes):
        course = a.course[process]
        if not course.moved and a.must_move[task.moves + course.state]:
            return NO_RESULT
        course.moved = False
    a.need[life.need + job] = IDLE
    _put_down(a, life)
    return FINE


@compiled
def _work(a: Audit, life: Life, row: Row) -> int:
    kind, task, in_hand = row.kind, a.task[life.jobs + row.item], life.job == row.item
    if kind == rows.INTERRUPT or kind == rows.DROP:
        if in_hand:
            _put_down(a, life)
        return FINE if in_hand or kind == rows.DROP else NOT_STARTED
    again = (kind == rows.CREW_ASSIGNED and life.crewed) or (kind == rows.START and life.working)
    if life.job != NONE and (again or not in_hand):
        return BUSY
    life.job = row.item
    if kind == rows.CREW_ASSIGNED:
        life.crewed = True
        a.stock[task.crew].free -= 1
        return OVERBOOKED if a.stock[task.crew].free < 0 else FINE
    if task.crew != NONE and not life.crewed:
        return NO_CREW
    if kind == rows.FINISH:
        return _finish(a, life, row.item)
    life.working = True
    return FINE


@compiled
def _follow(a: Audit, life: Life, row: Row) -> int:
    """Whether the row may follow the unit's last one."""
    if life.last == NONE:
        return FINE if row.kind == rows.BEGIN else NOT_BEGUN
    before = a.row[life.last]
    at_once = row.time == before.time
    if life.ended:
        return BEGUN if row.kind == rows.BEGIN else AFTER_END
    if life.begun < life.processes and not (at_once and row.kind == rows.BEGIN):
        return NOT_BEGUN
    ending = before.kind == rows.RESULT or before.kind == rows.KEPT_DOWN
    if ending and not (at_once and (row.kind == rows.RESULT or row.kind == rows.FINISH)):
        a.trail.row = life.last
        return NO_FINISH
    if at_once and row.kind == rows.FINISH and before.kind == rows.FINISH and row.item == before.item:
        return REPEATED
    return FINE


@compiled
def _step(a: Audit, index: int) -> int:
    row, trail = a.row[index], a.trail
    trail.row, kind = index, row.kind
    if kind == rows.DELIVERY:
        a.stock[trail.crews + row.who - trail.units - 1].free += 1
    if row.who >= trail.units or kind > rows.END:
        return FINE
    life = a.life[row.who]
    fault = _follow(a, life, row)
    life.last = index
    if fault != FINE or kind == rows.ALREADY_DUE:
        return fault
    if kind == rows.END:
        life.ended = True
        _put_down(a, life)
        return FINE
    if kind <= rows.RESULT:
        return _change_state(a, life, row)
    if kind >= rows.PAUSE:
        return _break(a, life, row)
    return _handle_spare(a, life, row) if kind < rows.CREW_ASSIGNED else _work(a, life, row)


@compiled
def _clear(a: Audit) -> None:
    for who in range(a.trail.units):
        life = a.life[who]
        life.ended = life.working = life.crewed = False
        life.begun, life.job, life.next_job, life.last = 0, NONE, NONE, NONE
        for process in range(life.course, life.course + life.processes):
            a.course[process].state, a.course[process].moved = NONE, False
        for job in range(life.need, life.need + life.tasks):
            a.need[job] = IDLE
    for resource in range(a.trail.resources):
        a.stock[resource].free = a.stock[resource].size


@compiled
def _audit(a: Audit, start: int, stop: int) -> int:
    _clear(a)
    for index in range(start, stop):
        fault = _step(a, index)
        if fault != FINE:
            return fault
    seen = False
    for who in range(a.trail.units):
        life = a.life[who]
        seen |= life.ended
        if life.last != NONE and not life.ended:
            a.trail.row = life.last
            return NO_END
    return FINE if seen else NO_UNIT


_native = Library(_audit)


def _must_move(rules: Rules) -> list[list[bool]]:
    states = range(len(rules.states))
    return [[state not in (rules.outcomes(job, state) or (state,)) for state in states] for job in rules.jobs]


class Auditor:
    """Takes rows whose numbers are all in range. It writes the state left into each change of state."""

    def __init__(self, naming: Naming, table: Any, recorded: set[str]) -> None:
        scenario, fleet = naming.scenario, naming.scenario.fleet
        kind, lives = naming.kind_of[: fleet.size], Life.table(fleet.size)
        lives["states"], lives["jobs"] = naming.first_state[kind], naming.first_job[kind]
        lives["processes"] = np.array([len(rules.processes) for rules in fleet.kinds])[kind]
        lives["tasks"] = np.diff(naming.first_job)[kind]
        lives["course"], lives["need"] = (np.cumsum(lives[size]) - lives[size] for size in ("processes", "tasks"))
        places = {name: place for place, name in enumerate([*scenario.crews, *scenario.spares]) if name in recorded}
        moves = [row for rules in fleet.kinds for row in _must_move(rules)]
        tasks = Task.table(
            {
                "crew": places.get(job.crew or "", NONE),
                "pool": places.get(job.spare or "", NONE),
                "instant": job.takes.support[1] == 0,
            }
            for job in naming.jobs
        )
        tasks["moves"] = np.cumsum([0, *map(len, moves)])[:-1]
        sizes = [*(crew.count for crew in scenario.crews.values()), *(pool.stock for pool in scenario.spares.values())]
        self._audit = Audit(
            trail=Trail.table([{"units": fleet.size, "crews": len(scenario.crews), "resources": len(sizes)}]),
            row=table,
            life=lives,
            course=Course.table(int(lives["processes"].sum())),
            need=np.zeros(lives["tasks"].sum()),
            process_of=[state.process for state in naming.states],
            task=tasks,
            must_move=[must for row in moves for must in row],
            stock=Stock.table({"size": size} for size in sizes),
        )

    def first_fault(self, start: int, stop: int) -> tuple[int, str, str] | None:
        """The row, cause and mend of the first fault in one replication's rows."""
        fault = _native(_audit)(self._audit, start, stop)
        return None if fault == FINE else (int(self._audit["trail"]["row"][0]), *FAULTS[fault])
