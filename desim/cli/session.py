"""What every command does around its verb: read settings, show progress, report faults, and deliver the result."""

import importlib
import json
import os
import sys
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

DISAGREEMENT, BAD_INPUT, INTERRUPTED = 1, 2, 130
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

        with warnings.catch_warnings(), without_collection():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = show
            if out is not None:
                from desim.files.folders import check_destination

                check_destination(out)
            yield given
    except InputError as error:
        say("\n".join(f"error: {line}" for line in str(error).splitlines()))
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        say("error: out of memory. Use fewer units, fewer --workers, or a smaller --events.")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        say("Interrupted.")
        os._exit(INTERRUPTED)  # a normal exit would wait for a thread that is still compiling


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
