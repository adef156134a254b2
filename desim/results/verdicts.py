"""What paired differences allow us to say."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from desim.results.result import Result
from desim.results.table import Estimate

UNTOLD = "cannot be told apart"
UNKNOWN = "not known"
HEADLINES = ("availability", "failure_frequency", "mttff", "saifi", "saidi", "lole", "energy_not_supplied")
NEAR_ONE = ("availability", "asai", "fill_rate")  # judged by what they lack
MOST_SUBJECTS = 4


def higher_is_better(metric: str) -> bool:
    return metric in (*NEAR_ONE, "mttff", "mean_capacity", "reserve_factor")


def verdict(gap: Estimate) -> str:
    if gap.low > 0 or gap.high < 0:
        return "higher" if gap.low > 0 else "lower"
    if gap.low == gap.high:
        return "the same"
    return UNKNOWN if math.isnan(gap.low + gap.high) else UNTOLD


def size_of(gap: Estimate) -> Estimate:
    return replace(gap, value=-gap.value, low=-gap.high, high=-gap.low) if gap.value < 0 else gap


def _amount(gap: Estimate) -> str:
    size = size_of(gap)
    if math.isnan(size.value):
        return "an amount that is not known"
    interval = size.interval_text if size.low == size.high or size.is_lower_bound else f"95 %: {size.interval_text}"
    return " ".join(filter(None, [size.value_text, size.unit, f"({interval})"]))


def _listed(names: list[str]) -> str:
    *first, last = map(repr, names)
    return f"{', '.join(first)} and {last}" if first else last


def conclusion(
    leader: str,
    baseline: str,
    values: Mapping[str, Estimate],
    gaps: Mapping[str, Estimate],
    gain: Estimate,
    replications: int,
) -> dict[str, Any]:
    """`gaps` are the leader less each other policy, with intervals that hold together; `gain` is over the baseline."""
    figure, rises = f"{gain.subject} {gain.metric}", higher_is_better(gain.metric)
    if math.isnan(values[leader].value):
        return {"best": None, "contenders": [], "findings": [f"No policy has a {figure}: {values[leader].note}."]}
    ahead, verdicts = "higher" if rises else "lower", {name: verdict(gap) for name, gap in gaps.items()}
    beaten, equal, unknown = ([n for n in gaps if verdicts[n] == kind] for kind in (ahead, "the same", UNKNOWN))
    close = [name for name in gaps if name not in (*beaten, *equal, *unknown)]
    words = []
    if beaten and not (close or unknown):
        words.append(f"{leader!r} has the {'highest' if rises else 'lowest'} {figure}.")
    if equal:
        words.append(f"{_listed([leader, *equal])} have exactly the same {figure}.")
    if close:
        words.append(f"In {figure}, {_listed([leader, *close])} {UNTOLD} at this many replications ({replications:,}).")
    if unknown:
        why = gaps[unknown[0]].note
        words.append(f"In {figure}, {leader!r} cannot be ranked against {_listed(unknown)}: {why}.")
    if beaten and (close or unknown):
        words.append(f"{leader!r} does better than {_listed(beaten)}.")
    if baseline in beaten:
        base = values[baseline].value
        share = f", or {100 * abs(gain.value) / base:.3g} %" if "cost" in gain.metric and base > 0 else ""
        change = "saves" if "cost" in gain.metric else f"is {ahead} by"
        words.append(f"Against {baseline!r} it {change} {_amount(gain)}{share}.")
    elif baseline not in unknown:
        words.append(f"This gives no reason to move from {baseline!r}.")
    contenders = [leader, *equal, *close, *unknown]
    return {"best": None if close or unknown else leader, "contenders": contenders, "findings": [" ".join(words)]}


def _affected(subjects: list[str], table: pd.DataFrame) -> list[str]:
    """Those whose figures differ between policies, if any do: most of a network is the same under all."""
    values = table[table["metric"].isin(HEADLINES)].groupby(["subject", "metric"])["value"].nunique()
    moved = set(values[values > 1].index.get_level_values("subject"))
    return [subject for subject in subjects if subject in moved] or subjects


def headline_rows(result: Result, table: pd.DataFrame) -> dict[tuple[str, str], pd.DataFrame]:
    """The rows of a comparison that people look at first, by figure. The deciding one leads."""
    scenario, (subject, _, metric) = result.scenario, result.about["metric"].partition(".")
    units = [entry.name for entry in scenario.fleet.entries if not entry.group]
    subjects = _affected([*scenario.fleet.groups, *units], table)[:MOST_SUBJECTS]
    subjects = ["system", *subjects] if scenario.fleet.loads else [*subjects, "system"]  # loads matter before units
    keys = [("total", "cost"), *[("total", "present_cost")] * bool(scenario.discount_rate)]
    keys += [(name, figure) for name in subjects for figure in HEADLINES]
    stations = list(scenario.stations.items())[:MOST_SUBJECTS]
    keys += [(name, figure) for name, station in stations for figure in station.headlines]
    found = {
        key: table[(table["subject"] == key[0]) & (table["metric"] == key[1])] for key in [(subject, metric), *keys]
    }
    return {
        key: rows
        for key, rows in found.items()
        if key == (subject, metric) or (rows["high"].fillna(rows["low"]) > 0).any()
    }


def beside_differences(result: Result) -> pd.DataFrame:
    """The overview, with each row's difference from the baseline in columns that start with `gap_`."""
    keys, gaps = ["policy", "subject", "metric"], result.extra["differences"]
    named = gaps.rename(columns=lambda name: name if name in keys else f"gap_{name}")
    return result.overview.merge(named, how="left", on=keys)


def cells(row: Any, baseline: str) -> tuple[str, str, str, str, str, str]:
    """A row of `beside_differences` as text: policy, value, interval, difference, its interval, and verdict."""
    own = Estimate(row.subject, row.metric, row.value, row.unit, row.stderr, row.low, row.high)
    start = row.policy, own.value_text, own.interval_text
    if not isinstance(row.gap_verdict, str):
        return *start, "", "", "baseline" if row.policy == baseline else "not in the baseline"
    gap = replace(own, value=row.gap_value, low=row.gap_low, high=row.gap_high)
    return *start, "+" * (gap.value > 0 and not gap.is_lower_bound) + gap.value_text, gap.interval_text, row.gap_verdict


def notes(rows: pd.DataFrame) -> list[str]:
    """What has to be said of these rows, each thing once, with the policies that it is said of."""
    said: dict[str, dict[str, None]] = {}
    for policy, *texts in rows[["policy", "note", "gap_note"]].fillna("").itertuples(index=False):
        for text, kind in zip(texts, ("", "difference: "), strict=True):
            parts = [part for part in text.split("; ") if part and not part.startswith(("for one unit", "for all "))]
            if parts:
                said.setdefault(kind + "; ".join(parts), {})[policy] = None
    return [f"{'All' if len(who) == len(rows) else ', '.join(who)}: {text}." for text, who in said.items()]
