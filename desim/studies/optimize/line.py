"""Parallel blocks of independent units in series, whose plans are weighed from distributions of capacity alone.

The line covers x MW with the product of its blocks' chances to do so. Each figure of lost supply is a weighted sum,
over some such x, of the chance that it does not.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from desim.exact import timing, ugf
from desim.exact.blocks import Blocks, Role, Rule
from desim.exact.graph import Unsolvable
from desim.exact.parts import check_features, parts_of
from desim.exact.solver import Solver
from desim.model.choices import Target
from desim.model.demand import FORECAST_CHANCES, FORECAST_STEPS
from desim.model.expansion import Plan
from desim.model.fleet import Fleet
from desim.model.laws import Array
from desim.model.quantities import YEAR
from desim.model.scenario import Scenario
from desim.model.spec import plain
from desim.model.system import SERVED, Node
from desim.studies.optimize.bounding import Options, Problem, undominated
from desim.studies.optimize.judges import ON_LIMIT
from desim.studies.optimize.plans import Building
from desim.studies.optimize.question import INVESTMENT

AVAILABILITY, ENERGY = Target("system", "availability"), Target("system", "energy_not_supplied")
SCALES = {AVAILABILITY: 1.0, Target("system", "lolp"): 1.0, Target("system", "lole"): YEAR, ENERGY: YEAR}
MOST_OPTIONS = 100_000  # of one block
SUM = Rule(False, 0, ())
Distribution = tuple[Array, Array]  # MW, and their chances


@dataclass(frozen=True)
class Line:
    problem: Problem
    seconds: float

    def best(self) -> tuple[Plan, bool, bool]:
        """The best plan, or else the closest to the limits; whether it keeps them; and whether the search finished."""
        plan, finished = self.problem.solve(self.seconds)
        closest = plan or self.problem.loosened().solve(self.seconds)[0]
        assert closest is not None
        return closest, plan is not None, finished


def line_of(question: Building) -> Line | None:
    """None if the system or the question is of another kind."""
    wishes = [(limit.target, limit.at_least) for limit in question.limits] + [(question.target, question.sign < 0)]
    if not question.long_run or any(
        t not in (*SCALES, INVESTMENT) or more != (t == AVAILABILITY) for t, more in wishes
    ):
        return None
    fleet, written = question.fullest.fleet, question.scenario.optimize
    assert written is not None
    try:
        blocks, demand = _blocks(fleet, written.build), _demand(fleet)
        if fleet.peak_demand is None and set(question.measured) != {AVAILABILITY}:
            return None
        return Line(_problem(question, blocks, demand), written.time_limit * 3600)
    except Unsolvable:
        return None


def _require(holds: object) -> None:
    if not holds:
        raise Unsolvable("this is no line of independent blocks", ("system",))


def _blocks(fleet: Fleet, offered: Collection[str]) -> list[list[int]]:
    """The units of each. A new unit must stand in parallel, where it can only help."""
    _require(root := fleet.structure)
    assert root is not None
    blocks = []
    for member in root.members if root.series else [root]:
        node = Node(False, 1, (member,)) if isinstance(member, int) else member
        _require(node.members and node.need == 1 and all(isinstance(unit, int) for unit in node.members))
        _require((node is member and not node.series) or fleet.entry_of[next(node.units())].name not in offered)
        blocks.append(list(node.units()))
    _require(sum(map(len, blocks)) == len(set(root.units())))
    for members in parts_of(fleet):
        _require(len(members) == members[0].size == 1)
        check_features(members, fleet)
    return blocks


def _demand(fleet: Fleet) -> Distribution:
    """Without one, any capacity will do."""
    _require(fleet.demand_unit is None)
    if not (loads := fleet.loads):
        return np.array([np.finfo(float).tiny if fleet.peak_demand is None else fleet.peak_demand]), np.ones(1)
    _require(not (loads.grows or loads.units))
    point = loads.points[0]
    factors = [point.factor(0, step) for step in FORECAST_STEPS]
    chances = np.resize(loads.chances, loads.cases)
    return np.outer(factors, point.megawatts).ravel(), np.outer(FORECAST_CHANCES, chances / chances.sum()).ravel()


def _capacity(scenario: Scenario, name: str) -> Distribution:
    """Of one unit in the long run. One that keeps to a calendar is not independent of the others or of the load."""
    unit = plain(scenario.units[name]) | {"count": 1}
    apart = dict.fromkeys(("stations", "policies", "outage_groups", "common_causes"))
    solver = Solver(scenario.replace(units={name: unit}, system={"structure": {"parallel": [name]}}, **apart))
    ((graph, solution),) = solver.system_parts()
    _require(not timing.calendar_clock(Role(graph, Blocks(solver.fleet)), solution.long_run()))
    return solver.system().distribution(None)


def _added(total: ugf.Ugf, unit: Distribution, counts: Array, peak: float) -> ugf.Ugf:
    """With so many more of a unit in each case. Capacity above the peak is of no use."""
    levels, chances = np.append(0.0, np.minimum(unit[0], peak)), np.append(0.0, unit[1])[:, None]
    for copy in range(int(counts.max())):
        own = np.where(counts > copy, chances, np.eye(len(levels), 1))
        total = ugf.combined(total, ugf.Ugf(np.zeros(len(levels), int), levels, own), SUM)
        total = ugf.relabelled(total, total.live, np.minimum(total.levels, peak))
    return ugf.Ugf(total.live, total.levels, total.chances)


def _block(question: Building, units: Sequence[int], peak: float) -> tuple[list[Plan], ugf.Ugf]:
    """Every way to build in one block, and the capacity of each."""
    offer, fleet = question.offer, question.fullest.fleet
    names = [fleet.entry_of[unit].name for unit in units]
    places = [place for place, own in enumerate(offer.candidates) if own.name in names and own.most]
    _require(all(names.count(own.name) == own.present + own.most for own in (offer.candidates[p] for p in places)))
    for cap in offer.caps:
        _require(len({member in places for member in cap.members if offer.candidates[member].most}) < 2)
    _require(len(plans := list(islice(offer.plans(places), MOST_OPTIONS + 1))) <= MOST_OPTIONS)
    capacities = {name: _capacity(question.fullest, name) for name in dict.fromkeys(names)}
    new = {offer.candidates[place].name: offer.candidates[place].most for place in places}
    total = ugf.Ugf(np.zeros(1, int), np.zeros(1), np.ones((1, 1)))
    for name, capacity in capacities.items():
        total = _added(total, capacity, np.array([names.count(name) - new.get(name, 0)]), peak)
    _require(len(total.levels) * len(plans) <= ugf.MOST_VALUES)
    total, counts = ugf.Ugf(total.live, total.levels, total.chances.repeat(len(plans), axis=1)), np.array(plans)
    for place in places:
        total = _added(total, capacities[offer.candidates[place].name], counts[:, place], peak)
    return plans, total


def _weights(steps: Array, demand: Distribution) -> tuple[Array, Array]:
    """What falling short of each step, and of no lower one, adds to the chance of a loss and to the MW lost."""
    megawatts, chances = demand
    needed = np.searchsorted(steps, megawatts * SERVED)
    above = np.array([chances @ np.maximum(megawatts - step, 0) for step in steps])
    return np.bincount(needed, chances, len(steps)).astype(float), np.append(0.0, -np.diff(above))


def _problem(question: Building, blocks: Sequence[Sequence[int]], demand: Distribution) -> Problem:
    offer, peak = question.offer, float(demand[0].max())
    found = [_block(question, units, peak) for units in blocks]
    steps = np.unique(np.concatenate([[0.0, peak], *(total.levels for _, total in found)]))
    chance, megawatts = _weights(steps, demand)
    weights = {target: SCALES[target] * (megawatts if target == ENERGY else chance) for target in question.measured}
    used = np.any([own > 0 for own in weights.values()], axis=0)
    options = []
    for plans, total in found:
        _require(len(plans) * used.sum() <= ugf.MOST_VALUES)
        below = np.vstack([np.zeros(len(plans)), total.chances.cumsum(axis=0)])
        short = below[np.searchsorted(total.levels, steps[used])].T
        with np.errstate(divide="ignore"):
            logs = np.log1p(-np.minimum(short, 1))
        options.append(undominated(Options(np.array(plans), np.array(list(map(offer.cost, plans))), logs)))
    limits = [
        (weights[limit.target][used], (1 - bound if limit.at_least else bound) * (1 + ON_LIMIT))
        for limit, bound in question.limits.items()
        if limit.target != INVESTMENT
    ]
    objective = None if question.target == INVESTMENT else weights[question.target][used]
    return Problem(options, objective, limits, offer.budget)
