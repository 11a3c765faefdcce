"""A flown plan as the target sees it, for figures."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.relative import curvilinear_m
from rdvopt.planning.flown.closest import closest_approach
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


class Track(NamedTuple):
    """Times, the curvilinear R, T and N about the target as rows, and the straight-line range."""

    t_s: Array
    rtn_m: Array
    range_m: Array


class DrawnTracks(NamedTuple):
    """The plan, its points at the middles of the burns, and by index from 0 the drifts after missed burns."""

    flown: Track
    burns: Track
    drifts: dict[int, Track]


def relative_tracks(problem: Problem, flown: Trajectory, missed: Iterable[int] = ()) -> DrawnTracks:
    """Each track has a point at its closest approach. Each of the ``missed`` burns costs one more flight."""
    scene, chaser = Scene(problem), FlownArcs(flown.arcs)
    burns_s = np.array([burn.t_s for burn in flown.burns])
    return DrawnTracks(
        _whole_track(scene, chaser, burns_s),
        _track(scene, chaser, burns_s),
        {burn: _whole_track(scene, missed_drift(scene, flown, burn), np.zeros(0)) for burn in missed},
    )


def _whole_track(scene: Scene, chaser: FlownArcs, corners_s: Array) -> Track:
    start_s, end_s = chaser.start_s, min(chaser.end_s, scene.target_ephemeris.end_s)
    pass_s = closest_approach(chaser, scene.target_ephemeris, scene.problem.forces.body).t_s
    fine_from_s = max(start_s, end_s - _FINE_POINTS * _STEP_S)
    coarse_step_s = max(_STEP_S, (fine_from_s - start_s) / _COARSE_POINTS)
    steps_s = np.arange(start_s, fine_from_s, coarse_step_s), np.arange(fine_from_s, end_s, _STEP_S)
    t_s = np.concatenate(
        [*steps_s, [end_s, pass_s], pass_s - _AROUND_PASS_S, pass_s + _AROUND_PASS_S, corners_s]
    )
    return _track(scene, chaser, np.unique(np.clip(t_s, start_s, end_s)))


def _track(scene: Scene, chaser: FlownArcs, t_s: Array) -> Track:
    ours, theirs = chaser.states(t_s), scene.target_ephemeris.states(t_s)
    return Track(t_s, curvilinear_m(ours, theirs), np.linalg.norm(ours[:3] - theirs[:3], axis=0))
