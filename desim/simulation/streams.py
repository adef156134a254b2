"""Random numbers keyed by seed, replication, the name of a unit or pool, and purpose.

The n-th number of a stream is a hash of its key and n, so no stream depends on what the others have drawn.
"""

import hashlib
from functools import lru_cache

from desim.native import Bits, inlined
from desim.native.hashing import nth as nth
from desim.native.hashing import uniform as uniform

JOB_PURPOSES = ("schedule", "travel", "takes", "finds", "then", "result")
SCHEDULE, TRAVEL, TAKES, FINDS, THEN, RESULT = range(len(JOB_PURPOSES))
EXIT_PURPOSES = ("after", "to")
AFTER, TO = range(len(EXIT_PURPOSES))


@lru_cache(maxsize=1 << 16)
def hashed(*words: str) -> int:
    return int.from_bytes(hashlib.blake2b("\0".join(words).encode(), digest_size=8).digest(), "little")


@inlined
def stream_key(seed: Bits, replication: int, name: Bits, purpose: Bits) -> Bits:
    return nth(nth(nth(nth(seed, 0), replication) ^ name, 0) ^ purpose, 0)
