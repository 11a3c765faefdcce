"""The whole search on one model: mending the free plan, seeds, and the number of burns."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rdvopt.planning.cheapest.approach.descent import Approach, Descent, best_of
from rdvopt.planning.cheapest.approach.seeds import coelliptic, hop
from rdvopt.planning.plan import Progress
from rdvopt.planning.secular.model import Path

# Each seed is given as radii above the hold orbit, and revolutions. A group is tried only if those before it gave
# no safe path at a fair price, and takes about as long as ten ordinary plans.
_SEEDS = (
    (coelliptic, ((-1.3, 0.3), (1.3, 0.3), (-2.2, 1.0), (2.2, 1.0))),
    (hop, ((-1.3, 0.08), (1.3, 0.08), (-1.3, 0.25), (1.3, 0.25))),
    (coelliptic, ((-1.3, 1.0), (1.3, 1.0), (-1.3, 2.0), (1.3, 2.0), (-3.5, 0.3), (3.5, 0.3))),
    (coelliptic, ((-0.6, 0.3), (0.6, 0.3), (-2.2, 2.0), (2.2, 2.0), (-5.0, 1.0), (5.0, 1.0))),
)
# A fair price is this part of the cost, and this many times what a radius is worth: the mean motion times it.
_FAIR_PART, _FAIR_RADII = 3e-3, 0.7
# Every seed takes the first steps. The most promising go on, until this many have ended safe.
_FIRST_STEPS, _MORE_STEPS, _FINISHED = 2, 5, 2
#: A free plan with more burns than this needs them for its engine or its limits, and has been thinned already.
SHORT_LIST = 12


class Search:
    def __init__(self, descent: Descent, max_burns: int | None, progress: Progress) -> None:
        self._max_burns, self._progress, self._limited = max_burns, progress, descent
        # Small burns come and go while the search runs, so the least size is held only at its end.
        loose = replace(descent.bounds, min_burn_mps=0.0)
        self._descent = Descent(descent.model, loose, descent.motion, descent.goal)

    def cheapest(self, path: Path, thorough: bool = True) -> Approach | None:
        """The cheapest safe path found, from one that arrives. None if there is none."""
        descent, goal = self._descent, self._descent.goal
        self._progress("Keeping clear", 0.0)
        free = Approach(descent, *descent.close(path))
        best = self._finished(descent.settle(free), free)
        fair_mps = _FAIR_PART * path.cost_mps + _FAIR_RADII * goal.radius_m * descent.motion.rate_rad_s
        # Seeds take minutes on a long list, so there a fair price is enough.
        enough_mps = fair_mps if len(path.t_s) > SHORT_LIST else goal.burn_mps
        if best and best.path.cost_mps < path.cost_mps + enough_mps:
            return best
        for number, (seed, group) in enumerate(_SEEDS if thorough else _SEEDS[:1]):
            self._progress("Keeping clear", (number + 1) / (len(_SEEDS) + 1))
            seeds = [seed(descent, free, radii * goal.radius_m, held) for radii, held in group]
            best = best_of([best, self._from_seeds([*seeds, free] if number == 0 else seeds, free)])
            if best and best.path.cost_mps < path.cost_mps + fair_mps:
                break
        return best

    def _from_seeds(self, seeds: Iterable[Approach | None], free: Approach) -> Approach | None:
        descent, finished = self._descent, list[Approach]()
        started = [descent.descend(seed, _FIRST_STEPS, adding=True) for seed in seeds if seed]
        for start in sorted(started, key=lambda found: found.promise_mps):
            found = descent.settle(descent.descend(start, _MORE_STEPS, adding=True))
            finished += filter(None, [self._finished(found, free)])
            if len(finished) == _FINISHED or any(self._is_free(one, free) for one in finished):
                break
        return best_of(finished)

    def _is_free(self, safe: Approach, free: Approach) -> bool:
        """Whether safety has cost no more than one burn is worth, and has added no more than one."""
        has_few = len(safe.path.t_s) <= len(free.path.t_s) + 1
        return has_few and safe.path.cost_mps < free.path.cost_mps + self._descent.goal.burn_mps

    def _finished(self, approach: Approach, free: Approach) -> Approach | None:
        """With no burn that is not needed, and within the limits on their number and least size."""
        descent = self._descent
        if not approach.is_safe:
            return None
        while True:
            too_many = self._max_burns is not None and len(approach.path.t_s) > self._max_burns
            if not too_many and _is_as_thin(approach.path, free.path):
                break
            fewer = descent.without_one(approach, np.inf if too_many else descent.goal.burn_mps)
            if fewer is None:
                break
            approach = fewer
        if too_many:
            return None
        if approach.path.schedule.sizes_mps.min(initial=np.inf) >= self._limited.bounds.min_burn_mps:
            return approach
        grown = self._limited.settle(Approach(self._limited, approach.path, is_closed=False))
        return grown if grown.is_safe else None


def _is_as_thin(path: Path, free: Path) -> bool:
    """Whether a long list has gained no burn, and none has shrunk to a crumb."""
    if not SHORT_LIST < len(path.t_s) <= len(free.t_s):
        return False
    return bool(path.schedule.sizes_mps.min() > 0.5 * free.schedule.sizes_mps.min())
