"""From a scenario to the kernel's tables."""

from collections import Counter
from itertools import accumulate, chain
from typing import Any

import numpy as np

from desim.model.rules import FAILED, NONE, Choice, JobRule, Rules
from desim.model.scenario import Scenario
from desim.results.books import Books
from desim.simulation.kernel import world
from desim.simulation.law_table import LawTable
from desim.simulation.streams import EXIT_PURPOSES, JOB_PURPOSES, LEAD_TIME, hashed

_RULE_TABLES: dict[str, Any] = {
    "state": world.StateRow,
    "exit": world.ExitRow,
    "job": world.JobRow,
    "outcome": world.Outcome,
    "follow": world.Follow,
    "option": world.Option,
}


def _starts(sizes: Any) -> Any:
    return np.cumsum(sizes) - sizes


class Blueprint:
    """Built once for a scenario. Each thread gets a world of its own, which shares the rules."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._fleet = scenario, scenario.fleet
        self._laws = LawTable()
        self._rows: dict[str, list[Any]] = {name: [] for name in (*_RULE_TABLES, "call", "purpose")}
        self._choices: dict[Choice | None, int] = {None: NONE}
        self._history = self._units({rules: self._add_rules(rules) for rules in self._fleet.kinds})
        self._history |= self._resources(len(self._history["stream"]))
        self._shared = {name: record.table(self._rows[name]) for name, record in _RULE_TABLES.items()}
        self._shared |= {"call": np.array(self._rows["call"], "i4"), "purpose": np.array(self._rows["purpose"], "u8")}
        self._shared["laws"] = self._laws.tables()

    def world(self, books: Books, signal: Any) -> world.World:
        history = {name: table.copy() for name, table in self._history.items()}
        return world.World(books=books, signal=signal, **self._shared, **history)

    def _add(self, table: str, rows: list[Any]) -> int:
        self._rows[table] += rows
        return len(self._rows[table]) - len(rows)

    def _choice(self, choice: Choice | None) -> int:
        if choice is not None and choice not in self._choices:
            steps = zip(choice.options, accumulate(choice.weights), strict=True)
            options = [{"value": value, "below": below, "last": value == choice.options[-1]} for value, below in steps]
            self._choices[choice] = self._add("option", options)
        return self._choices[choice]

    def _add_rules(self, rules: Rules) -> dict[str, int]:
        purpose = len(self._rows["purpose"])

        def streams(subject: str, purposes: tuple[str, ...]) -> int:
            return self._add("purpose", [hashed(subject, word) for word in purposes]) - purpose

        states = []
        for state in rules.states:
            exits = [
                {
                    "law": self._laws.number(exit.law),
                    "to": self._choice(exit.to),
                    "stream": streams(exit.purpose, EXIT_PURPOSES),
                    "cost": exit.cost,
                    "keep_age": exit.keep_age,
                }
                for exit in state.exits
            ]
            row = {"process": state.process, "stops": state.stops, "failed": state.status == FAILED}
            row |= {"exit": self._add("exit", exits), "exits": len(exits)}
            states.append(row | {"call": self._add("call", list(state.calls)), "calls": len(state.calls)})
        jobs = [self._job(rules, job) | {"stream": streams(job.name, JOB_PURPOSES)} for job in rules.jobs]
        return {
            "states": self._add("state", states),
            "state_count": len(states),
            "jobs": self._add("job", jobs),
            "job_count": len(jobs),
            "processes": len(rules.processes),
            "purpose": purpose,
            "streams": len(self._rows["purpose"]) - purpose,
        }

    def _job(self, rules: Rules, job: JobRule) -> dict[str, Any]:
        fleet, number = self._fleet, self._laws.number
        outcomes = [
            {
                "finds": self._choice(job.finds.get(state)),
                "result": self._choice(job.result.get(state)),
                "interval": number(job.by_state[state]) if job.by_state and state in job.by_state else NONE,
            }
            for state in range(len(rules.states))
        ]
        follows = [
            {
                "then": self._choice(job.then.get(finding)),
                "interval": number(job.by_finding[finding]) if finding in job.by_finding else NONE,
            }
            for finding in range(len(job.findings))
        ]
        copied = ("rank", "process", "scheduled", "calendar", "offline", "renews", "cost", "keep_age")
        return {name: getattr(job, name) for name in copied} | {
            "interval": number(job.interval),
            "takes": number(job.takes),
            "crew": fleet.crew_numbers[job.crew] if job.crew else NONE,
            "pool": len(fleet.crews) + fleet.pool_numbers[job.spare] if job.spare else NONE,
            "by_state": self._add("outcome", outcomes),
            "by_finding": self._add("follow", follows),
            "follows_state": job.by_state is not None,
        }

    def _units(self, kinds: dict[Rules, dict[str, int]]) -> dict[str, Any]:
        fleet = self._fleet
        entries = world.Unit.table({**kinds[entry.rules], "age": entry.start.age} for entry in fleet.entries)
        units = np.repeat(entries, [len(entry.copies) for entry in fleet.entries])
        units["name"] = np.array([hashed(name) for name in fleet.unit_names], "u8")
        units["island"] = fleet.islands[: fleet.size]
        timers = units["processes"] + 1 + units["job_count"]
        units["process"], units["timer"] = _starts(units["processes"]), _starts(timers)
        units["task"], units["memory"] = _starts(units["job_count"]), _starts(units["state_count"])
        units["stream"] = _starts(units["streams"])
        tasks = world.Task.table(int(units["job_count"].sum()))
        tasks["unit"] = np.repeat(np.arange(fleet.size), units["job_count"])
        tasks["job"] = np.arange(len(tasks)) - units["task"][tasks["unit"]]
        firsts = ([-1.0 if due is None else due for due in e.start.due] * len(e.copies) for e in fleet.entries)
        tasks["first"] = list(chain.from_iterable(firsts))
        processes: list[dict[str, Any]] = []
        for entry in fleet.entries:
            starts = zip(entry.rules.new, entry.start.states, entry.start.ages, entry.start.remembered, strict=True)
            keys = ("new", "start", "start_age", "start_memory")
            processes += [dict(zip(keys, values, strict=True)) for values in starts] * len(entry.copies)
        return {
            "unit": units,
            "process": world.Process.table(processes),
            "timer": world.Timer.table(int(timers.sum())),
            "task": tasks,
            "memory": np.zeros(units["state_count"].sum()),
            "stream": world.Stream.table(int(units["streams"].sum())),
        }

    def _resources(self, streams: int) -> dict[str, Any]:
        fleet, number = self._fleet, self._laws.number
        users: Counter[str | None] = Counter()
        for entry in fleet.entries:
            for job in entry.rules.jobs:
                users[job.spare] += len(entry.copies)
        rows = [{"size": crew.count, "law": number(crew.travel.law)} for crew in fleet.crews.values()]
        arrivals = 0
        for index, (name, pool) in enumerate(fleet.spares.items()):
            row = {"name": hashed(name), "size": pool.stock, "law": number(pool.lead_time.law)}
            rows.append(row | {"stream": streams + index, "arrival": arrivals})
            arrivals += pool.stock + users[name]  # the most that can be on order
        leaves = 1 << (fleet.size + len(fleet.spares) - 1).bit_length()
        clock = {"seed": self._scenario.seed, "units": fleet.size, "crews": len(fleet.crews), "leaves": leaves}
        return {
            "clock": world.Clock.table([clock | {"resources": len(rows), "lead_time": LEAD_TIME}]),
            "stream": world.Stream.table(streams + len(fleet.spares)),
            "resource": world.Resource.table(rows),
            "queue": world.Queue.table(world.RANKS * len(rows)),
            "offer": np.zeros(len(rows), "i4"),
            "arrival": np.zeros(arrivals),
            "agenda": world.Slot.table(2 * leaves),
        }
