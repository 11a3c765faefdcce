"""The limits on when to burn, by the clock."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints.allowance import Allowance
from rdvopt.planning.constraints.constraint import Constraint
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.problem import Limits, Problem, Windows
from rdvopt.propagation.burn import Impulse

_SHORTEST_S = 4.0 * tuning.INSIDE_S
# To the solvers an instant is a window of twice this. Moving a burn of 1 km/s so far moves the craft by a centimetre.
_INSTANT_S = 1e-5


def open_windows_s(closed_s: Windows, duration_s: float, instants: bool = False) -> Array:
    """The spans of the flight in which a burn is allowed, as rows.

    The ``instants`` are those too short to aim inside, where a closed window touches another or an end of the flight.
    """
    spans, start_s = [], 0.0
    for closes_s, opens_s in (*sorted(closed_s), (duration_s, duration_s)):
        if min(closes_s, duration_s) - start_s >= (0.0 if instants else _SHORTEST_S):
            spans.append((start_s, min(closes_s, duration_s)))
        start_s = max(start_s, opens_s)
    return np.unique(np.reshape(spans, (-1, 2)), axis=0)


def instants_s(limits: Limits, duration_s: float) -> Array:
    spans_s = open_windows_s(limits.closed_s(duration_s), duration_s, instants=True)
    return spans_s[np.diff(spans_s)[:, 0] < _SHORTEST_S, 0]


def on_instants(problem: Problem, impulses: list[Impulse]) -> list[Impulse]:
    """With those that were aimed at an instant exactly on it."""
    for t_s in instants_s(problem.limits, problem.duration_s).tolist() if problem.limits.at_instants else ():
        impulses = [
            replace(one, t_s=t_s) if abs(one.t_s - t_s) < tuning.INSIDE_S else one for one in impulses
        ]
    return impulses


@dataclass(frozen=True)
class Spacing(Constraint):
    keys: ClassVar = {"min_spacing": "min_spacing_s"}
    least_s: float

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        return cls(limits.min_spacing_s) if limits.min_spacing_s else None

    def narrow(self, allowance: Allowance) -> Allowance:
        return replace(allowance, spacing_s=self.least_s + tuning.INSIDE_S)


@dataclass(frozen=True, eq=False)
class OpenWindows(Constraint):
    """A fixed burn closes its own time to the others, and the spacing on either side."""

    keys: ClassVar = {"no_burn": "no_burn_s", "no_burn_daily": "no_burn_daily_s", "reserve": "reserve_s"}
    spans_s: Array
    instants_s: Array

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        edges_s = model.edges_s(model.coasting()) if model.fixed else np.zeros((0, 2))
        taken_s = map(tuple, edges_s + limits.min_spacing_s * np.array([-1.0, 1.0]))
        closed_s = (*limits.closed_s(model.duration_s), *taken_s)
        lone_s = instants_s(limits, model.duration_s) if limits.at_instants else np.zeros(0)
        return cls(open_windows_s(closed_s, model.duration_s), lone_s) if closed_s else None

    def narrow(self, allowance: Allowance) -> Allowance:
        inward = np.array([1.0, -1.0])
        spans_s = allowance.within(self.spans_s + tuning.INSIDE_S * inward).windows_s
        spans_s = np.vstack([spans_s, self.instants_s[:, None] - _INSTANT_S * inward])
        return replace(allowance, windows_s=np.sort(spans_s, axis=0))
