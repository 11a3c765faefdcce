"""``estimate`` with an engine. One that is too weak for four burns gets its cost and its least time, unflown."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import NoPlanError
from rdvopt.orbits.secular import drift
from rdvopt.planning.closing.aiming import with_goal
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.size import Count
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import over_total
from rdvopt.planning.four_burn.estimate import drifting_model, estimate, unflown_burns
from rdvopt.planning.four_burn.finite import BurnsTooLongError
from rdvopt.planning.goals import Goal
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.plan import Plan, Progress, silent
from rdvopt.planning.problem import Limits, Problem
from rdvopt.planning.search.by_impulses import cheapest_impulses
from rdvopt.planning.search.by_spiral import SpiralSearch, is_spiral
from rdvopt.planning.search.joining import joined
from rdvopt.planning.search.weak_engine import days_in_reach, least_days, rough_profile
from rdvopt.propagation.burn import Burn

# The least time is good to this factor.
_SURELY = 1.03
_NOTE = "The engine is too weak for four burns. These are cut from the cheapest spread of its thrust, without drag."


def _model(problem: Problem) -> SecularModel:
    scene, body = Scene(problem), problem.forces.body
    if problem.goal:
        start = drift(scene.mean_of(problem.chaser.state), -problem.chaser.t_s, body)
        model = with_goal(scene, SecularModel(body, start, Goal(start, problem.duration_s)), problem.goal)
    else:
        model = drifting_model(scene)
    return replace(
        model, engine=problem.engine, equator=scene.equator, epoch=problem.epoch, fixed=problem.fixed_burns
    )


def is_averaged(problem: Problem) -> bool:
    try:
        return is_spiral(model := _model(problem), Constraints.of(problem.limits, model), busy=0.0)
    except NoPlanError:  # the planner says why
        return False


def _by_spiral(model: SecularModel, limits: Limits) -> tuple[tuple[Burn, ...], float | None]:
    search = SpiralSearch(model, Constraints.of(limits, model))
    return search.unclosed.burns() if search.cost_mps < np.inf else (), least_days(search, limits)


def _by_profile(model: SecularModel, limits: Limits) -> tuple[tuple[Burn, ...], float | None]:
    """Where the phase is much of the cost, which an average leaves out."""
    assert model.engine is not None
    constraints, days = Constraints.of(limits, model), model.duration_s / DAY_S
    start = cheapest_impulses(model, constraints.without(Count))
    if not (relaxed := start and rough_profile(model, constraints, start)):
        return (), days_in_reach(model, limits, days)
    lin, profile = relaxed
    arcs = joined(lin, profile, model.is_electric and constraints.allowance.is_spaced, finely=False)
    firing_d = model.engine.duration_s(profile.cost_mps) / DAY_S
    burns = unflown_burns(model, model.fly(lin.schedule(arcs, profile.turns)))
    return burns, days_in_reach(model, limits, 0.8 * firing_d, days)


def estimate_thrust(problem: Problem, progress: Progress = silent) -> Plan:
    """The four burns, if the engine can make them. Where the time is too short there is still the least time."""
    if not (averaged := is_averaged(problem)):
        with suppress(BurnsTooLongError):
            return estimate(problem, progress)
    progress("Spreading the thrust", 0.0)
    with np.errstate(all="ignore"):
        burns, days = (_by_spiral if averaged else _by_profile)(_model(problem), problem.limits)
    least_s = DAY_S * days if days else None
    if not burns or (least_s or 0.0) > _SURELY * problem.duration_s:
        remedy = f"; it needs about {days:.3g} d" if days else ""
        return Plan((), False, f"the engine is too weak for the time{remedy}", least_time_s=least_s)
    reason = over_total(problem.limits, sum(burn.dv_mps for burn in burns))
    return Plan(
        burns, reason is None, reason, least_time_s=min(least_s or np.inf, problem.duration_s), notes=(_NOTE,)
    )
