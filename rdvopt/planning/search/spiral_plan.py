"""``optimize`` where the transfer is a spiral."""

from dataclasses import replace

from rdvopt.errors import NoPlanError, ReentryError
from rdvopt.planning.closing.correction import check_ends, harmonics_margin_m
from rdvopt.planning.closing.loop import close_from, with_targets_offset
from rdvopt.planning.closing.spiral_corrector import SpiralCorrector
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.duty import apart_from_fixed
from rdvopt.planning.flown.safety import with_approach
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import broken_in_flight, over_total
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.plan import Plan
from rdvopt.planning.problem import Limits
from rdvopt.planning.search.by_spiral import SpiralSearch, is_spiral
from rdvopt.planning.search.lifting import keys_set, lifted
from rdvopt.planning.search.weak_engine import is_in_reach, spiral_too_weak

# An engine that fires for this part of its time may have none left for the phase, which is slow to find by closing.
_TIGHT = 0.75
# The search from impulses keeps any limit on the burns. It serves for so few revolutions of thrust, or where the Δv is
# so small a part of the orbit's speed that one linearisation holds.
_FEW_REVS, _SMALL_PART = 3.0, 0.05


def _flown(scene: Scene, model: SecularModel, search: SpiralSearch) -> Plan | None:
    if search.cheapest is None:
        return None
    corrector = SpiralCorrector(
        scene, search.constraints, replace(search.cheapest, axes=search.cheapest.axes._replace(model=model))
    )
    closure = close_from(scene, corrector, corrector.attempt)
    problem = replace(scene.problem, limits=replace(scene.problem.limits, max_total_mps=None))
    reason = closure.plan.reason or broken_in_flight(problem, closure.flown)
    averaged = f"Averaged over each revolution, the optimum is about {search.spiral.cost_mps:.4g} m/s."
    note = f"No lower bound is given for a spiral. {averaged}"
    return with_approach(
        scene, closure.flown, replace(closure.plan, converged=reason is None, reason=reason, notes=(note,))
    )


def _in_the_way(limits: Limits, model: SecularModel) -> str | None:
    """A limit without which there are burns on the model."""
    for key in keys_set(limits):
        if flight := SpiralSearch(model, Constraints.of(lifted(limits, [key]), model)).cheapest:
            one = f"about {flight.cost_mps:.4g} m/s in {len(flight.edges)} burns"
            return f"no spiral was found that keeps {key}; without that limit the model has one of {one}"
    return None


def spiral_plan(scene: Scene, model: SecularModel) -> Plan | None:
    """None if it is no spiral, or if the search from impulses may do where this has not."""
    limits = scene.problem.limits
    constraints = Constraints.of(apart_from_fixed(limits, model), model)
    if not is_spiral(model, constraints):
        return None
    check_ends(scene)
    scene.progress("Averaging the spiral", 0.0)
    floor = replace(constraints.floor, radius_m=constraints.floor.radius_m + harmonics_margin_m(scene))
    seen = with_targets_offset(scene, model) if scene.has_target_path and model.is_near else model
    search = SpiralSearch(seen, constraints.replaced(floor))
    is_tight = search.is_in_reach and search.spiral.duties.mean() > _TIGHT and search.phase_matters
    if is_tight and not is_in_reach(seen, constraints):
        return None
    is_small = search.rough.cost_mps < _SMALL_PART * model.rate_rad_s * model.start.a_m
    has_rival = model.is_near or is_small or search.firing_revs < _FEW_REVS
    try:
        plan = _flown(scene, model, search)
    except ReentryError:
        if has_rival:
            return None
        raise
    if plan and plan.converged and (over := over_total(limits, plan.total_dv_mps)):
        raise NoPlanError(f"in the cheapest plan that was found, {over}")
    if plan and (plan.converged or not has_rival):
        return plan
    scene.progress("Finding the reason", 0.0)
    if plan is None and search.spiral.overdrive > 1.0005 and (too_weak := spiral_too_weak(search, limits)):
        raise NoPlanError(too_weak)
    if has_rival:
        return None
    raise NoPlanError(
        _in_the_way(limits, model) or "no spiral was found; that does not prove that none exists"
    )
