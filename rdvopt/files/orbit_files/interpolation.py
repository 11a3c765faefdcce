"""A state between those of an ephemeris, with an estimate of its error."""

from itertools import pairwise

import numpy as np
from scipy.interpolate import KroghInterpolator, make_interp_spline

from rdvopt.orbits.arrays import Array

_MOST_NODES = 10
# A velocity error counts as the distance it makes in this time, as in a plan's tolerance.
_VELOCITY_SPAN_S = 1000.0
# The higher harmonics of gravity ripple a low orbit between its states, where no polynomial sees them. With
# states left out of NASA's ISS ephemeris, that costs 1 m at this arc, and grows as the arc's fourth power.
_METRE_ARC_RAD = 0.54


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
    """The state at offset zero, and its error in m, from inertial states in the order of ``nodes_around``.

    Hermite's polynomial suits long steps. Lagrange's, on position and velocity apart, suits short steps with
    rounded positions. Both are tried on ever more nodes; what one more node changed least is kept.
    """
    step_s = abs(offsets_s[1] - offsets_s[0])
    places, counts = offsets_s / step_s, range(2, len(offsets_s) + 1)
    hermite = [_hermite(places[:count], states[:, :count], step_s) for count in counts]
    speed_mps = np.linalg.norm(states[3:, 0])
    arc_rad = speed_mps * step_s / np.linalg.norm(states[:3, 0])
    if len(hermite) == 1:
        # On a circle the cubic's velocity is out by up to r ω⁴ h³ √3 / 216.
        error_mps = speed_mps * arc_rad**3 * np.sqrt(3.0) / 216.0
        return hermite[0], float(error_mps * max(step_s, _VELOCITY_SPAN_S))
    lagrange = [KroghInterpolator(places[:count], states[:, :count].T)(0.0) for count in counts]
    trials = []
    for family in (hermite, lagrange):
        changes_m = [_distance_m(*pair) for pair in pairwise(family)]
        # One small change can be chance, so the one before it counts too.
        for index, change_m in enumerate(changes_m):
            trials.append((family[index + 1], max(change_m, 0.1 * changes_m[max(index - 1, 0)])))
    state, error_m = min(trials, key=lambda trial: trial[1])
    return state, error_m + float(arc_rad / _METRE_ARC_RAD) ** 4


def with_velocities(times_s: Array, positions_m: Array) -> tuple[Array, Array]:
    """States whose velocities are the slopes of a spline through positions, and the error of each in m.

    The error is taken as the difference from the spline of the next lower odd degree.
    """
    degree = min(_MOST_NODES, len(times_s)) // 2 * 2 - 1
    if degree < 3:
        return np.vstack([positions_m, np.zeros_like(positions_m)]), np.full(len(times_s), np.inf)
    best_mps, lower_mps = (
        make_interp_spline(times_s, positions_m.T, k)(times_s, 1).T for k in (degree, degree - 2)
    )
    return np.vstack([positions_m, best_mps]), _VELOCITY_SPAN_S * np.linalg.norm(best_mps - lower_mps, axis=0)


def _hermite(places: Array, states: Array, step_s: float) -> Array:
    values = np.stack([states[:3].T, step_s * states[3:].T], axis=1).reshape(-1, 3)
    position, slope = KroghInterpolator(np.repeat(places, 2), values).derivatives(0.0, 2)
    return np.concatenate([position, slope / step_s])


def _distance_m(first: Array, second: Array) -> float:
    change = first - second
    return float(max(np.linalg.norm(change[:3]), _VELOCITY_SPAN_S * np.linalg.norm(change[3:])))
