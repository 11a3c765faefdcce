"""``optimize``: the cheapest plan with any number of burns, inside the case's limits."""

from dataclasses import replace

import numpy as np

from rdvopt.planning.cheapest.choice import best_closure
from rdvopt.planning.cheapest.evidence import evidence_for
from rdvopt.planning.cheapest.reasons import check_open_time
from rdvopt.planning.closing.loop import model_of
from rdvopt.planning.closing.scene import Scene
from rdvopt.planning.four_burn.estimate import with_range_note
from rdvopt.planning.plan import Plan, Progress, silent
from rdvopt.planning.problem import Problem
from rdvopt.planning.secular.bounds import Bounds


def optimize(problem: Problem, progress: Progress = silent) -> Plan:
    check_open_time(problem.limits, problem.duration_s)
    scene = Scene(problem, progress)
    model = model_of(scene)
    bounds = Bounds.of(problem.limits, model)
    with np.errstate(all="ignore"):
        closure = best_closure(scene, model, bounds)
        if not closure.plan.converged:
            return closure.plan
        plan = replace(closure.plan, evidence=evidence_for(closure.model, bounds, closure.path))
    return with_range_note(plan, model)
