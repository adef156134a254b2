"""The verb `effects`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from desim.exact.effects import classes
from desim.exact.effects.modes import PLANNED, Modes
from desim.exact.effects.scheme import Scheme
from desim.exact.effects.single import Event, events
from desim.exact.explore import scarce_crews
from desim.exact.graph import Unsolvable
from desim.files.scenarios import Location, as_scenario
from desim.model.demand import LEVELS
from desim.model.faults import Fault, refuse
from desim.model.loads import Point
from desim.model.quantities import YEAR
from desim.model.rules import NONE
from desim.model.scenario import Scenario
from desim.results.result import Result
from desim.results.table import Estimate, no_curves, table_of
from desim.studies.lone_unit import LoneUnits

MOST_PAIRED = 100  # units
MOST_NAMED = 5
OFTEN_OUT = 0.02  # of the time
FIRST, SECOND = "first-order approximation", "second-order approximation"
SIMULATED = "it rests on simulated rates, whose errors are given with the cautions"
EFFECT_COLUMNS = ("unit", "mode", "cause", "stuck", "rate", "trips", "effect", "hours", "loads", "note")
CLASS_COLUMNS = ("lost", "class", "probability", "frequency", "hours", "note")
METHOD = (
    "These are approximations. They take one failure at a time, at each unit’s long-run rate and with every time at "
    "its mean. 'desim run' differs because it lets outages overlap, draws the times, and starts from the units’ "
    "present state."
)


def _effect_rows(event: Event, scenario: Scenario, scheme: Scheme) -> Iterator[tuple[Any, ...]]:
    """One for each group of loads that fare alike."""
    names, mode = scenario.fleet.unit_names, event.mode
    kind = mode.kind + {0: "", 1: ", one stuck"}.get(len(event.stuck), ", several stuck")
    stuck = ", ".join(names[own.unit] for own in event.stuck)
    opened = ", ".join(scheme.grid.vertices[number].name for number in sorted(event.opened))
    head = (names[mode.unit], kind, mode.cause, stuck, event.rate * YEAR, opened)
    for repaired in (True, False):
        own = event.cut & (event.repaired == repaired)
        effect = "until switched" if not repaired else "until done" if mode.kind == PLANNED else "until repaired"
        for hours in np.unique(event.hours[own])[::-1].tolist():
            loads = (scheme.points[n].name for n in (own & (event.hours == hours)).nonzero()[0].tolist())
            yield *head, effect, hours, ", ".join(loads), FIRST
    if not event.cut.any():
        yield *head, "none", 0.0, "", FIRST


def _class_rows(sums: dict[tuple[int, str], tuple[float, float]], paired: bool) -> Iterator[tuple[Any, ...]]:
    for lost, keys in groupby(sums, key=lambda key: key[0]):
        own = {name: sums[lost, name] for _, name in keys}
        own["total"] = sum(chance for chance, _ in own.values()), sum(rate for _, rate in own.values())
        for name, (chance, rate) in own.items():
            note = FIRST if name in ("R", "S", "false") else SECOND
            note += "; without pairs of units" * (name == "total" and not paired)
            yield lost, name, chance, rate * YEAR, chance / rate, note


def _mean_demand(point: Point) -> float:
    if point.demand is None or point.unit != NONE:
        return math.nan
    return float(np.average(point.megawatts, weights=point.demand.chances if point.kind == LEVELS else None))


def _row(subject: str, metric: str, value: float, unit: str, remark: str = "") -> Estimate:
    return Estimate(subject, metric, float(value), unit, math.nan, note="; ".join(filter(None, [FIRST, remark])))


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.nan


def _sums(found: Sequence[Event], points: Sequence[Point]) -> Iterator[Estimate]:
    outages, failures, hours, full_hours = np.zeros((4, len(points)))
    for event in found:
        outages += event.rate * YEAR * event.cut
        failures += event.rate * YEAR * event.cut * (event.mode.kind != PLANNED)
        hours += event.rate * YEAR * event.hours
        full_hours += event.rate * YEAR * event.full_hours
    energy, sized = full_hours * list(map(_mean_demand, points)), points[0].demand is not None
    prices = np.array([point.price for point in points])
    counts = np.array([point.weight for point in points], float)
    alike = "each load point counts as one customer" * (points[0].customers is None)
    size = "at the first year’s demand" * any(point.demand and point.demand.growth for point in points)
    size = "a load that follows a unit has no mean demand here" if np.isnan(energy).any() else size
    saifi, saidi = (_ratio(own @ counts, counts.sum()) for own in (outages, hours))
    yield _row("system", "saifi", saifi, "1/year", alike)
    yield _row("system", "saidi", saidi, "h/year", alike)
    yield _row("system", "caidi", _ratio(saidi, saifi), "h", alike)
    yield _row("system", "asai", 1 - saidi / YEAR if saidi <= YEAR else math.nan, "", alike)
    yield from [_row("system", "energy_not_supplied", energy.sum(), "MWh/year", size)] * sized
    yield from [_row("system", "cost.unsupplied", energy @ prices, "per year", size)] * bool(prices.any())
    for n, name in enumerate(point.name for point in points):
        yield _row(name, "outage_frequency", outages[n], "1/year")
        yield _row(name, "failure_frequency", failures[n], "1/year")
        yield _row(name, "mean_down_time", _ratio(hours[n], outages[n]), "h")
        yield _row(name, "lole", hours[n], "h/year")
        yield from [_row(name, "energy_not_supplied", energy[n], "MWh/year", size)] * sized
        yield from [_row(name, "cost", energy[n] * prices[n], "per year", size)] * bool(prices[n])


def _named(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_NAMED]) + f" and {len(names) - MOST_NAMED:,} more" * (len(names) > MOST_NAMED)


def _cautions(scenario: Scenario, modes: Modes, found: Sequence[Event], points: Sequence[Point]) -> Iterator[str]:
    fleet, shares, cut = scenario.fleet, dict[int, float](), np.zeros(len(points), bool)
    for event in (event for event in found if event.mode.kind != PLANNED):
        cut |= event.cut
    if safe := [point.name for point, lost in zip(points, cut, strict=True) if not lost]:
        yield f"No single failure cuts off {_named(safe)}, so the sums miss the failures that do: those that overlap."
    for mode in modes.outages:
        shares[mode.unit] = shares.get(mode.unit, 0.0) + mode.rate * mode.down
    if often := [fleet.unit_names[unit] for unit, share in shares.items() if share > OFTEN_OUT]:
        yield f"The approximation is poor for units that are out over {OFTEN_OUT:.0%} of the time: {_named(often)}."
    if scenario.stations:
        yield "What a station curtails to cool its transformers is left out."
    if shared := [*scarce_crews(fleet), *fleet.spares]:
        yield f"Each unit is taken to have {_named(shared)} to itself, so its repairs wait for no other unit."


def effects(scenario: Scenario | Location, *, pairs: int = MOST_PAIRED) -> Result:
    """Each failure mode of a network with the loads that it loses, and the sums over them. All are approximations.

    `tables["effects"]` lists the modes, and `tables["classes"]` the contingencies by the number of loads lost.
    Those take in all pairs of units if at most `pairs` units can be out.
    """
    if isinstance(pairs, bool) or not isinstance(pairs, int) or pairs < 0:
        raise refuse(f"pairs is {pairs!r}", "Give a number of units, 0 or more.")
    scenario = as_scenario(scenario)
    fleet = scenario.fleet
    if fleet.grid is None or fleet.loads is None:
        fault = Fault("a table of effects needs a network", "Add 'system.network', as radial-feeder has.", ("system",))
        raise scenario.source.error(fault)
    lone = LoneUnits(scenario)
    try:
        for name, cause in scenario.common_causes.items():
            if not {unit for member in cause.units for unit in fleet.units_named(member)}.isdisjoint(fleet.grid.units):
                raise Unsolvable("a table of effects has no mode for a common cause", ("common_causes", name))
        scheme, modes = Scheme(fleet, fleet.grid, fleet.loads), Modes(scenario, fleet.grid, lone.long_run)
    except Unsolvable as why:
        raise why.located(scenario.source) from None
    found, size = list(events(modes, scheme)), len({mode.unit for mode in modes.outages})
    cautions = [*lone.cautions, *_cautions(scenario, modes, found, scheme.points)]
    if not (paired := size <= pairs):
        cautions.append(
            f"The classes {', '.join(classes.PAIRED)} are left out: {size:,} units can be out, and the limit for pairs "
            f"is {pairs:,}. --pairs raises it."
        )
    rows = (row for event in found for row in _effect_rows(event, scenario, scheme))
    extra = {
        "effects": pd.DataFrame(rows, columns=list(EFFECT_COLUMNS)),
        "classes": pd.DataFrame(
            _class_rows(classes.totals(modes, scheme, paired), paired), columns=list(CLASS_COLUMNS)
        ),
    }
    about = {"command": "effects", "approximation": METHOD, "paired": paired, "cautions": cautions}
    curves = no_curves()
    sums = list(_sums(found, scheme.points))
    sums = [replace(row, note=f"{row.note}; {SIMULATED}") for row in sums] if lone.cautions else sums
    return Result(scenario, table_of(sums), curves, about, extra=extra)
