"""The whole search on one model: seeds, revolution counts, and the number of burns."""

from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np

from rdvopt.planning.cheapest.descent import Descent, cheapest_of
from rdvopt.planning.cheapest.lambert import lambert_seeds
from rdvopt.planning.cheapest.revolutions import FEW_REVS, over_revolutions
from rdvopt.planning.cheapest.seeds import climbing_seeds, four_burn_seeds
from rdvopt.planning.cheapest.shortening import (
    SAMPLED_UP_TO,
    by_removal,
    by_sampling,
    preferred,
    shortened,
    without_small_burns,
)
from rdvopt.planning.plan import Progress, silent
from rdvopt.planning.secular.bounds import TIME_MARGIN_S, Bounds
from rdvopt.planning.secular.model import Path, SecularModel

#: Closing nearer than this takes more Newton steps, and no longer changes which path is the cheaper.
SEARCH_WITHIN_M = 30.0
# A plan this much dearer than one without size limits may be a poor local minimum, and is worth other seeds.
_DEAR_UNDER_LIMITS = 1.003
# On fewer revolutions than this, four burns barely fit and Lambert's arcs are tried too: the cheapest few.
_SHORT_REVS = 2.5
_LAMBERT_ARCS = 3
# Nobody knows how many steps a search will take. Its progress shows a half after this many, as most end by then.
_USUAL_STEPS = 40


class Search:
    def __init__(
        self,
        model: SecularModel,
        bounds: Bounds,
        max_burns: int | None,
        progress: Progress = silent,
        within_m: float = SEARCH_WITHIN_M,
    ) -> None:
        self._model, self._bounds, self._max_burns = model, bounds, max_burns
        self._progress, self._steps = progress, count()
        self._descent = Descent(model, replace(bounds, min_burn_mps=0.0), within_m, self._show_step)
        #: The least cost of any path met, whatever its number and size of burns.
        self.least_mps = np.inf
        #: The least that was promised by a revolution count which the search could not follow to the end.
        self.unsettled_mps = np.inf

    def _show_step(self) -> None:
        steps = next(self._steps)
        self._progress("Searching", steps / (steps + _USUAL_STEPS))

    def cheapest(self) -> Path | None:
        """The cheapest path found, with no guess. None if no path keeps the limits."""
        free = self.without_size_limits
        if free is None:
            return self._from_seeds()
        from_free = self.from_path(free)
        if from_free and from_free.cost_mps <= _DEAR_UNDER_LIMITS * free.cost_mps:
            return from_free
        counts = range(2, min(self._max_burns or SAMPLED_UP_TO, SAMPLED_UP_TO) + 1)
        enough = [burns for burns in counts if burns * self._bounds.max_burn_mps > free.cost_mps]
        sampled = cheapest_of(by_sampling(self._descent, free, burns) for burns in enough)
        from_seeds = self._from_seeds()
        from_samples = self.from_path(sampled) if sampled else None
        return preferred([from_free, from_seeds, from_samples])

    @cached_property
    def without_size_limits(self) -> Path | None:
        """The cheapest path with any number, size and spacing of burns, where their size or spacing is limited."""
        if np.isinf(self._bounds.max_burn_mps) and self._bounds.spacing_s <= TIME_MARGIN_S:
            return None
        bounds = replace(self._bounds, spacing_s=TIME_MARGIN_S, max_burn_mps=np.inf, min_burn_mps=0.0)
        free = Search(self._model, bounds, None, lambda *_: self._show_step(), self._descent.within_m)
        path = free.cheapest()
        self.least_mps = min(self.least_mps, free.least_mps, free.unsettled_mps)
        return path

    def _from_seeds(self) -> Path | None:
        """Each kind of seed is dearer to try than the last, and is left for when those before it fail."""
        model, bounds, descent = self._model, self._bounds, self._descent
        first_s, last_s = bounds.windows_s[0, 0], bounds.windows_s[-1, 1]
        is_short = last_s - first_s < _SHORT_REVS * descent.period_s
        arcs = lambert_seeds(model, first_s, last_s)[:_LAMBERT_ARCS] if is_short else []
        closed_arcs = [path for path, closed in (descent.realise(arc.schedule) for arc in arcs) if closed]
        arc = cheapest_of(closed_arcs)
        from_arc = self._from_closed(arc) if arc else None
        from_four = self._from_four_burns()
        if from_arc or from_four:
            return preferred([from_arc, from_four])
        from_open = self._from_first(climbing_seeds(model, bounds, descent.within_m))
        if from_open:
            return from_open
        coasting = model.coasting()
        if not model.is_sound(coasting):
            return None
        starts = (descent.repair(coasting, turns) for turns in (0, int(np.sign(coasting.lead_rad))))
        start = next(filter(None, starts), None)
        return self._from_closed(start) if start else None

    def _from_four_burns(self) -> Path | None:
        """On a long flight, revolution counts that cost alike may each have their own valley, so several are priced.

        On a short one that mostly fails, slowly, and the walk over the counts does it better.
        """
        model, bounds, within_m = self._model, self._bounds, self._descent.within_m
        if model.duration_s < FEW_REVS * self._descent.period_s:
            from_estimate = self._from_first(four_burn_seeds(model, bounds, within_m, quick=True))
            if from_estimate:
                return from_estimate
        return self._from_first(four_burn_seeds(model, bounds, within_m))

    def _from_first(self, seeds: list[Path]) -> Path | None:
        """From the first seed that leads anywhere."""
        return next(filter(None, map(self.from_path, seeds)), None)

    def from_path(self, path: Path) -> Path | None:
        """The same from a path, which need not be closed or keep the limits."""
        descent = self._descent
        realised, closed = descent.realise(path.schedule)
        start = realised if closed else descent.repair(path)
        return self._from_closed(start) if start else None

    def _from_closed(self, start: Path) -> Path | None:
        descent = self._descent
        best, unsettled_mps = over_revolutions(descent, descent.descend(start))
        self.least_mps = min(self.least_mps, best.cost_mps)
        self.unsettled_mps = min(self.unsettled_mps, unsettled_mps)
        few = self._within_count(start, shortened(descent, best))
        return without_small_burns(descent, self._bounds, few) if few else None

    def _within_count(self, start: Path, best: Path) -> Path | None:
        descent, most = self._descent, self._max_burns
        if most is None or len(best.t_s) <= most:
            return best
        by_moving = descent.descend(start, adding=False) if len(start.t_s) <= most else None
        fewer = cheapest_of([by_moving, by_removal(descent, best, most), by_sampling(descent, best, most)])
        return shortened(descent, fewer) if fewer else None
