"""The page of a sample of states."""

from collections.abc import Iterator
from functools import partial

from matplotlib.axes import Axes

from desim.model.faults import refuse
from desim.report import style
from desim.report.page import assumptions, equipment
from desim.report.sections import Figures, Part, Plot, Prose, Section, Table, document
from desim.report.wording import card, estimate_table
from desim.results import sampled
from desim.results.result import Result
from desim.results.table import estimates_of

HEADLINES = ("availability", "lole", "lole_days", "energy_not_supplied", "cost.unsupplied")
MOST_LOADS = 50
METHOD = (
    "Each unit's long-run chances are exact, and their combinations were drawn at random. Under each figure stands its "
    "95 % interval, from the spread between the batches. It does not show any doubt about the assumptions."
)


def plot_shortfall(result: Result, ax: Axes | None = None) -> Axes:
    """The chance that a sampled system lacks more than so many MW, with its intervals, on a log scale."""
    if "shortfall" not in result.tables:
        raise refuse("this result has no distribution of the shortfall", "Use sample on a system with a demand.")
    ax, table = style.axes(ax), result.tables["shortfall"]
    seen, unseen = table[table["probability"] > 0], table[table["probability"] == 0]
    if seen.empty:
        return style.say_empty(ax, "No state had a shortfall.")
    errors = [seen["probability"] - seen["low"], seen["high"] - seen["probability"]]
    ax.errorbar(seen["above"], seen["probability"], errors, fmt="o", markersize=3.5, capsize=2, color=style.BLUE)
    ax.plot(unseen["above"], unseen["high"], "v", color=style.MUTED, markerfacecolor="none")
    ax.set(yscale="log")
    ax.xaxis.set_major_formatter(style.plain_numbers())
    ax.grid(axis="y", color=style.GRID)
    note = "Long run, with 95 % intervals." + " The triangle is an upper bound: no state lacked so much." * len(unseen)
    style.label(ax, "Shortfall (MW)", "Chance of lacking more", note)
    return ax


def _distribution(result: Result) -> Iterator[Part]:
    if rungs := sampled.shortfalls(result):
        yield Plot(partial(plot_shortfall, result), "Shortfall of the system", "shortfall.csv has these figures.")
        rows = [(above, row.value_text, row.interval_text, row.note) for above, row in rungs]
        yield Table(("Shortfall above (MW)", "Probability", "95 % interval", "Note"), rows, (0, 1, 2))


def _loads(result: Result) -> Iterator[Part]:
    table = result.results[result.results["subject"] != "system"]
    worst = table[table["metric"] == "lolp"].sort_values("value", ascending=False, kind="stable")["subject"]
    for name in worst[:MOST_LOADS]:
        yield estimate_table(estimates_of(table[table["subject"] == name]), name)
    if len(worst) > MOST_LOADS:
        yield Prose(f"These are the {MOST_LOADS} worst served of {len(worst):,}. results.csv has them all.")


def page(result: Result) -> str:
    scenario, rows = result.scenario, estimates_of(result.results[result.results["subject"] == "system"])
    cards = Figures([card(row) for row in rows if row.metric in HEADLINES], "System")
    sections = [
        Section(
            "Headline figures", [Prose(f"{sampled.heading(result)}. {METHOD}"), cards, Prose(result.about["limits"])]
        ),
        Section("Cautions", [Prose(text[0].upper() + text[1:]) for text in result.about["cautions"]]),
        Section("Size of the shortfall", list(_distribution(result))),
        Section("All results", [estimate_table(rows, "System")]),
        Section("Load points", list(_loads(result))),
        Section("Equipment", list(equipment(scenario))),
        Section("Assumptions", list(assumptions(result))),
    ]
    return document(scenario.name or "Sampled states", scenario.description, sections)
