"""The doubt in fitted parameters, carried through a simulation and kept apart from its Monte Carlo error."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from desim.model.faults import InputError, refuse
from desim.model.scenario import SETTINGS, Scenario
from desim.results.result import Result
from desim.results.table import Estimate, estimates_of
from desim.simulation.sampling import Progress, Step

SHARE_OF_RUN, LEAST_REPLICATIONS = 0.05, 25  # for each draw, twice
BLOCK = 20  # draws that share their random numbers
SHARES = ("availability", "failure_probability", "time_in.")
MOST_DRAWS = 1000
KEY = ["subject", "metric"]


def variants(scenario: Scenario) -> tuple[int, Iterator[Scenario]]:
    """The scenario under each draw. All units of a component share a draw, for they share its error."""
    used = {unit.component for unit in scenario.units.values()}
    doubtful = {name: part for name, part in scenario.components.items() if part.uncertainty and name in used}
    if not doubtful:
        raise refuse("no component has an 'uncertainty'", "Use one that 'desim fit' wrote, or leave the option out.")
    sizes = {name: len(next(iter(part.uncertainty.values()))) for name, part in doubtful.items()}
    count = min(max(sizes.values()), MOST_DRAWS)
    # Two fits may have drawn with one seed, so pairing their draws in order would tie their errors together.
    random = np.random.default_rng(scenario.seed)
    orders = {name: np.resize(random.permutation(size), count) for name, size in sizes.items()}

    def drawn(number: int) -> Scenario:
        components = dict(scenario.written["components"])
        for name, part in doubtful.items():
            values = {key: draws[orders[name][number]] for key, draws in part.uncertainty.items()}
            kept: dict[str, Any] = {key: value for key, value in part.written.items() if key != "uncertainty"}
            components[name] = kept | {"parameters": {**kept["parameters"], **values}}
        try:
            return scenario.replace(components=components)
        except InputError as error:
            raise InputError(
                *(replace(f, cause=f"with a draw from 'uncertainty', {f.cause}") for f in error.faults)
            ) from None

    return count, map(drawn, range(count))


def _spread(row: Estimate, halves: Any) -> Mapping[str, Any]:
    """One figure under each draw, from two sets of random numbers. What the two agree on is due to the parameters."""
    unknown = {"fit_stderr": math.nan, "fit_low": math.nan, "fit_high": math.nan}
    count = halves.shape[1]
    if missing := int(np.isnan(halves).any(axis=0).sum()):
        return unknown | {"note": f"not known under {missing} of {count} draws"}
    blocks = np.array_split(halves, _blocks(count), axis=1)
    moves = np.hstack([(b - b.mean(axis=1, keepdims=True)) / math.sqrt(1 - 1 / b.shape[1]) for b in blocks])
    if abs(moves).max() <= 1e-12 * abs(row.value):
        if row.low < row.high and not halves.var() > 0:
            return unknown | {"note": "too few events were seen to tell"}
        return {"fit_stderr": 0.0, "fit_low": row.value, "fit_high": row.value, "note": ""}
    shared, chance = np.mean(moves[0] * moves[1]), moves[0].std() * moves[1].std() / math.sqrt(count - len(blocks))
    if shared <= 3 * chance:
        most = math.sqrt(max(shared, 0) + 2 * chance)
        return unknown | {
            "note": f"too small to tell from simulation noise; its standard error is under about {most:.2g}"
        }
    mean = moves.mean(axis=0)
    real = min(shared / mean.var(), 1.0)
    low, centre, high = np.quantile(mean * math.sqrt(real), [0.025, 0.5, 0.975], method="median_unbiased")
    ceiling = 1.0 if row.metric.startswith(SHARES) else math.inf
    return {
        "fit_stderr": math.sqrt(shared),
        "fit_low": max(row.value + low - centre, 0.0),
        "fit_high": min(row.value + high - centre, ceiling),
        "note": "rough, for most of the spread was simulation noise: run more replications" * bool(real < 0.5),
    }


def _blocks(draws: int) -> int:
    return max(draws // BLOCK, 1)


def with_uncertainty(
    result: Result,
    drawn: tuple[int, Iterator[Scenario]],
    run: Callable[..., Result],
    progress: Progress | None,
    done: list[Any],
    step: Step,
) -> Result:
    """`stderr`, `low` and `high` stay the Monte Carlo error; `fit_stderr`, `fit_low` and `fit_high` are the fit's.

    `done` collects the figures of each draw, and may hold those of a run that was broken off.
    """
    (count, scenarios), base = drawn, result.overview
    base = base[base["value"].notna()]
    each = max(math.ceil(SHARE_OF_RUN * result.about["replications"]), LEAST_REPLICATIONS)
    index, seeds = pd.MultiIndex.from_frame(base[KEY]), SETTINGS["seed"][1] + 1
    block_of = [block for block, part in enumerate(np.array_split(range(count), _blocks(count))) for _ in part]
    for number, scenario in islice(enumerate(scenarios), len(done), None):
        figures = np.empty((len(base), 2))
        for half in (0, 1):
            seed = (result.scenario.seed + 1 + 2 * block_of[number] + half) % seeds
            found = run(scenario, replications=each, seed=seed).results.set_index(KEY).reindex(index)
            figures[:, half] = found["value"].where(found["high"].notna() | found["low"].isna())
        with step():
            done.append(figures)
        if progress:
            progress(2 * each * (number + 1), 2 * each * count)
    values = np.stack(done, axis=-1)
    spreads = pd.DataFrame([_spread(*pair) for pair in zip(estimates_of(base), values, strict=True)])
    table = pd.concat([base.drop(columns="note").reset_index(drop=True), spreads], axis=1)
    about = {**result.about, "draws": count, "replications_per_draw": 2 * each}
    return replace(result, about=about, extra={**result.extra, "uncertainty": table})
