"""A sweep as a curve or a contour map. Only a converged point shows its cost; the others are crosses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rdvopt.orbits.arrays import Array
from rdvopt.reports.drawing import BLUE, ORANGE, RED, png
from rdvopt.reports.text import printable
from rdvopt.studies.axis import Axis
from rdvopt.studies.row import Row

_COST = "Total Δv (m/s)"
_MOST_NAMED = 40
_MOST_MARKED = 2500
_CROSSES: Any = {"marker": "x", "linestyle": "", "color": RED, "clip_on": False, "in_layout": False}


def sweep_png(name: str, method: str, axes: Sequence[Axis], rows: Sequence[Row]) -> bytes:
    costs_mps = np.array([row.total_dv_mps if row.converged else np.nan for row in rows], dtype=float)
    costs_mps = costs_mps.reshape([len(axis.cells) for axis in axes])

    def draw(figure: Figure) -> None:
        plot = figure.subplots()
        if len(axes) == 1:
            _curve(plot, axes[0], costs_mps)
        else:
            _map(figure, plot, axes, costs_mps)
        if not np.isnan(costs_mps).all():
            _mark_minimum(plot, axes, costs_mps)
        if failed := int(np.isnan(costs_mps).sum()):
            plot.set_title(
                f"× no converged plan: {failed} of {costs_mps.size} points", loc="right", color=RED
            )

    how = "estimate, not flown" if method == "estimate" else method
    return png(draw, f"{name}: cost by {how}", 5.0 if len(axes) == 1 else 6.5)


def _mark_minimum(plot: Axes, axes: Sequence[Axis], costs_mps: Array) -> None:
    at = np.unravel_index(np.nanargmin(costs_mps), costs_mps.shape)
    point = [axis.places[n] if axis.places else n for axis, n in zip(axes, at, strict=True)]
    x, y = [*point, costs_mps[at]][:2]
    plot.plot(x, y, "*", color=ORANGE, markersize=14, clip_on=False, in_layout=False)
    plot.set_title(f"★ least: {costs_mps[at]:.3f} m/s", loc="left", color=ORANGE)


def _places(plot: Axes, direction: str, axis: Axis) -> tuple[Array, Array]:
    """Name one of the plot's axes. Returns the places along it, rising, and the order that makes them so."""
    side = plot.xaxis if direction == "x" else plot.yaxis
    side.set_label_text(printable(axis.caption))
    places = np.array(axis.places or range(len(axis.cells)), dtype=float)
    if axis.places is None:
        every = -(-len(places) // _MOST_NAMED)
        names = [printable(str(cell))[:30] for cell in axis.cells[::every]]
        side.set_ticks(places[::every], names, rotation=30 if direction == "x" else 0, ha="right")
    order = np.argsort(places, kind="stable")
    return places[order], order


def _curve(plot: Axes, axis: Axis, costs_mps: Array) -> None:
    x, order = _places(plot, "x", axis)
    costs_mps = costs_mps[order]
    plot.set_ylabel(_COST)
    plot.plot(x, costs_mps, "o-" if axis.places else "o", color=BLUE, markersize=4)
    failed = x[np.isnan(costs_mps)]
    plot.plot(failed, 0.0 * failed, transform=plot.get_xaxis_transform(), **_CROSSES)
    if len(failed) == len(x):
        plot.set_yticks([])


def _map(figure: Figure, plot: Axes, axes: Sequence[Axis], costs_mps: Array) -> None:
    (x, columns), (y, rows) = _places(plot, "x", axes[0]), _places(plot, "y", axes[1])
    grid_mps = costs_mps[columns][:, rows].T
    failed = np.isnan(grid_mps)
    across, up = np.meshgrid(x, y)
    plot.grid(False)
    if not failed.all():
        # Contours need a cell with four corners, between values that have an order.
        whole = ~(failed[1:, 1:] | failed[1:, :-1] | failed[:-1, 1:] | failed[:-1, :-1])
        if all(axis.places for axis in axes) and whole.any() and np.ptp(grid_mps[~failed]) > 1e-6:
            filled = plot.contourf(x, y, grid_mps, levels=14, cmap="viridis")
            lines = plot.contour(x, y, grid_mps, levels=filled.levels, colors="white", linewidths=0.5)
            figure.colorbar(filled, label=_COST, ticks=filled.levels).add_lines(lines)
            if failed.size <= _MOST_MARKED:
                plot.plot(across[~failed], up[~failed], ".", color="black", markersize=2, clip_on=False)
        else:
            figure.colorbar(
                plot.scatter(across, up, s=200, c=grid_mps, marker="s", cmap="viridis"), label=_COST
            )
    plot.plot(across[failed], up[failed], **_CROSSES)
