"""Entering events in the books. Both engines and `analyze` share this, so their metrics cannot differ."""

import math

from desim.model.rules import NONE
from desim.model.system import SERVED as SERVES
from desim.native import compiled, inlined, prefetch
from desim.results import rows
from desim.results.accruals import (
    accrue_stay,
    accrue_supply,
    accrue_unit,
    hold,
    pass_checkpoints,
    search_until,
    spend,
    tell,
    year_column,
)
from desim.results.books import (
    COST,
    DOWN_GAUGE,
    DOWN_HOURS,
    FAILED_GAUGE,
    FAILURES,
    HEAD,
    LARGE_FLEET,
    MET,
    OTHER,
    OUTAGES,
    REQUESTS,
    SERVED,
    WAIT_HOURS,
    YEARLY_FAILURES,
    Account,
    Books,
)
from desim.results.listening import BEGINS, CHANGES
from desim.results.rows import Row

UNKNOWN = 0  # the outcome of a search for a first failure, until it is one of the kinds of row that end it


@compiled
def remark(b: Books, who: int, kind: int) -> None:
    """Write a conclusion into the log."""
    if b.ledger.recording:
        row = b.log[b.ledger.logged]
        row.time, row.who, row.kind, row.item, row.detail = b.ledger.now, who, kind, NONE, NONE
        row.value = row.age = 0.0
        b.ledger.logged += 1


@compiled
def count_search(b: Books, who: int, change: int) -> None:
    b.ledger.sought += change
    if who < b.ledger.units:
        b.sought_on[b.island[who]] += change
    else:
        for island in range(b.ledger.islands):
            b.sought_on[island] += change * b.system_island[island]


@compiled
def resolve(b: Books, who: int, outcome: int) -> None:
    """The search for a first failure ends, one way or another."""
    unit, ledger = b.unit[who], b.ledger
    if unit.outcome != UNKNOWN or (ledger.searching and not unit.counted):
        return
    unit.outcome, unit.first, unit.effort = outcome, ledger.now, ledger.effort
    remark(b, who, outcome)
    if ledger.searching:
        count_search(b, who, -1)
    else:
        b.gauge[unit.gauge + FAILED_GAUGE] += 1


@compiled
def rule_out(b: Books, who: int) -> None:
    """This unit can never fail from here on. When none of its units can, neither can a system that needs one to."""
    ledger, unit = b.ledger, b.unit[who]
    resolve(b, who, rows.NEVER_FAILS)
    if unit.in_system and not unit.safe:
        unit.safe = True
        ledger.unsafe -= 1
        if ledger.unsafe == 0 and ledger.needs_fault:
            resolve(b, ledger.units, rows.NEVER_FAILS)


@inlined
def fail(b: Books, who: int, unit: Account) -> None:
    b.sums[unit.column + FAILURES] += 1
    if b.ledger.years > 0 and who < b.ledger.units and not b.ledger.searching:
        b.sums[year_column(b, b.ledger.now) + YEARLY_FAILURES] += 1
    if b.ledger.recording and not b.ledger.searching:
        remark(b, who, rows.FAILURE)
    if unit.outcome == UNKNOWN:
        resolve(b, who, rows.FIRST_FAILURE)


@inlined
def toggle(b: Books, who: int, unit: Account) -> None:
    """Pass from up to down, or back."""
    now = b.ledger.now
    unit.down = not unit.down
    if unit.down:
        b.sums[unit.column + OUTAGES] += unit.present
        b.gauge[unit.gauge + DOWN_GAUGE] += 1
        unit.down_since = now
    else:
        b.sums[unit.column + DOWN_HOURS] += now - unit.down_since
        b.gauge[unit.gauge + DOWN_GAUGE] -= 1
    if b.ledger.recording and not b.ledger.searching:
        remark(b, who, rows.DOWN if unit.down else rows.UP)


@inlined
def _spread(b: Books, place: int, capacity: float) -> None:
    """Carry a change of capacity up the structure, as far as it matters."""
    branch = b.branch[place]
    while capacity != branch.capacity:
        change = (capacity > 0) - (branch.capacity > 0)
        branch.capacity = capacity
        if branch.parent == NONE:
            return
        branch = b.branch[branch.parent]
        branch.live += change
        if branch.live < branch.need:
            capacity = 0.0
        elif branch.unlimited:
            capacity = math.inf
        else:
            capacity = math.inf if branch.series else 0.0
            for child in range(branch.child, branch.child + branch.children):
                capacity = (
                    min(capacity, b.branch[child].capacity) if branch.series else capacity + b.branch[child].capacity
                )


@inlined
def _offer(b: Books, unit: Account, capacity: float) -> None:
    place = unit.leaf
    while place != NONE:
        _spread(b, place, capacity)
        place = b.branch[place].next_leaf


@inlined
def _falls_short(capacity: float, load: float) -> bool:
    return capacity < load * SERVES if load >= 0 else capacity == 0


@inlined
def _settle_system(b: Books, planned: bool) -> None:
    ledger = b.ledger
    system = b.unit[ledger.units]
    if ledger.absent > 0 or ledger.nodes == 0:
        return
    if system.present:
        accrue_supply(b)
    system.capacity = b.branch[0].capacity
    ledger.load = ledger.demand if ledger.load_unit == NONE else b.unit[ledger.load_unit].capacity
    if system.down != _falls_short(system.capacity, ledger.load) and not ledger.judged:
        toggle(b, ledger.units, system)
        if system.down and system.present and not planned:
            fail(b, ledger.units, system)


@inlined
def _settle(b: Books, who: int, unit: Account) -> None:
    """Draw the consequences of one whole step of a unit."""
    down, faulty = unit.offline or unit.outs > 0, unit.faults > 0
    if down != unit.down:
        toggle(b, who, unit)
    if faulty and not unit.faulty and unit.present:
        fail(b, who, unit)
    unit.faulty = faulty
    if unit.awaited:
        capacity = 0.0 if down else math.inf
        for process in range(unit.process, unit.process + (0 if down else unit.processes)):
            capacity = min(capacity, b.state[unit.states + b.stay[process].state].capacity)
        if capacity != unit.capacity:
            unit.capacity = capacity
            _offer(b, unit, capacity)
            _settle_system(b, down and not faulty)
        if unit.watched:
            tell(b, CHANGES, who)


@inlined
def _count_state(b: Books, unit: Account, state: int, change: int) -> None:
    facts = b.state[unit.states + state]
    unit.outs += change * facts.out
    unit.faults += change * facts.fault
    unit.risks += change * facts.risk
    b.gauge[unit.state_gauge + state] += change


@compiled
def _unplanned_capacity(b: Books) -> float:
    """What the structure would have with its planned outages over."""
    capacity = 0.0
    for pretend in (True, False):
        for who in range(b.ledger.units):
            unit = b.unit[who]
            if unit.down and not unit.faulty:
                _offer(b, unit, unit.rating if pretend else 0.0)
        capacity = max(capacity, b.branch[0].capacity)
    return capacity


@compiled
def _arrive(b: Books, who: int) -> None:
    """A history begins. To start down is no outage, and to start failed makes the first failure 0."""
    ledger, unit = b.ledger, b.unit[who]
    unit.present = True
    unit.began = unit.since = ledger.now
    if unit.faulty:
        resolve(b, who, rows.FIRST_FAILURE)
    ledger.absent -= unit.awaited
    if unit.awaited and ledger.absent == 0:
        system = b.unit[ledger.units]
        system.began = system.since = ledger.supplied_since = ledger.now
        _settle_system(b, True)
        ledger.unplanned_capacity = _unplanned_capacity(b) if ledger.nodes > 0 else 0.0
        if system.down and _falls_short(ledger.unplanned_capacity, ledger.load):
            resolve(b, ledger.units, rows.FIRST_FAILURE)
        tell(b, BEGINS, who)
        system.present = ledger.has_system


@compiled
def depart(b: Books, who: int) -> None:
    unit = b.unit[who]
    accrue_unit(b, who)
    if unit.outcome == UNKNOWN:
        unit.first = b.ledger.now
    unit.ended = True


@inlined
def _put_down(b: Books, unit: Account) -> None:
    if unit.crew_at_work:
        hold(b, b.holding[unit.crew], -1)
    unit.job, unit.next_job, unit.crew, unit.crew_at_work = unit.next_job, NONE, NONE, False
    unit.offline = unit.job != NONE


@compiled
def _post_resource(b: Books, row: Row) -> None:
    if row.kind == rows.DELIVERY:
        hold(b, b.holding[b.ledger.crews + row.who - b.ledger.units - 1], 1)
    if row.kind >= rows.DELIVERY:
        return
    unit = b.unit[row.who]
    if row.kind == rows.KEPT_DOWN:
        unit.next_job = row.item
    elif row.kind >= rows.PAUSE and unit.crew != NONE and unit.crew_at_work != (row.kind == rows.RESUME):
        unit.crew_at_work = not unit.crew_at_work
        hold(b, b.holding[unit.crew], 1 if unit.crew_at_work else -1)
    if row.kind >= rows.PAUSE:
        return
    job = b.job[unit.jobs + row.item]
    holding = b.holding[job.crew if row.kind == rows.CREW_ASSIGNED else job.pool]
    if row.kind == rows.SPARE_RETURNED:
        hold(b, holding, 1)
    elif row.kind == rows.SPARE_CANCELLED:
        b.sums[holding.column + REQUESTS] -= row.value == 0  # withdrawn before the pool could answer
    else:
        hold(b, holding, 1 if row.kind == rows.CREW_ASSIGNED else -1)
        b.sums[holding.column + SERVED] += 1
        b.sums[holding.column + WAIT_HOURS] += row.value
        b.sums[holding.column + MET] += row.value == 0
        if row.kind == rows.CREW_ASSIGNED:
            unit.job, unit.crew, unit.crew_at_work = row.item, job.crew, True


@inlined
def _post(b: Books, row: Row) -> None:
    kind = row.kind
    if rows.SPARE_ISSUED <= kind <= rows.CREW_ASSIGNED or rows.PAUSE <= kind < rows.END:
        _post_resource(b, row)
        return
    unit = b.unit[row.who]
    if kind <= rows.RESULT:
        stay = b.stay[unit.process + b.state[unit.states + row.item].process]
        if kind == rows.BEGIN:
            unit.begun += 1
            stay.since = row.time
        else:
            accrue_stay(b, unit, stay)
            _count_state(b, unit, stay.state, -1)
        stay.state = row.item
        _count_state(b, unit, row.item, 1)
        if kind == rows.RESULT or unit.begun < unit.processes:
            return  # the step is not over
        if row.value > 0:
            b.sums[unit.column + OTHER] += row.value
            spend(b, row.value, row.time)
    elif kind == rows.DUE:
        pool = b.job[unit.jobs + row.item].pool
        if pool != NONE:
            b.sums[b.holding[pool].column + REQUESTS] += 1
        return
    elif kind == rows.START:
        unit.job, unit.offline = row.item, b.job[unit.jobs + row.item].offline
        if unit.down == (unit.offline or unit.outs > 0):
            return
    elif kind == rows.FINISH:
        b.sums[unit.job_column + row.item] += 1
        if row.value > 0:
            b.sums[unit.column + COST + b.job[unit.jobs + row.item].rank] += row.value
            spend(b, row.value, row.time)
        _put_down(b, unit)
    elif kind == rows.END:
        depart(b, row.who)
        unit.present = False
        return
    elif kind != rows.ALREADY_DUE and unit.job == row.item:
        _put_down(b, unit)
    _settle(b, row.who, unit)
    if kind == rows.BEGIN:
        _arrive(b, row.who)
    elif unit.risks == 0 and b.ledger.searching:
        rule_out(b, row.who)


@inlined
def _look_ahead(b: Books, index: int, count: int) -> None:
    prefetch(b.unit, b.inbox[min(index + 24, count - 1)].who, 1)
    who = b.inbox[min(index + 12, count - 1)].who
    if who != b.inbox[min(index + 11, count - 1)].who and who < b.ledger.units:
        prefetch(b.sums, b.unit[who].column, HEAD + 8)
        prefetch(b.branch, b.unit[who].leaf, 1)
        prefetch(b.stay, b.unit[who].process, 1)
        prefetch(b.job, b.unit[who].jobs, 2)
        prefetch(b.state, b.unit[who].states, 2)


@compiled
def post(b: Books, count: int) -> bool:
    """Enter the first rows of `inbox`. Returns whether the model seems to loop in zero time."""
    ledger = b.ledger
    ledger.posted = count
    for index in range(count):
        row = b.inbox[index]
        if ledger.units > LARGE_FLEET:
            _look_ahead(b, index, count)
        if ledger.searching:
            if ledger.sought == 0 or ledger.effort >= ledger.budget:
                break
            if b.sought_on[b.island[row.who]] == 0:
                continue  # an engine may run on for a while where no search needs it
            if row.time > ledger.alarm and not search_until(b, row.time):
                break
            ledger.effort += 1
        else:
            if row.time > ledger.checkpoint:
                pass_checkpoints(b, row.time)
            if ledger.recording:
                b.log[ledger.logged] = row
                ledger.logged += 1
            ledger.events += 1
        ledger.at_once = ledger.at_once + 1 if row.time == ledger.now else 0
        ledger.now = row.time
        _post(b, row)
    return ledger.at_once > ledger.loop_limit
