"""Batches sent to a Dask scheduler, or to any executor."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

Scheduler = Any


@contextmanager
def using(scheduler: Scheduler) -> Iterator[int | None]:
    yield None
