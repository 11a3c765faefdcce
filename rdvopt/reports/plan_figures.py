"""Figures of the burns, and of the search that found them."""

from collections.abc import Sequence
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

from rdvopt.orbits.arrays import Array
from rdvopt.planning.plan import Evidence, Prediction
from rdvopt.reports.burn_list import MOST_BURNS_LISTED
from rdvopt.reports.drawing import BLUE, GREEN, GREY, ORANGE, RED, legend_below, logarithmic_y
from rdvopt.reports.timeline import TimeAxis, mark_burns
from rdvopt.results.result import Result
from rdvopt.results.wording import time_unit

_LEAST_MISS_M = 1e-4  # a miss of zero has no place on a logarithmic axis
# The primer's axis is linear this near to 1, and logarithmic in the distance from 1 beyond. The search leaves
# peaks of about a fifth of this, which a finer axis would make look like faults.
_PRIMER_LINEAR = 1e-3
_PRIMER_POINTS = 550  # about 40 revolutions
_PRIMER_TICKS = (0.0, 0.9, 0.99, 0.999, 1.0, 1.001, 1.01, 1.1, 2.0, 10.0, 100.0, 1000.0)


def _draw_sizes(axes: Axes, result: Result) -> None:
    timeline, limits, burns = TimeAxis(result), result.case.problem.limits, result.plan.burns
    times, sizes_mps = timeline.at(result.t_s), np.array([burn.dv_mps for burn in burns])
    if len(burns) <= MOST_BURNS_LISTED:
        axes.vlines(times, 0.0, sizes_mps, color=RED, linewidth=1.0)
        axes.bar(times, sizes_mps, timeline.at(result.burn_duration_s), color=RED, alpha=0.35)
    mark_burns(axes, times, sizes_mps)
    if limits.max_burn_mps is not None:
        axes.axhline(limits.max_burn_mps, color=GREY, linestyle="--", label="Largest burn allowed")
    if limits.min_burn_mps:
        axes.axhline(limits.min_burn_mps, color=GREY, linestyle=":", label="Smallest burn allowed")
    timeline.shade_closed(axes)
    timeline.span_flight(axes)
    axes.set(ylabel="Δv (m/s)", ylim=(0.0, 1.08 * max(sizes_mps.max(), limits.max_burn_mps or 0.0) or 1.0))


def draw_burns(result: Result, figure: Figure) -> None:
    axes = figure.subplots()
    _draw_sizes(axes, result)
    legend_below(figure, axes)


def draw_trade(result: Result, figure: Figure) -> None:
    axes, problem = figure.subplots(), result.case.problem
    durations_s, costs_mps = np.transpose(result.plan.trade)
    unit, has_plan = time_unit(durations_s[-1]), np.isfinite(costs_mps)
    durations = durations_s / unit.size_s
    axes.plot(durations, np.where(has_plan, costs_mps, np.nan), ".-", color=BLUE)
    axes.plot(
        problem.duration_s / unit.size_s,
        result.plan.total_dv_mps,
        "*",
        color=ORANGE,
        markersize=13,
        label="Chosen",
    )
    if not has_plan.all():
        on_axis: Any = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(
            durations[~has_plan], 0.0 * durations[~has_plan], "x", color=RED, label="No plan found", **on_axis
        )
    if problem.limits.max_total_mps is not None:
        axes.axhline(problem.limits.max_total_mps, color=GREY, linestyle="--", label="Most allowed")
    if 0.0 < 5.0 * costs_mps.min() < costs_mps[has_plan].max(initial=0.0):
        logarithmic_y(axes)
    axes.set(xlabel=f"Duration ({unit.name})", ylabel="Total Δv (m/s)")
    legend_below(figure, axes)


def draw_many_burns(result: Result, figure: Figure) -> None:
    """What the table of a short list would say: each burn's size and direction, and the running total."""
    sizes, parts, spent = figure.subplots(3, 1, sharex=True)
    timeline, burns = TimeAxis(result), result.plan.burns
    _draw_sizes(sizes, result)
    sizes.set_xlabel("")
    for name, colour, part_mps in zip("RTN", (ORANGE, BLUE, GREEN), result.dv_rtn_mps.T, strict=True):
        parts.plot(timeline.at(result.t_s), part_mps, ".", color=colour, markersize=3, label=name)
    parts.set_ylabel("Parts of Δv (m/s)")
    total_mps = np.cumsum([0.0, *(burn.dv_mps for burn in burns)])
    corners_s = [0.0, *(t_s for burn in burns for t_s in (burn.start_s, burn.end_s))]
    spent.plot(
        timeline.at(np.array([*corners_s, result.case.problem.duration_s])), total_mps.repeat(2), color=RED
    )
    spent.set(ylabel="Δv so far (m/s)", ylim=(0.0, None))
    timeline.label(spent)
    figure.align_ylabels()
    legend_below(figure, sizes, parts)


def searches(predictions: Sequence[Prediction], tolerance_m: float) -> list[range]:
    """The runs of predictions that one search made, each correcting the one before.

    Where they have no label, a search is over when a miss inside the tolerance is followed by one outside it.
    """
    starts = [
        number
        for number, (before, this) in enumerate(pairwise(predictions), start=1)
        if this.search != before.search
        or (this.search is None and before.miss_m <= tolerance_m < this.miss_m)
    ]
    return [range(*ends) for ends in pairwise([0, *starts, len(predictions)])]


def draw_convergence(result: Result, figure: Figure) -> None:
    axes, predictions = figure.subplots(), result.plan.iterations
    tolerance_m = result.case.problem.settings.tolerance_m
    misses_m = np.maximum([prediction.miss_m for prediction in predictions], _LEAST_MISS_M)
    *others, last = searches(predictions, tolerance_m)
    for run, colour in zip(others, cycle((GREY, ORANGE, GREEN))):
        name = predictions[run.start].search or "An earlier search"
        axes.plot(run, misses_m[run], "o-", color=colour, markerfacecolor="white", label=name)
    name = f"{predictions[-1].search or 'The last search'} (this plan)" if others else "Miss"
    axes.plot(last, misses_m[last], "o-", color=BLUE, label=name)
    axes.axhline(tolerance_m, color="black", linestyle=":", label="Tolerance")
    axes.set(xlabel="Prediction", ylabel="Miss (m)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    logarithmic_y(axes)
    legend_below(figure, axes)


def _stretched(primer: Array) -> Array:
    return np.arcsinh((primer - 1.0) / _PRIMER_LINEAR)


def _unstretched(height: Array) -> Array:
    return 1.0 + _PRIMER_LINEAR * np.sinh(height)


def draw_primer(result: Result, evidence: Evidence, figure: Figure) -> None:
    axes, timeline = figure.subplots(), TimeAxis(result)
    axes.set_yscale("function", functions=(_stretched, _unstretched))
    # Hundreds of swings run together, and a fine line keeps them from making a block.
    width = np.clip(_PRIMER_POINTS / len(evidence.t_s), 0.15, 1.2)
    axes.plot(
        timeline.at(evidence.t_s), evidence.primer, color=BLUE, linewidth=width, label="Primer magnitude"
    )
    axes.axhline(1.0, color="black", linewidth=0.8)
    mark_burns(axes, timeline.at(result.t_s), np.interp(result.t_s, evidence.t_s, evidence.primer))
    timeline.shade_closed(axes)
    timeline.span_flight(axes)
    below, above = max(1.0 - evidence.primer.min(), 0.0), max(evidence.primer.max() - 1.0, 0.0)
    axes.yaxis.set_major_locator(FixedLocator(_PRIMER_TICKS))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter("{x:g}")
    least = 2.0 * _PRIMER_LINEAR
    axes.set(ylabel="Magnitude", ylim=(1.0 - max(1.3 * below, least), 1.0 + max(1.5 * above, least)))
    legend_below(figure, axes)
