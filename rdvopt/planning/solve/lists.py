"""Hundreds of short lists of burns at once, each stepping to the bottom of its valley on one linearisation.

Every list keeps the limits on size, spacing and time at each step. What it leaves of the demand has a price. The arrays
run over lists (p), burns (j), axes (x) and the demand's rows (c).
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.effort import spend
from rdvopt.planning.model.arcs import Arcs
from rdvopt.planning.solve.about_arcs import AboutArcs, Demand

# Effects are tabled at steps that leave them good to 2e-4, or on a long flight at this many times.
_TABLE_RAD, _MOST_TIMES = 0.035, 40_000
# The shortfall's price over the cost starts low, so that a list can slide into a narrow valley, and grows each step.
_FIRST_STIFFNESS, _STIFFENING, _MOST_STIFFNESS = 30.0, 2.5, 3e3
# The curvature that is added for a burn's place and direction, and that of its size beside theirs.
_DAMPING, _SIZE_DAMPING = 0.05, 0.25
# This part of a step shows which limits a burn is pushed against. Times that differ by under the second are the same.
_PROBE, _SAME_S = 1e-4, 1e-6


class Lists(NamedTuple):
    """In time order. A place that holds no burn has no size, and comes last."""

    t_s: Array
    size_mps: Array
    direction: Array
    multipliers: Array
    stiffness: Array
    merit_mps: Array

    @property
    def is_on(self) -> Array:
        """Without the burns that have shrunk to nothing."""
        return self.size_mps > 1e-4 * self.size_mps.sum(axis=-1, keepdims=True)

    def pick(self, index: Array | int) -> "Lists":
        return Lists(*(field[index] for field in self))


def _unit(vectors: Array) -> Array:
    return vectors / np.sqrt(np.einsum("pjx,pjx->pj", vectors, vectors) + 1e-300)[..., None]


def _times(matrices: Array, vectors: Array) -> Array:
    """Each list's matrices, over the last axis, times its vector."""
    return np.einsum("p...c,pc->p...", matrices, vectors)


def _gram(columns: Array, weights: Array) -> Array:
    shape = len(columns), -1, columns.shape[-1]
    return (columns * weights[..., None, None]).reshape(shape).mT @ columns.reshape(shape)


def _isotonic(values: Array, weights: Array) -> Array:
    """The nearest rows that never fall: the greatest, over first members, of the least mean of a run."""
    runs = np.tri(values.shape[1]).T[..., None]
    sums, totals = (np.cumsum(runs * each.T, axis=1) for each in (values * weights, weights))
    least = np.minimum.accumulate((sums / (totals + 1e-300))[:, ::-1], axis=1)[:, ::-1]
    return np.where(runs, least, -np.inf).max(axis=0).T


class ListSolver:
    """``scale_mps`` is about the cost."""

    def __init__(self, lin: AboutArcs, demand: Demand, scale_mps: float) -> None:
        self.lin, self.allowance, self.rate_rad_s = lin, lin.allowance, lin.timeline.rate_rad_s
        self.scale_mps, self._wanted_mps, engine = scale_mps, demand.wanted_mps, lin.engine
        self._s_per_mps = float(engine.duration_s(scale_mps)) / scale_mps if engine else 1e-30
        self.most_mps = float(lin.allowance.largest_mps(self._s_per_mps))
        self._is_equality = np.arange(len(demand.rows)) < demand.equalities
        # A burn that moves keeps its direction in RTN, whatever axes hold it.
        self._turn_rad_s = self.rate_rad_s * bool(engine and engine.steering != "RTN")
        count = min(int(lin.model.duration_s * self.rate_rad_s / _TABLE_RAD) + 1, _MOST_TIMES)
        self._step_s = lin.model.duration_s / count
        t_s = self._step_s * (np.arange(count + 2) - 0.5)
        effects = lin.effect(lin.timeline.phase_at(t_s)).mT @ demand.rows.T
        self._effects = np.ascontiguousarray(effects * demand.shares(np.column_stack([t_s, t_s])).T[:, None])
        self._sums = np.cumsum(self._effects, axis=0) - self._effects

    def primer(self, t_s: Array, multipliers: Array) -> Array:
        """Its magnitude."""
        effects = self._effects.take((t_s / self._step_s + 1.0).astype(int), axis=0, mode="clip")
        return np.linalg.norm(_times(effects, multipliers), axis=2)

    def _over_arcs(self, t_s: Array, size_mps: Array) -> tuple[Array, Array, Array]:
        """The effect of each m/s over each arc, its slope in time, and its mean at the two ends."""
        half = np.maximum(0.5 * self._s_per_mps * size_mps / self._step_s, 0.5)
        ends = np.clip(t_s / self._step_s + 1.0 + np.array([-half, half]), 0.0, len(self._sums) - 1e-6)
        cell = ends.astype(int)
        effects, sums = (table.take(cell, axis=0, mode="clip") for table in (self._effects, self._sums))
        sums += effects * (ends - cell)[..., None, None]
        mean = (sums[1] - sums[0]) * (0.5 / half)[..., None, None]
        apart_s = self._step_s * np.maximum(cell[1] - cell[0], 1)
        return mean, (effects[1] - effects[0]) / apart_s[..., None, None], 0.5 * (effects[0] + effects[1])

    def _sized(self, size_mps: Array, is_on: Array, windows_s: Array) -> Array:
        most_mps = np.minimum((windows_s[..., 1] - windows_s[..., 0]) / self._s_per_mps, self.most_mps)
        return is_on * np.maximum(np.minimum(size_mps, most_mps), self.allowance.least_mps)

    def _timed(self, t_s: Array, size_mps: Array, windows_s: Array) -> tuple[Array, Array, Array]:
        """The nearest times that keep the windows and the spacing; which burns then move as one; and which lists fit.

        Less the time that the burns and gaps before it take up, no burn may come before the last.
        """
        is_on, half_s = size_mps > 0.0, 0.5 * self._s_per_mps * size_mps
        taken_s = np.cumsum(2.0 * half_s + self.allowance.spacing_s, axis=1) - half_s
        opens_s = np.maximum.accumulate(
            np.where(is_on, windows_s[..., 0] + half_s - taken_s, -np.inf), axis=1
        )
        closes_s = np.where(is_on, windows_s[..., 1] - half_s - taken_s, np.inf)
        closes_s = np.minimum.accumulate(closes_s[:, ::-1], axis=1)[:, ::-1]
        spare_s = np.where(is_on, t_s - taken_s, self.lin.model.duration_s)
        crowded = (spare_s[:, 1:] < spare_s[:, :-1]).any(axis=1)
        spare_s[crowded] = _isotonic(spare_s[crowded], size_mps[crowded] + 1e-9 * self.scale_mps)
        is_free = (opens_s + _SAME_S < spare_s) & (spare_s < closes_s - _SAME_S) & is_on
        together = (abs(spare_s[:, None] - spare_s[..., None]) < _SAME_S) & is_free[:, None]
        fits = (opens_s - closes_s).max(axis=1) < _SAME_S
        return np.clip(spare_s, opens_s, closes_s) + taken_s, together, fits

    def _multipliers(self, gram: Array, lacking_mps: Array, stiffness: Array, is_held: Array) -> Array:
        softness = self.scale_mps * np.where(is_held, 1.0 / stiffness[:, None], 1e9)
        gram = gram + softness[..., None] * np.eye(len(self._is_equality))
        multipliers = np.linalg.solve(gram, lacking_mps[..., None])[..., 0]
        return np.where(self._is_equality, multipliers, np.maximum(multipliers, 0.0))

    def started(self, t_s: Array, weights: Array) -> Lists:
        """Burns at about these times, by least squares with these weights. One of no weight is left out."""
        order = np.argsort(np.where(weights > 0.0, t_s, np.inf), axis=1)
        t_s, weights = (np.take_along_axis(each, order, axis=1) for each in (t_s, weights))
        weights = weights * self.scale_mps / (weights.sum(axis=1, keepdims=True) + 1e-300)
        windows_s, stiffness = self.allowance.window_of(t_s), np.full(len(t_s), _FIRST_STIFFNESS)
        size_mps = self._sized(weights, weights > 0.0, windows_s)
        mean = self._over_arcs(t_s := self._timed(t_s, size_mps, windows_s)[0], size_mps)[0]
        multipliers = self._multipliers(
            _gram(mean, weights), self._wanted_mps[None], stiffness, self._is_equality
        )
        primer = _times(mean, multipliers)
        size_mps = self._sized(weights * np.linalg.norm(primer, axis=2), weights > 0.0, windows_s)
        t_s = self._timed(t_s, size_mps, windows_s)[0]
        return Lists(t_s, size_mps, _unit(primer), multipliers, stiffness, np.inf * stiffness)

    def descended(self, lists: Lists, steps: int) -> Lists:
        """The best that each list comes to in so many steps."""
        best, windows_s = lists, self.allowance.window_of(lists.t_s)
        for step in range(steps + 1):
            spend(0.5 + 3e-4 * lists.t_s.size * len(self._wanted_mps))
            effects = self._over_arcs(lists.t_s, lists.size_mps)
            dv_mps = lists.size_mps[..., None] * lists.direction
            lacking_mps = self._wanted_mps - np.einsum("pjxc,pjx->pc", effects[0], dv_mps)
            unmet_mps = np.linalg.norm(lacking_mps * (self._is_equality | (lacking_mps > 0.0)), axis=1)
            merit_mps = (
                lists.size_mps.sum(axis=1) + (np.linalg.norm(lists.multipliers, axis=1) + 1.0) * unmet_mps
            )
            fits = self._timed(lists.t_s, lists.size_mps, windows_s)[2]
            lists = lists._replace(merit_mps=np.where(fits, merit_mps, np.inf))
            is_better = (lists.merit_mps < best.merit_mps) | (best.stiffness < _MOST_STIFFNESS)
            best = Lists(*(np.where(is_better, new.T, old.T).T for new, old in zip(lists, best, strict=True)))
            lists = self._stepped(lists, windows_s, effects, lacking_mps) if step < steps else lists
        return best

    def _stepped(
        self, lists: Lists, windows_s: Array, effects: tuple[Array, ...], lacking_mps: Array
    ) -> Lists:
        """A quadratic program for each list, with the primer's height for the curvature. It is solved twice.

        A limit holds if the burn is on it and is pushed outward, or once the first answer has crossed it.
        """
        (t_s, size_mps, direction, multipliers), mean, is_on = lists[:4], effects[0], lists.size_mps > 0.0
        along, by_time, by_size = (np.einsum("pjxc,pjx->pjc", each, direction) for each in effects)
        ahead = self._turn_rad_s * direction[..., [1, 0, 2]] * [-1.0, 1.0, 0.0]
        by_time = size_mps[..., None] * (by_time + np.einsum("pjxc,pjx->pjc", mean, ahead))
        across = mean - direction[..., None] * along[:, :, None]
        damping = _DAMPING * (1.0 + np.linalg.norm(multipliers, axis=1, keepdims=True))
        give = 1.0 / (np.linalg.norm(_times(mean, multipliers), axis=2) + damping)
        size_give = np.maximum(size_mps, 0.2 * size_mps.max(axis=1, keepdims=True)) * give / _SIZE_DAMPING
        inertia, turning = self.rate_rad_s**2 * size_mps / give + 1e-300, _gram(across, give * size_mps)
        stiffness, is_free = np.minimum(_STIFFENING * lists.stiffness, _MOST_STIFFNESS), is_on
        growth_mps, push = size_give * (_times(by_size, multipliers) - 1.0), _times(by_time, multipliers)
        new_mps, new_s = size_mps + _PROBE * growth_mps, t_s + _PROBE * push / inertia
        for first in (True, False):
            is_free = is_free & (new_mps == (new_mps := self._sized(new_mps, is_on, windows_s)))
            new_s, together, _ = self._timed(new_s, size_mps, windows_s)
            yielding = together / (together @ inertia[..., None] + 1e-300)
            if first:
                new_mps, new_s = new_mps + is_free * growth_mps, new_s + _times(yielding, push)
            moves, grows = yielding @ by_time, (is_free * size_give)[..., None] * by_size
            gram = by_time.mT @ moves + by_size.mT @ grows
            left_mps = lacking_mps - _times(by_size.mT, new_mps - size_mps) - _times(by_time.mT, new_s - t_s)
            is_held = self._is_equality | (multipliers > 0.0) | (left_mps > _times(turning, multipliers))
            found = self._multipliers(
                gram + turning, left_mps + _times(gram, multipliers), stiffness, is_held
            )
            change, multipliers = found - multipliers, found
            new_mps, new_s = new_mps + _times(grows, change), new_s + _times(moves, change)
        turn, later_s = (is_on * give)[..., None] * _times(across, multipliers), is_on * (new_s - t_s)
        angle_rad = np.maximum(abs(turn).max(axis=2), self.rate_rad_s * abs(later_s)).max(
            axis=1, keepdims=True
        )
        part = tuning.NEWTON_TRUST_RAD / np.maximum(angle_rad, tuning.NEWTON_TRUST_RAD)
        new_mps = self._sized(size_mps + part * (new_mps - size_mps), is_on, windows_s)
        new_s = self._timed(t_s + part * later_s, new_mps, windows_s)[0]
        direction = _unit(direction + part[..., None] * (turn + ahead * later_s[..., None]))
        return Lists(new_s, new_mps, direction, multipliers, stiffness, lists.merit_mps)

    def arcs(self, one: Lists) -> Arcs:
        dv_mps = one.size_mps[:, None] * one.direction
        return self.lin.new_arcs(self.lin.timeline.phase_at(one.t_s), dv_mps).pick(one.is_on)
