"""The tables in which stations are followed, and where their sums stand."""

from desim.native import Big, Record, Rows, Tables
from desim.results.books import Books

# A station's columns. LIFE is summed over its transformers, and OUTAGE_LIFE averaged over those in service.
HOURS, OUTAGES, OUT_HOURS, DARK_HOURS, LIFE, OUTAGE_LIFE, CURTAILED, UNSERVED, VALUE, STATION_HEAD = range(10)
ABOVE, OUTAGE_ABOVE, PASSED, PER_LIMIT = range(4)  # these follow, for each limit
# A mark of a cycle: the oil's rise there, and one transformer's sums so far. The hours above each limit follow.
RISE, AGED, SHED, MARK_HEAD = range(4)


class Setup(Record):
    stations: int
    networked: bool


class Bank(Record):
    """A station."""

    column: int
    transformer: int
    transformers: int
    limit: int
    limits: int
    profile: Big  # where its rows of `load` and `ambient` start
    steps: Big
    step: float
    growth: float
    power_factor: float
    cap: float
    price: float
    blackout_price: float
    transfer: float
    delay: float
    oil_rise: float
    gradient: float  # of the hot spot over the oil, at rated load
    loss_ratio: float
    oil_exponent: float
    winding_exponent: float
    time_constant: float
    life_a: float
    life_b: float
    # A cycle is the periodic solution of one year and one regime, with a mark every `stride` steps and at its end.
    regime: int
    regimes: int
    years: Big
    stride: Big
    marks: Big
    cycles: Big  # where they start in `mark`
    # The history in hand:
    since: float
    serving: int
    rating: float  # of those in service
    factor: float  # of growth
    moved: float
    transfer_due: float
    counted: bool  # the outage began within the averages
    # What the latest stretch of time added:
    life: float
    shed: float


class Transformer(Record):
    unit: int
    rating: float
    out: bool
    out_since: float
    rise: float  # of the top oil


class Limit(Record):
    level: float
    hours: float  # above it, in the latest stretch
    passed: bool  # in this outage


class Regime(Record):
    """The first of a station has all in service."""

    rating: float
    moved: float


class Overload(Tables):
    books: Books
    setup: Setup
    bank: Rows[Bank]
    transformer: Rows[Transformer]
    limit: Rows[Limit]
    # All histories share the rest:
    bank_of: Rows[int]  # for each unit
    regime: Rows[Regime]
    load: Rows[float]
    ambient: Rows[float]
    mark: Rows[float]
