"""The coarse Δv of every leg between some objects, on every date of a grid."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from rdvopt.orbits.arrays import Array
from rdvopt.planning.four_burn.estimator.closed_form import coarse_costs
from rdvopt.studies.tour.search.grid import DateGrid
from rdvopt.studies.tour.terms import BARRED_MPS, Terms

# Legs priced in one go. More would leave the processor's cache, and fewer pay more for NumPy's calls.
AT_ONCE = 32_768


class DriftingEnds(NamedTuple):
    """The objects' ``ends_of`` as a chaser arrives on each date, and as it leaves: fields, objects, dates.

    Where the chasers are parked, ``departures`` has their orbit as one more object. ``barred`` are pairs of them.
    """

    grid: DateGrid
    arrivals: Array
    departures: Array
    terms: Terms
    barred: tuple[tuple[int, int], ...] = ()

    @property
    def objects(self) -> int:
        return self.arrivals.shape[1]

    @property
    def parked(self) -> bool:
        return self.departures.shape[1] > self.objects

    def costs(self, departures: Array, arrivals: Array, span: int, dates: Array | slice) -> Array:
        """Of legs that arrive on these dates, which broadcast as the ends do."""
        terms, span_s = self.terms, self.grid.span_s(span)
        with np.errstate(all="ignore"):
            costs_mps = coarse_costs(departures, arrivals, span_s, terms.floor_m, terms.body)
        return terms.charged(costs_mps, self.grid.arrivals_s[dates], span_s)


class CostTable:
    """``by_arrival[origin, target, span, date]`` in m/s, and the same legs ``by_departure``, by the origin's date.

    One more origin stands for a chaser's start, and one more target for its end. A leg to the end costs nothing and
    takes the longest span, and so does one from the start unless the chasers are parked.
    ``nearness[origin, target, date // block]`` is the cheapest leg that arrives about then.
    """

    def __init__(self, tracks: DriftingEnds) -> None:
        grid, count = tracks.grid, tracks.objects
        self.grid, self.count, self.parked = grid, count, tracks.parked
        padded = np.full((count + 1, count + 1, grid.spans, grid.dates + grid.longest), np.inf, np.float32)
        self.by_arrival = padded[..., : grid.dates]
        self._price(tracks)
        for pair in tracks.barred:
            padded[pair] += BARRED_MPS
        padded[:, count, 0] = 0.0
        if not self.parked:
            self.by_arrival[count, :, 0] = 0.0
        skewed = (*padded.strides[:2], padded.strides[2] - padded.itemsize, padded.itemsize)
        self.by_departure = as_strided(padded[..., grid.longest :], self.by_arrival.shape, skewed)
        self.block = max(grid.longest // 3, 1)
        self.nearness = np.array([self._nearness(costs_mps) for costs_mps in self.by_arrival])

    def _price(self, tracks: DriftingEnds) -> None:
        grid, rows = self.grid, max(AT_ONCE // self.grid.dates, 1)
        for span in range(grid.spans):
            if (steps := grid.longest - span) >= grid.dates:
                continue
            for start in range(0, self.count, rows):
                some = slice(start, min(start + rows, self.count))
                arrivals = np.ascontiguousarray(tracks.arrivals[:, some, steps:])
                for origin in range(tracks.departures.shape[1]):
                    departures = tracks.departures[:, origin, None, :-steps]
                    costs_mps = tracks.costs(departures, arrivals, span, slice(steps, None))
                    self.by_arrival[origin, some, span, steps:] = costs_mps

    def _nearness(self, costs_mps: Array) -> Array:
        least_mps = np.minimum.reduceat(
            costs_mps.min(axis=1), np.arange(0, self.grid.dates, self.block), axis=1
        )
        around_mps = np.pad(least_mps, ((0, 0), (1, 1)), mode="edge")
        # Finite even where no leg can arrive yet, since these are subtracted from each other.
        return np.minimum(np.minimum(around_mps[:, :-2], around_mps[:, 2:]), np.minimum(least_mps, 1e6))
