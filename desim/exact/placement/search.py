"""The best plan within limits, with nothing in it that does no good."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from desim.exact.placement.losses import Losses
from desim.exact.placement.program import Solution
from desim.model.laws import Array
from desim.model.placement import Install

ROUNDING = 1e-11  # of a figure: so little beyond a limit is still within it


@dataclass(frozen=True)
class Problem:
    """`limits` holds the most that each of some figures may be."""

    losses: Losses
    objective: str
    limits: Mapping[str, float]
    groups: Sequence[Install]
    seconds: float

    def _counts(self) -> list[tuple[Array, float, float]]:
        found = []
        for number, group in enumerate(self.groups):
            if (most := group.at_most if group.count is None else group.count) is not None:
                members = np.array([option.group == number for option in self.losses.options], float)
                found.append((members, float(group.count or 0), float(most)))
        return found

    def allows(self, plans: Array, figures: Mapping[str, Array]) -> Array:
        kept = [figures[name] <= most + ROUNDING * abs(most) for name, most in self.limits.items()]
        kept += [(low <= plans @ members) & (plans @ members <= high) for members, low, high in self._counts()]
        return np.asarray(np.all([np.ones(len(plans), bool), *kept], axis=0))

    def solve(self) -> Solution:
        losses, program = self.losses, self.losses.program

        def widened(factors: Array) -> Array:
            return np.pad(factors, (1, program.size - 1 - len(factors)))

        rows = [(losses.rows[name], -math.inf, most + ROUNDING * abs(most)) for name, most in self.limits.items()]
        rows += [(widened(members), low, high) for members, low, high in self._counts()]
        while (found := program.least(losses.rows[self.objective], rows, self.seconds)).plan is not None:
            if self.allows(found.plan[None], losses.figures(found.plan[None]))[0]:
                return replace(found, plan=self._pruned(found.plan))
            # It kept a limit only within the solver's tolerance, so rule it out.
            rows.append((widened(2 * found.plan - 1), -math.inf, found.plan.sum() - 1))
        return found

    def _pruned(self, plan: Array) -> Array:
        """Where it makes no difference, stay as at present."""
        present = np.array([option.present for option in self.losses.options], float)

        def as_good(plans: Array) -> Array:
            plans = np.vstack([plan, plans])
            scores = (figures := self.losses.figures(plans))[self.objective]
            return np.asarray(self.allows(plans, figures) & (scores <= scores[0] + ROUNDING * abs(scores[0])))[1:]

        while len(changed := np.flatnonzero(plan != present)):
            undone = np.eye(len(plan), dtype=bool)[changed]
            if not len(idle := undone[as_good(np.where(undone, present, plan)).astype(bool)]):
                break
            growing = np.where(np.logical_or.accumulate(idle), present, plan)  # undo as many together as do no harm
            plan = growing[np.flatnonzero(as_good(growing))[-1]]
        return plan
