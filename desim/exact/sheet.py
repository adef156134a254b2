"""The expected sums of a scenario, and why some of them are not known."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from desim.exact.graph import Unsolvable
from desim.model.laws import Array


@dataclass
class Sheet:
    """A row of sums for each time. A column that is not known is NaN, and `gaps` says why."""

    sums: Array
    gaps: dict[int, Unsolvable] = field(default_factory=dict)
    slack: dict[int, float] = field(default_factory=dict)  # relative errors that no coarser mesh shows

    def lose(self, columns: Sequence[int], why: Unsolvable) -> None:
        self.sums[:, list(columns)] = np.nan
        self.gaps = dict.fromkeys(columns, why) | self.gaps

    def doubt(self, columns: Sequence[int], error: float) -> None:
        self.slack |= {column: max(self.slack.get(column, 0.0), error) for column in columns if error}

    @contextmanager
    def trying(self, columns: Sequence[int]) -> Iterator[None]:
        try:
            yield
        except Unsolvable as why:
            self.lose(columns, why)
