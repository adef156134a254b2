"""A radial feeder whose sections are the rows of a table. Loading writes them out into units, links and loads."""

from typing import Any

from pydantic import StrictBool

from desim.model.names import Text
from desim.model.quantities import Positive
from desim.model.spec import Map, Spec


class Column(Spec):
    """Stands for each row's number in a `column`, multiplied by `times`, with a `unit` after it."""

    column: Text
    times: Positive = 1.0
    unit: Text | None = None


class Feeder(Spec):
    """The table has the columns `section` and `parent`. A section whose parent is blank or 0 hangs on `at`.

    `line`, `switch`, `switch_unit`, `load` and `upgrade` are written out for each row, and may hold columns.
    """

    file: Text
    at: Text
    line: Map[Text, Any]
    switch: Map[Text, Any] | None = None
    switch_unit: Map[Text, Any] | None = None
    disconnectors: StrictBool = False
    load: Map[Text, Any] | None = None
    upgrade: Map[Text, Any] | None = None
    decimal: Text | None = None
    encoding: Text | None = None
    sheet: Text | None = None
