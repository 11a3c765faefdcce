"""How a plan is corrected: its burns change and move a little, and a few new ones are added where they cannot."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning import tuning
from rdvopt.planning.in_flight.least_change import Places, least_change
from rdvopt.planning.in_flight.nominal import ADDED, MOST_TURN_RAD, Nominal, terms
from rdvopt.planning.in_flight.planned import Burns
from rdvopt.planning.model.linear import FIRING_ROW, SIZE, whitening
from rdvopt.planning.model.secular import Schedule
from rdvopt.planning.problem import Limits

# Slots stand this close over the first and the last stretch, where corrections mostly fall, and at a few times
# between. More slots make a correction slower, and under 1 % cheaper.
_SLOTS_A_REVOLUTION, _DENSE_REVOLUTIONS, _SCATTERED_SLOTS = 12, 1.25, 24
# Burns closer than this are in effect one, so a slot stays this far from any other burn.
_APART_RAD = 0.6
# Δv in the reserve is charged this much more. Less saves a little Δv, by moving parts of the large burns there.
_RESERVE_PREMIUM = 0.4
# An old burn under this many times the correction is one of an earlier correction's, or no better. Such burns are
# planned afresh, if that saves this part of the correction: they are too small to be worth holding still.
_NO_LARGER, _WORTH_AFRESH = 3.0, 0.03
# Of a list this long, the last burns and some that are scattered over it are tried first. They may change by the last
# part of their Δv; the whole list would do that for under a tenth less, in many times the time.
_LONG_LIST, _LAST_BURNS, _SLIGHT = 200, 24, 0.1
# Steps of the golden ratio fall evenly on a span, and on the places in the orbit.
_SCATTERED = np.arange(1, 65) * 0.5 * (np.sqrt(5.0) - 1.0) % 1.0
# Closing brings burns down to their limit, if they are over it by this part of one.
_WITHIN_LIMIT = 0.05
#: No thruster makes a burn under this well.
TINY_MPS = 2e-3


class View(NamedTuple):
    """What samples know of themselves at a correction, each as a row. ``others`` is as ``PassFinder`` takes it,
    and ``forced_m`` as in ``Trials``.

    ``deviations`` are those at arrival, if the rest is flown as first planned. No new burn comes before
    ``free_from_s``. ``ahead_rad`` is how far the air has put both craft ahead of the plan, by each slot's time.
    """

    effects: Array
    others: Array
    deviations: Array
    free_from_s: Array
    ahead_rad: Array
    forced_m: Array

    @classmethod
    def of_one(cls, deviation: Array) -> "View":
        none, far_m = np.zeros((1, SIZE)), np.full((1, 2), np.inf)
        return cls(none, none[:, :0], deviation[None], none[:, 0], none[:, :1], far_m)

    def pick(self, samples: Array) -> "View":
        return View(*(field[samples] for field in self))


class Guidance:
    """Corrections from ``from_s`` on: of one flight for ``replan``, or of many quick samples by the same rules."""

    def __init__(self, nominal: Nominal, limits: Limits, from_s: float = 0.0) -> None:
        self.nominal, self._limits, self.from_s = nominal, limits, from_s
        self._allowance = nominal.allowance.within(np.array([[from_s, nominal.model.duration_s]]))
        windows_s = self._allowance.windows_s
        span_s = float(np.ptp(windows_s)) if len(windows_s) else 0.0
        self._apart_s = max(
            nominal.allowance.spacing_s, min(_APART_RAD / nominal.motion_rad_s, 0.15 * span_s)
        )
        if nominal.constraints.confinements:
            self._apart_s = max(nominal.allowance.spacing_s, tuning.SLOTS_APART_S)
        t_s = self._slot_times_s(windows_s)
        self.slots = Burns(
            np.full(len(t_s), ADDED), t_s, np.zeros((len(t_s), 3)), nominal.series_at(t_s), 0 * t_s
        )

    def _slot_times_s(self, windows_s: Array) -> Array:
        if not len(windows_s):
            return np.zeros(0)
        (first_s, last_s), nominal = windows_s[[0, -1], [0, 1]], self.nominal
        dense_s = min(_DENSE_REVOLUTIONS * TURN_RAD / nominal.motion_rad_s, 0.5 * (last_s - first_s))
        steps_s = np.linspace(0.0, dense_s, round(_DENSE_REVOLUTIONS * _SLOTS_A_REVOLUTION) + 1)
        between_s = first_s + dense_s + _SCATTERED[:_SCATTERED_SLOTS] * (last_s - first_s - 2.0 * dense_s)
        t_s = np.concatenate([first_s + steps_s, last_s - steps_s, between_s])
        t_s = np.sort(self._allowance.nearest_open_s(t_s))
        return t_s[np.diff(t_s, prepend=-np.inf) > 1.0]

    def open_slots(self, burns: Burns) -> Array:
        gaps_s = abs(self.slots.t_s[:, None, None] - burns.t_s) - burns.half_s(self.nominal)
        return ((gaps_s > self._apart_s) | (burns.sizes_mps == 0.0)).all(axis=2).T

    def _room_rad(self, burns: Burns) -> Array:
        """How far each may move back and on, where that is over a second."""
        if not (is_made := burns.sizes_mps > 0.0).any() or self.nominal.constraints.keep_times:
            return np.zeros((*is_made.shape, 2))
        edges_s = burns.t_s[..., None] + burns.half_s(self.nominal)[..., None] * [-1.0, 1.0]
        room_s = self._allowance.room_s(edges_s, is_made) if len(self._allowance.windows_s) else 0.0 * edges_s
        room_s = room_s * self.nominal.is_free[burns.own, None]
        return np.where(room_s > 1.0, np.minimum(room_s * self.nominal.motion_rad_s, MOST_TURN_RAD), 0.0)

    def fits(self, burns: Burns, view: View, thrust: Array) -> Array:
        """Whether there is time for the burns at these factors on the thrust. ``replan`` would part the large ones."""
        nominal, spacing_s = self.nominal, self.nominal.allowance.spacing_s
        commanded_mps = burns.sizes_mps / thrust[:, None]
        parts = commanded_mps / np.minimum(nominal.most_mps[burns.own], 1e9)
        parts = np.maximum(parts, commanded_mps > 0.0).sum(axis=1)
        firing_s = 2.0 * burns.half_s(nominal).sum(axis=1) / thrust
        needed_s = firing_s + (np.ceil(parts - _WITHIN_LIMIT) - 1.0) * spacing_s
        return needed_s <= np.maximum(
            nominal.model.duration_s - np.maximum(view.free_from_s, self.from_s), 0.0
        )

    def effects(self, burns: Burns, view: View) -> Array:
        """``(n, 4, places, 7)``: those of the unknowns of ``least_change``. A place that is closed has none."""
        sizes_mps = (burns.sizes_mps * self.nominal.is_free[burns.own])[..., None, None]
        old = np.concatenate(
            [burns.series[:, :, 0, 1:], burns.series[:, :, 1, :1] / (sizes_mps + 1e-30)], axis=2
        )
        old[:, :, 3] *= not self.nominal.constraints.keep_times
        is_open = self.open_slots(burns) & (self.slots.t_s >= view.free_from_s[:, None])
        new = np.einsum(
            "tnp,ptxs->npxs", terms(view.ahead_rad) * is_open, self.slots.series[:, :, [1, 2, 3, 0]]
        )
        return np.concatenate([old * (sizes_mps > 0.0), new], axis=1).transpose(0, 2, 1, 3)

    def solve(
        self, burns: Burns, view: View, held: tuple[Array, Array] | None = None, room_rad: Array | None = None
    ) -> tuple[Array, Array]:
        """The unknowns of ``least_change``, and whether they mend each deviation.

        ``held`` are rows ``(n, rows, 4, places)``, and the least that each times the unknowns may be.
        Burns that are a part of a list come with their ``room_rad``.
        """
        nominal, limits, sizes_mps, slots_s = self.nominal, self._limits, burns.sizes_mps, self.slots.t_s
        changed = burns.series[:, :, 0, 0].sum(axis=1) @ nominal.linear.to_deviation.T
        deviations, to_unmet = nominal.unmet(view.deviations + changed)
        gains = self.effects(burns, view) @ to_unmet[:, None]
        if not gains.any():
            return np.zeros(gains.shape[1:3] + gains.shape[:1]), np.count_nonzero(deviations, axis=1) == 0
        count = np.maximum(gains.any(axis=(1, 3)).sum(axis=1), 1)[:, None, None]
        whiten = whitening(gains.reshape(len(gains), -1, gains.shape[3]), count)
        curvatures = burns.series[:, :, 1:] @ to_unmet[:, None, None]
        curvatures[:, :, 0, 0] = 0.0
        rows, least = held or (np.zeros((len(gains), 0, *gains.shape[1:3])), np.zeros((len(gains), 0)))
        at_best = np.linalg.norm(rows[:, :, :3], axis=2).max(axis=2) + 1e-300
        places = Places(
            np.concatenate(
                [np.moveaxis(gains @ whiten[:, None], 3, 1), rows / at_best[..., None, None]], axis=1
            ),
            np.hstack([-np.einsum("nd,ndw->nw", deviations, whiten), least / at_best]),
            curvatures.reshape(len(gains), 12 * sizes_mps.shape[1], gains.shape[3]) @ whiten,
            burns.dv_mps,
            self._room_rad(burns) if room_rad is None else room_rad,
            nominal.most_mps[np.pad(burns.own, ((0, 0), (0, len(slots_s))), constant_values=ADDED)],
            (self._allowance.count or np.inf) - np.count_nonzero(sizes_mps, axis=1),
            abs(slots_s - slots_s[:, None]) < self._apart_s,
            _RESERVE_PREMIUM * (slots_s > nominal.model.duration_s - limits.reserve_s),
        )
        return least_change(places)

    def _changed(self, burns: Burns, unknowns: Array) -> Burns:
        old = unknowns[:, : burns.own.shape[1]].T
        return burns.changed(self.nominal, old[..., :3], old[..., 3] / (burns.sizes_mps + 1e-30))

    def applied(self, burns: Burns, view: View, unknowns: Array) -> Burns:
        count, vectors_mps = burns.own.shape[1], unknowns[:3].T
        is_used = vectors_mps[:, count:].any(axis=2)
        used = np.argsort(~is_used, axis=1, kind="stable")[:, : is_used.sum(axis=1).max(initial=0)]
        at, new = (np.arange(len(used))[:, None], used), self.slots.pick(used)
        ahead_rad = np.broadcast_to(view.ahead_rad, is_used.shape)[at]
        new = new.changed(self.nominal, vectors_mps[:, count:][at], ahead_rad)._replace(t_s=new.t_s)
        return self._changed(burns, unknowns).joined(new)

    def correct(self, burns: Burns, view: View) -> tuple[Burns, Array]:
        """The burns as corrected, and whether they arrive. A part of a long list does, if it need change little."""
        if (count := burns.own.shape[1]) < _LONG_LIST:
            return self._by_all(burns, view)
        at = slice(None), np.union1d(_SCATTERED * count // 1, count - 1 - np.arange(_LAST_BURNS)).astype(int)
        some, no_slots = burns.pick(at), view._replace(free_from_s=view.free_from_s + np.inf)
        others = burns.series[:, :, 0, 0].sum(axis=1) - some.series[:, :, 0, 0].sum(axis=1)
        no_slots = no_slots._replace(deviations=view.deviations + others @ self.nominal.linear.to_deviation.T)
        unknowns, is_mended = self.solve(some, no_slots, room_rad=self._room_rad(burns)[at])
        found = Burns(*(field.copy() for field in burns))
        for field, new in zip(found, self._changed(some, unknowns), strict=True):
            field[at] = new
        is_mended &= np.linalg.norm(unknowns, axis=0).sum(axis=0) < _SLIGHT * some.sizes_mps.sum(axis=1)
        if len(rest := np.flatnonzero(~is_mended)):
            by_all, is_mended[rest] = self._by_all(burns.pick(rest), view.pick(rest))
            found = found.with_rows(rest, by_all)
        return found, is_mended

    def _by_all(self, burns: Burns, view: View) -> tuple[Burns, Array]:
        unknowns, is_mended = self.solve(burns, view)
        found, change_mps = (
            self.applied(burns, view, unknowns),
            np.linalg.norm(unknowns[:3], axis=0).sum(axis=0),
        )
        under_mps = np.where(is_mended, found.sizes_mps.sum(axis=1) - _WORTH_AFRESH * change_mps, np.inf)
        is_small, is_stuck = burns.sizes_mps <= _NO_LARGER * change_mps[:, None], ~is_mended[:, None]
        # Small burns may be what keeps the chaser clear. The cheapest ones in their place would cut through the zone.
        is_small &= is_stuck | (not self._limits.keep_out_m)
        is_small |= is_stuck & (burns.own == ADDED)
        samples, afresh = self._without(burns, is_small, view, under_mps)
        is_mended[samples] = True
        return found.with_rows(samples, afresh), is_mended

    def without_tiny(self, burns: Burns, view: View) -> Burns:
        """The others take over the work of a burn that is too small to make, if they can do it as cheaply."""
        sizes_mps, least_mps = burns.sizes_mps, max(TINY_MPS, self.nominal.allowance.least_mps)
        is_tiny, never_s = (sizes_mps > 0.0) & (sizes_mps < least_mps), view.free_from_s + np.inf
        under_mps = (sizes_mps + least_mps * is_tiny).sum(axis=1)
        return burns.with_rows(*self._without(burns, is_tiny, view._replace(free_from_s=never_s), under_mps))

    def _without(self, burns: Burns, is_dropped: Array, view: View, under_mps: Array) -> tuple[Array, Burns]:
        """The samples that arrive for less than ``under_mps`` without some of their burns, and how."""
        # A chaser that is held in needs every burn, though it could arrive without.
        is_dropped = (
            is_dropped & self.nominal.is_free[burns.own] & (not self.nominal.constraints.confinements)
        )
        if burns.own.shape[1] > 2 * tuning.SHORT_LIST:  # an engine's many burns are all small
            is_dropped &= burns.own == ADDED
        samples = np.nonzero((is_dropped & (burns.sizes_mps > 0.0)).any(axis=1))[0]
        if not len(samples):
            return samples, burns.pick(samples)
        some, view, is_dropped = burns.pick(samples), view.pick(samples), is_dropped[samples]
        fewer = some.changed(self.nominal, -some.dv_mps * is_dropped[..., None], 0.0 * some.t_s)
        unknowns, is_mended = self.solve(fewer, view)
        found = self.applied(fewer, view, unknowns)
        is_better = is_mended & (found.sizes_mps.sum(axis=1) < under_mps[samples])
        return samples[is_better], found.pick(is_better)

    def schedule(self, burns: Burns) -> Schedule:
        """One flight's free burns, for the model to fly."""
        nominal, old, (own, t_s, dv_mps, series, _) = (
            self.nominal,
            self.nominal.path.schedule,
            burns.pick((0,)),
        )
        turn_rad = (t_s - np.append(nominal.path.t_s, 0.0)[own]) * nominal.rates_rad_s[own]
        own_rad = np.append(old.phase_rad, 0.0)[own] + turn_rad
        phase_rad = np.where(own == ADDED, nominal.effects.at(t_s).phase_rad, own_rad)
        # A burn that keeps its time fires wherever the changes before it have put the craft by then.
        transitions = nominal.linear.at(t_s, burns.coasts(nominal)[0, :-1])[1]
        lead_rad = np.einsum("bs,bs->b", transitions[:, FIRING_ROW], (t_s[:, None] > t_s) @ series[:, 0, 0])
        pinned = np.where(own == ADDED, nominal.is_pinned(t_s), np.append(nominal.pinned, False)[own])
        is_made = dv_mps.any(axis=1) & nominal.is_free[own]
        phase_rad, dv_mps = (part[is_made] for part in (phase_rad + pinned * lead_rad, dv_mps))
        return Schedule(np.sort(phase_rad), dv_mps[np.argsort(phase_rad)], old.goal_rad)
