"""A block of columns for each group, after those of the books: the sums of its units' columns."""

from typing import Any

import numpy as np

from desim.model.fleet import Entry
from desim.results import books as at
from desim.results.layout import Layout


def _parts(entry: Entry) -> list[str]:
    """The metrics of the columns that follow the head of a unit's block."""
    rules = entry.rules
    return [*(f"time_in.{state.name}" for state in rules.states), *(f"count.{job.name}" for job in rules.jobs)]


class GroupColumns:
    """States and jobs of one name share a column, whatever their component."""

    def __init__(self, layout: Layout) -> None:
        self.columns, self.width, self._own = dict(layout.columns), layout.width, layout.width
        self.parts: dict[str, dict[str, int]] = {}
        sources: list[int] = []
        targets: list[int] = []
        for group, members in layout.fleet.groups.items():
            block = self.columns[group] = self.width
            parts = self.parts[group] = {}
            for entry in members:
                own = [parts.setdefault(name, block + at.HEAD + len(parts)) for name in _parts(entry)]
                sources += range(layout.columns[entry.name], layout.columns[entry.name] + at.HEAD + len(own))
                targets += [*range(block, block + at.HEAD), *own]
            self.width += at.HEAD + len(parts)
        self._sources, self._targets = np.array(sources, int), np.array(targets, int)
        self.target = np.arange(layout.width)  # for each column of a unit, that of its group
        self.target[self._sources] = self._targets
        self._efforts = np.isin(self._targets, [self.columns[group] + at.EFFORT for group in self.parts])

    def widened(self, sheets: Any) -> Any:
        if not self.parts:
            return sheets
        wide = np.zeros((len(sheets), self.width))
        wide[:, : self._own] = sheets
        for row in wide:
            values = row[self._sources]
            row += np.bincount(self._targets, values * ~self._efforts, self.width)
            # One search serves all the units, and lasts as long as the longest.
            np.maximum.at(row, self._targets[self._efforts], values[self._efforts])
        return wide
