"""Where a plan has its craft, exactly enough for the rest of its burns to arrive from there."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import Array
from rdvopt.planning.flown.safety import forces_after
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.problem import Problem
from rdvopt.propagation.burn import Burn, Engine, Impulse
from rdvopt.propagation.flight import fly
from rdvopt.propagation.trajectory import Arc, Trajectory

# The last stretch is flown to this part of the case's accuracy. It is short, so more would save little time.
_OF_ACCURACY = 0.02


def planned_states(
    problem: Problem, flights: tuple[Trajectory, Trajectory | None], made: int, t_s: float
) -> tuple[Array, Array | None]:
    """The chaser's and the target's, at a time on the coast that follows so many burns."""
    scene, (chaser, target) = Scene(problem), flights
    spent_mps = sum(burn.dv_mps for burn in chaser.burns[:made])
    ours = _state_at(scene, forces_after(scene, spent_mps), chaser.coasts[made], t_s)
    if target is None:
        return ours, None
    if scene.target.follows:
        return ours, target.states(np.array([min(t_s, problem.duration_s)]))[:, 0]
    return ours, _state_at(scene, scene.forces_on(scene.target), target.coasts[0], t_s)


def as_commanded(burns: Iterable[Burn], engine: Engine | None, factor: float) -> list[Impulse]:
    """Finite burns keep their lengths, and give what this engine makes of them. Impulses grow by ``factor``."""
    impulses, spent_mps = [], 0.0
    for burn in burns:
        is_finite = engine and burn.duration_s
        size_mps = (
            float(engine.dv_mps(burn.duration_s, spent_mps)) if engine and is_finite else factor * burn.dv_mps
        )
        impulse = burn.impulse() if is_finite else Impulse(burn.t_s, burn.dv_rtn_mps, "RTN")
        impulses.append(replace(impulse, vector_mps=impulse.vector_mps * size_mps / (burn.dv_mps or 1.0)))
        spent_mps += size_mps
    return impulses


def states_after(problem: Problem, impulses: Sequence[Impulse], t_s: float) -> tuple[Array, Array | None]:
    """The chaser's, if it makes these burns, and the target's."""
    scene = Scene(problem)
    accuracy_m = _OF_ACCURACY * scene.accuracy_m
    ours = scene.fly(problem.chaser, scene.chaser_initial, (0.0, t_s), impulses, accuracy_m).final
    if not scene.has_target_path:
        return ours, None
    return ours, scene.fly(scene.target, scene.target_initial, (0.0, t_s), (), accuracy_m).final


def _state_at(scene: Scene, model: ForceModel, coast: Arc, t_s: float) -> Array:
    """Flown from the nearest end of a step. Between those the velocity is only good enough to miss by metres."""
    step = np.argmin(abs(coast.step_t_s - t_s))
    accuracy_m, flight_s = _OF_ACCURACY * scene.accuracy_m, scene.problem.duration_s
    start = coast.step_states[:, step], float(coast.step_t_s[step])
    return fly(model, *start, t_s, accuracy_m=accuracy_m, flight_s=flight_s).final
