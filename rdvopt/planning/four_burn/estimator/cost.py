"""The cost of both pairs near one choice of the first, with its corners rounded.

A pair costs V √(max(|α|, |kt|)²/4 + N² + kr²), where kt and kr are the parts of the change of eccentricity along
and across the line of the tilt. The optimum often sits on a corner: |α| = |kt|, an empty pair, or no tilt, which
frees the line. ``smooth`` rounds all three, and is shrunk as the search goes on.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array, wrap
from rdvopt.planning.four_burn.estimator.transfer import Change, Transfers, perigee_turn, remainder

# The step of the finite differences. Larger ones feel the curvature, and smaller ones the round-off in the phase.
_STEP = 1e-6
# Four trials: as it is, then with alpha and each part of the tilt moved by a step.
_ALPHA_NUDGES = _STEP * np.array([0.0, 1.0, 0.0, 0.0])[:, None]
_TILT_NUDGES = _STEP * np.array([0.0, 0.0, 1.0, 1j])[:, None]
# The price of sinking under the floor. It must outweigh the Δv that sinking saves; more makes a sharper corner.
_FLOOR_STIFFNESS = 4.0


def pair_cost(alpha: Array, tilt_x: Array, tilt_y: Array, ex: Array, ey: Array, smooth2: Array) -> Array:
    """In units of the pair's speed. ``smooth2`` is the square of the rounding.

    Half of a matrix's time is spent here, so the sums are made in place.
    """
    tilt2 = tilt_x * tilt_x
    tilt2 += tilt_y * tilt_y
    tilt2 += smooth2
    across2 = ex * tilt_y
    across2 -= ey * tilt_x
    across2 *= across2
    across2 /= tilt2
    along2 = ex * ex
    along2 += ey * ey
    along2 -= across2
    both = alpha * alpha
    apart = both - along2
    apart *= apart
    both += along2
    apart += smooth2 * (both + smooth2)
    total = np.sqrt(apart, out=apart)
    total += both  # twice the larger of α² and kt²
    total *= 0.125
    total += tilt2
    total += across2
    return np.sqrt(total, out=total)


def pair_speeds(transfers: Transfers, alpha: Array) -> tuple[Array, Array]:
    """Each pair's speed in m/s: the geometric mean of the circular speeds before and after it."""
    drift_m, mu_m3_s2 = transfers.chaser.a_m * np.exp(alpha), transfers.body.mu_m3_s2
    ends = transfers.chaser, transfers.target
    first, second = (np.sqrt(mu_m3_s2 / np.sqrt(drift_m * end.a_m)) for end in ends)
    return first, second


class _Effects(NamedTuple):
    """What the first pair's tilt decides once the phase is met: its own ``alpha``, and all of the second pair."""

    first_alpha: Array
    alpha: Array
    tilt_x: Array
    tilt_y: Array
    ex: Array
    ey: Array


def _linearised(transfers: Transfers, first: Change) -> Array:
    """Three ``_Effects``: those of no tilt and no change of eccentricity, and their slopes by each part of the tilt.

    The second pair's vectors are turned back by the drift of the perigee, which leaves its cost as it is. The first
    pair's change of eccentricity then simply subtracts from the second's.
    """
    nudged = Change(first.alpha + _ALPHA_NUDGES, first.tilt_rad + _TILT_NUDGES, first.ecc)
    orbit, second, behind_rad = remainder(transfers, nudged)
    back = perigee_turn(transfers, orbit.pick(0)).conjugate()
    tilt_rad, ecc = second.tilt_rad * back, second.ecc * back + first.ecc
    values = np.array([nudged.alpha, second.alpha, tilt_rad.real, tilt_rad.imag, ecc.real, ecc.imag])
    by_alpha, by_x, by_y = (values[:, at] - values[:, 0] for at in (1, 2, 3))
    phase_by_alpha, phase_by_x, phase_by_y = wrap(behind_rad[1:] - behind_rad[0])
    by_phase = by_alpha / phase_by_alpha
    by_x, by_y = (by_x - by_phase * phase_by_x) / _STEP, (by_y - by_phase * phase_by_y) / _STEP
    base = values[:, 0] - by_phase * behind_rad[0] - (by_x * first.tilt_rad.real + by_y * first.tilt_rad.imag)
    return np.array([base, by_x, by_y])


class LocalCost:
    """The Δv in m/s as a function of the first pair's tilt and change of eccentricity, with the phase met.

    The remainder is linearised about ``first``. An argument ``x`` has those four numbers along its first axis, and
    the type ``precision``.
    """

    def __init__(
        self, transfers: Transfers, first: Change, smooth: Array, precision: type[np.floating]
    ) -> None:
        linear = _linearised(transfers, first)
        self._alpha = [_Effects(*part).first_alpha for part in linear]
        self._base, self._by_x, self._by_y = linear.astype(precision)[:, :, None]
        self._speeds_mps = np.array(pair_speeds(transfers, first.alpha), precision)
        self._smooth, self._smooth2 = np.array([smooth, smooth * smooth], precision)
        self._chaser_ecc = _parts(transfers.chaser.ecc).astype(precision)
        self._floor_alpha = transfers.floor_alpha.astype(precision)

    def alpha(self, x: Array) -> Array:
        (base, by_x, by_y), (tilt_x, tilt_y, _, _) = self._alpha, x
        return base + by_x * tilt_x + by_y * tilt_y

    def __call__(self, x: Array) -> Array:
        """``x`` has the shape ``(4, trials, transfers)``."""
        tilt_x, tilt_y, ex, ey = x
        effects = self._by_x * tilt_x
        effects += self._by_y * tilt_y
        effects += self._base
        left = _Effects(*effects)
        first = pair_cost(left.first_alpha, tilt_x, tilt_y, ex, ey, self._smooth2)
        first += self._floor_penalty(left.first_alpha, ex, ey)
        second = pair_cost(left.alpha, left.tilt_x, left.tilt_y, left.ex - ex, left.ey - ey, self._smooth2)
        first_mps, second_mps = self._speeds_mps
        return first_mps * first + second_mps * second

    def _floor_penalty(self, alpha: Array, ex: Array, ey: Array) -> Array:
        """Grows with the depth of the drift orbit's perigee under the floor, in ln of the radius."""
        chaser_ex, chaser_ey = self._chaser_ecc
        ecc2 = (chaser_ex + ex) ** 2 + (chaser_ey + ey) ** 2
        below = np.sqrt(ecc2) + 0.5 * ecc2 + self._floor_alpha - alpha
        below += abs(below)  # twice the depth, or none
        return (0.5 * _FLOOR_STIFFNESS) * below * below / (below + 2.0 * self._smooth)


def _parts(vector: Array) -> Array:
    return np.array([vector.real, vector.imag])
