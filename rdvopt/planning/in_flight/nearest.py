"""How near quick samples come to the target, as flown and after a missed burn.

Positions are taken along the target's orbit and not along its tangent, so that they stay linear in the errors.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from rdvopt.errors import ReentryError
from rdvopt.orbits.arrays import TURN_RAD, Array, dot
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.in_flight.planned import Stretch
from rdvopt.planning.in_flight.sensitivity import STEP, Sensitivity
from rdvopt.planning.secular.linear import SIZE
from rdvopt.planning.secular.path import ECC_ROWS, SIZE_ROW

# The path is taken as straight between points this close, which is out by 0.05 % of its swing about the target.
_POINTS_A_REVOLUTION = 96
# Points and samples are taken this many at a time, and so many such pieces are remembered. More need more memory.
_POINTS_AT_ONCE, _SAMPLES_AT_ONCE, _PIECES_KEPT = 192, 256, 512
# Every so many points are looked at first, to rule out the samples that stay far away.
_COARSE_STRIDE = 12
# Two craft over one place on the Earth are moved apart radially by less than this, beyond their mean orbits' gap.
_SHORT_PERIOD_M = 10e3


def curvilinear_m(position_m: Array, origin: Array) -> Array:
    """Radial, along-track and normal offsets from a state. Their length is the range, to 0.01 % at 300 km."""
    radial_m, transverse_m, normal_m = (dot(axis, position_m) for axis in rtn_axes(origin))
    r_m, origin_r_m = np.sqrt(dot(position_m, position_m)), np.sqrt(dot(origin, origin))
    mean_r_m = np.sqrt(r_m * origin_r_m)
    angles_rad = np.arctan2(transverse_m, radial_m), np.arcsin(normal_m / r_m)
    return np.array([r_m - origin_r_m, mean_r_m * angles_rad[0], mean_r_m * angles_rad[1]])


class Passes(NamedTuple):
    """Each sample's nearest pass. ``slopes_m`` is ``(n, 7)``: how its range grows with the effect of the burns that
    come before ``until_s``, which lies on ``coast``."""

    range_m: Array
    slopes_m: Array
    coast: Array
    until_s: Array

    @classmethod
    def beyond(cls, range_m: Array | float, count: int) -> "Passes":
        """None yet. Only passes nearer than this will be sought."""
        return cls(np.full(count, range_m), np.zeros((count, SIZE)), np.zeros(count, int), np.zeros(count))


class Watch:
    """Each method lowers the ``passes`` that it is given.

    ``others`` holds what else moves each sample. With density errors that is the target's effect, and then each
    day's excess density; without, nothing.
    """

    def __init__(self, chaser: Sensitivity, target: Sensitivity) -> None:
        self._chaser, self._target, self._path = chaser, target, chaser.linear.path
        self.free_drift_s = chaser.scene.problem.limits.free_drift_s
        self._edges_s = chaser.linear.model.coast_edges_s(self._path).clip(*chaser.span_s)
        self._flight, self._offsets = cache(self._fly), lru_cache(_PIECES_KEPT)(self._offsets_of)

    def as_flown(self, passes: Passes, stretches: list[Stretch], others: Array) -> None:
        for stretch in _by_coast(stretches):
            self._lower(passes, stretch, others, is_drift=False)

    def if_missed(self, passes: Passes, stretches: list[Stretch], others: Array) -> None:
        """Over the free drift from the end of each stretch, where its burn does not fire."""
        for stretch in _by_coast(stretches):
            drift = stretch._replace(from_s=stretch.to_s, to_s=stretch.to_s + self.free_drift_s)
            self._lower(passes, drift, others, is_drift=True)

    def _fly(self, coast: int, is_drift: bool) -> tuple[Sensitivity, Array]:
        """A coast of the plan, or the drift that carries it on, and its points. It has none if it re-enters."""
        flight, (start_s, end_s) = self._chaser, self._edges_s[coast : coast + 2]
        if is_drift:
            try:
                flight = flight.drift(coast, end_s + self.free_drift_s)
            except ReentryError:
                return flight, np.zeros(0)
            start_s, end_s = flight.span_s
        count = int(_POINTS_A_REVOLUTION * (end_s - start_s) / flight.period_s) + 2
        return flight, np.linspace(start_s, end_s, count * (end_s > start_s))

    def _offsets_of(self, coast: int, is_drift: bool, first: int) -> Array:
        """``(3, points, 1 + 7 + others)``: the planned offset, and what the effect and the others add to it."""
        (chaser, t_s), target = self._flight(coast, is_drift), self._target
        t_s = t_s[first : first + _POINTS_AT_ONCE + 1]
        position_m, origin = chaser.flown.states(t_s)[:3, :, None], target.flown.states(t_s)[..., None]
        planned_m = curvilinear_m(position_m, origin)
        moved_m = position_m + STEP * chaser.to_state(t_s, coast)[:, :3].transpose(1, 0, 2)
        columns = [(curvilinear_m(moved_m, origin) - planned_m) / STEP]
        if chaser.has_density:
            moved = origin + STEP * target.to_state(t_s).transpose(1, 0, 2)
            columns.append((curvilinear_m(position_m, moved) - planned_m) / STEP)
            effects = np.concatenate([chaser.density_effects(t_s), target.density_effects(t_s)], axis=1)
            columns.append(np.einsum("xts,tsd->xtd", np.concatenate(columns, axis=2), effects))
        # On the far side of the Earth the angle wraps, and a line between two points there would cross the target.
        radii_m = (dot(position_m, position_m) * dot(origin, origin)) ** 0.25
        along_rad = np.unwrap(planned_m[1] / radii_m, axis=0)
        planned_m[1] = radii_m * (along_rad - TURN_RAD * np.round(along_rad.mean() / TURN_RAD))
        return np.concatenate([planned_m, *columns], axis=2)

    def _radial_gap_m(self, stretch: Stretch) -> float:
        """A distance that no sample on this coast comes within, from the heights of the two orbits."""
        path, own = self._path, self._target.linear.path
        ends = (
            [path.starts.pick(stretch.coast), path.ends.pick(stretch.coast)],
            [own.starts.pick(0), own.ends.pick(0)],
        )
        (low_m, high_m), (target_low_m, target_high_m) = (
            (
                min(orbit.perigee_m for orbit in orbits),
                max(2.0 * orbit.a_m - orbit.perigee_m for orbit in orbits),
            )
            for orbits in ends
        )
        changes = abs(stretch.effects @ self._chaser.linear.to_start[stretch.coast].T)
        errors_m = high_m * (changes[:, SIZE_ROW] + changes[:, ECC_ROWS].sum(axis=1)).max()
        return float(max(target_low_m - high_m, low_m - target_high_m) - errors_m - _SHORT_PERIOD_M)

    def _lower(self, passes: Passes, stretch: Stretch, others: Array, is_drift: bool) -> None:
        """A sample's burn may come a little before or after the plan's. The outer lines are then carried on."""
        if self._radial_gap_m(stretch) > passes.range_m.max():
            return
        t_s = self._flight(stretch.coast, is_drift)[1]
        reach_s = np.concatenate([[-np.inf], t_s[1:-1], [np.inf]])
        factors = np.column_stack([np.ones(len(stretch.samples)), stretch.effects, others[stretch.samples]])
        for first in reversed(range(0, len(t_s) - 1, _POINTS_AT_ONCE)):
            piece = slice(first, first + _POINTS_AT_ONCE + 1)
            rows = np.nonzero((stretch.from_s <= reach_s[piece][-1]) & (stretch.to_s >= reach_s[first]))[0]
            if not len(rows):
                continue
            offsets = self._offsets(stretch.coast, is_drift, first)
            rows = rows[_least_possible_m(offsets, factors[rows]) < passes.range_m[stretch.samples[rows]]]
            for at in range(0, len(rows), _SAMPLES_AT_ONCE):
                some = rows[at : at + _SAMPLES_AT_ONCE]
                from_s = np.maximum(stretch.from_s[some], reach_s[piece][:-1, None])
                to_s = np.minimum(stretch.to_s[some], reach_s[piece][1:, None])
                parts = ((edge_s - t_s[piece][:-1, None]) / (t_s[1] - t_s[0]) for edge_s in (from_s, to_s))
                line, point_m, range_m = _nearest_on_lines(offsets @ factors[some].T, *parts)
                slopes_m = np.einsum("xn,xns->ns", point_m / range_m, offsets[:, line, 1 : 1 + SIZE])
                until_s = stretch.from_s[some] if is_drift else from_s[line, np.arange(len(some))] + 1e-3
                _keep_nearer(
                    passes,
                    stretch.samples[some],
                    Passes(range_m, slopes_m, 0 * line + stretch.coast, until_s),
                )


def _by_coast(stretches: list[Stretch]) -> list[Stretch]:
    """Those of each coast as one, from the last to the first: the near ones then rule the far ones out."""
    joined = []
    for coast in sorted({stretch.coast for stretch in stretches}, reverse=True):
        fields = zip(*(stretch[1:] for stretch in stretches if stretch.coast == coast), strict=True)
        joined.append(Stretch(coast, *map(np.concatenate, fields)))
    return joined


def _least_possible_m(offsets: Array, factors: Array) -> Array:
    """No point lies further from a coarse one than the longest step between those."""
    points_m = offsets[:, [*range(0, offsets.shape[1] - 1, _COARSE_STRIDE), -1]] @ factors.T
    steps_m = np.diff(points_m, axis=1)
    return np.sqrt(dot(points_m, points_m).min(axis=0)) - np.sqrt(dot(steps_m, steps_m).max(axis=0))


def _nearest_on_lines(points_m: Array, from_part: Array, to_part: Array) -> tuple[Array, Array, Array]:
    """For each sample's ``(3, points, n)`` path, within the given parts of its lines: the line, point and range."""
    lines_m, samples = np.diff(points_m, axis=1), np.arange(points_m.shape[2])
    parts = np.clip(-dot(points_m[:, :-1], lines_m) / (dot(lines_m, lines_m) + 1e-300), from_part, to_part)
    closest_m = points_m[:, :-1] + parts * lines_m
    squares_m2 = np.where(from_part <= to_part, dot(closest_m, closest_m), np.inf)
    line = squares_m2.argmin(axis=0)
    return line, closest_m[:, line, samples], np.sqrt(squares_m2[line, samples]) + 1e-9


def _keep_nearer(passes: Passes, samples: Array, found: Passes) -> None:
    """A sample may be among those found more than once."""
    np.minimum.at(passes.range_m, samples, found.range_m)
    is_nearest = found.range_m == passes.range_m[samples]
    for kept, new in zip(passes[1:], found[1:], strict=True):
        kept[samples[is_nearest]] = new[is_nearest]
