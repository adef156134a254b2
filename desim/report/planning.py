"""The sections of the page that a planner reads first: which assets may fail, and what each year may cost."""

from collections.abc import Iterator
from functools import partial

from desim.model.quantities import spell
from desim.report.register import plot_budget, plot_risk
from desim.report.sections import Part, Plot, Prose, Table
from desim.results import risk
from desim.results.result import Result
from desim.results.table import Estimate

MOST_RANKED, MOST_YEARS = 50, 60
TITLES = {"cost": "Spend", "failures": "Failures"}


def ranking(result: Result) -> Iterator[Part]:
    if (table := result.tables.get("risk")) is None:
        return
    doubt = "" if result.about.get("command") == "solve" else risk.doubt(table)
    yield Prose(
        f"Assets are ranked by their chance of failing at least once within {spell(result.scenario.horizon)}, with "
        f"the upkeep that the scenario gives them. Ages are in years. {doubt}"
    )
    yield Plot(lambda ax: plot_risk(result, ax=ax), "The likeliest to fail")
    rows = risk.described(table[:MOST_RANKED])
    yield Table([key[0].upper() + key[1:] for key in rows[0]], [list(row.values()) for row in rows], (0, 1, 4, 6, 7, 8))
    if len(table) > MOST_RANKED:
        yield Prose(f"These are the first {MOST_RANKED} of {len(table):,} assets. risk.csv has them all.")


def budget(result: Result) -> Iterator[Part]:
    if (table := result.tables.get("yearly")) is None:
        return
    metrics = [metric for metric, rows in table.groupby("metric") if not rows["high"].eq(0).all()]
    if not metrics:
        return
    yield Prose(
        "The whole fleet, with crews and spares, from time 0 and not discounted. A job is paid for in the year in "
        "which it ends. The table gives each mean, its interval, and the 5th to 95th percentile. "
        "Means add up over the years; percentiles do not. yearly.csv gives each percentile’s interval."
    )
    columns, cells = ["Year"], []
    for metric in metrics:
        yield Plot(partial(plot_budget, result, metric), f"{TITLES[metric]} by year")
        rows = table[table["metric"] == metric][:MOST_YEARS].to_dict("records")
        columns += [TITLES[metric], "95 % interval", "9 in 10 within"]
        means = [Estimate("", "", row["value"], low=row["low"], high=row["high"]) for row in rows]
        cells += [[mean.value_text for mean in means], [mean.interval_text for mean in means]]
        cells.append([f"{_rounded(row['p5'])} to {_rounded(row['p95'])}" for row in rows])
    years = [f"{row['year']}" + f" ({100 * row['covered']:.3g} % of it)" * row["partial"] for row in rows]
    yield Table(columns, list(zip(years, *cells, strict=True)), range(1, len(columns)))
    if table["year"].nunique() > MOST_YEARS:
        yield Prose(f"These are the first {MOST_YEARS} years. yearly.csv has them all.")


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.12g}"
