"""The doubt in fitted parameters, carried through a simulation and kept apart from its Monte Carlo error."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from desim.model.faults import InputError, refuse
from desim.model.scenario import SETTINGS, Scenario
from desim.results.result import Result
from desim.simulation.sampling import Progress

SHARE_OF_RUN, LEAST_REPLICATIONS = 0.1, 20  # for each draw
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


def _spread(values: Any, errors: Any) -> Mapping[str, Any]:
    """One figure over all draws. Its variance is that due to the parameters, plus that of the short runs."""
    from scipy.special import chdtri

    unknown = {"fit_stderr": math.nan, "fit_low": math.nan, "fit_high": math.nan}
    if missing := int((~np.isfinite(values + errors)).sum()):
        return unknown | {"note": f"not known under {missing} of {len(values)} draws"}
    total, noise, freedom = values.var(ddof=1), np.mean(errors**2), len(values) - 1
    if np.ptp(values) <= 1e-12 * abs(values[0]):
        return {"fit_stderr": 0.0, "fit_low": values[0], "fit_high": values[0], "note": ""}
    if total * freedom < noise * chdtri(freedom, 0.001):
        most = math.sqrt(max(total * freedom / chdtri(freedom, 0.95) - noise, 0.0))
        bound = f"; its standard error is under about {most:.2g}" if most else ""
        return unknown | {"note": f"too small to tell from simulation noise{bound}"}
    shrunk = values.mean() + (values - values.mean()) * math.sqrt(1 - noise / total)
    low, high = np.quantile(shrunk, [0.025, 0.975], method="median_unbiased")
    note = "rough, for most of the spread was simulation noise: run more replications" * bool(noise > total / 2)
    return {"fit_stderr": math.sqrt(total - noise), "fit_low": low, "fit_high": high, "note": note}


def with_uncertainty(
    result: Result, drawn: tuple[int, Iterator[Scenario]], run: Callable[..., Result], progress: Progress | None
) -> Result:
    """`stderr`, `low` and `high` stay the Monte Carlo error; `fit_stderr`, `fit_low` and `fit_high` are the fit's."""
    (count, scenarios), base = drawn, result.overview
    base = base[base["value"].notna()]
    each = max(math.ceil(SHARE_OF_RUN * result.about["replications"]), LEAST_REPLICATIONS)
    index, seeds = pd.MultiIndex.from_frame(base[KEY]), SETTINGS["seed"][1] + 1
    values, errors = np.empty((2, len(base), count))
    for number, scenario in enumerate(scenarios):
        seed = (result.scenario.seed + 1 + number) % seeds
        found = run(scenario, replications=each, seed=seed).results.set_index(KEY).reindex(index)
        values[:, number], errors[:, number] = found["value"], found["stderr"].where(found["high"].notna())
        if progress:
            progress((number + 1) * each, count * each)
    spreads = pd.DataFrame([_spread(*pair) for pair in zip(values, errors, strict=True)])
    table = pd.concat([base.drop(columns="note").reset_index(drop=True), spreads], axis=1)
    about = {**result.about, "draws": count, "replications_per_draw": each}
    return replace(result, about=about, extra={**result.extra, "uncertainty": table})
