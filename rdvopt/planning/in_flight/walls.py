"""Keeping the corrections of quick samples out of the sphere, as ``replan`` does its own.

The sphere is not convex. A pass that enters it is held outside the plane that touches it there, and the correction is
found again, until no pass does.
"""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.in_flight.guidance import Guidance
from rdvopt.planning.in_flight.least_change import Walls
from rdvopt.planning.in_flight.nearest import Passes, Watch
from rdvopt.planning.in_flight.planned import Stretch, corrected_burns

# The walls stand this multiple of the radius from the target, about as those of ``optimize`` do.
_WALL_RADII = 1.025
# Each round adds a wall for the samples that still enter. Few are left after these, and those only graze.
_MOST_ROUNDS = 6


class View(NamedTuple):
    """What samples know of themselves at a correction, each as a row. ``others`` is as ``Watch`` takes it."""

    effects: Array
    others: Array
    deviations: Array
    free_from_s: Array

    def pick(self, samples: Array) -> "View":
        return View(*(field[samples] for field in self))


def keep_clear(
    watch: Watch, guidance: Guidance, now_s: float, view: View, unknowns: Array, radius_m: float
) -> tuple[Array, Array]:
    """The unknowns, changed for the samples that would enter the sphere, and which ones nothing can keep out."""
    is_lost = _own_range_m(watch, guidance, now_s, view, radius_m) < radius_m
    unknowns, samples = unknowns.copy(), np.nonzero(~is_lost)[0]
    walls = Walls(np.zeros((len(samples), 0, *unknowns.shape[:2])), np.zeros((len(samples), 0)))
    for _ in range(_MOST_ROUNDS * bool(len(samples) and unknowns.size)):
        some, passes = view.pick(samples), Passes.beyond(radius_m, len(samples))
        stretches = corrected_burns(guidance, unknowns[..., samples], now_s, some.effects)[1]
        watch.as_flown(passes, stretches, some.others)
        if watch.free_drift_s:
            watch.if_missed(passes, stretches[:-1], some.others)
        rows = guidance.slopes(passes.slopes_m, passes.coast, passes.until_s)
        least_m = (
            np.einsum("nxp,xpn->n", rows, unknowns[..., samples]) + _WALL_RADII * radius_m - passes.range_m
        )
        enters = (passes.range_m < radius_m) & rows.any(axis=(1, 2))
        walls, samples = walls.with_one_more(rows, least_m).pick(enters), samples[enters]
        if not len(samples):
            break
        found, is_mended = guidance.correct(view.deviations[samples], view.free_from_s[samples], walls)
        walls, samples = walls.pick(is_mended), samples[is_mended]
        unknowns[..., samples] = found[..., is_mended]
        if not len(samples):
            break
    return unknowns, is_lost


def _own_range_m(watch: Watch, guidance: Guidance, now_s: float, view: View, radius_m: float) -> Array:
    """How near the present orbit comes, now or within the free drift. No burn can change that."""
    passes, now = Passes.beyond(radius_m, len(view.effects)), np.full(len(view.effects), now_s)
    coast = int(np.searchsorted(guidance.levers.path.t_s, now_s))
    here = [Stretch(coast, np.arange(len(now)), view.effects, now, now)]
    (watch.if_missed if watch.free_drift_s else watch.as_flown)(passes, here, view.others)
    return passes.range_m
