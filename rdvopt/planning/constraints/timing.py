"""The limits on when to burn, by the clock."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints.allowance import Allowance
from rdvopt.planning.constraints.constraint import Constraint
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.problem import Limits, Windows


def open_windows_s(closed_s: Windows, duration_s: float) -> Array:
    """The spans of the flight in which a burn is allowed, as rows. Closed windows that touch leave none between."""
    spans, start_s = [], 0.0
    for closes_s, opens_s in (*sorted(closed_s), (duration_s, duration_s)):
        if min(closes_s, duration_s) > start_s:
            spans.append((start_s, min(closes_s, duration_s)))
        start_s = max(start_s, opens_s)
    return np.array(spans).reshape(-1, 2)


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

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        edges_s = model.edges_s(model.coasting()) if model.fixed else np.zeros((0, 2))
        taken_s = map(tuple, edges_s + limits.min_spacing_s * np.array([-1.0, 1.0]))
        closed_s = (*limits.closed_s(model.duration_s), *taken_s)
        return cls(open_windows_s(closed_s, model.duration_s)) if closed_s else None

    def narrow(self, allowance: Allowance) -> Allowance:
        spans_s = self.spans_s + tuning.INSIDE_S * np.array([1.0, -1.0])
        return allowance.within(spans_s[spans_s[:, 0] < spans_s[:, 1]])
