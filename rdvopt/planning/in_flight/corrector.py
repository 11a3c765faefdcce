"""The closing loop's planner for ``replan``: it starts from the old burns, and changes them as little as pays."""

from contextlib import suppress

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.closing.attempt import Attempt, Closure
from rdvopt.planning.closing.loop import close_from
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.keep_out import KeepOut
from rdvopt.planning.flown.safety import approach_of
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.in_flight.guidance import Guidance, View
from rdvopt.planning.in_flight.nominal import Nominal
from rdvopt.planning.in_flight.planned import Burns
from rdvopt.planning.in_flight.quick import Quick
from rdvopt.planning.in_flight.small_burns import closed, closed_without_small_burns
from rdvopt.planning.in_flight.steering import corrected
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.problem import Errors, Limits

# A large deviation is not linear, and takes a few corrections in turn.
_MOST_CORRECTIONS = 4
# Closing more finely than this on the first model costs Newton steps, and saves no flight.
_FIRST_WITHIN_M = 0.02


class Corrector:
    """``path`` is the old burns at their old times, each ``ahead_rad`` from its old place, on a model that has learnt
    their flight."""

    extrapolates = True

    def __init__(self, path: Path, ahead_rad: Array, limits: Limits) -> None:
        self._path, self._ahead_rad, self.limits = path, ahead_rad, limits

    def start(self, model: SecularModel, constraints: Constraints) -> Path:
        """Each burn goes back to its own place in the orbit, unless a window holds it to its time."""
        schedule, is_free = self._path.schedule, ~Nominal(model, constraints, self._path).pinned
        path = model.fly(schedule._replace(phase_rad=schedule.phase_rad - is_free * self._ahead_rad))
        return self._steered(model, constraints, path, _FIRST_WITHIN_M)

    def correct(self, model: SecularModel, constraints: Constraints, path: Path, within_m: float) -> Path:
        nearer = closed(model, constraints, path, within_m)
        return self._steered(model, constraints, path, within_m) if nearer is None else nearer

    def _steered(self, model: SecularModel, constraints: Constraints, path: Path, within_m: float) -> Path:
        for _ in range(_MOST_CORRECTIONS):
            if not (model.is_sound(path) and len(constraints.allowance.windows_s)):
                break
            guidance = Guidance(nominal := Nominal(model, constraints, path), self.limits)
            burns = corrected(guidance, Burns.of_plan(nominal, 1), View.of_one(path.deviation))[0]
            path = model.fly(guidance.schedule(burns))
            if found := closed_without_small_burns(model, constraints, self.limits, path, within_m):
                return found
        raise NoPlanError("the old burns cannot be corrected")


def sidestepped(scene: Scene, planner: Corrector, closure: Closure) -> Closure:
    """A converged closure, steered round the sphere as a quick sample without errors is. It may still enter."""
    limits, constraints = planner.limits.steering[0], closure.constraints
    sphere, widest = KeepOut.of(limits, closure.model), scene.under(limits) if limits.steer_clear_m else scene
    clear_m = sphere.with_margin(widest).keeping_m(tuning.KEPT_FLOWN) if sphere else 0.0
    if approach_of(widest, closure.flown).least_m >= clear_m:
        return closure
    quick = Quick(scene, closure.flown, Errors(), planner.limits)
    old, model = Burns.of_plan(quick.nominal, 1), quick.nominal.model
    burns = quick.round_sphere(0.0, old, View.of_one(np.zeros(6)), tuning.STEERING_ROUNDS)[0]
    path = model.fly(quick.guidance_from(0.0).schedule(burns))
    found = burns is not old and closed_without_small_burns(
        model, constraints, planner.limits, path, _FIRST_WITHIN_M
    )
    with suppress(NoPlanError):
        if (
            found
            and (stepped := close_from(scene, planner, Attempt.of(model, constraints, found))).plan.converged
        ):
            flights = (*closure.plan.iterations, *stepped.plan.iterations)
            return stepped.with_plan(iterations=flights, predictions=len(flights))
    return closure
