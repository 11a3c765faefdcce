"""The walk over the number of revolutions that the chaser gains on the target."""

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.planning import tuning
from rdvopt.planning.solve.descent import Candidate, Descent
from rdvopt.planning.solve.program import cheapest_anywhere, scheduled, turn_price_mps

# The stride over revolution counts doubles while a step makes this part of what the dual promised.
_NEARLY_LINEAR = 0.6
# With ever more burns, each nearer to the floor, a path that hovers has not been seen to gain this factor.
_HOVERING_ERROR = 1.2


def over_revolutions(descent: Descent, best: Candidate) -> tuple[Candidate, float]:
    """Gain or lose whole revolutions while that pays. The dual says which way can, as the cost is convex.

    The second figure is what the last program about another count came to, where no path bore that out.
    """
    stride = 1
    for _ in range(tuning.TRIAL_STEPS):
        price_mps = turn_price_mps(best.lin, best.anywhere) if best.anywhere else 0.0
        if abs(price_mps) <= 0.3 * tuning.SAME_COST * best.cost_mps:
            break
        trial, promised_mps = _with_turns(descent, best, -stride if price_mps > 0 else stride)
        if trial and trial.cost_mps < best.cost_mps:
            stride *= 2 if best.cost_mps - trial.cost_mps > _NEARLY_LINEAR * abs(price_mps) * stride else 1
            best = trial
        elif stride > 1:
            stride = 1
        else:
            return best, promised_mps
    return best, np.inf


def _with_turns(descent: Descent, best: Candidate, turns: int) -> tuple[Candidate | None, float]:
    """The cheapest path that gains ``turns`` more revolutions, unless it is plainly dearer, and the last promise."""
    descent.promised_mps = np.inf
    is_short = descent.model.duration_s < tuning.FEW_REVS * descent.period_s
    start = (_from_coasting if is_short else _from_path)(descent, best, turns)
    if start is None:
        return None, descent.promised_mps
    if start.cost_mps > _HOVERING_ERROR * best.cost_mps and start.hovers:
        return None, np.inf
    trial = descent.descend(start, to_beat_mps=best.cost_mps)
    return trial, trial.cost_mps / _HOVERING_ERROR if trial.hovers else descent.promised_mps


def _from_coasting(descent: Descent, best: Candidate, turns: int) -> Candidate | None:
    """On a short flight the counts lie far apart. A program about one is no guide to a count nearer to a coast."""
    coasting = descent.model.coasting()
    from_coasting = turns + round((best.path.schedule.goal_rad - coasting.schedule.goal_rad) / TURN_RAD)
    is_nearer = abs(coasting.lead_rad - TURN_RAD * from_coasting) < TURN_RAD * abs(turns)
    if not (is_nearer and descent.model.is_sound(coasting)):
        return _from_path(descent, best, turns)
    return descent.repair(coasting, from_coasting, tries=3, to_beat_mps=best.cost_mps)


def _from_path(descent: Descent, best: Candidate, turns: int) -> Candidate | None:
    """Over N revolutions, gaining one costs about V/N, and the linear program errs by about 1/N of that."""
    model = descent.model
    error_mps = model.rate_rad_s * model.start.a_m * (descent.period_s / model.duration_s) ** 2
    most_mps = tuning.DEARER * best.cost_mps + error_mps
    there = cheapest_anywhere(best.impulses, turns, above_mps=most_mps)
    if there is None or there.cost_mps >= most_mps:
        return None
    descent.promised_mps, schedule = there.cost_mps, scheduled(best.lin, there, turns)
    if (found := descent.realise(schedule)).is_closed:
        return found
    return descent.repair(descent.nearly_closed(schedule), tries=2, to_beat_mps=best.cost_mps)
