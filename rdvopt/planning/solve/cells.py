"""The flight cut into cells of thrust, and the cheapest way to fill them on one linearisation."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array, counted
from rdvopt.planning import tuning
from rdvopt.planning.model.linearisation import Firings
from rdvopt.planning.model.timeline import STEP_RAD
from rdvopt.planning.solve.about_arcs import AboutArcs, Demand
from rdvopt.planning.solve.dual import Dual, best_multipliers

# Thrust in mid-flight costs this much more than at the ends. Where all revolutions are equally good, that gathers
# the burns into a few, at a cost of no more than this.
_MID_FLIGHT_TOLL = 2e-4
# A transfer that leaves more than this part of its cost open is out of reach.
_OUT_OF_REACH = 5e-3
# Slots are chosen by the primer, which they change in turn. Few rounds after these find better ones.
_SLOT_ROUNDS, _SLOT_SOFTNESS = 4, 0.02
# Each halving at a window's edge halves the error there.
_EDGE_PARTS = 0.5 ** np.arange(1, 5)


class Cadence(NamedTuple):
    """Slots for one burn each: up to ``cap_mps`` in ``length_s``, with the next ``pitch_s`` after its start."""

    cap_mps: float
    length_s: float
    pitch_s: float
    most: int | None

    @classmethod
    def of(cls, lin: AboutArcs, scale_mps: float) -> "Cadence":
        """A slot is no longer than half a revolution, which holds one peak of the primer, nor than any window."""
        allowance, cap_mps, length_s = lin.allowance, min(lin.allowance.most_mps, 3.0 * scale_mps), 0.0
        if engine := lin.engine:
            half_s = min(np.pi / lin.timeline.rate_rad_s, np.diff(allowance.windows_s).max())
            length_s = min(allowance.longest_s, float(engine.duration_s(cap_mps)), half_s)
            cap_mps = float(engine.dv_mps(length_s))
        pitch_s = length_s + allowance.spacing_s + 2.0 * tuning.SLACK_S
        return cls(cap_mps * (1.0 - tuning.SLACK_PART), length_s, pitch_s, allowance.count)


class Cells(NamedTuple):
    """Stretches of the open windows. Cells with the same ``group`` touch, and may be parts of one burn."""

    edges_s: Array
    edges_rad: Array
    caps_mps: Array
    group: Array

    @property
    def start_s(self) -> Array:
        return self.edges_s[:, 0]

    @property
    def middle_rad(self) -> Array:
        return self.edges_rad.mean(axis=1)

    def pick(self, index: Array) -> "Cells":
        return Cells(*(field[index] for field in self))


class Profile(NamedTuple):
    """The Δv in each cell, to gain ``turns`` more revolutions. ``cost_mps`` includes a price on what is left open."""

    cells: Cells
    dv_mps: Array
    demand: Demand
    multipliers: Array
    turns: int
    cost_mps: float
    in_reach: bool


def _near_edges_s(lin: AboutArcs, cell_s: float) -> Array:
    """Times that halve the cells toward each edge of a window, down to the length of a small burn.

    The primer may be steep there, and a short burn on the edge do 1 % better than in the middle of a whole cell.
    """
    assert lin.engine is not None
    opens_s, closes_s = lin.allowance.windows_s.T[..., None]
    inside_s = cell_s * _EDGE_PARTS
    inside_s = inside_s[inside_s > lin.engine.duration_s(lin.path.cost_mps / tuning.FEW_BURNS)]
    fits = 2.0 * inside_s < closes_s - opens_s
    return np.append((opens_s + inside_s)[fits], (closes_s - inside_s)[fits])


def lay_cells(lin: AboutArcs, cadence: Cadence | None = None, step_rad: float = STEP_RAD) -> Cells:
    """From the start of each window. Slots then follow one another in whole cells, with no time lost."""
    even_s = lin.timeline.t_s
    if cadence:
        step_s = even_s[-1] / (len(even_s) - 1)
        step_s = cadence.pitch_s / np.ceil(cadence.pitch_s / step_s) if cadence.pitch_s > step_s else step_s
        even_s = np.arange(0.0, even_s[-1] + step_s, step_s)
    steps, closes_s = np.arange(len(even_s)) * STEP_RAD / step_rad, lin.allowance.windows_s[:, 1]
    opens, closes = np.interp(lin.allowance.windows_s, even_s, steps).T
    window, number = counted(np.ceil(closes - opens).astype(int))
    start_s, end_s = (np.interp(opens[window] + number + more, steps, even_s) for more in (0, 1))
    if lin.engine is None:
        edges_s = np.tile((start_s if cadence else np.union1d(start_s, closes_s))[:, None], 2)
        count = len(edges_s)
        return Cells(edges_s, lin.timeline.phase_at(edges_s), np.full(count, np.inf), np.arange(count))
    if cadence is None:
        start_s = np.union1d(start_s, _near_edges_s(lin, float(np.mean(end_s - start_s))))
        window = np.searchsorted(lin.allowance.windows_s[:, 0], start_s + 1e-6) - 1
        end_s = np.append(start_s[1:], np.inf)
    edges_s = np.column_stack([start_s, np.minimum(end_s, closes_s[window])])
    edges_rad = lin.timeline.phase_at(edges_s)
    caps_mps = 0.5 * np.diff(edges_rad)[:, 0] / lin.half_rad_per_mps(edges_rad.mean(axis=1))
    return Cells(edges_s, edges_rad, caps_mps, window)


def _in_slots(cells: Cells, gains: Array, cadence: Cadence, window_ends_s: Array) -> Cells:
    """The slots whose cells gain most for each m/s, by dynamic programming. The last in a window may be cut short."""
    count, start_s = len(gains), cells.start_s
    width = max(1, round(cadence.length_s / np.diff(start_s).min(initial=np.inf)))
    first = np.arange(count)
    last = np.minimum(first + width, np.searchsorted(cells.group, cells.group, side="right"))
    left = np.minimum((window_ends_s - start_s) / cadence.length_s, 1.0) if cadence.length_s else 1.0
    caps_mps = left * cadence.cap_mps * np.ones(count)
    total = np.append(0.0, np.cumsum(gains))
    worth = caps_mps * (total[last] - total[first]) / (last - first)
    after = np.maximum(np.searchsorted(start_s, start_s + cadence.pitch_s - 1e-6), last).tolist()
    best, own = [0.0] * (count + 1), worth.tolist()
    for at in range(count - 1, -1, -1):
        best[at] = max(best[at + 1], own[at] + best[after[at]])
    chosen, at = [], 0
    while at < count:
        take = own[at] + best[after[at]] >= best[at + 1]
        chosen += [at] * take
        at = after[at] if take else at + 1
    starts = np.sort(np.array(chosen)[np.argsort(-worth[chosen])[: cadence.most]])
    slot, number = counted(last[starts] - starts)
    caps_mps = (caps_mps / (last - first))[starts[slot]]
    return cells.pick(starts[slot] + number)._replace(caps_mps=caps_mps, group=slot)


def dual_of(lin: AboutArcs, cells: Cells, demand: Demand, scale_mps: float) -> Dual:
    effects = np.tensordot(demand.rows, lin.effect(cells.middle_rad).transpose(1, 2, 0), 1)
    if len(demand.rows) > demand.equalities:
        effects *= demand.shares(cells.edges_s)[:, None]
    part = cells.start_s / lin.model.duration_s
    tolls = 1.0 + _MID_FLIGHT_TOLL * 4.0 * part * (1.0 - part)
    # No cell can hold much more than the whole cost, and the dual is better behaved for knowing it.
    caps_mps = np.minimum(cells.caps_mps, 3.0 * scale_mps)
    return Dual(effects, caps_mps, tolls, demand.wanted_mps, scale_mps, demand.equalities)


def refill(lin: AboutArcs, cells: Cells, turns: int, scale_mps: float, softness: float) -> Profile:
    """The cheapest use of given cells. Cuts are held far more loosely than on the burns that the cells will become."""
    for _ in range(tuning.CUT_ROUNDS + 1):
        dual = dual_of(lin, cells, demand := lin.demand(turns), scale_mps)
        multipliers = best_multipliers(dual, softness)
        dv_mps, left_mps = dual.dv_mps(multipliers, softness), dual.shortfall_mps(multipliers)
        effects = np.einsum("nsx,nx->ns", lin.effect(cells.middle_rad), dv_mps)
        if not lin.check(Firings(cells.edges_s, dv_mps, effects), tuning.LOOSE_CUT_MPS):
            break
    cost_mps = float(np.linalg.norm(dv_mps, axis=1).sum() + multipliers @ left_mps)
    in_reach = bool(np.linalg.norm(left_mps) < _OUT_OF_REACH * scale_mps)
    return Profile(cells, dv_mps, demand, multipliers, turns, cost_mps, in_reach)


def fill(lin: AboutArcs, cadence: Cadence | None, turns: int, scale_mps: float) -> Profile:
    """The cheapest profile. With slots, the primer of thrust spread evenly over them says where the first lie."""
    lin.forget_cuts()
    cells = lay_cells(lin, cadence)
    if cadence is None:
        return refill(lin, cells, turns, scale_mps, tuning.SOFT)
    window_ends_s = lin.allowance.window_of(cells.start_s + 1e-6)[:, 1]
    step_s = np.diff(cells.start_s).min(initial=cadence.pitch_s)
    even_mps = np.minimum(cells.caps_mps, cadence.cap_mps * min(1.0, step_s / cadence.pitch_s))
    profiles = [refill(lin, cells._replace(caps_mps=even_mps), turns, scale_mps, _SLOT_SOFTNESS)]
    gains = np.zeros(len(even_mps))
    for _ in range(_SLOT_ROUNDS):
        last = profiles[-1]
        whole = dual_of(lin, cells, last.demand, scale_mps)._replace(caps_mps=np.ones(len(gains)))
        # The gains of all rounds count, or the choice would swing between two sets of slots.
        softness = _SLOT_SOFTNESS * max(1.0, float(np.linalg.norm(last.multipliers)))
        more = whole.gains_mps(last.multipliers, softness)
        slots = _in_slots(cells, gains := gains + more / more.max(), cadence, window_ends_s)
        profiles.append(refill(lin, slots, turns, scale_mps, tuning.SOFT))
    return min(profiles[1:], key=lambda profile: profile.cost_mps)
