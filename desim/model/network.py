"""A network as the file gives it: what is linked to what, its switches, and its load points."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PlainValidator, WithJsonSchema

from desim.model import quantities
from desim.model.demand import Demand, demand_of
from desim.model.faults import Fault, refuse, shown
from desim.model.names import Name, Text, UnitName
from desim.model.quantities import Amount, Duration, Positive, Rate, whole_number
from desim.model.spec import EMPTY, Items, Map, Spec, listed

Listed = BeforeValidator(listed, json_schema_input_type=str | int | list[Text])


def _installed(value: object) -> bool:
    if value not in (True, False):
        raise refuse(f"{shown(value)} does not say whether it is there", "Write true or false, or 1 or 0.")
    return bool(value)


class Switch(Spec):
    """A `tie` is normally open, and closes `after` this long. `cost` accrues while it is `installed`."""

    kind: Literal["breaker", "fuse", "recloser", "disconnector", "tie"]
    after: Duration | None = None
    installed: Annotated[bool, PlainValidator(_installed), WithJsonSchema({"enum": [True, False, 0, 1]})] = True
    cost: Rate = 0.0

    def _faults(self) -> Iterator[Fault]:
        if self.after is not None and self.kind != "tie":
            yield Fault("only a tie closes after a time", "Remove it; 'switching' times the others.", ("after",))


def _switch(value: object) -> object:
    return {"kind": value} if isinstance(value, str) else value


class Load(Spec):
    """A load point. `cost` is per MWh not supplied. Planned work on the units in `moved_during` does not cut it off."""

    at: Text | None = None
    customers: Annotated[int, whole_number(0, 10**10)] | None = None
    demand: (
        Annotated[Demand, PlainValidator(demand_of), WithJsonSchema({"anyOf": [{"type": "number"}, {"see": "Demand"}]})]
        | None
    ) = None
    cost: Amount = 0.0
    moved_during: Annotated[tuple[UnitName, ...], Listed] = ()

    def _faults(self) -> Iterator[Fault]:
        if self.cost and self.demand is None:
            yield Fault("the cost is per MWh, but the load has no size", "Add 'demand', in MW.", ("cost",))


def _switching(value: object) -> float:
    if isinstance(value, Mapping):
        raise refuse("this time is fixed", "For a random one, give the component a state with 'trips: true'.")
    return math.inf if value == "never" else quantities.duration(value)


class Network(Spec):
    """Each of `links` is a chain of names: units, `sources`, `nodes`, `switches` and `loads`.

    A fault is isolated after `switching`. `extra_capacity` lists MW to try at each load point.
    """

    sources: Annotated[tuple[Text, ...], Listed]
    nodes: Annotated[tuple[Name, ...], Listed] = ()
    links: Items[tuple[Text, ...]]
    switches: Map[Text, Annotated[Switch, BeforeValidator(_switch, json_schema_input_type=Switch | str)]] = EMPTY
    switching: Annotated[float, PlainValidator(_switching), quantities.text_schema("1 h")] | None = None
    loads: Map[Name, Load]
    extra_capacity: Annotated[tuple[Positive, ...], BeforeValidator(listed, json_schema_input_type=Any)] = ()

    def _faults(self) -> Iterator[Fault]:
        for key in ("sources", "links", "loads"):
            if not getattr(self, key):
                yield Fault(f"the network has no {key}", "Give at least one.", (key,))
        for index, chain in enumerate(self.links):
            if len(chain) < 2:
                yield Fault("a link needs two ends", "Write a chain such as [grid, L1, town].", ("links", index))
        for key in ("customers", "demand"):  # a sum over some of the loads would pass for the whole
            lacking = [name for name, load in self.loads.items() if getattr(load, key) is None]
            if 0 < len(lacking) < len(self.loads):
                yield Fault(f"other loads have {key!r}", "Give it here too; 0 is allowed.", ("loads", lacking[0]))
        if self.extra_capacity and all(load.demand is None for load in self.loads.values()):
            yield Fault("extra capacity needs loads with a size", "Give each a 'demand'.", ("extra_capacity",))
        if len({f"{mw:g}" for mw in self.extra_capacity}) < len(self.extra_capacity):
            yield Fault("an amount is listed twice", "Keep one.", ("extra_capacity",))
