"""The cost of both pairs near one choice of the first, with its corners rounded.

A pair costs V √(max(|α|, |kt|)²/4 + N² + kr²), where kt and kr are the parts of the change of eccentricity along
and across the line of the tilt. The optimum often sits on a corner: |α| = |kt|, an empty pair, or no tilt, which
frees the line. ``smooth`` rounds all three, and is shrunk as the search goes on.
"""

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.four_burn.estimator.transfer import Change, Transfers, perigee_turn, remainder

_STEP = 1e-6
_NUDGES = _STEP * np.array([[0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 1j]])[..., None]
_FLOOR_STIFFNESS = 4.0


def pair_cost(alpha: Array, tilt_x: Array, tilt_y: Array, ex: Array, ey: Array, smooth2: Array) -> Array:
    """In units of the pair's speed. ``smooth2`` is the square of the rounding."""
    tilt2 = tilt_x * tilt_x + tilt_y * tilt_y
    across2 = (ex * tilt_y - ey * tilt_x) ** 2 / (tilt2 + smooth2)
    along2 = ex * ex + ey * ey - across2
    alpha2 = alpha * alpha
    both = alpha2 + along2
    larger2 = both + np.sqrt((alpha2 - along2) ** 2 + smooth2 * (both + smooth2))
    return np.sqrt(0.125 * larger2 + tilt2 + across2 + smooth2)


def pair_speeds(transfers: Transfers, alpha: Array) -> tuple[Array, Array]:
    """Each pair's speed in m/s: the geometric mean of the circular speeds before and after it."""
    drift_m, mu_m3_s2 = transfers.chaser.a_m * np.exp(alpha), transfers.body.mu_m3_s2
    first, second = (np.sqrt(mu_m3_s2 / np.sqrt(drift_m * end.a_m)) for end in transfers[:2])
    return first, second


class LocalCost:
    """The cost in m/s as a function of the first pair's tilt and change of eccentricity, with the phase met.

    The remainder is linearised about ``first``. An argument ``x`` has those four numbers along its first axis.
    """

    def __init__(self, transfers: Transfers, first: Change, smooth: Array) -> None:
        nudged = Change(first.alpha + _NUDGES[0].real, first.tilt_rad + _NUDGES[1], first.ecc)
        orbit, second, behind_rad = remainder(transfers, nudged)
        values = np.array(
            [nudged.alpha, second.alpha, *_parts(second.tilt_rad), *_parts(second.ecc), behind_rad]
        )
        slopes = values[:, 1:] - values[:, :1]
        slopes[-1] = (slopes[-1] + np.pi) % (2.0 * np.pi) - np.pi
        by_phase = slopes[:-1, 0] / slopes[-1, 0]
        self._by_x, self._by_y = ((slopes[:-1, at] - by_phase * slopes[-1, at]) / _STEP for at in (1, 2))
        self._turn = _parts(turn := perigee_turn(transfers, orbit.pick(0)))
        self._base = values[:-1, 0] - by_phase * behind_rad[0]
        self._base -= self._by_x * first.tilt_rad.real + self._by_y * first.tilt_rad.imag
        self._base[4:] += _parts(turn * first.ecc)
        self._speeds_mps = pair_speeds(transfers, first.alpha)
        self._smooth, self._smooth2 = smooth, smooth * smooth
        self._ecc = _parts(transfers.chaser.ecc)
        self._floor = np.log(transfers.floor_m / transfers.chaser.a_m)

    def alpha(self, x: Array) -> Array:
        return self._base[0] + self._by_x[0] * x[0] + self._by_y[0] * x[1]

    def __call__(self, x: Array) -> Array:
        """``x`` has the shape ``(4, trials, transfers)``."""
        alpha, alpha2, tilt_x, tilt_y, ex, ey = (
            base + by_x * x[0] + by_y * x[1]
            for base, by_x, by_y in zip(self._base, self._by_x, self._by_y, strict=True)
        )
        cosine, sine = self._turn
        ex -= cosine * x[2] - sine * x[3]
        ey -= sine * x[2] + cosine * x[3]
        ecc = np.sqrt((self._ecc[0] + x[2]) ** 2 + (self._ecc[1] + x[3]) ** 2)
        below = np.maximum(self._floor - alpha + ecc * (1.0 + 0.5 * ecc), 0.0)
        first = pair_cost(alpha, x[0], x[1], x[2], x[3], self._smooth2)
        first += _FLOOR_STIFFNESS * below * below / (below + self._smooth)
        second = pair_cost(alpha2, tilt_x, tilt_y, ex, ey, self._smooth2)
        return self._speeds_mps[0] * first + self._speeds_mps[1] * second


def _parts(vector: Array) -> Array:
    return np.array([vector.real, vector.imag])
