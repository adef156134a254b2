"""The tables in which a history is added up, and the columns of each kind of subject.

One replication gives one *sheet*: a row of sums, with a block of columns for each subject.
"""

from desim.native import Big, Record, Rows, Tables
from desim.results.rows import Row

# Columns of a unit or the system. COST is one for each category of job, then OTHER. A unit's states and jobs follow.
HOURS, DOWN_HOURS, FAILURES, OUTAGES, COST, _, _, OTHER = range(8)
HISTORIES, FAILED, SEARCHED, FIRST_HOURS, STOPPED, NEVER, EFFORT, HEAD = range(8, 16)
CAPACITY_HOURS, UNSERVED = COST, COST + 1  # the system has no costs
# Columns of a crew or a pool, after HOURS.
HELD_HOURS, WAIT_HOURS, SERVED, REQUESTS, MET, RESOURCE_HEAD = range(1, 7)
# Columns of the total, after HOURS. Its block comes first.
SPENT, PRESENT, REPLICATIONS, EVENTS, TOTAL_HEAD = range(1, 6)

POINTS = 201  # of a curve, from time 0 to the horizon
YEARLY_COST, YEARLY_FAILURES = 0, 1
DOWN_GAUGE, FAILED_GAUGE = 0, 1
LARGE_FLEET = 300  # units, from which their rows no longer stay in the processor's cache
NO_ORDER = "levels of load have no order in time"


class Ledger(Record):
    warmup: float
    horizon: float
    discount: float  # per hour
    demand: float  # negative when there is none
    units: int
    crews: int
    resources: int
    width: int
    years: int  # the sheet ends with the cost and the failures of each calendar year
    into_year: float
    gauges: int
    islands: int
    members: int  # the units that the system needs
    awaited: int  # those, and the others that listeners watch
    ears: int
    has_system: bool
    judged: bool  # by a listener
    stride: float  # hours that a log can take in at a time
    nodes: int
    load_unit: int
    replications: float
    budget: Big
    loop_limit: Big
    needs_fault: bool  # the system fails only through the failure of a unit
    recording: bool
    modelled: bool  # the histories follow the scenario's rules, as field records need not
    # The history in hand:
    replication: Big
    sheet: Big  # where it goes
    now: float
    checkpoint: float  # the next point of the curves, or the end of the warmup
    until: float  # how far the engine should go next, and for how many events
    wanted: int
    point: int
    warm: bool
    searching: bool
    alarm: float  # when the listeners want to hear, if nothing happens before
    absent: int  # awaited units that have not begun
    unsafe: int  # units of the system that may still fail
    sought: int  # units, and the system, whose first failure is still searched for
    events: Big
    effort: Big
    at_once: Big  # events at this instant
    logged: Big
    posted: int  # rows in the inbox
    supplied_since: float
    load: float
    unplanned_capacity: float  # at the start, had there been no planned outage


class Account(Record):
    """A unit. The system is one more, after the last."""

    column: int
    job_column: int
    gauge: int
    state_gauge: int
    states: int  # where its rows of `state`, `job` and `process` start
    jobs: int
    process: int
    processes: int
    leaf: int  # its first place in the structure
    in_system: bool
    watched: bool
    awaited: bool
    sets_load: bool
    can_fail: bool
    rating: float  # its greatest capacity
    searched_until: Big  # the first replication that does not search
    # The history in hand:
    begun: int
    faults: int
    outs: int  # processes that are not up
    risks: int
    job: int
    crew: int
    next_job: int  # for which it is kept down
    crew_at_work: bool
    offline: bool
    down: bool
    faulty: bool
    present: bool
    ended: bool
    safe: bool
    counted: bool
    cut_off: bool  # from every source of its network
    outcome: int
    capacity: float
    began: float
    since: float
    down_since: float
    first: float
    effort: Big


class StateFacts(Record):
    process: int
    out: int
    fault: int
    risk: int
    capacity: float
    cost: float


class JobFacts(Record):
    rank: int
    crew: int
    pool: int
    offline: bool


class Stay(Record):
    state: int
    since: float


class Holding(Record):
    """A crew, holding busy ones, or a pool, holding spares."""

    column: int
    size: int
    cost: float
    held: int
    since: float


class Branch(Record):
    """A block of the structure, or a unit's place in one. The root is first, and siblings are adjacent."""

    parent: int
    child: int
    children: int
    need: int
    series: bool
    unlimited: bool  # its capacity is only ever 0 or infinite
    next_leaf: int
    live: int
    capacity: float


class Ear(Record):
    """The addresses of a listener."""

    function: Big
    tables: Big


class Books(Tables):
    ledger: Ledger
    unit: Rows[Account]
    state: Rows[StateFacts]
    job: Rows[JobFacts]
    stay: Rows[Stay]
    holding: Rows[Holding]
    branch: Rows[Branch]
    ear: Rows[Ear]
    island: Rows[int]  # of whoever a row is about
    system_island: Rows[bool]
    sought_on: Rows[int]  # for each island, how many searches still need it
    sums: Rows[float]
    sheets: Rows[float]
    gauge: Rows[int]
    curve: Rows[Big]  # by point and gauge: the sum over replications, then the sum of squares
    inbox: Rows[Row]
    log: Rows[Row]
