"""Passes over a coast in a gravity field, where restoring the energy after each saves one of them."""

import math
from typing import NamedTuple

import numpy as np

from rdvopt.earth.rotation import SPIN_RAD_S
from rdvopt.forces.model import Perturbation
from rdvopt.orbits.arrays import Array, dot
from rdvopt.propagation import energy
from rdvopt.propagation.frame import CLOCK, ECC, QA, QB
from rdvopt.propagation.passes import HALF_THE_NODES, MOST_PASSES, Passes
from rdvopt.propagation.resolution import DRAG_NOISE
from rdvopt.propagation.sampling import PanelSampling
from rdvopt.propagation.window import TooLongError

# Sweeps that more work will follow stop at this part of their first change. Tighter wastes sweeps, and looser
# leaves the nodes so far out that another pass is needed.
_GAIN_BEFORE_PASSES = 1e-2
_GAIN_IN_FIRST_PASS = 3e-5
_GAIN_BEFORE_THINNING = 3e-2
# Following the nodes' rise by the scale height leaves this part of the density's error.
_AFTER_THINNING = 0.1


class _Errors(NamedTuple):
    """What a pass leaves, in metres at the end of the flight."""

    #: Of the harmonics' rounding, and of their having been taken where the nodes were before.
    rounding_m: float
    harmonics_m: float
    #: Of drag and solar pressure, and the part of that which no pass can remove.
    surface_m: float
    noise_m: float


class FieldPasses(Passes):
    """A pass errs by how far its nodes then move, and by the part of its rounding that the energy cannot tell."""

    def run(self) -> int:
        budget, nodes, smooth_nodes = self.budget, self.resolution.nodes, self.resolution.smooth_nodes
        self.converge(budget.allowed_m, _GAIN_BEFORE_PASSES)
        sampling = PanelSampling(nodes, smooth_nodes // 2 + 2, coarse=True, single_precision=True)
        for count in range(1, MOST_PASSES + 1):
            left = self._pass(sampling)
            allowed_m, random_m = max(budget.allowed_m, left.noise_m), max(budget.random_m, left.noise_m)
            field_m = math.hypot(left.rounding_m, left.harmonics_m)
            if field_m < random_m and left.surface_m + self.overrun_m() < allowed_m:
                return count
            single = sampling.coarse or (sampling.single_precision and left.rounding_m < 0.5 * random_m)
            sampling = PanelSampling(nodes, smooth_nodes, coarse=False, single_precision=single)
        raise TooLongError

    def _pass(self, sampling: PanelSampling) -> _Errors:
        window, frame, budget = self.window, self.window.frame, self.budget
        window.meet_stops()
        ends = window.elements[:, -1].copy()
        states, forces = self.evaluate(sampling)
        assert forces.harmonics is not None
        work = energy.other_work(self.model, window, states, forces.harmonics)
        drag_m = self.effect_m(forces.drag)
        noise_m = DRAG_NOISE * drag_m
        allowed_m, gain = max(budget.allowed_m, noise_m), sampling.coarse * _GAIN_IN_FIRST_PASS
        surface_m = sampling.coarse * HALF_THE_NODES * (drag_m + self.effect_m(forces.solar))
        if forces.drag is not None:
            r_m = frame.radii_m(window.elements, window.direction)
            allowed_m = max(allowed_m, gain * self.converge(allowed_m, _GAIN_BEFORE_THINNING))
            drag, change = self._thin(forces, r_m)
            work += energy.work_along(window, change)
            surface_m += _AFTER_THINNING * drag_m * abs(change).sum() / (drag.sum() + 1e-300)
        self.converge(allowed_m, gain)
        excess_m = budget.of_size_m(energy.restore_energy(self.model, window, work))
        moved = window.elements[:, -1] - ends
        moved_rad = SPIN_RAD_S * frame.time_s * abs(moved[CLOCK].imag) + abs(moved[ECC])
        moved_rad += 2.0 * (abs(moved[QA]) + abs(moved[QB]))
        # The harmonics' effect is about that of their mean size over a radian, and changes by about as much for each
        # radian that the nodes move over the ground. That is generous on most orbits, and right on a repeat track.
        harmonics_m = budget.of_velocity_m(abs(forces.harmonics).mean() * frame.time_s) * moved_rad.mean()
        rounding_m = sampling.single_precision * energy.part_left(frame) * excess_m
        return _Errors(rounding_m, harmonics_m, surface_m, noise_m)

    def _thin(self, forces: Perturbation, r_m: Array) -> tuple[Array, Array]:
        """Thin the held drag for the nodes' rise from ``r_m``, by the scale height. Returns the drag and its change."""
        window, frame = self.window, self.window.frame
        assert window.held is not None and forces.drag is not None and forces.thinning_per_m is not None
        rise_m = frame.radii_m(window.elements, window.direction) - r_m
        drag = np.sqrt(dot(forces.drag, forces.drag)).reshape(r_m.shape) / frame.acceleration_mps2
        change = -drag * np.expm1(-rise_m * forces.thinning_per_m.reshape(r_m.shape))
        _, transverse, _ = window.held
        transverse += change
        return drag, change
