"""Some revolutions of flight, solved at once by Picard iteration."""

from abc import ABC, abstractmethod

import numpy as np

from rdvopt.forces.model import Perturbation
from rdvopt.orbits.arrays import Array
from rdvopt.propagation.budget import Budget
from rdvopt.propagation.frame import CLOCK, ECC, INVERSE_H, QA, QB, Frame
from rdvopt.propagation.panel import Panel


class TooLongError(Exception):
    """The window does not converge, and must be shorter."""


class Window(ABC):
    """Elements at the nodes of panels laid end to end, and Gauss's equations on them."""

    #: The least part of a sweep's change that the next one is taken to make.
    least_ratio = 1.0

    def __init__(self, frame: Frame, rule: Panel, angles_rad: Array) -> None:
        self.frame = frame
        self._lay_nodes(rule, angles_rad, frame.start[:, None, None])

    def _lay_nodes(self, rule: Panel, angles_rad: Array, elements: Array) -> None:
        self.rule = rule
        #: exp(iθ) at each point, and its conjugate.
        self.direction = np.exp(1j * angles_rad)
        self.back = self.direction.conjugate()
        self.elements = np.empty((4, *angles_rad.shape), complex)
        self.elements[:] = elements
        self._rates = np.empty_like(self.elements)
        #: The RTN acceleration beyond J2 at each point, in the frame's units, held fixed while sweeping.
        self.held: Array | None = None

    @abstractmethod
    def times_s(self) -> Array:
        """At each point."""

    @abstractmethod
    def sweep_m(self, budget: Budget) -> float:
        """Make one Picard iteration, and return what it changed at the end of the flight."""

    @abstractmethod
    def steps(self, radian_time: Array) -> tuple[Array, Array]:
        """The rates of the time and of ``CLOCK``, per unit of the panel's own coordinate, from dt/dθ."""

    def settle(self) -> None:  # noqa: B027
        """Finish a run of sweeps."""

    def meet_stops(self) -> None:  # noqa: B027
        """Bring the panels that must end at given times nearer to doing so."""

    def overrun_s(self) -> float:
        """How far the window's end is from the time at which it must fall."""
        return 0.0

    def _j2_acceleration(self, inverse_r: Array, turned_qb: Array) -> tuple[Array, Array, Array]:
        """In RTN, from the pole's three components there."""
        # Half the transverse one, less i times half the radial.
        pole = self.elements[QA].conjugate() * turned_qb
        inverse_r2 = inverse_r * inverse_r
        scale = self.frame.oblateness * inverse_r2 * inverse_r2
        lever = 4.0 * scale * pole.imag
        cos_inc = 1.0 - 2.0 * (turned_qb * turned_qb.conjugate()).real
        return 3.0 * lever * pole.imag - scale, 2.0 * lever * pole.real, lever * cos_inc

    def rates(self, beyond_j2: Array | None) -> Array:
        """Gauss's equations at every point, per unit of the panel's own coordinate."""
        elements, rates = self.elements, self._rates
        inverse_h = elements[INVERSE_H].real
        transverse_speed = inverse_h + (elements[ECC] * self.back).real
        inverse_r = inverse_h * transverse_speed
        turned_qb = elements[QB] * self.back
        radial, transverse, normal = self._j2_acceleration(inverse_r, turned_qb)
        if beyond_j2 is not None:
            more_radial, more_transverse, more_normal = beyond_j2
            radial += more_radial
            transverse += more_transverse
            normal += more_normal
        inverse_speed = 1.0 / transverse_speed
        dt, rates[CLOCK].imag = self.steps(inverse_speed / inverse_r)
        transverse *= dt
        torque = inverse_h * inverse_speed * transverse
        np.negative(torque, out=rates[INVERSE_H].real)
        np.add(transverse, torque, out=rates[ECC].real)
        np.multiply(radial, -dt, out=rates[ECC].imag)
        rates[ECC] *= self.direction
        roll = (0.5 * normal * dt * inverse_speed).astype(complex)
        np.multiply(-roll, turned_qb, out=rates[QA])
        np.multiply(roll * elements[QA], self.direction, out=rates[QB])
        return rates

    def integrate(self, rates: Array, jumps: Array | None = None) -> None:
        """Make the elements those of these rates, with ``jumps`` between each panel and the next."""
        totals = (self.rule.weights @ rates.view(float)[:, :-1]).view(complex)
        rates[:, -1, 0] = self.frame.start
        rates[:, -1, 1:] = totals[:, :-1] if jumps is None else totals[:, :-1] + jumps
        np.cumsum(rates[:, -1], axis=1, out=rates[:, -1])
        np.matmul(self.rule.integral, rates.view(float), out=self.elements.view(float))

    def integrate_clock(self) -> None:
        """Integrate ``CLOCK`` alone again, since a sweep leaves it one iteration behind the other elements."""
        inverse_h = self.elements[INVERSE_H].real
        transverse_speed = inverse_h + (self.elements[ECC] * self.back).real
        _, rates = self.steps(1.0 / (inverse_h * transverse_speed * transverse_speed))
        self.elements[CLOCK].imag = self.rule.integrate(rates)

    def hold(self, forces: Perturbation, local: Array) -> None:
        """Keep what the forces at the present points, whose RTN axes are ``local``, add to J2."""
        held = np.einsum("ijp,jp->ip", local, forces.total).reshape(3, *self.direction.shape)
        held /= self.frame.acceleration_mps2
        inverse_r = self.frame.length_m / self.frame.radii_m(self.elements, self.direction)
        held -= self._j2_acceleration(inverse_r, self.elements[QB] * self.back)
        self.held = held
