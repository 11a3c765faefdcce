"""How a plan is corrected: its burns change and move a little, and a few new ones are added where they cannot."""

from dataclasses import replace

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.in_flight.least_change import Places, Walls, least_change
from rdvopt.planning.in_flight.levers import MOST_TURN_RAD, Levers, terms
from rdvopt.planning.problem import Limits
from rdvopt.planning.secular.linear import FIRING_ROW, SIZE
from rdvopt.planning.secular.model import Schedule

# Slots stand this close over the first and the last stretch, where corrections mostly fall, and at a few times
# between. More slots make a correction slower, and under 1 % cheaper.
_SLOTS_A_REVOLUTION, _DENSE_REVOLUTIONS, _SCATTERED_SLOTS = 12, 1.25, 24
# Burns closer than this are in effect one, so a slot stays this far from any other burn.
_APART_RAD = 0.6
# Δv in the reserve is charged this much more. Less saves a little Δv, by moving parts of the large burns there.
_RESERVE_PREMIUM = 0.4


class Guidance:
    """Corrections to the part of a path that lies after ``from_s``. ``burns`` are the indices of its burns."""

    def __init__(self, levers: Levers, limits: Limits, from_s: float = -np.inf) -> None:
        self.levers, path, bounds = levers, levers.path, levers.bounds
        self._rad_s = levers.motion_rad_s
        self.burns = np.nonzero(path.t_s >= from_s)[0]
        windows_s = np.maximum(bounds.windows_s, from_s)
        windows_s = windows_s[windows_s[:, 0] < windows_s[:, 1]]
        span_s = float(np.ptp(windows_s)) if len(windows_s) else 0.0
        apart_s = max(bounds.spacing_s, min(_APART_RAD / self._rad_s, 0.15 * span_s))
        self.slots = levers.effects.at(self._slot_times_s(windows_s, apart_s))
        self._sizes_mps = path.schedule.sizes_mps[self.burns]
        series = levers.series[:, :, self.burns]
        of_burns = np.concatenate([series[0, 1:], series[1, :1] / self._sizes_mps[:, None]]).transpose(
            1, 0, 2
        )
        of_slots = np.pad(self.slots.effects.transpose(0, 2, 1), ((0, 0), (0, 1), (0, 0)))
        self._effects = np.concatenate([of_burns, of_slots])
        gains = self._effects @ levers.linear.to_deviation.T
        self._whiten = _whitening(gains)
        self._curvatures = series[1:] @ levers.linear.to_deviation.T @ self._whiten
        self._curvatures[0, 0] = 0.0
        self._places = Places(
            gains @ self._whiten,
            path.schedule.dv_mps[self.burns],
            self._room_rad(from_s),
            abs(self.slots.t_s - self.slots.t_s[:, None]) < apart_s,
            _RESERVE_PREMIUM * (self.slots.t_s > levers.model.duration_s - limits.reserve_s),
            len(self.slots.t_s) if limits.max_burns is None else limits.max_burns - len(self.burns),
            self._most_mps(),
        )

    def _slot_times_s(self, windows_s: Array, apart_s: float) -> Array:
        if not len(windows_s):
            return np.zeros(0)
        (first_s, last_s), levers = windows_s[[0, -1], [0, 1]], self.levers
        dense_s = min(_DENSE_REVOLUTIONS * TURN_RAD / self._rad_s, 0.5 * (last_s - first_s))
        steps_s = np.linspace(0.0, dense_s, round(_DENSE_REVOLUTIONS * _SLOTS_A_REVOLUTION) + 1)
        # Steps of the golden ratio fall evenly on the time between, and on the places in the orbit.
        parts = np.arange(1, _SCATTERED_SLOTS + 1) * 0.5 * (np.sqrt(5.0) - 1.0) % 1.0
        between_s = first_s + dense_s + parts * (last_s - first_s - 2.0 * dense_s)
        t_s = np.concatenate([first_s + steps_s, last_s - steps_s, between_s])
        t_s = np.sort(np.clip(t_s, *replace(levers.bounds, windows_s=windows_s).window_of(t_s).T))
        t_s = t_s[np.diff(t_s, prepend=-np.inf) > 1.0]
        gaps_s = abs(t_s[:, None] - levers.path.t_s[self.burns]) - levers.half_s[self.burns]
        return t_s[gaps_s.min(axis=1, initial=np.inf) > apart_s]

    def _room_rad(self, from_s: float) -> Array:
        """A burn stays inside its window, and its half of the gaps to its neighbours."""
        levers = self.levers
        t_s, half_s = levers.path.t_s[self.burns], levers.half_s[self.burns]
        if not len(t_s):
            return np.zeros((0, 2))
        windows_s = np.maximum(levers.bounds.window_of(t_s), from_s)
        gaps_s = 0.5 * (np.diff(t_s) - half_s[1:] - half_s[:-1] - levers.bounds.spacing_s)
        back_s = np.minimum(t_s - half_s - windows_s[:, 0], np.append(np.inf, gaps_s))
        on_s = np.minimum(windows_s[:, 1] - t_s - half_s, np.append(gaps_s, np.inf))
        room_s = np.column_stack([back_s, on_s])
        return np.where(room_s > 1.0, np.minimum(room_s * self._rad_s, MOST_TURN_RAD), 0.0)

    def _most_mps(self) -> Array:
        """The largest that each burn may become, as a column."""
        bounds, half_s = self.levers.bounds, self.levers.half_s[self.burns]
        by_time_mps = self._sizes_mps * bounds.max_burn_time_s / (2.0 * half_s + 1e-9)
        return np.minimum(bounds.max_burn_mps, by_time_mps)[:, None]

    def _curvature(self, unknowns: Array) -> Array:
        factors = np.concatenate([np.ones_like(unknowns[:1]), unknowns[:3]])
        factors = terms(unknowns[3] / self._sizes_mps[:, None])[1:, None] * factors
        return factors.reshape(-1, unknowns.shape[2]).T @ self._curvatures.reshape(-1, 6)

    def correct(
        self, deviations: Array, free_from_s: Array | float = -np.inf, walls: Walls | None = None
    ) -> tuple[Array, Array]:
        """The unknowns of ``least_change`` for ``(n, 6)`` deviations at arrival, and whether each is mended.

        No new burn comes before each one's ``free_from_s``.
        """
        wanted_mps = -deviations @ self._whiten
        if not len(self._places.gains):
            return np.zeros((4, 0, len(deviations))), np.linalg.norm(deviations, axis=1) == 0.0
        is_open = self.slots.t_s[:, None] >= free_from_s + np.zeros(len(deviations))
        return least_change(self._places, wanted_mps, is_open, self._curvature, walls)

    def parts(self, unknowns: Array) -> tuple[Array, Array, Array]:
        """The old burns' changes ``(burns, n, 3)`` and moves ``(burns, n)``, and the new burns ``(slots, n, 3)``."""
        vectors_mps, count = unknowns[:3].transpose(1, 2, 0), len(self.burns)
        return vectors_mps[:count], unknowns[3, :count] / self._sizes_mps[:, None], vectors_mps[count:]

    def total_mps(self, unknowns: Array) -> Array:
        """The Δv of the burns still to come, after each of n corrections."""
        change_mps, _, new_mps = self.parts(unknowns)
        burns_mps = np.concatenate([self._places.old_mps[:, None] + change_mps, new_mps])
        return np.linalg.norm(burns_mps, axis=2).sum(axis=0)

    def slopes(self, by_effect: Array, coast: Array, until_s: Array) -> Array:
        """``(n, 4, places)``: those of n quantities that answer to the burns before ``until_s``, on ``coast``."""
        is_before = np.hstack([self.burns < coast[:, None], self.slots.t_s < until_s[:, None]])
        return np.einsum("ns,pxs->nxp", by_effect, self._effects) * is_before[:, None]

    def schedule(self, unknowns: Array | None = None) -> tuple[Schedule, float]:
        """The whole path's burns after one correction, by default of its own deviation, and the sum of the changes."""
        levers, old = self.levers, self.levers.path.schedule
        if unknowns is None:
            unknowns = self.correct(levers.path.deviation[None])[0]
        change_mps, turn_rad, new_mps = (part[:, 0] for part in self.parts(unknowns))
        used = np.nonzero(new_mps.any(axis=1))[0]
        t_s = np.append(levers.path.t_s, self.slots.t_s[used])
        effects = np.array(
            [levers.effect(at, change_mps[None, at], turn_rad[None, at])[0] for at in self.burns.tolist()]
            + [self.slots.effects[at] @ new_mps[at] for at in used]
        ).reshape(-1, SIZE)
        # A burn that keeps its time fires wherever the changes before it have put the craft by then.
        transitions = levers.effects.orbits_at(t_s, np.searchsorted(levers.path.t_s, t_s))[1]
        lead_rad = np.einsum("bs,bs->b", transitions[:, FIRING_ROW], (t_s[:, None] > t_s) @ effects)
        pinned = np.append(levers.pinned, levers.is_pinned(self.slots.t_s[used]))
        phase_rad = np.append(old.phase_rad + turn_rad, self.slots.phase_rad[used]) + pinned * lead_rad
        dv_mps = np.concatenate([old.dv_mps + change_mps, new_mps[used]])
        order = np.argsort(phase_rad)
        correction_mps = np.linalg.norm(np.concatenate([change_mps, new_mps]), axis=1).sum()
        return Schedule(phase_rad[order], dv_mps[order], old.goal_rad), float(correction_mps)


def _whitening(gains: Array) -> Array:
    """The matrix that makes a deviation about the Δv that mends it. The phase is far stiffer than the rest."""
    if not len(gains):
        return np.eye(6)
    rows = np.concatenate([gains.reshape(-1, 6), np.zeros((6, 6))])
    _, values, axes = np.linalg.svd(rows, full_matrices=False)
    return axes.T / np.maximum(values, 1e-7 * values[0]) * np.sqrt(len(gains))
