"""From a scenario to the kernel's tables."""

from collections import Counter
from itertools import accumulate, chain
from typing import Any

import numpy as np

from desim.model.coupling import Effect
from desim.model.rules import FAILED, NONE, Choice, JobRule, Rules, StateRule
from desim.model.scenario import Scenario
from desim.native import copied
from desim.results.books import Books
from desim.simulation.kernel import world
from desim.simulation.law_table import LawTable
from desim.simulation.samplers import AHEAD
from desim.simulation.streams import EXIT_PURPOSES, JOB_PURPOSES, hashed

Row = dict[str, Any]
_RULE_TABLES: dict[str, Any] = {
    "state": world.StateRow,
    "exit": world.ExitRow,
    "job": world.JobRow,
    "outcome": world.Outcome,
    "follow": world.Follow,
    "option": world.Option,
    "exposure": world.Exposure,
}


def _starts(sizes: Any) -> Any:
    return np.cumsum(sizes) - sizes


class Blueprint:
    """Built once for a scenario. Each thread gets a world of its own, which shares the rules."""

    def __init__(self, scenario: Scenario) -> None:
        self._fleet = fleet = scenario.fleet
        self._laws = LawTable()
        self._rows: dict[str, list[Any]] = {name: [] for name in (*_RULE_TABLES, "call", "allowed", "target")}
        self._choices: dict[Choice | None, int] = {None: NONE}
        self._purposes: dict[Rules, list[int]] = {rules: [] for rules in fleet.kinds}
        self._history = self._units()
        self._others: list[Row] = []  # the streams after those of the units
        self._history |= self._resources() | self._causes()
        identities = np.concatenate([self._identities, world.Identity.table(self._others)])
        slots = fleet.size + len(self._history["resource"]) + len(fleet.causes)
        clock = {"seed": scenario.seed, "units": fleet.size, "crews": len(fleet.crews), "causes": len(fleet.causes)}
        clock |= {"resources": len(self._history["resource"]), "pools": len(fleet.spares), "streams": len(identities)}
        clock["levels"] = (slots - 1).bit_length()
        clock["leaves"] = 1 << clock["levels"]
        self._history |= {"clock": world.Clock.table([clock]), "agenda": world.Slot.table(2 * clock["leaves"])}
        self._history["stream"] = world.Stream.table(len(identities))
        self._shared: dict[str, Any] = {name: record.table(self._rows[name]) for name, record in _RULE_TABLES.items()}
        self._shared |= {name: np.array(self._rows[name], "i4") for name in ("call", "target")}
        self._shared |= {"allowed": np.array(self._rows["allowed"], bool), "identity": identities}
        self._shared = {**copied(self._shared), "laws": self._laws.tables()}

    def world(self, books: Books, signal: Any) -> world.World:
        ahead = np.empty(AHEAD * len(self._history["stream"]))
        return world.World(books=books, signal=signal, ahead=ahead, **self._shared, **copied(self._history))

    def _add(self, table: str, rows: list[Any]) -> int:
        self._rows[table] += rows
        return len(self._rows[table]) - len(rows)

    def _choice(self, choice: Choice | None) -> int:
        if choice is not None and choice not in self._choices:
            steps = zip(choice.options, accumulate(choice.weights), strict=True)
            options = [{"value": value, "below": below, "last": value == choice.options[-1]} for value, below in steps]
            self._choices[choice] = self._add("option", options)
        return self._choices[choice]

    def _streams(self, rules: Rules, subject: str, *words: str) -> int:
        """Streams that each unit of this component has."""
        self._purposes[rules] += [hashed(subject, word) for word in words]
        return len(self._purposes[rules]) - len(words)

    def _stream(self, name: str, *purpose: str) -> int:
        self._others.append({"name": hashed(name), "purpose": hashed(*purpose)})
        return len(self._identities) + len(self._others) - 1

    def _state(self, rules: Rules, state: StateRule) -> Row:
        exits = [
            {
                "law": self._laws.number(exit.law),
                "to": self._choice(exit.to),
                "stream": self._streams(rules, exit.purpose, *EXIT_PURPOSES),
                "cost": exit.cost,
                "keep_age": exit.keep_age,
            }
            for exit in state.exits
        ]
        masks = [number in allowed for allowed in state.when for number in range(len(rules.states))]
        return {name: getattr(state, name) for name in ("process", "stops", "pauses", "above", "below")} | {
            "failed": state.status == FAILED,
            "last": (*rules.new, len(rules.states))[state.process + 1] - 1,
            "exit": self._add("exit", exits),
            "exits": len(exits),
            "call": self._add("call", list(state.calls)),
            "calls": len(state.calls),
            "mask": self._add("allowed", masks),
            "masks": len(state.when),
        }

    def _job(self, rules: Rules, job: JobRule) -> Row:
        fleet, number = self._fleet, self._laws.number
        outcomes = [
            {
                "finds": self._choice(job.finds.get(state)),
                "result": self._choice(job.result.get(state)),
                "otherwise": self._choice(job.otherwise.get(state)),
                "interval": number(job.by_state[state]) if job.by_state and state in job.by_state else NONE,
            }
            for state in range(len(rules.states))
        ]
        follows = [
            {
                "threshold": job.thresholds[finding] if job.thresholds else 0.0,
                "then": self._choice(job.then.get(finding)),
                "interval": number(job.by_finding[finding]) if finding in job.by_finding else NONE,
            }
            for finding in range(len(job.findings))
        ]
        copied = ("rank", "process", "scheduled", "calendar", "offline", "renews", "cost", "keep_age", "noise")
        return {name: getattr(job, name) for name in copied} | {
            "interval": number(job.interval),
            "takes": number(job.takes),
            "crew": fleet.crew_numbers[job.crew] if job.crew else NONE,
            "pool": len(fleet.crews) + fleet.pool_numbers[job.spare] if job.spare else NONE,
            "by_state": self._add("outcome", outcomes),
            "by_finding": self._add("follow", follows),
            "findings": len(follows),
            "follows_state": job.by_state is not None,
            "measures": bool(job.thresholds),
            "works": self._choice(job.works),
            "fallible": job.works.options != (1,),
            "opportunity": -1.0 if job.opportunity is None else job.opportunity,
            "planned_outage": job.is_planned_outage,
            "stream": self._streams(rules, job.name, *JOB_PURPOSES),
        }

    def _component(self, rules: Rules) -> tuple[Row, list[Row]]:
        """What its units, and their processes, have in common."""
        processes = [
            {
                "new": new,
                "wear": self._laws.wear(wear),
                "stream": self._streams(rules, name, "level") if wear else NONE,
                "combined": number in rules.combined,
            }
            for number, (name, new, wear) in enumerate(zip(rules.processes, rules.new, rules.wear, strict=True))
        ]
        return {
            "states": self._add("state", [self._state(rules, state) for state in rules.states]),
            "state_count": len(rules.states),
            "jobs": self._add("job", [self._job(rules, job) for job in rules.jobs]),
            "job_count": len(rules.jobs),
            "processes": len(processes),
            "opportunist": any(job.opportunity is not None for job in rules.jobs),
            "combines": bool(rules.combined),
        }, processes

    def _units(self) -> dict[str, Any]:
        fleet = self._fleet
        kinds = {rules: self._component(rules) for rules in fleet.kinds}
        entries = world.Unit.table({**kinds[entry.rules][0], "age": entry.start.age} for entry in fleet.entries)
        units = np.repeat(entries, [len(entry.copies) for entry in fleet.entries])
        units["island"], units["permits"] = fleet.islands[: fleet.size], NONE
        for unit, group in fleet.outage_group_of.items():
            units["permits"][unit] = len(fleet.crews) + len(fleet.spares) + group
        timers, streams = units["processes"] + 1 + units["job_count"], self._identify()
        units["process"], units["timer"] = _starts(units["processes"]), _starts(timers)
        units["task"], units["memory"] = _starts(units["job_count"] + 1), _starts(units["state_count"])
        units["stream"], units["streams"] = _starts(streams), streams
        tasks = world.Task.table(int(units["job_count"].sum()) + fleet.size)
        tasks["unit"] = np.repeat(np.arange(fleet.size), units["job_count"] + 1)
        tasks["job"] = np.arange(len(tasks)) - units["task"][tasks["unit"]]
        firsts = ([-1.0 if due is None else due for due in (*e.start.due, None)] * len(e.copies) for e in fleet.entries)
        tasks["first"] = list(chain.from_iterable(firsts))
        processes: list[Row] = []
        keys = ("start", "start_age", "start_memory", "start_level", "start_speed")
        for entry in fleet.entries:
            start, shared = entry.start, kinds[entry.rules][1]
            own = zip(start.states, start.ages, start.remembered, start.levels, start.speeds, strict=True)
            rows = [row | dict(zip(keys, values, strict=True)) for row, values in zip(shared, own, strict=True)]
            processes += rows * len(entry.copies)
        return {
            "unit": units,
            "process": world.Process.table(processes),
            "timer": world.Timer.table(int(timers.sum())),
            "task": tasks,
            "memory": np.zeros(units["state_count"].sum()),
        }

    def _identify(self) -> list[int]:
        """Name the streams of all units, and return how many each has."""
        purposes = {rules: np.array(hashes, "u8") for rules, hashes in self._purposes.items()}
        own = [purposes[entry.rules] for entry in self._fleet.entry_of]
        counts = [len(hashes) for hashes in own]
        self._identities: Any = world.Identity.table(sum(counts))
        self._identities["name"] = np.repeat(np.array([hashed(name) for name in self._fleet.unit_names], "u8"), counts)
        self._identities["purpose"] = np.concatenate(own)
        return counts

    def _resources(self) -> dict[str, Any]:
        fleet, laws = self._fleet, self._laws
        users: Counter[str | None] = Counter()
        for entry in fleet.entries:
            for job in entry.rules.jobs:
                users[job.spare] += len(entry.copies)
        rows: list[Row] = []
        for crew in fleet.crews.values():
            row = {"kind": world.CREW, "size": crew.count, "law": laws.number(crew.travel.law)}
            rules = {"windows": laws.windows(crew.windows), "least_time": crew.least_time}
            rows.append({**row, **rules, "preemptive": crew.preemptive})
        arrivals = 0
        for name, pool in fleet.spares.items():
            row = {"kind": world.POOL, "size": pool.stock, "law": laws.number(pool.lead_time.law), "windows": NONE}
            rows.append(row | {"stream": self._stream(name, "lead_time"), "arrival": arrivals})
            arrivals += pool.stock + users[name]  # the most that can be on order
        for group in fleet.outage_groups.values():
            row = {"kind": world.PERMITS, "size": group.size, "windows": laws.windows(group.windows(fleet.into_year))}
            rows.append(row | {"drops": group.blocked == "drop", "counts_all": group.counts == "all"})
        return {
            "resource": world.Resource.table(rows),
            "queue": world.Queue.table(world.QUEUES * len(rows)),
            "offer": np.zeros(len(rows), "i4"),
            "arrival": np.zeros(arrivals),
        }

    def _causes(self) -> dict[str, Any]:
        fleet, units, names = self._fleet, self._history["unit"], list(self._fleet.causes)
        outcomes: dict[Effect, int] = {}
        targets: list[list[int]] = [[] for _ in names]
        for unit, exposures in fleet.exposures.items():
            units["exposure"][unit], units["exposures"][unit] = len(self._rows["exposure"]), len(exposures)
            for item in exposures:
                if (effect := item.effect) not in outcomes:
                    states = range(units["state_count"][unit])
                    rows = [
                        {"result": self._choice(effect.result.get(s)), "triggers": s in effect.triggers} for s in states
                    ]
                    outcomes[effect] = self._add("outcome", rows)
                row = {
                    "unit": unit,
                    "cause": item.cause,
                    "struck": self._choice(item.struck),
                    "outcome": outcomes[effect],
                    "in_service": effect.in_service,
                }
                row["stream"] = self._stream(fleet.unit_names[unit], names[item.cause], "strikes")
                targets[item.cause].append(self._add("exposure", [row]))
        causes = [
            {
                "law": self._laws.number(cause.time.law) if cause.time else NONE,
                "stream": self._stream(name, "after"),
                "target": self._add("target", targets[number]),
                "targets": len(targets[number]),
                "island": fleet.islands[number - len(names)],
            }
            for number, (name, cause) in enumerate(fleet.causes.items())
        ]
        return {"cause": world.Cause.table(causes)}
