"""Load profiles that a scenario takes from a table. Their values are written into it, so that it stands alone."""

import os
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from desim.model.faults import Key, refuse
from desim.model.names import keys_of, text
from desim.model.parameters import Expansion

if TYPE_CHECKING:
    from desim.files.tables import Table

TABLE_OPTIONS = ("decimal", "encoding", "sheet")
MOST_STEPS = 400_000


def named_files(data: Any, key: Key) -> Iterator[tuple[Key, dict[str, Any]]]:
    """The mappings that name a file and hold no values yet."""
    if isinstance(data, dict) and "file" in data and "values" not in data and not isinstance(data["file"], Mapping):
        yield key, data
    elif isinstance(data, dict):
        for name, item in data.items():
            yield from named_files(item, (*key, name))


def table_beside(folder: Path, file: str, expected: Collection[str], options: Mapping[str, Any]) -> "Table":
    """The table that a scenario names under `file`, read with the `TABLE_OPTIONS` beside that key."""
    from desim.files.tables import TableOptions, read_table

    path = folder / os.path.expanduser(file)  # noqa: PTH111 - Path's own raises on unknown users
    return read_table(path, expected, TableOptions(**options, spelling="'{name}: {value}' beside 'file'"))


def inline(profile: dict[str, Any], folder: Path, parameters: Any) -> None:
    import numpy as np

    given = Expansion(keys_of(parameters))(profile)
    options = {name: given[name] for name in TABLE_OPTIONS if name in given}
    file = text(given["file"])
    wanted = [text(given["column"])] if "column" in given else []
    table = table_beside(folder, file, wanted, options)
    if not wanted and len(table.columns) != 1:
        raise refuse("the table has several columns", f"Add 'column', one of: {', '.join(table.columns[:20])}.")
    column = table.require(*wanted or table.columns)
    if not 0 < len(table) <= MOST_STEPS:
        raise refuse(f"{Path(file).name} has {len(table):,} rows", f"Give from 1 to {MOST_STEPS:,}.", "file")
    values = table.numbers(column)
    table.check(np.isnan(values), lambda _: f"{column!r} is blank", "Fill it in: a profile has no gaps.")
    for name in options:
        del profile[name]
    # What was read is written out, so a parameter can no longer choose another table.
    profile.update(file=Path(file).name, column=column, values=" ".join(map(repr, values.tolist())))
