"""Paths that hover on the floor.

A chaser that is short of time to catch up flies along the floor faster than a circular orbit would, and burns
downward to stay there. Ever more such burns each save a little, so the search keeps their number down.
"""

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.floor import lowest_radii_m
from rdvopt.planning.model.secular import Path, Schedule, SecularModel
from rdvopt.planning.solve.about_impulses import AboutImpulses
from rdvopt.planning.solve.program import TrustRegion, scheduled, solve
from rdvopt.planning.solve.slots import allowed_slots
from rdvopt.planning.solve.sqp import refined

# A path hovers if two of its coasts come this near to the floor, and are shorter than Hohmann's half revolution.
_NEAR_M, _SHORT_RAD = 5e3, 2.5
# Its list is shortened first to so many burns over the number allowed, and they may move this far each time.
_SPARE_BURNS, _GATHERING_RAD = (4, 2), 0.1


def rides_floor(
    model: SecularModel, constraints: Constraints, path: Path, within_rad: float = np.inf
) -> bool:
    """Whether it has more than four burns, and two coasts shorter than ``within_rad`` that come near to the floor."""
    if len(path.t_s) <= 4 or not model.is_sound(path):
        return False
    above_m = lowest_radii_m(model, path) - constraints.floor.radius_m
    return bool(np.count_nonzero((above_m < _NEAR_M) & (np.diff(path.schedule.phase_rad) < within_rad)) >= 2)


def hovers(model: SecularModel, constraints: Constraints, path: Path) -> bool:
    """Burns of a limited size are many in any case, and are never thinned."""
    is_plain = not (constraints.allowance.is_capped or constraints.obstacle)
    return is_plain and rides_floor(model, constraints, path, _SHORT_RAD)


def joined_to(schedule: Schedule, count: int) -> Schedule:
    """Join neighbours until ``count`` are left, first those that are moved least for their size."""
    while len(sizes_mps := schedule.sizes_mps) > count:
        at = (np.diff(schedule.phase_rad) ** 2 / (1.0 / sizes_mps[:-1] + 1.0 / sizes_mps[1:])).argmin()
        schedule = schedule.merged(np.insert(np.arange(len(sizes_mps) - 1), at, at))
    return schedule


def _gathered(model: SecularModel, constraints: Constraints, schedule: Schedule, count: int) -> Schedule:
    """Joined in stages. Between them a program shares out the Δv again, which shows the burns that matter."""
    for spare in _SPARE_BURNS:
        if len(schedule.phase_rad) > count + spare:
            lin = AboutImpulses(model, constraints, model.fly(joined_to(schedule, count + spare)))
            if solution := solve(lin, allowed_slots(lin), trust=TrustRegion(_GATHERING_RAD)):
                schedule = scheduled(lin, solution)
    return joined_to(schedule, count)


def settled(model: SecularModel, constraints: Constraints, schedule: Schedule) -> Path:
    """Few enough burns, or one a revolution, moved to where they cost least. The path is left nearly closed.

    Cone programs do best on a nearly circular coast, whose perigee is everywhere, and the refiner on the rest.
    """
    count = max(tuning.FEW_BURNS, int((schedule.goal_rad - model.start.phase_rad) / TURN_RAD))
    path = thinned = model.fly(_gathered(model, constraints, schedule, count))
    for move_rad in tuning.HOVERING_TRUST_RAD:
        lin = AboutImpulses(model, constraints, path)
        solution = solve(lin, allowed_slots(lin), trust=TrustRegion(move_rad))
        if solution is None or solution.cost_mps > tuning.FAR_DEARER * schedule.sizes_mps.sum():
            return refined(model, constraints, thinned)
        path = model.fly(scheduled(lin, solution))
    return path
