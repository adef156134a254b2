"""Times as a file gives them: fixed, never, or a named distribution. Their methods take and return hours."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, PlainValidator, WithJsonSchema

from desim.model import laws, quantities
from desim.model.covariates import Covariate, scaled
from desim.model.faults import Fault, refuse, shown, suggest
from desim.model.laws import Law
from desim.model.names import in_scope, normalised
from desim.model.quantities import Positive, Share, spell
from desim.model.spec import EMPTY, FrozenDict, Map, Spec, collecting

MEAN_SHIFT = 0.01


def _size(value: object) -> float:
    """A duration; or in the damage or speed of a degradation, a plain number."""
    return quantities.amount(value) if in_scope("plain_numbers") else quantities.duration(value)


def _rate(value: object) -> float:
    return quantities.amount(value) if in_scope("plain_numbers") else quantities.rate(value)


Duration = Annotated[float, PlainValidator(_size), quantities.text_schema("3 days")]
Rate = Annotated[float, PlainValidator(_rate), quantities.text_schema("0.5/year")]


class Distribution(Spec):
    """A random or fixed time. `law` has its mathematics: survival, density, quantiles and mean."""

    covariates: Map[str, Covariate] = EMPTY

    @cached_property
    def law(self) -> Law:
        return scaled(self._law(), self._effect) if self._effect else self._law()

    @property
    def _effect(self) -> float:
        return sum(covariate.effect for covariate in self.covariates.values())

    def _law(self) -> Law:
        raise TypeError("Distribution is abstract: use one of its families.")

    @classmethod
    def _build(cls, data: Mapping[str, Any], handler: Any) -> Any:
        return handler({"dist": cls.__name__.lower(), **data})

    @property
    def written(self) -> Mapping[str, Any]:
        return FrozenDict({"dist": getattr(self, "dist", None), **super().written})

    def _above_zero(self, *keys: str) -> Iterator[Fault]:
        for key in keys:
            if getattr(self, key) == 0:
                yield Fault(f"{key} is 0", "Write more than 0, or a plain duration for a fixed time.", (key,))

    def __str__(self) -> str:
        values = (f"{key} {value}" for key, value in self.written.items() if key not in ("dist", "covariates"))
        factor = f" × {math.exp(self._effect):.4g}" if self._effect else ""
        return f"{self.written['dist']} ({', '.join(values)}){factor}"


class Fixed(Distribution):
    """Exactly `value` hours. A file writes the duration alone, or `never`."""

    dist: Literal["fixed"]
    value: Annotated[float, PlainValidator(lambda value: math.inf if value == "never" else _size(value))]

    def _law(self) -> Law:
        return laws.Discrete((self.value,))

    def __str__(self) -> str:
        return spell(self.law.mean)


class Exponential(Distribution):
    """A constant hazard, by `mean` or `rate`."""

    dist: Literal["exponential"]
    mean: Duration | None = None
    rate: Rate | None = None

    def _faults(self) -> Iterator[Fault]:
        yield from self._one_of("mean", "rate")
        yield from self._above_zero("mean")

    def _law(self) -> Law:
        if self.mean is not None:
            return laws.Exponential(self.mean)
        return laws.Exponential(1 / self.rate) if self.rate else laws.NEVER

    def __str__(self) -> str:
        return str(self.written["rate"]) if self.mean is None and not self._effect else super().__str__()


class Weibull(Distribution):
    """S(t) = exp(-((t - location) / scale)^shape). `mean` includes the location."""

    dist: Literal["weibull"]
    shape: Positive
    scale: Duration | None = None
    mean: Duration | None = None
    location: Duration = 0.0

    def _faults(self) -> Iterator[Fault]:
        yield from self._one_of("scale", "mean")
        yield from self._above_zero("scale")
        if self.mean is not None and self.mean <= self.location:
            yield Fault("the mean is not above the location", "The mean counts from 0: raise it.", ("mean",))
        if self.shape < 0.02:
            yield Fault("so small a shape overflows", "Write 0.02 or more.", ("shape",))

    def _law(self) -> Law:
        scale = self.scale or ((self.mean or 0) - self.location) / math.gamma(1 + 1 / self.shape)
        return laws.Weibull(self.shape, scale, self.location)


class Normal(Distribution):
    """The normal with this `mean` and `sd`, truncated at 0."""

    dist: Literal["normal"]
    mean: Duration
    sd: Duration

    def _law(self) -> Law:
        return laws.Normal(self.mean, self.sd) if self.sd else laws.Discrete((self.mean,))

    def warnings(self) -> Iterator[Fault]:
        if (mean := self._law().mean) > self.mean * (1 + MEAN_SHIFT):
            show = "{:.4g}".format if quantities.is_number(self.written["sd"]) else spell
            cause = f"truncating this normal at 0 moves its mean from {show(self.mean)} to {show(mean)}"
            yield Fault(cause, "A lognormal or gamma keeps the mean.")


class Lognormal(Distribution):
    """By the `mean` and `sd` of the time itself, or by `median` and the `sigma` of its logarithm."""

    dist: Literal["lognormal"]
    mean: Duration | None = None
    sd: Duration | None = None
    median: Duration | None = None
    sigma: Positive | None = None

    def _faults(self) -> Iterator[Fault]:
        given = {key for key in ("mean", "sd", "median", "sigma") if getattr(self, key) is not None}
        if given not in ({"mean", "sd"}, {"median", "sigma"}):
            yield Fault("these keys do not fix a lognormal", "Give 'mean' and 'sd', or 'median' and 'sigma'.")
        if (self.sigma or 0) > 20:
            yield Fault("so large a sigma overflows", "Sigma is the sd of the logarithm; write 20 or less.", ("sigma",))
        yield from self._above_zero("mean", "median")

    def _law(self) -> Law:
        if self.median and self.sigma:
            return laws.Lognormal(self.median, self.sigma)
        assert self.mean is not None
        if not self.sd:
            return laws.Discrete((self.mean,))
        variance = math.log1p((self.sd / self.mean) ** 2)
        return laws.Lognormal(self.mean * math.exp(-variance / 2), math.sqrt(variance))


class Gamma(Distribution):
    """By `shape`, and `scale` or `mean`. A whole shape is that many exponential stages."""

    dist: Literal["gamma"]
    shape: Positive
    scale: Duration | None = None
    mean: Duration | None = None

    def _faults(self) -> Iterator[Fault]:
        yield from self._one_of("scale", "mean")
        yield from self._above_zero("scale", "mean")

    def _law(self) -> Law:
        return laws.Gamma(self.shape, self.scale or (self.mean or 0) / self.shape)


class Gompertz(Distribution):
    """A hazard that grows exponentially with age: S(t) = exp(-shape * (exp(rate * t) - 1))."""

    dist: Literal["gompertz"]
    shape: Positive
    rate: Rate

    def _faults(self) -> Iterator[Fault]:
        if self.rate == 0:
            yield Fault("rate is 0", "Write more than 0, or use an exponential for a constant hazard.", ("rate",))

    def _law(self) -> Law:
        return laws.Gompertz(self.shape, self.rate)


class Uniform(Distribution):
    """Equally likely from `low` to `high`."""

    dist: Literal["uniform"]
    low: Duration
    high: Duration

    def _faults(self) -> Iterator[Fault]:
        if self.high < self.low:
            yield Fault("high is below low", "Swap them.", ("high",))

    def _law(self) -> Law:
        return laws.Uniform(self.low, self.high) if self.high > self.low else laws.Discrete((self.low,))


class Triangular(Distribution):
    """From `low` to `high`, most likely at `mode`."""

    dist: Literal["triangular"]
    low: Duration
    mode: Duration
    high: Duration

    def _faults(self) -> Iterator[Fault]:
        if not self.low <= self.mode <= self.high:
            yield Fault("the mode is not between low and high", "Order them low, mode, high.", ("mode",))

    def _law(self) -> Law:
        return laws.Triangular(self.low, self.mode, self.high) if self.high > self.low else laws.Discrete((self.low,))


class Empirical(Distribution):
    """One of `values`, each as likely as the others."""

    dist: Literal["empirical"]
    values: tuple[Duration, ...]

    def _faults(self) -> Iterator[Fault]:
        if not self.values:
            yield Fault("there are no values", "List at least one.", ("values",))

    def _law(self) -> Law:
        return laws.Discrete(tuple(sorted(self.values)))

    def __str__(self) -> str:
        return f"empirical ({len(self.values)} values)"


def time(value: object) -> Distribution:
    if isinstance(value, Distribution):
        value = value.written
    if not isinstance(value, Mapping):
        return Fixed.read({"value": "never"}) if value == "never" else _fixed(value)
    if "dist" not in value:
        raise refuse("the key 'dist' is missing", "Name the family, such as {dist: weibull, shape: 2, mean: 10 years}.")
    family = str(value["dist"])
    if family.startswith("scipy."):
        return Scipy.read(value)
    if family not in FAMILIES:
        raise refuse(f"unknown distribution {shown(family)}", suggest(family, [*FAMILIES, "scipy.NAME"]), "dist")
    return FAMILIES[family].read(value)


def _fixed(value: object) -> Fixed:
    _size(value)  # so that a fault is not reported under a key that the file lacks
    return Fixed.read({"value": value})


def poisson(value: object) -> Distribution:
    """The time between events that come at a rate."""
    quantities.rate(value)
    return Exponential.read({"rate": value})


Time = Annotated[Distribution, PlainValidator(time), WithJsonSchema({"see": "Time"})]


class Mixture(Distribution):
    """One `of` several times, picked with `weights` (equal when absent)."""

    dist: Literal["mixture"]
    of: tuple[Time, ...]
    weights: tuple[Share, ...] | None = None

    def _faults(self) -> Iterator[Fault]:
        faults: list[Fault] = []
        if not self.of:
            faults.append(Fault("there is nothing to mix", "List at least one time.", ("of",)))
        elif self.weights is not None and len(self.weights) != len(self.of):
            faults.append(
                Fault(f"{len(self.weights)} weights for {len(self.of)} times", "Give one each.", ("weights",))
            )
        elif self.weights is not None:
            with collecting(faults, "weights"):
                normalised(list(self.weights))
        return iter(faults)

    def _law(self) -> Law:
        weights = normalised(list(self.weights or [1 / len(self.of)] * len(self.of)))
        return laws.mixture([part.law for part in self.of], weights)

    def warnings(self) -> Iterator[Fault]:
        for index, part in enumerate(self.of):
            yield from (fault.under("of", index) for fault in part.warnings())

    def __str__(self) -> str:
        return f"mixture of {', '.join(map(str, self.of))}"


class Scipy(Distribution):
    """A continuous `scipy.stats` family with its own keywords, measured in `unit` and truncated at 0."""

    model_config = ConfigDict(extra="allow")

    dist: Annotated[str, Field(pattern=r"^scipy\.")]
    unit: Annotated[float, BeforeValidator(quantities.hours_in), WithJsonSchema({"type": "string"})] = 1.0

    def _faults(self) -> Iterator[Fault]:
        from scipy import stats

        families = {key: item for key, item in vars(stats).items() if isinstance(item, stats.rv_continuous)}
        if (family := families.get(name := self.dist.removeprefix("scipy."))) is None:
            return iter([Fault(f"scipy.stats has no continuous family {name!r}", suggest(name, families), ("dist",))])
        shapes = family.shapes.split(", ") if family.shapes else []
        known, given = [*shapes, "loc", "scale"], self.model_extra or {}
        faults = [Fault(f"unknown key {key!r}", suggest(key, known), (key,)) for key in given if key not in known]
        faults += [Fault(f"the key {key!r} is missing", "Add it.", (key,)) for key in shapes if key not in given]
        if ("unit" in self.written) == bool(in_scope("plain_numbers")):
            cause = "these values are plain numbers" if "unit" in self.written else "the key 'unit' is missing"
            faults.append(Fault(cause, "Remove the unit." if "unit" in self.written else "Add it.", ("unit",)))
        for key, value in given.items():
            with collecting(faults, key):
                quantities.number(value)
        if not faults and not family(**given).sf(0) > 1e-6:
            faults.append(Fault("these values give no positive times", f"See scipy.stats.{name} for their ranges."))
        return iter(faults)

    def _law(self) -> Law:
        keywords = tuple((key, float(value)) for key, value in (self.model_extra or {}).items())
        return laws.Scipy(self.dist.removeprefix("scipy."), keywords, self.unit)

    def warnings(self) -> Iterator[Fault]:
        assert isinstance(self.law, laws.Scipy)
        if (negative := self.law.parent.cdf(0)) > 1e-4:
            yield Fault(f"{negative:.2%} of this distribution is negative, so it is truncated at 0", "Check 'loc'.")


_NAMED = (Exponential, Weibull, Normal, Lognormal, Gamma, Gompertz, Uniform, Triangular, Empirical, Mixture, Fixed)
FAMILIES: dict[str, type[Distribution]] = {family.__name__.lower(): family for family in _NAMED}
ZERO = _fixed(0)
