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

from desim.native.functions import Compiled, Special, prefetch
from desim.native.tables import CACHE_LINE, Rows, Tables, dtype_of

# Nothing allocates, so reference counting is off; division follows IEEE 754 and raises nothing.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True}


class _RowsType(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Rows({item})")


class _TablesType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(name)


@cache
def numba_type(kind: Any) -> Any:
    """The compiled type of an annotation. As an argument, an `int` has 64 bits."""
    if get_origin(kind) is Rows:
        return _RowsType(numba.from_dtype(dtype_of(kind)))
    if isinstance(kind, type) and issubclass(kind, Tables):
        name = f"{kind.__module__}.{kind.__name__}"
        return _TablesType(name, {key: numba_type(field) for key, field in kind.fields.items()})
    return types.int64 if kind is int else numba.from_dtype(dtype_of(kind))


register_model(_RowsType)(models.OpaqueModel)
register_model(_TablesType)(models.OpaqueModel)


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


def skip_machine_code() -> None:
    """numba would make machine code for each function on the way, which nobody here will run."""
    library = codegen.JITCodeLibrary
    library._optimize_functions = library._optimize_final_module = lambda *_: None
    library._finalize_final_module = lambda self: setattr(self, "_finalized", True)
    CPUContext.get_executable = _linked


def _linked(context: Any, library: Any, *_: Any) -> Any:
    library._ensure_finalized()  # which links in all that it calls
    return [].copy  # numba needs some distinct built-in function as a key
