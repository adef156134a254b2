"""Columns that scale a life: numbers, or levels such as makers."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from desim.files.tables import Table
from desim.model.faults import InputError, shown

MOST_LEVELS = 30


@dataclass(frozen=True)
class Covariate:
    """`columns` are 0 at the `reference`: one for a number, or one for each other level."""

    header: str
    reference: float | str
    columns: dict[str, Any]

    @property
    def parameter(self) -> str:
        return identifier(self.header)

    def __str__(self) -> str:
        return f"{self.header} {self.reference if isinstance(self.reference, str) else format(self.reference, 'g')}"


def identifier(text: str) -> str:
    word = re.sub(r"\W+", "_", text).strip("_")
    return word if word.isidentifier() else f"x_{word}"


def labels(table: Table, header: str) -> pd.Categorical:
    cells = table.text(header)
    table.check(cells.codes < 0, lambda _: f"the {header} is blank", "Fill it in, or remove the row.")
    return cells


def read_covariate(table: Table, header: str, rows: Any) -> Covariate:
    """The reference of a number is 0 if its values reach that, else their mean; of levels, the commonest."""
    cells = labels(table, header := table.require(header))
    numeric = cells.categories.str.fullmatch(r"[-+−]?[\d.,\s]+([eE][-+]?\d+)?")[cells.codes]
    if 2 * numeric.sum() > len(cells):
        values = table.numbers(header)
        table.check(np.isnan(values), lambda _: f"the {header} is missing", "Fill it in, or remove the row.")
        values = values[rows]
        reference = 0.0 if values.min() <= 0 <= values.max() else float(f"{values.mean():.4g}")
        return Covariate(header, reference, {header: values - reference})
    cells = cells[rows].remove_unused_categories()
    if len(cells.categories) > MOST_LEVELS:
        cause = f"the covariate {shown(header)} has {len(cells.categories):,} levels"
        raise InputError(table.fault(None, cause, f"Merge them into {MOST_LEVELS} at most."))
    usual = cells.categories[np.bincount(cells.codes).argmax()]
    others = sorted(set(cells.categories) - {usual})
    return Covariate(header, usual, {f"{header}={level}": (cells == level).astype(float) for level in others})
