"""The kernel's tables. Numbers of states and jobs count within a component; `Unit` says where its rows start."""

from desim.native import Big, Bits, Record, Rows, Tables
from desim.results.books import Books
from desim.simulation.law_table import Laws

IDLE, ASKING, READY, TRAVELLING, WORKING, SUSPENDED = range(6)  # the foremost job; in hand from TRAVELLING on
NO_PERMIT, PERMIT_ASKED, PERMIT_HELD = range(3)
POOL, PERMITS, CREW = range(3)  # kinds of resource, in the order in which they are handed out
NOT_DUE, LACKS_SPARE, WAITING = range(3)  # a task
TRANSITIONS, JOBS, SCHEDULES = range(3)  # the phases of rule 9 that stand on the agenda
PHASE = 1 << 32  # a rank is phase * PHASE + slot
RANKS = 3
QUEUES = 2 * RANKS  # of a resource: those who wait, and then those who hold it and may be pre-empted


class Clock(Record):
    now: float
    seed: Bits
    units: int
    crews: int
    resources: int
    pools: int
    causes: int
    streams: int
    leaves: int  # of the agenda: a power of two
    levels: int  # that power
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
    pauses: bool
    above: float
    below: float
    last: int  # of its process
    mask: int  # its combinations: each is a run of `allowed`, one for each state
    masks: int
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
    works: int
    fallible: bool
    measures: bool
    findings: int
    noise: float
    opportunity: float  # negative without one
    planned_outage: bool
    scheduled: bool
    follows_state: bool
    calendar: bool
    offline: bool
    renews: bool
    cost: float
    keep_age: float


class Outcome(Record):
    """What a job, or a common cause, does in one state."""

    finds: int
    result: int
    otherwise: int
    interval: int
    triggers: bool


class Follow(Record):
    """What follows one finding."""

    threshold: float
    then: int
    interval: int


class Option(Record):
    """A choice is a run of these, known by its first."""

    value: int
    last: bool
    below: float


class Unit(Record):
    age: float
    states: int
    state_count: int
    jobs: int
    job_count: int
    process: int
    processes: int
    timer: int  # its processes' timers, then the work's, then its jobs'
    task: int  # its jobs' tasks, then one with which it queues for a permit
    memory: int
    stream: int
    streams: int
    island: int
    permits: int  # its outage group, among the resources
    exposure: int
    exposures: int
    opportunist: bool
    combines: bool
    # The history in hand:
    stopped: int  # processes that are failed or planned
    waiting: int  # tasks that are due
    stage: int
    job: int
    next: int  # the timer that rings first
    struck: int  # the exposure through which it has just been
    permit: int
    left: float  # hours of travel or work that do not fit into this shift
    rest: float  # hours of work to do; negative until it has started
    off_shift: bool
    occupies: bool  # a place in its outage group
    offline: bool
    still: bool
    moved: bool
    failed: bool  # it has just entered a failed state


class Process(Record):
    new: int
    start: int
    start_age: float
    start_memory: float
    start_level: float
    start_speed: float
    wear: int
    stream: int
    combined: bool
    state: int
    exit: int  # the one that wins the race; without a race, NONE
    target: int
    key: Bits  # the course of its level, and where that set out
    base: float
    speed: float
    crossing: float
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
    asked_at: float  # its place in the queue
    waits_since: float
    early: bool  # due only while the unit is down anyway
    done_early: bool
    called: bool
    entered: bool
    left: bool
    rang: bool
    restart: bool


class Resource(Record):
    """The crews, then the pools, then the outage groups."""

    kind: int
    windows: int
    least_time: float
    preemptive: bool
    drops: bool
    counts_all: bool
    size: int
    law: int  # travel, or lead time
    stream: int
    arrival: int  # where its heap of deliveries starts
    free: int
    waiting: int
    ordered: int
    offering: bool


class Cause(Record):
    law: int  # NONE if states trigger it
    stream: int
    target: int  # its run of `target`
    targets: int
    island: int
    pending: int


class Exposure(Record):
    unit: int
    cause: int
    struck: int
    outcome: int
    stream: int
    in_service: bool


class Identity(Record):
    """Of a stream."""

    name: Bits
    purpose: Bits


class Queue(Record):
    first: int
    last: int


class Stream(Record):
    key: Bits
    drawn: Big
    ready: int  # draws that wait in `World.ahead`; a stream that serves `draw` serves nothing else
    law: int  # of those


class Slot(Record):
    """A node of the agenda, a tournament tree whose leaves are the units, the resources and the causes."""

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
    allowed: Rows[bool]
    identity: Rows[Identity]
    exposure: Rows[Exposure]  # by unit
    target: Rows[int]  # the same exposures, by cause
    cause: Rows[Cause]
    unit: Rows[Unit]
    process: Rows[Process]
    timer: Rows[Timer]
    task: Rows[Task]
    memory: Rows[float]  # the age at which each state was last left
    stream: Rows[Stream]
    ahead: Rows[float]  # AHEAD draws for each stream
    resource: Rows[Resource]
    queue: Rows[Queue]  # QUEUES for each resource
    offer: Rows[int]
    arrival: Rows[float]
    agenda: Rows[Slot]
