"""The problem linearised about burns that keep their times, as those beside a target must."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints.allowance import Allowance
from rdvopt.planning.model.secular import Schedule
from rdvopt.planning.solve.about_arcs import AboutArcs
from rdvopt.planning.solve.program import Solution

_ON_TIME_S = 1e-6


class OnClock(AboutArcs):
    keeps_times = True

    @cached_property
    def allowance(self) -> Allowance:
        """A new burn is offered as an impulse, which a long arc is not like."""
        allowance = self.constraints.allowance_along(self)
        return replace(
            allowance, longest_s=min(allowance.longest_s, tuning.VALLEY_RAD / self.model.rate_rad_s)
        )

    @cached_property
    def whiten(self) -> Array:
        """A chaser that is held in cannot mend its phase cheaply, by a long drift. So each metre counts alike."""
        return self.model.rate_rad_s * self.model.start.a_m * np.eye(len(self.residuals))

    @property
    def most_mps(self) -> float:
        return float(self.allowance.largest_mps(self.engine.duration_s(1.0) if self.engine else 0.0))

    @property
    def fixed_mps(self) -> float:
        return self.path.cost_mps - float(self.sizes_mps.sum())

    @property
    def miss_m(self) -> float:
        """But for a goal's ranges, which are among the limits."""
        return float(self.model.aim.a_m * np.linalg.norm(self.residuals))

    @property
    def outside(self) -> float:
        """By how many times their size the path is outside its limits."""
        return float(-self.cut_margins_mps.min(initial=0.0) / tuning.CONFINED_MPS)

    def is_settled(self, within_m: float) -> bool:
        """Whether it arrives and keeps every limit."""
        obstacle, allowance = self.constraints.obstacle, self.constraints.allowance_along(self)
        return (
            self.miss_m < within_m
            and (not len(self.burns) or allowance.is_kept(self.edges_s, self.sizes_mps))
            and self.cut_margins_mps.min(initial=0.0) > -4.0 * tuning.CUT_SLACK_MPS
            and not (obstacle and obstacle.path_depths_mps(self.model, self.path).any())
        )

    def realised(self, solution: Solution) -> "OnClock":
        """About the solution's burns, as the model flies them."""
        model, offer = self.model, solution.offer
        is_made = solution.sizes_mps > solution.rounding_mps
        edges_s, dv_mps, _ = (field[is_made] for field in offer.firings(solution.dv_mps))
        t_s, phase_rad = edges_s.mean(axis=1), offer.slots.phase_rad[is_made]
        sizes_mps = np.linalg.norm(dv_mps, axis=1)
        dv_mps = dv_mps * (np.minimum(sizes_mps, self.allowance.most_mps) / sizes_mps)[:, None]
        schedule = Schedule(phase_rad, self.turned(dv_mps, phase_rad, -1.0), self.path.schedule.goal_rad)
        path = model.fly(schedule)
        for _ in range(tuning.MOST_STEPS):
            free = path.schedule.free_burns
            early_s = (
                _packed_s(self.allowance, t_s, np.diff(model.edges_s(path)[free])[:, 0]) - path.t_s[free]
            )
            if not abs(early_s).max(initial=0.0) > _ON_TIME_S:
                break
            phase_rad = schedule.phase_rad + early_s * self.timeline.rate_at(schedule.phase_rad)
            path = model.fly(schedule := schedule._replace(phase_rad=phase_rad))
        return OnClock(model, self.constraints, path)


def _packed_s(allowance: Allowance, t_s: Array, lengths_s: Array) -> Array:
    """The middles of burns of these lengths, moved no further than puts them inside their windows and apart."""
    t_s, halves_s, windows_s = t_s.copy(), 0.5 * lengths_s, allowance.window_of(t_s)
    apart_s = halves_s[1:] + halves_s[:-1] + allowance.spacing_s
    offsets_s = np.append(0.0, np.cumsum(apart_s))[: len(t_s)]
    t_s = offsets_s + np.maximum.accumulate(np.maximum(t_s, windows_s[:, 0] + halves_s) - offsets_s)
    return (
        offsets_s
        + np.minimum.accumulate((np.minimum(t_s, windows_s[:, 1] - halves_s) - offsets_s)[::-1])[::-1]
    )
