"""Burns only where none of the Sun's disc is hidden."""

from typing import ClassVar, Self

import numpy as np

from rdvopt.earth.bodies import AU_M, SUN
from rdvopt.forces.solar_pressure import SUN_RADIUS_M
from rdvopt.orbits.arrays import Array, dot
from rdvopt.orbits.attitude import local_axes
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.mean import osculating_radius_m
from rdvopt.orbits.polar import Polar
from rdvopt.planning import tuning
from rdvopt.planning.constraints.constraint import Constraint
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.problem import Limits


class Sunlight(Constraint):
    keys: ClassVar = {"sunlit_burns": "sunlit_burns"}
    moves_with_path = True

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        return cls() if limits.sunlit_burns else None

    def clearance(self, model: SecularModel, t_s: Array, polar: Polar) -> Array:
        assert model.epoch is not None
        sun_m = np.tensordot(model.equator, SUN(model.epoch, t_s.ravel()), 1).reshape(3, *t_s.shape)
        up = local_axes(polar.qa, polar.qb, np.exp(1j * polar.angle_rad))[0]
        earth_rad = np.arcsin(np.minimum(EARTH_RADIUS_M / osculating_radius_m(polar, model.body), 1.0))
        edge_rad = earth_rad + SUN_RADIUS_M / AU_M + tuning.SHADOW_MARGIN_RAD
        return np.cos(edge_rad) + dot(up, sun_m) / np.sqrt(dot(sun_m, sun_m))
