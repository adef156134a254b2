"""How units combine into a system, and the demand on it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from desim.model import names, quantities
from desim.model.faults import Fault, refuse, suggest
from desim.model.quantities import whole_number
from desim.model.spec import Spec

SERVED = 1 - 1e-12  # capacity equal to the demand serves it, whatever the rounding of a sum


def copy_or_unit(value: object) -> str:
    name = names.text(value)
    unit, mark, number = name.partition("#")
    counts = names.in_scope("unit")
    if counts is not None and unit not in counts:
        raise refuse(f"unknown unit {unit!r}", suggest(unit, counts))
    if mark and counts is not None:
        count = counts[unit] if quantities.is_number(counts[unit]) else 0
        if not (number.isascii() and number.isdigit() and number[0] != "0" and int(number[:12]) <= count):
            raise refuse(f"{unit!r} has no copy {name!r}", f"It has {count or 'no'} numbered copies.")
    return name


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

    unit: Annotated[str, PlainValidator(copy_or_unit), names.NAME_SCHEMA]


def _demand(value: object) -> "float | UnitDemand":
    return UnitDemand.read(value) if isinstance(value, Mapping | UnitDemand) else quantities.amount(value)


_DEMAND_SCHEMA = {"anyOf": [{"type": "number", "minimum": 0}, {"see": "UnitDemand"}]}


class System(Spec):
    """Up while its capacity covers the `demand` in MW, or without one while it has any capacity."""

    structure: Member
    demand: Annotated[float | UnitDemand, PlainValidator(_demand), WithJsonSchema(_DEMAND_SCHEMA)] | None = None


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
