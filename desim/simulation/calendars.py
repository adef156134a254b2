"""When shifts and seasons are open. Both engines call this same compiled code."""

import math

from desim.native import compiled
from desim.simulation.law_table import Laws

SLACK = 1e-7  # hours; work that overruns a shift by only the rounding of its sums does not wait for the next


@compiled
def opening(laws: Laws, at: int, now: float, least: float) -> tuple[float, float]:
    """The first time from `now` on with at least `least` hours of a window left, and the end of that window."""
    period, count = laws.value[at], int(laws.value[at + 1])
    for lap in range(-1, 2):
        origin = (math.floor(now / period) + lap) * period
        for span in range(at + 2, at + 2 + 2 * count, 2):
            start, end = max(origin + laws.value[span], now), origin + laws.value[span + 1]
            if end > start and end - start >= least - SLACK:
                return start, end
    return now, math.inf  # so late that floats no longer tell the days apart
