"""The altitude floor in the cone program, checked at the times where it turns out to matter."""

from collections.abc import Sequence

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.cheapest.cone import NEGLIGIBLE, Checkpoint, Slot, Solved
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.effects import Effects

# The linear floor may be broken by this much: the closure that follows restores it.
_SLACK_M = 20.0
# A coast this near to the floor is checked all along from the start, or the program would dive between checks.
_NEAR_M = 3e3
_ALONG = np.array([0.0, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 1.0])
# A check at a burn's time is made this much inside the coast.
_INSIDE_S = 1e-4
# Each check is a dense row. A program that wants more of them is far from any plan, and would take minutes.
_MOST_CHECKS = 80


class Floor:
    """``present`` holds the effect of each of the path's own burns."""

    def __init__(self, effects: Effects, bounds: Bounds, present: Array) -> None:
        self._effects, self._floor_m = effects, bounds.floor_m
        model, path = self._model, self._path = effects.linear.model, effects.linear.path
        self._speed_mps = np.sqrt(model.body.mu_m3_s2 / model.start.a_m)
        self._present = np.cumsum(np.concatenate([np.zeros((1, present.shape[1])), present]), axis=0)
        clear_m = np.minimum(model.lowest_m(path.starts), model.lowest_m(path.ends)) - bounds.floor_m
        self._clear_m = clear_m.min()
        near = np.nonzero(clear_m[1:-1] < _NEAR_M)[0]
        along = _ALONG if len(near) * len(_ALONG) < _MOST_CHECKS else _ALONG[-1:]
        t_s = (
            path.t_s[near, None] + _INSIDE_S + along * (np.diff(path.t_s)[near, None] - 2 * _INSIDE_S)
        ).ravel()
        # So are the times that an outer coast may not reach, or the program would drop the burn that keeps it away.
        due_s = np.array([bounds.first_by_s + _INSIDE_S, bounds.last_from_s - _INSIDE_S])
        t_s = np.append(
            t_s, due_s[(path.t_s.min(initial=np.inf) < due_s) & (due_s < path.t_s.max(initial=0.0))]
        )
        self.checkpoints = self._checkpoints_at(t_s) if len(t_s) else []

    def _checkpoints_at(self, t_s: Array) -> list[Checkpoint]:
        """The perigee's height over the floor, a(1 − |e|), is a cone in the changes of a and of the vector e."""
        coast = np.searchsorted(self._path.t_s, t_s)
        orbits, transitions = self._effects.orbits_at(t_s, coast)
        rows = self._speed_mps * transitions[:, :3]
        rows[:, 0] *= 1.0 - abs(orbits.ecc)[:, None]
        room = (self._model.lowest_m(orbits) - self._floor_m + _SLACK_M) / orbits.a_m + abs(orbits.ecc)
        constants = self._speed_mps * np.column_stack([room, orbits.ecc.real, orbits.ecc.imag])
        constants -= np.einsum("cis,cs->ci", rows, self._present[coast])
        return [Checkpoint(*point) for point in zip(t_s, rows, constants, strict=True)]

    def tighten(self, slots: Sequence[Slot], solved: Solved) -> bool:
        """Check both ends of the solution's coasts. Returns whether it broke the floor anywhere new."""
        mps_per_m = self._speed_mps / self._model.start.a_m
        # A burn moves the far side of the orbit by at most four times its size, in these units.
        if mps_per_m * self._clear_m > 4.0 * solved.cost_mps or len(self.checkpoints) > _MOST_CHECKS:
            return False
        used = sorted(
            (slot.t_s, at)
            for at, slot in enumerate(slots)
            if abs(solved.dv_mps[at]).max() > NEGLIGIBLE * solved.cost_mps
        )
        if len(used) < 2:
            return False
        burn_s = np.array([t_s for t_s, _ in used])
        made = np.cumsum(
            [np.einsum("msx,mx->s", slots[at].effects, solved.dv_mps[at]) for _, at in used[:-1]], axis=0
        )
        points = self._checkpoints_at(np.append(burn_s[:-1] + _INSIDE_S, burn_s[1:] - _INSIDE_S))
        known = {point.t_s for point in self.checkpoints}
        for point, effect in zip(points, np.tile(made, (2, 1)), strict=True):
            room, *ecc = point.constant + point.rows @ effect
            if room - np.hypot(*ecc) < -mps_per_m * _SLACK_M and point.t_s not in known:
                self.checkpoints.append(point)
        return len(self.checkpoints) > len(known)
