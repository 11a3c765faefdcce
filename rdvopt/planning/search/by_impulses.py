"""The search by cone programs, on one model: seeds, revolution counts, and the number of burns."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.size import Count, LargestBurn, SmallestBurn
from rdvopt.planning.constraints.timing import Spacing
from rdvopt.planning.four_burn.estimator.solve import MOST_ECCENTRICITY
from rdvopt.planning.goals import OrbitGoal
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.search.detours import detours
from rdvopt.planning.search.lambert import lambert_seeds
from rdvopt.planning.search.passes import in_passes
from rdvopt.planning.search.placing import placed
from rdvopt.planning.search.revolutions import over_revolutions
from rdvopt.planning.search.seeds import climbing_seeds, four_burn_seeds, from_coasting
from rdvopt.planning.search.shortening import (
    by_removal,
    in_its_valley,
    preferred,
    shortened,
    without_small_burns,
)
from rdvopt.planning.solve.about_arcs import AboutArcs
from rdvopt.planning.solve.descent import Candidate, Descent, best_of
from rdvopt.planning.solve.hovering import rides_floor

# A fair price for keeping clear is ``DEARER`` times the cost, and this part of what a radius is worth.
_FAIR_RADII = 0.3
# Every detour takes the first steps. The most promising go on, until this many have ended clear.
_FIRST_STEPS, _MORE_STEPS, _FINISHED = 2, 5, 2


def loosened(constraints: Constraints) -> Constraints:
    tied = (type(one) for one in constraints.each if one.moves_with_path)
    return constraints.without(Spacing, LargestBurn, SmallestBurn, *tied)


def cheapest_impulses(
    model: SecularModel, constraints: Constraints, near: Path | None = None, shortens: bool = True
) -> Path | None:
    """The same transfer by impulses of any size and spacing, at any time that the clock allows.

    One descent is enough from a path that is ``near``, such as the answer on an earlier model. A search that
    ``shortens`` its list takes twice as long, which is wasted where only the cost is wanted.
    """
    model, constraints = replace(model, engine=None), loosened(constraints)
    descent = Descent(model, constraints, tuning.SEARCH_WITHIN_M)
    if near and (start := descent.realise(near.schedule)).is_closed:
        return over_revolutions(descent, descent.descend(start))[0].path
    return ImpulseSearch(model, constraints, shortens=shortens).cheapest()


class ImpulseSearch:
    """Small burns come and go while it runs, so the least size is held only at the end."""

    def __init__(
        self,
        model: SecularModel,
        constraints: Constraints,
        within_m: float = tuning.SEARCH_WITHIN_M,
        shortens: bool = True,
    ) -> None:
        self._shortens = shortens
        self._model, self._constraints, self._allowance = model, constraints, constraints.allowance
        within_m = tuning.OBSTACLE_WITHIN_M if constraints.obstacle else within_m
        self._descent = Descent(model, constraints.without(SmallestBurn), within_m)
        #: The least cost of any path met, whatever its number and size of burns.
        self.least_mps = np.inf
        #: The least that was promised by a revolution count which the search could not follow to the end.
        self.unsettled_mps = np.inf

    def cheapest(self) -> Path | None:
        """The cheapest path found, with no guess. None if no path keeps the limits."""
        free = self.without_size_limits
        if free is None:
            return self._from_seeds()
        model, start = self._model, self._descent.realise(free.schedule)
        found = self._finished(start, start)
        best = found.path if found else None if start.is_closed else self.from_path(free)
        # A path that hovers has one valley, and a linearisation is no guide to it.
        if best and (start.hovers or best.cost_mps <= tuning.DEARER * free.cost_mps):
            return best
        finish = partial(in_its_valley, Descent(model, self._constraints, self._descent.within_m))
        best = placed(model, AboutArcs(model, self._constraints, free), finish, best)
        return best if self._is_small(best) else preferred([best, self._from_seeds()])

    def _is_small(self, path: Path | None) -> bool:
        """Whether there is a path, with burns so small that no valley lies beyond the reach of a linearisation."""
        model = self._model
        return bool(
            path
            and model.is_near
            and path.cost_mps <= tuning.LARGE_BURNS * model.rate_rad_s * model.start.a_m
        )

    @cached_property
    def without_size_limits(self) -> Path | None:
        """The cheapest path with any number, size and spacing of burns, where any of those is limited."""
        if not self._allowance.is_discrete:
            return None
        constraints = self._constraints.without(Count, Spacing, LargestBurn, SmallestBurn)
        free = ImpulseSearch(self._model, constraints, self._descent.within_m)
        path = free.cheapest()
        self.least_mps = min(self.least_mps, free.least_mps, free.unsettled_mps)
        return path

    def _from_seeds(self) -> Path | None:
        """Each kind of seed is dearer to try than the last, and is left for when those before it fail."""
        model, descent, path = self._model, self._descent, None
        is_open = isinstance(model.goal, OrbitGoal)
        if is_open:
            path = self._from_coasting()
        if not path and max(abs(model.start.ecc), abs(model.aim.ecc)) < MOST_ECCENTRICITY:
            path = self._from_four_burns()
            path = path or self._from_first(climbing_seeds(model, self._constraints, descent.within_m))
        is_short = np.ptp(self._allowance.span_s) < tuning.SHORT_REVS * descent.period_s
        # A chaser that rides the floor is short of time, and no ellipse between the orbits would catch up.
        if is_short or not (self._is_small(path) or (path and rides_floor(model, self._constraints, path))):
            path = preferred([self._from_ellipses(), path])
        return path or (None if is_open else self._from_coasting())

    def _from_ellipses(self) -> Path | None:
        descent, best = self._descent, None
        for seed in lambert_seeds(self._model, self._constraints):
            if best and seed.cost_mps > tuning.OTHER_VALLEY * best.cost_mps:
                break
            if (start := descent.realise(seed.schedule)).is_closed:
                best = best_of([best, descent.descend(start, steps=tuning.TRIAL_STEPS)])
        return self._from_closed(best)

    def _from_coasting(self) -> Path | None:
        way = int(np.sign(self._model.coasting().lead_rad))
        starts = (from_coasting(self._descent, turns) for turns in (0, way)[: 1 + self._model.goal.has_phase])
        return self._from_closed(next(filter(None, starts), None))

    def _from_four_burns(self) -> Path | None:
        """On a long flight, revolution counts that cost alike may each have their own valley, so several are priced.

        On a short one that mostly fails, slowly, and the walk over the counts does it better.
        """
        problem = self._model, self._constraints, self._descent.within_m
        is_short = self._model.duration_s < tuning.FEW_REVS * self._descent.period_s
        from_estimate = self._from_first(four_burn_seeds(*problem, quick=True)) if is_short else None
        return from_estimate or self._from_first(four_burn_seeds(*problem))

    def _from_first(self, seeds: Iterable[Path]) -> Path | None:
        """From the first seed that leads anywhere."""
        return next(filter(None, map(self.from_path, seeds)), None)

    def from_large_impulses(self, impulsive: Path) -> Path | None:
        """From the cheapest impulses of any size, each spread over the passes that it needs."""
        return self._from_first(
            in_passes(self._model, self._constraints, loosened(self._constraints), impulsive)
        )

    def from_path(self, path: Path, thorough: bool = True) -> Path | None:
        """The same from a path, which need not be closed or keep the limits. Round an obstacle it must arrive."""
        start = self._descent.realise(path.schedule)
        if self._descent.obstacle:
            return self._round_obstacle(start, thorough)
        return self._from_closed(start if start.is_closed else self._descent.repair(path))

    def _from_closed(self, start: Candidate | None) -> Path | None:
        if start is None or not start.is_closed:
            return None
        best, unsettled_mps = over_revolutions(self._descent, self._descent.descend(start))
        self.least_mps = min(self.least_mps, best.cost_mps)
        self.unsettled_mps = min(self.unsettled_mps, unsettled_mps)
        found = self._finished(start, best)
        return found.path if found else None

    def _round_obstacle(self, free: Candidate, thorough: bool) -> Path | None:
        """A half-space keeps each pass on the side on which it begins, so the sides must be tried, in groups."""
        descent, obstacle = self._descent, self._descent.obstacle
        assert obstacle is not None
        best = self._finished(free, descent.settle(free))
        fair_mps = tuning.DEARER * free.cost_mps + _FAIR_RADII * obstacle.size_mps
        # Seeds take minutes on a long list, so there a fair price is enough from the start.
        enough_mps = fair_mps if free.count > tuning.SHORT_LIST else free.cost_mps + obstacle.burn_price_mps
        for group in detours(descent, free)[: None if thorough else 1]:
            if best and best.cost_mps < enough_mps:
                break
            best = best_of([best, self._from_detours(free, group, obstacle.burn_price_mps)])
            enough_mps = fair_mps
        return best.path if best else None

    def _from_detours(
        self, free: Candidate, seeds: Iterable[Candidate | None], burn_mps: float
    ) -> Candidate | None:
        descent, finished = self._descent, list[Candidate]()
        started = [descent.descend(seed, steps=_FIRST_STEPS) for seed in seeds if seed]
        for start in sorted(started, key=lambda found: found.prospect_mps):
            found = self._finished(free, descent.settle(descent.descend(start, steps=_MORE_STEPS)))
            finished += [found] if found else []
            is_free = found and found.count <= free.count + 1 and found.cost_mps < free.cost_mps + burn_mps
            if is_free or len(finished) == _FINISHED:
                break
        return best_of(finished)

    def _finished(self, start: Candidate, best: Candidate) -> Candidate | None:
        """With no burn that is not needed, and within the limits on their number and least size."""
        descent, most = self._descent, self._allowance.count
        if not best.is_feasible:
            return None
        is_thin = descent.obstacle and tuning.SHORT_LIST < best.count <= start.count
        is_thin = is_thin and best.path.schedule.sizes_mps.min() > 0.5 * start.path.schedule.sizes_mps.min()
        few: Candidate | None = best if is_thin or not self._shortens else shortened(descent, best)
        if few and most is not None and few.count > most:
            is_short = start.count <= most and start.is_feasible
            by_moving = descent.descend(start, adding=False) if is_short else None
            few = best_of([by_moving, by_removal(descent, few, most)])
            few = few and shortened(descent, few)
        return few and without_small_burns(descent, self._constraints, few)
