"""Whether a state can be that of a craft in orbit about the Earth."""

import numpy as np

from rdvopt.errors import InputError
from rdvopt.orbits.arrays import Array, Values, cross, dot
from rdvopt.orbits.body import EARTH_RADIUS_M, POINT_MASS_EARTH

# The edge of the Earth's Hill sphere, near enough: beyond it nothing orbits the Earth.
_FARTHEST_M = 1.5e9


def inverse_axis_and_perigee(state: Array) -> tuple[Values, Values]:
    """1/a in 1/m, which is positive on a bound orbit, and the perigee's distance from the centre in m."""
    mu_m3_s2 = POINT_MASS_EARTH.mu_m3_s2
    inverse = 2.0 / np.sqrt(dot(state, state)) - dot(state[3:], state[3:]) / mu_m3_s2
    momentum = cross(state[:3], state[3:])
    p_m = dot(momentum, momentum) / mu_m3_s2
    return inverse, p_m / (1.0 + np.sqrt(np.maximum(1.0 - p_m * inverse, 0.0)))


def perigee_problem(perigee_m: float) -> str:
    return f"the perigee altitude is {(perigee_m - EARTH_RADIUS_M) / 1e3:.1f} km, below ground"


def check_orbit(state: Array, keyed: bool = False) -> None:
    """Refuse a GCRF state that is unbound or meets the ground. ``keyed`` blames position or velocity."""
    position, velocity = ("position", "velocity") if keyed else (None, None)
    if not (abs(state) < 1e30).all():
        raise InputError("the state is not finite", position)
    radius_m, speed_mps = np.linalg.norm(state[:3]), np.linalg.norm(state[3:])
    where = f"{radius_m / 1e3:.6g} km from the Earth's centre"
    if not EARTH_RADIUS_M < radius_m < _FARTHEST_M:
        place = "below ground" if radius_m <= EARTH_RADIUS_M else "beyond any orbit of the Earth"
        raise InputError(f"the craft is {where}, {place}; check the units", position)
    inverse, perigee_m = inverse_axis_and_perigee(state)
    motion = f"at {speed_mps / 1e3:.6g} km/s, {where}"
    if inverse < 1.0 / _FARTHEST_M:
        raise InputError(f"{motion}, the craft escapes; e must lie in [0, 1). Check the units", velocity)
    if perigee_m <= EARTH_RADIUS_M:
        raise InputError(f"{motion}, {perigee_problem(perigee_m)}; check the units and the frame", velocity)
