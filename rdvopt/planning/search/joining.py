"""From a profile of thrust to burns that each hold one direction."""

import math

import numpy as np

from rdvopt.orbits.arrays import Array, counted
from rdvopt.planning.model.arcs import Arcs
from rdvopt.planning.solve.about_arcs import AboutArcs
from rdvopt.planning.solve.cells import Profile

# A burn ends where the thrust has turned this far from its mean. The first that leaves few enough burns is taken:
# a finer one wastes less, and all that follows is linear in the number of burns.
_TURNS_RAD = np.radians([6.0, 10.0, 15.0, 22.0, 33.0, 50.0])
_FINE_TURNS_RAD = np.radians([2.0, 4.0, 6.0, 10.0, 15.0])
_FEW_ENOUGH = 1200
# Cells that together hold less than this part of the Δv are the smoothing's, and no part of any burn.
_CRUMBS = 2e-4
_FULL = 0.9


def _burn_numbers(profile: Profile, used: Array, turn_rad: float, most_mps: float) -> Array:
    """A burn also ends at each dip of the throttle, and after half a revolution at less than full throttle."""
    cells, sizes_mps = profile.cells, np.linalg.norm(profile.dv_mps, axis=1)
    throttle = sizes_mps / cells.caps_mps
    padded = np.pad(throttle, 1, "edge")
    dips = (throttle < padded[:-2]) & (throttle < padded[2:]) & (throttle < _FULL)
    breaks = dips[used] | (np.diff(used, prepend=-2) > 1) | (np.diff(cells.group[used], prepend=-1) != 0)
    idle_rad = (np.diff(cells.edges_rad)[:, 0] * np.minimum(2.0 * (1.0 - throttle), 1.0))[used]
    numbers, number, least_cosine = [], -1, math.cos(turn_rad)
    x = y = z = spent_mps = idled_rad = 0.0
    for (dx, dy, dz), size_mps, breaks_here, idle in zip(
        profile.dv_mps[used].tolist(),
        sizes_mps[used].tolist(),
        breaks.tolist(),
        idle_rad.tolist(),
        strict=True,
    ):
        has_turned = x * dx + y * dy + z * dz < least_cosine * size_mps * math.hypot(x, y, z)
        if breaks_here or has_turned or idled_rad > math.pi or spent_mps + size_mps > most_mps:
            number, x, y, z, spent_mps, idled_rad = number + 1, 0.0, 0.0, 0.0, 0.0, 0.0
        x, y, z, spent_mps, idled_rad = x + dx, y + dy, z + dz, spent_mps + size_mps, idled_rad + idle
        numbers.append(number)
    return np.array(numbers)


def _split(arcs: Arcs, most_mps: Array) -> Arcs:
    """A burn that is too large, as where one cell holds more than a burn may, becomes equal burns back to back."""
    counts = np.ceil(arcs.size_mps / most_mps).astype(int).clip(1)
    burn, number = counted(counts)
    part = (number + 0.5) / counts[burn]
    whole = arcs.pick(burn)
    return whole._replace(
        middle_rad=whole.middle_rad + whole.half_rad * (2.0 * part - 1.0),
        size_mps=whole.size_mps / counts[burn],
    )


def joined(lin: AboutArcs, profile: Profile, in_slots: bool, finely: bool) -> Arcs:
    """Each burn has the Δv of its cells, about their centre. A slot is one burn.

    Joining ``finely`` is for the edge of the engine's reach, where nothing may be wasted.
    """
    sizes_mps = np.linalg.norm(profile.dv_mps, axis=1)
    order = np.argsort(sizes_mps)
    used = np.sort(order[np.cumsum(sizes_mps[order]) > _CRUMBS * sizes_mps.sum()])
    if in_slots or lin.engine is None:
        burn = np.unique(profile.cells.group[used], return_inverse=True)[1]
    else:
        most_mps = float(lin.allowance.largest_mps(lin.engine.mass_kg / lin.engine.thrust_n))
        for turn_rad in _FINE_TURNS_RAD if finely else _TURNS_RAD:
            burn = _burn_numbers(profile, used, turn_rad, most_mps)
            if burn[-1] < _FEW_ENOUGH * (5 if finely else 1):
                break
    size_mps = np.bincount(burn, sizes_mps[used])
    middle_rad = np.bincount(burn, (sizes_mps * profile.cells.middle_rad)[used]) / size_mps
    dv_mps = np.column_stack([np.bincount(burn, column) for column in profile.dv_mps[used].T])
    arcs = lin.new_arcs(middle_rad, dv_mps)._replace(size_mps=size_mps)
    return arcs if in_slots else _split(arcs, lin.largest_mps(arcs))
