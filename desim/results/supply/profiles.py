"""A load's course in time. A profile is looked at only in the steps in which it may exceed what can be supplied."""

import math

from desim.model.demand import FORECAST_STEPS
from desim.model.quantities import YEAR
from desim.model.rules import NONE
from desim.native import Big, compiled, inlined
from desim.native.hashing import nth, uniform
from desim.results.supply.flows import serve
from desim.results.supply.tables import BY_LEVEL, BY_STEP, PEAK, Supply

HALVINGS = 5
SAFELY = 1 - 1e-9  # a step too many is only looked at
LEAST_ERROR = FORECAST_STEPS[0]
MOST_FACTOR = 1e100


@inlined
def step_at(time: float, step: float) -> Big:
    """The whole steps that have passed, such that the next begins after this time in floating point too."""
    count = int(min(time / step, 4e18))
    return count + ((count + 1) * step <= time) - (count * step > time)


@compiled
def draw_error(s: Supply) -> None:
    """One forecast error for a whole history, and for all its loads."""
    standing, place = s.standing, 0
    u = uniform(nth(standing.seed, 1), s.books.ledger.replication)
    while standing.uncertain and u >= s.error_below[place]:
        place += 1
    standing.error = LEAST_ERROR + place if standing.uncertain else 0


@compiled
def grow(s: Supply, year: Big) -> None:
    standing = s.standing
    standing.year = year
    for number in range(standing.loads):
        load = s.load[number]
        load.factor = min(math.pow(1 + load.growth, float(year)), MOST_FACTOR) * (1 + standing.error * load.uncertainty)
    standing.peak = s.load[0].factor * s.load[0].peak


@inlined
def catch_up(s: Supply) -> Big:
    """Let the loads grow until now. Returns the steps of the profile that have passed."""
    standing, now = s.standing, s.books.ledger.now
    if standing.grows and step_at(now, YEAR) != standing.year:
        grow(s, step_at(now, YEAR))
    return step_at(now, standing.step) if standing.mode == BY_STEP else 0


@inlined
def steps_now(s: Supply) -> bool:
    """Whether a load changes at this very instant."""
    standing, now = s.standing, s.books.ledger.now
    found = standing.grows and standing.mode != BY_LEVEL and step_at(now, YEAR) * YEAR == now
    if standing.mode == BY_STEP and step_at(now, standing.step) * standing.step == now:
        case = step_at(now, standing.step) % standing.cases
        before = (case + standing.cases - 1) % standing.cases
        for number in range(standing.loads):
            load = s.load[number]
            found |= load.varies and s.megawatts[load.size + case] != s.megawatts[load.size + before]
    return found and (standing.vertices == 0 or standing.limited)


@inlined
def _first_above(s: Supply, start: int, level: float) -> int:
    """Of the steps from `start` to the profile's end."""
    leaves = s.standing.leaves
    node = leaves + start
    while s.highest[node] <= level:
        while node & 1:
            node >>= 1
        if node == 0:
            return NONE
        node += 1
    while node < leaves:
        node = 2 * node + (s.highest[2 * node] <= level)
    return node - leaves


@compiled
def _safe_share(s: Supply) -> float:
    """All is served while no profile is above this share of its peak."""
    standing = s.standing
    if standing.vertices == 0:
        capacity = s.books.unit[s.books.ledger.units].capacity
        return 1.0 if capacity >= standing.peak else capacity / standing.peak * SAFELY
    if not standing.limited:
        return 1.0
    low, high, share = 0.0, 1.0, 1.0
    for _ in range(HALVINGS + 1):
        serve(s, PEAK, share, NONE, 0.0)
        low, high = (low, share) if standing.cut > 0 else (share, high)
        share = (low + high) / 2
        if low == 1:
            break
    return low


@compiled
def next_look(s: Supply, count: Big, short: bool) -> float:
    """When the loads must next be judged, after the step `count`."""
    cases = s.standing.cases
    if short:
        return (count + 1) * s.standing.step
    level, start = _safe_share(s), (count + 1) % cases
    if s.highest[1] <= level:
        return math.inf
    found = _first_above(s, start, level)
    if found == NONE:
        found = cases + _first_above(s, 0, level)
    return (count + 1 + found - start) * s.standing.step
