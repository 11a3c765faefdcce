"""The box about the hold point: six half-spaces."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from rdvopt.earth.epoch import DAY_S
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.relative import curvilinear_m, rtn_state
from rdvopt.planning import tuning
from rdvopt.planning.constraints.confinement import Cones, NearTarget
from rdvopt.planning.model.linearisation import Linearisation
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.problem import Limits

_FIRST = np.eye(3)[0]


@dataclass(frozen=True, eq=False)
class Box(NearTarget):
    keys: ClassVar = {"box": "box_m"}
    half_m: Array

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        return cls(limits.steer_within * np.array(limits.box_m)) if limits.box_m else None

    def quantities(self, lin: Linearisation) -> tuple[Array, Array]:
        """Far outside, as on a coast, only offsets that curve with the orbit are linear in the burns."""
        assert self.seen is not None
        t_s, ours, theirs, slopes = self.seen.along(lin)
        centre = self.seen.scene.hold_states(t_s, theirs)
        curved_m = curvilinear_m(ours, centre)
        curved_m[1] = np.unwrap(curved_m[1] / (r_m := np.linalg.norm(centre[:3], axis=0))) * r_m
        is_far = abs(curved_m[1]) > 3.0 * self.half_m[1]
        return np.where(is_far, curved_m, rtn_state(ours - centre, theirs)[:3]).T, slopes[:, :3]

    def cones(self, t_s: Array, quantities: Array) -> Cones:
        faces = np.vstack([np.eye(3), -np.eye(3)]) / self.half_m
        return Cones(np.tile(_FIRST, (6, 1)), _FIRST[:, None] * faces[:, None])

    def spare(self, t_s: Array) -> Array:
        """With room for the integrator's error, which takes a day or more to grow."""
        assert self.seen is not None
        error = self.seen.scene.accuracy_m / self.half_m.min() * np.minimum(t_s / DAY_S, 1.0)
        return super().spare(t_s) + np.minimum(error, 5.0 * tuning.CONFINED_SPARE)
