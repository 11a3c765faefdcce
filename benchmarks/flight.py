"""One flight, stated so that rdvopt or a peer can fly it, and how far apart two answers may be."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.forces.model import ForceModel
from rdvopt.forces.settings import Forces, Surface
from rdvopt.orbits.arrays import Array
from rdvopt.propagation.burn import Engine, Impulse
from rdvopt.propagation.flight import fly
from rdvopt.propagation.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Flight:
    """From a GCRF state at the epoch, for a duration that is negative to fly backward."""

    epoch: Epoch
    duration_s: float
    state: Array
    forces: Forces
    surface: Surface = field(default_factory=Surface)
    impulses: tuple[Impulse, ...] = ()
    engine: Engine | None = None

    @property
    def model(self) -> ForceModel:
        return ForceModel(self.forces, self.surface, self.epoch)

    def fly(self, **options: Any) -> Trajectory:
        """By rdvopt, at its default settings unless ``options`` change them."""
        options = {"engine": self.engine} | options
        return fly(self.model, self.state, 0.0, self.duration_s, self.impulses, **options)

    def allowed_m(self) -> float:
        """``allowed_m`` with drag's effect found by flying with it and without."""
        if self.forces.weather is None:
            return allowed_m(None)
        vacuum = replace(self, forces=replace(self.forces, weather=None))
        return allowed_m(apart_m(self.fly().final, vacuum.fly().final))


def allowed_m(drag_effect_m: float | None) -> float:
    """The project's target for the end of a flight. It grows with drag, since density is single precision."""
    return 1.0 if drag_effect_m is None else 2.0 + 1e-5 * drag_effect_m


def apart_m(first: Array, second: Array) -> float:
    """The distance between the positions of two states."""
    return float(np.linalg.norm(np.subtract(first, second)[:3]))
