"""Flown burns against the Earth's shadow."""

import numpy as np

from rdvopt.earth.bodies import SUN
from rdvopt.earth.epoch import DAY_S, Epoch
from rdvopt.forces.solar_pressure import SUN_RADIUS_M
from rdvopt.orbits.arrays import Array, dot
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.planning.problem import Problem
from rdvopt.propagation.trajectory import Trajectory

# A burn is looked at this often. A graze between two looks hides under a hundredth of the Sun's disc.
_LOOK_EVERY_S = 30.0


def is_in_shadow(epoch: Epoch, t_s: Array, position_m: Array) -> Array:
    """Whether any of the Sun's disc is hidden."""
    away_m = position_m - SUN(epoch, t_s)
    r_m, distance_m = np.sqrt(dot(position_m, position_m)), np.sqrt(dot(away_m, away_m))
    apart_rad = np.arccos(np.clip(dot(position_m, away_m) / (r_m * distance_m), -1.0, 1.0))
    return apart_rad < np.arcsin(EARTH_RADIUS_M / r_m) + np.arcsin(SUN_RADIUS_M / distance_m)


def burn_in_shadow(problem: Problem, flown: Trajectory) -> str | None:
    """The first burn during which any of the Sun's disc is hidden, where the limits forbid that."""
    if not (problem.limits.sunlit_burns and flown.burns):
        return None
    looks_s = [
        np.linspace(burn.start_s, burn.end_s, int(burn.duration_s / _LOOK_EVERY_S) + 2)
        for burn in flown.burns
    ]
    t_s = np.concatenate(looks_s).clip(0.0, problem.duration_s)
    hidden = is_in_shadow(problem.epoch, t_s, flown.states(t_s)[:3])
    if not hidden.any():
        return None
    number = (
        np.searchsorted(np.cumsum([len(times_s) for times_s in looks_s]), hidden.argmax(), side="right") + 1
    )
    when = f"{t_s[hidden.argmax()] / DAY_S:.4f} d"
    return f"burn {number} is in the Earth's shadow at {when} and limits.sunlit_burns is true"
