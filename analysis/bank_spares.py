"""How many spares for a bank of three. Usage: python analysis/bank_spares.py"""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import desim

RATES = [(1.5, 4), (1, 4), (1, 8), (0.5, 12), (0.1, 12)]  # failures and repairs a year, from Metaweh
UNIT_COST, LOSS_COST = 10, 1000


def hot_cost(failures: float, repairs: float, spares: int) -> float:
    """Metaweh's cost, for spares that fail as they wait."""
    unit = {
        "states": {"up": {}, "down": {"status": "failed"}},
        "transitions": [
            {"from": "up", "to": "down", "rate": f"{failures}/year"},
            {"from": "down", "to": "up", "rate": f"{repairs}/year"},
        ],
    }
    bank = desim.Scenario(
        horizon="1 year",
        components={"transformer": unit},
        units={"T": {"component": "transformer", "count": spares + 3}},
        system={"structure": {"at_least": 3, "of": ["T"]}},
    )
    return UNIT_COST * (spares + 3) + LOSS_COST * (1 - desim.solve(bank).estimate("system", "availability").value)


def cold_costs(stocks: list[int]) -> pd.DataFrame:
    """The bundled bank's cost a year at each stock, on common random numbers."""
    rows = desim.sweep("transformer-bank", {"stock": stocks}).results
    return rows[(rows["subject"] == "total") & (rows["metric"] == "cost")].set_index("stock")


if __name__ == "__main__":
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    hot, cold = figure.subplots(1, 2)
    for (failures, repairs), marker in zip(RATES, "os^vD", strict=True):
        costs = [hot_cost(failures, repairs, spares) for spares in range(8)]
        print(f"{failures}, {repairs} a year: {costs.index(min(costs))} spares, {min(costs):.4f}")
        hot.plot(costs, marker=marker, markersize=4, label=f"{failures}, {repairs}")
    hot.set(title="Spares that fail as they wait", xlabel="Spares (units)", ylabel="Cost (money units)", ylim=(30, 200))
    hot.legend(title="Failures, repairs a year", fontsize=8, title_fontsize=8, ncols=2)
    rows = cold_costs(list(range(7)))
    print(rows[["value", "low", "high"]].round())
    cold.errorbar(rows.index, rows["value"] / 1000, (rows["high"] - rows["low"]) / 2000, marker="o")
    cold.set(title="Cold spares", xlabel="Stock (units)", ylabel="Cost (thousands a year)", ylim=(0, None))
    figure.savefig(Path(__file__).parent.parent / "docs" / "pictures" / "bank-spares.png", dpi=90)
