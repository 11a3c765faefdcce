"""``optimize``: the cheapest plan with any number of burns, inside the case's limits."""

from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError, ReentryError
from rdvopt.planning import tuning
from rdvopt.planning.closing.attempt import Attempt, Closure
from rdvopt.planning.closing.loop import close_from, close_on_forces, model_of
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.flown.safety import approach_of, breach, with_approach
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import broken_in_flight, short_of_propellant
from rdvopt.planning.four_burn.estimate import with_range_note
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.plan import Plan, Progress, silent
from rdvopt.planning.problem import Problem
from rdvopt.planning.search.bound import with_bound
from rdvopt.planning.search.planner import CheapestPlanner
from rdvopt.planning.search.reasons import (
    NotFoundError,
    beyond_any_burn,
    check_forced_coasts,
    check_open_time,
    why_no_plan,
    why_not_clear,
)


def _judged(problem: Problem, closure: Closure) -> Closure:
    """The closure, not converged if its flight breaks a limit."""
    reason = closure.plan.reason or broken_in_flight(problem, closure.flown)
    return closure.with_plan(converged=reason is None, reason=reason)


def _closure(scene: Scene, model: SecularModel, planner: CheapestPlanner) -> Closure:
    constraints = Constraints.of(scene.problem.limits, model)
    return _judged(scene.problem, close_on_forces(scene, model, constraints, planner))


def _cost_mps(problem: Problem, progress: Progress) -> float | None:
    """Of a flown plan, if one is found."""
    scene = Scene(problem, lambda _, fraction: progress("Finding the reason", fraction))
    try:
        plan = _closure(scene, model_of(scene), CheapestPlanner(problem.limits, scene.progress)).plan
    except NoPlanError:
        return None
    return plan.total_dv_mps if plan.converged else None


def kept_clear(scene: Scene, free: Closure) -> Closure:
    """A converged closure, with the limits in force that only a flight which arrives can show to matter.

    They only add to the cost, so its bound still holds. It comes back with the reason if nothing keeps them.
    """
    limits, closure, flights = scene.problem.limits, free, free.plan.iterations
    best = None if limits.keep_out_m and breach(limits, approach_of(scene, free.flown)) else free
    reason = beyond_any_burn(scene, free) if best is None else None
    for _ in range(0 if reason or not free.plan.burns else tuning.MOST_ROUNDS):
        model, path, each = closure.model, closure.path, closure.constraints.each
        each = tuple(one.after_arrival(scene, model, path, closure.flown) for one in each)
        if each == closure.constraints.each and closure.plan.converged:
            break
        constraints = replace(closure.constraints, each=each)
        planner = CheapestPlanner(limits, scene.progress, path)
        try:
            start = planner.start(model, constraints)
            closure = close_from(scene, planner, Attempt.of(model, constraints, start))
        except NoPlanError:
            closure = replace(closure, constraints=constraints)
            break
        flights += closure.plan.iterations
        if closure.plan.converged and not breach(limits, approach_of(scene, closure.flown)):
            best = closure
    if best is None:
        reason = reason or why_not_clear(scene, free, closure.constraints)
        reason += ". The burns shown are the cheapest that arrive"
        return free.with_plan(converged=False, reason=reason)
    if best is free:
        return free
    price_mps = max(best.plan.total_dv_mps - free.plan.total_dv_mps, 0.0)
    note = f"Keeping clear of the target adds {price_mps:.2f} m/s to the cheapest plan that arrives."
    return best.with_plan(
        iterations=flights,
        predictions=len(flights),
        notes=(*free.plan.notes, note),
        evidence=free.plan.evidence,
        impulsive_dv_mps=free.plan.impulsive_dv_mps,
    )


def optimize(problem: Problem, progress: Progress = silent) -> Plan:
    check_open_time(problem.limits, problem.duration_s)
    scene, planner = Scene(problem, progress), CheapestPlanner(problem.limits, progress)
    model = model_of(scene)
    check_forced_coasts(scene, model)
    # Wild trials overflow anywhere in the model, and are then refused as unsound.
    with np.errstate(all="ignore"):
        try:
            closure = _closure(scene, model, planner)
        except (NotFoundError, ReentryError):
            raise NoPlanError(why_no_plan(scene, model, lambda other: _cost_mps(other, progress))) from None
        if closure.plan.converged:
            progress("Finding the lower bound", 0.0)
            closure = with_bound(closure, problem.limits, planner.outcome)
            closure = _judged(problem, kept_clear(scene, closure))
        if short := short_of_propellant(problem.limits, closure.plan.total_dv_mps):
            raise NoPlanError(f"in the cheapest plan that was found, {short}")
        plan = with_approach(scene, closure.flown, closure.plan)
    return with_range_note(plan, model) if plan.converged else replace(plan, evidence=None)
