"""The loop that every planner shares, after the paper's Algorithm 1: estimate, predict, correct, predict again."""

from collections.abc import Sequence
from dataclasses import replace

from rdvopt.errors import NoPlanError, ReentryError
from rdvopt.orbits.orbit import difference, shift
from rdvopt.planning import tuning
from rdvopt.planning.closing.aiming import with_goal
from rdvopt.planning.closing.attempt import Attempt, Learner, Planner
from rdvopt.planning.closing.attempt import Closure as Closure
from rdvopt.planning.closing.correction import (
    check_ends,
    corrected,
    harmonics_margin_m,
    with_shorter_outer_coasts,
)
from rdvopt.planning.closing.in_place import in_place
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.floor import depth_m
from rdvopt.planning.constraints.timing import on_instants
from rdvopt.planning.flown.confines import outside_at_an_end, peaks_of, strayed
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.flown.verdict import below_floor, missed
from rdvopt.planning.goals import Goal
from rdvopt.planning.model.decay import sample_decay
from rdvopt.planning.model.path import SIZE_ROW
from rdvopt.planning.model.secular import PHASE_ROW, SecularModel
from rdvopt.planning.plan import Prediction
from rdvopt.propagation import SKETCH
from rdvopt.propagation.trajectory import Trajectory

# The secular model alone is hundreds of kilometres out, so the first flight is a sketch, unless the case asks
# for no better than this anyway.
_COARSE_M = 1e3
# A correction leaves a thousandth of the miss or more, so the flight after one that ends this far out is coarse too.
_FAR_M = 1e6
# Craft that start this close feel the same small forces. A flight without burns then tells more than any guess.
_TOGETHER_M = 5e3
# A drift orbit that re-enters is raised by about half a scale height, a few times. Smaller steps cost flights.
_AFTER_REENTRY_M = 25e3
_MOST_REENTRIES = 3
# The loop has stalled if so many flights gain under this part of the miss. A new search sets it back by a few.
_ALIKE, _WANDERING, _LEAST_GAIN = 3, 5, 0.05


def close_on_forces(scene: Scene, model: SecularModel, constraints: Constraints, planner: Planner) -> Closure:
    """Predict and correct until a flight arrives within the tolerance and above the floor, or no more are allowed."""
    check_ends(scene)
    return close_from(scene, planner, *_estimate(scene, model, constraints, planner))


def close_from(scene: Scene, planner: Planner | Learner, attempt: Attempt, coarse: bool = False) -> Closure:
    """The same from burns that are in hand. The first flights are quick ones if they are ``coarse``."""
    history: list[Prediction] = []
    while True:
        is_last = len(history) >= scene.problem.settings.max_iterations
        coarse = coarse and not is_last and (not history or history[-1].miss_m > _FAR_M)
        attempt, flown = _predict(
            scene, planner, in_place(scene, attempt) if coarse else attempt, coarse, len(history)
        )
        history.append(scene.judge(flown))
        has_stalled = not coarse and _has_stalled([scene.shortfall(one) for one in history])
        is_last = is_last or has_stalled
        grazes = _grazes(scene, attempt.constraints, flown, history)
        if not is_last and (coarse or grazes or _needs_correction(scene, history, flown)):
            scene.progress("Correcting", 0.0)
            attempt = corrected(scene, planner, attempt, flown, coarse)
            continue
        plan = scene.plan(flown, history, _reason(scene, history[-1], flown, has_stalled))
        closure = Closure(plan, flown, attempt.model, attempt.constraints, attempt.path)
        if plan.converged and (reason := strayed(scene, flown, attempt.constraints.confining_keys)):
            return closure.with_plan(converged=False, reason=reason)
        if plan.converged or is_last or isinstance(planner, Learner):
            return closure
        shorter = with_shorter_outer_coasts(scene, planner, attempt, flown)
        if shorter is None:
            return closure
        attempt = shorter


def model_of(scene: Scene) -> SecularModel:
    """The chaser on the secular model, aiming at the target as flown under the full forces."""
    problem, start = scene.problem, scene.mean_of(scene.chaser_initial)
    decay = sample_decay(scene.forces_on(problem.chaser), start, scene.equator, problem.duration_s)
    model = SecularModel(
        problem.forces.body,
        start,
        Goal(start if problem.goal else scene.aim, problem.duration_s),
        decay,
        engine=problem.engine,
        equator=scene.equator,
        epoch=problem.epoch,
        fixed=problem.fixed_burns,
        has_moon=problem.forces.moon,
    )
    return with_goal(scene, model, problem.goal) if problem.goal else model


def _estimate(
    scene: Scene, model: SecularModel, constraints: Constraints, planner: Planner
) -> tuple[Attempt, bool]:
    """The first burns, and whether they are so uncertain that a coarse flight of them will do."""
    floor = constraints.floor
    constraints = constraints.replaced(replace(floor, radius_m=floor.radius_m + harmonics_margin_m(scene)))
    if model.offset is not None:
        return Attempt.of(model, constraints, planner.start(model, constraints)), False
    seen = model
    if scene.has_target_path:
        apart_m = abs(difference(model.start, scene.mean_of(scene.target_initial))).max() * model.start.a_m
        if apart_m < _TOGETHER_M:
            return Attempt.of(model, constraints, model.coasting()), False
        seen = with_targets_offset(scene, model)
    path = planner.start(seen, constraints)
    is_exact = scene.forces_on(scene.problem.chaser).only_j2
    return Attempt.of(model, constraints, path), not is_exact and scene.accuracy_m < _COARSE_M


def with_targets_offset(scene: Scene, model: SecularModel) -> SecularModel:
    """Until the chaser is flown, take the small forces to move its shape and plane as they did the target's."""
    problem, start = scene.problem, scene.mean_of(scene.target_initial)
    decay = sample_decay(scene.forces_on(scene.target), start, scene.equator, problem.duration_s)
    drifted = replace(model, start=start, decay=decay).coast(start, problem.duration_s)[0]
    offset = difference(scene.mean_of(scene.target_final), model.aim) - difference(drifted, model.aim)
    offset[[SIZE_ROW, PHASE_ROW]] = 0.0  # these answer to each craft's own drag
    return replace(model, goal=replace(model.goal, orbit=shift(model.aim, -offset)))


def _predict(
    scene: Scene, planner: Planner | Learner, attempt: Attempt, coarse: bool, number: int
) -> tuple[Attempt, Trajectory]:
    """A drift orbit that decays to the floor on the model may well re-enter. Then plan again, higher up."""
    accuracy_m, activity = SKETCH if coarse else None, f"Prediction {number}"

    def flight() -> Trajectory:
        return scene.fly_chaser(on_instants(scene.problem, attempt.impulses), accuracy_m, activity)

    if isinstance(planner, Learner):
        return attempt, flight()
    for _ in range(_MOST_REENTRIES):
        try:
            return attempt, flight()
        except ReentryError as reentry:
            floor = attempt.constraints.floor.raised(attempt.model, attempt.path, _AFTER_REENTRY_M)
            constraints = attempt.constraints.replaced(floor)
            try:
                attempt = Attempt.of(attempt.model, constraints, planner.start(attempt.model, constraints))
            except NoPlanError:
                raise reentry from None
    return attempt, flight()


def _needs_correction(scene: Scene, history: Sequence[Prediction], flown: Trajectory) -> bool:
    """A miss that the integrator's own error could carry past the tolerance gets one more correction."""
    if depth_m(flown, scene.floor_m) > 0.0:
        return True
    settings = scene.problem.settings
    had_arrived = len(history) > 1 and scene.shortfall(history[-2]) <= 1.0
    has_flights_left = len(history) + 2 <= settings.max_iterations
    margin = scene.accuracy_m / settings.tolerance_m if has_flights_left and not had_arrived else 0.0
    return scene.shortfall(history[-1]) > 1.0 - margin


def _grazes(scene: Scene, constraints: Constraints, flown: Trajectory, history: Sequence[Prediction]) -> bool:
    """Whether it breaks a limit that confines it. The first correction to arrive must leave some spare, too."""
    arrivals = sum(scene.shortfall(one) <= 1.0 for one in history)
    if not constraints.confinements or arrivals > _ALIKE or outside_at_an_end(scene):
        return False
    most = 1.0 - tuning.KEPT_FLOWN * tuning.CONFINED_SPARE * (arrivals == 1 < len(history))
    return any(peaks_of(scene, flown)[key].value > most for key in constraints.confining_keys)


def _has_stalled(shortfalls: Sequence[float]) -> bool:
    """Whether the last flights all miss alike, or wander and come no nearer than those before them."""
    last, recent = shortfalls[-_ALIKE:], shortfalls[-_WANDERING:]
    if len(last) == _ALIKE and max(last) - min(last) < _LEAST_GAIN * (min(last) - 1.0):
        return True
    earlier = shortfalls[-2 * _WANDERING : -_WANDERING]
    return len(earlier) == _WANDERING and min(recent) > max(1.0, (1.0 - _LEAST_GAIN) * min(earlier))


def _reason(scene: Scene, last: Prediction, flown: Trajectory, has_stalled: bool) -> str | None:
    problem = scene.problem
    if reason := missed(problem, last):
        used_up = f"plan.max_iterations ({problem.settings.max_iterations}) is used up"
        return f"{reason}, and {'the corrections have stalled' if has_stalled else used_up}"
    return below_floor(problem.limits, flown.min_altitude_m)
