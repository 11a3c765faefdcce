"""What a small burn does, at any time along a path.

The effect is a slow function of time times a few harmonics of the phase. It is sampled exactly at a handful of
each, and interpolated. On an eccentric orbit the same holds of the effect times r/a, in the eccentric anomaly.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from rdvopt.earth.epoch import DAY_S
from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.orbits.secular import rates_of
from rdvopt.planning.model.linear import KICKS_MPS, SIZE, STEP_MPS, Linear, change
from rdvopt.planning.model.timeline import NEAR_CIRCULAR, eccentric_from_mean, even_times_s

# A piece of a coast is one polynomial in time. Over it the perigee turns, and drag acts, no more than this.
_PIECE_RAD = 1.5
_DRAG_PIECE_S = 5.0 * DAY_S
# It is fitted over at least this part of a revolution. Beyond the flight's ends, a shorter one would magnify rounding.
_LEAST_PIECE = 0.05
_TIMES = chebyshev.chebpts1(5)
_TO_POWERS = np.linalg.inv(np.vander(_TIMES))
_PHASES_RAD = TURN_RAD * np.arange(7) / 7
# The primer has at most three peaks a revolution. Fewer points than this lose some; more only take longer.
_POINTS_A_REVOLUTION = 14
# About this many points are enough to tell the effects' scale in each direction.
_COARSE_POINTS = 400


def _waves(phase_rad: Array) -> Array:
    first = np.exp(1j * phase_rad)
    waves = np.array([first, first * first, first * first * first])
    return np.concatenate([np.ones((1, len(phase_rad))), waves.real, waves.imag])


_TO_WAVES = np.linalg.inv(_waves(_PHASES_RAD).T)


class Samples(NamedTuple):
    """Times, the model's phase at them, and the ``(7, 3)`` effect of each m/s in RTN, referred to the epoch."""

    t_s: Array
    phase_rad: Array
    effects: Array


class Effects:
    """The effects along one path, inside the given open windows."""

    def __init__(self, linear: Linear, windows_s: Array) -> None:
        self.linear, self._windows_s = linear, windows_s
        model, path = linear.model, linear.path
        edges_s = np.maximum.accumulate(np.clip(model.coast_edges_s(path), 0.0, model.duration_s))
        rates = rates_of(path.starts, model.body)
        self.period_s = TURN_RAD / float(rates.phase_rad_s.max())
        pace = np.maximum(abs(rates.perigee_rad_s) / _PIECE_RAD, 1.0 / _DRAG_PIECE_S if model.decay else 0.0)
        counts = (pace * np.diff(edges_s)).astype(int) + 1
        self._coast = np.repeat(np.arange(len(counts)), counts)
        self._span_s = np.maximum(np.diff(edges_s) / counts, _LEAST_PIECE * self.period_s)[self._coast]
        self._from_s = edges_s[self._coast] + self._span_s * np.concatenate([np.arange(n) for n in counts])
        t_s = (self._from_s[:, None] + 0.5 * self._span_s[:, None] * (_TIMES + 1.0)).ravel()
        orbits, transitions = linear.at(t_s, np.repeat(self._coast, len(_TIMES)))
        self._ecc = float(abs(orbits.ecc).max())
        # This is e cos E + i e sin E.
        along = np.conjugate(orbits.ecc) * np.exp(1j * _PHASES_RAD[:, None]) * (self._ecc > NEAR_CIRCULAR)
        around = orbits._replace(phase_rad=_PHASES_RAD[:, None] - along.imag)
        kicked = model.burn(around, t_s, KICKS_MPS[:, 1:, None, None])
        effects = (
            np.linalg.inv(transitions)[:, None] @ change(kicked, around).transpose(3, 2, 0, 1) / STEP_MPS
        )
        effects *= (1.0 - along.real).T[..., None, None]
        effects = _TO_WAVES @ effects.reshape(-1, len(_TIMES), len(_PHASES_RAD), 3 * SIZE)
        self._series = (_TO_POWERS @ effects.reshape(len(self._coast), len(_TIMES), -1)).reshape(
            len(self._coast), -1, 3 * SIZE
        )
        self._phase_series = orbits.phase_rad.reshape(-1, len(_TIMES)) @ _TO_POWERS.T
        self._ecc_series = orbits.ecc.reshape(-1, len(_TIMES)) @ _TO_POWERS.T

    def at(self, t_s: Array, own_rad: Array | None = None) -> Samples:
        """``t_s`` must ascend. ``own_rad`` are the phases of a path that is near this one, but not in step."""
        phase_rad, effects = np.empty(len(t_s)), np.empty((len(t_s), 3 * SIZE))
        cuts = [0, *np.searchsorted(t_s, self._from_s[1:]).tolist(), len(t_s)]
        for piece in np.nonzero(np.diff(cuts))[0]:
            part = slice(cuts[piece], cuts[piece + 1])
            powers = np.vander(
                2.0 * (t_s[part] - self._from_s[piece]) / self._span_s[piece] - 1.0, len(_TIMES)
            ).T
            phase_rad[part] = self._phase_series[piece] @ powers if own_rad is None else own_rad[part]
            if self._ecc > NEAR_CIRCULAR:
                ecc = self._ecc_series[piece] @ powers
                angle_rad = eccentric_from_mean(phase_rad[part], ecc)
                waves = _waves(angle_rad) / (1.0 - (np.conjugate(ecc) * np.exp(1j * angle_rad)).real)
            else:
                waves = _waves(phase_rad[part])
            basis = np.ascontiguousarray(powers)[:, None] * waves
            effects[part] = basis.reshape(-1, powers.shape[1]).T @ self._series[piece]
        return Samples(t_s, phase_rad, effects.reshape(-1, SIZE, 3))

    def times_over(self, spans_s: Array) -> list[Array]:
        def counts(angle_rad: Array) -> Array:
            return (_POINTS_A_REVOLUTION * angle_rad / TURN_RAD).astype(int) + 4

        return even_times_s(self.linear.model, self.linear.path, spans_s, counts)

    @cached_property
    def _grid_by_window(self) -> list[Array]:
        return self.times_over(self._windows_s)

    @cached_property
    def grid(self) -> Samples:
        """Every open window, with both its edges."""
        return self.at(np.concatenate(self._grid_by_window))

    def coarse_effects(self) -> Array:
        """The grid's effects, whole revolutions and one point apart, so that they still go round the orbit."""
        revolutions = len(self.grid.t_s) // _COARSE_POINTS // _POINTS_A_REVOLUTION
        return self.grid.effects[:: 1 + revolutions * _POINTS_A_REVOLUTION]

    def peaks_s(self, values: Array) -> Array:
        """The times of the local maxima of values on the grid, edges of windows included."""
        t_s = self.grid.t_s
        last = np.cumsum([len(times_s) for times_s in self._grid_by_window]) - 1
        before, after = np.append(0.0, values[:-1]), np.append(values[1:], 0.0)
        before[last[:-1] + 1], after[last] = 0.0, 0.0
        at = np.nonzero((values > before) & (values >= after))[0]
        # A parabola through three neighbours of one window places each peak between the points.
        window = np.searchsorted(last, at)
        first = np.append(0, last + 1)[window]
        middle = np.clip(at, first + 1, last[window] - 1)
        return np.sort(vertex_s(t_s, values, middle))


def vertex_s(t_s: Array, values: Array, at: Array) -> Array:
    """Where a parabola through each of these points and its two neighbours is highest, within a step of it."""
    bend = values[at - 1] - 2.0 * values[at] + values[at + 1]
    steps = np.clip(0.5 * (values[at - 1] - values[at + 1]) / np.minimum(bend, -1e-30), -1.0, 1.0)
    return t_s[at] + abs(steps) * (t_s[at + np.where(steps > 0.0, 1, -1)] - t_s[at])
