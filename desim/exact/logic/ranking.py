"""The tables of minimal cut sets, and of the units that matter most."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pandas as pd

from desim.exact.graph import Unsolvable
from desim.exact.logic.cuts import CutSets
from desim.exact.logic.diagram import Diagram
from desim.exact.logic.weighing import Weighing, savings
from desim.exact.together import Together
from desim.model.fleet import Fleet
from desim.model.laws import Array

MOST_EACH, LEAST_EACH, MOST_ROWS = 200, 10, 10_000  # cut sets listed for a load, and for all
SHARED = "it shares a crew or spares, and the others' outages are left as they are"


@dataclass(frozen=True)
class Logic:
    """When a system is down, and when each of its loads is lost. The two diagrams may differ in their order."""

    of_system: Diagram
    down: int
    of_loads: Diagram
    lost: Mapping[str, int]
    describe: Callable[[int, float], str]  # what a unit's level adds to its name
    steps: int  # for each table
    stakes: Mapping[str, Array] = field(default_factory=dict)  # further columns: what each load adds while it is lost


@dataclass
class Ranking:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def ranking(logic: Logic, fleet: Fleet, time: float | None) -> Ranking:
    """In the long run, or at a time."""
    variables, found = logic.of_system.variables, Ranking()
    together = Together(variables.roles, variables.solutions)
    usages = together.long_runs() if time is None else together.at(np.array([time], float))
    weights = [role.weights(role.chances(usage.time)) for role, usage in zip(variables.roles, usages, strict=True)]
    if not all(np.isfinite(own).all() for own in weights):
        raise Unsolvable("the chances of the states cannot be followed up to this time", ("system",))
    for add, task in ((_add_cut_sets, "finding the cut sets"), (_add_importance, "ranking the units")):
        for diagram in (logic.of_system, logic.of_loads):
            diagram.allow(logic.steps, task)
        try:
            add(found, logic, fleet, weights)
        except Unsolvable as why:
            found.notes.append(f"A table is left out: {why.cause}.")
    return found


def _add_cut_sets(found: Ranking, logic: Logic, fleet: Fleet, weights: Sequence[Array]) -> None:
    sets, most = CutSets(logic.of_loads, weights), min(max(MOST_ROWS // len(logic.lost), LEAST_EACH), MOST_EACH)
    chances, rows = Weighing(logic.of_loads, list(logic.lost.values())).chances(weights)[:, 0], []
    for (load, lost), whole in zip(logic.lost.items(), chances.tolist(), strict=True):
        for chance, units in islice(sets.likeliest(lost), most):
            names = " + ".join(fleet.unit_names[unit] + logic.describe(unit, level) for unit, level in sorted(units))
            rows.append((load, names or "(none)", len(units), chance, chance / whole if whole else math.nan))
    found.tables["cut_sets"] = pd.DataFrame(rows, columns=["load", "units", "order", "probability", "share"])
    if (total := sum(map(sets.how_many, logic.lost.values()))) > len(rows):
        each = " for each load" * (len(logic.lost) > 1)
        found.notes.append(f"Of {total:,} minimal cut sets, only the likeliest {most}{each} are listed.")


def _add_importance(found: Ranking, logic: Logic, fleet: Fleet, weights: Sequence[Array]) -> None:
    variables, down = logic.of_system.variables, Weighing(logic.of_system, [logic.down]).chances(weights)[0, 0]
    saved, further = savings(logic.of_system, [logic.down], weights, np.ones((1, 1))), {}
    if logic.stakes:
        further = savings(logic.of_loads, list(logic.lost.values()), weights, np.column_stack([*logic.stakes.values()]))
    rows = []
    for unit, variable in sorted(variables.of_unit.items()):
        role, place = variables.roles[variable.part], variable.units.index(unit)
        out = weights[variable.part][[own[place] != 0 for own in role.conditions], 0].sum()
        own = saved[unit][0] if unit in saved else 0.0
        measures = (own / whole if whole else math.nan for whole in (out, down))
        note = SHARED * (sum(member.size for member in role.graph.members) > 1)
        rows.append((fleet.unit_names[unit], out, *measures, *further.get(unit, [0.0] * len(logic.stakes)), note))
    table = pd.DataFrame(rows, columns=["unit", "unavailability", "birnbaum", "criticality", *logic.stakes, "note"])
    ranks = [*reversed(list(logic.stakes)), "criticality"]
    found.tables["importance"] = table.sort_values(ranks, ascending=False, kind="stable", ignore_index=True)
