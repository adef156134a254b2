"""A multi-state generator: levels of capacity, a forced and a planned outage, and constant rates between them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from desim.estimation.outages import FORCED, PLANNED, intervals
from desim.estimation.outages.figures import describe, estimate
from desim.estimation.outages.rows import FLEET, Outages, read_outages
from desim.estimation.outages.spells import UP
from desim.estimation.records import DRAWS, Fitted, Records, Wishes
from desim.model.faults import refuse, shown, suggest
from desim.model.quantities import YEAR
from desim.results.table import Estimate

FULL, MODEL = "full", "model"
MOST_LEVELS, TOLERANCE = 4, 0.025  # of deratings; the root mean square error, as a share of the rating
STATUSES = {FORCED: "failed", PLANNED: "planned"}
RULE = (
    "Deratings are sorted into whole per cents of the rating, and neighbours joined by Ward's rule into the fewest "
    f"levels ({MOST_LEVELS} at most) that miss them by under {100 * TOLERANCE:g} % of the rating, root mean square "
    "over derated time. Each level has the mean capacity of its hours."
)


def levels(lost: Any, hours: Any) -> Any:
    """The level of each derating, from 0 for the lightest, by RULE."""
    level = np.unique(np.rint(100 * lost), return_inverse=True)[1]
    while level.max(initial=0):
        weights = np.bincount(level, hours)
        means = np.bincount(level, hours * lost) / weights
        costs = np.diff(means) ** 2 * weights[1:] * weights[:-1] / (weights[1:] + weights[:-1])
        error = hours @ (lost - means[level]) ** 2 + costs.min()
        if len(means) <= MOST_LEVELS and error > TOLERANCE**2 * hours.sum():
            break
        level = level - (level > costs.argmin())
    return level


def _with_states(history: pd.DataFrame) -> pd.DataFrame:
    """Each piece's `state`, and the state that follows it as `to`, which is missing at the end of the period."""
    state = history["status"].replace(UP, FULL).to_numpy(object, copy=True)
    derated = (state == FULL) & (history["lost"].to_numpy() > 0)
    found = levels(history["lost"].to_numpy()[derated], history["hours"].to_numpy()[derated])
    state[derated] = [f"derated{level + 1}" for level in found]
    history = history.assign(state=state)
    return history.assign(to=history.groupby("unit")["state"].shift(-1))


def _states(history: pd.DataFrame, quiet: float) -> pd.DataFrame:
    """`quiet` is the hours of the units that have no row."""
    sums = history.assign(lost=history["lost"] * history["hours"]).groupby("state")[["hours", "lost"]].sum()
    if quiet:
        sums = sums.add(pd.DataFrame({"hours": [quiet], "lost": [0.0]}, index=[FULL]), fill_value=0)
    sums = sums.loc[sorted(sums.index, key=lambda name: (name != FULL, name))]
    hours = sums["hours"]
    return pd.DataFrame({"hours": hours, "capacity": 1 - sums["lost"] / hours, "recorded": hours / hours.sum()})


def _moves(history: pd.DataFrame, hours: "pd.Series[float]", outages: Outages) -> dict[tuple[str, str], Any]:
    """The count, exposure in years and dispersion of each change of state that was seen."""
    moved = history[history["to"].notna() & (history["to"] != history["state"])]
    places = (moved["start"] - outages.start) / (outages.end - outages.start) + moved["hours"] / outages.hours
    found = {}
    for (source, target), when in places.groupby([moved["state"], moved["to"]]):
        # Only full capacity is exposed evenly enough over the period to measure bunching by the calendar.
        dispersion = intervals.bunching(when) if source == FULL else 1.0
        found[str(source), str(target)] = (len(when), hours[str(source)] / YEAR, dispersion)
    order = list(hours.index)
    return dict(sorted(found.items(), key=lambda item: tuple(map(order.index, item[0]))))


def _rates(moves: dict[tuple[str, str], Any], prefix: str = "") -> Iterator[Estimate]:
    for (source, target), seen in moves.items():
        figure = intervals.rate(*seen)._replace(note="seen fewer than 5 times" if seen[0] < 5 else "")
        yield estimate(f"{prefix}{source}->{target}", "rate", figure, "1/year")


def _long_run(names: list[str], moves: dict[tuple[str, str], Any]) -> tuple[Any, str]:
    """The long-run shares, or else why the records give none."""
    if not moves:
        return None, "no change of state is recorded"
    rates = np.zeros((len(names), len(names)))
    for (source, target), (count, years, _) in moves.items():
        rates[names.index(source), names.index(target)] = count / years
    part = connected_components(rates > 0, connection="strong")[1]
    closed = [n for n in np.unique(part) if not rates[part == n][:, part != n].any()]
    for trap in (n for n in closed if n != part[0]):
        states = " or ".join(repr(name) for name, n in zip(names, part, strict=True) if n == trap)
        return None, f"no unit is seen to return from {states}, so the rate of that return cannot be estimated"
    if FORCED in names and part[names.index(FORCED)] != part[0]:
        return None, "no forced outage is seen to begin after the start, so the rate of failure cannot be estimated"
    system = (rates - np.diag(rates.sum(axis=1))).T
    system[-1] = 1
    return np.linalg.solve(system, np.eye(len(names))[-1]).clip(0), ""


def _component(states: pd.DataFrame, moves: dict[tuple[str, str], Any], rating: float, seed: int) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    parameters: dict[str, Any] = {}
    written: dict[str, Any] = {}
    for name, share in zip(states.index, states["capacity"], strict=True):
        written[name] = {"status": STATUSES[name]} if name in STATUSES else {}
        if name not in STATUSES and not math.isnan(rating):
            parameters[f"{name}_capacity"] = round(float(max(share, 0) * rating), 6)
            written[name] = {"capacity": f"${name}_capacity"}
    transitions, uncertainty = [], {}
    for (source, target), (count, years, dispersion) in moves.items():
        parameters[name := f"{source}_to_{target}"] = f"{count / years:.8g}/year"
        draws = random.gamma(count / dispersion, dispersion / years, DRAWS)
        uncertainty[name] = [f"{draw:.5g}/year" for draw in draws]
        transitions.append({"from": source, "to": target, "rate": f"${name}"})
    return {"parameters": parameters, "states": written, "transitions": transitions, "uncertainty": uncertainty}


def _agreement(states: pd.DataFrame, rating: float) -> tuple[list[Estimate], str]:
    up = ~states.index.isin(list(STATUSES))
    figures = [("availability", up, ""), ("equivalent_availability", states["capacity"], "")]
    figures += [] if math.isnan(rating) else [("mean_capacity", states["capacity"] * rating, "MW")]
    rows, texts = [], []
    for metric, weights, unit in figures:
        solved, recorded = (float((states[key] * weights).sum()) for key in ("model", "recorded"))
        rows.append(Estimate(MODEL, metric, solved, unit, math.nan, note="solved at the fitted rates"))
        texts.append(f"{metric.replace('_', ' ')} {solved:.5g}{unit and ' MW'} (recorded: {recorded:.5g})")
    return (
        rows,
        f"In the long run the model has {', '.join(texts)}. Spells cut by the period's ends make any difference.",
    )


def _chosen(outages: Outages, wishes: Wishes) -> tuple[Outages, str]:
    if wishes.unit is None:
        names = list(outages.ratings)
        return outages, shown(names[0]) if outages.total == 1 else f"{outages.total:,} units pooled"
    if wishes.unit not in outages.ratings:
        raise refuse(f"the list has no unit {shown(wishes.unit)}", suggest(wishes.unit, outages.ratings))
    if wishes.total is not None:
        raise refuse("--total counts a fleet, but --unit fits one unit", "Leave one of them out.")
    outages.tally.findings[:] = [text for text in outages.tally.findings if "--total" not in text]
    outages.tally.findings.append(f"The counts so far are of the whole list; the rest are of {shown(wishes.unit)}.")
    rows, ratings = outages.rows[outages.rows["unit"] == wishes.unit], {wishes.unit: outages.ratings[wishes.unit]}
    return replace(outages, rows=rows, ratings=ratings, total=1), shown(wishes.unit)


def fit_generator(records: Records, wishes: Wishes) -> Fitted:
    outages, whom = _chosen(read_outages(records, wishes), wishes)
    recorded, history, spells = describe(outages)
    history, rating = _with_states(history), float(pd.Series(outages.ratings).mean())
    states = _states(history, (outages.total - len(outages.ratings)) * outages.hours)
    moves = _moves(history, states["hours"], outages)
    found, findings = list(_rates(moves)), list(outages.tally.findings)
    if outages.total > 1:
        size = "" if math.isnan(rating) else f", with their mean rating of {rating:,.5g} MW"
        findings.append(f"The model is of {whom} as if they were alike{size}. For one of them, use --unit NAME.")
    if states.index.str.startswith("derated").any():
        findings.append(RULE)
    shares, why = _long_run(list(states.index), moves)
    component = None
    if shares is None:
        findings.append(f"No component is given, because {why}. Use a longer period, or more units.")
    else:
        states["model"] = shares
        solved, sentence = _agreement(states, rating)
        found += solved
        if unseen := [repr(name) for name in states.index[shares < 1e-14]]:
            findings.append(f"Seen only at the start, so the model never enters them: {', '.join(unseen)}.")
        if FORCED not in states.index:
            findings.append("No forced outage is recorded, so the model never fails. The real rate is unknown, not 0.")
        source = PurePath(records.table.origin.file or "an outage list").name
        component = {"description": f"Fitted to the outages of {whom} in {source}, over {outages.hours:,.0f} h."}
        component |= _component(states, moves, rating, wishes.seed)
        findings += [
            sentence,
            "Rates are constant: changes seen, over the time spent in the state. A change never seen is left out. The "
            "model keeps mean lengths but not their spread, nor seasons, and its planned outages come at random.",
        ]
    for name, share in states["capacity"].items() if not math.isnan(rating) else ():
        found.append(estimate(str(name), "capacity", intervals.exact(max(share, 0) * rating), "MW"))
    found += [row for row in recorded if (row.subject == FLEET) == (outages.total > 1)] + outages.tally.estimates
    if outages.total > 1:
        found += [row for row in recorded if row.subject != FLEET]
        for name, own in history.groupby("unit"):
            found += _rates(_moves(own, _states(own, 0)["hours"], outages), f"{name}: ")
    tables = {"spells": spells, "states": states.assign(mw=states["capacity"] * rating).reset_index(names="state")}
    return Fitted(found, component, findings, tables, "hours")
