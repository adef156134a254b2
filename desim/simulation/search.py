"""How many replications search past the horizon for each subject's first failure.

The number is fixed before those replications run, from the cost of earlier ones, so no history is left out for
being long. It counts events, not seconds, and is the same for both engines and any number of workers.
"""

from typing import Any

import numpy as np

from desim.model import limits
from desim.results import books as at
from desim.results.summary import Summary

FIRST_STAGE, GROWTH = 4, 4
LEAST_BUDGET = 1_000_000
BUDGETS, BUDGETS_IF_HOPELESS = 20, 4  # that one subject's search may use in all
BUDGETS_IF_GROUP_HOPELESS = 8  # some of its units still fail
SMALL_PART = 0.1  # of a run, which a group's search may always take
OPEN = limits.REPLICATIONS


def stage_end(done: int) -> int:
    end = FIRST_STAGE
    while end <= done:
        end *= GROWTH
    return end


class SearchPlan:
    def __init__(self, summary: Summary, replications: int | None) -> None:
        layout = summary.layout
        self._summary, self._budget = summary, max(layout.scenario.mttff_budget, LEAST_BUDGET)
        # The units of a group search in the same replications, so that its average weighs them alike.
        entries = layout.fleet.entries
        self._blocks = np.array(
            [*(summary.columns[e.group or e.name] for e in entries if e.copies), summary.columns["system"]]
        )
        self._grouped = self._blocks >= layout.width
        self._copies = [*(len(entry.copies) for entry in entries if entry.copies), 1]
        self._automatic = replications is None
        self._until = np.full(len(self._blocks), replications or OPEN)

    @property
    def searched_until(self) -> Any:
        """For each unit and the system, the first replication that does not search."""
        return np.repeat(self._until, self._copies)

    def end_at(self, replications: int) -> None:
        self._until = np.minimum(self._until, replications)

    @property
    def events_each(self) -> float:
        """About how many events the searches add to one of the coming replications."""
        done, effort = self._summary.replications, self._summary.totals[self._blocks + at.EFFORT]
        return float(effort[self._until > done].max(initial=0)) / max(done, 1)

    def review(self) -> None:
        """At the end of a stage, cut short the searches that the next one could not afford."""
        done, totals = self._summary.replications, self._summary.totals
        each = totals[self._blocks + at.EFFORT] / done
        hopeless = 2 * totals[self._blocks + at.STOPPED] > totals[self._blocks + at.SEARCHED]
        # A search that costs less than the run itself is always worth it.
        free = totals[at.EVENTS] / done * np.where(self._grouped, SMALL_PART, 1.0)
        extra = np.where(hopeless, each, (each - free) * self._automatic)
        least = np.where(self._grouped, BUDGETS_IF_GROUP_HOPELESS, BUDGETS_IF_HOPELESS)
        allowance = self._budget * np.where(hopeless, least, BUDGETS)
        affordable = np.where(extra > 0, allowance / np.maximum(extra, 1e-3), np.inf)
        cut = (self._until > done) & (affordable < stage_end(done))
        self._until[cut] = np.minimum(self._until[cut], np.maximum(affordable[cut].astype(int), done))
