"""Compiling with numba: flat tables behind one pointer, typed functions, and machine code cached on disk."""

from desim.native.functions import call, compiled, inlined, least, prefetch
from desim.native.library import Library
from desim.native.tables import Big, Bits, Record, Rows, Tables, copied

__all__ = [
    "Big",
    "Bits",
    "Library",
    "Record",
    "Rows",
    "Tables",
    "call",
    "compiled",
    "copied",
    "inlined",
    "least",
    "prefetch",
]
