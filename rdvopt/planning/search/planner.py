"""The search as the closing loop's planner: it gives the first burns, and corrects them after each flight."""

from dataclasses import replace
from math import inf

from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.size import Count
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.plan import Progress
from rdvopt.planning.problem import Limits
from rdvopt.planning.search.bound import SearchOutcome
from rdvopt.planning.search.by_impulses import ImpulseSearch, cheapest_impulses
from rdvopt.planning.search.by_thrust import ThrustSearch
from rdvopt.planning.search.reasons import NotFoundError, check_capacity, check_count
from rdvopt.planning.search.shortening import preferred
from rdvopt.planning.solve.closure import close
from rdvopt.planning.solve.hovering import rides_floor

# One or two burns cannot take up every miss. This many times the aim is still inside the plan's tolerance.
_NEAR_ENOUGH = 20.0


class CheapestPlanner:
    extrapolates = True

    def __init__(self, limits: Limits, progress: Progress) -> None:
        self._limits, self._progress = limits, progress
        self.corrections, self._by_thrust, self.outcome = 0, False, SearchOutcome()

    def start(self, model: SecularModel, constraints: Constraints) -> Path:
        self._progress("Searching", 0.0)
        search, most_mps = ImpulseSearch(model, constraints), constraints.allowance.most_mps
        self._by_thrust = bool(model.engine or constraints.moves_with_path)
        if not self._by_thrust:
            if most_mps < inf and (free := search.without_size_limits):
                check_capacity(self._limits, model, constraints, free)
                self._by_thrust = free.cost_mps > tuning.FEW_BURNS * most_mps
            path = None if self._by_thrust else search.cheapest()
            if path or most_mps == inf:
                self.outcome = SearchOutcome.of(search, _found(path))
                return _found(path)
        in_passes = model.has_strong_burns or not (model.engine or model.is_near)
        impulsive = cheapest_impulses(model, constraints if in_passes else constraints.without(Count))
        seed = impulsive or replace(model, engine=None).coasting()
        check_count(self._limits, model, seed.cost_mps)
        path = search.from_large_impulses(impulsive) if impulsive and in_passes else None
        self._by_thrust = path is None
        path = path or ThrustSearch(model, constraints, self._progress).cheapest(seed)
        self.outcome = (SearchOutcome.of(search, path) if path else SearchOutcome())._replace(
            impulsive=impulsive
        )
        return _found(path)

    def _from_path(
        self,
        model: SecularModel,
        constraints: Constraints,
        path: Path,
        within_m: float = tuning.SEARCH_WITHIN_M,
    ) -> Path | None:
        if self._by_thrust:
            return ThrustSearch(model, constraints, self._progress).from_path(path)
        return ImpulseSearch(model, constraints, min(within_m, tuning.SEARCH_WITHIN_M)).from_path(path)

    def correct(self, model: SecularModel, constraints: Constraints, path: Path, within_m: float) -> Path:
        self.corrections += 1
        if not len(path.schedule.free_burns):
            path = self.start(model, constraints)
        corrected, closed = _closed(model, path, constraints, within_m)
        if not closed:
            found = self._from_path(model, constraints, path, _NEAR_ENOUGH * within_m)
            found = found or self.start(model, constraints)
            return close(model, found, constraints, within_m)[0]
        change = abs(corrected.cost_mps / path.cost_mps - 1.0)
        is_slight = (
            self.corrections not in tuning.SEARCH_AGAIN or change < tuning.SEARCH_AGAIN[self.corrections]
        )
        # New impulses on the floor, or large ones, have a new offset, and the loop would not settle.
        if is_slight or (
            not self._by_thrust and (not model.is_near or rides_floor(model, constraints, corrected))
        ):
            return corrected
        rival = self._from_path(model, constraints, corrected)
        rival, closed = _closed(model, rival, constraints, within_m) if rival else (corrected, False)
        return rival if closed and preferred([corrected, rival]) is rival else corrected


def _found(path: Path | None) -> Path:
    if path is None:
        raise NotFoundError
    return path


def _closed(model: SecularModel, path: Path, constraints: Constraints, within_m: float) -> tuple[Path, bool]:
    path, closed = close(model, path, constraints, within_m)
    if closed or len(path.schedule.free_burns) > 2:
        return path, closed
    return close(model, path, constraints, _NEAR_ENOUGH * within_m, steps=0)
