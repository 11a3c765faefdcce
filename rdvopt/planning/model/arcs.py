"""Burns as arcs of the phase, which is how the linearised problem sees them."""

from typing import Any, NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD, Array
from rdvopt.planning.model.path import Schedule

# A path of more impulses than this is linearised about lumps of them: one for each quarter of the orbit, in each
# tenth of the flight and of its Δv. Fewer lumps are quicker, and their slopes take more steps to close.
_MOST_UNLUMPED = 60
_PARTS = 10


class Arcs(NamedTuple):
    """``direction`` has unit rows, on the axes that hold it. An impulse has no half-angle for its size.

    ``bias_rad`` is what the schedule's phase adds to the middle, beyond the effect of the burn's own thrust.
    """

    middle_rad: Array
    size_mps: Array
    direction: Array
    half_rad_per_mps: Array
    bias_rad: Array

    @property
    def half_rad(self) -> Array:
        return self.half_rad_per_mps * self.size_mps

    @property
    def edges_rad(self) -> Array:
        """Ignition and cut-off, as rows."""
        return self.middle_rad[:, None] + self.half_rad[:, None] * [-1.0, 1.0]

    @property
    def across(self) -> Array:
        return across(self.direction)

    @property
    def vectors_mps(self) -> Array:
        return self.size_mps[:, None] * self.direction

    def pick(self, index: Any) -> "Arcs":
        return Arcs(*(field[index] for field in self))


def unit(vectors: Array) -> Array:
    """Rows of length 1. A row of zeros points along the track."""
    vectors = vectors + np.array([0.0, 1e-150, 0.0])
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def across(direction: Array) -> Array:
    """Two unit vectors across each direction, as the columns of ``(burns, 3, 2)``."""
    first = unit(np.cross(direction, np.eye(3)[abs(direction).argmin(axis=1)]))
    return np.stack([first, np.cross(direction, first)], axis=2)


def lumped(schedule: Schedule) -> Schedule:
    """A few impulses that do about what many small ones do."""
    sizes_mps = schedule.sizes_mps
    kept = sizes_mps > 1e-7 * sizes_mps.max(initial=0.0)
    phase_rad, dv_mps, sizes_mps = schedule.phase_rad[kept], schedule.dv_mps[kept], sizes_mps[kept]
    if len(sizes_mps) <= _MOST_UNLUMPED:
        return Schedule(phase_rad, dv_mps, schedule.goal_rad)
    first_rad, last_rad = phase_rad.min(), phase_rad.max()
    spent = np.cumsum(sizes_mps) / sizes_mps.sum()
    part = np.floor(_PARTS * spent) + np.floor(_PARTS * (phase_rad - first_rad) / (last_rad - first_rad))
    lump = np.unique(4 * part + np.floor(phase_rad % TURN_RAD / (0.25 * TURN_RAD)), return_inverse=True)[1]
    weights = sizes_mps / np.bincount(lump, sizes_mps)[lump]
    place_rad, centre_rad = (np.bincount(lump, weights * rad) for rad in (phase_rad % TURN_RAD, phase_rad))
    lumps_rad = place_rad + TURN_RAD * np.round((centre_rad - place_rad) / TURN_RAD)
    lumps_rad = np.clip(lumps_rad, first_rad, last_rad)
    lumps_mps = np.column_stack([np.bincount(lump, column) for column in dv_mps.T])
    order = np.argsort(lumps_rad)
    order = order[np.bincount(lump, sizes_mps)[order] > 1e-5 * sizes_mps.sum()]
    return Schedule(lumps_rad[order], lumps_mps[order], schedule.goal_rad)
