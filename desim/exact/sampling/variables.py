"""The independent variables of a system, with their exact long-run chances.

A system sees its units through *slots*, such as an area's supply, a tie or a block of the structure. Each outcome of a
variable gives some slots a share, and a slot's rule says how the shares of several variables combine.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from desim.exact import timing, ugf
from desim.exact.blocks import Rule, Share
from desim.exact.changes import Change, Changes
from desim.exact.graph import Clock, Graph, Indices, Solution, Standing, Unsolvable
from desim.exact.parts import parts_of
from desim.exact.solver import Part
from desim.model.demand import PROFILE
from desim.model.laws import Array
from desim.results import books as at
from desim.results.layout import Layout

SUM = Rule(False, 0, ())
MOST_LEVELS = 20_000  # of a capacity table, after which another is begun
UNREACHED = 1e-30  # a chance far below the finest step of a random number


def by_capacity(standing: Standing) -> tuple[int, float]:
    return int(standing.capacity > 0), standing.capacity


class Sight(NamedTuple):
    """What a unit gives to a slot: a count and MW from its standing, or the `sizes` of its states."""

    slot: int
    see: Callable[[Standing], tuple[int, float]] = by_capacity
    sizes: tuple[float, ...] = ()


Sights = Mapping[int, tuple[Sight, ...]]  # by unit


@dataclass(frozen=True, eq=False)
class Variable:
    """Its outcomes rise in capacity. It stands for so many independent `copies`."""

    chances: Array
    shares: Mapping[int, Share]  # by slot
    copies: int = 1


def solved_parts(layout: Layout, sights: Sights) -> list[tuple[Graph, Solution]]:
    """Copies that share a crew stay lumped as far as the system sees them alike."""
    apart: list[int] = []
    for entry in (entry for entry in layout.fleet.entries if entry.copies):
        usual = Counter(map(sights.get, entry.copies)).most_common(1)[0][0]
        apart += (unit for unit in entry.copies if sights.get(unit) != usual)
    seen = (own for own in parts_of(layout.fleet, apart) if any(u in sights for member in own for u in member.units))
    return [Part(members, layout).solved() for members in seen]


class _AnyChange(Changes):
    def is_harmful(self, step: Change) -> bool:
        return True


def _calendar_clocks(graph: Graph, solution: Solution, sights: Sights) -> list[Clock]:
    own = {n: [unit for unit in member.units if unit in sights] for n, member in enumerate(graph.members)}
    role = _AnyChange(graph, {n: lambda standing: standing.capacity for n, units in own.items() if units})
    if any(sight.sizes for units in own.values() for unit in units for sight in sights[unit]):
        role.moves = role.moves._replace(edge=np.arange(len(graph.source)))  # a load's steps show in no capacity
    clock = timing.calendar_clock(role, solution.long_run())
    return [clock] * (len(own[0]) if graph.copies > 1 else 1) if clock else []


def check_independent(layout: Layout, parts: Sequence[tuple[Graph, Solution]], sights: Sights) -> None:
    """What keeps to one calendar is independent at each time, but not on average over time."""
    locked = [c for graph, own in parts if not graph.is_markov for c in _calendar_clocks(graph, own, sights)]
    if len(locked) > 1:
        raise Unsolvable("this fixed time keeps several units of the system in step", locked[0].key)
    if locked and layout.fleet.loads and layout.fleet.loads.kind == PROFILE:
        raise Unsolvable("this fixed time may keep a unit in step with the load's profile", locked[0].key)


def _own_states(graph: Graph, number: int, count: int, layout: Layout) -> Indices:
    """The state of this member's one unit, in each state of the graph."""
    entry = graph.members[number].entry
    if sum(member.size for member in graph.members if member.entry is entry) > 1:
        raise Unsolvable("a load follows one of several copies that share a crew or spares", ("units", entry.name))
    first = layout.columns[entry.name] + at.HEAD
    return np.asarray(graph.rewards[:, first : first + count] @ np.arange(count)).round().astype(np.intp)


def _variable(
    graph: Graph, time: Array, seen: Sequence[tuple[Sight, ...]], rules: Sequence[Rule], layout: Layout
) -> Variable:
    """`seen` has the sights of each member."""
    followed = [(n, sight) for n, own in enumerate(seen) for sight in own if sight.sizes]
    keys = [graph.signature[:-1], *(_own_states(graph, n, len(sight.sizes), layout) for n, sight in followed)]
    kinds, kind_of = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
    slots = {slot: n for n, slot in enumerate(sorted({sight.slot for own in seen for sight in own}))}
    live = np.zeros((len(kinds), len(slots)))
    capacity = live + [np.inf if rules[slot].series else 0.0 for slot in slots]
    for row, signature in enumerate(kinds[:, 0]):
        for member, standing, count in graph.signatures[signature]:
            for slot, see, _ in (sight for sight in seen[member] if not sight.sizes):
                (flag, size), cell = see(standing), (row, slots[slot])
                live[cell] += count * flag
                capacity[cell] = min(capacity[cell], size) if rules[slot].series else capacity[cell] + count * size
    for states, (_, sight) in zip(kinds.T[1:], followed, strict=True):
        capacity[:, slots[sight.slot]] = np.take(sight.sizes, states)
    rows, row_of = np.unique(np.column_stack([capacity.sum(axis=1), capacity, live]), axis=0, return_inverse=True)
    chances = np.bincount(row_of.ravel()[kind_of.ravel()], np.maximum(time, 0))
    sizes, counts = np.split(rows[chances > 0, 1:].T.copy(), 2)
    shares = {slot: Share(counts[n].astype(np.intp), sizes[n]) for slot, n in slots.items()}
    return Variable(chances[chances > 0] / chances.sum(), shares)


def variables_of(
    layout: Layout, parts: Sequence[tuple[Graph, Solution]], sights: Sights, rules: Sequence[Rule]
) -> Iterator[Variable]:
    """One for each unit, or for units that share a crew or spares."""
    for graph, solution in parts:
        if not np.isfinite(time := solution.long_run().time.ravel()).all():
            raise Unsolvable("this unit's states have no long-run chances", ("units", graph.members[0].entry.name))
        alike = Counter([tuple(sights.get(member.units[0], ()) for member in graph.members)])
        if graph.copies > 1:
            alike = Counter((sights[unit],) for unit in graph.members[0].units if unit in sights)
        for seen, copies in alike.items():
            yield replace(_variable(graph, time, seen, rules, layout), copies=copies)


def _bare(table: ugf.Ugf) -> ugf.Ugf:
    kept = table.chances[:, 0] > UNREACHED
    return ugf.Ugf(table.live[kept], table.levels[kept], table.chances[kept])


def _terms(variable: Variable, slot: int, rule: Rule) -> list[ugf.Ugf]:
    one = ugf.Ugf(*variable.shares[slot], variable.chances[:, None])
    with suppress(Unsolvable):
        return [_bare(ugf.power(one, variable.copies, rule))]
    return [one] * variable.copies


def _tables(variables: Sequence[Variable], slot: int, rule: Rule) -> Iterator[Variable]:
    first, *terms = (term for variable in variables for term in _terms(variable, slot, rule))
    tables = [first]
    for term in terms:
        if (levels := len(tables[-1].levels)) > MOST_LEVELS or levels * len(term.levels) > ugf.MOST_PAIRS:
            tables.append(term)
        else:
            tables[-1] = _bare(ugf.combined(tables[-1], term, rule))
    for table in tables:
        yield Variable(table.chances[:, 0] / table.chances.sum(), {slot: Share(table.live, table.levels)})


def pooled(variables: Sequence[Variable], rules: Sequence[Rule]) -> Iterator[Variable]:
    """Those that give to one slot alone become its capacity table."""
    pools: dict[int, list[Variable]] = {}
    for variable in variables:
        if len(variable.shares) > 1:
            yield variable
        else:
            pools.setdefault(next(iter(variable.shares)), []).append(variable)
    for slot, own in pools.items():
        yield from own if sum(variable.copies for variable in own) == 1 else _tables(own, slot, rules[slot])
