"""Lost supply: the listener that judges a network, or a structure whose load has a shape or a price."""

from collections.abc import Iterator
from typing import Any

from desim.model.quantities import YEAR
from desim.model.scenario import Scenario
from desim.native import Library, Tables, copied
from desim.results.books import Books
from desim.results.layout import Layout
from desim.results.metrics import Metric
from desim.results.supply.building import Shape, tables_of
from desim.results.supply.judging import hear
from desim.results.supply.metrics import metrics_of
from desim.results.supply.tables import BLOCK, Supply

_native = Library(hear)


class SupplyListener:
    def __init__(self, scenario: Scenario) -> None:
        fleet = scenario.fleet
        self.shape = shape = Shape(fleet, scenario.horizon >= scenario.warmup + YEAR)
        points = [point.name for point in shape.loads.listed if fleet.grid]
        self.blocks, self.units = {BLOCK: shape.width, **dict.fromkeys(points, shape.load_width)}, fleet.system_units
        self._tables: dict[str, Any] = {}

    def attach(self, layout: Layout, books: Books) -> tuple[int, Tables]:
        self._tables = self._tables or tables_of(layout, self.shape)
        return _native.address(hear), Supply(books=books, **copied(self._tables))

    def metrics(self, layout: Layout) -> Iterator[Metric]:
        return metrics_of(layout, self.shape)
