"""The state to arrive at."""

import numpy as np

from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import Array, cross, dot
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.problem import HoldPoint
from rdvopt.propagation.flight import fly


def hold_state(hold: HoldPoint, target: Array, t_s: float, model: ForceModel) -> Array:
    """The hold point of a target that is in this state at ``t_s``."""
    if hold.along_track_m:
        lead_s = hold.along_track_m / float(np.linalg.norm(target[3:]))
        target = fly(model, target, t_s, t_s + lead_s, accuracy_m=1e-3, name="target").final
    offset_m = np.array([hold.radial_m, 0.0, hold.normal_m]) @ rtn_axes(target)
    spin_rad_s = cross(target[:3], target[3:]) / dot(target, target)
    return target + np.concatenate([offset_m, cross(spin_rad_s, offset_m)])
