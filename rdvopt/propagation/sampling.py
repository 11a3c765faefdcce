"""Sampling forces for quadrature on a window's panels."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from rdvopt.forces.sampling import Sampling
from rdvopt.orbits.arrays import Array
from rdvopt.propagation.panel import Panel, SpreadPanel, panel, resampling
from rdvopt.propagation.spread import unspread

# A revolution is cut into cells of about 30 s to find the shadow's edges, and those cells into pieces of under
# a second. That places an edge to about a millisecond. A graze that no cell's ends notice hides under 0.2 % of
# the Sun for under one cell.
_CELLS = 192
_PIECES = 40
_PIECE_PLACES = (np.arange(_PIECES) + 0.5) / _PIECES - 0.5
# A cell's start, middle and end to its pieces, and the pieces to the cell's mean and first moment.
_TO_PIECES = np.linalg.solve(np.vander([-0.5, 0.0, 0.5]).T, np.vander(_PIECE_PLACES, 3).T)
_TO_MOMENTS = np.column_stack([np.ones(_PIECES), _PIECE_PLACES]) / _PIECES


class _Cells(NamedTuple):
    to_edges: Array
    #: To the start, middle and end of each cell, of shape ``(cells, points, 3)``.
    to_three: Array
    from_means: Array
    from_moments: Array


@cache
def _cells(count: int, is_spread: bool) -> _Cells:
    rule = panel(count)
    edges = np.linspace(-1.0, 1.0, _CELLS + 1)
    edges = unspread(edges) if is_spread else edges
    widths = np.diff(edges)
    at_edges = legendre.legvander(edges, count)
    at_points = legendre.legvander(rule.points, count - 1) * (np.arange(count) + 0.5)
    integrals = np.column_stack([edges, (at_edges[:, 2:] - at_edges[:, :-2]) / (2 * np.arange(1, count) + 1)])
    to_edges = rule.interpolation(edges)
    return _Cells(
        to_edges,
        np.stack([to_edges[:-1], rule.interpolation(edges[:-1] + 0.5 * widths), to_edges[1:]], axis=-1),
        at_points @ np.diff(integrals, axis=0).T,
        at_points @ np.diff(at_edges[:, :-1], axis=0).T * widths,
    )


class PanelSampling(Sampling):
    """The points are a window's, flattened from ``(count + 1, panels)``."""

    def __init__(self, rule: Panel, smooth_count: int, *, coarse: bool, single_precision: bool) -> None:
        """A ``coarse`` sampling gets solar pressure to about a thousandth, for a pass that others follow."""
        self._count, self.coarse, self.single_precision = rule.count, coarse, single_precision
        self._smooth_count, self._is_spread = smooth_count, isinstance(rule, SpreadPanel)

    def smooth(self, function: Callable[[Array], Array], inputs: Array) -> Array:
        """Evaluate at the nodes of a coarser rule and interpolate, which integrates as that rule does."""
        down, up = resampling(self._count, min(self._smooth_count, self._count))
        fewer = down @ inputs.reshape(len(inputs), self._count + 1, -1)
        values = function(fewer.reshape(len(inputs), -1))
        return (up @ values.reshape(len(values), len(down), -1)).reshape(len(values), -1)

    def sharp(
        self, function: Callable[[Array], Array], side: Callable[[Array], Array], inputs: Array
    ) -> Array:
        """The function's projection on each panel's polynomials.

        Times anything smooth it has the same integral as the function itself. Plain values at the nodes would
        put each edge at the nearest node, and a month's flight hundreds of metres out.
        """
        if self.coarse:
            return self._lit_part(side(inputs))
        cells = _cells(self._count, self._is_spread)
        inputs = inputs.reshape(len(inputs), self._count + 1, -1)
        sides = cells.to_edges @ side(inputs)
        means = (np.minimum(sides[:-1], sides[1:]) >= 1.0).astype(float)
        moments = np.zeros_like(means)
        cell, column = np.nonzero((means == 0.0) & (np.maximum(sides[:-1], sides[1:]) > -1.0))
        in_cells = inputs.transpose(2, 0, 1)[column] @ cells.to_three[cell]
        pieces = (in_cells.transpose(1, 0, 2).reshape(-1, 3) @ _TO_PIECES).reshape(len(inputs), -1, _PIECES)
        means[cell, column], moments[cell, column] = (function(pieces) @ _TO_MOMENTS).T
        return (cells.from_means @ means + cells.from_moments @ moments).ravel()

    def _lit_part(self, sides: Array) -> Array:
        """The part of each point's share of the panel that lies past the edge, were the edge sharp and straight."""
        sides = sides.reshape(self._count + 1, -1)
        change = np.empty_like(sides)
        change[1:-1] = 0.5 * abs(sides[2:] - sides[:-2])
        change[0], change[-1] = change[1], change[-2]
        return np.clip(0.5 + sides / (change + 1e-9), 0.0, 1.0).ravel()
