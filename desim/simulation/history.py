"""One history from start to end, for either engine.

An engine only emits events. The books say how far it has to go: to the horizon, and then as long as some first
failure is still sought.
"""

import math

from desim.model.limits import EVENTS
from desim.native import compiled
from desim.results import rows
from desim.results.accruals import pass_checkpoints, search_until
from desim.results.books import Books
from desim.results.closing import close_books, file_sheet
from desim.results.posting import post
from desim.results.rows import CHUNK
from desim.simulation.guards import FAIR_SAMPLE

GOING, FILED, LOOPS, TOO_LONG, STOPPED = range(5)


@compiled
def take(b: Books, count: int) -> int:
    """Enter the events that the engine gave; none means that it has nothing more. Returns how things stand."""
    ledger = b.ledger
    if post(b, count):
        return LOOPS
    if not ledger.searching:
        judged = ledger.replication == 0 and ledger.events > FAIR_SAMPLE + ledger.loop_limit
        if judged and ledger.events * ledger.horizon * ledger.replications > EVENTS * ledger.now:
            return TOO_LONG
        if count > 0 or ledger.until < ledger.horizon:  # a caller may go instant by instant
            if count == 0 and ledger.stride < math.inf:
                pass_checkpoints(b, ledger.until)
                ledger.until = min(ledger.until + ledger.stride, ledger.horizon)
            return GOING
        close_books(b, ledger.horizon)
    elif count == 0:
        file_sheet(b, rows.NEVER_FAILS if search_until(b, math.inf) else rows.SEARCH_STOPPED)
        return FILED
    if ledger.sought > 0 and ledger.effort < ledger.budget:
        ledger.wanted = min(CHUNK, 2 + ledger.effort // 2)  # start small, for the failure may be the very next event
        return GOING
    file_sheet(b, rows.SEARCH_STOPPED)
    return FILED
