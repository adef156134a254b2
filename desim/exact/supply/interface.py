"""What a method for lost supply is given, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from desim.exact.graph import Graph, Mask, Solution, Unsolvable
from desim.model.laws import Array

if TYPE_CHECKING:
    from desim.exact.logic.ranking import Logic

Solve = Callable[[Graph, Mask | None], Solution]


class Parts(Protocol):
    def __call__(self, apart: int = 0) -> Sequence[tuple[Graph, Solution]]:
        """The solved parts that hold the system's units.

        With `apart`, units that share a crew or spares are not lumped, and a part with more than so many is refused.
        """


@dataclass(frozen=True)
class Sums:
    """Columns of the sheet, in the blocks of the system, the supply and the loads.

    The solver itself fills the hours, the costs that follow from LOST_VALUE, and the spread of years, which is a gap.
    A column that is named nowhere is 0.
    """

    columns: Sequence[int]
    values: Array  # columns by moments; NaN where there is none
    errors: Array | None = None  # relative, for each column, from integrating over time
    gaps: Mapping[int, Unsolvable] = field(default_factory=dict)  # further columns that cannot be had


class SupplySolver(Protocol):
    """Every method may raise `Unsolvable`. With `coarse`, the parts' coarser solutions are used."""

    @property
    def method(self) -> str: ...

    def long_run(self, coarse: bool) -> Sums:
        """Per hour."""

    def at(self, times: Array, coarse: bool) -> Sums: ...

    def between(self, start: float, end: float, coarse: bool) -> Sums: ...

    def lost_value(self, end: float, discount: float, coarse: bool) -> tuple[float, float]:
        """The present value of the energy not supplied up to `end`, and its relative error."""

    @property
    def starts_failed(self) -> bool:
        """Down at time 0, even with its planned outages over."""

    def first_failure(self) -> Solution:
        """Its exit is the system's first failure."""

    def logic(self) -> "Logic":
        """For cut sets and importance."""
