"""The tables of an optimisation as text, for the terminal and the page. The first row holds the headings."""

import math
from collections.abc import Mapping
from typing import Any

from desim.results.result import HEADLINE, Result
from desim.results.table import NUMBERS, Estimate, estimates_of

MOST_SUBJECTS, MOST_OF_FRONT = 4, 12
Rows = list[tuple[str, ...]]


def chosen(result: Result) -> Mapping[str, Any]:
    """The policy that the results are of."""
    policy: Mapping[str, Any] = result.about["best"] or result.about["closest"]
    return policy


def as_written(value: Any) -> str:
    """A parameter's value much as a file has it."""
    return str(value).replace("'", "") if isinstance(value, Mapping | list) else str(value)


def unit_of(result: Result, target: str) -> str:
    subject, _, metric = target.partition(".")
    return result.estimate(subject, metric).unit


def cell(row: Estimate | None) -> str:
    if row is None or math.isnan(row.value):
        return "infinite" if row and row.note.startswith("infinite") else "–"
    return row.value_text + f" ({row.interval_text})" * (row.low != row.high)


def beside_present(result: Result) -> Rows:
    """The settings and main figures of the best policy and of the present one."""
    about, scenario = result.about, result.scenario
    before = {(row.subject, row.metric): row for row in estimates_of(result.extra["present_results"])}
    asked = {(row.subject, row.metric) for row in estimates_of(result.extra["changes"])}
    units = [name for name in result.overview["subject"].unique() if name in {*scenario.units, *scenario.fleet.groups}]
    subjects = {"system", *units[:MOST_SUBJECTS]}
    rows: Rows = [("", "unit", "best" if about["feasible"] else "closest", "present")]
    rows += [
        (name, "", as_written(value), as_written(about["present"][name])) for name, value in chosen(result).items()
    ]
    for row in sorted(estimates_of(result.results), key=lambda row: row.subject != "total"):
        old = before.get(key := (row.subject, row.metric))
        cost = row.subject == "total" and row.metric.startswith("cost") and (row.value or (old and old.value))
        reliability = row.subject in subjects and row.metric in (*HEADLINE[:2], "failure_frequency")
        if key in asked or cost or reliability:
            rows.append((".".join(key), row.unit, cell(row), cell(old)))
    return rows


def front_rows(result: Result, everything: bool = False) -> Rows:
    about, front = result.about, result.extra["pareto"]
    if not everything and len(front) > MOST_OF_FRONT:
        front = front.iloc[[round(n * (len(front) - 1) / (MOST_OF_FRONT - 1)) for n in range(MOST_OF_FRONT)]]
    targets, limited = (about["objective"], about["against"]), bool(about["subject_to"])
    headings = (", ".join(filter(None, [target, unit_of(result, target)])) for target in targets)
    rows: Rows = [(*chosen(result), *headings, *["within the limits"] * limited)]
    for record in front.to_dict("records"):
        figures = ([record[target + f".{part}" * (part != "value")] for part in NUMBERS] for target in targets)
        cells = (cell(Estimate("", "", value, "", *errors)) for value, *errors in figures)
        values = (str(record[f"set.{name}"]) for name in chosen(result))
        rows.append((*values, *cells, *["yes" if record["feasible"] else "no"] * limited))
    return rows
