"""Passes over a coast in a gravity field, where restoring the energy after each saves one of them."""

import math
from typing import NamedTuple

from rdvopt.earth.rotation import SPIN_RAD_S
from rdvopt.orbits.arrays import Array
from rdvopt.propagation import energy
from rdvopt.propagation.angle_window import AngleWindow
from rdvopt.propagation.frame import CLOCK, ECC, QA, QB
from rdvopt.propagation.passes import MOST_PASSES, Passes
from rdvopt.propagation.resolution import DRAG_NOISE
from rdvopt.propagation.sampling import PanelSampling
from rdvopt.propagation.thinning import Thinning
from rdvopt.propagation.window import TooLongError

# Sweeps that more work will follow stop at this part of their first change. Tighter wastes sweeps, and looser
# leaves the nodes so far out that another pass is needed.
_GAIN_BEFORE_PASSES = 1e-2
_GAIN_IN_FIRST_PASS = 1e-3
# Following the nodes' rise by the scale height leaves this part of the density's error.
_AFTER_THINNING = 0.1
# What a first pass leaves of the effect of solar pressure. Its drag is not vouched for at all.
_COARSE_SOLAR = 1e-3
# A first pass also errs by its loose sweeps, and by the Sun and the Moon. Less lets short flights end on one.
_FIRST_PASS_DOUBT = 10.0
# Single precision leaves about this part of the harmonics' effect in each panel, at random. It only chooses the
# second pass's precision, whose error is then measured: too small a figure costs a third pass.
_ROUNDING = 3.5e-8
# The rounding that is then measured is the worst draw of that error, and may be this many times what its spread is
# allowed. At 1, one window in six takes a third pass, and flights end no nearer.
_ROUNDING_DRAW = 3.0
# The densities' rounding adds up to ten times ``DRAG_NOISE`` or so. No pass is made for less than this many times it.
_UNDER_DRAG_ROUNDING = 3.0
# A first pass takes a quarter of the densities, and at least this many a panel. Fewer cost a third pass.
_FIRST_DENSITIES = 7
# A sketch keeps a first pass that moved the window's end by less than this. More costs its planner a flight.
_SKETCH_OVERRUN_S = 5.0
# Over so few, the lag is less than what else a first pass moves.
_FEW_PANELS = 8


class _Errors(NamedTuple):
    """What a pass leaves, in metres at the end of the flight."""

    #: Of the harmonics' rounding, and of their having been taken where the nodes were before.
    rounding_m: float
    harmonics_m: float
    #: Of drag and solar pressure, and the part of that which no pass can remove.
    surface_m: float
    noise_m: float
    #: What rounding would leave in a next pass in single precision.
    next_rounding_m: float


class FieldPasses(Passes):
    """A pass errs by how far its nodes then move, and by the part of its rounding that the energy cannot tell."""

    window: AngleWindow

    def run(self) -> int:
        budget, window = self.budget, self.window
        nodes, smooth_nodes = self.resolution.nodes, self.resolution.smooth_nodes
        self.converge(budget.allowed_m, _GAIN_BEFORE_PASSES)
        is_long = len(window.widths_rad) > _FEW_PANELS
        window.meet_stops(energy.foreseen_lag(self.model, window) if is_long else 0.0)
        spin_rad_s = energy.spin_by_panel_rad_s(self.model, window)
        densities = max(_FIRST_DENSITIES, smooth_nodes // 4 + 1)
        sampling = PanelSampling(window.rule, densities, coarse=True, single_precision=True)
        for count in range(1, MOST_PASSES + 1):
            left = self._pass(sampling, spin_rad_s)
            if window.rule.count == nodes and self._is_enough(left):
                return count
            is_sketched = budget.is_sketch and abs(window.overrun_s()) < _SKETCH_OVERRUN_S
            window.meet_stops()
            if is_sketched:
                return count
            window.change_nodes(nodes)
            random_m = max(budget.random_m, left.noise_m)
            rounds_well = sampling.coarse or (sampling.single_precision and left.rounding_m < 0.5 * random_m)
            single = rounds_well and left.next_rounding_m < random_m
            sampling = PanelSampling(window.rule, smooth_nodes, coarse=False, single_precision=single)
        raise TooLongError

    def _is_enough(self, left: _Errors) -> bool:
        budget, unseen_m = self.budget, _UNDER_DRAG_ROUNDING * left.noise_m
        rounding = left.rounding_m / (_ROUNDING_DRAW * max(budget.random_m, left.noise_m))
        harmonics = left.harmonics_m / max(budget.random_m, unseen_m)
        other_m = left.surface_m + self.overrun_m()
        return math.hypot(rounding, harmonics) < 1.0 and other_m < max(budget.allowed_m, unseen_m)

    def _pass(self, sampling: PanelSampling, spin_rad_s: Array) -> _Errors:
        window, frame, budget = self.window, self.window.frame, self.budget
        window.normalise()
        ends = window.elements[:, -1].copy()
        states, forces = self.evaluate(sampling)
        assert forces.harmonics is not None
        work = energy.other_work(window, states, forces.harmonics, spin_rad_s)
        drag_m = self.effect_m(forces.drag)
        noise_m = DRAG_NOISE * drag_m
        allowed_m, gain = max(budget.allowed_m, noise_m), _GAIN_IN_FIRST_PASS if sampling.coarse else 0.0
        surface_m = drag_m + _COARSE_SOLAR * self.effect_m(forces.solar) if sampling.coarse else 0.0
        if forces.drag is None:
            self.converge(allowed_m, gain)
        else:
            thinning = Thinning(window, forces)
            self.converge(allowed_m, gain, thinning.follow)
            work += thinning.work
            surface_m += _AFTER_THINNING * thinning.part * drag_m
        excess_m = budget.of_size_m(energy.restore_energy(self.model, window, work))
        rounding_m = energy.part_left(frame) * excess_m if sampling.single_precision else 0.0
        # The harmonics' effect is about that of their mean size over a radian, and changes by about as much for each
        # radian that the nodes move over the ground. That is generous on most orbits, and right on a repeat track.
        effect_m = budget.of_velocity_m(abs(forces.harmonics).mean() * frame.time_s)
        next_rounding_m = _ROUNDING * effect_m * math.sqrt(len(window.widths_rad))
        harmonics_m = effect_m * self._moved_rad(ends) * (_FIRST_PASS_DOUBT if sampling.coarse else 1.0)
        return _Errors(rounding_m, harmonics_m, surface_m, noise_m, next_rounding_m)

    def _moved_rad(self, ends: Array) -> float:
        """How far over the ground the panels' ends are, in the mean, from where they had these elements."""
        moved = self.window.elements[:, -1] - ends
        spun_rad = SPIN_RAD_S * self.window.frame.time_s * abs(moved[CLOCK].imag)
        return float((spun_rad + abs(moved[ECC]) + 2.0 * (abs(moved[QA]) + abs(moved[QB]))).mean())
