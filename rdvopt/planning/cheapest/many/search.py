"""The whole search for many or finite burns on one model."""

from dataclasses import replace

import numpy as np

from rdvopt.orbits.arrays import counted
from rdvopt.planning.cheapest.many.joining import joined
from rdvopt.planning.cheapest.many.polish import Polished, polish
from rdvopt.planning.cheapest.many.relaxed import Relaxed, Slotting, relax
from rdvopt.planning.cheapest.many.thinning import cut_down, thinned, without_small
from rdvopt.planning.cheapest.search import Search
from rdvopt.planning.cheapest.shortening import preferred
from rdvopt.planning.plan import Progress
from rdvopt.planning.secular.bounds import TIME_MARGIN_S, Bounds
from rdvopt.planning.secular.many.newton import close_at_once
from rdvopt.planning.secular.many.response import AIM_ROWS, Response
from rdvopt.planning.secular.many.step import SIZE_SLACK, SLACK_S
from rdvopt.planning.secular.many.track import Track
from rdvopt.planning.secular.model import Path, Schedule, SecularModel

# Closing nearer than this no longer changes which path is the cheaper.
_WITHIN_M = 30.0
_CLOSING_STEPS = 15
# Burns are flown and polished again until that changes their cost by less than this part.
_SETTLED = 2e-4
_MOST_ROUNDS = 6
# A list within this of the profile that no limit on burns constrains leaves nothing for another seed to gain.
_NEAR_THE_PROFILE = 1.003
# Impulses are worth trying where they stand, as finite burns or trains of burns, up to this half-angle.
_SHORT_ARC_RAD = 1.0


def cheapest_impulses(model: SecularModel, bounds: Bounds, max_burns: int | None) -> Path | None:
    """The same transfer by impulses of any size and spacing."""
    free = replace(bounds, spacing_s=TIME_MARGIN_S, max_burn_mps=np.inf, min_burn_mps=0.0, sunlit_burns=False)
    return Search(replace(model, engine=None), free, max_burns).cheapest()


class ManyBurnSearch:
    def __init__(
        self, model: SecularModel, bounds: Bounds, max_burns: int | None, progress: Progress
    ) -> None:
        self._model, self._bounds, self._max_burns, self._progress = model, bounds, max_burns, progress

    def cheapest(self, impulsive: Path) -> Path | None:
        """From the cheapest impulses of any size, which need not be closed. None if no path keeps the limits."""
        model, bounds = self._model, self._bounds
        self._progress("Spreading the thrust", 0.0)
        paths: list[Path] = []
        least_mps = impulsive.cost_mps
        if model.engine:
            free = relax(model, bounds, impulsive)
            if free is None or not free.profile.in_reach:
                return None
            least_mps = free.profile.cost_mps
            paths += filter(None, [self._from_profile(free, False)])
        paths += filter(None, [self._from_impulses(impulsive)])
        for slotting in self._slottings():
            if any(path.cost_mps < _NEAR_THE_PROFILE * least_mps for path in paths):
                break
            self._progress("Laying slots", 0.0)
            slotted = relax(model, bounds, impulsive, slotting)
            paths += filter(None, [slotted and self._from_profile(slotted, True)])
        return preferred(paths)

    def _slottings(self) -> list[Slotting]:
        """Spaced impulses may do best at one place in each orbit, or as close as they may be: both are tried."""
        is_spaced, is_impulsive = self._bounds.spacing_s > TIME_MARGIN_S, self._model.engine is None
        if is_spaced and is_impulsive and not self._max_burns:
            return [Slotting(None), Slotting(None, packed=True)]
        return [Slotting(self._max_burns)] if is_spaced or is_impulsive or self._max_burns else []

    def _from_impulses(self, impulsive: Path) -> Path | None:
        """Each impulse as a train of burns that keep the limits on size and spacing, where the trains are short."""
        model, bounds, schedule = self._model, self._bounds, impulsive.schedule
        if not len(impulsive.t_s):
            return None
        lengths_s = model.durations_s(schedule)
        too_large = np.maximum(schedule.sizes_mps / bounds.max_burn_mps, lengths_s / bounds.max_burn_time_s)
        counts = np.ceil(too_large * (1.0 + SIZE_SLACK)).astype(int).clip(1)
        rate_rad_s = np.sqrt(model.body.mu_m3_s2 / model.start.a_m**3)
        pitch_rad = rate_rad_s * (lengths_s / counts + (counts > 1) * (bounds.spacing_s + SLACK_S))
        if 0.5 * (counts * pitch_rad).max() > _SHORT_ARC_RAD:
            return None
        burn, number = counted(counts)
        phase_rad = schedule.phase_rad[burn] + (number - 0.5 * (counts[burn] - 1)) * pitch_rad[burn]
        order = np.argsort(phase_rad)
        trains = Schedule(
            phase_rad[order], (schedule.dv_mps / counts[:, None])[burn[order]], schedule.goal_rad
        )
        return self.improved(model.fly(trains), thin=True)

    def _from_profile(self, relaxed: Relaxed, in_slots: bool) -> Path | None:
        response, profile = relaxed
        self._progress("Joining the burns", 0.2)
        if not profile.in_reach:
            return None
        tried = 0
        for finely in (False, True):
            arcs = joined(response, profile, in_slots, finely)
            if len(arcs.size_mps) == tried:
                break
            plan, tried = Polished(arcs, profile.prices, profile.checks), len(arcs.size_mps)
            plan = polish(response, without_small(plan, self._bounds.min_burn_mps), profile.turns, steps=12)
            if plan.meets_demand:
                break
        return self._finished(response.schedule(plan.arcs, profile.turns), plan, thin=True)

    def improved(self, path: Path, thin: bool = False) -> Path | None:
        """The same burns, moved to where they are cheapest on this model, and closed."""
        return self._finished(path.schedule, None, thin)

    def _finished(self, schedule: Schedule, plan: Polished | None, thin: bool) -> Path | None:
        settled = self._settled(schedule, plan)
        if settled is None:
            return None
        response, plan = settled
        if thin:
            self._progress("Shortening the list", 0.6)
            fewer = cut_down(response, plan, self._max_burns)
            fewer = thinned(response, fewer) if fewer.meets_demand else fewer
            if fewer is not plan and (
                path := self._finished(response.schedule(fewer.arcs), fewer, thin=False)
            ):
                return path
        if self._max_burns and len(plan.arcs.size_mps) > self._max_burns:
            return None
        path = self._model.fly(response.schedule(plan.arcs))
        if not self._model.is_sound(path):
            return None
        path, closed = close_at_once(self._model, path, self._bounds, _WITHIN_M, 0, _CLOSING_STEPS)
        return path if closed else None

    def _settled(self, schedule: Schedule, plan: Polished | None) -> tuple[Response, Polished] | None:
        """Fly, linearise and polish, until the burns stay where they are."""
        model, last = self._model, None
        for _ in range(_MOST_ROUNDS):
            path = model.fly(schedule)
            if not model.is_sound(path) or not len((track := Track(model, self._bounds, path)).windows_s):
                return None
            response = Response(track, model.engine)
            found = polish(response, _started(response, plan, last))
            has_settled = (
                last is not None and plan is not None and abs(found.cost_mps / plan.cost_mps - 1.0) < _SETTLED
            )
            if not (found.meets_demand or plan is None or plan.meets_demand):
                return None
            schedule, plan, last = response.schedule(found.arcs), found, response
            if has_settled:
                break
        return response, found


def _started(response: Response, plan: Polished | None, last: Response | None) -> Polished:
    """The path's own burns, with the prices at which each of them just pays."""
    arcs = response.arcs
    checks = np.zeros(0, int) if plan is None else plan.checks
    floor_prices = np.zeros(0) if plan is None else plan.prices[AIM_ROWS:] * plan.meets_demand
    if plan is not None and plan.meets_demand and last is not None:
        prices = np.linalg.solve(response.slopes.whiten.T, last.slopes.whiten.T @ plan.prices[:AIM_ROWS])
    else:
        weights = np.sqrt(arcs.size_mps)[:, None]
        primers = (response.slopes.rows @ response.mean_effects(arcs)).transpose(0, 2, 1) * weights[..., None]
        prices = np.linalg.lstsq(
            primers.reshape(-1, AIM_ROWS), (arcs.direction * weights).ravel(), rcond=1e-3
        )[0]
    return Polished(arcs, np.append(prices, floor_prices), checks)
