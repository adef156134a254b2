"""Is Markov enough, and is semi-Markov? Both tests allow for censoring and late entry, and assume no family."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from desim.estimation.sojourns.spells import OPEN, Log, Spells
from desim.results.table import Estimate

LEVEL = 0.05
EXPECTED = 5  # changes in each class, for the chi-squared law to hold
CLASSES = 6
TESTS = ("exponential", "previous_state")
COLUMNS = ("transition", "test", "statistic", "df", "p_value", "adjusted")


def _at_risk(entries: Any, exits: Any, ages: Any) -> Any:
    return np.searchsorted(entries, ages) - np.searchsorted(exits, ages)


def _constant_rates(spells: Spells) -> Iterator[tuple[int, float, int]]:
    """With a constant rate, the changes are spread evenly over the time at risk, taken in the order of age."""
    entries, exits, to = np.sort(spells.entry), np.sort(spells.exit), spells.own_to
    sums = [np.concatenate([[0], np.cumsum(each)]) for each in (exits, entries)]
    for target in spells.targets:
        ages = np.sort(spells.exit[to == target])
        if (classes := min(len(ages) // EXPECTED, CLASSES)) > 1:
            left, entered = np.searchsorted(exits, ages), np.searchsorted(entries, ages)
            share = (sums[0][left] - sums[1][entered] + ages * (entered - left)) / (sums[0][-1] - sums[1][-1])
            seen = np.bincount(np.clip(share * classes, 0, classes - 1).astype(int), minlength=classes)
            yield target, float(((seen - seen.mean()) ** 2).sum() / seen.mean()), classes - 1


def _log_ranks(spells: Spells) -> Iterator[tuple[int, float, int]]:
    """Compares the rate of each change between stays that followed different states."""
    origins, to = np.flatnonzero(np.bincount(spells.previous + 1)[1:]), spells.own_to
    if len(origins) < 2:
        return
    groups = [spells.previous == origin for origin in origins]
    periods = [(np.sort(spells.entry[group]), np.sort(spells.exit[group])) for group in groups]
    for target in spells.targets:
        ended = (to == target) & (spells.previous != OPEN)
        ages, changes = np.unique(spells.exit[ended], return_counts=True)
        at_risk = np.array([_at_risk(*period, ages) for period in periods])
        total = at_risk.sum(axis=0)
        shares, weight = at_risk / total, changes * (total - changes) / np.maximum(total - 1, 1)
        expected = shares @ changes
        # The largest group is the reference, and takes in those that are too small to judge.
        judged = np.argsort(expected)[:-1]
        if len(judged := judged[expected[judged] >= EXPECTED]):
            excess = np.array([(ended & groups[group]).sum() for group in judged]) - expected[judged]
            variance = np.diag(shares[judged] @ weight) - (shares[judged] * weight) @ shares[judged].T
            if rank := int(np.linalg.matrix_rank(variance, tol=1e-9)):
                yield target, float(excess @ np.linalg.pinv(variance) @ excess), rank


def tests(log: Log) -> pd.DataFrame:
    """`adjusted` is Bonferroni's p-value among the transitions that had the same test."""
    found = [
        (log.route(state, target), name, statistic, freedom, float(special.chdtrc(freedom, statistic)), math.nan)
        for state, spells in enumerate(each.timed for each in log.stays)
        for name, test in zip(TESTS, (_constant_rates, _log_ranks), strict=True)
        for target, statistic, freedom in (test(spells) if len(spells) else ())
    ]
    table = pd.DataFrame(found, columns=list(COLUMNS))
    table["adjusted"] = np.minimum(table["p_value"] * table.groupby("test")["test"].transform("size"), 1)
    return table


def estimates(table: pd.DataFrame) -> list[Estimate]:
    rows = table[["transition", "test", "p_value"]].itertuples(index=False)
    return [Estimate(route, f"p_{test}", p, low=p, high=p) for route, test, p in rows]


def _evidence(table: pd.DataFrame) -> str:
    routes, least = table.loc[table["adjusted"] < LEVEL, "transition"], table["adjusted"].min()
    chance = "p < 0.001" if least < 0.001 else f"p = {least:.2g}"
    return f"{', '.join(routes)} ({chance})" if len(routes) else f"{', '.join(table['transition'])} ({chance})"


def verdicts(log: Log, table: pd.DataFrame) -> Iterator[str]:
    ages, origins = (table[table["test"] == name] for name in TESTS)
    ageing, remembering = ((each["adjusted"] < LEVEL).any() for each in (ages, origins))
    if ageing:
        yield f"Markov is not enough: sojourns are not exponential, as the rate varies with age in {_evidence(ages)}."
    elif remembering:
        yield "Markov is not enough, because the previous state matters."
    elif len(ages):
        yield f"Markov is enough for this log: no rate was found to vary with age in {_evidence(ages)}."
    else:
        yield f"Whether Markov is enough cannot be told: the test needs {2 * EXPECTED} changes of one kind."
    if remembering:
        yield (
            f"Semi-Markov is not enough: the previous state affects {_evidence(origins)}. Split the state by where "
            "the unit came from, or fit unlike units apart."
        )
    elif len(origins):
        yield f"Semi-Markov is enough for this log: the previous state has no clear effect on {_evidence(origins)}."
    elif all(np.count_nonzero(np.bincount(each.previous + 1)[1:]) < 2 for each in log.stays if each.targets):
        yield "Semi-Markov is enough as regards the previous state: no state that is left is entered from two others."
    else:
        yield "Whether semi-Markov is enough cannot be told: too few stays follow different states."
