"""Times that are made of exponential stages, and so need no clock."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from desim.model import laws
from desim.model.laws import Law

MOST_STAGES = 50


class Stages(NamedTuple):
    left: int
    mean: float  # of each


RIPE = Stages(0, 0.0)  # its time has come
Timer = Stages | Law


def _erlang(law: Law) -> Stages | None:
    match law:
        case laws.Exponential(scale) | laws.Weibull(1, scale, 0):
            return Stages(1, scale)
        case laws.Gamma(shape, scale) if shape == int(shape) <= MOST_STAGES:
            return Stages(int(shape), scale)
    return RIPE if law == laws.AT_ONCE else None


def is_memoryless(law: Law) -> bool:
    return law == laws.NEVER or (_erlang(law) or RIPE).left == 1


def _parts(law: Law, weight: float) -> Iterator[tuple[Law, float]]:
    """A mixture's parts, with any listed times of 0 apart from the others."""
    if isinstance(law, laws.Mixture):
        for part, share in zip(law.parts, law.weights, strict=True):
            yield from _parts(part, weight * share)
    elif isinstance(law, laws.Discrete) and (zeros := law.values.count(0)):
        yield laws.AT_ONCE, weight * zeros / len(law.values)
        yield from [(laws.Discrete(law.values[zeros:]), weight * (1 - zeros / len(law.values)))] * any(law.values)
    else:
        yield law, weight


@lru_cache(maxsize=4096)
def timers_of(law: Law, age: float = 0.0) -> tuple[tuple[Timer | None, ...], tuple[float, ...]]:
    """What a timer may start as, with the chances. None never rings, and a law is a clock."""
    if age > 0 and (law.log_sf(age * (1 + 1e-9)) == -math.inf):
        return (RIPE,), (1.0,)
    logs: dict[Timer | None, list[float]] = {}
    for part, weight in _parts(law, 1.0):
        if (stages := _erlang(part)) is None or not age:
            lasted = float(part.log_sf(age)) if age else 0.0
            logs.setdefault(None if part == laws.NEVER else stages or part, []).append(math.log(weight) + lasted)
        for passed in range(stages.left if stages and age else 0):  # a Poisson number of stages are behind it
            assert stages is not None
            chance = passed * math.log(age / stages.mean) - age / stages.mean - math.lgamma(passed + 1)
            logs.setdefault(stages._replace(left=stages.left - passed), []).append(math.log(weight) + chance)
    top = max(map(max, logs.values()))
    weights = {timer: total for timer, own in logs.items() if (total := sum(math.exp(log - top) for log in own)) > 0}
    return tuple(weights), tuple(weight / sum(weights.values()) for weight in weights.values())
