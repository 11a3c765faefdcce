"""Figures of both craft's orbits against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.words import WORDS, file_key
from rdvopt.reports.drawing import BLUE, ORANGE, legend_below, logarithmic_y
from rdvopt.reports.timeline import TimeAxis, mark_burns
from rdvopt.results.history import History
from rdvopt.results.reflight import Altitudes
from rdvopt.results.result import Result

# With more revolutions than this their swings run together, and the band that they fill is drawn instead.
_MOST_REVOLUTIONS_DRAWN = 60
# Narrower steps of the band than this many to a flight are under a pixel.
_MOST_BAND_STEPS = 1000
# Altitudes that span more than this factor are drawn on a logarithmic axis, or the perigees could not be read.
_MOST_LINEAR_RATIO = 20.0
# A floor under this part of the lowest altitude would flatten the flight to a line, and is only named.
_FAR_FLOOR = 0.1
_TITLES = {
    "a_km": "Semi-major axis (km)",
    "e": "Eccentricity",
    "perigee_altitude_km": "Perigee altitude (km)",
    "apogee_altitude_km": "Apogee altitude (km)",
    "i_deg": "Inclination (deg)",
    "ix_deg": "ix = i cos Ω (deg)",
    "iy_deg": "iy = i sin Ω (deg)",
    "raan_deg": "RAAN (deg)",
    "draan_deg": "RAAN, chaser less target (deg)",
    "ltan_h": "Local time of the node (h)",
    "longitude_deg": "Longitude (deg east)",
    "lead_deg": "Phase, chaser less target (deg)",
    "lead_turns": "Phase, chaser less target (turns)",
}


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


def _kept_ends(result: Result, key: str) -> list[float]:
    """Of the range that ``limits.keep_goal`` holds a panel's quantity in."""
    ends = []
    for name, both in result.case.problem.limits.kept_ranges:
        values = np.array(both) + EARTH_RADIUS_M * (name == "altitude")
        if key == ("a_m" if name == "altitude" else file_key(name)).replace("_m", "_km"):
            values = values / (1e3 if key.endswith("_km") else WORDS[name].size)
            ends += list(values - 360.0 * (name == "longitude" and values.mean() > 180.0))
    return ends


def draw_elements(result: Result, history: History, figure: Figure) -> None:
    panels = history.curves()
    grid = figure.subplots(2, 3, sharex=True)
    for axes, (key, curves) in zip(grid.flat, panels.items(), strict=False):
        _against_time(axes, result, history, _TITLES[key], *curves)
        for end in _kept_ends(result, key):
            axes.axhline(end, color="black", linestyle=":", linewidth=1.0)
    for axes in grid.flat[len(panels) :]:
        axes.remove()
    for axes in grid.flat[len(panels) - grid.shape[1] : len(panels)]:
        axes.tick_params(labelbottom=True)
        TimeAxis(result).label(axes)
    legend_below(figure, grid[0, 0])


def draw_eccentricity(result: Result, history: History, figure: Figure) -> None:
    first, second, plane = figure.subplots(1, 3)
    vectors, angle = history.eccentricity_vectors(), "ω" if history.has_node else "(Ω + ω)"
    _against_time(first, result, history, f"ex = e cos {angle}", *(vector.real for vector in vectors))
    _against_time(second, result, history, f"ey = e sin {angle}", *(vector.imag for vector in vectors))
    for axes in (first, second):
        TimeAxis(result).label(axes)
    for vector, colour, dashes in zip(vectors, (BLUE, ORANGE), ("-", "--"), strict=False):
        plane.plot(vector.real, vector.imag, color=colour, linestyle=dashes)
    after = vectors[0][_after_burns(result, history)]
    mark_burns(plane, after.real, after.imag)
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
    times, chaser_km = timeline.at(altitudes.t_s), altitudes.chaser_m / 1e3
    others_km = [] if altitudes.target_m is None else [altitudes.target_m / 1e3]
    if altitudes.revolutions <= _MOST_REVOLUTIONS_DRAWN:
        axes.plot(times, chaser_km, color=BLUE, label="Chaser", zorder=2.5)
        for target_km in others_km:
            axes.plot(times, target_km, color=ORANGE, linestyle="--", label="Target")
    else:
        edges, low, high = _band(times, chaser_km, altitudes.revolutions)
        axes.stairs(
            high, edges, baseline=low, fill=True, color=BLUE, alpha=0.5, label="Chaser, perigee to apogee"
        )
        for target_km in others_km:
            edges, low, high = _band(times, target_km, altitudes.revolutions)
            axes.plot(edges[:-1], low, edges[:-1], high, color=ORANGE, linestyle="--", label="Target")
    mark_burns(axes, timeline.at(result.t_s), np.interp(result.t_s, altitudes.t_s, chaser_km))
    floor_km = result.case.problem.limits.min_altitude_m / 1e3
    lowest_km, highest_km = np.min([chaser_km, *others_km]), np.max([chaser_km, *others_km])
    if floor_km < _FAR_FLOOR * lowest_km:
        axes.plot([], [], " ", label=f"The floor is far below, at {floor_km:g} km")
    else:
        axes.axhline(floor_km, color="black", linestyle=":", label=f"Floor, {floor_km:g} km")
    if highest_km > _MOST_LINEAR_RATIO * lowest_km > 0.0:
        logarithmic_y(axes)
    timeline.span_flight(axes)
    axes.set_ylabel("Altitude (km)")
    legend_below(figure, axes)
