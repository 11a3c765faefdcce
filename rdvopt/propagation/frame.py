"""The elements in which a window is solved, and their axes and units.

The elements are equinoctial ones on Hansen's ideal frame: axes that start along the orbit and only ever turn
about the radius. θ is the craft's angle on those axes. No inclination is singular, and
θ̇ = h/r² whatever the forces. In units where μ and the starting radius are 1, four complex rows hold them:

    INVERSE_H, CLOCK  1/h + i·t where the nodes stand at given angles, 1/h + i·θ where at given times
    ECC               the eccentricity vector over h
    QA, QB            the frame's attitude, on axes whose z is the pole of J2
"""

import math

import numpy as np

from rdvopt.orbits import attitude
from rdvopt.orbits.anomalies import mean_from_true, true_from_mean
from rdvopt.orbits.arrays import Array, Values, rotate_state, square
from rdvopt.orbits.body import Body
from rdvopt.orbits.polar import polar_from_state

INVERSE_H = CLOCK = 0
ECC, QA, QB = 1, 2, 3


class Frame:
    """A window's origin in time, its units, its axes and its starting elements."""

    def __init__(self, t_s: float, state: Array, axes: Array, body: Body) -> None:
        polar = polar_from_state(rotate_state(axes, state))
        self.t_s, self.axes = t_s, axes
        self.length_m = float(polar.r_m)
        self.speed_mps = math.sqrt(body.mu_m3_s2 / self.length_m)
        self.time_s = self.length_m / self.speed_mps
        self.acceleration_mps2 = self.speed_mps / self.time_s
        self.oblateness = 1.5 * body.j2 * (body.radius_m / self.length_m) ** 2
        h = float(polar.h_m2_s) / (self.length_m * self.speed_mps)
        self.start = np.array([1.0 / h, h - 1.0 / h - 1j * polar.vr_mps / self.speed_mps, polar.qa, polar.qb])
        self.ecc = self.start[ECC] * h
        self.perigee_m = self.length_m * h * h / (1.0 + abs(self.ecc))
        #: Of the osculating orbit; NaN where that is not bound.
        self.motion_rad_s = math.nan
        if abs(self.ecc) < 1.0:
            self.motion_rad_s = ((1.0 - square(self.ecc)) / (h * h)) ** 1.5 / self.time_s

    def kepler_angle_rad(self, span_s: Values) -> Values:
        """θ after this time on the osculating orbit."""
        return true_from_mean(mean_from_true(0.0, self.ecc) + self.motion_rad_s * span_s, self.ecc)

    def kepler_span_s(self, angle_rad: Array) -> Array:
        """Inverse of ``kepler_angle_rad``."""
        return (mean_from_true(angle_rad, self.ecc) - mean_from_true(0.0, self.ecc)) / self.motion_rad_s

    def times_s(self, elements: Array) -> Values:
        return self.t_s + self.time_s * elements[CLOCK].imag

    def radii_m(self, elements: Array, direction: Array) -> Array:
        inverse_h = elements[INVERSE_H].real
        return self.length_m / (inverse_h * (inverse_h + (elements[ECC] * direction.conjugate()).real))

    def positions_m(self, elements: Array, direction: Array) -> Array:
        """On the frame's own axes, of elements ``(4, n)`` at the angles exp(iθ)."""
        radial, _, _ = attitude.local_axes(elements[QA], elements[QB], direction)
        return self.radii_m(elements, direction) * radial

    def states(self, elements: Array, direction: Array) -> tuple[Array, Array]:
        """GCRF states ``(6, n)`` and RTN axes ``(3, 3, n)`` of elements ``(4, n)`` at the angles exp(iθ)."""
        along = elements[ECC] * direction.conjugate()
        transverse_speed = elements[INVERSE_H].real + along.real
        local = self.axes.T @ attitude.local_axes(elements[QA], elements[QB], direction)
        radial, transverse, _ = local
        position_m = self.length_m / (elements[INVERSE_H].real * transverse_speed) * radial
        velocity_mps = self.speed_mps * transverse_speed * transverse - self.speed_mps * along.imag * radial
        return np.concatenate([position_m, velocity_mps]), local

    def state(self, elements: Array, angle_rad: float) -> Array:
        """One state, with the attitude brought back to unit length."""
        elements = elements.copy()
        elements[QA:] /= np.linalg.norm(elements[QA:])
        return self.states(elements[:, None], np.exp([1j * angle_rad]))[0][:, 0]
