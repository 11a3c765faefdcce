"""Held drag that follows the nodes' rise or fall by the air's scale height, with no new densities."""

import numpy as np

from rdvopt.forces.model import Perturbation
from rdvopt.orbits.arrays import dot
from rdvopt.propagation.energy import work_along
from rdvopt.propagation.window import Window


class Thinning:
    """Make it when the forces have just been held."""

    def __init__(self, window: Window, forces: Perturbation) -> None:
        assert forces.drag is not None
        assert forces.thinning_per_m is not None
        frame, shape = window.frame, window.direction.shape
        self._window, self._r_m = window, frame.radii_m(window.elements, window.direction)
        self._drag = np.sqrt(dot(forces.drag, forces.drag)).reshape(shape) / frame.acceleration_mps2
        self._per_m = forces.thinning_per_m.reshape(shape)
        #: The change, as work in each panel and as a part of the drag.
        self.work, self.part = np.zeros(shape[1]), 0.0

    def follow(self) -> None:
        window = self._window
        assert window.held is not None
        rise_m = window.frame.radii_m(window.elements, window.direction) - self._r_m
        change = -self._drag * np.expm1(-rise_m * self._per_m)
        _, transverse, _ = window.held
        transverse += change
        self.work, self.part = work_along(window, change), abs(change).sum() / (self._drag.sum() + 1e-300)
