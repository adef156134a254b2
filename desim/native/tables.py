"""Named tables that compiled code reaches through a single pointer.

Handing numba a tuple of arrays copies and reference-counts every one at every call. Here a call passes one
address, and `world.unit[3].state` compiles to two loads. Indices are not checked.
"""

import ctypes
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Protocol, Self, TypeVar, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
CACHE_LINE = 64
Big = Annotated[int, "i8"]
Bits = Annotated[int, "u8"]
_SCALARS: dict[Any, str] = {int: "i4", float: "f8", bool: "?", Big: "i8", Bits: "u8"}


class Rows(Protocol[T]):
    """A table of records or numbers."""

    def __getitem__(self, index: int) -> T: ...

    def __setitem__(self, index: int, value: T) -> None: ...


class Record:
    """Declares a row by its annotations. An `int` field has 32 bits."""

    dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        fields = [(name, _SCALARS[kind]) for name, kind in cls.__annotations__.items()]
        cls.dtype = np.dtype(sorted(fields, key=lambda field: -np.dtype(field[1]).itemsize), align=True)

    @classmethod
    def table(cls, rows: Iterable[Mapping[str, Any]] | int) -> NDArray[np.void]:
        """So many rows of zeros, or a row for each mapping, with zeros for the fields left out."""
        if isinstance(rows, int):
            return np.zeros(rows, cls.dtype)
        rows = list(rows)
        table = np.zeros(len(rows), cls.dtype)
        for name in {name for row in rows for name in row}:
            table[name] = np.array([row.get(name, 0) for row in rows], table[name].dtype)
        return table


class Tables:
    """Declares tables by its annotations: `Rows[...]`, one `Record`, or other `Tables`.

    Python reads them as `tables["name"]`, and compiled code as attributes. Arrays are shared, not copied.
    """

    fields: ClassVar[dict[str, Any]]
    address: int

    def __init_subclass__(cls) -> None:
        cls.fields = dict(cls.__annotations__)

    def __init__(self, **parts: Any) -> None:
        self._parts: dict[str, Any] = {}
        self._kept: list[Tables] = []
        for name, kind in self.fields.items():
            part = parts.pop(name)
            self._parts[name] = part if isinstance(part, Tables) else np.ascontiguousarray(part, dtype_of(kind))
        assert not parts
        addresses = [part.address if isinstance(part, Tables) else part.ctypes.data for part in self._parts.values()]
        self._addresses = np.array(addresses, np.uintp)
        self.address = self._addresses.ctypes.data
        self._as_parameter_ = ctypes.c_void_p(self.address)

    def __getitem__(self, name: str) -> Any:
        return self._parts[name]

    def twin(self) -> Self:
        """The same arrays under another owner, so that what this one keeps need not keep it in turn."""
        return type(self)(**self._parts)

    def keep(self, other: "Tables") -> int:
        """The address of other tables, which then live as long as these."""
        self._kept.append(other)
        return other.address


def dtype_of(kind: Any) -> Any:
    item = get_args(kind)[0] if get_origin(kind) is Rows else kind
    return np.dtype(_SCALARS[item]) if item in _SCALARS else item.dtype


def copied(tables: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """Copies in one block of memory, which numpy backs with huge pages if it is large."""
    ends = np.cumsum([0, *(-(-table.nbytes // CACHE_LINE) * CACHE_LINE for table in tables.values())])
    block = np.empty(ends[-1] + CACHE_LINE, np.uint8)
    block, copies = block[-block.ctypes.data % CACHE_LINE :], {}
    for start, (name, table) in zip(ends.tolist(), tables.items(), strict=False):
        block[start : start + table.nbytes] = table.reshape(-1).view(np.uint8)
        copies[name] = block[start : start + table.nbytes].view(table.dtype).reshape(table.shape)
    return copies
