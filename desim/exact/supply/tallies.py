"""What is lost in each joint state of a network, summed over the cases of its loads."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from desim.exact.graph import Mask
from desim.exact.supply import cuts
from desim.exact.supply.axes import State
from desim.exact.supply.course import Cases
from desim.exact.supply.cuts import Cuts
from desim.model.laws import Array
from desim.results.supply.flows import ROUNDING

AT_ONCE = 100_000  # states times cases
Change = tuple[int, int, int]  # an axis, and its levels before and after


class Serving:
    """Some states of the network. What it finds has an axis for the cases, and then theirs."""

    def __init__(self, network: Cuts, state: State, shape: tuple[int, ...]) -> None:
        self._network, self._state, self.shape = network, state, shape
        self._limits = network.limits(state.capacity, state.supply)
        self._dead = [cuts.is_dead(self._limits, n) & np.logical_not(moved) for n, moved in enumerate(state.moved)]

    def with_extra(self, vertex: int, megawatts: float) -> "Serving":
        supply = [own + megawatts * (number == vertex) for number, own in enumerate(self._state.supply)]
        more = Serving(self._network, replace(self._state, supply=supply), self.shape)
        more._dead = self._dead  # as in a run, it makes nothing live
        return more

    def _wanted(self, megawatts: Array) -> list[Array]:
        columns, state = megawatts.T.reshape(*megawatts.T.shape, *[1] * len(self.shape)), self._state
        each = zip(columns, state.scale, state.moved, strict=True)
        return [own * scale * np.logical_not(moved) for own, scale, moved in each]

    def _idle(self, wanted: Sequence[Array]) -> list[Mask | bool]:
        """A load of 0 is still lost if nothing can reach it."""
        return [dead & (own == 0) if not own.all() else False for dead, own in zip(self._dead, wanted, strict=True)]

    def together(self, megawatts: Array) -> tuple[Mask, Array]:
        """Whether any load is lost, and the MW that all lack."""
        lack = cuts.shortfall(self._limits, wanted := self._wanted(megawatts))
        short, shape = lack > ROUNDING * sum(wanted), (len(megawatts), *self.shape)
        lost = reduce(np.logical_or, (own for own in self._idle(wanted) if own is not False), short)
        return np.broadcast_to(lost, shape), np.broadcast_to(lack * short, shape)

    def each(self, megawatts: Array, most_lost: int) -> tuple[Mask, Array]:
        """Rows for the spells: at least 1, 2, ... loads lost, and each load lost. And for the MW that each lacks."""
        wanted, state, shape = self._wanted(megawatts), self._state, (len(megawatts), *self.shape)
        missing = cuts.shared(self._limits, wanted, self._network.own(state.capacity, state.supply, wanted))
        lacks, spells = np.empty((len(wanted), *shape)), np.empty((most_lost + len(wanted), *shape), bool)
        for load, (own, idle) in enumerate(zip(missing, self._idle(wanted), strict=True)):
            lacks[load], spells[most_lost + load] = own, (own > 0) | idle
        count = spells[most_lost:].sum(axis=0, dtype=np.int16)
        for fewer in range(most_lost):
            spells[fewer] = count > fewer
        return spells, lacks


def _weighed(values: Array | Mask, weights: Array) -> Array:
    """From rows by cases by states to rows by moments by states."""
    rows, cases, *shape = values.shape
    return np.asarray(weights.T @ values.reshape(rows, cases, -1).astype(float, copy=False)).reshape(rows, -1, *shape)


class Tally:
    """Each sum is rows by moments by states. `gains` are a vertex and its extra MW."""

    def __init__(
        self,
        serving: Serving,
        cases: Cases,
        most_lost: int,
        gains: Sequence[tuple[int, float]],
        changes: Sequence[Change],
    ) -> None:
        self._serving, self._most_lost, shape = serving, most_lost, serving.shape
        self._extras, loads = [serving.with_extra(*gain) for gain in gains], cases.megawatts.shape[1]

        def zeros(rows: int, shape: tuple[int, ...] = shape) -> Array:
            return np.zeros((rows, cases.hours.shape[1], *shape))

        self.spells, self.rises, self.lacks = zeros(most_lost + loads), zeros(most_lost + loads), zeros(loads)
        self.peaks, self.gains = zeros(1), zeros(2 * len(gains))
        self.entries = {own: zeros(most_lost + loads, (*shape[: own[0]], *shape[own[0] + 1 :])) for own in changes}
        step = max(1, AT_ONCE // math.prod(shape))
        for first in range(0, len(cases), step):
            self._add(cases.rows(slice(first, first + step)))

    def _add(self, cases: Cases) -> None:
        spells, lacks = self._serving.each(cases.megawatts, self._most_lost)
        self.spells += _weighed(spells, cases.hours)
        self.lacks += _weighed(lacks, cases.hours)
        if cases.peaks.any():
            self.peaks += _weighed(spells[:1], cases.peaks)
        if (up := (cases.megawatts > cases.before).any(axis=1) & cases.steps.any(axis=1)).any():
            before = self._serving.each(cases.before[up], self._most_lost)[0]
            self.rises += _weighed(spells[:, up] & ~before, cases.steps[up])
        for (axis, first, second), sums in self.entries.items():
            levels = np.moveaxis(spells, axis + 2, 0)
            sums += _weighed(levels[second] & ~levels[first], cases.hours)
        for number, more in enumerate(self._extras):
            lost, lack = more.together(cases.megawatts)
            saved = np.array([spells[0] & ~lost, np.maximum(lacks.sum(axis=0) - lack, 0)])
            self.gains[2 * number : 2 * number + 2] += _weighed(saved, cases.hours)
