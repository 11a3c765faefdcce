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

    def moves(self, dx: Array) -> Array:
        """How far the cost's ten arguments move with ``x``, for changes of shape ``(4, trials, transfers)``."""
        moves = np.empty((10, *dx.shape[1:]), dx.dtype)
        np.multiply(self._by_x, dx[0], out=moves[:6])
        moves[:6] += self._by_y * dx[1]
        moves[4:6] -= dx[2:]
        moves[6:] = dx
        return moves

    def arguments(self, x: Array) -> Array:
        arguments = self.moves(x)
        arguments[:6] += self._base
        return arguments

    def __call__(self, arguments: Array) -> Array:
        """They are the ``_Effects`` of ``x``, and then ``x``."""
        left, (tilt_x, tilt_y, ex, ey) = _Effects(*arguments[:6]), arguments[6:]
        first = pair_cost(left.first_alpha, tilt_x, tilt_y, ex, ey, self._smooth2)
        first += self._floor_penalty(left.first_alpha, ex, ey)
        second = pair_cost(left.alpha, left.tilt_x, left.tilt_y, left.ex, left.ey, self._smooth2)
        first_mps, second_mps = self._speeds_mps
        first *= first_mps
        second *= second_mps
        return np.add(first, second, out=first)

    def _floor_penalty(self, alpha: Array, ex: Array, ey: Array) -> Array:
        """Grows with the depth of the drift orbit's perigee under the floor, in ln of the radius."""
        chaser_ex, chaser_ey = self._chaser_ecc
        ecc2, other = chaser_ex + ex, chaser_ey + ey
        ecc2 *= ecc2
        ecc2 += np.multiply(other, other, out=other)
        below = np.sqrt(ecc2, out=other)
        below += np.multiply(ecc2, 0.5, out=ecc2)
        below += self._floor_alpha
        below -= alpha
        below += np.abs(below, out=ecc2)  # twice the depth, or none
        rounded = np.add(below, 2.0 * self._smooth, out=ecc2)
        below *= below
        below /= rounded
        return np.multiply(below, 0.5 * _FLOOR_STIFFNESS, out=below)


def _parts(vector: Array) -> Array:
    return np.array([vector.real, vector.imag])
