"""How often to overhaul a substation's breakers, once lost load is priced.

Usage: python analysis/breaker_overhauls.py
"""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import desim

SCHEMES = {"overhauls-single-bus": "Single bus", "overhauls-breaker-and-a-half": "Breaker-and-a-half"}
PRICES = {0: "Lost load is free", 5000: "5,000 for each MWh lost"}
YEARS = [5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 20]
UNPRICED = "11 years"  # the best, or not to be told from it, in both schemes while lost load is free
SHOWN = [("total", "cost"), ("total", "cost.unsupplied"), ("system", "saifi"), ("system", "saidi")]


def swept(scheme: str, **changes: object) -> desim.Result:
    return desim.sweep(desim.load(scheme, **changes), {"interval": [f"{n} years" for n in YEARS]})


def compared(scheme: str, best: str, replications: int | None = None, **changes: object) -> desim.Result:
    """Against the interval that ignores lost load, on other random numbers than those that chose them."""
    policies = {"priced": {"interval": best}, "never": {"interval": "never"}}
    scenario = desim.load(scheme, interval=UNPRICED, **changes)
    return desim.compare(scenario, policies, replications=replications, seed=2)


def draw(ax: Axes, result: desim.Result, label: str, marker: str) -> None:
    gaps = result.extra["differences"]
    value, low, high = (gaps[column] / 1000 for column in ("value", "low", "high"))
    (line,) = ax.plot(YEARS, value, marker=marker, markersize=4, label=label)
    ax.fill_between(YEARS, low, high, color=line.get_color(), alpha=0.25, linewidth=0)
    ax.plot(YEARS[value.argmin()], 0, "*", color=line.get_color(), markersize=15, markeredgecolor="white", zorder=3)


if __name__ == "__main__":
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for ax, (scheme, title) in zip(figure.subplots(1, 2), SCHEMES.items(), strict=True):
        for (price, label), marker in zip(PRICES.items(), "os", strict=True):
            result = swept(scheme, value_of_lost_load=price)
            print(f"\n{title}. {label}.", *result.about["findings"], sep="\n")
            draw(ax, result, label, marker)
        comparison = compared(scheme, result.about["best"]["interval"])
        for table in (comparison.results, comparison.extra["differences"]):
            rows = table[table.set_index(["subject", "metric"]).index.isin(SHOWN)]
            print(rows[["policy", "metric", "value", "low", "high"]].to_string(index=False))
        ax.set(title=title, xlabel="Interval between overhauls (years)", xticks=range(5, 21, 3))
        ax.set_ylabel("Cost above the best (thousands a year)")
        ax.legend(fontsize=9, loc="upper center")
    quick = swept("overhauls-single-bus", overhaul_time="1 h")
    print("\nSingle bus, with overhauls of 1 h.", *quick.about["findings"], sep="\n")
    figure.savefig(Path(__file__).parent.parent / "docs" / "pictures" / "breaker-overhauls.png", dpi=90)
