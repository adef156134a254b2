"""Transformer overload: the listener that follows the temperatures of each station's transformers."""

from collections.abc import Iterator
from typing import Any

from desim.model.scenario import Scenario
from desim.native import Library, Tables, copied
from desim.results.books import Books
from desim.results.layout import Layout
from desim.results.metrics import Metric
from desim.results.overload.building import tables_of
from desim.results.overload.following import hear, tabulate
from desim.results.overload.metrics import metrics_of
from desim.results.overload.periodic import Duty
from desim.results.overload.tables import PER_LIMIT, STATION_HEAD, Overload

_native = Library(hear, tabulate)


class OverloadListener:
    def __init__(self, scenario: Scenario) -> None:
        fleet = scenario.fleet
        self.duties = {name: Duty(station, fleet) for name, station in scenario.stations.items()}
        self.blocks = {name: STATION_HEAD + PER_LIMIT * len(own.limits) for name, own in scenario.stations.items()}
        transformers = {unit for duty in self.duties.values() for unit in duty.ratings}
        self._networked = any(duty.networked for duty in self.duties.values())
        self.units = sorted(transformers.union(fleet.system_units if self._networked else ()))
        self._tables: tuple[dict[str, Any], dict[str, Any]] | None = None

    def attach(self, layout: Layout, books: Books) -> tuple[int, Tables]:
        if self._tables is None:
            changing, fixed = tables_of(layout, self.duties, self._networked)
            _native(tabulate)(Overload(books=books, **copied(changing), **fixed))
            self._tables = changing, fixed
        changing, fixed = self._tables
        return _native.address(hear), Overload(books=books, **copied(changing), **fixed)

    def metrics(self, layout: Layout) -> Iterator[Metric]:
        for name, duty in self.duties.items():
            yield from metrics_of(name, duty, layout.columns[name])
