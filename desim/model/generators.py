"""The key `generators`: how a list of generating units is read. The loader turns its rows into ordinary units."""

from typing import Any, Literal

from pydantic import Field, StrictBool

from desim.model.names import Name, Text
from desim.model.quantities import Duration
from desim.model.register import UnitTable
from desim.model.spec import EMPTY, Map


class GeneratorList(UnitTable):
    """A table of capacities and forced outages. `with` gives further parameters of `component` for all rows."""

    group: Name | None = None
    component: Text | None = None
    with_: Map[Text, Any] = Field(EMPTY, alias="with")
    outage_rate_in: Literal["percent", "fraction"] | None = None
    mttr: Duration | None = None
    planned_outages: StrictBool = False
    without_outages: Literal["firm", "omit"] = "firm"
