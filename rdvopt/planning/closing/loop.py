"""The loop that ``iterate`` and ``optimize`` share: predict under the full forces, learn the offset, correct."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from rdvopt.errors import NoPlanError, ReentryError
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.orbit import difference, shift
from rdvopt.planning.closing.clearance import check_ends, inner_shortfall_m, raised, shortened
from rdvopt.planning.closing.scene import Scene
from rdvopt.planning.closing.verdict import below_floor, missed
from rdvopt.planning.plan import Plan, Prediction
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.decay import sample_decay
from rdvopt.planning.secular.learning import carry_over, learn
from rdvopt.planning.secular.model import Path, SecularModel
from rdvopt.planning.secular.newton import close
from rdvopt.propagation.burn import Impulse
from rdvopt.propagation.trajectory import Trajectory

# The secular model alone is hundreds of kilometres out, so the first flight need not be better than this.
_FIRST_ACCURACY_M = 1e3
# Craft that start this close feel the same small forces. A flight without burns then tells more than any guess.
_TOGETHER_M = 5e3
_MOST_REENTRIES = 3
_AFTER_REENTRY_M = 25e3
# The model's floor stands this far above the limit to begin with, for the harmonics that it leaves out.
_HARMONICS_M = 1000.0
# A small miss is taken up by the burns of the last part of the flight alone, if that adds no more than this to
# the cost. The rest of the flight then stays as it is, and need not be flown again.
_LAST_PART = 0.15
_LAST_BURNS_COST = 1e-4


class Planner(Protocol):
    """What the loop asks for burns. Both methods return a path on the model that they are given."""

    #: Whether corrections close on the model, so that the next offset can be extrapolated from the last two.
    closes: bool

    def start(self, model: SecularModel, bounds: Bounds) -> Path: ...

    def correct(self, model: SecularModel, bounds: Bounds, path: Path, within_m: float) -> Path: ...


@dataclass(frozen=True, eq=False)
class Closure:
    """Where the loop stopped: the plan, its flight, and the same burns on the model that planned them."""

    plan: Plan
    flown: Trajectory
    model: SecularModel
    bounds: Bounds
    path: Path


def model_of(scene: Scene) -> SecularModel:
    """The chaser on the secular model, aiming at the target as flown under the full forces."""
    problem, start = scene.problem, scene.mean_of(scene.chaser_initial)
    decay = sample_decay(scene.forces_on(problem.chaser), start, scene.equator, problem.duration_s)
    return SecularModel(problem.forces.body, start, scene.aim, problem.duration_s, decay)


def _primed(scene: Scene, model: SecularModel) -> SecularModel:
    """Until the chaser is flown, take the small forces to move its shape and plane as they did the target's."""
    problem, start = scene.problem, scene.mean_of(scene.target_initial)
    decay = sample_decay(scene.forces_on(problem.target), start, scene.equator, problem.duration_s)
    drifted = replace(model, start=start, decay=decay).coast(start, problem.duration_s)[0]
    unmodelled = difference(scene.mean_of(scene.target_final), model.aim) - difference(drifted, model.aim)
    return replace(model, aim=shift(model.aim, -unmodelled * [0.0, 1.0, 1.0, 1.0, 1.0, 0.0]))


def _extrapolated(model: SecularModel, misses: list[Array], offsets: list[Array]) -> SecularModel:
    """The offset answers to the correction too, above all through drag. A secant step allows for that."""
    assert model.offset is not None
    gained = misses[-1] - misses[-2]
    weight = float(misses[-1] @ gained / (gained @ gained + 1e-300))
    if not -3.0 < weight < 0.7:
        return model
    return replace(
        model, offset=model.offset._replace(final=offsets[-1] - weight * (offsets[-1] - offsets[-2]))
    )


def _by_last_burns(
    model: SecularModel, bounds: Bounds, path: Path, flown: Trajectory, within_m: float
) -> tuple[Path, list[Impulse]] | None:
    assert model.offset is not None
    settled = int(np.searchsorted(path.t_s, (1.0 - _LAST_PART) * model.duration_s))
    if not 0 < settled < len(path.t_s) - 1:
        return None
    as_flown = model.fly(path.schedule._replace(phase_rad=model.offset.burns_rad))
    path, closed = close(model, as_flown, bounds, within_m, settled=settled, steps=4)
    if not closed or path.cost_mps > (1.0 + _LAST_BURNS_COST) * as_flown.cost_mps:
        return None
    first, *rest = model.impulses(path)[settled:]
    return path, [
        *(burn.impulse() for burn in flown.burns[:settled]),
        replace(first, t_s=flown.burns[settled].t_s),
        *rest,
    ]


class _Loop:
    """The model, the bounds and the burns, as they stand between two predictions."""

    def __init__(self, scene: Scene, model: SecularModel, bounds: Bounds, planner: Planner) -> None:
        self._scene, self._planner, self._model = scene, planner, model
        exact = scene.forces_on(scene.problem.chaser).only_j2
        self._floor_m = EARTH_RADIUS_M + scene.problem.limits.min_altitude_m
        self._spare_m = 0.0 if exact else _HARMONICS_M
        self._bounds = replace(bounds, floor_m=bounds.floor_m + self._spare_m)
        apart_m = abs(difference(model.start, scene.mean_of(scene.target_initial))).max() * model.start.a_m
        self._path = (
            model.coasting() if apart_m < _TOGETHER_M else planner.start(_primed(scene, model), self._bounds)
        )
        self._impulses = model.impulses(self._path)
        self._rough_first = not exact and apart_m >= _TOGETHER_M and scene.accuracy_m < _FIRST_ACCURACY_M
        self._history: list[Prediction] = []
        self._misses: list[Array] = []
        self._offsets: list[Array] = []

    def run(self) -> Closure:
        scene, history = self._scene, self._history
        while True:
            last = len(history) >= scene.problem.settings.max_iterations
            rough = self._rough_first and not (history or last)
            flown = self._predict(_FIRST_ACCURACY_M if rough else None)
            history.append(scene.judge(flown))
            check_ends(scene, flown)
            lacking_m = inner_shortfall_m(flown, self._floor_m)
            if not (last or (self._has_arrived() and lacking_m <= 0.0 and not rough)):
                self._correct(flown, lacking_m, rough)
                continue
            plan = scene.plan(flown, history, self._reason(flown))
            closure = Closure(plan, flown, self._model, self._bounds, self._path)
            if plan.converged or last or not self._shorten_outer_coasts(flown):
                return closure

    def _predict(self, accuracy_m: float | None) -> Trajectory:
        """A drift orbit that decays to the floor on the model may well re-enter. Then plan again, higher up."""
        activity = f"Prediction {len(self._history)}"
        for _ in range(_MOST_REENTRIES):
            try:
                return self._scene.fly_chaser(self._impulses, accuracy_m, activity)
            except ReentryError as reentry:
                self._bounds = raised(self._bounds, self._model, self._path, _AFTER_REENTRY_M)
                try:
                    self._path = self._planner.start(self._model, self._bounds)
                except NoPlanError:
                    raise reentry from None
                self._impulses = self._model.impulses(self._path)
        return self._scene.fly_chaser(self._impulses, accuracy_m, activity)

    def _has_arrived(self) -> bool:
        """A miss that the integrator's own error could carry past the tolerance gets one more correction."""
        scene, settings = self._scene, self._scene.problem.settings
        *before, now = (scene.shortfall(prediction) for prediction in self._history[-2:])
        can_spare = len(self._history) + 2 <= settings.max_iterations and min(before, default=np.inf) > 1.0
        return now <= 1.0 - can_spare * scene.accuracy_m / settings.tolerance_m

    def _shorten_outer_coasts(self, flown: Trajectory) -> bool:
        """Plan again where the chaser's or the aim's own orbit came under the floor. Returns whether that worked."""
        bounds = shortened(self._bounds, flown, self._floor_m, self._spare_m)
        model = learn(self._model, flown, self._scene.mean_of)
        within_m = 0.02 * self._scene.problem.settings.tolerance_m
        try:
            path, closed = close(model, self._planner.start(model, bounds), bounds, within_m)
        except NoPlanError:
            return False
        self._model, self._bounds, self._path, self._impulses = model, bounds, path, model.impulses(path)
        self._misses, self._offsets = [], []
        return closed

    def _reason(self, flown: Trajectory) -> str | None:
        problem = self._scene.problem
        if reason := missed(problem, self._history[-1]):
            return f"{reason}, and plan.max_iterations ({problem.settings.max_iterations}) is used up"
        return below_floor(problem.limits, flown.min_altitude_m)

    def _correct(self, flown: Trajectory, lacking_m: float, rough: bool) -> None:
        scene, path = self._scene, self._path
        model = learn(self._model, flown, scene.mean_of)
        assert model.offset is not None
        schedule, self._model = carry_over(path.schedule, path.t_s, self._model, model), model
        within_m = 0.02 * scene.problem.settings.tolerance_m
        if (
            self._planner.closes
            and lacking_m <= 0.0
            and not rough
            and (found := _by_last_burns(model, self._bounds, path, flown, within_m))
        ):
            self._path, self._impulses = found
            self._misses, self._offsets = [], []
            return
        self._misses.append(difference(scene.mean_of(flown.final), scene.aim))
        self._offsets.append(model.offset.final)
        # The first correction may move the burns far, and says little about the small ones that follow.
        if self._planner.closes and len(self._misses) > 2:
            self._model = _extrapolated(model, self._misses, self._offsets)
        path = self._model.fly(schedule)
        if lacking_m > 0.0:
            self._bounds = raised(self._bounds, self._model, path, lacking_m)
        self._path = self._planner.correct(self._model, self._bounds, path, max(within_m, 3.0 * rough))
        self._impulses = self._model.impulses(self._path)


def close_on_forces(scene: Scene, model: SecularModel, bounds: Bounds, planner: Planner) -> Closure:
    """Predict and correct until a flight arrives within the tolerance and above the floor, or no more are allowed."""
    return _Loop(scene, model, bounds, planner).run()
