"""Following each station from one change of its transformers to the next, and entering that in the books.

It goes step by step until the oil has settled into a tabulated cycle, and then leaps by that cycle's sums.
"""

import math

from desim.model.quantities import YEAR
from desim.model.rules import NONE
from desim.native import Big, compiled, inlined
from desim.results.accruals import spend
from desim.results.listening import ACCRUES, BEGINS, CHANGES
from desim.results.overload.heating import SETTLED, asked, carried, heat, ultimate_rise
from desim.results.overload.tables import (
    ABOVE,
    AGED,
    CURTAILED,
    DARK_HOURS,
    HOURS,
    LIFE,
    MARK_HEAD,
    OUT_HOURS,
    OUTAGE_ABOVE,
    OUTAGE_LIFE,
    OUTAGES,
    PASSED,
    PER_LIMIT,
    RISE,
    SHED,
    STATION_HEAD,
    UNSERVED,
    VALUE,
    Bank,
    Overload,
)
from desim.results.supply.profiles import step_at


@inlined
def _cycle(bank: Bank, year: Big, regime: int) -> Big:
    return bank.cycles + (year * bank.regimes + regime) * bank.marks * (MARK_HEAD + bank.limits)


@inlined
def _mark(bank: Bank, cycle: Big, step: Big) -> Big:
    """The first mark that is not before this step."""
    return cycle + (step + bank.stride - 1) // bank.stride * (MARK_HEAD + bank.limits)


@inlined
def _set_rises(s: Overload, bank: Bank, rise: float) -> None:
    for number in range(bank.transformer, bank.transformer + bank.transformers):
        if not s.transformer[number].out:
            s.transformer[number].rise = rise


@compiled
def _tabulate_cycle(s: Overload, bank: Bank, cycle: Big) -> None:
    rise, kept = 0.0, math.exp(-bank.step / bank.time_constant)
    for step in range(bank.steps):
        ultimate = ultimate_rise(bank, carried(bank, asked(s, bank, step)) / (bank.rating * bank.power_factor))
        rise = ultimate + (rise - ultimate) * kept
    s.mark[cycle + RISE] = rise / -math.expm1(-bank.steps * bank.step / bank.time_constant)
    _set_rises(s, bank, s.mark[cycle + RISE])
    for step in range(bank.steps):
        heat(s, bank, step, bank.step)
        before, mark = _mark(bank, cycle, step), _mark(bank, cycle, step + 1)
        s.mark[mark + RISE] = s.transformer[bank.transformer].rise
        s.mark[mark + AGED] = s.mark[before + AGED] + bank.life / bank.transformers
        s.mark[mark + SHED] = s.mark[before + SHED] + bank.shed
        for place in range(bank.limits):
            s.mark[mark + MARK_HEAD + place] = s.mark[before + MARK_HEAD + place] + s.limit[bank.limit + place].hours


@compiled
def tabulate(s: Overload) -> None:
    """Fill `mark`, once for all histories."""
    for number in range(s.setup.stations):
        bank = s.bank[number]
        bank.serving = bank.transformers
        for year in range(bank.years):
            bank.factor = math.pow(1 + bank.growth, float(year))
            for regime in range(bank.regimes):
                bank.rating, bank.moved = s.regime[bank.regime + regime].rating, s.regime[bank.regime + regime].moved
                _tabulate_cycle(s, bank, _cycle(bank, year, regime))


@inlined
def _pay(s: Overload, cost: float, start: float, end: float) -> None:
    ledger = s.books.ledger
    now, ledger.now = ledger.now, end
    spend(s.books, cost, start)
    ledger.now = now


@compiled
def _enter(s: Overload, bank: Bank, end: float) -> float:
    """Add the latest stretch to the sums, and return what it cost."""
    sums, column, hours = s.books.sums, bank.column, end - bank.since
    dark, outage = bank.serving == 0, bank.serving < bank.transformers
    cost = bank.shed * (bank.blackout_price if dark else bank.price)
    sums[column + LIFE] += bank.life
    sums[column + (UNSERVED if dark else CURTAILED)] += bank.shed
    sums[column + VALUE] += cost
    if outage:
        sums[column + OUT_HOURS] += hours
        sums[column + DARK_HOURS] += hours * dark
        sums[column + OUTAGE_LIFE] += bank.life / max(bank.serving, 1)
    for place in range(bank.limits):
        limit, own = s.limit[bank.limit + place], column + STATION_HEAD + PER_LIMIT * place
        sums[own + ABOVE] += limit.hours
        if outage and limit.hours > 0:
            sums[own + OUTAGE_ABOVE] += limit.hours
            sums[own + PASSED] += bank.counted and not limit.passed
            limit.passed = True
    bank.since = end
    return cost


@inlined
def _between(s: Overload, start: Big, end: Big, whole: Big, rounds: Big) -> float:
    return max(rounds * s.mark[whole] + (s.mark[end] - s.mark[start]), 0.0)


@compiled
def _leap(s: Overload, bank: Bank, cycle: Big, first: Big, last: Big) -> None:
    """From the start of one step to that of another. Both have marks."""
    start, end = _mark(bank, cycle, first % bank.steps), _mark(bank, cycle, last % bank.steps)
    whole, rounds = _mark(bank, cycle, bank.steps), last // bank.steps - first // bank.steps
    bank.life = bank.serving * _between(s, start + AGED, end + AGED, whole + AGED, rounds)
    bank.shed = _between(s, start + SHED, end + SHED, whole + SHED, rounds)
    for place in range(bank.limits):
        own = MARK_HEAD + place
        s.limit[bank.limit + place].hours = _between(s, start + own, end + own, whole + own, rounds)
    _set_rises(s, bank, s.mark[end + RISE])
    cost = _enter(s, bank, last * bank.step)
    if cost > 0 and s.books.ledger.discount == 0 and s.books.ledger.years == 0:
        _pay(s, cost, first * bank.step, last * bank.step)
    elif cost > 0:  # it matters when
        step = first % bank.steps
        for count in range(first, last):
            shed = asked(s, bank, step) - carried(bank, asked(s, bank, step))
            if shed > 0:
                _pay(s, shed * bank.step * bank.price, count * bank.step, (count + 1) * bank.step)
            step = step + 1 if step + 1 < bank.steps else 0


@inlined
def _has_settled(s: Overload, bank: Bank, rise: float) -> bool:
    settled = True
    for number in range(bank.transformer, bank.transformer + bank.transformers):
        settled &= s.transformer[number].out or abs(s.transformer[number].rise - rise) <= SETTLED
    return settled


@compiled
def _run(s: Overload, bank: Bank, cycle: Big, until: float) -> None:
    """Through a time in which only the profiles change."""
    count, last = step_at(bank.since, bank.step), step_at(until, bank.step)
    step, last = count % bank.steps, last - last % bank.steps % bank.stride
    while bank.since < until:
        start, end = bank.since, min((count + 1) * bank.step, until)
        at_mark = cycle != NONE and count < last and start == count * bank.step and step % bank.stride == 0
        if at_mark and _has_settled(s, bank, s.mark[_mark(bank, cycle, step) + RISE]):
            _leap(s, bank, cycle, count, last)
            count, step = last, last % bank.steps
            continue
        heat(s, bank, step, end - start)
        cost = _enter(s, bank, end)
        if cost > 0:
            _pay(s, cost, start, end)
        count, step = count + 1, step + 1 if step + 1 < bank.steps else 0


@inlined
def _find_cycle(s: Overload, bank: Bank, year: Big) -> Big:
    for number in range(bank.regimes if year < bank.years else 0):
        regime = s.regime[bank.regime + number]
        if abs(regime.rating - bank.rating) <= 1e-12 * bank.rating and regime.moved == bank.moved:
            return _cycle(bank, year, number)
    return NONE


@compiled
def _catch_up(s: Overload, bank: Bank) -> None:
    now = s.books.ledger.now
    while bank.since < now:
        year = step_at(bank.since, YEAR) if bank.growth != 0 else 0
        until = min(now, (year + 1) * YEAR) if bank.growth != 0 else now
        bank.factor, bank.moved = math.pow(1 + bank.growth, float(year)), 0.0
        if bank.transfer_due <= bank.since:
            bank.moved = bank.transfer
        else:
            until = min(until, bank.transfer_due)
        _run(s, bank, _find_cycle(s, bank, year), until)


@inlined
def _is_out(s: Overload, number: int) -> bool:
    unit = s.books.unit[s.transformer[number].unit]
    return unit.down or unit.cut_off


@compiled
def _look(s: Overload, bank: Bank, counts: bool) -> None:
    """Take in which transformers are out. One that comes back has cooled meanwhile."""
    now, changed = s.books.ledger.now, False
    for number in range(bank.transformer, bank.transformer + bank.transformers):
        changed |= s.transformer[number].out != _is_out(s, number)
    if not changed:
        return
    _catch_up(s, bank)
    was_whole = bank.serving == bank.transformers
    bank.serving, bank.rating = 0, 0.0
    for number in range(bank.transformer, bank.transformer + bank.transformers):
        transformer, out = s.transformer[number], _is_out(s, number)
        if out and not transformer.out:
            transformer.out_since = now
        elif transformer.out and not out:
            transformer.rise *= math.exp((transformer.out_since - now) / bank.time_constant)
        transformer.out = out
        bank.serving += not out
        bank.rating += 0.0 if out else transformer.rating
    if bank.serving == bank.transformers:
        bank.transfer_due = math.inf
    elif was_whole:
        bank.transfer_due, bank.counted = now + bank.delay, counts
        s.books.sums[bank.column + OUTAGES] += counts
        for number in range(bank.limit, bank.limit + bank.limits):
            s.limit[number].passed = False


@compiled
def _begin(s: Overload, bank: Bank) -> None:
    """As if all had been in service until now."""
    bank.since, bank.transfer_due = s.books.ledger.now, math.inf
    bank.serving, bank.rating = bank.transformers, s.regime[bank.regime].rating
    for number in range(bank.transformer, bank.transformer + bank.transformers):
        s.transformer[number].out = False
    _set_rises(s, bank, s.mark[bank.cycles + RISE])
    _look(s, bank, False)


@compiled
def hear(s: Overload, event: int, who: int) -> None:
    ledger = s.books.ledger
    if ledger.searching:
        return
    if event == BEGINS:
        for number in range(s.setup.stations):
            _begin(s, s.bank[number])
    elif event == ACCRUES:
        for number in range(s.setup.stations):
            bank = s.bank[number]
            _catch_up(s, bank)
            s.books.sums[bank.column + HOURS], bank.counted = max(ledger.now - ledger.warmup, 0.0), False
    elif s.setup.networked:  # any change may have cut a transformer off
        for number in range(s.setup.stations):
            _look(s, s.bank[number], True)
    elif event == CHANGES and s.bank_of[who] != NONE:
        _look(s, s.bank[s.bank_of[who]], True)
