"""Where a plan has its craft, exactly enough for the rest of its burns to arrive from there."""

import numpy as np

from rdvopt.forces.model import ForceModel
from rdvopt.orbits.arrays import Array
from rdvopt.planning.flown.safety import forces_after
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.problem import Problem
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
        return ours, target.states(np.array([t_s]))[:, 0]
    return ours, _state_at(scene, scene.forces_on(scene.target), target.coasts[0], t_s)


def _state_at(scene: Scene, model: ForceModel, coast: Arc, t_s: float) -> Array:
    """Flown from the nearest end of a step. Between those the velocity is only good enough to miss by metres."""
    step = np.argmin(abs(coast.step_t_s - t_s))
    accuracy_m, flight_s = _OF_ACCURACY * scene.accuracy_m, scene.problem.duration_s
    start = coast.step_states[:, step], float(coast.step_t_s[step])
    return fly(model, *start, t_s, accuracy_m=accuracy_m, flight_s=flight_s).final
