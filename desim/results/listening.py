"""Listeners: further books, such as a network's, that are compiled apart and hear of what happens to some units.

So they serve both engines and `analyze`, and a scenario without them neither compiles nor runs them.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Protocol

from desim.native import Tables

if TYPE_CHECKING:
    from desim.model.scenario import Scenario
    from desim.results.books import Books
    from desim.results.layout import Layout
    from desim.results.metrics import Metric

# What a listener's `hear(tables, event, who)` is told, at the time `books.ledger.now`:
BEGINS = 0  # a history: all watched units have their first states
CHANGES = 1  # the watched unit `who`, which may be another listener's
RINGS = 2  # `ledger.alarm`, which the supply sets
ACCRUES = 3  # bring the sums up to now, for the warmup or the history ends


class Listener(Protocol):
    blocks: dict[str, int]  # its columns of the sheet: the size of each block, by its key in `Layout.columns`
    units: list[int]  # those that it watches

    def attach(self, layout: "Layout", books: "Books") -> tuple[int, Tables]:
        """The address of its compiled `hear`, and fresh tables for it."""

    def metrics(self, layout: "Layout") -> Iterator["Metric"]: ...


def listeners_of(scenario: "Scenario") -> list[Listener]:
    """In the order in which they hear."""
    found: list[Listener] = []
    if scenario.fleet.loads:
        from desim.results.supply import SupplyListener

        found.append(SupplyListener(scenario))
    if scenario.stations:
        from desim.results.overload import OverloadListener

        found.append(OverloadListener(scenario))
    return found
