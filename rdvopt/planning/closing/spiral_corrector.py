"""A spiral in the closing loop."""

from dataclasses import replace

from rdvopt.planning import tuning
from rdvopt.planning.closing.attempt import Attempt
from rdvopt.planning.closing.correction import model_tolerance_m
from rdvopt.planning.closing.spiral_flights import as_flown, sketched
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.floor import depth_m
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.spiral import SpiralFlight
from rdvopt.planning.solve.spiral_closure import close_spiral, refine_spiral
from rdvopt.propagation.trajectory import Trajectory

# Burns that fired within this of their places are corrected as they fired. Further out, the planned ones are better.
_ON_PLAN_RAD = 0.03
# The burns of this last part of the list, and at least so many, take up a miss if that costs no more than the third.
_LAST_PART, _LAST_BURNS, _LAST_COST = 0.1, 16, 1e-4


class SpiralCorrector:
    """It holds the ``flight`` on the spiral's own model, of which an ``Attempt`` has only the burns."""

    def __init__(self, scene: Scene, constraints: Constraints, flight: SpiralFlight) -> None:
        self._scene, self.flight, self._constraints = scene, flight, constraints
        self._within_m = model_tolerance_m(scene)
        learnt, is_closed = close_spiral(sketched(scene, flight), self._constraints, self._within_m)
        if is_closed and learnt.cost_mps > (1.0 + tuning.SAME_COST) * flight.cost_mps:
            refined, is_cheaper = close_spiral(
                refine_spiral(learnt, constraints), constraints, self._within_m
            )
            learnt = refined if is_cheaper else learnt
        self.flight = learnt if is_closed else flight

    @property
    def attempt(self) -> Attempt:
        return Attempt(self.flight.axes.model, self._constraints, self.flight.path(), self.flight.impulses())

    def after(self, attempt: Attempt, flown: Trajectory) -> Attempt:
        planned, real = self.flight, as_flown(self._scene, self.flight, flown)
        if (too_low_m := depth_m(flown, self._scene.floor_m)) > 0.0:
            lowest_m = real.axes.lowest_m(
                real.trace.states[:, real.edges[0, 1] : real.edges[-1, 0] + 1]
            ).min()
            floor = replace(self._constraints.floor, radius_m=lowest_m + too_low_m + tuning.FLOOR_SPARE_M)
            self._constraints = self._constraints.replaced(floor)
        is_on_plan = abs(real.sweeps.edges_rad - planned.sweeps.edges_rad).max() < _ON_PLAN_RAD
        count = len(real.sweeps.primer)
        if (
            is_on_plan
            and too_low_m <= 0.0
            and (settled := count - max(int(_LAST_PART * count), _LAST_BURNS)) > 0
        ):
            late, is_closed = close_spiral(real, self._constraints, self._within_m, settled, 6)
            if is_closed and abs(late.cost_mps / real.cost_mps - 1.0) < _LAST_COST:
                self.flight = late
                return self.attempt._replace(impulses=attempt.impulses[:settled] + late.impulses()[settled:])
        start = real if is_on_plan else replace(planned, learnt=real.learnt)
        found, is_closed = close_spiral(start, self._constraints, self._within_m)
        self.flight = found if is_closed else planned
        return self.attempt
