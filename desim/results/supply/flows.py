"""What each load lacks: a maximum flow in which each takes its own vertex's supply first, and then the rest in turn."""

from desim.model.grid import TIE
from desim.model.rules import NONE
from desim.model.system import SERVED
from desim.native import compiled, inlined
from desim.results.supply.switching import is_live
from desim.results.supply.tables import PEAK, Load, Supply

ROUNDING = 1e-12  # of all the loads together


@inlined
def _is_moved(s: Supply, load: Load) -> bool:
    moved = False
    for mover in range(load.mover, load.mover + load.movers):
        unit = s.books.unit[s.mover[mover]]
        moved |= unit.down and not unit.faulty and not s.standing.pretends
    return moved


@inlined
def _wanted(s: Supply, load: Load, case: int, scale: float) -> float:
    if load.varies:
        return load.factor * (scale * load.peak if case == PEAK else s.megawatts[load.size + case])
    state = 0 if load.unit == NONE else s.books.stay[s.books.unit[load.unit].process].state
    return load.factor * s.megawatts[load.size + state]


@compiled
def _search(s: Supply, least: float) -> None:
    """The shortest paths from all that has supply to spare."""
    standing, size, place = s.standing, 0, 0
    standing.search += 1
    for number in range(standing.vertices):
        if s.vertex[number].spare > least:
            s.node[2 * number].seen, s.node[2 * number].via, s.queue[size] = standing.search, NONE, 2 * number
            size += 1
    while place < size:
        node = s.node[s.queue[place]]
        place += 1
        for arc in range(node.arc, node.arc + node.arcs):
            other = s.node[s.arc[arc].to]
            if s.arc[arc].left > least and other.seen != standing.search:
                other.seen, other.via, s.queue[size] = standing.search, arc, s.arc[arc].to
                size += 1


@compiled
def _augment(s: Supply, load: Load, least: float) -> bool:
    """Send what its path can carry. Returns whether that was anything."""
    amount, node = load.missing, 2 * load.vertex + 1
    while s.node[node].via != NONE:
        arc = s.arc[s.node[node].via]
        amount, node = min(amount, arc.left), s.arc[arc.back].to
    root = s.vertex[node >> 1]
    amount, node = min(amount, root.spare), 2 * load.vertex + 1
    if amount <= least:
        return False
    while s.node[node].via != NONE:
        arc = s.arc[s.node[node].via]
        arc.left -= amount
        s.arc[arc.back].left += amount
        node = s.arc[arc.back].to
    root.spare -= amount
    load.missing -= amount
    return True


@compiled
def _flow(s: Supply, least: float, extra_at: int, extra: float) -> None:
    standing = s.standing
    for arc in range(standing.arcs):
        s.arc[arc].left = s.arc[arc].full
    for number in range(standing.vertices):
        vertex = s.vertex[number]
        passable = vertex.dead != standing.stamp and (vertex.kind != TIE or vertex.closed)
        s.arc[vertex.arc].left = vertex.capacity if passable else 0.0
        vertex.spare = vertex.supply + (extra if number == extra_at else 0.0)
    for number in range(standing.loads):
        load = s.load[number]
        vertex = s.vertex[load.vertex]
        through = s.arc[vertex.arc]
        own = min(load.missing, vertex.spare, through.left)
        load.missing, vertex.spare, through.left = load.missing - own, vertex.spare - own, through.left - own
        s.arc[through.back].left += own
    searched = False
    for number in range(standing.loads):
        load = s.load[number]
        # A flow never brings more within reach, so an old search is good until one of its paths is full.
        while load.missing > least and (not searched or s.node[2 * load.vertex + 1].seen == standing.search):
            if not (searched and _augment(s, load, least)):
                _search(s, least)
                searched = True


@compiled
def serve(s: Supply, case: int, scale: float, extra_at: int, extra: float) -> None:
    """Set each load's `missing` MW and whether it is `cut`, and their sums, with `extra` MW at one vertex."""
    standing, total = s.standing, 0.0
    if standing.vertices == 0:
        load, capacity = s.load[0], s.books.unit[s.books.ledger.units].capacity
        total = _wanted(s, load, case, scale)
        load.cut = capacity < total * SERVED
        load.missing = standing.missing = total - capacity if load.cut else 0.0
        standing.cut = load.cut
        return
    for number in range(standing.loads):
        load = s.load[number]
        moved = _is_moved(s, load)
        load.cut = not (moved or is_live(s, load.vertex))
        load.missing = _wanted(s, load, case, scale) if load.cut or (standing.limited and not moved) else 0.0
        load.cut &= not (standing.limited and load.missing > 0)  # the flow will tell
        total += load.missing
    if standing.limited:
        _flow(s, total * ROUNDING / 8, extra_at, extra)
    missing, cut = 0.0, 0
    for number in range(standing.loads):
        load = s.load[number]
        load.cut |= load.missing > total * ROUNDING
        load.missing *= load.cut
        missing, cut = missing + load.missing, cut + load.cut
    standing.missing, standing.cut = missing, cut
