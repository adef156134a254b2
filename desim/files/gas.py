"""Dissolved gas as a condition and a sampling interval.

The tables are those of IEEE C57.104-1991 as quoted by Jirutitijaroen (2007), chapter VII. Later editions differ.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass

from desim.model.faults import Fault, refuse, suggest
from desim.model.quantities import amount, number
from desim.model.register import CONDITIONS
from desim.model.spec import collecting, raise_any

EDITION = "IEEE C57.104-1991"
LIMITS = {  # the most ppm of C1, C2 and C3
    "H2": (100, 700, 1800),
    "CH4": (120, 400, 1000),
    "C2H2": (35, 50, 80),
    "C2H4": (50, 100, 200),
    "C2H6": (65, 100, 150),
    "CO": (350, 570, 1400),
    "CO2": (2500, 4000, 10000),
    "total": (720, 1920, 4630),
}
GASES = tuple(name for name in LIMITS if name != "total")
_INTERVALS = {  # for a rise under 10, of 10 to 30, and over 30 ppm a day
    "C1": ("1 year", "3 months", "1 month"),
    "C2": ("3 months", "1 month", "1 month"),
    "C3": ("1 month", "1 week", "1 week"),
    "C4": ("1 week", "1 day", "1 day"),
}
_ROUNDING = 3  # ppm by which six rounded readings may exceed their rounded total


@dataclass(frozen=True)
class GasCondition:
    """With gases `missing`, the true condition may be worse. Without a `rise`, `next_sample` is the longest."""

    condition: str
    next_sample: str
    total: float
    decided_by: tuple[str, ...]
    missing: tuple[str, ...]
    rise: float | None
    edition: str = EDITION


def gas_condition(*, rise: float | None = None, **ppm: float | None) -> GasCondition:
    """Judge one oil sample: H2, CH4, C2H2, C2H4, C2H6, CO, CO2 and `total` in ppm, and the total's `rise` a day."""
    read = _checked(ppm)
    rise = None if rise is None or rise != rise else number(rise)
    summed = round(math.fsum(value for name, value in read.items() if name not in ("CO2", "total")), 9)
    if read.get("total", summed) < 0.99 * summed - _ROUNDING:
        cause = f"the total of {read['total']:g} ppm is less than the sum of the combustible gases, {summed:g}"
        raise refuse(cause, "Correct it, or leave it out.")
    read.setdefault("total", summed)
    ranks = {name: bisect_left(LIMITS[name], value) for name, value in read.items()}
    condition = CONDITIONS[worst := max(ranks.values())]
    pace = 0 if rise is None else (rise >= 10) + (rise > 30)
    deciding = tuple(name for name, rank in ranks.items() if rank == worst > 0)
    missing = tuple(name for name in GASES if name not in read)
    return GasCondition(condition, _INTERVALS[condition][pace], read["total"], deciding, missing, rise)


def _checked(ppm: dict[str, float | None]) -> dict[str, float]:
    faults = [Fault(f"unknown gas {name!r}", suggest(name, LIMITS)) for name in ppm if name not in LIMITS]
    read = {}
    for name, value in ppm.items():
        if value is not None and value == value:
            with collecting(faults, name):
                read[name] = amount(value)
    raise_any(faults)
    if not read:
        raise refuse("there is no gas reading", f"Give some of {', '.join(LIMITS)}, in ppm.")
    return read
