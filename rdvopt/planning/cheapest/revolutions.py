"""The walk over the number of revolutions that the chaser gains on the target."""

from typing import NamedTuple

import numpy as np

from rdvopt.orbits.arrays import TURN_RAD
from rdvopt.planning.cheapest.descent import Descent
from rdvopt.planning.secular.model import Path

# Another revolution count takes a whole descent. It is tried if the dual promises this part of the cost.
_WORTH_A_REVOLUTION = 3e-4
# The linear program may overstate so long a step by this part of the cost, and on a short flight by much more.
_LINEAR_ERROR = 3e-3
# The stride over revolution counts doubles while a step makes this part of what the dual promised.
_NEARLY_LINEAR = 0.6
_MOST_STEPS = 12
#: On fewer revolutions than this, one more takes over 400 m/s.
FEW_REVS = 10.0
# With ever more burns, each nearer to the floor, a path that hovers has not been seen to gain this factor.
_HOVERING_ERROR = 1.2


class Walked(NamedTuple):
    """``promised_mps`` is what the last program about another count came to, where no path bore that out."""

    path: Path
    promised_mps: float = np.inf


def over_revolutions(descent: Descent, path: Path) -> Walked:
    """Gain or lose whole revolutions while that pays. The dual says which way can, as the cost is convex."""
    stride = 1
    for _ in range(_MOST_STEPS):
        program = descent.program(path)
        here = descent.best_about(path)
        if here is None:
            break
        price_mps = program.turn_price_mps(here.solved)
        if abs(price_mps) <= _WORTH_A_REVOLUTION * path.cost_mps:
            break
        trial, promised_mps = _with_turns(descent, path, -stride if price_mps > 0 else stride)
        if trial and trial.cost_mps < path.cost_mps:
            if path.cost_mps - trial.cost_mps > _NEARLY_LINEAR * abs(price_mps) * stride:
                stride *= 2
            path = trial
        elif stride > 1:
            stride = 1
        else:
            return Walked(path, promised_mps)
    return Walked(path)


def _with_turns(descent: Descent, path: Path, turns: int) -> tuple[Path | None, float]:
    """The cheapest path that gains ``turns`` more revolutions, unless it is plainly dearer, and the last promise."""
    descent.promised_mps = np.inf
    is_short = descent.model.duration_s < FEW_REVS * descent.period_s
    start = (_from_coasting if is_short else _from_path)(descent, path, turns)
    if start is None:
        return None, descent.promised_mps
    if start.cost_mps > _HOVERING_ERROR * path.cost_mps and descent.hovers(start):
        return None, np.inf
    trial = descent.descend(start, to_beat_mps=path.cost_mps)
    return trial, trial.cost_mps / _HOVERING_ERROR if descent.hovers(trial) else descent.promised_mps


def _from_coasting(descent: Descent, path: Path, turns: int) -> Path | None:
    """On a short flight the counts lie far apart. A program about one is no guide to a count nearer to a coast."""
    coasting = descent.model.coasting()
    from_coasting = turns + round((path.schedule.goal_rad - coasting.schedule.goal_rad) / TURN_RAD)
    is_nearer = abs(coasting.lead_rad - TURN_RAD * from_coasting) < TURN_RAD * abs(turns)
    if not (is_nearer and descent.model.is_sound(coasting)):
        return _from_path(descent, path, turns)
    return descent.repair(coasting, from_coasting, tries=3, to_beat_mps=path.cost_mps)


def _from_path(descent: Descent, path: Path, turns: int) -> Path | None:
    """Over N revolutions, gaining one costs about V/N, and the linear program errs by about 1/N of that."""
    model = descent.model
    speed_mps = np.sqrt(model.body.mu_m3_s2 / model.start.a_m)
    error_mps = _LINEAR_ERROR * path.cost_mps + speed_mps * (descent.period_s / model.duration_s) ** 2
    there = descent.program(path).generate(turns, above_mps=path.cost_mps + error_mps)
    if there is None or there.solved.cost_mps >= path.cost_mps + error_mps:
        return None
    descent.promised_mps = there.solved.cost_mps
    schedule = descent.schedule(path, *there, turns)
    realised, closed = descent.realise(schedule)
    if closed:
        return realised
    return descent.repair(descent.nearly_closed(schedule), tries=2, to_beat_mps=path.cost_mps)
