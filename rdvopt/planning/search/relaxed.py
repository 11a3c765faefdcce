"""The cheapest profile of thrust on the secular model: cells are filled, flown, and linearised about again."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.model.arcs import lumped
from rdvopt.planning.model.secular import Path, Schedule, SecularModel
from rdvopt.planning.solve.about_arcs import AboutArcs
from rdvopt.planning.solve.cells import Cadence, Profile, fill, refill

# Far more than linearising errs by over one revolution count.
_WANDERED = 1.3


class Relaxed(NamedTuple):
    lin: AboutArcs
    profile: Profile


class _Profiles:
    """Those about one path of impulses, by the revolutions that they gain beyond ``gained``."""

    def __init__(self, lin: AboutArcs, in_slots: bool, gained: int = 0) -> None:
        self.lin, self._in_slots = lin, in_slots
        self.scale_mps = max(lin.path.cost_mps, float(np.linalg.norm(lin.wanted_mps())), 1e-6)
        cadence = Cadence.of(lin, self.scale_mps) if in_slots else None
        self.gaining = cache(lambda turns: fill(lin, cadence, gained + turns, self.scale_mps))

    def best_turns(self) -> int:
        """The cost is convex in the revolutions gained, so walk downhill in strides that grow while they pay."""
        best, stride = 0, 1
        for _ in range(tuning.MOST_STEPS // 2):
            here_mps = self.gaining(best).cost_mps
            if self.gaining(best + stride).cost_mps < here_mps:
                best, stride = best + stride, 2 * stride
            elif abs(stride) > 1:
                stride = int(np.sign(stride))
            elif self.gaining(best - stride).cost_mps < here_mps:
                stride = -stride
            else:
                break
        return best

    def settled(self, turns: int) -> "_Profiles | None":
        """About the profile that gains ``turns`` more revolutions, once flying it no longer changes it.

        Slots are chosen anew each time, and may wander to dearer ones for good. The cheapest is then the better seed.
        """
        least_mps, least = np.inf, self
        here, within = self, tuning.SETTLED_SLOTS if self._in_slots else tuning.SETTLED_PROFILE
        for _ in range(tuning.MOST_ROUNDS - 1):
            if (profile := here.gaining(turns)).cost_mps < least_mps:
                least_mps, least = profile.cost_mps, _Profiles(here.lin, self._in_slots, profile.turns)
            lin = AboutArcs(self.lin.model, self.lin.constraints, _flown(here.lin, profile), self.lin.engine)
            if not lin.model.is_sound(lin.path) or not len(lin.allowance.windows_s):
                return None
            here, turns = _Profiles(lin, self._in_slots), 0
            if abs(here.gaining(0).cost_mps / profile.cost_mps - 1.0) < within:
                return here
        return least if self._in_slots and _WANDERED * least_mps < here.gaining(0).cost_mps else here


def _flown(lin: AboutArcs, profile: Profile) -> Path:
    """A profile as a few impulses, or a blend with the path's own where they alone would be no orbit."""
    old, middle_rad = lin.path.schedule.free, profile.cells.middle_rad
    dv_mps = lin.turned(profile.dv_mps, middle_rad, -1.0)
    new = lumped(Schedule(middle_rad, dv_mps, old.goal_rad + TURN_RAD * profile.turns))
    if lin.model.is_sound(path := lin.model.fly(new)):
        return path
    phase_rad, dv_mps = np.append(old.phase_rad, new.phase_rad), 0.5 * np.vstack([old.dv_mps, new.dv_mps])
    return lin.model.fly(Schedule(phase_rad, dv_mps, new.goal_rad).in_order())


def relax(
    model: SecularModel, constraints: Constraints, start: Path, in_slots: bool = False, sharp: bool = True
) -> Relaxed | None:
    """From a path of impulses, which need not be closed or keep any limit. None where no time is open.

    Thrust that is ``in_slots`` makes one burn of each.
    """
    lin = AboutArcs(replace(model, engine=None), constraints, start, model.engine)
    if not len(lin.allowance.windows_s):
        return None
    best = _Profiles(lin, in_slots)
    gained = best.best_turns()
    best, visited = best.settled(gained) or best, {gained}
    while gained + (turns := best.best_turns()) not in visited and len(visited) < tuning.MOST_ROUNDS - 1:
        visited.add(gained + turns)
        rival = best.settled(turns)
        if rival and rival.gaining(0).cost_mps < best.gaining(0).cost_mps:
            best, gained = rival, gained + turns
    soft = best.gaining(0)
    if not (sharp and soft.in_reach):
        return Relaxed(best.lin, soft)
    best.lin.forget_cuts()
    return Relaxed(best.lin, refill(best.lin, soft.cells, soft.turns, best.scale_mps, tuning.SHARP))
