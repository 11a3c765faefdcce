"""Refusals that need no trial of another plan, in words.

"No plan exists" is said only of what no burn can change. The lower bound is no proof: it has an allowance that was
found by trial.
"""

import numpy as np

from rdvopt.errors import NoPlanError, ReentryError
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.orbit import stack
from rdvopt.planning.closing.attempt import Closure
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.timing import open_windows_s
from rdvopt.planning.flown.closest import Pass, closest_approach
from rdvopt.planning.flown.ephemeris import FlownArcs, coasting
from rdvopt.planning.flown.safety import forces_after, pass_text, starts_inside
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import below_floor
from rdvopt.planning.goals import Goal
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.problem import Limits
from rdvopt.planning.search.bound import lower_bound

# Until the chaser is flown, its least cost is uncertain by the first part, and under drag by the second.
_UNFLOWN, _UNFLOWN_WITH_DRAG = 0.005, 0.05
#: A transfer that needs more is refused: the search would take many minutes, and gigabytes.
MOST_BURNS = 25_000
_HIGHEST_M = 400_000e3


class NotFoundError(NoPlanError):
    """A search came back with nothing, which proves nothing."""

    def __init__(self, message: str = "no plan was found") -> None:
        super().__init__(message)


def _closing_keys(limits: Limits, duration_s: float) -> str:
    return " with ".join(
        f"limits.{key}" for key, windows in limits.closed_by_key(duration_s).items() if windows
    )


def beyond_range(model: SecularModel) -> str | None:
    if max(model.start.apogee_m, model.aim.apogee_m) <= EARTH_RADIUS_M + _HIGHEST_M:
        return None
    return f"an apogee is above {_HIGHEST_M / 1e3:,.0f} km, which is beyond rdvopt's range"


def least_cost_mps(model: SecularModel) -> float:
    """Roughly, and with no search: what the energy takes at the highest speed, or the inclination at the lowest."""
    ends, mu_m3_s2 = stack([model.start, model.aim]), model.body.mu_m3_s2
    speeds_mps, swings = np.sqrt(mu_m3_s2 / ends.a_m), np.sqrt((1.0 + abs(ends.ecc)) / (1.0 - abs(ends.ecc)))
    climb_mps = -0.5 * np.diff(speeds_mps**2)[0] / (speeds_mps * swings).max()
    turn_mps = (
        2.0 * np.sin(0.5 * np.ptp(np.arccos(ends.cos_inc.clip(-1.0, 1.0)))) * (speeds_mps / swings).min()
    )
    # Drag may do the descending, and a goal may leave either free.
    return (
        float(max(climb_mps if model.decay else abs(climb_mps), turn_mps))
        if type(model.goal) is Goal
        else 0.0
    )


def check_count(limits: Limits, model: SecularModel, cost_mps: float) -> None:
    """Refuse a transfer of this cost if it takes more burns than are ever planned."""
    sizes_mps = {"limits.max_burn": limits.max_burn_mps or np.inf}
    if engine := model.engine:
        # A burn is taken to last half a revolution at most, and the engine can be on no longer than the flight.
        half_s = np.pi * np.sqrt(max(model.start.a_m, model.aim.a_m) ** 3 / model.body.mu_m3_s2)
        on_s = max(float(engine.duration_s(cost_mps)), 1e-30)
        sizes_mps["limits.max_burn_time"] = cost_mps / on_s * (limits.max_burn_time_s or np.inf)
        sizes_mps["half a revolution at chaser.thrust"] = cost_mps * half_s / min(on_s, model.duration_s)
    key, size_mps = min(sizes_mps.items(), key=lambda item: item[1])
    if cost_mps > MOST_BURNS * size_mps and not model.fixed:
        count = float(f"{cost_mps / size_mps:.3g}")
        raise NoPlanError(
            f"the transfer needs some {count:,.0f} burns or more, and rdvopt plans at most {MOST_BURNS:,}: "
            f"it takes some {cost_mps:.3g} m/s, and {key} allows {size_mps:.3g} m/s a burn"
        )


def check_capacity(limits: Limits, model: SecularModel, constraints: Constraints, free: Path) -> None:
    """Refuse at once burns that are too small and too few to add up to the lower bound.

    ``free`` is the cheapest path with burns of any size and number.
    """
    counts = {}
    if limits.max_burns is not None:
        counts[f"limits.max_burns is {limits.max_burns}"] = float(limits.max_burns)
    if limits.min_spacing_s:
        windows_s = open_windows_s(limits.closed_s(model.duration_s), model.duration_s, limits.at_instants)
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
            f"the allowed burns fall short of the lower bound, {needed_mps:.4g} m/s: {size} and {cause}"
        )


def check_open_times(scene: Scene, model: SecularModel) -> None:
    """There must be some. Before the first and after the last the chaser's path is fixed, and must clear the floor."""
    problem, limits = scene.problem, scene.problem.limits
    keys = _closing_keys(limits, model.duration_s)
    open_s = open_windows_s(limits.closed_s(model.duration_s), model.duration_s, limits.at_instants)
    if not len(open_s):
        raise NoPlanError(f"no plan exists: {keys} leaves no time at which a burn is allowed")
    first_s, last_s = open_s.min(), open_s.max()
    may_sink = model.decay or min(model.lowest_m(model.start), model.lowest_m(model.aim)) < scene.floor_m
    coasts = [(scene.chaser_initial, (0.0, first_s), f"before {keys} allows a burn")]
    if problem.target:
        coasts.append((scene.aim_final, (problem.duration_s, last_s), f"after {keys} allows no more burns"))
    for state, span_s, when in coasts:
        if abs(span_s[1] - span_s[0]) < 1.0 or not may_sink or model.fixed:
            continue
        try:
            too_low = below_floor(limits, scene.fly(problem.chaser, state, span_s).min_altitude_m)
        except ReentryError as reentry:
            too_low = str(reentry)
        if too_low:
            raise NoPlanError(f"no plan exists: {when}, {too_low}")


def _coasting_pass(scene: Scene, spent_mps: float, state: Array, span_s: tuple[float, float]) -> Pass:
    arcs = coasting(forces_after(scene, spent_mps), state, span_s, scene.accuracy_m)
    if span_s[1] < span_s[0]:
        arcs = coasting(forces_after(scene, spent_mps), arcs[-1].final, span_s[::-1], scene.accuracy_m)
    return closest_approach(
        FlownArcs(arcs), scene.target_ephemeris, scene.problem.forces.body, scene.problem.limits.squeeze
    )


def beyond_any_burn(scene: Scene, closure: Closure) -> str | None:
    """No burn changes the orbit that the chaser starts on, nor the one that it is on once burns must have ended."""
    problem, limits = scene.problem, scene.problem.limits
    open_s = open_windows_s(limits.closed_s(problem.duration_s), problem.duration_s, problem.engine is None)
    open_s = np.append(open_s, [(burn.start_s, burn.end_s) for burn in problem.fixed_burns])
    radius_m, first_s, last_s = limits.keep_out_m or 0.0, open_s.min(), open_s.max()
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
