"""The tables in which supply to the loads is judged, and where its sums stand."""

from desim.native import Big, Bits, Record, Rows, Tables
from desim.results.books import Books

BLOCK = "system.supply"
# A load's block starts as a unit's does: HOURS, DOWN_HOURS, FAILURES, OUTAGES. Two columns for each gain follow.
LOAD_UNSERVED, LOAD_HEAD = 4, 5
# The system's further columns. Hours and entries with 2, 3, ... loads lost follow, and then the rungs of LADDERS.
PEAK_DAYS, LOST_VALUE, YEARS, SUPPLY_HEAD = range(4)
MOST_LOST = 6
# How many whole years have more than so many hours short, MWh not supplied, and shortfalls.
LADDERS = {
    "h": (0, 1, 2, 3, 5, 10, 20, 50, 100, 300, 1000),
    "MWh": (1, 10, 100, 300, 1000, 3000, 10_000, 30_000, 100_000, 1_000_000),
    "outages": (1, 2, 5, 10, 20),
}
ONE_CASE, BY_STEP, BY_LEVEL = range(3)
PEAK = -1  # in place of a case: each profile at its greatest


class Standing(Record):
    column: int
    vertices: int  # 0 for a structure
    loads: int
    ties: int
    sources: int
    rooted: int  # the vertices that a source reaches with every tie open, which have the first places
    joints: int
    arcs: int
    extras: int
    rungs: int
    most_lost: int
    mode: int
    cases: int
    leaves: int  # of `highest`
    step: float
    upkeep: float  # of the switches, per hour
    switching: float
    seed: Bits
    protected: bool
    limited: bool
    has_feeds: bool
    quick_ties: bool  # one may close before a fault is isolated
    grows: bool
    uncertain: bool
    tells: bool  # other listeners' units whether they are cut off
    # The history in hand:
    stamp: Big  # marks what the latest look at the graph found
    search: Big  # and the latest search for a path
    outs: int  # the length of `out`
    whole: bool  # nothing is out, so all is live
    crossed: bool  # a fault reaches across a closed tie
    planned: bool  # work begins a shortfall at this instant, at which the loads step too
    pretends: bool  # that planned outages are over
    error: int
    year: Big
    year_end: float  # of the statistics, which count from the warmup
    graph_due: float
    load_due: float
    peak: float  # of a structure's load, this year
    capacity: float  # of a structure, before the change in hand
    # What accrues, per hour:
    since: float
    share: float  # the chance of a shortfall, which only levels make a fraction
    lack: float
    value: float
    peak_days: float
    lost: int
    # What the latest case left unserved:
    missing: float
    cut: int


class Vertex(Record):
    unit: int
    kind: int
    states: int  # where its unit's rows of `state` start
    link: int
    links: int
    feed: int
    feeds: int
    arc: int  # through it
    place: int  # in the spanning forest
    source: bool
    after: float
    # The history in hand:
    out: bool
    held: bool  # it trips the protection while its state lasts
    faults: int  # states that trip it until they are isolated, and a sum that tells when they change
    signature: int
    until: float
    seized: bool  # a device with a hidden failure: it conducts, and opens for no fault
    capacity: float
    supply: float
    spare: float
    closed: bool
    closes: float  # infinite for a tie that is not needed
    needed: Big  # stamps
    isolated: Big
    burning: Big
    dead: Big


class StateRow(Record):
    trips: int
    stops: bool


class Load(Record):
    column: int
    vertex: int
    unit: int  # whose state gives its size
    size: int  # where its rows of `megawatts` start
    varies: bool  # by case
    mover: int
    movers: int
    peak: float
    price: float
    growth: float
    uncertainty: float
    # The history in hand:
    factor: float
    missing: float
    cut: bool
    next_share: float
    next_lack: float
    share: float
    lack: float
    since: float


class Arc(Record):
    """Each vertex is two nodes, with its capacity between them."""

    to: int
    back: int
    full: float
    left: float


class FlowNode(Record):
    arc: int
    arcs: int
    via: int
    seen: Big


class Gain(Record):
    """What so much more capacity at one load would save, per hour."""

    column: int
    load: int
    extra: float
    share: float
    lack: float


class Rung(Record):
    column: int
    counts: int  # the system's column
    above: float
    mark: float  # that column when the year began


class Supply(Tables):
    books: Books
    standing: Standing
    vertex: Rows[Vertex]
    link: Rows[int]
    feed: Rows[int]
    vertex_of: Rows[int]  # for each unit
    state: Rows[StateRow]
    source: Rows[int]
    tie: Rows[int]
    joint: Rows[int]  # the vertices with a link outside the forest
    end: Rows[int]  # for each place, where the run of those that it feeds ends
    live: Rows[bool]  # by place
    out: Rows[int]
    queue: Rows[int]
    arc: Rows[Arc]
    node: Rows[FlowNode]
    load: Rows[Load]
    mover: Rows[int]
    megawatts: Rows[float]
    weight: Rows[float]  # of each case: a level's chance, or the days that an hour of this step stands for
    highest: Rows[float]  # a tree of maxima over the steps, of each load's share of its own peak
    error_below: Rows[float]
    gain: Rows[Gain]
    rung: Rows[Rung]
