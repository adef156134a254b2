"""Replications run in stages, and added up in order."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import pandas as pd

from desim.results import books as at
from desim.results import log
from desim.results.summary import Summary
from desim.simulation.engines import Engine
from desim.simulation.search import SearchPlan, stage_end
from desim.simulation.workers import Submit, in_order

Progress = Callable[[int, int], None]  # replications done, and planned
Step = Callable[[], AbstractContextManager[None]]  # stands around each change to what a checkpoint keeps

BATCH_EVENTS = {"fast": 4_000_000, "simpy": 50_000}  # a fraction of a second
BATCH_CELLS = 500_000


class Sampler:
    """Extends a run to any number of replications. The sums do not depend on the steps in which it got there."""

    def __init__(self, engine: Engine, workers: int, mttff_replications: int | None) -> None:
        self.engine, self.workers = engine, workers
        self.summary = Summary(engine.layout)
        self.search = SearchPlan(self.summary, mttff_replications)
        self.listener: Callable[[Any], None] | None = None  # also hears of each batch's sheets
        self.step: Step = nullcontext

    @property
    def events_each(self) -> float:
        """Up to the horizon."""
        return float(self.summary.totals[at.EVENTS]) / max(self.summary.replications, 1)

    def _batches(self, start: int, stop: int) -> Iterator[range]:
        """Batches shrink towards the end of a stage, so that the workers finish together."""
        by_events = BATCH_EVENTS[self.engine.name] / max(self.events_each + self.search.events_each, 1) if start else 1
        largest = max(int(min(by_events, BATCH_CELLS / self.engine.layout.width)), 1)
        while start < stop:
            size = min(largest, max((stop - start) // (2 * self.workers), largest // 16, 1))
            yield range(start, start := min(start + size, stop))

    def extend(self, target: int, submit: Submit, progress: Progress | None = None) -> None:
        summary = self.summary
        while (done := summary.replications) < target:
            boundary, until = stage_end(done), self.search.searched_until
            futures = (submit(batch, until) for batch in self._batches(done, min(boundary, target)))
            for batch in in_order(futures, 2 * self.workers):
                with self.step():
                    summary.add(batch.sheets, batch.curve)
                    if summary.replications == boundary:
                        self.search.review()
                if self.listener:
                    self.listener(batch.sheets)
                if progress:
                    progress(summary.replications, target)

    @property
    def frames(self) -> Callable[[int], Iterator[pd.DataFrame]]:
        """Gives the log of the first replications, by running them again. It does not keep the summary alive."""
        return partial(_frames, self.engine, self.search.searched_until)


def _frames(engine: Engine, searched_until: Any, replications: int) -> Iterator[pd.DataFrame]:
    return log.frames(engine.scenario, engine.log(range(replications), searched_until))
