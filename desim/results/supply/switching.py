"""Which vertices of a network are live: faults trip their zones, outages are isolated, and ties close.

The vertices have places in a spanning forest that grows from the sources, where all that a vertex feeds follows it.
So an outage darkens a run of places, and the graph is searched only where a link outside the forest brings some back.
"""

import math

from desim.model.grid import FUSE, PLAIN, TIE
from desim.model.rules import HELD, NONE, TIMED
from desim.native import compiled, inlined
from desim.results.supply.tables import Supply, Vertex


@inlined
def _capacity(s: Supply, who: int) -> float:
    unit = s.books.unit[who]
    return unit.rating if s.standing.pretends and unit.down and not unit.faulty else unit.capacity


@compiled
def _set_out(s: Supply, number: int, out: bool) -> None:
    standing = s.standing
    s.vertex[number].out = out
    if out:
        s.out[standing.outs] = number
        standing.outs += 1
        return
    place = 0
    while s.out[place] != number:
        place += 1
    standing.outs -= 1
    s.out[place] = s.out[standing.outs]


@compiled
def read(s: Supply, number: int, anew: bool) -> bool:
    """Take in how this vertex's units stand, and return whether that changed. Only a fault that is `anew` trips."""
    b, vertex = s.books, s.vertex[number]
    supply = math.inf if vertex.source else 0.0
    for feed in range(vertex.feed, vertex.feed + vertex.feeds):
        supply += _capacity(s, s.feed[feed])
    changed, vertex.supply = supply != vertex.supply, supply
    if vertex.unit == NONE:
        return changed
    unit = b.unit[vertex.unit]
    faults, signature, held, seen = 0, 0, False, unit.offline
    for process in range(unit.process, unit.process + unit.processes):
        state = s.state[vertex.states + b.stay[process].state]
        held, seen = held or state.trips == HELD, seen or state.stops
        if state.trips == TIMED:
            faults, signature = faults + 1, signature + 1 + b.stay[process].state
    seized = unit.down and not seen and vertex.kind != PLAIN
    capacity = unit.rating if seized else _capacity(s, vertex.unit)
    out = capacity == 0
    until = vertex.until if out else 0.0
    if anew and faults >= max(vertex.faults, 1) and signature != vertex.signature:
        until = b.ledger.now + s.standing.switching
    changed |= capacity != vertex.capacity or held != vertex.held or seized != vertex.seized or until != vertex.until
    vertex.capacity, vertex.held, vertex.seized, vertex.until = capacity, held, seized, until
    vertex.faults, vertex.signature = faults, signature
    if out != vertex.out:
        _set_out(s, number, out)
    return changed


@inlined
def _trips(s: Supply, vertex: Vertex) -> bool:
    return vertex.held or vertex.until > s.books.ledger.now


@inlined
def _darken(s: Supply, vertex: Vertex) -> None:
    place, end = vertex.place, s.end[vertex.place]
    while place < end:
        onward = place + 1 if s.live[place] else s.end[place]
        s.live[place], place = False, onward


@inlined
def _kill(s: Supply, vertex: Vertex) -> None:
    vertex.dead = s.standing.stamp
    _darken(s, vertex)


@compiled
def _isolate(s: Supply, all_faults: bool) -> None:
    """Start a new look at the graph, with each outage cut out at the nearest switches."""
    standing = s.standing
    standing.stamp += 1
    for place in range(standing.vertices):
        s.live[place] = place < standing.rooted
    for place in range(standing.outs):
        vertex = s.vertex[s.out[place]]
        if vertex.isolated == standing.stamp or (_trips(s, vertex) and not all_faults):
            continue
        vertex.isolated = standing.stamp
        _kill(s, vertex)
        s.queue[0] = s.out[place]
        size = 1 if standing.protected and vertex.kind == PLAIN and not vertex.source else 0
        while size > 0:
            size -= 1
            inner = s.vertex[s.queue[size]]
            for link in range(inner.link, inner.link + inner.links):
                other = s.vertex[s.link[link]]
                if other.kind == PLAIN and other.burning != -standing.stamp:
                    other.isolated = standing.stamp
                    _kill(s, other)
                    other.burning = -standing.stamp  # a source that is out alone must not stop this search
                    s.queue[size] = s.link[link]
                    size += 1


@compiled
def _burn(s: Supply, number: int) -> None:
    """A fault reaches all up to the breakers and fuses, which open."""
    stamp = s.standing.stamp
    s.vertex[number].burning = stamp
    _kill(s, s.vertex[number])
    s.queue[0], size = number, 1
    while size > 0:
        size -= 1
        vertex = s.vertex[s.queue[size]]
        for link in range(vertex.link, vertex.link + vertex.links):
            other = s.vertex[s.link[link]]
            if other.burning == stamp or other.isolated == stamp or (other.kind == TIE and not other.closed):
                continue
            _kill(s, other)
            if other.kind < FUSE or other.seized:
                other.burning, s.queue[size] = stamp, s.link[link]
                size += 1


@inlined
def _is_hungry(s: Supply, vertex: Vertex) -> bool:
    return not s.live[vertex.place] and vertex.dead != s.standing.stamp


@compiled
def _spread(s: Supply, number: int, through_closed: bool) -> None:
    """Make live all that this live vertex reaches."""
    s.queue[0], size = number, 1
    while size > 0:
        size -= 1
        vertex = s.vertex[s.queue[size]]
        for link in range(vertex.link, vertex.link + vertex.links):
            other = s.vertex[s.link[link]]
            if _is_hungry(s, other) and (other.kind != TIE or (through_closed and other.closed)):
                s.live[other.place], s.queue[size] = True, s.link[link]
                size += 1


@compiled
def _energise(s: Supply, through_closed: bool) -> None:
    for place in range(s.standing.sources):
        if s.vertex[s.source[place]].supply == 0:
            _darken(s, s.vertex[s.source[place]])
    for place in range(s.standing.joints):
        if s.live[s.vertex[s.joint[place]].place]:
            _spread(s, s.joint[place], through_closed)


@inlined
def _would_feed(s: Supply, tie: Vertex) -> bool:
    fed, hungry = False, False
    for link in range(tie.link, tie.link + tie.links):
        fed |= s.live[s.vertex[s.link[link]].place]
        hungry |= _is_hungry(s, s.vertex[s.link[link]])
    return fed and hungry and _is_hungry(s, tie)


@compiled
def _trip(s: Supply) -> None:
    """Start a new look at the graph as it stands now."""
    standing = s.standing
    _isolate(s, False)
    for place in range(standing.outs):
        vertex = s.vertex[s.out[place]]
        if vertex.until > s.books.ledger.now:
            standing.graph_due = min(standing.graph_due, vertex.until)
        if _trips(s, vertex) and vertex.isolated != standing.stamp:
            _burn(s, s.out[place])


@compiled
def _mark_needed(s: Supply) -> None:
    """The ties that would feed something. Those that are closed go first, and then the quickest."""
    standing, place = s.standing, 0
    _energise(s, False)
    while place < 2 * standing.ties:
        number = s.tie[place % standing.ties]
        tie = s.vertex[number]
        place += 1
        if (tie.closed or place > standing.ties) and _would_feed(s, tie):
            s.live[tie.place], tie.needed, place = True, standing.stamp, 0
            _spread(s, number, False)


@inlined
def _keep_crossed(s: Supply) -> None:
    """A tie that was closed when a fault came carries it, and opens no sooner than that is isolated."""
    standing, closed = s.standing, False
    for place in range(standing.ties):
        closed |= s.vertex[s.tie[place]].closed
    standing.crossed = False
    if closed:
        _trip(s)
        for place in range(standing.ties):
            tie = s.vertex[s.tie[place]]
            if tie.closed and tie.burning == standing.stamp:
                tie.needed, standing.crossed = standing.stamp, True


@compiled
def _choose_ties(s: Supply, at_once: bool) -> None:
    """A tie is needed for what it can feed once all faults are isolated, or sooner."""
    standing, now, before = s.standing, s.books.ledger.now, s.standing.stamp
    _keep_crossed(s)
    _isolate(s, True)
    _mark_needed(s)
    if standing.quick_ties:
        _trip(s)
        _mark_needed(s)
    for place in range(standing.ties):
        tie = s.vertex[s.tie[place]]
        if tie.needed <= before:
            tie.closed, tie.closes = False, math.inf
        elif tie.closes == math.inf:
            tie.closes = now if at_once else now + tie.after


@inlined
def _close_ties(s: Supply) -> None:
    """Never onto a fault."""
    standing = s.standing
    for place in range(standing.ties):
        tie = s.vertex[s.tie[place]]
        if tie.closes > s.books.ledger.now:
            standing.graph_due = min(standing.graph_due, tie.closes)
        elif not tie.closed:
            tie.closed = True
            for link in range(tie.link, tie.link + tie.links):
                tie.closed &= s.vertex[s.link[link]].burning != standing.stamp


@compiled
def switch(s: Supply, changed: bool, planned: bool) -> None:
    """Work out what is live now that a unit has `changed`, or a time is up. Planned work is switched beforehand."""
    standing = s.standing
    standing.graph_due, standing.whole = math.inf, standing.outs == 0 and not standing.has_feeds
    if standing.whole:
        standing.stamp += 1
        for place in range(standing.ties):
            s.vertex[s.tie[place]].closed, s.vertex[s.tie[place]].closes = False, math.inf
        return
    if standing.ties > 0 and (changed or standing.quick_ties or standing.crossed):
        _choose_ties(s, planned)
    _trip(s)
    _close_ties(s)
    _energise(s, True)


@inlined
def is_live(s: Supply, number: int) -> bool:
    return s.standing.whole or s.live[s.vertex[number].place]
