"""The compiled functions that the engines call."""

from desim.native import Library
from desim.results.closing import open_books
from desim.simulation import calendars, history, samplers, streams, wear
from desim.simulation.kernel import loop

native = Library(
    *(loop.simulate, open_books, history.take),
    *(samplers.sample, streams.uniform, streams.stream_key, calendars.opening, wear.set_out, wear.walk, wear.noise),
)
