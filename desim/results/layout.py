"""Where each sum of a scenario stands, and fresh books to keep them in."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from desim.model import limits
from desim.model.demand import LEVELS
from desim.model.quantities import YEAR
from desim.model.reach import Reach
from desim.model.rules import NONE
from desim.model.scenario import Scenario
from desim.model.system import Node
from desim.native import copied
from desim.results.books import (
    HEAD,
    POINTS,
    RESOURCE_HEAD,
    TOTAL_HEAD,
    Account,
    Books,
    Branch,
    Ear,
    Holding,
    JobFacts,
    Ledger,
    StateFacts,
    Stay,
)
from desim.results.listening import listeners_of
from desim.results.rows import CHUNK, Row

MOST_CURVES, MOST_STATE_CURVES = 100, 400
MOST_YEARS = 200
STRIDE = 2000  # steps of a load that a log takes in at a time
FAN_IN = 8  # of a block of the structure, so that one change costs a logarithm


@dataclass(frozen=True)
class Curve:
    subject: str
    name: str
    gauge: int
    copies: int
    complement: bool


@dataclass
class _Facts:
    states: list[dict[str, Any]] = field(default_factory=list)
    jobs: list[dict[str, Any]] = field(default_factory=list)
    starts: dict[Reach, tuple[int, int]] = field(default_factory=dict)


class Layout:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.fleet = scenario, scenario.fleet
        sizes = {"total": TOTAL_HEAD, "system": HEAD}
        sizes |= {entry.name: HEAD + len(entry.rules.states) + len(entry.rules.jobs) for entry in self.fleet.entries}
        sizes |= dict.fromkeys([*scenario.crews, *scenario.spares], RESOURCE_HEAD)
        self.listeners = listeners_of(scenario)
        sizes |= {key: size for listener in self.listeners for key, size in listener.blocks.items()}
        starts = np.cumsum([0, *sizes.values()]).tolist()
        self.columns: dict[str, int] = dict(zip(sizes, starts, strict=False))
        years = math.ceil((self.fleet.into_year + scenario.horizon) / YEAR)
        self.years = years if years <= MOST_YEARS and (scenario.start or self.fleet.groups) else 0
        self.width: int = starts[-1] + 2 * self.years
        self.times = np.arange(POINTS) * scenario.horizon / (POINTS - 1)
        self.curves: list[Curve] = []
        self._gauges = self._place_curves()

    def _place_curves(self) -> dict[str, tuple[int, int]]:
        """Each subject's gauges. Those that get no curve write to spare gauges after the last."""

        def add(subject: str, copies: int, names: list[str], complement: bool) -> int:
            first = len(self.curves)
            self.curves += [Curve(subject, name, first + n, copies, complement) for n, name in enumerate(names)]
            return first

        drawn = self.fleet.system and not (self.fleet.loads and self.fleet.loads.kind == LEVELS)
        places = {"system": (add("system", 1, ["availability", "reliability"], True), 0)} if drawn else {}
        # A group has curves in place of its units.
        entries = [entry for entry in self.fleet.entries if entry.copies and not entry.group][:MOST_CURVES]
        gauges = {e.name: add(e.name, len(e.copies), ["availability", "reliability"], True) for e in entries}
        for group, members in list(self.fleet.groups.items())[:MOST_CURVES]:
            first = add(group, sum(len(entry.copies) for entry in members), ["availability", "reliability"], True)
            gauges |= dict.fromkeys((entry.name for entry in members), first)
        states = {
            entry.name: add(entry.name, len(entry.copies), [f"in.{state.name}" for state in entry.rules.states], False)
            for entry in entries
            if len(self.curves) + len(entry.rules.states) <= 4 * MOST_CURVES + MOST_STATE_CURVES
        }
        spare = len(self.curves)
        places.setdefault("system", (spare, spare))
        return places | {e.name: (gauges.get(e.name, spare), states.get(e.name, spare)) for e in self.fleet.entries}

    def _facts(self) -> _Facts:
        fleet, facts = self.fleet, _Facts()
        for reach in dict.fromkeys(entry.reach for entry in fleet.entries):
            facts.starts[reach] = len(facts.states), len(facts.jobs)
            for number, state in enumerate(reach.rules.states):
                counts = {"out": bool(state.status), "fault": state.faulty, "risk": number in reach.at_risk}
                facts.states.append(
                    {"process": state.process, "capacity": state.capacity, "cost": state.cost, **counts}
                )
            for job in reach.rules.jobs:
                crew = fleet.crew_numbers[job.crew] if job.crew else NONE
                pool = len(fleet.crews) + fleet.pool_numbers[job.spare] if job.spare else NONE
                facts.jobs.append({"rank": job.rank, "offline": job.offline, "crew": crew, "pool": pool})
        return facts

    def _accounts(self, facts: _Facts) -> Any:
        fleet = self.fleet
        rows = [
            {
                "column": self.columns[entry.name],
                "job_column": self.columns[entry.name] + HEAD + len(entry.rules.states),
                "gauge": self._gauges[entry.name][0],
                "state_gauge": self._gauges[entry.name][1],
                "states": facts.starts[entry.reach][0],
                "jobs": facts.starts[entry.reach][1],
                "processes": len(entry.rules.processes),
                "can_fail": entry.reach.can_fail,
                "rating": entry.reach.capacities[1],
            }
            for entry in fleet.entries
        ]
        rows.append({"column": self.columns["system"], "gauge": self._gauges["system"][0]})
        accounts = np.repeat(Account.table(rows), [*(len(entry.copies) for entry in fleet.entries), 1])
        accounts["can_fail"][-1] = fleet.system_can_fail
        accounts["process"] = np.cumsum(accounts["processes"]) - accounts["processes"]
        accounts["in_system"][fleet.system_units] = True
        accounts["watched"][[unit for listener in self.listeners for unit in listener.units]] = True
        accounts["awaited"] = accounts["in_system"] | accounts["watched"]
        accounts["sets_load"][fleet.loads.units if fleet.loads else []] = True
        accounts["searched_until"], accounts["leaf"] = limits.REPLICATIONS, NONE
        return accounts

    def _branches(self, accounts: Any) -> Any:
        fleet = self.fleet
        no_limit = {rules for rules in fleet.kinds if all(state.capacity in (0, math.inf) for state in rules.states)}
        items: list[Node | int] = [fleet.structure] if fleet.structure else []
        rows: list[dict[str, Any]] = [{"parent": NONE}] * len(items)
        for index, item in enumerate(items):  # the list grows as blocks are opened
            if isinstance(item, int):
                rows[index] = {**rows[index], "next_leaf": accounts["leaf"][item]}
                accounts["leaf"][item] = index
                continue
            unlimited = all(fleet.entry_of[unit].rules in no_limit for unit in item.units())
            node = item if unlimited else _narrowed(item)
            shape = {"child": len(items), "children": len(node.members), "need": node.need, "series": node.series}
            rows[index] = {**rows[index], **shape, "unlimited": unlimited}
            items += node.members
            rows += [{"parent": index}] * len(node.members)
        return Branch.table(rows)

    @cached_property
    def _fixed(self) -> dict[str, Any]:
        scenario, fleet, facts = self.scenario, self.fleet, self._facts()
        accounts = self._accounts(facts)
        branches = self._branches(accounts)
        holdings = [{"size": crew.count, "cost": crew.cost} for crew in scenario.crews.values()]
        holdings += [{"size": pool.stock, "cost": pool.holding_cost} for pool in scenario.spares.values()]
        for index, name in enumerate([*scenario.crews, *scenario.spares]):
            holdings[index] |= {"column": self.columns[name]}
        system_island = np.zeros(len(fleet.islands), bool)
        islands, pools = np.array(fleet.islands), fleet.size + len(fleet.crews)
        system_island[islands[fleet.system_units]] = True
        causes = islands[len(islands) - len(fleet.causes) :]
        parts = sum(len(entry.copies) * (len(entry.rules.jobs) + len(entry.rules.processes)) for entry in fleet.entries)
        ledger = {
            "warmup": scenario.warmup,
            "horizon": scenario.horizon,
            "discount": math.log1p(scenario.discount_rate) / YEAR,
            "demand": -1 if fleet.peak_demand is None else fleet.peak_demand,
            "units": fleet.size,
            "crews": len(scenario.crews),
            "resources": len(holdings),
            "width": self.width,
            "years": self.years,
            "into_year": fleet.into_year,
            "gauges": len(self.curves),
            "islands": len(system_island),
            "members": len(fleet.system_units),
            "awaited": accounts["awaited"].sum(),
            "ears": len(self.listeners),
            "has_system": fleet.system is not None,
            "judged": fleet.loads is not None,
            "stride": math.inf,
            "nodes": len(branches),
            "load_unit": NONE if fleet.demand_unit is None else fleet.demand_unit,
            "replications": scenario.replications,
            "budget": scenario.mttff_budget,
            "modelled": True,
            "needs_fault": not fleet.system_fails_unaided,
            "loop_limit": limits.EVENTS_AT_ONE_INSTANT + 50 * parts,
        }
        return {
            "ledger": Ledger.table([ledger]),
            "unit": accounts,
            "state": StateFacts.table(facts.states),
            "job": JobFacts.table(facts.jobs),
            "stay": Stay.table(int(accounts["processes"].sum())),
            "holding": Holding.table(holdings),
            "branch": branches,
            "island": np.concatenate([islands[: fleet.size], [0], islands[pools : pools + len(fleet.spares)], causes]),
            "system_island": system_island,
        }

    @cached_property
    def chunk_rows(self) -> int:
        """Room for a chunk, and for the one step that may overrun it."""
        return CHUNK + max(2 * len(rules.processes) + 8 * len(rules.jobs) + 16 for rules in self.fleet.kinds)

    def books(self, sheets: int, recording: bool = False, span: float = 0.0) -> Books:
        """While `recording`, the log has room for a chunk of rows that covers `stride` hours, or else `span`."""
        fixed = copied({**self._fixed, "sums": np.zeros(self.width)})
        fixed["ledger"]["recording"] = recording
        steps = 0  # each may take the system down or up with no event of a unit
        if recording and (loads := self.fleet.loads):
            fixed["ledger"]["stride"] = STRIDE * (step := min(loads.step, YEAR))
            steps = 2 * max(STRIDE, math.ceil(span / step)) + self.chunk_rows
        spare_gauges = 2 + max(len(rules.states) for rules in self.fleet.kinds)
        books = Books(
            **fixed,
            ear=Ear.table(len(self.listeners)),
            sought_on=np.zeros(len(self.fleet.islands)),
            sheets=np.zeros((sheets, self.width)),
            gauge=np.zeros(len(self.curves) + spare_gauges),
            curve=np.zeros((POINTS, len(self.curves), 2)),
            inbox=Row.table(self.chunk_rows),
            log=Row.table(8 * self.chunk_rows + 4 * (self.fleet.size + 1) + 3 * steps if recording else 0),
        )
        for ear, listener in zip(books["ear"], self.listeners, strict=True):
            ear["function"], tables = listener.attach(self, books.twin())
            ear["tables"] = books.keep(tables)
        return books


def _narrowed(node: Node) -> Node:
    """The same series or parallel block, with at most FAN_IN members."""
    count = len(node.members)
    if count <= FAN_IN or not (node.series or node.need == 1):
        return node
    size = -(-count // FAN_IN)
    groups = [node.members[start : start + size] for start in range(0, count, size)]
    members = tuple(Node(node.series, len(group) if node.series else 1, group) for group in groups)
    return Node(node.series, len(members) if node.series else 1, members)
