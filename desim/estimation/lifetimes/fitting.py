"""Every family fitted to each group of lifetimes, ranked, and set beside the survival that was observed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from desim.estimation.lifetimes.component import UNKNOWN, component_of
from desim.estimation.lifetimes.covariates import Covariate, labels, read_covariate
from desim.estimation.lifetimes.nonparametric import survival_curve
from desim.estimation.lifetimes.reading import Reading
from desim.estimation.records import Fitted, Records, Wishes
from desim.estimation.survival import FAMILIES, FamilyFit, NoEstimate, Sample, fit_family
from desim.model.faults import refuse, shown, suggest
from desim.results.table import Estimate

LIVES = {"mean": None, "median": 0.5, "b10": 0.1}
FEW_FAILURES = 20
CLOSE = 2.0  # in AIC
MOST_GROUPS = 100


class Group:
    """The fits to one group's rows, the best first. Without groups there is one, whose name is empty."""

    def __init__(
        self, name: str, sample: Sample, covariates: Sequence[Covariate], families: Sequence[str], unit: str | None
    ) -> None:
        self.name, self.covariates, self.unit = name, covariates, unit
        self.sample = replace(sample, covariates={key: x for each in covariates for key, x in each.columns.items()})
        self.fits: list[FamilyFit] = []
        self.refusals: dict[str, str] = {}
        for family in families:
            try:
                self.fits.append(fit_family(family, self.sample))
            except NoEstimate as reason:
                self.refusals[family] = f"no {FAMILIES[family].title} estimate exists: {reason}"
        self.fits.sort(key=lambda fit: fit.aic)
        self.alike = self._at_reference()
        self.oldest = float(self.alike.last_seen[sample.count > 0].max(initial=0))
        self.observed = survival_curve(self.alike)

    def _at_reference(self) -> Sample:
        """The ages that the units would have reached at the covariates' reference, by the best fit."""
        sample, coefficients = self.sample, self.fits[0].coefficients if self.fits else {}
        factor = np.exp(sum(coefficients.get(key, 0) * x for key, x in (sample.covariates or {}).items()))
        return Sample(sample.lower / factor, sample.upper / factor, sample.entry / factor, sample.count)

    def _subject(self, family: str) -> str:
        return f"{family}[{self.name}]" if self.name else family

    def _age(self, value: float) -> str:
        return f"{value:,.6g} {self.unit or ''}".strip()

    def _noted(self, row: Estimate) -> Estimate:
        notes = [row.note]
        if row.metric in (*LIVES, "scale"):
            notes.append(f"at {', '.join(map(str, self.covariates))}" if self.covariates else "")
            if row.value > self.oldest:
                notes.append(f"extrapolation: the oldest age observed is {self._age(self.oldest)}")
        return replace(row, note="; ".join(filter(None, notes)))

    def estimates(self) -> Iterator[Estimate]:
        for rank, fit in enumerate(self.fits, 1):
            rows = fit.estimates(subject := self._subject(fit.name), self.unit)
            if fit.name == "normal":  # the parent's mean is a parameter, and is not the mean life
                rows[0] = replace(rows[0], note="before truncation at 0")
                rows.append(fit.life(subject, "mean_life", self.unit))
            rows += [fit.life(subject, name, self.unit, p) for name, p in LIVES.items() if name not in fit.parameters]
            yield from map(self._noted, rows)
            note = f"rank {rank} of {len(self.fits)}" if len(self.fits) > 1 else ""
            yield Estimate(subject, "aic", fit.aic, "", 0.0, fit.aic, fit.aic, note)
        for family, reason in self.refusals.items():
            for name in FAMILIES[family].parameters(1.0, 1.0):
                yield Estimate(self._subject(family), name, math.nan, "", math.nan, note=reason)

    def counted(self) -> str:
        sample = self.sample
        undated = sample.failed & ~sample.exact
        kinds = {
            "failed at a known age": sample.exact,
            "failed between two ages": undated & (sample.lower > 0),
            "failed before the first look": undated & (sample.lower == 0),
            "still working": ~sample.failed,
            "watched only from a later age": sample.entry > 0,
        }
        counts = (f"{sample.count[rows].sum():,.0f} {words}" for words, rows in kinds.items() if rows.any())
        return f"{sample.count.sum():,.0f} units ({', '.join(counts)})"

    def _doubts(self, best: FamilyFit) -> Iterator[str]:
        if len(self.fits) > 1:
            close = [FAMILIES[fit.name].title for fit in self.fits[1:] if fit.aic - best.aic < CLOSE]
            rivals = f", but the records hardly tell it from the {', '.join(close)}" if close else ""
            yield f"the {FAMILIES[best.name].title} has the lowest AIC{rivals}"
        if self.sample.failures < FEW_FAILURES:
            yield f"with fewer than {FEW_FAILURES} failures the intervals are rough, and often too narrow"
        if (mean := best.life("", "", None).value) > self.oldest:
            yield (
                f"the mean life of {self._age(float(f'{mean:.3g}'))} is an extrapolation: no unit was seen beyond "
                f"{self._age(self.oldest)}, so it rests on the choice of family, which its interval leaves out"
            )
        if (self.observed.survival.iloc[:-1] < 1e-5).any():
            yield "the observed survival falls to 0 where few units were watched, and says nothing of later ages"

    def findings(self) -> Iterator[str]:
        clauses = [f"the records hold {self.counted()}", *self.refusals.values()]
        for clause in [*clauses, *(self._doubts(self.fits[0]) if self.fits else ())]:
            yield f"For {shown(self.name)}, {clause}." if self.name else f"{clause[0].upper()}{clause[1:]}."

    def curves(self) -> Iterator[pd.DataFrame]:
        """Like the observed survival, these are for units that reach the earliest age at entry."""
        start = float(self.alike.entry.min())
        early: Any = np.geomspace(max(start, self.observed.time.min() / 2), self.oldest, 60) if self.fits else []
        ages = np.union1d(np.linspace(start, self.oldest, 100), early)
        for fit in self.fits:
            survival = np.exp(fit.log_sf(ages) - fit.log_sf(start))
            yield pd.DataFrame({"group": self.name, "family": fit.name, "time": ages, "survival": survival})


def _families(dist: str | None) -> list[str]:
    if dist is not None and dist.lower() not in FAMILIES:
        raise refuse(f"{shown(dist)} is not a family that can be fitted", suggest(dist, FAMILIES))
    return list(FAMILIES) if dist is None else [dist.lower()]


def _members(reading: Reading, wishes: Wishes) -> dict[str, Any]:
    if wishes.group is None:
        if wishes.unit is not None:
            raise refuse("for lifetimes, --unit picks one of the groups", "Name their column with --group.")
        return {"": slice(None)}
    cells = labels(reading.table, reading.table.require(wishes.group))
    if len(cells.categories) > MOST_GROUPS:
        cause = f"the column {shown(wishes.group)} makes {len(cells.categories):,} groups"
        raise refuse(cause, f"Merge them into {MOST_GROUPS} at most, or use a number with --covariates.")
    if wishes.unit is not None and wishes.unit not in cells.categories:
        raise refuse(f"there is no group {shown(wishes.unit)}", suggest(wishes.unit, cells.categories))
    return {name: cells == name for name in sorted(cells.categories)}


def _component(groups: Sequence[Group], reading: Reading, wishes: Wishes, findings: list[str]) -> dict[str, Any] | None:
    fitted = [group for group in groups if group.fits and wishes.unit in (None, group.name)]
    if not fitted:
        findings.append("No component is given, because there is no estimate.")
        return None
    if reading.time_unit is None:
        findings.append("No component is given, because nothing says the unit of the times: give it with --time-unit.")
        return None
    group = max(fitted, key=lambda group: group.sample.count.sum())
    title, file = FAMILIES[group.fits[0].name].title, reading.table.origin.file
    whose = f" of {wishes.group} {shown(group.name)}" if group.name else ""
    others = " Pick another group with --unit, or use --covariates for one component that serves all." * bool(whose)
    findings.append(f"The component has the {title} life{whose}.{others} {UNKNOWN}")
    source = f" in {Path(file).name}" if file else ""
    description = f"The {title} life fitted to {group.counted()}{whose}{source}."
    return component_of(group.fits[0], group.covariates, reading.time_unit, description, wishes.seed)


def fit(records: Records, wishes: Wishes) -> Fitted:
    families, reading = _families(wishes.dist), Reading(records, wishes)
    groups = []
    for name, rows in _members(reading, wishes).items():
        covariates = [read_covariate(records.table, header, rows) for header in dict.fromkeys(wishes.covariates)]
        groups.append(Group(name, reading.sample.rows(rows), covariates, families, reading.time_unit))
    findings = [*reading.findings, *(finding for group in groups for finding in group.findings())]
    if wishes.covariates:
        findings.append(
            "A coefficient c multiplies the life by exp(c), for one more of a number or for a level against the "
            "reference. The observed survival is of ages rescaled to the reference."
        )
    component = _component(groups, reading, wishes, findings)
    tables = {"observed_survival": pd.concat([g.observed.assign(group=g.name) for g in groups], ignore_index=True)}
    if curves := [curve for group in groups for curve in group.curves()]:
        tables["fitted_survival"] = pd.concat(curves, ignore_index=True)
    return Fitted(
        [row for group in groups for row in group.estimates()], component, findings, tables, reading.time_unit
    )
