"""A table of records with a role for each column, and what a fit makes of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import pandas as pd

from desim.files.tables import Table
from desim.results.table import Estimate

DRAWS = 200  # of the parameters, that a fitted component carries as its uncertainty


@dataclass(frozen=True)
class Records:
    """`columns` maps roles to headers. `time_unit` is a word such as 'years', or None if nothing says."""

    table: Table
    columns: Mapping[str, str]
    time_unit: str | None

    def __contains__(self, role: str) -> bool:
        return role in self.columns


@dataclass(frozen=True)
class Wishes:
    """The user's options. Each kind of record names in `WISHES` those that it heeds; the others are refused."""

    dist: str | None = None
    group: str | None = None  # a header
    covariates: tuple[str, ...] = ()  # headers
    failed: tuple[str, ...] = ()  # states
    form: str | None = None  # of a semi-Markov model: 'clocks' or 'branches'
    transitions: tuple[str, ...] = ()  # those that are allowed, as 'A->B'
    unit: str | None = None  # the one to fit, in records of several
    total: int | None = None  # of units, where the survivors have no row
    period: tuple[str, str] | None = None  # of observation
    seed: int = 0


@dataclass(frozen=True)
class Fitted:
    """`component` is the plain data of a component file, or None with the reason among the `findings`.

    Every fitted value in it is one of its `parameters`. Its key `uncertainty` maps those to lists of DRAWS values,
    where the n-th values of all lists belong together.
    """

    estimates: list[Estimate]
    component: dict[str, Any] | None
    findings: list[str]  # whole sentences for the user: what was counted, chosen or found doubtful
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # all that its plots need
    time_unit: str | None = None  # of the estimates, if the fit had to choose one


class Kind(Protocol):
    """A module that fits one kind of record."""

    NAME: str  # as for --kind
    ROLES: Mapping[str, Sequence[str]]  # each with the headers that usually mean it, the likeliest first
    TIMES: Sequence[str]  # the roles whose header may give the unit of time
    WISHES: Sequence[str]

    def recognise(self, records: Records) -> float:
        """How sure it is that the records are of this kind: 0 if a role is lacking, 1 if certain."""

    def fit(self, records: Records, wishes: Wishes) -> Fitted: ...
