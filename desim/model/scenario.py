"""The whole of a study's input: equipment, its upkeep and the system that it serves."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator

from desim.model import limits, names
from desim.model.choices import Search
from desim.model.component import FORMAT, Component
from desim.model.coupling import CommonCause, Effect, OutageGroup
from desim.model.faults import Fault, InputError, Source, refuse, suggest
from desim.model.fleet import Entry, Fleet
from desim.model.names import Name, Prose, Text, declared, keys_of
from desim.model.oversights import oversights
from desim.model.parameters import Expansion, named, references
from desim.model.policies import Policy, Switches, initial_of, switched, unknown_jobs
from desim.model.protection import idle_devices, links_of, routes_of
from desim.model.quantities import Date, Duration, Share, is_number, whole, whole_number
from desim.model.reach import Reach
from desim.model.resources import Crew, Spare
from desim.model.rules import Rules
from desim.model.salvage import all_faults
from desim.model.spec import EMPTY, FrozenDict, Handler, Map, Spec, collecting, listed, plain, raise_any
from desim.model.stations import Station, station_faults, station_warnings
from desim.model.system import System
from desim.model.units import Unit

SETTINGS = {
    "replications": (1, limits.REPLICATIONS),
    "seed": (0, 2**64 - 1),
    "mttff_budget": (0, limits.EVENTS),
    "mttff_replications": (1, limits.REPLICATIONS),
}


class Scenario(Spec):
    """Every command reads this. Durations are held in hours, and rates per hour."""

    format: Annotated[int, whole_number(1, FORMAT)] = FORMAT
    name: Prose = ""
    description: Prose = ""
    notes: Annotated[tuple[Prose, ...], BeforeValidator(listed, json_schema_input_type=str | list[str])] = ()
    start: Date | None = None
    horizon: Duration
    warmup: Duration = 0.0
    replications: Annotated[int, whole_number(*SETTINGS["replications"])] = 1000
    seed: Annotated[int, whole_number(*SETTINGS["seed"])] = 0
    discount_rate: Share = 0.0
    mttff_budget: Annotated[int, whole_number(*SETTINGS["mttff_budget"])] = 1_000_000
    mttff_replications: Annotated[int, whole_number(*SETTINGS["mttff_replications"])] | None = None
    parameters: Map[Text, Any] = EMPTY
    components: Map[Text, Component] = EMPTY
    units: Map[Name, Unit]
    crews: Map[Name, Crew] = EMPTY
    spares: Map[Name, Spare] = EMPTY
    outage_groups: Map[Name, OutageGroup] = EMPTY
    common_causes: Map[Name, CommonCause] = EMPTY
    system: System | None = None
    stations: Map[Name, Station] = EMPTY
    jobs: Switches = EMPTY
    policies: Map[Text, Policy] = EMPTY
    optimize: Search | None = None

    _needs_all_keys: ClassVar[bool] = False

    @classmethod
    def read(cls, data: object) -> Self:
        try:
            return super().read(data)
        except InputError as error:
            raise InputError(*all_faults(keys_of(plain(data)), error.faults, cls.model_validate)) from None

    @classmethod
    def _build(cls, data: Mapping[str, Any], handler: Handler) -> Self:
        written = plain(data)
        if is_number(version := written.get("format")) and version > FORMAT:
            raise refuse(f"this desim reads format {FORMAT}, not {version}", "Upgrade desim.", "format")
        expand = Expansion(keys_of(written.get("parameters")))
        data = {**written, **expand({key: value for key, value in written.items() if key != "components"})}
        units = declared(data, "units")
        known = {
            "parameters": keys_of(data.get("parameters")),
            "component": keys_of(data.get("components")),
            "unit": units and _members(units),
            "crew": declared(data, "crews"),
            "spare pool": declared(data, "spares"),
        }
        with names.scope(**known):
            built: Self = expand.validate(written, lambda: handler(data))
            built.__dict__["_equipment"] = built._equip()
        return built

    def _equip(self) -> dict[str, Component]:
        faults: list[Fault] = []
        made: dict[tuple[str, str], Component] = {}
        plainly: dict[str, Component] = {}  # without the draws, which are slow to copy for each unit
        equipment = {}
        for name, unit in self.units.items():
            component, key = self.components[unit.component], (unit.component, repr(unit.with_))
            try:
                if key not in made and not unit.with_:
                    made[key] = switched(component, unit.component, self.jobs)
                elif key not in made:
                    bare = plainly.get(unit.component) or plainly.setdefault(unit.component, component.certain({}))
                    made[key] = switched(bare.with_parameters(**unit.with_), unit.component, self.jobs)
                equipment[name] = made[key]
            except InputError as error:
                faults += (_blame_override(fault, name, unit) for fault in error.faults)
        raise_any(faults)
        return equipment

    @property
    def equipment(self) -> Mapping[str, Component]:
        """Each unit's component, with the unit's own parameter values."""
        equipment: Mapping[str, Component] = self.__dict__["_equipment"]
        return equipment

    @property
    def source(self) -> Source:
        """Where each key was read from."""
        source: Source = self.__dict__.get("_source", Source())
        return source

    def located(self, source: Source) -> Self:
        self.__dict__["_source"] = source
        return self

    def replace(self, **changes: Any) -> Self:
        try:
            return super().replace(**changes).located(self.source)
        except InputError as error:
            # A changed key no longer stands where the file has it.
            faults = (f if f.key and f.key[0] in changes else self.source.locate(f) for f in error.faults)
            raise InputError(*faults) from None

    def with_parameters(self, **values: Any) -> Self:
        """A copy with some parameters changed, as `--set` does."""
        return self.replace(**changes_for(self.written, values))

    def with_policy(self, policy: str | Policy) -> Self:
        """A copy that follows a policy, or the one of this name, and has no others."""
        if isinstance(policy, str):
            if policy not in self.policies:
                raise refuse(f"unknown policy {policy!r}", suggest(policy, self.policies))
            policy = self.policies[policy]
        kept = {job: on for job, on in self.jobs.items() if job.rpartition(".")[2] not in policy.jobs}
        return self.replace(**changes_for(self.written, policy.parameters), jobs=kept | {**policy.jobs}, policies={})

    def with_settings(self, **settings: int | None) -> Self:
        """A copy with other `replications`, `seed` or search limits, which need no second look at the equipment."""
        faults: list[Fault] = []
        given = {name: value for name, value in settings.items() if value is not None}
        for name, value in given.items():
            with collecting(faults, name):
                given[name] = whole(value, *SETTINGS[name])
        raise_any(faults)
        changed = copy(self)
        changed.__dict__.update(given, _written=FrozenDict({**self.written, **given}))
        return changed

    def resolved(self) -> dict[str, Any]:
        """Plain data that stands alone and reruns to the same numbers."""
        return {"format": FORMAT, **plain(self), "replications": self.replications, "seed": self.seed}

    @cached_property
    def fleet(self) -> Fleet:
        faults: list[Fault] = []
        entries, size = [], 0
        reaches: dict[tuple[Any, ...], Reach] = {}
        effects, routes = self._effects()
        for name, unit in self.units.items():
            with collecting(faults, "units", name, "initial"):
                rules, count = self.equipment[name].rules, 1 if unit.count is None else unit.count
                start = initial_of(unit, self.equipment[name], self.jobs).start(rules)
                known = rules, start.states, frozenset(routes.get(name, ()))
                reach = reaches.setdefault(known, Reach(*known))
                copies = range(size, size := size + count)
                counted = unit.count is not None
                entries.append(Entry(name, unit.component, rules, reach, start, copies, counted, unit.group))
        raise_any(faults)
        return Fleet(self, entries, effects)

    def _effects(self) -> tuple[dict[tuple[str, Rules], Effect], dict[str, set[tuple[int, int]]]]:
        """What each common cause does to each component, and the moves that it can force on each entry of units."""
        faults: list[Fault] = []
        effects: dict[tuple[str, Rules], Effect] = {}
        routes: dict[str, set[tuple[int, int]]] = {}
        for name, cause in self.common_causes.items():
            with collecting(faults, "common_causes", name):
                members = {member.partition("#")[0] for member in cause.units}
                named = (key for key, unit in self.units.items() if key in members or unit.group in members)
                struck = {key: self.equipment[key].rules for key in named}
                known = {state: None for rules in dict.fromkeys(struck.values()) for state in rules.state_numbers}
                for state in sorted(cause.states - known.keys()):
                    raise refuse(f"none of these units has a state {state!r}", suggest(state, known))
                for unit, rules in struck.items():
                    effect = effects[name, rules] = effects.get((name, rules)) or cause.effect_on(rules)
                    if not (effect.result or effect.triggers):
                        raise refuse(f"the result changes no state of {unit!r}", "Map its states too.", "result")
                    routes.setdefault(unit, set()).update(effect.routes)
        switches = self.system.network.switches if self.system and self.system.network else {}
        devices = {name.partition("#")[0] for name in switches}
        for key in (key for key, unit in self.units.items() if key in devices or unit.group in devices):
            routes.setdefault(key, set()).update(routes_of(self.equipment[key].rules))
        raise_any(faults)
        return effects, routes

    def _faults(self) -> Iterator[Fault]:
        faults: list[Fault] = []
        if self.horizon <= self.warmup:
            cause = "the horizon is not after the warmup" if self.warmup else "the horizon is 0"
            faults.append(Fault(cause, "Lengthen the horizon.", ("horizon",)))
        owners: dict[str, str] = {}
        for section in ("units", "crews", "spares", "common_causes", "stations"):
            for name in getattr(self, section):
                if owners.setdefault(name, section) != section:
                    faults.append(
                        Fault(f"{name!r} is a name under {owners[name]!r} too", "Rename one.", (section, name))
                    )
        groups = {unit.group for unit in self.units.values()}
        for name in self.system.network.loads if self.system and self.system.network else ():
            if name in owners or name in groups:
                cause = f"{name!r} is a name under {owners.get(name, 'units')!r} too"
                faults.append(Fault(cause, "Rename one.", ("system", "network", "loads", name)))
        for group, name in {unit.group: name for name, unit in self.units.items() if unit.group in owners}.items():
            cause = f"the group {group!r} is a name under {owners[str(group)]!r} too"
            faults.append(Fault(cause, "Rename one.", ("units", name, "group")))
        faults += unknown_jobs(self.jobs, self.components)
        for name, policy in self.policies.items():
            faults += (fault.under("policies", name) for fault in unknown_jobs(policy.jobs, self.components))
            with collecting(faults, "policies", name):
                overridden(self.parameters, policy.parameters)
        with collecting(faults):
            self._check_size()
            for reach, component in {entry.reach: entry.component for entry in self.fleet.entries}.items():
                faults += (fault.under("components", component) for fault in reach.loops())
            faults += station_faults(self)
            faults += self.fleet.system_faults()
            self.fleet.outage_group_of  # noqa: B018 - working it out checks it
        return iter(faults)

    def _check_size(self) -> None:
        size = self.fleet.size
        if not 0 < size <= limits.UNITS:
            raise refuse(f"there are {size:,} units", f"Give from 1 to {limits.UNITS:,}.", "units")
        sizes = {rules: sum(1 + len(s.exits) for s in rules.states) + len(rules.jobs) for rules in self.fleet.kinds}
        if (parts := sum(sizes[entry.rules] * len(entry.copies) for entry in self.fleet.entries)) > limits.UNIT_PARTS:
            cause = f"the units have {parts:,} states, transitions and jobs in all; the limit is {limits.UNIT_PARTS:,}"
            raise refuse(cause, "Split the fleet.", "units")

    def warnings(self) -> Iterator[Fault]:
        faults = [*self._equipment_warnings(), *self._idle_parameters(), *idle_devices(self.fleet), *oversights(self)]
        faults += station_warnings(self) if self.stations else ()
        for section in ("crews", "spares"):
            for name, resource in getattr(self, section).items():
                faults += (fault.under(section, name) for fault in resource.warnings())
        if self.discount_rate >= 0.5:
            cause = f"the discount rate is {self.discount_rate:.0%} a year"
            faults.append(Fault(cause, "If a percentage was meant, add the % sign.", ("discount_rate",)))
        return map(self.source.locate, dict.fromkeys(faults))

    def _equipment_warnings(self) -> Iterator[Fault]:
        starts: dict[tuple[str, Rules], set[int]] = {}
        struck: dict[Rules, set[tuple[int, int]]] = {}
        for entry in self.fleet.entries:
            yield from entry.unlikely_starts()
            struck.setdefault(entry.rules, set()).update(entry.reach.struck, links_of(entry.rules))
            starts.setdefault((entry.component, entry.rules), set(entry.rules.new)).update(entry.start.states)
        components = {component.rules: component for component in self.equipment.values()}
        for (name, rules), states in starts.items():
            for fault in (
                *components[rules].warnings(),
                *Reach(rules, tuple(states), frozenset(struck[rules])).warnings(),
            ):
                yield fault.under("components", name)

    def _idle_parameters(self) -> Iterator[Fault]:
        """Setting one of these changes nothing, which a sweep would report as a finding."""
        used = set(references({key: value for key, value in self.written.items() if key != "components"}))
        hidden_in: dict[str, str] = {}
        named = [keys_of(unit).get("component") for unit in keys_of(self.written["units"]).values()]
        by_parameter = any(str(name).startswith("$") for name in named)  # then any component may be the one in use
        for name in self.components if by_parameter else {unit.component: None for unit in self.units.values()}:
            component = self.components[name]
            used.update(references(component.written.get("parameters")))
            used.update(set(references(component.written)) - component.parameters.keys())
            hidden_in.update(dict.fromkeys(component.parameters, name))
        for name in self.parameters:
            if name not in used:
                mend = f"Write ${name} where it applies."
                if name in hidden_in:
                    mend = f"{hidden_in[name]!r} has its own: give the unit 'with: {{{name}: ${name}}}'."
                yield Fault(f"nothing uses the parameter {name!r}", mend, ("parameters", name))


def _members(units: Mapping[str, Any]) -> dict[str, Any]:
    """The count of each unit and group that a list may name."""
    groups = {str(keys["group"]): None for keys in map(keys_of, units.values()) if keys.get("group") is not None}
    return groups | {name: keys_of(unit).get("count") for name, unit in units.items()}


def overridden(parameters: object, values: Mapping[str, Any]) -> dict[str, Any]:
    known = keys_of(parameters)
    mend = "" if known else "The scenario has none: add it under 'parameters', and write $name where it applies."
    raise_any(
        Fault(f"there is no parameter {name!r} to set", mend or suggest(name, known), ("parameters",))
        for name in values
        if name not in known
    )
    return {**known, **plain(values)}


def changes_for(written: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that setting parameters changes. A fitted value that is set is no longer in doubt."""
    changes = {"parameters": overridden(written.get("parameters"), values)}
    for name, component in keys_of(written.get("components")).items():
        keys = keys_of(component)
        own, draws = keys_of(keys.get("parameters")), keys_of(keys.get("uncertainty"))
        if len(doubtful := {key: draws[key] for key in draws if named(own.get(key)) not in values}) < len(draws):
            changes.setdefault("components", keys_of(written["components"]))[name] = {**keys, "uncertainty": doubtful}
    return changes


def _blame_override(fault: Fault, name: str, unit: Unit) -> Fault:
    """The component is sound with its defaults, so the fault lies in the unit's `with`."""
    blamed = [key for key in unit.with_ if fault.key == (key,) or f"${key})" in fault.cause]
    cause = fault.cause if blamed else f"with these values, {Fault(fault.cause, key=fault.key)}"
    return replace(fault, cause=cause, key=("units", name, "with", *blamed[:1]))
