"""Steps from one closed path to a cheaper one."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.planning.cheapest.cone import NEGLIGIBLE, Slot, Solved
from rdvopt.planning.cheapest.hovering import hovers, settled
from rdvopt.planning.cheapest.program import APART_RAD, Found, Program
from rdvopt.planning.cheapest.schedules import blended, with_turns
from rdvopt.planning.cheapest.sqp import polished
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import Path, Schedule, SecularModel
from rdvopt.planning.secular.newton import close

_MOST_STEPS = 25
# Time against Δv: a step that promises less than the first part of the cost is not taken, and one that makes
# less than the second is the last.
_LEAST_PROMISE = 3e-5
_LEAST_GAIN = 2e-5
# A step that fails is cut by the first factor, down to the last. One that makes half its promise grows by the second.
_CUT, _GROWTH, _SHORTEST_STEP = 0.35, 2.5, 0.02
# A trial that Newton's method has not closed in this many steps seldom closes, and a shorter step is quicker.
_CLOSING_STEPS = 12
# Far from a closed path, the program has further to go and is given more rounds of new slots.
_REPAIR_ROUNDS = 12
# A descent is given up if its program, less this part of the step that it proposes, is dearer than a known path.
_STEP_ERROR = 0.2
# About a path that is far from closed, the program has been seen to overstate the cost by less than this factor.
_HOPELESS = 1.8
# A hovering path is stepped again only after a gain of this part: its programs are large.
_HOVERING_GAIN = 0.02
# A descent that ends with this part of the cost still promised has been stopped by curvature.
_WORTH_A_POLISH = 5e-4
# A polish that gains this part has moved the burns so far that new ones may pay.
_WORTH_GOING_ON = 3e-3
# A shortened step keeps the old burns beside the new. With more than this, it is quicker to polish them.
_FEW_BURNS = 8


def cheapest_of(paths: Iterable[Path | None]) -> Path | None:
    return min(filter(None, paths), key=lambda path: path.cost_mps, default=None)


class Descent:
    """Paths on one model, inside one set of bounds, closed to ``within_m``."""

    def __init__(
        self, model: SecularModel, bounds: Bounds, within_m: float, on_step: Callable[[], None] = lambda: None
    ) -> None:
        self.model, self.bounds, self.within_m, self.on_step = model, bounds, within_m, on_step
        #: What the last program of a descent or a repair came to.
        self.promised_mps = np.inf
        self._rad_s = float(np.sqrt(model.body.mu_m3_s2 / model.start.a_m**3))
        self.period_s = TURN_RAD / self._rad_s
        whole_s = np.array([[0.0, model.duration_s]])
        self._loose = replace(bounds, windows_s=whole_s, spacing_s=0.0, max_burn_mps=np.inf, min_burn_mps=0.0)
        self._program: Program | None = None
        self._best: tuple[Path, Found | None] | None = None

    def program(self, path: Path) -> Program:
        if self._program is None or self._program.path is not path:
            self._program = Program(self.model, self.bounds, path)
        return self._program

    def best_about(self, path: Path) -> Found | None:
        """The program's answer over all allowed times."""
        if self._best is None or self._best[0] is not path:
            self._best = path, self.program(path).generate()
        return self._best[1]

    def hovers(self, path: Path) -> bool:
        return hovers(self.model, self.bounds, path)

    def polish(self, schedule: Schedule) -> Path | None:
        """The cheapest closed path with as many burns, near these."""
        self.on_step()
        path = polished(self.model, self.bounds, self.model.fly(schedule))
        path, closed = close(self.model, path, self.bounds, self.within_m, steps=_CLOSING_STEPS)
        return path if closed else None

    def schedule(
        self, path: Path, slots: Sequence[Slot], solved: Solved, turns: int = 0, part: float = 1.0
    ) -> Schedule:
        """The burns ``part`` of the way from the path's to the solution's, with neighbours merged."""
        schedule = blended(path.schedule, slots, solved, part, self.bounds.max_burn_mps)
        return with_turns(schedule, turns, self.model.start.phase_rad) if turns else schedule

    def realise(self, schedule: Schedule) -> tuple[Path, bool]:
        """Fly a schedule and close it. Returns the best path reached, and whether it is closed and within bounds."""
        self.on_step()
        path = self.model.fly(schedule)
        if self.hovers(path):
            path = settled(self.model, self.bounds, schedule)
        (opens_s, closes_s), *later_windows = self.bounds.windows_s
        has_closed_time = bool(later_windows) or closes_s - opens_s < self.model.duration_s - 1.0
        if len(path.t_s) and has_closed_time:
            path = self._into_windows(close(self.model, path, self._loose, 1e4, steps=4)[0])
        return close(self.model, path, self.bounds, self.within_m, steps=_CLOSING_STEPS)

    def _into_windows(self, path: Path) -> Path:
        """A burn that the others have carried well into a closed window goes out by whole revolutions."""
        windows_s = self.bounds.window_of(path.t_s)
        outside_rad = self._rad_s * (np.clip(path.t_s, *windows_s.T) - path.t_s)
        turns = np.sign(outside_rad) * np.ceil((abs(outside_rad) - APART_RAD) / TURN_RAD)
        turns[self._rad_s * np.diff(windows_s)[:, 0] < TURN_RAD] = 0.0
        if not turns.any():
            return path
        phase_rad = path.schedule.phase_rad + TURN_RAD * turns
        order = np.argsort(phase_rad)
        return self.model.fly(Schedule(phase_rad[order], path.schedule.dv_mps[order], path.schedule.goal_rad))

    def repair(self, path: Path, turns: int = 0, tries: int = 6, to_beat_mps: float = np.inf) -> Path | None:
        """A closed path within bounds, from one that may be neither, with ``turns`` more revolutions gained."""
        for _ in range(tries):
            if not self.model.is_sound(path):
                return None
            found = self.program(path).generate(
                turns, rounds=_REPAIR_ROUNDS, above_mps=_HOPELESS * to_beat_mps
            )
            if found is None:
                return None
            if np.isinf(to_beat_mps):
                found, turns = self._within_reach(path, found, turns)
            self.promised_mps = found.solved.cost_mps
            if self.promised_mps > _HOPELESS * to_beat_mps:
                return None
            schedule = self.schedule(path, *found, turns)
            path, closed = self.realise(schedule)
            if closed:
                return path
            path, turns = self.nearly_closed(schedule), 0
        return None

    def nearly_closed(self, schedule: Schedule) -> Path:
        """With no regard for when and how hard it burns, as a path to linearise about."""
        return close(self.model, self.model.fly(schedule), self._loose, 1e3, steps=6)[0]

    def _within_reach(self, path: Path, found: Found, turns: int) -> tuple[Found, int]:
        """Where the limits leave the target out of reach, another revolution count may not."""
        program = self.program(path)
        way = -1 if program.turn_price_mps(found.solved) > 0 else 1
        for _ in range(_MOST_STEPS):
            if found.solved.shortfall_mps < NEGLIGIBLE * found.solved.cost_mps:
                break
            other = program.generate(turns + way, rounds=_REPAIR_ROUNDS)
            if other is None or other.solved.cost_mps >= found.solved.cost_mps:
                break
            found, turns = other, turns + way
        return found, turns

    def descend(self, path: Path, *, adding: bool = True, to_beat_mps: float = np.inf) -> Path:
        """Re-linearise and step for as long as the cost falls. Without ``adding``, the burns only move and change."""
        part = 1.0
        for _ in range(_MOST_STEPS):
            found = self.best_about(path) if adding else self.program(path).with_own_burns()
            if found is None:
                return path
            self.promised_mps = found.solved.cost_mps
            step_mps = path.cost_mps - self.promised_mps
            if step_mps < _LEAST_PROMISE * path.cost_mps:
                return path
            if self.promised_mps - _STEP_ERROR * step_mps > to_beat_mps:
                return path
            cheaper, part = self._line_search(path, found, part)
            if cheaper is None:
                break
            gain_mps, path = path.cost_mps - cheaper.cost_mps, cheaper
            if gain_mps < _HOVERING_GAIN * path.cost_mps and self.hovers(path):
                break
            is_scattering = part < 1.0 and len(path.t_s) > _FEW_BURNS and np.isinf(self.bounds.max_burn_mps)
            if gain_mps < _LEAST_GAIN * path.cost_mps or is_scattering:
                break
            if gain_mps > 0.5 * part * step_mps:
                part = min(1.0, _GROWTH * part)
        is_spent = path.cost_mps - self.promised_mps < _WORTH_A_POLISH * path.cost_mps
        if is_spent or len(path.t_s) > 2 * _FEW_BURNS:
            return path
        smoother = self.polish(path.schedule)
        if smoother is None or smoother.cost_mps >= path.cost_mps:
            return path
        if smoother.cost_mps > (1.0 - _WORTH_GOING_ON) * path.cost_mps:
            return smoother
        if self.hovers(smoother):
            return cheapest_of([self.polish(smoother.schedule), smoother]) or smoother
        return self.descend(smoother, to_beat_mps=to_beat_mps) if adding else smoother

    def _line_search(self, path: Path, found: Found, part: float) -> tuple[Path | None, float]:
        """A cheaper closed path, at most ``part`` of the way to the program's answer, and the part that gave it."""
        promised_mps = path.cost_mps - found.solved.cost_mps
        shortest = max(2.0 * _LEAST_PROMISE * path.cost_mps / promised_mps, _SHORTEST_STEP)
        while True:
            trial, closed = self.realise(self.schedule(path, *found, part=part))
            if closed and trial.cost_mps < path.cost_mps:
                return trial, part
            if part < shortest or self.hovers(path):
                return None, part
            part *= _CUT
