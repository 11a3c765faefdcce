"""Closing a corrected path whose smallest burns may be too small to make."""

import numpy as np
from scipy.linalg import null_space

from rdvopt.planning.constraints import Constraints
from rdvopt.planning.in_flight.guidance import TINY_MPS, Guidance
from rdvopt.planning.in_flight.nominal import Nominal
from rdvopt.planning.in_flight.planned import Burns
from rdvopt.planning.model.secular import Path, Schedule, SecularModel
from rdvopt.planning.problem import Limits
from rdvopt.planning.solve.closure import close

# The others take over the work of a tiny burn in a few Newton steps, or not at all.
_STEPS_WITHOUT_TINY = 6
# A corrected path is nearly closed. One that needs more steps than this is better corrected again.
_STEPS = 15
# A burn is lifted this far over limits.min_burn, so that closing leaves it there.
_OVER_LEAST = 1.05
# The trials for each choice of one more burn, and how many of the old ones take part. More save millimetres a second.
_TRIALS, _MOST_TAKING_PART = 400, 5


def closed(
    model: SecularModel, constraints: Constraints, path: Path, within_m: float, steps: int = _STEPS
) -> Path | None:
    path, is_closed = close(model, path, constraints, within_m, steps=steps)
    return path if is_closed else None


def closed_without_small_burns(
    model: SecularModel, constraints: Constraints, limits: Limits, path: Path, within_m: float
) -> Path | None:
    """The others take over the work of a small burn, if they can do it as cheaply. If not, it is made large enough."""
    sizes_mps, least_mps = path.schedule.free.sizes_mps, max(TINY_MPS, constraints.allowance.least_mps)
    if (is_small := sizes_mps < least_mps).any():
        kept = model.fly(path.schedule.free.pick(~is_small))
        fewer = closed(model, constraints, kept, within_m, steps=_STEPS_WITHOUT_TINY)
        if fewer and fewer.cost_mps < path.cost_mps + least_mps * np.count_nonzero(is_small):
            return fewer
    if (sizes_mps < constraints.allowance.least_mps).any():
        path = model.fly(_lifted(Nominal(model, constraints, path), limits))
    return closed(model, constraints, path, within_m)


def _lifted(nominal: Nominal, limits: Limits) -> Schedule:
    """The cheapest of many trials that add to the smallest burns what cancels out at arrival.

    Two burns have no such freedom, so each trial may have one more. The limit is not convex, hence trials.
    """
    old, least_mps = nominal.path.schedule, _OVER_LEAST * nominal.allowance.least_mps
    burns = old.free_burns[np.argsort(old.free.sizes_mps)[:_MOST_TAKING_PART]]
    own = nominal.series[burns, 0, 1:].reshape(3 * len(burns), -1).T
    guidance = Guidance(nominal, limits)
    slots = nominal.effects.at(guidance.slots.t_s[guidance.open_slots(Burns.of_plan(nominal, 1))[0]])
    has_room = len(old.phase_rad) < (nominal.allowance.count or np.inf)
    rng, best, best_mps = np.random.default_rng(0), old, np.inf
    for slot in ([], *([at] for at in range(len(slots.t_s) * has_room))):
        rows = nominal.linear.to_deviation @ np.hstack([own, *slots.effects[slot]])
        cancelling = null_space(rows / np.linalg.norm(rows, axis=1, keepdims=True))
        factors = (
            rng.standard_normal((_TRIALS, cancelling.shape[1])) * np.geomspace(0.2, 5.0, _TRIALS)[:, None]
        )
        dv_mps = np.concatenate([old.dv_mps, np.zeros((len(slot), 3))])
        taking_part = [*burns, *range(len(old.dv_mps), len(dv_mps))]
        trials_mps = dv_mps[taking_part] + least_mps * (factors @ cancelling.T).reshape(_TRIALS, -1, 3)
        sizes_mps = np.linalg.norm(trials_mps, axis=2)
        costs_mps = np.where(sizes_mps.min(axis=1) >= least_mps, sizes_mps.sum(axis=1), np.inf)
        if costs_mps.min() < best_mps:
            best_mps, dv_mps[taking_part] = costs_mps.min(), trials_mps[costs_mps.argmin()]
            phase_rad = np.append(old.phase_rad, slots.phase_rad[slot])
            is_fixed = np.append(~nominal.is_free[:-1], np.zeros(len(slot), bool))
            best = Schedule(phase_rad, dv_mps, old.goal_rad, is_fixed).in_order()
    return best
