"""The least change of very many unknowns that each have their own bounds, under a few rows.

Given the rows' multipliers, each unknown is found alone. So Newton's method runs on the dual, as it does for cells.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array

_MOST_STEPS, _MOST_CUTS = 40, 30
# A row gives way by this part of what its multiplier would move it if no bound held.
_SOFTNESS = 1e-6


class Boxed(NamedTuple):
    """Minimise ``gradient`` · d + Σ ``curvature`` d² / 2. ``rows`` @ d is what is lacking on the ``equalities``, and at
    least that on the rest."""

    curvature: Array
    gradient: Array
    low: Array
    high: Array
    rows: Array
    equalities: int

    def solve_whole(self, lacking: Array, is_whole: Array) -> tuple[Array, float]:
        """The same where some unknowns are whole numbers. They are rounded, or all 0 if that is cheaper."""
        rest = self._replace(low=self.low * ~is_whole, high=self.high * ~is_whole)
        plain = rest.solve(lacking)
        if (
            not ((self.high > self.low) & is_whole).any()
            or not (whole := np.round(self.solve(lacking)[0]) * is_whole).any()
        ):
            return plain
        change, cost = rest.solve(lacking - self.rows @ whole)
        cost += float(whole @ (self.gradient + 0.5 * self.curvature * whole))
        return (change + whole, cost) if cost < plain[1] else plain

    def solve(self, lacking: Array) -> tuple[Array, float]:
        """The change, and its cost with a high price on what it leaves lacking."""
        count, scale = self.equalities, np.where(self.high > self.low, self.curvature**-0.5, 0.0)
        rows, norms = self.rows * scale, np.linalg.norm(self.rows * scale, axis=1) + 1e-30
        whiten = np.diag(1.0 / norms)
        sizes, axes = np.linalg.eigh(rows[:count] @ rows[:count].T / np.outer(norms, norms)[:count, :count])
        whiten[:count, :count] = (axes / np.sqrt(np.maximum(sizes, 1e-12))).T / norms[:count]
        rows, lacking, pull = whiten @ rows, whiten @ lacking, self.gradient * scale
        low, high = (bound * self.curvature**0.5 for bound in (self.low, self.high))
        is_bounded, multipliers = np.arange(len(rows)) >= count, np.zeros(len(rows))

        def value(multipliers: Array) -> tuple[float, Array, Array]:
            change = np.clip(wish := multipliers @ rows - pull, low, high)
            asked = multipliers @ (lacking - 0.5 * _SOFTNESS * multipliers)
            return asked + change @ (0.5 * change - wish), change, wish == change

        now, change, is_inside = value(multipliers)
        for step_count in range(_MOST_STEPS):
            slope = lacking - _SOFTNESS * multipliers - rows @ change
            is_free = ~is_bounded | (multipliers > 0.0) | (slope > 0.0)
            if abs(slope[is_free]).max() < 1e-7 * abs(lacking[is_free]).max():
                break
            inner = rows[:, is_inside | (step_count == 0)]
            hessian = inner @ inner.T + _SOFTNESS * np.eye(len(rows))
            while True:
                step = np.zeros(len(rows))
                step[is_free] = np.linalg.solve(hessian[np.ix_(is_free, is_free)], slope[is_free])
                if not (is_blocked := is_bounded & (multipliers <= 0.0) & (step < 0.0)).any():
                    break
                is_free &= ~is_blocked
            for part in 0.4 ** np.arange(_MOST_CUTS):
                trial = np.maximum(multipliers + part * step, np.where(is_bounded, 0.0, -np.inf))
                if (found := value(trial))[0] > now:
                    break
            else:
                break
            multipliers, (now, change, is_inside) = trial, found
        return change / self.curvature**0.5, float(now)
