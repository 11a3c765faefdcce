"""The search over revolution counts and starting points."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.four_burn.estimator.cost import LocalCost
from rdvopt.planning.four_burn.estimator.newton import descend
from rdvopt.planning.four_burn.estimator.relaxed import Guess
from rdvopt.planning.four_burn.estimator.transfer import Change, Transfers, perigee_turn, phased, remainder

# The rounding of the corners as a part of the cost, and the Newton steps taken with it.
_COARSE = ((0.1, 3), (0.03, 4))
_FINE = ((0.01, 4), (0.003, 4), (0.0005, 3))
_MOST_WALKS = 12
_KEPT = 2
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

    def cheapest(self, count: int) -> "Found":
        """The cheapest along the first axis, in order."""
        order = np.argsort(self.cost_mps, axis=0, kind="stable")[:count]
        return Found(*(np.take_along_axis(field, order, axis=0) for field in self))


def _improve(
    transfers: Transfers, first: Change, scale: Array, stages: tuple[tuple[float, int], ...]
) -> Found:
    """Descend from starts of shape ``(starts, transfers)``, linearising anew at each stage."""
    shape = np.broadcast_shapes(*(np.shape(field) for field in first))
    which = np.broadcast_to(np.arange(shape[-1]), shape).ravel()
    transfers, scale = transfers.pick(which), np.broadcast_to(scale, shape).ravel()
    first = Change(*(np.broadcast_to(field, shape).ravel() for field in first))
    for rounding, steps in stages:
        cost = LocalCost(transfers, first, rounding * scale)
        x = np.array([first.tilt_rad.real, first.tilt_rad.imag, first.ecc.real, first.ecc.imag])
        x, cost_mps = descend(cost, x, 0.01 * rounding * scale, 0.3 * scale, steps)
        first = Change(cost.alpha(x), x[0] + 1j * x[1], x[2] + 1j * x[3])
    # No change of eccentricity saves a drift orbit that is too small, however much it would gain.
    under = np.maximum(np.log(transfers.floor_m / transfers.chaser.a_m) - first.alpha, 0.0)
    cost_mps = cost_mps + _UNDER_FLOOR_MPS * under
    cost_mps = np.where(np.isfinite(cost_mps), cost_mps, np.inf)
    return Found(*(field.reshape(shape) for field in (cost_mps, *first)))


def _explore(transfers: Transfers, alphas: Array, tilt_rad: Array, share: Array, scale: Array) -> Found:
    """A coarse look at the revolution counts nearest to ``alphas``, of shape ``(counts, transfers)``.

    The cost has several minima, which differ in the pair that changes the eccentricity. So the first pair starts
    with its share of that, with none and with all.
    """
    first = phased(transfers, Change(alphas, tilt_rad, 0.0 * tilt_rad), 1)
    orbit, second, _ = remainder(transfers, first)
    whole = second.ecc / perigee_turn(transfers, orbit)
    ecc = np.array([share * whole, 0.0 * whole, whole])
    found = _improve(transfers, Change(first.alpha, tilt_rad, ecc), scale, _COARSE)
    return Found(*(field.reshape(-1, field.shape[-1]) for field in found))


def _scale(transfers: Transfers, first: Change) -> Array:
    """About the cost in units of the speed, and never zero."""
    first = phased(transfers, first, 1)
    return first.size + remainder(transfers, first).change.size + 1e-10


def _refine(transfers: Transfers, found: Found) -> Found:
    scale = _scale(transfers, Change(*(field[0] for field in found.first)))
    best = _improve(transfers, found.first, scale, _FINE).cheapest(1)
    return Found(best.cost_mps[0], *phased(transfers, Change(*(field[0] for field in best.first)), 2))


def search_near(transfers: Transfers, alpha: Array, tilt_rad: Array) -> Found:
    """The cheapest first pairs at the revolution counts that ``alpha`` is nearest to."""
    scale = _scale(transfers, Change(alpha, tilt_rad, 0.0 * tilt_rad))
    found = _explore(transfers, alpha[None], tilt_rad, np.full_like(alpha, 0.5), scale)
    return _refine(transfers, found.cheapest(_KEPT))


def search(transfers: Transfers, guess: Guess) -> Found:
    """Start at the two counts around the guess, and walk outward, in growing strides, while the cost falls."""
    tilt_rad = guess.tilt_rad(transfers)
    start = Change(guess.alpha, tilt_rad, 0.0 * tilt_rad)
    scale = _scale(transfers, start)
    step = transfers.revolution_step(guess.alpha)
    turns = remainder(transfers, start).behind_rad / TURN_RAD
    around = guess.alpha - np.log1p(1.5 * step * (turns % 1.0 - np.array([[0.0], [1.0]]))) / 1.5
    found = _explore(transfers, around, tilt_rad, guess.share, scale).cheapest(_KEPT)
    stride = np.where(found.alpha[0] > around.mean(axis=0), 1.0, -1.0)
    walking = np.arange(len(scale))
    for _ in range(_MOST_WALKS):
        some, kept = transfers.pick(walking), Found(*(field[:, walking] for field in found))
        alphas = kept.alpha[:1] + stride[walking] * some.revolution_step(kept.alpha[0])
        further = _explore(some, alphas, kept.tilt_rad[0], guess.share[walking], scale[walking])
        fell = further.cost_mps.min(axis=0) < 0.9995 * kept.cost_mps[0]
        merged = Found(*(np.concatenate(pair) for pair in zip(kept, further, strict=True))).cheapest(_KEPT)
        for field, values in zip(found, merged, strict=True):
            field[:, walking] = values
        goes_on = fell | (abs(stride[walking]) > 1.0)
        stride[walking] = np.where(fell, 2.0 * stride[walking], np.sign(stride[walking]))
        walking = walking[goes_on]
        if not len(walking):
            break
    return _refine(transfers, found)
