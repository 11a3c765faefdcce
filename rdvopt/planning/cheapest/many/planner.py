"""The search for many or finite burns as the closing loop's planner."""

from dataclasses import replace

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.planning.cheapest.many.search import ManyBurnSearch
from rdvopt.planning.cheapest.search import Search
from rdvopt.planning.plan import Progress
from rdvopt.planning.problem import Limits
from rdvopt.planning.secular.bounds import TIME_MARGIN_S, Bounds
from rdvopt.planning.secular.model import Path, SecularModel
from rdvopt.planning.secular.newton import close

# A first correction that changes the cost by more than this part is worth a polish, which costs about a flight.
_POLISH_AGAIN = 5e-4


def cheapest_impulses(model: SecularModel, bounds: Bounds, max_burns: int | None) -> Path | None:
    """The same transfer by impulses of any size and spacing."""
    free = replace(bounds, spacing_s=TIME_MARGIN_S, max_burn_mps=np.inf, min_burn_mps=0.0, sunlit_burns=False)
    return Search(replace(model, engine=None), free, max_burns).cheapest()


class ManyBurnPlanner:
    extrapolates = True

    def __init__(self, limits: Limits, progress: Progress) -> None:
        self._limits, self._progress = limits, progress
        self._corrections = 0

    def _search(self, model: SecularModel, bounds: Bounds) -> ManyBurnSearch:
        return ManyBurnSearch(model, bounds, self._limits.max_burns, self._progress)

    def start(self, model: SecularModel, bounds: Bounds) -> Path:
        self._progress("Searching", 0.0)
        impulsive = cheapest_impulses(model, bounds, self._limits.max_burns)
        path = self._search(model, bounds).cheapest(impulsive or replace(model, engine=None).coasting())
        if path is None:
            raise NoPlanError("no plan was found")
        return path

    def correct(self, model: SecularModel, bounds: Bounds, path: Path, within_m: float) -> Path:
        self._corrections += 1
        if not len(path.t_s):
            return close(model, self.start(model, bounds), bounds, within_m)[0]
        corrected, closed = close(model, path, bounds, within_m)
        if closed and (
            self._corrections > 1 or abs(corrected.cost_mps / path.cost_mps - 1.0) < _POLISH_AGAIN
        ):
            return corrected
        rival = self._search(model, bounds).improved(corrected if closed else path)
        if not closed:
            return close(model, rival or self.start(model, bounds), bounds, within_m)[0]
        if rival is None or rival.cost_mps > corrected.cost_mps:
            return corrected
        rival, closed = close(model, rival, bounds, within_m)
        return rival if closed else corrected
