"""What the loads lack in sampled states, and the judge of a structure."""

from typing import NamedTuple, Protocol

import numpy as np

from desim.exact.blocks import LOAD, Blocks, Rule
from desim.exact.graph import Indices, Mask
from desim.exact.sampling.variables import Sight
from desim.model.fleet import Fleet
from desim.model.laws import Array
from desim.model.system import SERVED


class States(NamedTuple):
    """Slots by states."""

    live: Indices
    capacity: Array


class Losses(NamedTuple):
    """A row for each state with a shortfall. Loads stand in the order of `Loads.points`, and so do their gains."""

    cut: Mask
    missing: Array
    cured: Mask  # by each extra capacity at each load
    saved: Array


class Judge(Protocol):
    rules: list[Rule]  # of each slot
    sights: dict[int, tuple[Sight, ...]]
    counting: set[int]  # the slots whose `live` it reads

    def losses(self, states: States, wanted: Array | None, gains: bool) -> Losses:
        """`wanted` is states by loads, if the fleet has `loads`."""


class Structure:
    """A `Judge` whose slots are the blocks."""

    def __init__(self, fleet: Fleet) -> None:
        self._blocks = blocks = Blocks(fleet)
        self.rules = list(blocks.rules)
        self.counting = {block for block, rule in enumerate(blocks.rules) if rule.need}
        self.sights = {unit: tuple(map(Sight, places.elements())) for unit, places in blocks.places.items()}

    def _capacity(self, states: States) -> Array:
        found: list[Array] = []
        for block, rule in enumerate(self._blocks.rules):
            live, capacity = states.live[block], states.capacity[block]
            for inner in map(found.__getitem__, rule.inner):
                live, capacity = live + (inner > 0), np.minimum(capacity, inner) if rule.series else capacity + inner
            found.append(np.where(live < rule.need, 0.0, capacity) if rule.need else capacity)
        return found[-1]

    def losses(self, states: States, wanted: Array | None, gains: bool) -> Losses:
        capacity = self._capacity(states)
        if wanted is None:
            down, missing = self._blocks.judge(capacity, states.capacity[LOAD])
        else:
            down, missing = capacity < wanted[:, 0] * SERVED, wanted[:, 0] - capacity
        count = int(down.sum())
        return Losses(np.ones((count, 1), bool), missing[down, None], np.zeros((count, 0), bool), np.zeros((count, 0)))
