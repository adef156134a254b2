"""The tables of a plan of new units as text. The first row holds the headings."""

from desim.results.optimum import Rows, cell, unit_of
from desim.results.placement import amount
from desim.results.result import Result
from desim.results.table import NUMBERS, Estimate, estimates_of

INVESTMENT = "total.investment"
USUAL = ("system.availability", "system.lolp", "system.lole", "system.energy_not_supplied", "total.cost")
MOST_PLANS = 12


def is_building(result: Result) -> bool:
    return "build" in result.about


def asked_figures(result: Result) -> list[str]:
    """Those of the objective and the limits, other than the investment."""
    names = (f"{row.subject}.{row.metric}" for row in estimates_of(result.extra["changes"]))
    return [name for name in names if name != INVESTMENT]


def figure_rows(result: Result) -> Rows:
    new, old = (
        {f"{row.subject}.{row.metric}": row for row in estimates_of(table)}
        for table in (result.results, result.extra["present_results"])
    )
    usual = [name for name in USUAL if any(name in own and own[name].value > 0 for own in (new, old))]
    rows: Rows = [("", "unit", "best" if result.about["feasible"] else "closest", "present")]
    for name in dict.fromkeys([INVESTMENT, *asked_figures(result), *usual]):
        rows.append((name, new[name].unit, cell(new[name]), cell(old.get(name))))
    return rows


def choice_rows(result: Result) -> Rows:
    """Empty if nothing is built."""
    built = result.extra["choices"].query("build > 0").itertuples()
    rows: Rows = [(row.name, str(row.present), str(row.build), amount(row.investment)) for row in built]
    return [("unit", "at present", "build", "investment"), *rows] if rows else []


def plan_rows(result: Result, everything: bool = False) -> Rows:
    """The plans tried, the best first. Empty if there is only one."""
    trials, names = result.extra["trials"], asked_figures(result)
    headings = (", ".join(filter(None, [name, unit_of(result, name)])) for name in names)
    limited = not trials["feasible"].all()
    rows: Rows = [("build", "investment", *headings, *["within the limits"] * limited)]
    for record in (trials if everything else trials[:MOST_PLANS]).to_dict("records"):
        figures = ([record[name + f".{part}" * (part != "value")] for part in NUMBERS] for name in names)
        cells = (cell(Estimate("", "", value, "", *errors)) for value, *errors in figures)
        rows.append(
            (record["plan"], amount(record[INVESTMENT]), *cells, *["yes" if record["feasible"] else "no"] * limited)
        )
    if more := len(trials) + 1 - len(rows):
        rows.append((f"and {more:,} more", *[""] * (len(rows[0]) - 1)))
    return rows if len(trials) > 1 else []
