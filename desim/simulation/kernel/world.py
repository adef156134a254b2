"""The kernel's tables. Numbers of states and jobs count within a component; `Unit` says where its rows start."""

from desim.native import Big, Bits, Record, Rows, Tables
from desim.results.books import Books
from desim.simulation.law_table import Laws

IDLE, ASKING, READY, TRAVELLING, WORKING = range(5)  # a unit's foremost job; it is in hand from TRAVELLING on
NOT_DUE, LACKS_SPARE, WAITING = range(3)  # a task
TRANSITIONS, JOBS, SCHEDULES = range(3)  # the phases of rule 9 that stand on the agenda
PHASE = 1 << 32  # a rank is phase * PHASE + slot
RANKS = 3


class Clock(Record):
    now: float
    seed: Bits
    lead_time: Bits  # the purpose of a pool's stream
    units: int
    crews: int
    resources: int
    leaves: int  # of the agenda: a power of two
    commissioned: int
    offers: int  # resources that may have something to hand out
    emitted: int


class Signal(Record):
    """Shared by every thread of a run."""

    stop: bool


class StateRow(Record):
    process: int
    stops: bool
    failed: bool
    exit: int
    exits: int
    call: int
    calls: int


class ExitRow(Record):
    law: int
    to: int
    stream: int
    cost: float
    keep_age: float


class JobRow(Record):
    rank: int
    interval: int
    takes: int
    crew: int
    pool: int
    process: int
    stream: int
    by_state: int  # where its rows of `outcome` start, one for each state
    by_finding: int  # and of `follow`, one for each finding
    scheduled: bool
    follows_state: bool
    calendar: bool
    offline: bool
    renews: bool
    cost: float
    keep_age: float


class Outcome(Record):
    """What a job does in one state."""

    finds: int
    result: int
    interval: int


class Follow(Record):
    """What follows one finding."""

    then: int
    interval: int


class Option(Record):
    """A choice is a run of these, known by its first."""

    value: int
    last: bool
    below: float


class Unit(Record):
    name: Bits
    age: float
    states: int
    state_count: int
    jobs: int
    job_count: int
    process: int
    processes: int
    timer: int  # its processes' timers, then the work's, then its jobs'
    task: int
    memory: int
    stream: int
    streams: int
    purpose: int
    island: int
    # The history in hand:
    stopped: int  # processes that are failed or planned
    waiting: int  # tasks that are due
    stage: int
    job: int
    next: int  # the timer that rings first
    offline: bool
    still: bool
    moved: bool
    failed: bool  # it has just entered a failed state


class Process(Record):
    new: int
    start: int
    start_age: float
    start_memory: float
    state: int
    exit: int  # the one that wins the race
    changed: bool


class Timer(Record):
    due: float  # infinite while paused
    held: float
    since: float
    age: float
    paused: bool


class Task(Record):
    """One job of one unit."""

    unit: int
    job: int
    status: int
    interval: int
    holds: int  # processes that are in its `when` states
    before: int  # its neighbours in a queue
    after: int
    first: float  # when it is first due; negative if its schedule says
    due_at: float
    asked_at: float
    called: bool
    entered: bool
    left: bool
    rang: bool
    restart: bool


class Resource(Record):
    """The crews, then the pools."""

    name: Bits
    size: int
    law: int  # travel, or lead time
    stream: int
    arrival: int  # where its heap of deliveries starts
    free: int
    waiting: int
    ordered: int
    offering: bool


class Queue(Record):
    first: int
    last: int


class Stream(Record):
    key: Bits
    drawn: Big


class Slot(Record):
    """A node of the agenda, a tournament tree whose leaves are the units and then the pools."""

    time: Big  # the bits of a float that is not negative, which order as the float does
    rank: Big


class World(Tables):
    clock: Clock
    signal: Signal
    books: Books
    laws: Laws
    state: Rows[StateRow]
    exit: Rows[ExitRow]
    job: Rows[JobRow]
    call: Rows[int]
    outcome: Rows[Outcome]
    follow: Rows[Follow]
    option: Rows[Option]
    purpose: Rows[Bits]
    unit: Rows[Unit]
    process: Rows[Process]
    timer: Rows[Timer]
    task: Rows[Task]
    memory: Rows[float]  # the age at which each state was last left
    stream: Rows[Stream]
    resource: Rows[Resource]
    queue: Rows[Queue]  # for each resource and rank of job
    offer: Rows[int]
    arrival: Rows[float]
    agenda: Rows[Slot]
