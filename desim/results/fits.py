"""Fits, their doubt and their checks in words, for the terminal and the report alike."""

from collections.abc import Iterator

from desim.results.result import HEADLINE, Result
from desim.results.table import Estimate, estimates_of

DOUBT_COLUMNS = ("subject", "metric", "value", "unit", "simulation, 95 %", "fit, 95 %", "note")
RECOVERY_COLUMNS = ("subject", "metric", "recovered", "95 % interval", "true", "unit", "verdict")


def reading(result: Result) -> str:
    about = result.about
    taken = ", ".join(role if role == header else f"{header!r} as {role}" for role, header in about["columns"].items())
    unit = f"Times are in {about['time_unit']}." if about["time_unit"] else "The unit of time is not known."
    return f"Read {about['rows']:,} rows as records of the kind {about['kind']!r}, with the columns {taken}. {unit}"


def doubt(result: Result) -> str:
    return (
        "More replications narrow the simulation's interval; only more records narrow the fit's. The fit's comes from "
        f"{result.about['draws']} draws of the parameters, with {result.about['replications_per_draw']:,} replications "
        "each. It takes the fitted families as right."
    )


def doubts(result: Result, everything: bool) -> Iterator[tuple[str, ...]]:
    table = result.extra["uncertainty"]
    if not everything:
        table = table[table["metric"].isin((*HEADLINE, "failure_frequency", "total_cost")) & (table["high"] != 0)]
    for row, low, high in zip(estimates_of(table), table["fit_low"], table["fit_high"], strict=True):
        fitted = Estimate("", "", row.value, low=low, high=high).interval_text.replace("exact", "no effect")
        yield row.subject, row.metric, row.value_text, row.unit, row.interval_text, fitted, row.note


def recovered(result: Result) -> Iterator[tuple[str, ...]]:
    table = result.extra["recovered"]
    for row, true, verdict in zip(estimates_of(table), table["true"], table["verdict"], strict=True):
        yield row.subject, row.metric, row.value_text, row.interval_text, f"{true:,.6g}", row.unit, verdict
