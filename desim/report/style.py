"""The look that all plots share. It is set on each axes, so matplotlib's own settings stay the caller's."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from desim.model.quantities import YEAR
from desim.model.rules import FAILED, HIDDEN, PLANNED, UP, Rules

INK, MUTED, GRID, BLUE, RED = "#1c2530", "#566270", "#e1e5ea", "#1f5f99", "#a5281b"
COLOURS = (BLUE, "#c8680a", "#1b7f5c", "#8a4f9e", "#6b5b3e", "#2b9bc4", "#b8447a")
DASHES: tuple[Any, ...] = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (6, 2, 1, 2)), (0, (9, 3)))
WIDTH, HEIGHT = 9.0, 3.2  # inches
TEXT, SMALL = 9.0, 8.0  # points
STATUS_NAMES = {UP: "Up", HIDDEN: "Hidden failure", FAILED: "Failed", PLANNED: "Planned outage"}
# Lightness and hatching tell these apart on a printer without colour.
STATUS_LOOKS: dict[int, dict[str, Any]] = {
    UP: {"facecolor": "#e3eef8", "edgecolor": BLUE},
    HIDDEN: {"facecolor": "#fde3c4", "edgecolor": "#dd9a4b", "hatch": "////"},
    FAILED: {"facecolor": RED, "edgecolor": RED},
    PLANNED: {"facecolor": "#eeeeee", "edgecolor": "#a5abb3", "hatch": "...."},
}


def axes(ax: Axes | None, height: float = HEIGHT) -> Axes:
    """The axes to draw on. A figure that desim made takes the height that the plot needs."""
    if ax is None:
        from matplotlib import pyplot

        ax = blank(pyplot.figure())
    if isinstance(ax.figure, Figure) and ax.figure.get_gid() == "desim":
        ax.figure.set_size_inches(WIDTH, height)
        ax.figure.set_gid("")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED, labelcolor=INK, labelsize=TEXT)
    ax.set_axisbelow(True)
    return ax


def blank(figure: Figure) -> Axes:
    figure.set_layout_engine("constrained")
    figure.set_gid("desim")
    return figure.add_subplot()


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}…{text[len(text) - (most - 1) // 2 :]}"


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics, without the characters that SVG forbids."""
    return re.sub(r"[\x00-\x09\x0b-\x1f]", " ", text).replace("$", r"\$")


def label(ax: Axes, x: str = "", y: str = "", note: str = "") -> None:
    """Name the axes, and say above them what the reader has to know."""
    ax.set_xlabel(literal(x), fontsize=TEXT, color=INK)
    ax.set_ylabel(literal(y), fontsize=TEXT, color=INK)
    ax.set_title(literal(note), loc="left", fontsize=SMALL, color=MUTED)


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **options: Any) -> None:
    usual: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0, "fontsize": SMALL}
    made = ax.legend([artist for artist, _ in entries], ["-"] * len(entries), frameon=False, **usual | options)
    for text, (_, name) in zip(made.get_texts(), entries, strict=True):
        text.set(text=literal(shortened(name, 28)), color=INK)  # set late: a legend may skip names that start with _


def line(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)], "linewidth": 1.5}


def state_looks(rules: Rules) -> list[dict[str, Any]]:
    """For each state. The up states of a process darken in the order of the file."""
    looks = [STATUS_LOOKS[state.status] for state in rules.states]
    for process in range(len(rules.processes)):
        ups = [n for n, state in enumerate(rules.states) if state.process == process and state.status == UP]
        for rank, number in enumerate(ups):
            looks[number] = {"facecolor": colormaps["Blues"](0.12 + 0.48 * rank / max(len(ups) - 1, 2))}
    failed = [number for number, state in enumerate(rules.states) if state.status == FAILED]
    for number, shade in zip(failed, itertools.cycle((RED, "#eb8f82", "#5c130b"))):
        looks[number] = {"facecolor": shade, "edgecolor": RED}
    return looks


def time_unit(hours: float) -> tuple[float, str]:
    """The hours in the unit that suits an axis of this length, and its name."""
    return (YEAR, "years") if hours >= 2 * YEAR else (24.0, "days") if hours > 1000 else (1.0, "hours")


def plain_numbers(factor: float = 1.0) -> FuncFormatter:
    """Ticks in full, since an offset hides what an availability near 1 is."""
    return FuncFormatter(lambda value, _: f"{round(value * factor, 12) + 0.0:,.12g}")


def say_empty(ax: Axes, why: str) -> Axes:
    ax.set_axis_off()
    ax.text(0.5, 0.5, why, ha="center", va="center", fontsize=TEXT, color=MUTED, transform=ax.transAxes)
    return ax
