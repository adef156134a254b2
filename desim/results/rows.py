"""Events as the engines emit them: numbers only. `log` gives them their names."""

import struct

from desim.native import Record

KINDS = (
    # What an engine reports.
    "begin",
    "transition",
    "result",
    "due",
    "already_due",
    "spare_issued",
    "spare_returned",
    "spare_cancelled",
    "crew_assigned",
    "start",
    "finish",
    "interrupt",
    "drop",
    "pause",
    "resume",
    "preempt",
    "kept_down",
    "delivery",
    "common_cause",
    "end",
    # What the books conclude.
    "down",
    "up",
    "failure",
    "first_failure",
    "search_stopped",
    "never_fails",
    "not_searched",
)
(
    BEGIN,
    TRANSITION,
    RESULT,
    DUE,
    ALREADY_DUE,
    SPARE_ISSUED,
    SPARE_RETURNED,
    SPARE_CANCELLED,
    CREW_ASSIGNED,
    START,
    FINISH,
    INTERRUPT,
    DROP,
    PAUSE,
    RESUME,
    PREEMPT,
    KEPT_DOWN,
    DELIVERY,
    COMMON_CAUSE,
    END,
    DOWN,
    UP,
    FAILURE,
    FIRST_FAILURE,
    SEARCH_STOPPED,
    NEVER_FAILS,
    NOT_SEARCHED,
) = range(len(KINDS))

STATE_KINDS = (BEGIN, TRANSITION, RESULT)
JOB_KINDS = tuple(range(DUE, DELIVERY))
COST_KINDS = (TRANSITION, FINISH)
WAIT_KINDS = (SPARE_ISSUED, SPARE_CANCELLED, CREW_ASSIGNED)
CHUNK = 512  # rows handed over at a time; they stay in the processor's nearest cache


class Row(Record):
    time: float
    value: float  # a cost, or the hours waited
    age: float  # at which a state is entered; or the level that an inspection read
    who: int  # a unit; then the system; then the pools; then the common causes
    kind: int
    item: int  # the state entered, or the job
    detail: int  # the state left, or the finding


pack = struct.Struct("=dddiiii").pack
