"""The whole search on one model: seeds, revolution counts, and the number of burns."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from rdvopt.planning.cheapest.descent import Descent
from rdvopt.planning.cheapest.few_burns import few_burn_schedules
from rdvopt.planning.cheapest.seeds import four_burn_seeds
from rdvopt.planning.secular.bounds import TIME_MARGIN_S, Bounds
from rdvopt.planning.secular.model import Path, SecularModel

# Closing nearer than this takes more Newton steps, and no longer changes which path is the cheaper.
_WITHIN_M = 30.0
# Δv against the length of the list: a burn that saves less than the first part of the cost is dropped, until all
# those dropped add the second.
_WORTH_A_BURN = 1.5e-4
_WORTH_A_SHORT_LIST = 1.5e-3
# A plan this much dearer than one without size limits may be a poor local minimum, and is worth other seeds.
_DEAR_UNDER_LIMITS = 1.003
# Another revolution count takes a whole descent. It is tried if the dual promises the first part of the cost, and
# the linear program, which overstates so long a step, comes within the second factor.
_WORTH_A_REVOLUTION = 3e-4
_REVOLUTION_ERROR = 1.003
# The stride over revolution counts doubles while a step makes this part of what the dual promised.
_NEARLY_LINEAR = 0.6
_MOST_TURN_STEPS = 12
# Random times find the best few burns. With more than this there are too many sets of times to sample.
_SAMPLED_UP_TO = 4
_SAMPLES_KEPT = 3


def cheapest_of(paths: Iterable[Path | None]) -> Path | None:
    return min(filter(None, paths), key=lambda path: path.cost_mps, default=None)


class Search:
    def __init__(self, model: SecularModel, bounds: Bounds, max_burns: int | None) -> None:
        self._model, self._bounds, self._max_burns = model, bounds, max_burns
        self._descent = Descent(model, bounds, _WITHIN_M)
        #: What four burns cost between the first and the last allowed time, once they are found.
        self.four_burn_mps: float | None = None

    def cheapest(self) -> Path | None:
        """The cheapest path found, with no guess. None if no path keeps the limits."""
        free = self.without_size_limits
        if free is None:
            return self._from_seeds()
        from_free = self.from_path(free)
        if from_free and from_free.cost_mps <= _DEAR_UNDER_LIMITS * free.cost_mps:
            return from_free
        counts = range(2, min(self._max_burns or _SAMPLED_UP_TO, _SAMPLED_UP_TO) + 1)
        enough = [count for count in counts if count * self._bounds.max_burn_mps > free.cost_mps]
        sampled = cheapest_of(self._by_sampling(free, count) for count in enough)
        from_seeds = self._from_seeds()
        from_samples = self.from_path(sampled) if sampled else None
        return cheapest_of([from_free, from_seeds, from_samples])

    @cached_property
    def without_size_limits(self) -> Path | None:
        """The cheapest path with any number, size and spacing of burns, where their size or spacing is limited."""
        bounds = self._bounds
        if np.isinf(bounds.max_burn_mps) and bounds.spacing_s <= TIME_MARGIN_S:
            return None
        free = Search(self._model, replace(bounds, spacing_s=TIME_MARGIN_S, max_burn_mps=np.inf), None)
        path = free.cheapest()
        self.four_burn_mps = free.four_burn_mps
        return path

    def _from_seeds(self) -> Path | None:
        seeds = four_burn_seeds(self._model, self._bounds, _WITHIN_M)
        self.four_burn_mps = seeds[0].cost_mps if seeds else None
        for seed in seeds:
            path = self.from_path(seed)
            if path:
                return path
        coasting = self._model.coasting()
        starts = [self._descent.repair(coasting, turns) for turns in (0, int(np.sign(coasting.lead_rad)))]
        return cheapest_of(self.from_path(start) for start in starts if start)

    def from_path(self, path: Path) -> Path | None:
        """The same from a path, which need not be closed or keep the limits."""
        descent = self._descent
        realised, closed = descent.realise(path.schedule)
        start = realised if closed else descent.repair(path)
        if start is None:
            return None
        best = self._shortened(self._over_revolutions(descent.descend(start)))
        if self._max_burns is None or len(best.t_s) <= self._max_burns:
            return best
        by_moving = descent.descend(start, adding=False) if len(start.t_s) <= self._max_burns else None
        by_removal = self._by_removal(best, self._max_burns)
        by_sampling = self._by_sampling(best, self._max_burns)
        fewer = cheapest_of([by_moving, by_removal, by_sampling])
        return self._shortened(fewer) if fewer else None

    def _over_revolutions(self, path: Path) -> Path:
        """Gain or lose whole revolutions while that pays. The dual says which way can, as the cost is convex."""
        stride = 1
        for _ in range(_MOST_TURN_STEPS):
            program = self._descent.program(path)
            here = program.generate()
            if here is None:
                break
            price_mps = program.turn_price_mps(here.solved)
            if abs(price_mps) <= _WORTH_A_REVOLUTION * path.cost_mps:
                break
            trial = self._with_turns(path, -stride if price_mps > 0 else stride)
            if trial and trial.cost_mps < path.cost_mps:
                if path.cost_mps - trial.cost_mps > _NEARLY_LINEAR * abs(price_mps) * stride:
                    stride *= 2
                path = trial
            elif stride > 1:
                stride = 1
            else:
                break
        return path

    def _with_turns(self, path: Path, turns: int) -> Path | None:
        """The cheapest path that gains ``turns`` more revolutions, unless it is plainly dearer."""
        descent = self._descent
        there = descent.program(path).generate(turns)
        if there is None or there.solved.cost_mps >= _REVOLUTION_ERROR * path.cost_mps:
            return None
        realised, closed = descent.realise(descent.schedule(path, *there, turns))
        start = realised if closed else descent.repair(path, turns, tries=2)
        return descent.descend(start) if start else None

    def _shortened(self, path: Path) -> Path:
        """The path without the burns that save next to nothing."""
        most_mps = (1.0 + _WORTH_A_SHORT_LIST) * path.cost_mps
        while len(path.t_s) > 1:
            fewer = self._descent.without_one(path, min(most_mps, (1.0 + _WORTH_A_BURN) * path.cost_mps))
            if fewer is None:
                break
            path = fewer
        return path

    def _by_removal(self, path: Path, count: int) -> Path | None:
        """Take burns away one by one. Only near the end is it worth moving those that stay."""
        while len(path.t_s) > count:
            fewer = self._descent.without_one(path, np.inf)
            if fewer is None:
                return None
            path = self._descent.descend(fewer, adding=False) if len(fewer.t_s) <= count + 2 else fewer
        return path

    def _by_sampling(self, path: Path, count: int) -> Path | None:
        """Sample about the many-burn path and its neighbouring revolution counts, then about the best so far."""
        if count > _SAMPLED_UP_TO:
            return None
        first = self._sampled_about(path, count, (0, -1, 1))
        second = self._sampled_about(first or path, count, (0,))
        return cheapest_of([first, second])

    def _sampled_about(self, path: Path, count: int, all_turns: Iterable[int]) -> Path | None:
        descent, program = self._descent, self._descent.program(path)
        schedules = [
            found for turns in all_turns for found in few_burn_schedules(program, count, turns, _SAMPLES_KEPT)
        ]
        trials = [trial for trial, closed in map(descent.realise, schedules) if closed]
        trials.sort(key=lambda trial: trial.cost_mps)
        return cheapest_of(descent.descend(trial, adding=False) for trial in trials[:_SAMPLES_KEPT])
