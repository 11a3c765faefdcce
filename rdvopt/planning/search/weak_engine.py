"""Why there is no plan of many or finite burns, in words."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from rdvopt.earth.epoch import DAY_S
from rdvopt.planning import tuning
from rdvopt.planning.constraints import Constraints
from rdvopt.planning.constraints.size import Count
from rdvopt.planning.effort import effort
from rdvopt.planning.model.secular import Path, SecularModel
from rdvopt.planning.plan import silent
from rdvopt.planning.problem import Limits
from rdvopt.planning.search.by_impulses import cheapest_impulses
from rdvopt.planning.search.by_spiral import SpiralSearch
from rdvopt.planning.search.by_thrust import ThrustSearch
from rdvopt.planning.search.relaxed import relax
from rdvopt.planning.solve.averaged import Spiral

# What is suggested is this much more than the least that was found to do, which is found to about as much.
_TO_SPARE = 1.15
# Burns that each hold one direction waste up to this much of what steering at will would give.
_BARELY = 0.97
# More time is looked for up to here. Further out the search is slow, and the target's drift means little.
_LONGEST_S = 120.0 * DAY_S
# Each trial of a longer time costs a search, so they are few and far apart.
_DURATION_TRIALS, _LONGER = 6, 1.4
# A spiral's least time is sought at the first overdrive, and is near under the second. Then these factors are tried.
_JUST_OVER, _NEARLY, _SPARES = 1.006, 1.02, (1.004, 1.015, 1.04, 1.1, 1.25)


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


def _for_longer(model: SecularModel, limits: Limits, duration_s: float) -> tuple[SecularModel, Constraints]:
    """The daily windows are listed only as far as the arrival. They repeat."""
    later_s = DAY_S * np.arange(duration_s // DAY_S + 2)
    daily_s = {(start + day, end + day) for start, end in limits.no_burn_daily_s for day in later_s.tolist()}
    longer = replace(model, goal=model.goal.later(duration_s - model.duration_s, model.body), offset=None)
    return longer, Constraints.of(replace(limits, no_burn_daily_s=tuple(sorted(daily_s))), longer)


def _has_plan(model: SecularModel, constraints: Constraints, impulsive: Path) -> bool:
    """Thrust that is in reach makes a plan, unless the burns are limited too. Then they must be found."""
    allowance = constraints.allowance
    is_free = min(allowance.most_mps, allowance.longest_s) == np.inf
    is_free = is_free and not (allowance.count or allowance.is_spaced or allowance.least_mps)
    return is_free or ThrustSearch(model, constraints, silent).cheapest(impulsive) is not None


def _remedies(model: SecularModel, limits: Limits, impulsive: Path) -> Iterator[str]:
    """Each is tried as it will be printed. The time needed goes at least with the root of the thrust, as in phasing."""
    constraints = Constraints.of(limits, model)
    if model.engine is None or (factor := _thrust_factor(model, constraints, impulsive)) is None:
        return
    thrust_n = float(f"{_TO_SPARE * factor * model.engine.thrust_n:.2g}")
    if _has_plan(_with_thrust(model, thrust_n / model.engine.thrust_n), constraints, impulsive):
        yield f"about {thrust_n:g} N would do"
    for trial in range(_DURATION_TRIALS):
        days = float(f"{_TO_SPARE * np.sqrt(factor) * _LONGER**trial * model.duration_s / DAY_S:.2g}")
        if (duration_s := DAY_S * days) > _LONGEST_S:
            return
        longer, constraints = _for_longer(model, limits, duration_s)
        start = cheapest_impulses(longer, constraints.without(Count))
        if start and _in_reach(_with_thrust(longer, _BARELY**2), constraints, start):
            if _has_plan(longer, constraints, start):
                yield f"a duration of about {days:g} d would do"
            return


def engine_too_weak(model: SecularModel, limits: Limits, impulsive: Path, work: float) -> str | None:
    """None unless thrust at every open moment falls short. Remedies are added until the ``work`` is spent."""
    constraints, impulsive = (
        Constraints.of(limits, model),
        replace(model, engine=None).fly(impulsive.schedule),
    )
    if model.engine is None or _in_reach(_with_thrust(model, _BARELY), constraints, impulsive):
        return None
    engine = f"chaser.thrust {model.engine.thrust_n:.4g} N"
    cause = f"at {engine} it cannot meet the target even if it fires whenever it may"
    if _in_reach(model, constraints, impulsive):
        cause = f"{engine} leaves under {1.0 - _BARELY:.0%} to spare, and no burns were found that do with so little"
    reason = (
        f"the engine is too weak for the time: {cause} (impulses would cost {impulsive.cost_mps:.4g} m/s)"
    )
    with effort(work):
        for remedy in _remedies(model, limits, impulsive):
            reason += f"; {remedy}"
    return reason


def _least_factor(
    search: SpiralSearch, scaled: Callable[[float, Spiral], SpiralSearch], unit: float
) -> float | None:
    """The least thrust or time that has burns, in these units and to three digits, as ``scaled`` gives each factor.

    Out of reach, the overdrive falls about as a power of the factor. So secants approach from that side.
    """
    factor, power = 1.0, 1.0
    for _ in range(tuning.TRIAL_STEPS):
        if (over := search.spiral.overdrive) < _NEARLY:
            break
        step = min((over / _JUST_OVER) ** power, 3.0)
        factor, search = factor * step, scaled(factor * step, search.spiral)
        if search.is_in_reach and step > _NEARLY**2:
            factor, search, power = factor / step**0.6, scaled(factor / step**0.6, search.spiral), 0.5 * power
        elif over > search.spiral.overdrive > _JUST_OVER:
            power = min(np.log(step) / np.log(over / search.spiral.overdrive), 4.0)
    least = unit * factor * search.spiral.overdrive**power
    for spare in _SPARES:
        digit = 10.0 ** (np.floor(np.log10(least)) - 2.0)
        value = digit * np.ceil(least * spare / digit)
        if scaled(value / unit, search.spiral).cost_mps < np.inf:
            return float(f"{value:.3g}")
    return None


def least_days(search: SpiralSearch, limits: Limits) -> float | None:
    """It is sought from a flight that is too short: this one, or a part of its time under thrust."""
    model, short = search.model, search
    assert model.engine is not None

    def lasting(duration_s: float, near: Spiral) -> SpiralSearch:
        return SpiralSearch(*_for_longer(model, limits, duration_s), near)

    for _ in range(tuning.TRIAL_STEPS):
        if short.cost_mps == np.inf or short.spiral.overdrive > _JUST_OVER:
            break
        short = lasting(
            min(0.95 * model.engine.duration_s(short.cost_mps), 0.8 * short.model.duration_s), short.spiral
        )
    short_s = short.model.duration_s
    return _least_factor(short, lambda factor, near: lasting(factor * short_s, near), short_s / DAY_S)


def spiral_too_weak(search: SpiralSearch, limits: Limits) -> str | None:
    """None if a longer flight has no burns either, so that the time may not be to blame."""
    model, days = search.model, least_days(search, limits)
    if days is None or days * DAY_S <= model.duration_s or model.engine is None:
        return None

    def stronger(factor: float, near: Spiral) -> SpiralSearch:
        return SpiralSearch(_with_thrust(model, factor), search.constraints, near)

    engine, thrust_n = (
        f"chaser.thrust {model.engine.thrust_n:.4g} N",
        _least_factor(search, stronger, model.engine.thrust_n),
    )
    cause = f"at {engine} it cannot arrive even if it fires whenever it may"
    if search.spiral.overdrive < _NEARLY:
        cause = f"{engine} leaves next to nothing to spare, and no burns were found that do with so little"
    by_thrust = f"about {thrust_n:g} N would do; " if thrust_n else ""
    return f"the engine is too weak for the time: {cause}; {by_thrust}a duration of about {days:g} d would do"
