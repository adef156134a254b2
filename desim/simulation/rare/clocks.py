"""The kernel's clocks that can be hastened: when they ring, their hazard, and how to make one ring."""

import math

from desim.model.rules import NONE
from desim.native import compiled
from desim.simulation.kernel.basics import age_of, as_time, book, work_timer
from desim.simulation.kernel.units import set_alarm
from desim.simulation.kernel.world import TRANSITIONS, WORKING
from desim.simulation.law_table import DISCRETE, EXPONENTIAL, FIXED, MIXTURE, WEIBULL, Laws
from desim.simulation.rare.tables import Tree, Trigger
from desim.simulation.samplers import log_survival

HAZARD_ERROR = 1e-9  # as a share of the hazard between two events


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
    below, above = hazard_by(laws, number, low) - hazard, hazard_by(laws, number, high) - hazard
    age, allowed = low, HAZARD_ERROR * (above - below)
    for attempt in range(200):  # mostly by straight lines, as the hazard rate changes little
        age = low + (high - low) * (below / (below - above) if attempt % 3 < 2 and above < math.inf else 0.5)
        miss = hazard_by(laws, number, age) - hazard
        if abs(miss) <= allowed < math.inf or not low < age < high:
            break
        low, below, high, above = (age, miss, high, above) if miss < 0 else (low, below, age, miss)
    return age


@compiled
def redraw_work(t: Tree, who: int, time: float, u: float) -> None:
    """Draw afresh what is left of a unit's work at this time, given how long it has gone on.

    Work in shifts, or that may be pre-empted, does not tell how long that is, and keeps its time.
    """
    w = t.world
    unit = w.unit[who]
    if unit.stage != WORKING:
        return
    job, timer = w.job[unit.jobs + unit.job], work_timer(w, unit)
    family, done, bound = w.laws.law[job.takes].family, max(unit.rest - (timer.due - time), 0.0), unit.rest
    if job.crew != NONE and (w.resource[job.crew].windows != NONE or w.resource[job.crew].preemptive):
        return
    if family in (FIXED, DISCRETE, MIXTURE) or not done < bound < math.inf:
        return
    hazard = hazard_by(w.laws, job.takes, done) - math.log(u)
    while hazard_by(w.laws, job.takes, bound) < hazard:
        bound *= 2
    unit.rest = max(age_of_hazard(w.laws, job.takes, hazard, done, bound), done)
    timer.due, unit.next = time + (unit.rest - done), 0
    for index in range(unit.processes + 1 + unit.job_count):
        if w.timer[unit.timer + index].due < w.timer[unit.timer + unit.next].due:
            unit.next = index
    set_alarm(w, who, w.timer[unit.timer + unit.next].due)
