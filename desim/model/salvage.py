"""Every fault of a scenario at once.

Checks between parts need each part to be valid. So a faulty part gives way to a harmless stand-in, and the rest is
read again. What then comes out is only ever searched for faults, and never run.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from desim.model import limits
from desim.model.faults import Fault, Key
from desim.model.names import keys_of
from desim.model.spec import collecting

PASSES = 6
_BLANK = "(stand-in)"
_STATE = {"status": "failed"}  # needs neither a capacity nor an inspection interval
_COMPONENT = {"states": {_BLANK: _STATE}}

# The first path that leads to a fault applies; * is any name.
_STAND_INS: dict[str, Any] = {
    "horizon": f"{limits.HOURS} h",
    **dict.fromkeys(["warmup", "discount_rate", "seed", "mttff_budget"], 0),
    **dict.fromkeys(["replications", "mttff_replications"], 1),
    "components.*.capacity": 0,
    "components.*.states.*": _STATE,
    "components.*.transitions": [],
    "components.*.processes.*.states.*": _STATE,
    "components.*.processes.*.transitions": [],
    "components.*.inspections.*": {},
    "components.*.maintenance.*": {},
    "components.*.repairs.*": {},
    "components.*": _COMPONENT,
    "units.*.initial": {},
    "units.*.with": {},
    "units.*": {"component": _BLANK},
    "crews.*": {},
    "spares.*": {"stock": 0},
    "outage_groups": {},
    "common_causes": {},
    "stations": {},
    "system": None,
}


def _within(key: Key, part: Key) -> bool:
    return key[: len(part)] == part


def _stand_in(key: Key) -> tuple[Key, Any] | None:
    for path, value in _STAND_INS.items():
        steps = path.split(".")
        if len(key) >= len(steps) and all(step in ("*", part) for step, part in zip(steps, key, strict=False)):
            return key[: len(steps)], value
    return None


def _put(data: Any, key: Key, value: Any) -> None:
    for part in key[:-1]:
        data = data.get(part) if isinstance(data, dict) else None
    if isinstance(data, dict):
        data[key[-1]] = value


def _unknowable(part: Key, data: dict[str, Any]) -> Iterable[Key]:
    """What cannot be judged once this part is gone."""
    match part:
        case ("components", name):
            for unit, keys in keys_of(data.get("units")).items():
                if str(component := keys_of(keys).get("component")) == name or str(component).startswith("$"):
                    yield from (("units", unit, "with"), ("units", unit, "initial"))
            yield from (("outage_groups",), ("common_causes",))
        case ("components", name, "processes", process, "states", _):
            yield "components", name, "processes", process
        case ("units", _, "with"):
            yield "system", "demand"
        case ("units", _):
            yield from (("system",), ("outage_groups",), ("common_causes",), ("stations",))


def all_faults(data: dict[str, Any], first: Sequence[Fault], read: Callable[[Any], object]) -> list[Fault]:
    """The `first` faults of plain data, and those that they hid. This spoils `data`."""
    found, latest, gone, muted = list(first), list(first), set[Key](), set[Key]()
    data["components"] = {**keys_of(data.get("components")), _BLANK: _COMPONENT}
    for _ in range(PASSES):
        parts = {pair[0]: pair[1] for fault in latest if (pair := _stand_in(fault.key)) and pair[0] not in gone}
        if not parts or len(found) > limits.FAULTS:
            break
        for part, value in parts.items():
            muted.update([part, *_unknowable(part, data)])
            _put(data, part, value)
        gone.update(parts)
        latest = []
        with collecting(latest):
            read(data)
        said = {(fault.key, fault.cause) for fault in found}
        new = (fault for fault in latest if (fault.key, fault.cause) not in said)
        found += (fault for fault in new if not any(_within(fault.key, part) for part in muted))
    return found
