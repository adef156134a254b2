"""Keeping a run as it goes, and taking it up again."""

import hashlib
import json
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from desim.files.checkpoints import checkpoint_path, read_checkpoint, write_checkpoint
from desim.files.folders import check_destination, finished_document
from desim.files.scenarios import Location
from desim.files.staging import clear_stages
from desim.files.text import file_error
from desim.model.faults import Fault, InputError, notice
from desim.model.scenario import Scenario
from desim.results.summary import Summary
from desim.simulation.parcels import versions
from desim.simulation.search import SearchPlan
from desim.simulation.state import restored, state_of
from desim.studies.precision import Aim

LEAST_SECONDS, MOST_SECONDS = 1.0, 60.0  # between checkpoints
SHARE_AT_RISK = 0.05  # of the time so far
SHARE_WRITING = 0.03  # of the time; a large fleet's checkpoints come less often
SHOWN_LENGTH = 40  # longer values are kept as digests


@dataclass
class Work:
    """All that a run has to remember."""

    summary: Summary
    search: SearchPlan
    aim: Aim = field(default_factory=Aim)
    draws: list[Any] = field(default_factory=list)  # the figures under each draw of the fitted values


class Finished(InputError):
    """The run that was to be resumed is complete."""


def _mark(value: Any) -> str:
    text = json.dumps(value, default=str)
    return text if len(text) <= SHOWN_LENGTH else f"#{hashlib.sha256(text.encode()).hexdigest()}"


def _marks(scenario: Scenario, options: Mapping[str, Any]) -> dict[str, str]:
    """What the numbers depend on, part by part, so that a refusal can say which has changed."""
    data = scenario.resolved()
    parts = {f"the parameter {name!r}": value for name, value in (data.pop("parameters", None) or {}).items()}
    parts |= {f"the scenario's {key!r}": value for key, value in data.items()}
    return {name: _mark(value) for name, value in {**parts, **options}.items() if value is not None}


def _changes(before: Mapping[str, str], now: Mapping[str, str]) -> Iterator[str]:
    for name in {**before, **now}:
        if (old := before.get(name, "not given")) != (new := now.get(name, "not given")):
            yield f"{name} has changed" if "#" in (old[0], new[0]) else f"{name} was {old} and is now {new}"


class Checkpoint:
    """Stands around a run and the writing of its results. The file goes only once all of that has succeeded."""

    def __init__(self, folder: Location, resume: bool) -> None:
        self.folder, self._resume = Path(folder), resume
        self._work: Work | None = None
        self._kept, self._unsaved, self._torn = 0, False, False
        self._saved: tuple[dict[str, Any], list[Any]] | None = None
        self._ours = False  # whether the file is this run's, to replace and remove
        self.finished: dict[str, Any] | None = None  # results.json, if that is all there is to resume

    def __enter__(self) -> Self:
        if self._resume:
            clear_stages(self.folder)
        check_destination(self.folder)
        self.path = checkpoint_path(self.folder)
        if os.path.lexists(self.path):
            self._saved = read_checkpoint(self.path)
            if not self._resume:
                cause = f"this holds {self._saved[0]['replications']:,} replications of an unfinished run"
                raise file_error(self.path, cause, "Add --resume to go on with it, or delete it to start again.")
        elif self._resume:
            self.finished = finished_document(self.folder)
        return self

    def begin(self, work: Work, scenario: Scenario, options: Mapping[str, Any], outputs: object) -> str:
        """Put what was kept into `work`, and return the run's fingerprint. `outputs` may differ from last time."""
        marks = _marks(scenario, options)
        self._marks = marks | {f"the version of {name}": version for name, version in versions().items()}
        fingerprint = hashlib.sha256(json.dumps([marks, outputs], sort_keys=True).encode()).hexdigest()[:16]
        if self._saved:
            self._restore(work, *self._saved)
        elif self.finished and self.finished.get("fingerprint") == fingerprint:
            cause = "this run had finished, so there is nothing to resume"
            raise Finished(Fault(cause, "Its results are in this folder.", file=str(self.folder)))
        elif self.finished:
            cause = "there is no checkpoint, and the finished results here are of another scenario or other options"
            raise file_error(self.folder, cause, "Leave out --resume to replace them, or choose another folder.")
        elif self._resume:
            notice(f"There is nothing to resume in {self.folder}, so the run starts from the beginning.")
        self._work, self._saved, self._started = work, None, time.monotonic()
        self._due = self._started + LEAST_SECONDS
        return fingerprint

    def _restore(self, work: Work, head: Mapping[str, Any], arrays: list[Any]) -> None:
        if changes := list(_changes(head["marks"], self._marks)):
            cause = f"the run cannot be resumed, because {'; '.join(changes[:5])}"
            raise file_error(self.path, cause, "Put that back, or delete this file to start again.")
        restored(work, head["state"], arrays)
        self._kept, self._ours = work.summary.replications, True
        notice(f"Resuming after {self._kept:,} replications.")

    @contextmanager
    def step(self) -> Iterator[None]:
        """Around each change to the work. One that is broken off leaves sums that must never be saved."""
        self._torn = True
        yield
        self._torn, self._unsaved = False, True
        if time.monotonic() >= self._due:
            self._save()

    def _save(self) -> None:
        assert self._work
        before, done = time.monotonic(), self._work.summary.replications
        if not self._ours and os.path.lexists(self.path):
            raise file_error(self.path, "this file has appeared since the run began", "Give each run its own folder.")
        self._ours = True  # beforehand, so that a save that is broken off is made again on the way out
        state, arrays = state_of(self._work)
        write_checkpoint(self.path, self.folder, {"replications": done, "marks": self._marks, "state": state}, arrays)
        self._kept, self._unsaved, now = done, False, time.monotonic()
        usual = min(max(SHARE_AT_RISK * (now - self._started), LEAST_SECONDS), MOST_SECONDS)
        self._due = now + max(usual, (now - before) / SHARE_WRITING)

    def catch_up(self, however_short: bool = False) -> None:
        """Save the last batches too. If that fails, there are still results to show or another error to report."""
        if self._unsaved and not self._torn and (self._ours or however_short):
            with suppress(InputError):
                self._save()

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if error is None:
            if self._ours:
                self.path.unlink(missing_ok=True)
            return
        self.catch_up(however_short=not isinstance(error, Exception))
        if self._kept:
            how = "To go on, repeat the command with --resume."
            error.add_note(f"{self._kept:,} replications are kept in {self.path}. {how}")
