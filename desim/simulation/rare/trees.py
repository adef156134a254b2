"""Batches of trees, and the pilot run that tunes them. The pilot has random numbers of its own and is thrown away."""

import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from desim.model.scenario import Scenario
from desim.native import Library
from desim.simulation import guards, history
from desim.simulation.kernel.world import Signal
from desim.simulation.rare import branches
from desim.simulation.rare.building import Nursery
from desim.simulation.rare.tables import OVERRUN, Tree
from desim.simulation.streams import hashed

native = Library(branches.grow)

EFFORT, LEAST_EFFORT = 3.0, 200.0  # steps in branches: for each step of the trunk, and besides for each replication
PILOT_STEPS, MOST_ROUNDS, GOOD_ROUNDS = 4_000, 60, 4
UNSEEN = 0.01  # the share of time out that is supposed of a unit until it has been seen out
MOST_BRANCHES = 8.0  # of one clock, in the time for which one of its failures stays open
LEAST_AIM = 1e-100
BATCH_STEPS = 200_000


def _pooled(hours: Any, kinds: Any) -> Any:
    """The mean over each set of twins."""
    _, which, counts = np.unique(kinds, return_inverse=True, return_counts=True)
    return (np.bincount(which, hours, len(counts)) / counts)[which]


class Forest:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.nursery = scenario, Nursery(scenario)
        self._signal: Any = Signal.table(1)
        self.steps_each = self._tune()

    def _grow(self, tree: Tree, replications: range) -> int:
        status, books = native(branches.grow)(tree, replications.start, len(replications)), tree["world"]["books"]
        (ledger,) = books["ledger"]
        if status == history.LOOPS:
            raise guards.loop_error(self.scenario, books["inbox"][: ledger["posted"]])
        if status == history.TOO_LONG:
            expected = ledger["events"] * ledger["horizon"] * ledger["replications"] / ledger["now"]
            raise guards.size_error(self.scenario, books["inbox"][: ledger["posted"]], expected)
        if status == history.STOPPED:
            raise KeyboardInterrupt
        return status

    def _tune(self) -> float:
        """Lower the aim until the branches take their share of the work. Returns the steps of one replication."""
        with ThreadPoolExecutor(1) as pool:  # leaves this thread free to hear an interruption
            try:
                return pool.submit(self._pilot).result()
            except BaseException:
                self._signal["stop"] = True
                raise

    def _pilot(self) -> float:
        tree = self.nursery.tree(PILOT_STEPS, self._signal)
        tree["world"]["clock"]["seed"] = hashed("pilot", str(self.scenario.seed))
        setup, tuned, done, good, size = tree["setup"], self.nursery.tuned, 0, 0, 1
        tree["member"]["out"], setup["aim"], wanted, each = UNSEEN, math.inf, LEAST_EFFORT, 1.0
        for _ in range(MOST_ROUNDS):
            setup["trunk_steps"], setup["branch_steps"], setup["allowance"] = 0, 0, 30 * wanted * size
            overrun = self._grow(tree, range(done, done + size)) == OVERRUN
            count = int(setup["replication"][0]) + 1 - done
            done, trunk, branch = done + count, setup["trunk_steps"][0] / count, setup["branch_steps"][0] / count
            self._learn(tree, done * self.scenario.horizon)
            if not overrun:
                wanted, each = EFFORT * trunk + LEAST_EFFORT, trunk + branch
            good += wanted / 3 < branch < 3 * wanted
            setup["aim"] = min(max(min(setup["aim"][0], 1.0) * min(max(branch / wanted, 0.01), 100), LEAST_AIM), 1.0)
            size = max(int(PILOT_STEPS / wanted), 2)
            if good == GOOD_ROUNDS or not len(tree["trigger"]) or (setup["aim"][0] == 1 and branch > wanted):
                break
        tuned["setup"]["aim"] = setup["aim"]
        tuned |= {name: tree[name] for name in ("member", "trigger", "shortfall")}
        return float(each)

    def _learn(self, tree: Tree, hours: float) -> None:
        """Take the shares of time from all that the pilot has seen."""
        members, triggers, load = tree["member"], tree["trigger"], tree["load_hours"]
        out, derated, levels = (_pooled(members[f"{n}_hours"], members["kind"]) for n in ("out", "derated", "level"))
        can_go_out = [self.scenario.fleet.entry_of[unit].reach.capacities[0] == 0 for unit in members["unit"]]
        members["out"] = np.where(out > 0, np.minimum(out / hours, 0.9), UNSEEN * np.array(can_go_out))
        members["derated"] = np.minimum(derated / hours, 0.9)
        members["part"] = np.divide(levels, derated, out=np.zeros(len(members)), where=derated > 0)
        open_hours = _pooled(triggers["open_hours"], triggers["kind"])
        np.divide(MOST_BRANCHES * hours, open_hours, out=triggers["most"], where=open_hours > 0)
        if load.any():
            tree["shortfall"][:-1] = np.cumsum(load[::-1])[-2::-1] / load.sum()
        tree["memo"]["key"] = 0

    def _batch(self, replications: range) -> Tree:
        tree = self.nursery.tree(len(replications), self._signal)
        self._grow(tree, replications)
        return tree

    def batches(self, start: int, stop: int, workers: int) -> Iterator[Tree]:
        """In the order of their replications."""
        size = max(int(BATCH_STEPS / self.steps_each), 1)
        pending: deque[Future[Tree]] = deque()
        with ThreadPoolExecutor(workers) as pool:
            try:
                for first in range(start, stop, size):
                    pending.append(pool.submit(self._batch, range(first, min(first + size, stop))))
                    if len(pending) > 2 * workers:
                        yield pending.popleft().result()
                while pending:
                    yield pending.popleft().result()
            except BaseException:
                self._signal["stop"] = True
                raise
