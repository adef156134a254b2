"""What may be built: how many more of each entry of `units`, and at what price."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import PlainValidator, StrictBool, WithJsonSchema

from desim.model import limits, quantities
from desim.model.faults import Fault, refuse, shown, suggest
from desim.model.names import Text, keys_of
from desim.model.network import Listed
from desim.model.parameters import Expansion, named, references
from desim.model.placement import parameters_after_choice
from desim.model.quantities import whole_number
from desim.model.spec import Spec, plain

if TYPE_CHECKING:
    from desim.model.scenario import Scenario

Plan = tuple[int, ...]  # how many are built of each candidate
MOST = 1000  # of one kind


def _prices(value: object) -> tuple[tuple[int, float], ...]:
    """The price of each unit, from each quantity on."""
    if not isinstance(value, Mapping):
        return ((1, quantities.amount(value)),)
    mend = "Write the price of each from a quantity on, as {1: 500, 3: 450}."
    for key in value:
        if not (str(key).isdecimal() and 0 < int(key) <= limits.UNITS):
            raise refuse(f"{shown(key)} is not a quantity", mend)
    if 1 not in (steps := {int(key): quantities.amount(price) for key, price in value.items()}):
        raise refuse("there is no price for a single unit", mend)
    return tuple(sorted(steps.items()))


class Build(Spec):
    """`price` is paid once for each new unit. `{1: 500, 3: 450}` makes each cost 450 if three or more are built."""

    price: Annotated[
        tuple[tuple[int, float], ...], PlainValidator(_prices), WithJsonSchema({"type": ["number", "object"]})
    ]
    at_most: Annotated[int, whole_number(0, MOST)] | None = None

    def cost(self, count: int) -> float:
        return count * next((price for least, price in reversed(self.price) if count >= least), 0.0)


class BuildLimit(Spec):
    """`among` these entries of `build`, by name or as `G*`: `at_most` so many new units in all, or of `one_kind`."""

    among: Annotated[tuple[Text, ...], Listed]
    at_most: Annotated[int, whole_number(0, MOST)] | None = None
    one_kind: StrictBool = False

    def _faults(self) -> Iterator[Fault]:
        if not self.among:
            yield Fault("this is empty", "Name at least one entry of 'build'.", ("among",))
        if not self.written.keys() & {"at_most", "one_kind"}:
            yield Fault("this limits nothing", "Add 'at_most' or 'one_kind'.")


@dataclass(frozen=True)
class Candidate:
    name: str
    present: int
    costs: tuple[float, ...]  # of building none, one, and so on

    @property
    def most(self) -> int:
        return len(self.costs) - 1


@dataclass(frozen=True)
class Cap:
    members: tuple[int, ...]  # places among the candidates
    at_most: float
    one_kind: bool

    def allows(self, plan: Sequence[int]) -> bool:
        counts = [plan[member] for member in self.members if plan[member]]
        return sum(counts) <= self.at_most and not (self.one_kind and len(counts) > 1)


def tidy(amount: float) -> float:
    """Without the rounding of a sum, so that a plan may cost exactly its budget."""
    return float(f"{amount:.13g}")


@dataclass(frozen=True)
class Offer:
    """The plans that keep the caps and the budget. Every plan does away with the `retired` entries."""

    candidates: tuple[Candidate, ...]
    caps: tuple[Cap, ...]
    budget: float
    retired: tuple[str, ...]

    def cost(self, plan: Sequence[int]) -> float:
        return tidy(sum(own.costs[count] for own, count in zip(self.candidates, plan, strict=True)))

    def allows(self, plan: Sequence[int]) -> bool:
        return all(cap.allows(plan) for cap in self.caps) and self.cost(plan) <= self.budget

    def plans(self, places: Sequence[int] | None = None) -> Iterator[Plan]:
        """Each once, building only at these places if they are given."""
        places = range(len(self.candidates)) if places is None else places
        pending = [((0,) * len(self.candidates), 0)]
        while pending:
            plan, first = pending.pop()
            yield plan
            for index, place in enumerate(places[first:], first):
                for count in range(1, self.candidates[place].most + 1):
                    more = (*plan[:place], count, *plan[place + 1 :])
                    if not all(cap.allows(more) for cap in self.caps if place in cap.members):
                        break
                    if math.isinf(self.budget) or self.cost(more) <= self.budget:
                        pending.append((more, index + 1))

    def trimmed(self, counts: Sequence[int]) -> Plan:
        """An allowed plan: these counts, with the greatest cut until they fit."""
        plan = list(counts)
        for cap in self.caps:
            greatest = max(cap.members, key=plan.__getitem__)
            for member in cap.members if cap.one_kind else ():
                plan[member] *= member == greatest
            while not cap.allows(plan):
                plan[max(cap.members, key=plan.__getitem__)] -= 1
        while self.cost(plan) > self.budget:
            plan[max(range(len(plan)), key=plan.__getitem__)] -= 1
        return tuple(plan)

    def counts(self, plan: Sequence[int]) -> dict[str, int]:
        """The `count` of each entry that a plan decides."""
        built = {own.name: own.present + count for own, count in zip(self.candidates, plan, strict=True)}
        return built | dict.fromkeys(self.retired, 0)

    def plan_of(self, counts: Mapping[str, int]) -> Plan:
        return tuple(counts[own.name] - own.present for own in self.candidates)


def _matching(patterns: Sequence[str], known: Mapping[str, Any], kind: str, *key: str | int) -> list[str]:
    names: dict[str, None] = {}
    for pattern in patterns:
        if not (own := [name for name in known if name == pattern or fnmatchcase(name, pattern)]):
            raise refuse(f"{kind!r} has no entry {pattern!r}", suggest(pattern, known), "optimize", *key)
        names |= dict.fromkeys(own)
    return list(names)


def offer_of(scenario: "Scenario", budget: float) -> Offer:
    """What the scenario's `optimize` offers, checked against its units."""
    search = scenario.optimize
    assert search is not None
    places, caps = {name: place for place, name in enumerate(search.build)}, []
    for number, limit in enumerate(search.build_limits):
        members = tuple(places[name] for name in _matching(limit.among, places, "build", "build_limits", number))
        caps.append(Cap(members, math.inf if limit.at_most is None else limit.at_most, limit.one_kind))
    retired, candidates = _matching(search.retire, scenario.units, "units", "retire"), []
    for name, build in search.build.items():
        key = ("optimize", "build", name)
        if name not in scenario.units:
            raise refuse(f"unknown unit {name!r}", suggest(name, scenario.units), *key)
        if name in retired:
            raise refuse(f"{name!r} is both retired and built", "Give the new units an entry of their own.", *key)
        cheapest = min(price for _, price in build.price)
        bounds = [cap.at_most for cap in caps if places[name] in cap.members]
        bounds += [
            tidy(budget / cheapest) if cheapest else math.inf,
            math.inf if build.at_most is None else build.at_most,
        ]
        if min(bounds) > MOST:
            cause = f"nothing holds the number of {name!r} to {MOST:,} or fewer"
            raise refuse(cause, "Add 'at_most', or a budget.", *key)
        costs = tuple(build.cost(count) for count in range(int(min(bounds)) + 1))
        candidates.append(Candidate(name, len(scenario.fleet.by_name[name].copies), costs))
    return Offer(tuple(candidates), tuple(caps), budget, tuple(retired))


def count_parameters(scenario: "Scenario") -> dict[str, str]:
    """For each entry, the parameter that stands for its count and for nothing else."""
    uses = list(references(plain(scenario)))
    found = {name: named(keys_of(unit).get("count")) for name, unit in keys_of(scenario.written["units"]).items()}
    return {name: parameter for name, parameter in found.items() if parameter and uses.count(parameter) == 1}


def with_counts(scenario: "Scenario", counts: Mapping[str, int]) -> "Scenario":
    """The scenario with these counts. Nothing is left in it to choose, nor the parameters of the choice."""
    written, own, expand = plain(scenario), count_parameters(scenario), Expansion(scenario.parameters)
    units = expand(written["units"]) if isinstance(written["units"], str) else written["units"]
    for name, count in counts.items():
        if name not in own and count != len(scenario.fleet.by_name[name].copies):
            units[name] = {**(expand(units[name]) if isinstance(units[name], str) else units[name]), "count": count}
    parameters = parameters_after_choice(scenario, written) | {
        own[name]: n for name, n in counts.items() if name in own
    }
    return scenario.replace(units=units, parameters=parameters, optimize=None)
