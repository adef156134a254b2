"""A structure of blocks with a constant demand, or none, as a diagram."""

from collections.abc import Callable, Sequence
from functools import cache

from desim.exact.changes import Seen
from desim.exact.graph import Graph, Solution, Unsolvable
from desim.exact.logic.diagram import FALSE, Diagram
from desim.exact.logic.ranking import Logic
from desim.exact.logic.variables import Variables
from desim.model.fleet import Fleet
from desim.model.system import SERVED, Node

MOST_UNITS, MOST_COUPLED, MOST_STEPS = 200, 4, 30_000  # these tables come unasked, so they must cost little


def logic_of(fleet: Fleet, parts: Callable[[int], Sequence[tuple[Graph, Solution]]]) -> Logic:
    """Capacity beyond the demand is of no use. Without a demand, any capacity counts as 1, and 1 is needed."""
    assert fleet.structure is not None
    if len(fleet.system_units) > MOST_UNITS:
        raise Unsolvable(f"the structure has over {MOST_UNITS} units, which is the limit")
    sized, needed = fleet.peak_demand is not None, 1.0 if fleet.peak_demand is None else fleet.peak_demand

    def useful(capacity: float) -> float:
        return min(capacity, needed) if sized else float(capacity > 0)

    @cache
    def seen_by(best: float) -> Seen:
        return lambda standing: useful(standing.capacity) - best

    best = {unit: useful(fleet.entry_of[unit].reach.capacities[1]) for unit in fleet.system_units}
    variables = Variables(parts(MOST_COUPLED), {unit: seen_by(own) for unit, own in best.items()}, True)
    diagram = Diagram(variables, variables.in_order(list(fleet.structure.units())))
    diagram.allow(MOST_STEPS, "the structure")

    def capacity(item: Node | int) -> int:
        if isinstance(item, int):
            return diagram.of_unit(item, lambda level: best[item] + level)
        members = list(map(capacity, item.members))
        if item.series:
            return diagram.least(members)
        live = diagram.total((diagram.reaches(member, 1e-300) for member in members), item.need)
        return diagram.choose(diagram.reaches(live, item.need), diagram.total(members, needed), FALSE)

    def describe(unit: int, level: float) -> str:
        return f" (at {best[unit] + level:g} MW)" * (best[unit] + level > 0)

    down = diagram.negated(diagram.reaches(capacity(fleet.structure), needed * SERVED))
    return Logic(diagram, down, diagram, {"system": down}, describe, MOST_STEPS)
