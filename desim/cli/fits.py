"""Fits for a terminal."""

from desim.cli.tables import console, estimate_table, heading, plain_table, print_notes
from desim.results import fits
from desim.results.result import Result
from desim.results.table import estimates_of

MOST_ROWS = 100  # printed without --all


def print_fit(result: Result, everything: bool) -> None:
    """The findings come last, so that they stay on the screen."""
    terminal, rows = console(), estimates_of(result.results if everything else result.results[:MOST_ROWS])
    notes: dict[str, int] = {}
    terminal.print(fits.reading(result) + "\n")
    if rows:
        terminal.print(estimate_table(rows, notes))
    if len(rows) < len(result.results):
        terminal.print(f"\nThese are {len(rows)} of {len(result.results):,} rows; --all or --out gives the rest.")
    print_notes(terminal, notes)
    terminal.print("", *(f"- {finding}" for finding in result.about["findings"]), sep="\n")


def print_uncertainty(result: Result, everything: bool) -> None:
    if "uncertainty" not in result.extra:
        return
    terminal, table = console(), plain_table(*fits.DOUBT_COLUMNS[:-1], right=["value"])
    notes: dict[str, int] = {}
    for *cells, interval, note in fits.doubts(result, everything):
        table.add_row(
            *cells, interval + (f" [{chr(ord('a') + notes.setdefault(note, len(notes)) % 26)}]" if note else "")
        )
    terminal.print("\nWhat the fit leaves uncertain", style="bold")
    terminal.print(fits.doubt(result) + "\n", table)
    for note, number in notes.items():
        terminal.print(f"[{chr(ord('a') + number % 26)}] {note}")


def print_recovery(result: Result) -> None:
    terminal, table = console(), plain_table(*fits.RECOVERY_COLUMNS, right=["recovered", "true"])
    for row in fits.recovered(result):
        table.add_row(*row)
    terminal.print(table, f"\nSimulated: {heading(result)}", *(f"\n- {text}" for text in result.about["findings"]))
    terminal.print(result.about["verdict"], style="bold")
