"""How often the genetic search finds the optimum of `coal-supply`: python analysis/genetic_search.py [SEEDS].

`optimize` would take branch and bound here, which gives the optimum. So the search is called directly, and its plans
are judged by convolving each stage's machines, which is far quicker than solving each plan as a scenario.
"""

import sys
from collections import defaultdict
from collections.abc import Callable
from functools import cache

import numpy as np

import desim
from desim.model.expansion import Offer, Plan, offer_of
from desim.studies.optimize.genetic import Rank, evolve

PROBLEMS: dict[str, dict[str, object]] = {
    "Adding to the line": {},
    "A new line, one kind a stage": {"retire": "old-*", "one_kind": True},
    "A new line, mixed": {"retire": "old-*"},
}
SEEDS = {1000: 20, 5000: 10}  # for each effort
MOST_LOSS = 0.01


def ranking(scenario: desim.Scenario, offer: Offer) -> Callable[[Plan], Rank]:
    """How far a plan misses the target, and its price."""
    data = scenario.resolved()
    stages = [tuple(stage["parallel"]) for stage in data["system"]["structure"]["series"]]
    levels, weights = scenario.parameters["levels"], scenario.parameters["probabilities"]

    @cache
    def meets(stage: tuple[str, ...], counts: tuple[int, ...]) -> np.ndarray:
        chances = {0.0: 1.0}
        for name in np.repeat(stage, counts):
            machine, after = data["units"][name]["with"], defaultdict[float, float](float)
            up, down = (float(machine[key].removesuffix("h")) for key in ("mttf", "mttr"))
            for capacity, chance in chances.items():
                after[min(round(capacity + machine["capacity"], 9), max(levels))] += chance * up / (up + down)
                after[capacity] += chance * down / (up + down)
            chances = after
        return np.array([sum(chance for capacity, chance in chances.items() if capacity >= level) for level in levels])

    def rank(plan: Plan) -> Rank:
        counts = {name: unit.count or 0 for name, unit in scenario.units.items()} | offer.counts(plan)
        served = np.prod([meets(stage, tuple(counts[name] for name in stage)) for stage in stages], axis=0)
        loss = float((1 - served) @ weights)
        return max((loss - MOST_LOSS) / (loss + MOST_LOSS), 0), offer.cost(plan)

    return rank


def main(seeds: str = "") -> None:
    for name, parameters in PROBLEMS.items():
        scenario = desim.load("coal-supply", target=f"system.availability >= {1 - MOST_LOSS}", **parameters)
        least = desim.optimize(scenario).estimate("total", "investment").value
        rank = ranking(scenario, offer := offer_of(scenario, np.inf))
        sizes = [candidate.most + 1 for candidate in offer.candidates]
        for effort, usual in SEEDS.items():
            found = [rank(evolve(sizes, rank, effort, seed, offer.trimmed)) for seed in range(int(seeds or usual))]
            extra = np.array([np.inf if miss else price / least - 1 for miss, price in found])
            print(
                f"{name}, effort {effort:,}: the optimum, {least:.3f}, in {(abs(extra) < 1e-9).sum()} of {len(extra)} "
                f"seeds; extra cost: median {np.median(extra):z.1%}, worst {extra.max():z.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
