"""Keeping a corrected plan out of the sphere by one more small correction, so that its burns stay where they are."""

from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.planning.closing.attempt import Attempt, Closure, Planner
from rdvopt.planning.closing.loop import close_from
from rdvopt.planning.flown.safety import approach_of
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.in_flight.corrector import FIRST_WITHIN_M
from rdvopt.planning.in_flight.errors import Errors
from rdvopt.planning.in_flight.guidance import View
from rdvopt.planning.in_flight.half_spaces import (
    CLEAR_RADII,
    FAIR_MPS,
    HALF_SPACE_ROUNDS,
    SIDESTEPS,
    kept_outside,
)
from rdvopt.planning.in_flight.planned import Burns
from rdvopt.planning.in_flight.quick import Quick
from rdvopt.planning.in_flight.small_burns import closed_without_small_burns
from rdvopt.planning.problem import Limits


def sidestepped(scene: Scene, limits: Limits, planner: Planner, corrected: Closure) -> Closure:
    """A converged closure that is as clear as small changes make it. It may still enter the sphere."""
    radius_m, closure = limits.keep_out_m or 0.0, corrected
    for _ in range(SIDESTEPS):
        closest, if_missed = approach_of(scene, closure.flown)
        if min(nearest.range_m for nearest in (closest, *if_missed)) >= CLEAR_RADII * radius_m:
            break
        stepped = _one_step(scene, limits, planner, closure)
        if stepped is None:
            break
        if stepped.plan.total_dv_mps > corrected.plan.total_dv_mps + FAIR_MPS:
            break
        flights = (*closure.plan.iterations, *stepped.plan.iterations)
        closure = replace(stepped, plan=replace(stepped.plan, iterations=flights, predictions=len(flights)))
    return closure


def _one_step(scene: Scene, limits: Limits, planner: Planner, closure: Closure) -> Closure | None:
    """The plan is a quick sample without errors. None if that needs no change, or the change does not close."""
    quick = Quick(scene, closure.flown, Errors(), limits)
    nominal, guidance = quick.nominal, quick.guidance_from(0.0)
    old, radius_m = Burns.of_plan(nominal, 1), limits.keep_out_m or 0.0
    burns = kept_outside(
        quick.watch, guidance, 0.0, View.of_one(np.zeros(6)), old, radius_m, HALF_SPACE_ROUNDS
    )[0]
    if burns is old:
        return None
    model, constraints = nominal.model, closure.constraints
    path = model.fly(guidance.schedule(burns))
    found = closed_without_small_burns(model, constraints, limits, path, FIRST_WITHIN_M)
    if found is None:
        return None
    try:
        stepped = close_from(scene, planner, Attempt.of(model, constraints, found))
    except NoPlanError:
        return None
    return stepped if stepped.plan.converged else None
