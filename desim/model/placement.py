"""Yes-or-no choices on a network: which switches to install, and which units to upgrade."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from desim.model.faults import Fault, refuse, suggest
from desim.model.names import Text, keys_of
from desim.model.network import Listed, Network
from desim.model.parameters import Expansion, references
from desim.model.quantities import Amount, whole_number
from desim.model.spec import Map, Spec, plain

if TYPE_CHECKING:
    from desim.model.scenario import Scenario

INSTALL, UPGRADE = "install", "upgrade"


class Install(Spec):
    """Switches to choose `among`, by name or as `S*`: exactly `count`, `at_most` so many, or any number.

    `price` is paid once for each that is not there yet.
    """

    among: Annotated[tuple[Text, ...], Listed]
    count: Annotated[int, whole_number()] | None = None
    at_most: Annotated[int, whole_number()] | None = None
    price: Amount = 0.0

    def _faults(self) -> Iterator[Fault]:
        if not self.among:
            yield Fault("this is empty", "Name at least one switch.", ("among",))
        if self.count is not None and self.at_most is not None:
            yield Fault("'count' and 'at_most' exclude each other", "Keep one.", ("at_most",))


class Upgrade(Spec):
    """For a `price`, paid once, a unit's parameters take the values in `with`."""

    price: Amount
    with_: Map[Text, Any] = Field(alias="with")


@dataclass(frozen=True)
class Option:
    """One thing that a plan may take. `group` is the place of a switch's entry in `install`."""

    action: str
    name: str
    price: float
    present: bool = False
    group: int | None = None


def options_of(scenario: "Scenario") -> list[Option]:
    """What the scenario's `optimize` offers, checked against its network."""
    search, network = scenario.optimize, scenario.system and scenario.system.network
    assert search is not None
    if not network:
        raise refuse("switches and upgrades are chosen on a network", "Add 'system.network'.", "optimize")
    found: dict[str, Option] = {}
    for group, install in enumerate(search.install):
        names = _matching(install, network, group)
        for name in names:
            if name in found:
                raise refuse(f"{name!r} is offered twice", "Keep it in one entry.", "optimize", INSTALL, group)
            there = network.switches[name].installed and _copies(scenario, name, INSTALL) > 0
            found[name] = Option(INSTALL, name, 0.0 if there else install.price, there, group)
        if (install.count or 0) > len(names):
            cause = f"{install.count} switches cannot be chosen among {len(names)}"
            raise refuse(cause, "Lower the count.", "optimize", INSTALL, group)
    for name, upgrade in search.upgrade.items():
        key = ("optimize", UPGRADE, name)
        if name not in scenario.units:
            raise refuse(f"unknown unit {name!r}", suggest(name, scenario.units), *key)
        if name in network.switches or not _copies(scenario, name, UPGRADE):
            raise refuse(f"{name!r} is a switch, or has a count of 0", "Offer it under 'install', or remove it.", *key)
        known = scenario.equipment[name].parameters
        for parameter in upgrade.with_.keys() - known.keys():
            raise refuse(f"{name!r} has no parameter {parameter!r}", suggest(parameter, known), *key, "with", parameter)
        found[name] = Option(UPGRADE, name, upgrade.price)
    return list(found.values())


def _matching(install: Install, network: Network, group: int) -> list[str]:
    names: dict[str, None] = {}
    for pattern in install.among:
        own = [pattern] if pattern in network.switches else [n for n in network.switches if fnmatchcase(n, pattern)]
        if not own:
            cause = f"the network has no switch {pattern!r}"
            raise refuse(cause, suggest(pattern, network.switches), "optimize", INSTALL, group)
        names |= dict.fromkeys(own)
    return list(names)


def _copies(scenario: "Scenario", name: str, action: str) -> int:
    count = len(scenario.fleet.units_named(name)) if name.partition("#")[0] in scenario.units else 1
    if count > 1 or "#" in name or name in scenario.fleet.groups:
        cause = f"{name!r} stands for several units or for one of several, but a choice is about a single one"
        raise refuse(cause, "Give each an entry of its own under 'units'.", "optimize", action)
    return count


def carried_out(scenario: "Scenario", options: Collection[Option], taken: Collection[Option]) -> "Scenario":
    """The scenario with these options taken and the others not. Nothing is left in it to choose."""
    assert scenario.optimize is not None
    written, taken = plain(scenario), set(taken)
    expand = Expansion(scenario.parameters)

    def opened(*path: str) -> dict[str, Any]:
        """The mapping at this path, to be changed. A parameter may have stood for any step of it."""
        place: dict[str, Any] = written
        for key in path:
            value = place.get(key)
            value = expand(value) if isinstance(value, str) else value
            place[key] = {"kind": value} if isinstance(value, str) else keys_of(value)
            place = place[key]
        return place

    for option in options:
        if option.action == UPGRADE:
            if option in taken:
                opened("units", option.name, "with").update(plain(scenario.optimize.upgrade[option.name].with_))
            continue
        opened("system", "network", "switches", option.name)["installed"] = option in taken
        if option.name in scenario.units:
            opened("units", option.name)["count"] = int(option in taken)
    parameters = parameters_after_choice(scenario, written)
    return scenario.replace(units=written["units"], system=written["system"], parameters=parameters, optimize=None)


def parameters_after_choice(scenario: "Scenario", written: Mapping[str, Any]) -> dict[str, Any]:
    """Of the scenario as it is now `written`, without those that only its `optimize` used."""
    used = set(references({key: value for key, value in written.items() if key != "optimize"}))
    used |= {name for policy in scenario.policies.values() for name in policy.parameters}
    idle = set(references(written["optimize"])) - used
    return {name: value for name, value in keys_of(written.get("parameters")).items() if name not in idle}
