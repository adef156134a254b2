"""Machine code on disk, outside the package's folder."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

DIGEST = 32  # bytes at the head of a file, by which a damaged one is known


def _candidates() -> Iterator[Path]:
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
def folder() -> Path | None:
    for candidate in _candidates():
        with suppress(OSError):
            candidate.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=candidate).close()
            return candidate
    return None


def read(name: str) -> bytes | None:
    with suppress(OSError):
        data = (root / name).read_bytes() if (root := folder()) else b""
        if hashlib.sha256(data[DIGEST:]).digest() == data[:DIGEST]:
            return data[DIGEST:]
    return None


def write(name: str, code: bytes) -> None:
    """A cache that cannot be written only costs time."""
    if root := folder():
        with suppress(OSError), tempfile.TemporaryDirectory(dir=root) as stage:
            (draft := Path(stage, name)).write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(root / name)
