"""Lost supply, found exactly: the sums that the listener in `results/supply` adds up in a run."""

from desim.exact.graph import Unsolvable
from desim.exact.supply.interface import Parts, Solve, SupplySolver
from desim.model.demand import CONSTANT
from desim.model.rules import NONE
from desim.results.books import Layout


def supply_solver(layout: Layout, parts: Parts, solve: Solve) -> SupplySolver:
    """The one place where a method is chosen for a system with `fleet.loads`."""
    from desim.exact.supply.connection import Connection
    from desim.exact.supply.steady import Steady

    grid, loads = layout.fleet.grid, layout.fleet.loads
    assert loads is not None
    for point in loads.points:
        demand = point.demand
        if demand and (point.kind != CONSTANT or point.unit != NONE or demand.growth or demand.uncertainty):
            raise Unsolvable("a load that varies has no exact method", point.key)
    if grid is None:
        raise Unsolvable("a structure with a shaped or priced load has no exact method", ("system", "demand"))
    if grid.network.extra_capacity:
        raise Unsolvable("extra capacity has no exact method", ("system", "network", "extra_capacity"))
    if grid.limited:
        raise Unsolvable("a network whose capacities limit its loads has no exact method", ("system", "network"))
    return Steady(Connection(layout, parts, solve))
