"""A state as polar coordinates in its own plane: the form in which burns and J2's short-period terms are simplest."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits import attitude
from rdvopt.orbits.anomalies import true_from_mean, true_less_mean
from rdvopt.orbits.arrays import Array, Values, dot, square
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.rtn import rtn_axes


class Polar(NamedTuple):
    """Radius, radial speed, angular momentum, and the true angle from the x axis of ``(qa, qb)``."""

    r_m: Values
    vr_mps: Values
    h_m2_s: Values
    angle_rad: Values
    qa: Values
    qb: Values


def polar_from_state(state: Array) -> Polar:
    """The plane's x axis is laid through the craft."""
    axes = rtn_axes(state)
    r_m = dot(state[:3], axes[0])
    speeds_mps = dot(state[3:], axes[0]), dot(state[3:], axes[1])
    return Polar(r_m, speeds_mps[0], r_m * speeds_mps[1], 0.0 * r_m, *attitude.attitude_from_axes(axes))


def state_from_polar(polar: Polar) -> Array:
    radial, transverse, _ = attitude.local_axes(polar.qa, polar.qb, np.exp(1j * polar.angle_rad))
    return np.concatenate([polar.r_m * radial, polar.vr_mps * radial + polar.h_m2_s / polar.r_m * transverse])


def shape(polar: Polar, mu_m3_s2: float) -> tuple[Values, Values, Values]:
    """The semi-latus rectum, and the eccentricity times the cosine and the sine of the true anomaly."""
    p_m = polar.h_m2_s**2 / mu_m3_s2
    return p_m, p_m / polar.r_m - 1.0, polar.vr_mps * polar.h_m2_s / mu_m3_s2


def orbit_from_polar(polar: Polar, mu_m3_s2: float) -> Orbit:
    p_m, e_cos_f, e_sin_f = shape(polar, mu_m3_s2)
    ecc = (e_cos_f - 1j * e_sin_f) * np.exp(1j * polar.angle_rad)
    phase_rad = polar.angle_rad - true_less_mean(e_cos_f, e_sin_f)
    return Orbit(p_m / (1.0 - square(ecc)), ecc, phase_rad, polar.qa, polar.qb)


def polar_from_orbit(orbit: Orbit, mu_m3_s2: float) -> Polar:
    angle_rad = true_from_mean(orbit.phase_rad, orbit.ecc)
    along = np.conjugate(orbit.ecc) * np.exp(1j * angle_rad)
    p_m = orbit.a_m * (1.0 - square(orbit.ecc))
    h_m2_s = np.sqrt(mu_m3_s2 * p_m)
    return Polar(p_m / (1.0 + along.real), along.imag * h_m2_s / p_m, h_m2_s, angle_rad, orbit.qa, orbit.qb)


def apply_burn(polar: Polar, dv_rtn_mps: Array) -> Polar:
    """The exact effect of an impulse. Its normal part turns the plane about the radius."""
    forward_mps = polar.h_m2_s / polar.r_m + dv_rtn_mps[1]
    tilt_rad = np.arctan2(dv_rtn_mps[2], forward_mps) * np.exp(1j * polar.angle_rad)
    return Polar(
        polar.r_m,
        polar.vr_mps + dv_rtn_mps[0],
        polar.r_m * np.sqrt(forward_mps**2 + dv_rtn_mps[2] ** 2),
        polar.angle_rad,
        *attitude.tilt(polar.qa, polar.qb, tilt_rad),
    )
