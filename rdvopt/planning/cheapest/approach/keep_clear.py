"""From the cheapest plan that arrives to the cheapest that also stays out of the sphere, under the full forces."""

from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.planning.cheapest.approach.descent import Approach, Descent
from rdvopt.planning.cheapest.approach.motion import Motion
from rdvopt.planning.cheapest.approach.program import Goal
from rdvopt.planning.cheapest.approach.reasons import beyond_any_burn, why_not_clear
from rdvopt.planning.cheapest.approach.search import SHORT_LIST, Search
from rdvopt.planning.closing.attempt import Attempt, Closure
from rdvopt.planning.closing.loop import close_from
from rdvopt.planning.closing.safety import approach_of
from rdvopt.planning.closing.scene import Scene
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import Path, SecularModel

# The walls stand outside the sphere by this part of it and these metres, for the model's error. A wider margin
# costs Δv, and a narrower one flights.
_MARGIN, _MARGIN_M = 0.02, 3.0
# Of that margin, a path must keep the first part on the model, and the second when it is flown: room for another
# integrator to differ. A plan that is in hand is left alone if it keeps the third.
_ON_MODEL, _FLOWN, _IN_HAND = 0.6, 0.3, 0.15
# A burn stays only if it saves this part of the cost and these m/s, or if no safe plan is found without it.
_BURN_PART, _BURN_MPS = 5e-4, 0.03
# Each round flies the plan until it closes, and then its drifts. One or two are the rule.
_MOST_ROUNDS = 5
# The search changes the last revolutions out of recognition, so the free plan's flight says nothing of those.
_CHANGED_REVOLUTIONS = 4.0


class _Planner:
    """Corrects the burns that are in hand, and keeps their tracks behind the walls as it does."""

    # The loop's short cut through the last burns would move the tracks unseen.
    extrapolates = False

    def __init__(self, motion: Motion, goal: Goal, path: Path) -> None:
        self._motion, self._goal, self._path = motion, goal, path

    def start(self, model: SecularModel, bounds: Bounds) -> Path:
        return self.correct(model, bounds, model.fly(self._path.schedule), 1.0)

    def correct(self, model: SecularModel, bounds: Bounds, path: Path, within_m: float) -> Path:
        descent = Descent(model, bounds, self._motion, self._goal, within_m)
        self._path = descent.settle(Approach(descent, *descent.close(path))).path
        return self._path


def _margin_m(scene: Scene, radius_m: float) -> float:
    """Less where the flight starts or ends only just outside the sphere."""
    ends = scene.chaser_initial - scene.target_initial, scene.aim_final - scene.target_final
    room_m = min(float(np.linalg.norm(end[:3])) for end in ends) - radius_m
    return max(0.0, min(_MARGIN * radius_m + _MARGIN_M, 0.8 * room_m))


def _least_range_m(scene: Scene, closure: Closure) -> float:
    closest, if_missed = approach_of(scene, closure.flown)
    return min(nearest.range_m for nearest in (closest, *if_missed))


def keep_clear(scene: Scene, free: Closure) -> Closure:
    """``free`` is a converged closure. It comes back as it is if it is clear, and with the reason if none is."""
    radius_m = scene.problem.limits.keep_out_m or 0.0
    margin_m, least_m = _margin_m(scene, radius_m), _least_range_m(scene, free)
    if least_m >= radius_m + _IN_HAND * margin_m:
        return free
    reason = beyond_any_burn(scene, free)
    if reason is None and free.plan.burns:
        cost_mps = free.plan.total_dv_mps
        motion = Motion(scene, free.model, cost_mps)
        last_s = free.bounds.windows_s[-1, 1] - _CHANGED_REVOLUTIONS * motion.period_s
        motion.learn(free.model, free.path, free.flown, until_s=last_s)
        burn_mps = (_BURN_PART * cost_mps + _BURN_MPS) * min(1.0, SHORT_LIST / len(free.plan.burns)) ** 2
        goal = Goal(radius_m + margin_m, radius_m + _ON_MODEL * margin_m, burn_mps)
        descent = Descent(free.model, free.bounds, motion, goal)
        safe = _flown_clear(scene, free, descent, radius_m + _FLOWN * margin_m)
        if safe:
            return safe
        reason = None if least_m >= radius_m else why_not_clear(scene, free, descent)
    if least_m >= radius_m:
        return free
    reason = reason or "the chaser needs no burn to arrive, and no detour round the sphere is planned"
    return replace(free, plan=replace(free.plan, converged=False, reason=f"{reason}. {_SHOWN}"))


_SHOWN = "The burns shown are the cheapest that arrive"


def _flown_clear(scene: Scene, free: Closure, descent: Descent, wanted_m: float) -> Closure | None:
    """Search, close under the full forces, fly the drifts, and learn from them until they are clear."""
    limits, flights, best = scene.problem.limits, list(free.plan.iterations), None
    found = Search(descent, limits.max_burns, scene.progress).cheapest(free.path)
    for _ in range(_MOST_ROUNDS):
        if found is None:
            break
        planner = _Planner(descent.motion, descent.goal, found.path)
        try:
            closure = close_from(scene, planner, Attempt.of(descent.model, descent.bounds, found.path))
        except NoPlanError:
            break
        flights += closure.plan.iterations
        least_m = _least_range_m(scene, closure) if closure.plan.converged else 0.0
        best = closure if least_m >= (limits.keep_out_m or 0.0) else best
        if least_m >= wanted_m:
            break
        descent.motion.learn(closure.model, closure.path, closure.flown)
        descent = Descent(
            closure.model,
            closure.bounds,
            descent.motion,
            descent.goal,
            0.02 * scene.problem.settings.tolerance_m,
        )
        found = Approach(descent, *descent.close(closure.path))
        if found.is_safe and closure.plan.converged:
            # The samples have not caught what the flight did, as inside a short finite burn. Stand further off.
            more_m = descent.goal.radius_m - least_m
            descent.goal = descent.goal._replace(
                radius_m=descent.goal.radius_m + more_m, least_m=descent.goal.least_m + more_m
            )
            found = Approach(descent, found.path, found.is_closed)
        found = descent.settle(found)
        if not found.is_safe:
            found = Search(descent, limits.max_burns, scene.progress).cheapest(closure.path)
    if best is None:
        return None
    price_mps = best.plan.total_dv_mps - free.plan.total_dv_mps
    note = (
        f"Keeping clear of the target adds {max(price_mps, 0.0):.2f} m/s to the cheapest plan that arrives."
    )
    return replace(
        best, plan=replace(best.plan, iterations=tuple(flights), predictions=len(flights), notes=(note,))
    )
