"""One stay among states that share their running clocks: racing times, beside a chain of exponential moves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from desim.exact.graph import Clock, Unsolvable
from desim.exact.transients import propagate
from desim.model import laws
from desim.model.laws import Array

ORDER = 12  # of the Gauss rule in each cell
TOLERANCE = 1e-12  # of a clock's chance of ringing in a cell, relative to its chance of ringing at all
SAME_TIME = 1e-11
FORGOTTEN = -42.0  # the log survival past which nothing counts
_SCAN = 2.0 ** np.arange(-40, 62)


class Atom(NamedTuple):
    """Fixed times that end together."""

    time: float
    names: frozenset[tuple[int, int]]
    chances: Array  # for each state of the room


@dataclass(frozen=True, eq=False)
class Room:
    """States between which exponential moves leave the clocks alone. A stay starts in the first."""

    states: tuple[int, ...]
    rates: Array
    exits: Array

    def chances(self, times: Array) -> Array:
        if len(self.states) == 1:
            return np.asarray(np.exp(-self.exits[0] * times)[:, None])
        return propagate(self.rates, self.exits, np.eye(len(self.states))[0], times)


@cache
def _rule(order: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def gauss(starts: Array, ends: Array, order: int = ORDER) -> tuple[Array, Array]:
    """Points and weights, a row for each cell."""
    nodes, weights = _rule(order)
    return starts[:, None] + np.outer(ends - starts, nodes), np.outer(ends - starts, weights)


class Sojourn:
    """Its *channels* are densities in time: of being in each state, then of each smooth clock ringing in each."""

    def __init__(self, room: Room, clocks: Sequence[tuple[Clock, float]]) -> None:
        self.room, self.clocks = room, clocks
        self.smooth = [(clock, age) for clock, age in clocks if not isinstance(clock.law, laws.Discrete)]
        self._fixed = {
            clock.name: _times_left(clock.law, age) for clock, age in clocks if isinstance(clock.law, laws.Discrete)
        }
        self._extra: list[Array] = []

    def _fixed_survival(self, times: Array) -> Array:
        survival = np.ones_like(times)
        for left in self._fixed.values():
            survival *= 1 - np.searchsorted(left, times * (1 + SAME_TIME), side="right") / len(left)
        return survival

    @cached_property
    def end(self) -> float:
        ends = [float(left[-1]) for left in self._fixed.values()]
        ends += [max(clock.law.support[1] - age, 0.0) for clock, age in self.smooth]
        if math.isfinite(end := min(ends, default=math.inf)):
            return end
        logs = sum((clock.law.log_sf(_SCAN, age) for clock, age in self.smooth), -self.room.exits.min() * _SCAN)
        weight = logs + np.log(_SCAN)  # of each octave in the mean
        if weight[-1] > weight.max() + FORGOTTEN:
            raise Unsolvable("this time's tail is too long to integrate", self.smooth[0][0].key if self.smooth else ())
        return float(_SCAN[np.flatnonzero(weight > weight.max() + FORGOTTEN)[-1] + 1])

    def add_edges(self, edges: Array) -> None:
        """Ask for cells that end here. Must come before the mesh is first used."""
        self._extra.append(edges)

    @cached_property
    def mesh(self) -> Array:
        corners = [0.0, self.end, *(time for left in self._fixed.values() for time in left)]
        for clock, age in self.smooth:
            corners += (corner - age for corner in (*clock.law.support, getattr(clock.law, "mode", 0.0)))
        edges = [np.array(corners), *self._extra]
        if (fastest := (self.room.rates.sum(axis=1) + self.room.exits).max()) * self.end > 1:
            edges.append(1.5 ** np.arange(math.log(self.end * fastest, 1.5)) / fastest)
        if any(age + self.end > 50 * max(age, clock.law.support[0]) for clock, age in self.smooth):
            edges.append(self.end * 0.5 ** np.arange(1, 16))
        mesh = np.unique(np.clip(np.concatenate(edges), 0, self.end))
        return self._refined(mesh, np.array(corners)) if self.smooth and len(mesh) > 1 else mesh

    def _refined(self, mesh: Array, corners: Array) -> Array:
        """Split each cell in which the Gauss rule misses a clock's known chance of ringing."""
        for _ in range(30):
            points, weights = gauss(mesh[:-1], mesh[1:])
            logs = [clock.law.log_sf(mesh, age) for clock, age in self.smooth]
            misses = np.zeros(len(mesh) - 1)
            for index, (clock, age) in enumerate(self.smooth):
                with np.errstate(invalid="ignore"):
                    exact = np.nan_to_num(np.exp(logs[index][:-1]) * -np.expm1(np.diff(logs[index])))
                others = np.exp(
                    sum((own[:-1] for other, own in enumerate(logs) if other != index), np.zeros(len(exact)))
                )
                miss = abs((clock.law.pdf(points, age) * weights).sum(axis=1) - exact) * others
                misses = np.maximum(misses, miss / (max(exact @ others, 1e-300) + 1e-3 * bool(age)))
            rough = (misses > TOLERANCE) & (np.diff(mesh) > 1e-13 * mesh[1:])
            if not rough.any() or len(mesh) > 2000:
                break
            pieces = (_split(start, end, corners) for start, end in zip(mesh[:-1][rough], mesh[1:][rough], strict=True))
            mesh = np.unique(np.concatenate([mesh, *pieces]))
        if not misses.sum() < 1e-7:
            raise Unsolvable("this time's density is too sharp to integrate", self.smooth[0][0].key)
        return mesh

    def channels(self, times: Array) -> Array:
        chances = self.room.chances(times) * self._fixed_survival(times)[:, None]
        survivals = [clock.law.sf(times, age) for clock, age in self.smooth]
        factors = [math.prod(survivals, start=np.ones_like(times))]
        for index, (clock, age) in enumerate(self.smooth):
            factors.append(math.prod(survivals[:index] + survivals[index + 1 :], start=clock.law.pdf(times, age)))
        return np.hstack([chances * factor[:, None] for factor in factors])

    @cached_property
    def samples(self) -> tuple[Array, Array]:
        """Times, and the channels there times their weights in an integral."""
        points, weights = gauss(self.mesh[:-1], self.mesh[1:])
        return points.ravel(), self.channels(points.ravel()) * weights.reshape(-1, 1)

    def integrals(self, ends: Array, discount: float) -> Array:
        """Of the discounted channels, from 0 to each of these times."""
        mesh = np.union1d(self.mesh, np.clip(ends, 0, self.end))
        points, weights = gauss(mesh[:-1], mesh[1:])
        values = self.channels(points.ravel()) * (weights * np.exp(-discount * points)).reshape(-1, 1)
        cells = values.reshape(len(points), ORDER, values.shape[1]).sum(axis=1)
        sums = np.vstack([np.zeros(values.shape[1]), np.cumsum(cells, axis=0)])
        result: Array = sums[np.searchsorted(mesh, np.clip(ends, 0, self.end))]
        return result

    @cached_property
    def atoms(self) -> list[Atom]:
        times = np.unique(np.concatenate([[], *self._fixed.values()]))
        times = times[(times <= self.end * (1 + SAME_TIME)) & (np.diff(times, prepend=-1) > SAME_TIME * times)]
        if not len(times):
            return []
        survival = math.prod((clock.law.sf(times, age) for clock, age in self.smooth), start=np.ones_like(times))
        chances = self.room.chances(times) * survival[:, None]
        ringing = zip(times.tolist(), chances, strict=True)
        return [Atom(time, names, own * chance) for time, own in ringing for names, chance in self._groups(time)]

    def _groups(self, time: float) -> Iterator[tuple[frozenset[tuple[int, int]], float]]:
        """Each set of fixed clocks that may ring at this time while the others go on, with its chance."""
        options = []
        for name, left in self._fixed.items():
            earlier, through = (
                np.searchsorted(left, time * (1 - SAME_TIME)),
                np.searchsorted(left, time * (1 + SAME_TIME), "right"),
            )
            options.append([((name,), (through - earlier) / len(left)), ((), 1 - through / len(left))])
        for picks in product(*options):
            names, chance = (
                frozenset(name for own, _ in picks for name in own),
                math.prod(chance for _, chance in picks),
            )
            if names and chance > 0:
                yield names, chance


def _times_left(law: Any, age: float) -> Array:
    values = np.array(law.values)
    left: Array = values[values > age * (1 + SAME_TIME)] - age
    return left if len(left) else np.zeros(1)


def _split(start: float, end: float, corners: Array) -> Array:
    """Towards a corner, where a density may be infinite, the pieces shrink geometrically."""
    shares, graded = [np.array([0.25, 0.5, 0.75])], 3.0 ** -np.arange(2, 14)
    shares += [graded] * (start in corners) + [1 - graded[:6]] * (end in corners)
    return np.asarray(start + (end - start) * np.concatenate(shares))
