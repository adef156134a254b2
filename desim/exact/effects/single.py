"""One failure at a time: its course from the trip to the repair, with every time at its mean."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from desim.exact.effects.modes import FAULT, NEGLIGIBLE, PLANNED, Mode, Modes, clearing_chance
from desim.exact.effects.scheme import Scheme, Vertices
from desim.exact.graph import Mask
from desim.model.laws import Array


@dataclass(frozen=True)
class Event:
    """A mode, and the devices that stick at it. The arrays are by load."""

    mode: Mode
    stuck: tuple[Mode, ...]
    rate: float  # per hour
    opened: Vertices
    cut: Mask  # interrupted, however briefly
    repaired: Mask  # no switching brings it back
    hours: Array
    full_hours: Array  # weighted by the share that is not served


def _event(scheme: Scheme, rate: float, mode: Mode, stuck: Sequence[Mode] = ()) -> Event:
    modes, vertices, planned = [mode, *stuck], scheme.grid.vertices, mode.kind == PLANNED
    counted = np.array([mode.unit not in point.moved_during for point in scheme.points]) if planned else 1.0
    end, faults = max(own.down for own in modes), [own for own in modes if own.kind == FAULT]
    times = {0.0, *(time for own in modes for time in (own.trip, own.down))}
    times |= {vertices[tie].after for tie in scheme.grid.ties if vertices[tie].after < end}
    first = scheme.lost([own for own in modes if own not in faults], faults) if faults else 0.0
    hours, full_hours = np.zeros((2, len(scheme.points)))
    for start, stop in pairwise(sorted({float(f"{time:.9g}") for time in times})):  # equal means differ by rounding
        now = (start + stop) / 2
        down = [own for own in modes if own.down > now]
        ties = frozenset(tie for tie in scheme.ties(down) if planned or vertices[tie].after < now)
        out, burning = ([own for own in down if (own.trip > now) == side] for side in (False, True))
        shares = scheme.lost(out, burning, later=ties) * counted
        hours += (stop - start) * (shares > 0)
        full_hours += (stop - start) * shares
    cut = (hours > 0) | (first > 0)
    lasting = [own for own in stuck if own.down > own.trip * (1 + NEGLIGIBLE)]
    repaired = scheme.awaiting_repair(mode, *lasting) > 0
    if mode.repair > mode.down * (1 - NEGLIGIBLE):  # the repair runs from the start, and may beat the switching
        repaired |= (hours > mode.down * (1 - NEGLIGIBLE)) & (hours < mode.down * (1 + NEGLIGIBLE))
    opened = frozenset(n for own in faults for n in scheme.clearing(own.vertex)) - {own.vertex for own in modes}
    return Event(mode, tuple(stuck), rate, opened, cut, cut & repaired, hours, full_hours)


def events(modes: Modes, scheme: Scheme) -> Iterator[Event]:
    """They exclude each other. Where several devices stick at once, all that can are taken to."""
    for mode in modes.outages:
        called = modes.called(mode)
        cases = [(mode.rate * clearing_chance(called), list[Mode]())]
        cases += [(rate, [stuck]) for stuck, rate in modes.one_stuck(mode)]
        if len(called) > 1:
            likeliest = [max(own, key=lambda stuck: stuck.rate) for own in called]
            cases.append((mode.rate - sum(rate for rate, _ in cases), likeliest))
        yield from (_event(scheme, rate, mode, stuck) for rate, stuck in cases if rate > 1e-12 * mode.rate)
