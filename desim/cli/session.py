"""What every command does around its verb: read settings, show progress, report faults, and deliver the result."""

import importlib
import json
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import desim
from desim.model.faults import InputError, InputWarning, Notice, refuse

if TYPE_CHECKING:
    from desim.model.scenario import Scenario
    from desim.results.result import Result
    from desim.studies.resuming import Checkpoint

DISAGREEMENT, BAD_INPUT, INTERRUPTED, TERMINATED = 1, 2, 130, 143
QUIET_SECONDS = 1.0  # before a progress bar appears
LINE_SECONDS = 15.0  # between lines of progress, where there is no terminal for a bar


def say(text: object) -> None:
    print(text, file=sys.stderr, flush=True)


def print_json(document: Any) -> None:
    """A table's rows take a line each, which is also many times faster than indenting them."""
    if not (isinstance(document, dict) and "results" in document):
        print(json.dumps(document, indent=2, allow_nan=False))
        return
    encode = json.JSONEncoder(allow_nan=False, check_circular=False).encode
    for number, (key, value) in enumerate(document.items()):
        text = "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]" if isinstance(value, list) else encode(value)
        print(f"{',' if number else '{'}\n  {encode(key)}: ", text, sep="", end="")
    print("\n}")


class Terminated(KeyboardInterrupt):
    """SIGTERM, which a batch system sends before it kills."""


@contextmanager
def _ending_gently() -> Iterator[None]:
    def end(*_: object) -> None:
        raise Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGTERM, end)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, usual)


def _report(text: str, error: BaseException) -> None:
    say("\n".join([text, *getattr(error, "__notes__", ())]))


@contextmanager
def command(out: Path | None = None) -> Iterator[list[str]]:
    """Yields the warnings given so far."""
    given: list[str] = []

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if isinstance(message, Notice):
            say(f"note: {message}")
        elif str(message) not in given:
            given.append(str(message))
            say(f"warning: {message}")

    try:
        from desim.model.spec import without_collection

        with warnings.catch_warnings(), without_collection(), _ending_gently():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = show
            if out is not None:
                from desim.files.folders import check_destination

                check_destination(out)
            yield given
    except InputError as error:
        _report("\n".join(f"error: {line}" for line in str(error).splitlines()), error)
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError as error:
        _report("error: out of memory. Use fewer units, fewer --workers, or a smaller --events.", error)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt as error:
        _report("Interrupted.", error)
        # A normal exit would wait for a thread that is still compiling.
        os._exit(TERMINATED if isinstance(error, Terminated) else INTERRUPTED)


@contextmanager
def keeping(out: Path | None, resume: bool, as_json: bool, log: Path | None) -> Iterator["Checkpoint | None"]:
    """Keep a run's batches until all is written. To resume a finished run is no error, so a job may be repeated."""
    if out is None:
        yield None
        return
    from desim.files.staging import clear_stages
    from desim.studies.resuming import Checkpoint, Finished

    if resume and log is not None:
        clear_stages(log)
    try:
        with Checkpoint(out, resume) as checkpoint:
            yield checkpoint
    except Finished as finished:
        if log is not None and not os.path.lexists(log):
            raise refuse(f"the run had finished without writing {log}", "Leave out --resume to run it again.") from None
        say(f"note: {finished}")
        if as_json:
            print_json(checkpoint.finished)


def parameters(settings: list[str] | None) -> dict[str, Any]:
    from desim.files import yaml

    values: dict[str, Any] = {}
    for setting in settings or ():
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not (name and equals and text):
            raise refuse(f"--set {setting!r} is not NAME=VALUE", "Write, for example, --set 'routine=6 months'.")
        if name in values:
            raise refuse(f"--set gives {name!r} twice", "Keep one.")
        document = yaml.parse(text, f"--set {name}")
        if document.faults:
            raise InputError(*document.faults)
        values[name] = document.data
    return values


def load(name: str, settings: list[str] | None) -> "Scenario":
    return desim.load(name, **parameters(settings))


@contextmanager
def progress(what: str = "replications") -> Iterator[Callable[[int, int], None]]:
    from rich import progress as bars
    from rich.console import Console

    console, started = Console(stderr=True), time.monotonic()
    columns = (bars.TextColumn(what), bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeRemainingColumn())
    bar = bars.Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task, last = bar.add_task(what), started

    def update(done: int, planned: int) -> None:
        nonlocal last
        bar.update(task, completed=done, total=planned)
        now = time.monotonic()
        if console.is_terminal and now - started > QUIET_SECONDS:
            bar.start()
        elif not console.is_terminal and now - last > LINE_SECONDS and done < planned:
            last = now
            say(f"{done:,} of {planned:,} {what}")

    try:
        yield update
    finally:
        bar.live.stop()


def deliver(result: "Result", as_json: bool, out: Path | None, everything: bool = False) -> None:
    """Print first, so that a folder that cannot be written does not lose the numbers."""
    if as_json:
        from desim.files.folders import document

        print_json(document(result))
    else:
        from desim.cli.comparisons import print_shortcuts, print_validation
        from desim.cli.fits import print_fit, print_recovery, print_uncertainty
        from desim.cli.tables import print_result
        from desim.results.result import STUDIES

        if (verb := result.about.get("command")) in STUDIES:
            importlib.import_module(f"desim.cli.{verb}").show(result, everything)
        elif result.is_of_records:
            print_fit(result, everything)
        elif "recovered" in result.extra:
            print_recovery(result)
        else:
            (print_validation if "agrees" in result.about else print_result)(result, everything)
            print_shortcuts(result, everything)
            print_uncertainty(result, everything)
    if out is not None:
        sys.stdout.flush()
        say(f"Wrote {desim.save(result, out)}; open report.html there.")
