"""Results as tables for a terminal."""

import math
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from desim.model.quantities import spell
from desim.results import adequacy, importance, risk
from desim.results.comparisons import method, question
from desim.results.result import HEADLINE, Result
from desim.results.table import Estimate, estimates_of

MOST_IN_FULL, MOST_IN_SHORT = 6, 12  # units printed without --all
MOST_RANKED, MOST_WEAK_POINTS = 10, 5
GROUP_HEADLINE = ("availability", "failure_probability", "mttff", "total_failure_frequency", "total_cost")
CUSTOMER_HEADLINE = ("saifi", "saidi", "caidi", "asai", "energy_not_supplied")
LOAD_COLUMNS = {"outage_frequency": "outages a year", "lole": "hours a year", "energy_not_supplied": "MWh a year"}
PIPE_WIDTH = 120


def console() -> Console:
    terminal = Console(markup=False, emoji=False, highlight=False)
    if not terminal.is_terminal:
        terminal.width = max(terminal.width, PIPE_WIDTH)
    return terminal


def plain_table(*columns: str, right: Sequence[str] = ()) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        table.add_column(name, justify="right" if name in right else "left", overflow="fold")
    return table


def _label(estimate: Estimate) -> str:
    return next((part for part in estimate.note.split("; ") if part.startswith(("for one unit", "for all "))), "")


def estimate_table(estimates: Sequence[Estimate], notes: dict[str, int], error: str = "95 % interval") -> Table:
    """Adds to `notes` those that its rows refer to."""
    table, subject = plain_table("subject", "metric", "value", "unit", error, right=["value"]), None
    for estimate in estimates:
        note = estimate.note.removesuffix(_label(estimate)).removesuffix("; ")
        mark = f" [{notes.setdefault(note, len(notes) + 1)}]" if note else ""
        whom = " (one unit)" if _label(estimate).startswith("for one") else " (all units)" * bool(_label(estimate))
        name = estimate.subject + whom
        cells = (estimate.metric, estimate.value_text, estimate.unit, (estimate.interval_text + mark).strip())
        table.add_row("" if name == subject else name, *cells)
        subject = name
    return table


def is_idle(estimate: Estimate, solved: bool = False) -> bool:
    """A row that the scenario makes 0, or leaves without meaning."""
    if math.isnan(estimate.value):
        return estimate.note in ("the capacity has no limit", "the system has no demand") or (
            estimate.metric in ("mean_capacity", "lole", "energy_not_supplied") and not solved
        )
    return estimate.value == estimate.high == 0 and estimate.metric.startswith(("cost", "present_cost"))


def heading(result: Result) -> str:
    scenario, about = result.scenario, result.about
    if about.get("command") == "solve":
        return f"{question(result)}. Method: {method(result)}"
    count = f"{about['replications']:,} replication{'s' * (about['replications'] != 1)}"
    if "seed" not in about:
        return f"{count} from the log"
    warmup = f", averaged from {spell(scenario.warmup)} on" if scenario.warmup else ""
    return f"{count} of {spell(scenario.horizon)}{warmup}, seed {about['seed']}"


def _print_ranking(terminal: Console, result: Result) -> None:
    rows = risk.described(result.risk[:MOST_RANKED])
    table = plain_table(*rows[0], right=["rank", "age", "chance"])
    for row in rows:
        table.add_row(*row.values())
    horizon = spell(result.scenario.horizon)
    terminal.print(f"Likeliest to fail within {horizon}: {len(rows)} of {len(result.risk):,} assets\n", style="bold")
    terminal.print(table, "" if result.about.get("command") == "solve" else f"\n{risk.doubt(result.risk)}\n")


def _print_capacity(terminal: Console, result: Result, everything: bool) -> None:
    levels = result.tables["capacity"]
    if everything or len(levels) <= MOST_IN_SHORT:
        table = plain_table("capacity, MW", "probability", right=["capacity, MW", "probability"])
        for capacity, chance in zip(levels["capacity"], levels["probability"], strict=True):
            table.add_row(f"{capacity:,.12g}", f"{chance:.6g}")
        terminal.print(table, "")


def _print_titled(terminal: Console, title: str, table: Table, rows: Sequence[Sequence[str]]) -> None:
    for row in rows:
        table.add_row(*row)
    terminal.print(title + "\n", style="bold")
    terminal.print(table, "")


def _print_weak_points(terminal: Console, result: Result, everything: bool) -> None:
    for name, worded, words in (("cut_sets", importance.cut_sets, 2), ("importance", importance.units, 1)):
        if name in result.tables:
            title, columns, rows = worded(result, len(result.tables[name]) if everything else MOST_WEAK_POINTS)
            _print_titled(terminal, title, plain_table(*columns, right=columns[words:]), rows)
    if (notes := importance.notes(result)) and (
        everything or result.scenario.fleet.grid or "importance" in result.tables
    ):
        terminal.print(*notes, "", sep="\n")


def print_loads(terminal: Console, result: Result, points: Sequence[str]) -> None:
    """The worst served first, if they are too many."""
    table = result.results
    rows = {(row.subject, row.metric): row for row in estimates_of(table[table["subject"].isin(points)])}
    metrics = [
        name for name in LOAD_COLUMNS if (points[0], name) in rows and not math.isnan(rows[points[0], name].value)
    ]
    if not metrics:
        return
    shown = plain_table("load point", *map(LOAD_COLUMNS.__getitem__, metrics))
    worst = sorted(points, key=lambda name: -rows[name, "lole"].value)[:MOST_IN_SHORT]
    for name in points if len(points) == len(worst) else worst:
        shown.add_row(name, *(f"{rows[name, m].value_text} ({rows[name, m].interval_text})" for m in metrics))
    terminal.print(shown, "" if len(points) == len(worst) else f"The worst served of {len(points):,} load points.\n")


def _print_gains(terminal: Console, result: Result) -> None:
    title, columns, rows = adequacy.gains(result, MOST_WEAK_POINTS)
    if rows:
        _print_titled(terminal, title, plain_table(*columns, right=columns[:1]), rows)


def _is_headline(row: Estimate, result: Result, metrics: Sequence[str], has_loads: bool) -> bool:
    """Where there are loads, they are what matters, and not the single units."""
    fleet = result.scenario.fleet
    if station := result.scenario.stations.get(row.subject):
        return row.metric in station.headlines and row.subject in list(result.scenario.stations)[:MOST_IN_FULL]
    if row.subject == "system" and has_loads:
        customers = fleet.loads and fleet.loads.has_customers
        return row.metric in (*metrics, *(CUSTOMER_HEADLINE if customers else adequacy.HEADLINE))
    if has_loads and row.subject != "total":
        return False
    return row.metric in (GROUP_HEADLINE if row.subject in fleet.groups else metrics)


def print_result(result: Result, everything: bool) -> None:
    """The details come first, so that the headline figures are what stays on the screen."""
    terminal, table, groups = console(), result.results if everything else result.overview, result.scenario.fleet.groups
    solved = result.about.get("command") == "solve"
    error, metrics = ("error", (*HEADLINE, "reliability")) if solved else ("95 % interval", HEADLINE)
    units = [name for name in result.overview["subject"].unique() if name in result.scenario.units or name in groups]
    estimates = estimates_of(table if everything else table[~table["subject"].isin(units[MOST_IN_SHORT:])])
    estimates = [estimate for estimate in estimates if everything or not is_idle(estimate, solved)]
    left_out = {*result.scenario.crews, *result.scenario.spares, *units[MOST_IN_SHORT:]}
    left_out.update(entry.name for members in groups.values() for entry in members)
    has_loads = bool(result.scenario.fleet.loads) or adequacy.is_adequacy(result.scenario)
    headline = [r for r in estimates if _is_headline(r, result, metrics, has_loads) and r.subject not in left_out]
    system = result.scenario.system
    notes: dict[str, int] = {}
    if in_full := everything or (len(units) <= MOST_IN_FULL and not groups and not result.scenario.fleet.loads):
        terminal.print(estimate_table(estimates, notes, error), "")
    if "capacity" in result.tables and in_full:
        _print_capacity(terminal, result, everything)
    _print_weak_points(terminal, result, everything)
    if "risk" in result.tables:
        _print_ranking(terminal, result)
    if system and system.network and not everything:
        print_loads(terminal, result, list(system.network.loads))
        _print_gains(terminal, result)
    terminal.print(result.scenario.name or "Results", style="bold")
    terminal.print(heading(result) + "\n", estimate_table(headline, notes, error))
    if not in_full:
        terminal.print(f"\nThese are {len(headline)} of {len(result.results):,} rows; --all or --out gives the rest.")
    print_notes(terminal, notes)
    if result.scenario.notes:
        terminal.print("", *result.scenario.notes, sep="\n")


def print_notes(terminal: Console, notes: dict[str, int]) -> None:
    if notes:
        terminal.print("", *(f"[{number}] {note}" for note, number in notes.items()), sep="\n")
