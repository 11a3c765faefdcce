"""A first guess that ignores the phase: the size and plane of the drift orbit that close the gap in RAAN most cheaply.

It costs a microsecond a transfer, tells which revolution counts are worth a look, and screens out the hopeless.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, wrap
from rdvopt.orbits.attitude import angles_from_attitude, attitude_from_angles, tilt_between
from rdvopt.orbits.secular import rates_of
from rdvopt.planning.four_burn.estimator.transfer import Transfers

# Rounds of reweighting. Fewer are quicker, but leave the guess more revolutions from the optimum.
_ROUNDS = 8
# No drift orbit is sought further than this from the chaser's, in ln a or in radians of inclination. That is
# well past the method's range of Δv; further out, the series for the cosine of the inclination fails.
_MOST_CHANGE = 0.4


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


def relaxed_guess(transfers: Transfers, precision: type[np.floating] = np.float64) -> Guess:
    """Reweighted least squares on half of ln a and the inclination, for the RAAN closed either way round.

    ``x`` and ``y`` are the first pair's changes of those two, and ``to_x`` and ``to_y`` those of both pairs together.
    ``node`` is the plane change that is left to close the RAAN, which the pairs share as they share the cost.
    """
    chaser, target, body = transfers.chaser, transfers.target, transfers.body
    inc_rad, raan_rad, _ = angles_from_attitude(chaser.qa, chaser.qb)
    to_inc_rad, to_raan_rad, _ = angles_from_attitude(target.qa, target.qb)
    to_x, to_y = 0.5 * np.log(target.a_m / chaser.a_m), to_inc_rad - inc_rad
    cosine, sine = np.cos(inc_rad), np.sin(inc_rad)
    mean_sine = np.sqrt(sine * np.sin(to_inc_rad))
    # The drift of the RAAN is this times the cosine of the inclination, and falls as a to the power 3.5.
    full_drift_rad = rates_of(chaser._replace(qa=1.0, qb=0.0), body).node_rad_s * transfers.drift_s
    # The lesser change of eccentricity, shared between the pairs, also keeps the weights finite.
    ecc_cost2 = (0.25 * (abs(target.ecc) - abs(chaser.ecc))) ** 2 + 1e-12
    lowest_x = np.maximum(0.5 * transfers.floor_alpha, -_MOST_CHANGE / 2)
    gap_rad = to_raan_rad - raan_rad
    drifted_rad = full_drift_rad * np.exp(-3.5 * to_x) * np.cos(inc_rad + 0.5 * to_y)
    left_rad = wrap(gap_rad - drifted_rad)
    gap_rad = drifted_rad + np.array([left_rad, left_rad - np.copysign(TURN_RAD, left_rad)])
    to_x, to_y, cosine, sine, mean_sine, full_drift_rad, ecc_cost2, lowest_x, gap_rad, inc_rad = (
        part.astype(precision)
        for part in (
            to_x,
            to_y,
            cosine,
            sine,
            mean_sine,
            full_drift_rad,
            ecc_cost2,
            lowest_x,
            gap_rad,
            inc_rad,
        )
    )
    x, y, share = 0.5 * to_x, 0.5 * to_y, np.full_like(to_x, 0.5)
    for _ in range(_ROUNDS):
        scaled_rad = full_drift_rad * np.exp(-7.0 * x)
        cos_y = 1.0 - 0.5 * y * y
        by_x = 7.0 * mean_sine * scaled_rad * (cosine * cos_y - sine * y)
        by_y = mean_sine * scaled_rad * (sine * cos_y + cosine * y)
        node = mean_sine * gap_rad - by_x / 7.0 + by_x * (share * to_x - x) + by_y * (share * to_y - y)
        mixed = share * (1.0 - share)
        free_x = share * to_x - by_x * mixed * node / (1.0 + mixed * (by_x**2 + by_y**2))
        x = np.minimum(np.maximum(free_x, lowest_x), _MOST_CHANGE / 2)
        node = node + by_x * (x - share * to_x)
        y = np.minimum(
            np.maximum(share * to_y - by_y * mixed * node / (1.0 + mixed * by_y**2), -_MOST_CHANGE),
            _MOST_CHANGE,
        )
        node = node + by_y * (y - share * to_y)
        first = np.sqrt(x * x + y * y + (share * node) ** 2 + ecc_cost2)
        second = np.sqrt((to_x - x) ** 2 + (to_y - y) ** 2 + ((1.0 - share) * node) ** 2 + ecc_cost2)
        share = first / (first + second)
    node_rad = gap_rad - full_drift_rad * np.exp(-7.0 * x) * np.cos(inc_rad + y)
    cost = np.hypot(
        np.sqrt(x * x + y * y + ecc_cost2) + np.sqrt((to_x - x) ** 2 + (to_y - y) ** 2 + ecc_cost2),
        mean_sine * node_rad,
    )
    options = cost, share, 2.0 * x, inc_rad + y, raan_rad + share * node_rad
    short_way, long_way = cost
    return Guess(*(np.where(long_way < short_way, long, short) for short, long in options))
