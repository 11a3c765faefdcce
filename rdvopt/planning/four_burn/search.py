"""The cheapest four burns that close on the secular model.

The estimator is linear in the burns and knows neither drag nor the offset. So its burns are flown on the model,
and it is asked again for a target moved against the deviation. Newton's method closes what is left.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.orbits.body import EARTH_RADIUS_M
from rdvopt.orbits.orbit import shift
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.four_burn.estimator.solve import Estimates, solve, solve_near
from rdvopt.planning.four_burn.estimator.transfer import Transfers
from rdvopt.planning.four_burn.schedule import schedule_of, transfer_of
from rdvopt.planning.model.secular import PHASE_ROW, Path, Schedule, SecularModel
from rdvopt.planning.solve.closure import close

# The estimator is asked again, at most this often, while the deviation is worth this part of the cost. Newton's
# method is quicker, but from further off it closes on dearer burns.
_ROUNDS = 3
_WORTH_ANOTHER_ESTIMATE = 0.02
# Other revolution counts are closed too, while their estimate is within its own error of the best cost so far.
_ESTIMATE_ERROR = 1.03
_COUNTS = np.arange(-3.0, 4.0)
_MOST_PATHS = 3
# A closure this much dearer than its estimate has met a singular geometry, and is worth trying other lines for.
_SINGULAR = 1.02
# Turns of a pair's line that get it away from the other pair's: a cheap one, and then a sure one.
_LINE_TURNS_RAD = (0.15, 0.7)


@dataclass(frozen=True, eq=False)
class _Trial:
    """An estimate for a target that is ``moved`` from the true one."""

    solution: Estimates
    moved: Array
    path: Path


class FourBurnSearch:
    def __init__(
        self, model: SecularModel, constraints: Constraints, pair_gap_revs: int, within_m: float
    ) -> None:
        self._model, self._constraints, self._gap_revs, self._within_m = (
            model,
            constraints,
            pair_gap_revs,
            within_m,
        )
        self._transfer = transfer_of(model, constraints.floor.radius_m - EARTH_RADIUS_M, pair_gap_revs)
        self._speed_mps = np.sqrt(model.body.mu_m3_s2 / model.aim.a_m)
        #: What the first estimate came to, whether or not anything closes.
        self.estimate_mps = 0.0

    def closed_paths(self, most: int = _MOST_PATHS) -> list[Path]:
        """A closed path for each promising revolution count, the cheapest first. There may be none."""
        model, paths = self._model, self._search(most)
        if not paths and model.decay:
            floor_m = float(self._transfer.floor_m[0])
            lasting_m = model.decay.lasting_radius_m(
                floor_m, model.start.cos_inc, model.body, model.duration_s
            )
            self._transfer = self._transfer._replace(floor_m=np.array([lasting_m]))
            paths = self._search(most)
        return sorted(paths, key=lambda path: path.cost_mps)

    def first_guess(self) -> Path | None:
        """The estimate's burns, adapted to the model but not closed on it. None if they are no orbit."""
        trial = self._first_trial()
        path = self._settled(trial).path if self._model.is_sound(trial.path) else trial.path
        return path if self._model.is_sound(path) and np.isfinite(trial.solution.cost_mps) else None

    def _moved_transfer(self, moved: Array) -> Transfers:
        return self._transfer._replace(target=shift(self._transfer.target, moved))

    def _trial(self, solution: Estimates, moved: Array) -> _Trial:
        schedule = schedule_of(self._model, solution, self._gap_revs, -moved[PHASE_ROW])
        return _Trial(solution, moved, self._model.fly(schedule))

    def _near(self, trial: _Trial, counts: Array) -> tuple[Estimates, Array]:
        """Estimates that cancel the trial's deviation, with these numbers of revolutions lost."""
        moved = trial.moved - trial.path.deviation
        transfers = self._moved_transfer(moved).pick(np.zeros(len(counts), int))
        change = trial.solution.change
        turns = counts + trial.path.lead_rad / TURN_RAD
        alpha = (
            change.alpha
            - np.log1p(np.maximum(-1.5 * turns * transfers.revolution_step(change.alpha), -0.8)) / 1.5
        )
        return solve_near(transfers, alpha, np.full(len(counts), change.tilt_rad)), moved

    def _is_settled(self, trial: _Trial) -> bool:
        *others, ahead_rad = trial.path.deviation
        size_for_phase = ahead_rad / (1.5 * abs(trial.solution.swept_rad))
        worth_mps = self._speed_mps * np.linalg.norm([*others, size_for_phase])
        return bool(np.isnan(worth_mps) or worth_mps <= _WORTH_ANOTHER_ESTIMATE * trial.path.cost_mps)

    def _first_trial(self) -> _Trial:
        trial = self._trial(solve(self._transfer).pick(0), np.zeros(6))
        self.estimate_mps = trial.path.cost_mps
        if abs(trial.path.lead_rad) > np.pi and self._model.is_sound(trial.path):
            moved = -trial.path.deviation
            trial = self._trial(solve(self._moved_transfer(moved)).pick(0), moved)
        return trial

    def _search(self, most: int) -> list[Path]:
        trial = self._first_trial()
        if not self._model.is_sound(trial.path):
            return []
        solutions, moved = self._near(trial, _COUNTS)
        paths: list[Path] = []
        for index in np.argsort(solutions.cost_mps):
            best_mps = min((path.cost_mps for path in paths), default=np.inf)
            promising = solutions.cost_mps[index] < _ESTIMATE_ERROR * best_mps
            if not promising or len(paths) == most:
                break
            path = self._close(self._trial(solutions.pick(index), moved))
            if path:
                paths.append(path)
        return paths

    def _settled(self, trial: _Trial) -> _Trial:
        for _ in range(_ROUNDS):
            if self._is_settled(trial):
                break
            solution, moved = self._near(trial, np.zeros(1))
            if not np.isfinite(solution.cost_mps[0]):
                break
            trial = self._trial(solution.pick(0), moved)
        return trial

    def _close(self, trial: _Trial) -> Path | None:
        trial, best = self._settled(trial), None
        for schedule, paired in self._variants(trial.path.schedule):
            path, closed = close(
                self._model, self._model.fly(schedule), self._constraints, self._within_m, paired=paired
            )
            if closed and (best is None or path.cost_mps < best.cost_mps):
                best = path
            if best and best.cost_mps < _SINGULAR * trial.path.cost_mps:
                break
        return best

    def _variants(self, schedule: Schedule) -> Iterator[tuple[Schedule, bool]]:
        """The schedule, and then ways out of parallel lines and of burns that press against the flight's ends."""
        yield schedule, True
        first, second = np.array([[1.0, 1.0, 0.0, 0.0], [0.0, 0.0, -1.0, -1.0]])
        for pairs in (first, second, first + second):
            # The other end of the line, half a revolution further inside.
            order = np.where(pairs != 0.0, [1, 0, 3, 2], np.arange(4))
            yield (
                Schedule(schedule.phase_rad + np.pi * pairs, schedule.dv_mps[order], schedule.goal_rad),
                True,
            )
        for angle_rad in _LINE_TURNS_RAD:
            for pairs in (first, second):
                yield schedule._replace(phase_rad=schedule.phase_rad + angle_rad * pairs), True
        yield schedule, False
