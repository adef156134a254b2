"""The parts that every command's page is made of, and the template that joins them."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import jinja2
import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from desim import __version__
from desim.report import style

# Text stays text, so it can be searched, and the browser finds a font for any script.
SVG = {"svg.fonttype": "none", "font.sans-serif": ["DejaVu Sans", "Verdana"]}


@dataclass(frozen=True)
class Prose:
    kind: ClassVar[str] = "prose"
    text: str


@dataclass(frozen=True)
class Card:
    label: str
    value: str
    unit: str = ""
    interval: str = ""
    note: str = ""


@dataclass(frozen=True)
class Figures:
    """Headline figures, in large type."""

    kind: ClassVar[str] = "figures"
    cards: Sequence[Card]
    title: str = ""


@dataclass(frozen=True)
class Table:
    """`numeric` holds the positions of the columns that are set to the right."""

    kind: ClassVar[str] = "table"
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    title: str = ""


@dataclass(frozen=True)
class Plot:
    kind: ClassVar[str] = "plot"
    draw: Callable[[Axes], object]
    title: str
    caption: str = ""

    def svg(self, place: str) -> Markup:
        """`place` keeps the ids of a page's plots apart, and the same from run to run."""
        text = io.StringIO()
        with matplotlib.style.context(["default", {**SVG, "svg.hashsalt": place}]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            self.draw(style.blank(figure := Figure()))
            figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        whole = text.getvalue()
        return Markup(re.sub(r'<g id="[^"]*"', "<g", whole[whole.index("<svg") :]))


Part = Prose | Figures | Table | Plot


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Part]


def document(title: str, description: str, sections: Sequence[Section]) -> str:
    """One self-contained HTML page. Sections without parts are left out."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("desim.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    kept = [section for section in sections if section.parts]
    page = templates.get_template("page.html")
    return page.render(title=title, description=description, sections=kept, version=__version__)
