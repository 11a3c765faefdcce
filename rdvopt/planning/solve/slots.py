"""Where a program is offered burns: at the path's own, at the primer's peaks, or on a grid toward the end."""

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning import tuning
from rdvopt.planning.model.linearisation import Slots
from rdvopt.planning.solve.about_impulses import AboutImpulses
from rdvopt.planning.solve.subproblem import Subproblem, by_slot

# The grid's slots lie this far apart, so many at the end and a few before. More make each program slower, and the
# burns move off the grid afterwards anyway.
_GRID_RAD, _LAST_SLOTS, _EARLIER_SLOTS = TURN_RAD / 6.0, 21, 4
# A large burn is cheap only at its own place in the orbit, or opposite. So many are offered so many of those.
_ECHOED_BURNS, _ECHOES = 2, 6


def allowed_slots(lin: Subproblem) -> Slots:
    """Those of the path's burns that stand at an allowed time, to within a second."""
    slots, kept = lin.own_slots, list[int]()
    for at in np.flatnonzero(abs(lin.allowance.nearest_open_s(slots.t_s) - slots.t_s) <= 1.0).tolist():
        if not kept or slots.t_s[at] - slots.t_s[kept[-1]] >= lin.allowance.spacing_s - 1.0:
            kept.append(at)
    return slots.pick(np.array(sorted(kept, key=slots.t_s.__getitem__), int))


def clear_of(taken: Array, gaps: Array, offers: Array, new_gap: float, most: float = np.inf) -> Array:
    """The indices of the first offers that keep these gaps from what is taken, and from one another."""
    is_free, chosen = (abs(offers[:, None] - taken) >= gaps).all(axis=1), list[int]()
    while is_free.any() and len(chosen) < most:
        chosen.append(int(is_free.argmax()))
        is_free &= abs(offers - offers[chosen[-1]]) >= new_gap
    return np.array(chosen, int)


def _with_times(lin: AboutImpulses, slots: Slots, t_s: Array) -> Slots:
    return slots.with_new(np.sort(t_s), lin.effects.at(np.sort(t_s)).phase_rad)


def _wide_s(lin: AboutImpulses) -> float:
    return max(lin.allowance.spacing_s, tuning.APART_RAD * lin.effects.period_s / TURN_RAD)


def first_slots(lin: AboutImpulses) -> Slots:
    """The path's own. Where it has none to offer, a few spread over the allowed times."""
    slots, grid_s, wide_s = allowed_slots(lin), lin.effects.grid.t_s, _wide_s(lin)
    if len(slots.t_s) > 1:
        return slots
    t_s = grid_s[np.unique([0, 3, len(grid_s) // 2, len(grid_s) - 4, len(grid_s) - 1])]
    return _with_times(lin, slots, t_s[clear_of(slots.t_s, np.array(wide_s), t_s, wide_s)])


def at_peaks(
    lin: AboutImpulses, slots: Slots, t_s: Array, heights: Array, cost_mps: float, moving: bool
) -> Slots:
    """With new ones at the highest of these peaks, clear of the path's own burns if those are ``moving``."""
    allowance, wide_s, count = lin.allowance, _wide_s(lin), tuning.NEW_SLOTS
    if allowance.is_capped:
        count += int(min(cost_mps, 2.0 * lin.path.cost_mps) / allowance.most_mps)
    else:
        # Peaks repeat every revolution, two to a revolution. One from each crest of their envelope is enough.
        padded = np.pad(heights, 2)
        heights = np.where((heights >= padded[:-4]) & (heights >= padded[4:]), heights, 0.0)
    # New slots may crowd one another, and are merged if both get used, unless that would break a limit.
    new_gap_s = wide_s if allowance.is_capped or allowance.spacing_s == wide_s else 1.0
    t_s = t_s[np.argsort(-heights)[: np.count_nonzero(heights)]]
    gaps_s = np.where((slots.burn >= 0) & moving, wide_s, new_gap_s)
    gaps_s += 0.5 * by_slot(np.diff(lin.edges_s)[:, 0], slots.burn)
    return _with_times(lin, slots, t_s[clear_of(slots.t_s, gaps_s, t_s, new_gap_s, count)])


def on_grid(lin: Subproblem, slots: Slots, until_s: float, wanted_s: Array) -> Slots:
    """With new ones up to ``until_s``, for a limit that is not convex: its multipliers are no guide to new burns.

    Those at ``wanted_s`` are tried before the grid's.
    """
    timeline, own = lin.timeline, lin.own_slots
    allowance = lin.allowance.within(np.array([[0.0, max(until_s, 0.0)]]))
    windows_rad = timeline.phase_at(allowance.windows_s)
    if not len(windows_rad):
        return slots
    grid_rad = np.concatenate([np.arange(closes, opens, -_GRID_RAD) for opens, closes in windows_rad[::-1]])
    last_rad = grid_rad[:_LAST_SLOTS]
    earlier_rad = grid_rad[_LAST_SLOTS :: max(1, len(grid_rad) // _EARLIER_SLOTS)]
    late = np.flatnonzero(own.phase_rad >= last_rad.min())
    large = late[np.argsort(-lin.sizes_mps[late])[:_ECHOED_BURNS]]
    echoes_rad = own.phase_rad[large, None] + np.pi * np.arange(-_ECHOES, _ECHOES)
    echoes_rad, ends_rad = echoes_rad[echoes_rad >= last_rad.min()], windows_rad[[-1, 0], [1, 0]]
    offers_rad = np.concatenate([echoes_rad, ends_rad, timeline.phase_at(wanted_s), last_rad, earlier_rad])
    offers_s = timeline.time_at(offers_rad)
    offers_rad = offers_rad[abs(allowance.nearest_open_s(offers_s) - offers_s) < 1e-6]
    gap_rad = allowance.spacing_s * timeline.rate_rad_s + 0.35
    halves_rad = by_slot(0.5 * np.diff(timeline.phase_at(lin.edges_s))[:, 0], slots.burn)
    new_rad = offers_rad[clear_of(slots.phase_rad, halves_rad + gap_rad, offers_rad, gap_rad)]
    return slots.with_new(timeline.time_at(new_rad), new_rad)
