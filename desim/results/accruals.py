"""Sums over time: hours in a state, hours down, energy not supplied, and costs that run by the hour."""

import math

from desim.model.quantities import YEAR
from desim.model.rules import NONE
from desim.native import call, compiled, inlined
from desim.results.books import (
    CAPACITY_HOURS,
    DOWN_HOURS,
    HEAD,
    HELD_HOURS,
    HOURS,
    OTHER,
    POINTS,
    PRESENT,
    SPENT,
    UNSERVED,
    YEARLY_COST,
    Account,
    Books,
    Holding,
    Stay,
)
from desim.results.listening import ACCRUES, RINGS


@inlined
def tell(b: Books, event: int, who: int) -> None:
    for ear in range(b.ledger.ears if b.ledger.absent == 0 else 0):
        call(b.ear[ear].function, b.ear[ear].tables, event, who)


@inlined
def year_column(b: Books, time: float) -> int:
    """The instant at which a year ends belongs to it, as the horizon's does."""
    year = min(max(math.ceil((time + b.ledger.into_year) / YEAR), 1), b.ledger.years)
    return b.ledger.width - 2 * (b.ledger.years - year + 1)


@inlined
def _spend_by_year(b: Books, cost: float, since: float) -> None:
    ledger = b.ledger
    column, last, rest, start = year_column(b, since), year_column(b, ledger.now), cost, since
    while column < last:
        end = (ledger.years + 1 - (ledger.width - column) // 2) * YEAR - ledger.into_year
        part = cost * (end - start) / (ledger.now - since)
        b.sums[column + YEARLY_COST] += part
        column, rest, start = column + 2, rest - part, end
    b.sums[last + YEARLY_COST] += max(rest, 0.0)


@compiled
def spend(b: Books, cost: float, since: float) -> None:
    """Add to the total a cost that was spread evenly from `since` until now."""
    ledger = b.ledger
    if ledger.searching:
        return
    b.sums[SPENT] += cost
    if ledger.years > 0:
        _spend_by_year(b, cost, since)
    if ledger.discount > 0:
        spread = ledger.discount * (ledger.now - since)
        cost *= math.exp(-ledger.discount * since) * (-math.expm1(-spread) / spread if spread > 0 else 1.0)
    b.sums[PRESENT] += cost


@inlined
def accrue_stay(b: Books, unit: Account, stay: Stay) -> None:
    hours = b.ledger.now - stay.since
    b.sums[unit.column + HEAD + stay.state] += hours
    rate = b.state[unit.states + stay.state].cost
    if rate > 0:
        b.sums[unit.column + OTHER] += rate * hours
        spend(b, rate * hours, stay.since)
    stay.since = b.ledger.now


@inlined
def hold(b: Books, holding: Holding, change: int) -> None:
    held_hours = holding.held * (b.ledger.now - holding.since)
    b.sums[holding.column + HELD_HOURS] += held_hours
    if holding.cost > 0:
        spend(b, holding.cost * held_hours, holding.since)
    holding.since = b.ledger.now
    holding.held += change


@inlined
def accrue_supply(b: Books) -> None:
    ledger, system = b.ledger, b.unit[b.ledger.units]
    if system.capacity < math.inf:
        hours = ledger.now - ledger.supplied_since
        b.sums[system.column + CAPACITY_HOURS] += system.capacity * hours
        if system.down and not ledger.judged:
            b.sums[system.column + UNSERVED] += (ledger.load - system.capacity) * hours
    ledger.supplied_since = ledger.now


@compiled
def accrue_unit(b: Books, who: int) -> None:
    unit, now = b.unit[who], b.ledger.now
    if not unit.present:
        return
    for process in range(unit.process, unit.process + unit.processes):
        accrue_stay(b, unit, b.stay[process])
    if who == b.ledger.units:
        accrue_supply(b)
    b.sums[unit.column + HOURS] += now - unit.since
    if unit.down:
        b.sums[unit.column + DOWN_HOURS] += now - unit.down_since
    unit.since = unit.down_since = now


@compiled
def accrue_all(b: Books) -> None:
    tell(b, ACCRUES, NONE)
    for who in range(b.ledger.units + 1):
        accrue_unit(b, who)
    for resource in range(b.ledger.resources):
        hold(b, b.holding[resource], 0)


@compiled
def read_gauges(b: Books, before: float) -> None:
    """Add to the curves each point before this time, and set the next checkpoint."""
    ledger = b.ledger
    while True:
        time = ledger.point * ledger.horizon / (POINTS - 1) if ledger.point < POINTS else math.inf
        if time >= before:
            break
        at = 2 * ledger.point * ledger.gauges
        for gauge in range(ledger.gauges):
            b.curve[at + 2 * gauge] += b.gauge[gauge]
            b.curve[at + 2 * gauge + 1] += b.gauge[gauge] * b.gauge[gauge]
        ledger.point += 1
    ledger.checkpoint = min(time, ledger.alarm, math.inf if ledger.warm else ledger.warmup)


@compiled
def _reach(b: Books, time: float) -> None:
    """The warmup ends by wiping the sums, so that nothing else has to know of it."""
    ledger = b.ledger
    if not ledger.warm and time > ledger.warmup:
        ledger.now, ledger.warm = ledger.warmup, True
        accrue_all(b)
        present = b.sums[PRESENT]
        for column in range(ledger.width - 2 * ledger.years):
            b.sums[column] = 0.0
        b.sums[PRESENT] = present
    read_gauges(b, time)


@compiled
def ring(b: Books) -> None:
    b.ledger.now = b.ledger.alarm
    tell(b, RINGS, NONE)


@compiled
def pass_checkpoints(b: Books, time: float) -> None:
    """Do all that is due before this time."""
    while b.ledger.alarm < time:
        _reach(b, b.ledger.alarm)
        ring(b)
    _reach(b, time)


@compiled
def search_until(b: Books, time: float) -> bool:
    """A load may fail the system between the events of units. Returns whether the search goes on."""
    ledger = b.ledger
    while ledger.alarm < time and ledger.sought > 0 and ledger.effort < ledger.budget:
        ledger.effort += 1
        ring(b)
    return ledger.sought > 0 and ledger.effort < ledger.budget
