"""Shaped loads that need only a path to a source: when one is lost does not depend on its size."""

from collections.abc import Sequence

import numpy as np

from desim.exact.supply.connection import SPELL, Connection
from desim.exact.supply.course import Cases
from desim.exact.supply.interface import Parts, Solve
from desim.model.laws import Array
from desim.results.layout import Layout
from desim.results.supply.tables import BLOCK, PEAK_DAYS


class Connected(Connection):
    """A `Plant`."""

    def __init__(self, layout: Layout, parts: Parts, solve: Solve) -> None:
        super().__init__(layout, parts, solve)
        loads = layout.fleet.loads
        assert loads is not None
        self._order, self._costs = [loads.points.index(p) for p in loads.listed], [p.price for p in loads.listed]
        self.columns, self.kinds = (
            [*self.columns, layout.columns[BLOCK] + PEAK_DAYS],
            np.append(self.kinds, self.kinds[0]),
        )

    def afford(self, cases: int) -> None:
        """The cases are only added up."""

    def figures(self, cases: Cases, chances: Sequence[Array], flows: Sequence[Array]) -> Array:
        spells, count = self.of_chances(chances, flows)[: -len(self._order) - 2], len(self._order)
        lacks = spells[len(SPELL) :: len(SPELL)][:count] * (cases.megawatts[:, self._order].T @ cases.hours)
        amounts = lacks, lacks.sum(axis=0), self._costs @ lacks, spells[0] * cases.peaks.sum(axis=0)
        return np.vstack([spells * cases.hours.sum(axis=0), *amounts])
