"""Assets in the order of their chance of failing by the horizon."""

import numpy as np
import pandas as pd

from desim.model.fleet import Fleet
from desim.model.quantities import YEAR
from desim.results.table import Estimate

METRICS = ("failure_probability", "mttff", "cost")


def ranking(fleet: Fleet, results: pd.DataFrame) -> pd.DataFrame:
    """One row for each entry of `units` whose chance is known. Equal chances go by the shorter MTTFF.

    `best_rank` and `worst_rank` span the assets whose intervals overlap this one's.
    """
    entries = [entry for entry in fleet.entries if entry.copies]
    table = pd.DataFrame(
        {
            "asset": [entry.name for entry in entries],
            "group": [entry.group or "" for entry in entries],
            "component": [entry.component for entry in entries],
            "age": [entry.start.age / YEAR for entry in entries],
            "state": [", ".join(entry.rules.states[n].name for n in entry.start.states) for entry in entries],
        }
    )
    for metric in METRICS:
        rows = results[results["metric"] == metric].set_index("subject").reindex(table["asset"])
        for column, suffix in (("value", ""), ("low", "_low"), ("high", "_high")):
            table[metric + suffix] = rows[column].to_numpy()
    table["mttff_is_lower_bound"] = table["mttff"].notna() & table["mttff"].eq(table["mttff_low"])
    table["mttff_is_lower_bound"] &= table["mttff_high"].isna()
    table = table.dropna(subset="failure_probability")
    life = table["mttff"].mask(table["mttff_is_lower_bound"]).fillna(np.inf)
    table = table.iloc[np.lexsort((life, -table["failure_probability"]))].reset_index(drop=True)
    low, high = table["failure_probability_low"].fillna(0.0), table["failure_probability_high"].fillna(1.0)
    table.insert(0, "rank", np.arange(len(table)) + 1)
    table.insert(1, "best_rank", len(table) - np.searchsorted(np.sort(low), high, "right") + 1)
    table.insert(2, "worst_rank", len(table) - np.searchsorted(np.sort(high), low, "left"))
    return table


def figures(table: pd.DataFrame, metric: str) -> list[Estimate]:
    """One metric of a ranking, for printing."""
    rows = table[["asset", metric, f"{metric}_low", f"{metric}_high"]].itertuples(index=False)
    return [Estimate(asset, metric, value, low=low, high=high) for asset, value, low, high in rows]


def described(table: pd.DataFrame) -> list[dict[str, str]]:
    """The rows of a ranking as text."""
    rows = zip(table.to_dict("records"), figures(table, "failure_probability"), figures(table, "mttff"), strict=True)
    return [
        {
            "rank": f"{row['rank']:,}",
            "could be": f"{row['best_rank']:,}" + f"–{row['worst_rank']:,}" * (row["worst_rank"] > row["best_rank"]),
            "asset": row["asset"],
            "group": row["group"],
            "age": f"{row['age']:.1f}",
            "state": row["state"],
            "chance": chance.value_text,
            "95 % interval": chance.interval_text,
            "MTTFF, years": life.value_text
            + f" ({life.interval_text})" * (life.value > life.low or life.interval_text == "unknown"),
        }
        for row, chance, life in rows
    ]


def doubt(table: pd.DataFrame) -> str:
    """How far the order of a ranking can be trusted."""
    if (table["best_rank"] == table["worst_rank"]).all():
        return "No two intervals overlap."
    text = (
        "Ranks whose intervals overlap cannot be told apart: 'could be' gives the range. More replications narrow it."
    )
    if (certain := int((table["failure_probability"] == 1).sum())) > 1:
        text += f" {certain:,} assets failed in every history and go by their MTTFF; a shorter horizon parts them."
    return text
