"""How near the quick samples come to the target, as flown and after a missed burn.

Positions are taken along the target's orbit and not along its tangent, so that they stay linear in the errors.
"""

from itertools import pairwise

import numpy as np

from rdvopt.errors import ReentryError
from rdvopt.orbits.arrays import TURN_RAD, Array, dot
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.in_flight.quick import Flights, Quick, Stretch
from rdvopt.planning.in_flight.sensitivity import STEP, Sensitivity
from rdvopt.planning.secular.path import ECC_ROWS, SIZE_ROW

# The path is taken as straight between points this close, which is out by 0.05 % of its swing about the target.
_POINTS_A_REVOLUTION = 96
# Points are taken this many at a time: more save little, and need more memory.
_POINTS_AT_ONCE = 384
# Two craft over one place on the Earth are moved apart radially by less than this, beyond their mean orbits' gap.
_SHORT_PERIOD_M = 10e3


def curvilinear_m(position_m: Array, origin: Array) -> Array:
    """Radial, along-track and normal offsets from a state. Their length is the range, to 0.01 % at 300 km."""
    radial_m, transverse_m, normal_m = (dot(axis, position_m) for axis in rtn_axes(origin))
    r_m, origin_r_m = np.sqrt(dot(position_m, position_m)), np.sqrt(dot(origin, origin))
    mean_r_m = np.sqrt(r_m * origin_r_m)
    angles_rad = np.arctan2(transverse_m, radial_m), np.arcsin(normal_m / r_m)
    return np.array([r_m - origin_r_m, mean_r_m * angles_rad[0], mean_r_m * angles_rad[1]])


def closest_approach_m(quick: Quick, flights: Flights) -> Array:
    nearest_m = np.full(len(flights.total_dv_mps), np.inf)
    edges_s = quick.levers.model.coast_edges_s(quick.levers.path).clip(0.0, quick.problem.duration_s)
    for stretch in _by_coast(flights.stretches):
        if _radial_gap_m(quick, stretch) < nearest_m.max():
            span_s = edges_s[stretch.coast], edges_s[stretch.coast + 1]
            _lower(nearest_m, quick.chaser, quick.target, stretch, span_s, flights.excess_density)
    return nearest_m


def if_missed_m(quick: Quick, flights: Flights, free_drift_s: float) -> Array:
    """The nearest over the drifts that follow each of a sample's burns, if that is missed. Infinite with no burn."""
    nearest_m = np.full(len(flights.total_dv_mps), np.inf)
    for stretch in _by_coast(flights.stretches[:-1]):
        if _radial_gap_m(quick, stretch) > nearest_m.max():
            continue
        stretch = stretch._replace(from_s=stretch.to_s, to_s=stretch.to_s + free_drift_s)
        try:
            drift = quick.chaser.drift(stretch.coast, min(stretch.to_s.max(), quick.target.span_s[1]))
        except ReentryError:  # it falls far under any target
            continue
        span_s = max(drift.span_s[0], stretch.from_s.min()), drift.span_s[1]
        _lower(nearest_m, drift, quick.target, stretch, span_s, flights.excess_density)
    return nearest_m


def _by_coast(stretches: list[Stretch]) -> list[Stretch]:
    """Those of each coast as one, from the last to the first: the near ones then rule the far ones out."""
    joined = []
    for coast in sorted({stretch.coast for stretch in stretches}, reverse=True):
        fields = zip(*(stretch[1:] for stretch in stretches if stretch.coast == coast), strict=True)
        joined.append(Stretch(coast, *map(np.concatenate, fields)))
    return joined


def _radial_gap_m(quick: Quick, stretch: Stretch) -> float:
    """A distance that no sample on this coast comes within, from the heights of the two orbits."""
    path, own = quick.levers.path, quick.target.linear.path
    ends = (
        [path.starts.pick(stretch.coast), path.ends.pick(stretch.coast)],
        [own.starts.pick(0), own.ends.pick(0)],
    )
    (low_m, high_m), (target_low_m, target_high_m) = (
        (min(orbit.perigee_m for orbit in orbits), max(2.0 * orbit.a_m - orbit.perigee_m for orbit in orbits))
        for orbits in ends
    )
    changes = abs(stretch.effects @ quick.levers.linear.to_start[stretch.coast].T)
    errors_m = high_m * (changes[:, SIZE_ROW] + changes[:, ECC_ROWS].sum(axis=1)).max()
    return float(max(target_low_m - high_m, low_m - target_high_m) - errors_m - _SHORT_PERIOD_M)


def _offsets(chaser: Sensitivity, target: Sensitivity, t_s: Array, coast: int) -> Array:
    """``(3, times, 1 + 7 + days)``: the planned offset, and what each effect and each day's density add to it."""
    position_m, origin = chaser.flown.states(t_s)[:3], target.flown.states(t_s)
    planned_m = curvilinear_m(position_m, origin)
    moved_m = position_m[..., None] + STEP * chaser.to_state(t_s, coast)[:, :3].transpose(1, 0, 2)
    by_chaser = (curvilinear_m(moved_m, origin[..., None]) - planned_m[..., None]) / STEP
    by_density = np.einsum("xts,tsd->xtd", by_chaser, chaser.density_effects(t_s))
    if by_density.size:
        moved = origin[..., None] + STEP * target.to_state(t_s).transpose(1, 0, 2)
        by_target = (curvilinear_m(position_m[..., None], moved) - planned_m[..., None]) / STEP
        by_density += np.einsum("xts,tsd->xtd", by_target, target.density_effects(t_s))
    # On the far side of the Earth the angle wraps, and a line between two points there would cross the target.
    radii_m = np.sqrt(np.linalg.norm(position_m, axis=0) * np.linalg.norm(origin[:3], axis=0))
    along_rad = np.unwrap(planned_m[1] / radii_m)
    planned_m[1] = radii_m * (along_rad - TURN_RAD * np.round(along_rad.mean() / TURN_RAD))
    return np.concatenate([planned_m[..., None], by_chaser, by_density], axis=2)


def _lower(
    nearest_m: Array,
    chaser: Sensitivity,
    target: Sensitivity,
    stretch: Stretch,
    span_s: tuple[float, float],
    density: Array,
) -> None:
    """Lower each sample's nearest distance by its stretch.

    A sample's burn may come a little before or after the plan's. The first and the last line are then carried on.
    """
    start_s, end_s = span_s
    if not end_s > start_s:
        return
    t_s = np.linspace(start_s, end_s, int(_POINTS_A_REVOLUTION * (end_s - start_s) / chaser.period_s) + 2)
    reach_s = np.concatenate([[-np.inf], t_s[1:-1], [np.inf]])
    factors = np.column_stack([np.ones(len(stretch.samples)), stretch.effects, density[stretch.samples]])
    for first, last in pairwise([*range(0, len(t_s) - 1, _POINTS_AT_ONCE), len(t_s) - 1]):
        rows = np.nonzero((stretch.from_s <= reach_s[last]) & (stretch.to_s >= reach_s[first]))[0]
        if not len(rows):
            continue
        offsets = _offsets(chaser, target, t_s[first : last + 1], stretch.coast)
        for some in np.array_split(rows, len(rows) // 256 + 1):
            points_m = offsets @ factors[some].T
            lines_m = np.diff(points_m, axis=1)
            from_s = np.maximum(stretch.from_s[some], reach_s[first:last, None])
            to_s = np.minimum(stretch.to_s[some], reach_s[first + 1 : last + 1, None])
            ends = ((edge_s - t_s[first:last, None]) / (t_s[1] - t_s[0]) for edge_s in (from_s, to_s))
            parts = np.clip(-dot(points_m[:, :-1], lines_m) / (dot(lines_m, lines_m) + 1e-300), *ends)
            closest_m = points_m[:, :-1] + parts * lines_m
            squares_m2 = np.where(from_s <= to_s, dot(closest_m, closest_m), np.inf)
            np.minimum.at(nearest_m, stretch.samples[some], np.sqrt(squares_m2.min(axis=0)))
