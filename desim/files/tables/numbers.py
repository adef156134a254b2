"""Numbers with either decimal mark, and with or without thousands separators."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from desim.files.tables.cells import matches

MISSING = r"na|n/a|nan|null|none"
SAMPLE = 10_000
_GAPS = " \xa0\u2009\u202f'’"
QUANTITY = (
    rf"^(?P<bound>[<>]?)\s*(?P<number>[+\-−]?(?:[\d.,][\d.,{_GAPS}]*)?\d\.?(?:[eE][+\-−]?\d+)?)"
    rf"[{_GAPS}]*(?P<unit>(?:[\pL/%].*)?)$"
)
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> str:
    group = f"[{_OTHER[mark]}{_GAPS}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})"  # the last as in India
    return rf"[+\-−]?({whole}([{mark}]\d*)?|[{mark}]\d+)(e[+\-−]?\d+)?"


def is_number(texts: Any) -> Any:
    return matches(texts, f"{_pattern('.')}|{_pattern(',')}|{MISSING}")


def mark_shown(texts: Any) -> str | None:
    """The decimal mark of most of those texts that can be read in only one way."""
    for part in (texts[:SAMPLE], texts):
        point, comma = matches(part, _pattern(".")), matches(part, _pattern(","))
        if (point != comma).any():
            return "." if point.sum() >= comma.sum() else ","
    return None


def is_ambiguous(texts: Any) -> Any:
    return matches(texts, r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}(e[+\-−]?\d+)?")


def parse(texts: Any, mark: str) -> Any:
    """NaN where a text is no number."""
    if mark == ".":
        try:
            return np.array(texts.cast(pa.float64()))
        except pa.ArrowInvalid:
            pass
    valid = pc.if_else(pa.array(matches(texts, _pattern(mark))), texts, None)
    bare = pc.replace_substring_regex(valid, f"[{_OTHER[mark]}{_GAPS}]", "")
    return np.array(pc.replace_substring(pc.replace_substring(bare, mark, "."), "−", "-").cast(pa.float64()))
