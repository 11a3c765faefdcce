"""The nearest pass of the drift after a burn that stops at any part of its Δv.

The pass is narrow in that part: on a burn of 40 m/s, a ten-thousandth moves it by a kilometre in a day. So it is
sought between flights, on mean elements that drift under J2 from the exact cut-off. What each flight adds to that
drift is interpolated, and the part at which the nearest pass lies is flown in turn, until no doubt is left.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, dot
from rdvopt.orbits.mean import state_from_mean
from rdvopt.orbits.orbit import Orbit, difference, shift
from rdvopt.orbits.relative import curvilinear_m
from rdvopt.orbits.secular import drift
from rdvopt.planning.flown.closest import Squeeze
from rdvopt.planning.flown.ephemeris import FlownArcs
from rdvopt.planning.flown.scene import Scene
from rdvopt.propagation.trajectory import Trajectory

# Passes are first sought at so many times a revolution, and between parts that end this far apart along the track.
_TIMES_A_REVOLUTION, _APART_RAD, _MOST_PARTS = 24, 0.25, 200
# The nearest so many are then settled by Gauss and Newton's method, with differences of these sizes.
_MOST_PASSES, _NEWTON_STEPS, _NUDGE_MPS, _NUDGE_S = 64, 6, 1e-4, 0.01
# No more flights are made for a pass that is known to this distance, or to this part of its range.
_KNOWN_M, _KNOWN_PART, _MOST_FLIGHTS = 0.3, 1e-3, 16


class CutShort(NamedTuple):
    """The least range, its time, and the part of the burn's Δv that was made. The two lengths are as in ``Pass``."""

    range_m: float
    t_s: float
    part: float
    distance_m: float


@lru_cache(maxsize=1)
def _arcs_of(flown: Trajectory) -> FlownArcs:
    return FlownArcs(flown.arcs)


class _Drifts:
    """Those after one burn. A time is given by its part of the drift from the cut-off to the end of the watch."""

    def __init__(self, scene: Scene, flown: Trajectory, number: int, squeeze: Squeeze) -> None:
        self.squeeze = np.array(squeeze or (1.0, 1.0, 1.0))
        self._scene, self._body, self.burn = scene, scene.problem.forces.body, flown.burns[number]
        self._before, self._after = flown.coasts[number].final, flown.coasts[number + 1].initial
        self._arcs = _arcs_of(flown)
        self.end_s = min(self.burn.t_s + scene.problem.limits.free_drift_s, scene.target_ephemeris.end_s)
        self.end_s = max(self.end_s, self.burn.end_s + _NUDGE_S)
        ends = scene.mean_of(np.column_stack([self._before, self._after]))
        self.a_m, motions_rad_s = float(ends.a_m[1]), np.sqrt(self._body.mu_m3_s2 / ends.a_m**3)
        span_s, ecc = self.end_s - self.burn.start_s, min(float(abs(ends.ecc).max()), 0.9)
        count = _TIMES_A_REVOLUTION * span_s * motions_rad_s.max() / TURN_RAD / (1.0 - ecc) ** 1.5
        self.t_s = np.linspace(self.burn.start_s, self.end_s, int(count) + 8)
        self.gain_rad = float(np.nan_to_num(np.ptp(motions_rad_s)) * span_s)
        states = scene.target_ephemeris.states(np.minimum(self.t_s, scene.target_ephemeris.end_s))
        self._target = scene.mean_of(states[:, 0])
        self._target_rest = self._rest(states, drift(self._target, self.t_s - self.t_s[0], self._body))
        self.parts, self._rests = np.zeros(0), np.zeros((0, 6, len(self.t_s)))

    def cut_offs(self, parts: Array) -> tuple[Array, Array]:
        """The times and the states. A part of a finite burn is that of its length."""
        t_s = self.burn.start_s + parts * self.burn.duration_s
        if self.burn.duration_s:
            return t_s, self._arcs.states(t_s)
        return t_s, self._before[:, None] + np.outer(self._after - self._before, parts)

    def _rest(self, states: Array, drifted: Orbit) -> Array:
        rest = difference(self._scene.mean_of(states), drifted)
        return np.vstack([rest[:5], np.unwrap(rest[5])])

    def learn(self, part: float, flight: FlownArcs) -> None:
        """A flight that re-enters keeps what it had added by then."""
        (from_s,), state = self.cut_offs(np.array([part]))
        t_s = np.clip(self.t_s, from_s, flight.end_s)
        drifted = drift(self._scene.mean_of(state[:, 0]), t_s - from_s, self._body)
        rest = self._rest(flight.states(t_s), drifted) * (self.t_s > from_s)
        at = int(np.searchsorted(self.parts, part))
        self.parts, self._rests = np.insert(self.parts, at, part), np.insert(self._rests, at, rest, axis=0)

    def _between(self, parts: Array) -> tuple[Array, Array]:
        """The flight below each part, and how far that is toward the next."""
        below = np.clip(np.searchsorted(self.parts, parts) - 1, 0, len(self.parts) - 2)
        return below, (parts - self.parts[below]) / np.diff(self.parts)[below]

    def offsets_m(self, parts: Array, t_s: Array) -> Array:
        """From the target, for parts and times that broadcast. The chaser is taken at its cut-off until then."""
        from_s, states = self.cut_offs(parts.ravel())
        start = Orbit(*(np.reshape(field, parts.shape) for field in self._scene.mean_of(states)))
        from_s = from_s.reshape(parts.shape)
        t_s = np.maximum(t_s, from_s)
        place = (t_s - self.t_s[0]) / (self.t_s[1] - self.t_s[0])
        first = np.minimum(place.astype(int), len(self.t_s) - 2)
        (below, weight), steps = (
            self._between(parts),
            ((first, first + 1.0 - place), (first + 1, place - first)),
        )
        ours = sum(
            np.moveaxis(self._rests[flight, :, at], -1, 0) * of_time * of_part
            for at, of_time in steps
            for flight, of_part in ((below, 1.0 - weight), (below + 1, weight))
        )
        theirs = sum(self._target_rest[:, at] * of_time for at, of_time in steps)
        orbits = drift(self._target, t_s - self.t_s[0], self._body), drift(start, t_s - from_s, self._body)
        target, chaser = (
            state_from_mean(shift(orbit, np.asarray(rest)), self._body)
            for orbit, rest in zip(orbits, (theirs, ours), strict=True)
        )
        return (curvilinear_m(chaser, target).T * self.squeeze).T

    def doubts_m(self, parts: Array) -> Array:
        """Across the track. Along it, an error only moves the pass to another part."""
        below, weight = self._between(parts)
        steps = abs(np.diff(self._rests[:, :5], axis=0)).sum(axis=1).max(axis=1)
        return 2.0 * np.minimum(weight, 1.0 - weight) * self.a_m * steps[below]


def _coarse_passes(drifts: _Drifts) -> tuple[Array, Array]:
    """The parts and times of the local minima, on straight lines between parts."""
    parts = np.linspace(0.0, 1.0, min(int(drifts.gain_rad / _APART_RAD) + 3, _MOST_PARTS))
    offsets_m = drifts.offsets_m(parts[:, None], drifts.t_s[None])
    starts_m, steps_m = offsets_m[:, :-1], np.diff(offsets_m, axis=1)
    along = np.clip(-dot(starts_m, steps_m) / (dot(steps_m, steps_m) + 1e-300), 0.0, 1.0)
    ranges_m = np.linalg.norm(starts_m + along * steps_m, axis=0)
    # On the far side of the Earth the offset along the track wraps.
    ranges_m[~(abs(steps_m[1]) < np.pi * drifts.a_m * drifts.squeeze[1])] = np.inf
    padded_m = np.pad(ranges_m, ((0, 0), (1, 1)), constant_values=np.inf)
    line, at = np.nonzero((ranges_m < padded_m[:, :-2]) & (ranges_m <= padded_m[:, 2:]))
    best = np.argsort(ranges_m[line, at])[:_MOST_PASSES]
    line, at = line[best], at[best]
    return parts[line] + along[line, at] * parts[1], drifts.t_s[at]


def _settled(drifts: _Drifts, parts: Array, t_s: Array) -> tuple[Array, Array, Array]:
    """Ranges, times and parts. A step that gains nothing is halved, and an unknown at its bound stays there."""
    nudges = np.array([[min(_NUDGE_MPS / (drifts.burn.dv_mps + 1e-30), 1e-2)], [_NUDGE_S]])
    least, most = np.array([[0.0], [drifts.t_s[0]]]), np.array([[1.0], [drifts.end_s]])
    best, best_m, trial = np.array([parts, t_s]), np.full(len(parts), np.inf), np.array([parts, t_s])
    for _ in range(_NEWTON_STEPS):
        trial[1] = np.maximum(trial[1], drifts.burn.start_s + trial[0] * drifts.burn.duration_s)
        signed = np.where(trial + nudges > most, -nudges, nudges)
        near = trial[:, None] + signed[:, None] * np.eye(2, 3, k=1)[..., None]
        offsets_m = drifts.offsets_m(*near)
        now_m, slopes_m = offsets_m[:, 0], (offsets_m[:, 1:] - offsets_m[:, :1]) / signed
        is_better = np.linalg.norm(now_m, axis=0) < best_m
        best[:, is_better], best_m[is_better] = trial[:, is_better], np.linalg.norm(now_m, axis=0)[is_better]
        steps = _steps(slopes_m, now_m)
        steps = _steps(
            slopes_m * ~((trial <= least) & (steps < 0.0) | (trial >= most) & (steps > 0.0)), now_m
        )
        steps *= np.minimum(1.0, (drifts.t_s[1] - drifts.t_s[0]) / (abs(steps[1]) + 1e-300))
        if (abs(slopes_m * steps).sum(axis=(0, 1)) < np.maximum(0.1 * _KNOWN_M, _KNOWN_PART * best_m)).all():
            break
        trial = np.where(is_better, np.clip(trial + steps, least, most), 0.5 * (trial + best))
    return best_m, best[1], best[0]


def _steps(slopes_m: Array, offsets_m: Array) -> Array:
    sizes = np.linalg.norm(slopes_m, axis=0) + 1e-300
    scaled = np.nan_to_num(slopes_m / sizes).transpose(2, 0, 1)
    return -(np.linalg.pinv(scaled, 1e-6) @ np.nan_to_num(offsets_m).T[..., None])[..., 0].T / sizes


def nearest_cut_short(
    scene: Scene,
    flown: Trajectory,
    number: int,
    ends: tuple[FlownArcs, FlownArcs],
    coast: Callable[[float, Array, tuple[float, float]], FlownArcs],
    squeeze: Squeeze = None,
) -> CutShort:
    """``ends`` are the drifts with none of the burn and with all of it. ``coast`` flies on after so much Δv."""
    drifts = _Drifts(scene, flown, number, squeeze)
    for part, flight in zip((0.0, 1.0), ends, strict=True):
        drifts.learn(part, flight)
    for _ in range(_MOST_FLIGHTS):
        ranges_m, t_s, parts = _settled(drifts, *_coarse_passes(drifts))
        doubts_m = drifts.doubts_m(parts)
        doubts_m *= doubts_m > np.maximum(_KNOWN_M, _KNOWN_PART * ranges_m)
        if not len(parts) or not doubts_m[best := np.argmin(ranges_m - doubts_m)]:
            break
        (from_s,), state = drifts.cut_offs(parts[[best]])
        spent_mps = sum(burn.dv_mps for burn in flown.burns[:number]) + parts[best] * drifts.burn.dv_mps
        drifts.learn(parts[best], coast(spent_mps, state[:, 0], (from_s, drifts.end_s)))
    found = zip(ranges_m.tolist(), t_s.tolist(), parts.tolist(), strict=True)
    range_m, at_s, part = min(found, default=(np.inf, drifts.burn.t_s, 0.0))
    if not (squeeze and np.isfinite(range_m)):
        return CutShort(range_m, at_s, part, range_m)
    offset_m = drifts.offsets_m(np.array([part]), np.array([at_s]))[:, 0] / squeeze
    return CutShort(range_m, at_s, part, float(np.linalg.norm(offset_m)))
