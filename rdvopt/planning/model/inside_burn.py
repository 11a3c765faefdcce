"""The chaser inside a finite burn, where it is on neither the coast before nor the coast after."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array

# Enough for a burn of a whole revolution, to a ten-thousandth of what it moves the chaser.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class Thrust(NamedTuple):
    """For each track, the burn that leads to it. An impulse has no length, nor has the burn before the first track.

    ``is_inertial`` burns hold their direction in space, and others in RTN.
    """

    ignition_s: Array
    cutoff_s: Array
    rate_rad_s: float
    is_inertial: bool
    #: Factors on the offsets in R, T and N.
    squeeze: Array | float = 1.0

    def offsets_s(self, track: Array, t_s: Array) -> Array:
        """``(points, 3, 3)``: the chaser's place less the track's, for each m/s of the RTN vector at mid-burn.

        It undoes the thrust that is still to come, by the Clohessy-Wiltshire equations, so it is zero from cut-off.
        """
        offsets_s = np.zeros((len(track), 3, 3))
        (inside,) = np.nonzero((t_s < self.cutoff_s[track]) & (self.ignition_s < self.cutoff_s)[track])
        if not len(inside):
            return offsets_s
        ignition_s, cutoff_s = self.ignition_s[track[inside], None], self.cutoff_s[track[inside], None]
        now_s = t_s[inside, None]
        nodes_s = now_s + 0.5 * (cutoff_s - now_s) * (1.0 + _NODES)
        shares = 0.5 * _WEIGHTS * (cutoff_s - now_s) / (cutoff_s - ignition_s)
        turned_rad = self.is_inertial * self.rate_rad_s * (nodes_s - 0.5 * (ignition_s + cutoff_s))
        moved = place_per_velocity(self.rate_rad_s * (now_s - nodes_s)) / self.rate_rad_s
        offsets_s[inside] = -np.einsum("pn,xypn,yzpn->pxz", shares, moved, _seen_later(turned_rad))
        return offsets_s * np.reshape(self.squeeze, (-1, 1))


def place_per_velocity(angle_rad: Array) -> Array:
    """The block of the Clohessy-Wiltshire transition matrix, times the mean motion."""
    sin, versine, zero = np.sin(angle_rad), 1.0 - np.cos(angle_rad), 0.0 * angle_rad
    return np.array(
        [[sin, 2.0 * versine, zero], [-2.0 * versine, 4.0 * sin - 3.0 * angle_rad, zero], [zero, zero, sin]]
    )


def _seen_later(angle_rad: Array) -> Array:
    """A direction that is fixed in space, on RTN axes that have turned by this angle."""
    cos, sin, zero = np.cos(angle_rad), np.sin(angle_rad), 0.0 * angle_rad
    return np.array([[cos, sin, zero], [-sin, cos, zero], [zero, zero, zero + 1.0]])
