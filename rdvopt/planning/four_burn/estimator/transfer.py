"""Transfers, and what a choice of first pair leaves for the second."""

from typing import Any, NamedTuple

import numpy as np

from rdvopt.orbits import attitude
from rdvopt.orbits.arrays import TURN_RAD, Array, wrap
from rdvopt.orbits.body import Body
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.secular import drift, rates_of


class Transfers(NamedTuple):
    """Mean orbits at the middle of the first and of the second pair, ``drift_s`` apart, one entry a transfer.

    ``floor_m`` is the least mean perigee radius of the drift orbit.
    """

    chaser: Orbit
    target: Orbit
    drift_s: Array
    floor_m: Array
    body: Body

    def pick(self, index: Any) -> "Transfers":
        chaser, target = self.chaser.pick(index), self.target.pick(index)
        return Transfers(chaser, target, self.drift_s[index], self.floor_m[index], self.body)

    @property
    def floor_alpha(self) -> Array:
        """The ``alpha`` that puts a circular drift orbit on the floor."""
        return np.log(self.floor_m / self.chaser.a_m)

    def revolution_step(self, alpha: Array) -> Array:
        """The change of ``alpha`` that loses one revolution over the drift."""
        motion_rad_s = np.sqrt(self.body.mu_m3_s2 / (self.chaser.a_m * np.exp(alpha)) ** 3)
        return TURN_RAD / (1.5 * motion_rad_s * self.drift_s)


class Change(NamedTuple):
    """What a pair of burns does: ln of the ratio of semi-major axes, and two complex vectors in the plane."""

    alpha: Array
    tilt_rad: Array
    ecc: Array

    def pick(self, index: Any) -> "Change":
        return Change(*(field[index] for field in self))

    @property
    def size(self) -> Array:
        """About its cost, in units of the speed."""
        return np.hypot(0.5 * np.hypot(self.alpha, abs(self.ecc)), abs(self.tilt_rad))


class Remainder(NamedTuple):
    """The drift orbit at its end, what the second pair must do to it, and how far ahead the target is."""

    orbit: Orbit
    change: Change
    behind_rad: Array


def drift_orbit(chaser: Orbit, first: Change) -> Orbit:
    plane = attitude.tilt(chaser.qa, chaser.qb, first.tilt_rad)
    return Orbit(chaser.a_m * np.exp(first.alpha), chaser.ecc + first.ecc, chaser.phase_rad, *plane)


def remainder(transfers: Transfers, first: Change) -> Remainder:
    orbit = drift(drift_orbit(transfers.chaser, first), transfers.drift_s, transfers.body)
    target = transfers.target
    tilt_rad, twist = attitude.tilt_between(orbit.qa, orbit.qb, target.qa, target.qb)
    change = Change(np.log(target.a_m / orbit.a_m), tilt_rad, target.ecc * twist - orbit.ecc)
    return Remainder(orbit, change, wrap(target.phase_rad + np.angle(twist) - orbit.phase_rad))


def alpha_gaining(transfers: Transfers, alpha: Array, turns: Array) -> Array:
    """The ``alpha`` whose drift orbit runs ``turns`` more revolutions than this one's, by Kepler's third law."""
    return alpha - np.log1p(1.5 * turns * transfers.revolution_step(alpha)) / 1.5


def phased(transfers: Transfers, first: Change, rounds: int) -> Change:
    """Move ``alpha`` to the nearest value that meets the phase. Each round gains two digits."""
    for _ in range(rounds):
        turns = remainder(transfers, first).behind_rad / TURN_RAD
        first = first._replace(alpha=alpha_gaining(transfers, first.alpha, turns))
    return first


def perigee_turn(transfers: Transfers, orbit: Orbit) -> Array:
    """The unit complex number by which the drift turns this orbit's eccentricity vector."""
    return np.exp(1j * rates_of(orbit, transfers.body).perigee_rad_s * transfers.drift_s)
