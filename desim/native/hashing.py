"""The n-th number of a stream is a hash of its key and n: the SplitMix64 generator of Steele, Lea and Flood, 2014."""

from typing import Any

import numpy as np

from desim.native.functions import inlined
from desim.native.tables import Bits

_U: Any = np.uint64


@inlined
def nth(key: Bits, n: int) -> Bits:
    x = key + _U(n + 1) * _U(0x9E3779B97F4A7C15)
    x = (x ^ (x >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> _U(27))) * _U(0x94D049BB133111EB)
    bits: int = x ^ (x >> _U(31))
    return bits


@inlined
def uniform(key: Bits, n: int) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(nth(key, n) >> _U(12))) + 0.5) * 2.0**-52
