"""Scratch folders, in which files grow until they are whole."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from desim.files.text import file_error


def _prefix(target: Path) -> str:
    return f".desim-{hashlib.sha256(os.fsencode(os.path.realpath(target))).hexdigest()[:12]}-"


@contextmanager
def staging(target: Path, what: str) -> Iterator[Path]:
    """A scratch folder on the target's disk, so that files move out of it in one step."""
    try:
        home = next(path for path in (target, *target.absolute().parents) if os.path.lexists(path))
        if not home.is_dir():
            raise file_error(home, "this is not a folder", f"Choose another name for {what}.")
        with tempfile.TemporaryDirectory(prefix=_prefix(target), dir=home) as stage:
            yield Path(stage)
    except OSError as error:
        cause = f"{what} cannot be written: {error.strerror or error}"
        raise file_error(target, cause, "Make room, or choose another place.") from None


def clear_stages(target: Path) -> None:
    """Remove what a killed process had half written for this target."""
    for home in (target, *target.absolute().parents):
        with suppress(OSError):
            for stage in home.glob(f"{_prefix(target)}*"):
                shutil.rmtree(stage, ignore_errors=True)


def flush(path: Path) -> None:
    """Wait until the file is on the disk. Some file systems admit only now that they are full."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
