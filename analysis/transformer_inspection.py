"""How often to test a transformer's oil. Usage: python analysis/transformer_inspection.py"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import desim

MODEL = Path(__file__).with_suffix(".yaml")
PICTURES = Path(__file__).parent.parent / "docs" / "pictures"
LABELS = {
    "mttff": "MTTFF (years)",
    "cost.inspection": "Inspection cost a year",
    "cost.maintenance": "Maintenance cost a year",
    "cost.repair": "Failure cost a year",
    "cost": "Total cost a year",
}
RATES = [0, *np.geomspace(0.1, 12, 16)]
INTERVALS = [0.5, 1, 1.5, 2, 3, 4, 5, 6, 8]
WEIBULL = {
    name: {"dist": "weibull", "shape": 2, "mean": f"{y} years"} for name, y in [("d1", 10), ("d2", 7), ("d3", 3)]
}
STAGES: dict[str, dict[str, Any]] = {
    "Exponential (exact)": {},
    "Weibull, maintenance undoes wear": WEIBULL,
    "Weibull, wear stays": WEIBULL | {"keep_age": 1},
}
PUBLISHED_BEST = {"i1": "0/year", "i2": "12/year", "i3": "12/year"}
# The mean intervals of i1, i2 and i3, so that only what they follow differs.
SAME_RATES = {
    name: {"dist": "exponential", "mean": f"{y} years"} for name, y in [("routine", 2), ("watch", 1), ("urgent", 0.5)]
}


def curve(results: Iterable[tuple[float, desim.Result]], subject: str) -> pd.DataFrame:
    """One subject's rows of several results, indexed by metric and the value that was varied."""
    table = pd.concat(result.results.assign(x=x) for x, result in results)
    return table[table["subject"] == subject].set_index(["metric", "x"]).sort_index()


def against_rate(name: str, rates: Iterable[float], substages: int) -> pd.DataFrame:
    """Long-run figures against one of i1, i2 and i3, with tests that follow the true stage."""
    model = desim.load(MODEL, d1={"dist": "gamma", "shape": substages, "mean": "10 years"})
    return curve(((x, desim.solve(model.with_parameters(**{name: f"{x}/year"}))) for x in rates), "by-stage")


def against_interval(stages: str, years: Iterable[float], replications: int | None = None) -> pd.DataFrame:
    """Long-run figures against the routine interval, with tests that follow the last finding."""
    model = desim.load(MODEL, **STAGES[stages])

    def evaluate(x: float) -> desim.Result:
        varied = model.with_parameters(routine=f"{x} years")
        return desim.run(varied, replications=replications) if STAGES[stages] else desim.solve(varied)

    return curve(((x, evaluate(x)) for x in years), "by-finding")


def plot_rates() -> Figure:
    figure = Figure(figsize=(9, 9.5), layout="constrained")
    grid = figure.subplots(len(LABELS), 3, sharex=True)
    for name, column in zip(("i1", "i2", "i3"), grid.T, strict=True):
        for substages, style, label in ((1, "-", "D1 in one stage"), (3, "--", "D1 in three sub-stages")):
            table = against_rate(name, RATES, substages)
            for metric, ax in zip(LABELS, column, strict=True):
                ax.plot(table.loc[metric, "value"], style, label=label)
        column[-1].set_xlabel(f"{name} (tests a year in D{name[1]})")
    for label, row in zip(LABELS.values(), grid, strict=True):
        row[0].set_ylabel(label.replace(" cost", "\ncost"))
    for ax in grid.flat:
        ax.set_ylim(bottom=0)
        ax.spines[["top", "right"]].set_visible(False)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def plot_intervals(tables: dict[str, pd.DataFrame]) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for metric, ax in zip(("cost", "mttff"), figure.subplots(1, 2), strict=True):
        for (label, table), style in zip(tables.items(), ("o-", "s--", "^:"), strict=True):
            rows = table.loc[metric]
            ax.plot(rows["value"], style, markersize=4, label=label)
            ax.fill_between(rows.index, rows["low"], rows["high"], alpha=0.25)
        ax.set(xlabel="Time to the next test after a good sample (years)", ylabel=LABELS[metric])
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylim(bottom=0)
    ax.set_yscale("log")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


if __name__ == "__main__":
    plot_rates().savefig(PICTURES / "transformer-inspection-rates.png", dpi=80)
    for label, changes in (("Published optimum", PUBLISHED_BEST), ("No routine test", {"routine": "never"})):
        print(label, desim.solve(desim.load(MODEL, **changes)), sep="\n")
    same = desim.solve(desim.load(MODEL, **SAME_RATES))
    for unit in same.scenario.units:
        print(same.estimate(unit, "mttff"), same.estimate(unit, "cost"), sep="\n")
    curves = {stages: against_interval(stages, INTERVALS) for stages in STAGES}
    for stages, figures in curves.items():
        print(stages, figures.loc[["cost", "mttff"], ["value", "low", "high"]].round(1), sep="\n")
    plot_intervals(curves).savefig(PICTURES / "transformer-inspection-intervals.png", dpi=90)
