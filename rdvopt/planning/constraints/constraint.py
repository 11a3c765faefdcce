"""What a limit tells the solvers.

A limit on burns *narrows* the ``Allowance``. A limit along the path gives ``Cuts``: rows on a linearisation, at the
points where a trial comes nearest to breaking it. Every method has a default that limits nothing.
"""

from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.polar import Polar
from rdvopt.planning import tuning
from rdvopt.planning.constraints.allowance import Allowance
from rdvopt.planning.flown.scene import Scene
from rdvopt.planning.model.linear import SIZE
from rdvopt.planning.model.linearisation import Firings, Linearisation, Offer
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.model.tracks import ClosestPasses
from rdvopt.planning.problem import Limits
from rdvopt.propagation.trajectory import Trajectory


class Cuts(NamedTuple):
    """``constant_mps + rows @ effect`` must lie in a cone: its first entry at least the length of the other two.

    The effect is that of the thrust in ``span_s``. A cut is in about the m/s that would mend it, each of which costs
    ``price`` while it is left broken. ``by_burn`` holds its slopes against the angle and the vector of one ``burn``.
    """

    span_s: Array
    constant_mps: Array
    rows: Array
    price: Array
    burn: Array
    by_burn: Array

    @classmethod
    def at(cls, lin: Linearisation, t_s: Array, value_mps: Array, rows: Array) -> "Cuts":
        """At these times the path has these values, ``(n,)`` or a cone's ``(n, 3)``, and these slopes."""
        if value_mps.ndim == 1:
            value_mps, rows = value_mps[:, None] * np.eye(3)[0], rows[:, None] * np.eye(3)[0, :, None]
        return cls.on_effect(t_s, value_mps - np.einsum("cis,cs->ci", rows, lin.own.until(t_s)), rows)

    @classmethod
    def on_effect(cls, t_s: Array, constant_mps: Array, rows: Array) -> "Cuts":
        """On that of all the thrust before these times."""
        count, span_s = len(t_s), np.column_stack([np.full(len(t_s), -np.inf), t_s])
        prices = np.full(count, tuning.SHORTFALL_PRICE)
        return cls(span_s, constant_mps, rows, prices, np.zeros(count, int), np.zeros((count, 4)))

    def pick(self, index: Array) -> "Cuts":
        return Cuts(*(field[index] for field in self))

    def joined(self, *others: "Cuts") -> "Cuts":
        return Cuts(*map(np.concatenate, zip(self, *others, strict=True))) if others else self

    def tangents(self, trial: Firings) -> tuple[Array, Array]:
        """The margins that a trial leaves, and their slopes against the effect."""
        if not len(self.price):
            return np.zeros(0), np.zeros((0, SIZE))
        first, last = np.split(trial.until(self.span_s.T.ravel()), 2)
        return self.tangents_at(last - first)

    def tangents_at(self, effects: Array) -> tuple[Array, Array]:
        """The same from ``(..., cuts, 7)``, the effect in each span."""
        values = self.constant_mps + np.einsum("cis,...cs->...ci", self.rows, effects)
        across = values[..., 1:] / (np.hypot(values[..., 1:2], values[..., 2:]) + 1e-300)
        return cone_margins(values), self.rows[:, 0] - np.einsum("...i,...is->...s", across, self.rows[:, 1:])


def cone_margins(values: Array) -> Array:
    return values[..., 0] - np.hypot(values[..., 1], values[..., 2])


def where_positive(places: Array, values: Array) -> Array:
    """The spans, as rows, in which a smooth curve through these values is above zero."""
    from scipy.interpolate import CubicSpline  # slow to import, and few cases need it

    curve = CubicSpline(places, values)
    edges = np.union1d(curve.roots(extrapolate=False), places[[0, -1]])
    spans = np.column_stack([edges[:-1], edges[1:]])
    return spans[curve(spans.mean(axis=1)) > 0.0]


_NONE = np.zeros((0, 3, SIZE))
NO_CUTS = Cuts(_NONE[:, 0, :2], _NONE[..., 0], _NONE, np.zeros(0), np.zeros(0, int), _NONE[:, 0, :4])


class Trials(Protocol):
    """Many flights near one path, from ``from_s`` on. Their effects are counted from the path's own."""

    @property
    def lin(self) -> Linearisation: ...
    @property
    def from_s(self) -> float: ...
    @property
    def forced_m(self) -> Array:
        """``(n, 2)``: the range from the target now, and the least of the free drift. No burn can change either."""

    def until(self, t_s: Array) -> Array:
        """``(n, times, 7)``, as ``Firings.until``."""

    def passes(self, within_m: Array) -> list[ClosestPasses]:
        """The closest approach, and the closest after a missed burn, each as far as it is within its row."""


class Breaches(NamedTuple):
    """A row for each of the ``Trials``: ``slopes`` times the effect must grow by ``lacking_mps``, if that is positive.

    The effect is that of the thrust before ``until_s``, which lies on the path's ``coast``.
    """

    lacking_mps: Array
    slopes: Array
    coast: Array
    until_s: Array

    @classmethod
    def deepest(cls, each: "list[Breaches]") -> "Breaches":
        fields = [np.array(field) for field in zip(*each, strict=True)]
        return cls(*(field[fields[0].argmax(axis=0), np.arange(field.shape[1])] for field in fields))


class Constraint:
    """Each subclass in this package is asked, by ``of``, whether a case sets it."""

    #: The keys of ``limits`` that set it, each with its field of ``Limits``.
    keys: ClassVar[dict[str, str]] = {}
    #: Whether it limits the path, and not the burns.
    is_on_path: ClassVar[bool] = False
    #: Whether the times that it leaves open depend on the path.
    moves_with_path: ClassVar[bool] = False

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        raise NotImplementedError

    def narrow(self, allowance: Allowance) -> Allowance:
        return allowance

    def narrow_along(self, allowance: Allowance, lin: Linearisation) -> Allowance:
        if not self.moves_with_path:
            return allowance
        t_s = lin.timeline.t_s
        return allowance.within(where_positive(t_s, self.clearance(lin.model, t_s, lin.timeline.polar)))

    def clearance(self, model: SecularModel, t_s: Array, polar: Polar) -> Array:
        """For one that ``moves_with_path``: a smooth figure that is positive where a burn is allowed."""
        raise NotImplementedError

    def cuts(self, lin: Linearisation, trial: Firings | None = None) -> Cuts:
        """At the worst points of a trial, or of the path itself. There need be none where it cannot bind."""
        return NO_CUTS

    def margins_mps(self, lin: Linearisation) -> Array:
        """Those of the path's own ``cuts``. A limit may know a quicker way, as they need no slopes."""
        cuts = self.cuts(lin)
        return cuts.tangents(lin.own)[0] if len(cuts.price) else np.zeros(0)

    def watch(self, lin: Linearisation) -> "Watch":
        return Watch(self, lin)

    def breaches(self, trials: Trials) -> list[Breaches]:
        """For corrections, thousands of which are found at once. They keep the path's ``cuts`` as well as it does."""
        cuts = self.cuts(trials.lin)
        cuts = cuts.pick(cuts.span_s[:, 1] > trials.from_s)
        if not len(t_s := cuts.span_s[:, 1]):
            return []
        margins_mps, slopes = cuts.tangents_at(trials.until(t_s))
        lacking_mps = np.minimum(cuts.tangents(trials.lin.own)[0], 0.0) - margins_mps
        lacking_mps *= abs(lacking_mps) > 0.5 * tuning.CUT_SLACK_MPS
        places = np.searchsorted(trials.lin.path.t_s, t_s), t_s
        coasts, until_s = (np.broadcast_to(each, lacking_mps.shape).T for each in places)
        return list(map(Breaches, lacking_mps.T, slopes.swapaxes(0, 1), coasts, until_s))

    def after_arrival(self, scene: Scene, model: SecularModel, path: Path, flown: Trajectory) -> Self:
        """Itself if this flight kept it. If not, the constraint under which the next one should."""
        return self


class Watch:
    """The cuts of one convex limit on one linearisation: those that the path is near, and those that trials broke."""

    def __init__(self, constraint: Constraint, lin: Linearisation) -> None:
        self._constraint, self._lin = constraint, lin
        cuts = constraint.cuts(lin, lin.own) if len(constraint.margins_mps(lin)) else NO_CUTS
        self.cuts = cuts.pick(cuts.tangents(lin.own)[0] < tuning.NEAR_CUT_MPS)

    def start(self, offer: Offer) -> None:
        """The trials that follow are made on this offer."""

    def check(self, trial: Firings, slack_mps: float) -> float:
        """Cut where the trial breaks the limit. Returns by how much it does, which is infinite if that is new."""
        if len(self.cuts.price) > tuning.MOST_CUTS:
            return 0.0
        cuts = self._constraint.cuts(self._lin, trial)
        is_new = (cuts.tangents(trial)[0] < -slack_mps) & ~np.isin(cuts.span_s[:, 1], self.cuts.span_s[:, 1])
        if not is_new.any():
            return 0.0
        self.cuts = self.cuts.joined(cuts.pick(is_new))
        return np.inf
