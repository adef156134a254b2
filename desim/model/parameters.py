"""`$name` stands for a whole value. There is no expression language."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from desim.model import limits
from desim.model.faults import Fault, InputError, Key, refuse, suggest
from desim.model.spec import SCALARS, V, faults_of, lookup

PROSE = ("name", "description")


def named(value: object) -> str | None:
    """The parameter that a value refers to, if it does."""
    return value[1:] if isinstance(value, str) and value.startswith("$") else None


def references(data: object) -> Iterator[str]:
    if isinstance(data, Mapping | list):
        for item in data.values() if isinstance(data, Mapping) else data:
            yield from references(item)
    elif (parameter := named(data)) is not None:
        yield parameter


class Expansion:
    """Puts values in the place of references, and keeps the faults of those that have none."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = values
        self.faults: list[Fault] = []
        self._size = 0

    def __call__(self, data: Any, key: Key = (), trail: tuple[str, ...] = ()) -> Any:
        self._size += bool(trail)  # only what parameters add can run away
        if self._size > limits.VALUES or len(key) + len(trail) > 2 * limits.NESTING:
            limit = f"{limits.VALUES:,} values and {limits.NESTING} levels"
            raise refuse(f"the parameters expand past the limit of {limit}", "Nest them less.", *key[:3])
        if type(data) is dict or (type(data) not in SCALARS and isinstance(data, Mapping)):
            self._size += len(data) * bool(trail)
            return {
                name: item
                if type(item) in SCALARS and (type(item) is not str or item[:1] != "$")
                else self._within(item, (*key, name), trail)
                for name, item in data.items()
            }
        if isinstance(data, list):
            return [self(item, (*key, index), trail) for index, item in enumerate(data)]
        if (parameter := named(data)) is None or (len(key) == 1 and key[0] in PROSE):
            return data
        if parameter in trail:
            self.faults.append(Fault(f"the parameter {parameter!r} refers to itself", "Give it a value.", key))
        elif parameter not in self.values:
            mend = suggest(parameter, self.values)
            if not parameter.replace("-", "_").isidentifier():
                mend = "A $name stands for a whole value; there are no expressions."
            self.faults.append(Fault(f"unknown parameter {parameter!r}", mend, key))
        else:
            return self(self.values[parameter], key, (*trail, parameter))
        return data

    def _within(self, item: Any, key: Key, trail: tuple[str, ...]) -> Any:
        self._size -= 1  # its mapping has counted it
        return self(item, key, trail)

    def validate(self, written: Mapping[str, Any], build: Callable[[], V]) -> V:
        """Run `build`, saying of each faulty value which parameter it came from."""
        faults = list(self.faults)
        try:
            built = build()
        except (ValidationError, InputError) as error:
            faults += self._explained(written, faults_of(error))
        if faults:
            raise InputError(*faults)
        return built

    def _explained(self, written: Mapping[str, Any], faults: Iterable[Fault]) -> Iterator[Fault]:
        for fault in faults:
            if any(fault.key[: len(known.key)] == known.key for known in self.faults):
                continue
            parameter = named(lookup(written, fault.key))
            explain = parameter in self.values and f"${parameter})" not in fault.cause
            yield replace(fault, cause=f"{fault.cause} (the value of ${parameter})") if explain else fault
