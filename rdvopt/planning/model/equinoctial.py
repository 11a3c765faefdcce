"""Gauss's equations in equinoctial elements, on which a spiral is planned.

The *slow* elements are rows: ln(a / 1 m), the eccentricity vector, and tan(i/2) toward the node. A place in the orbit
is its true longitude, as a unit complex number. They fail at i = 180°, so such flights are planned upside down.
"""

from typing import NamedTuple, Self

import numpy as np

from rdvopt.orbits import attitude
from rdvopt.orbits.arrays import Array, Values, square
from rdvopt.orbits.mean import least_short_period_m
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.polar import Polar
from rdvopt.orbits.secular import Rates, secular_rates
from rdvopt.planning import tuning
from rdvopt.planning.model.secular import SecularModel

SLOW = 5


def cos_inclination(slow: Array) -> Values:
    return 2.0 / (1.0 + slow[3] ** 2 + slow[4] ** 2) - 1.0


def turned(slow: Array, perigee_rad: Values, node_rad: Values) -> Array:
    """With the longitudes of the perigee and of the node moved on."""
    ecc = (slow[1] + 1j * slow[2]) * np.exp(1j * perigee_rad)
    tilt = (slow[3] + 1j * slow[4]) * np.exp(1j * node_rad)
    return np.array(np.broadcast_arrays(slow[0], ecc.real, ecc.imag, tilt.real, tilt.imag))


def local_axes(slow: Array, place: Values) -> Array:
    """R, T and N as rows."""
    qa = (1.0 + slow[3] ** 2 + slow[4] ** 2) ** -0.5 + 0.0 * place
    return attitude.local_axes(qa, (slow[3] + 1j * slow[4]) * qa, place)


def from_eccentric(slow: Array, eccentric_rad: Array) -> tuple[Array, Array]:
    """At eccentric longitudes: the true longitude less those, and r / a."""
    along = (slow[1] - 1j * slow[2]) * np.exp(1j * eccentric_rad)
    eta = np.sqrt(1.0 - slow[1] ** 2 - slow[2] ** 2)
    return 2.0 * np.arctan2(along.imag, 1.0 + eta - along.real), 1.0 - along.real


def least_focusing(swept_rad: Array) -> Array:
    """For the parts of a flight that sweep these angles. A focusing of −K over θ multiplies an error by exp √(1.5 K θ).

    A short flight has less error to begin with, so it may multiply more.
    """
    growth = tuning.MOST_GROWTH + max(np.log(2e3 / swept_rad.sum()), 0.0)
    return -swept_rad * (growth / swept_rad.sum()) ** 2 / 1.5


class Equinoctial(NamedTuple):
    """The elements of one model's flights."""

    model: SecularModel
    is_upside_down: bool

    @classmethod
    def of(cls, model: SecularModel) -> Self:
        return cls(model, bool(model.start.cos_inc + model.aim.cos_inc < -1.0))

    @property
    def from_gcrf(self) -> Array:
        return self.model.equator * np.array([[1.0], [-1.0], [-1.0]]) ** self.is_upside_down

    @property
    def is_held_in_space(self) -> bool:
        return self.model.engine is not None and self.model.engine.steering == "GCRF"

    def _upright(self, qa: Values, qb: Values) -> tuple[Values, Values]:
        return (-np.conjugate(qb), np.conjugate(qa)) if self.is_upside_down else (qa, qb)

    def elements(self, orbit: Orbit) -> tuple[Array, Values]:
        """The slow ones, and the mean longitude."""
        qa, qb = self._upright(orbit.qa, orbit.qb)
        twist, tilt = qa / np.conjugate(qa), qb / np.conjugate(qa)
        ecc = orbit.ecc * twist
        slow = np.array([np.log(orbit.a_m), ecc.real, ecc.imag, tilt.real, tilt.imag])
        return slow, orbit.phase_rad + np.angle(twist)

    def orbit(self, slow: Array, mean_rad: Values) -> Orbit:
        qa = (1.0 + slow[3] ** 2 + slow[4] ** 2) ** -0.5 + 0j
        plane = self._upright(qa, (slow[3] + 1j * slow[4]) * qa)
        return Orbit(np.exp(slow[0]), slow[1] + 1j * slow[2], mean_rad + 0.0 * slow[0], *plane)

    def polar(self, slow: Array, longitude_rad: Array) -> Polar:
        orbit, mu_m3_s2 = self.orbit(slow, 0.0), self.model.body.mu_m3_s2
        along, p_m = (
            np.conjugate(orbit.ecc) * np.exp(1j * longitude_rad),
            orbit.a_m * (1.0 - square(orbit.ecc)),
        )
        h_m2_s = np.sqrt(mu_m3_s2 * p_m)
        return Polar(
            p_m / (1.0 + along.real), along.imag * h_m2_s / p_m, h_m2_s, longitude_rad, orbit.qa, orbit.qb
        )

    def lowest_m(self, slow: Array) -> Array:
        """About the least radius of each orbit. Its slope at e = 0 is rounded."""
        a_m, ecc = np.exp(slow[0]), np.sqrt(slow[1] ** 2 + slow[2] ** 2 + 1e-10)
        return a_m * (1.0 - ecc) + least_short_period_m(
            a_m * (1.0 - ecc * ecc), cos_inclination(slow), self.model.body
        )

    def drift(self, slow: Array) -> Rates:
        return secular_rates(
            np.exp(slow[0]), slow[1] ** 2 + slow[2] ** 2, cos_inclination(slow), self.model.body
        )

    def s_per_rad(self, slow: Array, place: Values) -> Array:
        """Of the true longitude."""
        back = slow[1] - 1j * slow[2]
        return (1.0 - square(back)) ** 1.5 / (1.0 + (back * place).real) ** 2 / self.drift(slow).phase_rad_s

    def decay(self, slow: Array) -> Array:
        """The rates of the slow elements under drag."""
        rates = np.zeros(slow[:SLOW].shape)
        if decay := self.model.decay:
            a_m, cos_inc = np.exp(slow[0]), cos_inclination(slow) * (-1.0) ** self.is_upside_down
            of_a, of_ecc = decay.rates(a_m, np.hypot(slow[1], slow[2]), cos_inc, self.model.body)
            rates[0], rates[1:3] = of_a / a_m, of_ecc * slow[1:3]
        return rates

    def effects(self, slow: Array, place: Array, dv_rtn_mps: Values) -> tuple[Array, ...]:
        """What a small Δv does to each slow element and to the true longitude, and its *focusing*.

        That is how much more it would add to ln a for each radian that the craft were ahead of its plan. Burns are
        listed by the clock, so where they focus, a craft that is ahead climbs and falls back. Where they do the
        opposite, any error grows exponentially, and no two integrators agree.
        """
        (radial, transverse, normal), (size, ex, ey, hx, hy) = dv_rtn_mps, slow[:SLOW]
        cos, sin, eta2 = place.real, place.imag, 1.0 - ex * ex - ey * ey
        per_mps = np.sqrt(np.exp(size) * eta2 / self.model.body.mu_m3_s2)
        near, climb = 1.0 + ex * cos + ey * sin, ex * sin - ey * cos
        radial, transverse, normal = per_mps * radial, per_mps / near * transverse, per_mps / near * normal
        slip, tilt = (hx * sin - hy * cos) * normal, 0.5 * (1.0 + hx * hx + hy * hy) * normal
        ahead = -radial if self.is_held_in_space else (near - 1.0) * radial - climb * near * transverse
        return (
            2.0 / eta2 * (climb * radial + near * near * transverse),
            sin * radial + ((near + 1.0) * cos + ex) * transverse - ey * slip,
            ((near + 1.0) * sin + ey) * transverse - cos * radial + ex * slip,
            cos * tilt,
            sin * tilt,
            slip,
            2.0 * near * near / (eta2 * eta2 * np.sqrt(eta2)) * ahead,
        )
