"""Burns that have been flown, as a path on the secular model."""

import numpy as np

from rdvopt.orbits.arrays import wrap
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.learning import learn
from rdvopt.planning.model.secular import Path, Schedule, SecularModel
from rdvopt.propagation.trajectory import Trajectory


def as_flown(model: SecularModel, flown: Trajectory, scene: Scene) -> tuple[SecularModel, Path]:
    """The model that has learnt a flight, and that flight on it, aimed at the target's nearest revolution."""
    model = learn(model, flown, scene.mean_of)
    assert model.offset is not None
    dv_mps = np.array([burn.dv_rtn_mps for burn in flown.burns]).reshape(-1, 3)
    path = model.fly(Schedule(model.offset.burns_rad, dv_mps, 0.0))
    goal_rad = float(path.ends.phase_rad[-1] - wrap(path.lead_rad))
    deviation = model.deviation(path.ends.pick(-1), goal_rad)
    return model, path._replace(schedule=path.schedule._replace(goal_rad=goal_rad), deviation=deviation)
