"""Why ``optimize`` has no plan, in words.

"No plan exists" is said of what no burn can change, and of burns too small and few for the lower bound. That last
ground is no proof: the bound has an allowance that was found by trial. A limit is blamed only if lifting it
gives a plan.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rdvopt.errors import NoPlanError, ReentryError
from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.closing.attempt import Closure
from rdvopt.planning.closing.correction import check_ends
from rdvopt.planning.constraints import Constraints, kinds
from rdvopt.planning.constraints.keep_out import KeepOut
from rdvopt.planning.constraints.timing import open_windows_s
from rdvopt.planning.flown.closest import Pass, closest_approach
from rdvopt.planning.flown.ephemeris import FlownArcs, coasting
from rdvopt.planning.flown.safety import drift_from_hold, forces_after, pass_text, starts_inside
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import below_floor
from rdvopt.planning.four_burn.estimate import out_of_range
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.problem import Limits, Problem
from rdvopt.planning.search.bound import lower_bound
from rdvopt.planning.search.by_impulses import ImpulseSearch
from rdvopt.planning.search.lambert import lambert_seeds

# Until the chaser is flown, its least cost is uncertain by the first part, and under drag by the second.
_UNFLOWN, _UNFLOWN_WITH_DRAG = 0.005, 0.05
# The floor is lifted to here, where a flight counts as a re-entry.
_NO_FLOOR_M = 100e3


class NotFoundError(NoPlanError):
    """A search came back with nothing, which proves nothing."""

    def __init__(self, message: str = "no plan was found") -> None:
        super().__init__(message)


def _closing_keys(limits: Limits, duration_s: float) -> str:
    return " with ".join(
        f"limits.{key}" for key, windows in limits.closed_by_key(duration_s).items() if windows
    )


def check_open_time(limits: Limits, duration_s: float) -> None:
    if not (np.diff(open_windows_s(limits.closed_s(duration_s), duration_s)) > 4.0 * tuning.INSIDE_S).any():
        keys = _closing_keys(limits, duration_s)
        raise NoPlanError(f"no plan exists: {keys} leaves no time at which a burn is allowed")


def check_capacity(limits: Limits, model: SecularModel, constraints: Constraints, free: Path) -> None:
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
    bound = lower_bound(model, constraints, free)
    doubt = _UNFLOWN_WITH_DRAG if model.decay else _UNFLOWN
    needed_mps = (1.0 - doubt) * bound.lower_bound_mps if bound else 0.0
    if count * limits.max_burn_mps < needed_mps:
        size = f"limits.max_burn is {limits.max_burn_mps:g} m/s"
        raise NoPlanError(
            f"no plan exists: the transfer needs at least {needed_mps:.4g} m/s, but {size} and {cause}"
        )


def check_forced_coasts(scene: Scene, model: SecularModel) -> None:
    """Before the first allowed time and after the last, the chaser's path is fixed. It must clear the floor."""
    check_ends(scene)
    problem, limits = scene.problem, scene.problem.limits
    keys = _closing_keys(limits, model.duration_s)
    first_s, last_s = Constraints.of(limits, replace(model, fixed=())).allowance.span_s
    may_sink = model.decay or min(model.lowest_m(model.start), model.lowest_m(model.aim)) < scene.floor_m
    for state, span_s, when in (
        (scene.chaser_initial, (0.0, first_s), f"before {keys} allows a burn"),
        (scene.aim_final, (problem.duration_s, last_s), f"after {keys} allows no more burns"),
    ):
        if abs(span_s[1] - span_s[0]) < 1.0 or not may_sink or model.fixed:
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


def _lifts(limits: Limits) -> dict[str, dict[str, Any]]:
    """For each limit that is set, under its key, the change that lifts it."""
    loosest = type(limits)(min(limits.min_altitude_m, _NO_FLOOR_M))
    fields = {f"limits.{key}": field for kind in kinds() for key, field in kind.keys.items()}
    return {
        key: {name: getattr(loosest, name)}
        for key, name in fields.items()
        if getattr(limits, name) != getattr(loosest, name)
    }


def why_no_plan(scene: Scene, model: SecularModel, cost_mps: Callable[[Problem], float | None]) -> str:
    """``cost_mps`` plans and flies a problem with no regard for the sphere, and may find nothing."""
    problem = scene.problem
    limits = replace(problem.limits, max_total_mps=None, keep_out_m=None, free_drift_s=0.0)
    lifts, loosest = _lifts(limits), Limits(min(limits.min_altitude_m, _NO_FLOOR_M))
    without_any_mps = cost_mps(replace(problem, limits=loosest)) if lifts else None
    if without_any_mps is None:
        if beyond := out_of_range(model, _rough_cost_mps(model)):
            return f"no plan was found, and the transfer is outside rdvopt's range: {beyond}"
        return "no plan was found, even without the limits. That does not prove that none exists; more time may help"
    for key, lift in lifts.items():
        lifted = replace(problem, limits=replace(limits, **lift))
        without_mps = without_any_mps if len(lifts) == 1 else cost_mps(lifted)
        if without_mps is not None:
            return f"no plan was found that keeps {key}; without that limit there is one of {without_mps:.4g} m/s"
    return f"no plan was found that keeps {' and '.join(lifts)}; without them there is one of {without_any_mps:.4g} m/s"


def _coasting_pass(scene: Scene, spent_mps: float, state: Array, span_s: tuple[float, float]) -> Pass:
    arcs = coasting(forces_after(scene, spent_mps), state, span_s, scene.accuracy_m)
    if span_s[1] < span_s[0]:
        arcs = coasting(forces_after(scene, spent_mps), arcs[-1].final, span_s[::-1], scene.accuracy_m)
    return closest_approach(FlownArcs(arcs), scene.target_ephemeris, scene.problem.forces.body)


def beyond_any_burn(scene: Scene, closure: Closure) -> str | None:
    """No burn changes the orbit that the chaser starts on, nor the one that it is on once burns must have ended."""
    problem, limits = scene.problem, scene.problem.limits
    radius_m, (first_s, last_s) = limits.keep_out_m or 0.0, closure.constraints.allowance.span_s
    if inside := starts_inside(scene):
        return inside
    own = _coasting_pass(scene, 0.0, scene.chaser_initial, (0.0, first_s + limits.free_drift_s))
    if own.range_m < radius_m:
        too_late = "within limits.free_drift of the first burn"
        too_late = "before any burn is allowed" if own.t_s <= first_s else too_late
        return f"no plan can keep limits.keep_out: on its own orbit the chaser {pass_text(own)}, {too_late}"
    hold = _coasting_pass(scene, closure.plan.total_dv_mps, scene.aim_final, (problem.duration_s, last_s))
    if hold.range_m < radius_m:
        closed = limits.closed_by_key(problem.duration_s).items()
        keys = [f"limits.{key}" for key, spans in closed if any(end_s > last_s + 1.0 for _, end_s in spans)]
        return (
            f"no plan can keep limits.keep_out: the coast that ends on the hold point {pass_text(hold)}, "
            f"and {' or '.join(keys) or 'the flight'} allows no burn after {last_s / 3600.0:.2f} h"
        )
    return None


def why_not_clear(scene: Scene, free: Closure, tried: Constraints) -> str:
    """Lift the other limits one at a time, and name the first whose lifting gives a path that is clear."""
    sphere, drift = tried.obstacle, drift_from_hold(scene, free.flown)
    if sphere is None or sphere.motion is None:
        return "the chaser needs no burn to arrive, and no detour round the sphere is planned"
    left_alone = f": left at its hold point, the chaser {pass_text(drift)}" if drift else ""
    others = replace(scene.problem.limits, keep_out_m=None, min_altitude_m=_NO_FLOOR_M)
    for key, lift in _lifts(others).items():
        is_drift = key.removeprefix("limits.") in KeepOut.keys
        looser = Constraints.of(replace(scene.problem.limits, **lift), free.model).replaced(tried.floor)
        motion = sphere.motion.without_drift() if is_drift else sphere.motion
        looser = looser.replaced(replace(sphere, motion=motion))
        search = ImpulseSearch(free.model, looser, lambda _, part: scene.progress("Finding the reason", part))
        if found := search.from_path(free.path, thorough=False):
            return (
                f"no plan was found that keeps both limits.keep_out and {key}{left_alone * is_drift}; without {key} "
                f"there is one of {found.cost_mps:.4g} m/s in {len(found.t_s)} burns"
            )
    return f"no plan was found that keeps limits.keep_out{left_alone}"
