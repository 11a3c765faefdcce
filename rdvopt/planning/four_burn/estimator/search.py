"""The search over revolution counts and starting points."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, square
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
    """Newton steps on the cost, with its corners rounded by a part ``rounding`` of it.

    Differences span a part ``spacing`` of the rounding: wider would blur a corner, and narrower feel the round-off.
    """

    rounding: float
    steps: int
    spacing: float
    precision: type[np.floating]


# Wide rounding converges from afar, and narrow rounding ends near the true corner. The coarse stages only have to
# rank the starts, and single precision is twice as quick; the last fine one sets the accuracy.
_COARSE = (_Stage(0.1, 3, 0.03, np.float32), _Stage(0.03, 4, 0.07, np.float32))
_FINE = (
    _Stage(0.01, 4, 0.01, np.float64),
    _Stage(0.003, 4, 0.01, np.float64),
    _Stage(0.0005, 3, 0.01, np.float64),
)
# Starts that a stage leaves within this many times its rounding have met, and only the cheaper goes on. More would be
# quicker, but take two minima for one.
_MET = 1.0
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


def _descend(transfers: Transfers, first: Change, scale: Array, stage: _Stage) -> Found:
    """From one start for each transfer, about which the remainder is linearised."""
    smooth = stage.rounding * scale
    cost = LocalCost(transfers, first, smooth, stage.precision)
    x = np.array([first.tilt_rad.real, first.tilt_rad.imag, first.ecc.real, first.ecc.imag], stage.precision)
    x, cost_mps = descend(cost, x, stage.spacing * smooth, _TRUST_RADIUS * scale, stage.steps)
    tilt_x, tilt_y, ex, ey = x = x.astype(float)
    first = Change(cost.alpha(x), tilt_x + 1j * tilt_y, ex + 1j * ey)
    # No change of eccentricity saves a drift orbit that is too small, however much it would gain.
    cost_mps = cost_mps + _UNDER_FLOOR_MPS * np.maximum(transfers.floor_alpha - first.alpha, 0.0)
    return Found(np.where(np.isfinite(cost_mps), cost_mps, np.inf), *first)


def _distinct(found: Found, within: Array, step: Array) -> Array:
    """Which starts have not met a cheaper one, at the same revolution count."""
    distinct = np.ones(found.alpha.shape, bool)
    for one, other in combinations(range(len(distinct)), 2):
        apart = Found(*(field[one] - field[other] for field in found))
        met = (square(apart.tilt_rad) + square(apart.ecc) < within**2) & (abs(apart.alpha) < 0.5 * step)
        distinct[one] &= ~(met & (apart.cost_mps > 0.0))
        distinct[other] &= ~(met & (apart.cost_mps <= 0.0))
    return distinct


def _improve(transfers: Transfers, found: Found, scale: Array, stages: tuple[_Stage, ...]) -> Found:
    """Descend from starts of shape ``(starts, transfers)``. One that is dropped, here or before, costs infinity."""
    found = Found(*(field.copy() for field in found))
    step = transfers.revolution_step(found.alpha[0])
    for stage in stages:
        going = np.nonzero(found.cost_mps < np.inf)
        which = going[1]
        further = _descend(transfers.pick(which), found.first.pick(going), scale[which], stage)
        for field, values in zip(found, further, strict=True):
            field[going] = values
        found.cost_mps[~_distinct(found, _MET * stage.rounding * scale, step)] = np.inf
    return found


def _explore(transfers: Transfers, alphas: Array, tilt_rad: Array, share: Array, scale: Array) -> Found:
    """A coarse look at the revolution counts nearest to ``alphas``, of shape ``(counts, transfers)``.

    The cost has several minima, which differ in the pair that changes the eccentricity. So the first pair starts
    with its share of that, with none and with all.
    """
    first = phased(transfers, Change(alphas, tilt_rad, 0.0 * tilt_rad), rounds=1)
    orbit, second, _ = remainder(transfers, first)
    whole = second.ecc / perigee_turn(transfers, orbit)
    ecc = np.array([share * whole, 0.0 * whole, whole])
    starts = np.broadcast_arrays(0.0, first.alpha, tilt_rad, ecc)
    return _improve(transfers, Found(*(field.reshape(-1, len(scale)) for field in starts)), scale, _COARSE)


def _scale(transfers: Transfers, first: Change) -> Array:
    """About the cost in units of the speed, and never zero."""
    first = phased(transfers, first, rounds=1)
    return first.size + remainder(transfers, first).change.size + 1e-10


def _refine(transfers: Transfers, found: Found) -> Found:
    scale = _scale(transfers, found.first.pick(0))
    best = _improve(transfers, found, scale, _FINE).cheapest(1).pick(0)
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
