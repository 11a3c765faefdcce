"""Sequential cone programming: steps from one path to one that keeps the limits, and then to a cheaper one."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.model.secular import Path, Schedule, SecularModel
from rdvopt.planning.solve.about_arcs import AboutArcs
from rdvopt.planning.solve.about_impulses import AboutImpulses
from rdvopt.planning.solve.closure import close
from rdvopt.planning.solve.hovering import hovers, settled
from rdvopt.planning.solve.program import (
    WIDE,
    Solution,
    TrustRegion,
    cheapest_anywhere,
    scheduled,
    solve,
)
from rdvopt.planning.solve.slots import allowed_slots, on_grid
from rdvopt.planning.solve.sqp import refined
from rdvopt.planning.solve.subproblem import Subproblem


class Candidate:
    """A path, and what is known of it. One that ``is_closed`` meets the goal and keeps the convex limits."""

    def __init__(self, descent: "Descent", path: Path, is_closed: bool) -> None:
        self.path, self.is_closed, self.cost_mps = path, is_closed, path.cost_mps
        self.t_s, self.count = path.t_s, len(path.schedule.free_burns)
        self._model, self._constraints, self._obstacle = descent.model, descent.constraints, descent.obstacle

    @cached_property
    def depths_mps(self) -> Array:
        if self._obstacle is None or not self._model.is_sound(self.path):
            return np.zeros(0)
        return self._obstacle.path_depths_mps(self._model, self.path)

    @property
    def is_feasible(self) -> bool:
        return self.is_closed and not self.depths_mps.any()

    @property
    def merit_mps(self) -> float:
        """The cost, with a price on each burn and on what is unmet."""
        open_mps = 0.0 if self.is_closed else (self._model.miss_m(self.path) + 1e3) * self._model.rate_rad_s
        burns_mps = self._obstacle.burn_price_mps * self.count if self._obstacle else 0.0
        return float(self.cost_mps + burns_mps + tuning.DEPTH_PRICE * (self.depths_mps.sum() + open_mps))

    @property
    def prospect_mps(self) -> float:
        """The merit, but lenient to a shallow breach, which a wide step leaves and settling mends at little cost."""
        shallow_mps = np.minimum(
            self.depths_mps, 0.5 * self._obstacle.size_mps if self._obstacle else 0.0
        ).sum()
        return self.merit_mps - (tuning.DEPTH_PRICE - 1.0) * float(shallow_mps)

    @cached_property
    def hovers(self) -> bool:
        return hovers(self._model, self._constraints, self.path)

    @cached_property
    def impulses(self) -> AboutImpulses:
        return AboutImpulses(self._model, self._constraints, self.path)

    @cached_property
    def lin(self) -> Subproblem:
        """Tracks about the target need arcs, which have a place inside each burn."""
        return AboutArcs(self._model, self._constraints, self.path) if self._obstacle else self.impulses

    @cached_property
    def anywhere(self) -> Solution | None:
        """The program's answer with new burns too."""
        if self._obstacle is None:
            return cheapest_anywhere(self.impulses)
        # An early track that is not clear needs burns around its own, which the grid at the end does not give.
        unsafe_s, period_s = self.path.t_s[self.depths_mps[:-1] > 0.0][:2], TURN_RAD / self._model.rate_rad_s
        around_s = np.add.outer(unsafe_s, period_s * np.array([-0.5, 0.5, -1.0, -0.25, 0.25])).ravel()
        slots = on_grid(self.lin, self.lin.own_slots, np.inf, around_s)
        return solve(self.lin, slots, gathering_mps=self._obstacle.burn_price_mps)

    def in_place(self, trust: TrustRegion = WIDE) -> Solution | None:
        """The program's answer with the path's own burns, each free to change and to move a little."""
        return solve(
            self.lin, allowed_slots(self.lin), trust=trust, rounds=tuning.CUT_ROUNDS - bool(self._obstacle)
        )


def best_of(candidates: Iterable[Candidate | None]) -> Candidate | None:
    return min(filter(None, candidates), key=lambda one: (not one.is_feasible, one.merit_mps), default=None)


class Descent:
    """Paths on one model, inside one set of limits, closed to ``within_m``."""

    def __init__(self, model: SecularModel, constraints: Constraints, within_m: float) -> None:
        self.model, self.constraints, self.within_m = model, constraints, within_m
        self.obstacle, self.period_s = constraints.obstacle, TURN_RAD / model.rate_rad_s
        #: What the last program of a descent or a repair came to.
        self.promised_mps = np.inf

    def closed(self, path: Path) -> Candidate:
        """As far as that goes."""
        path, is_closed = close(self.model, path, self.constraints, self.within_m, steps=tuning.TRIAL_STEPS)
        return Candidate(self, path, is_closed)

    def refine(self, schedule: Schedule) -> Candidate | None:
        """The cheapest closed path with as many burns, near these."""
        found = self.closed(refined(self.model, self.constraints, self.model.fly(schedule)))
        return found if found.is_closed else None

    def realise(self, schedule: Schedule) -> Candidate:
        """Fly a schedule and close it."""
        path = self.model.fly(schedule)
        is_hovering = hovers(self.model, self.constraints, path)
        return self.closed(settled(self.model, self.constraints, schedule) if is_hovering else path)

    def repair(
        self, path: Path, turns: int = 0, tries: int = 6, to_beat_mps: float = np.inf
    ) -> Candidate | None:
        """A closed path, from one that may be far from that, with ``turns`` more revolutions gained."""
        for _ in range(tries):
            if not self.model.is_sound(path):
                return None
            lin = AboutImpulses(self.model, self.constraints, path)
            hopeless_mps = tuning.HOPELESS * to_beat_mps
            solution = cheapest_anywhere(lin, turns, 2 * tuning.SLOT_ROUNDS, hopeless_mps)
            if solution is None:
                return None
            self.promised_mps = solution.cost_mps
            if self.promised_mps > hopeless_mps:
                return None
            schedule = scheduled(lin, solution, turns)
            if (found := self.realise(schedule)).is_closed:
                return found
            path, turns = self.nearly_closed(schedule), 0
        return None

    def nearly_closed(self, schedule: Schedule) -> Path:
        """With no regard for when and how hard it burns, as a path to linearise about."""
        return close(self.model, self.model.fly(schedule), self.constraints.on_path, 1e3, steps=6)[0]

    def settle(self, now: Candidate) -> Candidate:
        """Ever shorter steps with the same burns, until the path is clear of the obstacle."""
        best = now
        for trust in map(TrustRegion._make, tuning.SETTLING if self.obstacle else ()):
            solution = None if now.is_feasible or not self.model.is_sound(now.path) else now.in_place(trust)
            if solution is None:
                break
            now = self.realise(scheduled(now.lin, solution))
            best = best_of([best, now]) or best
        return best

    def descend(
        self,
        now: Candidate,
        *,
        adding: bool = True,
        steps: int = tuning.MOST_STEPS,
        to_beat_mps: float = np.inf,
    ) -> Candidate:
        """Linearise and step for as long as that gains. Without ``adding``, the burns only move and change."""
        best, part = now, 1.0
        for _ in range(steps):
            solution = now.anywhere if adding else now.in_place()
            if solution is None or not self._is_promising(now, solution, to_beat_mps):
                return best
            after, part = self._line_search(now, solution, part)
            if after is None:
                break
            before, now, best = now, after, min(best, after, key=lambda one: one.prospect_mps)
            if self._has_stalled(before, now, part):
                break
            if before.cost_mps - now.cost_mps > 0.5 * part * (before.cost_mps - self.promised_mps):
                part = min(1.0, tuning.STEP_GROWTH * part)
        return best if self.obstacle else self._with_curvature(best, adding, to_beat_mps)

    def _is_promising(self, now: Candidate, solution: Solution, to_beat_mps: float) -> bool:
        """Round an obstacle the cost says little, as the program may be buying clearance."""
        self.promised_mps, step_mps = solution.cost_mps, now.cost_mps - solution.cost_mps
        can_win = self.promised_mps - tuning.STEP_ERROR * step_mps <= to_beat_mps
        return bool(self.obstacle) or (step_mps >= 1.5 * tuning.LEAST_GAIN * now.cost_mps and can_win)

    def _line_search(self, now: Candidate, solution: Solution, part: float) -> tuple[Candidate | None, float]:
        """A better path, at most ``part`` of the way to the program's answer, and the part that gave it.

        A step round an obstacle is followed even if it loses, as the next often mends it.
        """
        step_mps = now.cost_mps - solution.cost_mps
        shortest = max(3.0 * tuning.LEAST_GAIN * now.cost_mps / (step_mps + 1e-30), tuning.SHORTEST_STEP)
        while True:
            after = self.realise(scheduled(now.lin, solution, part=part))
            if self.obstacle:
                return after if self.model.is_sound(after.path) else None, part
            if after.is_closed and after.cost_mps < now.cost_mps:
                return after, part
            if part < shortest or now.hovers:
                return None, part
            part *= tuning.STEP_CUT

    def _has_stalled(self, before: Candidate, now: Candidate, part: float) -> bool:
        gain_mps = abs(before.cost_mps - now.cost_mps)
        if self.obstacle:
            deeper_mps = abs(before.depths_mps.sum() - now.depths_mps.sum())
            return gain_mps < 0.3 * self.obstacle.burn_price_mps and deeper_mps < 0.3 * self.obstacle.size_mps
        # A shortened step keeps the old burns beside the new. With many, it is quicker to refine them.
        is_many = now.count > tuning.FEW_BURNS and not self.constraints.allowance.is_capped
        least = tuning.HOVERING_GAIN if now.hovers else tuning.LEAST_GAIN
        return (is_many and part < 1.0) or gain_mps < least * now.cost_mps

    def _with_curvature(self, now: Candidate, adding: bool, to_beat_mps: float) -> Candidate:
        """A descent that ends with much still promised has been stopped by curvature."""
        is_spent = self.promised_mps > (1.0 - 0.5 * tuning.SAME_COST) * now.cost_mps
        while not is_spent and now.count <= 2 * tuning.FEW_BURNS:
            before, now = now, best_of([now, self.refine(now.path.schedule)]) or now
            # A large gain has moved the burns so far that more may follow, or new ones may pay.
            is_spent = tuning.DEARER * now.cost_mps >= before.cost_mps
            if not (is_spent or now.hovers):
                return self.descend(now, to_beat_mps=to_beat_mps) if adding else now
        return now
