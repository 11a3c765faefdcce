"""A file's tables, cut into segments at its burns, whether it marks them or not.

Every step is coasted over. It has a burn where the next state is further off than the file's other steps, its
rounding, drag and solar pressure explain. An impulse lies where the coasts from both sides meet. One under 1 mm/s only
counts towards the bound on the error, as does the change of a steady thrust from step to step.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.burn_search import (
    LONGEST_RAD,
    Noise,
    burning_steps,
    is_large,
    rounding,
    runs_of,
)
from rdvopt.files.orbit_files.coasting import Gravity, likeliest_gravity, rates_rad_s, sizes
from rdvopt.files.orbit_files.frames import to_gcrf
from rdvopt.files.orbit_files.interpolation import VELOCITY_SPAN_S, unbent, unsteadiness_mps, with_slopes
from rdvopt.files.orbit_files.segment import Doubt, Segment
from rdvopt.files.orbit_files.table import EDGE_S, FileSegment
from rdvopt.orbits.arrays import Array, dot
from rdvopt.orbits.body import EARTH_RADIUS_M

_LONGEST_AIMED_RAD = 0.8


class EphemerisBurn(NamedTuple):
    """A burn, or another jump, of an ephemeris. One that lies within a step of the file is taken as an impulse.

    ``jump_m`` is the change of position that no burn explains. ``marked`` says that the file has a boundary there.
    """

    start: Epoch
    stop: Epoch
    dv_mps: float
    marked: bool
    jump_m: float = 0.0


class _Steps(NamedTuple):
    """A table in GCRF, which of its steps can be judged, and, once the gravity is known, their leftovers."""

    table: FileSegment
    times_s: Array
    states: Array
    judged: Array
    leftovers: Array


def gcrf_states(table: FileSegment) -> Array:
    stated = table.stated if len(table.stated) == 6 else with_slopes(table.times_s, table.stated)
    return to_gcrf(stated, table.frame, table.origin, table.times_s, table.axes_epoch)


def cut_at_burns(tables: Sequence[FileSegment]) -> tuple[tuple[Segment, ...], tuple[EphemerisBurn, ...]]:
    """The segments in the file's order, and the burns in that of time."""
    origin = tables[0].origin
    with np.errstate(all="ignore"):
        all_steps = [_steps(table, origin) for table in tables]
        gravity = _gravity(all_steps, origin)
        all_steps = [_with_leftovers(steps, gravity) for steps in all_steps]
        times_s, before, after, leftovers = _judged(all_steps)
        noise = Noise.of(before, after, times_s[1] - times_s[0], leftovers, _rounded(tables))
        cuts = [_cut(steps, gravity, noise, len(tables) > 1) for steps in all_steps]
        burns = [burn for _, found in cuts for burn in found]
        for (earlier, _), (later, _) in pairwise(sorted(cuts, key=lambda cut: cut[0][0].start)):
            burns += _marked(earlier, later[0], noise)
    segments = [each for cut, _ in cuts for each in cut]
    return tuple(segments), tuple(sorted(burns))


def _gravity(all_steps: Sequence[_Steps], origin: Epoch) -> Gravity:
    """With positions alone the velocities depend on the gravity, so the two are found in turn, on some of them."""
    longest = max(all_steps, key=lambda steps: steps.judged.sum())
    if len(longest.table.stated) == 6:
        return likeliest_gravity(origin, *_judged(all_steps)[:3])
    table, times_s, states, judged, leftovers = longest
    some = _Steps(table, times_s[:101], states[:, :101], judged[:100], leftovers[:, :100])
    gravity = likeliest_gravity(origin, *_judged([some])[:3])
    for _ in range(3):
        some, tried = _with_leftovers(some, gravity), gravity
        gravity = likeliest_gravity(origin, *_judged([some])[:3])
        if gravity.forces == tried.forces:
            break
    return gravity


def _rounded(tables: Sequence[FileSegment]) -> Array:
    rounded_m = rounding(np.hstack([table.stated[:3] for table in tables]))
    if len(tables[0].stated) == 6:
        return np.array([rounded_m, rounding(np.hstack([table.stated[-3:] for table in tables]))])
    return np.array([rounded_m, rounded_m / np.diff(tables[0].times_s).min(initial=np.inf)])


def _steps(table: FileSegment, origin: Epoch) -> _Steps:
    times_s, states = table.times_s + (table.origin - origin), gcrf_states(table)
    rates = np.where(sizes(states[:3]) > EARTH_RADIUS_M, rates_rad_s(states), np.inf)
    arcs_rad = np.diff(times_s) * np.maximum(rates[1:], rates[:-1])
    judged = arcs_rad < (LONGEST_RAD if len(table.stated) == 6 else _LONGEST_AIMED_RAD)
    return _Steps(table, times_s, states, judged, np.zeros((6, len(judged))))


def _with_leftovers(steps: _Steps, gravity: Gravity) -> _Steps:
    """A spline's slopes ring around a burn, so positions alone get the velocities that coast from each to the next."""
    states, leftovers = steps.states.copy(), steps.leftovers.copy()
    for judged in runs_of(steps.judged):
        run = slice(judged.start, judged.stop + 1)
        if len(steps.table.stated) == 3:
            states[:, run] = gravity.aimed(steps.times_s[run], states[:, run])
        leftovers[:, judged] = gravity.leftovers(steps.times_s[run], states[:, run])
    return steps._replace(states=states, leftovers=leftovers)


def _judged(all_steps: Sequence[_Steps]) -> list[Array]:
    """Of the steps that can be judged: the times of their two ends, the states at each end, and the leftovers."""
    parts = [
        [
            each[:, judged]
            for each in (np.array([times_s[:-1], times_s[1:]]), states[:, :-1], states[:, 1:], leftovers)
        ]
        for _, times_s, states, judged, leftovers in all_steps
    ]
    return [np.hstack(column) for column in zip(*parts, strict=True)]


def _crossing(gravity: Gravity, times_s: Array, ends: Array) -> tuple[float, Array]:
    """When the coasts from two states come nearest to each other, and how the later differs from the earlier then."""
    tried_s = np.linspace(times_s[0], times_s[1], 9)
    for _ in range(3):
        both = gravity.coasted(
            ends.repeat(len(tried_s), 1), times_s.repeat(len(tried_s)), np.tile(tried_s, 2)
        )
        gaps = both[:, len(tried_s) :] - both[:, : len(tried_s)]
        best = int(sizes(gaps[:3]).argmin())
        at_s, gap = float(tried_s[best]), gaps[:, best]
        tried_s = np.clip([at_s - dot(gap, gap[3:]) / max(gap[3:] @ gap[3:], 1e-30)], *times_s)
    return at_s, gap


class _BurnSpan(NamedTuple):
    """A burn from ``start_s`` to ``stop_s``, between the states ``before`` and ``after`` of a table."""

    before: int
    after: int
    start_s: float
    stop_s: float
    burn: EphemerisBurn
    doubt: Doubt


def _impulse(steps: _Steps, before: int, after: int, gravity: Gravity, blur_m: float) -> _BurnSpan:
    """A steady burn with the same middle leaves the same states, so long as it fits between them: that is the doubt."""
    first_s, last_s = ends_s = steps.times_s[[before, after]]
    at_s, gap = _crossing(gravity, ends_s, steps.states[:, [before, after]])
    jump_m, dv_mps = sizes(gap.reshape(2, 3).T).tolist()
    # At a state's own epoch the file's state holds.
    margin_s = min(2.0 * EDGE_S, 0.25 * (last_s - first_s))
    at_s = float(np.clip(at_s, first_s + margin_s, last_s - margin_s))
    blur_s = margin_s + (blur_m + 2.0 * jump_m) / max(dv_mps, 1e-9)
    half_s = min(at_s - first_s, last_s - at_s) + 2.0 * blur_s
    times_s = at_s + np.array([-half_s, -1.01 * blur_s, -blur_s, blur_s, 1.01 * blur_s, half_s])
    sizes_mps = dv_mps * np.array([0.0, 0.5, 1.0, 1.0, 0.5, 0.0])
    inside_s = np.unique(np.clip([first_s, *times_s, last_s], first_s, last_s))
    unexplained_mps = 4.0 * jump_m / min(last_s - first_s, VELOCITY_SPAN_S)
    doubt = Doubt(inside_s, np.interp(inside_s, times_s, sizes_mps) + unexplained_mps)
    epoch = gravity.origin + at_s
    return _BurnSpan(before, after, at_s, at_s, EphemerisBurn(epoch, epoch, dv_mps, False, jump_m), doubt)


def _long_burn(steps: _Steps, before: int, after: int, gravity: Gravity, blur_m: float) -> _BurnSpan:
    """The part of a steady burn that is in its first or last step has its middle where that step's coasts cross."""
    times_s, states = steps.times_s, steps.states
    limits_s, blurs_mps = [], []
    for outer, inner in ((before, before + 1), (after, after - 1)):
        pair, step_s = sorted((outer, inner)), times_s[outer] - times_s[inner]
        at_s, gap = _crossing(gravity, times_s[pair], states[:, pair])
        part = 2.0 * (at_s - times_s[inner]) / step_s
        part = 1.0 if part > (0.9 if outer in (0, len(times_s) - 1) else 0.999) else max(part, 0.001)
        limits_s.append(float(times_s[outer] - (1.0 - part) * step_s))
        blurs_mps.append(min(float(sizes(gap[3:])), 2.0 * blur_m / abs(part * step_s)))
    moved_m, dvs_mps = sizes(steps.leftovers[:3, before:after]), sizes(steps.leftovers[3:, before:after])
    jump_m = float((moved_m - 1.5 * dvs_mps * np.diff(times_s[before : after + 1])).max(initial=0.0))
    burn = EphemerisBurn(
        gravity.origin + limits_s[0], gravity.origin + limits_s[1], float(dvs_mps.sum()), False, jump_m
    )
    doubt = Doubt(times_s[[before, before + 1, after - 1, after]], np.repeat(blurs_mps, 2))
    return _BurnSpan(before, after, limits_s[0], limits_s[1], burn, doubt)


def _gaps(steps: _Steps, gravity: Gravity, noise: Noise) -> Iterator[_BurnSpan]:
    spans_s, states = np.diff(steps.times_s), steps.states
    excess = noise.excess(states[:, :-1], states[:, 1:], spans_s, steps.leftovers)
    for run in burning_steps(excess, steps.leftovers):
        near = np.arange(max(run.start - 3, 0), min(run.stop + 3, len(spans_s)))
        quiet = steps.leftovers[:, near[excess[near] <= 0.5]]
        blur_m = 2.0 * (sizes(quiet[:3]) + sizes(quiet[3:]) * spans_s[run].max()).max(initial=1e-3)
        if len(steps.table.stated) == 3:
            yield _among_positions(steps, run, gravity, blur_m)
        else:
            yield (_long_burn if len(run) > 1 else _impulse)(steps, run.start, run.stop, gravity, blur_m)


def _among_positions(steps: _Steps, run: range, gravity: Gravity, blur_m: float) -> _BurnSpan:
    """Each step's leftover is the bend in the path at its end. An impulse bends it at the positions on both sides."""
    before, after = run.start, min(run.stop + 1, len(steps.times_s) - 1)
    if len(run) <= 2 or after - before < 4:
        return _impulse(steps, before, after, gravity, blur_m)
    times_s, bends_mps = (
        steps.times_s[[before, before + 1, after - 1, after]],
        sizes(steps.leftovers[3:, run]),
    )
    start_s, stop_s = times_s[1:3].tolist()
    burn = EphemerisBurn(gravity.origin + start_s, gravity.origin + stop_s, float(bends_mps.sum()), False)
    return _BurnSpan(before, after, start_s, stop_s, burn, Doubt(times_s, bends_mps[[0, 1, -2, -1]]))


def _cut(
    steps: _Steps, gravity: Gravity, noise: Noise, has_marks: bool
) -> tuple[list[Segment], list[EphemerisBurn]]:
    table, origin = steps.table, gravity.origin
    gaps = list(_gaps(steps, gravity, noise))
    firsts, lasts = [0, *(gap.after for gap in gaps)], [*(gap.before for gap in gaps), len(steps.times_s) - 1]
    starts_s = [min(table.start - origin, steps.times_s[0]), *(gap.stop_s for gap in gaps)]
    stops_s = [*(gap.start_s for gap in gaps), max(table.stop - origin, steps.times_s[-1])]
    coasts = [
        _coast(steps, gravity, range(first, max(first, last) + 1), *span_s)
        for first, last, *span_s in zip(firsts, lasts, starts_s, stops_s, strict=True)
    ]
    segments, burns = [coasts[0]], []
    for gap, later in zip(gaps, coasts[1:], strict=True):
        doubt, burn, between = gap.doubt, gap.burn, []
        if gap.stop_s > gap.start_s:
            thrust, doubt = _thrust(steps, gap, segments[-1], later)
            between = [thrust]
            whole = gap.start_s == steps.times_s[0] and gap.stop_s == steps.times_s[-1]
            burn = burn._replace(marked=bool(whole) and has_marks)
        segments[-1] = replace(segments[-1], doubts=(*segments[-1].doubts, doubt))
        segments += [*between, replace(later, doubts=(doubt,))]
        if burn.stop >= table.start and burn.start <= table.stop:
            burns.append(burn)
    segments = [each for each in segments if len(each.times_s) > 1] or segments
    useable = [
        replace(each, start=max(each.start, table.start), stop=min(each.stop, table.stop))
        for each in segments
    ]
    return [each for each in useable if each.stop - each.start > -EDGE_S], burns


def _own_states(steps: _Steps, own: range) -> tuple[Array, Array | None]:
    """Some of a table's states and, if it has positions alone, the errors in m of the velocities that those give."""
    if len(steps.table.stated) == 6:
        return steps.states[:, own], None
    states, errors_m = steps.states[:, own], np.full(len(own), np.inf)
    for run in runs_of(steps.judged[own[:-1]]):
        if len(run) > 1:
            local = slice(run.start, run.stop + 1)
            nodes = own[local]
            states[3:, local], errors_m[local] = unbent(
                steps.times_s[nodes], steps.states[3:, nodes], steps.leftovers[3:, nodes[:-1]]
            )
    return states, errors_m


def _coast(steps: _Steps, gravity: Gravity, own: range, start_s: float, stop_s: float) -> Segment:
    """Some of a table's states, and a coast from the first and the last of them to the limits."""
    table, times_s, (states, errors_m) = steps.table, steps.times_s[own], _own_states(steps, own)
    early, late = int(times_s[0] - start_s > 1e-6), int(stop_s - times_s[-1] > 1e-6)
    source = np.clip(np.arange(-early, len(own) + late), 0, len(own) - 1)
    all_s = np.concatenate([[start_s] * early, times_s, [stop_s] * late])
    return Segment(
        gravity,
        all_s,
        gravity.coasted(states[:, source], times_s[source], all_s),
        range(early, early + len(own)),
        table.frame,
        table.axes_epoch,
        gravity.origin + float(all_s[0]),
        gravity.origin + float(all_s[-1]),
        None if errors_m is None else errors_m[source],
    )


def _thrust(steps: _Steps, gap: _BurnSpan, earlier: Segment, later: Segment) -> tuple[Segment, Doubt]:
    """The states inside a burn, from its ignition to its cut-off; and the doubt on the coasts beside it."""
    inside = np.flatnonzero((gap.start_s < steps.times_s) & (steps.times_s < gap.stop_s)).tolist()
    times_s = np.concatenate([[gap.start_s], steps.times_s[inside], [gap.stop_s]])
    # The positions on the burn's two ends help to give the velocities inside it.
    states, errors_m = _own_states(steps, range(inside[0] - 1, inside[-1] + 2))
    states[:, 0], states[:, -1] = earlier.states[:, -1], later.states[:, 0]
    unsteady_mps = unsteadiness_mps(times_s, states, earlier.gravity.leftovers(times_s, states))
    outer_s = np.array([gap.doubt.times_s[0], gap.start_s, gap.stop_s, gap.doubt.times_s[-1]])
    # The blur of its two ends does not reach the steps between them.
    ends = Doubt(times_s[:2], gap.doubt.sizes_mps[:2]), Doubt(times_s[-2:], gap.doubt.sizes_mps[2:])
    thrust = replace(
        earlier,
        times_s=times_s,
        states=states,
        own=range(int(gap.start_s > outer_s[0]), len(times_s) - int(gap.stop_s < outer_s[-1])),
        start=gap.burn.start,
        stop=gap.burn.stop,
        slope_errors_m=errors_m,
        thrusting=True,
        doubts=ends,
    )
    return thrust, Doubt(outer_s, gap.doubt.sizes_mps + unsteady_mps[[0, 0, -1, -1]])


def _marked(earlier: Sequence[Segment], later: Segment, noise: Noise) -> list[EphemerisBurn]:
    """The burn, if there is one, where a table takes over from the one before it."""
    last = next((each for each in earlier[::-1] if each.start <= later.start), earlier[0])
    try:
        before, after = last.sample(min(last.stop, later.start)), later.sample(later.start)
    except InputError:
        return []
    times_s = np.array([before.epoch - last.origin, after.epoch - last.origin])
    ends, spans_s = np.array([before.state, after.state]).T, abs(np.diff(times_s))
    if not spans_s[0] * rates_rad_s(ends).max() < LONGEST_RAD:
        return []
    left = last.gravity.leftovers(times_s, ends)
    unsure_m = before.error_m + after.error_m
    noise = replace(
        noise,
        scatter_m=unsure_m + noise.scatter_m,
        scatter_mps=unsure_m / VELOCITY_SPAN_S + noise.scatter_mps,
    )
    if not (noise.excess(ends[:, :1], ends[:, 1:], spans_s, left)[0] > 1.0 and is_large(left)):
        return []
    at_s, gap = (
        _crossing(last.gravity, times_s, ends) if times_s[1] > times_s[0] else (times_s[1], left[:, 0])
    )
    jump_m, dv_mps = sizes(gap.reshape(2, 3).T).tolist()
    return [EphemerisBurn(last.origin + float(at_s), last.origin + float(at_s), dv_mps, True, jump_m)]
