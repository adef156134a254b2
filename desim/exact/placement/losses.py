"""What single faults cost a radial network, as linear forms in the variables of a program.

An outage is cut into spells in which the same loads are dark. A spell is known by the least kind of switch that is
open (FUSE while the zone is tripped, DISCONNECTOR once the fault is isolated), and by how long the ties have had.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from desim.exact.placement.outages import Outages
from desim.exact.placement.program import NO, YES, Form, Program, combined, opposite
from desim.exact.placement.tree import COST, COUNT, ENERGY, HOURS, Tree, outages_by_name
from desim.model.grid import DISCONNECTOR, FUSE, PLAIN
from desim.model.laws import Array
from desim.model.placement import INSTALL, UPGRADE, Option, carried_out
from desim.model.quantities import YEAR
from desim.model.rules import NONE
from desim.model.scenario import Scenario

Spell = tuple[int, float]
INVESTMENT = "total.investment"
UNITS = {
    "total.cost": "per year",
    "system.cost.unsupplied": "per year",
    "system.cost.switches": "per year",
    "system.energy_not_supplied": "MWh/year",
    "system.saifi": "1/year",
    "system.saidi": "h/year",
    INVESTMENT: "",
}


class Losses:
    """`rows` holds each figure's factors on the variables of `program`. Figures that the network lacks are left out."""

    def __init__(self, scenario: Scenario, options: Sequence[Option]) -> None:
        self.options, self.program = options, Program(len(options))
        switches = [option for option in options if option.action == INSTALL]
        full = carried_out(scenario, options, switches) if switches else scenario
        self.tree = tree = Tree(full, {option.name for option in switches})
        upgraded = outages_by_name(carried_out(scenario, options, options)) if len(switches) < len(options) else {}
        tree.check_sticking([*tree.outages, *upgraded.values()])
        self._taken = {option.name: self.program.choice(number) for number, option in enumerate(options)}
        self._there = [self._taken[name] if n in tree.optional else YES for n, name in enumerate(tree.names)]
        self._absent = list(map(opposite, self._there))
        self._times = sorted({0.0, math.inf, *(tree.vertices[tie].after for tie in tree.grid.ties)})
        self._most_sticking = max(outages.sticks for outages in tree.outages)
        self._unbacked = cache(self._without_ties)
        self._terms: list[tuple[Form, Array]] = []
        self._own_costs: list[tuple[float, Form]] = []
        better = {option.name: upgraded[option.name] for option in options if option.action == UPGRADE}
        for number, (name, outages) in enumerate(zip(tree.names, tree.outages, strict=True)):
            without = Outages() if number in tree.optional else outages
            self._add(number, without, better.get(name, outages), self._taken.get(name, NO))
        self.rows = self._rows()

    def figures(self, plans: Array) -> dict[str, Array]:
        """For each of the plans, which are rows of 0 and 1."""
        matrix, batch = np.array(list(self.rows.values())), max(1, 20_000_000 // self.program.size)
        parts = [matrix @ self.program.values(plans[first : first + batch]) for first in range(0, len(plans), batch)]
        return dict(zip(self.rows, np.hstack(parts), strict=True))

    # How long

    def _spells(self, outages: Outages) -> dict[Spell, Array]:
        """The hours a year of each spell, and the outages a year that begin with it, in the order of the weights."""
        found: dict[Spell, Array] = {}
        for mode in outages.modes:
            begun = False
            for start, end in pairwise(self._times):
                tripped = mode.tripped(end) - mode.tripped(start)
                for kind, hours in ((FUSE, tripped), (DISCONNECTOR, mode.down(end) - mode.down(start) - tripped)):
                    if hours > 1e-12:
                        amounts = mode.rate * YEAR * np.array([hours, hours, hours, not begun])
                        found[kind, start], begun = found.get((kind, start), 0.0) + amounts, True
        return found

    def _add(self, number: int, without: Outages, with_it: Outages, taken: Form) -> None:
        """The faults of one vertex, as they are without its option and with it."""
        self._own_costs += [(without.cost * YEAR, opposite(taken)), (with_it.cost * YEAR, taken)]
        old, new = self._spells(without), self._spells(with_it)
        for spell in dict.fromkeys([*old, *new]):
            before, after = (amounts.get(spell, np.zeros(4)) for amounts in (old, new))
            least, dark = np.minimum(before, after), self._dark(number, spell)
            for when, amounts in ((YES, least), (opposite(taken), before - least), (taken, after - least)):
                if amounts.any():
                    self._terms += [(self.program.both(form, when), load * amounts) for form, load in dark.items()]

    # Who is dark

    def _without_ties(self, waited: float) -> list[Form]:
        """For each vertex, whether no tie at it or below it has closed."""
        tree, found = self.tree, [YES] * len(self.tree.vertices)
        for number in reversed(tree.order):
            closed = (self._absent[tie] for tie in tree.ties[number] if tree.vertices[tie].after <= waited)
            for form in (*closed, *(found[child] for child in tree.children[number])):
                found[number] = self.program.both(found[number], form)
        return found

    def _passes(self, number: int, kind: int) -> Form:
        return self._absent[number] if self.tree.vertices[number].kind >= kind else YES

    def _dark(self, fault: int, spell: Spell) -> dict[Form, Array]:
        """The weights of the loads that are dark on each condition."""
        tree, both, unbacked = self.tree, self.program.both, self._unbacked(spell[1])
        found: dict[Form, Array] = {}
        pending: list[tuple[int, Form]] = []

        def add(form: Form, load: Array) -> None:
            if form and load.any():
                found[form] = found.get(form, 0.0) + load

        if tree.vertices[fault].kind != PLAIN and spell[0] == DISCONNECTOR:  # a switch is cut out alone
            add(unbacked[fault], tree.below[fault])
            return found
        for number, came_from, reached in self._upwards(fault, spell[0]):
            add(reached, tree.own[number])
            pending += [(child, reached) for child in tree.children[number] if child != came_from]
        for number, above in pending:
            if unbacked[number] == YES or not tree.below[number].any():
                add(above, tree.below[number])
            elif dark := both(above, self.program.either(self._passes(number, spell[0]), unbacked[number])):
                add(dark, tree.own[number])
                pending += [(child, dark) for child in tree.children[number]]
        return found

    def _upwards(self, fault: int, kind: int) -> Iterator[tuple[int, int, Form]]:
        """Each vertex towards the source, the one before it, and the chance that the fault reaches it."""
        tree, program = self.tree, self.program
        number, came_from, surely, perhaps = fault, NONE, YES, YES  # `perhaps` allows for the first device sticking
        while number != NONE and perhaps:
            yield number, came_from, perhaps
            if number != fault and (passes := self._passes(number, kind)) != YES:
                sticks, beyond = tree.outages[number].sticks * (kind == FUSE), program.both(surely, passes)
                if not passes:
                    perhaps = combined((sticks, surely))
                elif perhaps == surely:
                    perhaps = combined((1 - sticks, beyond), (sticks, surely))
                else:
                    kept = combined(
                        (1, perhaps), (1, beyond), (-1, surely), (-self._most_sticking, self._there[number])
                    )
                    perhaps = program.greatest(kept, combined((1 - sticks, beyond), (sticks, surely)))
                surely = beyond
            number, came_from = tree.parent[number], number

    # The sums

    def _row(self, terms: Sequence[tuple[float, Form]]) -> Array:
        row = np.zeros(self.program.size)
        for variable, factor in combined(*terms):
            row[variable] = factor
        return row

    def _rows(self) -> dict[str, Array]:
        tree, lost = self.tree, np.zeros((self.program.size, 4))
        for form, amounts in self._terms:
            for variable, factor in form:
                lost[variable] += factor * amounts
        offered = [
            (tree.grid.network.switches[o.name].cost * YEAR, o.name) for o in self.options if o.action == INSTALL
        ]
        unpaid = [(-cost, opposite(self._taken[name])) for cost, name in offered]
        switches = self._row([(tree.grid.cost * YEAR, YES), *unpaid])
        switches[0] *= abs(switches[0]) > 1e-12 * tree.grid.cost * YEAR  # what rounding leaves of no switches
        assert tree.fleet.loads is not None
        rows = {
            "total.cost": (lost[:, COST] + switches + self._row(self._own_costs), True),
            "system.cost.unsupplied": (lost[:, COST], tree.own[:, COST].any()),
            "system.cost.switches": (switches, switches.any()),
            "system.energy_not_supplied": (lost[:, ENERGY], tree.fleet.loads.sized),
            "system.saifi": (lost[:, COUNT], tree.customers),
            "system.saidi": (lost[:, HOURS], tree.customers),
            INVESTMENT: (prices := self._row([(o.price, self._taken[o.name]) for o in self.options]), prices.any()),
        }
        return {name: row for name, (row, known) in rows.items() if known}
