"""Random numbers keyed by seed, replication, the name of a unit or pool, and purpose.

The n-th number of a stream is a hash of its key and n (the SplitMix64 generator of Steele, Lea and Flood, 2014),
so no stream depends on what the others have drawn.
"""

import hashlib
from functools import lru_cache
from typing import Any

import numpy as np

from desim.native import Bits, inlined

_U: Any = np.uint64

JOB_PURPOSES = ("schedule", "travel", "takes", "finds", "then", "result")
SCHEDULE, TRAVEL, TAKES, FINDS, THEN, RESULT = range(len(JOB_PURPOSES))
EXIT_PURPOSES = ("after", "to")
AFTER, TO = range(len(EXIT_PURPOSES))


@lru_cache(maxsize=1 << 16)
def hashed(*words: str) -> int:
    return int.from_bytes(hashlib.blake2b("\0".join(words).encode(), digest_size=8).digest(), "little")


@inlined
def nth(key: Bits, n: int) -> Bits:
    x = key + _U(n + 1) * _U(0x9E3779B97F4A7C15)
    x = (x ^ (x >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> _U(27))) * _U(0x94D049BB133111EB)
    bits: int = x ^ (x >> _U(31))
    return bits


@inlined
def stream_key(seed: Bits, replication: int, name: Bits, purpose: Bits) -> Bits:
    return nth(nth(nth(nth(seed, 0), replication) ^ name, 0) ^ purpose, 0)


@inlined
def uniform(key: Bits, n: int) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(nth(key, n) >> _U(12))) + 0.5) * 2.0**-52
