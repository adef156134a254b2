"""Batches spread over cores, and handed back in order."""

import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol

from desim.model.scenario import Scenario
from desim.simulation.cluster import cores as cores
from desim.simulation.cluster import in_force
from desim.simulation.engines import ENGINES, Batch, Engine


class Pending(Protocol):
    @property
    def result(self) -> Callable[[], Batch]: ...


Submit = Callable[[range, Any], Pending]
_engines: list[Engine] = []  # of a worker process


def _start_process(name: str, scenario: Scenario) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    _engines.append(ENGINES[name](scenario))


def _batch_in_process(replications: range, searched_until: Any) -> Batch:
    return _engines[0].batch(replications, searched_until)


def working(engine: Engine, workers: int) -> AbstractContextManager[Submit]:
    """On the scheduler in force, or else here. What is unfinished is cancelled on the way out."""
    return remote.working(engine) if (remote := in_force()) else _here(engine, workers)


@contextmanager
def _here(engine: Engine, workers: int) -> Iterator[Submit]:
    """Threads for the kernel, which releases the interpreter's lock, and processes for SimPy."""
    pool: Executor
    if engine.name == "simpy" and workers > 1:
        context, start = multiprocessing.get_context("spawn"), (engine.name, engine.scenario)
        pool, work = ProcessPoolExecutor(workers, context, _start_process, start), _batch_in_process
    else:
        pool, work = ThreadPoolExecutor(workers), engine.batch
    try:
        yield lambda replications, searched_until: pool.submit(work, replications, searched_until)
    except BaseException:
        engine.stop()
        for process in list((getattr(pool, "_processes", None) or {}).values()):
            process.terminate()
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    pool.shutdown()


def in_order(futures: Iterable[Pending], ahead: int) -> Iterator[Batch]:
    """Results of lazily submitted work, with a bounded number under way."""
    pending: deque[Pending] = deque()
    for future in futures:
        pending.append(future)
        if len(pending) > ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
