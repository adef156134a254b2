"""Named tables that compiled code reaches through a single pointer.

Handing numba a tuple of arrays copies and reference-counts every one at every call. Here a call passes one
address, and `world.unit[3].state` compiles to two loads. Indices are not checked.
"""

import operator
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, Protocol, TypeVar, get_args, get_origin

import numba
import numpy as np
from llvmlite import ir
from numba.core import imputils, types
from numba.core.typing import templates
from numba.extending import NativeValue, models, register_model, unbox
from numpy.typing import NDArray

T = TypeVar("T")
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
        for name, kind in self.fields.items():
            part = parts.pop(name)
            self._parts[name] = part if isinstance(part, Tables) else np.ascontiguousarray(part, _dtype(kind))
        assert not parts
        addresses = [part.address if isinstance(part, Tables) else part.ctypes.data for part in self._parts.values()]
        self._addresses = np.array(addresses, np.uintp)
        self.address = self._addresses.ctypes.data

    def __getitem__(self, name: str) -> Any:
        return self._parts[name]


def _dtype(kind: Any) -> Any:
    item = get_args(kind)[0] if get_origin(kind) is Rows else kind
    return np.dtype(_SCALARS[item]) if item in _SCALARS else item.dtype


class _RowsType(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Rows({item})")


class _TablesType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        self.layout = str([(key, getattr(kind, "layout", kind.name)) for key, kind in fields.items()])
        super().__init__(name)


@cache
def numba_type(kind: Any) -> Any:
    """The compiled type of an annotation. As an argument, an `int` has 64 bits."""
    if get_origin(kind) is Rows:
        return _RowsType(numba.from_dtype(_dtype(kind)))
    if isinstance(kind, type) and issubclass(kind, Tables):
        name = f"{kind.__module__}.{kind.__name__}"
        return _TablesType(name, {key: numba_type(field) for key, field in kind.fields.items()})
    return types.int64 if kind is int else numba.from_dtype(_dtype(kind))


register_model(_RowsType)(models.OpaqueModel)
register_model(_TablesType)(models.OpaqueModel)


@unbox(_TablesType)  # type: ignore[untyped-decorator]
def _unbox(kind: Any, tables: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(tables, "address")
    pointer = call.pyapi.long_as_voidptr(address)
    call.pyapi.decref(address)
    return NativeValue(pointer)


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):  # type: ignore[misc]
    key = _TablesType

    def generic_resolve(self, tables: _TablesType, name: str) -> Any:
        return tables.fields.get(name)


@imputils.lower_getattr_generic(_TablesType)  # type: ignore[untyped-decorator]
def _attribute(context: Any, builder: Any, kind: _TablesType, value: Any, name: str) -> Any:
    addresses = builder.bitcast(value, value.type.as_pointer())
    address = builder.load(builder.gep(addresses, [ir.IntType(64)(list(kind.fields).index(name))]))
    address.set_metadata("invariant.load", builder.module.add_metadata([]))
    return builder.bitcast(address, context.get_value_type(kind.fields[name]))


def _item_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    first = builder.bitcast(args[0], context.get_data_type(signature.args[0].item).as_pointer())
    return builder.gep(first, [args[1]], inbounds=True)


@templates.infer_global(operator.getitem)
class _Get(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, _: Any) -> Any:
        return args[0].item(args[0], types.int64) if isinstance(args[0], _RowsType) else None


@templates.infer_global(operator.setitem)
class _Set(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, _: Any) -> Any:
        return types.none(args[0], types.int64, args[0].item) if isinstance(args[0], _RowsType) else None


@imputils.lower_builtin(operator.getitem, _RowsType, types.int64)  # type: ignore[untyped-decorator]
def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.unpack_value(builder, signature.return_type, _item_pointer(context, builder, signature, args))


@imputils.lower_builtin(operator.setitem, _RowsType, types.int64, types.Any)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    context.pack_value(builder, signature.args[2], args[2], _item_pointer(context, builder, signature, args))
    return context.get_dummy_value()
