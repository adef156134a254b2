"""What a run has added up so far, as plain data and arrays, and back.

Objects are walked attribute by attribute, so a new accumulator is kept without being listed here.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from desim.results.layout import Layout
from desim.results.metrics import Metric

FIXED = (Layout, Metric, slice, range, frozenset)  # like the model, these follow from the scenario alone


def _is_fixed(value: Any) -> bool:
    return isinstance(value, FIXED) or type(value).__module__.startswith("desim.model.")


def _are_pieces(items: list[Any]) -> bool:
    """Whether they join into one array. A long run has a piece from each batch."""
    arrays = all(isinstance(item, np.ndarray) and item.ndim for item in items)
    return arrays and len({(item.dtype, item.shape[1:]) for item in items}) == 1


def state_of(root: Any) -> tuple[Any, list[Any]]:
    """A tree for JSON, and the arrays that it refers to by number."""
    arrays: list[Any] = []
    seen: set[int] = set()

    def stored(array: Any) -> int:
        arrays.append(array)
        return len(arrays) - 1

    def tree(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return {"array" if isinstance(value, np.ndarray) else "number": stored(value)}
        if value is None or isinstance(value, int | float | str):
            return value
        if _is_fixed(value) or id(value) in seen or (type(value) is list and value and all(map(_is_fixed, value))):
            return {"fixed": None}
        if type(value) is list and _are_pieces(value):
            return {"pieces": [stored(np.concatenate(value)), stored(np.cumsum([len(piece) for piece in value]))]}
        if type(value) in (list, tuple):
            return {type(value).__name__: [tree(item) for item in value]}
        if type(value) is dict:
            return {"dict": [[tree(key), tree(item)] for key, item in value.items()]}
        if type(value).__module__.startswith("desim.") and hasattr(value, "__dict__"):
            seen.add(id(value))
            return {"object": {name: tree(item) for name, item in vars(value).items()}}
        raise TypeError(f"a checkpoint cannot hold a {type(value).__name__}; if it never changes, add it to FIXED")

    return tree(root), arrays


def restored(fresh: Any, tree: Any, arrays: Sequence[Any]) -> Any:
    """`fresh` with the state put back. Objects and arrays change in place, because others may share them."""
    match tree:
        case {"fixed": _}:
            return fresh
        case {"number": number}:
            return arrays[number][()]
        case {"array": number}:
            array = arrays[number]
            if not (isinstance(fresh, np.ndarray) and (fresh.shape, fresh.dtype) == (array.shape, array.dtype)):
                return array
            fresh[...] = array
            return fresh
        case {"pieces": [whole, ends]}:
            return np.split(arrays[whole], arrays[ends][:-1])
        case {"list": items} | {"tuple": items}:
            own = dict(enumerate(fresh or ()))
            values = [restored(own.get(place), item, arrays) for place, item in enumerate(items)]
            return values if "list" in tree else tuple(values)
        case {"dict": pairs}:
            keyed = ((restored(None, key, arrays), item) for key, item in pairs)
            return {key: restored((fresh or {}).get(key), item, arrays) for key, item in keyed}
        case {"object": parts}:
            vars(fresh).update({name: restored(vars(fresh).get(name), item, arrays) for name, item in parts.items()})
            return fresh
    return tree
