"""The page and the plot of a comparison."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from desim.model.choices import Target
from desim.model.faults import refuse
from desim.model.quantities import spell
from desim.report import style
from desim.report.page import assumptions
from desim.report.sections import Card, Figures, Part, Plot, Prose, Section, Table, document
from desim.report.wording import UNITS, card, metric_name
from desim.results import verdicts
from desim.results.metrics import SUPPLY_COSTS, TOTAL_COSTS
from desim.results.result import Result
from desim.results.table import estimates_of

COLUMNS = ("Policy", "Value", "95 % interval", "Difference", "95 % interval", "Verdict")


def _title(subject: str, metric: str, unit: str) -> str:
    units = f"currency {unit}".strip() if "cost" in metric else UNITS.get(unit, unit)
    units = units or "share, 0 to 1"
    return f"{metric_name(metric)}, {'whole fleet' if subject == 'total' else subject} ({units})"


def _gaps(result: Result, target: Target) -> pd.DataFrame:
    table = result.extra["differences"]
    return table[(table["subject"] == target.subject) & (table["metric"] == target.metric)]


def plot_comparison(result: Result, metric: str | None = None, ax: Axes | None = None) -> Axes:
    """Each policy's difference from the baseline, with its interval. `metric` is as `total.cost`."""
    if result.about.get("command") != "compare":
        raise refuse("this result compares no policies", "Pass the result of desim.compare.")
    target, baseline = Target.parse(metric or result.about["metric"]), result.about["baseline"]
    unit = result.estimate(target.subject, target.metric, policy=baseline).unit
    rows = _gaps(result, target)
    ax = style.axes(ax, 1.3 + 0.35 * len(rows))
    ax.axvline(0, color=style.INK, linewidth=1)
    for place, (gap, verdict) in enumerate(zip(estimates_of(rows), rows["verdict"], strict=True)):
        fill = style.BLUE if verdict in ("higher", "lower") else "white"
        ax.plot([gap.low, gap.high], [place, place], color=style.BLUE, marker="|", markersize=9)
        ax.plot(gap.value, place, ">" if gap.is_lower_bound else "o", color=style.BLUE, markerfacecolor=fill)
    ax.set_yticks(range(len(rows)), [style.literal(style.shortened(name, 40)) for name in rows["policy"]])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.xaxis.set_major_formatter(style.plain_numbers())
    note = "Bars are 95 % intervals. An open dot is not shown to differ from the baseline."
    style.label(ax, f"{_title(target.subject, target.metric, unit)}: difference from {baseline}", note=note)
    return ax


def page(result: Result) -> str:
    sections = [
        Section("Recommendation", list(_recommendation(result))),
        Section("Evidence", list(_evidence(result))),
        Section("Assumptions", list(assumptions(result))),
    ]
    return document(f"{result.scenario.name or 'Policies'}: which policy?", "", sections)


def _recommendation(result: Result) -> Iterator[Part]:
    about, target = result.about, Target.parse(result.about["metric"])
    baseline, contenders = about["baseline"], about["contenders"]
    yield Prose(about["findings"][0])
    if contenders and baseline not in contenders:
        leader, gaps = contenders[0], _gaps(result, target)
        cards = [Card("Best policy" if about["best"] else "Leading policy, not proven best", leader)]
        for gap in estimates_of(gaps[gaps["policy"] == leader]):
            shown = card(verdicts.size_of(gap))
            label = "Saving" if "cost" in target.metric else f"{shown.label}: improvement"
            cards.append(Card(f"{label} against {baseline}", shown.value, shown.unit, shown.interval, shown.note))
        yield Figures(cards)
    yield Prose("The ranking is by this one figure. The evidence shows what each policy does to the others.")
    rows = [(name, p.changes or "nothing", p.description) for name, p in result.scenario.policies.items()]
    width = 3 if any(row[2] for row in rows) else 2
    yield Table(("Policy", "What it changes", "Description")[:width], [row[:width] for row in rows])


def _evidence(result: Result) -> Iterator[Part]:
    about, table = result.about, verdicts.beside_differences(result)
    yield Prose(
        f"Each policy was simulated {about['replications']:,} times over {spell(result.scenario.horizon)}, "
        "on the same random numbers. "
        "Intervals show the error of a limited number of histories, not any doubt about the assumptions. "
        "Verdicts allow for the number of policies, so an interval that only just excludes 0 may not be enough."
    )
    yield Plot(partial(plot_comparison, result, None), f"Differences from {about['baseline']}")
    figures = verdicts.headline_rows(result, table)
    for metric in (*TOTAL_COSTS, *SUPPLY_COSTS):
        if ((rows := table[(table["subject"] == "total") & (table["metric"] == metric)])["value"] > 0).any():
            figures.setdefault(("total", metric), rows)
    for key, rows in figures.items():
        title = _title(*key, rows["unit"].iloc[0]) + ", for one unit" * ("for one unit" in rows["note"].iloc[0])
        yield Table(COLUMNS, [verdicts.cells(row, about["baseline"]) for row in rows.itertuples()], (1, 2, 3, 4), title)
        yield from map(Prose, verdicts.notes(rows))
