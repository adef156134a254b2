"""From a scenario's stations to their tables."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from desim.model.quantities import YEAR
from desim.model.rules import NONE
from desim.results.layout import Layout
from desim.results.overload import tables
from desim.results.overload.periodic import Duty
from desim.results.overload.tables import MARK_HEAD

MOST_CELLS = 4_000_000  # of marks, beyond which they stand further apart
MOST_YEARS = 1000  # of a growing load; later ones go step by step
AS_WRITTEN = ("oil_rise", "loss_ratio", "oil_exponent", "winding_exponent", "time_constant", "life_a", "life_b")


def _regimes(duty: Duty) -> list[dict[str, float]]:
    """Those that may last long: all in service, and one out once the neighbours have helped."""
    moved = duty.station.transfer.load if duty.station.transfer else 0.0
    left = dict.fromkeys(duty.total - rating for rating in duty.ratings.values() if duty.firm)
    return [{"rating": duty.total}, *({"rating": rating, "moved": moved} for rating in left)]


def _bank(duty: Duty, horizon: float, room: float) -> dict[str, Any]:
    station, thermal, transfer = duty.station, duty.station.thermal, duty.station.transfer
    years, regimes = min(math.ceil(horizon / YEAR), MOST_YEARS) if station.load.growth else 1, len(_regimes(duty))
    stride = min(math.ceil(years * regimes * duty.steps * (MARK_HEAD + len(station.limits)) / room), duty.steps)
    return {name: getattr(thermal, name) for name in AS_WRITTEN} | {
        "gradient": thermal.hot_spot_factor * thermal.winding_rise,
        "transformers": len(duty.ratings),
        "limits": len(station.limits),
        "steps": duty.steps,
        "step": duty.step,
        "growth": station.load.growth,
        "power_factor": station.power_factor,
        "cap": station.cap or math.inf,
        "price": station.cost,
        "blackout_price": station.blackout_price,
        "transfer": transfer.load if transfer else 0.0,
        "delay": transfer.after if transfer else math.inf,
        "regimes": regimes,
        "years": years,
        "stride": stride,
        "marks": math.ceil(duty.steps / stride) + 1,
    }


def tables_of(layout: Layout, duties: Mapping[str, Duty], networked: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that change along a history, and those that all histories share."""
    every = list(duties.values())
    banks: Any = tables.Bank.table(_bank(duty, layout.scenario.horizon, MOST_CELLS / len(every)) for duty in every)
    banks["column"] = [layout.columns[name] for name in duties]
    cells = banks["years"] * banks["regimes"] * banks["marks"] * (MARK_HEAD + banks["limits"])
    sizes = {start: banks[f"{start}s"] for start in ("transformer", "limit", "regime")}
    for start, size in (sizes | {"profile": banks["steps"], "cycles": cells}).items():
        banks[start] = np.cumsum(size) - size
    bank_of = np.full(layout.fleet.size, NONE, "i4")
    for number, duty in enumerate(every):
        bank_of[list(duty.ratings)] = number
    changing = {
        "setup": tables.Setup.table([{"stations": len(every), "networked": networked}]),
        "bank": banks,
        "transformer": tables.Transformer.table(
            {"unit": unit, "rating": rating} for duty in every for unit, rating in duty.ratings.items()
        ),
        "limit": tables.Limit.table({"level": level} for duty in every for level in duty.station.limits),
    }
    return changing, {
        "bank_of": bank_of,
        "regime": tables.Regime.table(regime for duty in every for regime in _regimes(duty)),
        "load": np.concatenate([duty.load for duty in every]),
        "ambient": np.concatenate([duty.ambient for duty in every]),
        "mark": np.zeros(cells.sum()),
    }
