"""Tracks about the target, sampled on one even grid of times, and their close passes."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.relative import nearest_on_cubics
from rdvopt.planning.model.inside_burn import Thrust

# No pass is looked for beside a sample this far from the target: it would take 1 km/s to cover that in one step.
_FAR_M = 200e3
# Two tracks further apart than this may lie either side of the Earth's far side, and the line misleads.
_LONGEST_LINE_M = 20e6
# A burn is sampled in this many steps, which for one of a whole revolution are about twice the grid's.
_BURN_STEPS = 12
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
    """Places on tracks: which track, when, and the curvilinear R, T and N about the target as rows.

    ``undone`` is the part of the burn before the track that is left unmade.
    """

    track: Array
    t_s: Array
    rtn_m: Array
    undone: Array

    @property
    def range_m(self) -> Array:
        return np.linalg.norm(self.rtn_m, axis=1)

    def pick(self, index: Array) -> "Points":
        return Points(*(field[index] for field in self))

    def joined(self, other: "Points") -> "Points":
        return Points(*(np.concatenate(fields) for fields in zip(self, other, strict=True)))


class ClosestPasses(NamedTuple):
    """The nearest pass of each of many flights. ``slopes_m`` is ``(n, 7)``: how its range grows with the effect of the
    burns that come before ``until_s``, which lies on ``coast``."""

    range_m: Array
    slopes_m: Array
    coast: Array
    until_s: Array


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


class Tracks(NamedTuple):
    """``rtn_m`` holds the samples of the coasts. ``dv_mps`` is the RTN vector of the burn that leads to each.

    A track is watched from that burn's ignition, and until its cut-off the chaser is off the coast. With
    ``any_cutoff`` it stands for every coast between itself and the track before, for as long as that is watched: its
    place at each time is the nearest one on the line between the two.
    """

    layout: Layout
    rtn_m: Array
    thrust: Thrust
    dv_mps: Array
    any_cutoff: bool = False

    def points(self, track: Array, t_s: Array) -> Points:
        """At these times, or at the nearest at which each track is watched."""
        t_s = np.clip(t_s, *self.layout.spans_s[track].T)
        off_m = np.einsum("nxy,ny->nx", self.thrust.offsets_s(track, t_s), self.dv_mps[track])
        return self._cut_short(track, t_s, self.layout.at(self.rtn_m, track, t_s) + off_m)

    def _cut_short(self, track: Array, t_s: Array, rtn_m: Array) -> Points:
        if not self.any_cutoff:
            return Points(track, t_s, rtn_m, np.zeros(len(t_s)))
        before = np.maximum(track - 1, 0)
        lines_m = self.layout.at(self.rtn_m, before, t_s) - rtn_m
        squares_m2 = np.einsum("nx,nx->n", lines_m, lines_m)
        undone = np.clip(-np.einsum("nx,nx->n", rtn_m, lines_m) / (squares_m2 + 1e-6), 0.0, 1.0)
        is_watched = (self.thrust.cutoff_s[track] <= t_s) & (t_s <= self.layout.spans_s[before, 1])
        undone *= is_watched & (squares_m2 < _LONGEST_LINE_M**2)
        return Points(track, t_s, rtn_m + undone[:, None] * lines_m, undone)

    def passes(self) -> Points:
        """Every local minimum of the range on every burn and every coast, their ends included."""
        layout = self.layout
        first_s, last_s = layout.spans_s.T
        cutoff_s = np.clip(self.thrust.cutoff_s, first_s, last_s)
        samples = self._cut_short(layout.track, layout.t_s, self.rtn_m)
        passes = self._refined(samples, np.full(len(first_s), layout.grid.step_s), cutoff_s, last_s)
        (burning,) = np.nonzero(first_s < cutoff_s)
        if not len(burning):
            return passes
        t_s = np.linspace(first_s[burning], cutoff_s[burning], _BURN_STEPS + 1, axis=1)
        samples = self.points(np.repeat(burning, _BURN_STEPS + 1), t_s.ravel())
        return passes.joined(self._refined(samples, (cutoff_s - first_s) / _BURN_STEPS, first_s, cutoff_s))

    def _refined(self, samples: Points, step_s: Array, first_s: Array, last_s: Array) -> Points:
        """The nearest point within a step of each lowest sample. The other arguments have an entry a track."""
        squares = np.einsum("nx,nx->n", samples.rtn_m, samples.rtn_m)
        is_first = np.append(True, np.diff(samples.track) != 0)
        falls, rises = squares < np.roll(squares, 1), squares <= np.roll(squares, -1)
        (at,) = np.nonzero((is_first | falls) & (np.roll(is_first, -1) | rises) & (squares < _FAR_M**2))
        track = samples.track[at]
        ends_s = samples.t_s[at] + step_s[track] * np.array([[-1.0], [1.0]])
        from_s, to_s = np.clip(ends_s, first_s[track], last_s[track])
        around_s = from_s + _THIRDS[:, None] * (to_s - from_s)
        around_m = self.points(np.tile(track, 4), around_s.ravel()).rtn_m.reshape(4, -1, 3)
        part, nearest_m = nearest_on_cubics(np.einsum("pk,knx->pxn", _TO_CUBIC, around_m))
        t_s = from_s + part * (to_s - from_s)
        # The nearest place on a line has corners, which a cubic rounds.
        return self.points(track, t_s) if self.any_cutoff else Points(track, t_s, nearest_m.T, 0.0 * t_s)

    def least_ranges_m(self, passes: Points) -> Array:
        """Of each track. It is infinite for one that stays far away."""
        ranges_m = np.full(len(self.dv_mps), np.inf)
        np.minimum.at(ranges_m, passes.track, passes.range_m)
        return ranges_m
