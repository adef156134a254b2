"""Plan files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from desim.files import yaml
from desim.files.scenarios import Location
from desim.model.faults import Fault, Source, warn
from desim.model.plans import Plan
from desim.model.scenario import overridden
from desim.model.spec import collecting


def load_plan(source: Location | Mapping[str, Any], parameters: Mapping[str, Any]) -> Plan:
    """From a file, or from its keys and values."""
    document = yaml.Document(source) if isinstance(source, Mapping) else yaml.read(Path(source))
    lines = {} if isinstance(source, Mapping) else {(): 1, **document.lines}
    places = Source({key: (str(source), line) for key, line in lines.items()})
    data, faults = document.data, list(document.faults)
    if not isinstance(data, Mapping) or data.keys() & {"units", "states", "processes"}:
        raise places.error(Fault("this is not a plan", "A plan has a 'life', with 'availability' or 'threshold'."))
    with collecting(faults):
        if parameters:
            data = {**data, "parameters": overridden(data.get("parameters"), parameters)}
        plan = Plan.read(data)
    if faults:
        raise places.error(*faults)
    warn(map(places.locate, plan.warnings()))
    return plan
