"""The benchmark's workloads as a SimPy model written for them alone: the yardstick for both engines."""

import random
from collections.abc import Generator
from typing import Any

import simpy

UNITS, HORIZON = 32, 87_600.0
SHAPE, SCALE, LOG_MEDIAN, SIGMA = 2.0, 1000.0, 3.0, 0.5


def simulate(replications: int, crews: int | None, seed: int = 0) -> tuple[int, list[float]]:
    """The number of transitions, and each replication's unit availability."""
    chance, transitions, down, availabilities = random.Random(seed), 0, 0.0, []
    life, repair = chance.weibullvariate, chance.lognormvariate

    def unit(env: simpy.Environment, mechanics: simpy.Resource | None) -> Generator[Any, Any, None]:
        nonlocal transitions, down
        while True:
            yield env.timeout(life(SCALE, SHAPE))
            transitions += 1
            down += HORIZON - env.now
            if mechanics is None:
                yield env.timeout(repair(LOG_MEDIAN, SIGMA))
            else:
                with mechanics.request() as request:
                    yield request
                    yield env.timeout(repair(LOG_MEDIAN, SIGMA))
            transitions += 1
            down -= HORIZON - env.now

    for _ in range(replications):
        env, down = simpy.Environment(), 0.0
        mechanics = simpy.Resource(env, crews) if crews else None
        for _ in range(UNITS):
            env.process(unit(env, mechanics))
        env.run(HORIZON)
        availabilities.append(1 - down / (UNITS * HORIZON))
    return transitions, availabilities
