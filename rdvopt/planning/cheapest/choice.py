"""The search's own plan, with ``iterate``'s four burns to fall back on where that does not close."""

from dataclasses import replace

from rdvopt.errors import NoPlanError, RdvoptError
from rdvopt.planning.cheapest.evidence import evidence_for, with_evidence, without_bound
from rdvopt.planning.cheapest.planner import CheapestPlanner
from rdvopt.planning.closing.attempt import Closure
from rdvopt.planning.closing.loop import close_on_forces
from rdvopt.planning.closing.scene import Scene
from rdvopt.planning.closing.sunlight import burn_in_shadow
from rdvopt.planning.closing.verdict import broken_limit
from rdvopt.planning.four_burn.iterate import iterate_scene
from rdvopt.planning.plan import Prediction
from rdvopt.planning.problem import Problem
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import SecularModel


def judged(problem: Problem, closure: Closure) -> Closure:
    """The closure, not converged if its burns break a limit."""
    reason = (
        closure.plan.reason
        or broken_limit(problem, closure.plan.burns)
        or burn_in_shadow(problem, closure.flown)
    )
    return replace(closure, plan=replace(closure.plan, converged=reason is None, reason=reason))


def _four_burns(scene: Scene) -> Closure | None:
    """What ``iterate`` gives, if that closes and keeps all the limits."""
    try:
        closure = judged(scene.problem, iterate_scene(scene))
    except RdvoptError:
        return None
    if not closure.plan.converged:
        return None
    why = "the search's own burns did not close. These are the four-burn iteration's, and cheaper ones may exist"
    return without_bound(replace(closure, plan=replace(closure.plan, parameters=None)), why)


def _flights_of(closure: Closure, search: str) -> list[Prediction]:
    return [replace(flight, search=search) for flight in closure.plan.iterations]


def best_closure(scene: Scene, model: SecularModel, bounds: Bounds) -> Closure:
    """A closure that has converged carries its lower bound, or a note on why it has none.

    The search starts from the four burns and only ever improves on them, so they need not be flown to compare.
    """
    planner = CheapestPlanner(scene.problem.limits, scene.progress)
    try:
        own = judged(scene.problem, close_on_forces(scene, model, bounds, planner))
    except NoPlanError:
        four = _four_burns(scene)
        if four is None:
            raise
        return four
    if own.plan.converged and planner.is_unsettled:
        return without_bound(
            own, "another number of revolutions may be cheaper, and the search could not settle it"
        )
    if own.plan.converged:
        return with_evidence(own, bounds, planner.least_over_chosen, evidence_for)
    four = _four_burns(scene)
    if four is None:
        return own
    flights = (*_flights_of(own, "any burns"), *_flights_of(four, "four burns"))
    return replace(four, plan=replace(four.plan, iterations=flights, predictions=len(flights)))
