"""The kernel's clocks that can be hastened: when they ring, their hazard, and how to make one ring."""

import math

from desim.model.rules import NONE
from desim.native import compiled
from desim.simulation.kernel.basics import age_of, as_time, book
from desim.simulation.kernel.world import TRANSITIONS
from desim.simulation.law_table import EXPONENTIAL, MIXTURE, WEIBULL, Laws
from desim.simulation.rare.tables import Tree, Trigger
from desim.simulation.samplers import log_survival


@compiled
def _slot(t: Tree, trigger: Trigger) -> int:
    clock = t.world.clock
    return trigger.who if trigger.process != NONE else clock.units + clock.resources + trigger.who


@compiled
def age_now(t: Tree, trigger: Trigger) -> float:
    """Negative if the clock does not run."""
    if trigger.process == NONE:
        return t.path.now - t.struck[trigger.who]
    unit = t.world.unit[trigger.who]
    timer = t.world.timer[unit.timer + trigger.process]
    runs = t.world.process[unit.process + trigger.process].state == trigger.state and not timer.paused
    return age_of(timer, t.path.now) if runs else -1.0


@compiled
def rings_at(t: Tree, trigger: Trigger, time: float) -> bool:
    """Of a clock that runs."""
    w = t.world
    if trigger.process == NONE:
        return as_time(w.agenda[w.clock.leaves + _slot(t, trigger)].time) == time
    unit = w.unit[trigger.who]
    wins = w.process[unit.process + trigger.process].exit == trigger.exit
    return wins and w.timer[unit.timer + trigger.process].due == time


@compiled
def ring(t: Tree, trigger: Trigger, time: float) -> None:
    """Make it ring at this time, before which nothing else is due."""
    w = t.world
    if trigger.process != NONE:
        unit = w.unit[trigger.who]
        w.process[unit.process + trigger.process].exit = trigger.exit
        w.timer[unit.timer + trigger.process].due, unit.next = time, trigger.process
    book(w, _slot(t, trigger), time, TRANSITIONS)


@compiled
def hazard_by(laws: Laws, number: int, age: float) -> float:
    """The cumulative hazard."""
    law = laws.law[number]
    if law.family != MIXTURE:
        return -log_survival(laws, law, age)
    least, total = math.inf, 0.0
    for part in range(law.start, law.start + law.size):
        least = min(least, -log_survival(laws, laws.law[part], age))
    for part in range(law.start, law.start + law.size):
        total += laws.law[part].weight * math.expm1(least + log_survival(laws, laws.law[part], age))
    return least - math.log1p(total)


@compiled
def age_of_hazard(laws: Laws, number: int, hazard: float, low: float, high: float) -> float:
    """The age between `low` and `high` at which the cumulative hazard is this."""
    law = laws.law[number]
    if law.family == EXPONENTIAL:
        return hazard * law.centre
    if law.family == WEIBULL:
        return law.low + law.centre * math.pow(hazard, 1 / law.shape)
    while low < (low + high) / 2 < high:
        middle = (low + high) / 2
        low, high = (middle, high) if hazard_by(laws, number, middle) < hazard else (low, middle)
    return low
