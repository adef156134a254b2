"""A scenario packed for another process, and what that process does with it."""

import hashlib
import pickle
import threading
import uuid
from collections import OrderedDict, deque
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, Self

import desim
from desim.model.faults import refuse
from desim.simulation.engines import ENGINES, Batch, Engine

KEPT = 8  # engines that a worker keeps built: enough for the contenders of a race
NUMERICAL_FOLDERS = ("model", "native", "results", "simulation")
NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")
SAME_EVERYWHERE = "Install the same versions on the scheduler and on every worker, and restart them."

_engines: OrderedDict[str, Engine] = OrderedDict()
_stopped: deque[str] = deque(maxlen=100)
_lock = threading.Lock()


@cache
def versions() -> dict[str, str]:
    """Of everything that a batch's numbers depend on."""
    root, digest = Path(desim.__file__).parent, hashlib.sha256()
    for folder in NUMERICAL_FOLDERS:
        for path in sorted((root / folder).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text(encoding="utf-8").encode())
    libraries = {name: metadata.version(name) for name in NUMERICAL_LIBRARIES}
    return {"desim": desim.__version__, **libraries, "numerical code": digest.hexdigest()[:12]}


def check_versions(wanted: dict[str, str], found: dict[str, str], worker: str = "a worker") -> None:
    for name, version in wanted.items():
        if (other := found.get(name)) != version:
            cause = f"{worker} has {name} {other} and this machine has {version}, so their numbers could differ"
            raise refuse(cause, SAME_EVERYWHERE)


@dataclass(frozen=True)
class Parcel:
    """`contents` are bytes, so that a worker opens them only once, and only if its versions are right."""

    key: str
    contents: bytes

    @classmethod
    def of(cls, engine: Engine) -> Self:
        # The layout's scenario is the one that the engine was built from, whatever the run has grown to since.
        return cls(uuid.uuid4().hex, pickle.dumps((engine.name, engine.layout.scenario)))


def simulate(
    wanted: dict[str, str], key: str, contents: bytes | None, replications: range, searched_until: Any
) -> Batch | None:
    """On a worker. None asks for the parcel's contents."""
    check_versions(wanted, versions())
    with _lock:
        if key not in _engines:
            if contents is None:
                return None
            name, scenario = pickle.loads(contents)
            _engines[key] = ENGINES[name](scenario)
        _engines.move_to_end(key)
        engine = _engines[key]
        if len(_engines) > KEPT:
            _engines.popitem(last=False)
    try:
        return None if key in _stopped else engine.batch(replications, searched_until)
    except KeyboardInterrupt:
        if key in _stopped:
            return None  # nobody waits for it, and the interrupt would end the worker
        raise


def stop(key: str) -> None:
    """On a worker. A runaway history could otherwise hold it for hours after its run has ended."""
    _stopped.append(key)
    if engine := _engines.get(key):
        engine.stop()
