"""What stations add to a page: the hot spot over the profile, the N-1 rule, and what the outages bring about."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from desim.model.faults import refuse, suggest
from desim.model.laws import Array
from desim.report import style
from desim.report.sections import Part, Plot, Prose, Table
from desim.results.overload.periodic import Duty
from desim.results.result import Result
from desim.results.table import Estimate, estimates_of

MOST_STATIONS, MOST_POINTS = 6, 2000
BY_LIMIT = {
    "least_rating": "Least rating for N−1 (MVA)",
    "least_reserve_factor": "Least reserve factor",
    "hours_above": "Hours a year above",
    "outages_above": "Outages a year that pass it",
    "share_above": "Share of outages",
}


def _course(duty: Duty, loading: Array) -> tuple[Array, Array]:
    """Hours and hot spots. A long profile gives the highest of each day, or of several."""
    if 2 * duty.steps <= MOST_POINTS:
        points = min(MOST_POINTS // duty.steps, 12)
        times = (np.arange(duty.steps)[:, None] + np.linspace(0, 1, points)) * duty.step
        return times.ravel(), duty.hot_spots(loading, points).ravel()
    starts = np.arange(0, duty.steps, _together(duty))
    highest = np.maximum.reduceat(duty.hot_spots(loading).max(axis=1), starts)
    return np.column_stack([starts, [*starts[1:], duty.steps]]).ravel() * duty.step, np.repeat(highest, 2)


def _together(duty: Duty) -> int:
    day = max(round(24 / duty.step), 1)
    return day * math.ceil(2 * duty.steps / MOST_POINTS / day)


def plot_hot_spot(result: Result, name: str | None = None, ax: Axes | None = None) -> Axes:
    """A station's hot spot over its profile, with all in service and with one out, against its limits."""
    scenario = result.scenario
    if (name := name or next(iter(scenario.stations), "")) not in scenario.stations:
        raise refuse(f"unknown station {name!r}" if name else "there is no station", suggest(name, scenario.stations))
    ax, station = style.axes(ax), scenario.stations[name]
    duty = Duty(station, scenario.fleet)
    cases = {"All in service": duty.loading(duty.total)}
    if duty.firm:
        cases["One out"] = duty.loading(duty.firm)
        if aids := " and ".join(aid for aid in ("cap", "transfer") if getattr(station, aid)):
            cases[f"One out, {aids}"] = duty.loading(duty.firm, capped=True, transferred=True)
    hours, unit = style.time_unit(duty.steps * duty.step)
    entries: list[tuple[Artist, str]] = []
    for number, (case, loading) in enumerate(cases.items()):
        times, hot_spots = _course(duty, loading)
        entries.append((ax.plot(times / hours, hot_spots, color=style.COLOURS[number], linewidth=1.5)[0], case))
    lines = [ax.axhline(limit, color=style.RED, linewidth=0.8, linestyle=(0, (5, 3))) for limit in station.limits]
    for limit in station.limits:
        ax.annotate(f"{limit:g} °C", (0, limit), (3, 2), "data", "offset points", size=style.SMALL, color=style.RED)
    ax.set_xlim(0, duty.steps * duty.step / hours)
    ax.grid(axis="y", color=style.GRID)
    notes = [f"The load of year {duty.year + 1:,}."] * bool(station.load.growth)
    notes += [f"The highest of each {_together(duty) * duty.step:g} hours."] * (2 * duty.steps > MOST_POINTS)
    style.label(ax, f"Time into the profile ({unit})", "Hot spot (°C)", " ".join(notes))
    style.legend(ax, [*entries, *((line, "Limits") for line in lines[:1])])
    return ax


def _cell(row: Estimate) -> str:
    return row.value_text + f" ({row.interval_text})" * bool(row.interval_text and row.low != row.high)


def _by_limit(limits: tuple[float, ...], rows: Mapping[str, Estimate]) -> Table:
    shown = [key for key in BY_LIMIT if any(not math.isnan(rows[f"{key}.{limit:g}"].value) for limit in limits)]
    cells = [(f"{limit:g} °C", *(_cell(rows[f"{key}.{limit:g}"]) for key in shown)) for limit in limits]
    return Table(("Limit", *(BY_LIMIT[key] for key in shown)), cells, range(1, len(shown) + 1))


def overload(result: Result) -> Iterator[Part]:
    scenario, table = result.scenario, result.results
    if scenario.stations:
        yield Prose(
            "The curves and the N−1 rule are for a largest transformer that stays out, and the rule counts on no cap "
            "or transfer. Most outages end sooner, or miss the peak; simulated figures allow for that, and have their "
            "95 % intervals in brackets."
        )
    for name, station in list(scenario.stations.items())[:MOST_STATIONS]:
        yield Plot(partial(plot_hot_spot, result, name), f"Hot spot at {name}")
        if station.limits:
            yield _by_limit(station.limits, {row.metric: row for row in estimates_of(table[table["subject"] == name])})
    if len(scenario.stations) > MOST_STATIONS:
        yield Prose(f"These are the first {MOST_STATIONS} of {len(scenario.stations):,} stations.")
