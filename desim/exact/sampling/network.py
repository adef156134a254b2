"""The judge of a network."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from desim.exact.blocks import Rule
from desim.exact.graph import Graph, Indices, Solution, Standing, Unsolvable
from desim.exact.logic.variables import Variables
from desim.exact.sampling.judges import Losses, States
from desim.exact.sampling.serving import SEIZES, TRIPS, Hand, Mover, Seat, judge
from desim.exact.sampling.variables import SUM, Sight
from desim.exact.supply.outages import SEIZED, TRIPPING, View, check_faults_end, views_of
from desim.model.grid import KEY, TIE
from desim.model.laws import Array
from desim.model.rules import NONE
from desim.native import Library, copied
from desim.native.tables import dtype_of
from desim.results.books import Books
from desim.results.layout import Layout
from desim.results.supply.building import Shape, tables_of
from desim.results.supply.tables import Supply

_native = Library(judge)


@dataclass(frozen=True)
class _AsVertex:
    view: View
    rating: float

    def __call__(self, standing: Standing) -> tuple[int, float]:
        conducts = standing.unseen and self.view.switch
        return {TRIPPING: TRIPS, SEIZED: SEIZES}.get(
            self.view(standing), 0
        ), self.rating if conducts else standing.capacity


def _as_mover(standing: Standing) -> tuple[int, float]:
    return int(standing.planned), 0.0


def _supply(layout: Layout) -> Supply:
    """A run's tables, in which each load is 1 MW times its factor. Of the books, only who is down is ever read."""
    tables = copied(tables_of(layout, Shape(layout.fleet, False)))
    tables["load"]["varies"], tables["load"]["unit"], tables["megawatts"][:] = False, NONE, 1.0
    rows = {name: layout.fleet.size if name == "unit" else 1 for name in Books.fields}
    books = Books(**{name: np.zeros(rows[name], dtype_of(kind)) for name, kind in Books.fields.items()})
    return Supply(books=books, **tables)


class Network:
    """A `Judge` with a slot for each vertex's supply, for its own unit, and for each unit that moves a load."""

    def __init__(self, layout: Layout) -> None:
        fleet, grid, loads = layout.fleet, layout.fleet.grid, layout.fleet.loads
        assert grid is not None
        assert loads is not None
        self._views = views = views_of(fleet, grid)
        self._supply = _supply(layout)
        if self._supply["standing"]["limited"][0] and len(grid.ties) > 1:
            cause = "which of several normally open ties is closed depends on the past, and capacities make that matter"
            raise Unsolvable(cause, (*KEY, "switches"))
        self.rules: list[Rule] = []
        self.sights: dict[int, tuple[Sight, ...]] = {}
        seats = []
        for vertex in grid.vertices:
            own = [vertex.unit] * (vertex.unit != NONE)
            seen = [_AsVertex(views[unit], fleet.entry_of[unit].reach.capacities[1]) for unit in own]
            seats.append({"supply": self._slot(vertex.feeds), "own": self._slot(own, *seen)})
        movers = [{"unit": unit, "slot": self._slot([unit], _as_mover)} for unit in views if views[unit].mover]
        self._seats, self._movers = Seat.table(seats), Mover.table(movers)
        telling = [views[v.unit] if v.unit != NONE else View() for v in grid.vertices]
        coded = [seat["own"] for seat, v in zip(seats, telling, strict=True) if v.held or v.timed or v.seizes]
        self.counting = {*coded, *(mover["slot"] for mover in movers)}
        self._at = np.array([point.vertex for point in loads.points])
        hosts = [grid.vertices[number] for number in self._at]
        self._stands_alone = (
            not grid.protected
            and not any(view.held for view in views.values())
            and all(host.feeds and host.unit == NONE and host.kind != TIE for host in hosts)
        )

    def _slot(self, units: Sequence[int], *see: Any) -> int:
        if not units:
            return NONE
        for unit in units:
            self.sights[unit] = (*self.sights.get(unit, ()), Sight(len(self.rules), *see))
        self.rules.append(SUM)
        return len(self.rules) - 1

    def check(self, parts: Sequence[tuple[Graph, Solution]]) -> None:
        timed = {unit: view for unit, view in self._views.items() if view.timed}
        own = [part for part in parts if any(unit in timed for member in part[0].members for unit in member.units)]
        if own:
            check_faults_end(Variables(own, timed, False), timed)

    def _doubtful(self, states: States, wanted: Array) -> Indices:
        """Without those in which each area has more than it needs, where nothing else can cut an area off."""
        doubtful = np.full(len(wanted), not self._stands_alone)
        for vertex in np.unique(self._at) if self._stands_alone else ():
            doubtful |= states.capacity[self._seats["supply"][vertex]] <= wanted[:, self._at == vertex].sum(axis=1)
        return doubtful.nonzero()[0]

    def losses(self, states: States, wanted: Array | None, gains: bool) -> Losses:
        assert wanted is not None
        doubtful, tried = self._doubtful(states, wanted), len(self._supply["gain"]) * gains
        loads, extras = (len(doubtful), len(self._at)), (len(doubtful), tried)
        found = Losses(np.empty(loads, bool), np.empty(loads), np.empty(extras, bool), np.empty(extras))
        given = {"supply": self._supply, "seat": self._seats, "mover": self._movers, "wanted": wanted}
        hand = Hand(**given, **states._asdict(), doubtful=doubtful, **found._asdict())
        count = _native(judge)(hand, len(wanted), len(doubtful), len(self._movers), tried)
        return Losses._make(table[:count] for table in found)
