"""Batches sent to an executor that the caller owns."""

import gc
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import count
from typing import Any

from desim.model.faults import InputError, refuse
from desim.simulation import parcels
from desim.simulation.engines import Batch, Engine
from desim.simulation.parcels import Parcel

COLLECT_EVERY = 200  # batches


@dataclass(frozen=True)
class Sent:
    """A batch that is under way."""

    result: Callable[[], Batch]


class Remote:
    """An executor cannot address its workers: the first batches carry the scenario, and whoever lacks it later asks."""

    def __init__(self, executor: Any, slots: int) -> None:
        self.executor, self.slots, self.batches = executor, slots, 0
        self._packed = lru_cache(parcels.KEPT)(self._pack)
        self._pending: set[Any] = set()
        self._key = ""  # of the parcel that the pending batches are of

    @contextmanager
    def working(self, engine: Engine) -> Iterator[Callable[[range, Any], Sent]]:
        try:
            yield partial(self._submit, engine)
        finally:
            if self._pending:
                self._cancel(list(self._pending), self._key)
                self._pending.clear()
                self._packed.cache_clear()  # a parcel that was stopped stays so

    def _submit(self, engine: Engine, replications: range, searched_until: Any) -> Sent:
        self.batches += 1
        if self.batches % COLLECT_EVERY == 0:
            gc.collect(1)  # the verbs pause the collector, and network code leaves cycles behind
        with self._explained():
            parcel, contents = self._packed(engine)
        self._key = parcel.key
        task = partial(self._start, parcel.key, replications, searched_until)
        first = task(next(contents))

        def result() -> Batch:
            batch: Batch = self._finish(first) or self._finish(task(parcel.contents))
            return batch

        return Sent(result)

    def _start(self, key: str, replications: range, searched_until: Any, contents: Any) -> Any:
        with self._explained():
            future = self._send(parcels.simulate, parcels.versions(), key, contents, replications, searched_until)
        self._pending.add(future)
        return future

    def _finish(self, future: Any) -> Any:
        with self._explained():
            batch = self._wait(future)
        self._pending.discard(future)
        return batch

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise error from None
        except ImportError as error:
            raise refuse(f"a worker cannot load desim: {error}", parcels.SAME_EVERYWHERE) from None
        except Exception as error:
            if explained := self._explain(error):
                raise explained from None
            raise

    def _pack(self, engine: Engine) -> tuple[Parcel, Iterator[Any]]:
        """The parcel, and what each batch in turn carries of it."""
        parcel = Parcel.of(engine)
        return parcel, (parcel.contents if number < self.slots else None for number in count())

    def _send(self, *call: Any) -> Any:
        return self.executor.submit(*call)

    def _wait(self, future: Any) -> Any:
        return future.result()

    def _cancel(self, futures: list[Any], key: str) -> None:
        for future in futures:
            future.cancel()
        parcels.stop(key)  # reaches threads; other processes finish their batch

    def _explain(self, error: Exception) -> InputError | None:
        if isinstance(error, BrokenExecutor | CancelledError) or "after shutdown" in str(error):
            return refuse(f"the executor has stopped: {str(error) or 'its work was cancelled'}", "Start a new one.")
        return None


def size_of(executor: Executor) -> int | None:
    """The interface does not say, but the standard pools and most others do."""
    size = getattr(executor, "_max_workers", None)
    return size if isinstance(size, int) else None
