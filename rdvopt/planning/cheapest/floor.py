"""The altitude floor in the cone program, checked at the times where it turns out to matter.

The limit is on the radius at each time, which is linear in the burns. On a coast of a revolution or more, one
check of the perigee stands for all the times around it.
"""

from collections.abc import Sequence

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.orbits.mean import least_wobble_m, state_from_mean
from rdvopt.planning.cheapest.cone import NEGLIGIBLE, Checkpoint, Slot, Solved
from rdvopt.planning.secular.arcs import lowest_flown_m, radius_m, to_perigee_rad
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.effects import Effects
from rdvopt.planning.secular.linear import slopes_of

# The linear floor may be broken by this much: the closure that follows restores it.
_SLACK_M = 20.0
# A coast this near to the floor is checked all along from the start, or the program would dive between checks.
_NEAR_M = 3e3
_ALONG = np.array([0.0, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97, 1.0])
# A revolution is searched for its lowest point at this many times. A parabola places it between them.
_POINTS = 17
# A check at a burn's time is made this much inside the coast.
_INSIDE_S = 1e-4
# Each check is a dense row. A program that wants more of them is far from any plan, and would take minutes.
_MOST_CHECKS = 120


class Floor:
    """``present`` holds the effect of each of the path's own burns.

    An ``exact`` floor refuses nothing that can be flown: it checks no perigee, and takes J2's lift at each point
    as it is there. Otherwise that lift is the least at any latitude, as in ``Bounds``.
    """

    def __init__(self, effects: Effects, bounds: Bounds, present: Array, exact: bool = False) -> None:
        self._effects, self._bounds, self._exact = effects, bounds, exact
        model, path = self._model, self._path = effects.linear.model, effects.linear.path
        self._speed_mps = np.sqrt(model.body.mu_m3_s2 / model.start.a_m)
        self._mps_per_m = self._speed_mps / model.start.a_m
        self._present = np.cumsum(np.concatenate([np.zeros((1, present.shape[1])), present]), axis=0)
        self._clear_m = (
            min(model.lowest_m(path.starts).min(), model.lowest_m(path.ends).min()) - bounds.floor_m
        )
        self.checkpoints = self._first_checks() if self._clear_m < _NEAR_M and len(path.t_s) else []

    def _first_checks(self) -> list[Checkpoint]:
        path, bounds = self._path, self._bounds
        near = lowest_flown_m(self._model, path).reshape(2, -1).min(axis=0) < bounds.floor_m + _NEAR_M
        from_s, span_s = path.t_s[:-1][near] + _INSIDE_S, np.diff(path.t_s)[near] - 2.0 * _INSIDE_S
        along = _ALONG if near.sum() * len(_ALONG) < _MOST_CHECKS else _ALONG[-1:]
        t_s = from_s[:, None] + along * span_s[:, None]
        long = span_s >= self._effects.period_s
        orbits = self._effects.orbits_at(from_s, np.flatnonzero(near) + 1)[0] if near.any() else None
        wait_s = to_perigee_rad(orbits) / TURN_RAD * self._effects.period_s if orbits else span_s
        lowest_s = (from_s + wait_s)[~long & (wait_s < span_s)]
        on_short = self._radius_checks(
            np.append(t_s[~long, 1::2], [*t_s[~long, 0], *t_s[~long, -1], *lowest_s])
        )
        if self._exact:
            quarters_s = self._effects.period_s * np.arange(4) / 4.0
            return on_short + self._radius_checks((t_s[long, ::2, None] + quarters_s).ravel())
        # The times that an outer coast may not reach, or the program would drop the burn that keeps it away.
        due_s = np.array([bounds.first_by_s + _INSIDE_S, bounds.last_from_s - _INSIDE_S])
        due_s = due_s[(path.t_s[0] < due_s) & (due_s < path.t_s[-1])]
        return on_short + self._perigee_checks(np.append(t_s[long], due_s))

    def _perigee_checks(self, t_s: Array) -> list[Checkpoint]:
        """The perigee's height over the floor, a(1 − |e|), is a cone in the changes of a and of the vector e."""
        if not len(t_s):
            return []
        coast = np.searchsorted(self._path.t_s, t_s)
        orbits, transitions = self._effects.orbits_at(t_s, coast)
        rows = self._speed_mps * transitions[:, :3]
        rows[:, 0] *= 1.0 - abs(orbits.ecc)[:, None]
        room = (self._model.lowest_m(orbits) - self._bounds.floor_m + _SLACK_M) / orbits.a_m + abs(orbits.ecc)
        constants = self._speed_mps * np.column_stack([room, orbits.ecc.real, orbits.ecc.imag])
        constants -= np.einsum("cis,cs->ci", rows, self._present[coast])
        return [Checkpoint(*point) for point in zip(t_s, rows, constants, strict=True)]

    def _heights(self, t_s: Array) -> tuple[Array, Array]:
        """The height over the floor at these times, in m/s, is ``constants + rows @ effect``."""
        body, coast = self._model.body, np.searchsorted(self._path.t_s, t_s)
        orbits, transitions = self._effects.orbits_at(t_s, coast)
        mean_m, slopes_m = slopes_of(radius_m, orbits)
        if self._exact:
            flown_m = np.linalg.norm(state_from_mean(orbits, body)[:3], axis=0)
        else:
            flown_m = mean_m + least_wobble_m(orbits.a_m, orbits.cos_inc, body)
        rows = self._mps_per_m * np.einsum("ci,cis->cs", slopes_m, transitions)
        constants = self._mps_per_m * (flown_m - self._bounds.floor_m + _SLACK_M)
        return rows, constants - np.einsum("cs,cs->c", rows, self._present[coast])

    def _radius_checks(self, t_s: Array) -> list[Checkpoint]:
        t_s = t_s[t_s < self._model.duration_s]
        if not len(t_s):
            return []
        rows, constants = self._heights(t_s)
        return [Checkpoint(*point) for point in zip(t_s, rows[:, None], constants[:, None], strict=True)]

    def tighten(self, slots: Sequence[Slot], solved: Solved) -> bool:
        """Check the solution's coasts. Returns whether it broke the floor anywhere new."""
        if self._is_out_of_reach(solved) or len(self.checkpoints) > _MOST_CHECKS:
            return False
        used = [
            (slot, dv_mps)
            for slot, dv_mps in zip(slots, solved.dv_mps, strict=True)
            if abs(dv_mps).max() > NEGLIGIBLE * solved.cost_mps
        ]
        if len(used) < 2:
            return False
        burn_s = np.sort([slot.t_s for slot, _ in used])
        from_s, to_s = burn_s[:-1] + _INSIDE_S, burn_s[1:] - _INSIDE_S
        made = _Made(used)
        perigees = self._perigee_checks(np.append(from_s, to_s))
        low = np.array([self._breaks(point, made.before(point)) for point in perigees]).reshape(2, -1)
        long = to_s - from_s >= self._effects.period_s
        if self._exact:
            # Linear in the burns, a radius may be under the floor though the perigee is not.
            period_s = self._effects.period_s
            from_s, to_s = (
                np.append(from_s, to_s[long] - period_s),
                np.append(np.minimum(to_s, from_s + period_s), to_s[long]),
            )
            broken = self._lowest_points(from_s, to_s, made)
        else:
            broken = [point for point, new in zip(perigees, (low & long).ravel(), strict=True) if new]
            short = low.any(axis=0) & ~long
            broken += self._lowest_points(from_s[short], to_s[short], made)
        known = {(point.t_s, len(point.rows)) for point in self.checkpoints}
        new = [point for point in broken if (point.t_s, len(point.rows)) not in known]
        self.checkpoints += new
        return bool(new)

    def _is_out_of_reach(self, solved: Solved) -> bool:
        """A burn in the plane moves the far side of the orbit by at most four times its size, in these units."""
        old_and_new_mps = np.vstack([self._path.schedule.dv_mps, *solved.dv_mps])
        in_plane_mps = np.linalg.norm(old_and_new_mps[:, :2], axis=1).sum()
        return bool(self._mps_per_m * self._clear_m > 4.0 * min(solved.cost_mps, in_plane_mps))

    def _breaks(self, point: Checkpoint, effect: Array) -> bool:
        room, *ecc = point.constant + point.rows @ effect
        return bool(room - np.linalg.norm(ecc) < -self._mps_per_m * _SLACK_M)

    def _lowest_points(self, from_s: Array, to_s: Array, made: "_Made") -> list[Checkpoint]:
        """A check at the lowest point of each span, and beside it, where the solution is under the floor there."""
        if not len(from_s):
            return []
        t_s = np.linspace(from_s, to_s, _POINTS, axis=1)
        rows, constants = self._heights(t_s.ravel())
        heights = (constants + np.einsum("cs,cs->c", rows, made.until(t_s.ravel()))).reshape(t_s.shape)
        spans, middle = np.arange(len(t_s)), np.clip(heights.argmin(axis=1), 1, _POINTS - 2)
        before, here, after = (heights[spans, middle + step] for step in (-1, 0, 1))
        steps = np.clip(0.5 * (before - after) / np.maximum(before - 2.0 * here + after, 1e-300), -1.0, 1.0)
        lowest_s = t_s[spans, middle] + steps * (t_s[:, 1] - t_s[:, 0])
        deep = heights.min(axis=1) < -self._mps_per_m * _NEAR_M
        points = self._radius_checks(np.append(lowest_s, t_s[deep, ::4]))
        return [point for point in points if self._breaks(point, made.before(point))]


class _Made:
    """The effect of a solution's burns, summed up to any time."""

    def __init__(self, used: Sequence[tuple[Slot, Array]]) -> None:
        self._slot_s = np.concatenate([np.full(len(dv_mps), slot.t_s) for slot, dv_mps in used])
        self._fired_s = np.concatenate([slot.fired_s for slot, _ in used])
        self._effects = np.concatenate([np.einsum("msx,mx->ms", slot.effects, dv) for slot, dv in used])

    def until(self, t_s: Array) -> Array:
        return (self._fired_s <= t_s[:, None]) @ self._effects

    def before(self, point: Checkpoint) -> Array:
        return point.feels(self._slot_s, self._fired_s) @ self._effects
