"""The ranges of a goal, as cuts at arrival. They are read from the model, since a search may pin some at an end."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.orbits.words import PHASE_WORDS
from rdvopt.planning import tuning
from rdvopt.planning.constraints.constraint import NO_CUTS, Constraint, Cuts
from rdvopt.planning.goals import OrbitGoal
from rdvopt.planning.model.linearisation import Firings, Linearisation
from rdvopt.planning.model.secular import SecularModel
from rdvopt.planning.problem import Limits


@dataclass(frozen=True)
class Ranges(Constraint):
    is_on_path = True

    @classmethod
    def of(cls, limits: Limits, model: SecularModel) -> Self | None:
        """Ranges that are kept all along are kept at arrival too."""
        return cls() if isinstance(model.goal, OrbitGoal) and not limits.kept_ranges else None

    def _worth(self, lin: Linearisation) -> tuple[Array, Array]:
        """The path's margins, and about the m/s that move each by one. A phase grows all through the flight."""
        model = lin.model
        assert isinstance(model.goal, OrbitGoal)
        _, margins, edges = model.goal.conditions(lin.path.deviation[:, None])
        rate_rad_s = np.sqrt(model.body.mu_m3_s2 / model.aim.a_m**3)
        gains = [2.0 + 1.5 * rate_rad_s * model.duration_s * (word in PHASE_WORDS) for word, _ in edges]
        return margins[:, 0], rate_rad_s * model.aim.a_m / np.array(gains)

    def margins_mps(self, lin: Linearisation) -> Array:
        margins_mps = np.multiply(*self._worth(lin))
        return margins_mps if margins_mps.min(initial=np.inf) < tuning.WATCHED_CUT_MPS else np.zeros(0)

    def cuts(self, lin: Linearisation, trial: Firings | None = None) -> Cuts:
        """Each has a time of its own after the arrival, by which it is known."""
        goal = lin.model.goal
        assert isinstance(goal, OrbitGoal)
        margins, worth_mps = self._worth(lin)
        if not len(self.margins_mps(lin) if trial is None else margins):
            return NO_CUTS
        rows = worth_mps[:, None] * goal.linearised(lin.path.deviation)[1] @ lin.linear.to_deviation
        cuts = Cuts.at(lin, goal.t_s * (4.0 + np.arange(len(rows))), worth_mps * margins, rows)
        cuts.span_s[:, 0] = -3.0 * goal.t_s  # one that has no beginning is given some slack
        return cuts
