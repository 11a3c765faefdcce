"""The covariance of quick samples about the plan, at any time of the flight."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.in_flight.nominal import ADDED
from rdvopt.planning.in_flight.planned import Stretches
from rdvopt.planning.in_flight.quick import Quick
from rdvopt.planning.model.linear import SIZE

# More need more memory, and are no quicker.
_TIMES_AT_ONCE = 64


class Histories(NamedTuple):
    """The samples' ``Stretches``, numbered from 0, and each one's factors on the density."""

    stretches: Stretches
    density: Array


class Scatter:
    """A sample's effect so far is that of its start, its air and its burns, less that of the plan's burns.

    It is taken about the plan and not about the samples' mean, since the plan is what a message lists. And it is
    linear, so that an error along the track stays on the T axis and does not follow the orbit's curve.
    """

    def __init__(self, quick: Quick, histories: Histories) -> None:
        self._chaser, nominal = quick.chaser, quick.nominal
        rows = histories.stretches.pick(np.argsort(histories.stretches.samples, kind="stable"))
        is_first = np.diff(rows.samples, prepend=-1) > 0
        at = np.flatnonzero(~is_first) - 1
        self._initial, self._samples, own = rows.effects[is_first], rows.samples[at], rows.own[at]
        self._planned = np.einsum("bx,bxs->bs", nominal.path.schedule.dv_mps, nominal.series[:, 0, 1:])
        self._planned_s = np.array([(burn.t_s, burn.duration_s) for burn in quick.chaser.burns]).reshape(
            -1, 2
        )
        self._made = rows.effects[at + 1] - rows.effects[at] + np.vstack([self._planned, np.zeros(SIZE)])[own]
        lengths_s = np.where(own == ADDED, 0.0, np.append(self._planned_s[:, 1], 0.0)[own])
        self._made_s = np.column_stack([np.clip(rows.to_s[at], 0.0, nominal.model.duration_s), lengths_s])
        self._excess_density = histories.density[:, : 0 if quick.chaser.day_edges_s is None else None] - 1.0

    def __call__(self, t_s: Array, states: Array) -> Array:
        """``(times, 6, 6)`` on the RTN axes of the plan's states at these ascending times."""
        transitions, slopes = self._chaser.maps(t_s, states)
        axes = rtn_axes(states).transpose(2, 0, 1)[:, None]
        maps = (axes @ (slopes @ transitions[:, :6]).reshape(-1, 2, 3, SIZE)).reshape(-1, 6, SIZE)
        moments = []
        for first in range(0, len(t_s), _TIMES_AT_ONCE):
            some = slice(first, first + _TIMES_AT_ONCE)
            changes = maps[some] @ self._effects(t_s[some])
            moments.append(changes @ changes.transpose(0, 2, 1) / changes.shape[2])
        return np.concatenate(moments)

    def _effects(self, t_s: Array) -> Array:
        """``(times, 7, samples)``."""
        at_first, at_last = _parts_made(self._made_s, t_s[[0, -1]]).T
        is_made, is_under_way = at_first == 1.0, (at_first < 1.0) & (at_last > 0.0)
        before = self._initial + self._by_sample(is_made, self._made[is_made])
        parts = _parts_made(self._made_s[is_under_way], t_s)[..., None] * self._made[is_under_way, None]
        during = self._by_sample(is_under_way, parts.reshape(len(parts), len(t_s) * SIZE))
        planned = _parts_made(self._planned_s, t_s).T @ self._planned
        of_burns = before[:, None] + during.reshape(len(before), -1, SIZE) - planned
        return of_burns.transpose(1, 2, 0) + self._chaser.density_effects(t_s) @ self._excess_density.T

    def _by_sample(self, is_chosen: Array, values: Array) -> Array:
        count = len(values)
        where = self._samples[is_chosen], np.arange(count)
        return csr_array((np.ones(count), where), shape=(len(self._initial), count)) @ values


def _parts_made(burns_s: Array, t_s: Array) -> Array:
    """``(burns, times)``, from the middle and the length of each."""
    return np.clip(0.5 + (t_s - burns_s[:, :1]) / (burns_s[:, 1:] + 1e-9), 0.0, 1.0)
