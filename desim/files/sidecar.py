"""The units of a large fleet, in a JSON file beside their scenario: YAML takes minutes for as many."""

import json
from pathlib import Path
from typing import Any

from desim.files import yaml
from desim.files.text import decode, file_error, read_bytes

NAME = "units.json"
MOST_INLINE = 250
FILE_BYTES = 500_000_000


def scenario_files(data: dict[str, Any]) -> dict[str, str]:
    """The text of scenario.yaml, and of the file of units if it needs one. That has one unit a line."""
    if len(data["units"]) <= MOST_INLINE:
        return {"scenario.yaml": yaml.dump(data)}
    lines = ",\n".join(json.dumps({name: unit})[1:-1] for name, unit in data["units"].items())
    return {"scenario.yaml": yaml.dump({**data, "units": NAME}), NAME: f"{{\n{lines}\n}}\n"}


def read_units(path: Path) -> tuple[dict[str, Any], dict[str, int]]:
    """The units, and the line of each while the file keeps to one a line."""
    text, mend = decode(read_bytes(path, FILE_BYTES), path), "Restore the file that desim wrote."

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise file_error(path, "a name or a key is repeated", "Keep one, or rename one.")
        return found

    try:
        units = json.loads(text, object_pairs_hook=unique)
    except (json.JSONDecodeError, RecursionError) as error:
        raise file_error(path, "this is not valid JSON", mend, getattr(error, "lineno", None)) from None
    if not isinstance(units, dict):
        raise file_error(path, "the file does not hold units by name", mend, 1)
    regular = text.strip().count("\n") == len(units) + 1
    return units, {name: line for line, name in enumerate(units, 2)} if regular else {}
