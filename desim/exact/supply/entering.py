"""Entering lost supply in a sheet, whatever method found it."""

from collections.abc import Callable
from functools import cached_property

from desim.exact.graph import Unsolvable
from desim.exact.sheet import Sheet
from desim.exact.supply import supply_solver
from desim.exact.supply.interface import Parts, Solve, Sums, SupplySolver
from desim.model.laws import Array
from desim.results import books as at
from desim.results.layout import Layout
from desim.results.supply import SupplyListener
from desim.results.supply.tables import BLOCK, LOST_VALUE, YEARS

OF_SYSTEM = (at.DOWN_HOURS, at.OUTAGES, at.FAILURES, at.CAPACITY_HOURS, at.UNSERVED)


class LostSupply:
    def __init__(self, layout: Layout, parts: Parts, solve: Solve) -> None:
        self._given, places, grid = (layout, parts, solve), layout.columns, layout.fleet.grid
        listener = next(own for own in layout.listeners if isinstance(own, SupplyListener))
        self._hours = [places[name] + at.HOURS for name in listener.blocks if name != BLOCK]
        own = {places[name] + offset for name, size in listener.blocks.items() for offset in range(size)}
        self.columns = [*(places["system"] + offset for offset in OF_SYSTEM), *sorted(own - {*self._hours})]
        self._years = [places[BLOCK] + offset for offset in (YEARS, *listener.shape.rungs.values())]
        self._value, self._upkeep = places[BLOCK] + LOST_VALUE, grid.cost if grid else 0.0
        self._priced = any(point.price for point in listener.shape.loads.points)

    @cached_property
    def _found(self) -> SupplySolver | Unsolvable:
        try:
            return supply_solver(*self._given)
        except Unsolvable as why:
            return why

    @property
    def solver(self) -> SupplySolver:
        if isinstance(self._found, Unsolvable):
            raise self._found
        return self._found

    def enter(self, sheet: Sheet, hours: Array, ask: Callable[[SupplySolver], Sums]) -> None:
        sheet.sums[:, self._hours] = hours[:, None]
        sheet.sums[:, at.SPENT] += self._upkeep * hours
        sheet.lose(self._years, Unsolvable("the spread of years has no exact method", ("system",)))
        with sheet.trying(self.columns):
            found = ask(self.solver)
            sheet.sums[:, list(found.columns)] = found.values.T
            if found.errors is not None:
                sheet.slack |= zip(found.columns, found.errors.tolist(), strict=True)
            for column, why in found.gaps.items():
                sheet.lose([column], why)
        if self._priced:
            sheet.sums[:, at.SPENT] += sheet.sums[:, self._value]
            sheet.doubt([at.SPENT], sheet.slack.get(self._value, 0.0))
            if self._value in sheet.gaps:
                sheet.lose([at.SPENT], sheet.gaps[self._value])

    def add_present_cost(self, sheet: Sheet, end: float, discount: float, hours: float, coarse: bool) -> None:
        """`hours` are those up to `end`, discounted."""
        value, error = self.solver.lost_value(end, discount, coarse) if self._priced and end else (0.0, 0.0)
        sheet.sums[:, at.PRESENT] += value + self._upkeep * hours
        sheet.doubt([at.PRESENT], error)
