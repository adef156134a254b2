"""The sections of an outage list: when each unit was out, its figures, the thresholds and the generator's states."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from desim.report import style
from desim.report.sections import Part, Plot, Section, Table
from desim.results.result import Result
from desim.results.table import Estimate, estimates_of

MOST_UNITS, MOST_ROWS = 30, 200
LOOKS = {  # in the order of drawing, with the height of the bar
    "planned derating": ("#cfd4da", 0.35),
    "forced derating": ("#e8b06d", 0.35),
    "planned": (style.MUTED, 0.75),
    "forced": (style.RED, 0.75),
}
METRICS = {
    "availability": "Availability",
    "equivalent_availability": "Equivalent availability",
    "failure_frequency": "Failures a year",
    "mean_down_time": "Mean down time (h)",
}
TOTALS = {
    "forced_outages": "Forced outages",
    "forced_outage_hours": "Forced (h)",
    "planned_outages": "Planned outages",
    "planned_outage_hours": "Planned (h)",
    "derated_hours": "Derated (h)",
}


def plot(result: Result, ax: Axes | None = None) -> Axes:
    """The merged spells of the units that were out longest."""
    if (spells := result.extra["spells"]).empty:
        return style.say_empty(style.axes(ax), "No outage lies in the period.")
    hours = spells.groupby("unit")["hours"].sum()
    names = sorted(hours.nlargest(MOST_UNITS).index)
    ax = style.axes(ax, max(1.8, 1.0 + 0.28 * len(names)))
    step, unit = style.time_unit(period := result.estimate("records", "period").value)
    for place, name in enumerate(names):
        for kind, (colour, height) in LOOKS.items():
            own = spells[(spells["unit"] == name) & (spells["type"] == kind)]
            bars = list(zip(own["start"] / step, own["hours"] / step, strict=True))
            ax.broken_barh(bars, (place - height / 2, height), color=colour, linewidth=0.4)
    ax.set_yticks(range(len(names)), [style.literal(style.shortened(name, 28)) for name in names])
    ax.set(xlim=(0, period / step), ylim=(len(names) - 0.5, -0.5))
    note = f"The {len(names)} of {len(hours):,} units with the longest spells in all" if len(hours) > len(names) else ""
    style.label(ax, f"Time since the start of the period ({unit})", note=note)
    drawn = [kind for kind in reversed(LOOKS) if (spells["type"] == kind).any()]
    style.legend(ax, [(Patch(color=LOOKS[kind][0]), kind.capitalize()) for kind in drawn])
    return ax


def _text(row: Estimate) -> str:
    return row.value_text + ("" if row.interval_text in ("", "exact") else f" ({row.interval_text})")


def _units(result: Result, metrics: dict[str, str], title: str) -> Table:
    rows = result.results[result.results["metric"].isin(list(metrics))]
    cells = {(row.subject, row.metric): _text(row) for row in estimates_of(rows)}
    names = [name for name in dict.fromkeys(rows["subject"]) if all((name, metric) in cells for metric in metrics)]
    lines = [[name, *(cells[name, metric] for metric in metrics)] for name in names[:MOST_ROWS]]
    title += f"; the first {MOST_ROWS} of {len(names):,}" if len(names) > MOST_ROWS else ""
    return Table(["Unit", *metrics.values()], lines, range(1, len(metrics) + 1), title)


def _table(frame: pd.DataFrame, headers: dict[str, str], title: str) -> Table:
    def cell(value: object) -> str:
        return ("–" if math.isnan(value) else f"{value:,.6g}") if isinstance(value, float) else str(value)

    keys = [key for key in headers if key in frame]
    rows = [[cell(value) for value in row] for row in frame[keys][:MOST_ROWS].itertuples(index=False)]
    numeric = [n for n, key in enumerate(keys) if key not in ("type", "cause", "state")]
    return Table([headers[key] for key in keys], rows, numeric, title)


def _thresholds(result: Result) -> Iterator[Part]:
    methods = {
        "by_duration": ("Method I: by duration", {"threshold": "At least (h)", "unit_days": "Unit-days"}, "days"),
        "by_frequency": ("Method II: by frequency", {"threshold": "At least (a unit-year)", "hours": "Hours"}, "time"),
    }
    for name, (title, headers, whole) in methods.items():
        if (table := result.tables.get(name)) is not None:
            figures = zip(table["value"], table["low"], table["high"], strict=True)
            texts = [_text(Estimate("", "", value, low=low, high=high)) for value, low, high in figures]
            yield _table(table.assign(share=texts), {"type": "Type", **headers, "share": f"Share of {whole}"}, title)
    if (table := result.tables.get("causes")) is not None:
        headers = {"type": "Type", "cause": "Cause", "outages": "Outages", "per_unit_year": "A unit-year"}
        yield _table(table.sort_values("hours", ascending=False), headers | {"hours": "Hours"}, "Longest causes")


def sections(result: Result) -> list[Section]:
    caption = "Rows of one type that overlap or touch are one spell. Short spells are drawn wider than they were."
    headers = {"state": "State", "mw": "MW", "hours": "Hours", "recorded": "Share recorded", "model": "Share in model"}
    states = [_table(result.extra["states"], headers, "")] if "states" in result.extra else []
    tables = [_units(result, METRICS, "With 95 % intervals"), _units(result, TOTALS, "As recorded")]
    return [
        Section("The records", [Plot(partial(plot, result), "Outages and deratings", caption), *tables]),
        Section("Rates by threshold", list(_thresholds(result))),
        Section("The generator's states", states),
    ]
