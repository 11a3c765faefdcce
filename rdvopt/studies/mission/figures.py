"""A mission's timeline, and its whole approach to a target."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.tracks import Track, relative_tracks
from rdvopt.planning.problem import Problem
from rdvopt.reports.approach_figures import N, PanelView, R, T, in_view
from rdvopt.reports.drawing import BLUE, GREEN, ORANGE, RED, legend_below, logarithmic_y
from rdvopt.reports.text import printable
from rdvopt.reports.timeline import mark_burns
from rdvopt.reports.zones import draw_allowed, draw_keep_out, draw_path, semi_axes_m
from rdvopt.results.wording import time_unit
from rdvopt.studies.mission.outcome import MissionPlan
from rdvopt.studies.mission.phase import Phase

_COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", "#8c6d31", "#555555", "#7b3294", "#a6a600", "#00425f")
_SAMPLES, _LONGEST_NAME = 200, 22
# A gate that is this many times nearer than the reach of a row has a row of its own; the ratio grows until they fit.
_NEARER, _MOST_ROWS = 12.0, 4
# A row shows the flight out to this many times the range of its farthest gate, and never less than so far.
_BEYOND_GATE, _LEAST_REACH_M = 1.5, 30.0
_WIDTH = 2.6
_SAME_SPOT = 0.03


class Seen(NamedTuple):
    """A phase as its target sees it. ``problem`` has the limits about that."""

    number: int
    phase: Phase
    problem: Problem
    flown: Track
    burns: Track

    @property
    def is_gate(self) -> bool:
        return self.phase.watch is None


def seen_from_target(mission: MissionPlan) -> list[Seen]:
    return [
        Seen(number, phase, case.problem, *relative_tracks(case.problem, phase.result.flights[0])[:2])
        for number, phase in enumerate(mission.phases, 1)
        if phase.result and phase.has_burns and (case := phase.about_target)
    ]


def _colour(number: int) -> str:
    return _COLOURS[(number - 1) % len(_COLOURS)]


def _label(number: int, phase: Phase) -> str:
    name = phase.name if len(phase.name) <= _LONGEST_NAME else f"{phase.name[: _LONGEST_NAME - 1]}…"
    return f"{number} {printable(name)}"


def _draw_calendar(axes: Axes, mission: MissionPlan) -> None:
    unit = time_unit(mission.duration_s)
    for number, phase in enumerate(mission.phases, 1):
        start, end = phase.start_s / unit.size_s, phase.end_s / unit.size_s
        colour = _colour(number) if phase.converged else RED
        if phase.load or not phase.converged:
            axes.plot(start, number, "D" if phase.converged else "X", color=colour, clip_on=False)
        if phase.result:
            axes.barh(number, end - start, 0.6, start, color=colour, edgecolor=colour, linewidth=1.5)
    numbers = range(1, len(mission.phases) + 1)
    axes.set_yticks(numbers, list(map(_label, numbers, mission.phases)), fontsize=8)
    axes.set(
        ylim=(len(numbers) + 0.6, 0.4), xlabel=f"{unit.name.capitalize()} from {mission.epoch_at(0.0, 0)} UTC"
    )
    axes.set_xlim(np.array([-0.01, 1.01]) * mission.duration_s / unit.size_s)


def draw_timeline(mission: MissionPlan, seen: Sequence[Seen], figure: Figure) -> None:
    heights = [0.6 + 0.2 * len(mission.phases), *[1.7] * (2 + bool(seen))]
    calendar, altitude, cost, *others = figure.subplots(len(heights), height_ratios=heights)
    _draw_calendar(calendar, mission)
    flights = [
        (n, each, each.result) for n, each in enumerate(mission.phases, 1) if each.result and each.has_burns
    ]
    spent_mps, tracks = 0.0, {each.number: each.flown for each in seen}
    for place, (number, _, result) in enumerate(flights):
        length_s, style = result.case.problem.duration_s, {"color": _colour(number)}
        t_s = np.union1d(np.linspace(0.0, length_s, _SAMPLES), result.t_s)
        states = np.column_stack([result.flights[0].initial, result.flights[0].states(t_s)])
        mean, t_s = Scene(result.case.problem).elements_of(states), np.append(0.0, t_s)
        apsides_km = ((mean.a_m * (1.0 + side * mean.ecc) - EARTH_RADIUS_M) / 1e3 for side in (-1.0, 1.0))
        altitude.fill_between(place + t_s / length_s, *apsides_km, alpha=0.6, linewidth=1.0, **style)
        totals_mps = spent_mps + np.cumsum([0.0, *(burn.dv_mps for burn in result.plan.burns), 0.0])
        cost.step(place + np.r_[0.0, result.t_s / length_s, 1.0], totals_mps, where="post", **style)
        spent_mps = totals_mps[-1]
        if track := tracks.get(number):
            others[0].plot(place + track.t_s / length_s, np.maximum(track.range_m, 1.0) / 1e3, **style)
    labels = ("Perigee to apogee (km)", "Δv spent (m/s)", "Range (km)")
    for axes, label in zip((altitude, cost, *others), labels, strict=False):
        axes.set(xlim=(0.0, len(flights)), ylabel=label)
        axes.set_xticks(range(len(flights) + 1), [])
    for axes in others:
        logarithmic_y(axes)
    last, is_crowded = (cost, *others)[-1], len(flights) > 5
    last.set_xticks(
        np.arange(len(flights)) + 0.5, [_label(*each[:2]) for each in flights], minor=True, fontsize=8
    )
    last.tick_params(
        "x", which="minor", length=0, labelrotation=(30 if len(flights) < 20 else 90) * is_crowded
    )


def _reaches_m(gates_m: Sequence[float]) -> list[float]:
    nearer = _NEARER
    while True:
        reaches_m: list[float] = []
        for gate_m in sorted((max(_BEYOND_GATE * each, _LEAST_REACH_M) for each in gates_m), reverse=True):
            if not reaches_m or nearer * gate_m < reaches_m[-1]:
                reaches_m.append(gate_m)
        if len(reaches_m) <= _MOST_ROWS:
            return reaches_m
        nearer *= 1.5


def views_of(approach: Sequence[Seen]) -> list[PanelView]:
    """Each holds the target, and the flight as far out as one of the gates. Those of the first have their start too."""
    gates_m = [float(each.flown.range_m[-1]) for each in approach if each.is_gate]
    if not gates_m:
        return []
    start_m = float(approach[0].flown.range_m[0])
    gates_m += [start_m] * (start_m < _NEARER * max(*gates_m, 1e3))
    rtn_m, range_m = (np.hstack([each.flown[part] for each in approach]) for part in (1, 2))
    views, first_points = [], len(approach[0].flown.t_s)
    for reach_m in _reaches_m(gates_m):
        spheres_m = (semi_axes_m(each.problem.limits).max() for each in approach)
        least_m = max(0.08 * reach_m, *(each_m for each_m in spheres_m if each_m < reach_m), 0.0)
        is_within = range_m <= reach_m
        is_within[: np.flatnonzero(~is_within[:first_points]).max(initial=0)] = False  # passes while phasing
        shown_m = rtn_m[:, is_within]
        low_m, high_m = shown_m.min(axis=1, initial=-least_m), shown_m.max(axis=1, initial=least_m)
        views.append(PanelView(low_m - 0.1 * (high_m - low_m), high_m + 0.1 * (high_m - low_m)))
    return views


def _number_gates(axes: Axes, gates: Sequence[Seen], view: PanelView, unit_m: float) -> None:
    """Gates that the view cannot tell apart share a label, and those that it cannot tell from the target have none."""
    spots: list[tuple[Array, list[int]]] = [(np.zeros(3), [])]
    for gate in gates:
        point_m, size_m = gate.flown.rtn_m[:, -1], view.high_m - view.low_m
        near = (
            numbers for spot_m, numbers in spots if (abs(point_m - spot_m) < _SAME_SPOT * size_m)[:2].all()
        )
        if (numbers := next(near, None)) is None:
            spots.append((point_m, numbers := []))
        numbers.append(gate.number)
    for point_m, numbers in spots[1:]:
        at = point_m[T] / unit_m, point_m[R] / unit_m
        axes.annotate(", ".join(map(str, numbers)), at, (7, 7), textcoords="offset points", weight="bold")


def _draw_panel(axes: Axes, approach: Sequence[Seen], view: PanelView, across: int) -> None:
    unit_m, unit = (1e3, "km") if view.high_m[T] - view.low_m[T] > 5e3 else (1.0, "m")
    for each in approach:
        radius_m = np.linalg.norm(each.problem.target.state[:3] if each.problem.target else 0.0)
        period_s = TURN_RAD * np.sqrt(radius_m**3 / each.problem.forces.body.mu_m3_s2)
        path_m, colour = in_view(each.flown, view, period_s), _colour(each.number)
        draw_path(
            axes,
            each.problem.limits,
            path_m,
            across,
            unit_m,
            color=colour,
            label=_label(each.number, each.phase),
        )
        draw_keep_out(axes, each.problem.limits, across, unit_m, color=colour, fill=False, linestyle="--")
        hold_m = None if each.problem.hold_point.relative else each.flown.rtn_m[:, -1]
        draw_allowed(axes, each.problem.limits, hold_m, across, unit_m, reach_m=each.flown.range_m.max())
        if each.is_gate and view.holds(each.flown.rtn_m[:, -1], T):
            gate = each.flown.rtn_m[:, -1] / unit_m
            axes.plot(gate[across], gate[R], "s", color=colour, markersize=9, fillstyle="none", zorder=3.5)
    burns_m = np.hstack([each.burns.rtn_m for each in approach])
    mark_burns(axes, *burns_m[[across, R]][:, view.holds(burns_m, T)] / unit_m)
    if across == T:
        _number_gates(axes, [each for each in approach if each.is_gate], view, unit_m)
    axes.plot(0.0, 0.0, "+", color="black", markersize=10, label="Target", zorder=4)
    low, high = view.low_m / unit_m, view.high_m / unit_m
    axes.set(xlim=(low[across], high[across]), ylim=(low[R], high[R]), ylabel=f"R, up ({unit})")
    axes.set_xlabel(f"{'T, ahead' if across == T else 'N, across the track'} ({unit})")


def draw_gates(approach: Sequence[Seen], views: Sequence[PanelView], figure: Figure) -> None:
    grid = figure.subplots(len(views), 2, width_ratios=[_WIDTH, 1.0], squeeze=False)
    for row, view in zip(grid, views, strict=True):
        for axes, across in zip(row, (T, N), strict=True):
            _draw_panel(axes, approach, view, across)
    legend_below(figure, *grid.flat)
