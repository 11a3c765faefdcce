"""A goal in words, made ready for the model."""

from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.orbits.mean import least_short_period_m
from rdvopt.orbits.secular import advance, drift
from rdvopt.orbits.words import Asked, with_least
from rdvopt.planning import tuning
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.goals import OrbitGoal
from rdvopt.planning.model.secular import SecularModel

# Seeds for an orbit that ends in the air aim this far past its apogee. A chaser whose eccentricity is under that part
# of the aim's may put the apogee anywhere.
_PAST_APOGEE_RAD, _ROUNDER = 0.3, 0.3


def with_goal(scene: Scene, model: SecularModel, asked: Asked) -> SecularModel:
    """Aiming at the orbit that has these words, and is nearest to where a coast ends.

    Left to itself, a free perigee would sink as far as saves anything. So it clears the floor wherever the words allow.
    """
    at, coasted = scene.bearings, model.coast(model.start, model.duration_s)[0]
    if not coasted.perigee_m > scene.floor_m:  # a coast that sinks is no guide
        coasted = drift(model.start, model.duration_s, model.body)
    if not with_least("apogee_altitude", scene.floor_m, asked, at):
        floor = f"limits.min_altitude, {scene.problem.limits.min_altitude_m / 1e3:g} km"
        raise NoPlanError(f"no plan exists: the goal's whole orbit is under {floor}")
    clear_m = scene.floor_m + tuning.HARMONICS_M - least_short_period_m(scene.floor_m, 1.0, model.body)
    least_m = np.clip(model.start.perigee_m - tuning.HARMONICS_M, scene.floor_m, clear_m)
    lasting = with_least(
        "perigee_altitude", least_m if model.lowest_m(model.start) > scene.floor_m else clear_m, asked, at
    )
    goal = OrbitGoal.near(coasted, model.duration_s, lasting or asked, at, scene.problem.settings.tolerance_m)
    if not (lasting or goal.has_phase):
        on_rad = np.angle(-goal.orbit.ecc) + _PAST_APOGEE_RAD - goal.orbit.phase_rad
        is_round = abs(coasted.ecc) < _ROUNDER * abs(goal.orbit.ecc) and "argp" not in asked
        goal = replace(goal, orbit=advance(goal.orbit, 0.0, -on_rad * is_round, on_rad * (not is_round)))
    return replace(model, goal=goal)
