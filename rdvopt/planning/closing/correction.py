"""From one flight under the full forces to the burns of the next."""

from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.orbit import difference
from rdvopt.orbits.secular import rates_of
from rdvopt.planning import tuning
from rdvopt.planning.closing.attempt import Arrival, Attempt, Learner, Planner
from rdvopt.planning.constraints.floor import depth_m
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.learning import carry_over, learn
from rdvopt.planning.model.secular import PHASE_ROW, Path, SecularModel
from rdvopt.planning.solve.closure import close
from rdvopt.propagation.trajectory import Trajectory

# The model is closed to this part of the tolerance. Less costs Newton steps, and more costs whole flights.
_OF_TOLERANCE = 0.02
# After a coarse flight the offset is far less certain than this, so closing more finely would gain nothing.
_AFTER_COARSE_M = 3.0
# A small miss is taken up by the burns of the last part of the flight alone, if that adds no more than this to
# the cost. The rest of the flight then stays as it is, and need not be flown again.
_LAST_PART = 0.15
_LAST_BURNS_COST = 1e-4
_LAST_BURNS_STEPS = 4
# One burn can take up only a miss along the track. It may leave this part of the tolerance: more would often need
# another flight. Its slope is found by a change that is far above the model's rounding, and still linear.
_BY_ONE_BURN = 0.2
_TRIAL_MPS = 1e-4
# A secant step beyond these weights would move the offset further than the two flights behind it can vouch for.
_SECANT_WEIGHTS = (-3.0, 0.7)


def model_tolerance_m(scene: Scene) -> float:
    return _OF_TOLERANCE * scene.problem.settings.tolerance_m


def harmonics_margin_m(scene: Scene) -> float:
    return 0.0 if scene.forces_on(scene.problem.chaser).only_j2 else tuning.HARMONICS_M


def check_ends(scene: Scene) -> None:
    """No choice of burns mends an orbit that is under the floor where the flight starts or ends."""
    ends = {"chaser starts": scene.chaser_initial} | (
        {} if scene.problem.goal else {"target ends": scene.aim_final}
    )
    for name, state in ends.items():
        altitude_m = float(np.linalg.norm(state[:3])) - EARTH_RADIUS_M
        if altitude_m < (floor_m := scene.problem.limits.min_altitude_m):
            floor = f"limits.min_altitude is {floor_m / 1e3:g} km"
            raise NoPlanError(f"no plan exists: the {name} at {altitude_m / 1e3:.1f} km and {floor}")


def corrected(
    scene: Scene, planner: Planner | Learner, attempt: Attempt, flown: Trajectory, coarse: bool
) -> Attempt:
    """Learn the flight's offset from the model, and have the planner meet the aim under it."""
    if isinstance(planner, Learner):
        return planner.after(attempt, flown)
    model, constraints = learn(attempt.model, flown, scene.mean_of), attempt.constraints
    constraints = constraints.after_flight(scene, model, flown)
    assert model.offset is not None
    too_low_m = depth_m(flown, scene.floor_m)
    if planner.extrapolates and too_low_m <= 0.0 and not coarse:
        by_last_burns = _by_last_burns(
            attempt._replace(model=model), flown, scene.problem.settings.tolerance_m
        )
        if by_last_burns:
            return by_last_burns
    schedule = carry_over(attempt.path.schedule, attempt.path.t_s, attempt.model, model)
    arrival = Arrival(difference(scene.mean_of(flown.final), model.aim), model.offset.final)
    arrivals = (*attempt.arrivals, arrival)
    # The first correction may move the burns far, and says little about the small ones that follow.
    if planner.extrapolates and len(arrivals) > 2:
        model = _extrapolated(model, *arrivals[-2:])
    path = model.fly(schedule)
    if too_low_m > 0.0:
        constraints = constraints.replaced(constraints.floor.raised(model, path, too_low_m))
    within_m = max(model_tolerance_m(scene), _AFTER_COARSE_M if coarse else 0.0)
    path = planner.correct(model, constraints, path, within_m)
    return Attempt(model, constraints, path, model.impulses(path), arrivals)


def _extrapolated(model: SecularModel, before: Arrival, last: Arrival) -> SecularModel:
    """The offset answers to the correction too, above all through drag. A secant step allows for that.

    Each part of a deviation counts by the Δv that removes it. The phase is most of the miss, but costs so little that
    a correction of the orbit's shape would otherwise be taken for a failed one of the phase.
    """
    assert model.offset is not None
    scale = np.ones(6)
    scale[PHASE_ROW] = 1.0 / (1.0 + 0.75 * rates_of(model.aim, model.body).phase_rad_s * model.duration_s)
    gained = scale * (last.deviation - before.deviation)
    weight = float(scale * last.deviation @ gained / (gained @ gained + 1e-300))
    if not _SECANT_WEIGHTS[0] < weight < _SECANT_WEIGHTS[1]:
        return model
    final = last.offset - weight * (last.offset - before.offset)
    return replace(model, offset=model.offset._replace(final=final))


def _by_last_burns(attempt: Attempt, flown: Trajectory, tolerance_m: float) -> Attempt | None:
    """The burns as flown, but for the last few. None if those cannot take up the miss at next to no cost."""
    model, constraints, path = attempt.model, attempt.constraints, attempt.path
    assert model.offset is not None
    last = len(path.t_s) - 1
    settled = min(last, int(np.searchsorted(path.t_s, (1.0 - _LAST_PART) * model.duration_s)))
    if (
        settled <= 0
        or model.fixed
        or model.has_strong_burns
        or (settled == last and model.flies_at_once(len(path.t_s)))
    ):
        return None
    # A direction that is held in space was flown a little off the RTN one that was planned.
    flown_mps = np.array([burn.dv_rtn_mps for burn in flown.burns])
    as_flown = model.fly(path.schedule._replace(phase_rad=model.offset.burns_rad, dv_mps=flown_mps))
    if settled == last:
        path, closed = close(
            model, _trimmed(model, as_flown), constraints, _BY_ONE_BURN * tolerance_m, steps=0
        )
    else:
        within_m = _OF_TOLERANCE * tolerance_m
        path, closed = close(model, as_flown, constraints, within_m, settled=settled, steps=_LAST_BURNS_STEPS)
    if not closed or path.cost_mps > (1.0 + _LAST_BURNS_COST) * as_flown.cost_mps:
        return None
    kept = [burn.impulse() for burn in flown.burns[:settled]]
    first, *rest = model.impulses(path)[settled:]
    return Attempt(model, constraints, path, [*kept, replace(first, t_s=flown.burns[settled].t_s), *rest])


def _trimmed(model: SecularModel, path: Path) -> Path:
    """With the least miss that a change of the last burn's transverse part can give."""

    def changed(by_mps: float) -> Path:
        dv_mps = path.schedule.dv_mps.copy()
        dv_mps[-1, 1] += by_mps
        return model.fly(path.schedule._replace(dv_mps=dv_mps))

    slope = (changed(_TRIAL_MPS).deviation - path.deviation) / _TRIAL_MPS
    return changed(-(slope @ path.deviation) / (slope @ slope))


def with_shorter_outer_coasts(
    scene: Scene, planner: Planner, attempt: Attempt, flown: Trajectory
) -> Attempt | None:
    """Plan again where the chaser's or the aim's own orbit came under the floor. None if nothing closes."""
    floor = attempt.constraints.floor.with_shorter_outer_coasts(
        flown, scene.floor_m, harmonics_margin_m(scene)
    )
    constraints = attempt.constraints.replaced(floor)
    model = learn(attempt.model, flown, scene.mean_of)
    try:
        path, closed = close(model, planner.start(model, constraints), constraints, model_tolerance_m(scene))
    except NoPlanError:
        return None
    return Attempt.of(model, constraints, path) if closed else None
