"""Tune four maintenance policies for a fleet, then compare them. Usage: python analysis/maintenance_policies.py"""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import desim

SCENARIO = "maintenance-policies"
PICTURE = Path(__file__).parent.parent / "docs" / "pictures" / "maintenance-policies.png"
TUNING_SEED = 100  # not the scenario's, so that no policy is judged on the histories that chose it
YEARS: dict[str, dict[str, list[float]]] = {
    "age": {"transformer_age": [10, 11, 12, 13], "breaker_age": [11, 12, 13, 14]},
    "block": {"transformer_block": [9, 10, 11, 12], "breaker_block": [10, 11, 12, 13, 14]},
    "condition": {"transformer_test": [0.75, 1, 1.25, 1.5], "breaker_test": [1.5, 2, 2.5, 3]},
}
WHAT_IFS: dict[str, dict[str, Any]] = {
    "one crew": {},
    "two crews": {"crews": 2},
    "a weak oil test": {"detection": {"poor": 0.2, "good": 0.8}},
}
PARTS = {
    "cost.repair": ("Failures", "0.25", ""),
    "cost.other": ("Time spent failed", "0.55", ""),
    "cost.maintenance": ("Overhauls", "#cfe0f0", "//"),
    "cost.inspection": ("Tests", "#c8680a", ""),
    "cost.crews": ("Crew hours", "white", ".."),
}


def tune(policy: str) -> desim.Result:
    """Both intervals at once, because transformers and breakers wait for the same crew."""
    grid = {name: [f"{x} years" for x in years] for name, years in YEARS[policy].items()}
    return desim.sweep(SCENARIO, grid, replications=40, seed=TUNING_SEED)


def plot(comparison: desim.Result) -> Figure:
    names = list(comparison.about["policies"])
    figure = Figure(figsize=(9, 3), layout="constrained")
    ax, left = figure.add_subplot(), np.zeros(len(names))
    for metric, (label, colour, hatch) in PARTS.items():
        costs = [comparison.estimate("total", metric, policy=name).value for name in names]
        ax.barh(names, costs, left=left, label=label, color=colour, hatch=hatch, edgecolor="0.2")
        left += costs
    for name in names:
        total = comparison.estimate("total", "cost", policy=name)
        ax.text(total.high, name, f"  {total.value:,.0f} ± {total.high - total.value:,.0f}", va="center")
    ax.set(xlabel="Cost of the fleet a year, with the 95 % interval of the total", xlim=(0, 1.2 * left.max()))
    ax.invert_yaxis()
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower right", frameon=False)
    return figure


def show(title: str, comparison: desim.Result) -> None:
    rows = ["total.cost", "T.failure_frequency", "B.failure_frequency", "field.mean_wait"]
    columns = ["policy", "subject", "metric", "value", "low", "high"]
    print(title)
    for table in (comparison.results, comparison.extra["differences"]):
        print(table.loc[(table["subject"] + "." + table["metric"]).isin(rows), columns].to_string(index=False))


if __name__ == "__main__":
    tuned = {}
    for policy in YEARS:
        swept = tune(policy)
        print(*swept.about["findings"], sep="\n")
        tuned[policy] = swept.about["best"]
    result = desim.compare(SCENARIO, tuned)
    show("As written", result)
    plot(result).savefig(PICTURE, dpi=90)
    for title, changes in WHAT_IFS.items():
        show(
            f"Against age replacement, with {title}",
            desim.compare(desim.load(SCENARIO, **changes), tuned, baseline="age"),
        )
    weak = desim.load(SCENARIO, **WHAT_IFS["a weak oil test"])
    months = {"transformer_test": [f"{x} months" for x in (3, 4, 6, 8, 12)]}
    swept = desim.sweep(weak.with_parameters(**tuned["condition"]), months, replications=40, seed=TUNING_SEED)
    again = {"age": tuned["age"], "condition": tuned["condition"] | swept.about["best"]}
    show(f"With a weak oil test, tuned again: {swept.about['best']}", desim.compare(weak, again, baseline="age"))
