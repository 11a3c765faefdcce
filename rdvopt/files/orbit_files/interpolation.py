"""A state between those of an ephemeris, with a bound on its error."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rdvopt.files.orbit_files.coasting import sizes
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.rtn import rtn_axes

_MOST_NODES = 10
# A velocity error counts as the distance it makes in this time, as in a plan's tolerance.
VELOCITY_SPAN_S = 1000.0


def nodes_around(times_s: Array, t_s: float) -> list[int]:
    """The two states on either side of a time, then their neighbours, nearest first.

    States much closer together than the first two, as around a burn, spoil a polynomial and are skipped.
    """
    after = min(max(int(np.searchsorted(times_s, t_s)), 1), len(times_s) - 1)
    spacing_s = 0.45 * (times_s[after] - times_s[after - 1])
    nodes = [after - 1, after]
    while len(nodes) < _MOST_NODES:
        earlier = min(int(np.searchsorted(times_s, times_s[min(nodes)] - spacing_s, "right")), min(nodes)) - 1
        later = max(int(np.searchsorted(times_s, times_s[max(nodes)] + spacing_s)), max(nodes) + 1)
        further = [index for index in (earlier, later) if 0 <= index < len(times_s)]
        if not further:
            break
        nodes.append(min(further, key=lambda index: abs(times_s[index] - t_s)))
    return nodes


def interpolate(offsets_s: Array, states: Array) -> tuple[Array, float]:
    """The value at offset zero, and its last change in m, from six rows in the order of ``nodes_around``.

    Hermite's polynomial suits long steps. Lagrange's, on position and velocity apart, suits short steps with
    rounded positions. Both are tried on ever more nodes; what one more node changed least is kept.
    """
    step_s = abs(offsets_s[1] - offsets_s[0])
    places, counts = offsets_s / step_s, range(2, len(offsets_s) + 1)
    hermite = [_hermite(places[:count], states[:, :count], step_s) for count in counts]
    lagrange = [_polynomial(places[:count], states[:, :count].T)(0.0) for count in counts]
    if len(hermite) == 1:
        return hermite[0], _distance_m(hermite[0], lagrange[0])
    trials = []
    for family in (hermite, lagrange):
        changes_m = [_distance_m(*pair) for pair in pairwise(family)]
        # One small change can be chance, so the one before it counts too.
        for index, change_m in enumerate(changes_m):
            trials.append((family[index + 1], max(change_m, 0.1 * changes_m[max(index - 1, 0)])))
    return min(trials, key=lambda trial: trial[1])


def hidden_m(times_s: Array, leftovers: Array, step: int) -> float:
    """What may hide inside a step, where no polynomial sees it: a ripple of gravity, or a burn too small to find.

    It shows as the part of a step's leftover that the steps around it do not foretell.
    """
    spans_s = np.diff(times_s)
    middles_s, rates = times_s[:-1] + 0.5 * spans_s, leftovers / spans_s
    worst_m = 0.0
    for own in range(max(step - 1, 0), min(step + 2, len(spans_s))):
        others = np.argsort(abs(middles_s - middles_s[own]))[1:]
        places = (middles_s[others] - middles_s[own]) / spans_s[own]
        foretold = [_polynomial(places[:n], rates[:, others[:n]].T)(0.0) for n in (2, 4) if n <= len(others)]
        misses = np.array([rates[:, own] - each for each in (0.0, *foretold)]).T * min(spans_s[[own, step]])
        apart_m, apart_mps = sizes(misses[:3]).min(), sizes(misses[3:]).min()
        worst_m = max(worst_m, apart_m, apart_mps * max(VELOCITY_SPAN_S, spans_s[step]))
    return 1.5 * worst_m


def unsteadiness_mps(times_s: Array, states: Array, leftovers: Array) -> Array:
    """For each step of a burn, how far its Δv is from that of the thrust beside it, held in GCRF or in RTN."""
    spans_s, dv_mps = np.diff(times_s), leftovers[3:]
    local_mps = np.einsum("ijn,jn->in", rtn_axes(states[:, 1:] + states[:, :-1]), dv_mps)
    changes_mps2 = np.minimum(*(sizes(np.diff(each / spans_s)) for each in (dv_mps, local_mps)))
    beside_mps2 = np.maximum(np.append(changes_mps2, 0.0), np.append(0.0, changes_mps2))
    return np.minimum(beside_mps2 * spans_s, 2.0 * sizes(dv_mps)) if len(spans_s) > 1 else sizes(dv_mps)


def with_slopes(times_s: Array, positions_m: Array) -> Array:
    """States whose velocities are the slopes of a spline through the positions; zero for a single one."""
    from scipy.interpolate import make_interp_spline

    degree = min(_MOST_NODES, len(times_s)) // 2 * 2 - 1
    if degree < 1:
        return np.vstack([positions_m, np.zeros_like(positions_m)])
    return np.vstack([positions_m, make_interp_spline(times_s, positions_m.T, degree)(times_s, 1).T])


def unbent(times_s: Array, aimed_mps: Array, bends_mps: Array) -> tuple[Array, Array]:
    """Velocities at three positions or more, and their errors in m, from those of the coasts between the positions.

    ``aimed_mps`` leaves each position, and is ``bends_mps`` more than what reaches it, at all but the first. The force
    that bends the path is taken to be steady, and its change from one bend to the next tells the error.
    """
    spans_s = np.diff(times_s)
    inner_mps2 = bends_mps[:, :-1] / (0.5 * (spans_s[:-1] + spans_s[1:]))
    pulls_mps2 = np.pad(inner_mps2, ((0, 0), (1, 1)), "edge")
    velocities_mps = aimed_mps - 0.5 * pulls_mps2 * np.append(spans_s, -spans_s[-1])
    velocities_mps[:, -1] -= bends_mps[:, -1]
    changes_mps2 = sizes(np.diff(inner_mps2) if len(spans_s) > 2 else inner_mps2)
    nearby_mps2 = sliding_window_view(np.pad(changes_mps2, 3, "edge"), 4).max(axis=1)[: len(times_s)]
    longer_s = np.maximum(np.append(spans_s, 0.0), np.append(0.0, spans_s))
    return velocities_mps, VELOCITY_SPAN_S * nearby_mps2 * longer_s


def _polynomial(places: Array, values: Array) -> Any:
    """SciPy is slow to load, and most orbit files need none of it."""
    from scipy.interpolate import KroghInterpolator

    return KroghInterpolator(places, values)


def _hermite(places: Array, states: Array, step_s: float) -> Array:
    values = np.stack([states[:3].T, step_s * states[3:].T], axis=1).reshape(-1, 3)
    position, slope = _polynomial(np.repeat(places, 2), values).derivatives(0.0, 2)
    return np.concatenate([position, slope / step_s])


def _distance_m(first: Array, second: Array) -> float:
    change = first - second
    return float(max(np.linalg.norm(change[:3]), VELOCITY_SPAN_S * np.linalg.norm(change[3:])))
