"""The flight as the target sees it: in its curvilinear RTN frame, and as range against time."""

from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rdvopt.orbits.arrays import Array
from rdvopt.planning.flown.tracks import Track
from rdvopt.reports.drawing import BLUE, GREEN, ORANGE, RED, legend_below, logarithmic_y
from rdvopt.reports.timeline import TimeAxis, mark_burns
from rdvopt.reports.zones import draw_allowed, draw_keep_out, draw_path, semi_axes_m, zone_name
from rdvopt.results.reflight import TargetView
from rdvopt.results.result import Result
from rdvopt.results.wording import distance_text

R, T, N = range(3)
_DRIFT_COLOURS = (GREEN, ORANGE, "#cc79a7", "#56b4e9", "#8c6d31", "#555555")
# The wide view starts this many of the target's revolutions before the last burn, which holds the last transfer and
# the orbit that it leaves. Longer, and the phasing dwarfs the approach.
_LAST_REVOLUTIONS = 1.5
# It starts later if the chaser is then further off than this part of the target's radius, where R, T and N say little.
_FARTHEST_PART = 0.3
# A line between points that are more than this part of a revolution apart would cut across the loops, and is left out.
_LONGEST_CHORD = 0.055
# The close view reaches this many radii of the sphere, or ranges of the nearest pass, and at least so far.
_RADII, _PASSES, _LEAST_REACH_M = 2.5, 1.4, 100.0
# It grows up to this many times to show the arrival too; more would leave the sphere a dot.
_MOST_GROWTH = 5.0
# Width over height of the panels of R against T. Those of R against N are square.
_WIDTH = 2.4
_LEAST_RANGE_M = 1.0  # arrival at the target's centre has no place on a logarithmic axis
_MOST_BURNS_NUMBERED = 8
_SAME_SPOT = 0.04  # of the panel: about the size of a number


class PanelView(NamedTuple):
    """The least and the greatest R, T and N that a row of panels shows."""

    low_m: Array
    high_m: Array

    def holds(self, rtn_m: Array, part: int) -> Array:
        return (self.low_m[part] <= rtn_m[part]) & (rtn_m[part] <= self.high_m[part])


def _last_part_start_s(result: Result, tracks: TargetView) -> float:
    last_s = result.start_s[-1] if result.plan.burns else result.case.problem.duration_s
    flown = tracks.flown
    far_s = flown.t_s[(flown.range_m > _FARTHEST_PART * tracks.a_m) & (flown.t_s < last_s)]
    start_s = max(last_s - _LAST_REVOLUTIONS * tracks.period_s, far_s.max(initial=0.0))
    return min(start_s, max(0.0, last_s - _LONGEST_CHORD * tracks.period_s))


def _close_view(result: Result, tracks: TargetView) -> PanelView:
    nearest_m = min(track.range_m.min() for track in (tracks.flown, *tracks.drifts.values()))
    half_m = np.array([1.0, _WIDTH, 1.0])
    zone_m = (semi_axes_m(result.case.problem.limits) / half_m).max()
    reach_m = max(_RADII * zone_m, _PASSES * nearest_m, _LEAST_REACH_M)
    to_arrival_m = _PASSES * (abs(tracks.flown.rtn_m[:, -1]) / half_m).max()
    if to_arrival_m < _MOST_GROWTH * reach_m:
        reach_m = max(reach_m, to_arrival_m)
    return PanelView(-reach_m * half_m, reach_m * half_m)


def _wide_view(result: Result, tracks: TargetView) -> PanelView:
    last_m = tracks.flown.rtn_m[:, tracks.flown.t_s >= _last_part_start_s(result, tracks)]
    limits = result.case.problem.limits
    radius_m = semi_axes_m(limits) if limits.keep_out_m else _LEAST_REACH_M
    low_m, high_m = np.minimum(last_m.min(axis=1), -radius_m), np.maximum(last_m.max(axis=1), radius_m)
    margin_m = 0.06 * (high_m - low_m)
    return PanelView(low_m - margin_m, high_m + margin_m)


def in_view(track: Track, view: PanelView, period_s: float) -> Array:
    """The track where it is within the view along T, so that a far revolution does not cross the panel of N."""
    inside = view.holds(track.rtn_m, T)
    joined = (inside[:-1] | inside[1:]) & (np.diff(track.t_s) <= _LONGEST_CHORD * period_s)
    return np.insert(track.rtn_m, np.nonzero(~joined)[0] + 1, np.nan, axis=1)


def _drift_styles(tracks: TargetView) -> list[tuple[Track, dict]]:
    return [
        (track, {"color": colour, "linewidth": 0.9, "linestyle": "--", "label": f"Burn {burn + 1} missed"})
        for (burn, track), colour in zip(sorted(tracks.drifts.items()), cycle(_DRIFT_COLOURS))
    ]


def _number_burns(axes: Axes, indices: Array, points: Array, size: Array) -> None:
    """Burns that the view cannot tell apart share one label."""
    steps = abs(np.diff(points) / size[:, None])[[R, T]].max(axis=0)
    for group in np.split(np.arange(len(indices)), np.flatnonzero(steps > _SAME_SPOT) + 1):
        if len(group):
            label = ", ".join(str(index + 1) for index in indices[group])
            axes.annotate(
                label, tuple(points[[T, R], group[-1]]), (6, 6), textcoords="offset points", color=RED
            )


def _hold_m(result: Result) -> Array:
    hold = result.case.problem.hold_point
    return np.array([hold.radial_m, hold.along_track_m, hold.normal_m])


def _closest_style(tracks: TargetView) -> dict:
    label = f"Closest approach, {distance_text(float(tracks.flown.range_m.min()))}"
    return {
        "marker": "o",
        "color": "black",
        "markersize": 11,
        "fillstyle": "none",
        "linestyle": "",
        "label": label,
    }


def _draw_panel(axes: Axes, result: Result, tracks: TargetView, view: PanelView, across: int) -> None:
    """R against T or N."""
    unit_m, unit = (1e3, "km") if view.high_m[T] - view.low_m[T] > 5e3 else (1.0, "m")
    limits = result.case.problem.limits
    plan_style = {"color": BLUE, "label": "Plan", "zorder": 2.5}
    for track, style in [(tracks.flown, plan_style), *_drift_styles(tracks)]:
        draw_path(axes, limits, in_view(track, view, tracks.period_s), across, unit_m, **style)
    draw_keep_out(axes, limits, across, unit_m, color=RED, alpha=0.2, label=f"Keep-out {zone_name(limits)}")
    hold_m = None if result.case.problem.hold_point.relative else _hold_m(result)
    draw_allowed(axes, limits, hold_m, across, unit_m)
    nearest_m = tracks.flown.rtn_m[:, tracks.flown.range_m.argmin()]
    if view.holds(nearest_m, T):
        axes.plot(*nearest_m[[across, R]] / unit_m, **_closest_style(tracks))
    shown = np.nonzero(view.holds(tracks.burns.rtn_m, T))[0]
    burns, arrival = tracks.burns.rtn_m[:, shown] / unit_m, tracks.flown.rtn_m[:, -1] / unit_m
    mark_burns(axes, burns[across], burns[R])
    if across == T and len(shown) <= _MOST_BURNS_NUMBERED:
        _number_burns(axes, shown, burns, (view.high_m - view.low_m) / unit_m)
    axes.plot(arrival[across], arrival[R], "s", color=BLUE, markersize=8, fillstyle="none", label="Arrival")
    axes.plot(0.0, 0.0, "+", color="black", markersize=10, label="Target", zorder=4)
    low, high = view.low_m / unit_m, view.high_m / unit_m
    axes.set(xlim=(low[across], high[across]), ylim=(low[R], high[R]), ylabel=f"R, up ({unit})")
    axes.set_xlabel(f"{'T, ahead' if across == T else 'N, across the track'} ({unit})")


def draw_approach(result: Result, tracks: TargetView, figure: Figure) -> None:
    grid = figure.subplots(2, 2, width_ratios=[_WIDTH, 1.0])
    for row, view in zip(grid, (_wide_view(result, tracks), _close_view(result, tracks)), strict=True):
        for axes, across in zip(row, (T, N), strict=True):
            _draw_panel(axes, result, tracks, view, across)
    grid[0, 0].set_title("The end of the flight")
    grid[1, 0].set_title("Near the target, to scale")
    for axes in grid[1]:
        axes.set_aspect("equal")
    legend_below(figure, *grid.flat)


def _draw_range(axes: Axes, result: Result, tracks: TargetView, start_s: float, end_s: float) -> None:
    timeline, flown = TimeAxis(result), tracks.flown

    def points(track: Track) -> tuple[Array, Array]:
        shown = (start_s <= track.t_s) & (track.t_s <= end_s)
        return timeline.at(track.t_s[shown]), np.maximum(track.range_m[shown], _LEAST_RANGE_M) / 1e3

    axes.plot(*points(flown), color=BLUE, label="Plan", zorder=2.5)
    for track, style in _drift_styles(tracks):
        axes.plot(*points(track), **style)
    mark_burns(axes, *points(tracks.burns))
    nearest = Track(*(values[..., [flown.range_m.argmin()]] for values in flown))
    axes.plot(*points(nearest), **_closest_style(tracks))
    if keep_out_m := (limits := result.case.problem.limits).keep_out_m:
        label = "The ellipsoid's shortest semi-axis" if limits.squeeze else "Keep-out sphere"
        axes.axhline(keep_out_m / 1e3, color=RED, linestyle=":", label=label)
    logarithmic_y(axes)
    timeline.label(axes)


def draw_range(result: Result, tracks: TargetView, figure: Figure) -> None:
    whole, end = figure.subplots(1, 2)
    _draw_range(whole, result, tracks, 0.0, np.inf)
    end_s = result.case.problem.duration_s + _LAST_REVOLUTIONS * tracks.period_s
    _draw_range(end, result, tracks, _last_part_start_s(result, tracks), end_s)
    whole.set(title="The whole flight", ylabel="Range (km)")
    end.set_title("Its end")
    legend_below(figure, whole, end)
