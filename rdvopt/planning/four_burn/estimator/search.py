"""The search over revolution counts and starting points."""

from typing import Any, NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.four_burn.estimator.cost import LocalCost
from rdvopt.planning.four_burn.estimator.newton import descend
from rdvopt.planning.four_burn.estimator.relaxed import Guess
from rdvopt.planning.four_burn.estimator.transfer import (
    Change,
    Transfers,
    alpha_gaining,
    perigee_turn,
    phased,
    remainder,
)


class _Stage(NamedTuple):
    """The rounding of the cost's corners, as a part of the cost, and the Newton steps taken with it."""

    rounding: float
    steps: int


# Wide rounding converges from afar, and narrow rounding ends near the true corner. The coarse stages only have to
# rank the starts; the last fine one sets the accuracy.
_COARSE = (_Stage(0.1, 3), _Stage(0.03, 4))
_FINE = (_Stage(0.01, 4), _Stage(0.003, 4), _Stage(0.0005, 3))
# Differences span this part of the rounding: wider would blur a corner, and narrower would feel the round-off.
_SPACING = 0.01
# The longest Newton step, as a part of the cost. Longer ones leave the range in which the remainder is linear.
_TRUST_RADIUS = 0.3
# Strides double, so this many reach thousands of revolutions from the guess. It only bounds the time.
_MOST_STRIDES = 12
# A stride must bring the cost under this part of the best. Nearer to 1, the walk follows the coarse stages' noise.
_WORTH_A_STRIDE = 0.9995
# Starts that go on to the fine stages. The coarse ranking is sometimes wrong, and each one more costs as much again.
_KEPT = 2
# The price of a unit of ln a under the floor: enough to rank such a drift orbit behind every one that clears it.
_UNDER_FLOOR_MPS = 1e8


class Found(NamedTuple):
    """First pairs and their costs in m/s. The last axis runs over the transfers."""

    cost_mps: Array
    alpha: Array
    tilt_rad: Array
    ecc: Array

    @property
    def first(self) -> Change:
        return Change(self.alpha, self.tilt_rad, self.ecc)

    def pick(self, index: Any) -> "Found":
        return Found(*(field[index] for field in self))

    def cheapest(self, count: int) -> "Found":
        """The cheapest along the first axis, in order."""
        order = np.argsort(self.cost_mps, axis=0, kind="stable")[:count]
        return Found(*(np.take_along_axis(field, order, axis=0) for field in self))


def _improve(transfers: Transfers, first: Change, scale: Array, stages: tuple[_Stage, ...]) -> Found:
    """Descend from starts of shape ``(starts, transfers)``, linearising anew at each stage."""
    shape = np.broadcast_shapes(*(np.shape(field) for field in first))
    which = np.broadcast_to(np.arange(shape[-1]), shape).ravel()
    transfers, scale = transfers.pick(which), np.broadcast_to(scale, shape).ravel()
    first = Change(*(np.broadcast_to(field, shape).ravel() for field in first))
    for rounding, steps in stages:
        cost = LocalCost(transfers, first, rounding * scale)
        x = np.array([first.tilt_rad.real, first.tilt_rad.imag, first.ecc.real, first.ecc.imag])
        x, cost_mps = descend(cost, x, _SPACING * rounding * scale, _TRUST_RADIUS * scale, steps)
        tilt_x, tilt_y, ex, ey = x
        first = Change(cost.alpha(x), tilt_x + 1j * tilt_y, ex + 1j * ey)
    # No change of eccentricity saves a drift orbit that is too small, however much it would gain.
    under = np.maximum(transfers.floor_alpha - first.alpha, 0.0)
    cost_mps = cost_mps + _UNDER_FLOOR_MPS * under
    cost_mps = np.where(np.isfinite(cost_mps), cost_mps, np.inf)
    return Found(*(field.reshape(shape) for field in (cost_mps, *first)))


def _explore(transfers: Transfers, alphas: Array, tilt_rad: Array, share: Array, scale: Array) -> Found:
    """A coarse look at the revolution counts nearest to ``alphas``, of shape ``(counts, transfers)``.

    The cost has several minima, which differ in the pair that changes the eccentricity. So the first pair starts
    with its share of that, with none and with all.
    """
    first = phased(transfers, Change(alphas, tilt_rad, 0.0 * tilt_rad), rounds=1)
    orbit, second, _ = remainder(transfers, first)
    whole = second.ecc / perigee_turn(transfers, orbit)
    ecc = np.array([share * whole, 0.0 * whole, whole])
    found = _improve(transfers, Change(first.alpha, tilt_rad, ecc), scale, _COARSE)
    return Found(*(field.reshape(-1, field.shape[-1]) for field in found))


def _scale(transfers: Transfers, first: Change) -> Array:
    """About the cost in units of the speed, and never zero."""
    first = phased(transfers, first, rounds=1)
    return first.size + remainder(transfers, first).change.size + 1e-10


def _refine(transfers: Transfers, found: Found) -> Found:
    scale = _scale(transfers, found.first.pick(0))
    best = _improve(transfers, found.first, scale, _FINE).cheapest(1).pick(0)
    return Found(best.cost_mps, *phased(transfers, best.first, rounds=2))


def search_near(transfers: Transfers, alpha: Array, tilt_rad: Array) -> Found:
    """The cheapest first pairs at the revolution counts that ``alpha`` is nearest to."""
    scale = _scale(transfers, Change(alpha, tilt_rad, 0.0 * tilt_rad))
    found = _explore(transfers, alpha[None], tilt_rad, np.full_like(alpha, 0.5), scale)
    return _refine(transfers, found.cheapest(_KEPT))


def _walk(transfers: Transfers, found: Found, stride: Array, share: Array, scale: Array) -> Found:
    """Try counts ``stride`` revolutions from the best. It doubles while the cost falls, and then starts again at 1."""
    found, stride = Found(*(field.copy() for field in found)), stride.copy()
    walking = np.arange(len(scale))
    for _ in range(_MOST_STRIDES):
        some, kept = transfers.pick(walking), found.pick(np.s_[:, walking])
        best = kept.pick(0)
        alpha = best.alpha + stride[walking] * some.revolution_step(best.alpha)
        further = _explore(some, alpha[None], best.tilt_rad, share[walking], scale[walking])
        fell = further.cost_mps.min(axis=0) < _WORTH_A_STRIDE * best.cost_mps
        merged = Found(*(np.concatenate(pair) for pair in zip(kept, further, strict=True))).cheapest(_KEPT)
        for field, values in zip(found, merged, strict=True):
            field[:, walking] = values
        goes_on = fell | (abs(stride[walking]) > 1.0)
        stride[walking] = np.where(fell, 2.0 * stride[walking], np.sign(stride[walking]))
        walking = walking[goes_on]
        if not len(walking):
            break
    return found


def search(transfers: Transfers, guess: Guess) -> Found:
    """Start at the two revolution counts around the guess, walk on past the cheaper, and refine the best."""
    tilt_rad = guess.tilt_rad(transfers)
    start = Change(guess.alpha, tilt_rad, 0.0 * tilt_rad)
    scale = _scale(transfers, start)
    behind_turns = (remainder(transfers, start).behind_rad / TURN_RAD) % 1.0
    around = alpha_gaining(transfers, guess.alpha, np.array([behind_turns, behind_turns - 1.0]))
    found = _explore(transfers, around, tilt_rad, guess.share, scale).cheapest(_KEPT)
    outward = np.where(found.pick(0).alpha > around.mean(axis=0), 1.0, -1.0)
    return _refine(transfers, _walk(transfers, found, outward, guess.share, scale))
