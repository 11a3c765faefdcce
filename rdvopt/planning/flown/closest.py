"""The closest approach of two flown craft, between samples too."""

from typing import NamedTuple, TypeAlias

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, dot, wrap
from rdvopt.orbits.body import Body
from rdvopt.orbits.mean import mean_from_state
from rdvopt.orbits.orbit import difference
from rdvopt.orbits.relative import nearest_between, rtn_state, turning_velocity_mps
from rdvopt.orbits.secular import rates_of
from rdvopt.planning.flown.ephemeris import FlownArcs

# A twentieth of the quickest revolution. A cubic through two such samples is good to this part of the motion.
_STEP_S = 250.0
_CUBIC_ERROR = 3e-4
# The best few cubics are sampled again at their nearest points. Each round costs a call of both dense outputs.
_PASSES_REFINED = 6
_MOST_ROUNDS = 5
# No pass is sought that would be nearer by less than this, which is the error of the flights between their steps.
_RESOLUTION_M = 0.05
# Nor any, once the craft have come as near as the integrator can tell.
_TOUCHING_M = 0.5
_BEFORE_BURN_S = 1e-6
# Mean elements place one craft along the track from the other to this, over the longest of the solver's steps.
_PHASE_ERROR_M = 30e3
# Beyond these the phase is no guide to the range, and every time is sampled.
_MOST_ECC, _MOST_TILT_RAD = 0.1, 0.3

Squeeze: TypeAlias = tuple[float, ...] | None


class Pass(NamedTuple):
    """The range at a time, and the speed on the target's turning axes. At an impulse, the speed before it.

    ``range_m`` may be squeezed, as ``Limits.squeeze`` has it, and ``distance_m`` never is.
    """

    range_m: float
    t_s: float
    speed_mps: float
    distance_m: float


def closest_approach(chaser: FlownArcs, target: FlownArcs, body: Body, squeeze: Squeeze = None) -> Pass:
    """Over the time that both cover. Most of a long flight is ruled out by the phase, and never sampled."""
    knots_s = np.concatenate([arc.step_t_s for arc in chaser.arcs])
    ours = np.concatenate([arc.step_states for arc in chaser.arcs], axis=1)
    end_s = min(chaser.end_s, target.end_s)
    if end_s < chaser.end_s:
        ours[:, knots_s > end_s], knots_s = chaser.states(np.array([end_s])), np.minimum(knots_s, end_s)
    theirs = target.states(knots_s)
    best = _nearest_sample(knots_s, _rows(ours, theirs, squeeze))
    if best.range_m < _TOUCHING_M:
        return best
    grid_s = np.union1d(np.arange(chaser.start_s, end_s, _STEP_S), knots_s)
    near = _least_range_m(knots_s, ours, theirs, grid_s, body) * min(squeeze or [1.0]) < best.range_m
    # The velocity jumps at an impulse, so the cubic before it must end on the near side.
    switches_s = np.array([arc.start_s for arc in chaser.arcs[1:]])
    before_s = np.intersect1d(switches_s, grid_s[1:][near]) - _BEFORE_BURN_S
    t_s = np.unique(np.concatenate([grid_s[:-1][near], grid_s[1:][near], before_s]))
    if not len(t_s):
        return best
    found = _between_samples(chaser, target, t_s, squeeze)
    return found if found.range_m < best.range_m - _RESOLUTION_M else best


def _nearest_sample(t_s: Array, relative: Array) -> Pass:
    """Of equals the first, which at an impulse is the one before it. ``relative`` is as from ``_rows``."""
    ranges_m = np.sqrt(dot(relative, relative))
    at = int(ranges_m.argmin())
    apart, target = np.split(relative[-12:, at], 2)
    speed_mps, distance_m = (
        float(np.linalg.norm(each)) for each in (turning_velocity_mps(apart, target), apart[:3])
    )
    return Pass(float(ranges_m[at]), float(t_s[at]), speed_mps, distance_m)


def _rows(ours: Array, theirs: Array, squeeze: Squeeze) -> Array:
    """Six of the squeezed state, if there is one; six of the chaser's state less the target's; six of the target's."""
    squeezed = [rtn_state(ours - theirs, theirs) * np.tile(squeeze, 2)[:, None]] if squeeze else []
    return np.vstack([*squeezed, ours - theirs, theirs])


def _least_range_m(knots_s: Array, ours: Array, theirs: Array, grid_s: Array, body: Body) -> Array:
    """A lower bound on the range in each cell of the grid, from the mean orbits at the ends of the solver's steps."""
    both = mean_from_state(np.stack([ours, theirs], axis=1), body)
    _, *ecc, tilt_x_rad, tilt_y_rad, lead_rad = difference(both.pick(0), both.pick(1))
    if not (abs(both.ecc).max() < _MOST_ECC and np.hypot(tilt_x_rad, tilt_y_rad).max() < _MOST_TILT_RAD):
        return np.zeros(len(grid_s) - 1)
    rates = rates_of(both, body)
    along_rad_s = rates.phase_rad_s + rates.node_rad_s * both.cos_inc.mean(axis=0)
    gaining_rad_s, spans_s = along_rad_s[0] - along_rad_s[1], np.diff(knots_s)
    expected_rad = 0.5 * (gaining_rad_s[:-1] + gaining_rad_s[1:]) * spans_s
    surprise_rad = wrap(np.diff(lead_rad) - expected_rad)
    lead_rad = np.interp(grid_s, knots_s, np.cumsum([lead_rad[0], *(expected_rad + surprise_rad)]))
    # The true angle swings about the mean one by twice the eccentricity, and drag bends the line between knots.
    swing_rad = 2.5 * np.hypot(*ecc)
    doubt_rad = np.maximum(swing_rad[:-1], swing_rad[1:]) + abs(surprise_rad)
    doubt_rad += 0.25 * abs(np.diff(gaining_rad_s)) * spans_s
    step = np.searchsorted(knots_s, grid_s[:-1], side="right") - 1
    apart_rad = abs(wrap(0.5 * (lead_rad[:-1] + lead_rad[1:]))) - 0.5 * abs(np.diff(lead_rad))
    apart_rad = apart_rad * (1.0 - 2.5 * abs(both.ecc).max()) - doubt_rad[step]
    chord_m = 2.0 * both.perigee_m.min() * np.sin(0.5 * np.clip(apart_rad, 0.0, 0.5 * TURN_RAD))
    return chord_m * np.cos(0.5 * _MOST_TILT_RAD) - _PHASE_ERROR_M


def _between_samples(chaser: FlownArcs, target: FlownArcs, t_s: Array, squeeze: Squeeze) -> Pass:
    """Sample again wherever a cubic between two samples promises a nearer point. The answer is always a sample."""
    relative = _rows(chaser.states(t_s), target.states(t_s), squeeze)
    for _ in range(_MOST_ROUNDS):
        nearest_s, ranges_m = nearest_between(t_s, relative)
        spans_s = np.diff(t_s)
        motion_m = np.linalg.norm(np.diff(relative[:3]), axis=0)
        hopes_m = ranges_m - _CUBIC_ERROR * motion_m * (spans_s / _STEP_S) ** 3
        inside = (spans_s <= 1.001 * _STEP_S) & (t_s[:-1] < nearest_s) & (nearest_s < t_s[1:])
        worth = np.nonzero(inside & (hopes_m < _nearest_sample(t_s, relative).range_m - 0.1 * _RESOLUTION_M))[
            0
        ]
        worth = np.sort(worth[np.argsort(ranges_m[worth])[:_PASSES_REFINED]])
        if not len(worth):
            break
        more = _rows(chaser.states(nearest_s[worth]), target.states(nearest_s[worth]), squeeze)
        t_s, relative = (
            np.insert(t_s, worth + 1, nearest_s[worth]),
            np.insert(relative, worth + 1, more, axis=1),
        )
    return _nearest_sample(t_s, relative)
