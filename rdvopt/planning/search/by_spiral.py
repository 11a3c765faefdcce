"""The search for a transfer of many revolutions under thrust: the averaged optimum is laid out as burns, and closed."""

from collections.abc import Iterator
from functools import cached_property
from operator import attrgetter

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.orbits.orbit import difference
from rdvopt.orbits.secular import drift
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.duty import duty_of
from rdvopt.planning.model.equinoctial import Equinoctial
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.model.spiral import SpiralFlight
from rdvopt.planning.search.laying import Laid, lay
from rdvopt.planning.solve.averaged import Averaged, Spiral
from rdvopt.planning.solve.spiral_closure import close_spiral, refine_spiral

# The stage at which a transfer that is far out of reach shows, and the overdrive that shows it.
_EARLY, _FAR = 2, 1.08
# The overdrive is the engine's profit over its stiffness. These are profits of 0.3 and of 6 times what it spends.
_AMPLE, _IN_REACH = 1.0001, 1.002
# The phase adds under 3 % to the time if the orbits slip by so many turns, or if it takes this part of the Δv that is
# at right angles to the climb.
_MANY_TURNS, _SLIGHT_PHASING = 33.0, 0.2
# Burns that are all of the largest size leave closure only their directions. Finer ones are smaller by this part.
_GROWTH = 0.2
# Less thrust than this is a burn or two, and too thin on average to be laid out.
_FEWEST_REVS = 0.5


def is_spiral(model: SecularModel, constraints: Constraints, busy: float = 0.9) -> bool:
    """Whether the engine is weak, and must fire for so long that the phase is the least part of the transfer.

    Where the phase is free, a few revolutions are enough if they fill the part ``busy`` of the open time.
    """
    if model.engine is None or not model.is_electric or constraints.confinements:
        return False
    allowance, start = constraints.allowance, drift(model.start, model.duration_s, model.body)
    size, ex, ey, *tilt, _ = difference(start, model.aim)
    turn_rad = np.ptp(np.arccos(np.clip([start.cos_inc, model.aim.cos_inc], -1.0, 1.0)))
    change = np.hypot(
        0.5 * max(abs(np.log1p(size)), np.hypot(ex, ey)), turn_rad if model.body.j2 else np.hypot(*tilt)
    )
    rate_rad_s = model.rate_rad_s * (start.a_m / np.sqrt(start.a_m * model.aim.a_m)) ** 1.5
    firing_s = model.engine.duration_s(change * rate_rad_s * np.sqrt(start.a_m * model.aim.a_m))
    firing_s /= min(duty_of(constraints.each).share(np.array([TURN_RAD / rate_rad_s]))[0], 1.0)
    revolutions, open_s = firing_s * rate_rad_s / TURN_RAD, np.diff(allowance.windows_s).sum()
    if not model.is_near:
        return bool(revolutions > _FEWEST_REVS and (allowance.count or np.inf) > 2.0 * revolutions)
    is_slow = change > 0.5 * tuning.LARGE_BURNS or (firing_s > busy * open_s and not model.goal.has_phase)
    return bool(revolutions > (tuning.FEW_SPIRAL_REVS if is_slow else tuning.SPIRAL_REVS))


class SpiralSearch:
    """On one model. The averaged optimum of a ``near`` transfer saves time."""

    def __init__(self, model: SecularModel, constraints: Constraints, near: Spiral | None = None) -> None:
        self.model, self.constraints, self._near = model, constraints, near
        self._axes, self._loss = Equinoctial.of(model), tuning.STEERING_LOSS / (3.0 if model.is_near else 1.0)
        self.efficiency = 1.0 - tuning.STEERING_LOSS - tuning.THRUST_SPARE

    @cached_property
    def rough(self) -> Spiral:
        """Its overdrive changes smoothly with the thrust and the time, across the edge of reach."""
        averaged = Averaged(self.model, self.constraints, self.efficiency)
        return averaged.solve(self._near and self._near._replace(stage=_EARLY), _EARLY)

    @cached_property
    def spiral(self) -> Spiral:
        """For the part of the thrust that is left once burns hold their directions and keep the limits."""
        if (spiral := self.rough).overdrive > _FAR or self.firing_revs < _FEWEST_REVS:
            return spiral
        allowance = self.constraints.allowance
        if allowance.is_spaced or allowance.least_mps or allowance.count:
            self.efficiency = min(
                self.efficiency, self._laid(spiral, self._loss).efficiency - tuning.THRUST_SPARE
            )
        return Averaged(self.model, self.constraints, self.efficiency).solve(
            spiral._replace(stage=_EARLY + 1)
        )

    def _revs_of(self, spiral: Spiral) -> float:
        return float(np.diff(spiral.edges_s) @ self._axes.drift(spiral.course.middles).phase_rad_s / TURN_RAD)

    @cached_property
    def revolutions(self) -> float:
        return self._revs_of(self.spiral)

    @cached_property
    def firing_revs(self) -> float:
        """About how many revolutions' time the engine is on. An open goal may need far fewer than its aim suggests."""
        return float(self.rough.duties.mean()) * self._revs_of(self.rough)

    @property
    def phase_matters(self) -> bool:
        """To the least time or thrust, between near orbits. The average knows nothing of it."""
        model, sizes = self.model, self.spiral.course.ends[0]
        speed_mps = model.rate_rad_s * model.aim.a_m
        across_mps = np.sqrt(max(self.spiral.cost_mps**2 - (0.5 * speed_mps * np.ptp(sizes)) ** 2, 0.0))
        is_slight = 2.0 * speed_mps / (3.0 * self.revolutions) < _SLIGHT_PHASING * across_mps
        slips = 1.5 * np.ptp(sizes) * self.revolutions > _MANY_TURNS
        return model.is_near and model.goal.has_phase and not (is_slight or slips)

    @property
    def is_in_reach(self) -> bool:
        return self.spiral.overdrive < _IN_REACH

    @property
    def is_hopeless(self) -> bool:
        """Averaging errs by about a tenth of a revolution."""
        return not self.spiral.overdrive < 1.004 + 0.2 / self.revolutions

    def _laid(self, spiral: Spiral, loss: float, later_rad: float = 0.0, growth: float = 0.0) -> Laid:
        """A long list may lose up to the usual part, and one over the limit whatever it must."""
        while True:
            laid = lay(self._axes, self.constraints, spiral, loss, later_rad, growth=growth)
            most = min(
                self.constraints.allowance.count or np.inf,
                tuning.LONG_LIST if loss < tuning.STEERING_LOSS else np.inf,
            )
            if len(laid.flight.sweeps.primer) <= most or loss > 0.3:
                return laid
            loss = min(2.0 * loss, tuning.STEERING_LOSS) if loss < tuning.STEERING_LOSS else 1.5 * loss

    @property
    def unclosed(self) -> SpiralFlight:
        return lay(self._axes, self.constraints, self.spiral, tuning.STEERING_LOSS, gathers=False).flight

    def _closed(self) -> Iterator[SpiralFlight]:
        """It may matter where in its last revolution the flight ends. Finer burns, which can grow, come last."""
        step_rad, has_any = TURN_RAD if self.model.goal.has_phase else TURN_RAD / 3.0, False
        for loss, steps in ((self._loss, 0), (self._loss, -1), (self._loss, 1), (0.2 * self._loss, 0)):
            if self.firing_revs < _FEWEST_REVS or self.is_hopeless or (has_any and loss < self._loss):
                return
            flight = self._laid(self.spiral, loss, steps * step_rad, _GROWTH * (loss < self._loss)).flight
            flight, is_closed = close_spiral(flight, self.constraints, tuning.SEARCH_WITHIN_M)
            if is_closed and len(flight.sweeps.primer) <= (self.constraints.allowance.count or np.inf):
                has_any = True
                yield flight

    @cached_property
    def cheapest(self) -> SpiralFlight | None:
        """Over many revolutions the first will do, if it costs about what the average does. Between near orbits
        a refinement still saves a part in a thousand."""
        found, enough_mps = list[SpiralFlight](), (1.0 + 1.5 * self._loss) * self.spiral.cost_mps
        for flight in self._closed():
            is_long = self.revolutions > tuning.RIPPLE_REVS
            if not is_long or self.model.is_near or flight.cost_mps > enough_mps:
                flight = refine_spiral(flight, self.constraints, 4 if self.model.is_near else 2)
            found.append(flight)
            if is_long and flight.cost_mps < tuning.FAR_DEARER * self.spiral.cost_mps:
                break
        return min(found, key=attrgetter("cost_mps"), default=None)

    @cached_property
    def cost_mps(self) -> float:
        """That of the average, or infinite where there is no plan. On few revolutions only burns can tell that."""
        is_sure = self.revolutions > tuning.RIPPLE_REVS or self.spiral.overdrive < _AMPLE
        return self.spiral.cost_mps if (self.is_in_reach if is_sure else any(self._closed())) else np.inf
