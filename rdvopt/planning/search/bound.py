"""The lower bound and the primer vector of a finished plan.

By weak duality, any multipliers whose primer is nowhere above 1 bound the linearised cost from below. The open times,
the limits along the path and the engine's thrust are part of that problem. The limits on the number, size and spacing
of burns are not, so under them the bound is less tight. What linearising loses is an allowance, found by trial.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning import tuning
from rdvopt.planning.closing.attempt import Closure
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.size import Count, LargestBurn, SmallestBurn
from rdvopt.planning.constraints.timing import Spacing
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.model.timeline import STEP_RAD
from rdvopt.planning.plan import Evidence
from rdvopt.planning.problem import Limits
from rdvopt.planning.search.by_impulses import ImpulseSearch, cheapest_impulses
from rdvopt.planning.solve.about_arcs import AboutArcs
from rdvopt.planning.solve.about_impulses import AboutImpulses
from rdvopt.planning.solve.cells import Profile, dual_of, lay_cells, refill
from rdvopt.planning.solve.closure import linearised
from rdvopt.planning.solve.dual import best_multipliers
from rdvopt.planning.solve.program import TrustRegion, widening

# The linearisation errs by more, the larger the burns are beside the orbit's least speed. The bound is lowered by
# the first part of itself, by the second times the square of that ratio, and, on a flight long enough for J2 to turn
# the orbit, by the third times the ratio. Less has been seen to leave it above a plan. Beyond the fourth there is none.
_LEAST_ERROR, _ERROR_BY_SIZE, _ERROR_BY_DRIFT, _LARGEST_RATIO = 3e-4, 0.5, 0.05, 0.2
# The model knows the Moon's and the Sun's tide only as an offset. So the bound is lowered by half the angle through
# which that turns an orbit: 0.2 % in a month in GEO, where 0.02 % has been needed. This is half the tide's gradient.
_ERROR_BY_TIDE_S2 = 6.5e-14
# The bound is loose by as much as the primer is left above 1. Each round that lowers it is one more cone program.
_PRIMER_WITHIN, _ROUNDS = 2e-4, 20
# A cell's middle misses the primer's peak by up to 0.4 %, which would lift the bound by as much. So the cells whose
# primer is this near to 1 are cut into up to so many, as far as the last number of cells allows.
_NEAR, _FINEST, _MOST_CELLS = 0.03, 8, 24_000
# More points than this make the result's file larger, and show nothing more in a figure.
_MOST_POINTS = 8000


class SearchOutcome(NamedTuple):
    """What a search saw beyond the reach of one linearisation.

    ``least_over_chosen`` is the cheapest path that it met, with any number and size of burns, over the one that it
    chose. It ``is_unsettled`` if another revolution count promised to be cheaper, and could not be followed to the end.
    """

    least_over_chosen: float = 1.0
    is_unsettled: bool = False
    #: The cheapest impulses that a search by thrust started from.
    impulsive: Path | None = None

    @classmethod
    def of(cls, search: ImpulseSearch, path: Path) -> "SearchOutcome":
        is_unsettled = search.unsettled_mps < (1.0 - tuning.SAME_COST) * search.least_mps
        return cls(min(search.least_mps / (path.cost_mps + 1e-30), 1.0), is_unsettled)


def _trusted_part(model: SecularModel, path: Path) -> float:
    """Of the linearised bound. It is 0 where the burns are too large."""
    ends = model.start, model.aim
    least = min(model.body.mu_m3_s2 / end.a_m * (1.0 - abs(end.ecc)) / (1.0 + abs(end.ecc)) for end in ends)
    ratio = path.cost_mps / float(np.sqrt(least))
    drift_rad = model.body.j2 * (path.schedule.goal_rad - model.start.phase_rad)
    error = _LEAST_ERROR + _ERROR_BY_SIZE * ratio**2 + _ERROR_BY_DRIFT * min(abs(drift_rad), 1.0) * ratio
    error += model.has_moon * _ERROR_BY_TIDE_S2 * model.duration_s / model.rate_rad_s
    return max(1.0 - error, 0.0) if ratio <= _LARGEST_RATIO else 0.0


def with_bound(closure: Closure, limits: Limits, outcome: SearchOutcome) -> Closure:
    """The closure with its lower bound and primer, or with a note on why it has none."""
    model, path, constraints = closure.model, closure.path, Constraints.of(limits, closure.model)
    if model.engine and len(path.t_s):
        impulsive = cheapest_impulses(model, constraints.without(Count), outcome.impulsive)
        closure = closure.with_plan(impulsive_dv_mps=impulsive and impulsive.cost_mps)
    if outcome.is_unsettled:
        why = "another number of revolutions may be cheaper, and the search could not settle it"
    elif not _trusted_part(model, path):
        why = f"the burns add up to over {_LARGEST_RATIO:.0%} of the orbital speed, too much to linearise"
    elif evidence := lower_bound(model, constraints, path, outcome.least_over_chosen):
        return closure.with_plan(evidence=evidence)
    else:
        why = "the linearised problem could not be solved"
    return closure.with_plan(notes=(*closure.plan.notes, f"No lower bound is given: {why}."))


def lower_bound(
    model: SecularModel, constraints: Constraints, path: Path, least_over_chosen: float = 1.0
) -> Evidence | None:
    """A long flight keeps the primer's highest point in each stretch, which is what matters in it."""
    if not len(path.schedule.free_burns):
        return Evidence(path.cost_mps, 0.0, np.array([0.0, model.duration_s]), np.zeros(2))
    # Harmonics that the model leaves out may lift the chaser, so the bound's floor lies lower.
    radius_m = constraints.floor.radius_m - 0.5 * tuning.HARMONICS_M
    floor = replace(constraints.floor, radius_m=radius_m, pointwise=True)
    constraints = constraints.without(Spacing, LargestBurn, SmallestBurn).replaced(floor)
    lin = (AboutArcs if model.engine else linearised)(model, constraints, path)
    lin.residuals = 0.0 * lin.residuals
    trusted = _trusted_part(model, path)
    found = _of_thrust(lin) if isinstance(lin, AboutArcs) else _of_impulses(lin, 0.25 * (1.0 - trusted))
    if found is None:
        return None
    bound_mps = found.lower_bound_mps + path.cost_mps - lin.sizes_mps.sum()
    length = -(-len(found.primer) // _MOST_POINTS)
    stretches = np.pad(found.primer, (0, -len(found.primer) % length)).reshape(-1, length)
    kept = length * np.arange(len(stretches)) + stretches.argmax(axis=1)
    bound_mps = trusted * float(np.clip(bound_mps, 0.0, least_over_chosen * path.cost_mps))
    return Evidence(bound_mps, found.primer_max, found.t_s[kept], found.primer[kept])


def _of_impulses(lin: AboutImpulses, gap: float) -> Evidence | None:
    """Every round's multipliers give a bound. They end once one is under the cost by no more than the part ``gap``."""
    t_s, best = lin.path.t_s, None
    lin.pinned = abs(lin.allowance.window_of(t_s) - t_s[:, None]).min(axis=1) < 2.0
    lin.pinned[np.setdiff1d(np.arange(len(t_s)), lin.burns)] = True
    for solution, peaks_s, heights in widening(lin, 0, _ROUNDS, TrustRegion(0.0), 1.0 + _PRIMER_WITHIN):
        at_slots = solution.primer(solution.offer.edges_s[:, 0], solution.offer.effects)
        highest = float(max(heights.max(initial=0.0), at_slots.max()))
        if best is None or solution.dual_mps / max(highest, 1.0) > best[0]:
            best = solution.dual_mps / max(highest, 1.0), highest, solution, peaks_s
        if best[0] > (1.0 - gap) * lin.sizes_mps.sum():
            break
    if best is None:
        return None
    (grid_s,) = lin.effects.times_over(np.array([[0.0, lin.model.duration_s]]))
    samples = lin.effects.at(np.union1d(grid_s, np.append(best[3], t_s)))
    return Evidence(best[0], best[1], samples.t_s, best[2].primer(samples.t_s, samples.effects))


def _of_thrust(lin: AboutArcs) -> Evidence:
    """The bound is the least over the revolution counts. The primer is that of the plan's own count."""
    cells, scale_mps = lay_cells(lin), lin.path.cost_mps
    own = least = refill(lin, cells, 0, scale_mps, 0.5 * tuning.SOFT)
    for way in (1, -1):
        for turns in range(way, way * (tuning.MOST_ROUNDS + 1), way):
            other = refill(lin, cells, turns, scale_mps, 0.5 * tuning.SOFT)
            if other.cost_mps >= least.cost_mps:
                break
            least = other
    bound_mps, multipliers = _unsmoothed(lin, own, scale_mps)
    bound_mps = bound_mps if least is own else min(bound_mps, _unsmoothed(lin, least, scale_mps)[0])
    t_s = np.union1d(lin.timeline.t_s, lin.path.t_s)
    costates = own.demand.costates(multipliers, np.column_stack([t_s, t_s]))
    primer = np.linalg.norm(np.einsum("ns,nsx->nx", costates, lin.effect(lin.timeline.phase_at(t_s))), axis=1)
    return Evidence(bound_mps, float(primer[lin.allowance.nearest_open_s(t_s) == t_s].max()), t_s, primer)


def _unsmoothed(lin: AboutArcs, profile: Profile, scale_mps: float) -> tuple[float, Array]:
    """The dual's value with no smoothing, and its multipliers."""
    coarse = dual_of(lin, profile.cells, profile.demand, scale_mps)
    near = coarse.excess(profile.multipliers) > -_NEAR
    cells = lay_cells(lin, step_rad=STEP_RAD / int(np.clip(_MOST_CELLS // max(near.sum(), 1), 1, _FINEST)))
    owner = np.searchsorted(profile.cells.start_s, cells.start_s, side="right") - 1
    fine = dual_of(lin, cells.pick((near | np.roll(near, -1))[owner]), profile.demand, scale_mps)
    fine = fine._replace(tolls=np.ones(len(fine.tolls)))
    multipliers = best_multipliers(fine, tuning.SHARP / 3.0, profile.multipliers)
    # The far cells count too, should the new multipliers have lifted any of them above 1.
    far_mps = coarse.caps_mps @ (np.maximum(coarse.excess(multipliers) + coarse.tolls - 1.0, 0.0) * ~near)
    near_mps = fine.caps_mps @ np.maximum(fine.excess(multipliers), 0.0)
    return float(multipliers @ fine.wanted_mps - near_mps - far_mps), multipliers
