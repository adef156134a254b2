"""Marks for functions that are compiled. They cost nothing until a library needs to be built."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False)
class Compiled:
    source: Any
    inline: bool

    @property
    def takes(self) -> list[Any]:
        return [kind for name, kind in self.source.__annotations__.items() if name != "return"]

    @property
    def gives(self) -> Any:
        return self.source.__annotations__["return"]

    @property
    def path(self) -> str:
        return f"{self.source.__module__}:{self.source.__name__}"


@dataclass(frozen=True)
class Special:
    """A function of `scipy.special` that takes and gives floats."""

    name: str
    arguments: int


def compiled(function: F) -> F:
    """Compiled once, for the types in its annotations. Python calls it through a `Library`.

    Avoid `:=` in its body: numba 0.68 loses the value of such an expression.
    """
    return cast(F, Compiled(function, inline=False))


def inlined(function: F) -> F:
    """The same, for a function on the hot path that is small or has one caller."""
    return cast(F, Compiled(function, inline=True))


def prefetch(rows: Any, start: int, count: int) -> None:
    """In compiled code: ask the processor to bring these rows into its cache."""


def call(address: int, first: int, second: int, third: int) -> int:
    """In compiled code: call the C function at this address, such as another library's, with three whole numbers."""
    raise TypeError("Only compiled code can call an address.")


def least(first: int, second: int, other_first: int, other_second: int) -> tuple[int, int]:
    """The lesser of two pairs that are not negative. Compiled without a branch, for when it is a coin toss."""
    return min((first, second), (other_first, other_second))
