"""A spiral in the closing loop."""

from collections.abc import Sequence
from dataclasses import replace

from rdvopt.planning import tuning
from rdvopt.planning.closing.attempt import Attempt
from rdvopt.planning.closing.correction import model_tolerance_m
from rdvopt.planning.closing.spiral_flights import as_flown, sketched, with_fixed
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.floor import depth_m
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.spiral import SpiralFlight
from rdvopt.planning.solve.spiral_closure import close_spiral, refine_spiral
from rdvopt.propagation.burn import Impulse
from rdvopt.propagation.trajectory import Trajectory

# Burns that fired within this of their places are corrected as they fired. Further out, the planned ones are better.
_ON_PLAN_RAD = 0.03
# The burns of this last part of the list, and at least so many, take up a miss if that costs no more than the third.
_LAST_PART, _LAST_BURNS, _LAST_COST = 0.1, 16, 1e-4


class SpiralCorrector:
    """It holds the ``flight`` on the spiral's own model, of which an ``Attempt`` has only the burns."""

    def __init__(self, scene: Scene, constraints: Constraints, flight: SpiralFlight) -> None:
        self._scene, self._constraints = scene, constraints
        self._within_m = model_tolerance_m(scene)
        learnt, is_closed = close_spiral(sketched(scene, flight), self._constraints, self._within_m)
        if is_closed and learnt.cost_mps > (1.0 + tuning.SAME_COST) * flight.cost_mps:
            refined, is_cheaper = close_spiral(
                refine_spiral(learnt, constraints), constraints, self._within_m
            )
            learnt = refined if is_cheaper else learnt
        self._take(learnt if is_closed else flight)

    def _take(
        self, flight: SpiralFlight, flown: Trajectory | None = None, kept: Sequence[Impulse] = ()
    ) -> None:
        """The first burns are ``kept`` as they were, so that the next flight need not fly them again."""
        self.flight, self._own = flight, [*kept, *flight.impulses()[len(kept) :]]
        burns = with_fixed(self._scene, flight, self._own, flown)
        self.attempt = Attempt(flight.axes.model, self._constraints, flight.path(), burns)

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
                self._take(late, flown, self._own[:settled])
                return self.attempt
        start = real if is_on_plan else replace(planned, learnt=real.learnt)
        found, is_closed = close_spiral(start, self._constraints, self._within_m)
        self._take(found if is_closed else planned, flown)
        return self.attempt
