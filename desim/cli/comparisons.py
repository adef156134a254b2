"""Validations and shortcuts for a terminal."""

from desim.cli.tables import console, heading, is_idle, plain_table, print_notes
from desim.results import adequacy
from desim.results.comparisons import changes, checks, error_name, method
from desim.results.result import HEADLINE, Result

MOST_ROWS = 60  # printed without --all


def _mark(note: str, notes: dict[str, int]) -> str:
    return f" [{notes.setdefault(note, len(notes) + 1)}]" if note else ""


def print_validation(result: Result, everything: bool) -> None:
    """The verdict comes last, so that it stays on the screen."""
    terminal, rows = console(), list(checks(result.results))
    notes: dict[str, int] = {}
    if not everything:
        rows = [row for row in rows if not is_idle(row[0], solved=True) or row[3] == "differs"]
    if cut := not everything and len(rows) > MOST_ROWS:
        indices = {("system", name) for name in adequacy.HEADLINE if result.scenario.fleet.loads}
        chief = {(row[0].subject, row[0].metric) for row in rows if row[0].metric in HEADLINE} | indices
        rows = [
            row for row in rows if row[3] in ("differs", "inconclusive") or (row[0].subject, row[0].metric) in chief
        ]
        rows = sorted(rows, key=lambda row: row[3] not in ("differs", "inconclusive"))[:MOST_ROWS]
    columns = ("subject", "metric", "simulated", "95 % interval", "exact", "unit", "z", "verdict")
    table, subject = plain_table(*columns, right=["simulated", "exact", "z"]), None
    for row, exact, z, verdict in rows:
        word, _, why = verdict.partition(": ")
        cells = (row.metric, row.value_text, row.interval_text, exact, row.unit, z, word + _mark(why, notes))
        table.add_row("" if row.subject == subject else row.subject, *cells, style="bold" * (word == "differs"))
        subject = row.subject
    terminal.print(table)
    print_notes(terminal, notes)
    if cut:
        terminal.print(f"\nThese are {len(rows)} of {len(result.results):,} rows; --all or --out gives the rest.")
    terminal.print(f"\n{result.scenario.name or 'Validation'}", style="bold")
    terminal.print(f"Simulated: {heading(result)}\nExact: {method(result)}\n")
    terminal.print(result.about["verdict"], style="bold")


def print_shortcuts(result: Result, everything: bool) -> None:
    if "shortcuts" not in result.extra:
        return
    terminal, found = console(), result.extra["shortcuts"]
    notes: dict[str, int] = {}
    terminal.print("\nWhat the usual shortcuts cost", style="bold")
    for name, meaning in result.about["shortcut_notes"].items():
        terminal.print(f"\n{name.capitalize()}. {meaning}")
        own = found[found["shortcut"] == name]
        rows = list(changes(own, result.about.get("question", "over the horizon")))
        columns = (
            "subject",
            "metric",
            "as written",
            "with shortcut",
            "unit",
            "change",
            "relative",
            error_name(own).lower(),
        )
        table = plain_table(*columns, right=["as written", "with shortcut", "change", "relative"])
        shown = rows if everything else rows[-MOST_ROWS // 2 :]  # the system and the totals come last
        for row, before, after, percent in shown:
            error = row.interval_text + _mark(row.note, notes)
            table.add_row(row.subject, row.metric, before, after, row.unit, row.value_text, percent, error)
        if rows:
            terminal.print("", table)
        if len(shown) < len(rows):
            terminal.print(f"These are {len(shown)} of {len(rows):,} rows; --all or --out gives the rest.")
    print_notes(terminal, notes)
