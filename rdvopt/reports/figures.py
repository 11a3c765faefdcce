"""The figures of one result."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from rdvopt.earth.epoch import DAY_S
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.elements import Elements
from rdvopt.planning.plan import Evidence
from rdvopt.reports.drawing import BLUE, GREY, ORANGE, RED, Picture, legend_below, png
from rdvopt.results.reflight import History, Reflight
from rdvopt.results.result import Result

_TIME_LABEL = "Days from the epoch"
_LEAST_MISS_M = 1e-4  # a miss of zero has no place on a logarithmic axis


def _after_burns(result: Result, history: History) -> Array:
    """The index of the first sample after each burn."""
    return np.searchsorted(history.t_s, result.t_s, side="right").clip(max=len(history.t_s) - 1)


def _mark_burns(axes: Axes, x: Array, y: Array) -> None:
    if len(x):
        axes.plot(x, y, "o", color=RED, markersize=5 if len(x) <= 20 else 3, label="Burn", zorder=3)


def _widen(axes: Axes) -> None:
    """Keep the rounding noise of a constant element from filling its panel."""
    low, high = axes.get_ylim()
    middle = (low + high) / 2.0
    least = 1e-6 * max(abs(middle), 1.0)
    if high - low < 2.0 * least:
        axes.set_ylim(middle - least, middle + least)


def _against_time(axes: Axes, result: Result, history: History, title: str, *curves: Array) -> None:
    """The chaser's curve with its burns, and the target's if there is a second."""
    days, after = history.t_s / DAY_S, _after_burns(result, history)
    axes.plot(days, curves[0], color=BLUE, label="Chaser")
    for curve in curves[1:]:
        axes.plot(days, curve, color=ORANGE, linestyle="--", label="Target")
    _mark_burns(axes, days[after], curves[0][after])
    axes.set_title(title)
    _widen(axes)


def _both(history: History, value: Callable[[Elements], Array]) -> tuple[Array, Array]:
    return value(history.chaser), value(history.target)


def _draw_elements(result: Result, history: History, figure: Figure) -> None:
    target_node_rad = np.unwrap(history.target.raan_rad)
    panels: dict[str, Sequence[Array] | Array] = {
        "Semi-major axis (km)": _both(history, lambda elements: elements.a_m / 1e3),
        "Inclination (deg)": _both(history, lambda elements: np.degrees(elements.inc_rad)),
        "Eccentricity": _both(history, lambda elements: elements.ecc),
        "Node (deg)": np.degrees([target_node_rad + history.node_difference_rad, target_node_rad]),
        "Node, chaser less target (deg)": np.degrees([history.node_difference_rad]),
        "Phase, chaser less target (deg)": np.degrees([history.phase_difference_rad]),
    }
    grid = figure.subplots(2, 3, sharex=True)
    for axes, (title, curves) in zip(grid.flat, panels.items(), strict=True):
        _against_time(axes, result, history, title, *curves)
    for axes in grid[1]:
        axes.set_xlabel(_TIME_LABEL)
    legend_below(figure, grid[0, 0])


def _draw_eccentricity(result: Result, history: History, figure: Figure) -> None:
    first, second, plane = figure.subplots(1, 3)
    _against_time(first, result, history, "ex = e cos ω", history.chaser.ex, history.target.ex)
    _against_time(second, result, history, "ey = e sin ω", history.chaser.ey, history.target.ey)
    for axes in (first, second):
        axes.set_xlabel(_TIME_LABEL)
    after = _after_burns(result, history)
    plane.plot(history.chaser.ex, history.chaser.ey, color=BLUE)
    plane.plot(history.target.ex, history.target.ey, color=ORANGE, linestyle="--")
    _mark_burns(plane, history.chaser.ex[after], history.chaser.ey[after])
    plane.set(title="ey against ex", xlabel="ex")
    plane.set_aspect("equal", adjustable="datalim")
    plane.xaxis.set_major_locator(MaxNLocator(3))
    legend_below(figure, first)


def _shade_closed_windows(axes: Axes, result: Result) -> None:
    problem = result.case.problem
    for number, (start_s, end_s) in enumerate(problem.limits.no_burn_s):
        label = None if number else "No burn allowed"
        axes.axvspan(
            start_s / DAY_S, end_s / DAY_S, color=GREY, alpha=0.3, linewidth=0, zorder=2.5, label=label
        )
    days = problem.duration_s / DAY_S
    axes.set(xlim=(-0.015 * days, 1.015 * days), xlabel=_TIME_LABEL)


def _draw_burns(result: Result, figure: Figure) -> None:
    axes = figure.subplots()
    days, sizes_mps = result.t_s / DAY_S, np.array([burn.dv_mps for burn in result.plan.burns])
    axes.vlines(days, 0.0, sizes_mps, color=RED, linewidth=1.0)
    _mark_burns(axes, days, sizes_mps)
    if (most_mps := result.case.problem.limits.max_burn_mps) is not None:
        axes.axhline(most_mps, color=GREY, linestyle="--", label="Largest burn allowed")
    _shade_closed_windows(axes, result)
    axes.set(ylabel="Size (m/s)", ylim=(0.0, None))
    legend_below(figure, axes)


def _draw_convergence(result: Result, figure: Figure) -> None:
    axes = figure.subplots()
    misses_m = np.maximum([prediction.miss_m for prediction in result.plan.iterations], _LEAST_MISS_M)
    axes.semilogy(misses_m, "o-", color=BLUE, label="Miss")
    axes.axhline(result.case.problem.settings.tolerance_m, color=GREY, linestyle="--", label="Tolerance")
    axes.set(xlabel="Prediction", ylabel="Miss (m)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    legend_below(figure, axes)


def _draw_primer(result: Result, evidence: Evidence, figure: Figure) -> None:
    axes = figure.subplots()
    times_s = result.t_s
    # Over weeks the swings of each revolution run together, and a fine line keeps them from making a block.
    width = np.clip(2.5 * DAY_S / result.case.problem.duration_s, 0.15, 1.2)
    axes.plot(evidence.t_s / DAY_S, evidence.primer, color=BLUE, linewidth=width, label="Primer magnitude")
    axes.axhline(1.0, color="black", linewidth=0.8)
    _mark_burns(axes, times_s / DAY_S, np.interp(times_s, evidence.t_s, evidence.primer))
    _shade_closed_windows(axes, result)
    axes.set(ylabel="Magnitude")
    legend_below(figure, axes)


def draw_figures(reflight: Reflight) -> list[Picture]:
    """Those figures that the result has the makings of. Their titles say if the plan is not sound."""
    result, history, evidence = reflight.result, reflight.history, reflight.result.plan.evidence
    alarm = not result.is_sound
    flag = f"{result.status.upper()}. " if alarm else ""
    pictures = []

    def add(name: str, title: str, height_in: float, draw: Callable[[Figure], None], caption: str) -> None:
        pictures.append(
            Picture(name, caption, png(draw, f"{flag}{title}: {result.case.name}", height_in, alarm))
        )

    if len(result.plan.iterations) > 1:
        caption = "The miss at each flight of the chaser under the case's forces."
        add("convergence", "Convergence", 3.0, partial(_draw_convergence, result), caption)
    if result.plan.burns:
        add("burns", "Burns", 3.0, partial(_draw_burns, result), "The size of each burn against time.")
    if evidence and len(evidence.t_s):
        caption = (
            "The primer vector of the problem linearised about this flight. A burn is worth making where its "
            "magnitude reaches 1; where it is above 1, a limit keeps out a burn that would save."
        )
        add("primer", "Primer vector (linearised)", 3.4, partial(_draw_primer, result, evidence), caption)
    if history:
        caption = (
            "Mean elements on the equator of date. The phase is Δu + ΔΩ cos i, counted through whole turns."
        )
        add("elements", "Mean elements", 5.6, partial(_draw_elements, result, history), caption)
        caption = "The mean eccentricity vector, measured from the node."
        add("eccentricity", "Eccentricity vector", 3.6, partial(_draw_eccentricity, result, history), caption)
    return pictures
