"""A unit as the one-fault model sees it: how often it fails, how long it trips its zone, and how long it is out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from desim.model import laws
from desim.model.faults import InputError, refuse
from desim.model.laws import Law
from desim.model.rules import FAILED, HELD, NONE, QUIET, TIMED, UP, Rules

STEPS = 4000  # of the grid on which random times are added up


def uncovered(cause: str, mend: str = "") -> InputError:
    instead = "To weigh a few plans by simulation, write them as policies and use 'desim compare'."
    return refuse(f"switches and upgrades cannot be chosen here: {cause}", f"{mend} {instead}".strip())


def mean_up_to(stages: Sequence[Law], limit: float) -> float:
    """The mean of the sum of these times, cut off at `limit`."""
    if limit >= sum(law.support[1] for law in stages):
        return sum(law.mean for law in stages)
    fixed, random = sum(law.mean for law in stages if law.certain), [law for law in stages if not law.certain]
    if limit <= fixed:
        return limit
    edges = np.linspace(0, limit - fixed, STEPS + 1)
    ended = random[0].cdf(edges[1:] - edges[1] / 2)  # by the middle of each step
    for law in random[1:]:
        chances = np.diff(law.cdf(edges[1:] - edges[1] / 2), prepend=0)  # of lasting about so many steps
        ended = np.convolve(ended, chances)[:STEPS]
    return float(fixed + (1 - ended).sum() * edges[1])


@dataclass(frozen=True)
class Mode:
    """One way to fail, at a `rate` per hour. It trips during the first `held` stages, and `timed` hours at most."""

    rate: float
    stages: tuple[Law, ...]
    held: int
    timed: float
    cost: float

    def down(self, limit: float) -> float:
        return mean_up_to(self.stages, limit)

    def tripped(self, limit: float) -> float:
        return mean_up_to(self.stages[: self.held], min(limit, self.timed))


@dataclass(frozen=True)
class Outages:
    """`upkeep` is per hour. A device `sticks` with this chance, for `stuck` hours, or if NaN as long as the fault."""

    modes: tuple[Mode, ...] = ()
    upkeep: float = 0.0
    sticks: float = 0.0
    stuck: float = math.nan

    @property
    def cost(self) -> float:
        return self.upkeep + sum(mode.rate * mode.cost for mode in self.modes)


def outages_of(name: str, rules: Rules, switching: float) -> Outages:
    """Refuses all but constant rates out of one working state, each followed by a fixed sequence of stages."""
    working = rules.states[0]
    if len(rules.processes) > 1 or any(rules.wear) or working.status != UP:
        raise uncovered(f"{name!r} degrades, has several processes, or does not start up")
    for job in rules.jobs:
        if job.scheduled or 0 in job.when:
            raise uncovered(f"{name!r} has the planned job {job.name!r}")
        if job.crew or job.spare:
            raise uncovered(f"{name!r} waits for a crew or a spare", "Write that wait as a stage of its outage.")
    modes = []
    for exit in working.exits:
        if not isinstance(exit.law, laws.Exponential):
            raise uncovered(f"{name!r} does not fail at a constant rate")
        for first, chance in zip(exit.to.options, exit.to.weights, strict=True):
            modes.append(_mode(name, rules, first, chance / exit.law.mean, exit.cost, switching))
    if working.clears == 1:
        return Outages(tuple(modes), working.cost)
    return Outages(tuple(modes), working.cost, 1 - working.clears, _stuck(name, rules))


def _mode(name: str, rules: Rules, state: int, rate: float, cost: float, switching: float) -> Mode:
    stages: list[Law] = []
    trips: list[int] = []
    while state:
        own = rules.states[state]
        if own.status != FAILED:
            raise uncovered(f"{name!r} has the state {own.name!r}, which is neither its first nor 'failed'")
        ways = [(exit.law, exit.to.options, exit.cost) for exit in own.exits]
        ways += [(job.takes, rules.outcomes(job, state), job.cost) for job in (rules.jobs[n] for n in own.calls)]
        if len(ways) != 1 or len(ways[0][1]) != 1 or len(stages) > len(rules.states) or math.isinf(ways[0][0].mean):
            raise uncovered(f"{name!r} has not exactly one way back from the state {own.name!r}")
        law, (state,), price = ways[0]
        stages.append(law)
        trips.append(own.trips)
        cost += price + (own.cost - rules.states[0].cost) * law.mean
    held = next((place for place, kind in enumerate(trips) if kind != HELD), len(trips))
    if any(kind != QUIET for kind in trips[max(held, 1) :]):
        raise uncovered(f"{name!r} trips the protection anew in a later stage of an outage")
    if trips[:1] == [TIMED]:
        return Mode(rate, tuple(stages), len(stages), switching, cost)
    return Mode(rate, tuple(stages), held, math.inf, cost)


def _stuck(name: str, rules: Rules) -> float:
    state = rules.states[rules.states[0].otherwise]
    if not (state.calls or state.cost or state.trips == QUIET):
        if state.then == 0 and not state.exits:
            return math.nan
        exit = state.exits[0] if len(state.exits) == 1 and state.then == NONE else None
        if exit and exit.law.certain and exit.to.options == (0,) and not exit.cost:
            return exit.law.mean
    mend = "Let it work again, at no cost, once the fault is isolated, as 'sectionalizer' and 'fuse' do."
    raise uncovered(f"{name!r} does more than pass a fault on while it is {state.name!r}", mend)
