"""``optimize``: the cheapest plan with any number of burns, inside the case's limits."""

from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError, ReentryError
from rdvopt.planning.cheapest.approach.keep_clear import keep_clear
from rdvopt.planning.cheapest.choice import best_closure, judged
from rdvopt.planning.cheapest.evidence import evidence_for, with_evidence
from rdvopt.planning.cheapest.many.evidence import evidence_for_many
from rdvopt.planning.cheapest.many.planner import ManyBurnPlanner
from rdvopt.planning.cheapest.many.search import cheapest_impulses
from rdvopt.planning.cheapest.reasons import (
    NotFoundError,
    check_capacity,
    check_forced_coasts,
    check_open_time,
    why_no_plan,
)
from rdvopt.planning.closing.attempt import Closure
from rdvopt.planning.closing.loop import close_on_forces, model_of
from rdvopt.planning.closing.safety import with_approach
from rdvopt.planning.closing.scene import Scene
from rdvopt.planning.closing.verdict import short_of_propellant
from rdvopt.planning.four_burn.estimate import with_range_note
from rdvopt.planning.plan import Plan, Progress, silent
from rdvopt.planning.problem import Problem
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import Path, SecularModel

# Capped impulses are added one by one up to about this many, and laid in slots beyond. Where the first way finds no
# plan, the second is tried too.
_FEW_BURNS = 8


def _by_many_burns(scene: Scene, model: SecularModel, bounds: Bounds, free: Path | None = None) -> Closure:
    """``free`` is the cheapest path with burns of any size, where that is known."""
    planner = ManyBurnPlanner(scene.problem.limits, scene.progress)
    closure = judged(scene.problem, close_on_forces(scene, model, bounds, planner))
    if not closure.plan.converged:
        return closure
    model, path = closure.model, closure.path
    scene.progress("Finding the lower bound", 0.0)
    if not len(path.t_s) or not (model.flies_at_once(len(path.t_s)) or bounds.sunlit_burns):
        least_over_chosen = free.cost_mps / path.cost_mps if free and path.cost_mps else 1.0
        return with_evidence(closure, bounds, least_over_chosen, evidence_for)
    impulsive = cheapest_impulses(model, bounds, None) if model.engine else None
    plan = replace(closure.plan, impulsive_dv_mps=impulsive.cost_mps if impulsive else None)
    return with_evidence(replace(closure, plan=plan), bounds, 1.0, evidence_for_many)


def _closure(scene: Scene, model: SecularModel, bounds: Bounds) -> Closure:
    limits = scene.problem.limits
    if model.engine or limits.sunlit_burns:
        return _by_many_burns(scene, model, bounds)
    if limits.max_burn_mps is None:
        return best_closure(scene, model, bounds)
    free = cheapest_impulses(model, bounds, None)
    if free:
        check_capacity(limits, model, bounds, free)
    if free and free.cost_mps > _FEW_BURNS * limits.max_burn_mps:
        return _by_many_burns(scene, model, bounds, free)
    try:
        return best_closure(scene, model, bounds)
    except NoPlanError:
        return _by_many_burns(scene, model, bounds, free)


def _within(bounds: Bounds, closure: Closure) -> Closure:
    """The four-burn method's closure knows no limit but the floor. What the loop has learnt of that is kept."""
    learnt = closure.bounds
    bounds = replace(
        bounds, floor_m=learnt.floor_m, first_by_s=learnt.first_by_s, last_from_s=learnt.last_from_s
    )
    return replace(closure, bounds=bounds)


def _kept_clear(scene: Scene, bounds: Bounds, free: Closure) -> Closure:
    """The sphere only adds to the cost, so the bound of the plan that ignores it still holds."""
    clear = judged(scene.problem, keep_clear(scene, _within(bounds, free)))
    notes = tuple(dict.fromkeys((*free.plan.notes, *clear.plan.notes)))
    evidence, impulsive_mps = free.plan.evidence, free.plan.impulsive_dv_mps
    return replace(
        clear, plan=replace(clear.plan, evidence=evidence, impulsive_dv_mps=impulsive_mps, notes=notes)
    )


def _cost_mps(problem: Problem, progress: Progress) -> float | None:
    """Of a flown plan, if one is found."""
    scene = Scene(problem, lambda _, fraction: progress("Finding the reason", fraction))
    try:
        model = model_of(scene)
        plan = _closure(scene, model, Bounds.of(problem.limits, model)).plan
    except NoPlanError:
        return None
    return plan.total_dv_mps if plan.converged else None


def _closure_or_reason(scene: Scene, model: SecularModel, bounds: Bounds) -> Closure:
    check_forced_coasts(scene, model)
    try:
        return _closure(scene, model, bounds)
    except (NotFoundError, ReentryError):
        raise NoPlanError(why_no_plan(scene, model, lambda other: _cost_mps(other, scene.progress))) from None


def optimize(problem: Problem, progress: Progress = silent) -> Plan:
    check_open_time(problem.limits, problem.duration_s)
    scene = Scene(problem, progress)
    model = model_of(scene)
    bounds = Bounds.of(problem.limits, model)
    with np.errstate(all="ignore"):
        closure = _closure_or_reason(scene, model, bounds)
        if problem.limits.keep_out_m and closure.plan.converged:
            closure = _kept_clear(scene, bounds, closure)
        if short := short_of_propellant(problem.limits, closure.plan.total_dv_mps):
            raise NoPlanError(f"in the cheapest plan that was found, {short}")
        plan = with_approach(scene, closure.flown, closure.plan)
        if not plan.converged:
            return replace(plan, evidence=None)
    return with_range_note(plan, model)
