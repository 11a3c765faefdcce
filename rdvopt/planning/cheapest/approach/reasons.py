"""Why there is no safe plan, in words."""

from dataclasses import replace

import numpy as np

from rdvopt.planning.cheapest.approach.descent import Descent
from rdvopt.planning.cheapest.approach.search import Search
from rdvopt.planning.closing.attempt import Closure
from rdvopt.planning.closing.closest import Pass, closest_approach
from rdvopt.planning.closing.ephemeris import Ephemeris, coasting
from rdvopt.planning.closing.safety import drift_from_hold, forces_after, pass_text, starts_inside
from rdvopt.planning.closing.scene import Scene
from rdvopt.planning.problem import Limits
from rdvopt.planning.secular.bounds import Bounds


def _coasting_pass(scene: Scene, spent_mps: float, state: np.ndarray, span_s: tuple[float, float]) -> Pass:
    arcs = coasting(forces_after(scene, spent_mps), state, span_s, scene.accuracy_m)
    if span_s[1] < span_s[0]:
        arcs = coasting(forces_after(scene, spent_mps), arcs[-1].final, span_s[::-1], scene.accuracy_m)
    return closest_approach(Ephemeris(arcs), scene.target_ephemeris, scene.problem.forces.body)


def beyond_any_burn(scene: Scene, closure: Closure) -> str | None:
    """No burn changes the orbit that the chaser starts on, nor the one that it is on once burns must have ended."""
    problem, limits = scene.problem, scene.problem.limits
    radius_m, (first_s, last_s) = limits.keep_out_m or 0.0, closure.bounds.windows_s[[0, -1], [0, 1]]
    if inside := starts_inside(scene):
        return inside
    own = _coasting_pass(scene, 0.0, scene.chaser_initial, (0.0, first_s + limits.free_drift_s))
    if own.range_m < radius_m:
        too_late = (
            "before any burn is allowed"
            if own.t_s <= first_s
            else "within limits.free_drift of the first burn"
        )
        return f"no plan can keep limits.keep_out: on its own orbit the chaser {pass_text(own)}, {too_late}"
    hold = _coasting_pass(scene, closure.plan.total_dv_mps, scene.aim_final, (problem.duration_s, last_s))
    if hold.range_m < radius_m:
        closed = limits.closed_by_key(problem.duration_s)
        keys = [
            f"limits.{key}"
            for key, spans in closed.items()
            if any(end_s > last_s + 1.0 for _, end_s in spans)
        ]
        return (
            f"no plan can keep limits.keep_out: the coast that ends on the hold point {pass_text(hold)}, "
            f"and {' or '.join(keys) or 'the flight'} allows no burn after {last_s / 3600.0:.2f} h"
        )
    return None


def _lifted(limits: Limits) -> dict[str, Limits]:
    lifted = {
        "max_burns": replace(limits, max_burns=None),
        "min_burn": replace(limits, min_burn_mps=0.0),
        "min_spacing": replace(limits, min_spacing_s=0.0),
        "reserve": replace(limits, reserve_s=0.0),
        "no_burn": replace(limits, no_burn_s=()),
        "no_burn_daily": replace(limits, no_burn_daily_s=()),
        "sunlit_burns": replace(limits, sunlit_burns=False),
        "max_burn": replace(limits, max_burn_mps=None),
        "max_burn_time": replace(limits, max_burn_time_s=None),
        "free_drift": replace(limits, free_drift_s=0.0),
    }
    return {name: other for name, other in lifted.items() if other != limits}


def why_not_clear(scene: Scene, closure: Closure, descent: Descent) -> str:
    """Lift the other limits one at a time, and name the first whose lifting gives a safe plan."""
    drift = drift_from_hold(scene, closure.flown)
    left_alone = f"left at its hold point, the chaser {pass_text(drift)}" if drift else None
    for name, limits in _lifted(scene.problem.limits).items():
        scene.progress("Finding the reason", 0.0)
        bounds = replace(Bounds.of(limits, descent.model), floor_m=descent.bounds.floor_m)
        motion = descent.motion if limits.free_drift_s else descent.motion.without_drift()
        looser = Descent(descent.model, bounds, motion, descent.goal)
        found = Search(looser, limits.max_burns, scene.progress).cheapest(closure.path, thorough=False)
        if found:
            cause = f": {left_alone}" if left_alone and name == "free_drift" else ""
            return (
                f"no plan was found that keeps both limits.keep_out and limits.{name}{cause}; without limits.{name} "
                f"there is one of {found.path.cost_mps:.4g} m/s in {len(found.path.t_s)} burns"
            )
    cause = f": {left_alone}" if left_alone else "; a further hold point or a longer flight gives more room"
    return f"no plan was found that keeps limits.keep_out{cause}"
