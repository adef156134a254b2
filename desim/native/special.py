"""scipy's special functions, for compiled code."""

import ctypes
from collections.abc import Callable
from typing import Any, cast

from desim.native.functions import Special

SPECIALS: list[Special] = []


def _special(name: str, arguments: int) -> Callable[..., float]:
    SPECIALS.append(Special(name, arguments))
    return cast(Callable[..., float], SPECIALS[-1])


ndtri = _special("ndtri", 1)
ndtri_exp = _special("ndtri_exp", 1)
log_ndtr = _special("log_ndtr", 1)
gammaincc = _special("gammaincc", 2)
gammainccinv = _special("gammainccinv", 2)


def _address(special: Special) -> int:
    """Of the variant for doubles in scipy's Cython interface, whose last argument is a flag of Cython's."""
    from scipy.special import cython_special

    api: Any = ctypes.pythonapi
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", api))
    wanted = f"double ({'double, ' * special.arguments}int __pyx_skip_dispatch)".encode()
    (capsule,) = (
        capsule
        for key, capsule in cython_special.__pyx_capi__.items()
        if key.removeprefix("__pyx_fuse_").lstrip("0123456789_") == special.name and name_of(capsule) == wanted
    )
    return int(pointer_of(capsule, wanted))


def link() -> None:
    """By name, since an address would not survive in the cache."""
    import llvmlite.binding as llvm

    for special in SPECIALS:
        llvm.add_symbol(f"desim_{special.name}", _address(special))
