"""``estimate`` where the transfer is a spiral: the averaged optimum and the least time, with nothing flown."""

from dataclasses import replace

import numpy as np

from rdvopt.earth.epoch import DAY_S
from rdvopt.errors import NoPlanError
from rdvopt.orbits.secular import drift
from rdvopt.planning.closing.aiming import with_goal
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import over_total
from rdvopt.planning.four_burn.estimate import drifting_model
from rdvopt.planning.goals import Goal
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.plan import Plan, Progress, silent
from rdvopt.planning.problem import Problem
from rdvopt.planning.search.by_spiral import SpiralSearch, is_spiral
from rdvopt.planning.search.weak_engine import least_days

_NOTE = "The engine must spiral, so the burns are those of the optimum averaged over each revolution, without drag."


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


def must_spiral(problem: Problem) -> bool:
    try:
        return is_spiral(model := _model(problem), Constraints.of(problem.limits, model))
    except NoPlanError:  # the planner says why
        return False


def estimate_spiral(problem: Problem, progress: Progress = silent) -> Plan:
    """Where the time is too short there are no burns, but still the least time."""
    search = SpiralSearch(model := _model(problem), Constraints.of(problem.limits, model))
    progress("Averaging the spiral", 0.0)
    with np.errstate(all="ignore"):
        burns = search.unclosed.burns() if search.cost_mps < np.inf else ()
        least_s = DAY_S * days if (days := least_days(search, problem.limits)) else None
    if not burns:
        remedy = f"; a duration of about {days:g} d would do" if days else ""
        return Plan((), False, f"the engine is too weak for the time{remedy}", least_time_s=least_s)
    reason = over_total(problem.limits, sum(burn.dv_mps for burn in burns))
    return Plan(
        burns, reason is None, reason, least_time_s=min(least_s or np.inf, problem.duration_s), notes=(_NOTE,)
    )
