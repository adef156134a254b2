"""A network's one-line diagram, and its load points."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.path import Path

from desim.files.scenarios import Location, as_scenario
from desim.model.faults import refuse
from desim.model.grid import Grid
from desim.model.quantities import spell
from desim.model.scenario import Scenario
from desim.report import style
from desim.report.one_line import LONGEST, SWITCHES, Drawing, drawing_of, kind_of, width_of
from desim.report.sections import Part, Plot, Prose, Table
from desim.results.result import Result
from desim.results.table import Estimate, estimates_of

MOST_DRAWN, MOST_LISTED, MOST_PLOTTED = 400, 50, 20  # vertices, and load points in the table and in the plot
SMALLEST, TALLEST, MARGIN, LEGEND = 0.55, 16.0, 0.25, 0.4  # the least scale that is legible, and inches
COUNTED = ("source", *SWITCHES, "load point")
COLUMNS = {
    "outage_frequency": "Outages per year",
    "lole": "Hours off per year",
    "mean_down_time": "Hours per outage",
    "energy_not_supplied": "MWh not supplied per year",
}


def _strokes(*lines: list[tuple[float, float]]) -> Path:
    return Path.make_compound_path(*map(Path, lines))


_WAVE = [(0.6 * n / 8, 0.3 * math.sin(math.pi * n / 8)) for n in range(-8, 9)]
_HOLLOW = {"markerfacecolor": "white"}
# Shapes tell them apart, so the diagram needs no colour.
SYMBOLS: dict[str, tuple[str, list[dict[str, Any]]]] = {
    "source": ("Source", [{"marker": "o", "ms": 14, **_HOLLOW}, {"marker": _strokes(_WAVE), "ms": 8, "mfc": "none"}]),
    "unit": ("Unit", [{"marker": "o", "ms": 9, "mfc": "#b9c3cd"}]),
    "node": ("Junction", [{"marker": "o", "ms": 4}]),
    "breaker": ("Breaker", [{"marker": "s", "ms": 9}]),
    "recloser": ("Recloser", [{"marker": "s", "ms": 9, **_HOLLOW}, {"marker": "o", "ms": 3}]),
    "fuse": ("Fuse", [{"marker": "d", "ms": 9, **_HOLLOW}]),
    "disconnector": ("Disconnector", [{"marker": _strokes([(-0.7, -1), (0.7, 1)]), "ms": 10, "mew": 2}]),
    "tie": ("Open tie", [{"marker": "s", "ms": 9, **_HOLLOW}, {"marker": "x", "ms": 9}]),
    "load": ("Load", [{"marker": "v", "ms": 9}]),
    "bar": ("Busbar", []),
}
SIDES = {  # points from the symbol, and the alignment
    "above": ((0, 9), "center", "bottom"),
    "right": ((9, 0), "left", "center"),
    "left": ((-8, 0), "right", "center"),
    "corner": ((7, 3), "left", "bottom"),
}


def _bounds(drawing: Drawing) -> tuple[float, float, float, float]:
    xs, ys = map(list, zip(*(place for wire in (*drawing.wires, *drawing.bars) for place in wire), strict=True))
    for symbol in drawing.symbols:
        left, right = {"above": (0.5, 0.5), "left": (1, 0)}.get(symbol.side, (0, 1))
        xs += [symbol.place[0] - left * width_of(symbol.name), symbol.place[0] + right * width_of(symbol.name)]
    return min(xs) - MARGIN, max(xs) + MARGIN, min(ys) - 1.4 * MARGIN, max(ys) + MARGIN


def _draw(ax: Axes, drawing: Drawing, scale: float) -> list[tuple[Any, str]]:
    ink: dict[str, Any] = {"color": style.INK, "clip_on": False}
    for lines, width in ((drawing.wires, 1.0), (drawing.bars, 3.5)):
        for line in lines:
            ax.plot(*zip(*line, strict=True), linewidth=width * scale, solid_capstyle="butt", **ink)
    if drawing.dots:
        ax.plot(*zip(*drawing.dots, strict=True), "o", ms=5.5 * scale, **ink)
    entries: list[tuple[Any, str]] = []
    for kind, (name, layers) in SYMBOLS.items():
        if places := [symbol.place for symbol in drawing.symbols if symbol.kind == kind]:
            for look in layers:
                ax.plot(*zip(*places, strict=True), ls="", label=f"_{kind}", **ink, **look | {"ms": look["ms"] * scale})
            keys: list[Artist] = [Line2D([], [], ls="", **ink, **look) for look in layers]
            entries.append((tuple(keys) or Line2D([], [], linewidth=3.5, **ink), name))
    for symbol in drawing.symbols:
        (right, up), across, along = SIDES[symbol.side]
        ax.annotate(
            style.literal(style.shortened(symbol.name, LONGEST)),
            symbol.place,
            (right * scale, up * scale),
            textcoords="offset points",
            ha=across,
            va=along,
            fontsize=style.SMALL * scale,
            color=style.INK,
        )
    return entries


def plot_network(scenario: Scenario | Result | Location, ax: Axes | None = None) -> Axes:
    """The one-line diagram of a scenario's network, or a result's. Wires that cross without a dot are not joined."""
    fleet = (scenario.scenario if isinstance(scenario, Result) else as_scenario(scenario)).fleet
    if (grid := fleet.grid) is None:
        raise refuse("this scenario has no network", "Plot one that has 'system.network', such as radial-feeder.")
    size = len(grid.vertices) + sum(load.at is not None for load in grid.network.loads.values())
    too_large = f"With {size:,} units, switches, nodes and loads, this network is too large to draw legibly."
    if size > MOST_DRAWN:
        return style.say_empty(style.axes(ax, 0.6), too_large)
    left, right, top, bottom = _bounds(drawing := drawing_of(fleet, grid))
    scale = min(1.15, (style.WIDTH - 0.1) / (right - left), TALLEST / (bottom - top))
    if scale < SMALLEST:
        return style.say_empty(style.axes(ax, 0.6), too_large)
    own = ax is None or ax.figure.get_gid() == "desim"
    ax = style.axes(ax, scale * (bottom - top) + LEGEND)
    if not own:
        width, height = (dots / ax.figure.dpi for dots in ax.get_window_extent().size)
        scale = min(scale, width / (right - left), height / (bottom - top))
    entries = _draw(ax, drawing, scale)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_axis_off()
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "columnspacing": 1.2, "handletextpad": 0.4}
    style.legend(ax, entries, ncols=len(entries), **place)
    return ax


def scheme(scenario: Scenario) -> Plot:
    ties = "; a tie drawn twice is one switch" * bool(scenario.fleet.grid and scenario.fleet.grid.ties)
    caption = f"The normal state. Wires that cross without a dot are not joined{ties}."
    return Plot(partial(plot_network, scenario), "The scheme", caption)


def load_rows(result: Result, most: int) -> dict[str, dict[str, Estimate]]:
    """Each load point's figures, as in the file; or the worst served first, if there are over `most`."""
    grid, table = result.scenario.fleet.grid, result.results
    rows: dict[str, dict[str, Estimate]] = {name: {} for name in (grid.at if grid else ())}
    for row in estimates_of(table[table["subject"].isin(list(rows)) & table["metric"].isin(list(COLUMNS))]):
        rows[row.subject] |= {} if math.isnan(row.value) else {row.metric: row}
    if len(rows) <= most:
        return rows
    return dict(sorted(rows.items(), key=lambda item: -item[1]["lole"].value if "lole" in item[1] else 0)[:most])


def plot_hours(result: Result, ax: Axes | None = None) -> Axes:
    """The hours a year without supply, by load point."""
    rows = [own["lole"] for own in load_rows(result, MOST_PLOTTED).values() if "lole" in own]
    ax, places = style.axes(ax, 0.95 + 0.24 * len(rows)), range(len(rows))
    ax.barh(places, [row.value for row in rows], 0.6, color="#9dbfdf", edgecolor=style.BLUE, linewidth=0.6)
    notes = []
    if spread := [(place, row) for place, row in enumerate(rows) if row.high > row.low]:
        for place, row in spread:
            ax.plot([row.low, row.high], [place, place], color=style.INK, marker="|", linewidth=1)
        notes.append(
            f"Lines show {'numerical errors' if result.about.get('command') == 'solve' else '95 % intervals'}."
        )
    notes += ["A first-order approximation."] * ("approximation" in result.about)
    grid = result.scenario.fleet.grid
    if grid and len(grid.at) > len(rows):
        notes.append(f"The {len(rows)} worst served of {len(grid.at):,} load points.")
    ax.set_yticks(places, [style.literal(style.shortened(row.subject, 22)) for row in rows])
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlim=(0, None))
    ax.xaxis.set_major_formatter(style.plain_numbers())
    ax.grid(axis="x", color=style.GRID)
    style.label(ax, "Hours without supply per year", note=" ".join(notes))
    return ax


def with_interval(row: Estimate) -> str:
    return f"{row.value_text} ({row.interval_text})"


def load_table(result: Result, most: int, text: Callable[[Estimate], str] = with_interval) -> Table:
    rows, system = load_rows(result, most), result.scenario.system
    loads = system.network.loads if system and system.network else {}
    metrics = [metric for metric in COLUMNS if any(metric in own for own in rows.values())]
    counted = any(load.customers is not None for load in loads.values())
    cells = [
        (name, *[f"{loads[name].customers or 0:,}"] * counted, *(text(own[m]) if m in own else "–" for m in metrics))
        for name, own in rows.items()
    ]
    columns = ("Load point", *["Customers"] * counted, *map(COLUMNS.__getitem__, metrics))
    title = "Load points" if len(rows) == len(loads) else f"The {len(rows)} worst served of {len(loads):,} load points"
    return Table(columns, cells, range(1, len(columns)), title)


def settings(grid: Grid) -> Iterator[tuple[str, str]]:
    """Rows for the table of assumptions."""
    network, kinds = grid.network, Counter(kind_of(vertex, grid) for vertex in grid.vertices)
    kinds["tie"], kinds["load point"] = len(grid.ties), len(grid.at)
    kinds["source"] += sum(len(vertex.feeds) for vertex in grid.vertices)
    counts = (f"{kinds[kind]:,} {kind}{'s' * (kinds[kind] > 1)}" for kind in COUNTED if kinds[kind])
    yield "Network", f"{', '.join(counts)}; scenario.yaml has the links"
    yield "The system is down", "while any load is not served in full"
    yield "A load is served", "while it has a path to a source" + ", with capacity enough" * grid.limited
    if network.switching is not None:
        yield "A fault is isolated", "never" if math.isinf(network.switching) else f"after {spell(network.switching)}"
    if times := sorted({grid.vertices[tie].after for tie in grid.ties}):
        yield "Ties close", "after " + " to ".join(map(spell, sorted({times[0], times[-1]})))


def network(result: Result) -> Iterator[Part]:
    if result.scenario.fleet.grid is None:
        return
    yield scheme(result.scenario)
    if any("lole" in own for own in load_rows(result, MOST_PLOTTED).values()):
        yield load_table(result, MOST_LISTED)
        error = "its error" if result.about.get("command") == "solve" else "its 95 % interval"
        yield Prose(f"After each figure stands {error}. Planned outages count. results.csv has every load point.")
        yield Plot(partial(plot_hours, result), "Hours without supply")
