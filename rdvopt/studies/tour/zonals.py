"""What a gravity field does over weeks beyond the first order of J2, which is all that the estimates know.

It comes to some m/s a leg: much, where a tour has chosen the cheapest legs among thousands of objects.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.forces.field import GravityField
from rdvopt.orbits.arrays import Array, Values
from rdvopt.orbits.attitude import pole_in_plane
from rdvopt.orbits.body import Body
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.secular import advance, rates_of


class Zonals(NamedTuple):
    """J3 and J4 are given as multiples of J2. With the defaults, nothing is corrected."""

    radius_m: float = 0.0
    j2: float = 0.0
    j3_part: float = 0.0
    j4_part: float = 0.0

    def centred(self, orbits: Orbit) -> Orbit:
        """With the eccentricity counted from the frozen one, about which the perigee really turns."""
        frozen = -0.5 * self.j3_part * self.radius_m / orbits.a_m * pole_in_plane(orbits.qa, orbits.qb)
        return orbits._replace(ecc=orbits.ecc - frozen)

    def node_excess(self, orbits: Orbit) -> Array:
        """The part by which J2² and J4 speed the drift of a circular orbit's RAAN (Brouwer, 1959)."""
        cos2 = orbits.cos_inc**2
        terms = 0.625 * self.j4_part * (3.0 - 7.0 * cos2) - 0.25 * self.j2 * (4.0 - 19.0 * cos2)
        return np.asarray(terms * (self.radius_m / orbits.a_m) ** 2)

    def led(self, orbits: Orbit, span_s: Values, body: Body) -> Orbit:
        """With the RAAN moved beforehand by what the first order will leave out over that time."""
        return advance(
            orbits, self.node_excess(orbits) * rates_of(orbits, body).node_rad_s * span_s, 0.0, 0.0
        )


def zonals_of(gravity: Body | GravityField) -> Zonals:
    if isinstance(gravity, Body):
        return Zonals(gravity.radius_m, gravity.j2)
    if not (j2 := gravity.body.j2):
        return Zonals()
    normalised = np.append(gravity.cosine[:, 0], [0.0, 0.0])
    j3, j4 = (-float(np.sqrt(2 * degree + 1) * normalised[degree]) for degree in (3, 4))
    return Zonals(gravity.radius_m, j2, j3 / j2, j4 / j2)
