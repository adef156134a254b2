"""A component's state diagram."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, Patch

from desim.model.component import Component
from desim.model.faults import refuse
from desim.model.rules import FAILED, UP, Rules, StateRule
from desim.report import layout, style
from desim.report.arrows import Arrow, arrows_of
from desim.report.layout import Box, Points

MOST_PROCESSES, MOST_ARROWS = 8, 600
LINES: dict[bool, dict[str, Any]] = {
    False: {"color": style.INK, "linestyle": "-"},
    True: {"color": "#14694b", "linestyle": (0, (4, 2))},
}
WEAR = ("level by a gamma process", "level on a random path", "level by cumulative shocks")
FOOT = 26  # points, for the legend


class _Panel:
    """One process, laid out around the origin."""

    def __init__(self, rules: Rules, process: int, arrows: Sequence[Arrow]) -> None:
        self.states = {number: state for number, state in enumerate(rules.states) if state.process == process}
        self.title = style.shortened(rules.processes[process], 60) if len(rules.processes) > 1 else ""
        if wear := rules.wear[process]:
            self.title = f"{self.title}: " * bool(self.title) + WEAR[wear.model]
        own = [arrow for arrow in arrows if arrow.source in self.states]
        self.arrows = own[:MOST_ARROWS]
        self.boxes = layout.place_states({number: _name(state) for number, state in self.states.items()}, own)
        self.paths = layout.route(self.arrows, self.boxes)
        self.named = len(self.states) <= layout.MOST_NAMED
        if self.named and len(own) <= layout.MOST_LABELLED:
            self.labels, notes = layout.place_labels(own, self.paths, list(self.boxes.values()))
        else:
            self.labels = []
            notes = [f"{len(self.states):,} states and {len(own):,} arrows: too many to label."]
            notes += ["States run clockwise from the left in the order of the file."] * (not self.named)
            notes += [f"Only the first {MOST_ARROWS} arrows are drawn."] * (len(own) > MOST_ARROWS)
        self.notes = textwrap.wrap("   ".join(note.replace(" ", "\xa0") for note in notes), 135)
        boxes = [*self.boxes.values(), *(box for _, _, box in self.labels)]
        corners = np.vstack([*self.paths, *(box.centre + sign * box.half for box in boxes for sign in (-1, 1))])
        self.top = corners[:, 1].max() + (24 if self.title else 6)
        self.bottom = corners[:, 1].min() - 8
        self.reach = np.abs(corners[:, 0]).max() + 4
        self.height = self.top - self.bottom + 11 * len(self.notes)

    def draw(self, ax: Axes, top: float, scale: float) -> None:
        shift = np.array([0, top - self.top])

        def write(at: Any, text: str, size: float, **options: Any) -> None:
            usual: dict[str, Any] = {"ha": "center", "va": "center", "color": style.INK, "zorder": 4}
            x, y = shift + at
            ax.text(x, y, style.literal(text), fontsize=size * scale, **usual | options).set_in_layout(False)

        self._draw_arrows(ax, shift, scale)
        shapes = [_shape(box, shift, self.states[number]) for number, box in self.boxes.items()]
        if self.named:
            for shape, (number, box) in zip(shapes, self.boxes.items(), strict=True):
                ax.add_artist(shape)
                state = self.states[number]
                write(
                    box.centre, _name(state), layout.NAME_SIZE, color="white" if state.status == FAILED else style.INK
                )
        else:
            ax.add_collection(PatchCollection(shapes, match_original=True, zorder=3))
        for arrow, text, box in self.labels:
            behind = {"facecolor": "white", "linewidth": 0, "pad": 1}
            write(box.centre, text, layout.LABEL_SIZE, color=LINES[arrow.by_job]["color"], bbox=behind)
        if self.title:
            write((-layout.WIDTH / 2, self.top - 12), self.title, layout.NAME_SIZE, ha="left", weight="bold")
        for row, note in enumerate(self.notes):
            write((-layout.WIDTH / 2, self.bottom - 11 * row - 5), note, layout.LABEL_SIZE, ha="left")

    def _draw_arrows(self, ax: Axes, shift: Points, scale: float) -> None:
        for by_job, look in LINES.items():
            paths = [p + shift for arrow, p in zip(self.arrows, self.paths, strict=True) if arrow.by_job == by_job]
            thinned = [path[np.linspace(0, len(path) - 1, 24 if self.named else 6).astype(int)] for path in paths]
            ax.add_collection(LineCollection(thinned, linewidth=(1 if self.labels else 0.4) * scale, **look))
            heads = [_head(path, 8 if self.named else 4) for path in paths]
            ax.add_collection(PolyCollection(heads, color=look["color"], linewidth=0))


def plot_diagram(component: Component, ax: Axes | None = None) -> Axes:
    """States by status, transitions with their times, and what jobs do as dashed arrows."""
    if not isinstance(component, Component):
        raise refuse("a state diagram needs a component", "Pass scenario.equipment[UNIT] or load_component(NAME).")
    rules, arrows = component.rules, arrows_of(component)
    panels = [_Panel(rules, process, arrows) for process in range(min(len(rules.processes), MOST_PROCESSES))]
    height, reach = sum(panel.height for panel in panels) + FOOT, max(layout.WIDTH / 2, *(p.reach for p in panels))
    ax = style.axes(ax, height / 72 + 0.1)
    ax.set_axis_off()
    ax.set(xlim=(-reach, reach), ylim=(-height, 0), aspect="equal")
    room = np.array(ax.get_position(original=True).transformed(ax.figure.transSubfigure).size) * 72 / ax.figure.dpi
    stretch = 1.27 if ax.figure.get_layout_engine() and len(ax.figure.axes) == 1 else 1.0  # it will shed its margins
    scale, top = min(1.0, *(stretch * room / (2 * reach, height))), 0.0
    for panel in panels:
        panel.draw(ax, top, scale)
        top -= panel.height
    if len(panels) < len(rules.processes):
        style.label(ax, note=f"The first {len(panels)} of {len(rules.processes)} processes.")
    statuses = sorted({state.status for state in rules.states})
    entries: list[tuple[Artist, str]] = [(Patch(**style.STATUS_LOOKS[n]), style.STATUS_NAMES[n]) for n in statuses]
    for by_job in sorted({arrow.by_job for arrow in arrows}):
        entries.append((Line2D([], [], linewidth=1, **LINES[by_job]), "Result of a job" if by_job else "By itself"))
    style.legend(ax, entries, loc="lower center", bbox_to_anchor=(0.5, 0), ncols=6, fontsize=style.SMALL * scale)
    return ax


def _name(state: StateRule) -> str:
    lines = textwrap.wrap(style.shortened(state.name, 36), 14)
    return "\n".join(lines + [f"{state.capacity:,g} MW"] * (state.status == UP and state.capacity < np.inf))


def _shape(box: Box, shift: Points, state: StateRule) -> FancyBboxPatch:
    (x, y), (width, height) = box.centre - box.half + shift, 2 * box.half
    corners = f"round,pad=0,rounding_size={min(5, height / 2)}"
    return FancyBboxPatch((x, y), width, height, corners, zorder=3, **style.STATUS_LOOKS[state.status])


def _head(path: Points, size: float) -> Points:
    back = path[max(len(path) - 4, 0)] - path[-1]
    back *= size / np.hypot(*back)
    side = 0.36 * np.array([-back[1], back[0]])
    return np.array([path[-1], path[-1] + back + side, path[-1] + back - side])
