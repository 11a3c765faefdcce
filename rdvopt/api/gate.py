"""A spiral cannot steer round the keep-out zone. One that enters it ends at a gate, and an approach leads on."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rdvopt.api.joining import joined
from rdvopt.case import Case
from rdvopt.errors import NoPlanError
from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.plan import Plan, Progress
from rdvopt.planning.problem import HoldPoint
from rdvopt.planning.search.optimize import optimize
from rdvopt.planning.search.thrust_estimate import is_averaged

# The gate is on the target's path, so many times the zone's size away, and the approach has so many revolutions.
_RADII, _REVOLUTIONS = 20.0, 3.0


def through_gate(case: Case, entering: Plan, progress: Progress) -> Plan:
    """``entering`` comes back if it is no spiral, or if neither gate has a plan. One that climbs comes from behind."""
    problem, limits, scene = case.problem, case.problem.limits, Scene(case.problem)
    period_s = TURN_RAD * np.sqrt(scene.aim.a_m**3 / problem.forces.body.mu_m3_s2)
    gate_s = float(problem.duration_s - limits.reserve_s - _REVOLUTIONS * period_s)
    if gate_s < 0.5 * problem.duration_s or not is_averaged(problem):
        return entering
    spiral = replace(
        problem.unread,
        duration_s=gate_s,
        limits=replace(
            limits, reserve_s=0.0, keep_out_m=None, keep_out_axes_m=None, free_drift_s=0.0, any_cutoff=False
        ),
        fixed_burns=tuple(burn for burn in problem.fixed_burns if burn.t_s < gate_s),
    )
    ahead_m = _RADII * max(limits.keep_out_axes_m or [limits.keep_out_m or 0.0])
    ahead_m *= float(np.sign(scene.mean_of(scene.chaser_initial).a_m - scene.aim.a_m))
    for along_m in (ahead_m, -ahead_m):
        with suppress(NoPlanError):
            first = optimize(replace(spiral, hold_point=HoldPoint(along_track_m=along_m)), progress)
            if not first.converged:
                continue
            burns = [burn.impulse() for burn in first.burns]
            plan = joined(case, burns, gate_s, lambda rest: optimize(rest.unread, progress), progress)
            if plan.converged:
                side = "ahead of" if along_m > 0.0 else "behind"
                gate = f"{abs(along_m) / 1e3:.3g} km {side} the target at {gate_s / 3600.0:.6g} h"
                notes = (note for note in plan.notes if not note.startswith("Keeping clear"))
                cheapest = f"The cheapest spiral, of {entering.total_dv_mps:.2f} m/s, enters limits.keep_out"
                note = f"{cheapest}. This one ends {gate}, and then approaches."
                return replace(plan, notes=(note, *notes), trade=entering.trade)
    return entering
