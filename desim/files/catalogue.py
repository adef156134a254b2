"""The bundled components and scenarios."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from desim.files import yaml

Kind = Literal["scenario", "component"]
_PACKAGE = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Example:
    kind: Kind
    name: str
    title: str
    path: Path


def bundled(kind: Kind) -> dict[str, Path]:
    # A checkout keeps the folders beside the package, and a wheel inside it.
    root = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
    return {path.stem: path for path in sorted((root / f"{kind}s").glob("*.yaml"))}


def examples() -> list[Example]:
    """Every bundled scenario and component."""
    kinds: tuple[Kind, ...] = ("scenario", "component")
    return [
        Example(kind, name, yaml.read(path).data.get("name", ""), path)
        for kind in kinds
        for name, path in bundled(kind).items()
    ]
