"""Crews and spare pools: who waits for them, in the order of rule 8, and what is on order."""

import math

from desim.model.rules import NONE
from desim.native import compiled, inlined
from desim.simulation.kernel.basics import book, draw
from desim.simulation.kernel.world import JOBS, RANKS, World


@inlined
def offer(w: World, number: int) -> None:
    """Remember to hand this resource out once nothing else is pending."""
    resource = w.resource[number]
    if resource.free > 0 and resource.waiting > 0 and not resource.offering:
        resource.offering = True
        w.offer[w.clock.offers] = number
        w.clock.offers += 1


@inlined
def give_back(w: World, number: int) -> None:
    w.resource[number].free += 1
    offer(w, number)


@compiled
def join(w: World, number: int, rank: int, task: int) -> None:
    queue, now = w.queue[number * RANKS + rank], w.clock.now
    before, after = queue.last, NONE
    while before > task and w.task[before].asked_at == now:
        before, after = w.task[before].before, before
    w.task[task].asked_at, w.task[task].before, w.task[task].after = now, before, after
    if before == NONE:
        queue.first = task
    else:
        w.task[before].after = task
    if after == NONE:
        queue.last = task
    else:
        w.task[after].before = task
    w.resource[number].waiting += 1
    offer(w, number)


@compiled
def leave(w: World, number: int, rank: int, task: int) -> None:
    queue, before, after = w.queue[number * RANKS + rank], w.task[task].before, w.task[task].after
    if before == NONE:
        queue.first = after
    else:
        w.task[before].after = after
    if after == NONE:
        queue.last = before
    else:
        w.task[after].before = before
    w.resource[number].waiting -= 1


@compiled
def next_served(w: World) -> int:
    """The task that is handed something next: spares before crews, then by the order of the file."""
    clock, best, best_is_crew, index = w.clock, NONE, True, 0
    while index < clock.offers:
        number = w.offer[index]
        if w.resource[number].free == 0 or w.resource[number].waiting == 0:
            w.resource[number].offering = False
            clock.offers -= 1
            w.offer[index] = w.offer[clock.offers]
            continue
        queue = number * RANKS
        while w.queue[queue].first == NONE:
            queue += 1
        task, is_crew = w.queue[queue].first, number < clock.crews
        if best == NONE or is_crew < best_is_crew or (is_crew == best_is_crew and task < best):
            best, best_is_crew = task, is_crew
        index += 1
    return best


@inlined
def _book_delivery(w: World, number: int) -> None:
    pool = w.resource[number]
    book(w, w.clock.units + number - w.clock.crews, w.arrival[pool.arrival] if pool.ordered else math.inf, JOBS)


@compiled
def reorder(w: World, number: int) -> None:
    pool = w.resource[number]
    if pool.free + pool.ordered - pool.waiting < pool.size:
        time, hole = w.clock.now + draw(w, pool.stream, pool.law, 0.0), pool.ordered
        while hole > 0 and w.arrival[pool.arrival + ((hole - 1) >> 1)] > time:
            w.arrival[pool.arrival + hole] = w.arrival[pool.arrival + ((hole - 1) >> 1)]
            hole = (hole - 1) >> 1
        w.arrival[pool.arrival + hole] = time
        pool.ordered += 1
        _book_delivery(w, number)


@compiled
def deliver(w: World, number: int) -> None:
    pool = w.resource[number]
    pool.ordered -= 1
    time, hole = w.arrival[pool.arrival + pool.ordered], 0
    while 2 * hole + 1 < pool.ordered:
        child = 2 * hole + 1
        if child + 1 < pool.ordered and w.arrival[pool.arrival + child + 1] < w.arrival[pool.arrival + child]:
            child += 1
        if w.arrival[pool.arrival + child] >= time:
            break
        w.arrival[pool.arrival + hole] = w.arrival[pool.arrival + child]
        hole = child
    w.arrival[pool.arrival + hole] = time
    _book_delivery(w, number)
    give_back(w, number)
