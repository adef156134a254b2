"""The verb `solve`."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from desim.exact.figures import Figures
from desim.exact.graph import Unsolvable
from desim.exact.sheet import Sheet
from desim.exact.solver import Solver
from desim.files.scenarios import Location, as_scenario
from desim.model.faults import Fault, refuse
from desim.model.quantities import duration, spell
from desim.model.scenario import Scenario
from desim.model.spec import collecting, raise_any
from desim.results.result import Result
from desim.results.table import Estimate, no_curves, table_of
from desim.studies.shortcuts import with_shortcuts

OF_A_PERIOD = ("mean_down_time", "mean_wait", "fill_rate")


def _long_run(solver: Solver, figures: Figures) -> Iterator[Estimate]:
    scenario = solver.scenario

    def sheets(coarse: bool) -> Sheet:
        solver.add_mttff(sheet := solver.long_run(coarse), coarse)
        if scenario.discount_rate:
            solver.add_present_cost(sheet, scenario.horizon, coarse)
        return sheet

    for row in figures.estimates(sheets, "it has no long-run value"):
        if row.metric == "failure_probability" or (row.metric == "present_cost" and not scenario.discount_rate):
            row = Estimate(row.subject, row.metric, math.nan, row.unit, math.nan, note="it needs --over-horizon")
        yield row


def _over_horizon(solver: Solver, figures: Figures) -> Iterator[Estimate]:
    def sheets(coarse: bool) -> Sheet:
        solver.add_mttff(sheet := solver.over_horizon(coarse), coarse)
        solver.add_present_cost(sheet, solver.scenario.horizon, coarse)
        solver.add_failure_chances(sheet, np.array([solver.scenario.horizon]), coarse)
        return sheet

    return figures.estimates(
        sheets, "fixed times make it jump too often, or in several units at once, for an exact value"
    )


def _at(solver: Solver, figures: Figures, time: float) -> Iterator[Estimate]:
    def sheets(coarse: bool) -> Sheet:
        solver.add_mttff(sheet := solver.at(np.array([time]), coarse), coarse)
        solver.add_present_cost(sheet, time, coarse)
        solver.add_failure_chances(sheet, np.array([time]), coarse)
        return sheet

    for row in figures.estimates(sheets, "fixed times make this jump, so it has no value at this time"):
        if row.metric == "failure_probability":
            yield replace(row, metric="reliability", value=1 - row.value, low=1 - row.high, high=1 - row.low)
        if row.metric not in OF_A_PERIOD:
            yield row


def _capacity(solver: Solver, time: float | None) -> dict[str, pd.DataFrame]:
    with suppress(Unsolvable):
        if solver.fleet.structure and math.isfinite(solver.fleet.capacity_bound(True)):
            levels, chances = solver.system().distribution(time)
            return {"capacity": pd.DataFrame({"capacity": levels, "probability": chances})}
    return {}


def _with_ranking(result: Result, solver: Solver, time: float | None) -> Result:
    """Cut sets and importance, where the system has an availability and is more than one unit."""
    from desim.exact.logic import ranking, structure

    fleet = solver.fleet
    if not (fleet.grid or len(fleet.system_units) > 1) or fleet.demand_unit is not None:
        return result
    if math.isnan((available := result.estimate("system", "availability")).value):
        return result
    try:
        logic = solver.supply.solver.logic() if solver.supply else structure.logic_of(fleet, solver.system_parts)
        found = ranking.ranking(logic, fleet, time)
    except Unsolvable as why:
        found = ranking.Ranking(notes=[f"There are no cut sets or importances: {why.cause}."])
    if available.stderr and found.tables:
        found.notes.append("These tables are numerical, like the system's availability.")
    told = {"ranking_notes": found.notes} if found.notes else {}
    return replace(result, about={**result.about, **told}, extra={**result.extra, **found.tables})


def _method(solver: Solver) -> str:
    methods = [part.solved_so_far[0][1].method for part in solver.parts if part.solved_so_far]
    with suppress(Unsolvable):
        methods += [solver.whole().method] if solver.fleet.system and len(solver.fleet.system_units) > 1 else []
    return ", ".join(dict.fromkeys(methods)) or "the rules alone"


def solve(
    scenario: Scenario | Location,
    *,
    at: str | None = None,
    over_horizon: bool = False,
    curves: bool = False,
    shortcuts: bool = False,
) -> Result:
    """Exact long-run values and MTTFF; or the values `at` a time; or `over_horizon`, the averages that `run` estimates.

    A metric with no exact method is NaN, and its note says what stands in the way. If that holds for all, this raises
    `InputError`. `curves` adds the curves over the horizon, as `over_horizon` does. `shortcuts` is as in `run`.
    Except over the horizon, a system also gets the tables `cut_sets` and `importance`.
    """
    faults: list[Fault] = []
    with collecting(faults, "at"):
        time = None if at is None else duration(at)
    raise_any(faults)
    if time is not None and over_horizon:
        raise refuse("--at and --over-horizon ask different questions", "Give one of them.")
    result, solver = _solved(as_scenario(scenario), at, time, over_horizon, curves)
    if not over_horizon:
        result = _with_ranking(replace(result, extra=_capacity(solver, time)), solver, time)
    return with_shortcuts(result, at) if shortcuts else result


def figures_of(scenario: Scenario, *, over_horizon: bool) -> Result:
    """`solve` without its further tables, for the studies that ask many times."""
    return _solved(scenario, None, None, over_horizon, False)[0]


def _solved(
    scenario: Scenario, at: str | None, time: float | None, over_horizon: bool, curves: bool
) -> tuple[Result, Solver]:
    try:
        solver = Solver(scenario)
        figures = Figures(solver)
        if time is not None:
            question, rows = f"at {at if isinstance(at, str) else spell(time)}", list(_at(solver, figures, time))
        elif over_horizon:
            question, rows = "over the horizon", list(_over_horizon(solver, figures))
        else:
            question, rows = "long run", list(_long_run(solver, figures))
        if figures.obstacles and not solver.solved and not scenario.stations:
            raise figures.obstacles[0]
    except Unsolvable as why:
        raise why.located(scenario.source) from None
    states = max((graph.size for graph, _ in solver.solved), default=0)
    about: dict[str, Any] = {"command": "solve", "method": _method(solver), "states": states, "question": question}
    drawn = figures.curves() if curves or over_horizon else no_curves()
    return Result(scenario, table_of(rows), drawn, about), solver
