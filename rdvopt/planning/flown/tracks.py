"""A flown plan as the target sees it, for figures."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.relative import curvilinear_m, rtn_state
from rdvopt.planning.flown.closest import closest_approach
from rdvopt.planning.flown.confines import box_offsets_m, off_axis_rad, survey_of
from rdvopt.planning.flown.ephemeris import FlownArcs
from rdvopt.planning.flown.safety import missed_drift
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.problem import Problem
from rdvopt.propagation.trajectory import Trajectory

# A loop is drawn with about a hundred points. A long flight has them over its last part, and fewer before that.
_STEP_S = 60.0
_FINE_POINTS, _COARSE_POINTS = 1500, 1500
# A fast pass is over between two steps, so it has points of its own at these times on either side.
_AROUND_PASS_S = np.geomspace(0.1, _STEP_S, 12)
# A short flight has at least so many points. A limit on speed is shown from so many times its range.
_FEWEST_POINTS, _SHOWN_RANGES = 500, 3.0


class Track(NamedTuple):
    """Times, the curvilinear R, T and N about the target as rows, and the straight-line range."""

    t_s: Array
    rtn_m: Array
    range_m: Array


class Readings(NamedTuple):
    """What the box, the corridor and the speed limit, on both sides of every burn and all between."""

    t_s: Array
    from_hold_m: Array
    off_axis_rad: Array
    speed_mps: Array
    range_m: Array


class DrawnTracks(NamedTuple):
    """The plan, its points at the middles of the burns, and by index from 0 the drifts after missed burns."""

    flown: Track
    burns: Track
    drifts: dict[int, Track]
    readings: Readings | None


def relative_tracks(problem: Problem, flown: Trajectory, missed: Iterable[int] = ()) -> DrawnTracks:
    """Each track has a point at its closest approach. Each of the ``missed`` burns costs one more flight."""
    scene, chaser = Scene(problem), FlownArcs(flown.arcs)
    burns_s = np.array([burn.t_s for burn in flown.burns])
    return DrawnTracks(
        _whole_track(scene, chaser, burns_s),
        _track(scene, chaser, burns_s),
        {burn: _whole_track(scene, missed_drift(scene, flown, burn), np.zeros(0)) for burn in missed},
        _readings(scene, flown)
        if problem.limits.box_m or problem.limits.corridor or problem.limits.max_speed_mps
        else None,
    )


def _readings(scene: Scene, flown: Trajectory) -> Readings:
    """A speed that holds only within a range is read from when the chaser first comes near that."""
    limits, survey = scene.problem.limits, survey_of(scene, flown)
    t_s, (ours, theirs) = survey.t_s, survey.states
    relative = rtn_state(ours - theirs, theirs)
    range_m, speed_mps = np.linalg.norm(relative.reshape(2, 3, -1), axis=1)
    off_rad = (
        off_axis_rad(limits, relative[:3], scene.problem.settings.tolerance_m)
        if limits.corridor
        else 0.0 * t_s
    )
    first = (
        0
        if limits.box_m or limits.corridor
        else int(np.argmax(range_m < _SHOWN_RANGES * limits.speed_within_m))
    )
    every = t_s, box_offsets_m(scene, t_s, ours, theirs), off_rad, speed_mps, range_m
    return Readings(*(each[..., first:] for each in every))


def _whole_track(scene: Scene, chaser: FlownArcs, corners_s: Array) -> Track:
    start_s, end_s = chaser.start_s, min(chaser.end_s, scene.target_ephemeris.end_s)
    target, body = scene.target_ephemeris, scene.problem.forces.body
    pass_s = [
        closest_approach(chaser, target, body, squeeze).t_s
        for squeeze in {None, scene.problem.limits.squeeze}
    ]
    step_s = min(_STEP_S, max(end_s - start_s, 1.0) / _FEWEST_POINTS)
    fine_from_s = max(start_s, end_s - _FINE_POINTS * _STEP_S)
    coarse_step_s = max(_STEP_S, (fine_from_s - start_s) / _COARSE_POINTS)
    steps_s = np.arange(start_s, fine_from_s, coarse_step_s), np.arange(fine_from_s, end_s, step_s)
    t_s = np.concatenate(
        [*steps_s, [end_s], *np.add.outer(pass_s, [*-_AROUND_PASS_S, 0.0, *_AROUND_PASS_S]), corners_s]
    )
    return _track(scene, chaser, np.unique(np.clip(t_s, start_s, end_s)))


def _track(scene: Scene, chaser: FlownArcs, t_s: Array) -> Track:
    ours, theirs = chaser.states(t_s), scene.target_ephemeris.states(t_s)
    return Track(t_s, curvilinear_m(ours, theirs), np.linalg.norm(ours[:3] - theirs[:3], axis=0))
