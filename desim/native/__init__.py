"""Compiling with numba: flat tables behind one pointer, typed functions, and a cache on disk."""

from desim.native.compiler import compiled, entry, inlined, is_cached
from desim.native.tables import Big, Bits, Record, Rows, Tables

__all__ = ["Big", "Bits", "Record", "Rows", "Tables", "compiled", "entry", "inlined", "is_cached"]
