"""A step of Newton's method on a cost with penalties, and the differences that give its curvature."""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning

_STEP = 2e-5


@cache
def _pairs(size: int) -> Array:
    return np.array(list(combinations(range(size), 2))).T


def stencil(size: int) -> Array:
    """Small changes of so many unknowns, as columns. The first is none."""
    each = np.eye(size)
    return _STEP * np.hstack([np.zeros((size, 1)), each, -each, each[:, _pairs(size)].sum(axis=1)])


def derivatives(values: Array, size: int) -> tuple[Array, Array]:
    """From values on the stencil, along the first axis: the slopes and the second derivatives, along the last."""
    middle, up, down, both = np.split(np.moveaxis(values, 0, -1), [1, 1 + size, 1 + 2 * size], axis=-1)
    second, (row, column) = (up - 2.0 * middle + down)[..., None] * np.eye(size), _pairs(size)
    second[..., row, column] = second[..., column, row] = both - up[..., row] - up[..., column] + middle
    return (up - down) / (2.0 * _STEP), second / _STEP**2


def unmet(misses: Array, equalities: int) -> Array:
    return np.concatenate([misses[:equalities], np.minimum(misses[equalities:], 0.0)])


class Penalised(NamedTuple):
    """The first ``misses`` must be zero, and the rest not negative. The unmet cost half their square each."""

    gradient: Array
    hessian: Array
    misses: Array
    slopes: Array
    equalities: int
    price: float

    def _penalty(self, misses: Array) -> float:
        return 0.5 * self.price * float((unmet(misses, self.equalities) ** 2).sum())

    def _is_held(self, misses: Array) -> Array:
        return (np.arange(len(misses)) < self.equalities) | (misses < 0.0)

    def convex(self, metric: Array) -> "Penalised":
        """With what curves downward, where the misses leave it free, turned over on a diagonal metric."""
        held, lengths = self.slopes[self._is_held(self.misses)], np.sqrt(metric)
        values, vectors = np.linalg.eigh(
            (self.hessian + self.price * held.T @ held) / np.outer(lengths, lengths)
        )
        down = vectors * lengths[:, None] * np.sqrt(np.maximum(-2.0 * values, 0.0))
        return self._replace(hessian=self.hessian + down @ down.T)

    def step(self, damping: Array, misses_after: Callable[[Array], Array]) -> tuple[Array, float]:
        """The step, bent to follow the curve of the misses, and what it promises."""
        hessian, is_held = self.hessian + np.diag(damping), self._is_held(self.misses)
        for _ in range(tuning.TRIAL_STEPS):
            held = self.price * self.slopes[was_held := is_held].T
            solved = np.linalg.solve(
                hessian + held @ self.slopes[is_held], np.column_stack([self.gradient, held])
            )
            bent = step = -solved[:, 0] - solved[:, 1:] @ self.misses[is_held]
            if ((is_held := self._is_held(after := self.misses + self.slopes @ step)) == was_held).all():
                break
        for _ in range(2):
            bent = bent - solved[:, 1:] @ unmet(misses_after(bent) - after, self.equalities)[was_held]
        curved = (self.gradient + 0.5 * hessian @ step) @ step
        return bent, self._penalty(self.misses) - self._penalty(after) - float(curved)
