"""One step of constant load and ambient, in closed form: the hot spot is goal + gap exp(-t / time constant)."""

import math

from desim.native import Big, compiled, inlined
from desim.results.overload.tables import Bank, Overload

KELVIN = 273.0  # as the constants of the life formula have it
SETTLED = 1e-5  # K
NODE, OUTER, INNER = math.sqrt(0.15), 5 / 18, 8 / 18  # Gauss's three points, on an interval of length 1
PIECE = 0.5  # time constants
SWING = 0.03  # of the absolute temperature, in one piece


@inlined
def _ageing(bank: Bank, hot_spot: float) -> float:
    return math.exp(-bank.life_a - bank.life_b / (hot_spot + KELVIN))


@compiled
def _life(bank: Bank, goal: float, gap: float, hours: float) -> float:
    """The share of life consumed, by quadrature over pieces in which the temperature changes little."""
    life, left = 0.0, hours / bank.time_constant
    while left > 0 and abs(gap) > SETTLED:
        piece = min(left, PIECE, max(SWING * (goal + gap + KELVIN) / abs(gap), 1e-3))
        half, side = math.exp(-piece / 2), math.exp(NODE * piece)
        outer = _ageing(bank, goal + gap * half * side) + _ageing(bank, goal + gap * half / side)
        life += piece * (OUTER * outer + INNER * _ageing(bank, goal + gap * half))
        gap, left = gap * half * half, left - piece
    if left > 0:
        life += left * _ageing(bank, goal)
    return life * bank.time_constant


@inlined
def _hours_above(bank: Bank, goal: float, gap: float, kept: float, hours: float, level: float) -> float:
    starts_above, ends_above = goal + gap > level, goal + gap * kept > level
    if starts_above == ends_above or level == goal:
        return hours if starts_above else 0.0
    crossing = min(max(bank.time_constant * math.log(gap / (level - goal)), 0.0), hours)
    return crossing if starts_above else hours - crossing


@inlined
def asked(s: Overload, bank: Bank, step: Big) -> float:
    """The MW that the neighbours leave."""
    return max(s.load[bank.profile + step] * bank.factor - bank.moved, 0.0)


@inlined
def carried(bank: Bank, megawatts: float) -> float:
    return min(megawatts, bank.cap * bank.rating * bank.power_factor)


@inlined
def ultimate_rise(bank: Bank, loading: float) -> float:
    losses = (1 + bank.loss_ratio * loading * loading) / (1 + bank.loss_ratio)
    return bank.oil_rise * math.pow(losses, bank.oil_exponent)


@compiled
def heat(s: Overload, bank: Bank, step: Big, hours: float) -> None:
    """Pass so many hours of this step. Sets the bank's `life` and `shed`, and each limit's `hours`."""
    megawatts = asked(s, bank, step)
    if bank.serving == 0:
        bank.life, bank.shed = 0.0, megawatts * hours
        for number in range(bank.limit, bank.limit + bank.limits):
            s.limit[number].hours = 0.0
        return
    loading = carried(bank, megawatts) / (bank.rating * bank.power_factor)
    ultimate, kept = ultimate_rise(bank, loading), math.exp(-hours / bank.time_constant)
    goal = s.ambient[bank.profile + step] + ultimate + bank.gradient * math.pow(loading, bank.winding_exponent)
    bank.life, bank.shed = 0.0, (megawatts - carried(bank, megawatts)) * hours
    hottest, previous, life = -math.inf, math.inf, 0.0
    for number in range(bank.transformer, bank.transformer + bank.transformers):
        transformer = s.transformer[number]
        if not transformer.out:
            gap = transformer.rise - ultimate
            if gap != previous:
                life, previous = _life(bank, goal, gap, hours), gap
            bank.life += life
            hottest, transformer.rise = max(hottest, gap), ultimate + gap * kept
    for number in range(bank.limit, bank.limit + bank.limits):
        s.limit[number].hours = _hours_above(bank, goal, hottest, kept, hours, s.limit[number].level)
