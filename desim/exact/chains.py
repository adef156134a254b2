"""The long run of a chain, and its mean time to exit.

`rates` is a dense or sparse matrix, whose diagonal is ignored. Without `hours` it holds the rates of a chain in
continuous time. With `hours`, the mean time of a visit to each state, it holds the probabilities of an embedded chain.
Every question is put as the balance of an irreducible chain, which can be had without a subtraction.
"""

import math
from typing import Any

import numpy as np

from desim.exact.elimination import Plan, eliminate_densely
from desim.exact.graph import Indices, Mask, Unsolvable
from desim.exact.iteration import iterate
from desim.exact.links import FEW, Links, links_of
from desim.model.laws import Array

QUICK_WORK = 2e10  # multiplications; beyond them iteration is tried first
MOST_WORK = 3e11
MOST_STORED = 8e7  # numbers


def long_run(rates: Any, start: Array, hours: Array | None = None) -> Array:
    """The share of time in each state or, with `hours`, the visits to it per hour."""
    links, start = links_of(rates), np.asarray(start, float)
    reached, classes = links.classes(start)
    is_open = np.zeros(links.size + 1, bool)
    is_open[classes[links.source[classes[links.source] != classes[links.target]]]] = True
    closed = reached & ~is_open[classes]
    sizes = np.bincount(classes[closed], minlength=links.size + 1)
    shares = closed.astype(float)
    for number in (sizes > 1).nonzero()[0]:
        members = classes == number
        shares[members] = balance(links.within(members))
    if hours is not None:
        visited = shares != 0
        cycles = np.bincount(classes[visited], shares[visited] * np.asarray(hours)[visited])
        shares[visited] /= cycles[classes[visited]]
    if np.count_nonzero(sizes) > 1:
        shares[closed] *= _absorption(links, start, reached, closed, classes)
        return shares
    return np.asarray(shares * start.sum())


def _absorption(links: Links, start: Array, reached: Mask, closed: Mask, classes: Indices) -> Array:
    """For each closed state, the chance to end in its class: how often that comes if each end leads to a new start."""
    passing = reached & ~closed
    arrivals = start.copy()
    if passing.any():
        ending = passing[links.source] & closed[links.target]
        exits = np.bincount(links.source[ending], links.rate[ending], links.size).astype(float)
        stays = np.zeros(links.size)
        stays[passing] = _stays(links.within(passing), exits[passing], start[passing])
        arrivals += np.bincount(links.target[ending], stays[links.source[ending]] * links.rate[ending], links.size)
    if not np.isfinite(arrivals).all():
        raise Unsolvable("the chain takes too long to settle for its long run to be computed")
    return np.bincount(classes[closed], arrivals[closed]).astype(float)[classes[closed]]


def mean_time_to_exit(rates: Any, exits: Array, start: Array, hours: Array | None = None) -> float:
    """Infinite if the exit may never come. What `start` lacks of 1 has left at time 0."""
    links, exits, start = links_of(rates), np.asarray(exits, float), np.asarray(start, float)
    reached, classes = links.with_state(exits, start).classes(np.append(start, 0.0))
    if not reached.any():
        return 0.0
    if (classes[reached] != classes[-1]).any():
        return math.inf
    reached = reached[:-1]
    stays = _stays(links.within(reached), exits[reached], start[reached])
    return float(stays.sum() if hours is None else stays @ np.asarray(hours)[reached])


def _stays(links: Links, exits: Array, start: Array) -> Array:
    """The time in each state, or the visits to it, before an exit that is sure to come."""
    shares = balance(links.with_state(exits, start))
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(np.divide(shares[:-1], shares[-1], out=np.zeros(links.size), where=shares[:-1] != 0))


def balance(links: Links) -> Array:
    """The stationary vector of an irreducible chain, with a small relative error in every component."""
    if links.size <= FEW:
        return eliminate_densely(links.dense())
    plan = Plan(links)
    affordable = plan.work <= MOST_WORK and plan.stored <= MOST_STORED
    if affordable and plan.work <= QUICK_WORK:
        return plan.eliminate()
    if (links.rate > 0).all() and (shares := iterate(links)) is not None:
        return shares
    if affordable:
        return plan.eliminate()
    raise Unsolvable(
        f"the chain of {links.size:,} states is too wide to eliminate, and iteration does not settle on it", ("units",)
    )
