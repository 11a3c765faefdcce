"""Why ``optimize`` has no plan, in words. Only what is proved says "no plan exists"."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError, ReentryError
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.planning.cheapest.evidence import least_cost_mps
from rdvopt.planning.cheapest.lambert import lambert_seeds
from rdvopt.planning.closing.scene import Scene
from rdvopt.planning.closing.verdict import below_floor
from rdvopt.planning.four_burn.estimate import out_of_range
from rdvopt.planning.problem import Limits, Problem
from rdvopt.planning.secular.bounds import Bounds, open_windows_s
from rdvopt.planning.secular.model import Path, SecularModel

# Until the chaser is flown, its least cost is uncertain by the first part, and under drag by the second.
_UNFLOWN, _UNFLOWN_WITH_DRAG = 0.005, 0.05
# The floor is lifted to here, where a flight counts as a re-entry.
_NO_FLOOR_M = 100e3
# Each limit's key and field, in the order in which they are lifted.
_FIELDS = {
    "max_burns": "max_burns",
    "max_burn": "max_burn_mps",
    "max_burn_time": "max_burn_time_s",
    "min_burn": "min_burn_mps",
    "min_spacing": "min_spacing_s",
    "sunlit_burns": "sunlit_burns",
    "no_burn": "no_burn_s",
    "no_burn_daily": "no_burn_daily_s",
    "reserve": "reserve_s",
    "min_altitude": "min_altitude_m",
}


class NotFoundError(NoPlanError):
    """A search came back with nothing, which proves nothing."""

    def __init__(self, message: str = "no plan was found") -> None:
        super().__init__(message)


def _closing_keys(limits: Limits, duration_s: float) -> str:
    return " with ".join(
        f"limits.{key}" for key, windows in limits.closed_by_key(duration_s).items() if windows
    )


def check_open_time(limits: Limits, duration_s: float) -> None:
    if not len(open_windows_s(limits.closed_s(duration_s), duration_s)):
        keys = _closing_keys(limits, duration_s)
        raise NoPlanError(f"no plan exists: {keys} leaves no time at which a burn is allowed")


def check_capacity(limits: Limits, model: SecularModel, bounds: Bounds, free: Path) -> None:
    """Refuse at once burns that are too small and too few to add up to the lower bound.

    ``free`` is the cheapest path with burns of any size and number.
    """
    counts = {}
    if limits.max_burns is not None:
        counts[f"limits.max_burns is {limits.max_burns}"] = float(limits.max_burns)
    if limits.min_spacing_s:
        windows_s = open_windows_s(limits.closed_s(model.duration_s), model.duration_s)
        by_window = (np.diff(windows_s) // limits.min_spacing_s + 1).sum()
        room = min(by_window, np.ptp(windows_s) // limits.min_spacing_s + 1)
        counts[f"limits.min_spacing leaves room for {room:.0f} burns"] = room
    if limits.max_burn_mps is None or not counts:
        return
    cause, count = min(counts.items(), key=lambda item: item[1])
    if count * limits.max_burn_mps >= free.cost_mps:
        return
    needed_mps = least_cost_mps(model, bounds, free) * (
        1.0 - (_UNFLOWN_WITH_DRAG if model.decay else _UNFLOWN)
    )
    if count * limits.max_burn_mps < needed_mps:
        size = f"limits.max_burn is {limits.max_burn_mps:g} m/s"
        raise NoPlanError(
            f"no plan exists: the transfer needs at least {needed_mps:.4g} m/s, but {size} and {cause}"
        )


def check_forced_coasts(scene: Scene, model: SecularModel) -> None:
    """Before the first allowed time and after the last, the chaser's path is fixed. It must clear the floor."""
    problem, limits = scene.problem, scene.problem.limits
    windows_s = open_windows_s(limits.closed_s(problem.duration_s), problem.duration_s)
    keys = _closing_keys(limits, problem.duration_s)
    may_sink = model.decay or min(model.lowest_m(model.start), model.lowest_m(model.aim)) < scene.floor_m
    coasts = (
        (scene.chaser_initial, (0.0, windows_s[0, 0]), "the chaser starts", f"before {keys} allows a burn"),
        (
            scene.aim_final,
            (problem.duration_s, windows_s[-1, 1]),
            "the target ends",
            f"after {keys} allows no more burns",
        ),
    )
    for state, span_s, end, when in coasts:
        altitude_m = float(np.linalg.norm(state[:3])) - EARTH_RADIUS_M
        if altitude_m < limits.min_altitude_m:
            floor = f"limits.min_altitude is {limits.min_altitude_m / 1e3:g} km"
            raise NoPlanError(f"no plan exists: {end} at {altitude_m / 1e3:.1f} km and {floor}")
        if span_s[0] == span_s[1] or not may_sink:
            continue
        try:
            too_low = below_floor(limits, scene.fly(problem.chaser, state, span_s).min_altitude_m)
        except ReentryError as reentry:
            too_low = str(reentry)
        if too_low:
            raise NoPlanError(f"no plan exists: {when}, {too_low}")


def _rough_cost_mps(model: SecularModel) -> float:
    """Hohmann's transfer between the two sizes or, where the time is short of that, Lambert's arc."""
    radii_m = np.array([model.start.a_m, model.aim.a_m])
    speeds_mps = np.sqrt(model.body.mu_m3_s2 / radii_m)
    hohmann_mps = float(speeds_mps @ abs(np.sqrt(radii_m[::-1] / radii_m.mean()) - 1.0))
    if model.duration_s > 2.0 * np.pi * radii_m.mean() / speeds_mps.mean():
        return hohmann_mps
    arcs = lambert_seeds(model, 0.0, model.duration_s)
    return max(hohmann_mps, arcs[0].cost_mps) if arcs else hohmann_mps


def why_no_plan(scene: Scene, model: SecularModel, cost_mps: Callable[[Problem], float | None]) -> str:
    """Name a limit only if a plan is found without it. ``cost_mps`` plans and flies a problem, and may find nothing."""
    problem, limits = scene.problem, scene.problem.limits
    loosest = Limits(min(limits.min_altitude_m, _NO_FLOOR_M))
    changes = {
        f"limits.{key}": {field: getattr(loosest, field)}
        for key, field in _FIELDS.items()
        if getattr(limits, field) != getattr(loosest, field)
    }
    without_any_mps = cost_mps(replace(problem, limits=loosest)) if changes else None
    if without_any_mps is None:
        beyond = out_of_range(model, _rough_cost_mps(model))
        if beyond:
            return f"no plan was found, and the transfer is outside rdvopt's range: {beyond}"
        return "no plan was found, even without the limits. That does not prove that none exists; more time may help"
    for key, change in changes.items():
        lifted = replace(problem, limits=replace(limits, max_total_mps=None, **change))
        without_mps = without_any_mps if len(changes) == 1 else cost_mps(lifted)
        if without_mps is not None:
            return f"no plan was found that keeps {key}; without that limit there is one of {without_mps:.4g} m/s"
    keys = " and ".join(changes)
    return f"no plan was found that keeps {keys}; without them there is one of {without_any_mps:.4g} m/s"
