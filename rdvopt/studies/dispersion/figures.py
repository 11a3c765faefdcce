"""The figures of a dispersion: the spread of Δv, the arrival points, and how near the flights come."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rdvopt.orbits.arrays import Array
from rdvopt.reports.drawing import BLUE, GREY, ORANGE, RED, Picture, legend_below, png
from rdvopt.studies.dispersion.outcome import Outcome
from rdvopt.studies.dispersion.samples import Sample, column, spread

_NAMES = ("dispersion-dv", "dispersion-arrivals", "dispersion-closest")
_BINS = 40


def _kinds(outcome: Outcome) -> list[tuple[str, str, Sequence[Sample]]]:
    kinds = [("quick", BLUE, outcome.quick), ("flown", ORANGE, outcome.flown)]
    return [
        (f"{len(samples):,} {kind} samples", colour, samples) for kind, colour, samples in kinds if samples
    ]


def _length_unit(lengths_m: Array) -> tuple[float, str]:
    return (1e3, "km") if abs(lengths_m[np.isfinite(lengths_m)]).max(initial=0.0) > 5e3 else (1.0, "m")


def _columns(outcome: Outcome, name: str, unit: float = 1.0) -> list[Array]:
    return [column(samples, name) / unit for samples in (outcome.quick, outcome.flown) if samples]


def _histograms(axes: Axes, columns: Sequence[Array]) -> None:
    """Of the quick samples, and then of any flown ones."""
    every = np.concatenate(columns)
    edges = np.histogram_bin_edges(every[np.isfinite(every)].round(6), _BINS)
    for values, kind, colour in zip(columns, ("quick", "flown"), (BLUE, ORANGE), strict=False):
        shares = 100.0 * np.histogram(values.round(6), edges)[0] / len(values)
        label = f"{len(values):,} {kind} samples"
        axes.stairs(shares, edges, fill=kind == "quick", color=colour, label=label, linewidth=1.4)
    axes.set_ylabel("Share of the flights, %")


def draw_dv(totals_mps: Sequence[Array], planned_mps: float, figure: Figure) -> None:
    axes, p99_mps = figure.subplots(), spread(totals_mps[0])["p99"].value
    _histograms(axes, totals_mps)
    axes.axvline(planned_mps, color="black", linestyle=":", label=f"planned, {planned_mps:.2f} m/s")
    axes.axvline(p99_mps, color=RED, linestyle="--", label=f"99 %, {p99_mps:.2f} m/s")
    axes.set_xlabel("Total Δv, m/s")
    legend_below(figure, axes)


def _dv(figure: Figure, outcome: Outcome) -> None:
    draw_dv(_columns(outcome, "total_dv_mps"), outcome.result.plan.total_dv_mps, figure)


def _arrivals(figure: Figure, outcome: Outcome) -> None:
    panels = figure.subplots(1, 2, width_ratios=[3, 2], sharey=True)
    for axes, name, title in zip(
        panels, ("miss_along_track_m", "miss_normal_m"), ("Along track, T", "Normal, N"), strict=True
    ):
        (across_m, across), (up_m, up) = (
            _length_unit(column(outcome.quick, key)) for key in (name, "miss_radial_m")
        )
        for label, colour, samples in _kinds(outcome):
            points = column(samples, name) / across_m, column(samples, "miss_radial_m") / up_m
            axes.plot(
                *points,
                ".",
                color=colour,
                markersize=4 if samples is outcome.quick else 6,
                alpha=0.7,
                label=label,
                markeredgewidth=0,
            )
        axes.plot(0.0, 0.0, "+", color="black", markersize=12, label="the aim")
        axes.set_xlabel(f"{title}, {across}")
    panels[0].set_ylabel(f"Radial, R, {up}")
    legend_below(figure, *panels)


def _misses(figure: Figure, outcome: Outcome) -> None:
    axes, (size_m, symbol) = figure.subplots(), _length_unit(column(outcome.quick, "miss_m"))
    _histograms(axes, _columns(outcome, "miss_m", size_m))
    axes.set_xlabel(f"Miss of the goal, {symbol}")
    legend_below(figure, axes)


def _closest(figure: Figure, outcome: Outcome) -> None:
    limits = outcome.result.case.problem.limits
    shown = [("closest_approach_m", "With every burn made", outcome.planned_closest_m)]
    shown += [("if_missed_m", "With the worst burn missed", outcome.planned_if_missed_m)] * bool(
        limits.free_drift_s
    )
    panels = figure.subplots(1, len(shown), squeeze=False)[0]
    for axes, (name, title, planned_m) in zip(panels, shown, strict=True):
        size_m, symbol = _length_unit(column(outcome.quick, name))
        _histograms(axes, _columns(outcome, name, size_m))
        axes.axvline(planned_m / size_m, color="black", linestyle=":", label="planned")
        if limits.keep_out_m:
            label = "the ellipsoid's shortest semi-axis" if limits.squeeze else "keep-out sphere"
            axes.axvline(limits.keep_out_m / size_m, color=RED, label=label)
            axes.axvspan(
                max(axes.get_xlim()[0], 0.0), limits.keep_out_m / size_m, color=GREY, alpha=0.12, zorder=0
            )
        axes.set(title=title, xlabel=f"Closest approach to the target, {symbol}")
    legend_below(figure, *panels)


def draw_figures(outcome: Outcome) -> list[Picture]:
    drawings = [
        (_dv, "the spread of Δv", "The Δv that each flight spends, with its errors and corrections."),
        (_arrivals, "the arrival points", "Where each flight ends, from the aim. T follows the orbit."),
        (_closest, "the closest approach", "The least distance from the target over each flight."),
    ]
    if outcome.result.case.target is None:
        drawings[1:] = [
            (_misses, "the misses", "How far each flight ends from the nearest orbit that meets the goal.")
        ]
    case = outcome.result.case.name
    return [
        Picture(name, caption, png(partial(draw, outcome=outcome), f"{case}: {title}", 3.8))
        for name, (draw, title, caption) in zip(_NAMES, drawings, strict=False)
    ]
