"""Sampled states put to the switching and the maximum flow that a run uses."""

import math

from desim.model.rules import NONE
from desim.native import Big, Record, Rows, Tables, compiled, inlined
from desim.results.supply.flows import serve
from desim.results.supply.switching import switch
from desim.results.supply.tables import Supply

TRIPS, SEIZES = 1, 2  # what a vertex's own slot counts


class Seat(Record):
    """The slots of a vertex, or NONE."""

    supply: int
    own: int


class Mover(Record):
    unit: int
    slot: int


class Hand(Tables):
    """States to judge, and a row of each further table for each of them that has a shortfall."""

    supply: Supply
    seat: Rows[Seat]
    mover: Rows[Mover]
    live: Rows[Big]  # slots by states
    capacity: Rows[float]
    wanted: Rows[float]  # states by loads
    doubtful: Rows[Big]
    cut: Rows[bool]
    missing: Rows[float]
    cured: Rows[bool]
    saved: Rows[float]


@inlined
def _set_vertices(h: Hand, state: int, size: int) -> None:
    s = h.supply
    s.standing.outs = 0
    for number in range(s.standing.vertices):
        vertex, seat = s.vertex[number], h.seat[number]
        vertex.supply = math.inf if vertex.source else 0.0
        vertex.closed, vertex.closes = False, math.inf
        if seat.supply != NONE:
            vertex.supply += h.capacity[seat.supply * size + state]
        if seat.own != NONE:
            cell = seat.own * size + state
            vertex.capacity, vertex.held, vertex.seized = (
                h.capacity[cell],
                h.live[cell] == TRIPS,
                h.live[cell] == SEIZES,
            )
            vertex.out = vertex.capacity == 0
            s.out[s.standing.outs] = number
            s.standing.outs += vertex.out


@inlined
def _note(h: Hand, row: int, gains: int) -> None:
    s = h.supply
    loads, missing = s.standing.loads, s.standing.missing
    for number in range(loads):
        h.cut[row * loads + number], h.missing[row * loads + number] = s.load[number].cut, s.load[number].missing
    for number in range(gains):
        gain = s.gain[number]
        serve(s, 0, 1.0, s.load[gain.load].vertex, gain.extra)
        h.cured[row * gains + number] = s.standing.cut == 0
        h.saved[row * gains + number] = max(missing - s.standing.missing, 0.0)


@compiled
def judge(h: Hand, size: int, doubtful: int, movers: int, gains: int) -> int:
    """Returns how many of the doubtful states have a shortfall."""
    s, found = h.supply, 0
    for place in range(doubtful):
        state = h.doubtful[place]
        _set_vertices(h, state, size)
        for number in range(movers):
            s.books.unit[h.mover[number].unit].down = h.live[h.mover[number].slot * size + state] > 0
        for number in range(s.standing.loads):
            s.load[number].factor = h.wanted[state * s.standing.loads + number]
        switch(s, True, True)
        serve(s, 0, 1.0, NONE, 0.0)
        if s.standing.cut > 0:
            _note(h, found, gains)
            found += 1
    return found
