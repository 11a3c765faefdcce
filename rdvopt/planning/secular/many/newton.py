"""Closing the miss of many burns: the least change that meets the aim and keeps the limits."""

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.many.response import AIM_ROWS, Response
from rdvopt.planning.secular.many.step import PLACE, UNKNOWNS, levers_mps, moved, solve_step
from rdvopt.planning.secular.many.track import Track
from rdvopt.planning.secular.model import Path, SecularModel

# Each m/s that a step leaves open weighs as this many times the change. More would leap where the burns lie badly.
_STIFFNESS = 1e5
# No step moves, turns or lengthens a burn by more than this, beyond which its effect is no longer linear.
_MOST_RAD = 0.6
# Slopes are taken anew after a step that leaves more than this part of the error, and a few such steps end it.
_GOOD_GAIN, _POOR_GAIN, _MOST_POOR_STEPS = 0.2, 0.8, 4


def keeps_limits(track: Track) -> bool:
    """Of windows, spacing and size."""
    bounds, path = track.bounds, track.path
    sizes_mps, lengths_s = path.schedule.sizes_mps, track.model.durations_s(path.schedule)
    starts_s, ends_s = path.t_s - 0.5 * lengths_s, path.t_s + 0.5 * lengths_s
    opens_s, closes_s = track.window_of(path.t_s).T
    return bool(
        ((opens_s <= starts_s) & (ends_s <= closes_s)).all()
        and (starts_s[1:] - ends_s[:-1] >= bounds.spacing_s).all()
        and ((bounds.min_burn_mps <= sizes_mps) & (sizes_mps <= bounds.max_burn_mps)).all()
        and (lengths_s <= bounds.max_burn_time_s).all()
    )


def _free(count: int, settled: int) -> Array:
    free = np.ones((count, UNKNOWNS), bool)
    free[:settled] = False
    free[settled : settled + bool(settled), PLACE] = False
    return free


def close_at_once(
    model: SecularModel, path: Path, bounds: Bounds, within_m: float, settled: int, steps: int
) -> tuple[Path, bool]:
    """As ``close``, which see."""
    best, slopes, checks, poor, last_mps = path, None, np.zeros(0, int), 0, np.inf
    for count in range(steps + 1):
        track = Track(model, bounds, path)
        if not len(track.windows_s):
            break
        response = Response(track, model.engine, slopes)
        arcs, effects = response.arcs, response.effects(response.arcs)
        too_low = response.too_low(arcs.edges_rad, effects)
        if model.miss_m(path) < within_m and not len(too_low) and keeps_limits(track):
            return path, True
        checks = np.union1d(checks, too_low)
        demand = response.demand(checks)
        lacking_mps = demand.wanted_mps - (demand.rows * (demand.shares(arcs.edges_rad) @ effects)).sum(
            axis=1
        )
        error_mps = np.linalg.norm(np.append(lacking_mps[:AIM_ROWS], np.maximum(lacking_mps[AIM_ROWS:], 0.0)))
        gain, last_mps = error_mps / last_mps, float(error_mps)
        poor += gain > _POOR_GAIN
        best = min(best, path, key=model.miss_m)
        if count == steps or poor > _MOST_POOR_STEPS:
            break
        slopes = response.slopes if gain < _GOOD_GAIN else None
        levers = levers_mps(arcs)
        curvature = np.eye(UNKNOWNS) / levers[:, None]
        stiffness, free = _STIFFNESS / arcs.size_mps.sum(), _free(len(levers), settled)
        step = solve_step(response, arcs, demand, lacking_mps, curvature, stiffness, closing=True, free=free)
        if step is None:
            break
        change = step.change * _MOST_RAD / max(abs(step.change / levers).max(), _MOST_RAD)
        schedule = response.schedule(moved(arcs, change))
        schedule.phase_rad[: settled + bool(settled)] = path.schedule.phase_rad[: settled + bool(settled)]
        path = model.fly(schedule)
        if not model.is_sound(path):
            break
    return best, False
