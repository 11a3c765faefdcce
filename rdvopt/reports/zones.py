"""Where the chaser may and may not be: the keep-out zone, the box and the corridor, in space and against time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse, Rectangle, Wedge

from rdvopt.orbits.arrays import Array
from rdvopt.planning.flown.tracks import Readings
from rdvopt.planning.problem import Limits
from rdvopt.reports.drawing import BLUE, GREEN, GREY, RED, legend_below
from rdvopt.reports.timeline import TimeAxis
from rdvopt.results.result import Result

R, T, N = range(3)
_ALLOWED: dict[str, Any] = {"color": GREEN, "alpha": 0.18, "zorder": 0.5}


def zone_name(limits: Limits) -> str:
    return "ellipsoid" if limits.squeeze else "sphere"


def semi_axes_m(limits: Limits) -> Array:
    return (limits.keep_out_m or 0.0) / np.array(limits.squeeze or (1.0, 1.0, 1.0))


def draw_keep_out(axes: Axes, limits: Limits, across: int, unit_m: float, **style: Any) -> None:
    """Its outline in a panel of R against T or N."""
    width, height = semi_axes_m(limits)[[across, R]] / unit_m
    if limits.squeeze:
        axes.add_patch(Ellipse((0.0, 0.0), 2.0 * width, 2.0 * height, **style))
    elif limits.keep_out_m:
        axes.add_patch(Circle((0.0, 0.0), width, **style))


def draw_allowed(
    axes: Axes, limits: Limits, hold_m: Array | None, across: int, unit_m: float, reach_m: float = 1e7
) -> None:
    """The box about a hold point that stands still, and a corridor whose axis lies in the panel."""
    reach = reach_m / unit_m
    if limits.box_m and hold_m is not None:
        half = np.minimum(np.array(limits.box_m) / unit_m, reach)[[across, R]]
        corner = hold_m[[across, R]] / unit_m - half
        axes.add_patch(
            Rectangle((corner[0], corner[1]), 2.0 * half[0], 2.0 * half[1], label="Box", **_ALLOWED)
        )
    if limits.corridor and (way := limits.corridor.direction[[across, R]]).any():
        axis_deg, half_deg = (
            np.degrees(np.arctan2(way[1], way[0])),
            np.degrees(limits.corridor.half_angle_rad),
        )
        axes.add_patch(
            Wedge((0.0, 0.0), reach, axis_deg - half_deg, axis_deg + half_deg, label="Corridor", **_ALLOWED)
        )


def draw_path(axes: Axes, limits: Limits, path_m: Array, across: int, unit_m: float, **style: Any) -> None:
    """A path is faint where it only passes in front of the keep-out zone or behind it, and red where it is inside."""
    if not limits.keep_out_m:
        axes.plot(*path_m[[across, R]] / unit_m, **style)
        return
    scaled = path_m / semi_axes_m(limits)[:, None]
    is_over, is_inside = _crosses(scaled[[across, R]]), _crosses(scaled)
    # A chord may cut the zone where the curve does not, and every track has a point where it is nearest.
    is_inside &= np.nanmin(np.append(np.linalg.norm(scaled, axis=0), np.inf)) < 1.0
    beside = {
        "color": GREY,
        "linewidth": 0.7,
        "linestyle": ":",
        "label": f"Clear of the {zone_name(limits)}, in front or behind",
    }
    inside = {"color": RED, "linewidth": 2.5, "label": f"Inside the {zone_name(limits)}", "zorder": 3}
    for is_drawn, look in ((~is_over, style), (is_over & ~is_inside, beside), (is_inside, inside)):
        if is_drawn.any() or look is style:
            axes.plot(
                *np.insert(path_m[[across, R]], np.flatnonzero(~is_drawn) + 1, np.nan, axis=1) / unit_m,
                **look,
            )


def _crosses(points: Array) -> Array:
    """Which lines between these columns come within 1 of the origin."""
    starts, steps = points[:, :-1], np.diff(points)
    part = np.clip(-(starts * steps).sum(axis=0) / ((steps**2).sum(axis=0) + 1e-300), 0.0, 1.0)
    return np.linalg.norm(starts + part * steps, axis=0) < 1.0


def panels_of(limits: Limits, readings: Readings) -> list[tuple[str, Array, list[Array]]]:
    """For each limit in time: the axis's label, the chaser's values, and the bounds on them."""
    panels, each = [], np.ones(len(readings.t_s))
    for axis, half_m in enumerate(limits.box_m or ()):
        bounds = [-half_m * each, half_m * each] if np.isfinite(half_m) else []
        panels.append((f"{'RTN'[axis]} from hold (m)", readings.from_hold_m[axis], bounds))
    if limits.corridor:
        bound = np.degrees(limits.corridor.half_angle_rad) * each
        panels.append((f"Off {limits.corridor.axis} (°)", np.degrees(readings.off_axis_rad), [bound]))
    if limits.max_speed_mps:
        bound = np.where(readings.range_m < limits.speed_within_m, limits.max_speed_mps, np.nan)
        panels.append(("Speed (m/s)", readings.speed_mps, [bound]))
    return panels


def draw_readings(result: Result, readings: Readings, figure: Figure) -> None:
    timeline, panels = TimeAxis(result), panels_of(result.case.problem.limits, readings)
    column = figure.subplots(len(panels), 1, sharex=True, squeeze=False)[:, 0]
    for axes, (label, values, bounds) in zip(column, panels, strict=True):
        axes.plot(timeline.at(readings.t_s), values, color=BLUE, linewidth=1.0, label="Plan")
        for bound in bounds:
            axes.plot(timeline.at(readings.t_s), bound, color=RED, linestyle="--", label="Limit")
        axes.set_ylabel(label)
    timeline.label(column[-1])
    legend_below(figure, *column)
