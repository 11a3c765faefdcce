"""Why there is no plan of many or finite burns, in words."""

from collections.abc import Callable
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
from rdvopt.planning.search.relaxed import Relaxed, relax
from rdvopt.planning.solve.averaged import Spiral
from rdvopt.propagation.burn import Engine

# What is suggested is this much more than the least that was found to do, which is found to about as much.
_TO_SPARE = 1.15
# Burns that each hold one direction waste up to this much of what steering at will would give.
_BARELY = 0.97
# More time is looked for up to here. Further out the search is slow, and the target's drift means little.
_LONGEST_D = 120.0
# It grows by the first factor, which is mostly more than the phase adds to the averaged time, and later by the second.
_FIRST_STRIDE, _STRIDE = 1.08, 2.0
# A rough spiral's overdrive at the edge of reach: least, aim and most. Phasing has 1.03 at the very edge.
_AT_EDGE = 1.015, 1.019, 1.024
# A spiral's thrust is suggested with this to spare.
_AMPLE = 1.04
# Within the first factor is next to nothing. Beyond the edge the others are tried, one upon another.
_NEARLY, _SPARES = 1.02, (1.002, 1.01, 1.025, 1.06, 1.15)


def rough_profile(model: SecularModel, constraints: Constraints, start: Path) -> Relaxed | None:
    """None out of reach. The gaps between a weak engine's many burns take much of its time, so they count."""
    in_slots = model.is_electric and constraints.allowance.is_spaced
    relaxed = relax(model, constraints.without(Count), start, in_slots, sharp=False)
    return relaxed if relaxed and relaxed.profile.in_reach else None


def _in_reach(model: SecularModel, constraints: Constraints, start: Path) -> bool:
    return rough_profile(model, constraints, start) is not None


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


def _enough_thrust_n(model: SecularModel, constraints: Constraints, impulsive: Path) -> float | None:
    if model.engine is None or (factor := _thrust_factor(model, constraints, impulsive)) is None:
        return None
    thrust_n = float(f"{_TO_SPARE * factor * model.engine.thrust_n:.2g}")
    stronger = _with_thrust(model, thrust_n / model.engine.thrust_n)
    return thrust_n if _has_plan(stronger, constraints, impulsive) else None


def is_in_reach(model: SecularModel, constraints: Constraints) -> bool:
    start = cheapest_impulses(model, constraints.without(Count))
    return start is not None and _in_reach(model, constraints, start)


def days_in_reach(
    model: SecularModel, limits: Limits, short_d: float, long_d: float = np.inf
) -> float | None:
    """The least, by bisection: a chaser that has arrived can stay. ``long_d`` is known to be enough."""
    stride = _FIRST_STRIDE if long_d == np.inf else _STRIDE
    while long_d > _NEARLY * short_d:
        if (days := min(np.sqrt(short_d * long_d), stride * short_d)) > _LONGEST_D:
            break
        does, stride = is_in_reach(*_for_longer(model, limits, days * DAY_S)), min(stride**2, _STRIDE)
        short_d, long_d = (short_d, days) if does else (days, long_d)
    return float(long_d) if long_d < np.inf else None


def _enough_days(model: SecularModel, limits: Limits, days: float | None) -> float | None:
    """From those that are just in reach."""
    if days is None:
        return None
    for spare in _SPARES[1:]:
        longer, constraints = _for_longer(model, limits, DAY_S * (days := _rounded_up(spare * days)))
        start = cheapest_impulses(longer, constraints.without(Count))
        if start and _has_plan(longer, constraints, start):
            return days
    return None


def _too_weak(engine: Engine, is_barely: bool, thrust_n: float | None, days: float | None) -> str:
    own = f"chaser.thrust {engine.thrust_n:.4g} N"
    cause = f"at {own} it cannot arrive even if it fires whenever it may"
    if is_barely:
        cause = f"{own} leaves next to nothing to spare, and no burns were found that do with so little"
    by_thrust = f"; about {thrust_n:g} N would do" if thrust_n and thrust_n > engine.thrust_n else ""
    by_time = f"; a duration of about {days:g} d would do" if days else ""
    return f"the engine is too weak for the time: {cause}{by_thrust}{by_time}"


def engine_too_weak(model: SecularModel, limits: Limits, impulsive: Path, work: float) -> str | None:
    """None unless thrust at every open moment falls short. Each remedy may take about so much ``work``."""
    constraints, impulsive = (
        Constraints.of(limits, model),
        replace(model, engine=None).fly(impulsive.schedule),
    )
    if model.engine is None or _in_reach(_with_thrust(model, _BARELY), constraints, impulsive):
        return None
    thrust_n = days = None
    with effort(work):
        thrust_n = _enough_thrust_n(model, constraints, impulsive)
    with effort(max(work, tuning.LEAST_TIME_WORK * model.is_electric)):
        days = _enough_days(model, limits, days_in_reach(model, limits, model.duration_s / DAY_S))
    return _too_weak(model.engine, _in_reach(model, constraints, impulsive), thrust_n, days)


def _rounded_up(value: float) -> float:
    digit = 10.0 ** (np.floor(np.log10(value)) - 2.0)
    return float(f"{digit * np.ceil(value / digit):.3g}")


def _least(
    search: SpiralSearch,
    scaled: Callable[[float, Spiral], SpiralSearch],
    value: float,
    power: float,
    ample: float = 1.0,
) -> tuple[float | None, SpiralSearch]:
    """The least thrust or time that has burns, to three digits, and its search. ``value`` is too little.

    Out of reach, what is needed goes about as a ``power`` of the overdrive. So secants approach from that side.
    An answer that is ``ample`` by a factor comes sooner.
    """
    inside, aim, outside = _AT_EDGE
    for _ in range(tuning.TRIAL_STEPS):
        if (over := search.rough.overdrive) < outside * ample:
            break
        trial = scaled(more := _rounded_up(value * min((over / aim) ** power, 4.0)), search.rough)
        if trial.rough.overdrive < inside and more > _NEARLY * value:
            power *= 0.6
            continue
        if trial.rough.overdrive < over:
            power = min(np.log(more / value) / np.log(over / trial.rough.overdrive), 4.0)
        value, search = more, trial
    if ample > 1.0:
        search = scaled(
            value := _rounded_up(value * ample * (search.rough.overdrive / aim) ** power), search.rough
        )
    for spare in _SPARES:
        if search.cost_mps < np.inf:
            break
        value = _rounded_up(value * spare * search.spiral.overdrive ** min(power, 1.0))
        search = scaled(value, search.spiral)
    return value if search.cost_mps < np.inf else None, search


def least_days(search: SpiralSearch, limits: Limits) -> float | None:
    """It is sought from a flight that is too short: this one, or a part of its time under thrust.

    The time goes at least with the root of the thrust, as in phasing.
    """
    model, days = search.model, search.model.duration_s / DAY_S
    assert model.engine is not None

    def lasting(days: float, near: Spiral) -> SpiralSearch:
        return SpiralSearch(*_for_longer(model, limits, days * DAY_S), near)

    for _ in range(tuning.TRIAL_STEPS):
        if search.rough.overdrive > _AT_EDGE[-1] or search.cost_mps == np.inf:
            break
        days = _rounded_up(min(0.95 * model.engine.duration_s(search.cost_mps) / DAY_S, 0.8 * days))
        search = lasting(days, search.rough)
    least_d, search = _least(search, lasting, days, 0.5)
    if least_d and least_d < _LONGEST_D and search.phase_matters:
        return _enough_days(model, limits, days_in_reach(model, limits, least_d / _NEARLY))
    return least_d


def spiral_too_weak(search: SpiralSearch, limits: Limits) -> str | None:
    """None if a longer flight has no burns either, so that the time may not be to blame."""
    model, days = search.model, least_days(search, limits)
    if days is None or days * DAY_S <= model.duration_s or model.engine is None:
        return None
    own_n = model.engine.thrust_n

    def stronger(thrust_n: float, near: Spiral) -> SpiralSearch:
        return SpiralSearch(_with_thrust(model, thrust_n / own_n), search.constraints, near)

    is_barely, (thrust_n, strong) = (
        search.spiral.overdrive < _NEARLY,
        _least(search, stronger, own_n, 1.0, _AMPLE),
    )
    return _too_weak(model.engine, is_barely, None if strong.phase_matters else thrust_n, days)
