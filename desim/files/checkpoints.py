"""The file that keeps an unfinished run: a zip of one JSON head and numpy arrays, none of them pickled."""

import json
import os
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from desim.files.staging import flush, staging
from desim.files.text import file_error

CHECKPOINT_FORMAT = 1
HEAD = "checkpoint.json"
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, TypeError, ValueError)


def checkpoint_path(folder: Path) -> Path:
    """Beside the folder, which stays absent until it is complete; or in it, if it is there already."""
    inside = folder / "run.checkpoint"
    if folder.name in ("", ".."):
        return inside
    beside = folder.with_name(f"{folder.name}.checkpoint")
    return inside if os.path.lexists(inside) or (folder.is_dir() and not os.path.lexists(beside)) else beside


def write_checkpoint(path: Path, folder: Path, head: Mapping[str, Any], arrays: Sequence[Any]) -> None:
    """The checkpoint before this one stays until this one is whole."""
    with staging(folder, "the checkpoint") as stage:
        with zipfile.ZipFile(draft := stage / "draft", "w") as archive:
            archive.writestr(HEAD, json.dumps({"format": CHECKPOINT_FORMAT, "arrays": len(arrays), **head}))
            for number, array in enumerate(arrays):
                with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
        flush(draft)
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(path)


def read_checkpoint(path: Path) -> tuple[dict[str, Any], list[Any]]:
    """The head and the arrays, once their checksums are found right."""
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                raise zipfile.BadZipFile
            head = json.loads(archive.read(HEAD))
            if (version := int(head["format"])) == CHECKPOINT_FORMAT:
                return head, [np.load(archive.open(f"{n}.npy"), allow_pickle=False) for n in range(head["arrays"])]
    except PermissionError as error:
        raise file_error(path, f"the checkpoint cannot be read: {error.strerror}", "Check its permissions.") from None
    except (*DAMAGE, OSError):
        cause = "this is where the run's checkpoint goes, but the file is damaged or is not one"
        raise file_error(path, cause, "Restore a copy, or move it away to start again.") from None
    cause = f"this desim reads checkpoints of format {CHECKPOINT_FORMAT}, not {version}"
    raise file_error(path, cause, "Resume with the desim that wrote it, or delete it to start again.")
