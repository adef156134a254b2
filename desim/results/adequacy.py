"""What a study of generation adequacy shows, for the terminal and the page alike."""

import math
import re

from desim.model.fleet import Fleet
from desim.model.scenario import Scenario
from desim.results.result import Result, groups_are_generators
from desim.results.table import Estimate, estimates_of

HEADLINE = ("lole", "lole_days", "lolp", "energy_not_supplied", "outage_frequency", "mean_down_time")
GAINS = {"lolp_gain": "fall in LOLP", "energy_gain": "MWh saved a year"}


def installed(fleet: Fleet) -> float:
    """MW with every unit at its best, and infinite if a source has no limit."""
    if fleet.grid is None:
        return fleet.capacity_bound(True) if fleet.structure else math.inf
    vertices = fleet.grid.vertices
    sources = [unit for vertex in vertices for unit in (*vertex.feeds, *[vertex.unit] * vertex.source)]
    if min(sources, default=-1) < 0:
        return math.inf
    return sum(fleet.entry_of[unit].reach.capacities[1] for unit in sources)


def is_adequacy(scenario: Scenario) -> bool:
    """Whether generators of limited capacity meet a load in MW, with no customers to count."""
    fleet = scenario.fleet
    if fleet.loads is None:
        return bool(scenario.system and scenario.system.demand is not None and groups_are_generators(scenario))
    counted = any(point.customers is not None for point in fleet.loads.points)
    return fleet.loads.sized and not counted and math.isfinite(installed(fleet))


def years_above(result: Result, unit: str) -> dict[float, Estimate]:
    """The share of years with more than so many `h`, `MWh` or `outages`."""
    table = result.results
    rows = estimates_of(table[(table["subject"] == "system") & table["metric"].str.startswith("years_above.")])
    found = ((re.fullmatch(rf"years_above\.(\d+)_{unit}", row.metric), row) for row in rows)
    return {float(match[1]): row for match, row in found if match and not math.isnan(row.value)}


def gains(result: Result, most: int) -> tuple[str, tuple[str, ...], list[tuple[str, ...]]]:
    """A title, columns and rows: for each size of extra capacity, the `most` load points where it saves most energy."""
    table, sizes = result.results, dict[str, dict[str, dict[str, Estimate]]]()
    for row in estimates_of(table[table["metric"].str.partition(".")[0].isin(list(GAINS))]):
        family, _, size = row.metric.partition(".")
        if not math.isnan(row.value):
            sizes.setdefault(size.removesuffix("MW"), {}).setdefault(row.subject, {})[family] = row
    rows = [
        (f"{size} MW", name, *(f"{own[g].value_text} ({own[g].interval_text})" if g in own else "–" for g in GAINS))
        for size, points in sizes.items()
        for name, own in sorted(points.items(), key=lambda item: -_saved(item[1]))[:most]
    ]
    best = f", at the {most} best load points" * any(len(points) > most for points in sizes.values())
    return f"What the system gains from extra capacity that never fails{best}", ("extra", "at", *GAINS.values()), rows


def _saved(own: dict[str, Estimate]) -> float:
    return own["energy_gain"].value if "energy_gain" in own else 0.0
