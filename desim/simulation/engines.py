"""The two engines behind one interface: batches of sheets, and the rows of any replication's log."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from desim.model.scenario import Scenario
from desim.results.books import Books
from desim.results.closing import open_books
from desim.results.layout import Layout
from desim.results.rows import Row
from desim.simulation import guards, history
from desim.simulation.kernel import loop
from desim.simulation.kernel.building import Blueprint
from desim.simulation.kernel.world import Signal
from desim.simulation.native import native


@dataclass(frozen=True)
class Batch:
    sheets: NDArray[np.float64]
    curve: NDArray[np.int64]


class Engine(ABC):
    """`searched_until` gives, for each unit and the system, the first replication that does not search."""

    name: str

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.layout = scenario, Layout(scenario)
        self.signal: Any = Signal.table(1)

    def stop(self) -> None:
        """End every batch that is under way, from any thread."""
        self.signal["stop"] = True

    def batch(self, replications: range, searched_until: Any) -> Batch:
        books = self._books(len(replications), searched_until, recording=False)
        for status in self._run(books, replications):
            self._check(books, status)
        return Batch(books["sheets"], books["curve"])

    def log(self, replications: range, searched_until: Any) -> Iterator[tuple[int, Any]]:
        """Each replication's rows, in pieces."""
        books = self._books(1, searched_until, recording=True)
        logged, replication = books["ledger"]["logged"], books["ledger"]["replication"]
        for status in self._run(books, replications):
            self._check(books, status)
            if logged[0]:
                piece = books["log"][: logged[0]].view(np.uint8).copy()  # numpy copies records field by field
                yield int(replication[0]), piece.view(Row.dtype)
                logged[0] = 0

    def _books(self, sheets: int, searched_until: Any, recording: bool) -> Books:
        books = self.layout.books(sheets, recording)
        books["unit"]["searched_until"] = searched_until
        return books

    def _check(self, books: Books, status: int) -> None:
        if status == history.LOOPS:
            raise guards.loop_error(self.scenario, books["inbox"][: books["ledger"]["posted"][0]])
        if status == history.TOO_LONG:
            (ledger,) = books["ledger"]
            expected = ledger["events"] * ledger["horizon"] * ledger["replications"] / ledger["now"]
            raise guards.size_error(self.scenario, books["inbox"][: ledger["posted"]], expected)
        if status == history.STOPPED:
            raise KeyboardInterrupt

    @abstractmethod
    def _run(self, books: Books, replications: range) -> Iterator[int]:
        """Run the histories, yielding the status at least whenever the log has to be emptied."""


class FastEngine(Engine):
    name = "fast"

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._blueprint = Blueprint(scenario)

    def _run(self, books: Books, replications: range) -> Iterator[int]:
        world, simulate = self._blueprint.world(books, self.signal), native(loop.simulate)
        if not books["ledger"]["recording"][0]:
            yield simulate(world, replications.start, len(replications))
            return
        for replication in replications:
            yield (status := simulate(world, replication, 1))
            while status == history.GOING:
                yield (status := simulate(world, replication, 0))


class SimPyEngine(Engine):
    name = "simpy"

    def _run(self, books: Books, replications: range) -> Iterator[int]:
        for sheet, replication in enumerate(replications):
            native(open_books)(books, replication, sheet % len(books["sheets"]))
            yield from self._history(books, replication)

    def _history(self, books: Books, replication: int) -> Iterator[int]:
        import simpy

        from desim.simulation.simpy_engine.plant import Plant

        env = simpy.Environment()
        plant, take = Plant(env, self.scenario, replication), native(history.take)
        emitted, queue, step = plant.emitted, env._queue, env.step
        ledger, inbox, sought_on = books["ledger"][0], books["inbox"].view(np.uint8), books["sought_on"]
        islands = self.scenario.fleet.islands
        running: list[tuple[Any, int]] = [*zip(plant.units.values(), islands, strict=False)]
        running += zip(plant.causes[::-1], islands[::-1], strict=False)
        status, sought = history.GOING, -1
        while status == history.GOING:
            until, size = float(ledger["until"]), int(ledger["wanted"]) * Row.dtype.itemsize
            if math.isinf(until) and sought != (sought := ledger["sought"]):
                for unit, island in running:
                    if not sought_on[island]:
                        unit.retire()
                running = [(unit, island) for unit, island in running if sought_on[island]]
            while len(emitted) < size and queue and queue[0][0] <= until:
                step()
            size = min(size, len(emitted))
            inbox[:size] = emitted[:size]
            del emitted[:size]
            status = history.STOPPED if self.signal["stop"][0] else take(books, size // Row.dtype.itemsize)
            yield status


ENGINES: dict[str, type[Engine]] = {"fast": FastEngine, "simpy": SimPyEngine}
