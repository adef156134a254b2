"""How much to hasten a failure, from a rough chance of an outage once it has happened.

That chance is what the structure gives if every unit that still runs may be out, independently and as often as
on average. It only steers the effort: a poor guess widens the interval, and biases nothing.
"""

import math

from desim.model.rules import NONE
from desim.native import compiled
from desim.simulation.kernel.basics import as_bits, as_time
from desim.simulation.rare.tables import MOST_OPEN, REMEMBERED, Block, Member, Tree, Trigger
from desim.simulation.streams import nth

ROUNDING = 1 << 32  # of a float's bits, so that a remembered chance does not depend on which twin was met first


@compiled
def level_of(t: Tree, capacity: float) -> float:
    if t.setup.step == 0:
        return 1.0 if capacity > 0 else 0.0
    return min(capacity / t.setup.step, float(t.setup.top))


@compiled
def _place(t: Tree, at: int, level: float, chance: float) -> None:
    """A level between two steps is shared between them."""
    below = int(level)
    t.chances[at + below] += chance * (below + 1 - level)
    t.chances[at + min(below + 1, t.setup.top)] += chance * (level - below)


@compiled
def _clear(t: Tree, at: int, size: int) -> None:
    for index in range(at, at + size):
        t.chances[index] = 0.0


@compiled
def _leaf(t: Tree, at: int, member: Member, trigger: Trigger) -> None:
    level, spared = t.level[member.unit], 1.0
    _clear(t, at, t.setup.top + 1)
    for victim in range(trigger.victim, trigger.victim + trigger.victims):
        if t.victim[victim].unit == member.unit and t.victim[victim].level < level:
            _place(t, at, t.victim[victim].level, t.victim[victim].chance * (1 - member.out))
            spared -= t.victim[victim].chance
    spared = max(spared, 0.0) * (1 - member.out)
    t.chances[at] += member.out
    _place(t, at, min(member.part, level), spared * member.derated)
    _place(t, at, level, spared * (1 - member.derated))


@compiled
def _too_few(t: Tree, at: int, block: Block) -> float:
    """The chance that fewer members have capacity than the block needs."""
    size, spare = t.setup.top + 1, block.children - block.need
    counts, fatal = at + block.children * size, 0.0
    _clear(t, counts, spare + 1)
    t.chances[counts] = 1.0
    for child in range(block.children):
        dead = t.chances[at + child * size]
        fatal += t.chances[counts + spare] * dead
        for index in range(counts + spare, counts, -1):
            t.chances[index] += (t.chances[index - 1] - t.chances[index]) * dead
        t.chances[counts] *= 1 - dead
    return fatal


@compiled
def _combine(t: Tree, at: int, block: Block) -> None:
    """Replace the members' distributions, which start here, with the block's."""
    top, fatal = t.setup.top, _too_few(t, at, block) if block.need > 1 and not block.series else 0.0
    joint = at + block.children * (top + 1)
    for child in range(at + top + 1, joint, top + 1):
        _clear(t, joint, top + 1)
        for other in range(top + 1):
            for own in range(top + 1 if t.chances[child + other] > 0 else 0):
                level = min(own, other) if block.series else min(own + other, top)
                t.chances[joint + level] += t.chances[at + own] * t.chances[child + other]
        for level in range(top + 1):
            t.chances[at + level] = t.chances[joint + level]
    for level in range(top + 1):
        t.chances[at + level] *= 1 - fatal
    t.chances[at] += fatal


@compiled
def _chance_after(t: Tree, trigger: Trigger) -> float:
    size, at, number, chance = t.setup.top + 1, 0, 0, 0.0
    while t.block[number].children != NONE:
        block = t.block[number]
        if block.member == NONE:
            at -= block.children * size
            _combine(t, at, block)
        else:
            _leaf(t, at, t.member[block.member], trigger)
        at, number = at + size, number + 1
    for level in range(size):
        chance += t.chances[level] * ((level < t.path.load) + t.shortfall[level]) / 2
    return as_time((as_bits(chance) + ROUNDING // 2) & -ROUNDING)


@compiled
def haste_of(t: Tree, trigger: Trigger) -> float:
    """The factor on its hazard that brings the weight down to what suits the state that follows. 1 is none."""
    harms, books = False, t.world.books
    for victim in range(trigger.victim, trigger.victim + trigger.victims):
        harms |= t.victim[victim].level < t.level[t.victim[victim].unit]
    if not harms or t.path.open == MOST_OPEN or books.unit[books.ledger.units].down:
        return 1.0
    key = nth(t.path.standing ^ trigger.kind, 0)
    if trigger.process != NONE:
        key = nth(key, as_bits(t.level[trigger.who]))
    memo = t.memo[int(key) & (REMEMBERED - 1)]
    if memo.key != key:
        memo.key, memo.chance = key, _chance_after(t, trigger)
    return max(min(t.path.weight * memo.chance / t.setup.aim, trigger.most), 1.0)


@compiled
def survey(t: Tree) -> int:
    """Read the levels from the books. Returns how many units are in a planned outage."""
    path, books, planned = t.path, t.world.books, 0
    path.load = math.ceil(level_of(t, books.ledger.load) - 1e-9) if books.ledger.load >= 0 else 1
    path.standing = path.load
    for number in range(t.setup.members):
        member = t.member[number]
        account = books.unit[member.unit]
        t.level[member.unit] = level_of(t, account.capacity)
        path.standing += nth(member.kind, as_bits(t.level[member.unit]))
        planned += account.down and not account.faulty
    return planned
