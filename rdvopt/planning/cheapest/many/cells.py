"""The flight cut into cells of thrust, and the cheapest way to fill them on one linearisation."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array, counted
from rdvopt.planning.cheapest.many.dual import Dual, best_prices
from rdvopt.planning.secular.many.response import AIM_ROWS, Response
from rdvopt.planning.secular.many.step import SIZE_SLACK, SLACK_S
from rdvopt.planning.secular.many.track import STEP_RAD
from rdvopt.planning.secular.model import Schedule

# Thrust in mid-flight costs this much more than at the ends. Where all revolutions are equally good, that gathers
# the burns into a few, at a cost of no more than this.
_MID_FLIGHT_TOLL = 2e-4
# A transfer that leaves more than this part of its cost open is out of reach.
_OUT_OF_REACH = 5e-3
# Slots are chosen by the primer, which they change in turn. Few rounds after these find better ones.
_SLOT_ROUNDS = 4
_SLOT_SOFTNESS = 0.02
# Packed slots start these parts of the way from the first to the second. Moving the burns does the rest.
_PACKED_OFFSETS_RAD = TURN_RAD * np.arange(3) / 3.0
# The floor is checked in rounds, and more loosely than on the burns that the cells will become.
_FLOOR_ROUNDS, _FLOOR_SLACK_M = 5, 300.0


class Slots(NamedTuple):
    """Room for one burn: up to ``cap_mps`` in ``length_s``, with the next ``pitch_s`` after its start.

    Slots that are ``packed`` lie as close as they may, whatever the primer.
    """

    cap_mps: float
    length_s: float
    pitch_s: float
    most: int | None
    packed: bool


class Cells(NamedTuple):
    """Stretches of the open windows. Cells with the same ``group`` touch, and may be parts of one burn."""

    start_s: Array
    edges_rad: Array
    caps_mps: Array
    group: Array

    @property
    def middle_rad(self) -> Array:
        return self.edges_rad.mean(axis=1)

    def pick(self, index: Array) -> "Cells":
        return Cells(*(field[index] for field in self))


class Profile(NamedTuple):
    """The Δv in each cell, to gain ``turns`` more revolutions. ``cost_mps`` includes a price on what is left open."""

    cells: Cells
    dv_mps: Array
    prices: Array
    checks: Array
    turns: int
    cost_mps: float
    in_reach: bool

    def as_impulses(self, response: Response) -> Schedule:
        middle_rad = self.cells.middle_rad
        goal_rad = response.schedule(response.arcs, self.turns).goal_rad
        return Schedule(middle_rad, response.turned(self.dv_mps, middle_rad, -1.0), goal_rad)


def lay_cells(response: Response, slots: Slots | None = None, step_rad: float = STEP_RAD) -> Cells:
    """From the start of each window. Slots then follow one another in whole cells, with no time lost."""
    track = response.track
    step_s = track.t_s[1] * step_rad / STEP_RAD
    if slots and slots.pitch_s > step_s:
        step_s = slots.pitch_s / np.ceil(slots.pitch_s / step_s)
    opens_s, closes_s = track.windows_s.T
    counts = np.ceil((closes_s - opens_s) / step_s).astype(int)
    window, number = counted(counts)
    start_s = opens_s[window] + step_s * number
    if response.engine is None:
        start_s = start_s if slots else np.union1d(start_s, closes_s)
        edges_rad = track.phase_at(np.column_stack([start_s, start_s]))
        return Cells(start_s, edges_rad, np.full(len(start_s), np.inf), np.arange(len(start_s)))
    edges_rad = track.phase_at(np.column_stack([start_s, np.minimum(start_s + step_s, closes_s[window])]))
    caps_mps = 0.5 * np.diff(edges_rad)[:, 0] / response.half_rad_per_mps(edges_rad.mean(axis=1))
    return Cells(start_s, edges_rad, caps_mps, window)


def _in_slots(cells: Cells, gains: Array, slots: Slots, window_ends_s: Array) -> Cells:
    """The slots whose cells gain most for each m/s, by dynamic programming. The last in a window may be cut short."""
    count, start_s = len(gains), cells.start_s
    step_s = np.diff(start_s).min(initial=np.inf) if count > 1 else np.inf
    width = max(1, round(slots.length_s / step_s))
    first = np.arange(count)
    last = np.minimum(first + width, np.searchsorted(cells.group, cells.group, side="right"))
    left = np.minimum((window_ends_s - start_s) / slots.length_s, 1.0) if slots.length_s else 1.0
    caps_mps = left * slots.cap_mps * np.ones(count)
    total = np.append(0.0, np.cumsum(gains))
    worth = caps_mps * (total[last] - total[first]) / (last - first)
    after = np.maximum(np.searchsorted(start_s, start_s + slots.pitch_s - 1e-6), last).tolist()
    best, own = [0.0] * (count + 1), worth.tolist()
    for at in range(count - 1, -1, -1):
        best[at] = max(best[at + 1], own[at] + best[after[at]])
    chosen, at = [], 0
    while at < count:
        take = own[at] + best[after[at]] >= best[at + 1]
        chosen += [at] * take
        at = after[at] if take else at + 1
    starts = np.sort(np.array(chosen)[np.argsort(-worth[chosen])[: slots.most]])
    index = np.concatenate([np.arange(start, last[start]) for start in starts.tolist()])
    slot = np.repeat(starts, last[starts] - starts)
    return cells.pick(index)._replace(caps_mps=(caps_mps / (last - first))[slot], group=slot)


def dual_of(response: Response, cells: Cells, checks: Array, turns: int, scale_mps: float) -> Dual:
    demand = response.demand(checks, turns)
    effects = np.tensordot(demand.rows, response.slopes.effect(cells.middle_rad).transpose(1, 2, 0), 1)
    effects[AIM_ROWS:] *= demand.shares(cells.edges_rad)[AIM_ROWS:, None]
    part = cells.start_s / response.track.model.duration_s
    tolls = 1.0 + _MID_FLIGHT_TOLL * 4.0 * part * (1.0 - part)
    # No cell can hold much more than the whole cost, and the dual is better behaved for knowing it.
    return Dual(effects, np.minimum(cells.caps_mps, 3.0 * scale_mps), tolls, demand.wanted_mps, scale_mps)


def refill(
    response: Response, cells: Cells, checks: Array, turns: int, scale_mps: float, softness: float
) -> Profile:
    """The cheapest use of given cells."""
    for _ in range(_FLOOR_ROUNDS):
        dual = dual_of(response, cells, checks, turns, scale_mps)
        prices = best_prices(dual, softness)
        dv_mps = dual.dv_mps(prices, softness)
        left_mps = float(np.linalg.norm(dual.shortfall_mps(prices)))
        in_reach = left_mps < _OUT_OF_REACH * scale_mps
        cost_mps = float(np.linalg.norm(dv_mps, axis=1).sum() + prices @ dual.shortfall_mps(prices))
        profile = Profile(cells, dv_mps, prices, checks, turns, cost_mps, in_reach)
        effects = np.einsum("nsx,nx->ns", response.slopes.effect(cells.middle_rad), dv_mps)
        too_low = np.setdiff1d(response.too_low(cells.edges_rad, effects, _FLOOR_SLACK_M), checks)
        if not len(too_low):
            break
        checks = np.append(checks, too_low)
    return profile


def fill(
    response: Response, slots: Slots | None, checks: Array, turns: int, scale_mps: float, softness: float
) -> Profile:
    """The cheapest profile. With slots, the primer of thrust spread evenly over them says where the first lie."""
    cells = lay_cells(response, slots)
    if slots is None:
        return refill(response, cells, checks, turns, scale_mps, softness)
    opens_s, window_ends_s = response.track.window_of(cells.start_s + 1e-6).T
    if slots.packed:
        places_rad = TURN_RAD * (cells.start_s - opens_s) / slots.pitch_s
        combs = (1.0 + np.cos(places_rad - offset_rad) for offset_rad in _PACKED_OFFSETS_RAD)
        grids = (_in_slots(cells, comb, slots, window_ends_s) for comb in combs)
        profiles = [refill(response, grid, checks, turns, scale_mps, softness) for grid in grids]
        return min(profiles, key=lambda profile: profile.cost_mps)
    step_s = np.diff(cells.start_s).min(initial=slots.pitch_s)
    even_mps = np.minimum(cells.caps_mps, slots.cap_mps * min(1.0, step_s / slots.pitch_s))
    last = refill(response, cells._replace(caps_mps=even_mps), checks, turns, scale_mps, _SLOT_SOFTNESS)
    profiles, gains = [], np.zeros(len(even_mps))
    for _ in range(_SLOT_ROUNDS):
        whole = dual_of(response, cells, last.checks, turns, scale_mps)._replace(caps_mps=np.ones(len(gains)))
        # The gains of all rounds count, or the choice would swing between two sets of slots.
        more = whole.gains_mps(last.prices, _SLOT_SOFTNESS * max(1.0, float(np.linalg.norm(last.prices))))
        gains = gains + more / more.max()
        last = refill(
            response, _in_slots(cells, gains, slots, window_ends_s), last.checks, turns, scale_mps, softness
        )
        profiles.append(last)
    return min(profiles, key=lambda profile: profile.cost_mps)


def slots_of(response: Response, max_burns: int | None, packed: bool, scale_mps: float) -> Slots:
    """A slot is no longer than half a revolution, which holds one peak of the primer."""
    track = response.track
    bounds, cap_mps, length_s = track.bounds, min(track.bounds.max_burn_mps, 3.0 * scale_mps), 0.0
    if engine := response.engine:
        length_s = min(bounds.max_burn_time_s, float(engine.duration_s(cap_mps)), np.pi / track.rate_rad_s)
        cap_mps = float(engine.dv_mps(length_s))
    return Slots(
        cap_mps * (1.0 - SIZE_SLACK), length_s, length_s + bounds.spacing_s + 2.0 * SLACK_S, max_burns, packed
    )
