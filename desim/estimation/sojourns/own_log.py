"""desim's own log as spells, with ages that leave out the time for which a unit stood still."""

import re
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from desim.estimation.records import Records, Wishes
from desim.estimation.sojourns.spells import OPEN, Log, Spells, by_state, firsts, lasts
from desim.files.logs import log_of
from desim.model.component import Component
from desim.model.faults import refuse, shown, suggest
from desim.model.fleet import Entry
from desim.model.parameters import Expansion, named
from desim.model.quantities import hours_in
from desim.model.rules import UP, Rules
from desim.model.scenario import Scenario
from desim.model.spec import plain
from desim.results import rows
from desim.results.log import HEADER, scenario_of
from desim.results.numbering import NumberedLog

PIECE = 500_000  # rows worked on at a time, in whole replications
UNUSED = ["process", "status", "category", "resource", "finding", "reading", "age", "scenario"]
OF_WORK = (rows.CREW_ASSIGNED, rows.START, rows.FINISH, rows.INTERRUPT, rows.DROP, rows.KEPT_DOWN)


def has_scenario(records: Records) -> bool:
    if "event" not in records or records.table.find("scenario") is None:
        return False
    return HEADER in records.table.text(records.columns["event"]).categories


def _latest(marks: Any) -> Any:
    """For each row, the last marked one up to it."""
    return np.maximum.accumulate(np.where(marks, np.arange(len(marks)), 0))


def _offline(rules: Rules, kind: Any, item: Any, first: Any) -> Any:
    """Whether a job keeps the unit down after each row."""
    held = item[_latest(np.isin(kind, (rows.CREW_ASSIGNED, rows.START, rows.KEPT_DOWN)))]
    put_down = (kind == rows.FINISH) | (np.isin(kind, (rows.INTERRUPT, rows.DROP)) & (item == held))
    kept = np.roll(kind[_latest(put_down | first | (kind == rows.KEPT_DOWN))], 1) == rows.KEPT_DOWN
    stops = (kind == rows.START) & np.isin(item, [number for number, job in enumerate(rules.jobs) if job.offline])
    return (stops | (put_down & kept))[_latest(first | put_down | (kind == rows.START))]


def _spells(rules: Rules, history: Any, life: Any, table: Any, age: Any, struck: Any) -> list[Spells]:
    """Of each process, from rows in the order of lives (a unit in a replication) and times."""
    kind, item, time = (np.ascontiguousarray(table[name]) for name in ("kind", "item", "time"))
    process, stops, pauses, status = (
        np.array([getattr(state, name) for state in rules.states]) for name in ("process", "stops", "pauses", "status")
    )
    enters = kind <= rows.RESULT
    state = np.where(enters, item, 0).astype(np.int16)
    changes = [enters & (process[state] == number) for number in range(len(rules.processes))]
    present = [state[_latest(marks)] for marks in changes]
    offline = _offline(rules, kind, item, firsts(life))
    still = offline | np.any([stops[each] for each in present], axis=0)
    up = ~offline & np.all([status[each] == UP for each in present], axis=0)
    step, found = np.where(lasts(life), 0.0, np.roll(time, -1) - time), []
    for marks, each in zip(changes, present, strict=True):
        at = np.flatnonzero(marks)
        here, entry, forced = state[at], age[at], ((kind == rows.RESULT) | struck)[at]
        to = np.where(lasts(life[at]), OPEN, np.roll(here, -1))
        previous = np.where(firsts(life[at]), OPEN, np.roll(here, 1))
        aged, elapsed, worked = (np.add.reduceat(step * runs, at) for runs in (~(still & pauses[each]), True, up))
        found.append(Spells(history[at], here, to, previous, entry, entry + aged, np.roll(forced, -1), elapsed, worked))
    return found


def _entry(scenario: Scenario, wishes: Wishes, findings: list[str]) -> tuple[Entry, range]:
    fleet = scenario.fleet
    entries = {entry.name: entry for entry in fleet.entries if entry.copies}
    name = wishes.unit or max(entries, key=lambda name: len(entries[name].copies))
    if name not in entries and name not in fleet.unit_names:
        raise refuse(f"unknown unit {shown(name)}", suggest(name, entries))
    entry, copies = entries[name.partition("#")[0]], fleet.units_named(name)
    pooled = f", with its {len(copies):,} copies pooled" * (len(copies) > 1)
    others = [other for other in entries if other != entry.name and not wishes.unit]
    choice = f" Name another with --unit: {', '.join(others[:10])}{', …' * (len(others) > 10)}." * bool(others)
    findings.append(f"This is desim's own log. The unit {name!r} was fitted{pooled}.{choice}")
    return entry, range(copies[0], copies[-1] + 1)


def _pieces(numbered: NumberedLog, ages: Any, rules: Rules, copies: range, coupled: bool, hours: float) -> list[Spells]:
    bounds, found = numbered.bounds, []
    cuts = np.unique(bounds[np.searchsorted(bounds, [*range(0, bounds[-1], PIECE), bounds[-1]])])
    for start, stop in pairwise(cuts.tolist()):
        table, replication = numbered.table[start:stop], numbered.history_of(np.arange(start, stop))
        kind, who, time = table["kind"], table["who"], table["time"]
        cause = _latest(kind == rows.COMMON_CAUSE)
        struck = (kind[cause] == rows.COMMON_CAUSE) & (time[cause] == time) & (replication[cause] == replication)
        wanted = np.isin(kind, (*rows.STATE_KINDS, *OF_WORK, rows.END)) & (who >= copies.start) & (who < copies.stop)
        life = replication * len(copies) + who - copies.start
        if len(at := np.flatnonzero(wanted)):
            at = at[np.argsort(life[at], kind="stable")]
            own, history = table[at], (replication if coupled else life)[at].astype(np.int32)
            own["time"] /= hours
            age = np.nan_to_num(ages[numbered._places[start + at]]) / hours
            found += _spells(rules, history, life[at], own, age, struck[at])
    return found


def _read(records: Records, wishes: Wishes, findings: list[str]) -> tuple[Scenario, Entry, list[Spells]]:
    frame = log_of(records.table)
    scenario = scenario_of(frame)
    assert scenario is not None
    entry, copies = _entry(scenario, wishes, findings)
    coupled = bool(scenario.crews or scenario.spares or scenario.common_causes or scenario.outage_groups)
    if coupled and len(copies) > 1:
        findings.append("The units can affect each other, so a whole replication counts as one history.")
    ages = frame["age"].to_numpy() if "age" in frame else np.zeros(len(frame))
    frame = frame.drop(columns=UNUSED, errors="ignore")
    pa.default_memory_pool().release_unused()
    numbered = NumberedLog(frame, scenario, simulated=True)
    del frame
    return scenario, entry, _pieces(numbered, ages, entry.rules, copies, coupled, hours_in(records.time_unit or "h"))


def _without_resources(data: dict[str, Any], component: Component, findings: list[str]) -> None:
    """Crews and spare pools are a scenario's, so each becomes a parameter that names none."""
    values, knobs = data["parameters"], {}
    for name, (section, job) in component.jobs.items():
        for need in (need for need in ("crew", "spare") if getattr(job, need)):
            jobs = data[section] = plain(values.get(named(data[section]), data[section]))
            written = jobs[name] = plain(values.get(named(jobs[name]), jobs[name]))
            knob = named(written[need]) or re.sub(r"\W+", "_", f"{need}_{written[need]}")
            written[need], knobs[knob] = f"${knob}", getattr(job, need)
    values |= dict.fromkeys(knobs)
    if knobs:
        given = ", ".join(f"{knob}: {name}" for knob, name in knobs.items())
        findings.append(
            f"On its own, the component waits for no crew or spare. In a scenario, give its unit `with: {{{given}}}`."
        )


def _written(scenario: Scenario, component: Component, findings: list[str]) -> dict[str, Any]:
    """With the scenario's parameters as its own, and none left among the transitions."""
    outer = plain(scenario.parameters)
    values = Expansion(outer)(outer) | plain(component.parameters)
    data: dict[str, Any] = plain(component) | {"parameters": values}
    data.update(Expansion(values)({key: data[key] for key in ("processes", "transitions") if key in data}))
    _without_resources(data, component, findings)
    return data


def read(records: Records, wishes: Wishes) -> Log:
    for option in (name for name in ("failed", "period") if getattr(wishes, name)):
        raise refuse(f"--{option} does not apply to desim's own log, whose scenario settles that", "Leave it out.")
    findings = list[str]()
    scenario, entry, pieces = _read(records, wishes, findings)
    if not pieces:
        raise refuse(f"the log has no rows of {entry.name!r}", "Name another unit with --unit.")
    spells, rules = Spells.joined(pieces), entry.rules
    del pieces
    spells.history[:], histories = pd.factorize(spells.history)
    if rules.jobs:
        findings.append(
            "Time standing still is not age. A change made by a job censors the state's own clocks, but is a step of "
            "the embedded chain. The figures from that chain take each step as a fresh start, which schedules are "
            "not; `desim analyze` needs no such assumption."
        )
    states = rules.states
    processes = [[n for n, state in enumerate(states) if state.process == p] for p in range(len(rules.processes))]
    failed = frozenset(number for number, state in enumerate(states) if state.faulty)
    names, stays, unit = [state.name for state in states], by_state(spells, len(states)), records.time_unit or "hours"
    original = scenario.equipment[entry.name]
    subject, written = wishes.unit or entry.name, _written(scenario, original, findings)
    return Log(names, stays, processes, failed, len(histories), subject, unit, findings, original, written)
