"""The course of one history in the books: open, post, close at the horizon, search on for first failures, file."""

import math

from desim.model.rules import NONE
from desim.native import compiled
from desim.results import rows
from desim.results.accruals import hold, pass_checkpoints, read_gauges, ring, tell
from desim.results.books import (
    EFFORT,
    EVENTS,
    FAILED,
    FIRST_HOURS,
    HISTORIES,
    HOURS,
    NEVER,
    REPLICATIONS,
    SEARCHED,
    STOPPED,
    Books,
)
from desim.results.listening import ACCRUES
from desim.results.posting import UNKNOWN, count_search, depart, remark, resolve, rule_out


@compiled
def open_books(b: Books, replication: int, sheet: int) -> None:
    ledger = b.ledger
    ledger.replication, ledger.sheet = replication, sheet * ledger.width
    ledger.now = ledger.checkpoint = 0.0
    ledger.unsafe = ledger.members
    ledger.wanted, ledger.until = rows.CHUNK, min(ledger.stride, ledger.horizon)
    ledger.alarm = math.inf
    ledger.warm, ledger.searching, ledger.absent = ledger.warmup == 0, False, ledger.awaited
    ledger.point = ledger.sought = ledger.events = ledger.effort = ledger.at_once = 0
    for who in range(ledger.units + 1):
        unit = b.unit[who]
        unit.begun = unit.faults = unit.outs = unit.risks = unit.effort = 0
        unit.offline = unit.down = unit.faulty = unit.present = unit.ended = unit.safe = unit.cut_off = False
        unit.job = unit.crew = unit.next_job = NONE
        unit.outcome, unit.capacity, unit.crew_at_work = UNKNOWN, 0.0, False
        unit.counted = replication < unit.searched_until
    for resource in range(ledger.resources):
        holding = b.holding[resource]
        holding.held, holding.since = holding.size if resource >= ledger.crews else 0, 0.0
    for node in range(ledger.nodes):
        b.branch[node].live, b.branch[node].capacity = 0, 0.0
    for column in range(ledger.width):
        b.sums[column] = 0.0
    for gauge in range(ledger.gauges):
        b.gauge[gauge] = 0
    for island in range(ledger.islands):
        b.sought_on[island] = 0


@compiled
def close_books(b: Books, end: float) -> None:
    """Put the sums on the sheet, and start the search for the first failures that are still to come."""
    ledger = b.ledger
    pass_checkpoints(b, end)
    ledger.now, window = end, max(end - ledger.warmup, 0.0)
    for who in range(ledger.units + 1):
        unit = b.unit[who]
        if who == ledger.units:  # after the units, as when a log is read, so that the sums round alike
            if ledger.alarm == end:
                ring(b)
            read_gauges(b, math.inf)
            tell(b, ACCRUES, NONE)
        if unit.present:
            depart(b, who)
            remark(b, who, rows.END)
        b.sums[unit.column + HISTORIES] += unit.ended
        b.sums[unit.column + FAILED] += unit.outcome == rows.FIRST_FAILURE
    for resource in range(ledger.resources):
        hold(b, b.holding[resource], 0)
        b.sums[b.holding[resource].column + HOURS] = window
    b.sums[HOURS], b.sums[REPLICATIONS], b.sums[EVENTS] = window, 1.0, ledger.events
    for column in range(ledger.width):
        b.sheets[ledger.sheet + column] = b.sums[column]
    ledger.searching, ledger.until = True, math.inf
    for who in range(ledger.units + 1):
        unit = b.unit[who]
        if not unit.ended:
            unit.counted = False
        elif not unit.counted:
            remark(b, who, rows.NOT_SEARCHED)
        elif unit.outcome == UNKNOWN:
            count_search(b, who, 1)
    for who in range(ledger.units + 1 if ledger.modelled else 0):
        if who < ledger.units and b.unit[who].risks == 0:
            rule_out(b, who)
        elif not b.unit[who].can_fail:
            resolve(b, who, rows.NEVER_FAILS)


@compiled
def file_sheet(b: Books, outcome: int) -> None:
    """End every search that is still open with `outcome`, and add the first failures to the sheet."""
    for who in range(b.ledger.units + 1):
        unit = b.unit[who]
        if unit.counted:
            if outcome != UNKNOWN:
                resolve(b, who, outcome)
            at = b.ledger.sheet + unit.column
            b.sheets[at + SEARCHED] += 1
            b.sheets[at + FIRST_HOURS] += unit.first - unit.began
            b.sheets[at + NEVER] += unit.outcome == rows.NEVER_FAILS
            b.sheets[at + STOPPED] += unit.outcome == rows.SEARCH_STOPPED or unit.outcome == UNKNOWN
            b.sheets[at + EFFORT] = max(b.sheets[at + EFFORT], unit.effort)
