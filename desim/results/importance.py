"""The tables `importance` and `cut_sets` in words, for the terminal and the page."""

import math
from collections.abc import Sequence

from desim.results.result import Result

Worded = tuple[str, Sequence[str], Sequence[Sequence[str]]]  # a title, the columns and the rows
HEADINGS = {
    "unavailability": "unavailability",
    "birnbaum": "Birnbaum",
    "criticality": "criticality",
    "saidi_saved": "SAIDI saved, h/year",
    "energy_saved": "MWh/year saved",
    "cost_saved": "cost saved",
}


def number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _first(shown: int, listed: int) -> str:
    return f" ({shown} of the {listed:,} listed)" * (shown < listed)


def units(result: Result, most: int) -> Worded:
    table = result.tables["importance"]
    measures = [name for name in HEADINGS if name in table]
    rows = [
        (row["unit"] + " *" * bool(row["note"]), *(number(row[name]) for name in measures))
        for row in table[:most].to_dict("records")
    ]
    title = "What each unit would save if it were never down" + _first(len(rows), len(table))
    return title, ("unit", *map(HEADINGS.__getitem__, measures)), rows


def cut_sets(result: Result, most: int) -> Worded:
    table = result.tables["cut_sets"]
    rows = [
        (row["load"], row["units"], str(row["order"]), number(row["probability"]), _percent(row["share"]))
        for row in table.sort_values("probability", ascending=False, kind="stable")[:most].to_dict("records")
    ]
    title = "The likeliest minimal cut sets" + _first(len(rows), len(table))
    return title, ("load", "units", "order", "probability", "share"), rows


def _percent(share: float) -> str:
    return "" if math.isnan(share) else f"{100 * share:.3g} %"


def notes(result: Result) -> list[str]:
    marked = result.tables["importance"]["note"].unique() if "importance" in result.tables else ()
    return [*(f"* {note.capitalize()}." for note in marked if note), *result.about.get("ranking_notes", ())]
