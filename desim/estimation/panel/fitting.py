"""From inspection records to estimates, findings and a component."""

from typing import Any

import numpy as np
import pandas as pd

from desim.estimation.panel.diagram import Diagram, choose_diagram
from desim.estimation.panel.figures import Figures
from desim.estimation.panel.likelihood import Likelihood
from desim.estimation.panel.maximum import STARTS, maximise
from desim.estimation.panel.prevalence import prevalence
from desim.estimation.panel.visits import Visits, read_visits
from desim.estimation.records import DRAWS, Fitted, Records, Wishes
from desim.results.table import Estimate


def _counted(visits: Visits, diagram: Diagram) -> tuple[Any, Any]:
    """For each transition, the changes seen and the time in its source, were changes dated at the visit."""
    before, _, lengths = visits.intervals
    return visits.moves[diagram.source, diagram.target], np.bincount(before, lengths, len(visits.names))[diagram.source]


def _component(figures: Figures, visits: Visits) -> dict[str, Any]:
    diagram, best = figures.diagram, figures.best
    names, pairs = diagram.names, list(zip(diagram.source, diagram.target, strict=True))
    keys = [f"rate_{names[a]}_{names[b]}" for a, b in pairs]
    if len(set(keys)) < len(keys) or not all(key.isascii() and key.isidentifier() for key in keys):
        keys = [f"rate_{a + 1}_{b + 1}" for a, b in pairs]

    def written(rate: float) -> str:
        return f"{rate / figures.scale:.8g}/{figures.unit}"

    draws = best.draws(DRAWS, figures.seed).T
    return {
        "description": f"A Markov model fitted to {len(visits.row):,} inspection records. It has no jobs of its own.",
        "parameters": dict(zip(keys, map(written, best.rates), strict=True)),
        "uncertainty": {key: list(map(written, values)) for key, values in zip(keys, draws, strict=True)},
        "states": {
            names[n]: {"status": "failed"} if diagram.failed[n] else {}
            for n in np.argsort(diagram.failed, kind="stable")
        },
        "transitions": [
            {"from": names[a], "to": names[b], "rate": f"${key}"} for key, (a, b) in zip(keys, pairs, strict=True)
        ],
    }


def _dating(rates: pd.DataFrame) -> str:
    compared = [
        f"{row.transition} {row.dated_at_visit:.3g} instead of {row.rate:.3g}" for row in rates.dropna().itertuples()
    ]
    finding = "Stages were taken as seen only at visits, with changes at unknown times between them"
    other = f" Dating each change at the visit would have given: {'; '.join(compared)}." if compared else ""
    return f"{finding} (if the rows are the exact moments of change, use --kind log).{other}"


def _obstacles(figures: Figures) -> list[str]:
    """Why there can be no component."""
    found = []
    if figures.best.unknown.any():
        found.append("No component was made, as a rate is undetermined. Merge stages, or allow fewer --transitions.")
    if not figures.unit:
        found.append("No component was made, as the unit of time is unknown. Give it with --time-unit.")
    return found


def fit_visits(records: Records, wishes: Wishes) -> Fitted:
    visits, order, findings = read_visits(records)
    diagram, choices = choose_diagram(visits, order, wishes, records.table)
    likelihood = Likelihood(visits, diagram)
    changes, exposure = _counted(visits, diagram)
    best = maximise(likelihood, (changes + 0.5) / (exposure / likelihood.scale + 1))
    figures = Figures(diagram, best, likelihood.scale, visits.time_unit or "", wishes.seed)
    rates, height = list(figures.rates()), best.height + likelihood.constant
    estimates = [
        *rates,
        *figures.mean_times(visits.left),
        Estimate("markov", "log_likelihood", height, low=height, high=height),
        Estimate("markov", "minus_2_log_likelihood", -2 * height, low=-2 * height, high=-2 * height),
    ]
    dated = changes / np.where(exposure > 0, exposure, np.nan)
    compared = pd.DataFrame(
        {"transition": diagram.labels, "seen": changes, "rate": [row.value for row in rates], "dated_at_visit": dated}
    )
    findings += [*choices, _dating(compared), *(f"Rate {row.subject}: {row.note}." for row in rates if row.note)]
    if best.rivals:
        findings.append(f"{best.rivals} of {STARTS} starts ended at a lower likelihood; the highest is reported.")
    obstacles = _obstacles(figures)
    tables = {"rates": compared, "prevalence": prevalence(visits, diagram, best.rates / likelihood.scale)}
    component = None if obstacles else _component(figures, visits)
    return Fitted(estimates, component, findings + obstacles, tables, visits.time_unit)
