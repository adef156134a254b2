"""What registers and generator lists share: a top-level key whose tables become entries of `units`."""

import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import pandas as pd

from desim.files.register.kinds import Kinds
from desim.files.register.sheet import Sheet
from desim.files.tables import Table, TableOptions, read_table
from desim.files.tables.table import header_key
from desim.model import names
from desim.model.faults import Fault, Key, Source, refuse
from desim.model.names import keys_of
from desim.model.parameters import Expansion, references
from desim.model.register import UnitTable
from desim.model.spec import collecting, raise_any

_SUMS = ("total", "totals", "subtotal", "grandtotal", "sum")
Keys = TypeVar("Keys", bound=UnitTable)


class Listing(ABC):
    """Reads the tables of one scenario, whose plain `data` has its own components written in."""

    KEY: ClassVar[str]
    TITLE: ClassVar[str]  # of the table, and of a row, in messages
    ROW: ClassVar[str]
    LIVE: ClassVar[tuple[str, ...]]  # keys whose references go into the units as they are

    def __init__(self, data: dict[str, Any], source: Source, folder: Path = Path()) -> None:
        self.data, self.source, self.folder = data, source, folder
        self.parameters = keys_of(data.get("parameters"))
        self.kinds = Kinds(keys_of(data.get("components")), self.parameters)
        self.units = keys_of(data.get("units"))
        self.faults: list[Fault] = []
        self._settled = set[str]()  # parameters whose values went into the reading

    def expand(self, written: Any, frame: pd.DataFrame | None = None) -> None:
        """Add the rows to `units`. Raises if a table cannot be read at all; the faults of rows go to `faults`."""
        several, faults = isinstance(written, list), list[Fault]()
        for index, entry in enumerate(written if several else [written]):
            key: Key = (self.KEY, index) if several else (self.KEY,)
            with collecting(faults):
                self._add(entry, key, frame)
        raise_any(faults and [*faults, *self.faults])
        if isinstance(self.data.get("units") or {}, Mapping):
            self.data["units"] = self.units
        self._settle_parameters()

    @abstractmethod
    def blame(self, fault: Fault) -> Fault:
        """Move a fault in a value that all rows share to where it stands in the scenario file."""

    @abstractmethod
    def _add(self, entry: Any, key: Key, frame: pd.DataFrame | None) -> None: ...

    def _keys(self, entry: Any, model: type[Keys]) -> Keys:
        keys = dict(entry) if isinstance(entry, Mapping) else {"file": entry}
        live = {key: keys.pop(key) for key in self.LIVE if key in keys}
        expand = Expansion(self.parameters)
        self._settled.update(references(keys))
        expanded = expand(keys) | live
        return expand.validate(keys, lambda: model.read(expanded))

    def _table(
        self, keys: UnitTable, frame: pd.DataFrame | None, expected: Collection[str], dates: str | None = None
    ) -> Table:
        spelling = f"'{{name}}: {{value}}' in the {self.TITLE}"
        options = TableOptions(keys.decimal, dates, keys.encoding, keys.sheet, spelling)
        if frame is not None:
            return Table.from_frame(frame, options)
        path = self.folder / os.path.expanduser(keys.file)  # noqa: PTH111 - Path's own raises on unknown users
        if not os.path.exists(path):  # noqa: PTH110 - Path's own raises on overlong names
            raise refuse(f"there is no file {str(path)[:300]!r}", "Paths count from the scenario's folder.", "file")
        return read_table(path, [*keys.columns.values(), *expected], options)

    def _claim(self, name: str | None, sheet: Sheet, row: int) -> str:
        """The row's name, which from now on leads back to the row."""
        if name is None:
            raise refuse(f"the {self.ROW} has no name", "Give it one, or delete the row.")
        if header_key(names.name(name)) in _SUMS:
            raise refuse(f"{name!r} looks like a row of sums", f"Delete the row, or rename the {self.ROW}.")
        places, origin, line = self.source.places, sheet.table.origin, int(sheet.table.lines[row])
        if (first := places.get(("units", name))) is not None:
            where = f"{first[0]}, line {first[1]}" if first[1] else first[0]
            raise refuse(f"the name {name!r} is repeated (first in {where})", "Rename one, or delete one.")
        place = ", ".join(filter(None, [origin.file, f"row {line}"]))
        places["units", name] = (str(origin.file), line) if origin.word == "line" else (place, None)
        return name

    def _settle_parameters(self) -> None:
        """A parameter that steered the reading is no longer a knob: setting it later would not read the table again."""
        if not self._settled:
            return
        if self._settled & set(references(self.data.get("start"))):
            self.data["start"] = Expansion(self.parameters)(self.data["start"])
        spent = self._settled - set(references(self.data))
        self.data["parameters"] = {name: value for name, value in self.parameters.items() if name not in spent}
