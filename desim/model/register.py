"""The key `register`: how a table of assets is read. The loader turns its rows into ordinary units."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictInt

from desim.model.faults import Fault
from desim.model.names import Text
from desim.model.quantities import hours_in
from desim.model.spec import EMPTY, Map, Spec, collecting, listed

CONDITIONS = ("C1", "C2", "C3", "C4")


class Gas(Spec):
    """The state that each dissolved-gas condition stands for, and the inspection that takes the next sample."""

    states: Map[Literal["C1", "C2", "C3", "C4"], Text] = EMPTY
    inspection: Text | None = None

    def _faults(self) -> Iterator[Fault]:
        if self.states and (missing := [name for name in CONDITIONS if name not in self.states]):
            yield Fault(f"there is no state for {', '.join(missing)}", "Give one for each of C1 to C4.", ("states",))


class UnitTable(Spec):
    """A table whose rows become units: where it is, and how to read it."""

    file: Text
    sheet: StrictInt | Text | None = None
    decimal: Literal["point", "comma", ".", ","] | None = None
    encoding: Text | None = None
    columns: Map[Text, Text] = EMPTY
    ignore: Annotated[tuple[Text, ...], BeforeValidator(listed, json_schema_input_type=str | list[Text])] = ()
    time_unit: Text | None = None

    def _faults(self) -> Iterator[Fault]:
        faults: list[Fault] = []
        with collecting(faults, "time_unit"):
            hours_in(self.time_unit or "h")
        return iter(faults)


class Register(UnitTable):
    """A table with one row for each asset. `with` gives each component's parameters for all its rows."""

    dates: Literal["dmy", "mdy"] | None = None
    component: Text | None = None
    group: Text | None = None
    with_: Map[Text, Map[Text, Any]] = Field(EMPTY, alias="with")
    gas: Gas = Gas.read({})
