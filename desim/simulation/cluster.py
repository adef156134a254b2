"""Where batches run: on this machine, unless a scheduler is in force."""

import os
import re
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Union

from desim.model.faults import notice, refuse, shown
from desim.simulation.executors import Remote, size_of

if TYPE_CHECKING:
    from distributed import Client

Scheduler = Union[str, Executor, "Client", None]
_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):([0-9]{1,5})")
_in_force: ContextVar[Remote | None] = ContextVar("scheduler", default=None)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_force() -> Remote | None:
    return _in_force.get()


def slots() -> int | None:
    """How many batches the scheduler in force can run at once."""
    return remote.slots if (remote := in_force()) else None


@contextmanager
def using(scheduler: Scheduler) -> Iterator[int | None]:
    """Send batches there, and yield its slots. None keeps what is in force. Only what is opened here is closed."""
    if scheduler is None:
        yield slots()
        return
    with ExitStack() as stack:
        remote = _at(scheduler.strip(), stack) if isinstance(scheduler, str) else _given(scheduler)
        stack.callback(_in_force.reset, _in_force.set(remote))
        yield remote.slots
    if not remote.batches:
        notice("Nothing had to be simulated, so the scheduler was not used.")


def _at(address: str, stack: ExitStack) -> Remote:
    if not ((match := _ADDRESS.fullmatch(address)) and 0 < int(match[1]) < 2**16):
        mend = "Write tcp://HOST:PORT, as 'dask scheduler' prints it."
        raise refuse(f"{shown(address)} is not a scheduler's address", mend)
    try:
        from desim.simulation.dask_cluster import DaskRemote, connected
    except ImportError:
        mend = "Install desim with its 'cluster' extra, or leave out --scheduler."
        raise refuse("a scheduler's address needs Dask, which is not installed", mend) from None
    return DaskRemote(stack.enter_context(connected(address)))


def _given(scheduler: object) -> Remote:
    client = getattr(scheduler, "_client", scheduler)  # of Client.get_executor()
    if (dask := sys.modules.get("distributed")) and isinstance(client, dask.Client):
        from desim.simulation.dask_cluster import DaskRemote

        return DaskRemote(client)
    if isinstance(scheduler, Executor):
        return Remote(scheduler, size_of(scheduler) or cores())
    mend = "Give an address, a Dask Client, or a concurrent.futures executor."
    raise refuse(f"{shown(scheduler)} is not a scheduler", mend)
