"""Some revolutions of flight, solved at once by Picard iteration.

The elements are equinoctial ones on Hansen's ideal frame: axes that start along the orbit and only ever turn
about the radius. The independent variable θ is the craft's angle on those axes. No inclination is singular, and
θ̇ = h/r² whatever the forces. In units where μ and the starting radius are 1, four complex rows hold them:

    INVERSE_H, TIME   1/h + i·t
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
from rdvopt.propagation.panel import Panel

INVERSE_H = TIME = 0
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

    def kepler_angle_rad(self, span_s: float) -> float:
        """θ after this time on the osculating orbit."""
        return float(true_from_mean(mean_from_true(0.0, self.ecc) + self.motion_rad_s * span_s, self.ecc))

    def kepler_span_s(self, angle_rad: Array) -> Array:
        """Inverse of ``kepler_angle_rad``."""
        return (mean_from_true(angle_rad, self.ecc) - mean_from_true(0.0, self.ecc)) / self.motion_rad_s

    def times_s(self, elements: Array) -> Values:
        return self.t_s + self.time_s * elements[TIME].imag

    def radii_m(self, elements: Array, direction: Array) -> Array:
        inverse_h = elements[INVERSE_H].real
        return self.length_m / (inverse_h * (inverse_h + (elements[ECC] * direction.conjugate()).real))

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


class Window:
    """Elements at the nodes of panels laid end to end, and the sweep that improves them."""

    def __init__(self, frame: Frame, rule: Panel, widths_rad: Array) -> None:
        self.frame, self.rule = frame, rule
        self.widths_rad = widths_rad
        self.starts_rad = np.cumsum(widths_rad) - widths_rad
        self._half_widths = np.repeat(0.5 * widths_rad[None], rule.count + 1, axis=0)
        self.direction = np.exp(1j * (self.starts_rad + self._half_widths * (rule.points[:, None] + 1.0)))
        self._back = self.direction.conjugate()
        self.elements = np.empty((4, *self.direction.shape), complex)
        self.elements[:] = frame.start[:, None, None]
        self._rates = np.empty_like(self.elements)
        #: The RTN acceleration beyond J2 at each point, in the frame's units, held fixed while sweeping.
        self.held: Array | None = None

    def j2_acceleration(self, inverse_r: Array, turned_qb: Array) -> tuple[Array, Array, Array]:
        """In RTN, from the pole's three components there."""
        # Half the transverse one, less i times half the radial.
        pole = self.elements[QA].conjugate() * turned_qb
        inverse_r2 = inverse_r * inverse_r
        scale = self.frame.oblateness * inverse_r2 * inverse_r2
        lever = 4.0 * scale * pole.imag
        cos_inc = 1.0 - 2.0 * (turned_qb * turned_qb.conjugate()).real
        return 3.0 * lever * pole.imag - scale, 2.0 * lever * pole.real, lever * cos_inc

    def rates(self) -> Array:
        """Gauss's equations at every point, per unit of the panel's own coordinate."""
        elements, rates = self.elements, self._rates
        inverse_h = elements[INVERSE_H].real
        transverse_speed = inverse_h + (elements[ECC] * self._back).real
        inverse_r = inverse_h * transverse_speed
        turned_qb = elements[QB] * self._back
        radial, transverse, normal = self.j2_acceleration(inverse_r, turned_qb)
        if self.held is not None:
            held_radial, held_transverse, held_normal = self.held
            radial += held_radial
            transverse += held_transverse
            normal += held_normal
        inverse_speed = 1.0 / transverse_speed
        dt = self._half_widths * inverse_speed / inverse_r
        transverse *= dt
        torque = inverse_h * inverse_speed * transverse
        np.negative(torque, out=rates[INVERSE_H].real)
        rates[TIME].imag = dt
        np.add(transverse, torque, out=rates[ECC].real)
        np.multiply(radial, -dt, out=rates[ECC].imag)
        rates[ECC] *= self.direction
        roll = (0.5 * normal * dt * inverse_speed).astype(complex)
        np.multiply(-roll, turned_qb, out=rates[QA])
        np.multiply(roll * elements[QA], self.direction, out=rates[QB])
        return rates

    def sweep(self) -> None:
        """One Picard iteration."""
        rates = self.rates()
        #: The rates at the window's end, per radian.
        self.end_rates = rates[:, -1, -1] / self._half_widths[-1, -1]
        totals = (self.rule.weights @ rates.view(float)[:, :-1]).view(complex)
        rates[:, -1, 0] = self.frame.start
        rates[:, -1, 1:] = totals[:, :-1]
        np.cumsum(rates[:, -1], axis=1, out=rates[:, -1])
        np.matmul(self.rule.integral, rates.view(float), out=self.elements.view(float))

    def retime(self) -> None:
        """Integrate the time alone again, since a sweep leaves it one iteration behind the elements."""
        inverse_h = self.elements[INVERSE_H].real
        transverse_speed = inverse_h + (self.elements[ECC] * self._back).real
        self.elements[TIME].imag = self.rule.integrate(
            self._half_widths / (inverse_h * transverse_speed * transverse_speed)
        )

    def hold(self, perturbation_mps2: Array, local: Array) -> None:
        """Keep what a GCRF perturbation at the present points adds to J2."""
        shape = self.direction.shape
        held = (
            np.einsum("ijp,jp->ip", local, perturbation_mps2).reshape(3, *shape)
            / self.frame.acceleration_mps2
        )
        inverse_r = self.frame.length_m / self.frame.radii_m(self.elements, self.direction)
        held -= self.j2_acceleration(inverse_r, self.elements[QB] * self._back)
        self.held = held

    def angle_to_rad(self, t_s: float, column: int = -1) -> float:
        """How far a panel's end must move to fall at this time."""
        end, frame = self.elements[:, -1, column], self.frame
        radius = frame.radii_m(end, self.direction[-1, column]) / frame.length_m
        return (t_s - frame.times_s(end)) / (frame.time_s * radius**2 * end[INVERSE_H].real)

    def move_end(self, column: int, angle_rad: float) -> None:
        """Move one panel's end, and the next one's start with it."""
        both = slice(column, column + 2)
        self.widths_rad[column] += angle_rad
        self.widths_rad[column + 1 : column + 2] -= angle_rad
        self.starts_rad[column + 1 : column + 2] += angle_rad
        self._half_widths[:, both] = halves_rad = 0.5 * self.widths_rad[both]
        self.direction[:, both] = np.exp(
            1j * (self.starts_rad[both] + halves_rad * (self.rule.points[:, None] + 1.0))
        )
        self._back[:, both] = self.direction[:, both].conjugate()

    def finish(self, angle_rad: float) -> Array:
        """The state a very small angle past the window's end."""
        elements = self.elements[:, -1, -1] + angle_rad * self.end_rates
        return self.frame.state(elements, self.starts_rad[-1] + self.widths_rad[-1] + angle_rad)
