"""The lower bound and the primer vector of a finished plan."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rdvopt.orbits.arrays import Array
from rdvopt.planning.cheapest.program import Program
from rdvopt.planning.closing.attempt import Closure
from rdvopt.planning.plan import Evidence
from rdvopt.planning.secular.bounds import Bounds
from rdvopt.planning.secular.model import Path, SecularModel

# A burn this near to a window's edge is held there by it.
_AT_EDGE_S = 2.0
# The bound is loose by as much as the primer is left above 1. Each round that lowers it is one more cone program.
_PRIMER_WITHIN = 2e-4
_ROUNDS = 20
# They end once the bound is nearer to the plan's cost than this part of the linearisation's error.
_OF_THE_ERROR = 0.25
# More points than this make the result's file larger, and show nothing more in a figure.
_MOST_POINTS = 8000
# The linearisation errs by more, the larger the burns are beside the orbit's least speed. The bound is lowered by
# the first part of itself, by the second times the square of that ratio, and, on a flight long enough for J2 to turn
# the orbit, by the third times the ratio. Less has been seen to leave it above a plan. Beyond the fourth there is none.
_LEAST_ERROR = 3e-4
_ERROR_BY_SIZE = 0.5
_ERROR_BY_DRIFT = 0.05
_LARGEST_RATIO = 0.2
# Harmonics that the model leaves out may lift the chaser by this, so the bound's floor lies that much lower.
_HARMONICS_M = 500.0


def _speed_ratio(model: SecularModel, path: Path) -> float:
    """The cost over the least speed on either end's orbit."""
    mu_m3_s2 = model.body.mu_m3_s2
    squares = (
        mu_m3_s2 / end.a_m * (1.0 - abs(end.ecc)) / (1.0 + abs(end.ecc)) for end in (model.start, model.aim)
    )
    return path.cost_mps / float(np.sqrt(min(squares)))


def without_bound(closure: Closure, why: str) -> Closure:
    notes = (*closure.plan.notes, f"No lower bound is given: {why}.")
    return replace(closure, plan=replace(closure.plan, evidence=None, notes=notes))


def _trusted_part(model: SecularModel, path: Path) -> float:
    ratio = _speed_ratio(model, path)
    drift_rad = model.body.j2 * (path.schedule.goal_rad - model.start.phase_rad)
    return 1.0 - _LEAST_ERROR - _ERROR_BY_SIZE * ratio**2 - _ERROR_BY_DRIFT * min(abs(drift_rad), 1.0) * ratio


def with_evidence(
    closure: Closure,
    bounds: Bounds,
    least_over_chosen: float,
    linear: Callable[[SecularModel, Bounds, Path], Evidence | None],
) -> Closure:
    """The closure with its lower bound and primer, or with a note on why it has none.

    ``linear`` gives them for the linearised problem. Its bound is lowered here by what linearising may have lost.
    ``least_over_chosen`` scales the plan's cost to that of the cheapest path that the search met with any number and
    size of burns, which may lie beyond the reach of this linearisation.
    """
    model, path = closure.model, closure.path
    if _speed_ratio(model, path) > _LARGEST_RATIO:
        return without_bound(
            closure,
            f"the burns add up to over {_LARGEST_RATIO:.0%} of the orbital speed, too much to linearise",
        )
    evidence = linear(model, bounds, path)
    if evidence is None:
        return without_bound(closure, "the linearised problem could not be solved")
    bound_mps = min(evidence.lower_bound_mps, min(least_over_chosen, 1.0) * path.cost_mps)
    bound_mps, kept = _trusted_part(model, path) * bound_mps, _highest_of_stretches(evidence.primer)
    evidence = Evidence(bound_mps, evidence.primer_max, evidence.t_s[kept], evidence.primer[kept])
    return replace(closure, plan=replace(closure.plan, evidence=evidence))


def least_cost_mps(model: SecularModel, bounds: Bounds, path: Path) -> float:
    """The lower bound alone, which is 0 where there is none."""
    linear = evidence_for(model, bounds, path) if _speed_ratio(model, path) <= _LARGEST_RATIO else None
    return _trusted_part(model, path) * min(linear.lower_bound_mps, path.cost_mps) if linear else 0.0


def evidence_for(model: SecularModel, bounds: Bounds, path: Path) -> Evidence | None:
    """By weak duality, any multipliers whose primer is nowhere above 1 bound the linearised cost from below.

    The closed windows and the floor are part of that problem. The limits on the number, size and spacing of burns
    are not, so under them the bound holds but is less tight.
    """
    if not len(path.t_s):
        return Evidence(0.0, 0.0, np.array([0.0, model.duration_s]), np.zeros(2))
    bounds = replace(bounds, floor_m=bounds.floor_m - _HARMONICS_M)
    pinned = abs(bounds.window_of(path.t_s) - path.t_s[:, None]).min(axis=1) < _AT_EDGE_S
    program = Program(model, bounds, path._replace(deviation=np.zeros(6)), pinned, exact_floor=True)
    dual = program.best_dual(_ROUNDS, _PRIMER_WITHIN, _OF_THE_ERROR * (1.0 - _trusted_part(model, path)))
    if dual is None:
        return None
    samples = program.effects.at(
        np.union1d(program.effects.times_over(0.0, model.duration_s), np.append(dual.peaks_s, path.t_s))
    )
    primer = dual.solved.primer(samples.t_s, samples.effects)
    return Evidence(dual.bound_mps, dual.highest, samples.t_s, primer)


def _highest_of_stretches(primer: Array) -> Array:
    """The indices to keep. A long flight keeps the highest point of each stretch, which is what matters in it."""
    length = -(-len(primer) // _MOST_POINTS)
    stretches = np.pad(primer, (0, -len(primer) % length)).reshape(-1, length)
    return length * np.arange(len(stretches)) + stretches.argmax(axis=1)
