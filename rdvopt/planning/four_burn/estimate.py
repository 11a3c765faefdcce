"""``estimate``: the ten parameters and four burns on the secular J2 model, with nothing flown."""

from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.forces.model import ForceModel
from rdvopt.forces.settings import Forces, Surface
from rdvopt.orbits.arrays import rotate_state
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.mean import mean_from_state, state_from_mean
from rdvopt.orbits.orbit import Orbit
from rdvopt.orbits.rtn import rtn_axes
from rdvopt.orbits.secular import drift
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.flown.hold import hold_state
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import NEEDS_OPTIMIZE, below_floor, broken_limit
from rdvopt.planning.four_burn.estimator.solve import MOST_DV_MPS, MOST_ECCENTRICITY, solve
from rdvopt.planning.four_burn.finite import closed_as_finite
from rdvopt.planning.four_burn.schedule import check_duration, schedule_of, ten_parameters, transfer_of
from rdvopt.planning.goals import Goal
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.plan import Plan, Progress, TenParameters, silent
from rdvopt.planning.problem import HoldPoint, Limits, Problem
from rdvopt.propagation.burn import Burn

_SPHERE_UNCHECKED = (
    "An estimate is not flown, so `limits.keep_out` and `limits.free_drift` are neither kept nor priced: "
    "that needs `rdvopt optimize`."
)


def drifting_model(scene: Scene) -> SecularModel:
    """Both craft drift on the secular model, without drag, from wherever their states are given."""
    problem, body = scene.problem, scene.problem.forces.body
    start = drift(scene.mean_of(problem.chaser.state), -problem.chaser.t_s, body)
    aim = drift(scene.mean_of(scene.target.state), problem.duration_s - scene.target.t_s, body)
    if problem.hold_point != HoldPoint():
        forces = ForceModel(Forces(body), Surface(), problem.epoch)
        aim = mean_from_state(hold_state(problem.hold_point, state_from_mean(aim, body), 0.0, forces), body)
    return SecularModel(body, start, Goal(aim, problem.duration_s))


def out_of_range(model: SecularModel, cost_mps: float = 0.0) -> str | None:
    """Why the method does not suit this transfer."""
    for name, orbit in (("chaser", model.start), ("target", model.aim)):
        if abs(orbit.ecc) > MOST_ECCENTRICITY:
            limit = f"the method is for near-circular orbits, up to {MOST_ECCENTRICITY}"
            return f"the {name}'s eccentricity is {abs(orbit.ecc):.3f}, and {limit}"
    if cost_mps > MOST_DV_MPS:
        limit = f"the method is for neighbouring orbits, up to {MOST_DV_MPS:.0f} m/s"
        return f"the transfer needs some {np.ceil(cost_mps):.0f} m/s, and {limit}"
    return None


def with_range_note(plan: Plan, model: SecularModel) -> Plan:
    """A plan that closes beyond the method's range is sound, but says little about what the transfer must cost."""
    if plan.converged and out_of_range(model, plan.total_dv_mps):
        limit = f"eccentricities to {MOST_ECCENTRICITY} and totals to {MOST_DV_MPS:.0f} m/s"
        note = f"This transfer is beyond the method's range ({limit}). The burns arrive, but cheaper ones may exist."
        return plan.noting(note)
    return plan


def _check_floor(problem: Problem, model: SecularModel, name: str, orbit: Orbit) -> None:
    if reason := below_floor(
        problem.limits, model.lowest_m(orbit) - EARTH_RADIUS_M, f"the {name}'s own orbit"
    ):
        raise NoPlanError(reason)


def _impulses(scene: Scene, model: SecularModel, path: Path) -> tuple[Burn, ...]:
    problem, schedule = scene.problem, path.schedule
    # The linear burns do not quite meet the phase, so the last pair is timed from the target's.
    late = [
        model.coast(model.aim, phase_rad - schedule.goal_rad, by_phase=True)
        for phase_rad in schedule.phase_rad[2:]
    ]
    places = [path.ends.pick(0), path.ends.pick(1), *(orbit for orbit, _ in late)]
    spans_s = np.array([span_s for _, span_s in late])
    impulses = model.impulses(path._replace(t_s=np.append(path.t_s[:2], problem.duration_s + spans_s)))
    return tuple(
        impulse.at(rotate_state(scene.equator.T, state_from_mean(place, model.body)))
        for impulse, place in zip(impulses, places, strict=True)
    )


def _finite_burns(scene: Scene, model: SecularModel, path: Path) -> tuple[Burn, ...]:
    model = replace(model, engine=scene.problem.engine, equator=scene.equator)
    floor = Limits(scene.problem.limits.min_altitude_m)
    with np.errstate(all="ignore"):
        path = closed_as_finite(model, Constraints.of(floor, model), path)
    return unflown_burns(model, path)


def unflown_burns(model: SecularModel, path: Path) -> tuple[Burn, ...]:
    """Those of an engine, as the model has them."""
    assert model.engine is not None
    states = rotate_state(model.equator.T, state_from_mean(model.along(path, path.t_s), model.body))
    return tuple(
        Burn(float(t_s), dv_mps, dv_mps @ rtn_axes(state), float(length_s), model.engine.steering)
        for t_s, dv_mps, length_s, state in zip(
            path.t_s, path.schedule.dv_mps, model.durations_s(path.schedule), states.T, strict=True
        )
    )


def estimate(problem: Problem, progress: Progress = silent) -> Plan:
    """The burns are those of a linear theory. They give the cost, and are not fit to fly."""
    scene, gap_revs = Scene(problem, progress), problem.settings.pair_gap_revs
    model = drifting_model(scene)
    check_duration(model, gap_revs)
    _check_floor(problem, model, "chaser", model.start)
    _check_floor(problem, model, "target", model.aim)
    progress("Estimating", 0.0)
    solution = solve(transfer_of(model, problem.limits.min_altitude_m, gap_revs)).pick(0)
    if reason := out_of_range(model, solution.first.cost_mps + solution.second.cost_mps):
        raise NoPlanError(f"{reason}; `rdvopt iterate` or `rdvopt optimize` may still close it")
    if not np.isfinite(solution.cost_mps):
        raise NoPlanError("no drift orbit meets the target and stays above limits.min_altitude")
    notes = (_SPHERE_UNCHECKED,) if problem.limits.keep_out_m else ()
    if model.miss_m(model.coasting()) < problem.settings.tolerance_m:
        return Plan((), converged=True, parameters=TenParameters(*[0.0] * 10), notes=notes)
    schedule = schedule_of(model, solution, gap_revs)
    path = model.fly(schedule)
    burns = _finite_burns(scene, model, path) if problem.engine else _impulses(scene, model, path)
    broken = broken_limit(problem, burns)
    reason = f"{broken}. {NEEDS_OPTIMIZE}" if broken else None
    return Plan(
        burns, converged=reason is None, reason=reason, parameters=ten_parameters(model, path), notes=notes
    )
