"""``refine-lambert``: burns 3 and 4 solved again as a perturbed Lambert problem (Eqs. 33 and 34).

Half a revolution on, a normal impulse moves nothing, so burn 3's normal part is held and the shooting is on the other
two. Burn 4 matches the velocity of the path that coasts onto the aim under the chaser's own forces. It may slip by up
to a minute, to where the arc crosses the target's plane, which removes the miss that the paper leaves out of the
plane. The new burns are kept only if they fly better and clear the floor.
"""

from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import below_floor, missed
from rdvopt.planning.four_burn.iterate import four_burn_verdict, iterate_scene
from rdvopt.planning.plan import Plan, Progress, silent
from rdvopt.planning.problem import Problem
from rdvopt.propagation.burn import Impulse
from rdvopt.propagation.trajectory import Trajectory

# The slopes come from kicks of this size: far above the integrator's error, and still linear.
_KICK_MPS = 0.01
_MOST_SHOTS = 12
# Burn 4 may move this far to where the arc crosses the target's plane: a few degrees of orbit.
_MOST_SLIP_S = 60.0


class _Arc:
    """From just before burn 3 to the path that coasts, under the chaser's own forces, onto the aim."""

    def __init__(self, scene: Scene, flown: Trajectory) -> None:
        self._scene, self._third, self._state = scene, flown.burns[2], flown.coasts[2].final

    def gap(self, dv_rtn_mps: Array, t_s: float) -> tuple[Array, Array]:
        """The path less the chaser at burn 4's time: the state in GCRF, and the path's own RTN axes."""
        scene, chaser, start_s = self._scene, self._scene.problem.chaser, self._third.t_s
        wanted = scene.fly(chaser, scene.aim_final, (scene.problem.duration_s, t_s)).final
        reached = scene.fly(chaser, self._state, (start_s, t_s), [Impulse(start_s, dv_rtn_mps, "RTN")]).final
        return wanted - reached, rtn_axes(wanted)

    def solve(self, t_s: float) -> list[Impulse]:
        """Shoot on burn 3's radial and transverse parts. Half a revolution on, its normal part moves nothing."""
        dv_mps, problem = self._third.dv_rtn_mps.copy(), self._scene.problem
        earliest_s, latest_s = (
            max(t_s - _MOST_SLIP_S, self._third.t_s),
            min(t_s + _MOST_SLIP_S, problem.duration_s),
        )
        gap, axes = self.gap(dv_mps, t_s)
        for _ in range(_MOST_SHOTS):
            kicked = [self.gap(dv_mps + _KICK_MPS * axis, t_s)[0][:3] for axis in np.eye(3)[:2]]
            slopes = axes @ np.column_stack([*((np.array(kicked) - gap[:3]) / _KICK_MPS), gap[3:]])
            step = np.linalg.lstsq(slopes, -axes @ gap[:3])[0]
            if not earliest_s <= t_s + step[2] <= latest_s:
                step = np.append(np.linalg.lstsq(slopes[:2, :2], -axes[:2] @ gap[:3])[0], 0.0)
            dv_mps[:2] += step[:2]
            t_s += float(step[2])
            gap, axes = self.gap(dv_mps, t_s)
            if np.linalg.norm(slopes @ step) < 0.01 * problem.settings.tolerance_m:
                break
        return [Impulse(self._third.t_s, dv_mps, "RTN"), Impulse(t_s, gap[3:], "GCRF")]


def refine_lambert(problem: Problem, progress: Progress = silent) -> Plan:
    """Start from wherever the iteration stopped. The new burns are kept only if they fly better."""
    scene = Scene(problem, progress)
    closure = iterate_scene(scene)
    plan, before = closure.plan, closure.plan.iterations[-1]
    if not plan.burns:
        return four_burn_verdict(scene, closure)
    if problem.engine:
        note = "The burns are the iteration's, closed as finite ones. A Lambert arc joins only impulses."
        return four_burn_verdict(scene, replace(closure, plan=replace(plan, notes=(note,))))
    try:
        last_pair = _Arc(scene, closure.flown).solve(plan.burns[3].t_s)
        flown = scene.fly_chaser(
            [*(burn.impulse() for burn in plan.burns[:2]), *last_pair], activity="Lambert arc"
        )
    except NoPlanError as error:
        kept = f"on its way {error}"
    else:
        after, too_low = scene.judge(flown), below_floor(problem.limits, flown.min_altitude_m)
        if (
            not too_low
            and after.miss_m <= before.miss_m
            and scene.shortfall(after) <= scene.shortfall(before)
        ):
            refined = scene.plan(flown, [*plan.iterations, after], missed(problem, after))
            return four_burn_verdict(scene, replace(closure, plan=refined, flown=flown))
        plan, kept = replace(plan, predictions=plan.predictions + 1), too_low or "it does not lessen the miss"
    note = f"The burns are the iteration's. The Lambert arc was not taken: {kept}."
    return four_burn_verdict(scene, replace(closure, plan=replace(plan, notes=(note,))))
