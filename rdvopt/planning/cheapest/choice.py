"""The search's own plan against ``iterate``'s four burns, so that ``optimize`` is never the dearer."""

from dataclasses import replace

from rdvopt.errors import NoPlanError, RdvoptError
from rdvopt.planning.cheapest.planner import CheapestPlanner
from rdvopt.planning.closing.attempt import Closure
from rdvopt.planning.closing.loop import close_on_forces
from rdvopt.planning.closing.scene import Scene
from rdvopt.planning.closing.sunlight import burn_in_shadow
from rdvopt.planning.closing.verdict import broken_limit
from rdvopt.planning.four_burn.iterate import iterate_scene
from rdvopt.planning.problem import Problem
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import SecularModel

# Closing moves a cost by about this part. Under it four burns may yet win, and are worth the flights to find out.
_CLEAR_GAIN = 1.5e-3


def judged(problem: Problem, closure: Closure) -> Closure:
    """The closure, not converged if its burns break a limit."""
    reason = (
        closure.plan.reason
        or broken_limit(problem, closure.plan.burns)
        or burn_in_shadow(problem, closure.flown)
    )
    return replace(closure, plan=replace(closure.plan, converged=reason is None, reason=reason))


def _four_burns(scene: Scene) -> Closure | None:
    """What ``iterate`` gives, judged by all the limits."""
    try:
        closure = judged(scene.problem, iterate_scene(scene))
    except RdvoptError:
        return None
    note = "The four-burn iteration gave the better plan, and this is it."
    return replace(closure, plan=replace(closure.plan, parameters=None, notes=(note,)))


def _with_flights_of(loser: Closure, winner: Closure) -> Closure:
    """The winner, with the flights of both. Its own come last."""
    flights = (*loser.plan.iterations, *winner.plan.iterations)
    return replace(winner, plan=replace(winner.plan, iterations=flights, predictions=len(flights)))


def best_closure(scene: Scene, model: SecularModel, bounds: Bounds) -> Closure:
    """The search's own plan, unless ``iterate`` has a cheaper one or the only one."""
    planner = CheapestPlanner(scene.problem.limits, scene.progress)
    try:
        own = judged(scene.problem, close_on_forces(scene, model, bounds, planner))
    except NoPlanError:
        four = _four_burns(scene)
        if four is None or not four.plan.converged:
            raise
        return four
    gain = planner.gain_on_four_burns
    if own.plan.converged and (gain is None or gain >= _CLEAR_GAIN):
        return own
    four = _four_burns(scene)
    if four is None:
        return own
    if four.plan.converged and (not own.plan.converged or four.plan.total_dv_mps < own.plan.total_dv_mps):
        return _with_flights_of(own, four)
    return _with_flights_of(four, own)
