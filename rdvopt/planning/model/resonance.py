"""The pull of the Earth's figure along the geostationary ring, which the secular model leaves to its offset."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from rdvopt.earth.rotation import itrf_axes
from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import TURN_RAD, Array

# Straight lines between these are good to 0.01 % of the pull.
_RING_RAD = np.linspace(0.0, TURN_RAD, 720, endpoint=False)


def drift_between_rad(
    forces: ForceModel, a_m: float, t_s: Array, flown_rad: Array, other_rad: Array
) -> Array:
    """How much further east it would have carried a craft at the ``other`` longitudes than at those ``flown``."""
    x_axis, y_axis, _ = itrf_axes(forces.epoch, np.zeros(1))
    up = x_axis * np.cos(_RING_RAD) + y_axis * np.sin(_RING_RAD)
    east = y_axis * np.cos(_RING_RAD) - x_axis * np.sin(_RING_RAD)
    pull_mps2 = forces.perturbation(0.0 * _RING_RAD, np.vstack([a_m * up, east])).harmonics
    if pull_mps2 is None:
        return 0.0 * t_s
    ring_rad_s2 = -3.0 * (pull_mps2 * east).sum(axis=0) / a_m
    flown, other = (np.interp(rad, _RING_RAD, ring_rad_s2, period=TURN_RAD) for rad in (flown_rad, other_rad))
    return cumulative_trapezoid(cumulative_trapezoid(other - flown, t_s, initial=0.0), t_s, initial=0.0)
