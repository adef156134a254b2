"""The section on generation adequacy: load against capacity, the spread of years, and where capacity helps most."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from desim.model.demand import LEVELS, PROFILE
from desim.model.laws import Array
from desim.model.loads import Loads
from desim.model.quantities import spell
from desim.model.rules import NONE
from desim.model.scenario import Scenario
from desim.model.spec import plain
from desim.report import style
from desim.report.sections import Part, Plot, Prose, Table
from desim.results.adequacy import gains, installed, is_adequacy, years_above
from desim.results.result import Result

MOST_STEPS, MOST_SITES = 600, 12
SPREADS = {"h": "Hours of shortfall in a year", "MWh": "MWh not supplied in a year"}


def load_duration(loads: Loads) -> tuple[Array, Array]:
    """The loads' sum from the greatest down, and the share of time up to the end of each value."""
    total = np.zeros(loads.cases) + sum(point.megawatts for point in loads.points)
    chances = np.array(loads.chances) if loads.kind == LEVELS else np.full(loads.cases, 1 / loads.cases)
    order = np.argsort(-total, kind="stable")
    return total[order], np.cumsum(chances[order])


def plot_load_duration(result: Result, loads: Loads, ax: Axes) -> Axes:
    ax, capacity = style.axes(ax), installed(result.scenario.fleet)
    megawatts, shares = load_duration(loads)
    if len(shares) > MOST_STEPS:  # closest near the peak, where the risk lies
        kept = np.unique((np.linspace(0, 1, MOST_STEPS) ** 2 * (len(shares) - 1)).round().astype(int))
        megawatts, shares = megawatts[kept], shares[kept]
    edges, peak = 100 * np.append(0, shares), megawatts[0]
    area = ax.stairs(megawatts, edges, fill=True, facecolor="#cfe0f0", edgecolor=style.BLUE, linewidth=1.2)
    entries = [(ax.axhline(capacity, color=style.INK, linewidth=1.5), f"Installed, {capacity:,.6g} MW")]
    table = result.results
    for mean in table.loc[(table["subject"] == "system") & (table["metric"] == "mean_capacity"), "value"].dropna():
        entries.append((ax.axhline(mean, **style.line(1)), f"Mean available, {mean:,.{0 if mean >= 100 else 1}f} MW"))
    style.legend(ax, [*entries, (area, f"Load, peak {peak:,.6g} MW")])
    ax.set(xlim=(0, 100), ylim=(0, 1.08 * max(capacity, peak) or 1))
    ax.yaxis.set_major_formatter(style.plain_numbers())
    margin = f"The reserve margin is {100 * (capacity / peak - 1):.1f} % of the peak." if peak else ""
    style.label(ax, "Share of time with at least this load (%)", "MW", margin)
    return ax


def plot_spread(result: Result, unit: str, ax: Axes) -> Axes:
    """Up to the first amount that no year passed."""
    rows = list(years_above(result, unit).items())
    rows = rows[: sum(row.value > 0 for _, row in rows) + 1]
    ax, places = style.axes(ax, 2.6), range(len(rows))
    ax.bar(places, [100 * row.value for _, row in rows], 0.6, color="#9dbfdf", edgecolor=style.BLUE, linewidth=0.6)
    for place, (_, row) in enumerate(rows):
        ax.plot([place, place], [100 * row.low, 100 * row.high], color=style.INK, marker="_", linewidth=1)
        top = 100 * np.nanmax([row.value, row.high])
        text = f"{100 * row.value:.3g}" if row.value else "none seen"
        ax.annotate(text, (place, top), (0, 3), textcoords="offset points", ha="center", fontsize=style.SMALL)
    ax.set_xticks(places, [f"over {above:,.0f}" for above, _ in rows])
    ax.margins(y=0.12)
    style.label(ax, SPREADS[unit], "Share of years (%)", "Lines show 95 % intervals.")
    return ax


def _load(result: Result) -> Iterator[Part]:
    if (loads := result.scenario.fleet.loads) is None or any(point.unit != NONE for point in loads.points):
        return
    captions = ["All load points and sources together, whatever the links can carry."] * (len(loads.points) > 1)
    captions += ["The load is that of the first year."] * loads.grows + ["It has no forecast error."] * loads.uncertain
    yield Plot(partial(plot_load_duration, result, loads), "Load duration and capacity", " ".join(captions))


def _spread(result: Result) -> Iterator[Part]:
    if (some := years_above(result, "h").get(0)) is None or not some.value:
        return
    if some.value < 1:
        yield Prose(
            f"The indices are means, and single years differ widely: {100 * (1 - some.value):.1f} % of years have no "
            f"shortfall at all (95 % interval {100 * (1 - some.high):.1f} to {100 * (1 - some.low):.1f})."
        )
    for unit, title in (("h", "Hours of shortfall"), ("MWh", "Energy not supplied")):
        if any(0 < row.value < 1 for row in years_above(result, unit).values()):
            yield Plot(partial(plot_spread, result, unit), f"{title}, from year to year")


def demands(loads: Loads) -> Iterator[tuple[str, str]]:
    """Rows for the table of assumptions, which has no room for a profile's values."""
    for point in loads.listed if len(loads.listed) <= MOST_SITES else ():
        if (demand := point.demand) is None:
            continue
        least, most = (f"{size:,.6g}" for size in (point.megawatts.min(), point.megawatts.max()))
        span = f"{most} MW" if least == most else f"from {least} to {most} MW"
        shape = {
            PROFILE: f"{loads.cases:,} steps of {spell(demand.hours)}, repeated",
            LEVELS: f"{loads.cases:,} levels",
        }
        parts = [span, shape.get(point.kind, f"following {demand.unit}" if demand.unit else "")]
        parts += [f"growth of {100 * demand.growth:g} % a year"] * bool(demand.growth)
        parts += [f"forecast error of {100 * demand.uncertainty:g} %"] * bool(demand.uncertainty)
        yield "Load" + f" {point.name}" * (point.name != "system"), "; ".join(filter(None, parts))


def unit_table(scenario: Scenario) -> Table:
    """Like units share a row."""
    counts = Counter[tuple[str, str, str]]()
    for entry in (entry for entry in scenario.fleet.entries if entry.copies):
        values = ", ".join(f"{name} {value}" for name, value in plain(scenario.units[entry.name].with_).items())
        counts[entry.group or entry.name, entry.component, style.shortened(values, 200)] += len(entry.copies)
    rows = [(name, f"{count:,}", component, values) for (name, component, values), count in counts.items()]
    return Table(("Unit or group", "Units", "Component", "Values"), rows, (1,))


def adequacy(result: Result) -> Iterator[Part]:
    if is_adequacy(result.scenario):
        yield from _load(result)
        yield from _spread(result)
    title, columns, rows = gains(result, MOST_SITES)
    if rows:
        yield Table([name[0].upper() + name[1:] for name in columns], rows, (2, 3), title)
        error = "its error" if result.about.get("command") == "solve" else "its 95 % interval"
        yield Prose(f"After each figure stands {error}. Each row is one addition alone, so gains do not add up.")
