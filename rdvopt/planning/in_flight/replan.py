"""``replan``: the rest of a flight from a new state, starting from the old plan's burns."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdvopt.errors import InputError, NoPlanError
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning import tuning
from rdvopt.planning.closing.loop import Closure, close_on_forces, model_of
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.flown.confines import outside_at_an_end
from rdvopt.planning.flown.fixed import at_fixed_times
from rdvopt.planning.flown.safety import with_approach
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import broken_in_flight, broken_limit, missed
from rdvopt.planning.in_flight.corrector import Corrector, sidestepped
from rdvopt.planning.in_flight.nominal import as_flown, correction_constraints
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.plan import Plan, Progress, silent
from rdvopt.planning.problem import Problem
from rdvopt.planning.search.clearing import kept_clear
from rdvopt.planning.search.confined import ConfinedPlanner
from rdvopt.planning.search.optimize import optimize
from rdvopt.planning.search.reasons import NotFoundError
from rdvopt.propagation.burn import Burn, Impulse
from rdvopt.propagation.trajectory import Trajectory

# A correction is large where it adds more than this part of the old burns' Δv, and more than this speed. A new
# search is then worth its time, which is that of several corrections.
_LARGE_PART, _LARGE_MPS = 0.05, 2.0
# Its plan is taken if it saves this part: less would have the burns jump about for nothing.
_WORTH_A_NEW_PLAN = 0.01
# A burn of twice that size is too large for the reserve. A plan without one is worth this multiple of the cost.
_WORTH_THE_RESERVE = 2.0


class OldBurn(NamedTuple):
    """A burn still to come, with its time counted from the new epoch, and the GCRF state planned for it."""

    burn: Burn
    state: Array


def replan(problem: Problem, old: Sequence[OldBurn], progress: Progress = silent) -> Plan:
    """The old burns if they still arrive, else those burns corrected, else a new plan. All keep the limits."""
    with np.errstate(all="ignore"):
        corrected = _corrected(scene := Scene(_reserve_opened(problem), progress), problem, old)
    if corrected and not corrected.converged and outside_at_an_end(scene):
        return corrected
    if (corrected is None or not corrected.converged) and problem.limits.steer_within < 1.0:
        widest = replace(problem, limits=replace(problem.limits, steer_within=1.0))
        return replan(widest, old, progress).noting("No correction was found inside limits.steer_within.")
    if corrected is None or not corrected.converged:
        return _planned_anew(problem, corrected, progress)
    old_burns, cost_mps = [burn for burn, _ in old], corrected.total_dv_mps
    old_mps = sum(burn.dv_mps for burn in old_burns)
    in_reserve_mps = _largest_in_reserve_mps(problem, corrected.burns)
    allowed_mps = max(2.0 * _LARGE_PART * old_mps, _LARGE_MPS) + _largest_in_reserve_mps(problem, old_burns)
    if in_reserve_mps > allowed_mps:
        fresh = _optimized(problem, progress, _WORTH_THE_RESERVE * cost_mps)
        if fresh is None:
            return corrected.noting(f"A correction of {in_reserve_mps:.3g} m/s lies in limits.reserve.")
        return fresh.noting("This is a new plan: the old one, corrected, needs a large burn in the reserve.")
    if cost_mps < old_mps + max(_LARGE_PART * old_mps, _LARGE_MPS):
        return corrected
    fresh = _optimized(problem, progress, (1.0 - _WORTH_A_NEW_PLAN) * cost_mps)
    if fresh is None:
        return corrected
    return fresh.noting(f"This is a new plan: the old one, corrected, costs {cost_mps:.4g} m/s.")


def can_be_flown(problem: Problem, plan: Plan) -> bool:
    """Whether a plan arrives and keeps the limits on its burns, though it may pass too low or too near."""
    if not plan.iterations or missed(problem, plan.iterations[-1]):
        return False
    return broken_limit(_reserve_opened(problem), plan.burns) is None


def _reserve_opened(problem: Problem) -> Problem:
    return replace(problem, limits=replace(problem.limits, reserve_s=0.0))


def _largest_in_reserve_mps(problem: Problem, burns: Sequence[Burn]) -> float:
    edge_s = problem.duration_s - problem.limits.reserve_s
    return max((burn.dv_mps for burn in burns if burn.end_s > edge_s), default=0.0)


def _optimized(problem: Problem, progress: Progress, under_mps: float = np.inf) -> Plan | None:
    """A new plan, if there is one that converges and costs less than this."""
    try:
        plan = optimize(problem, progress)
    except NoPlanError:
        return None
    return plan if plan.converged and plan.total_dv_mps < under_mps else None


def _planned_anew(problem: Problem, corrected: Plan | None, progress: Progress) -> Plan:
    """``optimize``, outside the reserve if it can be. Failing that, the corrected burns show what went wrong."""
    note = "This is a new plan: the old one could not be corrected."
    if problem.limits.reserve_s:
        if fresh := _optimized(problem, progress):
            return fresh.noting(note)
        note += " Its burns may lie in limits.reserve, since no plan was found without that."
    if corrected is None:
        return optimize(_reserve_opened(problem), progress).noting(note)
    fresh = _optimized(_reserve_opened(problem), progress)
    return fresh.noting(note) if fresh else corrected


def _corrected(scene: Scene, problem: Problem, old: Sequence[OldBurn]) -> Plan | None:
    """The old burns as they are, or as near to that as arrives. None where they give nothing to start from.

    The scene's problem has the reserve open.
    """
    if at_fixed_times(problem, [burn for burn, _ in old]).sum() != len(problem.fixed_burns):
        return None
    try:
        flown = scene.fly_chaser(_impulses(problem, old), activity="Flying the old plan")
    except (NoPlanError, InputError):  # with another engine or arrival, the old burns may not even fit
        return None
    first = scene.judge(flown)
    if not (missed(problem, first) or broken_in_flight(scene.problem, flown)):
        unchanged = with_approach(scene, flown, scene.plan(flown, [first], None))
        if unchanged.converged:
            return unchanged
    try:
        model, path = as_flown(model_of(scene), flown, scene)
        constraints = correction_constraints(problem.limits, model).after_flight(scene, model, flown)
        if constraints.confinements:
            closure = _held_in(scene, model, constraints, path)
        else:
            planner = Corrector(path, _ahead_rad(flown, old), problem.limits)
            closure = close_on_forces(scene, model, constraints, planner)
    except NoPlanError:
        return None
    if closure.plan.converged and problem.limits.keep_out_m and not constraints.confinements:
        closure = sidestepped(scene, planner, closure)
    if closure.plan.converged and (problem.limits.keep_out_m or problem.limits.max_speed_mps):
        closure = kept_clear(scene, closure, mending=True)
    reason = closure.plan.reason or broken_in_flight(scene.problem, closure.flown)
    flights = (first, *closure.plan.iterations)
    plan = replace(closure.plan, converged=reason is None, reason=reason)
    return with_approach(scene, closure.flown, replace(plan, iterations=flights, predictions=len(flights)))


def _held_in(scene: Scene, model: SecularModel, constraints: Constraints, path: Path) -> Closure:
    """A chaser that cannot be stopped from leaving gets burns that bring it back. The verdict tells that it left."""
    for leeway in tuning.LEEWAYS:
        eased = constraints.replaced(*(replace(one, leeway=leeway) for one in constraints.confinements))
        with suppress(NotFoundError):
            return close_on_forces(scene, model, eased, ConfinedPlanner(scene.progress, path, mending=True))
    raise NotFoundError


def _impulses(problem: Problem, old: Sequence[OldBurn]) -> list[Impulse]:
    """With another mass or engine the old burns keep their Δv and their middles, or if fixed their starts."""
    impulses, spent_mps = [], 0.0
    for (burn, _), is_fixed in zip(old, at_fixed_times(problem, [burn for burn, _ in old]), strict=True):
        duration_s = float(problem.engine.duration_s(burn.dv_mps, spent_mps)) if problem.engine else 0.0
        is_inertial = problem.engine and problem.engine.steering == "GCRF"
        vector_mps = burn.dv_gcrf_mps if is_inertial else burn.dv_rtn_mps
        t_s = burn.start_s + 0.5 * duration_s if is_fixed else burn.t_s
        impulses.append(Impulse(t_s, vector_mps, "GCRF" if is_inertial else "RTN", duration_s))
        spent_mps += burn.dv_mps
    return impulses


def _ahead_rad(flown: Trajectory, old: Sequence[OldBurn]) -> Array:
    """How much further round the orbit each burn now fires than it was planned to."""
    positions_m = flown.states(np.array([burn.t_s for burn in flown.burns]))[:3].T
    places_m = np.array([rtn_axes(state) @ now_m for (_, state), now_m in zip(old, positions_m, strict=True)])
    radial_m, transverse_m, _ = places_m.reshape(-1, 3).T
    return np.unwrap(np.arctan2(transverse_m, radial_m))
