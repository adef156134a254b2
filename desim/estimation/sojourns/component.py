"""The component file of a fitted log."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from desim.estimation.records import DRAWS
from desim.estimation.sojourns.spells import Log, counted
from desim.estimation.survival import written
from desim.model.names import RESERVED
from desim.model.parameters import references


class Draft:
    """Collects the fitted values as parameters, each with its draws."""

    def __init__(self, log: Log) -> None:
        self.log, self.values, self.draws = log, dict[str, Any](), dict[str, list[Any]]()
        self.names = [f"{name} state" if name in RESERVED else name.replace("$", "_") for name in log.states]

    def parameter(self, route: str, key: str, value: float, draws: Any) -> str:
        name = re.sub(r"\W+", "_", f"{key}_{route.replace('->', '_to_').replace('|', '_or_')}")
        while name in self.values or name in (self.log.written or {}).get("parameters", ()):
            name += "_"
        unit = self.log.time_unit or "hours"
        # Probabilities keep every digit, so that they sum to 1.
        texts = [float(each) if key == "probability" else written(key, each, unit) for each in (value, *draws[:DRAWS])]
        self.values[name], self.draws[name] = texts[0], texts[1:]
        return f"${name}"

    def time(self, route: str, family: str, values: Mapping[str, float], draws: Mapping[str, Any]) -> dict[str, Any]:
        return {"dist": family} | {key: self.parameter(route, key, value, draws[key]) for key, value in values.items()}

    def state(self, number: int) -> dict[str, Any]:
        return {"status": "failed"} if number in self.log.failed else {}

    def process(self, transitions: Sequence[Any]) -> dict[str, Any]:
        states = {self.names[number]: self.state(number) for number in self.log.processes[0]}
        return {"states": states, "transitions": list(transitions)}

    def component(self, body: Mapping[str, Any], form: str) -> dict[str, Any]:
        stays, histories = sum(map(len, self.log.stays)), counted(self.log.histories, "history", "histories")
        rest = {key: value for key, value in body.items() if key not in ("description", "parameters", "uncertainty")}
        used = set(references(rest))
        kept = {name: value for name, value in body.get("parameters", {}).items() if name in used}
        description = f"{form}, fitted to an event log of {counted(stays, 'stay')} in {histories}."
        doubt = {"uncertainty": self.draws} if self.draws else {}
        return {"description": description, "parameters": kept | self.values, **rest, **doubt}
