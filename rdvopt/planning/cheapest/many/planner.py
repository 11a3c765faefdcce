"""The search for many or finite burns as the closing loop's planner."""

from dataclasses import replace

from rdvopt.errors import NoPlanError
from rdvopt.planning.cheapest.many.reasons import engine_too_weak
from rdvopt.planning.cheapest.many.search import ManyBurnSearch, cheapest_impulses
from rdvopt.planning.cheapest.reasons import NotFoundError
from rdvopt.planning.plan import Progress
from rdvopt.planning.problem import Limits
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import Path, SecularModel
from rdvopt.planning.secular.newton import close

# A first correction that changes the cost by more than this part is worth a polish, which costs about a flight.
_POLISH_AGAIN = 5e-4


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
        if path is not None:
            return path
        self._progress("Finding the reason", 0.0)
        too_weak = impulsive and engine_too_weak(model, bounds, self._limits, impulsive)
        raise NoPlanError(too_weak) if too_weak else NotFoundError()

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
