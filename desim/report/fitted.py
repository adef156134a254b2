"""The page of a fit, and the sections that a fit adds to other pages."""

import importlib
from collections.abc import Iterator
from functools import partial
from pathlib import PurePath
from typing import Any

from matplotlib.axes import Axes

from desim.model.faults import refuse
from desim.report.diagram import plot_diagram
from desim.report.sections import Part, Plot, Prose, Section, Table, document
from desim.report.wording import estimate_table
from desim.results import fits
from desim.results.result import Result
from desim.results.table import estimates_of

MODULES = {"log": "sojourns"}  # where the kind has another name
MOST_SUBJECTS = 60


def _module(result: Result) -> Any:
    if not result.is_of_records:
        raise refuse("this result is not a fit", "Make one with desim.fit.")
    return importlib.import_module(f"desim.report.fits.{MODULES.get(result.about['kind'], result.about['kind'])}")


def plot_fit(result: Result, ax: Axes | None = None) -> Axes:
    """The fitted model beside the records."""
    drawn: Axes = _module(result).plot(result, ax)
    return drawn


def _estimates(result: Result) -> Iterator[Part]:
    subjects = list(result.results.groupby("subject", sort=False))
    for subject, rows in subjects[:MOST_SUBJECTS]:
        yield estimate_table(estimates_of(rows), str(subject))
    if len(subjects) > MOST_SUBJECTS:
        yield Prose(f"These are the first {MOST_SUBJECTS} of {len(subjects):,} subjects. results.csv has them all.")


def page_of_records(result: Result) -> str:
    sections = [
        Section("Findings", [Prose(text) for text in result.about["findings"]]),
        *_module(result).sections(result),
    ]
    if (component := result.fitted) is not None:
        sections.append(
            Section("The component", [Plot(partial(plot_diagram, component), "component.yaml", component.description)])
        )
    sections.append(Section("All estimates", list(_estimates(result))))
    name = PurePath(result.about["file"] or "the records").name
    return document(
        f"{'Fit to' if result.about['command'] == 'fit' else 'Analysis of'} {name}", fits.reading(result), sections
    )


def uncertainty(result: Result) -> Iterator[Part]:
    if "uncertainty" in result.extra:
        yield Prose(fits.doubt(result))
        yield Table([name.capitalize() for name in fits.DOUBT_COLUMNS], list(fits.doubts(result, False)), (2, 4, 5))


def recovery(result: Result) -> Iterator[Part]:
    if "recovered" in result.extra:
        yield from map(Prose, [result.about["verdict"], *result.about["findings"]])
        yield Table([name.capitalize() for name in fits.RECOVERY_COLUMNS], list(fits.recovered(result)), (2, 3, 4))
