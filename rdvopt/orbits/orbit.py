"""Orbital elements with no singularity at any inclination or at zero eccentricity."""

from typing import Any, NamedTuple

import numpy as np

from rdvopt.orbits import attitude
from rdvopt.orbits.arrays import Array, Values, wrap


class Orbit(NamedTuple):
    """One orbit or an array of them, mean or osculating.

    The plane is the attitude ``(qa, qb)``. The complex eccentricity vector and the mean angle ``phase_rad``
    are counted from the attitude's x axis, which need not be the node. The phase keeps its whole turns.
    """

    a_m: Values
    ecc: Values
    phase_rad: Values
    qa: Values
    qb: Values

    def pick(self, index: Any) -> "Orbit":
        """Index every field alike."""
        return Orbit(*(np.asarray(field)[index] for field in self))

    @property
    def cos_inc(self) -> Values:
        return attitude.cos_inclination(self.qa, self.qb)

    @property
    def perigee_m(self) -> Values:
        """Least distance from the centre."""
        return self.a_m * (1.0 - abs(self.ecc))

    @property
    def apogee_m(self) -> Values:
        return self.a_m * (1.0 + abs(self.ecc))


def stack(orbits: list[Orbit]) -> Orbit:
    """Single orbits as one array of orbits."""
    return Orbit(*(np.array(field) for field in zip(*orbits, strict=True)))


def difference(orbit: Orbit, reference: Orbit) -> Array:
    """``orbit`` less ``reference`` on the reference's axes, as six small numbers.

    They are Δa/a, the two components of the eccentricity vector, the two of the tilt in radians, and the
    phase in [−π, π). Each times the radius is about the distance that it stands for.
    """
    tilt_rad, twist = attitude.tilt_between(reference.qa, reference.qb, orbit.qa, orbit.qb)
    ecc = orbit.ecc * twist - reference.ecc
    phase_rad = wrap(orbit.phase_rad - reference.phase_rad + np.arctan2(twist.imag, twist.real))
    size = orbit.a_m / reference.a_m - 1.0
    return np.array(np.broadcast_arrays(size, ecc.real, ecc.imag, tilt_rad.real, tilt_rad.imag, phase_rad))


def shift(reference: Orbit, change: Array) -> Orbit:
    """The orbit whose ``difference`` from the reference is ``change``."""
    return Orbit(
        reference.a_m * (1.0 + change[0]),
        reference.ecc + (change[1] + 1j * change[2]),
        reference.phase_rad + change[5],
        *attitude.tilt(reference.qa, reference.qb, change[3] + 1j * change[4]),
    )


def with_phase(orbit: Orbit, phase_rad: Values) -> Orbit:
    """The same orbit and place, on axes that are turned in its plane until the phase reads so."""
    half = np.exp(0.5j * (orbit.phase_rad - phase_rad))
    return Orbit(orbit.a_m, orbit.ecc / (half * half), phase_rad, orbit.qa * half, orbit.qb / half)


def unshift(orbit: Orbit, change: Array) -> Orbit:
    """Exact inverse of ``shift``."""
    return shift(orbit, -change)._replace(a_m=orbit.a_m / (1.0 + change[0]))
