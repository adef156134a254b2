"""A column as its distinct cells and a code for each row, so that each spelling is parsed only once."""

import datetime
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from desim.files.tables.writing import FORMULA

SPACES = " \t\r\n\xa0\u2007\u2009\u202f\u200b\ufeff\x1a"


@dataclass(frozen=True)
class Cells:
    """`values` are trimmed texts or typed values, null where blank. `typed` marks texts that were stored typed."""

    values: Any
    codes: Any
    typed: Any

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.values.type))

    @property
    def texts(self) -> Any:
        return self.values.cast(pa.string())

    @property
    def filled(self) -> Any:
        return flags(self.values.is_valid())[self.codes]


def flags(mask: Any) -> Any:
    return np.array(mask.fill_null(False), bool)


def matches(texts: Any, pattern: str) -> Any:
    return flags(pc.match_substring_regex(texts, f"^(?i:{pattern})$"))


def _cleaned(texts: Any, escaped: bool) -> Any:
    texts = pc.utf8_trim(texts, SPACES)
    if escaped and pc.any(pc.starts_with(texts, "'")).as_py():
        texts = pc.replace_substring_regex(texts, f"^'({FORMULA})", r"\1")
    if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
        texts = pa.array([text and unicodedata.normalize("NFC", text) for text in texts.to_pylist()], pa.string())
    return pc.if_else(pc.equal(texts, ""), None, texts)


def cells_of(array: Any, escaped: bool = False) -> Cells:
    """From an Arrow array. With `escaped`, the writer's apostrophes are taken off."""
    coded = array if pa.types.is_dictionary(array.type) else array.dictionary_encode()
    values = coded.dictionary
    if pa.types.is_floating(values.type):
        values = pc.if_else(pc.is_nan(values), None, values)
    elif pa.types.is_decimal(values.type):
        values = values.cast(pa.string()).cast(pa.float64())
    elif not (pa.types.is_integer(values.type) or pa.types.is_temporal(values.type)):
        values = _cleaned(values.cast(pa.string()), escaped)
    codes = coded.indices.cast(pa.int32()).fill_null(len(values)).to_numpy().astype(np.min_scalar_type(len(values)))
    return Cells(pa.chunked_array([values, pa.nulls(1, values.type)]), codes, np.zeros(len(values) + 1, bool))


def text_of(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if cell is None or pd.isna(cell) is True:
        return ""
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell)


def mixed_cells(cells: Sequence[Any], escaped: bool = False) -> Cells:
    """From Python objects, of which some may be texts and others numbers or dates."""
    try:
        return cells_of(pa.array(cells, pa.string(), from_pandas=True), escaped)
    except (pa.ArrowTypeError, pa.ArrowInvalid):
        values = _cleaned(pa.array([text_of(cell) for cell in cells], pa.string()), escaped)
    return Cells(pa.chunked_array([values]), np.arange(len(cells)), np.array([not isinstance(c, str) for c in cells]))


def joined(pieces: Sequence[Cells]) -> Cells:
    if not pieces:
        return mixed_cells([])
    starts = np.cumsum([0, *(len(piece.values) for piece in pieces)]).tolist()
    size = np.min_scalar_type(starts[-1])
    return Cells(
        pa.chunked_array([chunk for piece in pieces for chunk in piece.values.chunks]),
        np.concatenate([piece.codes.astype(size) + start for piece, start in zip(pieces, starts, strict=False)]),
        np.concatenate([piece.typed for piece in pieces]),
    )
