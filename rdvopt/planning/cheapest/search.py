"""The whole search on one model: seeds, revolution counts, and the number of burns."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from rdvopt.orbits.orbit import difference, shift
from rdvopt.planning.cheapest.descent import Descent
from rdvopt.planning.cheapest.few_burns import few_burn_schedules
from rdvopt.planning.four_burn.estimator.solve import shortest_duration_s
from rdvopt.planning.four_burn.search import FourBurnSearch
from rdvopt.planning.secular.bounds import TIME_MARGIN_S, Bounds
from rdvopt.planning.secular.model import Path, SecularModel

# A burn that saves less than the first part of the cost is dropped, until all those dropped add the second.
_WORTH_A_BURN = 1.5e-4
_TIDINESS = 1.5e-3
# A plan this much dearer than the cheapest one with no limit on size or spacing may be in the wrong valley.
_HEMMED_IN = 1.003
_MOST_TURN_STEPS = 12
_SAMPLED_UP_TO = 4


def _cheapest(paths: Iterable[Path | None]) -> Path | None:
    return min(filter(None, paths), key=lambda path: path.cost_mps, default=None)


class Search:
    def __init__(self, model: SecularModel, bounds: Bounds, max_burns: int | None, within_m: float) -> None:
        self._model, self._bounds, self._max_burns = model, bounds, max_burns
        self._descent = Descent(model, bounds, within_m)
        #: What four burns cost between the first and the last allowed time; NaN until they are sought.
        self.four_burn_mps = np.nan

    def from_nothing(self) -> Path | None:
        """The cheapest path found, with no guess. None if no path keeps the limits."""
        if self.unhemmed is None:
            return self._from_seeds()
        best = self.from_path(self.unhemmed)
        if best is None or best.cost_mps > _HEMMED_IN * self.unhemmed.cost_mps:
            counts = range(2, min(self._max_burns or _SAMPLED_UP_TO, _SAMPLED_UP_TO) + 1)
            enough = (count for count in counts if count * self._bounds.max_burn_mps > self.unhemmed.cost_mps)
            sampled = _cheapest(self._by_sampling(self.unhemmed, count) for count in enough)
            best = _cheapest([best, self._from_seeds(), sampled and self.from_path(sampled)])
        return best

    @cached_property
    def unhemmed(self) -> Path | None:
        """The cheapest path with any number, size and spacing of burns, where their size or spacing is limited."""
        bounds = self._bounds
        if np.isinf(bounds.max_burn_mps) and bounds.spacing_s <= TIME_MARGIN_S:
            return None
        free = Search(
            self._model,
            replace(bounds, spacing_s=TIME_MARGIN_S, max_burn_mps=np.inf),
            None,
            self._descent.within_m,
        )
        path = free.from_nothing()
        self.four_burn_mps = free.four_burn_mps
        return path

    def _from_seeds(self) -> Path | None:
        seeds = self._four_burn_seeds()
        self.four_burn_mps = seeds[0].cost_mps if seeds else np.nan
        for seed in seeds:
            if path := self.from_path(seed):
                return path
        coasting = self._model.coasting()
        ahead = int(np.sign(coasting.deviation[5]))
        starts = (self._descent.repair(coasting, turns) for turns in (0, ahead))
        return _cheapest(start and self.from_path(start) for start in starts)

    def from_path(self, path: Path) -> Path | None:
        """The same from a path, which need not be closed or keep the limits."""
        descent = self._descent
        realised, closed = descent.realise(path.schedule)
        if not (start := realised if closed else descent.repair(path)):
            return None
        best = descent.descend(start)
        best = self._tidy(self._other_turns(best))
        if self._max_burns is None or len(best.t_s) <= self._max_burns:
            return best
        few = descent.descend(start, adding=False) if len(start.t_s) <= self._max_burns else None
        fewer = _cheapest(
            [few, self._by_removal(best, self._max_burns), self._by_sampling(best, self._max_burns)]
        )
        return fewer and self._tidy(fewer)

    def _four_burn_seeds(self) -> list[Path]:
        """The paper's burns, made between the first and the last time at which a burn is allowed."""
        model, (first_s, last_s) = self._model, self._bounds.windows_s[[0, -1], [0, 1]]
        inner, tail_s = model, model.duration_s - last_s
        if first_s + tail_s > 1.0:
            aim = model.aim
            if model.offset is not None:
                final = model.coasting().ends.pick(0)
                aim = shift(aim, difference(final, aim) - difference(shift(final, model.offset.final), aim))
            ends = model.coast(model.start, first_s)[0], model.coast(aim, -tail_s)[0]
            inner = SecularModel(model.body, *ends, last_s - first_s, model.decay)
        if not inner.duration_s >= shortest_duration_s(inner.start, inner.aim, 0, model.body):
            return []
        free = Bounds(np.array([[0.0, inner.duration_s]]), self._bounds.floor_m)
        tail_rad = model.aim.phase_rad - inner.aim.phase_rad
        paths = FourBurnSearch(inner, free, 0, self._descent.within_m).closed_paths()
        return [
            model.fly(path.schedule._replace(goal_rad=path.schedule.goal_rad + tail_rad)) for path in paths
        ]

    def _other_turns(self, path: Path) -> Path:
        """Gain or lose whole revolutions while that pays. The dual says which way can, as the cost is convex."""
        descent, stride = self._descent, 1
        for _ in range(_MOST_TURN_STEPS):
            program = descent.program(path)
            if not (here := program.generate()):
                break
            price_mps = program.turn_price_mps(here[1])
            turns = -stride if price_mps > 0 else stride
            there = abs(price_mps) > 3e-4 * path.cost_mps and program.generate(turns)
            trial = None
            if there and there[1].cost_mps < 1.003 * path.cost_mps:
                trial, closed = descent.realise(descent.schedule(path, *there, turns))
                trial = trial if closed else descent.repair(path, turns, tries=2)
                trial = trial and descent.descend(trial)
            if trial and trial.cost_mps < path.cost_mps:
                path, stride = (
                    trial,
                    stride + (trial.cost_mps < path.cost_mps - 0.6 * abs(price_mps) * stride) * stride,
                )
            elif stride > 1:
                stride = 1
            else:
                break
        return path

    def _tidy(self, path: Path) -> Path:
        most_mps = (1.0 + _TIDINESS) * path.cost_mps
        while len(path.t_s) > 1 and (
            fewer := self._descent.without_one(path, min(most_mps, (1.0 + _WORTH_A_BURN) * path.cost_mps))
        ):
            path = fewer
        return path

    def _by_removal(self, path: Path, count: int) -> Path | None:
        while len(path.t_s) > count:
            if not (fewer := self._descent.without_one(path, np.inf)):
                return None
            path = self._descent.descend(fewer, adding=False) if len(fewer.t_s) <= count + 2 else fewer
        return path

    def _by_sampling(self, path: Path, count: int) -> Path | None:
        """Sample about the many-burn path and its neighbouring revolution counts, then about the best so far."""
        descent, best = self._descent, None
        for all_turns in ((0, -1, 1), (0,)) if count <= _SAMPLED_UP_TO else ():
            program = descent.program(best or path)
            schedules = [
                found for turns in all_turns for found in few_burn_schedules(program, count, turns, 3)
            ]
            closed = sorted(
                (trial for trial, done in map(descent.realise, schedules) if done), key=lambda p: p.cost_mps
            )
            best = _cheapest([best, *(descent.descend(trial, adding=False) for trial in closed[:3])])
        return best
