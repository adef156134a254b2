"""The page of a sweep or a tornado."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from desim.report.page import MOST_ROWS, assumptions
from desim.report.sections import Card, Figures, Part, Plot, Prose, Section, Table, document
from desim.report.sweep_plots import figure_name, plot_sweep
from desim.report.wording import card
from desim.results import sweeps
from desim.results.result import Result
from desim.results.table import estimates_of
from desim.results.verdicts import HEADLINES

MOST_SUBJECTS = 2


def page(result: Result) -> str:
    if "tornado" in result.extra:
        sections = [Section("What matters most", list(_findings(result))), Section("Evidence", list(_tornado(result)))]
    else:
        sections = [
            Section("Recommendation", [*_headlines(result), *_findings(result)]),
            Section("Evidence", list(_evidence(result))),
            Section("Where the money goes", list(_costs(result))),
            Section("Reliability", list(_reliability(result))),
        ]
    held = Prose(f"{sweeps.how(result)} The parameters below are the present ones, and hold unless they are varied.")
    sections.append(Section("Assumptions", [held, *assumptions(result)]))
    return document(result.scenario.name or "Sweep", result.scenario.description, sections)


def _findings(result: Result) -> Iterator[Part]:
    return map(Prose, result.about["findings"])


def _headlines(result: Result) -> Iterator[Part]:
    cards = [Card(f"Best {name} of those tried", str(value)) for name, value in (result.about["best"] or {}).items()]
    if "gain" in result.extra:
        *_, gain = estimates_of(result.extra["gain"])
        label = "Saving" if "cost" in gain.metric else "Improvement"
        cards.append(replace(card(gain, sweeps.is_solved(result)), label=f"{label} on the present policy"))
    if cards:
        yield Figures(cards)


def _table(title: str, lines: Iterable[list[str]]) -> Iterator[Part]:
    columns, *rows = lines
    numeric = [place for place, name in enumerate(columns) if name not in ("Parameter", "Verdict", "Note")]
    yield Table(columns, rows[:MOST_ROWS], numeric, title)
    if len(rows) > MOST_ROWS:
        yield Prose(f"These are the first {MOST_ROWS} of {len(rows):,} rows. The CSV files have them all.")


def _evidence(result: Result) -> Iterator[Part]:
    name = figure_name(sweeps.target(result)[0])
    yield Plot(partial(plot_sweep, result, None), name)
    yield from _table("Each point beside the best", sweeps.grid_rows(result))
    if not sweeps.is_solved(result):
        yield Prose(
            "Every point meets the same luck, so differences are taken history by history. Their intervals are "
            "widened to hold together at 95 %. They show the error of simulation, not any doubt about the assumptions."
        )


def _costs(result: Result) -> Iterator[Part]:
    if rows := list(sweeps.cost_rows(result)):
        yield Plot(partial(plot_sweep, result, None, split=True), "Cost by category", "The parts add up to the total.")
        yield from _table("Cost per year", rows)


def _reliability(result: Result) -> Iterator[Part]:
    table, fleet = result.overview, result.scenario.fleet
    subjects = list(table.loc[table["metric"] == "mttff", "subject"].unique())
    for subject in ["system"] if fleet.system and "system" in subjects else subjects[:MOST_SUBJECTS]:
        own = set(table.loc[table["subject"] == subject, "metric"])
        for metric in (name for name in HEADLINES if name in own):
            rows = sweeps.series(result, subject, metric)
            shown = (subject, metric) == (result.about["subject"], result.about["metric"])
            if not shown and len({row.value for row in rows if not math.isnan(row.value)}) > 1:
                yield Plot(partial(plot_sweep, result, f"{subject}.{metric}"), figure_name(rows[0]))


def _tornado(result: Result) -> Iterator[Part]:
    caption = "One parameter moves at a time, so this does not show how they act together."
    yield Plot(partial(plot_sweep, result, None), "How the answer moves", caption)
    yield from _table(figure_name(sweeps.target(result)[0]), sweeps.tornado_rows(result))
