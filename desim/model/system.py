"""How units combine into a system, and the demand on it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from desim.model import quantities
from desim.model.demand import Demand, demand_of
from desim.model.faults import Fault
from desim.model.names import UnitName, copy_or_unit
from desim.model.network import Network
from desim.model.quantities import Amount, whole_number
from desim.model.spec import Spec

SERVED = 1 - 1e-12  # capacity equal to the demand serves it, whatever the rounding of a sum


def _member(value: object) -> "Block | str":
    return Block.read(value) if isinstance(value, Mapping | Block) else copy_or_unit(value)


Member = Annotated[
    Any, PlainValidator(_member), WithJsonSchema({"anyOf": [{"type": ["string", "integer"]}, {"see": "Block"}]})
]


class Block(Spec):
    """Units or other blocks in `series`, in `parallel`, or `at_least` so many `of` them."""

    series: tuple[Member, ...] | None = None
    parallel: tuple[Member, ...] | None = None
    at_least: Annotated[int, whole_number(1)] | None = None
    of: tuple[Member, ...] | None = None

    @property
    def members(self) -> tuple["Block | str", ...]:
        return self.series or self.parallel or self.of or ()

    @property
    def members_key(self) -> str:
        return "series" if self.series else "parallel" if self.parallel else "of"

    def _faults(self) -> Iterator[Fault]:
        if (self.at_least is None) != (self.of is None):
            yield Fault("'at_least' and 'of' go together", "Write {at_least: 2, of: [A, B, C]}.")
        elif faults := list(self._one_of("series", "parallel", "at_least")):
            yield from faults
        elif not self.members:
            yield Fault("the block has no members", "List at least one unit.")


class UnitDemand(Spec):
    """The capacity of this unit is the load."""

    unit: UnitName


def _demand(value: object) -> "float | UnitDemand | Demand":
    if isinstance(value, UnitDemand) or (isinstance(value, Mapping) and value.keys() == {"unit"}):
        return UnitDemand.read(value)
    return Demand.read(value) if isinstance(value, Mapping | Demand) else quantities.amount(value)


_DEMAND_SCHEMA = {"anyOf": [{"type": "number", "minimum": 0}, {"see": "Demand"}]}


class System(Spec):
    """A `structure` is up while its capacity covers the `demand` in MW, or without one while it has any capacity.

    `cost` is per MWh that it does not supply. A `network` is up while all its loads are served.
    """

    structure: Member | None = None
    demand: Annotated[float | UnitDemand | Demand, PlainValidator(_demand), WithJsonSchema(_DEMAND_SCHEMA)] | None = (
        None
    )
    cost: Amount = 0.0
    network: Network | None = None

    @property
    def shaped_demand(self) -> Demand | None:
        """Unless it is a plain number or unit with no price."""
        if isinstance(self.demand, Demand) or self.demand is None:
            return self.demand
        return (
            demand_of(self.demand.written if isinstance(self.demand, UnitDemand) else self.demand)
            if self.cost
            else None
        )

    def _faults(self) -> Iterator[Fault]:
        yield from self._one_of("structure", "network")
        for key in ("demand", "cost"):
            if self.network and key in self.written:
                yield Fault(f"in a network, each load has its own {key!r}", "Move it under 'loads'.", (key,))
        if self.cost and self.demand is None and not self.network:
            yield Fault("the cost is per MWh, but there is no demand", "Add 'demand', in MW.", ("cost",))


@dataclass(frozen=True)
class Node:
    """A block with its copies written out. Members are nodes, or the numbers of single units."""

    series: bool
    need: int
    members: tuple["Node | int", ...]

    def capacity(self, of_unit: Callable[[int], float]) -> float:
        parts = [of_unit(member) if isinstance(member, int) else member.capacity(of_unit) for member in self.members]
        if sum(part > 0 for part in parts) < self.need:
            return 0.0
        return min(parts) if self.series else sum(parts)

    def units(self) -> Iterator[int]:
        for member in self.members:
            yield from [member] if isinstance(member, int) else member.units()


def is_served(capacity: float, demand: float | None) -> bool:
    return capacity > 0 if demand is None else capacity >= demand * SERVED
