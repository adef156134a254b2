"""The tables of a tree of histories. A unit's *level* is its capacity, in steps of the grid of `chances`."""

from desim.native import Big, Bits, Record, Rows, Tables
from desim.simulation.kernel.world import Signal, World

DOWN_HOURS, OUTAGES, FAILURES, UNSERVED, WIDTH = range(5)  # the columns of a replication's sheet
MOST_OPEN = 48  # hastened failures that may be open at once; any further one comes at its own pace
REMEMBERED = 1 << 12  # chances of an outage
OVERRUN = -1  # a status: the branches have taken more steps than they were allowed


class Setup(Record):
    simulate: Big  # addresses: of the kernel's entry, of its tables, and of C's memmove
    world: Big
    memmove: Big
    horizon: float
    aim: float  # the weight at which branches should reach an outage
    step: float  # MW of one level; 0 without a demand
    top: int  # the level that serves the greatest demand
    members: int
    triggers: int
    regions: int
    pools: int  # where their witnesses start
    causes: int
    overlap: int
    allowance: Big  # of steps in branches
    # The work in hand:
    replication: Big
    sheet: Big
    depth: int
    trunk_steps: Big
    branch_steps: Big


class Region(Record):
    """A block of memory that changes along a history, and where its copy for each depth goes."""

    live: Big
    copies: Big
    size: Big


class Member(Record):
    """A unit of the structure."""

    unit: int
    kind: Bits  # the same for units that can change places
    full: float
    out: float  # the chances that it has no capacity, or a part of it, and the level of that part
    derated: float
    part: float
    out_hours: float  # what is seen of those
    derated_hours: float
    level_hours: float


class Trigger(Record):
    """A clock that can be hastened: an exit of a unit's state, or a common cause."""

    who: int  # the unit, or the cause
    process: int  # within the unit; NONE for a cause
    state: int
    exit: int
    law: int
    kind: Bits
    victim: int
    victims: int
    most: float  # haste
    open_hours: float


class Victim(Record):
    """With this chance, a trigger takes a unit down to this level."""

    unit: int
    chance: float
    level: float


class Block(Record):
    """A block of the structure, or a unit's place in one. Members stand before their block."""

    member: int  # NONE for a block
    children: int
    need: int
    series: bool


class Path(Record):
    """The history in hand."""

    now: float
    weight: float
    key: Bits
    drawn: Big
    standing: Bits  # a hash of the levels of all units
    load: int  # its level
    open: int
    trigger: int  # whose branches are being drawn, and how much of its hazard they have covered
    covered: float
    rings: int  # the trigger that rings next, or NONE
    haste: float  # of that


class Failure(Record):
    """An open one. It closes when its victims are back at the levels that they had."""

    trigger: int
    forced: bool
    haste: float
    levels: float


class Memo(Record):
    key: Bits
    chance: float


class Witness(Record):
    """Of a state, a job, an empty pool, a common cause, or two planned outages at once."""

    times: Big
    replications: Big
    last: Big


class Tree(Tables):
    setup: Setup
    signal: Signal
    world: World
    region: Rows[Region]
    copies: Rows[bool]  # the bytes that the regions point to
    member: Rows[Member]
    trigger: Rows[Trigger]
    victim: Rows[Victim]
    block: Rows[Block]
    shortfall: Rows[float]  # for each level, the share of time for which the load is above it
    load_hours: Rows[float]  # at each level
    chances: Rows[float]  # a stack of distributions over the levels
    memo: Rows[Memo]
    witness: Rows[Witness]
    witnesses: Rows[int]  # where each unit's start: its states, then its jobs
    sheets: Rows[float]
    # These belong to the history in hand:
    path: Path
    failure: Rows[Failure]
    level: Rows[float]  # of each unit
    struck: Rows[float]  # when each common cause last came
