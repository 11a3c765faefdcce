"""A tour's page, with a timeline of each chaser, and the objects' RAAN against time."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from rdvopt.earth.epoch import DAY_S
from rdvopt.files.plain.atomic import Content
from rdvopt.orbits.arrays import Array, wrap
from rdvopt.planning.four_burn.estimator.closed_form import Ends, ends_of
from rdvopt.reports import facts
from rdvopt.reports.drawing import BLUE, GREEN, GREY, ORANGE, RED, Picture, flight_png, legend_below
from rdvopt.reports.templates import page_files
from rdvopt.reports.text import printable
from rdvopt.studies.tour import tables
from rdvopt.studies.tour.objects import PARKED
from rdvopt.studies.tour.outcome import Chaser, Tour
from rdvopt.studies.tour.setting import Setting

_COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9")
_SAMPLES, _MOST_MARGIN_DEG = 200, 15.0
# More would hide the tour: candidates that are not visited, and names beside the visits.
_MOST_OTHERS, _MOST_NAMES = 150, 25
_NAME_STYLE: dict[str, Any] = {
    "textcoords": "offset points",
    "fontsize": 8,
    "ha": "center",
    "bbox": {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
}
_SHARED_FACTS = ("Gravity", "Third bodies", "Drag", "Solar pressure", "Limits", "Tolerance")


def _draw_timeline(tour: Tour, figure: Figure) -> None:
    """A panel for each chaser: its stays, and the Δv that it has spent, which rises at each burn."""
    panels = figure.subplots(len(tour.chasers), squeeze=False, sharex=tour.rules.between_s is None)[:, 0]
    for number, (axes, chaser) in enumerate(zip(panels, tour.chasers, strict=True), 1):
        burns = [
            (leg.depart_s + burn.t_s, burn.dv_mps) for leg in chaser.legs for burn in leg.result.plan.burns
        ]
        times_s, sizes_mps = np.array([(chaser.start_s, 0.0), *burns, (chaser.visits[-1].depart_s, 0.0)]).T
        axes.step(times_s / DAY_S, sizes_mps.cumsum(), where="post", color=BLUE, label="Δv spent")
        for visit in chaser.visits:
            days = visit.arrive_s / DAY_S, visit.depart_s / DAY_S
            axes.axvspan(*days, color=ORANGE, alpha=0.35, linewidth=0.8, label="At an object")
        for leg in (leg for leg in chaser.legs if not leg.result.converged):
            axes.axvspan(leg.depart_s / DAY_S, leg.arrive_s / DAY_S, color=RED, alpha=0.3, label="No plan")
        middles = [0.5 * (visit.arrive_s + visit.depart_s) / DAY_S for visit in chaser.visits]
        names = [printable(visit.object)[:12] for visit in chaser.visits]
        top = axes.secondary_xaxis("top")
        top.set_xticks(middles, names, fontsize=8, rotation=90 if len("".join(names)) > 30 else 0)
        top.spines["top"].set_visible(False)
        axes.set_ylabel(f"Chaser {number}\nm/s")
        axes.set_ylim(0.0, max(1.05 * sizes_mps.sum(), 1.0))
    panels[-1].set_xlabel("Days from the epoch")
    legend_below(figure, *panels)


class _NodeCurves(NamedTuple):
    """The RAAN in degrees by object, at ``times_s``, less a drift at ``rate_deg_day`` and within one turn."""

    times_s: Array
    raan_deg: dict[str, Array]
    rate_deg_day: float

    def along(self, key: str, times_s: Array) -> Array:
        return np.interp(times_s, self.times_s, self.raan_deg[key])


def _nodes(tour: Tour, setting: Setting) -> _NodeCurves:
    visited = [visit.object for chaser in tour.chasers for visit in chaser.visits]
    others = [key for key in setting.objects.candidates if key not in visited]
    objects = setting.objects.only([*visited, *others[:: len(others) // _MOST_OTHERS + 1]])
    keys, end_s = list(objects.entries), max(chaser.visits[-1].depart_s for chaser in tour.chasers)
    times_s = np.linspace(tour.chasers[0].start_s, max(end_s, tour.chasers[0].start_s + 1.0), _SAMPLES)
    means = [ends_of(objects.mean(objects.states(keys, t_s)), objects.body) for t_s in times_s]
    ends = Ends(*np.stack(means, axis=-1).astype(float))
    rates_rad_s = np.nanmean(-ends.j2_rad_s * np.cos(ends.inc_rad), axis=1, keepdims=True)
    own_rad, rate_rad_s = rates_rad_s * times_s, float(rates_rad_s[: len(visited)].mean())
    raan_rad = np.unwrap(ends.raan_rad - own_rad) + own_rad - rate_rad_s * times_s
    return _NodeCurves(
        times_s, dict(zip(keys, np.degrees(raan_rad), strict=True)), np.degrees(rate_rad_s) * DAY_S
    )


def _path_deg(chaser: Chaser, nodes: _NodeCurves) -> tuple[Array, Array]:
    """The times at which a chaser arrives and leaves, and its RAAN then, with no jump of a turn."""
    stops = [(visit.object, t_s) for visit in chaser.visits for t_s in (visit.arrive_s, visit.depart_s)]
    stops = [(PARKED, leg.depart_s) for leg in chaser.legs if leg.origin is None] + stops
    raan_deg = np.unwrap([nodes.along(key, np.array(t_s)) for key, t_s in stops], period=360.0)
    return np.array([t_s for _, t_s in stops]), raan_deg - 360.0 * np.floor(raan_deg.mean() / 360.0)


def _draw_nodes(tour: Tour, nodes: _NodeCurves, figure: Figure) -> None:
    axes = figure.subplots()
    paths = [_path_deg(chaser, nodes) for chaser in tour.chasers]
    low, high = min(path.min() for _, path in paths), max(path.max() for _, path in paths)
    margin = min(0.6 * (high - low) + 0.2, _MOST_MARGIN_DEG)
    visited = {visit.object for chaser in tour.chasers for visit in chaser.visits}
    for key, raan_deg in nodes.raan_deg.items():
        shown_deg = np.degrees(wrap(np.radians(raan_deg - 0.5 * (low + high)))) + 0.5 * (low + high)
        shown_deg[1:][abs(np.diff(shown_deg)) > 180.0] = np.nan
        if not np.any(abs(shown_deg - 0.5 * (low + high)) < 0.5 * (high - low) + margin):
            continue
        bold = key in visited and len(visited) <= _MOST_NAMES
        label = "Objects visited" if key in visited else "Other candidates"
        axes.plot(
            nodes.times_s / DAY_S,
            shown_deg,
            color=GREY,
            linewidth=0.6,
            alpha=0.9 if bold else 0.25,
            label=label,
        )
    for number, (chaser, (times_s, raan_deg)) in enumerate(zip(tour.chasers, paths, strict=True)):
        colour, label = _COLOURS[number % len(_COLOURS)], f"Chaser {number + 1}"
        axes.plot(
            times_s / DAY_S,
            raan_deg,
            ".-",
            color=colour,
            linewidth=2.0,
            label=label if len(paths) <= len(_COLOURS) else None,
        )
        names = (
            [printable(visit.object) for visit in chaser.visits] if len(visited) <= _MOST_NAMES else [label]
        )
        first = len(times_s) % 2
        for name, t_s, angle_deg in zip(names, times_s[first::2], raan_deg[first::2], strict=False):
            axes.annotate(name, (t_s / DAY_S, angle_deg), (0, 9), **_NAME_STYLE)
    axes.set_ylim(low - margin, high + margin)
    axes.set_xlabel("Days from the epoch")
    axes.set_ylabel(f"RAAN less a drift of {nodes.rate_deg_day:.3f}° a day, deg")
    legend_below(figure, axes)


def _pictures(tour: Tour, setting: Setting) -> list[Picture]:
    if not tour.chasers:
        return []
    height_in = 1.7 + 1.3 * min(len(tour.chasers), 40)
    timeline = flight_png(partial(_draw_timeline, tour), tour.name, tour.converged, height_in)
    nodes = flight_png(partial(_draw_nodes, tour, _nodes(tour, setting)), tour.name, tour.converged, 5.5)
    return [
        Picture("timeline", "Each chaser's stays at its objects, and the Δv that it has spent.", timeline),
        Picture(
            "nodes",
            "The RAAN of the objects, less their mean drift, with each chaser drawn straight from one to the next. "
            "Legs are cheap where the lines come together.",
            nodes,
        ),
    ]


def page_and_figures(tour: Tour, setting: Setting) -> dict[str, Content]:
    shared = [
        pair for leg in tour.legs[:1] for pair in facts.assumptions(leg.result) if pair[0] in _SHARED_FACTS
    ]
    return page_files(
        "rdvopt.studies.tour",
        "tour.html",
        _pictures(tour, setting),
        tour=tour,
        outcome=tables.outcome(tour),
        chasers=tables.chasers_table(tour),
        visits=[tables.visits_table(tour, *numbered) for numbered in enumerate(tour.chasers, 1)],
        rules=[*tables.rules_of(tour), *shared],
        skipped=[f"{name}: {reason}." for name, reason in tour.skipped.items()],
    )
