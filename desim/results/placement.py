"""The tables of a plan of switches and upgrades as text. The first row holds the headings."""

from desim.results.optimum import Rows, cell
from desim.results.result import Result
from desim.results.table import estimates_of

MOST_CHOICES = 30


def is_placement(result: Result) -> bool:
    return "first_order" in result.extra


def amount(value: float) -> str:
    return f"{float(f'{value:.9g}') + 0.0:,}".removesuffix(".0")


def figure_rows(result: Result) -> Rows:
    """The one-fault figures of the best plan and the present one, each above the simulated ones."""
    tables = [result.results, result.extra["present_results"]] if "present_results" in result.extra else []
    runs = [{f"{row.subject}.{row.metric}": row for row in estimates_of(table)} for table in tables]
    rows: Rows = [("", "unit", "from", "best" if result.about["feasible"] else "kept", "present")]
    for name, unit, best, present in result.extra["first_order"].itertuples(index=False):
        if not (best or present or name == result.about["objective"]):
            continue
        paid = name in ("total.investment", "system.cost.switches")
        rows.append((name, unit, "" if paid else "one fault", amount(best), amount(present)))
        if runs and not paid:
            rows.append(("", "", "simulation", *(cell(run.get(name)) for run in runs)))
    return rows


def choice_rows(result: Result, everything: bool = False) -> Rows:
    """What the plan holds or removes, the most telling first. Empty if that is nothing."""
    table = result.extra["choices"]
    table = table[table["best"] | table["present"]].sort_values("rise_if_reversed", ascending=False, kind="stable")
    if table.empty or not result.about["feasible"]:
        return []
    priced = bool(table["price"].any())
    rows: Rows = [("choice", *["price"] * priced, f"rise of {table['figure'].iloc[0]} if it alone is undone")]
    shown = table if everything else table[:MOST_CHOICES]
    for row in shown.itertuples():
        verb = "remove" if not row.best else "keep" if row.present else row.action
        rows.append((f"{verb} {row.name}", *[amount(row.price)] * priced, amount(row.rise_if_reversed)))
    if more := len(table) - len(shown):
        rows.append((f"and {more:,} more", *[""] * (1 + priced)))
    return rows
