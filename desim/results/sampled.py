"""A sample of states in words, for the terminal and the report alike."""

from desim.results.result import Result
from desim.results.table import Estimate

METHODS = {"plain": "plain sampling", "lhs": "Latin hypercube", "discrete-lhs": "discrete Latin hypercube"}


def heading(result: Result) -> str:
    about = result.about
    size = f"{about['batches']:,} batches of {about['samples']:,} states"
    return f"Long run, by {METHODS[about['sampling']]}: {size}, seed {about['seed']}"


def shortfalls(result: Result) -> list[tuple[str, Estimate]]:
    """The MW and the chance of lacking more, without rungs that only repeat the one below."""
    table = result.extra["shortfall"]
    rows = table[table["probability"].diff() != 0].to_dict("records")
    return [
        (f"{r['above']:,.12g}", Estimate("", "", r["probability"], "", r["stderr"], r["low"], r["high"], r["note"]))
        for r in rows
    ]
