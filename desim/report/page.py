"""The page of a run, a solution, a validation or an analysed log."""

import importlib
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from desim.model.component import Component
from desim.model.jobs import Inspection, Job
from desim.model.quantities import spell
from desim.model.scenario import Scenario
from desim.model.spec import plain
from desim.report.adequacy import adequacy, demands, unit_table
from desim.report.arrows import time_text
from desim.report.costs import fleet_costs, plot_costs
from desim.report.curves import plot_curve, plot_states, subjects_with_states
from desim.report.diagram import plot_diagram
from desim.report.exact import capacity, shortcuts, validation
from desim.report.fitted import page_of_records, recovery, uncertainty
from desim.report.importance import weak_points
from desim.report.network import network, settings
from desim.report.overload import overload
from desim.report.planning import budget, ranking
from desim.report.sections import Figures, Part, Plot, Prose, Section, Table, document
from desim.report.style import shortened
from desim.report.timeline import plot_timeline
from desim.report.wording import card, estimate_table
from desim.results.adequacy import HEADLINE, is_adequacy
from desim.results.comparisons import method, question
from desim.results.result import STUDIES, Result
from desim.results.table import Estimate, estimates_of

MOST_HEADLINES, MOST_STATE_PLOTS, MOST_DIAGRAMS, MOST_SUBJECTS, MOST_ROWS = 4, 2, 6, 50, 200
HEADLINES = {
    "total": ("cost", "present_cost"),
    "system": (
        "availability",
        "reliability",
        "mttff",
        "failure_frequency",
        "saifi",
        "saidi",
        "caidi",
        "lole",
        "lole_days",
        "energy_not_supplied",
        "mean_capacity",
    ),
}
SHARED = {
    "crews": "Crew",
    "spares": "Spare pool",
    "outage_groups": "Outage group",
    "common_causes": "Common cause",
    "stations": "Station",
}
UNIT_HEADLINES = ("availability", "reliability", "mttff", "failure_frequency", "cost")
GROUP_HEADLINES = ("total_cost", "total_failure_frequency", "availability", "failure_probability", "mttff")
CUSTOMER_INDICES = ("saifi", "saidi", "caidi", "asai")
MOST_GROUPS, MOST_LOADS = 12, 12


def render(result: Result) -> str:
    """One self-contained HTML page. The same result gives the same text."""
    if (verb := result.about.get("command")) in STUDIES:
        return str(importlib.import_module(f"desim.report.{verb}").page(result))
    if result.is_of_records:
        return page_of_records(result)
    scenario = result.scenario
    sections = [
        Section("Recovered from its own log", list(recovery(result))),
        Section("Simulated beside exact", list(validation(result))),
        Section("Headline figures", list(headlines(result))),
        Section("Adequacy", list(adequacy(result))),
        Section("Network", list(network(result))),
        Section("Weak points", list(weak_points(result))),
        Section("What the fit leaves uncertain", list(uncertainty(result))),
        Section("What the usual shortcuts cost", list(shortcuts(result))),
        Section("Capacity", list(capacity(result))),
        Section("Transformer overload", list(overload(result))),
        Section("Assets at risk", list(ranking(result))),
        Section("Budget", list(budget(result))),
        Section("Cost", list(costs(result))),
        Section("Over time", list(curves(result))),
        Section("Equipment", list(equipment(scenario))),
        Section("One history", list(history(result))),
        Section("All results", list(tables(result))),
        Section("Assumptions", list(assumptions(result))),
    ]
    return document(scenario.name or "Reliability and cost", scenario.description, sections)


def headlines(result: Result) -> Iterator[Part]:
    errors = (
        f"{question(result)}. Method: {method(result)}. A figure marked exact is exact for the model as written, "
        "which removes no doubt about the assumptions."
        if _is_solved(result)
        else "Under each figure stands its 95 % interval. It shows the error of a limited number of histories, "
        "not any doubt about the assumptions."
    )
    present = f"; present cost is their sum over the {_period(result)}, {_discounting(result.scenario)}"
    table, generation = result.results, is_adequacy(result.scenario)
    has_present = table.loc[table["metric"] == "present_cost", "value"].notna().any()
    priced = table.loc[table["metric"].str.contains("cost"), ["value", "high"]].fillna(0).any(axis=None)
    yield Prose(errors + f" Costs are in the scenario’s currency{present * bool(has_present)}." * bool(priced))
    yield from map(Prose, result.scenario.notes)
    groups = [] if generation else list(result.scenario.fleet.groups)
    units = [entry.name for entry in result.scenario.fleet.entries if entry.copies and not entry.group]
    units = [] if result.scenario.fleet.grid or generation else units  # there it is the loads that matter
    shown = HEADLINES | dict.fromkeys(groups[:MOST_GROUPS], GROUP_HEADLINES)
    shown |= {"system": (*HEADLINE, "reliability", "mttff", "mean_capacity")} if generation else {}
    stations = list(result.scenario.stations.items())[:MOST_HEADLINES]
    shown |= {name: tuple(station.headlines) for name, station in stations}
    for subject, metrics in (shown | dict.fromkeys(units[:MOST_HEADLINES], UNIT_HEADLINES)).items():
        own = {row.metric: row for row in _rows(result, subject)}
        rows = [own[metric] for metric in metrics if metric in own]
        if cards := [card(row, _is_solved(result)) for row in rows if _is_telling(row)]:
            yield Figures(cards, _subject_title(result.scenario, subject))
    if len(groups) > MOST_GROUPS:
        yield Prose(f"These are the first {MOST_GROUPS} of {len(groups):,} groups.")
    if len(units) > MOST_HEADLINES:
        yield Prose(f"These are the first {MOST_HEADLINES} of {len(units):,} entries of units.")


def costs(result: Result) -> Iterator[Part]:
    if not (categories := fleet_costs(result)):
        return
    notes = " ".join(f"{cost.metric}: {cost.note}." for cost in categories if cost.note)
    yield Plot(lambda ax: plot_costs(result, ax), "Cost by category", notes)
    if _is_solved(result):
        return
    if spread := [row for row in _rows(result, "total") if row.metric.startswith("present_cost")]:
        yield estimate_table(spread, f"What the whole {_period(result)} may cost")
        yield Prose(
            "Nine histories in ten cost between the 5th and the 95th percentile. "
            f"Costs count from time 0 and are {_discounting(result.scenario)}."
        )


def curves(result: Result) -> Iterator[Part]:
    if result.curves.empty:
        return
    if is_adequacy(scenario := result.scenario):
        # After a warm-up the question is the long run, and the units' curves would only hide the system's.
        changing = not scenario.warmup or (scenario.fleet.loads and scenario.fleet.loads.grows)
        if changing and "system" in set(result.curves["subject"]):
            caption = "The chance that all load is served at single moments, which may miss the peaks of a profile."
            yield Plot(partial(plot_curve, result, "availability", "system"), "Availability", caption)
        return
    each = "A unit’s curve is for one of its copies." + " A group’s is the average of its units." * bool(
        result.scenario.fleet.groups
    )
    names = set(result.curves["curve"])
    if "availability" in names:
        yield Plot(partial(plot_curve, result, "availability", None), "Availability", f"All down time counts. {each}")
    if "reliability" in names:
        planned = "Planned outages are not failures."
        yield Plot(partial(plot_curve, result, "reliability", None), "Reliability", f"{planned} {each}")
    kinds = result.scenario.fleet.by_name
    # With two states, the plot would repeat the availability.
    for subject in [name for name in subjects_with_states(result) if len(kinds[name].rules.states) > 2][
        :MOST_STATE_PLOTS
    ]:
        yield Plot(partial(plot_states, result, subject), f"States of {subject}")


def equipment(scenario: Scenario) -> Iterator[Part]:
    users: dict[object, list[str]] = {}
    generation = is_adequacy(scenario)
    for name, unit in scenario.units.items():
        if unit.count != 0:
            alike = unit.component if unit.group or generation else id(scenario.equipment[name])
            users.setdefault(alike, []).append(name)
    yield from _capped(unit_table(scenario)) if generation else ()
    for names in list(users.values())[:MOST_DIAGRAMS]:
        component = scenario.equipment[names[0]]
        owners = list(dict.fromkeys(scenario.units[name].group or name for name in names))
        used = ", ".join(owners[:5]) + f" and {len(owners) - 5:,} more" * (len(owners) > 5)
        if any(scenario.equipment[name] is not component for name in names):
            used += f"; values differ between units, and these are {names[0]}’s"
        title = f"{component.name or scenario.units[names[0]].component} ({used})"
        yield Plot(partial(plot_diagram, component), title, component.description)
        if component.jobs:
            columns = ("Job", "Kind", "Due", "Takes", "Needs", "Cost")
            yield from _capped(Table(columns, list(_job_rows(component)), (5,)))
    if len(users) > MOST_DIAGRAMS:
        yield Prose(f"These are the first {MOST_DIAGRAMS} of {len(users):,} kinds of equipment.")


def history(result: Result) -> Iterator[Part]:
    if result.log is not None and result.scenario.fleet.size:
        caption = "One history shows how things can go, not how they go on average. Jobs are marked where they end."
        caption += " The system is down while any load is not served in full." * bool(result.scenario.fleet.grid)
        yield Plot(lambda ax: plot_timeline(result, ax=ax), "States, jobs and outages", caption)


def tables(result: Result) -> Iterator[Part]:
    subjects = sorted(result.overview["subject"].unique(), key=lambda subject: subject not in HEADLINES)
    if (grid := result.scenario.fleet.grid) and len(grid.at) > MOST_LOADS:
        subjects = [subject for subject in subjects if subject not in grid.at]
        yield Prose(f"The {len(grid.at):,} load points are left out here. results.csv has every figure for each.")
    if is_adequacy(result.scenario):  # which has no customers
        result = replace(result, results=result.results[~result.results["metric"].isin(CUSTOMER_INDICES)])
    if result.scenario.fleet.groups:
        yield Prose("Groups stand in for their units here. results.csv has every figure for each unit.")
    if len(subjects) > MOST_SUBJECTS:
        yield Prose(f"These are the first {MOST_SUBJECTS} of {len(subjects):,} subjects. results.csv has them all.")
    first = replace(result, results=result.results[result.results["subject"].isin(subjects[:MOST_SUBJECTS])])
    for subject in subjects[:MOST_SUBJECTS]:
        title = _subject_title(result.scenario, subject)
        yield from _capped(estimate_table(_rows(first, subject), title, _is_solved(result)))


def assumptions(result: Result) -> Iterator[Part]:
    scenario, about = result.scenario, result.about
    rows = [
        ("Question", question(result) if "question" in about else ""),
        ("Exact method", method(result) if "method" in about else ""),
        ("Start", str(scenario.start or "")),
        ("Horizon", spell(scenario.horizon)),
        ("Warm-up, left out of averages", spell(scenario.warmup) if scenario.warmup else "none"),
        ("Replications (histories)", f"{about['replications']:,}" if "replications" in about else ""),
        ("Seed", str(about.get("seed", ""))),
        ("Engine", str(about.get("engine", ""))),
        ("Present costs", _discounting(scenario)),
        ("Units", f"{scenario.fleet.size:,}"),
    ]
    written = plain(scenario.resolved())
    if scenario.fleet.grid:
        rows += settings(scenario.fleet.grid)
    elif scenario.system:
        shaped = scenario.fleet.loads is not None
        rows.append(("System", _written({k: v for k, v in written["system"].items() if k != "demand" or not shaped})))
    rows += demands(scenario.fleet.loads) if scenario.fleet.loads else ()
    rows += [("Note", note) for note in scenario.notes]
    for section, kind in SHARED.items():
        rows += [(f"{kind} {name}", _written(value)) for name, value in (written.get(section) or {}).items()]
    yield from _capped(Table(("Setting", "Value"), [row for row in rows if row[1]]))
    if scenario.parameters:
        values = [(name, _written(value)) for name, value in scenario.parameters.items()]
        yield from _capped(Table(("Parameter", "Value"), values))


def _is_solved(result: Result) -> bool:
    return result.about.get("command") == "solve"


def _rows(result: Result, subject: str) -> list[Estimate]:
    """A subject's rows, without the note on copies, which its title gives once."""
    rows = estimates_of(result.overview[result.overview["subject"] == subject])
    if any(row.metric == "reliability" for row in rows):  # values at a time, where "by the horizon" would mislead
        rows = [row for row in rows if row.metric != "failure_probability"]
    notes = (
        [part for part in row.note.split("; ") if not part.startswith(("for one unit", "for all "))] for row in rows
    )
    return [replace(row, note="; ".join(note)) for row, note in zip(rows, notes, strict=True)]


def _is_telling(row: Estimate) -> bool:
    """False for a headline that does not apply: a cost where nothing has one, or a load where there is none."""
    if "cost" in row.metric:
        return not (row.value == row.high == 0 or (row.metric == "present_cost" and math.isnan(row.value)))
    return row.metric in UNIT_HEADLINES or not math.isnan(row.value)


def _subject_title(scenario: Scenario, subject: str) -> str:
    if entry := scenario.fleet.by_name.get(subject):
        copies = f": for one unit, averaged over {len(entry.copies):,} copies" * (len(entry.copies) > 1)
        return f"{subject} ({entry.component}){copies}"
    if members := scenario.fleet.groups.get(subject):
        size = sum(len(entry.copies) for entry in members)
        return (
            f"Group {subject} ({size:,} unit{'s' * (size > 1)}): for the average unit, unless marked as the whole group"
        )
    kind = "Crew " if subject in scenario.crews else "Spare pool " if subject in scenario.spares else ""
    kind = "Station " if subject in scenario.stations else kind
    kind = "Load point " if scenario.fleet.grid and subject in scenario.fleet.grid.at else kind
    return {"total": "Whole fleet, with crews and spares", "system": "System"}.get(subject, kind + subject)


def _period(result: Result) -> str:
    """Field records that do not span the horizon have no curves."""
    if (asked := str(result.about.get("question"))).startswith("at "):
        return f"first {asked.removeprefix('at ')}"
    recorded = result.about.get("command") == "analyze" and result.curves.empty
    return "recorded period" if recorded else spell(result.scenario.horizon)


def _discounting(scenario: Scenario) -> str:
    return f"discounted at {100 * scenario.discount_rate:g} % a year" if scenario.discount_rate else "not discounted"


def _job_rows(component: Component) -> Iterator[tuple[str, ...]]:
    for name, (section, job) in component.jobs.items():
        callers = [
            f"after {caller} finds {' or '.join(findings)}"
            for caller, inspection in component.inspections.items()
            if (findings := [finding for finding, jobs in inspection.then.items() if jobs.get(name)])
        ]
        due = "; ".join(
            [*_schedule(job), *[f"on entering {' or '.join(job.when)}"] * bool(job.when), *callers, *_provisos(job)]
        )
        takes = time_text(job.takes).replace("\n", ", ") if job.takes.law.support[1] else "no time"
        needs = ", ".join(f"{kind} {what}" for kind, what in (("crew", job.crew), ("spare", job.spare)) if what)
        yield name, section.removesuffix("s"), due or "never", takes, needs, f"{job.cost:,.12g}"


def _provisos(job: Job) -> Iterator[str]:
    if job.opportunity is not None:
        yield f"up to {spell(job.opportunity)} early if the unit is down anyway"
    if job.works < 1:
        yield f"works {100 * job.works:g} % of the time"
    if isinstance(job, Inspection) and job.measures:
        findings = "".join(f", {name} from {level:g}" for name, level in job.thresholds.items())
        yield "reads the level" + f" with noise {job.noise or 0:g}" * bool(job.noise) + findings


def _schedule(job: Job) -> Iterator[str]:
    if job.schedule is not None:
        times = job.schedule if isinstance(job.schedule, Mapping) else {"": job.schedule}
        word = "in" if getattr(job, "schedule_by", "") == "state" else "after"
        texts = (time_text(time).replace("\n", ", ") + f" {word} {key}" * bool(key) for key, time in times.items())
        yield f"{'every' if job.every else 'at random,'} {', '.join(texts)}{' by the calendar' * job.calendar}"


def _written(value: Any) -> str:
    """A value much as the file has it."""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str).replace('"', "")
    return shortened(text[1:-1] if isinstance(value, Mapping) else text, 400)


def _capped(table: Table) -> Iterator[Part]:
    yield replace(table, rows=table.rows[:MOST_ROWS])
    if len(table.rows) > MOST_ROWS:
        yield Prose(f"These are the first {MOST_ROWS} of {len(table.rows):,} rows.")
