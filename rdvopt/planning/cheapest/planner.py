"""The search as the closing loop's planner: it gives the first burns, and corrects them after each flight."""

from math import inf

from rdvopt.planning.cheapest.hovering import rides_floor
from rdvopt.planning.cheapest.reasons import NotFoundError
from rdvopt.planning.cheapest.search import SEARCH_WITHIN_M, Search
from rdvopt.planning.cheapest.shortening import SAME_COST, preferred
from rdvopt.planning.plan import Progress
from rdvopt.planning.problem import Limits
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import Path, SecularModel
from rdvopt.planning.secular.newton import close

# A first or second correction that changes the cost by more than its part is followed by a new search, which costs
# as much as a flight. The first offset may favour other burns; the second is small, unless the burns lie badly for it.
# Later ones never search, nor does a path on the floor: new burns have a new offset, and the loop would not settle.
_SEARCH_AGAIN = {1: 3e-4, 2: 3e-3}
# One or two burns cannot take up every miss. This many times the aim is still inside the plan's tolerance.
_NEAR_ENOUGH = 20.0


class CheapestPlanner:
    extrapolates = True

    def __init__(self, limits: Limits, progress: Progress) -> None:
        self._limits, self._progress = limits, progress
        self._corrections = 0
        #: The cheapest path that the search met, whatever its number and size of burns, over the one that it chose.
        self.least_over_chosen = 1.0
        #: Whether another revolution count promised to be cheaper, and could not be followed to the end.
        self.is_unsettled = False

    def _search(self, model: SecularModel, bounds: Bounds, within_m: float = SEARCH_WITHIN_M) -> Search:
        return Search(model, bounds, self._limits.max_burns, self._progress, within_m)

    def start(self, model: SecularModel, bounds: Bounds) -> Path:
        search = self._search(model, bounds)
        path = search.cheapest()
        if path is None:
            raise NotFoundError
        self.least_over_chosen = search.least_mps / path.cost_mps
        self.is_unsettled = search.unsettled_mps < (1.0 - SAME_COST) * search.least_mps
        return path

    def correct(self, model: SecularModel, bounds: Bounds, path: Path, within_m: float) -> Path:
        self._corrections += 1
        if not len(path.t_s):
            path = self.start(model, bounds)
        corrected, closed = _closed(model, path, bounds, within_m)
        if not closed:
            search = self._search(model, bounds, min(_NEAR_ENOUGH * within_m, SEARCH_WITHIN_M))
            found = search.from_path(path) or self.start(model, bounds)
            return close(model, found, bounds, within_m)[0]
        change = abs(corrected.cost_mps / path.cost_mps - 1.0)
        if change < _SEARCH_AGAIN.get(self._corrections, inf) or rides_floor(model, bounds, corrected):
            return corrected
        rival = self._search(model, bounds).from_path(corrected)
        if rival is None:
            return corrected
        rival, closed = _closed(model, rival, bounds, within_m)
        return rival if closed and preferred([corrected, rival]) is rival else corrected


def _closed(model: SecularModel, path: Path, bounds: Bounds, within_m: float) -> tuple[Path, bool]:
    path, closed = close(model, path, bounds, within_m)
    if closed or len(path.t_s) > 2:
        return path, closed
    return close(model, path, bounds, _NEAR_ENOUGH * within_m, steps=0)
