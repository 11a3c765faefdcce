"""The cheapest way to make a given change of orbit with thrust that is the same in every revolution.

It is the smoothed dual again, for many steps of a flight at once. Each has seven multipliers: five costates, and two
that may not be negative, of the least focusing and the most duty. The engine may also be *overdriven*, at a steep
price. So every change has a cost, and one that is out of reach tells how much more thrust it needs.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.model.equinoctial import SLOW

MULTIPLIERS, FOCUS, DUTY = 7, 5, 6
_MOST_STEPS, _MOST_CUTS = 40, 12


class Revolutions(NamedTuple):
    """``effects`` is ``(..., steps, 6, 3, points)``, and ``shares`` the part of the time that each point may fire.

    Costs are in units of what the engine gives in the step. To overdrive it by x costs ``stiffness`` x² / 2.
    """

    effects: Array
    shares: Array
    tolls: Array
    duty: Array
    softness: float
    stiffness: float

    def primer(self, multipliers: Array) -> Array:
        *steps, rows, _, points = self.effects.shape
        return (multipliers[:, None, :DUTY] @ self.effects.reshape(*steps, rows, -1)).reshape(
            *steps, 3, points
        )

    def _parts(self, multipliers: Array) -> tuple[Array, ...]:
        """max(|p| − toll, 0) is rounded by two hyperbolas, whose long tails let Newton's method see from afar."""
        primer, toll = self.primer(multipliers), (self.tolls + multipliers[:, DUTY])[:, None]
        length = np.sqrt(np.einsum("...xn,...xn->...n", primer, primer) + 1e-12)
        over, under = length - toll, length + toll
        first, second = (np.sqrt(each * each + 4.0 * self.softness**2) for each in (over, under))
        profit = (self.shares * (0.5 * (first + second) - toll)).sum(axis=-1) + self.duty * multipliers[
            :, DUTY
        ]
        return profit, primer, length, over / first, under / second, first, second

    def hamiltonian(self, multipliers: Array) -> Array:
        profit = self._parts(multipliers)[0]
        return profit + 0.5 * profit**2 / self.stiffness

    def thrust(self, multipliers: Array) -> tuple[Array, Array]:
        """The throttle at each point, and the overdrive of each step, as a factor."""
        profit, _, _, over, under, *_ = self._parts(multipliers)
        return 0.5 * (over + under), 1.0 + profit / self.stiffness

    def slopes(self, multipliers: Array, curved: bool = False) -> tuple[Array, ...]:
        """The Hamiltonian and its gradient in the multipliers, and if ``curved`` its Hessian."""
        profit, primer, length, over, under, first, second = self._parts(multipliers)
        along = np.einsum("...cxn,...xn->...cn", self.effects, primer / length[..., None, :])
        used, drive = 0.5 * self.shares * (over + under), 1.0 + profit / self.stiffness
        idle = self.duty + (self.shares * (0.5 * (under - over) - 1.0)).sum(axis=-1)
        slope = np.concatenate([(along @ used[..., None])[..., 0], idle[..., None]], axis=-1)
        value = profit + 0.5 * profit**2 / self.stiffness, drive[..., None] * slope
        if not curved:
            return value
        first, second = (2.0 * self.softness**2 * self.shares / each**3 for each in (first, second))
        turning = (self.effects * np.sqrt(used / length)[:, None, None]).reshape(len(along), DUTY, -1)
        hessian = np.empty((len(along), MULTIPLIERS, MULTIPLIERS))
        hessian[:, :DUTY, :DUTY] = (
            turning @ turning.mT + along * (first + second - used / length)[:, None] @ along.mT
        )
        hessian[:, DUTY, :DUTY] = hessian[:, :DUTY, DUTY] = (along @ (second - first)[..., None])[..., 0]
        hessian[:, DUTY, DUTY] = (first + second).sum(axis=-1)
        return *value, drive[:, None, None] * hessian + slope[:, None] * slope[..., None] / self.stiffness

    def pick(self, steps: Array) -> "Revolutions":
        return self._replace(
            effects=self.effects[steps],
            shares=self.shares[steps],
            tolls=self.tolls[steps],
            duty=self.duty[steps],
        )


def compliance(hessian: Array, is_free: Array) -> Array:
    """The inverse over the multipliers that are free, and zero for the others."""
    both = is_free[:, None] & is_free[..., None]
    least = 1e-12 * np.trace(hessian, axis1=1, axis2=2)[:, None] + ~is_free
    return both * np.linalg.inv(both * hessian + least[..., None] * np.eye(MULTIPLIERS))


def free_of(multipliers: Array) -> Array:
    return (np.arange(MULTIPLIERS) < SLOW) | (multipliers > 0.0)


def cheapest(whole: Revolutions, wanted: Array, multipliers: Array, within: float) -> tuple[Array, Array]:
    """The cost of each step, to ``within`` so much, and its multipliers. Those given are where Newton starts."""
    multipliers, costs, left = multipliers.copy(), np.empty(len(wanted)), np.arange(len(wanted))
    for _ in range(_MOST_STEPS):
        some, now = whole.pick(left), multipliers[left]
        value, slope, hessian = some.slopes(now, curved=True)
        costs[left], lacking = (now * wanted[left]).sum(axis=1) - value, wanted[left] - slope
        is_free = free_of(now) | (lacking > 0.0)
        step = (compliance(hessian, is_free) @ lacking[..., None])[..., 0]
        while (is_blocked := ~free_of(now) & (step < 0.0)).any():
            step = (compliance(hessian, is_free := is_free & ~is_blocked) @ lacking[..., None])[..., 0]
        promised = (step * lacking).sum(axis=1)
        # Where nothing fires the dual is flat, and the step has no bound of its own.
        reach, size = (abs(some.primer(each)).max(axis=(1, 2)) for each in (step, now))
        part = np.minimum((0.5 + size) / (reach + 1e-300), 1.0)
        to_zero = np.where(step < 0.0, now / np.maximum(-step, 1e-300), np.inf)[:, SLOW:].min(axis=1)
        part, is_moving = np.minimum(part, (1.0 + 1e-9) * to_zero), promised > within
        is_open = is_moving.copy()
        for _ in range(_MOST_CUTS):
            if not is_open.any():
                break
            trial = now + part[:, None] * step
            trial[:, SLOW:] = np.maximum(trial[:, SLOW:], 0.0)
            gain = (trial * wanted[left]).sum(axis=1) - some.hamiltonian(trial) - costs[left]
            is_good = is_open & (gain > 0.2 * part * promised - 1e-3 * within)
            multipliers[left[is_good]] = trial[is_good]
            is_open, part = is_open & ~is_good, 0.35 * part
        if not len(left := left[is_moving & ~is_open]):
            break
    return costs, multipliers
