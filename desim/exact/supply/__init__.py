"""Lost supply, found exactly: the sums that the listener in `results/supply` adds up in a run."""

from desim.exact.supply.interface import Parts, Solve, SupplySolver
from desim.model.rules import NONE
from desim.results.layout import Layout


def supply_solver(layout: Layout, parts: Parts, solve: Solve) -> SupplySolver:
    """The one place where a method is chosen for a system with `fleet.loads`."""
    from desim.exact.supply.areas import Areas
    from desim.exact.supply.connected import Connected
    from desim.exact.supply.connection import Connection
    from desim.exact.supply.one_area import OneArea
    from desim.exact.supply.shaped import Shaped, unsteady
    from desim.exact.supply.steady import Steady

    grid, loads = layout.fleet.grid, layout.fleet.loads
    assert loads is not None
    if grid is None:
        return Shaped(layout, OneArea(layout, parts, solve))
    if grid.limited or grid.network.extra_capacity or any(point.unit != NONE for point in loads.points):
        return Shaped(layout, Areas(layout, parts, solve))
    if unsteady(loads):
        return Shaped(layout, Connected(layout, parts, solve))
    return Steady(Connection(layout, parts, solve))
