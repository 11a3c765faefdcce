"""Where burns are offered: at the path's own, each free to move a little, and at new times near the end."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.secular.many.arcs import Arcs
from rdvopt.planning.secular.many.response import Response
from rdvopt.planning.secular.many.step import size_range_mps

# New slots lie this far apart, over this much of the open time at the end. More of them make each program slower,
# and the burns move off the grid afterwards anyway.
_GRID_RAD = TURN_RAD / 6.0
_LAST_SLOTS = 21
_EARLIER_SLOTS = 4
# A new slot keeps this clear of any other, beyond limits.min_spacing.
_APART_RAD = 0.35
# A large burn is cheap only at its own place in the orbit, or opposite. The last few are offered those too.
_ECHOED_BURNS, _ECHOES = 2, 6
# Only the burns that end a long list are free to move. The others can still change.
_MOVING_BURNS = 12


class Slots(NamedTuple):
    """In time order. ``burn`` is the index of the path's burn that stands there, or −1."""

    phase_rad: Array
    burn: Array

    def pick(self, index: Array) -> "Slots":
        return Slots(self.phase_rad[index], self.burn[index])


def own_slots(response: Response) -> Slots:
    phase_rad = response.arcs.middle_rad
    return Slots(phase_rad, np.arange(len(phase_rad)))


def spacing_rad(response: Response) -> float:
    return response.track.bounds.spacing_s * response.track.rate_rad_s


def with_new_slots(response: Response, slots: Slots, until_s: float, wanted_s: Array) -> Slots:
    """These and new ones up to ``until_s``. Those at ``wanted_s`` are tried before the grid's."""
    track, own = response.track, response.arcs
    windows_s = np.minimum(track.windows_s, until_s)
    windows_rad = track.phase_at(windows_s[windows_s[:, 1] > windows_s[:, 0]])
    if not len(windows_rad):
        return slots
    grid_rad = np.concatenate([np.arange(closes, opens, -_GRID_RAD) for opens, closes in windows_rad[::-1]])
    late = np.flatnonzero(own.middle_rad >= grid_rad[:_LAST_SLOTS].min())
    large = late[np.argsort(-own.size_mps[late])[:_ECHOED_BURNS]]
    echoes_rad = own.middle_rad[large, None] + np.pi * np.arange(-_ECHOES, _ECHOES)
    earlier_rad = grid_rad[_LAST_SLOTS :: max(1, len(grid_rad) // _EARLIER_SLOTS)]
    offers_rad = np.concatenate(
        [
            echoes_rad[echoes_rad >= grid_rad[:_LAST_SLOTS].min()],
            windows_rad[[-1, 0], [1, 0]],
            track.phase_at(wanted_s),
            grid_rad[:_LAST_SLOTS],
            earlier_rad,
        ]
    )
    is_open = ((windows_rad[:, 0] <= offers_rad[:, None]) & (offers_rad[:, None] <= windows_rad[:, 1])).any(
        axis=1
    )
    taken_rad, halves_rad = slots.phase_rad, _halves_rad(response, slots)
    for offer_rad in offers_rad[is_open]:
        if (abs(taken_rad - offer_rad) > halves_rad + spacing_rad(response) + _APART_RAD).all():
            taken_rad, halves_rad = np.append(taken_rad, offer_rad), np.append(halves_rad, 0.0)
    burn = np.append(slots.burn, np.full(len(taken_rad) - len(slots.burn), -1))
    return Slots(taken_rad, burn).pick(np.argsort(taken_rad))


def _of_own(values: Array, slots: Slots) -> Array:
    """A figure of each of the path's burns, by slot. It is zero for a new one."""
    return np.concatenate([values, np.zeros((1, *values.shape[1:]))])[slots.burn]


def _halves_rad(response: Response, slots: Slots) -> Array:
    return _of_own(response.arcs.half_rad, slots)


def slot_arcs(response: Response, slots: Slots) -> Arcs:
    """The burn that stands in each slot. A new one has no size."""
    own = response.arcs
    half_rad_per_mps = np.where(
        slots.burn < 0, response.half_rad_per_mps(slots.phase_rad), _of_own(own.half_rad_per_mps, slots)
    )
    size_mps, direction, bias_rad = (
        _of_own(values, slots) for values in (own.size_mps, own.direction, own.bias_rad)
    )
    return Arcs(slots.phase_rad, size_mps, direction, half_rad_per_mps, bias_rad)


class Room(NamedTuple):
    """For each slot, the angles by which its burn may move, as rows, and the most that it may grow to."""

    moves_rad: Array
    most_mps: Array


def room_of(response: Response, slots: Slots, spread_rad: float) -> Room:
    """A burn stays inside its window, and its half of the gaps to its neighbours."""
    track, arcs = response.track, slot_arcs(response, slots)
    ignition_rad, cutoff_rad = arcs.edges_rad.T
    opens_rad, closes_rad = track.phase_at(track.window_of(track.time_at(slots.phase_rad))).T
    shares_rad = 0.5 * (ignition_rad[1:] - cutoff_rad[:-1] - spacing_rad(response))
    before_rad = np.minimum(ignition_rad - opens_rad, np.append(np.inf, shares_rad))
    after_rad = np.minimum(closes_rad - cutoff_rad, np.append(shares_rad, np.inf))
    moving = (slots.burn >= 0) & (slots.burn >= len(response.arcs.size_mps) - _MOVING_BURNS)
    moves_rad = (
        np.clip(np.column_stack([before_rad, after_rad]), 0.0, spread_rad) * moving[:, None] * [-1.0, 1.0]
    )
    # A finite burn that has room on one side only is moved into it when the path is closed.
    growth_mps = np.maximum(before_rad + after_rad, 0.0) / (2.0 * arcs.half_rad_per_mps)
    longest_mps = np.where(arcs.half_rad_per_mps > 0.0, arcs.size_mps + growth_mps, np.inf)
    return Room(moves_rad, np.minimum(size_range_mps(response, arcs)[1], longest_mps))
