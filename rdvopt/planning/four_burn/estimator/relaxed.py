"""A first guess that ignores the phase: the size and plane of the drift orbit that close the node most cheaply.

It costs a microsecond a transfer, tells which revolution counts are worth a look, and screens out the hopeless.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, wrap
from rdvopt.orbits.attitude import angles_from_attitude, attitude_from_angles, tilt_between
from rdvopt.orbits.secular import rates_of
from rdvopt.planning.four_burn.estimator.transfer import Transfers

_ROUNDS = 8
# No drift orbit is sought further than this from the chaser's, in ln a or in radians of inclination.
_REACH = 0.4


class Guess(NamedTuple):
    """``cost`` is in units of the orbital speed, and ``share`` is the first pair's part of it."""

    cost: Array
    share: Array
    alpha: Array
    inc_rad: Array
    raan_rad: Array

    def tilt_rad(self, transfers: Transfers) -> Array:
        plane = attitude_from_angles(self.inc_rad, self.raan_rad, 0.0)
        return tilt_between(transfers.chaser.qa, transfers.chaser.qb, *plane)[0]


def relaxed_guess(transfers: Transfers) -> Guess:
    """Reweighted least squares on half of ln a and the inclination, for the node closed either way round."""
    chaser, target, body = transfers.chaser, transfers.target, transfers.body
    inc_rad, raan_rad, _ = angles_from_attitude(chaser.qa, chaser.qb)
    to_inc_rad, to_raan_rad, _ = angles_from_attitude(target.qa, target.qb)
    size, lean = 0.5 * np.log(target.a_m / chaser.a_m), to_inc_rad - inc_rad
    cosine, sine = np.cos(inc_rad), np.sin(inc_rad)
    reach = np.sqrt(sine * np.sin(to_inc_rad))
    swing_rad = rates_of(chaser._replace(qa=1.0, qb=0.0), body).node_rad_s * transfers.drift_s
    # The lesser change of eccentricity, shared between the pairs, also keeps the weights finite.
    shape = (0.25 * (abs(target.ecc) - abs(chaser.ecc))) ** 2 + 1e-12
    lowest = np.maximum(0.5 * np.log(transfers.floor_m / chaser.a_m), -_REACH / 2)
    gap_rad = to_raan_rad - raan_rad
    drifted_rad = swing_rad * np.exp(-3.5 * size) * np.cos(inc_rad + 0.5 * lean)
    left_rad = wrap(gap_rad - drifted_rad)
    gap_rad = drifted_rad + np.array([left_rad, left_rad - np.copysign(TURN_RAD, left_rad)])
    x, y, share = 0.5 * size, 0.5 * lean, np.full_like(size, 0.5)
    for _ in range(_ROUNDS):
        scaled_rad = swing_rad * np.exp(-7.0 * x)
        even = 1.0 - 0.5 * y * y
        by_x = 7.0 * reach * scaled_rad * (cosine * even - sine * y)
        by_y = reach * scaled_rad * (sine * even + cosine * y)
        node = reach * gap_rad - by_x / 7.0 + by_x * (share * size - x) + by_y * (share * lean - y)
        mixed = share * (1.0 - share)
        free_x = share * size - by_x * mixed * node / (1.0 + mixed * (by_x**2 + by_y**2))
        x = np.minimum(np.maximum(free_x, lowest), _REACH / 2)
        node = node + by_x * (x - share * size)
        y = np.minimum(
            np.maximum(share * lean - by_y * mixed * node / (1.0 + mixed * by_y**2), -_REACH), _REACH
        )
        node = node + by_y * (y - share * lean)
        first = np.sqrt(x * x + y * y + (share * node) ** 2 + shape)
        second = np.sqrt((size - x) ** 2 + (lean - y) ** 2 + ((1.0 - share) * node) ** 2 + shape)
        share = first / (first + second)
    node_rad = gap_rad - swing_rad * np.exp(-7.0 * x) * np.cos(inc_rad + y)
    cost = np.hypot(
        np.sqrt(x * x + y * y + shape) + np.sqrt((size - x) ** 2 + (lean - y) ** 2 + shape), reach * node_rad
    )
    options = cost, share, 2.0 * x, inc_rad + y, raan_rad + share * node_rad
    return Guess(*(np.where(cost[1] < cost[0], option[1], option[0]) for option in options))
