"""Mean elements: osculating ones less the short-period terms of J2.

The terms are Brouwer's, to first order and closed in the eccentricity, applied to polar coordinates. There they
stay regular on circular, equatorial and critically inclined orbits. The mean semi-major axis is taken from the
energy, which J2 conserves, so it is the same all around the orbit. The frame's z axis must be the body's pole.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits import attitude
from rdvopt.orbits.anomalies import true_less_mean
from rdvopt.orbits.arrays import Array, Values, dot, square
from rdvopt.orbits.body import Body
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.polar import (
    Polar,
    apply_burn,
    orbit_from_polar,
    polar_from_orbit,
    polar_from_state,
    shape,
    state_from_polar,
)

# Each round of a fixed-point inversion gains a factor near 1/J2.
_ROUNDS = 4


class _ShortPeriod(NamedTuple):
    r_m: Values
    vr_mps: Values
    h_m2_s: Values
    angle_rad: Values
    tilt_rad: Values


def _short_period(mean: Polar, body: Body) -> _ShortPeriod:
    """Osculating less mean polar coordinates."""
    p_m, kappa, sigma = shape(mean, body.mu_m3_s2)
    eta = np.sqrt(1.0 - kappa**2 - sigma**2)
    centre_rad = true_less_mean(kappa, sigma)
    direction = np.exp(1j * mean.angle_rad)
    latitude = 1j * attitude.pole_in_plane(mean.qa, mean.qb).conjugate() * direction  # sin i · exp(iu)
    double = latitude * latitude
    zonal = 2.0 - 3.0 * square(latitude)
    small = -0.25 * body.j2 * (body.radius_m / p_m) ** 2
    swing = (1.0 + kappa) ** 2
    radius = zonal * (1.0 + kappa / (1.0 + eta) + 2.0 * eta / (1.0 + kappa)) - double.real
    climb = 2.0 * swing * double.imag - zonal * sigma * (eta + swing / (1.0 + eta))
    momentum = -(3.0 + 4.0 * kappa) * double.real - 2.0 * sigma * double.imag
    angle = (
        2.0 * sigma * double.real
        - (0.5 + 2.0 * kappa) * double.imag
        - zonal * (3.0 * centre_rad + sigma * (2.0 + (2.0 + kappa) / (1.0 + eta)))
    )
    tilt = 6j * (centre_rad + sigma) * latitude.conjugate() - (3.0 + 4.0 * kappa - 2j * sigma) * latitude
    return _ShortPeriod(
        small * p_m * radius,
        small * mean.h_m2_s / p_m * climb,
        small * mean.h_m2_s * momentum,
        small * angle,
        small * attitude.cos_inclination(mean.qa, mean.qb) * tilt * direction,
    )


def _add(polar: Polar, terms: _ShortPeriod, sign: float) -> Polar:
    return Polar(
        polar.r_m + sign * terms.r_m,
        polar.vr_mps + sign * terms.vr_mps,
        polar.h_m2_s + sign * terms.h_m2_s,
        polar.angle_rad + sign * terms.angle_rad,
        *attitude.tilt(polar.qa, polar.qb, sign * terms.tilt_rad),
    )


def _axis_from_energy(state: Array, mean: Orbit, body: Body) -> Values:
    """The semi-major axis at which the averaged energy equals the state's."""
    r_m = np.sqrt(dot(state, state))
    oblate_m2 = body.j2 * body.radius_m**2
    inverse = 2.0 / r_m - dot(state[3:], state[3:]) / body.mu_m3_s2
    inverse = inverse + oblate_m2 / r_m**3 * (1.0 - 3.0 * (state[2] / r_m) ** 2)
    averaged_m2 = 0.5 * oblate_m2 * (3.0 * mean.cos_inc**2 - 1.0) / (1.0 - square(mean.ecc)) ** 1.5
    a_m = mean.a_m
    for _ in range(_ROUNDS):
        a_m = 1.0 / (inverse - averaged_m2 / a_m**3)
    return a_m


def mean_from_state(state: Array, body: Body) -> Orbit:
    """The mean orbit of an osculating state."""
    polar = osculating = polar_from_state(state)
    for _ in range(_ROUNDS):
        polar = _add(osculating, _short_period(polar, body), -1.0)
    mean = orbit_from_polar(polar, body.mu_m3_s2)
    return mean._replace(a_m=_axis_from_energy(state, mean, body))


def state_from_mean(mean: Orbit, body: Body) -> Array:
    """Inverse of ``mean_from_state``."""
    trial = mean
    for _ in range(_ROUNDS):
        polar = polar_from_orbit(trial, body.mu_m3_s2)
        state = state_from_polar(_add(polar, _short_period(polar, body), 1.0))
        trial = trial._replace(a_m=trial.a_m + mean.a_m - _axis_from_energy(state, trial, body))
    return state


def mean_after_burn(mean: Orbit, dv_rtn_mps: Array, body: Body) -> Orbit:
    """The mean orbit after an impulse on the osculating state. No impulse changes nothing, exactly."""
    polar = polar_from_orbit(mean, body.mu_m3_s2)
    osculating = apply_burn(_add(polar, _short_period(polar, body), 1.0), dv_rtn_mps)
    after = _add(osculating, _short_period(apply_burn(polar, dv_rtn_mps), body), -1.0)
    return orbit_from_polar(after, body.mu_m3_s2)


def least_short_period_m(a_m: Values, cos_inc: Values, body: Body) -> Values:
    """The least that J2 adds to the radius of a near-circular mean orbit; negative where it lowers it."""
    return -0.25 * body.j2 * body.radius_m**2 / a_m * (8.0 * cos_inc**2 - 2.0)


def osculating_radius_m(mean: Polar, body: Body) -> Values:
    return mean.r_m + _short_period(mean, body).r_m
