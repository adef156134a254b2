"""A station's metrics: what its outages bring about, and the figures that need no simulation."""

import math
from collections.abc import Iterator

from desim.model.quantities import YEAR
from desim.results.books import REPLICATIONS
from desim.results.metrics import Cause, Metric
from desim.results.overload import tables as at
from desim.results.overload.heating import KELVIN
from desim.results.overload.periodic import Duty

ALONE = "it has only one transformer"


def _known(name: str, metric: str, unit: str, value: float | None, note: str = "") -> Metric:
    """The same in every history. Without a value, the note says why."""
    if value is None:
        return Metric(name, metric, unit, [], [], empty=note, chance=False)
    top, each = [(REPLICATIONS, value)], [(REPLICATIONS, 1.0)]
    return Metric(name, metric, unit, top, each, floor=-math.inf, label=note, chance=False)


def _planning(name: str, duty: Duty) -> Iterator[Metric]:
    station, largest = duty.station, max(duty.ratings.values())
    aids = " or ".join(aid for aid in ("cap", "transfer") if getattr(station, aid))
    year = f"with the load of year {duty.year + 1:,}" * bool(station.load.growth)
    unequal = "with the largest out" * (min(duty.ratings.values()) < largest)

    def note(*parts: str) -> str:
        return ", ".join(filter(None, [*parts, year]))

    unaided = note(unequal, f"with no {aids}" * bool(aids))
    highest = duty.highest(duty.loading(duty.total))
    yield _known(name, "hot_spot.all_in", "°C", highest, note("with no cap" * bool(station.cap)))
    firm = duty.firm or None
    yield _known(name, "hot_spot.one_out", "°C", firm and duty.highest(duty.loading(firm)), unaided if firm else ALONE)
    if aids and firm:
        yield _known(name, "hot_spot.relieved", "°C", duty.highest(duty.loading(firm, True, True)), note(unequal))
    yield _known(name, "reserve_factor", "", duty.total / duty.peak, year)
    for limit in station.limits:
        least, why = firm and duty.least_firm_rating(limit), "it passes this limit with no load" if firm else ALONE
        scale = least and least / duty.firm
        whose = "of the largest, with the others in proportion, " * bool(unequal) + unaided
        yield _known(name, f"least_rating.{limit:g}", "MVA", scale and scale * largest, whose if scale else why)
        factor = scale and scale * duty.total / duty.peak
        yield _known(name, f"least_reserve_factor.{limit:g}", "", factor, unaided if scale else why)


def _heat(name: str, duty: Duty, block: int, least: float) -> Iterator[Metric]:
    """`least` is the least rating that can be in service, so no history is hotter than its cycle."""
    thermal, hottest = duty.station.thermal, duty.highest(duty.loading(least, capped=True))
    hours, outages = [(block + at.HOURS, 1.0)], [(block + at.OUTAGES, 1.0)]
    empty = "no outage was seen" if duty.can_go_out else "it has no outages"
    for place, limit in enumerate(duty.station.limits):
        own, reached = block + at.STATION_HEAD + at.PER_LIMIT * place, duty.can_go_out and hottest > limit
        for metric, column in (("hours_above", own + at.ABOVE), ("outage_hours_above", own + at.OUTAGE_ABOVE)):
            causes = [Cause(column, at_most=YEAR)] * reached
            yield Metric(name, f"{metric}.{limit:g}", "h/year", [(column, YEAR)], hours, causes)
        passed = own + at.PASSED
        causes = [Cause(passed, once=YEAR)] * reached
        yield Metric(name, f"outages_above.{limit:g}", "1/year", [(passed, YEAR)], hours, causes)
        causes = [Cause(passed, once=1.0)] * reached
        yield Metric(name, f"share_above.{limit:g}", "", [(passed, 1.0)], outages, causes, 1.0, empty=empty)
    fastest = 100 * YEAR * math.exp(-thermal.life_a - thermal.life_b / (hottest + KELVIN))
    top, causes = [(block + at.LIFE, 100 * YEAR / len(duty.ratings))], [Cause(block + at.OUT_HOURS, at_most=fastest)]
    yield Metric(name, "life_consumed", "%/year", top, hours, causes * duty.can_go_out)
    yield Metric(name, "life_per_outage", "%", [(block + at.OUTAGE_LIFE, 100.0)], outages, empty=empty)


def _supply(name: str, duty: Duty, block: int, least: float) -> Iterator[Metric]:
    station, peak = duty.station, float(duty.grown.max())
    shed = max(peak - station.cap * least * station.power_factor, 0.0) if station.cap else 0.0
    lost = peak * duty.can_go_out
    for metric, unit, offset, most in (
        ("outage_hours", "h/year", at.OUT_HOURS, float(duty.can_go_out)),
        ("blackout_hours", "h/year", at.DARK_HOURS, float(duty.can_go_out)),
        ("energy_curtailed", "MWh/year", at.CURTAILED, shed),
        ("energy_not_supplied", "MWh/year", at.UNSERVED, lost),
        ("cost", "per year", at.VALUE, max(shed * station.cost, lost * station.blackout_price)),
    ):
        if {at.CURTAILED: station.cap, at.VALUE: station.priced}.get(offset, True):
            causes = [Cause(block + offset, at_most=most * YEAR)] * (most > 0)
            yield Metric(name, metric, unit, [(block + offset, YEAR)], [(block + at.HOURS, 1.0)], causes)
        else:
            yield Metric(name, metric, unit, [], [(REPLICATIONS, 1.0)], chance=False)


def metrics_of(name: str, duty: Duty, block: int) -> Iterator[Metric]:
    least = min(duty.ratings.values()) if duty.can_go_out else duty.total
    yield from _planning(name, duty)
    causes = [Cause(block + at.OUTAGES, once=YEAR)] * duty.can_go_out
    yield Metric(name, "outage_frequency", "1/year", [(block + at.OUTAGES, YEAR)], [(block + at.HOURS, 1.0)], causes)
    yield from _heat(name, duty, block, least)
    yield from _supply(name, duty, block, least)
