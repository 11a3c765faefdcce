"""Keeping corrections out of the sphere.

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

#: A pass under this multiple of the radius is steered away. The rest is room for another integrator to differ.
CLEAR_RADII = 1.006
# The walls stand this far out, about as those of ``optimize`` do. Nearer ones save Δv, and cost rounds.
_WALL_RADII = 1.025
#: Each round adds a wall for the samples that still enter. Few are left after these, and those only graze.
WALL_ROUNDS = 6


class View(NamedTuple):
    """What samples know of themselves at a correction, each as a row. ``others`` is as ``Watch`` takes it."""

    effects: Array
    others: Array
    deviations: Array
    free_from_s: Array

    def pick(self, samples: Array) -> "View":
        return View(*(field[samples] for field in self))


def behind_walls(
    watch: Watch,
    guidance: Guidance,
    now_s: float,
    view: View,
    unknowns: Array,
    radius_m: float,
    rounds: int = WALL_ROUNDS,
) -> tuple[Array, Array]:
    """The unknowns, changed for the samples that would enter the sphere, and which ones nothing can keep out.

    One whose present orbit drifts into it is still kept out for as long as every burn is made.
    """
    is_inside, drifts_in = _already_too_near(watch, guidance, now_s, view, radius_m)
    unknowns, samples = unknowns.copy(), np.nonzero(~is_inside)[0]
    walls = Walls(np.zeros((len(samples), 0, *unknowns.shape[:2])), np.zeros((len(samples), 0)))
    for _ in range(rounds if unknowns.size else 0):
        if not len(samples):
            break
        some, passes = view.pick(samples), Passes.beyond(CLEAR_RADII * radius_m, len(samples))
        stretches = corrected_burns(guidance, unknowns[..., samples], now_s, some.effects)[1]
        watch.as_flown(passes, stretches, some.others)
        if watch.free_drift_s:
            watch.if_missed(passes, [each.only(~drifts_in[samples]) for each in stretches[:-1]], some.others)
        rows = guidance.slopes(passes.slopes_m, passes.coast, passes.until_s)
        gained_m = np.einsum("nxp,xpn->n", rows, unknowns[..., samples])
        walls = walls.with_one_more(rows, gained_m + _WALL_RADII * radius_m - passes.range_m)
        enters = np.count_nonzero(rows, axis=(1, 2)) > 0
        walls, samples = walls.pick(enters), samples[enters]
        if not len(samples):
            break
        found, is_mended = guidance.correct(view.deviations[samples], view.free_from_s[samples], walls)
        walls, samples = walls.pick(is_mended), samples[is_mended]
        unknowns[..., samples] = found[..., is_mended]
    return unknowns, is_inside | drifts_in


def _already_too_near(
    watch: Watch, guidance: Guidance, now_s: float, view: View, radius_m: float
) -> tuple[Array, Array]:
    """Which samples are in the sphere now, and which enter it within the free drift. No burn can change either."""
    count, coast = len(view.effects), int(np.searchsorted(guidance.levers.path.t_s, now_s))
    here = [Stretch(coast, np.arange(count), view.effects, *np.full((2, count), now_s))]
    now, later = Passes.beyond(radius_m, count), Passes.beyond(radius_m, count)
    watch.as_flown(now, here, view.others)
    if watch.free_drift_s:
        watch.if_missed(later, here, view.others)
    return now.range_m < radius_m, later.range_m < radius_m
