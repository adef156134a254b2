"""Sizes past which input is refused, all far above real use."""

FILE_BYTES = 5_000_000
FILE_ITEMS = 250_000  # lines and commas, which are counted before the slow work of parsing
NESTING = 50
VALUES = 1_000_000  # after aliases and parameters are expanded
UNITS = 1_000_000
UNIT_PARTS = 20_000_000  # states, transitions and jobs, summed over all units
FAULTS = 200  # past which no more are looked for
STOCK = 1_000_000
REPLICATIONS = 100_000_000
HOURS = 1e15
AMOUNT = 1e30  # any other number, so that its square stays finite
EVENTS = 10**12  # expected in one run
EVENTS_AT_ONE_INSTANT = 100_000  # beyond what the size of the fleet explains
