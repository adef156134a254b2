"""What a verb returns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from desim.model.component import Component
from desim.model.faults import refuse, suggest
from desim.model.scenario import Scenario
from desim.results.risk import ranking
from desim.results.table import COLUMNS, Estimate, estimates_of

HEADLINE = ("availability", "mttff", "cost")
# Commands with a printout and a page of their own.
STUDIES = ("compare", "sweep", "optimize", "plan", "rare", "effects", "sample")


def groups_are_generators(scenario: Scenario) -> bool:
    """As from a generator list: each has a capacity and no age, so there are no assets to rank."""
    grouped = [unit for unit in scenario.units.values() if unit.group]
    return bool(grouped) and all("capacity" in unit.with_ and not unit.initial.written for unit in grouped)


@dataclass(frozen=True, eq=False)
class EventSource:
    """A log that is produced on demand: `frames(n)` gives that of the first n replications, in pieces."""

    frames: Callable[[int], Iterator[pd.DataFrame]]
    kept: int


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`results` is the tidy table, `curves` the figures over time, and `about` says how they were obtained.

    `yearly` holds the failures and spend of each calendar year, if the scenario has a start or groups.
    """

    scenario: Scenario
    results: pd.DataFrame
    curves: pd.DataFrame
    about: Mapping[str, Any] = field(default_factory=dict)
    log: EventSource | None = None
    yearly: pd.DataFrame = field(default_factory=pd.DataFrame().copy)
    extra: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # tables of one verb's own
    fitted: Component | None = None

    @property
    def is_of_records(self) -> bool:
        """Whether the figures describe records, and no scenario."""
        return "kind" in self.about

    @property
    def component(self) -> Component:
        """What `fit` made of the records."""
        if self.fitted is None:
            why = " ".join(self.about.get("findings", ())) or "Only a fit gives one."
            raise refuse("this result has no component", why)
        return self.fitted

    @cached_property
    def risk(self) -> pd.DataFrame:
        """The assets, from the likeliest to fail by the horizon to the least."""
        return ranking(self.scenario.fleet, self.results)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables beside `results` that have something to say, by name."""
        ranked = self.scenario.fleet.groups or (self.scenario.start and len(self.scenario.units) > 1)
        timed = str(self.about.get("question")).startswith("at ")  # a ranking is by the horizon
        generators = groups_are_generators(self.scenario)
        tables = {"yearly": self.yearly, **self.extra}
        if generators and len(self.yearly) and not self.yearly.loc[self.yearly["metric"] == "cost", "value"].any():
            del tables["yearly"]  # a budget with nothing to spend
        if ranked and not (self.keys or timed or generators):
            tables["risk"] = self.risk
        return {name: table for name, table in tables.items() if len(table)}

    @cached_property
    def overview(self) -> pd.DataFrame:
        """`results` with groups in place of their units."""
        grouped = [entry.name for entry in self.scenario.fleet.entries if entry.group]
        return self.results[~self.results["subject"].isin(grouped)]

    @property
    def keys(self) -> list[str]:
        """The columns that a study adds to `results`, such as `policy`."""
        studied = self.about.get("command") in STUDIES
        return [name for name in self.results.columns if studied and name not in COLUMNS]

    def estimate(self, subject: str, metric: str, **where: Any) -> Estimate:
        """One row of the table. Keywords choose among a study's cases, as in `policy="present"`."""
        table = self.results
        for key, value in where.items():
            if key not in self.keys:
                raise refuse(f"the results have no column {key!r} to choose by", suggest(key, self.keys))
            if not (chosen := (table[key] == value) | (table[key].astype(str) == str(value))).any():
                raise refuse(f"no row has {key} = {value!r}", suggest(value, table[key].astype(str).unique()))
            table = table[chosen]
        if (own := table[table["subject"] == subject]).empty:
            raise refuse(f"unknown subject {subject!r}", suggest(subject, table["subject"].unique()))
        if (row := own[own["metric"] == metric]).empty:
            raise refuse(f"{subject!r} has no metric {metric!r}", suggest(metric, own["metric"]))
        if open_keys := [key for key in self.keys if row[key].astype(str).nunique() > 1]:
            example = ", ".join(f"{key}={row[key].tolist()[0]!r}" for key in open_keys)
            raise refuse(f"{len(row):,} rows hold {subject} {metric}", f"Say which, as in {example}.")
        return estimates_of(row)[0]

    @cached_property
    def events(self) -> pd.DataFrame:
        """The event log of the replications that were kept."""
        if self.log is None or not self.log.kept:
            raise refuse("this result has no event log", "Run with events=1 or more.")
        return pd.concat(self.log.frames(self.log.kept), ignore_index=True)

    def __repr__(self) -> str:
        rows = self.overview[self.overview["metric"].isin(HEADLINE) | self.is_of_records]
        lines = list(map(str, estimates_of(rows)))
        for key in reversed(self.keys):
            lines = [f"{key}={value}, {line}" for value, line in zip(rows[key], lines, strict=True)]
        lines = lines if len(lines) <= 30 else [*lines[:15], "...", *lines[-15:]]
        return "\n".join([*lines, *(self.about["findings"] if self.about.get("command") == "compare" else ())])
