"""Degradation levels. Both engines call this same compiled code.

The course of a level is a function of a key, so the time at which it crosses a threshold and the level that an
inspection reads on the way always agree, without storing a path or stepping through time.
"""

import math

from desim.model.degradation import GAMMA, PATH
from desim.native import Bits, compiled
from desim.native.special import ndtri
from desim.simulation.law_table import Laws, WearRow
from desim.simulation.samplers import log_gamma_variate, sample
from desim.simulation.streams import nth, uniform

FINEST = 2.0**-32  # a stretch of the gamma process with this little shape holds a single jump
MOST_TRIES = 20_000  # for a used unit's course so far


@compiled
def _first_share(shape: float, key: Bits) -> float:
    """Beta(shape, shape): the first half's share of a gamma process's rise. Jöhnk's method for small shapes."""
    if shape > 0.5:
        return 1 / (1 + math.exp(log_gamma_variate(shape, nth(key, 3)) - log_gamma_variate(shape, nth(key, 2))))
    n = 4
    while True:
        first, second = math.log(uniform(key, n)) / shape, math.log(uniform(key, n + 1)) / shape
        if math.exp(first) + math.exp(second) <= 1:
            return 1 / (1 + math.exp(second - first))
        n += 2


@compiled
def _gamma_walk(wear: WearRow, key: Bits, base: float, level: float, age: float) -> tuple[float, float]:
    """Block by block, then by halving the one block that matters. Time is measured in shape."""
    size, limit = max(wear.top / wear.scale, 1.0), age * wear.rate
    block, low, high = -1, base, base
    while high < level and (block + 1) * size <= limit:
        block += 1
        low, high = high, high + wear.scale * math.exp(log_gamma_variate(size, nth(key, 2 * block)))
    start, key = block * size, nth(key, 2 * block + 1)
    while size > FINEST:
        size /= 2
        middle = min(low + (high - low) * _first_share(size, key), high)
        if middle >= level or start + size > limit:
            high, key = middle, nth(key, 0)
        else:
            low, start, key = middle, start + size, nth(key, 1)
    return ((start + size) / wear.rate, high) if high >= level and start + size <= limit else (age, low)


@compiled
def walk(
    laws: Laws, number: int, key: Bits, base: float, speed: float, level: float, age: float
) -> tuple[float, float]:
    """From `base` until `level` is reached or `age` has passed, whichever is first: the age and the level then."""
    wear = laws.wear[number]
    if wear.rate == 0 or (wear.model == PATH and speed == 0) or age == level == math.inf:
        return age, base
    if wear.model == GAMMA:
        return _gamma_walk(wear, key, base, level, age)
    if wear.model == PATH:
        spent = math.pow(base / speed, 1 / wear.power) * wear.per
        crossing = math.pow(level / speed, 1 / wear.power) * wear.per - spent
        return (crossing, level) if crossing <= age else (age, speed * math.pow((spent + age) / wear.per, wear.power))
    time, shock = 0.0, 0
    while base < level:
        time -= math.log(uniform(key, 2 * shock)) / wear.rate
        if time > age:
            return age, base
        base += sample(laws, wear.law, key, 2 * shock + 1, 0.0)
        shock += 1
    return time, base


@compiled
def set_out(laws: Laws, number: int, stream: Bits, n: int, base: float, level: float, age: float) -> tuple[Bits, float]:
    """The key and the speed of a stream's n-th course, given that it is still below `level` at `age`."""
    key, speed = nth(stream, n), 0.0
    for _ in range(MOST_TRIES):
        key = nth(key, -2)
        speed = sample(laws, laws.wear[number].law, key, -3, 0.0)
        if age == 0 or level == math.inf or walk(laws, number, key, base, speed, level, age)[1] < level:
            break
    return key, speed


@compiled
def noise(stream: Bits, n: int) -> float:
    return ndtri(uniform(stream, n))
