"""From a plan that arrives to one that also keeps clear of the target."""

from dataclasses import dataclass, replace

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.planning import tuning
from rdvopt.planning.closing.attempt import Attempt, Closure, Planner
from rdvopt.planning.closing.loop import close_from
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.keep_out import KeepOut
from rdvopt.planning.effort import effort
from rdvopt.planning.flown.confines import strayed
from rdvopt.planning.flown.safety import approach_of, breach, drift_from_hold, pass_text
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import broken_in_flight
from rdvopt.planning.model.learning import learn
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.search.by_impulses import ImpulseSearch
from rdvopt.planning.search.confined import ConfinedPlanner
from rdvopt.planning.search.lifting import first_found, keys_set, lifted, with_instants
from rdvopt.planning.search.reasons import NotFoundError, beyond_any_burn
from rdvopt.planning.solve.descent import Descent

_DRIFT = "limits.free_drift"


@dataclass
class ClearingPlanner:
    """It searches from a path that arrives, and then only settles what it found."""

    arriving: Path
    thorough: bool
    # The loop's short cut through the last burns would move the tracks about the target unseen.
    extrapolates = False

    def start(self, model: SecularModel, constraints: Constraints) -> Path:
        search = ImpulseSearch(model, constraints)
        if path := search.from_path(model.fly(self.arriving.schedule), self.thorough):
            return path
        raise NotFoundError

    def correct(self, model: SecularModel, constraints: Constraints, path: Path, within_m: float) -> Path:
        descent = Descent(model, constraints, within_m)
        return descent.settle(descent.closed(path)).path


def _enters(scene: Scene, closure: Closure) -> bool:
    limits = scene.problem.limits
    return bool(limits.keep_out_m and breach(limits, approach_of(scene, closure.flown)))


def _is_clear(scene: Scene, closure: Closure) -> bool:
    return not (_enters(scene, closure) or strayed(scene, closure.flown))


def _cleared(scene: Scene, free: Closure, thorough: bool = True, mending: bool = False) -> Closure | None:
    """Plan again for as long as a flight moves the constraints. The last that kept the limits, with all the flights."""
    closure, flights, best = free, free.plan.iterations, free if _is_clear(scene, free) else None
    for _ in range(tuning.MOST_ROUNDS if free.plan.burns else 0):
        model, path, each = closure.model, closure.path, closure.constraints.each
        each = tuple(one.after_arrival(scene, model, path, closure.flown) for one in each)
        if each == closure.constraints.each and closure.plan.converged:
            break
        constraints = replace(closure.constraints, each=each)
        planner: Planner = ClearingPlanner(path, thorough)
        if constraints.confinements:
            model, planner = (
                learn(model, closure.flown, scene.mean_of),
                ConfinedPlanner(scene.progress, path, mending),
            )
            constraints = constraints.after_flight(scene, model, closure.flown)
        scene.progress("Keeping clear", 0.0)
        try:
            start = planner.start(model, constraints)
            closure = close_from(scene, planner, Attempt.of(model, constraints, start))
        except NoPlanError:
            break
        flights += closure.plan.iterations
        is_sound = closure.plan.converged and not broken_in_flight(scene.problem, closure.flown)
        best = closure if is_sound and _is_clear(scene, closure) else best
    return best if best is free else best and best.with_plan(iterations=flights, predictions=len(flights))


def _round_sphere(scene: Scene, free: Closure) -> Closure | None:
    """The search is local, so an ellipsoid's plan could be dearer than that for the sphere around it."""
    limits = scene.problem.limits
    radius_m = max(limits.keep_out_axes_m or [np.inf])
    if not (limits.squeeze and _enters(scene, free)) or min(map(np.linalg.norm, scene.ends_m)) <= radius_m:
        return None
    if limits.confidence:  # its zones are only margins
        return None
    around = scene.under(replace(limits, keep_out_m=radius_m, keep_out_axes_m=None))
    if beyond_any_burn(around, free):
        return None
    return _cleared(around, replace(free, constraints=free.constraints.replaced(KeepOut(radius_m))))


def _near_keys(scene: Scene, free: Closure) -> list[str]:
    """Those that came into force."""
    return ["keep_out"] * _enters(scene, free) + ["max_speed"] * bool(strayed(scene, free.flown)) or [
        "keep_out"
    ]


def _by_lifting(scene: Scene, free: Closure, work: float) -> Closure | str:
    """A plan that is clear and keeps the other limits after all, or else why there is none."""
    if not free.plan.burns:
        return "the chaser needs no burn to arrive, and no detour round the sphere is planned"

    def cleared(trial: Scene) -> Closure | None:
        constraints = Constraints.of(trial.problem.limits, free.model).replaced(free.constraints.floor)
        return _cleared(trial, replace(free, constraints=constraints), thorough=False)

    limits, drift = scene.problem.limits, drift_from_hold(scene, free.flown)
    left_alone = f": left at its hold point, the chaser {pass_text(drift)}" if drift else ""
    kept = " and ".join(f"limits.{key}" for key in _near_keys(scene, free))
    keys = [key for key in keys_set(limits) if key not in ("limits.keep_out", "limits.min_altitude", kept)]
    keys.sort(key=lambda key: not (drift and key == _DRIFT))
    trials = [*with_instants(scene.problem), *(lifted(limits, [key]) for key in keys)]
    found = first_found(scene, trials, cleared, work)
    if found is None:
        return f"no plan was found that keeps {kept}{left_alone}"
    if not found.broken and _is_clear(scene, found.closure):
        return found.closure
    key, plan = (*found.broken, _DRIFT)[0], found.closure.plan
    return (
        f"no plan was found that keeps both {kept} and {key}{left_alone * (key == _DRIFT)}; without {key} "
        f"there is one of {plan.total_dv_mps:.4g} m/s in {len(plan.burns)} burns"
    )


def kept_clear(scene: Scene, free: Closure, work: float = 0.0, mending: bool = False) -> Closure:
    """A converged closure, with the limits in force that only a flight which arrives can show to matter.

    They only add to the cost, so its bound still holds. It comes back with the reason if nothing keeps them. ``work``
    is what it took. ``mending`` is as a ``ConfinedPlanner`` takes it.
    """
    best: Closure | str | None = beyond_any_burn(scene, free) if _enters(scene, free) else None
    with effort() as search:
        best = best or _cleared(scene, free, mending=mending)
        if not (isinstance(best, str) or best is free or mending):
            best = min(
                filter(None, [best, _round_sphere(scene, free)]),
                key=lambda one: one.plan.total_dv_mps,
                default=None,
            )
    best = best or _by_lifting(scene, free, (tuning.REFUSAL_WORK - 1.0) * (work + search.spent))
    if isinstance(best, str):
        return free.with_plan(converged=False, reason=f"{best}. The burns shown are the cheapest that arrive")
    if best is free:
        return free
    price_mps = max(best.plan.total_dv_mps - free.plan.total_dv_mps, 0.0)
    how = " and ".join("slow near" if key == "max_speed" else "clear of" for key in _near_keys(scene, free))
    note = f"Keeping {how} the target adds {price_mps:.2f} m/s to the cheapest plan that arrives."
    return best.with_plan(
        notes=(*free.plan.notes, note),
        evidence=free.plan.evidence,
        impulsive_dv_mps=free.plan.impulsive_dv_mps,
    )
