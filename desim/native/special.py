"""scipy's special functions, callable from compiled code that is cached on disk."""

import ctypes
from collections.abc import Callable
from typing import Any

import llvmlite.binding
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import get_cython_function_address, intrinsic
from scipy.special import cython_special

_capsule_name: Any = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))


def _link(name: str, arguments: int) -> Callable[..., float]:
    """Linked by name, since an address would not survive in the cache."""
    wanted = f"double ({'double, ' * arguments}int __pyx_skip_dispatch)".encode()
    (symbol,) = (
        key
        for key, capsule in cython_special.__pyx_capi__.items()
        if key.removeprefix("__pyx_fuse_").lstrip("0123456789_") == name and _capsule_name(capsule) == wanted
    )
    llvmlite.binding.add_symbol(f"desim_{name}", get_cython_function_address(cython_special.__name__, symbol))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * arguments + [ir.IntType(32)])
        function = cgutils.get_or_insert_function(builder.module, kind, f"desim_{name}")
        return builder.call(function, [*args, ir.IntType(32)(0)])

    typed = types.float64(*[types.float64] * arguments), generate
    linked: Callable[..., float] = intrinsic((lambda _, x: typed) if arguments == 1 else (lambda _, a, x: typed))
    return linked


ndtri = _link("ndtri", 1)
ndtri_exp = _link("ndtri_exp", 1)
log_ndtr = _link("log_ndtr", 1)
gammaincc = _link("gammaincc", 2)
gammainccinv = _link("gammainccinv", 2)
