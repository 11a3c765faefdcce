"""The problem linearised exactly about a few impulses. The effects at other times are found only when asked for."""

from functools import cached_property

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.orbits.polar import polar_from_orbit
from rdvopt.planning import tuning
from rdvopt.planning.constraints.allowance import margin_terms
from rdvopt.planning.model.effects import Effects
from rdvopt.planning.model.linear import FIRING_ROW, SIZE, Linear
from rdvopt.planning.model.linearisation import Firings, Offer, Slots
from rdvopt.planning.model.secular import Schedule
from rdvopt.planning.solve.subproblem import PLACE, UNKNOWNS, Slopes, Subproblem, by_slot, places

_TURN_STEP_RAD = 1e-4
# A burn is offered these parts of the trust region, and moves to the mean of those that are taken.
_SPREAD = np.array([0.0, -1.0, -0.16, 0.16, 1.0])


class AboutImpulses(Subproblem):
    is_exact = True
    #: The burns that keep their time, where the others keep their place in the orbit. By default, the fixed ones.
    pinned: Array | None = None

    @cached_property
    def linear(self) -> Linear:
        pinned = self.path.schedule.is_fixed if self.pinned is None else self.pinned
        return self.near.linear if self.near else Linear(self.model, self.path, pinned)

    @cached_property
    def effects(self) -> Effects:
        return Effects(self.linear, self.allowance.windows_s)

    @property
    def sampled_effects(self) -> Array:
        return self.effects.coarse_effects()

    def _moved(self, later_rad: Array) -> tuple[Array, Array]:
        """As ``Linear.moved_burns``, of the free burns."""
        all_rad = np.zeros((len(later_rad), len(self.path.t_s)))
        all_rad[:, self.burns] = later_rad
        moves, kicks = self.linear.moved_burns(all_rad)
        return moves[:, self.burns], kicks[:, self.burns]

    @cached_property
    def _per_unit(self) -> Array:
        """``(burns, 7, 4)``: the effect of each radian that a burn moves, and of each m/s."""
        if self.near:
            return self.near._per_unit
        moves, kicks = self._moved(np.array([[0.0], [_TURN_STEP_RAD]]))
        return np.concatenate([(moves[1] - moves[0])[..., None] / _TURN_STEP_RAD, kicks[0]], axis=2)

    @cached_property
    def own(self) -> Firings:
        """From whichever slopes are in hand: a program's, or else a closure's."""
        dv_mps = self.path.schedule.dv_mps[self.burns]
        kicks = next(iter(self._spreads.values()))[1][:, 0] if self._spreads else self._per_unit[..., 1:]
        return Firings(self.edges_s, dv_mps, np.einsum("jsx,jx->js", kicks, dv_mps))

    @cached_property
    def _s_per_mps(self) -> Array:
        """How much longer each burn lasts for one more."""
        spent_mps = self.path.schedule.spent_mps[self.burns] + self.sizes_mps
        return self.engine.mass_after_kg(spent_mps) / self.engine.thrust_n if self.engine else 0.0 * spent_mps

    @cached_property
    def slopes(self) -> Slopes:
        """A burn fires at its angle, so its time answers to every burn before it."""
        if self.near:
            return self.near.slopes
        count, linear = len(self.burns), self.linear
        scales_mps = np.tile(self.sizes_mps[:, None] + tuning.LEAST_SHARE * self.total_mps, UNKNOWNS)
        units = np.where(np.arange(UNKNOWNS) == PLACE, 1.0 / scales_mps, 1.0)
        effects, own = self._per_unit * units[:, None], np.eye(count)[..., None]
        earlier = np.tri(count, k=-1)[..., None]
        phases = np.einsum("ks,jsx->kjx", linear.to_end[self.burns, FIRING_ROW], effects) * earlier
        times = (own * units * np.eye(UNKNOWNS)[PLACE] - phases) / linear.rate_rad_s[self.burns, None, None]
        along = np.column_stack([np.zeros(count), self.own.dv_mps / (self.sizes_mps[:, None] + 1e-300)])
        longer = own * along * 0.5 * self._s_per_mps[:, None, None]
        margins = margin_terms(times - longer, times + longer, own * along)
        return Slopes(effects, margins.reshape(-1, UNKNOWNS * count), scales_mps)

    def stepped(self, change: Array) -> Schedule:
        free = self.path.schedule.free
        later_rad = change[:, PLACE] / self.slopes.scales_mps[:, PLACE]
        return Schedule(free.phase_rad + later_rad, free.dv_mps + change[:, 1:], free.goal_rad)

    def wanted_mps(self, turns: int = 0) -> Array:
        return super().wanted_mps(turns) - (turns * self.rows @ self._of_a_turn if turns else 0.0)

    @cached_property
    def _of_a_turn(self) -> Array:
        """With one more revolution in the flight, each burn keeps its time by firing its share of that further on."""
        moves, _ = self._moved(np.array([[0.0], [TURN_RAD]]))
        return self.model.goal.has_phase * self.own_slots.t_s / self.model.duration_s @ (moves[1] - moves[0])

    @cached_property
    def own_slots(self) -> Slots:
        return Slots(
            self.path.t_s[self.burns], self.path.schedule.phase_rad[self.burns], np.arange(len(self.burns))
        )

    @cached_property
    def _spreads(self) -> dict[float, tuple[Array, Array]]:
        return {}

    def _spread(self, trust_rad: float) -> tuple[Array, Array]:
        """The angles offered to each burn, ``(burns, moves)``, and the effect of each m/s there."""
        # Near the perigee of an eccentric orbit, the craft turns much faster than its mean phase does.
        firing, dv_mps = self.path.ends.pick(self.burns), self.path.schedule.dv_mps[self.burns]
        slower = np.minimum((polar_from_orbit(firing, self.model.body.mu_m3_s2).r_m / firing.a_m) ** 2, 1.0)
        room_s = np.maximum(self.allowance.room_s(self.edges_s), 0.0)
        back_rad, on_rad = room_s.T * self.linear.rate_rad_s[self.burns]
        later_rad = np.clip(trust_rad * _SPREAD[:, None] * slower, -back_rad, on_rad)
        moves, kicks = self._moved(later_rad)
        # Each matrix is bent so that it moves the present burn exactly, large as that may be.
        missing = moves - moves[0] - np.einsum("mjsx,jx->mjs", kicks - kicks[0], dv_mps)
        along = dv_mps / (self.sizes_mps[:, None] ** 2 + 1e-12)
        return later_rad.T, (kicks + missing[..., None] * along[:, None]).swapaxes(0, 1)

    def offer(self, slots: Slots, trust_rad: float) -> Offer:
        if trust_rad not in self._spreads:
            self._spreads[trust_rad] = self._spread(trust_rad)
        later_rad, effects = (by_slot(values, slots.burn) for values in self._spreads[trust_rad])
        if (is_new := slots.burn < 0).any():
            effects[is_new, 0] = self.effects.at(slots.t_s[is_new]).effects
        (slot, move), none = places(later_rad), np.zeros(len(slots.t_s))
        s_per_rad = by_slot(1.0 / self.linear.rate_rad_s[self.burns], slots.burn)
        fired_s = slots.t_s[slot] + later_rad[slot, move] * s_per_rad[slot]
        now_mps, most_mps = (
            by_slot(self.own.dv_mps, slots.burn),
            self.allowance.largest_mps(none + self._s_per_mps.max(initial=0.0)),
        )
        present = Firings(np.tile(slots.t_s[:, None], 2), now_mps, np.zeros((len(none), SIZE)))
        phase_rad, edges_s = slots.phase_rad[slot] + later_rad[slot, move], np.tile(fired_s[:, None], 2)
        return Offer(slots, slot, phase_rad, edges_s, effects[slot, move], present, most_mps, none)

    def scheduled(self, burns: Schedule, burn: Array) -> Schedule:
        """Neighbours are one burn, unless that would be too large."""
        burns, numbers, size_mps = burns.in_order(), list[int](), 0.0
        for gap_rad, more_mps in zip(np.diff(burns.phase_rad, prepend=-np.inf), burns.sizes_mps, strict=True):
            is_new = gap_rad >= 0.5 * tuning.APART_RAD or size_mps + more_mps > self.allowance.most_mps
            size_mps = more_mps + (not is_new) * size_mps
            numbers.append(int(is_new))
        return burns.merged(np.cumsum(numbers, dtype=int) - 1)
