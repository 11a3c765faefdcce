"""The problem linearised about finite burns, or very many: the effect of thrust as a spline of the phase."""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning import tuning
from rdvopt.planning.constraints.allowance import Allowance, margin_terms
from rdvopt.planning.model.arcs import Arcs, lumped, unit
from rdvopt.planning.model.effects import Effects
from rdvopt.planning.model.linear import Linear
from rdvopt.planning.model.linearisation import Firings, Offer, Slots, shares_within
from rdvopt.planning.model.secular import Schedule
from rdvopt.planning.model.timeline import STEP_RAD
from rdvopt.planning.solve.subproblem import PLACE, UNKNOWNS, Slopes, Subproblem, by_slot, places

#: An arc's unknowns after its place: its size, and its turn about two axes.
SIZE, ACROSS = 1, slice(2, 4)
# An impulse is averaged over an arc this short, so that one formula serves for both kinds of burn.
_LEAST_HALF_RAD = 1e-3
# An arc keeps a direction, so it cannot shrink through nothing.
_LEAST_MPS = 1e-6


class Demand(NamedTuple):
    """``rows @ effect`` must be ``wanted_mps`` on the goal's rows, and at least that on the cuts' rows that follow."""

    rows: Array
    span_s: Array
    wanted_mps: Array
    equalities: int

    def shares(self, edges_s: Array) -> Array:
        """The part of each arc that each row counts, as ``(rows, arcs)``."""
        return shares_within(self.span_s, edges_s)

    def costates(self, multipliers: Array, edges_s: Array) -> Array:
        """What each arc's effect is worth, as ``(arcs, 7)``."""
        return (multipliers[:, None] * self.shares(edges_s)).T @ self.rows

    def unmet_mps(self, lacking_mps: Array) -> float:
        is_equality = np.arange(len(lacking_mps)) < self.equalities
        return float(np.linalg.norm(lacking_mps[is_equality | (lacking_mps > 0.0)]))


class AboutArcs(Subproblem):
    is_exact = False
    #: Whether burns keep their times, and not their places in the orbit.
    keeps_times = False

    @cached_property
    def allowance(self) -> Allowance:
        allowance = self.constraints.allowance_along(self)
        return replace(allowance, least_mps=max(allowance.least_mps, _LEAST_MPS))

    @cached_property
    def linear(self) -> Linear:
        model = replace(self.model, engine=None, fixed=())
        if self.near:
            return self.near.linear
        path = model.fly(lumped((self.path.nodes or self.path).schedule))
        return Linear(model, path, np.full(len(path.t_s), self.keeps_times))

    @cached_property
    def effect(self) -> Any:
        """A spline: the ``(7, 3)`` effect of each m/s at a phase."""
        from scipy.interpolate import CubicSpline  # slow to import, and few cases need it

        if self.near:
            return self.near.effect
        # A few points beyond each end serve burns that have strayed there.
        beyond_rad, inner_rad = 2.0 * STEP_RAD * np.arange(1, 5), self.timeline.phase_rad[::2]
        phase_rad = np.concatenate([inner_rad[0] - beyond_rad[::-1], inner_rad, inner_rad[-1] + beyond_rad])
        t_s = np.pad(self.timeline.t_s[::2], len(beyond_rad), "edge")
        values = Effects(self.linear, self.constraints.allowance.windows_s).at(t_s, phase_rad).effects
        turned = self.turned(values.reshape(-1, 3), np.repeat(phase_rad, values.shape[1]), 1.0)
        return CubicSpline(phase_rad, turned.reshape(values.shape), extrapolate="periodic")

    @cached_property
    def _integral(self) -> Any:
        integral = self.near._integral if self.near else self.effect.antiderivative()
        integral.extrapolate = True
        return integral

    @property
    def sampled_effects(self) -> Array:
        """Whole revolutions and one point apart, so that they still go round the orbit."""
        return self.effect(self.effect.x[:: 1 + len(self.effect.x) // 400 // 18 * 18])

    @cached_property
    def arcs(self) -> Arcs:
        """The path's free burns."""
        free, sizes_mps = self.path.schedule.free, self.sizes_mps + 1e-30
        ignition_rad, cutoff_rad = self.timeline.phase_at(self.edges_s).T
        middle_rad, half_rad = 0.5 * (ignition_rad + cutoff_rad), 0.5 * (cutoff_rad - ignition_rad)
        direction = unit(self.turned(free.dv_mps, middle_rad, 1.0))
        arcs = Arcs(middle_rad, sizes_mps, direction, half_rad / sizes_mps, np.zeros(len(half_rad)))
        return arcs._replace(bias_rad=free.phase_rad - self.schedule(arcs).phase_rad)

    @cached_property
    def own(self) -> Firings:
        return self.firings(self.arcs)

    @cached_property
    def own_slots(self) -> Slots:
        return Slots(self.edges_s.mean(axis=1), self.arcs.middle_rad, np.arange(len(self.burns)))

    def half_rad_per_mps(self, phase_rad: Array) -> Array:
        """How much of an arc the engine needs, with the mass and the mean motion of this path."""
        if self.engine is None:
            return np.zeros(len(phase_rad))
        timeline, spent_mps = self.timeline, np.append(0.0, np.cumsum(self.path.schedule.sizes_mps))
        before = np.searchsorted(self.path.t_s, timeline.time_at(phase_rad))
        s_per_mps = self.engine.mass_after_kg(spent_mps[before]) / self.engine.thrust_n
        a_m = np.interp(phase_rad, timeline.phase_rad, timeline.true.a_m)
        return 0.5 * timeline.rate_rad_s * (self.model.start.a_m / a_m) ** 1.5 * s_per_mps

    def new_arcs(self, middle_rad: Array, dv_mps: Array) -> Arcs:
        sizes_mps = np.linalg.norm(dv_mps, axis=1)
        return Arcs(middle_rad, sizes_mps, unit(dv_mps), self.half_rad_per_mps(middle_rad), 0.0 * middle_rad)

    def _in_slots(self, middle_rad: Array, dv_mps: Array, burn: Array) -> Arcs:
        new, own = self.new_arcs(middle_rad, dv_mps), self.arcs
        half_rad_per_mps = np.where(burn < 0, new.half_rad_per_mps, by_slot(own.half_rad_per_mps, burn))
        return new._replace(half_rad_per_mps=half_rad_per_mps, bias_rad=by_slot(own.bias_rad, burn))

    def schedule(self, arcs: Arcs, turns: int = 0) -> Schedule:
        """Thrust along the track changes the mean motion, so a burn's middle in time is not that in phase."""
        dv_mps = self.turned(arcs.vectors_mps, arcs.middle_rad, -1.0)
        speed_mps = self.timeline.rate_rad_s * self.model.start.a_m
        phase_rad = arcs.middle_rad + arcs.bias_rad + 0.75 * arcs.half_rad * dv_mps[:, 1] / speed_mps
        return Schedule(phase_rad, dv_mps, self.path.schedule.goal_rad + TURN_RAD * turns)

    def scheduled(self, burns: Schedule, burn: Array) -> Schedule:
        return self.schedule(self._in_slots(burns.phase_rad, burns.dv_mps, burn)).in_order()

    def ends(self, arcs: Arcs) -> tuple[Array, Array, Array]:
        """The phases of the arcs' ends, and their widths shaped to divide effects."""
        half_rad = np.maximum(arcs.half_rad, _LEAST_HALF_RAD)
        return arcs.middle_rad - half_rad, arcs.middle_rad + half_rad, 2.0 * half_rad[:, None, None]

    def mean_effects(self, arcs: Arcs) -> Array:
        """Of each m/s, over each arc, as ``(arcs, 7, 3)``."""
        first_rad, last_rad, width_rad = self.ends(arcs)
        return (self._integral(last_rad) - self._integral(first_rad)) / width_rad

    def firings(self, arcs: Arcs) -> Firings:
        effects = np.einsum("jsx,jx->js", self.mean_effects(arcs), arcs.vectors_mps)
        return Firings(self.timeline.time_at(arcs.edges_rad), arcs.vectors_mps, effects)

    def largest_mps(self, arcs: Arcs) -> Array:
        rate_rad_s = self.timeline.rate_at(arcs.middle_rad)
        return self.allowance.largest_mps(2.0 * arcs.half_rad_per_mps / rate_rad_s)

    def demand(self, turns: int = 0) -> Demand:
        """To gain ``turns`` more revolutions, and keep the cuts that have been made so far."""
        cuts, count = self.cuts, len(self.rows)
        return Demand(
            np.vstack([self.rows, cuts.rows[:, 0]]),
            np.vstack([np.tile([-np.inf, np.inf], (count, 1)), cuts.span_s]),
            np.append(self.wanted_mps(turns), -cuts.constant_mps[:, 0]),
            count,
        )

    @cached_property
    def slopes(self) -> Slopes:
        return self.slopes_at(self.arcs)

    def slopes_at(self, arcs: Arcs) -> Slopes:
        """The clock is taken to stay as it is."""
        scales, count = scales_mps(arcs), len(arcs.size_mps)
        first_rad, last_rad, width_rad = self.ends(arcs)
        first, last = (self.effect(rad) @ arcs.direction[..., None] for rad in (first_rad, last_rad))
        per_mps = (arcs.size_mps[:, None] / scales)[:, None]
        by_place = (last - first) / width_rad * per_mps[..., :1]
        by_direction = self.mean_effects(arcs) @ arcs.across * per_mps[..., ACROSS]
        rate_rad_s = self.timeline.rate_at(arcs.middle_rad)
        later, longer = 1.0 / (scales[:, PLACE] * rate_rad_s), arcs.half_rad_per_mps / rate_rad_s
        values = np.array([[later, -longer], [later, longer], [np.zeros(count), np.ones(count)]]).mT.ravel()
        columns = np.tile((UNKNOWNS * np.arange(count)[:, None] + [PLACE, SIZE]).ravel(), 3)
        shape = 3 * count, UNKNOWNS * count
        margins = _to_margins(count) @ sparse.csr_array(
            (values, columns, 2 * np.arange(3 * count + 1)), shape
        )
        return Slopes(np.concatenate([by_place, 0.5 * (first + last), by_direction], axis=2), margins, scales)

    def stepped(self, change: Array) -> Schedule:
        schedule, is_held = self.schedule(moved(self.arcs, change)), change[:, PLACE] == 0.0
        schedule.phase_rad[is_held] = self.path.schedule.free.phase_rad[is_held]
        return schedule

    def offer(self, slots: Slots, trust_rad: float) -> Offer:
        """A burn turns along its whole length, but grows at its two ends. Only the end of a long list may move."""
        arcs = self._in_slots(slots.phase_rad, by_slot(self.own.dv_mps, slots.burn), slots.burn)
        present = self.firings(arcs)
        room_rad = self.allowance.room_s(present.edges_s) * self.timeline.rate_at(arcs.middle_rad)[:, None]
        is_moving = slots.burn >= max(0, len(self.burns) - tuning.SHORT_LIST)
        back_rad, on_rad = np.clip(room_rad, 0.0, trust_rad).T * is_moving
        later_rad = np.column_stack([0.0 * on_rad, -back_rad, on_rad])
        slot, move = places(later_rad)
        there = arcs.pick(slot)._replace(middle_rad=arcs.middle_rad[slot] + later_rad[slot, move])
        mean, ends = self.mean_effects(there), self.effect(np.array(self.ends(there)[:2])).mean(axis=0)
        effects = mean + (ends - mean) @ (there.direction[:, :, None] * there.direction[:, None])
        surplus = present.effects - np.einsum("jsx,jx->js", effects[move == 0], present.dv_mps)
        # A finite burn that has room on one side only is moved into it when the path is closed.
        growth_mps = (np.maximum(room_rad.sum(axis=1), 0.0) + 1e-30) / (2.0 * arcs.half_rad_per_mps + 1e-300)
        most_mps = np.minimum(self.largest_mps(arcs), arcs.size_mps + growth_mps)
        # A long burn loses a sixth of its half-angle squared, which slopes alone do not see. This is that curvature.
        stiffness = arcs.half_rad_per_mps**2 * np.maximum(
            arcs.size_mps, self.sizes_mps.sum() / max(len(self.burns), 1)
        )
        edges_s, present = self.timeline.time_at(there.edges_rad), present._replace(effects=surplus)
        return Offer(slots, slot, there.middle_rad, edges_s, effects, present, most_mps, stiffness)


@lru_cache(maxsize=16)
def _to_margins(count: int) -> sparse.csr_array:
    """From so many burns' ignitions, then their cut-offs, then their sizes."""
    ignition, cutoff, size = (sparse.eye_array(count, 3 * count, k=k * count, format="csr") for k in range(3))
    return margin_terms(ignition, cutoff, size, sparse.vstack)


def scales_mps(arcs: Arcs) -> Array:
    """As in ``Slopes``. Only the two ends of a long burn move with it."""
    size_mps = np.maximum(arcs.size_mps, 5.0 * tuning.LEAST_SHARE * arcs.size_mps.mean())
    ends_mps = size_mps / np.maximum(2.0 * arcs.half_rad_per_mps * size_mps, 1.0)
    return np.column_stack([ends_mps, ends_mps, size_mps, size_mps])


def moved(arcs: Arcs, change: Array) -> Arcs:
    angles_rad = change / scales_mps(arcs)
    return arcs._replace(
        middle_rad=arcs.middle_rad + angles_rad[:, PLACE],
        size_mps=np.maximum(arcs.size_mps + change[:, SIZE], _LEAST_MPS),
        direction=unit(arcs.direction + np.einsum("jxt,jt->jx", arcs.across, angles_rad[:, ACROSS])),
    )
