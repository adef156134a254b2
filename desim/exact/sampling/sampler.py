"""Independent batches of a system's states."""

from collections.abc import Iterator

import numpy as np

from desim.exact.graph import Unsolvable
from desim.exact.sampling import draws
from desim.exact.sampling.demands import Demands
from desim.exact.sampling.judges import Judge, Losses, States, Structure
from desim.exact.sampling.network import Network
from desim.exact.sampling.variables import SUM, Sight, check_independent, pooled, solved_parts, variables_of
from desim.model.rules import NONE
from desim.model.scenario import Scenario
from desim.results.layout import Layout

# How the outcomes of the units' variables are counted, and those of the load.
METHODS = {
    "plain": (draws.plain, draws.plain),
    "lhs": (draws.stratified, draws.stratified),
    "discrete-lhs": (draws.rounded, draws.stratified),
}
MOST_CELLS, LEAST_HAND = 4_000_000, 256  # of the states that are in memory together


class Sampler:
    """Building it may raise `Unsolvable`."""

    def __init__(self, scenario: Scenario, method: str) -> None:
        layout, fleet, loads = Layout(scenario), scenario.fleet, scenario.fleet.loads
        points = loads.points if loads else ()
        for point in (point for point in points if point.demand and point.demand.growth):
            raise Unsolvable("a load that grows has no long run", (*point.key, "growth"))
        judge: Judge = Network(layout) if fleet.grid else Structure(fleet)
        followed: dict[int, int] = {}
        for place, point in ((place, point) for place, point in enumerate(points) if point.unit != NONE):
            followed[place] = len(judge.rules)
            sight = Sight(followed[place], sizes=tuple(point.megawatts))
            judge.sights[point.unit] = (*judge.sights.get(point.unit, ()), sight)
            judge.rules.append(SUM)
        parts = solved_parts(layout, judge.sights)
        check_independent(layout, parts, judge.sights)
        if isinstance(judge, Network):
            judge.check(parts)
        variables = list(variables_of(layout, parts, judge.sights, judge.rules))
        self._variables = variables if method == "discrete-lhs" else list(pooled(variables, judge.rules))
        self._judge, self._seed, self._counting = judge, scenario.seed, METHODS[method]
        self._demands = [Demands(loads, followed)] if loads else []
        self._demands += [Demands(loads, followed, peaks=True)] if loads and loads.daily_peaks is not None else []
        tried = len(fleet.grid.network.extra_capacity) if fleet.grid else 0
        self._hand = max(MOST_CELLS // (len(judge.rules) + len(points) * (1 + tried) + 8), LEAST_HAND)

    def _states(self, decks: list[list[draws.Deck]], size: int) -> States:
        rules = self._judge.rules
        states = States(np.zeros((len(rules), size), np.intp), np.zeros((len(rules), size)))
        states.capacity[[rule.series for rule in rules]] = np.inf
        for variable, copies in zip(self._variables, decks, strict=True):
            for outcomes in (deck.deal(size) for deck in copies):
                for slot, share in variable.shares.items():
                    combine = np.minimum if rules[slot].series else np.add
                    combine(states.capacity[slot], share.capacity.take(outcomes), out=states.capacity[slot])
                    if slot in self._judge.counting:
                        states.live[slot] += share.live.take(outcomes)
        return states

    def batch(self, number: int, size: int) -> Iterator[list[Losses]]:
        """In pieces: the shortfalls at any time and, if the load has days, those of the same states at a daily peak."""
        chance, (of_units, of_load) = np.random.default_rng([self._seed, number]), self._counting
        decks = [
            [draws.Deck(of_units(variable.chances, size, chance), chance) for _ in range(variable.copies)]
            for variable in self._variables
        ]
        loads = [draws.Deck(of_load(demands.chances, size, chance), chance) for demands in self._demands]
        for start in range(0, size, self._hand):
            states = self._states(decks, hand := min(self._hand, size - start))
            pairs = zip(self._demands, loads, strict=True)
            wanted = [demands.megawatts(deck.deal(hand), states.capacity) for demands, deck in pairs]
            yield [self._judge.losses(states, own, place == 0) for place, own in enumerate(wanted or [None])]
