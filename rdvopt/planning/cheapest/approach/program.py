"""The problem linearised about one path, on given slots, with walls added as they turn out to matter."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.cheapest.approach.cone import DEPTH_PRICE, Answer, Offer, Walls, solve_with_walls
from rdvopt.planning.cheapest.approach.motion import Motion
from rdvopt.planning.cheapest.approach.slots import Slots, room_of, slot_arcs
from rdvopt.planning.cheapest.approach.tracks import Layout, Points, Tracks
from rdvopt.planning.secular.many.arcs import Arcs, unit
from rdvopt.planning.secular.many.response import AIM_ROWS, Response
from rdvopt.planning.secular.model import Schedule

# A pass within this many radii is walled from the start, and a further one only once a solution has broken in.
_NEAR_RADII = 4.0
# A wall at the nearest point alone lets the pass slide round it, and the search cycles. These times hold it too.
_BESIDE_S = np.array([0.0, -720.0, -300.0, -100.0, 100.0, 300.0, 720.0])
# A pass that is deeper in than this part of the radius does not tell which side to leave by.
_DEEP = 0.5
# A burn under this is the solver's rounding.
_NEGLIGIBLE_MPS = 2e-5
# In the price of a burn's being there at all, sizes under this count alike. Less thins the list more slowly.
_SMALL_MPS = 0.1
# A slot that got less than this is twice as dear in the next round, which empties it unless a wall needs it.
_CRUMB_MPS = 2e-3


class Goal(NamedTuple):
    """Walls stand at ``radius_m``, and a track outside ``least_m`` is clear. A burn must save ``burn_mps`` to stay."""

    radius_m: float
    least_m: float
    burn_mps: float


class Stride(NamedTuple):
    """How far each burn may move, and what changing it by its own size costs, as twice a part of that size."""

    spread_rad: float
    caution: float = 0.0


class Trial(NamedTuple):
    """A solution, with its cost on the linear problem. ``merit_mps`` adds the prices of what it leaves unmet."""

    schedule: Schedule
    merit_mps: float
    is_clear: bool


class Program:
    def __init__(
        self, response: Response, motion: Motion, tracks: Tracks, goal: Goal, slots: Slots, stride: Stride
    ) -> None:
        self._response, self._motion, self._goal = response, motion, goal
        self._rad_s = TURN_RAD / motion.period_s
        self._slots, self._room = slot_arcs(response, slots), room_of(response, slots, stride.spread_rad)
        later_rad = np.column_stack([0.0 * slots.phase_rad, self._room.moves_rad])
        self._slot, side = np.nonzero(abs(later_rad) > [-1.0, 1e-4, 1e-4])
        places = self._slots.pick(self._slot)
        self._places = places._replace(middle_rad=places.middle_rad + later_rad[self._slot, side])
        self._effects = _marginal_effects(response, self._places)
        now_mps = self._slots.size_mps[:, None] * self._slots.direction
        #: What each slot's burn does beyond its marginal effect times its vector.
        self._surplus = response.effects(self._slots) - np.einsum(
            "jsx,jx->js", self._effects[side == 0], now_mps
        )
        speed_mps = self._rad_s * response.track.model.aim.a_m
        to_arrival = speed_mps * np.linalg.solve(response.slopes.whiten, response.slopes.rows)
        self._arrival = to_arrival @ self._effects
        self._checks = np.zeros(0, int)
        # A long burn loses a sixth of its half-angle squared, which slopes alone do not see. This is that curvature.
        sizes_mps = np.maximum(self._slots.size_mps, response.arcs.size_mps.mean())
        self._stiffness = self._slots.half_rad_per_mps**2 * sizes_mps
        self._stiffness += stride.caution / np.maximum(self._slots.size_mps, _SMALL_MPS)
        self._lay_out(tracks, response.effects(response.arcs) @ to_arrival.T, slots)
        self._now_mps -= _from_each_on(self._surplus @ to_arrival.T)

    def _lay_out(self, tracks: Tracks, own_mps: Array, slots: Slots) -> None:
        """Each slot has the track before it, which is now one of the path's. It moves with the burns from there on.

        The hold orbit comes last. It cannot move, but the burn that leads to it can turn.
        """
        track, motion, arcs = self._response.track, self._motion, self._slots
        following = np.searchsorted(self._response.arcs.middle_rad, slots.phase_rad)
        own = np.append(np.where(slots.burn < 0, following, slots.burn), len(own_mps))
        watched_s, thrust = tracks.layout.spans_s[own], motion.thrust(*track.time_at(arcs.edges_rad).T)
        spans_s = np.clip(motion.spans_s(thrust), watched_s[:, :1], watched_s[:, 1:])
        spans_s[-1, 1] = np.clip(thrust.cutoff_s[-1], *spans_s[-1])
        self._layout = layout = Layout(motion.grid, spans_s)
        now_m = tracks.rtn_m[tracks.layout.rows(own[layout.track], layout.index)]
        self._now = Tracks(layout, now_m, thrust, self._by_track(arcs.size_mps[:, None] * arcs.direction))
        self._now_mps = _from_each_on(own_mps)[own]
        self._slopes_s = motion.slopes[layout.index] / (self._rad_s * track.model.aim.a_m)

    def _by_track(self, dv_mps: Array) -> Array:
        """The slots' vectors in RTN, each with the track that it leads to."""
        return np.vstack([np.zeros(3), self._response.turned(dv_mps, self._slots.middle_rad, -1.0)])

    def _tracks(self, answer: Answer) -> Tracks:
        made_mps = self._by_slot(np.einsum("pdx,px->pd", self._arrival, answer.dv_mps))
        change_mps = _from_each_on(made_mps) - self._now_mps
        moved_m = np.einsum("nxd,nd->nx", self._slopes_s, change_mps[self._layout.track])
        dv_mps = self._by_track(self._by_slot(answer.dv_mps))
        return self._now._replace(rtn_m=self._now.rtn_m - moved_m, dv_mps=dv_mps)

    def _by_slot(self, values: Array) -> Array:
        return np.add.reduceat(values, np.searchsorted(self._slot, np.arange(len(self._slots.size_mps))))

    def _passes(self, tracks: Tracks) -> Points:
        """No burn changes the track before the first slot, nor is one that stays far away of interest."""
        passes = tracks.passes()
        is_watched = np.diff(self._layout.spans_s)[passes.track, 0] > 0.0
        return passes.pick(
            (passes.range_m < _NEAR_RADII * self._goal.radius_m) & (passes.track > 0) & is_watched
        )

    def _walls_around(self, tracks: Tracks, passes: Points) -> Points:
        """Walls at these passes and beside them. A wall is a point whose place is its outward normal."""
        radius_m, count = self._goal.radius_m, len(_BESIDE_S)
        points = tracks.points(np.repeat(passes.track, count), np.add.outer(passes.t_s, _BESIDE_S).ravel())
        nearest_m = np.repeat(passes.rtn_m, count, axis=0)
        inside = points.range_m < self._goal.least_m
        walls = points._replace(rtn_m=unit(np.where(inside[:, None], nearest_m, points.rtn_m)))
        is_pass = np.tile(_BESIDE_S == 0.0, len(passes.t_s))
        is_beside = (points.t_s != np.repeat(passes.t_s, count)) & (
            np.linalg.norm(nearest_m, axis=1) < 2.0 * radius_m
        )
        return walls.pick(is_pass | (is_beside & (points.range_m < _NEAR_RADII * radius_m)))

    def _walls_against(self, tracks: Tracks, breaches: Points, clear: Tracks) -> Points:
        """Where a solution has broken in. A deep pass is sent back to the side that it came from."""
        deep = breaches.pick(breaches.range_m < _DEEP * self._goal.radius_m)
        was = clear.points(deep.track, deep.t_s)
        shallow = self._walls_around(tracks, breaches.pick(breaches.range_m >= _DEEP * self._goal.radius_m))
        return shallow.joined(was._replace(rtn_m=unit(was.rtn_m)))

    def _rows(self, walls: Points) -> Walls:
        now_m = self._layout.at(self._now.rtn_m, walls.track, walls.t_s)
        rows = self._rad_s * np.einsum(
            "nx,nxd->nd", walls.rtn_m, self._layout.at(self._slopes_s, walls.track, walls.t_s)
        )
        room_mps = self._rad_s * (np.einsum("nx,nx->n", walls.rtn_m, now_m) - self._goal.radius_m)
        room_mps += np.einsum("nd,nd->n", rows, self._now_mps[walls.track])
        outward_s = np.einsum("nx,nxy->ny", walls.rtn_m, self._now.thrust.offsets_s(walls.track, walls.t_s))
        outward_s = self._response.turned(outward_s, self._slots.middle_rad[walls.track - 1], 1.0)
        return Walls(walls.track, rows, -self._rad_s * outward_s, room_mps)

    def _answer(self, walls: Points, prices: Array, fixed: Array | None = None) -> Answer | None:
        """Checks of the floor are added where an answer comes under it, for the next one to keep."""
        response, edges_rad = self._response, self._places.edges_rad
        demand = response.demand(self._checks)
        shares = demand.shares(edges_rad)[..., None]
        least_mps = response.track.bounds.min_burn_mps
        least = self._slots.direction / least_mps if least_mps else 0.0 * self._slots.direction
        rows = np.einsum("cs,psx->cpx", demand.rows, self._effects) * shares
        now_mps = self._slots.size_mps[:, None] * self._slots.direction
        offer = Offer(self._slot, rows, self._arrival, self._room.most_mps, least, now_mps, self._stiffness)
        surplus = demand.shares(self._slots.edges_rad) @ self._surplus
        wanted_mps = demand.wanted_mps - (demand.rows * surplus).sum(axis=1)
        if fixed is not None:
            wanted_mps[:AIM_ROWS] -= demand.rows[:AIM_ROWS] @ fixed
        answer = solve_with_walls(offer, prices, wanted_mps, self._rows(walls))
        if answer:
            effects = self._surplus + self._by_slot(np.einsum("psx,px->ps", self._effects, answer.dv_mps))
            self._checks = np.union1d(self._checks, response.too_low(self._slots.edges_rad, effects))
        return answer

    def leading_to(self, last: Arcs) -> Schedule | None:
        """The cheapest burns in these slots that the ``last`` ones complete, whatever their tracks."""
        fixed, prices = self._response.effects(last).sum(axis=0), np.ones(len(self._slots.size_mps))
        nowhere = Points(np.zeros(0, int), np.zeros(0), np.zeros((0, 3)))
        for _ in range(3):
            answer = self._answer(nowhere, prices, fixed)
            if answer is None:
                return None
            prices = self._thinning_prices(answer)
        return self._trial(answer, nowhere).schedule if answer else None

    def _thinning_prices(self, answer: Answer) -> Array:
        sizes_mps = self._by_slot(np.linalg.norm(answer.dv_mps, axis=1))
        return 1.0 + self._goal.burn_mps / (sizes_mps + _SMALL_MPS) + (sizes_mps < _CRUMB_MPS)

    def solve(self, rounds: int, thinning: bool = False) -> Trial | None:
        """The best of a few solutions. After one that is clear the walls move up to it; otherwise more are added.

        ``thinning`` makes each round's small burns dearer in the next, so that they gather into a few.
        """
        goal, clear, best = self._goal, self._now, None
        walls = self._walls_around(clear, self._passes(clear))
        prices = 1.0 + 1e-3 * (self._slots.size_mps == 0.0)
        for _ in range(rounds):
            checks = len(self._checks)
            answer = self._answer(walls, prices)
            if answer is None:
                break
            tracks = self._tracks(answer)
            passes = self._passes(tracks)
            trial = self._trial(answer, passes)
            is_high = len(self._checks) == checks
            gain_mps = np.inf if best is None else best.merit_mps - trial.merit_mps
            if best is None or gain_mps > 0.0 or not is_high:
                best = trial if is_high else trial._replace(merit_mps=np.inf)
            if trial.is_clear and is_high and abs(gain_mps) < 0.1 * goal.burn_mps:
                break
            if trial.is_clear:
                clear, walls = tracks, self._walls_around(tracks, passes)
            else:
                breaches = passes.pick(passes.range_m < goal.least_m)
                walls = walls.joined(self._walls_against(tracks, breaches, clear))
            if thinning:
                prices = self._thinning_prices(answer)
        return best

    def _trial(self, answer: Answer, passes: Points) -> Trial:
        sizes_mps = np.linalg.norm(answer.dv_mps, axis=1) + 1e-30
        totals_mps, dv_mps = self._by_slot(sizes_mps), self._by_slot(answer.dv_mps)
        arcs = self._slots._replace(
            middle_rad=self._by_slot(sizes_mps * self._places.middle_rad) / totals_mps,
            size_mps=np.linalg.norm(dv_mps, axis=1),
            direction=unit(dv_mps),
        )
        schedule = self._response.schedule(arcs.pick(totals_mps > _NEGLIGIBLE_MPS))
        depths_m = np.maximum(self._goal.least_m - self._now.least_ranges_m(passes), 0.0)
        unmet_mps = self._rad_s * depths_m.sum() + 10.0 * answer.shortfall_mps
        merit_mps = totals_mps.sum() + self._goal.burn_mps * len(schedule.phase_rad) + DEPTH_PRICE * unmet_mps
        return Trial(schedule, float(merit_mps), not depths_m.any())


def _marginal_effects(response: Response, arcs: Arcs) -> Array:
    """Of each further m/s, as ``(arcs, 7, 3)``. A burn turns along its whole length, but grows at its two ends."""
    first_rad, last_rad, _ = response.spans(arcs)
    mean, ends = (
        response.mean_effects(arcs),
        response.slopes.effect(np.array([first_rad, last_rad])).mean(axis=0),
    )
    return mean + (ends - mean) @ (arcs.direction[:, :, None] * arcs.direction[:, None])


def _from_each_on(values: Array) -> Array:
    """The sums of the rows from each one on, and last that of none."""
    return np.vstack([np.cumsum(values[::-1], axis=0)[::-1], np.zeros(values.shape[1])])
