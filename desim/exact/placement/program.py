"""A mixed-integer linear program, built from yes-or-no choices with 'and' and 'or'.

Each further variable is the greatest of some linear forms of earlier ones, and is only bounded below by them.
That is exact as long as nothing gains from a greater value, so figures may be minimised or bounded above only.
"""

import ctypes
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from desim.model.faults import refuse
from desim.model.laws import Array

Form = tuple[tuple[int, float], ...]  # variables with their factors; variable 0 is the number 1
NO: Form = ()
YES: Form = ((0, 1.0),)
MOST_VARIABLES = 300_000
SCALE = 1e4  # the solver's tolerances are absolute, so each row is brought to about this size
OPTIMAL, STOPPED, INFEASIBLE = range(3)


def combined(*terms: tuple[float, Form]) -> Form:
    factors: dict[int, float] = {}
    for weight, form in terms:
        for variable, factor in form:
            factors[variable] = factors.get(variable, 0.0) + weight * factor
    return tuple(sorted(item for item in factors.items() if item[1]))


def opposite(form: Form) -> Form:
    """Only for choices and constants: the other variables must never be negated."""
    return combined((1, YES), (-1, form))


def _constant(form: Form) -> float | None:
    return 0.0 if not form else form[0][1] if len(form) == 1 and form[0][0] == 0 else None


@dataclass(frozen=True)
class Solution:
    """No plan's objective is below `bound`. If the plan is `proved`, it reaches that."""

    plan: Array | None
    proved: bool
    bound: float = np.nan


class Program:
    def __init__(self, choices: int) -> None:
        self.choices = choices
        self._made: dict[tuple[Form, ...], Form] = {}

    @property
    def size(self) -> int:
        return 1 + self.choices + len(self._made)

    def choice(self, number: int) -> Form:
        return ((1 + number, 1.0),)

    def greatest(self, *forms: Form) -> Form:
        """Of these and 0."""
        if forms not in self._made:
            if self.size > MOST_VARIABLES:
                cause = f"the search needs over {MOST_VARIABLES:,} variables"
                raise refuse(cause, "Offer fewer switches, or plan one feeder at a time.", "optimize")
            self._made[forms] = ((self.size, 1.0),)
        return self._made[forms]

    def both(self, one: Form, other: Form) -> Form:
        """The product, where one of the two is 0 or 1 and the other lies between."""
        for fixed, rest in ((other, one), (one, other)):
            if (value := _constant(fixed)) is not None:
                return rest if value == 1 else combined((value, rest))
        return self.greatest(combined((1, one), (1, other), (-1, YES)))

    def either(self, one: Form, other: Form) -> Form:
        if YES in (one, other):
            return YES
        return self.greatest(one, other) if one and other else one or other

    def values(self, plans: Array) -> Array:
        """Every variable, with a column for each of the `plans`, which are rows of 0 and 1."""
        values = np.zeros((self.size, len(plans)))
        values[0], values[1 : 1 + self.choices] = 1, plans.T
        for forms, ((variable, _),) in self._made.items():
            for form in forms:
                np.maximum(values[variable], sum(factor * values[n] for n, factor in form), out=values[variable])
        return values

    def _floors(self) -> sparse.csr_array:
        rows = [(*form, (made[0][0], -1.0)) for forms, made in self._made.items() for form in forms]
        terms = np.array([term for row in rows for term in row]).reshape(-1, 2)
        layout = (terms[:, 1], terms[:, 0].astype(np.int32), np.cumsum([0, *map(len, rows)], dtype=np.int32))
        return sparse.csr_array(layout, shape=(len(rows), self.size))

    def least(self, objective: Array, limits: Sequence[tuple[Array, float, float]], seconds: float) -> Solution:
        """Minimise, keeping each row of `limits` between its two numbers."""
        constraints = [optimize.LinearConstraint(self._floors(), ub=0)] if self._made else []
        for row, low, high in limits:
            scale = _scale(row)
            constraints.append(optimize.LinearConstraint(row * scale, low * scale, high * scale))
        places, scale = np.arange(self.size), _scale(objective)
        with _hushed():
            found = optimize.milp(
                objective * scale,
                constraints=constraints,
                integrality=places <= self.choices,
                bounds=optimize.Bounds(places == 0, 1),
                options={"mip_rel_gap": 0, "time_limit": seconds},
            )
        if found.x is None and found.status != INFEASIBLE:
            cause = f"the search found no plan in {seconds:g} s" if found.status == STOPPED else found.message
            raise refuse(cause, "Offer fewer choices, or raise 'time_limit'.", "optimize")
        if found.x is None:
            return Solution(None, True)
        plan = np.abs(found.x[1 : 1 + self.choices].round())
        return Solution(plan, found.status == OPTIMAL, found.mip_dual_bound / scale)


def _scale(row: Array) -> float:
    return SCALE / (float(np.abs(row[1:]).max()) or SCALE)


@contextmanager
def _hushed() -> Iterator[None]:
    """Some versions of HiGHS print whatever they are told, which would spoil JSON on standard output."""
    sys.stdout.flush()
    usual = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123 - a device, not a path
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        with suppress(OSError, TypeError, AttributeError):  # Windows has no such handle
            ctypes.CDLL(None).fflush(None)
        os.dup2(usual, 1)
        os.close(usual)
