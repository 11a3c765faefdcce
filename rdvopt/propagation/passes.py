"""The convergence of one window: sweeps under J2, between passes of the whole force."""

import math
from collections.abc import Callable

import numpy as np

from rdvopt.forces.model import ForceModel, Perturbation
from rdvopt.orbits.arrays import Array
from rdvopt.propagation.budget import Budget
from rdvopt.propagation.resolution import DRAG_NOISE, Resolution
from rdvopt.propagation.sampling import PanelSampling
from rdvopt.propagation.window import TooLongError, Window

# Past these, two windows of half the length converge sooner.
_MOST_SWEEPS = 30
MOST_PASSES = 7
# J2's acceleration changes by at most this each second.
_J2_JERK_MPS3 = 3e-5
# Harmonics in single precision err by less than this part of all that the first pass changes. It is also about
# what two passes leave, so the second needs double precision only if the budget lies near that.
_SINGLE_PRECISION = 2e-5
_TWO_PASSES = 3e-7
# Half of the nodes give about half of the digits.
_HALF_THE_NODES = 1e-3
# Drag to some per cent. Fewer nodes would cost a further pass, and more would only cost densities.
_COARSE_SMOOTH_NODES = 8
# Nodes that have moved less than this keep their solar pressure: the shadow's edges move by a millisecond.
_NEARBY_M = 10.0
# Sweeps that more work will follow stop at this part of their first change. Tighter wastes sweeps, and looser
# leaves the nodes so far out that the stops are missed, or another pass is needed.
_GAIN_BEFORE_STOPS = 1e-4
_GAIN_BEFORE_PASSES = 1e-3
_GAIN_IN_FIRST_PASS = 3e-5


class Passes:
    def __init__(self, model: ForceModel, window: Window, resolution: Resolution, budget: Budget) -> None:
        self.model, self.window, self.resolution = model, window, resolution
        self.budget = budget
        self._last: tuple[Array, Perturbation] | None = None

    def run(self) -> int:
        """Converge the window, and return the number of passes that it took."""
        return self._under_j2() if self.model.only_j2 else self._under_all_forces()

    def _under_j2(self) -> int:
        self.converge(0.0, _GAIN_BEFORE_STOPS)
        for _ in range(MOST_PASSES):
            self.window.meet_stops()
            self.converge(self.budget.allowed_m, 0.0)
            if self.overrun_m() < self.budget.allowed_m:
                return 0
        raise TooLongError

    def _under_all_forces(self) -> int:
        budget, window = self.budget, self.window
        self.converge(budget.allowed_m, _GAIN_BEFORE_PASSES)
        first_m = last_m = math.inf
        drag_m = 0.0
        for count in range(1, MOST_PASSES + 1):
            self.window.meet_stops()
            before = window.elements[:, -1].copy()
            sampling, sampling_m = self._sampling(count, first_m, drag_m)
            drag_m = self.effect_m(self.evaluate(sampling)[1].drag)
            allowed_m = max(budget.allowed_m, DRAG_NOISE * drag_m)
            self.converge(allowed_m, _GAIN_IN_FIRST_PASS if count == 1 else 0.0)
            change_m = max(
                budget.between_m(before[:, at], window.elements[:, -1, at])
                for at in (-1, before.shape[1] // 2)
            )
            if count == 1:
                first_m, error_m = change_m + 1e-300, change_m
            else:
                error_m = change_m * min(1.0, change_m / last_m) + sampling_m
            if error_m + self.overrun_m() < allowed_m:
                return count
            # The third pass may change more than the second did, as the first in double precision.
            if count > 3 and change_m > last_m:
                break
            last_m = change_m + 1e-300
        raise TooLongError

    def _sampling(self, count: int, first_m: float, drag_m: float) -> tuple[PanelSampling, float]:
        """How finely to sample the forces in this pass, and the error of doing so.

        The second pass saves where it can, unless it has a chance to be the last and could not be so otherwise.
        """
        rule, smooth_nodes = self.window.rule, self.resolution.smooth_nodes
        allowed_m = self.budget.allowed_m
        if count == 1:
            fewer = min(_COARSE_SMOOTH_NODES, smooth_nodes // 2)
            return PanelSampling(rule, fewer, coarse=True, single_precision=True), 0.0
        if count > 2 or _TWO_PASSES < allowed_m / first_m < 2 * _SINGLE_PRECISION:
            return PanelSampling(rule, smooth_nodes, coarse=False, single_precision=False), 0.0
        error_m = _SINGLE_PRECISION * first_m
        if DRAG_NOISE * drag_m < allowed_m:
            smooth_nodes, error_m = smooth_nodes // 2 + 2, error_m + _HALF_THE_NODES * drag_m
        return PanelSampling(rule, smooth_nodes, coarse=False, single_precision=True), error_m

    def converge(self, allowed_m: float, gain: float, midway: Callable[[], None] | None = None) -> None:
        """Sweep until the error left is under ``allowed_m``, or under ``gain`` times the first change.

        ``midway`` may change the held forces a little, once the nodes have made nearly all of their move.
        """
        window = self.window
        last_m = math.inf
        for sweep in range(_MOST_SWEEPS):
            change_m = window.sweep_m(self.budget)
            if change_m == math.inf:
                break
            if sweep == 0:
                allowed_m = max(allowed_m, gain * change_m)
            ratio = min(1.0, max(window.least_ratio, change_m / last_m)) if sweep else 1.0
            is_done = ratio * change_m <= allowed_m
            if midway and (sweep or is_done):
                midway()
                midway = None
            elif is_done:
                window.settle()
                return
            last_m = change_m
        raise TooLongError

    def overrun_m(self) -> float:
        """The error of the one Euler step that joins the window's end to the stop."""
        return self.budget.of_velocity_m(0.5 * _J2_JERK_MPS3 * self.window.overrun_s() ** 2)

    def evaluate(self, sampling: PanelSampling) -> tuple[Array, Perturbation]:
        """Hold the whole force at the present nodes. Returns their states, and the forces."""
        window = self.window
        elements = window.elements.reshape(4, -1)
        t_s = window.times_s().ravel()
        states, local = window.frame.states(elements, window.direction.ravel())
        if not np.isfinite(states).all():
            raise TooLongError
        nearby = self._last[1] if self._last and abs(states[:3] - self._last[0]).max() < _NEARBY_M else None
        forces = self.model.perturbation(t_s, states, sampling, nearby)
        if not (sampling.coarse or nearby):
            self._last = states[:3], forces
        window.hold(forces, local)
        return states, forces

    def effect_m(self, acceleration_mps2: Array | None) -> float:
        """Of a force over the window, were it all along the track."""
        if acceleration_mps2 is None:
            return 0.0
        span_s = abs(self.window.times_s()[-1, -1] - self.window.frame.t_s)
        return self.budget.of_velocity_m(2.0 * abs(acceleration_mps2).mean() * span_s)
