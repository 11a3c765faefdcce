"""Figures of both craft's orbits against time."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.elements import Elements
from rdvopt.reports.drawing import BLUE, ORANGE, legend_below
from rdvopt.reports.timeline import TimeAxis, mark_burns
from rdvopt.results.reflight import Altitudes, History
from rdvopt.results.result import Result

# With more revolutions than this their swings run together, and the band that they fill is drawn instead.
_MOST_REVOLUTIONS_DRAWN = 60
# Narrower steps of the band than this many to a flight are under a pixel.
_MOST_BAND_STEPS = 1000


def _after_burns(result: Result, history: History) -> Array:
    """The index of the first sample after each burn."""
    ends_s = result.start_s + result.burn_duration_s
    return np.searchsorted(history.t_s, ends_s, side="right").clip(max=len(history.t_s) - 1)


def _widen(axes: Axes) -> None:
    """Keep the rounding noise of a constant element from filling its panel."""
    low, high = axes.get_ylim()
    middle = (low + high) / 2.0
    least = 1e-6 * max(abs(middle), 1.0)
    if high - low < 2.0 * least:
        axes.set_ylim(middle - least, middle + least)


def _against_time(axes: Axes, result: Result, history: History, title: str, *curves: Array) -> None:
    """The chaser's curve with its burns, and the target's if there is a second."""
    times, after = TimeAxis(result).at(history.t_s), _after_burns(result, history)
    axes.plot(times, curves[0], color=BLUE, label="Chaser")
    for curve in curves[1:]:
        axes.plot(times, curve, color=ORANGE, linestyle="--", label="Target")
    mark_burns(axes, times[after], curves[0][after])
    axes.set_title(title)
    _widen(axes)


def _both(history: History, value: Callable[[Elements], Array]) -> tuple[Array, Array]:
    return value(history.chaser), value(history.target)


def draw_elements(result: Result, history: History, figure: Figure) -> None:
    target_node_rad = np.unwrap(history.target.raan_rad)
    panels: dict[str, Sequence[Array] | Array] = {
        "Semi-major axis (km)": _both(history, lambda elements: elements.a_m / 1e3),
        "Inclination (deg)": _both(history, lambda elements: np.degrees(elements.inc_rad)),
        "Eccentricity": _both(history, lambda elements: elements.ecc),
        "RAAN (deg)": np.degrees([target_node_rad + history.node_difference_rad, target_node_rad]),
        "RAAN, chaser less target (deg)": np.degrees([history.node_difference_rad]),
        "Phase, chaser less target (deg)": np.degrees([history.phase_difference_rad]),
    }
    grid = figure.subplots(2, 3, sharex=True)
    for axes, (title, curves) in zip(grid.flat, panels.items(), strict=True):
        _against_time(axes, result, history, title, *curves)
    for axes in grid[1]:
        TimeAxis(result).label(axes)
    legend_below(figure, grid[0, 0])


def draw_eccentricity(result: Result, history: History, figure: Figure) -> None:
    first, second, plane = figure.subplots(1, 3)
    _against_time(first, result, history, "ex = e cos ω", history.chaser.ex, history.target.ex)
    _against_time(second, result, history, "ey = e sin ω", history.chaser.ey, history.target.ey)
    for axes in (first, second):
        TimeAxis(result).label(axes)
    after = _after_burns(result, history)
    plane.plot(history.chaser.ex, history.chaser.ey, color=BLUE)
    plane.plot(history.target.ex, history.target.ey, color=ORANGE, linestyle="--")
    mark_burns(plane, history.chaser.ex[after], history.chaser.ey[after])
    plane.set(title="ey against ex", xlabel="ex")
    plane.set_aspect("equal", adjustable="datalim")
    plane.xaxis.set_major_locator(MaxNLocator(3))
    legend_below(figure, first)


def _band(times: Array, values: Array, revolutions: float) -> tuple[Array, Array, Array]:
    """The edges of equal steps of a revolution or more, and the least and the greatest value in each."""
    firsts = np.linspace(0, len(values), min(int(revolutions), _MOST_BAND_STEPS), endpoint=False).astype(int)
    edges = np.append(times[firsts], times[-1])
    return edges, np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)


def draw_altitude(result: Result, altitudes: Altitudes, figure: Figure) -> None:
    axes, timeline = figure.subplots(), TimeAxis(result)
    times, chaser_km, target_km = (
        timeline.at(altitudes.t_s),
        altitudes.chaser_m / 1e3,
        altitudes.target_m / 1e3,
    )
    if altitudes.revolutions <= _MOST_REVOLUTIONS_DRAWN:
        axes.plot(times, chaser_km, color=BLUE, label="Chaser", zorder=2.5)
        axes.plot(times, target_km, color=ORANGE, linestyle="--", label="Target")
    else:
        edges, low, high = _band(times, chaser_km, altitudes.revolutions)
        axes.stairs(
            high, edges, baseline=low, fill=True, color=BLUE, alpha=0.5, label="Chaser, perigee to apogee"
        )
        edges, low, high = _band(times, target_km, altitudes.revolutions)
        axes.plot(edges[:-1], low, edges[:-1], high, color=ORANGE, linestyle="--", label="Target")
    mark_burns(axes, timeline.at(result.t_s), np.interp(result.t_s, altitudes.t_s, chaser_km))
    floor_km = result.case.problem.limits.min_altitude_m / 1e3
    axes.axhline(floor_km, color="black", linestyle=":", label=f"Floor, {floor_km:g} km")
    timeline.span_flight(axes)
    axes.set_ylabel("Altitude (km)")
    legend_below(figure, axes)
