"""The limit on the speed about the target.

One that holds only within a range is not convex. It comes into force once a flight that arrives has broken it, and
the chaser is then slow for the first or the last part of the flight, and outside that range for the rest.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.relative import nearest_between
from rdvopt.planning import tuning
from rdvopt.planning.constraints.confinement import Cones, NearTarget
from rdvopt.planning.flown.confines import peaks_of
from rdvopt.planning.flown.safety import approach_of, breach
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.arcs import unit
from rdvopt.planning.model.linearisation import Linearisation
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.problem import Limits
from rdvopt.propagation.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Speed(NearTarget):
    """The chaser may be fast between the two times of ``fast_s``."""

    keys: ClassVar = {"max_speed": "max_speed_mps"}
    most_mps: float
    within_m: float
    is_awake: bool
    fast_s: tuple[float, float] = (np.inf, np.inf)

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        if not limits.max_speed_mps:
            return None
        within_m = limits.speed_within_m
        return cls(limits.steer_within**0.5 * limits.max_speed_mps, within_m, within_m == np.inf)

    @property
    def is_in_force(self) -> bool:
        return self.is_awake

    def after_arrival(self, scene: Scene, model: SecularModel, path: Path, flown: Trajectory) -> Self:
        """The way round the keep-out sphere is chosen first."""
        used = peaks_of(scene, flown)["max_speed"].value / scene.problem.limits.steer_within**0.5
        is_kept = used < 1.0 - 0.5 * tuning.CONFINED_SPARE
        if self.is_in_force or is_kept or breach(scene.problem.limits, approach_of(scene, flown)):
            return self
        return replace(self, is_awake=True)

    def ways(self) -> list[Self]:
        """An end that is inside the range is left or reached in a few times the least time for that."""
        if self.seen is None or self.within_m == np.inf:
            return [self]
        scene, duration_s = self.seen.scene, self.seen.scene.problem.duration_s
        ends = np.array([scene.chaser_initial - scene.target_initial, scene.aim_final - scene.target_final])
        inside_m = (1.0 + 2.0 * tuning.CONFINED_SPARE) * self.within_m - np.linalg.norm(ends[:, :3], axis=1)
        slow_s = np.outer(tuning.SLOW_TIMES, np.maximum(inside_m, 0.0) / self.most_mps)
        spans_s = dict.fromkeys(
            (first, duration_s - last) for first, last in slow_s if first + last < duration_s
        )
        may_crawl = np.linalg.norm(ends[0, :3] - ends[1, :3]) < self.most_mps * duration_s
        return [self] * bool(may_crawl) + [replace(self, fast_s=span_s) for span_s in spans_s]

    def corners_s(self) -> Array:
        return np.add(self.fast_s, [tuning.SLACK_S, -tuning.SLACK_S])

    def quantities(self, lin: Linearisation) -> tuple[Array, Array]:
        """The velocity, and the range as the half-space that faces the path."""
        assert self.seen is not None
        samples = self.seen.along(lin)
        place_m, velocity_mps = np.split(samples.relative.T, 2, axis=1)
        slopes = np.concatenate(
            [samples.slopes[:, 3:], unit(place_m)[:, None] @ samples.slopes[:, :3]], axis=1
        )
        # A fast pass comes nearer between two samples than at either.
        range_m, nearest_m = (
            np.linalg.norm(place_m, axis=1),
            nearest_between(samples.t_s, samples.relative)[1],
        )
        dip_m = np.pad(np.minimum(range_m[:-1], range_m[1:]) - nearest_m, 1)
        return np.column_stack([velocity_mps, range_m - np.maximum(dip_m[:-1], dip_m[1:])]), slopes

    def cones(self, t_s: Array, quantities: Array) -> Cones:
        """A cone has two axes across, so each holds the velocity in a plane: through itself, and the orbit's."""
        is_fast = (self.fast_s[0] < t_s) & (t_s < self.fast_s[1])
        along = unit(quantities[..., :3].reshape(-1, 3)).reshape(*quantities.shape[:-1], 3)
        matrix = np.zeros((*quantities.shape[:-1], 1, 3, 4))
        across = unit(np.cross(along, [1e-9, 0.0, 1.0]).reshape(-1, 3)).reshape(along.shape)
        matrix[..., 0, 1:, :3] = np.stack([along, across], axis=-2) * ~is_fast[:, None, None] / self.most_mps
        matrix[..., 0, 0, 3] = is_fast / self.within_m
        return Cones(np.where(is_fast, -1.0, 1.0)[:, None, None] * np.eye(3)[0], matrix)
