"""Functions compiled once, for the types in their annotations, and kept on disk."""

import hashlib
import logging
import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, get_type_hints

import numba
from numba.core.dispatcher import Dispatcher

from desim.native.tables import numba_type

F = TypeVar("F", bound=Callable[..., Any])

# Nothing allocates, so reference counting is off; division follows IEEE 754 and raises nothing.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_lock = threading.RLock()
_log = logging.getLogger("desim")


def _signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    hints = get_type_hints(function, include_extras=True)
    return tuple(numba_type(kind) for name, kind in hints.items() if name != "return")


def _internal(function: F, inline: bool) -> F:
    dispatcher = numba.njit(no_cpython_wrapper=True, forceinline=inline, **_OPTIONS)(function)
    template = dispatcher.get_call_template
    # Left alone, numba compiles another copy for each width of integer and each constant argument.
    dispatcher.get_call_template = lambda *_: template(_signature(function), {})
    return cast(F, dispatcher)


def compiled(function: F) -> F:
    """A function for other compiled functions to call. Python calls it through `entry`.

    Avoid `:=` in its body: numba 0.68 loses the value of such an expression.
    """
    return _internal(function, inline=False)


def inlined(function: F) -> F:
    """The same, for a small function on the hot path."""
    return _internal(function, inline=True)


@cache
def _fingerprint(function: Any) -> str:
    """Changes with anything that the function reaches; numba's own check looks at one file only."""
    digest = hashlib.sha256(f"{numba.__version__}{Path(__file__).with_name('tables.py').read_text()}".encode())
    pending, seen, files = [function.py_func], set(), {__file__}
    while pending:
        if (current := pending.pop()) not in seen:
            seen.add(current)
            files.add(current.__code__.co_filename)
            digest.update(str([getattr(kind, "layout", kind) for kind in _signature(current)]).encode())
            for value in map(current.__globals__.get, current.__code__.co_names):
                if isinstance(value, Dispatcher):
                    pending.append(value.py_func)
                elif isinstance(value, int | float):
                    digest.update(repr(value).encode())
    for file in sorted(files):
        digest.update(Path(file).read_bytes())
    return f"{function.__name__}-{digest.hexdigest()[:16]}"


def _cache_roots() -> Iterator[Path]:
    for variable in ("DESIM_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        if folder := os.environ.get(variable):
            yield Path(folder) if variable.startswith("DESIM") else Path(folder, "desim")
    with suppress(RuntimeError):
        yield Path.home() / ".cache" / "desim"
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else 0
        shared = Path(tempfile.gettempdir(), f"desim-{user}")
        shared.mkdir(mode=0o700, exist_ok=True)
        if shared.lstat().st_uid == user:  # the cache holds code, so it must be nobody else's
            yield shared


@cache
def _cache_root() -> Path | None:
    for root in _cache_roots():
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
            return root
    return None


def is_cached(function: Callable[..., Any]) -> bool:
    root = _cache_root()
    return root is not None and any((root / _fingerprint(function)).glob("*/*.nbc"))


@cache
def _announce(what: str) -> None:
    root = _cache_root()
    kept = f"This happens once; the result is kept in {root}." if root else "Set DESIM_CACHE_DIR to keep the result."
    _log.warning("Compiling %s, which can take half a minute. %s", what, kept)


def _compile(function: Any, release_gil: bool, root: Path | None) -> Any:
    before = numba.config.CACHE_DIR
    try:
        if root:
            numba.config.CACHE_DIR = str(root / _fingerprint(function))
        dispatcher = numba.njit(cache=root is not None, nogil=release_gil, **_OPTIONS)(function.py_func)
    finally:
        numba.config.CACHE_DIR = before
    return dispatcher.compile(_signature(function.py_func)), dispatcher


_entries: dict[Any, Any] = {}


def entry(function: F, release_gil: bool = True) -> F:
    """A compiled function as Python calls it, loaded from the cache or compiled now."""
    if function not in _entries:
        with _lock:
            if function not in _entries:
                if not is_cached(function):
                    _announce("desim's numerical code")
                try:
                    _entries[function] = _compile(function, release_gil, _cache_root())
                except numba.core.errors.NumbaError:
                    raise
                except Exception as error:  # a damaged cache file fails in many ways, and so does a full disk
                    _log.warning("The cache in %s cannot be used (%s); compiling without it.", _cache_root(), error)
                    shutil.rmtree(Path(_cache_root() or "", _fingerprint(function)), ignore_errors=True)
                    _entries[function] = _compile(function, release_gil, None)
    return cast(F, _entries[function][0])
