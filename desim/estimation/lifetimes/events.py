"""The words that say how a life ended."""

import re
from typing import Any

import numpy as np
import pandas as pd

from desim.estimation.records import Records
from desim.model.faults import shown

UNKNOWN, SURVIVED, FAILED, FAILED_BEFORE = -1, 0, 1, 2
_YES_NO = {SURVIVED: "0,no,n,false", FAILED: "1,yes,y,true,t"}
_WORDS = {
    SURVIVED: "s,c,censored,right,right censored,suspended,suspension,survived,survivor,alive,running,working,ok,"
    "operating,operational,active,in service,not failed,unfailed,healthy,retired,removed,preventive",
    FAILED: "f,failed,failure,fail,fault,faulted,broken,dead,died,death,event,exact",
    FAILED_BEFORE: "left,left censored",
}


def _meanings(*tables: dict[int, str]) -> dict[str, int]:
    return {word: meaning for table in tables for meaning, words in table.items() for word in words.split(",")}


def _plain(text: str) -> str:
    return re.sub(r"(?<=[a-z])[\s_-]+", " ", re.sub(r"^([01])[.,]0+$", r"\1", text.casefold()))


def outcomes(cells: pd.Categorical, inverted: bool = False) -> Any:
    """`inverted` is for a column in which 'yes' means censored."""
    yes_no = {1 - meaning: words for meaning, words in _YES_NO.items()} if inverted else _YES_NO
    meanings = _meanings(_WORDS, yes_no)
    if {_plain(text) for text in cells.categories} == {"t", "f"}:
        meanings["f"] = meanings["false"]
    return np.array([*(meanings.get(_plain(text), UNKNOWN) for text in cells.categories), UNKNOWN])[cells.codes]


def read_outcomes(records: Records, needed: Any, findings: list[str]) -> Any:
    """From the column `event`, or else `censored`. The `needed` rows must say."""
    role = "event" if "event" in records else "censored"
    header = records.columns[role]
    cells = records.table.text(header)
    found = outcomes(cells, inverted=role == "censored")
    records.table.check(
        needed & (found == UNKNOWN),
        lambda row: (
            f"the {header} {'is blank' if cells.codes[row] < 0 else shown(cells[row])}"
            f"{', so it' * bool(cells.codes[row] < 0)} does not say whether the unit failed"
        ),
        "Write 'failed' for a failure, and 'censored' for a unit that was still working.",
    )
    names = {FAILED: "a failure", SURVIVED: "still working", FAILED_BEFORE: "failed before that age"}
    words = {name: cells[needed & (found == meaning)].unique() for meaning, name in names.items()}
    said = [f"{', '.join(map(shown, texts))} as {name}" for name, texts in words.items() if len(texts)]
    if said:
        findings.append(f"The column {shown(header)} was read with {'; '.join(said)}.")
    return found
