"""Entering lost supply in the books."""

import math

from desim.model.quantities import YEAR
from desim.model.rules import NONE
from desim.native import compiled, inlined
from desim.results import rows
from desim.results.accruals import accrue_unit, spend
from desim.results.books import DOWN_HOURS, FAILURES, HOURS, OUTAGES, UNSERVED
from desim.results.listening import ACCRUES, BEGINS, CHANGES
from desim.results.posting import UNKNOWN, fail, resolve, toggle
from desim.results.supply.flows import serve
from desim.results.supply.profiles import catch_up, draw_error, grow, next_look, steps_now
from desim.results.supply.switching import is_live, read, switch
from desim.results.supply.tables import (
    BY_LEVEL,
    BY_STEP,
    LOAD_UNSERVED,
    LOST_VALUE,
    PEAK_DAYS,
    SUPPLY_HEAD,
    YEARS,
    Load,
    Supply,
)


@compiled
def _accrue(s: Supply) -> None:
    b, standing = s.books, s.standing
    hours, system = b.ledger.now - standing.since, b.unit[b.ledger.units].column
    if standing.value + standing.upkeep > 0:
        spend(b, (standing.value + standing.upkeep) * hours, standing.since)
    standing.since = b.ledger.now
    if standing.share == 0:
        return
    if standing.mode == BY_LEVEL:
        b.sums[system + DOWN_HOURS] += standing.share * hours
    b.sums[system + UNSERVED] += standing.lack * hours
    b.sums[standing.column + LOST_VALUE] += standing.value * hours
    b.sums[standing.column + PEAK_DAYS] += standing.peak_days * hours
    for more in range(min(standing.lost, standing.most_lost) - 1):
        b.sums[standing.column + SUPPLY_HEAD + 2 * more] += hours
    for number in range(standing.extras):
        gain = s.gain[number]
        b.sums[gain.column] += gain.share * hours
        b.sums[gain.column + 1] += gain.lack * hours


@inlined
def _accrue_load(s: Supply, load: Load) -> None:
    hours = s.books.ledger.now - load.since
    s.books.sums[load.column + DOWN_HOURS] += load.share * hours
    s.books.sums[load.column + LOAD_UNSERVED] += load.lack * hours
    load.since = s.books.ledger.now


@compiled
def _weigh(s: Supply, case: int, weight: float) -> None:
    standing = s.standing
    serve(s, case, 1.0, NONE, 0.0)
    standing.lost, missing = standing.cut, standing.missing
    if standing.cut == 0:
        return
    standing.share += weight
    standing.lack += weight * missing
    for number in range(standing.loads):
        load = s.load[number]
        load.next_share += weight * load.cut
        load.next_lack += weight * load.missing
        standing.value += weight * load.missing * load.price
    for number in range(0 if s.books.ledger.searching else standing.extras):
        gain = s.gain[number]
        serve(s, case, 1.0, s.load[gain.load].vertex, gain.extra)
        gain.share += weight * (standing.cut == 0)
        gain.lack += weight * max(missing - standing.missing, 0.0)


@inlined
def _enter_loads(s: Supply, counts: bool, planned: bool) -> None:
    for number in range(s.standing.loads):
        load = s.load[number]
        if s.standing.vertices > 0 and (load.next_share != load.share or load.next_lack != load.lack):
            _accrue_load(s, load)
            if counts and load.share == 0:
                s.books.sums[load.column + OUTAGES] += 1
                s.books.sums[load.column + FAILURES] += not planned
            load.share, load.lack = load.next_share, load.next_lack
        load.next_share = load.next_lack = 0.0


@compiled
def _judge(s: Supply, planned: bool) -> None:
    """Find what the loads lack from now on."""
    b, standing = s.books, s.standing
    _accrue(s)
    count, standing.planned, standing.load_due = catch_up(s), False, math.inf
    case, was_short, was_lost = count % standing.cases, standing.share > 0, standing.lost
    standing.share = standing.lack = standing.value = 0.0
    for number in range(standing.extras):
        s.gain[number].share = s.gain[number].lack = 0.0
    if standing.mode == BY_LEVEL:
        for level in range(standing.cases):
            _weigh(s, level, s.weight[level])
        standing.lost = 0
    else:
        _weigh(s, case, 1.0)
    short, system = standing.share > 0, b.unit[b.ledger.units]
    counts = system.present and standing.mode != BY_LEVEL
    if short or was_short:
        _enter_loads(s, counts, planned)
    for more in range(max(was_lost - 1, 0), min(standing.lost, standing.most_lost) - 1):
        b.sums[standing.column + SUPPLY_HEAD + 2 * more + 1] += counts
    if standing.mode != BY_LEVEL and short != system.down:
        toggle(b, b.ledger.units, system)
        if short and counts and not planned:
            fail(b, b.ledger.units, system)
    if standing.mode == BY_STEP:
        standing.peak_days = s.weight[case] * short
        standing.load_due = next_look(s, count, short)


@compiled
def _switch(s: Supply, changed: bool, planned: bool) -> None:
    switch(s, changed, planned)
    for number in range(s.standing.vertices if s.standing.tells else 0):
        if s.vertex[number].unit != NONE:
            s.books.unit[s.vertex[number].unit].cut_off = not is_live(s, number)


@compiled
def _read_all(s: Supply, pretends: bool) -> None:
    s.standing.pretends, s.standing.outs = pretends, 0
    for number in range(s.standing.vertices):
        vertex = s.vertex[number]
        vertex.out = vertex.closed = False
        vertex.until, vertex.closes = 0.0, math.inf
        read(s, number, False)
    if s.standing.vertices > 0:
        _switch(s, True, True)


@compiled
def _is_short(s: Supply, capacity: float) -> bool:
    """With the graph as it was last read, or with this capacity of a structure."""
    system = s.books.unit[s.books.ledger.units]
    actual, system.capacity = system.capacity, capacity
    serve(s, catch_up(s) % s.standing.cases, 1.0, NONE, 0.0)
    system.capacity = actual
    return s.standing.cut > 0


@compiled
def _begin(s: Supply) -> None:
    b, standing = s.books, s.standing
    standing.since, standing.year_end = b.ledger.now, b.ledger.warmup + YEAR
    standing.share = standing.value = standing.peak_days = 0.0
    standing.lost, standing.graph_due = 0, math.inf
    for number in range(standing.loads):
        load = s.load[number]
        load.share = load.lack = 0.0
        load.since = b.ledger.now
    for number in range(standing.rungs):
        s.rung[number].mark = 0.0
    draw_error(s)
    grow(s, 0)
    _read_all(s, True)
    failed = _is_short(s, b.ledger.unplanned_capacity)
    _read_all(s, False)
    _judge(s, True)
    if failed and b.unit[b.ledger.units].down:
        resolve(b, b.ledger.units, rows.FIRST_FAILURE)


@compiled
def _end_year(s: Supply) -> None:
    b, standing = s.books, s.standing
    _accrue(s)
    accrue_unit(b, b.ledger.units)
    b.sums[standing.column + YEARS] += 1
    for number in range(standing.rungs):
        rung = s.rung[number]
        b.sums[rung.column] += b.sums[rung.counts] - rung.mark > rung.above
        rung.mark = b.sums[rung.counts]
    standing.year_end = b.ledger.warmup + (b.sums[standing.column + YEARS] + 1) * YEAR


@inlined
def _is_followed(s: Supply, who: int) -> bool:
    found = False
    for number in range(s.standing.loads):
        found |= s.load[number].unit == who
    return found


@inlined
def _changes(s: Supply, who: int) -> None:
    """Work that begins or ends just as the loads step is judged with that step, once the instant is over."""
    b, standing = s.books, s.standing
    unit = b.unit[who]
    if not unit.in_system:
        return
    planned, waits = unit.down and not unit.faulty, not unit.faulty and steps_now(s)
    to_blame = planned and not _is_followed(s, who) and not (waits and _is_short(s, standing.capacity))
    if standing.vertices > 0:
        changed = s.vertex_of[who] != NONE and read(s, s.vertex_of[who], True)
        if changed or standing.graph_due <= b.ledger.now:
            _switch(s, changed, planned)
        elif not unit.sets_load:
            return
    if waits:
        standing.planned, standing.load_due = standing.planned or to_blame, b.ledger.now
    else:
        _judge(s, to_blame)


@compiled
def _rings(s: Supply) -> None:
    standing, now = s.standing, s.books.ledger.now
    if standing.year_end <= now and standing.rungs > 0 and not s.books.ledger.searching:
        _end_year(s)
    if standing.graph_due <= now:
        _switch(s, False, False)
    _judge(s, standing.planned)


@compiled
def _accrue_all(s: Supply) -> None:
    b, standing = s.books, s.standing
    _accrue(s)
    for number in range(standing.loads if standing.vertices > 0 else 0):
        _accrue_load(s, s.load[number])
        b.sums[s.load[number].column + HOURS] = max(b.ledger.now - b.ledger.warmup, 0.0)


@compiled
def hear(s: Supply, event: int, who: int) -> None:
    ledger, standing, system = s.books.ledger, s.standing, s.books.unit[s.books.ledger.units]
    if ledger.searching and (system.outcome != UNKNOWN or not system.counted):
        ledger.alarm = math.inf
        return
    if event == CHANGES:
        if standing.vertices == 0 and standing.share == 0 and system.capacity >= standing.peak:
            standing.capacity = system.capacity
            return
        _changes(s, who)
    elif event == BEGINS:
        _begin(s)
    elif event == ACCRUES:
        _accrue_all(s)
    else:
        _rings(s)
    standing.capacity = system.capacity
    ledger.alarm = min(
        standing.graph_due, standing.load_due, (standing.year + 1) * YEAR if standing.grows else math.inf
    )
    if standing.rungs > 0 and not ledger.searching:
        ledger.alarm = min(ledger.alarm, standing.year_end)
    ledger.checkpoint = min(ledger.checkpoint, ledger.alarm)
