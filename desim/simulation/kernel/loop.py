"""The kernel's main loop."""

import math

from desim.model.rules import NONE
from desim.native import compiled
from desim.results import rows
from desim.results.closing import open_books
from desim.simulation.history import FILED, GOING, STOPPED, take
from desim.simulation.kernel.basics import NEVER, as_bits, as_time, book, emit
from desim.simulation.kernel.queues import deliver, next_served
from desim.simulation.kernel.units import commission, receive, step
from desim.simulation.kernel.world import PHASE, RANKS, World
from desim.simulation.streams import stream_key


@compiled
def reset(w: World, replication: int) -> None:
    clock = w.clock
    clock.now, clock.commissioned, clock.offers = 0.0, 0, 0
    for node in range(2 * clock.leaves):
        w.agenda[node].time, w.agenda[node].rank = NEVER, 0
    for who in range(clock.units):
        unit = w.unit[who]
        for index in range(unit.streams):
            stream = w.stream[unit.stream + index]
            stream.key, stream.drawn = (
                stream_key(clock.seed, replication, unit.name, w.purpose[unit.purpose + index]),
                0,
            )
    for number in range(clock.resources):
        resource = w.resource[number]
        resource.free, resource.waiting, resource.ordered, resource.offering = resource.size, 0, 0, False
        for queue in range(number * RANKS, (number + 1) * RANKS):
            w.queue[queue].first = w.queue[queue].last = NONE
        if number >= clock.crews:
            stream = w.stream[resource.stream]
            stream.key, stream.drawn = stream_key(clock.seed, replication, resource.name, clock.lead_time), 0


@compiled
def advance(w: World) -> int:
    """Put the events that the books want in their inbox. Returns how many."""
    clock, top, ledger = w.clock, w.agenda[1], w.books.ledger
    last, most, searching = min(as_bits(ledger.until), NEVER - 1), ledger.wanted, ledger.searching
    clock.emitted = 0
    while clock.commissioned < clock.units and clock.emitted < most:
        commission(w, clock.commissioned)
        clock.commissioned += 1
    while clock.emitted < most:
        task = next_served(w) if clock.offers > 0 and top.time > as_bits(clock.now) else NONE
        if task != NONE:
            receive(w, task)
            continue
        if top.time > last:
            break
        clock.now, slot = as_time(top.time), top.rank & (PHASE - 1)
        if slot >= clock.units:
            emit(w, slot + 1, rows.DELIVERY, NONE, NONE, 0.0)
            deliver(w, clock.crews + slot - clock.units)
        elif searching and w.books.sought_on[w.unit[slot].island] == 0:
            book(w, slot, math.inf, 0)
        else:
            step(w, slot)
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
