"""The whole problem, linearised about one path: the goal's rows, the allowance and the cuts."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.allowance import Allowance
from rdvopt.planning.constraints.constraint import NO_CUTS, Cuts, Watch
from rdvopt.planning.effort import spend
from rdvopt.planning.model.linear import whitening
from rdvopt.planning.model.linearisation import Firings, Linearisation, Offer, Slots, shares_within
from rdvopt.planning.model.secular import Path, Schedule, SecularModel
from rdvopt.propagation.burn import Engine

#: A burn has four unknowns, all in m/s: its move round the orbit, and three that change its vector.
PLACE, UNKNOWNS = 0, 4


class Slopes(NamedTuple):
    """Against the free burns' unknowns: ``(burns, 7, 4)`` of each one's effect, and a matrix of the margins.

    ``scales_mps`` is what a radian of change is worth in each unknown. A change costs about its square over that.
    """

    effects: Array
    margins: Any
    scales_mps: Array


class Subproblem(Linearisation):
    """One that is ``near`` another takes the dear part of its slopes from that."""

    def __init__(
        self,
        model: SecularModel,
        constraints: Constraints,
        path: Path,
        engine: Engine | None = None,
        near: Self | None = None,
    ) -> None:
        super().__init__(model, path, engine)
        spend(4.0 + 0.005 * len((path.nodes or path).t_s))
        self.constraints, self.near = constraints, near
        self.burns = path.schedule.free_burns
        self.edges_s, self.sizes_mps = model.edges_s(path)[self.burns], path.schedule.sizes_mps[self.burns]

    @property
    @abstractmethod
    def slopes(self) -> Slopes: ...

    @property
    @abstractmethod
    def sampled_effects(self) -> Array:
        """``(n, 7, 3)``, of each m/s at places all over the flight."""

    @property
    @abstractmethod
    def own_slots(self) -> Slots: ...

    @abstractmethod
    def stepped(self, change: Array) -> Schedule:
        """The burns after a change of their unknowns."""

    @abstractmethod
    def offer(self, slots: Slots, trust_rad: float) -> Offer:
        """These slots, with each of the path's burns free to move so far."""

    @abstractmethod
    def scheduled(self, burns: Schedule, burn: Array) -> Schedule:
        """Burns in an offer's phases and axes, as the model takes them. ``burn`` is as in their slots."""

    @cached_property
    def allowance(self) -> Allowance:
        return self.constraints.allowance_along(self)

    @cached_property
    def margins(self) -> Array:
        return self.allowance.margins(self.edges_s, self.sizes_mps)

    @cached_property
    def residuals(self) -> Array:
        return self.model.goal.residuals(self.path.deviation)

    @cached_property
    def to_residuals(self) -> Array:
        """From an effect."""
        return (
            self.near.to_residuals
            if self.near
            else self.model.goal.slopes(self.path.deviation) @ self.linear.to_deviation
        )

    @cached_property
    def total_mps(self) -> float:
        """The scale of the burns, or of those that the deviation calls for."""
        slow = self.residuals[: len(self.residuals) - self.model.goal.has_phase]
        speed_mps = np.sqrt(self.model.body.mu_m3_s2 / self.model.aim.a_m)
        return float(max(self.sizes_mps.sum(), speed_mps * abs(slow).max(initial=0.0), 1e-6))

    @cached_property
    def cut_margins_mps(self) -> Array:
        """Of the limits along the path, at its worst points."""
        return np.concatenate([one.margins_mps(self) for one in self.constraints.on_path.each])

    def keeps_limits(self) -> bool:
        is_open = len(self.allowance.windows_s) > 0
        return (
            (is_open or not len(self.burns))
            and self.allowance.is_kept(self.edges_s, self.sizes_mps)
            and self.cut_margins_mps.min(initial=0.0) > -0.5 * tuning.CUT_SLACK_MPS
        )

    @cached_property
    def jacobians(self) -> tuple[Array, Array]:
        """Of the residuals and of the cuts' margins, against all the unknowns."""
        slopes, width = self.slopes, UNKNOWNS * len(self.burns)
        of_goal = np.einsum("ds,jsx->djx", self.to_residuals, slopes.effects)
        if not len(self.cut_margins_mps):
            return of_goal.reshape(-1, width), np.zeros((0, width))
        cuts = NO_CUTS.joined(*(one.cuts(self) for one in self.constraints.on_path.each))
        felt = shares_within(cuts.span_s, self.edges_s)
        of_cuts = np.einsum("cs,jsx,cj->cjx", cuts.tangents(self.own)[1], slopes.effects, felt)
        if self.is_exact:
            by_place = cuts.by_burn[:, 0] / slopes.scales_mps[cuts.burn, PLACE]
            of_cuts[np.arange(len(felt)), cuts.burn, PLACE] += by_place
        return of_goal.reshape(-1, width), of_cuts.reshape(-1, width)

    @cached_property
    def whiten(self) -> Array:
        gains = self.to_residuals @ self.sampled_effects
        return whitening(gains.swapaxes(1, 2).reshape(3 * len(gains), -1), len(gains)).T

    @cached_property
    def rows(self) -> Array:
        """From an effect to the goal's whitened residuals."""
        return self.whiten @ self.to_residuals

    def wanted_mps(self, turns: int = 0) -> Array:
        """What the free burns must add up to on the ``rows``, to gain ``turns`` more revolutions."""
        residuals = self.residuals.copy()
        residuals[-1:] -= TURN_RAD * turns * self.model.goal.has_phase
        return self.rows @ self.own.effects.sum(axis=0) - self.whiten @ residuals

    @cached_property
    def _watches(self) -> list[Watch]:
        return [one.watch(self) for one in self.constraints.on_path.each]

    def forget_cuts(self) -> None:
        vars(self).pop("_watches", None)

    def start(self, offer: Offer) -> None:
        for watch in self._watches:
            watch.start(offer)

    @property
    def cuts(self) -> Cuts:
        """All that have turned out to matter so far."""
        return NO_CUTS.joined(*(watch.cuts for watch in self._watches if len(watch.cuts.price)))

    def check(self, trial: Firings, slack_mps: float = 2.0 * tuning.CUT_SLACK_MPS) -> float:
        """As ``Watch.check``, of all the limits along the path."""
        return sum(watch.check(trial, slack_mps) for watch in self._watches)


def places(later_rad: Array) -> tuple[Array, ...]:
    """The slot and the column of each move in ``(slots, moves)`` that differs from those before it."""
    return np.nonzero(~np.tril(abs(later_rad[..., None] - later_rad[:, None]) < 5e-4, -1).any(axis=2))


def by_slot(values: Array, burn: Array) -> Array:
    """A figure of each free burn, for slots with these burns. It is zero for a new one."""
    return np.concatenate([values, np.zeros((1, *values.shape[1:]))])[burn]
