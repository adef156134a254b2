"""The tables of a sweep or a tornado, read back for the terminal and the page."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from desim.model.faults import refuse, suggest
from desim.results.result import Result
from desim.results.table import Estimate, estimates_of

BEST, TIED, WORSE, UNKNOWN = "best", "cannot be told from the best", "worse", "not known"
COST_PARTS = {
    "cost.inspection": "Inspection",
    "cost.maintenance": "Maintenance",
    "cost.repair": "Repair",
    "cost.other": "States and transitions",
    "cost.crews": "Crews",
    "cost.spares": "Holding spares",
    "cost.unsupplied": "Energy not supplied",
    "cost.switches": "Switches",
    "cost.stations": "Load shed at stations",
}


def is_solved(result: Result) -> bool:
    return "replications" not in result.about


def setting_text(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def figure_text(row: Estimate) -> str:
    unit = "" if math.isnan(row.value) else row.unit
    return " ".join(filter(None, [row.value_text, unit, row.interval_text and f"({row.interval_text})"]))


def negated(row: Estimate) -> Estimate:
    return replace(row, value=0.0 - row.value, low=0.0 - row.high, high=0.0 - row.low)


def series(result: Result, subject: str, metric: str) -> list[Estimate]:
    """One figure at every point, in the order of the grid. It is NaN where a point does not have it."""
    table = result.results
    point = np.repeat(np.arange(len(result.about["rows"])), result.about["rows"])
    wanted = ((table["subject"] == subject) & (table["metric"] == metric)).to_numpy()
    if not wanted.any():
        known = dict.fromkeys(table["subject"] + "." + table["metric"])
        raise refuse(f"the sweep has no figure '{subject}.{metric}'", suggest(f"{subject}.{metric}", known))
    found = dict(zip(point[wanted].tolist(), estimates_of(table[wanted]), strict=True))
    missing = Estimate(subject, metric, math.nan, next(iter(found.values())).unit, math.nan)
    return [found.get(number, missing) for number in range(len(result.about["rows"]))]


def target(result: Result) -> list[Estimate]:
    return series(result, result.about["subject"], result.about["metric"])


def cost_parts(result: Result) -> dict[str, list[Estimate]]:
    """The categories that cost anything anywhere on the grid. They add up to the total."""
    held = set(result.results.loc[result.results["subject"] == "total", "metric"])
    parts = {name: series(result, "total", metric) for metric, name in COST_PARTS.items() if metric in held}
    return {name: rows for name, rows in parts.items() if not all(row.value == row.high == 0 for row in rows)}


def settings(result: Result) -> list[list[str]]:
    """The values of the parameters at each point, as text."""
    columns = [axis["column"] for axis in result.about["vary"]]
    return [[str(value) for value in row] for row in result.extra["differences"][columns].itertuples(index=False)]


def error_heading(result: Result) -> str:
    return "Error" if is_solved(result) else "95 % interval"


def grid_rows(result: Result) -> Iterator[list[str]]:
    """The headings, then each point beside the best."""
    yield [
        *(axis["name"] for axis in result.about["vary"]),
        *("Value", error_heading(result), "Minus the best", "Error" if is_solved(result) else "Joint interval"),
        "Verdict",
    ]
    table = result.extra["differences"]
    for at, row, gap, verdict in zip(
        settings(result), target(result), estimates_of(table), table["verdict"], strict=True
    ):
        gaps = ["", ""] if verdict == BEST else [gap.value_text, gap.interval_text]
        yield [*at, row.value_text, row.interval_text, *gaps, verdict]


def cost_rows(result: Result) -> Iterator[list[str]]:
    """The headings, then the parts of the cost at each point. Nothing, if nothing has a cost."""
    if parts := cost_parts(result):
        parts["Total"] = series(result, "total", "cost")
        yield [*(axis["name"] for axis in result.about["vary"]), *parts]
        for at, *rows in zip(settings(result), *parts.values(), strict=True):
            yield [*at, *map(_with_error, rows)]


def _with_error(row: Estimate) -> str:
    half = (row.high - row.low) / 2
    return row.value_text + (f" ± {float(f'{half:.2g}'):,.12g}" if half > 0 else "")


def tornado_rows(result: Result) -> Iterator[list[str]]:
    """The headings, then each move."""
    table: pd.DataFrame = result.extra["tornado"]
    yield ["Parameter", "From", "To", "Change", error_heading(result), "Note"]
    for at, row in zip(table[["parameter", "present", "setting"]].to_numpy(), estimates_of(table), strict=True):
        unclear = "cannot be told from no change" * (row.low < 0 < row.high)
        change = "+" * (row.value > 0) + row.value_text
        yield [*map(str, at), change, row.interval_text, "; ".join(filter(None, (unclear, row.note)))]


def how(result: Result) -> str:
    """What the figures are, and how they were obtained."""
    about = result.about
    if is_solved(result):
        return f"Solved exactly, {'in the ' * (about['question'] == 'long run')}{about['question']}: {about['method']}."
    return (
        f"Simulated over the horizon on common random numbers: {about['replications']:,} replications "
        f"at each point, seed {about['seed']}."
    )
