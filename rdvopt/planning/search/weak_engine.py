"""Why there is no plan of many or finite burns, in words."""

from dataclasses import replace

import numpy as np

from rdvopt.earth.epoch import DAY_S
from rdvopt.orbits.secular import drift
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.size import Count
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.problem import Limits
from rdvopt.planning.search.by_impulses import cheapest_impulses
from rdvopt.planning.search.relaxed import relax

# What is suggested is this much more than the least that was found to do, which is found to about as much.
_TO_SPARE = 1.15
# Burns that each hold one direction waste up to this much of what steering at will would give.
_BARELY = 0.97
# More time is looked for up to here. Further out the search is slow, and the target's drift means little.
_LONGEST_S = 120.0 * DAY_S
# Each trial of a longer time costs a search, so they are few and far apart.
_DURATION_TRIALS, _LONGER = 6, 1.4


def _in_reach(model: SecularModel, constraints: Constraints, start: Path) -> bool:
    relaxed = relax(model, constraints, start, sharp=False)
    return relaxed is not None and relaxed.profile.in_reach


def _with_thrust(model: SecularModel, factor: float) -> SecularModel:
    assert model.engine is not None
    return replace(model, engine=replace(model.engine, thrust_n=factor * model.engine.thrust_n))


def _thrust_factor(model: SecularModel, constraints: Constraints, impulsive: Path) -> float | None:
    """How many times the thrust would do, by bisection. None if no thrust does."""
    engine = model.engine
    assert engine is not None

    def does(factor: float) -> bool:
        return _in_reach(_with_thrust(model, factor), constraints, impulsive)

    open_s = np.diff(constraints.allowance.windows_s).sum()
    too_little = max(_BARELY, engine.duration_s(impulsive.cost_mps) / open_s)
    enough = 2.0 * too_little
    while not does(enough):
        too_little, enough = enough, 4.0 * enough
        if engine.duration_s(impulsive.cost_mps) / enough < 1.0:
            return None
    while enough > _TO_SPARE * too_little:
        middle = float(np.sqrt(too_little * enough))
        too_little, enough = (too_little, middle) if does(middle) else (middle, enough)
    return float(enough)


def _for_longer(limits: Limits, duration_s: float) -> Limits:
    """The daily windows are listed only as far as the arrival. They repeat."""
    later_s = DAY_S * np.arange(duration_s // DAY_S + 2)
    daily_s = {(start + day, end + day) for start, end in limits.no_burn_daily_s for day in later_s.tolist()}
    return replace(limits, no_burn_daily_s=tuple(sorted(daily_s)))


def _duration_s(model: SecularModel, limits: Limits, factor: float) -> float | None:
    """The time needed goes at least with the root of the thrust, as in phasing. Each trial is as it will be printed."""
    for trial in range(_DURATION_TRIALS):
        days = _TO_SPARE * np.sqrt(factor) * _LONGER**trial * model.duration_s / DAY_S
        duration_s = DAY_S * float(f"{days:.2g}")
        if duration_s > _LONGEST_S:
            return None
        aim = drift(model.aim, duration_s - model.duration_s, model.body)
        longer = replace(model, goal=replace(model.goal, orbit=aim, t_s=duration_s), offset=None)
        constraints = Constraints.of(_for_longer(limits, duration_s), longer)
        impulsive = cheapest_impulses(longer, constraints.without(Count))
        if impulsive and _in_reach(_with_thrust(longer, _BARELY**2), constraints, impulsive):
            return duration_s
    return None


def engine_too_weak(
    model: SecularModel, constraints: Constraints, limits: Limits, impulsive: Path
) -> str | None:
    """None unless thrust at every open moment falls short, and more of it would not."""
    if model.engine is None or _in_reach(_with_thrust(model, _BARELY), constraints, impulsive):
        return None
    factor = _thrust_factor(model, constraints, impulsive)
    if factor is None:
        return None
    thrust_n = model.engine.thrust_n
    needed = f"about {float(f'{_TO_SPARE * factor * thrust_n:.2g}'):g} N would do"
    if duration_s := _duration_s(model, limits, factor):
        needed += f", or a duration of about {duration_s / DAY_S:g} d"
    engine = f"chaser.thrust {thrust_n:.4g} N"
    cause = f"at {engine} it cannot meet the target even if it fires whenever it may"
    if _in_reach(model, constraints, impulsive):
        cause = f"{engine} leaves under {1.0 - _BARELY:.0%} to spare, and no burns were found that do with so little"
    return f"the engine is too weak for the time: {cause} (impulses would cost {impulsive.cost_mps:.4g} m/s); {needed}"
