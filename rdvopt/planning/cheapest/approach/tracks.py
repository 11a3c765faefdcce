"""Tracks about the target, sampled on one even grid of times, and their close passes."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.relative import nearest_on_cubics

# No pass is looked for beside a sample this far from the target: it would take 1 km/s to cover that in one step.
_FAR_M = 200e3
_THIRDS = np.linspace(0.0, 1.0, 4)
_TO_CUBIC = np.linalg.inv(np.vander(_THIRDS, increasing=True))


class Grid(NamedTuple):
    start_s: float
    step_s: float
    size: int

    @property
    def t_s(self) -> Array:
        return self.start_s + self.step_s * np.arange(self.size)


class Points(NamedTuple):
    """Places on tracks: which track, when, and the curvilinear R, T and N about the target as rows."""

    track: Array
    t_s: Array
    rtn_m: Array

    @property
    def range_m(self) -> Array:
        return np.linalg.norm(self.rtn_m, axis=1)

    def pick(self, index: Array) -> "Points":
        return Points(*(field[index] for field in self))


class Layout:
    """The samples of tracks that are each watched over a span, laid end to end. ``spans_s`` has a row a track.

    ``track`` and ``index`` give each sample's track and its place on the grid.
    """

    def __init__(self, grid: Grid, spans_s: Array) -> None:
        self.grid, self.spans_s = grid, np.clip(spans_s, grid.start_s, grid.t_s[-1])
        cells = ((self.spans_s - grid.start_s) // grid.step_s).astype(int)
        self._first = np.clip(cells[:, 0] - 1, 0, grid.size - 4)
        self._last = np.clip(cells[:, 1] + 2, self._first + 3, grid.size - 1)
        counts = self._last - self._first + 1
        self._shift = np.cumsum(counts) - counts - self._first
        self.track = np.repeat(np.arange(len(counts)), counts)
        self.index = np.arange(counts.sum()) - self._shift[self.track]

    @property
    def t_s(self) -> Array:
        return self.grid.start_s + self.grid.step_s * self.index

    def rows(self, track: Array, index: Array) -> Array:
        """Where these tracks have their samples at, or nearest to, these places on the grid."""
        return self._shift[track] + np.clip(index, self._first[track], self._last[track])

    def at(self, samples: Array, track: Array, t_s: Array) -> Array:
        """Between the samples, by the cubic through the nearest four."""
        place = (t_s - self.grid.start_s) / self.grid.step_s
        first = np.clip(place.astype(int) - 1, self._first[track], self._last[track] - 3)
        weights = np.vander((place - first) / 3.0, 4, increasing=True) @ _TO_CUBIC
        return np.einsum(
            "nk,nk...->n...", weights, samples[(self._shift[track] + first)[:, None] + np.arange(4)]
        )

    def points(self, rtn_m: Array, track: Array, t_s: Array) -> Points:
        """At these times, or at the nearest at which each track is watched."""
        t_s = np.clip(t_s, *self.spans_s[track].T)
        return Points(track, t_s, self.at(rtn_m, track, t_s))

    def passes(self, rtn_m: Array) -> Points:
        """Every local minimum of the range on every track, the ends of its span included."""
        squares = np.einsum("nx,nx->n", rtn_m, rtn_m)
        is_first = np.append(True, np.diff(self.track) != 0)
        lower = (is_first | (squares < np.roll(squares, 1))) & (
            np.roll(is_first, -1) | (squares <= np.roll(squares, -1))
        )
        (at,) = np.nonzero(lower & (squares < _FAR_M**2))
        track, t_s = self.track[at], self.t_s[at]
        from_s, to_s = np.clip(t_s + self.grid.step_s * np.array([[-1.0], [1.0]]), *self.spans_s[track].T)
        around_s = from_s + _THIRDS[:, None] * (to_s - from_s)
        around_m = self.at(rtn_m, np.tile(track, 4), around_s.ravel()).reshape(4, -1, 3)
        part, nearest_m = nearest_on_cubics(np.einsum("pk,knx->pxn", _TO_CUBIC, around_m))
        return Points(track, from_s + part * (to_s - from_s), nearest_m.T)

    def least_ranges_m(self, passes: Points) -> Array:
        """Of each track. It is infinite for one that stays far away."""
        ranges_m = np.full(len(self.spans_s), np.inf)
        np.minimum.at(ranges_m, passes.track, passes.range_m)
        return ranges_m


class Tracks(NamedTuple):
    layout: Layout
    rtn_m: Array

    def least_ranges_m(self) -> Array:
        return self.layout.least_ranges_m(self.layout.passes(self.rtn_m))
