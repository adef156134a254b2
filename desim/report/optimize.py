"""The page of an optimisation: the recommendation, the evidence, and the assumptions."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from desim.model.choices import Vary
from desim.model.faults import refuse, suggest
from desim.report import building, placement, style
from desim.report.page import assumptions, equipment
from desim.report.sections import Card, Figures, Part, Plot, Prose, Section, Table, document
from desim.report.wording import UNITS, card, metric_name
from desim.results.building import is_building
from desim.results.optimum import as_written, beside_present, chosen, front_rows, unit_of
from desim.results.placement import is_placement
from desim.results.result import Result
from desim.results.table import Estimate

FRONT = "pareto"


def page(result: Result) -> str:
    if is_placement(result):
        return placement.page(result)
    if is_building(result):
        return building.page(result)
    about, scenario = result.about, result.scenario
    settings = replace(result, about={key: value for key, value in about.items() if key != "method"})
    asked = [(about["goal"].capitalize(), about["objective"]), *(("Vary", text) for text in about["vary"])]
    asked += [("Subject to", text) for text in about["subject_to"]]
    sections = [
        Section("Recommendation", list(_recommendation(result))),
        Section("Evidence", list(_evidence(result))),
        Section("Assumptions", [Table(("Question", ""), asked), *assumptions(settings), *equipment(scenario)]),
    ]
    return document(scenario.name or "The best policy", "", sections)


def _recommendation(result: Result) -> Iterator[Part]:
    about, solved = result.about, result.about["method"] == "exact"
    first, second, *others = about["findings"]
    yield Prose(f"{first} {second.replace(about['objective'], _name(about['objective']), 1)}")
    if about["feasible"]:
        saving = Estimate(**about["saving"])
        cards = [
            Card(name, str(value), "", f"At present: {as_written(about['present'][name])}")
            for name, value in chosen(result).items()
        ]
        gain = replace(card(saving, solved), label=f"{'Saving' if 'cost' in saving.metric else 'Gain'} on the present")
        yield Figures([*cards, gain, card(result.estimate(saving.subject, saving.metric), solved)])
    yield from (Prose(text.replace(f"best {about['objective']}", "best value", 1)) for text in others)


def _evidence(result: Result) -> Iterator[Part]:
    noisy = result.about["method"] != "exact"
    columns, *rows = beside_present(result)
    named = [
        (name if name in chosen(result) else _name(name), UNITS.get(unit, unit), *rest) for name, unit, *rest in rows
    ]
    yield Table([column.capitalize() for column in columns], named, (2, 3), "Beside the present policy")
    yield Prose(
        f"{result.about['how']} Costs are in the scenario’s currency. No interval covers doubt about the model."
    )
    bars = " Bars are 95 % intervals from the search, which flatters the winner a little." * noisy
    for name in chosen(result):
        held = "The other parameters are held at their best." * (len(chosen(result)) > 1)
        yield Plot(partial(plot_optimum, result, name), f"How much {name} matters", held + bars)
    if FRONT in result.tables:
        caption = "On the front, no policy that was tried is better on both figures."
        yield Plot(partial(plot_optimum, result, FRONT), "What more reliability costs", caption + bars)
        columns, *rows = front_rows(result)
        yield Table(columns, rows, title="Policies on the front")


def _name(target: str) -> str:
    subject, _, metric = target.partition(".")
    return metric_name(metric) + f" ({subject})" * (subject != "total")


def _axis(result: Result, target: str) -> str:
    unit = unit_of(result, target)
    unit = f"currency {unit}".strip() if "cost" in target else UNITS.get(unit, unit) or "share"
    return f"{_name(target)}, {unit}"


def plot_optimum(result: Result, what: str | None = None, ax: Axes | None = None) -> Axes:
    """The objective along one parameter of `optimize`, or with "pareto" the front. By default, the first of these.

    For a plan of new units, it is the plans tried against their investment.
    """
    if result.about.get("command") != "optimize":
        raise refuse("this result is not of an optimisation", "Pass what desim.optimize returns.")
    if is_placement(result):
        raise refuse("a plan of switches and upgrades has no curve", "See result.extra['choices'].")
    if is_building(result):
        if what:
            raise refuse(f"a plan of new units has no {what!r} to plot", "Leave it out.")
        return building.plot_plans(result, ax)
    known = [*chosen(result), *[FRONT] * (FRONT in result.tables)]
    if (what := what or known[0]) not in known:
        raise refuse(f"there is no {what!r} to plot", suggest(what, known))
    ax = style.axes(ax)
    entries = _slice(result, what, ax) if what in chosen(result) else _front(result, ax)
    ax.grid(axis="y", color=style.GRID)
    ax.yaxis.set_major_formatter(style.plain_numbers())
    style.legend(ax, entries)
    return ax


def _matching(trials: pd.DataFrame, policy: dict[str, object]) -> "pd.Series[bool]":
    same = pd.Series(True, trials.index)
    for name, value in policy.items():
        column = trials[f"set.{name}"]
        same &= (column == value) if isinstance(value, int | float) else column.astype(str) == str(value)
    return same


def _points(result: Result, ax: Axes, trials: pd.DataFrame, x: str, joined: bool) -> Iterator[tuple[Artist, str]]:
    y = result.about["objective"]
    if joined:
        ax.plot(trials[x], trials[y], **style.line(0))
    ax.vlines(trials[x], trials[f"{y}.low"], trials[f"{y}.high"], color=style.BLUE, linewidth=0.8)
    for feasible, marker, name in ((True, "o", "Policy tried"), (False, "x", "Not within the limits")):
        if len(own := trials[trials["feasible"] == feasible]):
            yield ax.plot(own[x], own[y], marker, color=style.BLUE if feasible else style.RED, markersize=4)[0], name
    best = "Best" if result.about["feasible"] else "Closest"
    if len(own := trials[_matching(trials, dict(chosen(result)))]):
        yield ax.plot(own[x], own[y], "*", color=style.INK, markersize=13)[0], best


def _present(result: Result, target: str) -> float:
    table = result.extra["present_results"]
    return float(table.loc[table["subject"] + "." + table["metric"] == target, "value"].iloc[0])


def _slice(result: Result, name: str, ax: Axes) -> list[tuple[Artist, str]]:
    about, trials, y = result.about, result.extra["trials"], result.about["objective"]
    trials = trials[_matching(trials, {key: value for key, value in chosen(result).items() if key != name})]
    values, entries = trials[f"set.{name}"], list[tuple[Artist, str]]()
    vary = Vary.parse(next(text for text in about["vary"] if text.startswith(f"{name}=")))
    if vary.options:
        trials = trials.assign(x=[style.literal(style.shortened(str(value), 20)) for value in values])
        order = {str(option): place for place, option in enumerate(vary.options)}
        trials = trials.iloc[values.astype(str).map(order).fillna(len(order)).to_numpy().argsort()]
        ax.margins(x=0.2)
    else:
        if len(never := trials[values == "never"]):
            entries.append((ax.axhline(never[y].iloc[0], **style.line(2)), "Never"))
        trials = trials.assign(x=values.map(vary.number)).dropna(subset="x").sort_values("x")
        trials = trials[trials["x"].between(vary.low * (1 - 1e-5), vary.high * (1 + 1e-5)) | (vary.low < 0)]
        near = about["within_1_percent"].get(name, {})
        if "low" in near:
            rarest = vary.low if vary.unit.startswith("/") else vary.high
            low, high = (rarest if near[end] == "never" else vary.number(near[end]) for end in ("low", "high"))
            entries.append((ax.axvspan(low, high, color=style.GRID, zorder=0), "Within 1 % of the best"))
        if vary.low > 0 and vary.high / vary.low > 30:
            ax.set_xscale("log")
            ax.xaxis.set_major_formatter(style.plain_numbers())
    if math.isfinite(present := _present(result, y)):
        entries.append((ax.axhline(present, **style.line(1)), "Present policy"))
    unit = vary.unit.replace("/", "per ") or ("choice" if vary.options else "number")
    style.label(ax, f"{name}, {unit}", _axis(result, y))
    return [*_points(result, ax, trials, "x", not vary.options), *entries]


def _front(result: Result, ax: Axes) -> list[tuple[Artist, str]]:
    x, y, front = result.about["against"], result.about["objective"], result.extra[FRONT]
    entries = list(_points(result, ax, front, x, True))
    ax.hlines(front[y], front[f"{x}.low"], front[f"{x}.high"], color=style.BLUE, linewidth=0.8)
    present = ax.plot(_present(result, x), _present(result, y), "s", color=style.COLOURS[1], fillstyle="none")
    if front[x].min() > 0 and front[x].max() / front[x].min() > 30:
        ax.set_xscale("log")
    ax.xaxis.set_major_formatter(style.plain_numbers())
    style.label(ax, _axis(result, x), _axis(result, y))
    return [*entries, (present[0], "Present policy")]
