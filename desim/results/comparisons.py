"""Solutions, validations and shortcuts in words, for the terminal and the page."""

import math
from collections.abc import Iterator

import pandas as pd

from desim.model.quantities import spell
from desim.results.result import Result
from desim.results.table import Estimate, estimates_of


def question(result: Result) -> str:
    """What a solution answers."""
    scenario, asked = result.scenario, result.about["question"]
    if asked == "over the horizon":
        warmup = f", averaged from {spell(scenario.warmup)} on" if scenario.warmup else ""
        return f"Over the horizon of {spell(scenario.horizon)}{warmup}"
    return "In the long run" if asked == "long run" else f"Values {asked}"


def method(result: Result) -> str:
    states = result.about.get("states")
    whose = " in the largest part" * (result.scenario.fleet.size > 1)
    return str(result.about["method"]) + (f" ({states:,} state{'s' * (states != 1)}{whose})" if states else "")


def checks(table: pd.DataFrame) -> Iterator[tuple[Estimate, str, str, str]]:
    """Each simulated figure that exists on either side, with its exact value, z and verdict."""
    columns = (table[name] for name in ("exact", "exact_error", "z", "verdict"))
    for row, exact, error, z, verdict in zip(estimates_of(table), *columns, strict=True):
        if not (math.isnan(row.value) and math.isnan(exact)):
            text = Estimate(row.subject, row.metric, exact, low=exact - error, high=exact + error).value_text
            text += f" ± {error:.2g}" * (error > 0)
            yield row, text, "" if math.isnan(z) else f"{z:+.2f}" if z else "0", verdict


def changes(table: pd.DataFrame, asked: str) -> Iterator[tuple[Estimate, str, str, str]]:
    """Each change that a shortcut makes, with the figure before and after, and the change as a percentage."""
    for row in table.to_dict("records"):
        key = row["subject"], row["metric"]
        before, after = (
            Estimate(*key, row[side], low=row[f"{side}_low"], high=row[f"{side}_high"])
            for side in ("as_written", "value")
        )
        notes = (row["method"] * (row["method"] != "solved"), row["question"] * (row["question"] != asked))
        note = "; ".join(filter(None, (*notes, row["note"])))
        size = min(before.value, 1 - before.value) if row["metric"] == "availability" else before.value
        figures = [row[name] for name in ("change", "low", "high")]
        if all(abs(figure) <= 1e-9 * abs(size) for figure in figures):  # rounding
            figures = [0.0, 0.0, 0.0]
        change = Estimate(*key, figures[0], row["unit"], row["stderr"], figures[1], figures[2], note)
        rounded = float(f"{100 * row['relative']:.3g}")
        percent = f"{rounded:+,g} %" if change.value and not math.isnan(rounded) else ""
        yield change, before.value_text, after.value_text, "unclear" if change.low < 0 < change.high else percent


def error_name(table: pd.DataFrame) -> str:
    """The heading over the errors of these changes."""
    return "Error" if (table["method"] == "solved").all() else "95 % interval"
