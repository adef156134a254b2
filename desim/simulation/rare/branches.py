"""A tree of histories: an ordinary one as the trunk, and branches in which a failure is made to happen.

While a clock with hazard h runs, branches leave the history as a Poisson process of rate (f - 1) h, where f is the
clock's *haste*. In each, that clock rings at once. With the failure that comes by itself, the tree then holds f times
as many as it should, so a history's weight is divided by f for as long as that failure is *open*, whether it was
forced or not. When a forced failure closes, its branch ends. Branches have branches of their own.

At any time, the shares of "by itself" and "forced" add up to 1 for each open failure. So every weighted sum has the
mean that it has in plain histories, provided that f and the closing depend only on the past. They must never
look at the times that the kernel has drawn in advance.

The kernel and the books are those of an ordinary run, called by address, one instant at a time.
"""

import math

from desim.model.rules import NONE
from desim.native import call, compiled
from desim.results import books, rows
from desim.simulation.history import FILED, GOING, STOPPED
from desim.simulation.kernel.basics import as_time
from desim.simulation.rare import tables
from desim.simulation.rare.clocks import age_now, age_of_hazard, hazard_by, redraw_work, ring, rings_at
from desim.simulation.rare.importance import haste_of, survey
from desim.simulation.rare.tables import OVERRUN, WIDTH, Tree, Trigger
from desim.simulation.streams import nth, stream_key, uniform


@compiled
def _copy(t: Tree, saving: bool) -> None:
    for number in range(t.setup.regions):
        region = t.region[number]
        copy = region.copies + t.setup.depth * region.size
        call(t.setup.memmove, copy if saving else region.live, region.live if saving else copy, region.size)


@compiled
def _next_branch(t: Tree, due: float) -> float:
    """The time of another branch of `path.trigger`, or of a later trigger, before the next event. Negative if none."""
    path, laws, hours = t.path, t.world.laws, min(due, t.setup.horizon) - t.path.now
    while path.trigger < t.setup.triggers:
        trigger = t.trigger[path.trigger]
        age = age_now(t, trigger)
        haste = haste_of(t, trigger) if age >= 0 else 1.0
        if age >= 0 and rings_at(t, trigger, due):
            path.rings, path.haste = path.trigger, haste
        if haste > 1:
            path.drawn += 1
            path.covered -= math.log(uniform(path.key, path.drawn)) / (haste - 1)
            before = hazard_by(laws, trigger.law, age)
            if path.covered < hazard_by(laws, trigger.law, age + hours) - before:
                wait = age_of_hazard(laws, trigger.law, before + path.covered, age, age + hours) - age
                return path.now + min(max(wait, 0.0), hours)
        path.trigger, path.covered = path.trigger + 1, 0.0
    return -1.0


@compiled
def _branch_off(t: Tree, time: float) -> None:
    """A clock that already runs may keep its time, which has the right law in both. New draws are the branch's own.

    So is the rest of any work in hand: otherwise one long repair would both breed many branches and prolong them all.
    """
    w, path = t.world, t.path
    for number in range(w.clock.streams):
        w.stream[number].ready = 0  # the branch writes over what was drawn ahead
    _copy(t, True)
    t.setup.depth += 1
    path.key, path.drawn = nth(path.key, -path.drawn), 0
    for number in range(w.clock.streams):
        w.stream[number].key = nth(w.stream[number].key ^ path.key, 0)
    for number in range(t.setup.members):
        path.drawn += 1
        redraw_work(t, t.member[number].unit, time, uniform(path.key, path.drawn))
    path.rings, path.haste = path.trigger, haste_of(t, t.trigger[path.trigger])
    ring(t, t.trigger[path.trigger], time)


@compiled
def _levels(t: Tree, trigger: Trigger) -> float:
    total = 0.0
    for victim in range(trigger.victim, trigger.victim + trigger.victims):
        total += t.level[t.victim[victim].unit]
    return total


@compiled
def _open(t: Tree, time: float, forced: bool) -> None:
    path, trigger = t.path, t.trigger[t.path.rings]
    if trigger.process == NONE:
        t.struck[trigger.who] = time
    if path.haste > 1:
        failure = t.failure[path.open]
        failure.trigger, failure.forced, failure.haste = path.rings, forced, path.haste
        failure.levels = _levels(t, trigger)
        path.open, path.weight = path.open + 1, path.weight / path.haste


@compiled
def _close(t: Tree) -> bool:
    """Returns whether the branch ends."""
    path, kept, ends = t.path, 0, False
    path.weight = 1.0
    for number in range(path.open):
        failure = t.failure[number]
        if _levels(t, t.trigger[failure.trigger]) >= failure.levels:
            ends |= failure.forced
            continue
        path.weight /= failure.haste
        if kept < number:
            other = t.failure[kept]
            other.trigger, other.forced = failure.trigger, failure.forced
            other.haste, other.levels = failure.haste, failure.levels
        kept += 1
    path.open = kept
    return ends


@compiled
def _pass_time(t: Tree, time: float) -> None:
    path, ledger = t.path, t.world.books.ledger
    system, hours = t.world.books.unit[ledger.units], path.weight * (time - path.now)
    if system.down and time > ledger.warmup:
        down = path.weight * (time - max(path.now, ledger.warmup))
        t.sheets[t.setup.sheet + tables.DOWN_HOURS] += down
        t.sheets[t.setup.sheet + tables.UNSERVED] += down * max(ledger.load - system.capacity, 0.0)
    t.load_hours[path.load] += hours
    for number in range(t.setup.members):
        member = t.member[number]
        level = t.level[member.unit]
        if level == 0:
            member.out_hours += hours
        elif level < member.full:
            member.derated_hours += hours
            member.level_hours += hours * level
    for number in range(path.open):
        t.trigger[t.failure[number].trigger].open_hours += hours


@compiled
def _see(t: Tree, number: int) -> None:
    witness = t.witness[number]
    witness.times += 1
    witness.replications += witness.last != t.setup.replication + 1
    witness.last = t.setup.replication + 1


@compiled
def _see_rows(t: Tree) -> None:
    w = t.world
    for index in range(w.clock.emitted):
        row = w.books.inbox[index]
        if row.kind <= rows.RESULT:
            _see(t, t.witnesses[row.who] + row.item)
        elif row.kind == rows.FINISH:
            _see(t, t.witnesses[row.who] + w.unit[row.who].state_count + row.item)
        elif row.kind == rows.SPARE_ISSUED and row.value > 0:
            _see(t, t.setup.pools + w.job[w.unit[row.who].jobs + row.item].pool - w.clock.crews)
        elif row.kind == rows.COMMON_CAUSE:
            _see(t, t.setup.causes + row.who - w.clock.units - 1 - w.clock.pools)


@compiled
def _live_through(t: Tree, time: float) -> int:
    """Everything that happens at this instant."""
    path, b = t.path, t.world.books
    ledger, status, more = b.ledger, GOING, True
    column = b.unit[ledger.units].column
    b.sums[column + books.OUTAGES] = b.sums[column + books.FAILURES] = 0.0
    ledger.until = time
    while more and status == GOING:
        ledger.logged = 0
        status = call(t.setup.simulate, t.setup.world, t.setup.replication, 0)
        more = t.world.clock.emitted >= ledger.wanted
        _see_rows(t)
    if time > ledger.warmup or ledger.warmup == 0:
        t.sheets[t.setup.sheet + tables.OUTAGES] += path.weight * b.sums[column + books.OUTAGES]
        t.sheets[t.setup.sheet + tables.FAILURES] += path.weight * b.sums[column + books.FAILURES]
    if survey(t) > 1:
        _see(t, t.setup.overlap)
    path.now, path.trigger, path.covered, path.rings = time, 0, 0.0, NONE
    return status


@compiled
def _plant(t: Tree) -> int:
    w, path, setup = t.world, t.path, t.setup
    w.signal.stop = True  # so that the kernel only opens the books and winds its clocks
    call(setup.simulate, setup.world, setup.replication, 1)
    w.signal.stop = False
    w.books.ledger.checkpoint = math.inf  # the books keep neither curves nor the warmup
    setup.depth = path.open = path.drawn = 0
    path.key, path.weight = stream_key(w.clock.seed, setup.replication, 0, 0), 1.0
    for cause in range(w.clock.causes):
        t.struck[cause] = 0.0
    return _live_through(t, 0.0)


@compiled
def _grow(t: Tree) -> int:
    setup, status = t.setup, _plant(t)
    while status == GOING:
        time = as_time(t.world.agenda[1].time)
        forced = _next_branch(t, time)
        if forced >= 0:
            _branch_off(t, forced)
            time = forced
        else:
            _pass_time(t, min(time, setup.horizon))
        ends = time > setup.horizon
        if not ends:
            if t.path.rings != NONE:
                _open(t, time, forced >= 0)
            status = _live_through(t, time)
            ends = _close(t) and status == GOING
        setup.trunk_steps += setup.depth == 0
        setup.branch_steps += setup.depth > 0
        if t.signal.stop or setup.branch_steps > setup.allowance:
            return STOPPED if t.signal.stop else OVERRUN
        if ends and setup.depth == 0:
            return FILED
        if ends:
            setup.depth -= 1
            _copy(t, False)
    return status


@compiled
def grow(t: Tree, first: int, count: int) -> int:
    """Fill a sheet for each of `count` replications."""
    for sheet in range(count):
        t.setup.replication, t.setup.sheet = first + sheet, sheet * WIDTH
        status = _grow(t)
        if status != FILED:
            return status
    return FILED
