"""The cheapest profile of thrust on the secular model: cells are filled, flown, and linearised about again."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.cheapest.many.cells import Profile, fill, refill, slots_of
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.many.arcs import lumped
from rdvopt.planning.secular.many.response import AIM_ROWS, Response
from rdvopt.planning.secular.many.track import Track
from rdvopt.planning.secular.model import Path, Schedule, SecularModel
from rdvopt.propagation.burn import Engine

# While the path still moves, a soft profile keeps it from leaping between burns that are equally good. The last
# is sharp enough to tell apart revolutions whose primers differ in the fourth digit.
_SOFT, _SHARP = 2e-3, 3e-5
# Linearising again stops when the cost moves by less than this part. The choice of slots alone moves it by more.
_SETTLED, _SETTLED_SLOTS = 3e-3, 1e-2
_MOST_ROUNDS = 5
_MOST_COUNTS = 5
_MOST_TURN_STEPS = 16


class Slotting(NamedTuple):
    """Asks for thrust in slots, one burn to each."""

    max_burns: int | None
    packed: bool = False


class Relaxed(NamedTuple):
    response: Response
    profile: Profile


class _Linearised:
    """The cells about one path of impulses."""

    def __init__(self, track: Track, engine: Engine | None, slotting: Slotting | None, checks: Array) -> None:
        self.response, self._checks = Response(track, engine), checks
        wanted_mps = self.response.demand(checks[:0]).wanted_mps
        self._scale_mps = max(track.path.cost_mps, float(np.linalg.norm(wanted_mps)), 1e-6)
        self._slots = slotting and slots_of(
            self.response, slotting.max_burns, slotting.packed, self._scale_mps
        )
        self._tried: dict[int, Profile] = {}

    def profile(self, turns: int = 0) -> Profile:
        if turns not in self._tried:
            self._tried[turns] = fill(self.response, self._slots, self._checks, turns, self._scale_mps, _SOFT)
        return self._tried[turns]

    def sharp_profile(self) -> Profile:
        soft = self.profile()
        return (
            refill(self.response, soft.cells, soft.checks, 0, self._scale_mps, _SHARP)
            if soft.in_reach
            else soft
        )

    def best_turns(self) -> int:
        """The cost is convex in the revolutions gained, so walk downhill in strides that grow while they pay."""
        best, stride = 0, 1
        for _ in range(_MOST_TURN_STEPS):
            here_mps = self.profile(best).cost_mps
            if self.profile(best + stride).cost_mps < here_mps:
                best, stride = best + stride, 2 * stride
            elif abs(stride) > 1:
                stride = int(np.sign(stride))
            elif self.profile(best - stride).cost_mps < here_mps:
                stride = -stride
            else:
                break
        return best


def relax(
    model: SecularModel, bounds: Bounds, start: Path, slotting: Slotting | None = None, sharp: bool = True
) -> Relaxed | None:
    """From a path of impulses, which need not be closed or keep any limit. None where no time is open."""
    impulsive = replace(model, engine=None)

    def about(path: Path | None, checks: Array) -> _Linearised | None:
        track = path and Track(impulsive, bounds, path)
        return _Linearised(track, model.engine, slotting, checks) if track and len(track.windows_s) else None

    def settled(here: _Linearised, turns: int) -> _Linearised | None:
        """About the profile that gains ``turns`` more revolutions, once flying it no longer changes it."""
        for _ in range(_MOST_ROUNDS):
            profile, response = here.profile(turns), here.response
            binding = profile.checks[profile.prices[AIM_ROWS:] > 0.0]
            there = about(
                _toward(impulsive, response.track.path.schedule, lumped(profile.as_impulses(response))),
                binding,
            )
            if there is None:
                return None
            here, turns = there, 0
            if abs(here.profile().cost_mps / profile.cost_mps - 1.0) < (
                _SETTLED_SLOTS if slotting else _SETTLED
            ):
                break
        return here

    best = about(start, np.zeros(0, int))
    if best is None:
        return None
    gained = best.best_turns()
    best, visited = settled(best, gained) or best, {gained}
    while gained + (turns := best.best_turns()) not in visited and len(visited) < _MOST_COUNTS:
        visited.add(gained + turns)
        rival = settled(best, turns)
        if rival and rival.profile().cost_mps < best.profile().cost_mps:
            best, gained = rival, gained + turns
    return Relaxed(best.response, best.sharp_profile() if sharp else best.profile())


def _toward(model: SecularModel, old: Schedule, new: Schedule) -> Path | None:
    """The new burns flown, or a blend with the old ones where they alone would be no orbit."""
    path = model.fly(new)
    if model.is_sound(path):
        return path
    phase_rad, dv_mps = np.append(old.phase_rad, new.phase_rad), 0.5 * np.vstack([old.dv_mps, new.dv_mps])
    order = np.argsort(phase_rad)
    path = model.fly(Schedule(phase_rad[order], dv_mps[order], new.goal_rad))
    return path if model.is_sound(path) else None
