"""The cheapest use of cells that each hold a limited Δv, by Newton's method on the smoothed dual.

A cell fires along its primer p, at a throttle of sigmoid((|p| − 1) / softness). The dual has one unknown for each row
of the demand, however many cells there are.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from rdvopt.orbits.arrays import Array
from rdvopt.planning.effort import spend

# Each m/s that is left open is priced as if the whole cost were this many times stiffer. More tells a transfer
# that is out of reach from one that is not more sharply, and slows Newton's method on those.
_STIFFNESS = 1e4
# The softness falls by the last factor at a time, from a cold or a warm start. Longer strides take more steps.
_SOFTEST, _WARM, _STRIDE = 0.1, 2e-3, 4.0
# A cell this many softnesses under the threshold is off, to the last digits that matter.
_OFF = 25.0
_MOST_STEPS = 40
_SETTLED = 1e-7


def _softplus(x: Array) -> Array:
    return np.maximum(x, 0.0) + np.log1p(np.exp(-np.minimum(abs(x), _OFF))) - np.exp(-_OFF)


class Dual(NamedTuple):
    """``effects`` is ``(rows, 3, cells)``; ``tolls`` is each cell's price of a m/s; ``scale_mps``, about the cost.

    The first rows are ``equalities``, and the rest may be exceeded.
    """

    effects: Array
    caps_mps: Array
    tolls: Array
    wanted_mps: Array
    scale_mps: float
    equalities: int

    def primer(self, multipliers: Array) -> Array:
        return (multipliers @ self.effects.reshape(len(multipliers), -1)).reshape(3, -1)

    def excess(self, multipliers: Array) -> Array:
        """How far each cell's primer is above its toll."""
        primer = self.primer(multipliers)
        return np.sqrt(np.einsum("xn,xn->n", primer, primer)) - self.tolls

    def only(self, cells: Array) -> "Dual":
        return self._replace(
            effects=self.effects.compress(cells, axis=2),
            caps_mps=self.caps_mps[cells],
            tolls=self.tolls[cells],
        )

    def shortfall_mps(self, multipliers: Array) -> Array:
        return multipliers * self.scale_mps / _STIFFNESS

    def gains_mps(self, multipliers: Array, softness: float) -> Array:
        """What each cell is worth at these multipliers."""
        return self.caps_mps * softness * _softplus(self.excess(multipliers) / softness)

    def value_mps(self, multipliers: Array, softness: float) -> float:
        """At no softness, no use of these cells costs less."""
        asked_mps = multipliers @ (self.wanted_mps - 0.5 * self.shortfall_mps(multipliers))
        return float(asked_mps - self.gains_mps(multipliers, softness).sum())

    def dv_mps(self, multipliers: Array, softness: float) -> Array:
        excess = self.excess(multipliers)
        sizes_mps = self.caps_mps * expit(excess / softness)
        return (self.primer(multipliers) * sizes_mps / (excess + self.tolls + 1e-300)).T


def _newton_step(dual: Dual, multipliers: Array, softness: float) -> tuple[Array, float]:
    """The step, and what it promises. A cut that is slack keeps a multiplier of zero."""
    spend(0.5 + 1e-5 * dual.effects.size)
    excess = dual.excess(multipliers)
    near = excess > -_OFF * softness
    if near.mean() < 0.5:
        dual, excess = dual.only(near), excess[near]
    height, throttle = np.maximum(excess + dual.tolls, softness), expit(excess / softness)
    along = np.einsum("cxn,xn->cn", dual.effects, dual.primer(multipliers) / height)
    sizes_mps = dual.caps_mps * throttle
    gradient = dual.wanted_mps - dual.shortfall_mps(multipliers) - along @ sizes_mps
    turning = (dual.effects * np.sqrt(sizes_mps / height)).reshape(len(multipliers), -1)
    hessian = (
        turning @ turning.T + (along * sizes_mps * ((1.0 - throttle) / softness - 1.0 / height)) @ along.T
    )
    hessian += np.diag(dual.shortfall_mps(np.ones(len(multipliers))))
    free = (np.arange(len(multipliers)) < dual.equalities) | (multipliers > 0.0) | (gradient > 0.0)
    step = np.zeros(len(multipliers))
    for _ in multipliers:
        step[:] = 0.0
        step[free] = np.linalg.solve(hessian[np.ix_(free, free)], gradient[free])
        blocked = (np.arange(len(multipliers)) >= dual.equalities) & (multipliers <= 0.0) & (step < 0.0)
        if not blocked.any():
            break
        free &= ~blocked
    return step, float(step @ gradient)


def _maximise(dual: Dual, multipliers: Array, softness: float) -> Array:
    value_mps = dual.value_mps(multipliers, softness)
    for _ in range(_MOST_STEPS):
        step, promised_mps = _newton_step(dual, multipliers, softness)
        if not promised_mps > _SETTLED * softness / _SOFTEST * dual.scale_mps:
            break
        # Where no cell fires the dual is flat, and the step has no bound of its own.
        part = min(1.0, max(1.0, float(np.linalg.norm(multipliers))) / float(np.linalg.norm(step)))
        while part > 1e-9:
            trial = multipliers + part * step
            trial[dual.equalities :] = np.maximum(trial[dual.equalities :], 0.0)
            if (trial_mps := dual.value_mps(trial, softness)) > value_mps:
                break
            part *= 0.3
        else:
            break
        multipliers, value_mps = trial, trial_mps
    return multipliers


def best_multipliers(dual: Dual, softness: float, near: Array | None = None) -> Array:
    """The multipliers at this softness, reached from a much softer problem, or from some that are ``near``."""
    multipliers = np.zeros(len(dual.wanted_mps))
    wanted_mps = dual.wanted_mps[: dual.equalities]
    multipliers[: dual.equalities] = wanted_mps / (np.linalg.norm(wanted_mps) + 1e-300)
    # Cells that hold far more than is needed must be nearly shut even where the primer is small.
    now = _SOFTEST / max(1.0, 0.2 * np.log(dual.caps_mps.sum() / dual.scale_mps))
    if near is not None:
        multipliers, now = near, _WARM
    while True:
        now = max(now, softness)
        multipliers = _maximise(dual, multipliers, now)
        if now == softness:
            return multipliers
        now /= _STRIDE
