"""Gauss-Legendre panels on [−1, 1]: integration, interpolation, and what follows from them.

Arrays over a window have the shape ``(..., nodes + 1, panels)``. The extra row is each panel's end.
"""

from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_legendre

from rdvopt.orbits.arrays import Array
from rdvopt.propagation.spread import spread, spread_slope, unspread


class Panel:
    """A rule of ``count`` nodes. Get one from ``panel``, which keeps them."""

    def __init__(self, count: int) -> None:
        self.count = count
        nodes, self.weights = roots_legendre(count)
        self.points = np.append(nodes, 1.0)
        self._legendre = legendre.legvander(self.points, count)
        #: Values at the nodes to Legendre coefficients.
        self.to_series = (np.arange(count) + 0.5)[:, None] * self._legendre[:-1, :-1].T * self.weights

    @cached_property
    def integral(self) -> Array:
        """Rates at the nodes, followed by the value at the start, to values at the nodes and the end."""
        values = self._legendre
        antiderivatives = (values[:, 2:] - values[:, :-2]) / (2 * np.arange(1, self.count) + 1)
        matrix = np.column_stack([self.points + 1.0, antiderivatives]) @ self.to_series
        matrix[-1] = self.weights
        return np.column_stack([matrix, np.ones(self.count + 1)])

    @cached_property
    def _barycentric(self) -> Array:
        nodes = self.points[:-1]
        inner = (-1.0) ** np.arange(self.count) * np.sqrt((1.0 - nodes**2) * self.weights) / (nodes - 1.0)
        return np.append(inner, -inner.sum())

    def interpolation(self, x: Array) -> Array:
        """Rows that take values at the nodes and the end to values at ``x``."""
        terms = self._barycentric / (x[:, None] - self.points + 1e-200)
        return terms / terms.sum(axis=1, keepdims=True)

    def integrate(self, rates: Array) -> Array:
        """Run rates along all the panels from zero. The rates' end row is overwritten."""
        totals = self.weights @ rates[..., :-1, :]
        rates[..., -1, :] = np.cumsum(totals, axis=-1) - totals
        return self.integral @ rates


class SpreadPanel(Panel):
    """The same rule in a variable that spreads its nodes. Its points, rates and weights are in the panel's own."""

    def __init__(self, count: int) -> None:
        self._plain = plain = panel(count)
        slopes = spread_slope(plain.points[:-1])
        self.count, self.points, self.weights = count, spread(plain.points), plain.weights * slopes
        self.integral = plain.integral * np.append(slopes, 1.0)

    def interpolation(self, x: Array) -> Array:
        return self._plain.interpolation(unspread(x))


@cache
def panel(count: int) -> Panel:
    return Panel(count)


@cache
def spread_panel(count: int) -> Panel:
    return SpreadPanel(count)


@cache
def resampling(count: int, coarse_count: int) -> tuple[Array, Array]:
    """Matrices from a panel's points to the nodes of a coarser rule, and back."""
    fine, coarse = panel(count), panel(coarse_count)
    back = legendre.legvander(fine.points, coarse_count - 1) @ coarse.to_series
    return fine.interpolation(coarse.points[:-1]), back


@cache
def onto_points(count: int, other_count: int) -> Array:
    """The matrix from a panel's points to those of another rule."""
    return panel(count).interpolation(panel(other_count).points)
