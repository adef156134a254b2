"""Scenario files: finding them, reading what they include, and writing them back."""

import filecmp
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from desim.files import profiles, sidecar, yaml
from desim.files.catalogue import Kind, bundled
from desim.files.text import file_error
from desim.model import limits
from desim.model.component import Component
from desim.model.faults import Fault, InputError, Key, Source, nearest, notice, refuse, suggest, warn
from desim.model.names import keys_of, text
from desim.model.parameters import Expansion, named
from desim.model.scenario import Scenario, changes_for
from desim.model.spec import collecting, plain

if TYPE_CHECKING:
    from desim.files.register.listing import Listing

Location = str | os.PathLike[str]
ALONE, USUAL_HORIZON = "component", "40 years"


def find(name: Location, kind: Kind, folder: Path = Path()) -> Path:
    """The file at this path, or else the bundled one of this name."""
    path, known = folder / os.path.expanduser(name), bundled(kind)  # noqa: PTH111 - Path's own raises on unknown users
    exists = os.path.exists(path)  # noqa: PTH110 - Path's own raises on overlong names
    if exists and not path.is_dir():
        return path
    if str(name) in known:
        return known[str(name)]
    if exists and (path / f"{kind}.yaml").is_file():
        return path / f"{kind}.yaml"
    if kind == "scenario" and str(name) in bundled("component"):
        return bundled("component")[str(name)]
    nearby: list[str] = []
    with suppress(OSError, ValueError):
        nearby += (os.path.relpath(other, folder) for other in path.parent.glob("*.y*ml"))
    mend = nearest(name, [*nearby, *known], "Check the path, or see 'desim examples' for what is bundled.")
    raise refuse(f"there is no {kind} file or bundled {kind} {str(name)[:300]!r}", mend)


class _Reader:
    """Reads a file and those that it uses, keeping the place of each key."""

    def __init__(self) -> None:
        self.source = Source()
        self.faults: list[Fault] = []

    def read(self, path: Path, under: Key = ()) -> dict[str, Any]:
        document = yaml.read(path)
        if not isinstance(document.data, dict):
            cause = "the file is empty" if document.data is None else "the file does not hold keys and values"
            raise file_error(path, cause, "Start from an example: desim init transformer-fleet", 1)
        self.source.places.update({(*under, *key): (str(path), line) for key, line in document.lines.items()})
        self.faults += document.faults
        return document.data

    def component(self, entry: Any, path: Path, key: Key, expand: Expansion) -> Any:
        """Follow `use` to the component itself."""
        trail = [path]
        while isinstance(entry, Mapping) and "use" in entry:
            for extra in entry.keys() - {"use"}:
                mend = "Set the component's parameters with the unit's 'with'."
                self.faults.append(
                    self.source.locate(Fault(f"{extra!r} cannot stand beside 'use'", mend, (*key, extra)))
                )
            target = find(text(expand(entry["use"])), "component", trail[-1].parent)
            if any(target.samefile(seen) for seen in trail) or len(trail) > limits.NESTING:
                route = " -> ".join(step.name for step in (*trail, target))
                raise refuse(f"the file includes itself: {route}", "Write the component out in one of them.")
            trail.append(target)
            entry = self.read(target, key)
        return entry

    def inline_components(self, data: dict[str, Any], path: Path) -> set[Key]:
        """Write every component into `data`. Returns the keys of those that could not be read."""
        expand = Expansion(keys_of(data.get("parameters")))
        components, catalogue, broken = keys_of(data.get("components")), bundled("component"), set[Key]()
        by_policy = [keys_of(keys_of(policy).get("parameters")) for policy in keys_of(data.get("policies")).values()]
        for unit in keys_of(data.get("units")).values():
            written = unit.get("component") if isinstance(unit, Mapping) else None
            for name in map(str, [expand(written), *(values.get(named(written) or "") for values in by_policy)]):
                if name in catalogue and name not in components:
                    components[name] = self.read(catalogue[name], ("components", name))
        for name, entry in components.items():
            faults: list[Fault] = []
            with collecting(faults, "components", name, "use"):
                components[name] = self.component(entry, path, ("components", name), expand)
            if faults:
                broken.add(("components", name))
                self.faults += faults
        if components and isinstance(data.get("components") or {}, Mapping):
            data["components"] = components
        return broken

    def inline_units(self, data: dict[str, Any], path: Path) -> None:
        """Read the file of units that a result folder keeps for a large fleet."""
        if isinstance(name := data.get("units"), str) and name.endswith(".json"):
            data["units"], lines = sidecar.read_units(file := path.parent / name)
            self.source.places.update({("units", unit): (str(file), lines.get(unit)) for unit in data["units"]})

    def inline_profiles(self, data: dict[str, Any], path: Path) -> None:
        for section in ("parameters", "system", "stations"):
            for key, profile in list(profiles.named_files(data.get(section), (section,))):
                try:
                    profiles.inline(profile, path.parent, data.get("parameters"))
                except InputError as error:
                    found = (fault if fault.file else fault.under(*key) for fault in error.faults)
                    raise self.source.error(*self.faults, *found) from None

    def inline_feeder(self, data: dict[str, Any], path: Path) -> Callable[[Fault], Fault]:
        """Write each section into the network. Returns what moves a fault in one to the cell or key that caused it."""
        if (written := data.pop("feeder", None)) is None:
            return lambda fault: fault
        from desim.files.feeders import Sections  # only a table needs pandas and pyarrow

        sections = Sections(data, self.source, path.parent)
        try:
            sections.expand(written)
        except InputError as error:
            raise self.source.error(*self.faults, *error.faults) from None
        return sections.blame

    def inline_generators(self, data: dict[str, Any], path: Path) -> Callable[[Fault], Fault]:
        """Write each generator into `units`. Returns what moves a fault in one to the key that caused it."""
        if (written := data.pop("generators", None)) is None:
            return lambda fault: fault
        from desim.files.generators import Generators  # only a table needs pandas and pyarrow

        return self._inline_rows(Generators(data, self.source, path.parent), written, path)

    def inline_registers(self, data: dict[str, Any], path: Path) -> Callable[[Fault], Fault]:
        """Write each asset into `units`. Returns what moves a fault in an asset to the key that caused it."""
        if (written := data.pop("register", None)) is None:
            return lambda fault: fault
        from desim.files.register import Registers  # only a register needs pandas and pyarrow

        return self._inline_rows(Registers(data, self.source, path.parent), written, path)

    def _inline_rows(self, listing: "Listing", written: Any, path: Path) -> Callable[[Fault], Fault]:
        try:
            listing.expand(written)
        except InputError as error:
            raise self.source.error(*self.faults, *error.faults) from None
        self.faults += listing.faults
        if not listing.units:
            raise self.source.error(*self.faults, Fault(f"there are no {listing.ROW}s", "Add some.", (listing.KEY,)))
        self.inline_components(listing.data, path)
        return listing.blame


def _with_catalogue(fault: Fault) -> Fault:
    """The model knows nothing of the catalogue, which may hold the name that was meant."""
    if fault.cause.startswith("unknown component") and not fault.mend.startswith("Did you mean"):
        mend = suggest(fault.cause.split("'")[1], bundled("component"))
        return Fault(fault.cause, f"Define it under 'components', or name a bundled one. {mend}", fault.key)
    return fault


def alone(component: Mapping[str, Any], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The scenario of one new unit of a component, which takes over its parameters. `parameters` may set `horizon`."""
    own = keys_of(plain(component.get("parameters")))
    return {
        **{key: component[key] for key in ("name", "description") if isinstance(component.get(key), str)},
        "horizon": parameters.get("horizon", USUAL_HORIZON),
        **({"parameters": own} if own else {}),
        "components": {ALONE: {**component, "parameters": {name: f"${name}" for name in own}} if own else component},
        "units": {"unit": {"component": ALONE}},
    }


def load(source: Location, /, **parameters: Any) -> Scenario:
    """Read a scenario from a path or a bundled name. Keywords set its parameters, as `--set` does.

    A component stands for a scenario of one new unit.
    """
    path, reader = find(source, "scenario"), _Reader()
    data = reader.read(path)
    if "life" in data and "horizon" not in data and data.keys() & {"availability", "threshold"}:
        raise file_error(path, "this is a plan, not a scenario", "Give it to 'desim plan'.")
    if "units" not in data and data.keys() & {"states", "processes"}:
        reader = _Reader()
        data = alone(reader.read(path, ("components", ALONE)), parameters)
        parameters.pop("horizon", None)
        places = reader.source.places
        places.update({key[2:]: place for key, place in places.items() if key[2:3] == ("parameters",)})
        horizon = data["horizon"]
        notice(
            f"{path.name} is a component, so it runs as one new unit for {horizon}; --set horizon=TIME changes that."
        )
    with collecting(reader.faults):
        if parameters:
            data |= changes_for(data, parameters)
    reader.inline_units(data, path)
    blame_section = reader.inline_feeder(data, path)
    reader.inline_profiles(data, path)
    broken = reader.inline_components(data, path)
    if broken and data.keys() & {"register", "generators"}:
        raise reader.source.error(*reader.faults)
    blame_asset, blame_generator = reader.inline_registers(data, path), reader.inline_generators(data, path)
    faults: list[Fault] = []
    with collecting(faults):
        scenario = Scenario.read(data).located(reader.source)
    if faults or reader.faults:
        found = (blame_section(blame_asset(blame_generator(f))) for f in faults if f.key[:2] not in broken)
        raise reader.source.error(*reader.faults, *map(_with_catalogue, found))
    warn(scenario.warnings())
    return scenario


def load_component(source: Location, /, **parameters: Any) -> Component:
    """Read a component from a path or the catalogue, to use in a scenario built in Python."""
    path, reader = find(source, "component"), _Reader()
    with collecting(reader.faults):
        component = Component.read(reader.component(reader.read(path), path, (), Expansion({})))
        component = component.with_parameters(**parameters)
    if reader.faults:
        raise reader.source.error(*reader.faults)
    return component


def as_scenario(source: Scenario | Location) -> Scenario:
    return source if isinstance(source, Scenario) else load(source)


def init(name: str, destination: Location | None = None) -> Path:
    """Copy a bundled scenario or component out to edit, with its tables. Never overwrites a file."""
    known = {**bundled("component"), **bundled("scenario")}
    if name not in known:
        raise refuse(f"nothing bundled is called {name!r}", nearest(name, known, "'desim examples' lists them."))
    target = Path(destination or ".")
    if target.is_dir() or not target.suffix:
        target /= known[name].name
    copies = {target: known[name]}
    for table in known[name].parent.glob(f"{name}*.csv"):
        copy = target.parent / table.name
        if not (os.path.isfile(copy) and filecmp.cmp(copy, table, shallow=False)):  # noqa: PTH113 - as in `find`
            copies[copy] = table
    for copy in filter(os.path.lexists, copies):
        mend = "Name another: desim init NAME FILE.yaml" if copy == target else "Name another folder."
        raise file_error(copy, "this file exists already", mend)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        for copy, original in copies.items():
            with copy.open("xb") as file:
                file.write(original.read_bytes())
    except OSError as error:
        raise file_error(target, f"cannot be written: {error.strerror}", "Choose another place.") from None
    return target
