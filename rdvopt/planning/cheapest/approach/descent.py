"""Steps from one path to a safer or a cheaper one, and to one with fewer burns."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rdvopt.planning.cheapest.approach.cone import DEPTH_PRICE
from rdvopt.planning.cheapest.approach.motion import Motion
from rdvopt.planning.cheapest.approach.program import Goal, Program, Stride, Trial
from rdvopt.planning.cheapest.approach.slots import Slots, own_slots, with_new_slots
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.many.newton import close_at_once
from rdvopt.planning.secular.many.response import Response
from rdvopt.planning.secular.many.track import Track
from rdvopt.planning.secular.model import Path, Schedule, SecularModel
from rdvopt.planning.secular.newton import close

# A miss in the semi-major axis moves a day's drift by 140 times itself, so even the search closes this finely.
_WITHIN_M = 0.1
_CLOSING_STEPS = 8
# How far burns may move in each step. A burn that is spread and then merged errs by the square of that.
WIDE = Stride(0.25)
# A path that is nearly safe stops looking for savings, since each change that it makes errs by metres.
_SETTLING = (
    Stride(0.05),
    Stride(0.01),
    Stride(0.01, 0.1),
    Stride(0.0, 1.0),
    Stride(0.0, 5.0),
    Stride(0.0, 5.0),
)
# To drop a burn, this many of the smallest are priced, at a few cone programs each, and this many are flown.
_PRICED, _FLOWN = 8, 2
# Burns this close may be one that the search has split. Dropping either is too large a change for the slopes.
_MERGED_RAD = 0.8


class Approach:
    """A path, and how near its tracks come."""

    def __init__(self, descent: "Descent", path: Path, is_closed: bool) -> None:
        self._descent, self.path, self.is_closed = descent, path, is_closed
        self.tracks = descent.motion.tracks(descent.model, path)
        self.depths_m = np.maximum(
            descent.goal.least_m - self.tracks.least_ranges_m(self.tracks.passes()), 0.0
        )

    @property
    def is_safe(self) -> bool:
        return self.is_closed and not self.depths_m.any()

    @property
    def merit_mps(self) -> float:
        """The cost, with a price on each burn and on what is unmet."""
        descent = self._descent
        unmet_m = self.depths_m.sum() + (0.0 if self.is_closed else descent.model.miss_m(self.path) + 1e3)
        unmet_mps = unmet_m * descent.motion.rate_rad_s
        return self.path.cost_mps + descent.goal.burn_mps * len(self.path.t_s) + DEPTH_PRICE * unmet_mps

    @property
    def promise_mps(self) -> float:
        """The merit, but lenient to a shallow breach, which a wide step leaves and settling mends at little cost."""
        descent = self._descent
        shallow_mps = np.minimum(self.depths_m, 0.5 * descent.goal.radius_m) * descent.motion.rate_rad_s
        return self.merit_mps - (DEPTH_PRICE - 1.0) * float(shallow_mps.sum())

    @cached_property
    def response(self) -> Response:
        model = self._descent.model
        return Response(Track(model, self._descent.bounds, self.path), model.engine)

    def program(self, slots: Slots, stride: Stride) -> Program:
        descent = self._descent
        return Program(self.response, descent.motion, self.tracks, descent.goal, slots, stride)


def best_of(approaches: Sequence[Approach | None]) -> Approach | None:
    return min(filter(None, approaches), key=lambda found: (not found.is_safe, found.merit_mps), default=None)


class Descent:
    """Paths on one model, inside one set of bounds."""

    def __init__(
        self, model: SecularModel, bounds: Bounds, motion: Motion, goal: Goal, within_m: float = _WITHIN_M
    ) -> None:
        self.model, self.bounds, self.motion, self.goal = model, bounds, motion, goal
        self._within_m = within_m

    def close(self, path: Path) -> tuple[Path, bool]:
        if self.bounds.sunlit_burns and len(path.t_s):
            return close_at_once(self.model, path, self.bounds, self._within_m, 0, _CLOSING_STEPS)
        return close(self.model, path, self.bounds, self._within_m, steps=_CLOSING_STEPS)

    def realise(self, schedule: Schedule) -> Approach | None:
        """Fly a schedule and close it, as far as that goes. None if it is no orbit."""
        path = self.model.fly(schedule)
        return Approach(self, *self.close(path)) if self.model.is_sound(path) else None

    def _slots(self, approach: Approach, adding: bool) -> Slots:
        slots = own_slots(approach.response)
        if not adding:
            return slots
        # An early track that is not clear needs burns around its own, which the grid at the end does not give.
        unsafe_s = approach.path.t_s[approach.depths_m[:-1] > 0.0][:2]
        around_s = np.add.outer(unsafe_s, self.motion.period_s * np.array([-0.5, 0.5, -1.0, -0.25, 0.25]))
        return with_new_slots(approach.response, slots, np.inf, around_s.ravel())

    def step(self, approach: Approach, stride: Stride, adding: bool = False) -> Approach | None:
        slots = self._slots(approach, adding)
        trial = approach.program(slots, stride).solve(4 if adding else 3, adding) if len(slots.burn) else None
        return self.realise(trial.schedule) if trial else None

    def descend(self, approach: Approach, steps: int, adding: bool) -> Approach:
        """Wide steps for as long as they gain. One that loses is still followed, as the next often mends it."""
        best = now = approach
        for _ in range(steps):
            after = self.step(now, WIDE, adding)
            if after is None:
                break
            is_still = abs(after.path.cost_mps - now.path.cost_mps) < 0.3 * self.goal.burn_mps
            is_still &= abs(after.depths_m.sum() - now.depths_m.sum()) < 0.3 * self.goal.radius_m
            now, best = after, min(best, after, key=lambda found: found.promise_mps)
            if is_still:
                break
        return best

    def settle(self, approach: Approach) -> Approach:
        """Ever shorter steps with the same burns, until the path is closed and clear."""
        best = now = approach
        for stride in _SETTLING:
            after = None if now.is_safe else self.step(now, stride)
            if after is None:
                break
            now, best = after, min(best, after, key=lambda found: (not found.is_safe, found.merit_mps))
        return best

    def without_one(self, approach: Approach, price_mps: float) -> Approach | None:
        """A safe path less the burn that is missed least, if one can go for under this price."""
        slots, most_mps = own_slots(approach.response), approach.path.cost_mps + price_mps
        trials: list[Trial] = []
        same_mps = approach.path.cost_mps + self.goal.burn_mps * (len(slots.burn) - 1)
        for burn in np.argsort(approach.path.schedule.sizes_mps)[: _PRICED * (len(slots.burn) > 1)]:
            trial = approach.program(slots.pick(slots.burn != burn), WIDE).solve(3)
            if trial and trial.merit_mps < same_mps + 2.0 * price_mps:
                trials.append(trial)
                if trial.merit_mps < same_mps + 0.5 * self.goal.burn_mps:
                    break
        trials.sort(key=lambda trial: trial.merit_mps)
        for schedule in [*(trial.schedule for trial in trials[:_FLOWN]), *_merged(approach.path.schedule)]:
            fewer = self.realise(schedule)
            if fewer and fewer.path.cost_mps > most_mps:
                fewer = self.descend(fewer, 3, adding=False)
            fewer = fewer and self.settle(fewer)
            if fewer and fewer.is_safe and fewer.path.cost_mps < most_mps:
                return fewer
        return None


def _merged(schedule: Schedule) -> list[Schedule]:
    """With its two closest burns as one, if any are close."""
    gaps_rad = np.diff(schedule.phase_rad)
    if gaps_rad.min(initial=np.inf) > _MERGED_RAD:
        return []
    burn = np.arange(len(schedule.phase_rad))
    burn[gaps_rad.argmin() + 1 :] -= 1
    sizes_mps = schedule.sizes_mps
    phase_rad = np.bincount(burn, sizes_mps * schedule.phase_rad) / np.bincount(burn, sizes_mps)
    dv_mps = np.column_stack([np.bincount(burn, part) for part in schedule.dv_mps.T])
    return [Schedule(phase_rad, dv_mps, schedule.goal_rad)]
