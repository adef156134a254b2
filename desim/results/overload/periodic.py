"""A station's temperatures once they repeat with its profiles, and the N-1 rule. Nothing here is left to chance."""

import math
from functools import cached_property

import numpy as np

from desim.model.fleet import Fleet
from desim.model.laws import Array
from desim.model.stations import Station


class Duty:
    """Load and ambient on common steps. Temperatures are those of the horizon's heaviest year."""

    def __init__(self, station: Station, fleet: Fleet) -> None:
        self.station, self.ratings = station, station.ratings(fleet)
        self.step, self.steps = station.cycle()
        self.year = station.heaviest_year(fleet.horizon)
        self.total = sum(self.ratings.values())
        self.firm = self.total - max(self.ratings.values())  # with the largest out
        self.networked = fleet.grid is not None and not self.ratings.keys().isdisjoint(fleet.grid.units)
        self.can_go_out = self.networked or any(fleet.entry_of[unit].reach.can_go_down for unit in self.ratings)

    def _on_steps(self, values: Array, hours: float) -> Array:
        return np.asarray(values[np.arange(self.steps) // max(round(hours / self.step), 1) % len(values)])

    @cached_property
    def load(self) -> Array:
        """MW in the first year."""
        return self._on_steps(self.station.load.megawatts, self.station.load.hours)

    @cached_property
    def ambient(self) -> Array:
        return self._on_steps(np.array(self.station.ambient.values), self.station.ambient.step or self.step)

    @cached_property
    def grown(self) -> Array:
        return self.load * (1 + self.station.load.growth) ** self.year

    @property
    def peak(self) -> float:
        """MVA."""
        return float(self.grown.max()) / self.station.power_factor

    def loading(self, rating: float, capped: bool = False, transferred: bool = False) -> Array:
        """Per unit, with this many MVA in service."""
        station = self.station
        moved = station.transfer.load if transferred and station.transfer else 0.0
        loading = np.maximum(self.grown - moved, 0) / station.power_factor / rating
        return np.minimum(loading, station.cap) if capped and station.cap else loading

    def hot_spots(self, loading: Array, points: int = 2) -> Array:
        """A row for each step, at so many even times from its start to its end.

        The oil ends step i at e[i] = a e[i-1] + (1 - a) U[i], around the cycle, which a Fourier transform solves.
        """
        thermal = self.station.thermal
        losses = (1 + thermal.loss_ratio * loading**2) / (1 + thermal.loss_ratio)
        ultimate, kept = thermal.oil_rise * losses**thermal.oil_exponent, math.exp(-self.step / thermal.time_constant)
        delay = np.exp(-2j * np.pi * np.fft.rfftfreq(self.steps))
        starts = np.fft.irfft(np.fft.rfft(ultimate) * delay * (1 - kept) / (1 - kept * delay), self.steps)
        winding = thermal.hot_spot_factor * thermal.winding_rise * loading**thermal.winding_exponent
        fading = np.exp(-np.linspace(0, self.step, points) / thermal.time_constant)
        return np.asarray((self.ambient + winding + ultimate)[:, None] + np.outer(starts - ultimate, fading))

    def highest(self, loading: Array) -> float:
        return float(self.hot_spots(loading).max())

    def least_firm_rating(self, limit: float) -> float | None:
        """The MVA that keep the hot spot within the limit, if any do."""
        from scipy.optimize import brentq

        def excess(at_peak: float) -> float:
            return self.highest(at_peak * self.loading(self.peak)) - limit

        if excess(0.0) >= 0:
            return None
        high = 2.0
        while excess(high) < 0:
            high *= 2
        return self.peak / float(brentq(excess, 0.0, high, xtol=1e-100, rtol=1e-13, maxiter=500))
