"""The kernel's main loop."""

import math

from desim.model.rules import NONE
from desim.native import compiled, inlined, prefetch
from desim.results import rows
from desim.results.books import LARGE_FLEET
from desim.results.closing import open_books
from desim.simulation.history import FILED, GOING, STOPPED, take
from desim.simulation.kernel.basics import NEVER, as_bits, as_time, book, choose, draw, emit, is_alone
from desim.simulation.kernel.queues import deliver, first_waiting, next_to_serve, offer
from desim.simulation.kernel.states import cause_slot
from desim.simulation.kernel.units import commission, hand_out, set_alarm, settle, step
from desim.simulation.kernel.world import PHASE, POOL, QUEUES, TRANSITIONS, World
from desim.simulation.samplers import AHEAD
from desim.simulation.streams import stream_key


@compiled
def _await_cause(w: World, number: int) -> None:
    cause, now = w.cause[number], w.clock.now
    due = now + draw(w, cause.stream, cause.law, 0.0) if cause.law != NONE else now if cause.pending else math.inf
    book(w, cause_slot(w, number), due, TRANSITIONS)


@compiled
def reset(w: World, replication: int) -> None:
    clock = w.clock
    clock.now, clock.commissioned, clock.offers = 0.0, 0, 0
    for node in range(2 * clock.leaves):
        w.agenda[node].time, w.agenda[node].rank = NEVER, 0
    for number in range(clock.streams):
        stream, identity = w.stream[number], w.identity[number]
        stream.key, stream.drawn = stream_key(clock.seed, replication, identity.name, identity.purpose), 0
        stream.ready = 0
    for number in range(clock.resources):
        resource = w.resource[number]
        resource.free, resource.waiting, resource.ordered, resource.offering = resource.size, 0, 0, False
    for queue in range(clock.resources * QUEUES):
        w.queue[queue].first = w.queue[queue].last = NONE
    for number in range(clock.causes):
        w.cause[number].pending = 0
        _await_cause(w, number)


@compiled
def _strike(w: World, number: int) -> None:
    cause = w.cause[number]
    if w.books.ledger.searching and w.books.sought_on[cause.island] == 0:
        book(w, cause_slot(w, number), math.inf, 0)
        return
    emit(w, w.clock.units + 1 + w.clock.pools + number, rows.COMMON_CAUSE, NONE, NONE, 0.0)
    for target in range(cause.target, cause.target + cause.targets):
        exposure = w.exposure[w.target[target]]
        if choose(w, exposure.stream, exposure.struck) == 1:
            w.unit[exposure.unit].struck, w.unit[exposure.unit].next = w.target[target], NONE
            book(w, exposure.unit, w.clock.now, TRANSITIONS)
    cause.pending -= 1
    _await_cause(w, number)


@compiled
def _wake(w: World, slot: int) -> None:
    """A delivery, the start of a shift or a season, or a common cause."""
    clock, number = w.clock, slot - w.clock.units
    if number >= clock.resources:
        _strike(w, number - clock.resources)
    elif w.resource[number].kind == POOL:
        emit(w, clock.units + 1 + number - clock.crews, rows.DELIVERY, NONE, NONE, 0.0)
        deliver(w, number)
    else:
        book(w, slot, math.inf, 0)
        offer(w, number)


@inlined
def _next_near(w: World, slot: int, levels: int) -> int:
    """The next slot in this slot's part of the agenda, when that is halved so many times."""
    return w.agenda[(w.clock.leaves + slot) >> (w.clock.levels - levels)].rank & (PHASE - 1)


@compiled
def _look_ahead(w: World, slot: int) -> None:
    """Fetch what will soon be needed, in three stages, since each table says where to look in the next."""
    late, soon, sooner = _next_near(w, slot, 8), _next_near(w, slot, 5), _next_near(w, slot, 2)
    prefetch(w.unit, late, 1)
    for level in range(4):
        prefetch(w.agenda, (w.clock.leaves + late) >> level, 1)
    if soon < w.clock.units:
        unit = w.unit[soon]
        prefetch(w.timer, unit.timer, unit.processes + 1 + unit.job_count)
        prefetch(w.task, unit.task, unit.job_count)
        prefetch(w.process, unit.process, unit.processes)
        prefetch(w.memory, unit.memory, unit.state_count)
        prefetch(w.stream, unit.stream, unit.streams)
        prefetch(w.job, unit.jobs, unit.job_count)
        prefetch(w.state, unit.states, unit.state_count)
    if sooner < w.clock.units:
        unit = w.unit[sooner]
        for stream in range(unit.stream, unit.stream + unit.streams):
            if w.stream[stream].drawn >= AHEAD - 1:
                prefetch(w.ahead, stream * AHEAD, AHEAD)


@inlined
def _is_sought(w: World, who: int) -> bool:
    return not w.books.ledger.searching or w.books.sought_on[w.unit[who].island] != 0


@inlined
def _carry_on(w: World, who: int, resource: int, steps: bool) -> None:
    """Serve or step a unit, and stay with it for as long as the agenda would only name it again at this instant."""
    clock = w.clock
    while True:
        if resource != NONE:
            hand_out(w, resource)
        due = settle(w, who, step(w, who) if steps else NONE)
        steps = due == clock.now
        if not (steps or clock.offers > 0) or clock.emitted >= w.books.ledger.wanted:
            break
        if clock.commissioned < clock.units or not (_is_sought(w, who) and is_alone(w, who)):
            break
        resource = NONE if steps else next_to_serve(w)
        if not steps and (resource == NONE or w.task[first_waiting(w, resource)].unit != who):
            break
    set_alarm(w, who, due)


@compiled
def advance(w: World) -> int:
    """Put the events that the books want in their inbox. Returns how many."""
    clock, top, ledger = w.clock, w.agenda[1], w.books.ledger
    last = min(as_bits(ledger.until), NEVER - 1)
    clock.emitted = 0
    while clock.emitted < ledger.wanted:
        who, steps, resource = clock.commissioned, False, NONE
        if who == clock.units and clock.offers > 0 and top.time > as_bits(clock.now):
            resource = next_to_serve(w)
        if who < clock.units:
            commission(w, who)
            clock.commissioned += 1
        elif resource != NONE:
            who = w.task[first_waiting(w, resource)].unit
        elif top.time > last:
            break
        else:
            clock.now, who, steps = as_time(top.time), top.rank & (PHASE - 1), True
            if who >= clock.units:
                _wake(w, who)
                continue
            if not _is_sought(w, who):
                book(w, who, math.inf, 0)
                continue
        _carry_on(w, who, resource, steps)
        if clock.units > LARGE_FLEET and top.rank & (PHASE - 1) != who:
            _look_ahead(w, who)
    return clock.emitted


@compiled
def simulate(w: World, first: int, count: int) -> int:
    """Fill a sheet for each of `count` replications. While recording, returns after each chunk; call on with 0."""
    ledger = w.books.ledger
    for sheet in range(max(count, 1)):
        if count > 0:
            open_books(w.books, first + sheet, sheet)
            reset(w, first + sheet)
        status = GOING
        while status == GOING:
            status = STOPPED if w.signal.stop else take(w.books, advance(w))
            if ledger.recording:
                return status
        if status != FILED:
            return status
    return FILED
