"""Each metric as a ratio of two totals of the sheets."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from sys import intern
from typing import NamedTuple

import numpy as np

from desim.model.demand import LEVELS
from desim.model.fleet import Entry
from desim.model.quantities import YEAR
from desim.model.rules import CATEGORIES
from desim.results import books as at
from desim.results.groups import GroupColumns
from desim.results.layout import Layout

TOTAL_COSTS = tuple(f"cost.{name}" for name in ("inspection", "maintenance", "repair", "other", "crews", "spares"))
SUPPLY_COSTS = ("cost.unsupplied", "cost.switches", "cost.stations")  # only where a scenario has them
Terms = Sequence[tuple[int, float]]  # columns and their weights


class Cause(NamedTuple):
    """Something that adds to a metric. If its `witness` column stays 0, it may still have been missed by chance."""

    witness: int
    once: float = 0.0  # what one occurrence adds to the numerator
    at_most: float = 0.0  # or what it can add to the ratio of one replication


@dataclass(slots=True)
class Metric:
    subject: str
    name: str
    unit: str
    top: Terms
    bottom: Terms
    causes: list[Cause] = field(default_factory=list)  # empty if it cannot differ from 0
    ceiling: float = math.inf
    complement: bool = False  # the ratio is 1 less the metric, which keeps the digits of an unavailability
    witness: int | None = None  # the column that says whether anything was seen at all
    empty: str = "nothing was observed"  # why a denominator of 0
    label: str = ""
    chance: bool = True
    floor: float = 0.0  # only a temperature can be less


def _scaled(causes: Sequence[Cause], factor: float, at_most_factor: float | None = None) -> list[Cause]:
    other = factor if at_most_factor is None else at_most_factor
    return [Cause(witness, once * factor, at_most * other) for witness, once, at_most in causes]


def outages(name: str, first: int, can_go_down: bool, can_fail: bool, in_time: bool = True) -> Iterator[Metric]:
    """What units, groups, loads and the system have in common. `first` is the first column of the subject's block."""
    if not in_time:
        availability, *others = outages(name, first, can_go_down, can_fail)
        yield from (availability, *(Metric(name, m.name, m.unit, [], [], empty=at.NO_ORDER) for m in others))
        return

    def column(offset: int, weight: float = 1.0) -> Terms:
        return [(first + offset, weight)]

    downs = [Cause(first + at.DOWN_HOURS, at_most=1.0)] * can_go_down
    yield Metric(
        name, "availability", "", column(at.DOWN_HOURS), column(at.HOURS), downs, 1.0, True, first + at.OUTAGES
    )
    for metric, offset, possible in (("failure", at.FAILURES, can_fail), ("outage", at.OUTAGES, can_go_down)):
        causes = [Cause(first + offset, once=YEAR)] * possible
        yield Metric(name, intern(f"{metric}_frequency"), "1/year", column(offset, YEAR), column(at.HOURS), causes)
    causes = [Cause(first + at.FAILED, at_most=1.0)] * can_fail
    yield Metric(name, "failure_probability", "", column(at.FAILED), column(at.HISTORIES), causes, 1.0)
    yield Metric(
        name, "mttff", "year", column(at.FIRST_HOURS, 1 / YEAR), column(at.SEARCHED), empty="it was not searched for"
    )
    why = "no outage was seen" if can_go_down else "it has no outages"
    yield Metric(name, "mean_down_time", "h", column(at.DOWN_HOURS), column(at.OUTAGES), empty=why)


def _cost_causes(entry: Entry, block: int) -> dict[int, list[Cause]]:
    """For each category of cost, per hour."""
    rules = entry.rules
    causes: dict[int, list[Cause]] = {category: [] for category in range(at.OTHER - at.COST + 1)}
    for number in entry.reach.jobs:
        if (job := rules.jobs[number]).cost:
            causes[job.rank].append(Cause(block + at.HEAD + len(rules.states) + number, once=job.cost))
    for number in entry.reach.states:
        state = rules.states[number]
        other = [Cause(block + at.HEAD + number, at_most=state.cost)] * (state.cost > 0)
        for exit in (exit for exit in state.exits if exit.cost):
            fails = all(rules.states[target].faulty for target in exit.to.options) and not state.faulty
            other.append(Cause(block + (at.FAILURES if fails else at.OTHER), once=exit.cost))
        causes[at.OTHER - at.COST] += other
    return causes


def _unit(entry: Entry, block: int) -> Iterator[Metric]:
    name, rules, reach, hours = entry.name, entry.rules, entry.reach, [(block + at.HOURS, 1.0)]
    yield from outages(name, block, reach.can_go_down, reach.can_fail)
    for number, state in enumerate(rules.states):
        column = block + at.HEAD + number
        alone = all(other == number or rules.states[other].process != state.process for other in reach.states)
        causes = [Cause(column, at_most=1.0)] * (number in reach.states and not alone)
        yield Metric(name, intern(f"time_in.{state.name}"), "", [(column, 1.0)], hours, causes, 1.0)
    for number, job in enumerate(rules.jobs):
        column = block + at.HEAD + len(rules.states) + number
        causes = [Cause(column, once=YEAR)] * (number in reach.jobs)
        yield Metric(name, intern(f"count.{job.name}"), "1/year", [(column, YEAR)], hours, causes)
    costs = {category: _scaled(causes, YEAR) for category, causes in _cost_causes(entry, block).items()}
    every = [cause for causes in costs.values() for cause in causes]
    yield Metric(name, "cost", "per year", [(block + at.COST + k, YEAR) for k in costs], hours, every)
    for category in ("inspection", "maintenance", "repair", "other"):
        k = (*CATEGORIES, "other").index(category)
        yield Metric(name, intern(f"cost.{category}"), "per year", [(block + at.COST + k, YEAR)], hours, costs[k])


def _group(name: str, members: Sequence[Entry], parts: Sequence[Metric], columns: GroupColumns) -> Iterator[Metric]:
    """The average unit, then the group's totals. `parts` are the metrics of its units."""
    block, size = columns.columns[name], sum(len(entry.copies) for entry in members)
    reaches, hours = [entry.reach for entry in members], [(block + at.HOURS, 1.0)]
    common = list(outages(name, block, any(r.can_go_down for r in reaches), any(r.can_fail for r in reaches)))
    tops = {
        part: [(column, YEAR if part.startswith("count.") else 1.0)]
        for part, column in sorted(columns.parts[name].items(), key=lambda item: item[0].startswith("count."))
    }
    tops["cost"] = [(block + column, YEAR) for column in range(at.COST, at.OTHER + 1)]
    tops |= {part: [(block + at.COST + (*CATEGORIES, "other").index(part[5:]), YEAR)] for part in TOTAL_COSTS[:4]}
    examples: dict[str, Metric] = {}
    causes: dict[str, list[Cause]] = {part: [] for part in tops}
    for part in parts:
        if part.name in tops:
            examples[part.name] = part
            causes[part.name] += part.causes
    for key, top in tops.items():
        merged = _merged(causes[key], columns)
        common.append(Metric(name, key, examples[key].unit, top, hours, merged, examples[key].ceiling))
    for metric in common:
        metric.label = f"for one unit, averaged over the group's {size:,}"
    yield from common
    for metric in (metric for metric in common if metric.name in ("failure_frequency", "cost")):
        bottom, scaled = [(block + at.HOURS, 1 / size)], _scaled(metric.causes, 1.0, size)
        yield Metric(
            name,
            f"total_{metric.name}",
            metric.unit,
            metric.top,
            bottom,
            scaled,
            label=f"for all {size:,} units together",
        )


def _merged(causes: Sequence[Cause], columns: GroupColumns) -> list[Cause]:
    """The units' causes as their group's: what was seen in any of them has been seen."""
    table = np.fromiter(chain.from_iterable(causes), float).reshape(-1, 3)
    witnesses = columns.target[table[:, 0].astype(int)]
    return [Cause(int(w), *table[witnesses == w, 1:].max(axis=0).tolist()) for w in np.unique(witnesses)]


def _system(layout: Layout) -> Iterator[Metric]:
    fleet, block = layout.fleet, layout.columns["system"]
    hours, can_go_down = [(block + at.HOURS, 1.0)], fleet.system_can_go_down
    in_time = not (fleet.loads and fleet.loads.kind == LEVELS)
    yield from outages("system", block, can_go_down, fleet.system_can_fail, in_time)
    least, most = fleet.capacity_bound(False), fleet.capacity_bound(True)
    if math.isinf(most):
        yield Metric("system", "mean_capacity", "MW", [], [], empty="the capacity has no limit")
    else:
        causes = [Cause(block + at.HOURS, at_most=most - least)] * (most > least)
        yield Metric("system", "mean_capacity", "MW", [(block + at.CAPACITY_HOURS, 1.0)], hours, causes, most)
    if fleet.peak_demand is not None:
        causes, top = [Cause(block + at.DOWN_HOURS, at_most=1.0)] * can_go_down, [(block + at.DOWN_HOURS, 1.0)]
        yield Metric("system", "lolp", "", top, hours, causes, 1.0, witness=block + at.OUTAGES)
    for name, unit, offset, size in (
        ("lole", "h/year", at.DOWN_HOURS, 1.0),
        ("energy_not_supplied", "MWh/year", at.UNSERVED, fleet.peak_demand),
    ):
        if fleet.peak_demand is None or size is None:
            yield Metric("system", name, unit, [], [], empty="the system has no demand")
        else:
            causes = [Cause(block + offset, at_most=size * YEAR)] * can_go_down
            top = [(block + offset, YEAR)]
            yield Metric("system", name, unit, top, hours, causes, size * YEAR, witness=block + at.OUTAGES)


def _resource(layout: Layout, name: str) -> Iterator[Metric]:
    scenario, block = layout.scenario, layout.columns[name]
    hours, held = [(block + at.HOURS, 1.0)], block + at.HELD_HOURS
    users = sum(
        len(entry.copies)
        for entry in layout.fleet.entries
        if any(name in (entry.rules.jobs[job].crew, entry.rules.jobs[job].spare) for job in entry.reach.jobs)
    )
    if name in scenario.crews:
        crew, period = scenario.crews[name], scenario.horizon - scenario.warmup
        size, rate, on_shift = crew.count, crew.cost, crew.working_hours(scenario.warmup, scenario.horizon) / period
        offered, causes = [(block + at.HOURS, size * on_shift)], [Cause(held, at_most=1.0)] * bool(users)
        yield Metric(name, "utilization", "", [(held, 1.0)], offered, causes, 1.0, empty="it has no working hours")
        can_wait = users > size or bool(crew.shift)
    else:
        size, rate = scenario.spares[name].stock, scenario.spares[name].holding_cost
        asked, can_wait = block + at.REQUESTS, scenario.spares[name].lead_time.law.support[1] > 0
        missed, causes = [(asked, 1.0), (block + at.MET, -1.0)], [Cause(block + at.HOURS, once=1.0)] * can_wait
        yield Metric(name, "fill_rate", "", missed, [(asked, 1.0)], causes, 1.0, True, empty="no spare was asked for")
    waits = [Cause(block + at.WAIT_HOURS, once=scenario.horizon)] * can_wait
    served = [(block + at.SERVED, 1.0)]
    yield Metric(name, "mean_wait", "h", [(block + at.WAIT_HOURS, 1.0)], served, waits, empty="no request was served")
    causes = [Cause(held, at_most=size * rate * YEAR)] * bool(users and rate and size)
    yield Metric(name, "cost", "per year", [(held, rate * YEAR)], hours, causes)


def _total(layout: Layout, parts: Sequence[Metric]) -> Iterator[Metric]:
    """The whole fleet's cost, and its categories, each with its own error."""
    scenario, hours = layout.scenario, [(at.HOURS, 1.0)]
    kinds = dict.fromkeys(scenario.crews, "cost.crews") | dict.fromkeys(scenario.spares, "cost.spares")
    kinds |= dict.fromkeys(scenario.stations, "cost.stations")
    names = [*TOTAL_COSTS, *(part.name for part in parts if part.name in SUPPLY_COSTS)]
    names += ["cost.stations"] * bool(scenario.stations)
    terms: dict[str, list[tuple[int, float]]] = {name: [] for name in names}
    categories = {name: Metric("total", name, "per year", terms[name], hours, chance=False) for name in names}
    for part in parts:
        if total := categories.get(kinds.get(part.subject, "") if part.name == "cost" else part.name):
            terms[total.name] += part.top
            total.causes += part.causes
            total.chance |= part.chance
    causes = [cause for total in categories.values() for cause in total.causes if total.chance]
    chance = any(total.chance for total in categories.values()) and bool(causes)
    yield Metric("total", "cost", "per year", [(at.SPENT, YEAR)], hours, causes, chance=chance)
    yield from categories.values()
    causes = _scaled(causes, 1 / YEAR, scenario.horizon / YEAR)
    yield Metric("total", "present_cost", "", [(at.PRESENT, 1.0)], [(at.REPLICATIONS, 1.0)], causes, chance=chance)


def metrics_of(layout: Layout, columns: GroupColumns, modelled: bool = True) -> list[Metric]:
    """Without `modelled`, the histories are field records, in which anything may happen."""
    scenario, fleet = layout.scenario, layout.fleet
    random, forecast = fleet.left_to_chance, bool(fleet.loads and fleet.loads.uncertain)
    metrics: list[Metric] = []

    def add(found: Iterator[Metric], chance: bool, label: str = "") -> None:
        for metric in found:
            metric.chance, metric.label = chance or not modelled, label
            metrics.append(metric)

    grouped: dict[str | None, list[Metric]] = {}
    for entry in (entry for entry in fleet.entries if entry.copies):
        before = len(metrics)
        label = f"for one unit, averaged over {len(entry.copies)} copies" * (len(entry.copies) > 1)
        add(_unit(entry, layout.columns[entry.name]), random[entry.copies[0]], label)
        grouped.setdefault(entry.group, []).extend(metrics[before:])
    if fleet.system:
        add(_system(layout), forecast or any(random[unit] for unit in fleet.system_units))
    for listener in layout.listeners:
        chance = not modelled or forecast or any(random[unit] for unit in listener.units)
        metrics += (replace(metric, chance=chance and metric.chance) for metric in listener.metrics(layout))
    for index, name in enumerate([*scenario.crews, *scenario.spares]):
        add(_resource(layout, name), random[fleet.size + index])
    totals = list(_total(layout, metrics))
    for total in totals:
        total.chance |= not modelled
    groups = []
    for name, members in fleet.groups.items():
        chance = not modelled or any(random[entry.copies[0]] for entry in members)
        groups += [replace(metric, chance=chance) for metric in _group(name, members, grouped[name], columns)]
    return groups + metrics + totals
