"""Result folders: complete or absent, and never written over a file of the user's."""

import hashlib
import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from desim import __version__
from desim.files import sidecar, yaml
from desim.files.logs import LOG_NAME, write_parquet
from desim.files.scenarios import Location
from desim.files.staging import flush, staging
from desim.files.tables import write_csv
from desim.model.faults import Fault, InputError
from desim.model.spec import plain
from desim.results.result import Result
from desim.results.table import records_of

RESULTS_FORMAT = 1
MANIFEST = "results.json"
NAMES = (
    MANIFEST,
    "results.csv",
    "curves.csv",
    "yearly.csv",
    "risk.csv",
    "capacity.csv",
    "shortcuts.csv",
    "component.yaml",
    LOG_NAME,
    "scenario.yaml",
    sidecar.NAME,
    "report.html",
)


def document(result: Result) -> dict[str, Any]:
    """The object that `--json` prints. results.json adds `files`, the digest of each file in the folder."""
    parameters = plain(result.scenario.written.get("parameters", {}))
    head = {
        "format": RESULTS_FORMAT,
        "desim": __version__,
        **result.about,
        "scenario": {"name": result.scenario.name, "parameters": parameters},
    }
    if result.scenario.notes:
        head["notes"] = list(result.scenario.notes)
    if result.fitted is not None:
        head["component"] = plain(result.fitted)
    finite: dict[str, Any] = json.loads(json.dumps(head, default=str), parse_constant=lambda _: None)
    tables = {"results": result.results, **result.tables}
    return dict(finite) | {name: records_of(table) for name, table in tables.items()}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _sealed(data: Mapping[str, Any], files: Mapping[str, str]) -> bytes:
    """results.json. Its own digest is that of the text in which that digest is empty."""

    def text(own: str) -> bytes:
        return json.dumps({**data, "files": {**files, MANIFEST: own}}, indent=2).encode() + b"\n"

    return text(hashlib.sha256(text("")).hexdigest())


def _written_by_desim(folder: Path) -> set[str]:
    """The folder's files that are still as desim wrote them."""
    if not (folder / MANIFEST).is_file():
        return set()
    try:
        data = json.loads(text := (folder / MANIFEST).read_bytes())
        files = dict(data["files"]) if data["format"] <= RESULTS_FORMAT else {}
    except (ValueError, KeyError, TypeError, RecursionError):
        return set()
    listed = [path for path in folder.iterdir() if path.name in files and path.is_file() and not path.is_symlink()]
    return {
        path.name
        for path in listed
        if (text == _sealed(data, files) if path.name == MANIFEST else _digest(path) == files[path.name])
    }


def _replaceable(folder: Path, names: Collection[str]) -> set[str]:
    own = _written_by_desim(folder)
    if taken := [name for name in names if name not in own and os.path.lexists(folder / name)]:
        cause = "this file is yours: desim did not write it, or it has changed since"
        raise InputError(*(Fault(cause, "Move it, or choose another folder.", file=str(folder / n)) for n in taken))
    return own


def finished_document(folder: Path) -> dict[str, Any] | None:
    """What `--json` printed for the results in this folder, if they are all there."""
    if MANIFEST not in (own := _written_by_desim(folder)):
        return None
    data: dict[str, Any] = json.loads((folder / MANIFEST).read_bytes())
    return data if own == set(data.pop("files")) else None


def check_destination(folder: Location) -> None:
    """Refuse, before a long run, a folder that `write_folder` would refuse."""
    with staging(Path(folder), "the results"):
        _replaceable(Path(folder), NAMES)


def _fill(draft: Path, result: Result, extra: Mapping[str, str | bytes]) -> None:
    for name, table in {"results": result.results, **result.tables}.items():
        write_csv(table, draft / f"{name}.csv")
    if len(result.curves):
        write_csv(result.curves, draft / "curves.csv")
    if result.log is not None and result.log.kept:
        write_parquet(result.log.frames(result.log.kept), draft / LOG_NAME)
    texts = {} if result.is_of_records else sidecar.scenario_files(result.scenario.resolved())
    if result.fitted is not None:
        texts["component.yaml"] = yaml.dump(plain(result.fitted))
    for name, content in {**texts, **extra}.items():
        (draft / name).write_bytes(content.encode() if isinstance(content, str) else content)
    files = {path.name: _digest(path) for path in sorted(draft.iterdir())}
    (draft / MANIFEST).write_bytes(_sealed(document(result), files))
    for path in draft.iterdir():
        flush(path)


def _exchange(folder: Path, draft: Path, old: Collection[str]) -> None:
    """Move the old files out and the new ones in, or put all back. results.json goes first and comes last."""
    new = sorted((path.name for path in draft.iterdir()), key=MANIFEST.__eq__)
    moves = [(folder / name, draft.parent / name) for name in sorted(old, key=MANIFEST.__ne__)]
    moves += [(draft / name, folder / name) for name in new]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.rename(source)
        raise


def write_folder(result: Result, folder: Location, extra: Mapping[str, str | bytes] | None = None) -> Path:
    """Write the result, its log, its scenario and the `extra` files, in place of any that desim wrote there before."""
    folder, names = Path(folder), dict.fromkeys([*NAMES, *(f"{name}.csv" for name in result.tables), *(extra or {})])
    with staging(folder, "the results") as stage:
        _replaceable(folder, names)
        (draft := stage / "draft").mkdir()
        _fill(draft, result, extra or {})
        if folder.exists():
            _exchange(folder, draft, _replaceable(folder, names))
        else:
            folder.parent.mkdir(parents=True, exist_ok=True)
            draft.rename(folder)
    return folder
