"""Steps from one closed path to a cheaper one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.planning.cheapest.cone import NEGLIGIBLE, Slot, Solved
from rdvopt.planning.cheapest.program import APART_RAD, Found, Program
from rdvopt.planning.cheapest.schedules import blended, handed_over
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import Path, Schedule, SecularModel
from rdvopt.planning.secular.newton import close

_MOST_STEPS = 25
# Time against Δv: a step that promises less than the first part of the cost is not taken, and one that makes
# less than the second is the last.
_LEAST_PROMISE = 1e-4
_LEAST_GAIN = 3e-5
# A step that fails is cut by the first factor, down to the last. One that makes half its promise grows by the second.
_CUT, _GROWTH, _SHORTEST_STEP = 0.35, 2.5, 0.02
# A trial that Newton's method has not closed in this many steps seldom closes, and a shorter step is quicker.
_CLOSING_STEPS = 12
# Far from a closed path, the program has further to go and is given more rounds of new slots.
_REPAIR_ROUNDS = 12
# Moving a whole burn is a large step, whose cost the linear program may overstate by this.
_LINEAR_ERROR = 1.002
# A burn under this part of the cost may be handed to another. Larger ones have not been seen to go that way.
_SMALL = 0.15
# To drop a burn, this many of the smallest are priced, at a cone program each, and this many are flown.
_PRICED, _FLOWN = 6, 3


class Descent:
    """Paths on one model, inside one set of bounds, closed to ``within_m``."""

    def __init__(self, model: SecularModel, bounds: Bounds, within_m: float) -> None:
        self.model, self.bounds, self.within_m = model, bounds, within_m
        self._rad_s = float(np.sqrt(model.body.mu_m3_s2 / model.start.a_m**3))
        whole_s = np.array([[0.0, model.duration_s]])
        self._loose = replace(bounds, windows_s=whole_s, spacing_s=0.0, max_burn_mps=np.inf)
        self._program: Program | None = None

    def program(self, path: Path) -> Program:
        if self._program is None or self._program.path is not path:
            self._program = Program(self.model, self.bounds, path)
        return self._program

    def schedule(
        self, path: Path, slots: Sequence[Slot], solved: Solved, turns: int = 0, part: float = 1.0
    ) -> Schedule:
        """The burns ``part`` of the way from the path's to the solution's, with neighbours merged."""
        schedule = blended(path.schedule, slots, solved, part, self.bounds.max_burn_mps)
        return schedule._replace(goal_rad=schedule.goal_rad + TURN_RAD * turns)

    def realise(self, schedule: Schedule) -> tuple[Path, bool]:
        """Fly a schedule and close it. Returns the best path reached, and whether it is closed and within bounds."""
        path = self.model.fly(schedule)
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

    def repair(self, path: Path, turns: int = 0, tries: int = 6) -> Path | None:
        """A closed path within bounds, from one that may be neither, with ``turns`` more revolutions gained."""
        for _ in range(tries):
            if not self.model.is_sound(path):
                return None
            found = self.program(path).generate(turns, rounds=_REPAIR_ROUNDS)
            if found is None:
                return None
            found, turns = self._within_reach(path, found, turns)
            schedule = self.schedule(path, *found, turns)
            path, closed = self.realise(schedule)
            if closed:
                return path
            path, turns = close(self.model, self.model.fly(schedule), self._loose, 1e3, steps=6)[0], 0
        return None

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

    def descend(self, path: Path, *, adding: bool = True) -> Path:
        """Re-linearise and step for as long as the cost falls. Without ``adding``, the burns only move and change."""
        part = 1.0
        for _ in range(_MOST_STEPS):
            program = self.program(path)
            found = program.generate() if adding else program.with_own_burns()
            if found is None:
                break
            promised_mps = path.cost_mps - found.solved.cost_mps
            if promised_mps < _LEAST_PROMISE * path.cost_mps:
                break
            cheaper, part = self._line_search(path, found, part)
            if cheaper is None:
                break
            gain_mps, path = path.cost_mps - cheaper.cost_mps, cheaper
            if gain_mps < _LEAST_GAIN * path.cost_mps:
                break
            if gain_mps > 0.5 * part * promised_mps:
                part = min(1.0, _GROWTH * part)
        return path

    def _line_search(self, path: Path, found: Found, part: float) -> tuple[Path | None, float]:
        """A cheaper closed path, at most ``part`` of the way to the program's answer, and the part that gave it."""
        promised_mps = path.cost_mps - found.solved.cost_mps
        shortest = max(2.0 * _LEAST_PROMISE * path.cost_mps / promised_mps, _SHORTEST_STEP)
        while True:
            trial, closed = self.realise(self.schedule(path, *found, part=part))
            if closed and trial.cost_mps < path.cost_mps:
                return trial, part
            if part < shortest:
                return None, part
            part *= _CUT

    def without_one(self, path: Path, most_mps: float) -> Path | None:
        """The path less the burn that is missed least, if one can go for a total under ``most_mps``."""
        options = self._priced_without_one(path, most_mps)
        if not options:
            return None
        by_program = [self.schedule(path, *found) for found in options[:_FLOWN]]
        # The program leaps between equally cheap sets of burns, and may land on a dearer one. This does not.
        sizes_mps = path.schedule.sizes_mps
        small = [at for at in np.argsort(sizes_mps)[:_FLOWN] if sizes_mps[at] < _SMALL * path.cost_mps]
        by_hand_over = [handed_over(path.schedule, at) for at in small]
        for schedule in by_program + by_hand_over:
            trial, closed = self.realise(schedule)
            if closed and trial.cost_mps < most_mps and len(trial.t_s) < len(path.t_s):
                return trial
        return None

    def _priced_without_one(self, path: Path, most_mps: float) -> list[Found]:
        """The program's answers without each small burn in turn, the cheapest first."""
        program = self.program(path)
        slots, options = program.own_slots(), []
        for slot in sorted(slots, key=lambda slot: path.schedule.sizes_mps[slot.burn])[:_PRICED]:
            rest = [other for other in slots if other is not slot]
            solved = program.solve(rest)
            if solved is None or solved.cost_mps >= _LINEAR_ERROR * most_mps:
                continue
            options.append(Found(rest, solved))
            if solved.cost_mps < (1.0 + _LEAST_GAIN) * path.cost_mps:
                break
        return sorted(options, key=lambda found: found.solved.cost_mps)
