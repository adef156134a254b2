"""The families of lifetimes that can be fitted, each by a size (a time) and a form (a plain number)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from desim.model import laws

TIMES = ("mean", "scale", "median", "sd")  # the parameters that are durations


@dataclass(frozen=True)
class Family:
    """The size is a typical life whatever the form, which keeps the two apart and the likelihood easy to climb."""

    title: str
    law: Callable[[float], laws.Law]  # of size 1
    parameters: Callable[[float, float], dict[str, float]]  # as a file names them, from size and form
    width: Callable[[float], float]  # roughly, of the logarithm of a life
    limit: str = "the likelihood has no maximum"
    has_form: bool = True


FAMILIES = {
    "exponential": Family(
        "exponential", lambda _: laws.Exponential(1.0), lambda size, _: {"mean": size}, lambda _: 1.0, has_form=False
    ),
    "weibull": Family(
        "Weibull",
        lambda form: laws.Weibull(form, 1.0),
        lambda size, form: {"shape": form, "scale": size},
        lambda form: 1 / form,
    ),
    "lognormal": Family(
        "lognormal",
        lambda form: laws.Lognormal(1.0, form),
        lambda size, form: {"median": size, "sigma": form},
        lambda form: form,
    ),
    "normal": Family(
        "normal",
        lambda form: laws.Normal(1.0, form),
        lambda size, form: {"mean": size, "sd": size * form},
        lambda form: form,
        "the likelihood has no maximum with a mean above 0",
    ),
    "gamma": Family(
        "gamma",
        lambda form: laws.Gamma(form, 1 / form),
        lambda size, form: {"shape": form, "scale": size / form},
        lambda form: form**-0.5,
    ),
    "gompertz": Family(
        "Gompertz",
        lambda form: laws.Gompertz(1 / math.expm1(form), form),
        lambda size, form: {"shape": 1 / math.expm1(form), "rate": form / size},
        lambda form: 1 / form,
        "the likelihood has no maximum with a hazard that rises with age",
    ),
}


def unit_of(parameter: str, time_unit: str | None) -> str:
    if time_unit and parameter == "rate":
        return f"1/{time_unit.removesuffix('s') or time_unit}"
    return time_unit if time_unit and parameter in TIMES else ""


def written(parameter: str, value: float, time_unit: str) -> str | float:
    """A parameter's value as a component file writes it."""
    unit = unit_of(parameter, time_unit)
    if not unit:
        return float(f"{value:.8g}")
    return f"{value:.8g}{unit[1:]}" if parameter == "rate" else f"{value:.8g} {unit}"
