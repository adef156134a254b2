"""Crews, spare pools and outage groups: who waits for them, in the order of rule 8, and what is on order."""

import math

from desim.model.rules import INSPECTION, MAINTENANCE, NONE, REPAIR
from desim.native import compiled, inlined
from desim.simulation.calendars import opening
from desim.simulation.kernel.basics import book, draw
from desim.simulation.kernel.world import JOBS, QUEUES, RANKS, Queue, World


@inlined
def offer(w: World, number: int) -> None:
    """Remember to hand this resource out once nothing else is pending."""
    resource = w.resource[number]
    if resource.waiting > 0 and not resource.offering and (resource.free > 0 or resource.preemptive or resource.drops):
        resource.offering = True
        w.offer[w.clock.offers] = number
        w.clock.offers += 1


@inlined
def give_back(w: World, number: int) -> None:
    w.resource[number].free += 1
    offer(w, number)


@inlined
def _link(w: World, queue: Queue, before: int, after: int) -> None:
    if before == NONE:
        queue.first = after
    else:
        w.task[before].after = after
    if after == NONE:
        queue.last = before
    else:
        w.task[after].before = before


@compiled
def join(w: World, number: int, rank: int, task: int, asked_at: float) -> None:
    queue = w.queue[number * QUEUES + rank]
    before, after = queue.last, NONE
    while before != NONE and (w.task[before].asked_at, before) > (asked_at, task):
        before, after = w.task[before].before, before
    _link(w, queue, before, task)
    _link(w, queue, task, after)
    w.task[task].asked_at, w.task[task].waits_since = asked_at, w.clock.now
    w.resource[number].waiting += 1
    offer(w, number)


@inlined
def leave(w: World, number: int, rank: int, task: int) -> None:
    _link(w, w.queue[number * QUEUES + rank], w.task[task].before, w.task[task].after)
    w.resource[number].waiting -= 1


@inlined
def engage(w: World, number: int, rank: int, task: int) -> None:
    w.resource[number].free -= 1
    if w.resource[number].preemptive:
        holders = w.queue[number * QUEUES + RANKS + rank]
        _link(w, holders, holders.last, task)
        _link(w, holders, task, NONE)


@inlined
def release(w: World, number: int, rank: int, task: int) -> None:
    if w.resource[number].preemptive:
        _link(w, w.queue[number * QUEUES + RANKS + rank], w.task[task].before, w.task[task].after)
    give_back(w, number)


@inlined
def first_waiting(w: World, number: int) -> int:
    queue = number * QUEUES
    while w.queue[queue].first == NONE:
        queue += 1
    return w.queue[queue].first


@inlined
def victim_of(w: World, number: int) -> int:
    """The inspection, or else the maintenance, that got its crew last."""
    task = w.queue[number * QUEUES + RANKS + INSPECTION].last
    return task if task != NONE else w.queue[number * QUEUES + RANKS + MAINTENANCE].last


@compiled
def is_open(w: World, number: int) -> bool:
    windows = w.resource[number].windows
    return windows == NONE or opening(w.laws, windows, w.clock.now, 0.0)[0] == w.clock.now


@inlined
def _can_serve(w: World, number: int) -> bool:
    """Outside its shift or season, a resource that could serve sets an alarm instead."""
    resource, now = w.resource[number], w.clock.now
    if resource.waiting == 0 or resource.drops:
        return resource.waiting > 0
    if resource.free <= 0 and (w.queue[number * QUEUES + REPAIR].first == NONE or victim_of(w, number) == NONE):
        return False
    start = now if resource.windows == NONE else opening(w.laws, resource.windows, now, resource.least_time)[0]
    if start > now:
        book(w, w.clock.units + number, start, JOBS)
    return start == now


@compiled
def next_to_serve(w: World) -> int:
    """The resource that hands out next: spares, then permits, then crews, each by the order of the file."""
    clock, best, best_key, index = w.clock, NONE, 0, 0
    while index < clock.offers:
        number = w.offer[index]
        if _can_serve(w, number):
            key = (w.resource[number].kind << 32) + first_waiting(w, number)
            if best == NONE or key < best_key:
                best, best_key = number, key
            index += 1
        else:
            w.resource[number].offering = False
            clock.offers -= 1
            w.offer[index] = w.offer[clock.offers]
    return best


@inlined
def _book_delivery(w: World, number: int) -> None:
    pool = w.resource[number]
    book(w, w.clock.units + number, w.arrival[pool.arrival] if pool.ordered else math.inf, JOBS)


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
