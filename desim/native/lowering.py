"""Teaches numba desim's tables and functions. Only the process that builds a library imports this."""

import operator
from functools import cache
from typing import Any, get_origin

import numba
from llvmlite import ir
from numba.core import cgutils, codegen, imputils, types
from numba.core.cpu import CPUContext
from numba.core.typing import templates
from numba.extending import intrinsic, models, register_model

from desim.native.functions import Compiled, Special, call, least, prefetch
from desim.native.tables import CACHE_LINE, Rows, Tables, dtype_of

# Nothing allocates, so reference counting is off; division follows IEEE 754 and raises nothing.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}


class _RowsType(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Rows({item})")


class _RecordType(types.Record):  # type: ignore[misc]
    """numba's record, whose fields are read and written by `_read` and `_write`."""


class _TablesType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(name)


@cache
def numba_type(kind: Any) -> Any:
    """The compiled type of an annotation. As an argument, an `int` has 64 bits."""
    if get_origin(kind) is Rows:
        return _RowsType(_item_type(dtype_of(kind)))
    if isinstance(kind, type) and issubclass(kind, Tables):
        name = f"{kind.__module__}.{kind.__name__}"
        return _TablesType(name, {key: numba_type(field) for key, field in kind.fields.items()})
    return types.int64 if kind is int else _item_type(dtype_of(kind))


def _item_type(dtype: Any) -> Any:
    item = numba.from_dtype(dtype)
    if dtype.names is None:
        return item
    return _RecordType([(name, field._asdict()) for name, field in item.fields.items()], item.size, item.aligned)


register_model(_RowsType)(models.OpaqueModel)
register_model(_TablesType)(models.OpaqueModel)
register_model(_RecordType)(models.RecordModel)


def _set_apart(builder: Any, access: Any, column: str) -> Any:
    """Tell LLVM that columns never overlap. Otherwise it reads every field afresh after each write to any other."""
    node, zero = builder.module.add_metadata, ir.IntType(64)(0)
    kind = node([column, node(["desim"]), zero])
    access.set_metadata("tbaa", node([kind, kind, zero]))
    return access


def _read(context: Any, builder: Any, kind: Any, pointer: Any, column: str) -> Any:
    return context.data_model_manager[kind].from_data(builder, _set_apart(builder, builder.load(pointer), column))


def _write(context: Any, builder: Any, kind: Any, pointer: Any, column: str, value: Any) -> None:
    _set_apart(builder, builder.store(context.data_model_manager[kind].as_data(builder, value), pointer), column)


def _field(context: Any, builder: Any, record: _RecordType, row: Any, name: str) -> tuple[Any, Any, str]:
    kind = record.typeof(name)
    pointer = cgutils.get_record_member(builder, row, record.offset(name), context.get_data_type(kind))
    return kind, pointer, f"{name} of {' '.join(record.fields)}"


@imputils.lower_getattr_generic(_RecordType)  # type: ignore[untyped-decorator]
def _get_field(context: Any, builder: Any, record: _RecordType, row: Any, name: str) -> Any:
    return _read(context, builder, *_field(context, builder, record, row, name))


@imputils.lower_setattr_generic(_RecordType)  # type: ignore[untyped-decorator]
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    kind, pointer, column = _field(context, builder, signature.args[0], args[0], name)
    _write(context, builder, kind, pointer, column, context.cast(builder, args[1], signature.args[1], kind))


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
    item, pointer = signature.return_type, _item_pointer(context, builder, signature, args)
    return pointer if isinstance(item, _RecordType) else _read(context, builder, item, pointer, str(item))


@imputils.lower_builtin(operator.setitem, _RowsType, types.int64, types.Any)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    item, pointer = signature.args[2], _item_pointer(context, builder, signature, args)
    if isinstance(item, _RecordType):
        cgutils.raw_memcpy(builder, pointer, args[2], ir.IntType(64)(1), item.size)
    else:
        _write(context, builder, item, pointer, str(item), args[2])
    return context.get_dummy_value()


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_: Any, rows: Any, start: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.bitcast(_item_pointer(context, builder, signature, args), cgutils.voidptr_t)
        size = builder.mul(args[2], args[2].type(context.get_abi_sizeof(context.get_data_type(rows.item))))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        line = size.type(CACHE_LINE)
        with cgutils.for_range_slice(builder, size.type(0), builder.add(size, size.type(CACHE_LINE // 2)), line) as (
            at,
            _,
        ):
            builder.call(fetch, [builder.gep(first, [at]), *map(cgutils.int32_t, (0, 3, 1))])
        return context.get_dummy_value()

    return types.none(rows, types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def _least(_: Any, first: Any, second: Any, other_first: Any, other_second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide, pairs = ir.IntType(128), (args[:2], args[2:])
        joined = [builder.or_(builder.shl(builder.zext(a, wide), wide(64)), builder.zext(b, wide)) for a, b in pairs]
        less = builder.icmp_unsigned("<", *joined)
        chosen = [builder.select(less, own, other) for own, other in zip(*pairs, strict=True)]
        for choice in chosen:
            choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return context.make_tuple(builder, signature.return_type, chosen)

    return types.UniTuple(types.int64, 2)(*[types.int64] * 4), generate


@intrinsic  # type: ignore[untyped-decorator]
def _call(_: Any, address: Any, first: Any, second: Any, third: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [ir.IntType(64)] * 3)
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return types.int64(*[types.int64] * 4), generate


def signature_of(function: Compiled) -> tuple[Any, ...]:
    return tuple(map(numba_type, function.takes))


@cache
def dispatcher_of(function: Compiled) -> Any:
    dispatcher = numba.njit(forceinline=function.inline, **_OPTIONS)(function.source)
    template = dispatcher.get_call_template
    # Left alone, numba compiles another copy for each width of integer and each constant argument.
    dispatcher.get_call_template = lambda *_: template(signature_of(function), {})
    return dispatcher


@cache
def _intrinsic_of(special: Special) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * special.arguments + [ir.IntType(32)])
        function = cgutils.get_or_insert_function(builder.module, kind, f"desim_{special.name}")
        function.attributes.add("readnone")  # it touches none of our tables
        return builder.call(function, [*args, ir.IntType(32)(0)])

    typed = types.float64(*[types.float64] * special.arguments), generate
    return intrinsic((lambda _, x: typed) if special.arguments == 1 else (lambda _, a, x: typed))


def bind(function: Compiled) -> None:
    """Put what numba understands in the place of the marked functions, in every module that this one reaches."""
    pending = [function]
    while pending:
        names = pending.pop().source.__globals__
        for name, value in list(names.items()):
            if isinstance(value, Compiled):
                names[name] = dispatcher_of(value)
                pending.append(value)
            elif isinstance(value, Special):
                names[name] = _intrinsic_of(value)
            elif value is prefetch:
                names[name] = _prefetch
            elif value is least:
                names[name] = _least
            elif value is call:
                names[name] = _call


def skip_machine_code() -> None:
    """numba would make machine code for each function on the way, which nobody here will run."""
    library = codegen.JITCodeLibrary
    library._optimize_functions = library._optimize_final_module = lambda *_: None
    library._finalize_final_module = lambda self: setattr(self, "_finalized", True)
    CPUContext.get_executable = _linked


def _linked(context: Any, library: Any, *_: Any) -> Any:
    library._ensure_finalized()  # which links in all that it calls
    return [].copy  # numba needs some distinct built-in function as a key
