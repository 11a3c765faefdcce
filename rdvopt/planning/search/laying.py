"""From an averaged spiral to burns: its thrust is laid along every revolution, and cut where it has turned."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.anomalies import true_from_mean
from rdvopt.orbits.arrays import TURN_RAD, Array, Values, counted
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.allowance import Allowance
from rdvopt.planning.model.arcs import unit
from rdvopt.planning.model.equinoctial import SLOW, Equinoctial, from_eccentric, local_axes, turned
from rdvopt.planning.model.spiral import FIRED, STATE, TIME, SpiralFlight, Sweeps, Trace
from rdvopt.planning.solve.about_spiral import conditions_at
from rdvopt.planning.solve.averaged import Spiral
from rdvopt.planning.solve.spiral_room import allowance_along, with_leeway

_POINTS = tuning.SPIRAL_POINTS
# The model's grid takes every so many cells.
_CELLS_A_PANEL = 6
# A throttle under the first part of its step's highest is the smoothing's, as is a step that does under the second
# part of the mean. One over the third is full.
_OFF, _IDLE, _FULL = 0.04, 0.004, 0.9
# The last revolutions of thrust are cut into so many burns each, as are those whose steering matters.
_LAST_REVS, _A_REVOLUTION = 3.0, 3.0
# A list that may lose this much is short at any price.
_COARSE = 0.03
# Steering is not cut finer than this many times the spacing, or the least size: the gaps would take most of the
# time, or the burns be dropped.
_LEAST_PIECE = 2.0


class Laid(NamedTuple):
    """``efficiency`` is the part of the averaged thrust's worth that the burns have."""

    flight: SpiralFlight
    efficiency: float


def _trace(axes: Equinoctial, spiral: Spiral, later_rad: float) -> tuple[Trace, int]:
    """At the edges of the cells, and the number of the first. It ends where the goal would have it, nearest to so
    much beyond its own end, and the clock is stretched to fit."""
    t_s = np.linspace(0.0, duration_s := spiral.edges_s[-1], 40 * len(spiral.edges_s))
    carried = Trace(spiral.edges_s, spiral.course.ends).linear_at(t_s)
    rates = np.array(axes.drift(carried))
    angles_rad = np.cumsum(np.insert(0.5 * t_s[1] * (rates[:, 1:] + rates[:, :-1]), 0, 0.0, axis=1), axis=1)
    angles_rad[2] += axes.elements(axes.model.start)[1]
    ends = turned(carried, angles_rad[0] + angles_rad[1], angles_rad[0])[:, [0, -1]]
    ends_rad = true_from_mean((angles_rad[0] + angles_rad[2])[[0, -1]], ends[1] + 1j * ends[2])
    tried_rad = ends_rad[1] + later_rad + np.linspace(-np.pi, np.pi, 721)
    residuals, margins, _ = conditions_at(axes, ends[:, 1:] + 0.0 * tried_rad, tried_rad)
    misses = np.linalg.norm(np.vstack([residuals, np.minimum(margins, 0.0)]), axis=0)
    ends_rad[1] = tried_rad[np.argmin(misses + 1e-2 * abs(tried_rad - tried_rad.mean()))]
    # Beyond its ends the last orbit goes round again.
    first, last = (
        int(rad * _POINTS / TURN_RAD)
        for rad in angles_rad[2, [0, -1]] + [-np.pi, 2.0 * TURN_RAD + abs(later_rad)]
    )
    mean_rad = eccentric_rad = TURN_RAD * np.arange(first, last) / _POINTS
    course = Trace(angles_rad[2], np.vstack([turned(carried, angles_rad[1], 0.0), t_s, angles_rad[0]]))
    for _ in range(2):
        states = course.linear_at(mean_rad)
        mean_rad = eccentric_rad - ((states[1] - 1j * states[2]) * np.exp(1j * eccentric_rad)).imag
    states, beyond_rad = course.linear_at(mean_rad), mean_rad - np.clip(mean_rad, *angles_rad[2, [0, -1]])
    longitude_rad = eccentric_rad + from_eccentric(states, eccentric_rad)[0] + states[-1]
    states[:SLOW], states[TIME] = (
        turned(states, states[-1], states[-1]),
        states[TIME] + beyond_rad / axes.drift(states)[2],
    )
    is_inside = (ends_rad[0] < longitude_rad) & (longitude_rad < ends_rad[1])
    trace = Trace(longitude_rad, states).at(np.insert(ends_rad, 1, longitude_rad[is_inside]))
    trace.states[:SLOW, 0], trace.states[TIME, 0] = ends[:, 0], 0.0
    trace.states[TIME] *= duration_s / trace.states[TIME, -1]
    return trace, first + int(is_inside.argmax()) - 1


class _FineCells(NamedTuple):
    edges_s: Array
    width_rad: Array
    throttle: Array
    primer: Array
    thrust_mps2: Array


def _gathered(spiral: Spiral, t_s: Array, first: int, gathers: bool) -> Array:
    """The throttle of each cell. A step that is nowhere full does the same in fewer revolutions, and so fewer burns."""
    step, cell = np.searchsorted(spiral.edges_s[1:-1], 0.5 * (t_s[1:] + t_s[:-1])), np.arange(len(t_s) - 1)
    counts = np.bincount(step, minlength=len(spiral.throttle))
    peaks = np.maximum(spiral.throttle.max(axis=1), spiral.duties)
    is_gathered = (peaks < _FULL) & (counts > 2 * _POINTS) & gathers
    turns = np.diff(np.round(np.cumsum(np.append(0.0, is_gathered * peaks * counts / _POINTS))))
    widths = np.where(is_gathered, _POINTS * turns, counts)
    place = cell - (np.cumsum(counts) - (counts + widths) // 2)[step]
    throttle = (spiral.throttle / np.where(is_gathered, peaks, 1.0)[:, None])[step, (first + cell) % _POINTS]
    is_used = spiral.steps_mps > _IDLE * spiral.steps_mps.mean()
    is_on = (spiral.throttle > _OFF * spiral.throttle.max(axis=1, keepdims=True)) & is_used[:, None]
    return throttle * is_on[step, (first + cell) % _POINTS] * (place >= 0) * (place < widths[step])


def _cells(
    axes: Equinoctial, spiral: Spiral, trace: Trace, first: int, allowance: Allowance, gathers: bool
) -> _FineCells:
    """Cut again at the windows' edges. Each takes the throttle of its step, and a primer between two steps'."""
    engine, whole_s = axes.model.engine, trace.states[TIME]
    assert engine is not None
    t_s = np.union1d(whole_s, allowance.windows_s)
    middles_s, points = 0.5 * (t_s[1:] + t_s[:-1]), trace.at(trace.longitude_at(t_s))
    point = (first + np.searchsorted(whole_s[1:-1], middles_s)) % _POINTS
    throttle = _gathered(spiral, whole_s, first, gathers)[np.searchsorted(whole_s[1:-1], middles_s)]
    throttle *= np.searchsorted(allowance.windows_s.ravel(), middles_s) % 2
    centres_s = 0.5 * (spiral.edges_s[1:] + spiral.edges_s[:-1])
    part, before = np.modf(np.interp(middles_s, centres_s, np.arange(len(centres_s)) * (1.0 - 1e-12)))
    primer: Values = sum(
        share[:, None] * spiral.primer[before.astype(int) + on, :, point]
        for on, share in enumerate([1.0 - part, part])
    )
    if axes.is_held_in_space:
        place = np.exp(0.5j * (points.longitude_rad[1:] + points.longitude_rad[:-1]))
        primer = np.einsum("ixn,ni->nx", local_axes(points.states[:, 1:], place), primer)
    spent_mps = np.interp(middles_s, spiral.edges_s, np.cumsum(np.append(0.0, spiral.steps_mps)))
    thrust_mps2 = engine.thrust_n / engine.mass_after_kg(spent_mps)
    return _FineCells(
        np.column_stack([t_s[:-1], t_s[1:]]), np.diff(points.longitude_rad), throttle, primer, thrust_mps2
    )


def _turning(cells: _FineCells, worth_mps: Array, allowance: Allowance, loss: float) -> Array:
    """How many burns each cell asks for, so that holding their directions loses this part of the thrust's worth.

    A burn that turns through x loses x²/24 of its own, and the list is shortest where all lose alike.
    """
    direction = unit(cells.primer)
    steps_rad = np.linalg.norm(np.diff(direction, axis=0), axis=1) * (
        cells.throttle[1:] * cells.throttle[:-1] > 0.0
    )
    turns_rad = np.convolve(steps_rad, [0.5, 0.5])
    asked = np.cbrt(worth_mps * turns_rad**2)
    profit = np.average(np.maximum(np.linalg.norm(cells.primer, axis=1) - 1.0, 0.0), weights=worth_mps)
    of_gap_mps = allowance.spacing_s * cells.thrust_mps2.mean() * profit
    asked /= max(np.sqrt(24.0 * loss * worth_mps.sum() / (asked.sum() + 1e-30)), np.cbrt(12.0 * of_gap_mps))
    if loss > _COARSE:
        return asked
    # A slight swing in each revolution costs nothing to drop, but the last ones must then do all its work.
    revolution = (np.cumsum(cells.width_rad) / TURN_RAD).astype(int)
    swings_mps = np.bincount(revolution, worth_mps)[revolution] * turns_rad / TURN_RAD
    swings_mps = np.bincount(revolution, swings_mps * (cells.throttle > _FULL))
    on_rad = cells.width_rad * (cells.throttle > 0.0)
    is_last = np.cumsum(on_rad[::-1])[::-1] < _LAST_REVS * TURN_RAD
    order, matters = np.argsort(swings_mps), np.zeros(len(swings_mps), bool)
    matters[order] = np.cumsum(swings_mps[order]) > 0.15 * worth_mps[is_last].sum()
    return np.maximum(
        asked, np.maximum(2.0 * is_last, matters[revolution]) * _A_REVOLUTION * on_rad / TURN_RAD
    )


def _pieces(cells: _FineCells, asked: Array) -> Values:
    """Where among the cells each piece of each run of thrust begins and ends, as rows."""
    throttle, padded = cells.throttle, np.pad(cells.throttle, 1)
    is_dip = (throttle < 0.9 * np.minimum(padded[:-2], padded[2:])) & (throttle < _FULL)
    starts = np.flatnonzero((throttle > 0.0) & ((padded[:-2] == 0.0) | is_dip))
    ends = np.flatnonzero((throttle > 0.0) & ((padded[2:] == 0.0) | np.append(is_dip[1:], False))) + 1
    total = np.cumsum(np.append(0.0, asked + 1e-9))
    counts = np.ceil(total[ends] - total[starts] - 0.3).astype(int).clip(1)
    run, number = counted(counts)
    parts = (number[:, None] + [0.0, 1.0]) / counts[run, None]
    return np.interp(
        total[starts[run], None] + parts * (total[ends] - total[starts])[run, None],
        total,
        np.arange(len(total)),
    )


def _of_fixed(axes: Equinoctial, trace: Trace) -> Trace | None:
    """The running sum of what the fixed burns do along this trace. Flights will teach the rest."""
    if not (model := axes.model).fixed:
        return None
    edges_s = model.edges_s(model.coasting())
    at = trace.at(trace.longitude_at(np.linspace(edges_s[:, 0], edges_s[:, 1], _POINTS + 1).T.ravel()))
    parts = np.append(0.0, np.full(_POINTS, 1.0 / _POINTS))
    dv_mps = np.hstack([np.outer(burn.vector_mps, parts) for burn in model.fixed])
    changes = np.array(axes.effects(at.states, np.exp(1j * at.longitude_rad), dv_mps)[:SLOW])
    return Trace(at.longitude_rad, np.pad(np.cumsum(changes, axis=1), ((0, STATE - SLOW), (0, 0))))


def lay(
    axes: Equinoctial,
    constraints: Constraints,
    spiral: Spiral,
    loss: float,
    later_rad: float = 0.0,
    gathers: bool = True,
    growth: float = 0.0,
) -> Laid:
    """Its burns lose about the part ``loss``, and are under their largest size by the part ``growth``.

    One that ``gathers`` has fewer, and errs by up to half a revolution's.
    """
    trace, first = _trace(axes, spiral, later_rad)
    grid_rad = trace.longitude_rad[1:-1:_CELLS_A_PANEL]
    allowance = allowance_along(
        axes, constraints, trace, grid_rad, with_leeway(trace, constraints.allowance.windows_s, axes)
    )
    cells = _cells(axes, spiral, trace, first, allowance, gathers)
    longest_s = (1.0 - 2.0 * tuning.SLACK_PART) * np.minimum(
        allowance.longest_s, allowance.most_mps / cells.thrust_mps2
    )
    lengths_s, lengths = np.diff(cells.edges_s)[:, 0], np.linalg.norm(cells.primer, axis=1)
    on_s = cells.throttle * lengths_s / (1.0 + allowance.spacing_s / longest_s)
    worth_mps = on_s * cells.thrust_mps2 * lengths
    fitting = np.minimum(
        lengths_s / (allowance.spacing_s + 1e-9), on_s * cells.thrust_mps2 / (allowance.least_mps + 1e-12)
    )
    asked = np.minimum(_turning(cells, worth_mps, allowance, loss), fitting / _LEAST_PIECE)
    asked = np.maximum(asked, (1.0 + growth) * on_s / longest_s)
    asked = np.maximum(asked, ((cells.throttle > 0.0) & (cells.throttle < _FULL)) * cells.width_rad / np.pi)
    pieces = _pieces(cells, asked)

    def at_ends(running: Array) -> Values:
        return np.interp(pieces, np.arange(len(running)), running)

    def summed(values: Array) -> Array:
        return np.diff(at_ends(np.cumsum(np.append(0.0, values))))[:, 0]

    spans_s, fired_s = at_ends(np.append(0.0, cells.edges_s[:, 1])), summed(on_s)
    vectors_mps = np.column_stack([summed(on_s * cells.thrust_mps2 * part) for part in cells.primer.T])
    spans_s -= np.minimum(allowance.room_s(spans_s), 0.0) * [1.0, -1.0]
    halves_s = 0.5 * np.minimum(
        np.minimum(fired_s, np.diff(spans_s)[:, 0].clip(0.0)), longest_s[pieces[:, 0].astype(int)]
    )
    efficiency = float(np.linalg.norm(vectors_mps, axis=1) @ (2.0 * halves_s / fired_s) / worth_mps.sum())
    # What the averaged engine was given less, these burns leave between them.
    halves_s *= min(spiral.efficiency * spiral.overdrive / efficiency, 1.0)
    centres_s = np.clip(
        summed(on_s * cells.edges_s.mean(axis=1)) / fired_s,
        spans_s[:, 0] + halves_s,
        spans_s[:, 1] - halves_s,
    )
    edges_s, sizes_mps = (
        centres_s[:, None] + halves_s[:, None] * [-1.0, 1.0],
        summed(on_s * cells.thrust_mps2),
    )
    is_kept = sizes_mps * 2.0 * halves_s / fired_s > max(
        0.7 * allowance.least_mps, 1e-3 * np.median(sizes_mps)
    )
    primer = np.maximum(summed(worth_mps) / sizes_mps, 1.0)
    sweeps = Sweeps(trace.longitude_at(edges_s), unit(vectors_mps), primer, trace.longitude_rad[-1]).pick(
        is_kept
    )
    trace.states[FIRED] = np.interp(trace.states[TIME], cells.edges_s[:, 1], np.cumsum(on_s))
    trace.states[FIRED, 0] = 0.0
    return Laid(SpiralFlight(axes, sweeps, grid_rad, trace, _of_fixed(axes, trace)), efficiency)
