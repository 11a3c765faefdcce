"""The corridor: one cone from the target's centre."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.constraints.confinement import Cones, NearTarget
from rdvopt.planning.model.linearisation import Linearisation
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.problem import Corridor, Limits


@dataclass(frozen=True, eq=False)
class InCorridor(NearTarget):
    keys: ClassVar = {"corridor": "corridor"}
    corridor: Corridor

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        if not (corridor := limits.corridor):
            return None
        return cls(replace(corridor, half_angle_rad=limits.steer_within * corridor.half_angle_rad))

    def quantities(self, lin: Linearisation) -> tuple[Array, Array]:
        assert self.seen is not None
        samples = self.seen.along(lin)
        return samples.relative[:3].T, samples.slopes[:, :3]

    def cones(self, t_s: Array, quantities: Array) -> Cones:
        """Over the range and the half-angle, so that the margin is about a part of that. The apex is let be."""
        assert self.seen is not None
        angle_rad, axis = self.corridor.half_angle_rad, self.corridor.direction
        rows = np.array([np.sin(angle_rad) * axis, *(np.cos(angle_rad) * np.roll(axis, by) for by in (1, 2))])
        range_m = np.linalg.norm(quantities, axis=-1)[..., None, None]
        is_apex = range_m < 0.5 * self.seen.scene.problem.settings.tolerance_m
        return Cones(is_apex * np.eye(3)[0], rows * (~is_apex / (angle_rad * range_m + 1e-30))[..., None])
