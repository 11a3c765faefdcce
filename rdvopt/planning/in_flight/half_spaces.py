"""Keeping corrections out of the sphere.

The sphere is not convex. A pass that enters it is held outside the plane that touches it there, and the correction is
found again, until no pass does.
"""

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.in_flight.guidance import Guidance, View
from rdvopt.planning.in_flight.least_change import HalfSpaceRows
from rdvopt.planning.in_flight.nearest import ClosestPasses, PassFinder
from rdvopt.planning.in_flight.nominal import ADDED
from rdvopt.planning.in_flight.planned import Burns, Stretches

#: A pass under this multiple of the radius is steered away. The rest is room for another integrator to differ.
CLEAR_RADII = 1.006
# The half-spaces stand this far out, about as those of ``optimize`` do. Nearer ones save Δv, and cost rounds.
_HALF_SPACE_RADII = 1.025
# A chaser that is too near already keeps this part of its range. More would have it brake hard at once.
_OF_OWN_RANGE = 0.7
#: What a sidestep may cost. Where more is needed, the approach wants planning again.
FAIR_MPS = 1.0
#: Each round adds a half-space for the samples that still enter. Few are left after these, and those only graze.
HALF_SPACE_ROUNDS = 6
#: The half-spaces are laid anew about the changed burns, up to this many times in all. One is the rule.
SIDESTEPS = 3
# More than the rounding of a time, so that a missed burn never counts as coming before itself.
_SAME_TIME_S = 1e-3


def kept_outside(
    watch: PassFinder,
    guidance: Guidance,
    now_s: float,
    view: View,
    burns: Burns,
    radius_m: float,
    rounds: int,
) -> tuple[Burns, Array]:
    """The burns, changed for the samples that would enter the sphere, and which ones nothing can keep out.

    Those are still kept out of a smaller one, if that comes at a fair price.
    """
    nominal, samples = guidance.nominal, np.arange(len(view.effects))
    # The range now, and the least over the free drift. No burn can change either.
    now = np.full(len(samples), now_s)
    here = Stretches(
        samples, burns.coasts(nominal)[:, 0], view.effects, now, now, 0 * samples + ADDED, now >= 0
    )
    own_m = np.array([each.range_m for each in watch.passes(here, view.others, (radius_m, radius_m))])
    radii_m = np.where(own_m < radius_m, _OF_OWN_RANGE * own_m, radius_m)
    is_too_near = own_m.min(axis=0) < radius_m
    most_mps = np.where(is_too_near, burns.sizes_mps.sum(axis=1) + FAIR_MPS, np.inf)
    shape = 4, burns.own.shape[1] + len(guidance.slots.t_s)
    half_spaces = HalfSpaceRows(np.zeros((len(samples), 0, *shape)), np.zeros((len(samples), 0)))
    cleared, unknowns = burns, np.zeros((*shape, len(samples)))
    for _ in range(rounds if unknowns.size else 0):
        some, old = view.pick(samples), burns.pick(samples)
        stretches = cleared.pick(samples).stretches(nominal, some.effects, now_s)
        passes, lacking_m = _deepest(watch, stretches, some.others, radii_m[:, samples])
        until_s = passes.until_s[:, None] - _SAME_TIME_S
        is_before = np.where(old.own == ADDED, old.t_s < until_s, old.own < passes.coast[:, None])
        is_before = np.hstack([is_before, guidance.slots.t_s < until_s])[:, None]
        rows = np.einsum("ns,nxps->nxp", passes.slopes_m, guidance.effects(old, some)) * is_before
        enters = rows.any(axis=(1, 2))
        half_spaces = half_spaces.with_one_more(
            rows, np.einsum("nxp,xpn->n", rows, unknowns) + lacking_m
        ).pick(enters)
        samples, some, old = samples[enters], some.pick(enters), old.pick(enters)
        unknowns, is_mended = guidance.solve(old, some, half_spaces)
        found = guidance.applied(old, some, unknowns)
        is_mended &= found.sizes_mps.sum(axis=1) < most_mps[samples]
        half_spaces, samples, unknowns = (
            half_spaces.pick(is_mended),
            samples[is_mended],
            unknowns[..., is_mended],
        )
        if not len(samples):
            break
        cleared = cleared.with_rows(samples, found.pick(is_mended))
    return cleared, is_too_near


def _deepest(
    watch: PassFinder, stretches: Stretches, others: Array, radii_m: Array
) -> tuple[ClosestPasses, Array]:
    """Each sample's pass that lies deepest in its sphere, and how far that is from the half-space."""
    flown, missed = watch.passes(stretches, others, CLEAR_RADII * radii_m)
    ranges_m = np.array([flown.range_m, missed.range_m])
    deeper = (ranges_m - CLEAR_RADII * radii_m).argmin(axis=0), np.arange(len(others))
    passes = ClosestPasses(*(np.array(both)[deeper] for both in zip(flown, missed, strict=True)))
    return passes, (_HALF_SPACE_RADII * radii_m - ranges_m)[deeper]
