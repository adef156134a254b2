"""Batches sent to a Dask scheduler, which gives a lost worker's share to the others."""

import asyncio
import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import repeat
from typing import Any

import distributed

from desim.model.faults import InputError, refuse
from desim.simulation import parcels
from desim.simulation.engines import Engine
from desim.simulation.executors import Remote
from desim.simulation.parcels import Parcel

CONNECT_SECONDS = 4.0  # for the scheduler to answer, and again for its first worker
DESERTED_SECONDS = 30.0  # in mid-run, for workers to come back
LOOK_SECONDS = 1.0


async def _greet(address: str) -> None:
    """A client would wait for ever on a port that accepts and says nothing."""
    dask: Any = distributed
    async with asyncio.timeout(CONNECT_SECONDS):
        async with dask.rpc(address, connection_args=dask.Security().get_connection_args("client")) as peer:
            if (kind := (await peer.identity())["type"]) != "Scheduler":
                raise ValueError(f"that is a {kind.lower()}")


@contextmanager
def connected(address: str) -> Iterator[Any]:
    connect: Any = distributed.Client
    try:
        with ThreadPoolExecutor(1) as aside:  # a notebook's own thread already runs an event loop
            aside.submit(asyncio.run, _greet(address)).result()
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False, name="desim")
    except Exception as error:  # whatever else listens there can fail the handshake in any way
        why = "" if isinstance(error, OSError) else f" ({str(error) or type(error).__name__})"
        mend = "Check the address, and that 'dask scheduler' is running there; or leave out --scheduler."
        raise refuse(f"no Dask scheduler answers at {address}{why}", mend) from None
    log = logging.getLogger("distributed.client")
    log.addFilter(_is_no_traceback)
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)
        log.removeFilter(_is_no_traceback)


def _is_no_traceback(record: logging.LogRecord) -> bool:
    """The client logs one when it loses its scheduler, which the run reports in its own words."""
    return not record.exc_info


def _unchanged(contents: bytes) -> bytes:
    return contents


class DaskRemote(Remote):
    """The scenario is a task of its own: each worker fetches it once, and it outlives any of them."""

    def __init__(self, client: Any) -> None:
        if client.status != "running" or client.asynchronous:
            raise refuse("the Dask client is closed or asynchronous", "Give an open, ordinary one, or an address.")
        super().__init__(client, 0)
        self._address = client.scheduler.address
        with self._explained():
            self.slots = self._threads(CONNECT_SECONDS)
            for worker, found in client.run(parcels.versions, on_error="return").items():
                if isinstance(found, dict):
                    parcels.check_versions(parcels.versions(), found, f"the worker at {worker}")
                elif not isinstance(found, OSError):  # one that has just gone does no harm
                    raise refuse(f"the worker at {worker} cannot load desim: {found}", parcels.SAME_EVERYWHERE)

    def _threads(self, patience: float) -> int:
        client, deadline = self.executor, time.monotonic() + patience
        while client.status == "running":
            if threads := sum(client.nthreads(callback_timeout=DESERTED_SECONDS).values()):
                return int(threads)
            if time.monotonic() > deadline:
                mend = f"Start one with 'dask worker {self._address}'."
                raise refuse(f"the scheduler at {self._address} has no workers", mend)
            time.sleep(0.1)
        raise ConnectionError

    def _pack(self, engine: Engine) -> tuple[Parcel, Iterator[Any]]:
        parcel = Parcel.of(engine)
        name = f"scenario-{parcel.key}"  # not the key itself: Dask replaces an argument that names a task
        return parcel, repeat(self.executor.submit(_unchanged, parcel.contents, key=name))

    def _send(self, *call: Any) -> Any:
        return self.executor.submit(*call, pure=False)

    def _wait(self, future: Any) -> Any:
        while True:
            try:
                batch = future.result(timeout=LOOK_SECONDS)
            except TimeoutError:
                if future.status == "error":
                    future.result()
                self._threads(DESERTED_SECONDS)
            else:
                future.release()
                return batch

    def _cancel(self, futures: list[Any], key: str) -> None:
        for future in futures:
            future.release()  # the scheduler drops what nobody wants, and this does not wait for its answer
        if self.executor.status == "running":
            with suppress(OSError, CancelledError):
                self.executor.run(parcels.stop, key, on_error="ignore", callback_timeout=LOOK_SECONDS)

    def _explain(self, error: Exception) -> InputError | None:
        if isinstance(error, distributed.KilledWorker):
            return refuse("one batch was on several workers when they died", "See their logs; they may lack memory.")
        if isinstance(error, OSError | CancelledError) or self.executor.status != "running":
            return refuse(
                f"the scheduler at {self._address} was lost, or cancelled the work", "Check it, and run again."
            )
        if "deserialization" in str(error):
            return refuse(f"the scheduler at {self._address} cannot load desim", parcels.SAME_EVERYWHERE)
        return None
