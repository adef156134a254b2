"""The JSON Schema of a scenario or component file, for editors."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from desim.model.demand import Demand
from desim.model.distributions import FAMILIES, Scipy
from desim.model.feeder import Feeder
from desim.model.generators import GeneratorList
from desim.model.register import Register
from desim.model.scenario import Scenario
from desim.model.spec import Spec
from desim.model.stations import Ambient
from desim.model.system import Block

_PARAMETER = {"type": "string", "pattern": r"^\$"}


class _Generator(GenerateJsonSchema):
    def default_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])  # defaults are held in hours, which a file does not write


def _allow_parameters(node: Any) -> Any:
    """Let `$name` stand for any value, and turn each `see` into a reference, which pydantic cannot take early."""
    if isinstance(node, list):
        return [_allow_parameters(item) for item in node]
    if not isinstance(node, dict):
        return node
    result: dict[str, Any] = {}
    for key, value in node.items():
        if key == "see":
            result["$ref"] = f"#/$defs/{value}"
        elif key == "properties":
            result[key] = {name: {"anyOf": [_allow_parameters(item), _PARAMETER]} for name, item in value.items()}
        elif key in ("items", "additionalProperties") and isinstance(value, dict):
            result[key] = {"anyOf": [_allow_parameters(value), _PARAMETER]}
        else:
            result[key] = _allow_parameters(value)
    return result


def _or_component(scenario: dict[str, Any]) -> dict[str, Any]:
    """A component file stands for a scenario, and is told from one as `load` tells it."""
    component = {"anyOf": [{"required": ["states"]}, {"required": ["processes"]}], "not": {"required": ["units"]}}
    return {"if": component, "then": {"see": "Component"}, "else": scenario}


def schema() -> dict[str, Any]:
    """The JSON Schema of a scenario or component file. It checks keys and types; `check` does the rest."""
    families: list[type[Spec]] = [*FAMILIES.values(), Scipy]
    models: list[type[Spec]] = [Scenario, Register, GeneratorList, Feeder, Block, Demand, Ambient, *families]
    _, whole = models_json_schema([(model, "validation") for model in models], schema_generator=_Generator)
    parts = whole["$defs"]
    for part in parts.values():
        part.setdefault("additionalProperties", False)
    parts["State"]["type"] = parts["Load"]["type"] = ["object", "null"]
    parts["Component"]["properties"]["use"] = {"type": "string"}
    parts["Time"] = {"anyOf": [{"type": "string"}, {"const": 0}, *({"see": family.__name__} for family in families)]}
    root = parts.pop("Scenario")
    for key, table in (("register", "Register"), ("generators", "GeneratorList")):
        one = [{"type": "string"}, {"see": table}]
        root["properties"][key] = {"anyOf": [*one, {"type": "array", "items": {"anyOf": one}}]}
    root["properties"]["units"] = {"anyOf": [root["properties"]["units"], {"type": "string", "pattern": r"\.json$"}]}
    root["required"].remove("units")
    root["anyOf"] = [{"required": [key]} for key in ("units", "register", "generators", "feeder")]
    root["properties"]["feeder"] = {"see": "Feeder"}
    parts["Network"]["required"].remove("loads")  # a feeder's table may give them, and its switches' kind
    del parts["Switch"]["required"]
    return {"$schema": _Generator.schema_dialect, **_allow_parameters({**_or_component(root), "$defs": parts})}
