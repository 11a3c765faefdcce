"""What the convex limits that hold all along a flight share: a box, a corridor, a speed.

Each gives a few quantities at many times, and the cones in which they must lie. A cone's margin is a part of the
limit's size. The cuts are made where a trial is worst in each stretch of the flight.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import ClassVar, NamedTuple, Self

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints.constraint import NO_CUTS, Constraint, Cuts, Watch, cone_margins
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.beside import Beside, beside, sample_times_s, times_between_s
from rdvopt.planning.model.linearisation import Firings, Linearisation
from rdvopt.planning.model.secular import SecularModel
from rdvopt.propagation.trajectory import Trajectory


class Cones(NamedTuple):
    """``offset + matrix @ quantities``, of shapes ``(..., cones, 3)`` and ``(..., cones, 3, k)``."""

    offset: Array
    matrix: Array

    def at(self, quantities: Array) -> Array:
        return self.offset + np.einsum("...cik,...k->...ci", self.matrix, quantities)


class Quantities(NamedTuple):
    """At each time they are ``constant + rows @ effect``, which is smooth through the burns.

    ``spare`` is the part of each limit's size that is kept in hand then.
    """

    t_s: Array
    constant: Array
    rows: Array
    spare: Array

    def at(self, t_s: Array) -> "Quantities":
        part, before = np.modf(
            np.interp(t_s, self.t_s, np.arange(len(self.t_s))).clip(0, len(self.t_s) - 1.000001)
        )
        at = before.astype(int)
        return Quantities(t_s, *((each[at].T * (1.0 - part) + each[at + 1].T * part).T for each in self[1:]))

    def of(self, effects: Array) -> Array:
        return self.constant + np.einsum("nks,...ns->...nk", self.rows, effects)


@dataclass(frozen=True, eq=False)
class Confinement(Constraint):
    is_on_path = True
    #: Whether the aim says where in the limit the flight ends.
    has_fixed_end: ClassVar[bool] = True
    #: The part of its size by which the limit is wider at first, for a chaser that is leaving and cannot stop.
    leeway: float = field(default=0.0, kw_only=True)

    @property
    def is_in_force(self) -> bool:
        return True

    @property
    def has_learnt(self) -> bool:
        """It has no cuts until a flight has shown it where the chaser is."""
        raise NotImplementedError

    def after_flight(self, scene: Scene, model: SecularModel, flown: Trajectory) -> Self:
        """``model`` has learnt that flight."""
        raise NotImplementedError

    def quantities(self, lin: Linearisation) -> tuple[Array, Array]:
        """At ``sample_times_s``: their ``(n, k)`` values on the path, and ``(n, k, 7)`` slopes against the effect."""
        raise NotImplementedError

    def cones(self, t_s: Array, quantities: Array) -> Cones:
        """They may be scaled and turned to suit these ``(..., n, k)`` quantities, but must hold for all."""
        raise NotImplementedError

    def spare(self, t_s: Array) -> Array:
        """The part of the limit's size that a plan leaves unused."""
        return np.full(len(t_s), tuning.CONFINED_SPARE)

    def corners_s(self) -> Array:
        """Times at which it may well take a burn."""
        return np.zeros(0)

    def ways(self) -> list[Self]:
        """A limit that is not convex is kept in one of several convex ways."""
        return [self]

    @lru_cache(maxsize=4)  # noqa: B019 - each limit is asked many times about one path
    def sampled(self, lin: Linearisation) -> Quantities:
        """An end of the flight may lie in the spare part, and a start even outside. That much is given up toward it.

        About a path that is far outside, the slopes are good only for getting near. So the limit is widened.
        """
        t_s, (values, slopes) = sample_times_s(lin), self.quantities(lin)
        spare, ends = self.spare(t_s), [0, -1]
        margins = cone_margins(self.cones(t_s, values).at(values)).min(axis=1)
        given_up = (spare[ends] - margins[ends]).clip(0.0, [np.inf, spare[-1] * self.has_fixed_end])
        given_up[0] += self.leeway
        over_s = given_up.clip(*tuning.CONFINED_END)[:, None] * t_s[-1]
        spare = spare - given_up @ np.maximum(1.0 - abs(t_s - t_s[ends, None]) / over_s, 0.0)
        spare += tuning.CONFINED_ERROR * min(margins.min() + 1.0, 0.0)
        return Quantities(t_s, values - np.einsum("nks,ns->nk", slopes, lin.own.until(t_s)), slopes, spare)

    def cuts(self, lin: Linearisation, trial: Firings | None = None) -> Cuts:
        if not (self.is_in_force and self.has_learnt):
            return NO_CUTS
        sampled, firings = self.sampled(lin), trial or lin.own
        if firings is not lin.own:
            edges_s = firings.edges_s[np.linalg.norm(firings.dv_mps, axis=1) > tuning.NEGLIGIBLE_MPS]
            sampled = sampled.at(
                np.union1d(sampled.t_s, times_between_s(edges_s, sampled.t_s[-1], 5, np.inf))
            )
        t_s, values = sampled.t_s, sampled.of(firings.until(sampled.t_s))
        cones = self.cones(t_s, values)
        margins = cone_margins(cones.at(values)) - sampled.spare[:, None]
        length = max(tuning.SHORTEST_STRETCH, len(t_s) // max(tuning.STRETCHES, 2 * len(firings.dv_mps)))
        stretches = np.pad(margins, ((0, -len(t_s) % length), (0, 0)), constant_values=np.inf)
        worst = stretches.reshape(-1, length, margins.shape[1]).argmin(axis=1)
        at, cone = (
            (worst + length * np.arange(len(worst))[:, None]).ravel(),
            np.indices(worst.shape)[1].ravel(),
        )
        at, cone = (each[margins[at, cone] < tuning.CONFINED_NEAR] for each in (at, cone))
        offset = np.broadcast_to(cones.offset, (*margins.shape, 3))[at, cone]
        matrix = np.broadcast_to(cones.matrix, (*margins.shape, 3, values.shape[1]))[at, cone]
        constant = offset + np.einsum("cik,ck->ci", matrix, sampled.constant[at])
        constant[:, 0] -= sampled.spare[at] + tuning.CUT_SLACK_MPS / tuning.CONFINED_MPS
        return Cuts.on_effect(
            t_s[at], tuning.CONFINED_MPS * constant, tuning.CONFINED_MPS * matrix @ sampled.rows[at]
        )

    def watch(self, lin: Linearisation) -> Watch:
        return _WorstPoints(self, lin)


class _WorstPoints(Watch):
    """There are too many cuts to keep them all: those that a trial leaves far behind are dropped."""

    def __init__(self, limit: Confinement, lin: Linearisation) -> None:
        self._constraint, self._lin, self.cuts = limit, lin, limit.cuts(lin)

    def check(self, trial: Firings, slack_mps: float) -> float:
        cuts, old_mps = self._constraint.cuts(self._lin, trial), self.cuts.tangents(trial)[0]
        margins_mps = cuts.tangents(trial)[0]
        # Where the cuts in hand cannot be met, only a much deeper breach is news.
        depth_mps = -old_mps.min(initial=0.0)
        if margins_mps.min(initial=0.0) >= -max(slack_mps, 2.0 * depth_mps * (depth_mps > slack_mps)):
            return depth_mps * (depth_mps > slack_mps)
        is_kept = (old_mps < tuning.CONFINED_SPARE * tuning.CONFINED_MPS) | (len(old_mps) < tuning.MOST_CUTS)
        self.cuts = self.cuts.pick(is_kept).joined(cuts.pick(margins_mps < -tuning.CUT_SLACK_MPS))
        return np.inf


@dataclass(frozen=True, eq=False)
class NearTarget(Confinement):
    """One on the chaser's state about the target."""

    seen: Beside | None = field(default=None, kw_only=True)

    @property
    def has_learnt(self) -> bool:
        return self.seen is not None

    def after_flight(self, scene: Scene, model: SecularModel, flown: Trajectory) -> Self:
        return replace(self, seen=beside(scene, model, flown))
