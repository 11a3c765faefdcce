"""Newton's method on thousands of four-variable problems at once, which no library offers."""

from itertools import combinations

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.four_burn.estimator.cost import LocalCost

_SIZE = 4
_AXES = np.eye(_SIZE)
_CROSS = list(combinations(range(_SIZE), 2))
_STENCIL = np.array([*_AXES, *-_AXES, *(_AXES[i] + _AXES[j] for i, j in _CROSS)]).T[..., None]
# The line search, as parts of the Newton step. Each costs an evaluation; the short ones get round corners.
_FRACTIONS = np.array([2.0, 1.0, 0.4, 0.12, 0.02])[:, None]
# The least pivot, as a part of the largest curvature. Lower trusts a flat direction further, and overshoots more.
_LEAST_PIVOT = 1e-5
# After a step that fails, the next starts about where that one's line search ended.
_RETREAT = 0.02


def _direction(centre: Array, around: Array) -> Array:
    """The Newton step in units of the stencil. Pivots are made positive, so it always points downhill."""
    ahead, behind = around[:_SIZE] - centre, around[_SIZE : 2 * _SIZE] - centre
    step = 0.5 * (behind - ahead)
    matrix = {(i, i): ahead[i] + behind[i] for i in range(_SIZE)}
    for (i, j), value in zip(_CROSS, around[2 * _SIZE :], strict=True):
        matrix[i, j] = value - centre - ahead[i] - ahead[j]
    least = _LEAST_PIVOT * abs(ahead + behind).max(axis=0) + np.finfo(centre.dtype).tiny
    factors = {}
    for i in range(_SIZE):
        matrix[i, i] = np.maximum(abs(matrix[i, i]), least)
        for j in range(i + 1, _SIZE):
            factors[i, j] = matrix[i, j] / matrix[i, i]
            step[j] -= factors[i, j] * step[i]
            for k in range(j, _SIZE):
                matrix[j, k] = matrix[j, k] - factors[i, j] * matrix[i, k]
    for i in reversed(range(_SIZE)):
        step[i] /= matrix[i, i]
        for j in range(i + 1, _SIZE):
            step[i] -= factors[i, j] * step[j]
    return step


def descend(cost: LocalCost, x: Array, spacing: Array, radius: Array, steps: int) -> tuple[Array, Array]:
    """Take Newton steps no longer than the trust ``radius``, each with a line search, from ``x`` of shape ``(4, n)``.

    Derivatives are differences over ``spacing``. Returns the points and their costs.
    """
    spacing, radius, fractions = (part.astype(x.dtype) for part in (spacing, radius, _FRACTIONS))
    stencil, here = cost.moves(spacing * _STENCIL.astype(x.dtype)), cost.arguments(x[:, None])
    value, around, rows = cost(here)[0], np.empty_like(stencil), np.arange(x.shape[1])
    for _ in range(steps):
        step = spacing * _direction(value, cost(np.add(here, stencil, out=around)))
        step *= radius / np.maximum(np.sqrt((step * step).sum(axis=0)), radius)
        move = cost.moves(step[:, None])
        trials = np.multiply(fractions, move, out=around[:, : len(fractions)])
        values = cost(np.add(trials, here, out=trials))
        best = values.argmin(axis=0)
        least = values[best, rows]
        better = least < value
        here, value = np.where(better, here + fractions[best, 0] * move, here), np.where(better, least, value)
        radius = np.where(better, radius, _RETREAT * radius)
    return here[-_SIZE:, 0], value
