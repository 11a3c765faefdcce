"""How near quick samples come to the target, as flown and after a missed burn.

Positions are taken along the target's orbit and not along its tangent, so that they stay linear in the errors. And
they are taken when the sample's target comes to each place, not when the planned one does: air that puts both craft a
minute ahead then changes nothing between them.
"""

from collections.abc import Iterable
from copy import copy
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, dot
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.flown.ephemeris import FlownArcs, coasting
from rdvopt.planning.flown.safety import forces_after
from rdvopt.planning.in_flight.nominal import ADDED
from rdvopt.planning.in_flight.planned import Stretches
from rdvopt.planning.in_flight.sensitivity import Sensitivity
from rdvopt.planning.model.linear import SIZE
from rdvopt.planning.model.path import ECC_ROWS, PHASE_ROW, SIZE_ROW
from rdvopt.planning.model.tracks import ClosestPasses
from rdvopt.propagation.trajectory import Arc

#: Each coast is known this far past its burns, for the samples that make them elsewhere. Beyond, it goes straight on.
BEYOND_REVOLUTIONS = 0.25
# The path is taken as straight between points this close, which is out by 0.05 % of its swing about the target.
_POINTS_A_REVOLUTION = 96
# Points and samples are taken this many at a time, and so many such pieces are remembered. More need more memory.
_POINTS_AT_ONCE, _SAMPLES_AT_ONCE, _PIECES_KEPT = 192, 256, 512
# Every so many points are looked at first, to rule out the samples that stay far away.
_COARSE_STRIDE = 12
# Two craft over one place on the Earth are moved apart radially by less than this, beyond their mean orbits' gap.
_SHORT_PERIOD_M = 10e3
# With so many coasts, it pays to rule out those far along the track before each is flown on. That allows this many
# times the radius for a change in the elements, and times the time for a burn left out: twice what a circle gives.
_MANY_COASTS, _MOST_GAIN = 50, 6.0
# Of differences, in m and m/s. The offsets are multiplied by errors of a thousand kilometres, so they must be straight.
_STEP = 0.1


def curvilinear_m(position_m: Array, origin: Array) -> Array:
    """Radial, along-track and normal offsets from a state. Their length is the range, to 0.01 % at 300 km."""
    radial_m, transverse_m, normal_m = (dot(axis, position_m) for axis in rtn_axes(origin))
    r_m, origin_r_m = np.sqrt(dot(position_m, position_m)), np.sqrt(dot(origin, origin))
    mean_r_m = np.sqrt(r_m * origin_r_m)
    angles_rad = np.arctan2(transverse_m, radial_m), np.arcsin(normal_m / r_m)
    return np.array([r_m - origin_r_m, mean_r_m * angles_rad[0], mean_r_m * angles_rad[1]])


class PassFinder:
    """``coasts`` are those of the plan's flight.

    ``others`` holds what else moves each sample. Where errors move the target, that is its effect, and then
    each day's excess density; else nothing.
    """

    def __init__(
        self, chaser: Sensitivity, coasts: tuple[Arc, ...], target: Sensitivity, moves_target: bool
    ) -> None:
        self._chaser, self._coasts, self._target, self._moves_target = chaser, coasts, target, moves_target
        self.free_drift_s = chaser.scene.problem.limits.free_drift_s
        self._middles_s = np.array([burn.t_s for burn in chaser.burns])
        self._half_s = np.array([*(0.5 * burn.duration_s for burn in chaser.burns), 0.0])
        self._spent_mps = np.cumsum([0.0, *(burn.dv_mps for burn in chaser.burns)])
        self._coast, self._rounding = cache(self._carried_on), cache(self._rounding_of)
        self._distance = cache(self._distance_of)
        self._squeeze = chaser.scene.problem.limits.squeeze
        self._offsets = lru_cache(_PIECES_KEPT)(self._offsets_of)
        orbits = target.scene.mean_of(target.flown.states(target.times_s(0.0, target.flown.end_s, 1)))
        self._target_radii_m = np.min(orbits.perigee_m), np.max(2.0 * orbits.a_m - orbits.perigee_m)

    def squeezed(self, squeeze: tuple[float, ...] | None) -> "PassFinder":
        """One that measures ranges by another zone than ``limits.keep_out``."""
        other = copy(self)
        other._squeeze = squeeze
        return self if squeeze == self._squeeze else other

    @property
    def unsqueezed(self) -> "PassFinder":
        """One that finds true distances."""
        return self.squeezed(None)

    def passes(
        self, stretches: Stretches, others: Array, most_m: Iterable[Array | float]
    ) -> list[ClosestPasses]:
        """Each sample's closest approach, and the closest after any one missed burn, each up to its ``most_m``."""
        count, own = len(others), stretches.pick(stretches.own != ADDED)
        middles_s = np.tile(self._middles_s, (count, 1))
        middles_s[own.samples, own.own] = own.to_s
        made = stretches.pick(stretches.is_made & bool(self.free_drift_s))
        drifts = made._replace(from_s=made.to_s - self._half_s[made.own], to_s=made.to_s + self.free_drift_s)
        found = []
        for rows, times_s, range_m in zip((stretches, drifts), (middles_s, None), most_m, strict=True):
            none = np.zeros(count)
            found.append(ClosestPasses(none + range_m, np.zeros((count, SIZE)), none.astype(int), none))
            order = np.argsort(rows.coast, kind="stable")
            coasts, firsts = np.unique(rows.coast[order], return_index=True)
            gaps_m = self._radial_gaps_m(rows)[order] * min(self._squeeze or (1.0,))
            # From the last to the first: the near coasts then rule the far ones out.
            for coast, some in reversed(
                list(zip(coasts.tolist(), pairwise([*firsts, len(order)]), strict=True))
            ):
                if gaps_m[slice(*some)].min() > found[-1].range_m.max():
                    continue
                stretch = rows.pick(order[slice(*some)])
                if times_s is None or not self._is_far(coast, stretch, found[-1].range_m):
                    self._lower(found[-1], coast, stretch, others, times_s)
        return found

    def _is_far(self, coast: int, stretch: Stretches, ranges_m: Array) -> bool:
        """Whether the plan is so far from the target all through a coast that no sample's errors bring it in range."""
        if self._moves_target or len(self._coasts) < _MANY_COASTS:
            return False
        planned_m, turn_rad, high_m = self._distance(coast)
        changes = abs(stretch.effects @ self._chaser.linear.to_start[coast].T)
        errors_m = _MOST_GAIN * high_m * (changes.sum(axis=1) + turn_rad * changes[:, SIZE_ROW])
        return bool(((planned_m - errors_m) * min(self._squeeze or (1.0,)) > ranges_m[stretch.samples]).all())

    def _distance_of(self, coast: int) -> tuple[float, float, float]:
        """Of a coast as it is carried on: a distance that it stays beyond, its angle and its greatest radius."""
        chaser, own = self._chaser, self._coasts[coast]
        beyond_s = BEYOND_REVOLUTIONS * chaser.period_s + self._half_s[[coast - 1, coast]].max()
        span_s = max(own.start_s - beyond_s, 0.0), min(own.end_s + beyond_s, chaser.flown.end_s)
        t_s = chaser.times_s(*span_s, _POINTS_A_REVOLUTION // 4)
        position_m, origin = chaser.flown.states(t_s)[:3], self._target.flown.states(t_s)
        points_m = np.array([dot(axis, position_m - origin[:3]) for axis in rtn_axes(origin)])
        least_m = np.linalg.norm(points_m, axis=0).min() - np.linalg.norm(np.diff(points_m), axis=0).max()
        first, last = np.searchsorted(self._middles_s, np.add(span_s, (-beyond_s, beyond_s)))
        left_out_m = _MOST_GAIN * 2.0 * beyond_s * (self._spent_mps[last] - self._spent_mps[first])
        turn_rad = TURN_RAD * (span_s[1] - span_s[0]) / chaser.period_s
        return least_m - left_out_m, turn_rad, np.linalg.norm(position_m, axis=0).max()

    def _carried_on(self, coast: int) -> tuple[Sensitivity, Array]:
        """A coast of the plan, flown back and on as if there were no burns, and its points."""
        chaser, own, scene = self._chaser, self._coasts[coast], self._chaser.scene
        made, beyond_s = chaser.burns[:coast], BEYOND_REVOLUTIONS * chaser.period_s
        forces = forces_after(scene, self._spent_mps[coast])
        back_s = max(own.start_s - self._half_s[coast - 1] - beyond_s, 0.0)
        on_s = own.end_s + self._half_s[coast] + self.free_drift_s + beyond_s
        back = coasting(forces, own.initial, (own.start_s, back_s), scene.accuracy_m)
        flown = FlownArcs([*back, own, *coasting(forces, own.final, (own.end_s, on_s), scene.accuracy_m)])
        t_s = chaser.times_s(flown.start_s, min(flown.end_s, self._target.flown.end_s), _POINTS_A_REVOLUTION)
        craft, leaves = chaser.craft, (chaser, coast)
        return Sensitivity(scene, craft, flown, chaser.linear, chaser.day_edges_s, made, leaves), t_s

    def _offsets_of(self, coast: int, first: int) -> Array:
        """``(4, points, 1 + 7 + others)``: the planned offset and time, and what the effect and the others add."""
        (chaser, t_s), target = self._coast(coast), self._target
        t_s = t_s[first : first + _POINTS_AT_ONCE + 1]
        own, origin = chaser.flown.states(t_s), target.flown.states(t_s)
        nudged = np.concatenate([own[:3], origin])[..., None] + np.eye(9, 10, k=1)[:, None] * _STEP
        near_m = curvilinear_m(nudged[:3], nudged[3:])
        planned_m, gradients = near_m[..., :1], (near_m[..., 1:] - near_m[..., :1]).transpose(1, 0, 2) / _STEP
        transitions, slopes = chaser.maps(t_s, own)
        columns = np.pad(gradients[..., :3] @ slopes[:, :3] @ transitions[:, :6], ((0, 0), (0, 1), (0, 0)))
        if self._moves_target:
            transitions, slopes = target.maps(t_s, origin)
            later_s = -transitions[:, None, PHASE_ROW] * target.period_s / TURN_RAD
            speeds_mps = np.einsum("txk,kt->tx", gradients[..., :6], np.concatenate([own[3:], origin[3:]]))
            moves_m = gradients[..., 3:] @ slopes @ transitions[:, :6] + speeds_mps[..., None] * later_s
            columns = np.concatenate([columns, np.concatenate([moves_m, later_s], axis=1)], axis=2)
            effects = np.concatenate([chaser.density_effects(t_s), target.density_effects(t_s)], axis=1)
            columns = np.concatenate([columns, columns @ effects], axis=2)
        # On the far side of the Earth the angle wraps, and a line between two points there would cross the target.
        radii_m = (dot(own, own) * dot(origin, origin))[:, None] ** 0.25
        along_rad = np.unwrap(planned_m[1] / radii_m, axis=0)
        planned_m[1] = radii_m * (along_rad - TURN_RAD * np.round(along_rad.mean() / TURN_RAD))
        return np.concatenate(
            [np.concatenate([planned_m, t_s[None, :, None]]), columns.transpose(1, 0, 2)], axis=2
        )

    def _rounding_of(self, coast: int, burn: int) -> tuple[Array, Array]:
        """Times from a finite burn's middle, and how far the craft then is from the coast on that side of it."""
        chaser, half_s = self._chaser, self._half_s[burn]
        count = 7 + len(chaser.times_s(0.0, half_s, _POINTS_A_REVOLUTION))
        from_middle_s = np.linspace(-half_s, 0.0, count) + half_s * (burn < coast)
        flown = self._coast(coast)[0].flown
        t_s = np.clip(self._middles_s[burn] + from_middle_s, flown.start_s, flown.end_s)
        return from_middle_s, curvilinear_m(chaser.flown.states(t_s)[:3], flown.states(t_s))

    def _radial_gaps_m(self, rows: Stretches) -> Array:
        """A distance that each does not come within, from the heights of the two orbits."""
        linear, (target_low_m, target_high_m) = self._chaser.linear, self._target_radii_m
        ends, beside = (linear.path.starts, linear.path.ends), int(self._half_s.any())
        near = (np.arange(len(self._coasts)) + beside * np.array([[-1], [0], [1]])).clip(
            0, len(self._coasts) - 1
        )
        low_m = np.min([orbit.perigee_m[near] for orbit in ends], axis=(0, 1))[rows.coast]
        high_m = np.max([(2.0 * orbit.a_m - orbit.perigee_m)[near] for orbit in ends], axis=(0, 1))[
            rows.coast
        ]
        changes = abs(np.einsum("nes,ns->ne", linear.to_start[rows.coast, : ECC_ROWS.stop], rows.effects))
        errors_m = high_m * (changes[:, SIZE_ROW] + changes[:, ECC_ROWS].sum(axis=1))
        return np.maximum(target_low_m - high_m, low_m - target_high_m) - errors_m - _SHORT_PERIOD_M

    def _lower(
        self, passes: ClosestPasses, coast: int, stretch: Stretches, others: Array, middles_s: Array | None
    ) -> None:
        """``middles_s`` are each sample's times of the plan's burns. A drift has none."""
        squeeze = np.array([*(self._squeeze or (1.0, 1.0, 1.0)), 1.0])
        t_s, slack_s = self._coast(coast)[1], self._chaser.period_s
        factors = np.column_stack([np.ones(len(stretch.samples)), stretch.effects, others[stretch.samples]])
        finite = [at for at in (coast - 1, coast) if self._half_s[at] and middles_s is not None]
        roundings = {burn: self._rounding(coast, burn) for burn in finite}
        rounding_m = sum(np.linalg.norm(moves_m, axis=0).max() for _, moves_m in roundings.values())
        for first in reversed(range(0, len(t_s) - 1, _POINTS_AT_ONCE)):
            last = min(first + _POINTS_AT_ONCE, len(t_s) - 1)
            is_near = (stretch.from_s <= t_s[last] + slack_s) & (stretch.to_s >= t_s[first] - slack_s)
            if not len(rows := np.nonzero(is_near)[0]):
                continue
            offsets = self._offsets(coast, first) * squeeze[:, None, None]
            least_m = _least_possible_m(offsets[:3], factors[rows]) - rounding_m
            rows = rows[least_m < passes.range_m[stretch.samples[rows]]]
            for at in range(0, len(rows), _SAMPLES_AT_ONCE):
                some = rows[at : at + _SAMPLES_AT_ONCE]
                samples, span_s = stretch.samples[some], (stretch.from_s[some], stretch.to_s[some])
                lines = _lines_within(offsets @ factors[some].T, *span_s, (first == 0, last == len(t_s) - 1))
                for burn, (from_middle_s, moves_m) in roundings.items():
                    assert middles_s is not None
                    since_s = lines[3] - middles_s[samples, burn]
                    lines[:3] += [
                        np.interp(since_s, from_middle_s, axis_m) for axis_m in moves_m * squeeze[:3, None]
                    ]
                line, point, range_m = _nearest_on_lines(lines)
                slopes_m = np.einsum("xn,xns->ns", point[:3] / range_m, offsets[:3, line, 1 : 1 + SIZE])
                until_s = span_s[1] - self.free_drift_s if middles_s is None else point[3]
                _keep_nearer(passes, samples, ClosestPasses(range_m, slopes_m, 0 * line + coast, until_s))


def _least_possible_m(offsets: Array, factors: Array) -> Array:
    """No point lies further from a coarse one than the longest step between those."""
    points_m = offsets[:, [*range(0, offsets.shape[1] - 1, _COARSE_STRIDE), -1]] @ factors.T
    steps_m = np.diff(points_m, axis=1)
    return np.sqrt(dot(points_m, points_m).min(axis=0)) - np.sqrt(dot(steps_m, steps_m).max(axis=0))


def _lines_within(points: Array, from_s: Array, to_s: Array, is_open: tuple[bool, bool]) -> Array:
    """``(4, 2, lines, n)``: the ends of the lines between ``(4, points, n)`` places and times, cut to each sample's
    span. The outer lines are carried on where ``is_open``. A line outside the span runs backward in time."""
    times_s, steps = points[3].copy(), np.diff(points, axis=1)
    times_s[0], times_s[-1] = -np.inf if is_open[0] else times_s[0], np.inf if is_open[1] else times_s[-1]
    ends_s = np.array([np.maximum(times_s[:-1], from_s), np.minimum(times_s[1:], to_s)])
    lines = points[:, None, :-1] + (ends_s - points[3, :-1]) / steps[3] * steps[:, None]
    lines[3] = ends_s
    return lines


def _nearest_on_lines(lines: Array) -> tuple[Array, Array, Array]:
    """For each sample: the line, the place and time on it, and the range."""
    starts, steps, samples = lines[:, 0], lines[:, 1] - lines[:, 0], np.arange(lines.shape[3])
    closest = starts + np.clip(-dot(starts, steps) / (dot(steps, steps) + 1e-300), 0.0, 1.0) * steps
    squares_m2 = np.where(steps[3] >= 0.0, dot(closest, closest), np.inf)
    line = squares_m2.argmin(axis=0)
    return line, closest[:, line, samples], np.sqrt(squares_m2[line, samples]) + 1e-9


def _keep_nearer(passes: ClosestPasses, samples: Array, found: ClosestPasses) -> None:
    """A sample may be among those found more than once."""
    np.minimum.at(passes.range_m, samples, found.range_m)
    is_nearest = found.range_m == passes.range_m[samples]
    for kept, new in zip(passes[1:], found[1:], strict=True):
        kept[samples[is_nearest]] = new[is_nearest]
