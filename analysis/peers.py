"""The two fleets in RePyability's numba engine, and as a bare numba loop with no system, costs or curves."""

import heapq
from functools import cache
from itertools import pairwise
from typing import Any

import numba
import numpy as np
from tight_simpy import HORIZON, LOG_MEDIAN, SCALE, SHAPE, SIGMA, UNITS


@cache
def _diagram(crews: int) -> Any:
    import surpyval
    from repyability import RepairableRBD

    unit = {
        "reliability": surpyval.Weibull.from_params([SCALE, SHAPE]),
        "repairability": surpyval.LogNormal.from_params([LOG_MEDIAN, SIGMA]),
    }
    names = [f"unit {number}" for number in range(UNITS)]
    edges = list(pairwise(["in", *names, "out"]))
    return RepairableRBD(edges, {name: dict(unit) for name in names}, repair_crews=crews or None)


def repyability(replications: int, crews: int) -> float:
    """The unit availability. Without the last two options it would give an exact mean, not a simulated one."""
    result = _diagram(crews).availability(
        HORIZON, mc_samples=replications, seed=1, engine="numba", control_variate=False, conditional=False
    )
    return float(sum(result.node_uptime.values()) / (UNITS * HORIZON * replications))


@numba.njit  # type: ignore[untyped-decorator]
def bare_loop(replications: int, crews: int, chance: np.random.Generator) -> float:
    """The unit availability. Repairs start in the order of failure, each when the first crew is free."""
    down = 0.0
    for _ in range(replications):
        agenda, free = [(SCALE * chance.weibull(SHAPE), False) for _ in range(UNITS)], [0.0] * max(crews, 1)
        heapq.heapify(agenda)
        while agenda[0][0] < HORIZON:
            now, repaired = agenda[0]
            if repaired:
                heapq.heapreplace(agenda, (now + SCALE * chance.weibull(SHAPE), False))
                continue
            end = max(now, free[0]) + chance.lognormal(LOG_MEDIAN, SIGMA)
            if crews:
                heapq.heapreplace(free, end)
            down += min(end, HORIZON) - now
            heapq.heapreplace(agenda, (end, True))
    return 1 - down / (UNITS * HORIZON * replications)
