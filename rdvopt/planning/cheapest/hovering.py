"""Paths that hover on the floor.

A chaser that is short of time to catch up flies along the floor faster than a circular orbit would, and burns
downward to stay there. Ever more such burns each save a little, so the search keeps their number down.
"""

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.planning.cheapest.program import Program
from rdvopt.planning.cheapest.schedules import blended, thinned_to
from rdvopt.planning.cheapest.sqp import polished
from rdvopt.planning.secular.arcs import lowest_flown_m
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import Path, Schedule, SecularModel

# A hovering path gets this many burns, or one a revolution. More save a little, for a list that nobody flies.
_MOST_BURNS = 8
# A path hovers if two of its coasts come this near to the floor, and are shorter than Hohmann's half revolution.
_NEAR_M = 5e3
_SHORT_RAD = 2.5
# Each burn may move this far in each of a row of cone programs. Wider offers let one burn act as two.
_MOVES_RAD = (0.05, 0.05, 0.03, 0.0)
# Where those programs end this much dearer than they began, the burns have further to go.
_FAR = 1.01


def rides_floor(model: SecularModel, bounds: Bounds, path: Path, within_rad: float = np.inf) -> bool:
    """Whether it has more than four burns, and two coasts shorter than ``within_rad`` that come near to the floor."""
    if len(path.t_s) <= 4 or not model.is_sound(path):
        return False
    above_m = lowest_flown_m(model, path).reshape(2, -1).min(axis=0) - bounds.floor_m
    return bool(np.count_nonzero((above_m < _NEAR_M) & (np.diff(path.schedule.phase_rad) < within_rad)) >= 2)


def hovers(model: SecularModel, bounds: Bounds, path: Path) -> bool:
    """Burns of a limited size are many in any case, and are never thinned."""
    return bool(np.isinf(bounds.max_burn_mps)) and rides_floor(model, bounds, path, _SHORT_RAD)


def settled(model: SecularModel, bounds: Bounds, schedule: Schedule) -> Path:
    """Few enough burns, moved to where they cost least. The path is left nearly closed, if all went well.

    Cone programs do best on a nearly circular coast, whose perigee is everywhere, and a polish on the rest.
    """
    revolutions = int((schedule.goal_rad - model.start.phase_rad) / TURN_RAD)
    path = thinned = model.fly(thinned_to(schedule, max(_MOST_BURNS, revolutions)))
    for move_rad in _MOVES_RAD:
        found = Program(model, bounds, path, spread_rad=np.array([0.0, -move_rad, move_rad])).with_own_burns()
        if found is None or found.solved.cost_mps > _FAR * schedule.sizes_mps.sum():
            return polished(model, bounds, thinned)
        path = model.fly(blended(path.schedule, *found, 1.0, bounds.max_burn_mps))
    return path
