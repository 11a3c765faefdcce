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
# A chaser that is too near already keeps this part of its range. More would have it brake hard at once.
_OF_OWN_RANGE = 0.7
#: What a sidestep may cost. Where more is needed, the approach wants planning again.
FAIR_MPS = 1.0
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

    Those are still kept out of a smaller one, if that comes at a fair price.
    """
    own_m = _own_ranges_m(watch, guidance, now_s, view, radius_m)
    radii_m = np.where(own_m < radius_m, _OF_OWN_RANGE * own_m, radius_m)
    is_too_near = own_m.min(axis=0) < radius_m
    most_mps = np.where(is_too_near, guidance.total_mps(unknowns) + FAIR_MPS, np.inf)
    unknowns, samples = unknowns.copy(), np.arange(len(view.effects))
    walls = Walls(np.zeros((len(samples), 0, *unknowns.shape[:2])), np.zeros((len(samples), 0)))
    for _ in range(rounds if unknowns.size else 0):
        some, theirs = view.pick(samples), unknowns[..., samples]
        stretches = corrected_burns(guidance, theirs, now_s, some.effects)[1]
        passes, lacking_m = _deepest(watch, stretches, some.others, radii_m[:, samples])
        rows = guidance.slopes(passes.slopes_m, passes.coast, passes.until_s)
        walls = walls.with_one_more(rows, np.einsum("nxp,xpn->n", rows, theirs) + lacking_m)
        enters = np.count_nonzero(rows, axis=(1, 2)) > 0
        walls, samples = walls.pick(enters), samples[enters]
        if len(samples):
            found, is_mended = guidance.correct(view.deviations[samples], view.free_from_s[samples], walls)
            is_mended &= guidance.total_mps(found) < most_mps[samples]
            walls, samples = walls.pick(is_mended), samples[is_mended]
            unknowns[..., samples] = found[..., is_mended]
        if not len(samples):
            break
    return unknowns, is_too_near


def _deepest(watch: Watch, stretches: list[Stretch], others: Array, radii_m: Array) -> tuple[Passes, Array]:
    """Each sample's pass that lies deepest in its sphere, and how far that is from the wall."""
    flown, missed = (Passes.beyond(CLEAR_RADII * each_m, len(others)) for each_m in radii_m)
    watch.as_flown(flown, stretches, others)
    if watch.free_drift_s:
        watch.if_missed(missed, stretches[:-1], others)
    ranges_m = np.array([flown.range_m, missed.range_m])
    deeper = (ranges_m - CLEAR_RADII * radii_m).argmin(axis=0), np.arange(len(others))
    passes = Passes(*(np.array(both)[deeper] for both in zip(flown, missed, strict=True)))
    return passes, (_WALL_RADII * radii_m - ranges_m)[deeper]


def _own_ranges_m(watch: Watch, guidance: Guidance, now_s: float, view: View, radius_m: float) -> Array:
    """``(2, n)``, up to the radius: the range now, and the least over the free drift. No burn can change either."""
    count, coast = len(view.effects), int(np.searchsorted(guidance.levers.path.t_s, now_s))
    here = [Stretch(coast, np.arange(count), view.effects, *np.full((2, count), now_s))]
    now, later = Passes.beyond(radius_m, count), Passes.beyond(radius_m, count)
    watch.as_flown(now, here, view.others)
    if watch.free_drift_s:
        watch.if_missed(later, here, view.others)
    return np.array([now.range_m, later.range_m])
