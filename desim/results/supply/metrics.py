"""The metrics of lost supply: for each load point, and the customer and adequacy indices of the system."""

from collections.abc import Iterator

from desim.model.loads import Point
from desim.model.quantities import YEAR
from desim.results import books as at
from desim.results.layout import Layout
from desim.results.metrics import Cause, Metric, outages
from desim.results.supply import tables
from desim.results.supply.building import Shape


def _load(layout: Layout, shape: Shape, point: Point) -> Iterator[Metric]:
    fleet, name, block = layout.fleet, point.name, layout.columns[point.name]
    hours, lossy, seen = [(block + at.HOURS, 1.0)], fleet.system_can_go_down, block + at.OUTAGES
    common = outages(name, block, lossy, fleet.system_can_fail, shape.in_time)
    yield from (metric for metric in common if metric.name not in ("mttff", "failure_probability"))
    most = shape.loads.most(point, fleet.horizon)
    rows = [("lole", "h/year", at.DOWN_HOURS, 1.0, 1.0)]
    rows += [("energy_not_supplied", "MWh/year", tables.LOAD_UNSERVED, 1.0, most)] * shape.loads.sized
    rows += [("cost", "per year", tables.LOAD_UNSERVED, point.price, most)] * (point.price > 0)
    for metric, unit, offset, weight, size in rows:
        top, ceiling = [(block + offset, weight * YEAR)], weight * size * YEAR
        causes = [Cause(block + offset, at_most=ceiling)] * (lossy and size > 0)
        yield Metric(name, metric, unit, top, hours, causes, ceiling, witness=seen)
    for place, extra in enumerate(shape.extras):
        column = block + tables.LOAD_HEAD + 2 * place
        yield Metric(name, f"lolp_gain.{extra:g}MW", "", [(column, 1.0)], hours, [Cause(column, at_most=1.0)], 1.0)
        causes = [Cause(column + 1, at_most=extra * YEAR)]
        yield Metric(name, f"energy_gain.{extra:g}MW", "MWh/year", [(column + 1, YEAR)], hours, causes, extra * YEAR)


def _customers(layout: Layout, shape: Shape) -> Iterator[Metric]:
    points, system = shape.loads.listed, layout.columns["system"]
    counts = [point.weight for point in points]
    label, total = "each load point counts as one customer" * (points[0].customers is None), sum(counts)
    hours = [(system + at.HOURS, 1.0)] * (total > 0)
    empty = "there are no customers" if shape.in_time or not total else at.NO_ORDER

    def mean(offset: int, weight: float) -> list[tuple[int, float]]:
        return [(layout.columns[p.name] + offset, weight * n / total) for p, n in zip(points, counts, strict=True) if n]

    lossy, seen = layout.fleet.system_can_go_down, system + at.OUTAGES
    cuts, downs = [Cause(seen, once=YEAR)] * lossy, [Cause(system + at.DOWN_HOURS, at_most=1.0)] * lossy
    yield Metric(
        "system", "saifi", "1/year", mean(at.OUTAGES, YEAR), hours * shape.in_time, cuts, empty=empty, label=label
    )
    causes = [Cause(system + at.DOWN_HOURS, at_most=YEAR)] * lossy
    top = mean(at.DOWN_HOURS, YEAR)
    yield Metric("system", "saidi", "h/year", top, hours, causes, YEAR, witness=seen, empty=empty, label=label)
    why = "no outage was seen" if shape.in_time and total else empty
    yield Metric("system", "caidi", "h", mean(at.DOWN_HOURS, 1.0), mean(at.OUTAGES, 1.0), empty=why, label=label)
    yield Metric("system", "asai", "", mean(at.DOWN_HOURS, 1.0), hours, downs, 1.0, True, seen, empty, label)


def _system(layout: Layout, shape: Shape) -> Iterator[Metric]:
    fleet, loads, block = layout.fleet, shape.loads, layout.columns[tables.BLOCK]
    hours, lossy = [(layout.columns["system"] + at.HOURS, 1.0)], fleet.system_can_go_down
    if loads.daily_peaks is not None:
        causes = [Cause(block + tables.PEAK_DAYS, at_most=365.0)] * lossy
        yield Metric("system", "lole_days", "days/year", [(block + tables.PEAK_DAYS, YEAR)], hours, causes)
    for lost in range(2, shape.most_lost + 1):
        column, name = block + tables.SUPPLY_HEAD + 2 * (lost - 2), f"at_least_{lost}_lost"
        yield Metric("system", f"time_in.{name}", "", [(column, 1.0)], hours, [Cause(column, at_most=1.0)] * lossy, 1.0)
        causes = [Cause(column + 1, once=YEAR)] * lossy
        yield Metric("system", f"count.{name}", "1/year", [(column + 1, YEAR)], hours, causes)
    for (unit, above), place in shape.rungs.items():
        causes, years = [Cause(block + place, once=1.0)] * lossy, [(block + tables.YEARS, 1.0)]
        yield Metric("system", f"years_above.{above}_{unit}", "", [(block + place, 1.0)], years, causes, 1.0)
    if most := sum(point.price * loads.most(point, fleet.horizon) for point in loads.points):
        causes = [Cause(block + tables.LOST_VALUE, at_most=most * YEAR)] * lossy
        yield Metric("system", "cost.unsupplied", "per year", [(block + tables.LOST_VALUE, YEAR)], hours, causes)
    if fleet.grid and fleet.grid.cost:
        yield Metric(
            "system", "cost.switches", "per year", [(hours[0][0], fleet.grid.cost * YEAR)], hours, chance=False
        )


def metrics_of(layout: Layout, shape: Shape) -> Iterator[Metric]:
    if layout.fleet.grid:
        yield from _customers(layout, shape)
    yield from _system(layout, shape)
    for point in shape.loads.listed if layout.fleet.grid else ():
        yield from _load(layout, shape, point)
