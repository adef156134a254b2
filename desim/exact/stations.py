"""What an exact solution leaves open about stations."""

from desim.exact.graph import Unsolvable
from desim.exact.sheet import Sheet
from desim.results import books as at
from desim.results.layout import Layout


def without_stations(sheet: Sheet, layout: Layout) -> Sheet:
    """Their sums are not known, and nor is the total cost if they have a price."""
    sizes = {key: size for listener in layout.listeners for key, size in listener.blocks.items()}
    for name, station in layout.scenario.stations.items():
        columns = range(layout.columns[name], layout.columns[name] + sizes[name])
        why = Unsolvable("what random outages do to a station has no exact method", ("stations", name))
        sheet.lose([*columns, *(at.SPENT, at.PRESENT) * station.priced], why)
    return sheet
