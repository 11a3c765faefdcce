"""``optimize``: the cheapest plan with any number of burns, inside the case's limits."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError, ReentryError
from rdvopt.planning import tuning
from rdvopt.planning.closing.attempt import Closure
from rdvopt.planning.closing.loop import close_on_forces, model_of
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.duty import in_slots
from rdvopt.planning.constraints.timing import instants_s
from rdvopt.planning.effort import effort
from rdvopt.planning.flown.confines import outside_at_an_end
from rdvopt.planning.flown.duty import over_duty
from rdvopt.planning.flown.safety import with_approach
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import broken_in_flight, over_total
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.plan import Plan, Progress, silent
from rdvopt.planning.problem import Problem
from rdvopt.planning.search.bound import with_bound
from rdvopt.planning.search.clearing import kept_clear
from rdvopt.planning.search.confined import ConfinedPlanner
from rdvopt.planning.search.lifting import first_found, keys_set, lifted, with_instants
from rdvopt.planning.search.open_goal import OpenGoalPlanner, costly_words
from rdvopt.planning.search.planner import CheapestPlanner
from rdvopt.planning.search.reasons import (
    NotFoundError,
    beyond_range,
    check_count,
    check_open_times,
    least_cost_mps,
)
from rdvopt.planning.search.spiral_plan import spiral_plan
from rdvopt.planning.search.weak_engine import engine_too_weak


class _Trials:
    """Plans of one transfer under one set of limits or another. The ``planner`` is that of the last."""

    def __init__(self, model: SecularModel) -> None:
        self.model = model

    def closure(self, scene: Scene) -> Closure:
        """It is not converged if its flight breaks a limit. A duty comes into force only once a plan exceeds it."""
        closure, found = self._closure(scene), list[Closure]()
        if not over_duty(scene.problem, closure.flown):
            return closure
        for limits in in_slots(scene.problem.limits, self.model):
            with suppress(NoPlanError):
                found += [one for one in [self._closure(scene.under(limits))] if one.plan.converged]
        if not found:
            raise NotFoundError
        cheap_mps = (1.0 + tuning.SAME_COST) * min(one.plan.total_dv_mps for one in found)
        return min(found, key=lambda one: (one.plan.total_dv_mps > cheap_mps, len(one.plan.burns)))

    def _closure(self, scene: Scene) -> Closure:
        problem = scene.problem
        constraints, kind = (
            Constraints.of(problem.limits, self.model),
            OpenGoalPlanner if problem.goal else CheapestPlanner,
        )
        self.planner: ConfinedPlanner | CheapestPlanner = (
            ConfinedPlanner(scene.progress)
            if constraints.confinements
            else kind(problem.limits, scene.progress)
        )
        closure = close_on_forces(scene, self.model, constraints, self.planner)
        reason = closure.plan.reason or broken_in_flight(problem, closure.flown)
        return closure.with_plan(converged=reason is None, reason=reason)

    def converged(self, scene: Scene) -> Closure | None:
        with suppress(NoPlanError):
            closure = self.closure(scene)
            return closure if closure.plan.converged else None
        return None


def _clash(scene: Scene, trials: _Trials, failed: float) -> str | None:
    """A plan without any limits shows only that a box or a corridor is in the way. This finds what else is."""
    limits = scene.problem.limits
    kept = [f"limits.{key}" for key in Constraints.of(limits, trials.model).confining_keys]
    others = [key for key in keys_set(limits) if key not in (*kept, "limits.min_altitude")]
    each = [lifted(limits, [key]) for key in others] + [lifted(limits, others)] * (len(others) > 1)
    found, work = None, max(tuning.REMEDY_WORK * failed, tuning.CLASH_WORK)
    with effort(work):
        found = first_found(scene, each, trials.converged, work)
    if found and found.broken:
        keys, plan = " and ".join(found.broken), found.closure.plan
        one = f"there is one of {plan.total_dv_mps:.4g} m/s in {len(plan.burns)} burns"
        return f"no plan was found that keeps both {' with '.join(kept)} and {keys}; without {keys} {one}"
    if scene.problem.engine and (impulsive := _by_impulses(scene)):
        one = f"impulses keep it for {impulsive.total_dv_mps:.4g} m/s"
        return f"no plan was found that keeps {' with '.join(kept)} at this chaser.thrust; {one}"
    return None


def _by_impulses(scene: Scene) -> Plan | None:
    problem = replace(scene.problem, engine=None, limits=replace(scene.problem.limits, max_burn_time_s=None))
    scene = Scene(problem, scene.progress)
    closure = _Trials(model_of(scene)).converged(scene)
    return closure.plan if closure else None


def _after_all(scene: Scene, trials: _Trials, failed: float) -> Closure:
    """After a search that ``failed`` with so much work: a plan that keeps the limits, or the reason for none."""
    limits, model = replace(scene.problem.limits, max_total_mps=None), trials.model
    scene.progress("Finding the reason", 0.0)
    planner, impulsive = trials.planner, trials.planner.outcome.impulsive
    if too_weak := impulsive and engine_too_weak(model, limits, impulsive, tuning.REMEDY_WORK * failed):
        raise NoPlanError(too_weak)
    with effort() as free:
        found = first_found(scene, [lifted(limits, keys_set(limits))], trials.converged)
    if found is None:
        doubt = beyond_range(model) or "that does not prove that none exists"
        raise NoPlanError(f"no plan was found, even without the limits; {doubt}")
    if isinstance(planner, ConfinedPlanner) and (clash := _clash(scene, trials, failed)):
        raise NoPlanError(clash)
    if found.broken:
        singly = [lifted(limits, [key]) for key in found.broken if len(found.broken) > 1]
        work = tuning.REFUSAL_WORK * max(failed, free.spent) - failed - free.spent
        found = first_found(scene, [*with_instants(scene.problem), *singly], trials.converged, work) or found
    if found.broken:
        keys, one = " and ".join(found.broken), f"there is one of {found.closure.plan.total_dv_mps:.4g} m/s"
        if len(found.broken) == 1:
            raise NoPlanError(f"no plan was found that keeps {keys}; without that limit {one}")
        doubt = "It may do to lift only some"
        raise NoPlanError(f"no plan was found that keeps {keys} together; without them {one}. {doubt}")
    return replace(found.closure, constraints=Constraints.of(limits, found.closure.model))


def _with_open_times(scene: Scene, model: SecularModel) -> Scene:
    """Who closes the first hours does not expect a burn at their very start. So instants are the last resort."""
    try:
        check_open_times(scene, model)
    except NoPlanError:
        scene = scene.under((*with_instants(scene.problem), scene.problem.limits)[0])
        check_open_times(scene, model)
    return scene


def optimize(problem: Problem, progress: Progress = silent) -> Plan:
    scene = Scene(problem, progress)
    trials = _Trials(model := model_of(scene))
    if outside := outside_at_an_end(scene):
        raise NoPlanError(f"no plan exists: {outside}")
    check_count(problem.limits, model, least_cost_mps(model))
    scene = _with_open_times(scene, model)
    # Wild trials overflow anywhere in the model, and are then refused as unsound.
    with np.errstate(all="ignore"):
        if spiral := spiral_plan(scene, model):
            return spiral
        try:
            with effort() as search:
                closure = trials.closure(scene)
        except (NotFoundError, ReentryError):
            closure = _after_all(scene, trials, search.spent)
        if np.isin(
            [burn.t_s for burn in closure.plan.burns], instants_s(problem.limits, problem.duration_s)
        ).any():
            scene = scene.under(replace(problem.limits, at_instants=True))
            note = "A burn stands on the edge of a closed window, with no open time beside it: no other plan was found."
            closure = closure.with_plan(notes=(note,))
        if closure.plan.converged:
            progress("Finding the lower bound", 0.0)
            if not closure.constraints.confinements:
                closure = with_bound(closure, scene.problem.limits, trials.planner.outcome)
            closure = kept_clear(scene, closure, search.spent)
            if isinstance(trials.planner, OpenGoalPlanner) and (free := trials.planner.free):
                closure = closure.with_plan(notes=(*closure.plan.notes, *costly_words(scene, closure, free)))
        if short := over_total(problem.limits, closure.plan.total_dv_mps):
            raise NoPlanError(f"in the cheapest plan that was found, {short}")
        plan = with_approach(scene, closure.flown, closure.plan)
    beyond, ceiling = beyond_range(model), closure.constraints.ceiling
    if ceiling and ceiling.holds_down(closure.path):
        beyond = f"the apogee was kept within {ceiling.radius_m / 1e3:,.0f} km, to stay clear of the Moon"
    if plan.converged and beyond:
        return plan.noting(f"The burns arrive, but cheaper ones may exist: {beyond}.")
    return plan if plan.converged else replace(plan, evidence=None)
