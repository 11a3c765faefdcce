"""The search as the closing loop's planner: it gives the first burns, and corrects them after each flight."""

import numpy as np

from rdvopt.errors import NoPlanError
from rdvopt.planning.cheapest.reasons import check_capacity, why_no_plan
from rdvopt.planning.cheapest.search import Search
from rdvopt.planning.plan import Progress
from rdvopt.planning.problem import Limits
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import Path, SecularModel
from rdvopt.planning.secular.newton import close

# A correction that changes the cost by more than this part is followed by a new search, which costs as much as
# a flight. The first offset may favour other burns; a later one is small, unless the revolution count has changed.
_SEARCH_AGAIN_FIRST = 3e-4
_SEARCH_AGAIN_LATER = 0.01


class CheapestPlanner:
    extrapolates = True

    def __init__(self, limits: Limits, progress: Progress) -> None:
        self._limits, self._progress = limits, progress
        self._corrections = 0
        #: The part of the four-burn seed's cost that the search saved. None where there was no such seed.
        self.gain_on_four_burns: float | None = None

    def _search(self, model: SecularModel, bounds: Bounds) -> Search:
        self._progress("Searching", 0.0)
        return Search(model, bounds, self._limits.max_burns)

    def start(self, model: SecularModel, bounds: Bounds) -> Path:
        search = self._search(model, bounds)
        if search.without_size_limits:
            check_capacity(self._limits, model.duration_s, search.without_size_limits.cost_mps)
        path = search.cheapest()
        if path is None:
            raise NoPlanError(why_no_plan(model, self._limits))
        if search.four_burn_mps:
            self.gain_on_four_burns = 1.0 - path.cost_mps / search.four_burn_mps
        return path

    def correct(self, model: SecularModel, bounds: Bounds, path: Path, within_m: float) -> Path:
        self._corrections += 1
        if not len(path.t_s):
            return close(model, self.start(model, bounds), bounds, within_m)[0]
        corrected, closed = close(model, path, bounds, within_m)
        change = abs(corrected.cost_mps / path.cost_mps - 1.0) if closed else np.inf
        if change < (_SEARCH_AGAIN_FIRST if self._corrections == 1 else _SEARCH_AGAIN_LATER):
            return corrected
        if not closed:
            found = self._search(model, bounds).from_path(path) or self.start(model, bounds)
            return close(model, found, bounds, within_m)[0]
        rival = self._search(model, bounds).from_path(corrected)
        if rival is None or corrected.cost_mps < rival.cost_mps:
            return corrected
        rival, closed = close(model, rival, bounds, within_m)
        return rival if closed else corrected
