"""Stations: transformers that share a load, so that the others heat up while one is out."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, PlainValidator, WithJsonSchema

from desim.model import quantities
from desim.model.demand import LEAST_STEP, Demand, Numbers, demand_of
from desim.model.faults import Fault, refuse, shown, suggest
from desim.model.names import Text, UnitName
from desim.model.network import Listed
from desim.model.quantities import YEAR, Amount, Duration, Positive, spell
from desim.model.spec import FrozenDict, Spec, collecting, listed, raise_any

if TYPE_CHECKING:
    from desim.model.fleet import Fleet
    from desim.model.scenario import Scenario

MOST_STEPS = 1_000_000  # until load and ambient repeat together
MOST_LIMITS = 20
MOST_LOADING, ODD_LOADING = 100, 2  # per unit, with all in service
STEADY_STEP = 24.0  # of a station where nothing varies; any would do


def _between(least: float, most: float) -> PlainValidator:
    def read(value: object) -> float:
        if not least <= (found := quantities.number(value)) <= most:
            raise refuse(f"{shown(value)} is out of range", f"Write a number from {least:g} to {most:g}.")
        return found

    return PlainValidator(read, json_schema_input_type=float)


class Thermal(Spec):
    """Rises are in K at rated load. The insulation lasts exp(life_a + life_b / (hot spot + 273)) hours."""

    oil_rise: Annotated[float, _between(1, 200)] = 55.0
    winding_rise: Annotated[float, _between(0, 200)] = 20.0
    hot_spot_factor: Annotated[float, _between(1, 5)] = 1.1
    loss_ratio: Annotated[float, _between(0.1, 1000)] = 5.5
    oil_exponent: Annotated[float, _between(0.1, 3)] = 0.9
    winding_exponent: Annotated[float, _between(0.1, 3)] = 1.6
    time_constant: Duration = 3.0
    life_a: Annotated[float, _between(-100, 0)] = -30.834
    life_b: Annotated[float, _between(1000, 50_000)] = 16054.0

    def _faults(self) -> Iterator[Fault]:
        if not LEAST_STEP <= self.time_constant <= 1000:
            yield Fault("this is not from a minute to 1000 h", "Check its unit.", ("time_constant",))


class Ambient(Spec):
    """The air's temperature in °C: `values` that repeat, each for a `step`."""

    file: Text | None = None
    column: Text | None = None
    values: Numbers | None = None
    step: Duration | None = None

    def _faults(self) -> Iterator[Fault]:
        if self.values is None and self.file:
            yield Fault("only a scenario file can name a table", "Use desim.load, or give 'values'.", ("file",))
        elif self.values is None:
            yield Fault("there is no temperature", "Write a number of °C, or give 'values' and 'step'.")
        elif abs(extreme := max(self.values, key=abs)) > 90:
            yield Fault(f"{extreme:g} is no temperature of the air", "Give it in °C, from -90 to 90.")
        elif len(self.values) > 1 and self.step is None:
            yield Fault("a profile needs 'step'", "Add it.", ("values",))
        if self.step is not None and self.step < LEAST_STEP:
            yield Fault("the step is under a minute", "Check its unit.", ("step",))


class Transfer(Spec):
    """Neighbours take up to `load` MW, from `after` an outage begins until it ends."""

    load: Amount
    after: Duration


def _ambient(value: object) -> Ambient:
    return Ambient.read(value if isinstance(value, Mapping | Ambient) else {"values": [value]})


def _rating(value: object) -> float | Mapping[str, float]:
    if not isinstance(value, Mapping):
        return quantities.positive(value)
    faults: list[Fault] = []
    ratings = {}
    for name, size in value.items():
        with collecting(faults, name):
            ratings[str(name)] = quantities.positive(size)
    raise_any(faults)
    return FrozenDict(ratings)


def _or_number(part: str) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [{"type": "number"}, {"see": part}]})


class Station(Spec):
    """`rating` is in MVA for each transformer, `limits` in °C, `cap` per unit of rating, and the costs per MWh."""

    transformers: Annotated[tuple[UnitName, ...], Listed]
    rating: Annotated[
        float | Mapping[str, float], PlainValidator(_rating, json_schema_input_type=float | dict[str, float])
    ]
    load: Annotated[Demand, PlainValidator(demand_of), _or_number("Demand")]
    power_factor: Annotated[float, _between(0.1, 1)] = 1.0
    ambient: Annotated[Ambient, PlainValidator(_ambient), _or_number("Ambient")]
    thermal: Thermal = Thermal.model_construct()
    limits: Annotated[
        tuple[Annotated[float, _between(1, 1000)], ...],
        BeforeValidator(listed, json_schema_input_type=float | list[float]),
    ] = (120.0, 140.0)
    cap: Positive | None = None
    cost: Amount = 0.0
    blackout_cost: Amount | None = None
    transfer: Transfer | None = None

    @property
    def blackout_price(self) -> float:
        return self.cost if self.blackout_cost is None else self.blackout_cost

    @property
    def priced(self) -> bool:
        return bool(self.blackout_price or (self.cost and self.cap))

    @property
    def headlines(self) -> list[str]:
        """The metrics that people look at first."""
        by_limit = (
            f"{name}.{limit:g}" for name in ("least_rating", "hours_above", "outages_above") for limit in self.limits
        )
        shed = ["energy_curtailed"] * bool(self.cap)
        return ["hot_spot.all_in", "hot_spot.one_out", *by_limit, "life_consumed", *shed, "cost"]

    def _profiles(self) -> list[tuple[Fraction, int]]:
        """The step and the length of those that vary."""
        both = (self.load.hours, len(self.load.megawatts)), (self.ambient.step or 1.0, len(self.ambient.values or ()))
        return [(Fraction(step).limit_denominator(360_000), size) for step, size in both if size > 1]

    def cycle(self) -> tuple[float, int]:
        """The longest step in which neither load nor ambient changes, and after how many they repeat together."""
        if not (profiles := self._profiles()):
            return STEADY_STEP, 1
        parts = math.lcm(*(step.denominator for step, _ in profiles))
        common = Fraction(math.gcd(*(int(step * parts) for step, _ in profiles)), parts)
        return float(common), math.lcm(*(int(step / common) * size for step, size in profiles))

    def heaviest_year(self, horizon: float) -> int:
        """Counted from 0."""
        return math.ceil(horizon / YEAR) - 1 if self.load.growth > 0 else 0

    def ratings(self, fleet: "Fleet") -> dict[int, float]:
        """By the number of each transformer in the fleet."""
        return {
            unit: self.rating[name] if isinstance(self.rating, Mapping) else self.rating
            for name in self.transformers
            for unit in fleet.units_named(name)
        }

    def _faults(self) -> Iterator[Fault]:
        yield from self._load_faults()
        if isinstance(self.rating, Mapping):
            for name in (name for name in self.rating if name not in self.transformers):
                yield Fault(f"{name!r} is not under 'transformers'", suggest(name, self.transformers), ("rating", name))
            for name in (name for name in self.transformers if name not in self.rating):
                yield Fault(f"{name!r} has no rating", "Add it, in MVA.", ("rating",))
        if len({f"{limit:g}" for limit in self.limits}) < len(self.limits):
            yield Fault("a limit is listed twice", "Keep one.", ("limits",))
        if len(self.limits) > MOST_LIMITS:
            yield Fault(f"there are {len(self.limits)} limits", f"Give {MOST_LIMITS} at most.", ("limits",))
        if self.cap is not None and self.cap > 10:
            yield Fault(f"the cap is {self.cap:g} times the rating", "Give it per unit: 1.3 for 130 %.", ("cap",))

    def _load_faults(self) -> Iterator[Fault]:
        for key in (key for key in ("levels", "unit", "uncertainty") if getattr(self.load, key)):
            yield Fault(f"a station's load cannot have {key!r}", "Give a number of MW or a profile.", ("load", key))
        if not self.load.unit and not self.load.megawatts.any():
            yield Fault("the load is always 0", "Give it in MW.", ("load",))
        if (steps := self.cycle()[1]) > MOST_STEPS:
            lengths = " and ".join(f"{float(step * size):,g} h" for step, size in self._profiles())
            cause = f"profiles of {lengths} repeat only after {steps:,} steps; the limit is {MOST_STEPS:,}"
            yield Fault(cause, "Make the longer profile, and the longer step, a multiple of the shorter.", ("ambient",))


def _loading(station: Station, fleet: "Fleet") -> float:
    """The greatest, per unit, with all in service."""
    grown = math.exp(min(station.heaviest_year(fleet.horizon) * math.log1p(max(station.load.growth, 0)), 200))
    return float(station.load.megawatts.max()) * grown / station.power_factor / sum(station.ratings(fleet).values())


def _overloaded(station: Station, fleet: "Fleet", *key: Any) -> Fault:
    when = f" within {spell(fleet.horizon)}" * (station.load.growth > 0)
    cause = f"the load reaches {_loading(station, fleet):.3g} times the rating of all its transformers{when}"
    return Fault(cause, "Check that the load is in MW and the rating in MVA, and any growth.", key)


def station_faults(scenario: "Scenario") -> Iterator[Fault]:
    fleet, homes = scenario.fleet, dict[int, str]()
    for name, station in scenario.stations.items():
        key = "stations", name, "transformers"
        units = [unit for member in station.transformers for unit in fleet.units_named(member)]
        for unit in units:
            if unit in homes:
                cause = f"{fleet.unit_names[unit]!r} is already a transformer of {homes[unit]!r}"
                yield Fault(cause, "Name it once.", key)
            homes[unit] = name
        if not units:
            yield Fault("the station has no transformers", "Name a unit, or raise its count.", key)
        elif _loading(station, fleet) > MOST_LOADING:
            yield _overloaded(station, fleet, "stations", name, "load")


def station_warnings(scenario: "Scenario") -> Iterator[Fault]:
    fleet = scenario.fleet
    priced = set(fleet.system_units if fleet.loads and any(point.price for point in fleet.loads.points) else ())
    for name, station in scenario.stations.items():
        if _loading(station, fleet) > ODD_LOADING:
            yield _overloaded(station, fleet, "stations", name, "load")
        if station.cost and station.blackout_cost is None and priced & station.ratings(fleet).keys():
            cause = "the system prices lost load too, so a loss of all these transformers may be paid for twice"
            yield Fault(cause, "Add 'blackout_cost': 0 leaves it to the system.", ("stations", name, "cost"))
